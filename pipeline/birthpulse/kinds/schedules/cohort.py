"""Cohorts: numbers that never rise, and no holes."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from birthpulse.aggregate.tallier import Tallier
from birthpulse.common.findings import quoted, refuse
from birthpulse.kinds.schedules.ages import check_recruits, on_one_axis, young_of
from birthpulse.kinds.schedules.individuals import numbers_alive
from birthpulse.model.arrays import even_step
from birthpulse.study.settings import Model, Table
from birthpulse.validate.checker import Checker
from birthpulse.validate.classes import add_spans
from birthpulse.validate.study_rules import check_ages_are_set, filled_in
from birthpulse_schemas.declare import Rule


def derive(rows: pd.DataFrame, check: Checker) -> None:
    add_spans(rows, check.study)
    rows["young"] = young_of(check)


def rules(check: Checker) -> list[Rule]:
    by_individual = check.having("lifespan")
    by_age = [number for number in check.having("age") if number not in by_individual]
    unknown = (
        "is blank. Each must be followed to its death; for any that were not, use a table of lifespans or sightings"
    )
    return [
        filled_in("age", by_age),
        filled_in("id", check.having("id")),
        Rule("lifespan", lambda t: t["lifespan"].isna() & t["source"].isin(by_individual), unknown),
    ]


def settle(suggested: dict[str, Any], table: Table, model: Model) -> None:
    """A row is an individual only if it has a lifespan, and no number of those alive or dead."""
    if {"alive", "lx", "deaths"} & {*suggested, *table.columns}:
        suggested.pop("lifespan", None)
    if "lifespan" not in {*suggested, *table.columns}:
        suggested.pop("id", None)
        suggested.pop("sex", None)


def finish(rows: pd.DataFrame, check: Checker) -> None:
    check_ages_are_set(rows, check)
    rows["cohort"] = rows["cohort"].fillna("")
    check_recruits(rows, check)
    first_source = rows["source"].iloc[0]
    key, is_individual = ["population", "cohort"], rows["lifespan"].notna()
    followed = numbers_alive(rows[is_individual], set(rows.loc[~is_individual, "population"]), check)
    rows = rows[~is_individual]
    rows = check.unrepeated(rows, [*key, "age"], rows["alive"].notna() | rows["lx"].isna())
    if len(followed):
        rows = pd.concat([rows, followed], ignore_index=True) if len(rows) else followed
    if rows.empty:
        refuse("no-rows", "has only males, and a life table is that of females.", check.sources[first_source].place())
    rows = rows.sort_values([*key, "age"], kind="stable")
    given = rows.groupby(key)[["alive", "lx", "deaths"]].transform("count") > 0
    rows["basis"] = np.where(given["alive"], "alive", np.where(given["lx"], "lx", "deaths"))
    rows["number"] = np.select([given["alive"], given["lx"]], [rows["alive"], rows["lx"]], rows["deaths"])
    # Ages that a cohort has yet to reach may be listed already, but a hole in the middle is a fault.
    reached = rows["number"].notna().iloc[::-1].groupby([rows[part] for part in key]).cummax()[rows.index]
    rows = check.without(rows, ~reached, "not yet counted")
    for basis, ages in rows.groupby("basis"):
        check.flag(
            ages[ages["number"].isna()], "bad-value", str(basis), "The cell is blank. Fill it in, with 0 if it is 0."
        )
        if basis != "deaths":
            _check_cohort_falls(ages[ages["number"].notna()], str(basis), check)
    _check_death_rates(rows, check)
    by_lx = rows["basis"] == "lx"
    mixed = by_lx & ~by_lx.groupby(rows["population"]).transform("all")
    check.flag(
        rows[mixed].head(1), "bad-value", "lx", "cannot be pooled with cohorts given as numbers. Use one or the other."
    )
    advice = 'needs the numbers alive. If these are births per female, set columns = { mx = "..." }.'
    check.flag(rows[by_lx & (rows["births"] > 0) & rows["mx"].isna()].head(1), "bad-value", "births", advice)
    rows = _from_birth(_fill_blank_fecundity(rows, check))
    if not check.findings.error_count:
        rows = on_one_axis(rows, check)
    rows["step"] = rows.groupby("population")["age"].transform(_step)
    check.keep(rows)


def _check_death_rates(rows: pd.DataFrame, check: Checker) -> None:
    """To a demographer, m(x) is the deaths per year lived."""
    cohorts = rows[rows["basis"] != "deaths"].groupby(["population", "cohort"])
    later, width = cohorts["number"].shift(-1), cohorts["age"].shift(-1) - cohorts["age"].shift(0)
    implied = (2 * (rows["number"] - later) / (rows["number"] + later) / width).where(later > 0)
    is_alike = ((rows["mx"] / implied - 1).abs() < 0.2).where(implied.notna() & rows["mx"].notna()).astype(float)
    for number, matches in is_alike.dropna().groupby(rows["source"]):
        source = check.sources[int(str(number))]
        if len(matches) > 2 and matches.mean() > 0.8 and "mx" not in source.table.columns:
            header = quoted(source.header_of("mx"))
            message = (
                "matches the deaths at each age, so it is a death rate, and not births. Under [[tables]], "
                f"set ignore = [{header}]. If it truly is daughters per female, set columns = {{ mx = {header} }}."
            )
            check.findings.add("setting-needed", message, source.place(None, "mx"))


def _from_birth(rows: pd.DataFrame) -> pd.DataFrame:
    """An l(x) that starts below 1 at a later age implies l(0) = 1."""
    firsts = rows.drop_duplicates(["population", "cohort"])
    late = firsts[(firsts["basis"] == "lx") & (firsts["age"] > 0) & (firsts["number"] < 1)]
    late = late[late["young"] == "births"]
    return pd.concat(
        [rows, late.assign(age=0.0, last_age=0.0, number=1.0, mx=late["mx"] * 0, deaths=np.nan)], ignore_index=True
    )


def _step(ages: pd.Series[float]) -> float:
    return np.nan if ages.nunique() < 2 else even_step(np.unique(ages)) or 0.0


def _check_cohort_falls(rows: pd.DataFrame, basis: str, check: Checker) -> None:
    key = ["population", "cohort"]
    ages = rows.groupby([*key, "age"], as_index=False).agg(
        number=("number", "sum"), source=("source", "last"), line=("line", "last")
    )
    ages["before"] = ages.groupby(key)["number"].shift()
    advice = "Mend it, or, if these are one year's counts by age, use a census table."
    if basis == "lx":
        advice = (
            'lx is the share of newborns still alive. For yearly survival, use kind = "rates" and a `survival` column.'
        )
    rise = "{0.number:.10g} is more than the {0.before:.10g} of the age before, but a cohort cannot grow. " + advice
    check.flag(ages[ages["number"] > ages["before"]], "cohort-rises", basis, rise.format)
    firsts = ages.drop_duplicates(key)
    if basis == "lx":
        is_radix = np.isin(firsts["number"], 10.0 ** np.arange(7)) | ((firsts["age"] > 0) & (firsts["number"] < 1))
        rescaled = "starts at {0.number:g}, not 1, so all were divided by it."
        check.flag(firsts[~is_radix], "lx-rescaled", "lx", rescaled.format)
    else:
        unmapped = firsts["source"].map(lambda number: "alive" not in check.sources[number].table.columns)
        shares = bool((ages["number"] % 1 > 0).any() and ages["number"].max() <= 1)
        advice = "Call it `lx` if it is survivorship, or `survival` if it is yearly survival."
        message = f"holds proportions, not numbers alive. {advice}"
        check.flag(firsts[unmapped & shares].head(1), "bad-value", "alive", message)


def _fill_blank_fecundity(rows: pd.DataFrame, check: Checker) -> pd.DataFrame:
    rows["births"] = rows["births"].where(rows["basis"] != "lx")
    either = rows["births"].fillna(rows["mx"])
    has_column = rows["source"].isin(check.having("mx", "births"))
    blank = either.isna() & has_column & either.notna().groupby(rows["population"]).transform("any")
    first_breeding = rows["age"].where(either > 0).groupby(rows["population"]).transform("min")
    later = rows["number"].iloc[::-1].groupby([rows["population"], rows["cohort"]]).cumsum()[rows.index]
    faulty = blank & (rows["age"] >= first_breeding) & (rows["number"].where(rows["basis"] != "deaths", later) > 0)
    for source, ages in check.by_source(rows[faulty]):
        role = "mx" if source.has("mx") else "births"
        advice = f'Fill it in, or, if a blank means none, set values = {{ {role} = {{ "" = 0 }} }}.'
        check.flag(ages, "blank-fecundity", role, f"The cell is blank at an age that may breed. {advice}")
    rows.loc[blank, "mx"] = 0.0
    return rows


def add_tallies(tally: Tallier) -> None:
    tally.run("cohort/tallies")
    if tally.db.has_table("cohort_lives"):
        tally.db.execute("insert into lives by name from cohort_lives")
