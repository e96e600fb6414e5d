"""Checks the science: how often the 95% interval for lambda holds the truth, over seeded simulated studies.

    python benchmarks/verify.py [STUDIES] [WORD]

Prints the table in docs/verification.md; WORD picks the designs whose names hold it. Each study goes through the whole
pipeline, as a population of its own. The true lambda is worked out here, with no code from the package.
"""

import sys
from functools import partial

import numpy as np
import pandas as pd

import birthpulse

STAGES = {"juvenile": 0, "subadult": 1, "adult": 2}
SURVIVAL, FECUNDITY = np.array([0.55, 0.72, 0.85]), np.array([0, 0.1, 0.45])


def true_growth(survival, fecundity):
    following = np.minimum(np.arange(len(survival)) + 1, len(survival) - 1)
    matrix = np.eye(len(survival))[:, following] * survival
    matrix[0] = fecundity @ matrix
    return np.linalg.eigvals(matrix).real.max()


def cohort(size):
    survival, fecundity = (
        np.array([0.6, 0.75, 0.8, 0.8, 0.75, 0.6, 0.4, 0]),
        np.array([0, 0.2, 0.6, 0.8, 0.8, 0.7, 0.5, 0.3]),
    )

    def study(rng):
        alive = [size]
        for chance in survival:
            alive.append(rng.binomial(alive[-1], chance))
        return {"age": np.arange(len(alive)), "alive": alive, "births": rng.poisson(np.append(fecundity, 0) * alive)}

    return study, "cohort", {}, true_growth(survival, fecundity)


def poisson(rng, mean):
    return rng.poisson(mean)


def clumped(rng, mean):
    """Variance about four times the mean, for an adult."""
    return rng.poisson(mean * rng.gamma(0.15, 1 / 0.15, len(mean)))


def single(rng, mean):
    return rng.binomial(1, mean)


def sightings(detection=1.0, litters=poisson, timing="post"):
    def study(rng):
        ages, rows = np.repeat([1, 2], [15, 60]), []
        ids, used = np.arange(len(ages)), len(ages)
        for year in range(8):
            offspring = litters(rng, FECUNDITY[np.minimum(ages, 2)])
            born = offspring.sum()
            ids, used = np.append(ids, used + np.arange(born)), used + born
            ages, offspring = np.pad(ages, (0, born)), np.pad(offspring, (0, born))
            seen = (rng.random(len(ages)) < detection) & (ages >= (timing == "pre"))
            rows.append(np.column_stack([ids, np.full(len(ids), 2001 + year), ages, offspring])[seen])
            lives = rng.random(len(ages)) < SURVIVAL[np.minimum(ages, 2)]
            ids, ages = ids[lives], ages[lives] + 1
        return dict(zip(("id", "year", "age", "offspring"), np.concatenate(rows).T, strict=True))

    stages = STAGES if timing == "post" else {"subadult": 1, "adult": 2}
    return study, "sightings", {"stages": stages, "timing": timing}, true_growth(SURVIVAL, FECUNDITY)


def counts(error, weather):
    """About 500 females. `error` is each count's CV; `weather` scales the real variation among years."""

    def study(rng):
        herd, rows = np.array([130, 70, 290]), []
        for _ in range(10):
            rows.append(np.round(herd * rng.lognormal(-(error**2) / 2, error, 3)))
            survival = rng.beta(SURVIVAL * 40 / weather**2, (1 - SURVIVAL) * 40 / weather**2) if weather else SURVIVAL
            survivors = rng.binomial(herd, survival)
            herd = np.array([0, survivors[0], survivors[1:].sum()])
            herd[0] = rng.poisson(herd[2] * 0.45 * rng.lognormal(-((0.2 * weather) ** 2) / 2, 0.2 * weather))
        return {"year": np.repeat(np.arange(2001, 2011), 3), "stage": list(STAGES) * 10, "count": np.ravel(rows)}

    return study, "census", {"stages": STAGES}, true_growth(SURVIVAL, np.array([0, 0, 0.45]))


DESIGNS = {
    "A cohort of 40": partial(cohort, 40),
    "A cohort of 400": partial(cohort, 400),
    "Sightings, all seen": sightings,
    "Sightings, 60% seen": partial(sightings, 0.6),
    "Sightings, litters overdispersed": partial(sightings, litters=clumped),
    "Sightings, litters of 0 or 1": partial(sightings, litters=single),
    "Sightings before the pulse": partial(sightings, timing="pre"),
    "Ten years of counts, 10% error, years vary": partial(counts, 0.1, 1),
    "Ten years of counts, 5% error, years vary": partial(counts, 0.05, 1),
    "Ten years of counts, 20% error, years vary": partial(counts, 0.2, 1),
    "Ten years of counts, 10% error, years alike": partial(counts, 0.1, 0),
    "Ten years of counts, no error, years vary": partial(counts, 0, 1),
}


def verify(name, studies):
    study, kind, model, truth = DESIGNS[name]()
    rng = np.random.default_rng(list(name.encode()))
    data = pd.concat([pd.DataFrame(study(rng)).assign(population=f"study {n}") for n in range(studies)])
    if "id" in data:
        data["id"] = data["population"] + "/" + data["id"].astype(str)
    summary = birthpulse.run({"model": {"timing": "post"} | model, "tables": [{"kind": kind, "data": data}]}).summary
    found = summary.query("basis == 'model' and metric == 'lambda'").dropna(subset="lower")
    low, high = (found["upper"] < truth).mean(), (found["lower"] > truth).mean()
    bias, width = found["estimate"].mean() - truth, (found["upper"] - found["lower"]).median()
    print(
        f"| {name} | {len(found):,} | {1 - low - high:.1%} | {low:.1%} | {high:.1%} | {bias:+.3f} | {width:.3f} |",
        flush=True,
    )


if __name__ == "__main__":
    print("| Design | Studies | Holds the truth | Too low | Too high | Bias | Median width |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for design in DESIGNS:
        if "".join(sys.argv[2:]).lower() in design.lower():
            verify(design, int(sys.argv[1]) if len(sys.argv) > 1 else 2000)
