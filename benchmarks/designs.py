"""Simulated monitoring programmes whose truth is known. Nothing here uses the package's own code.

A design takes a random generator, and gives its tables by kind and the truths by name.
"""

import numpy as np
import pandas as pd

STAGES = {"juvenile": 0, "subadult": 1, "adult": 2}
SIZES = ["seedling", "small", "large"]
SURVIVAL, FECUNDITY = np.array([0.55, 0.72, 0.85]), np.array([0, 0.1, 0.45])
FIRST_YEAR, FUTURES = 2001, 200


def true_growth(survival, fecundity):
    following = np.minimum(np.arange(len(survival)) + 1, len(survival) - 1)
    matrix = np.eye(len(survival))[:, following] * survival
    matrix[0] = fecundity @ matrix
    return np.linalg.eigvals(matrix).real.max()


def weather(rng, spread, shape=()):
    """A year's survival, which rises and falls for all stages together, and its fecundity."""
    winter, spring = rng.normal(0, spread, (2, *shape, 1))
    return 1 / (1 + (1 / SURVIVAL - 1) * np.exp(-winter)), FECUNDITY * np.exp(0.6 * spring)


def advance(rng, herd, survival, fecundity):
    lived = rng.binomial(herd, survival)
    herd = np.stack([0 * lived[..., 0], lived[..., 0], lived[..., 1:].sum(axis=-1)], axis=-1)
    herd[..., 0] = rng.poisson((herd * fecundity).sum(axis=-1))
    return herd


def in_ten_years(rng, herd, spread, loss=0.0):
    herds = np.tile(herd, (FUTURES, 1))
    for _ in range(10):
        survival, fecundity = weather(rng, spread, (FUTURES,))
        herds = advance(rng, herds, survival * (1 - loss), fecundity)
    return herds.sum(axis=1)


def cohort(rng, size):
    survival = np.array([0.6, 0.75, 0.8, 0.8, 0.75, 0.6, 0.4, 0])
    fecundity = np.array([0, 0.2, 0.6, 0.8, 0.8, 0.7, 0.5, 0.3])
    alive = [size]
    for chance in survival:
        alive.append(rng.binomial(alive[-1], chance))
    table = {"age": np.arange(len(alive)), "alive": alive, "births": rng.poisson(np.append(fecundity, 0) * alive)}
    return {"cohort": pd.DataFrame(table)}, {"lambda": true_growth(survival, fecundity)}


def ringed_chicks(rng, young, adult, daughters):
    """Thirty a year for eight years, all seen while they live. They breed from age 4, and outlive the study."""
    survival, fecundity, rows = np.array([young, *[adult] * 4]), np.array([0, 0, 0, 0, daughters]), []
    for bird, ringed_in in enumerate(np.repeat(np.arange(8), 30)):
        for age in range(8 - ringed_in):
            rows.append((bird, FIRST_YEAR + ringed_in + age, age, rng.poisson(fecundity[min(age, 4)])))
            if rng.random() > survival[min(age, 4)]:
                break
    table = pd.DataFrame(rows, columns=["id", "year", "age", "offspring"])
    return {"sightings": table}, {"lambda": true_growth(survival, fecundity)}


def poisson(rng, mean):
    return rng.poisson(mean)


def clumped(rng, mean):
    """Variance about four times the mean, for an adult."""
    return rng.poisson(mean * rng.gamma(0.15, 1 / 0.15, len(mean)))


