"""Warnings about how the data were collected."""

from __future__ import annotations

from itertools import pairwise
from statistics import median

from birthpulse import limits
from birthpulse.database import Database, query
from birthpulse.findings import Findings, counted, listed, quoted
from birthpulse.read.ledger import Source
from birthpulse.study.load import Study


def of_kinds(kinds: list[str], study: Study, db: Database, findings: Findings) -> None:
    if {"census", "sightings", "lifespans"} & set(kinds):
        _of_effort(db, findings)
    if "census" in kinds:
        _of_census(db, findings)
    if "rates" in kinds:
        _of_rates(db, findings)
    if "sightings" in kinds:
        _of_sightings(study, db, findings)


def _of_effort(db: Database, findings: Findings) -> None:
    """Survey gaps, and a latest season that looks only partly entered."""
    step = dict(db.rows("select population, max(step) from tallies where source = 'census' group by population"))
    efforts = db.rows(
        "select population, source, list(year order by year), list(row_count order by year) from effort group by all "
        "order by all"
    )
    for population, source, years, rows in efforts:
        width = int(step.get(population) or 1) if source == "census" else 1
        if gaps := [year for one, other in pairwise(years) for year in range(one + width, other, width)]:
            message = (
                f"The {source} table has no rows for {listed(gaps)}. That is read as a gap in the surveys, not as a "
                "die-off."
            )
            findings.add("survey-gap", message, population=population or None)
        usual = median(rows[-4:-1]) if len(rows) > 1 else 0
        fewest, share = (3, 0.67) if source == "census" else (10, 0.5)
        if usual >= fewest and rows[-1] < share * usual:
            effect = "as a year in which none were born or died" if source == "lifespans" else "as a die-off"
            findings.add(
                "partial-season",
                f"The {source} table has {counted(rows[-1], 'record')} for {years[-1]}, against about {usual:,.0f} a "
                "year before. "
                f"If the season is only partly entered, it reads {effect}: finish it, or leave it out with "
                f"years = [{years[0]}, {years[-2]}] under [model].",
                population=population or None,
            )


def _of_census(db: Database, findings: Findings) -> None:
    for population, unit, years in db.rows(query("aggregate", "coverage")):
        findings.add(
            "coverage-changed",
            f"Unit {quoted(unit)} was not surveyed in {listed(years)}. Rates compare only the units counted in both "
            "years, "
            "but `counts` and the projection's start hold just the units surveyed; set `start` if that is too few.",
            population=population or None,
        )


def _of_rates(db: Database, findings: Findings) -> None:
    incomplete = (
        "select population, list(distinct year order by year) from rate_rows where not is_whole_year group by all "
        "order by all"
    )
    for population, years in db.rows(incomplete):
        named = listed("an undated year" if year is None else f"{year:.0f}" for year in years)
        message = f"Monthly survival is left out for {named}: a month is missing, or has nobody at risk."
        findings.add("incomplete-year", message, population=population or None)


def _of_sightings(study: Study, db: Database, findings: Findings) -> None:
    for population, females in db.rows(query("aggregate", "blank_offspring")) if study.timing == "pre" else ():
        findings.add(
            "offspring-blank",
            f"Offspring are blank for {counted(females, 'female')} of a breeding class. Their young are still counted "
            "as "
            "recruits, so first-year survival and lambda are too high. Fill them in, with 0 where there were none.",
            population=population or None,
        )
    for population, females in db.rows(query("aggregate", "out_of_step")) if study.stages.by_age else ():
        findings.add(
            "stage-out-of-step",
            f"In {counted(females, 'case')}, an individual's next stage does not fit the first ages in `stages`. The "
            "model "
            "follows the ages. If time in a stage varies, give `stages` as a list of names instead.",
            population=population or None,
        )


def of_mothers(sources: list[Source], db: Database, findings: Findings) -> None:
    for child, mother, problem, source, line, her_source, her_line in db.rows(
        query("aggregate", "lifespans_mothers"), most=limits.LISTED_FAULTS
    ):
        hers = "" if her_line is None else f" ({sources[her_source].place(her_line)})"
        findings.add(
            "impossible-mother",
            f"The mother of {quoted(child)}, {quoted(mother)}, {problem}{hers}. If the birth is within the study "
            "years, "
            "it is shared among the breeding stages.",
            sources[source].place(line, "mother"),
        )


def of_shared_births(study: Study, db: Database, findings: Findings) -> None:
    for (population,) in (
        () if study.stages.names else db.rows("select distinct population from shared_births order by all")
    ):
        findings.add(
            "breeding-assumed",
            "Births that name no mother are shared among all ages from 1 up. If breeding begins later, R0 and "
            "generation "
            "time are off: say when with `stages`, as in stages = { juvenile = 0, adult = 2 }.",
            population=population or None,
        )
