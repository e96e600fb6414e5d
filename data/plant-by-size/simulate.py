"""Makes this example's simulated data: tagged rosettes in three plots, which grow, shrink, fruit and die."""

from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
rng = np.random.default_rng(5)

YEARS = range(2019, 2026)
plants = {}
for plot in "ABC":
    sizes = np.round(rng.lognormal(1.5, 0.9, 90).clip(0.3, 30), 1)
    tags, used = np.arange(len(sizes)), len(sizes)
    for year in YEARS:
        fruits = rng.poisson(np.maximum(sizes - 5, 0) * 1.2)
        for tag, size, count in zip(tags, sizes, fruits, strict=True):
            plants.setdefault(f"{plot},{tag + 1}", {})[year] = f"{size},{count}"
        lives = rng.random(len(sizes)) < 1 / (1 + np.exp(-0.1 - 0.85 * np.log(sizes)))
        grown = np.exp(0.75 + 0.7 * np.log(sizes[lives]) + rng.normal(0, 0.35, lives.sum()))
        seedlings = rng.poisson(0.085 * fruits.sum())
        tags, used = np.append(tags[lives], used + np.arange(seedlings)), used + seedlings
        sizes = np.round(np.append(grown.clip(0.3, 30), rng.uniform(0.3, 1.9, seedlings)), 1)

lines = ["plot,tag," + ",".join(f"diam_{year},fruits_{year}" for year in YEARS)]
lines += [f"{plant}," + ",".join(seen.get(year, ",") for year in YEARS) for plant, seen in plants.items()]
(HERE / "plants.csv").write_text("\n".join(lines) + "\n")
