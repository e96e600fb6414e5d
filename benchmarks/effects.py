"""Simulated drivers and actions whose effect is known. Nothing here uses the package's own code."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
from designs import FECUNDITY, FIRST_YEAR, STAGES, SURVIVAL, advance, true_growth, weather

TABLES = {"snow on the young": {"kind": "drivers", "acts_on": "survival", "stages": ["juvenile"]}}


def counts_of(rng, steps, size, visited=1.0, error=0.15, place="unit"):
    """From the log growth [place, step]. Every place is counted in the first year and the last."""
    numbers = size * np.exp(rng.normal(0, 0.9, (len(steps), 1)) + np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0))))
    found = rng.poisson(numbers * rng.lognormal(-(error**2) / 2, error, numbers.shape)).astype(float)
    found[:, 1:-1][rng.random(found[:, 1:-1].shape) > visited] = np.nan
    return long(found, place, "count"), numbers


def long(values, place, name):
    where, year = np.nonzero(~np.isnan(values))
    return pd.DataFrame({place: [f"{place} {n}" for n in where], "year": FIRST_YEAR + year, name: values[where, year]})


def shared_and_own(rng, places, steps, walk=0.05):
    return rng.normal(0, 0.07, steps) + rng.normal(0, 0.02, (places, 1)) + rng.normal(0, walk, (places, steps))


def action(place, numbers, start):
    return pd.DataFrame({place: [f"{place} {n}" for n in numbers], "year": FIRST_YEAR + start, "action": "trapping"})


def treated(rng, gain=0.0, own_trend=0.0, is_picked=False, start=7):
    """Just as the action begins, all the sites turn down. Those that are picked had the worst counts just before."""
    steps = shared_and_own(rng, 20, 13)
    steps[:, start:] -= 0.05
    steps[:7] += own_trend
    steps[:7, start:] += gain
    counts, _ = counts_of(rng, steps, 60, visited=1.0 if is_picked else 0.65)
    chosen = range(7)
    if is_picked:
        logs = np.log(counts["count"].to_numpy().reshape(20, -1) + 0.5)
        chosen = np.argsort(logs[:, start] - logs[:, start - 2])[:7]
    return {"census": counts, "actions": action("unit", chosen, start)}, {"effect": np.exp(gain)}


def populations(rng, gain=0.0, start=8):
    steps = shared_and_own(rng, 8, 15, walk=0.07)
    steps[:, start:] -= 0.05
    steps[:3, start:] += gain
    counts, _ = counts_of(rng, steps, 500, error=0.1, place="population")
    return {"populations": counts, "actions": action("population", range(3), start)}, {"effect": np.exp(gain)}


def run_apart(runs, run):
    """For studies that have populations of their own. `run` takes a study, and gives its results."""
    found = []
    for name, (tables, _) in runs.items():
        counts, actions = {"data": tables["populations"], "counts_are": "complete"}, {"data": tables["actions"]}
        found.append(run({"tables": [counts, actions | {"kind": "actions"}]}).effects.assign(population=name))
    return SimpleNamespace(effects=pd.concat(found))


def ponds(rng, slope=0.04):
    """The deeper ponds are also in a slow decline, for another reason."""
    usual = rng.normal(0, 2, (20, 1))
    levels = usual + rng.normal(0, 1, 14) + rng.normal(0, 1, (20, 14))
    counts, _ = counts_of(rng, shared_and_own(rng, 20, 13) + slope * levels[:, :-1] - 0.06 * usual, 60, visited=0.65)
    return {"census": counts, "drivers": long(levels, "unit", "value").assign(driver="water")}, {
        "effect": np.exp(slope)
    }


def driver(values):
    return pd.DataFrame({"year": FIRST_YEAR + np.arange(len(values)), "driver": "snow", "value": values}).dropna()


def snowed_on(rng, slope=-0.1, missing=0.0, years=24):
    snow = rng.normal(0, 1, years)
    counts, numbers = counts_of(rng, (rng.normal(0, 0.05, years) + slope * snow)[None, :-1], 2000, error=0.07)
    snow[rng.random(years) < missing] = np.nan
    tables = {"census": counts.drop(columns="unit"), "drivers": driver(snow)}
    return tables, {"effect": np.exp(slope), "totals": numbers[0]}


def drifting(rng, years=24):
    counts, _ = counts_of(rng, rng.normal(-0.04, 0.08, (1, years - 1)), 2000, error=0.1)
    index = rng.normal(0.2, 0.5, years).cumsum()
    return {"census": counts.drop(columns="unit"), "drivers": driver(index)}, {"effect": 1.0}


def collared(rng, slope=-0.5, of_growth=False, years=20):
    """Snow acts on the log odds of the young's survival. With `of_growth`, there are counts, and that is not told."""

    def in_snow(survival, depth):
        return 1 / (1 + (1 / survival - 1) * np.exp(-slope * depth * np.eye(3)[0]))

    snow, herds, samples = rng.normal(0, 1, years), [np.array([1250, 650, 3100])], []
    for year, depth in enumerate(snow[:-1], FIRST_YEAR):
        survival, fecundity = weather(rng, 0.25)
        survival = in_snow(survival, depth)
        herds.append(advance(rng, herds[-1], survival, fecundity))
        given = {"stage": list(STAGES), "year": year}
        samples.append(pd.DataFrame(given | {"at_risk": 50, "survived": rng.binomial(50, survival)}))
        samples.append(pd.DataFrame(given | {"year": year + 1, "mothers": 150, "births": rng.poisson(150 * fecundity)}))
    if not of_growth:
        return {"rates": pd.concat(samples), "snow on the young": driver(snow)}, {"effect": np.exp(slope)}
    totals = np.sum(herds, axis=1)
    counts = pd.DataFrame({"year": FIRST_YEAR + np.arange(years), "count": totals * rng.lognormal(0, 0.1, years)})
    low, high = (true_growth(in_snow(SURVIVAL, depth), FECUNDITY) for depth in (-0.5, 0.5))
    tables = {"rates": pd.concat(samples), "census": counts.round(), "drivers": driver(snow)}
    return tables, {"effect": high / low, "totals": totals}
