"""Makes this example's simulated data: collars fitted each March, and a composition count at the same time."""

import datetime
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
CAUSES = {"wolf": 0.5, "bear": 0.15, "vehicle": 0.1, "starvation": 0.1, "": 0.15}
TODAY = datetime.date(2026, 4, 30)
rng = np.random.default_rng(11)

survival = {year: rng.beta(60, 10) for year in range(2013, 2026)}
collars, ends = ["Animal ID,Capture date,End date,Fate,Cause"], []
for year in range(2014, 2026):
    start = datetime.date(year, 3, int(rng.integers(1, 20)))
    for _ in range(45 - sum(end > start for end in ends)):
        day, fate = start, ""
        while day < TODAY and not fate:
            day += datetime.timedelta(1)
            if rng.random() > survival[day.year - (day.month < 5)] ** (1 / 365):
                fate = "dead," + rng.choice(list(CAUSES), p=list(CAUSES.values()))
            elif rng.random() < 0.12 / 365:
                fate = "collar failed,"
        ends.append(day)
        collars.append(f"F{len(ends):03d},{start},{day if fate else ''},{fate or 'active,'}")

groups = ["year,month,cows,unclassified,calves"]
for year in range(2015, 2027):
    calves_per_cow = rng.beta(10, 36)
    for _ in range(14):
        cows, unclassified = 1 + rng.poisson(8), rng.poisson(0.6)
        groups.append(f"{year},3,{cows},{unclassified},{rng.binomial(cows, calves_per_cow)}")

(HERE / "collars.csv").write_text("\n".join(collars) + "\n")
(HERE / "composition.csv").write_text("\n".join(groups) + "\n")
