"""Survival of animals that were watched from one day to another, for any kind that has such records."""

from __future__ import annotations

import calendar
from itertools import groupby

import numpy as np
import pandas as pd

from birthpulse.aggregate.tallier import Tallier
from birthpulse.common.findings import Findings, counted, listed
from birthpulse.read.dates import DAYS
from birthpulse.study.load import Study
from birthpulse.system.database import Database, query
from birthpulse.validate.classes import put_ageing

THIN = 3  # at risk, at which one death swings the whole year's survival


def add_watches(tally: Tallier, table: str, includes_hunt: bool = True) -> None:
    """`table` has each watch's population, sex, start, stop, is_death and cause, and its class in `class_year`."""
    db = tally.db
    db.execute(f"create or replace view watches as from {table}")
    classes = pd.DataFrame(db.arrow("select distinct first_age, last_age, is_staged from watches").to_pandas())
    [(longest,)] = db.rows(f"select coalesce(max(stop // {DAYS} - class_year), 0)::integer from watches")
    put_ageing(classes, longest, tally.study, db)
    for population, years, deaths in tally.run("watches", "aggregate", includes_hunt=includes_hunt, year_length=DAYS):
        seen = (
            f"{years:,.1f} animal-years under watch, with {counted(deaths, 'death')}, give no rate: after a pulse, "
            "those animals could have been in either of two stages."
        )
        remedy = "Give their `age` or `birth_year`, and each stage's first age in `stages`."
        tally.warn("class-unknown", seen, population, remedy=remedy)


def rewind_watches(tally: Tallier, table: str) -> None:
    """Those that had begun by the pulse of a cut. Their days after that are cut from the tallies."""
    tally.copy_recorded(table, year=f"start // {DAYS} + 1")


def estimate_by_day(study: Study, db: Database, findings: Findings) -> None:
    """Leave the table `watched`, which joins the other survival tallies, and say where the watch was too thin."""
    db.execute(query("aggregate", "kaplan_meier"), year_length=DAYS)
    rows = db.rows(
        f"""select population, block_first, year, has_gap, covered, fewest
        from curves where layout = 'classes' and (has_gap or (fewest <= {THIN} and mean_at_risk > 3 * fewest))
        order by population, rank, block_first, year nulls first"""
    )
    for (population, age), curves in groupby(rows, key=lambda row: row[:2]):
        name = study.stages.holding(age) if study.stages.names else f"age {age:g}"
        partial: list[object] = []
        thin: list[object] = []
        for *_, year, has_gap, covered, _fewest in curves:
            if has_gap and year is None:
                seen = (
                    f"In no year was any {name} under watch during {_months(covered, study)}. "
                    "Deaths in that time are missed, so its survival and lambda are too high."
                )
                remedy = "If its whole year's survival is known, give it in a `rates` table."
                findings.add("incomplete-year", seen, population=population, remedy=remedy)
            else:
                (partial if has_gap else thin).append(year or "the pooled year")
        if partial:
            message = (
                f"The survival of {name} has no rate of its own in {listed(partial)}: "
                "for over a month, none was under watch. The days watched count toward the pooled rate."
            )
            findings.add("incomplete-year", message, population=population, severity="note")
        if thin:
            message = (
                f"The survival of {name} in {listed(thin)} hangs on a death when {THIN} or fewer were under watch, "
                "and may be far too low."
            )
            findings.add("few-animals", message, population=population, severity="warning")


def _months(covered: list[list[int]], study: Study) -> str:
    """Those with a day on which nobody was at risk."""
    is_unwatched = np.ones(DAYS + 1, dtype=bool)
    for first, end in covered:
        is_unwatched[first:end] = False
    first_month = study.settings.model.year_starts or 1
    months = dict.fromkeys(
        (first_month - 1 + (day - 1) // (DAYS // 12)) % 12 + 1 for day in np.flatnonzero(is_unwatched)[1:]
    )
    return listed((calendar.month_name[month] for month in months), 12)
