"""A harvest or releases: the number of each class that was taken out, or put in, in a year."""

from __future__ import annotations

import numpy as np
import pandas as pd

from birthpulse.common.findings import listed
from birthpulse.common.words import says
from birthpulse.kinds.counts.census import piece_of_class
from birthpulse.validate import classes, study_rules
from birthpulse.validate.checker import Checker, recode_blanks
from birthpulse.validate.names import Spellings
from birthpulse_schemas.declare import Rule
from birthpulse_schemas.dtypes import TEXT

_BY_CHANCE = 10  # animals; so few could match their classes' sum by chance
_OF_THE_YEAR = "calf fawn lamb kid young yoy"


def derive(rows: pd.DataFrame, check: Checker) -> None:
    classes.add_spans(rows, check.study, has_ranges=True)
    rows["last_age"] = np.floor(rows["last_age"])
    rows["wounding"] = check.by_row(lambda source: float(source.table.wounding))


def rules(check: Checker) -> list[Rule]:
    return [study_rules.whole_ages(check.study)]


def _keep(rows: pd.DataFrame, check: Checker) -> pd.DataFrame:
    """What a harvest and releases share. Leaves the rows in DuckDB, and returns them."""
    rows["piece"] = piece_of_class(rows, check)
    rows["unit"] = Spellings().unify(rows["unit"]).fillna("")
    rows = check.unrepeated(rows, ["population", "unit", "year", "first_age", "last_age", "sex", "piece"], True)
    _check_units(rows, check)
    _check_totals(rows, check)
    check.is_followed(rows)  # the others stay, to show that the table has males
    check.keep(check.with_places(rows).astype({"sex": TEXT, "population": TEXT}))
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
    for _, unclassed in bare[bare["classed"] > 0].groupby("population"):
        sums = unclassed[unclassed["count"] == unclassed["classed"]]
        if len(sums) > len(unclassed) / 2 and sums["count"].sum() > _BY_CHANCE:
            message = (
                f"has no class, and equals the sum of the classes in {listed(sums['year'].astype(int))}. A total "
                "would count those animals twice. Take it out, and keep only the rows that have a class."
            )
            check.flag(sums.head(1), "bad-value", "count", message)


def finish_harvest(rows: pd.DataFrame, check: Checker) -> None:
    """A blank is a number that is not known. Some other year must then show what is usual."""
    rows = _keep(rows, check)
    young_stages = [name for name in check.study.stages.names if says(name, _OF_THE_YEAR)]
    check.needs_setting(
        rows[
            rows["is_staged"] & rows["stage"].isin(young_stages) & (rows["first_age"] > 0) & check.study.stages.by_age
        ],
        "stage",
        "begins at age 1 or more in `stages`, but the year's young are of age 0 when they are shot. "
        "Begin that stage at 0; or give these rows their age, as in { age = 0 }, in place of a stage.",
    )
    key = ["population", "first_age", "last_age", "sex", "piece"]
    is_never_known = rows.groupby(key, dropna=False)["count"].transform("count") == 0
    for row in rows[is_never_known & (rows["sex"] != check.sex_left_out)].drop_duplicates(key).itertuples():
        message = (
            "is blank in every year, so nothing shows how many were taken. If a blank means none, "
            f"write 0, or set {recode_blanks(check.sources[int(str(row.source))], 'count', 0)} under [[tables]]."
        )
        check.findings.add("setting-needed", message, check.place(row, "count"))


def finish_releases(rows: pd.DataFrame, check: Checker) -> None:
    """A year with no row had no release, so a blank cannot stand for one that is not known."""
    rows = _keep(rows, check)
    for row in rows[rows["count"].isna()].drop_duplicates("source").itertuples():
        message = (
            "is blank. Give the number released, or your best guess with a standard error in a column `se`. If a blank "
            f"means none, set {recode_blanks(check.sources[int(str(row.source))], 'count', 0)} under [[tables]]."
        )
        check.findings.add("setting-needed", message, check.place(row, "count"))
    if check.study.timing == "pre" and not check.study.settings.has_harvest:
        check.needs_setting(
            rows[rows["last_age"] == 0],
            "age",
            'is age 0, but a year\'s count includes its releases, and under timing = "pre" the youngest are 1. '
            "To add them to the next year's count, set age_offset = 1 and year_offset = 1 under [[tables]]. "
            "Give only those that were still alive by then.",
        )
