"""Makes this example's simulated data: a wader at 20 wetlands, of which a quarter are missed each year.

Each 10 days of ice take 10% off a year's growth. Foxes are trapped at seven wetlands from 2018, which adds 10% to it.
"""

from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
SITES = [
    f"{first} {second}"
    for first in ("Alder", "Heron", "Mill", "Otter", "Willow")
    for second in ("Fen", "Marsh", "Meadow", "Wash")
]
TRAPPED = SITES[::3]
YEARS = np.arange(2010, 2026)
rng = np.random.default_rng(11)

shared = rng.normal(-0.06, 0.05, len(YEARS) - 1)
own = rng.normal(0, 0.03, (len(SITES), 1)) + rng.normal(0, 0.05, (len(SITES), len(YEARS) - 1))
ice_days = np.random.default_rng(12).gamma(4, 5, len(YEARS)).round()
shared += np.log(0.9) * (ice_days[:-1] - 20) / 10
own[np.ix_(np.isin(SITES, TRAPPED), YEARS[:-1] >= 2018)] += np.log(1.1)
courses = np.column_stack([np.zeros(len(SITES)), (shared + own).cumsum(axis=1)])
birds = 45 * np.exp(rng.normal(0, 0.9, (len(SITES), 1)) + courses)
birds[SITES.index("Mill Wash"), YEARS < 2016] = 0  # first flooded in 2016

counts = rng.poisson(birds * rng.lognormal(0, 0.1, birds.shape))
is_visited = rng.random(birds.shape) < 0.75
lines = ["site,year,birds"]
for site, year in np.ndindex(birds.shape):
    lines.append(f"{SITES[site]},{YEARS[year]},{counts[site, year] if is_visited[site, year] else ''}")
(HERE / "counts.csv").write_text("\n".join(lines) + "\n")
(HERE / "trapping.csv").write_text("site,year,action\n" + "".join(f"{site},2018,fox trapping\n" for site in TRAPPED))
winters = "".join(f"{year},{days:.0f}\n" for year, days in zip(YEARS, ice_days, strict=True))
(HERE / "winters.csv").write_text("year,days of ice\n" + winters)