def sightings(rng, seen=lambda year, age: 1, litters=poisson, timing="post", spread=0, crash=1, transients=0, years=8):
    """150 founders and their young. `crash` multiplies survival in the fourth year."""
    ages, rows, totals = np.repeat([1, 2], [30, 120]), [], []
    ids, used, fecundity = np.arange(len(ages)), len(ages), FECUNDITY
    for year in range(years):
        offspring = litters(rng, fecundity[np.minimum(ages, 2)])
        born = offspring.sum()
        ids, used = np.append(ids, used + np.arange(born)), used + born
        ages, offspring = np.pad(ages, (0, born)), np.pad(offspring, (0, born))
        is_seen = (rng.random(len(ages)) < seen(year, ages)) & (ages >= (timing == "pre"))
        rows.append(np.column_stack([ids, np.full(len(ids), FIRST_YEAR + year), ages, offspring])[is_seen])
        passing = rng.poisson(transients * (is_seen & (ages >= 2)).sum())
        visitors = [
            used + np.arange(passing),
            np.full((passing, 2), (FIRST_YEAR + year, 3)),
            rng.poisson(0.45, passing),
        ]
        rows.append(np.column_stack(visitors))
        used, herd = used + passing, np.bincount(np.minimum(ages, 2), minlength=3)
        totals.append(len(ages))
        survival, fecundity = weather(rng, spread)
        lives = rng.random(len(ages)) < survival[np.minimum(ages, 2)] * (crash if year == 3 else 1)
        ids, ages = ids[lives], ages[lives] + 1
    truth = {"lambda": true_growth(SURVIVAL, FECUNDITY), "crash": true_growth(SURVIVAL * crash, FECUNDITY)}
    truth |= {"juvenile": SURVIVAL[0], "totals": totals, "futures": in_ten_years(rng, herd, spread)}
    return {"sightings": pd.DataFrame(np.concatenate(rows), columns=["id", "year", "age", "offspring"])}, truth


def ringed(rng, years, size, seen=0.0, reported=0.0, survival=0.8):
    """Adults of a level population, each marked when first caught. Calves at heel make up for the deaths."""
    ids, is_marked, records = np.arange(size), np.zeros(size, dtype=bool), []
    for year in range(FIRST_YEAR, FIRST_YEAR + years):
        is_caught = rng.random(size) < np.where(is_marked, seen, seen or 0.3)
        is_marked |= is_caught
        dies = rng.random(size) > survival
        records += [(own, year, "alive") for own in ids[is_caught]]
        if year < FIRST_YEAR + years - 1:
            records += [(own, year + 1, "dead") for own in ids[dies & is_marked & (rng.random(size) < reported)]]
        ids, is_marked = ids + size * dies, is_marked & ~dies
    calves = rng.poisson(300 * (1 / survival - 1), years)
    tables = {
        "sightings": pd.DataFrame(records, columns=["id", "year", "status"]),
        "rates": pd.DataFrame({"year": FIRST_YEAR + np.arange(years), "mothers": 300, "young_at_heel": calves}),
    }
    return tables, {"adult": survival}


def plants(rng, seen=1.0, dormant=0.0):
    """300 tagged plants for seven years. Dormant ones leave no recruits."""
    survival, recruits = np.array([0.45, 0.75, 0.92]), np.array([0, 0.05, 0.55])
    moves = np.array([[0, 0, 0], [0.9, 0.7, 0.15], [0.1, 0.3, 0.85]])
    stage, ids, used, rows = rng.choice(3, 300, p=[0.2, 0.35, 0.45]), np.arange(300), 300, []
    for year in range(7):
        is_up = (rng.random(len(ids)) >= dormant) | (stage == 0)
        young = rng.poisson(recruits[stage] * is_up)
        table = pd.DataFrame({"id": ids, "year": FIRST_YEAR + year, "stage": np.take(SIZES, stage), "recruits": young})
        rows.append(table[is_up & (rng.random(len(ids)) < seen)])
        lives = rng.random(len(ids)) < survival[stage]
        stage = np.pad(1 + (rng.random(len(ids)) < moves[2, stage])[lives], (0, young.sum()))
        ids, used = np.append(ids[lives], used + np.arange(young.sum())), used + young.sum()
    matrix = moves * survival + np.outer([1, 0, 0], recruits * (1 - dormant))
    return {"sightings": pd.concat(rows)}, {"lambda": np.linalg.eigvals(matrix).real.max()}


