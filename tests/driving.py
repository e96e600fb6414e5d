"""Simulated drivers and actions with next to no noise, so that each effect is known."""

import numpy as np
import pandas as pd

SNOW = np.array([-0.6, -0.2, 1.7, 0.7, -1.6, 0.0, -0.6, 0.2, -1.6, 0.3, 0.2, 1.6, 0.3, 0.5, -1.5, 2.2])
YEARS = np.arange(2001, 2001 + len(SNOW))
GROWTH = -0.1 * (SNOW - SNOW[:-1].mean())  # on the log scale, in the step from each year


def drivers(first=2001, **table):
    """Arrays become its columns, and anything else is a setting."""
    columns = {name: table.pop(name) for name in list(table) if isinstance(table[name], np.ndarray)}
    data = pd.DataFrame(columns)
    return {"data": data.assign(year=first + data.index), "kind": "drivers", "drivers": list(columns)} | table


def actions(year=2009, action="trapping", **columns):
    return {
        "data": pd.DataFrame({"year": [year] if not columns else year, "action": action} | columns),
        "kind": "actions",
    }


def course(growth, size=5000):
    return size * np.exp(np.append(0, np.cumsum(growth[: len(YEARS) - 1])))


def counts(growth=GROWTH, **table):
    data = pd.DataFrame({"year": YEARS, "count": course(growth).round(), "cv": 0.005})
    return {"data": data, "counts_are": "complete"} | table


def at_places(growth, place="unit", seed=1):
    """`growth` is by name. Each count is a little off, so that no two places are copies."""
    rng, tables = np.random.default_rng(seed), []
    for name, own in growth.items():
        found = course(own) * rng.lognormal(0, 0.01, len(YEARS))
        tables.append(pd.DataFrame({place: name, "year": YEARS, "count": found.round(), "cv": 0.01}))
    return {"data": pd.concat(tables, ignore_index=True), "counts_are": "complete"}


def effect(results, name=None, column="estimate"):
    table = results.effects
    return (table[table["name"] == name] if name else table)[column].item()


def log_figures(results, name=None):
    return np.log([effect(results, name, column) for column in ("estimate", "lower", "upper")])
