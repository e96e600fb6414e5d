"""Makes this example's simulated data: ringed females at two colonies, of which 80% are seen each year."""

from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
COLONIES = {"North Spit": [0.50, 0.75, 0.88], "Shingle Bar": [0.42, 0.68, 0.80]}  # survival by stage
rng = np.random.default_rng(7)

seasons = {year: ["colony,ring,year,age,fledged"] for year in range(2018, 2026)}
for colony, survival in COLONIES.items():
    ages = rng.integers(1, 9, 110)
    rings, used = np.arange(len(ages)), len(ages)
    for year, lines in seasons.items():
        fledged = rng.binomial(3, rng.uniform(0.22, 0.36), len(ages)) * (ages >= 2)
        daughters = rng.binomial(fledged.sum(), 0.5)
        rings, used = np.append(rings, used + np.arange(daughters)), used + daughters
        ages, fledged = np.pad(ages, (0, daughters)), np.pad(fledged, (0, daughters))
        for bird in np.flatnonzero(rng.random(len(ages)) < 0.8):
            lines.append(f"{colony},{colony[0]}{rings[bird]:04d},{year},{ages[bird]},{fledged[bird]}")
        lives = rng.random(len(ages)) < np.take(survival, np.minimum(ages, 2))
        rings, ages = rings[lives], ages[lives] + 1

(HERE / "seasons").mkdir(exist_ok=True)
for year, lines in seasons.items():
    (HERE / "seasons" / f"{year}.csv").write_text("\n".join(lines) + "\n")
