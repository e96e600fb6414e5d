"""One row for each rate that a row gives."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from birthpulse.aggregate.tallier import Tallier
from birthpulse.common.findings import counted, listed
from birthpulse.kinds.schedules.ages import check_recruits, check_wide_classes, widen_classes, young_of
from birthpulse.kinds.schedules.stages import lay_out_stages
from birthpulse.study.settings import Model, Table
from birthpulse.validate import repeats
from birthpulse.validate.checker import Checker, recode_blanks
from birthpulse.validate.classes import add_spans
from birthpulse_schemas.dtypes import TEXT


def derive(rows: pd.DataFrame, check: Checker) -> None:
    if year_starts := check.study.settings.model.year_starts:
        rows["year"] -= (rows["month"] < year_starts) & rows["year_is_biological"].isna()
    rows["survival"] = rows["survival"].fillna(1 - rows["mortality_rate"].clip(0, 1))
    rows["includes_hunt"] = check.by_row(
        lambda source: source.table.hunting == "included" and check.study.settings.has_harvest
    )
    add_spans(rows, check.study, has_ranges=True)
    rows["young"] = young_of(check)


def finish(rows: pd.DataFrame, check: Checker) -> None:
    """One row for each rate, since one table may give a class's survival and another its fecundity."""
    if check.study.timing != "pre":
        message = (
            'counts young at heel, which needs timing = "pre". '
            "If they were counted at birth, name young per female as `fecundity` in `columns`, or a number as `births`."
        )
        for role in ("young_at_heel", "young_per_mother"):
            check.needs_setting(rows[rows[role].notna()], role, message)
    check_recruits(rows, check)
    rows = rows[check.is_followed(rows)].copy()
    check_wide_classes(rows.dropna(subset=["survival", "survived", "died"], how="all"), check)
    widen_classes(rows, check)
    lay_out_stages(rows, check)
    rows["sex"] = rows["sex"].where(rows["sex"] == "male").astype(TEXT)  # any other rate is that of females
    rows["is_at_heel"] = rows["young_at_heel"].notna() | rows["young_per_mother"].notna()
    share = rows["share_breeding"]
    rows["scale"] *= share.where(rows["births"].notna()).fillna(1)
    of_litters = (rows["litter_size"] * share).mask(share == 0, 0)
    per_mother = rows["fecundity"].fillna(rows["young_per_mother"]).fillna(of_litters)
    error = rows["young_per_mother_se"].where(rows["is_at_heel"]).fillna(rows["fecundity_se"])
    at_risk = rows["at_risk"].fillna(rows["survived"] + rows["died"])
    survived = rows["survived"].fillna(at_risk - rows["died"]).fillna(at_risk * rows["survival"])
    births = rows["young_at_heel"].fillna(rows["births"]).fillna(rows["mothers"] * per_mother)
    _check_blank_young(rows[(rows["mothers"] > 0) & births.isna() & rows["month"].isna()], check)
    _check_blank_deaths(rows[(rows["at_risk"] > 0) & survived.isna()], check)
    parts = [
        rows.assign(
            rate="survival", trials=at_risk, events=survived, value=rows["survival"], se=rows["survival_se"], scale=1.0
        ),
        rows.assign(rate="fecundity", trials=rows["mothers"], events=births, value=per_mother, se=error),
    ]
    parts[1] = parts[1][parts[1]["sex"] != "male"]
    key = ["population", "year", "month", "first_age", "last_age", "sex", "includes_hunt"]
    if check.study.settings.has_harvest:
        _check_hunting(parts[0].dropna(subset=["events", "value"], how="all"), check)
    for number, part in enumerate(parts):
        part["trials"] = part["trials"].where(part["events"].notna())
        part = part[part["trials"].notna() | part["value"].notna()]
        stale = repeats.replaced(part, key, part["trials"].notna(), check.sources, check.findings)
        parts[number] = part.assign(is_replaced=part.index.isin(stale))
    both = pd.concat(parts)
    kept = both[~both["is_replaced"]].copy()
    check.withdraw(rows[~rows.index.isin(both.index)], "no rate given")
    check.withdraw(rows[rows.index.isin(both.index) & ~rows.index.isin(kept.index)], repeats.REPLACED)
    kept["young"] = kept["young"].mask(kept["is_at_heel"], "at_heel").where(kept["rate"] == "fecundity", "births")
    kept = kept.reset_index(drop=True)
    _check_months(kept, check)
    check.keep(kept)


