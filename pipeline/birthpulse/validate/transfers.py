"""The checks that a harvest and releases share: one number for each class and year."""

from __future__ import annotations

import numpy as np
import pandas as pd

from birthpulse.common.findings import listed
from birthpulse.validate import classes, study_rules
from birthpulse.validate.checker import Checker
from birthpulse.validate.names import Spellings
from birthpulse_schemas.declare import Rule
from birthpulse_schemas.dtypes import TEXT

_BY_CHANCE = 10  # animals; so few could match their classes' sum by chance


def derive(rows: pd.DataFrame, check: Checker) -> None:
    classes.add_spans(rows, check.study, has_ranges=True)
    rows["last_age"] = np.floor(rows["last_age"])
    rows["wounding"] = check.by_row(lambda source: float(source.table.wounding))


def rules(check: Checker) -> list[Rule]:
    return [study_rules.whole_ages(check.study)]


def finish(rows: pd.DataFrame, check: Checker) -> pd.DataFrame:
    """Leaves the rows in DuckDB, under the kind's name, and returns them."""
    # Two columns of `classes`, such as bulls and spikes, may hold one class.
    rows["piece"] = rows["across"].where(rows["source"].isin([s.number for s in check.sources if s.table.classes]), 0)
    rows["unit"] = Spellings().unify(rows["unit"]).fillna("")
    rows = check.unrepeated(rows, ["population", "unit", "year", "first_age", "last_age", "sex", "piece"], True)
    _check_units(rows, check)
    _check_totals(rows, check)
    check.is_followed(rows)  # the others stay, to show that the table has males
    check.db.put(f"{check.kind.name}_rows", check.with_places(rows).astype({"sex": TEXT, "population": TEXT}))
    return rows


def _check_units(rows: pd.DataFrame, check: Checker) -> None:
    """The sites are added up, so a row for all of them would count every animal twice."""
    is_named = rows["unit"] != ""
    is_beside_sites = ~is_named & is_named.groupby([rows["population"], rows["year"]]).transform("any")
    for row in rows[is_beside_sites].drop_duplicates("source").itertuples():
        message = (
            f"names no site, though other rows of {row.year:.0f} do. If it is their total, take it out, or its "
            'animals would count twice. Otherwise give it a site of its own, such as "elsewhere".'
        )
        check.findings.add("bad-value", message, check.place(row))


def _check_totals(rows: pd.DataFrame, check: Checker) -> None:
    """Rows with no class are added to the others, so a total among them would count every animal twice."""
    is_bare = rows["first_age"].isna() & (rows["sex"].isna() | (rows["sex"] == "unknown"))
    classed = rows[~is_bare].groupby(["population", "year"])["count"].sum().rename("classed")
    bare = rows[is_bare].join(classed, on=["population", "year"])
    for _, own in bare[bare["classed"] > 0].groupby("population"):
        sums = own[own["count"] == own["classed"]]
        if len(sums) > len(own) / 2 and sums["count"].sum() > _BY_CHANCE:
            message = (
                f"has no class, and equals the sum of the classes in {listed(sums['year'].astype(int))}. A total "
                "would count those animals twice. Take it out, and keep only the rows that have a class."
            )
            check.flag(sums.head(1), "bad-value", "count", message)
