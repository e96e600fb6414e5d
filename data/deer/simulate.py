"""Makes this example's simulated data: one cohort, and eleven later seasons of counts of the same herd."""

from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
SURVIVAL = np.array([0.62, 0.82, 0.88, 0.89, 0.89, 0.88, 0.86, 0.83, 0.78, 0.70, 0.60, 0.45, 0.0])
FECUNDITY = np.array([0.0, 0.05, 0.36, 0.46, 0.48, 0.48, 0.46, 0.44, 0.40, 0.34, 0.28, 0.20, 0.10])
rng = np.random.default_rng(2016)

alive, lines = 400, ["age,alive,births"]
for age, (survival, fecundity) in enumerate(zip(SURVIVAL, FECUNDITY, strict=True)):
    lines.append(f"{age},{alive},{rng.poisson(alive * fecundity)}")
    alive = rng.binomial(alive, survival)
lines.append(f"{len(SURVIVAL)},0,0")
(HERE / "cohort.csv").write_text("\n".join(lines) + "\n")

# The cohort lived before the road was built. Since then a further 8% have died each year, which only the counts show.
herd = np.round(130 * np.cumprod(np.append(1, SURVIVAL[:-1] / 1.04))).astype(int)
(HERE / "counts").mkdir(exist_ok=True)
for year in range(2015, 2026):
    found = np.array([herd[0], herd[1], herd[2:].sum()]) * rng.lognormal(0, 0.03)
    counts = zip(("juvenile", "subadult", "adult"), found.round().astype(int), strict=True)
    lines = ["year,stage,count", *(f"{year},{stage},{count}" for stage, count in counts)]
    (HERE / "counts" / f"{year}.csv").write_text("\n".join(lines) + "\n")
    herd = np.roll(rng.binomial(herd, SURVIVAL * 0.92), 1)
    herd[0] = rng.poisson(herd @ FECUNDITY)