def _check_hunting(survivals: pd.DataFrame, check: Checker) -> None:
    for source in check.sources_of(survivals):
        if source.table.hunting is None:
            message = (
                "gives survival, and the study has a harvest table, so the animals that were shot could be lost twice. "
                'Under [[tables]], set hunting = "included" if they count as deaths in this table, '
                'or hunting = "excluded" if it has natural deaths only.'
            )
            check.findings.add("setting-needed", message, source.place())


def _check_blank_young(rows: pd.DataFrame, check: Checker) -> None:
    """These rows have mothers but no young. A failed nest is often written so."""
    for source, blanks in check.by_source(rows):
        if role := next(filter(source.has, ("births", "young_at_heel")), None):
            seen = f"gives no number in {counted(len(blanks), 'row')} with mothers, which are left out of fecundity."
            remedy = (
                f"If they had no young, lambda is too high: set {recode_blanks(source, role, 0)} under [[tables]]. "
                'If it is not known, set confirmed = ["offspring-blank"] under [model].'
            )
            check.findings.add("offspring-blank", seen, source.place(int(blanks["line"].min()), role), remedy=remedy)


def _check_blank_deaths(rows: pd.DataFrame, check: Checker) -> None:
    """These rows have a number at risk but no outcome. A year with no deaths is often written so."""
    for source, blanks in check.by_source(rows):
        if source.has("died"):
            seen = (
                f"gives no number in {counted(len(blanks), 'row')} with some at risk, which are left out of survival."
            )
            remedy = f"If none died, survival is too low: set {recode_blanks(source, 'died', 0)} under [[tables]]."
            check.findings.add(
                "read-as", seen, source.place(int(blanks["line"].min()), "died"), severity="warning", remedy=remedy
            )


def _check_months(rows: pd.DataFrame, check: Checker) -> None:
    rows = rows.assign(lumped=np.minimum(rows["first_age"], check.study.stages.lumped_from))
    survival = rows[rows["rate"] == "survival"]
    is_male = survival["sex"] == "male"
    monthly = survival["month"].notna().groupby([survival["population"], survival["lumped"], is_male]).transform("any")
    message = "gives a year's survival for a class that other rows give by month. Use one or the other."
    check.flag(survival[monthly & survival["month"].isna()], "bad-value", None, message)
    born = rows[(rows["rate"] == "fecundity") & (rows["young"] == "births")]
    months = born.groupby(["population", "year", "first_age"], dropna=False)["month"].transform("nunique")
    message = (
        "gives births in several months of one year. Give the year's births on one row, and leave the others blank."
    )
    check.flag(born[months > 1].head(1), "bad-value", None, message)


def settle(suggested: dict[str, Any], table: Table, model: Model) -> None:
    """A litter size alone is not a fecundity, and is most likely there for the reader. A sex matters only with both."""
    if model.sexes == "females":
        suggested.pop("sex", None)
    if "share_breeding" not in {*suggested, *table.columns, *table.constants}:
        suggested.pop("litter_size", None)
    if "stage" not in {*suggested, *table.columns}:
        suggested.pop("duration", None)


def add_tallies(tally: Tallier) -> None:
    if not tally.study.stages.by_age:
        tally.run("moves")
    for population, years in tally.run("rates"):
        named = listed("an undated year" if year is None else f"{year:.0f}" for year in years)
        message = f"Monthly survival is left out for {named}: a month is missing, or has nobody at risk."
        tally.warn("incomplete-year", message, population)
