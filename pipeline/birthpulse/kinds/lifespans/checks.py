"""One row an individual, and the years in which each was watched."""

from __future__ import annotations

import numpy as np
import pandas as pd

from birthpulse import limits
from birthpulse.validate.checker import Checker
from birthpulse.validate.study_rules import check_ages_are_set


def finish(rows: pd.DataFrame, check: Checker) -> None:
    check_ages_are_set(rows, check)
    window = check.study.settings.model.years
    for source in check.sources_of(rows):
        if not (window or source.has("entry")):
            advice = "Under [model], set years = [first, last], or add an `entry` column."
            check.findings.add("setting-needed", f"needs the years in which it was watched. {advice}", source.place())
    rows = check.unrepeated(rows, ["population", "id"], False)
    years = ["birth", "death", "entry", "exit"]
    rows[years] = np.floor(rows[years])
    rows["first_year"] = window[0] if window else rows.groupby("population")["entry"].transform("min")
    rows["last_year"] = window[1] if window else rows[years].max(axis=1).groupby(rows["population"]).transform("max")
    for row in rows.drop_duplicates("population").itertuples() if not window else ():
        if pd.isna(row.first_year):
            message = "has no entries. Fill them in, or set years = [first, last] under [model]."
            check.findings.add("setting-needed", message, check.place(row, "entry"))
        else:
            message = (
                f"With no `years` set, the lifespans are taken to cover {row.first_year:.0f} to {row.last_year:.0f}."
            )
            check.findings.add("read-as", message, population=str(row.population) or None)
    rows["watched_from"] = rows[["birth", "entry", "first_year"]].max(axis=1)
    rows["watched_to"] = rows[["death", "exit", "last_year"]].min(axis=1)
    too_old = rows["watched_to"] - rows["birth"] >= limits.YEAR_SPAN
    check.flag(
        rows[too_old], "over-limit", "birth", f"makes an age of over {limits.YEAR_SPAN:,}. Write the year in full."
    )
    # These stay, since mothers are checked over the whole file.
    check.withdraw(rows[rows["sex"] == "male"], "male")
    check.withdraw(
        rows[(rows["sex"] != "male") & (rows["watched_to"] < rows["watched_from"])], "outside the study years"
    )
    if (years_of := check.only_years) is not None:
        latest = rows["population"].map(lambda name: max(years_of.get(name) or set().union(*years_of.values(), [0])))
        rows[["last_year", "watched_to"]] = rows[["last_year", "watched_to"]].clip(upper=latest, axis=0)
    check.db.put("lifespans", rows)
