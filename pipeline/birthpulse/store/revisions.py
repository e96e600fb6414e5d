"""Which past years' tallies differ between two sets of results."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from birthpulse.aggregate.tallies import GIVEN
from birthpulse.common.findings import listed
from birthpulse.store.subjects import REVISED, subject_of

Tables = Mapping[str, pd.DataFrame]
_FITTED = ("at_risk", "survived", "survival")


def _tallies(tables: Tables) -> dict[tuple[str, int], dict[str, float]]:
    """Every dated tally, by population and year."""
    summary, given = tables["summary"], tables["vital_rates"]
    # Tallies corrected for detection all move when any year does, and matrices move with the pooled rates.
    is_fitted = set(summary.loc[summary["metric"].isin(["detection", "reporting"]), "population"])
    is_built = set(given.loc[given["survival_source"] != GIVEN, "population"]) & set(
        tables["annual_rates"]["population"]
    )
    found: dict[tuple[str, int], dict[str, float]] = {}
    for name, labels, columns in (
        ("counts", ["class_name"], ["count"]),
        ("annual_rates", ["class_name"], ["at_risk", "survived", "mothers", "births", "survival", "fecundity"]),
        ("harvest", ["class_name"], ["observed"]),
        ("composition", ["metric"], ["observed"]),
        ("annual_matrices", ["to_class", "from_class"], ["value"]),
    ):
        table = tables[name][~tables[name]["population"].isin(is_built if name == "annual_matrices" else ())]
        for population, year, *cells in zip(
            *(table[part].tolist() for part in ("population", "year", *labels, *columns)), strict=True
        ):
            own, label = found.setdefault((population, year), {}), " from ".join(cells[: len(labels)])
            for column, value in zip(columns, cells[len(labels) :], strict=True):
                if not (math.isnan(value) or (column in _FITTED and population in is_fitted)):
                    own[f"{label} {name if column == 'observed' else column}"] = value
    return found


def revised_years(old: Tables, new: Tables, cause: str, only_shared: bool) -> list[dict[str, Any]]:
    """`only_shared` passes over tallies that one side lacks, as when it lacks the following year."""
    before, after, records = _tallies(old), _tallies(new), []
    for key in before.keys() & after.keys():
        was, now = before[key], after[key]
        labels = [label for label in was | now if not only_shared or (label in was and label in now)]
        if differing := [
            label for label in labels if not math.isclose(was.get(label, 0), now.get(label, 0), abs_tol=1e-9)
        ]:
            sides = [
                listed((f"{label} {f'{side[label]:.6g}' if label in side else 'none'}" for label in differing), 3)
                for side in (was, now)
            ]
            subject = subject_of(REVISED, year=key[1]) | {"population": key[0]}
            records.append(subject | {"before": sides[0], "after": sides[1], "cause": cause})
    return records