def monitored(rng, error=0.1, spread=0.3, counts="stages", collars=0, loss=0.0, every=1, years=12, has_se=False):
    """About 500 females, counted by `stages` or as `totals`, perhaps beside yearly samples of each rate.

    `error` is each count's coefficient of variation, and `loss` the share that leaves each year unseen by the samples.
    """
    herds, samples = [np.array([125, 65, 310])], []
    for year in range(FIRST_YEAR, FIRST_YEAR + years - 1):
        survival, fecundity = weather(rng, spread)
        herds.append(advance(rng, herds[-1], survival * (1 - loss), fecundity))
        given = {"stage": list(STAGES), "year": year}
        samples.append(pd.DataFrame(given | {"at_risk": collars, "survived": rng.binomial(collars, survival)}))
        born = {"year": year + 1, "mothers": 3 * collars, "births": rng.poisson(3 * collars * fecundity)}
        samples.append(pd.DataFrame(given | born))
    totals, dated = np.sum(herds, axis=1), FIRST_YEAR + np.arange(years)
    tables = {"rates": pd.concat(samples)} if collars else {}
    if counts == "stages":
        found = np.round(herds * rng.lognormal(0, error, (years, 3))).ravel()
        tables["census"] = pd.DataFrame({"year": np.repeat(dated, 3), "stage": list(STAGES) * years, "count": found})
    elif counts == "totals":
        found = pd.DataFrame({"year": dated, "count": np.round(totals * rng.lognormal(0, error, years))})
        tables["census"] = (found.assign(se=error * found["count"]) if has_se else found)[::-every]
    truth = {"lambda": true_growth(SURVIVAL, FECUNDITY), "totals": totals}
    return tables, truth | {"futures": in_ten_years(rng, herds[-1], spread, loss)}


def uneven_collars(rng):
    """Ten years of cows, with six times as many collars in the good years as in the bad."""
    is_good = rng.permutation(10) < 5
    survival, calves, collars = np.where(is_good[:, None], [0.92, 0.34, 90], [0.76, 0.16, 15]).T
    table = {"year": FIRST_YEAR + np.arange(10), "stage": "adult", "at_risk": collars, "mothers": 300}
    table |= {"survived": rng.binomial(collars.astype(int), survival), "young_at_heel": rng.binomial(300, calves / 2)}
    return {"rates": pd.DataFrame(table)}, {"totals": np.cumprod(np.append(1, survival * (1 + calves / 2)))}


def colonies(rng, count=20, size=60, spread=0.9, visited=0.65, error=0.15, years=14, empty=0.0, dying=0.0):
    """Sites that share good and bad years, and have trends and walks of their own.

    `spread` is the standard deviation of their log sizes. In any year a share `empty` is empty, and over all the years
    a share `dying` is abandoned for good. Every site is visited at least once.
    """
    shape = (count, years)
    steps = rng.normal(0, 0.07, years) + rng.normal(0, 0.02, (count, 1)) + rng.normal(0, 0.05, shape)
    numbers = size * np.exp(rng.normal(0, spread, (count, 1)) + steps.cumsum(axis=1))
    is_gone = (rng.random((count, 1)) < dying) & (np.arange(years) >= rng.integers(1, years, (count, 1)))
    numbers *= (rng.random(shape) >= empty) & ~is_gone
    is_visited = (rng.random(shape) < visited) | (np.arange(years) == rng.integers(0, years, (count, 1)))
    is_visited[0, [0, -1]] = True
    site, year = np.nonzero(is_visited)
    found = rng.poisson(numbers * rng.lognormal(-(error**2) / 2, error, shape))[site, year]
    table = pd.DataFrame({"unit": [f"site {number}" for number in site], "year": FIRST_YEAR + year, "count": found})
    return {"census": table}, {"totals": numbers.sum(axis=0)}
