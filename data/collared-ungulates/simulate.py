"""Makes this example's simulated data: monthly collar checks, and a composition count each March."""

from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
rng = np.random.default_rng(11)

collars, groups = ["year,month,collared,deaths"], ["year,month,cows,unclassified,calves"]
for year in range(2014, 2026):
    collared, survival, calves_per_cow = 45, rng.beta(60, 10), rng.beta(10, 36)
    for month in range(4, 16):
        deaths = rng.binomial(collared, 1 - survival ** (1 / 12))
        collars.append(f"{year + month // 12},{month % 12 + 1},{collared},{deaths}")
        collared -= deaths + rng.binomial(collared - deaths, 0.01)  # some collars fail
    for _ in range(14):
        cows, unclassified = 1 + rng.poisson(8), rng.poisson(0.6)
        groups.append(f"{year + 1},3,{cows},{unclassified},{rng.binomial(cows, calves_per_cow)}")

(HERE / "collars.csv").write_text("\n".join(collars) + "\n")
(HERE / "composition.csv").write_text("\n".join(groups) + "\n")
