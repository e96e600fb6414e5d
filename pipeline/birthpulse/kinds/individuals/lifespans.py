"""Lifespans: one row an individual, the years in which each was watched, and its mother."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from birthpulse.aggregate.tallier import Tallier, check_effort
from birthpulse.aggregate.watches import add_watches, rewind_watches
from birthpulse.common import limits
from birthpulse.common.findings import quoted
from birthpulse.read.dates import DAYS, days_since_year_zero
from birthpulse.study.settings import Model, Table
from birthpulse.validate.checker import Checker
from birthpulse.validate.study_rules import check_ages_are_set, check_early_young
from birthpulse_schemas.dtypes import TEXT


def settle(suggested: dict[str, Any], table: Table, _: Model) -> None:
    """Beside a date of death, a fate is most likely its cause."""
    suggested.pop("fate", None)


def derive(rows: pd.DataFrame, check: Checker) -> None:
    left_alive = rows["fate"] == "alive"
    rows["exit"] = rows["exit"].fillna(rows["death"].where(left_alive))
    rows["death"] = rows["death"].mask(left_alive)


def finish(rows: pd.DataFrame, check: Checker) -> None:
    check_ages_are_set(rows, check)
    window = check.study.settings.model.years
    for source in check.sources_of(rows):
        if not (window or source.has("entry")):
            advice = "Under [model], set years = [first, last], or add an `entry` column."
            check.findings.add("setting-needed", f"needs the years in which it was watched. {advice}", source.place())
        if source.table.counts_are == "index":
            message = (
                'lists individuals, so it is no index. Set counts_are = "complete" if all are listed, or else "sample".'
            )
            check.findings.add("bad-setting", message, source.place())
    stated = {source.number: source.table.counts_are or "unset" for source in check.sources}
    rows["counts_are"] = rows["source"].map(stated).astype(TEXT)
    rows = check.unrepeated(rows, ["population", "id"], False)
    years = ["birth", "death", "entry", "exit"]
    dated = rows[years].copy()
    rows[years] = np.floor(dated)
    season = dated["birth"][dated["birth"] % 1 > 0] % 1
    if ((season > 10 / 12) | (season < 3 / 12)).mean() > 0.8:  # a pulse, and not births all the year round
        check_early_young(rows, dated["birth"], "birth", check)
    rows["first_year"] = window[0] if window else rows.groupby("population")["entry"].transform("min")
    rows["last_year"] = window[1] if window else rows[years].max(axis=1).groupby(rows["population"]).transform("max")
    has_entry = rows["source"].isin(check.having("entry"))
    if not window:
        _tell_the_years(rows[has_entry].drop_duplicates("population"), check)
    rows["watched_from"] = rows[["birth", "entry", "first_year"]].max(axis=1)
    rows["watched_to"] = rows[["death", "exit", "last_year"]].min(axis=1)
    too_old = rows["watched_to"] - rows["birth"] >= limits.YEAR_SPAN
    check.flag(
        rows[too_old], "over-limit", "birth", f"makes an age of over {limits.YEAR_SPAN:,}. Write the year in full."
    )
    # These stay, since mothers are checked over the whole file.
    rows["is_followed"] = check.is_followed(rows)
    check.withdraw(rows[rows["is_followed"] & (rows["watched_to"] < rows["watched_from"])], "outside the study years")
    ends = ["last_year", "watched_to"]
    rows[ends] = rows[ends].clip(upper=check.latest_years(rows), axis=0)
    _add_watches(rows, dated, check)
    check.keep(rows)


def _tell_the_years(rows: pd.DataFrame, check: Checker) -> None:
    """With no `years` set, a population is watched from its first entry."""
    for row in rows.itertuples():
        if pd.isna(row.first_year):
            message = "has no entries. Fill them in, or set years = [first, last] under [model]."
            check.findings.add("setting-needed", message, check.place(row, "entry"))
        else:
            message = (
                f"With no `years` set, the lifespans are taken to cover {row.first_year:.0f} to {row.last_year:.0f}."
            )
            check.findings.add("read-as", message, population=str(row.population) or None)


def _add_watches(rows: pd.DataFrame, dated: pd.DataFrame, check: Checker) -> None:
    """Where any entry or exit has a date, survival goes by the day, as that of collars does."""
    has_day = dated % 1 > 0
    rows["is_by_day"] = has_day[["entry", "exit"]].any(axis=1).groupby(rows["population"]).transform("any")
    days = pd.DataFrame(days_since_year_zero(dated.to_numpy()), dated.index, dated.columns)
    # As everywhere, a birth is dated at its pulse. So is an entry at birth.
    entered = days["entry"].where(days["entry"] > days["birth"])
    start = np.fmax(entered, rows["watched_from"] * DAYS)
    is_vague = rows["death"].notna() & ~has_day["death"]
    died = np.maximum(days["death"] + is_vague * DAYS // 2, np.maximum(start, rows["death"] * DAYS) + 1)
    end = rows["last_year"] * DAYS
    if not check.study.settings.model.years and check.cutoff is None:
        end = days.assign(death=died).max(axis=1).groupby(rows["population"]).transform("max")
    stop = np.fmin(np.fmin(died, days["exit"].mask(rows["exit"] == rows["death"])), end)
    watches = rows.assign(start=start, stop=stop, is_death=died == stop, class_year=rows["birth"], cause=None)
    watches = watches.assign(first_age=0.0, last_age=0.0, is_staged=False)
    is_watched = rows["is_by_day"] & rows["is_followed"] & (rows["watched_from"] <= rows["watched_to"]) & (stop > start)
    check.db.put(
        "lifespan_watches",
        watches[is_watched].astype({"start": int, "stop": int, "class_year": int, "population": TEXT}),
    )
    message = "has a year but no date, though survival goes by the day here. Such deaths are placed in mid-year."
    check.flag(rows[is_watched & is_vague].drop_duplicates("source"), "read-as", "death", message)
    # One that entered over a month after the births was not there to be counted, or to be seen with young.
    rows["is_late"] = (
        rows["is_by_day"] & (start > rows["watched_from"] * DAYS + DAYS // 12) & (rows["watched_from"] > rows["birth"])
    )


def add_tallies(tally: Tallier) -> None:
    for child, mother, problem, source, line, her_source, her_line in tally.run("lifespans/mothers"):
        hers = "" if her_line is None else f" ({tally.sources[her_source].place(her_line)})"
        message = (
            f"The mother of {quoted(child)}, {quoted(mother)}, {problem}{hers}. "
            "If the birth is within the study years, it is shared among the breeding stages."
        )
        tally.findings.add("impossible-mother", message, tally.sources[source].place(line, "mother"))
    tally.run("lifespans/tallies")
    add_watches(tally, "lifespan_watches")
    tally.run("none_left")
    tally.run("lifespans/head_counts")
    check_effort(tally, "lifespans", effect="a year in which few were born")


def rewind(tally: Tallier) -> None:
    tally.run("lifespans/rewind")
    rewind_watches(tally, "lifespan_watches")
