"""What the study's settings demand of a table, beyond its schema: of every kind, or of those that ask."""

from __future__ import annotations

import datetime

import numpy as np
import pandas as pd

from birthpulse.common import limits
from birthpulse.common.findings import counted
from birthpulse.study.load import Study
from birthpulse.validate.checker import Checker
from birthpulse_schemas.declare import BLANK, Rule

COUNTED_BIRTHS = ("births", "offspring", "recruits", "young_at_heel", "young_per_mother", "litter_size")
_STRAY_GAP = 10  # years
NEEDS_AGES = "goes by age, so each stage needs its first age, as in stages = { juvenile = 0, adult = 2 }."


def filled_in(role: str, sources: list[int], field: str | None = None) -> Rule:
    return Rule(role, lambda t: t[field or role].isna() & t["source"].isin(sources), BLANK)


def named_rules(check: Checker) -> list[Rule]:
    names = [role for role in ("population", "unit", "cohort") if role in check.kind.table.key]
    return [filled_in(role, check.having(role)) for role in names if check.having(role)]


def class_given(check: Checker) -> Rule:
    return filled_in("stage" if check.having("stage") else "age", check.having("age", "stage"), "first_age")


def whole_ages(study: Study) -> Rule:
    advice = "is not a whole age. Give the age reached at that year's pulse; age_offset = -0.5 shifts them all"
    return Rule("age", lambda t: (t["age"] % 1 > 0) & study.stages.by_age, advice)


def one_age() -> Rule:
    return Rule(
        "age", lambda t: (t["age_end"] - t["age"] > 1) & (t["age_end"] < np.inf), "is a range; give one age, or 2+"
    )


def _newborn(rows: pd.DataFrame, study: Study) -> pd.Series[bool]:
    return (rows["first_age"] == 0) & (study.stages.by_age or study.timing == "pre")


def check_timing(rows: pd.DataFrame, check: Checker) -> None:
    """For rows of living animals at a census."""
    if check.study.timing == "pre":
        advice = (
            "If these are last year's young, set age_offset = 1 under [[tables]] (or start the first stage at 1). "
            'If the census follows the births, set timing = "post".'
        )
        if check.study.settings.has_harvest:
            advice = 'Set timing = "post" under [model]. It fits a count at any time before the next births.'
        fault = 'is age 0, but under timing = "pre" the youngest at a census are about to turn 1.'
        check.needs_setting(rows[_newborn(rows, check.study)], "age", f"{fault} {advice}")
    if check.study.settings.model.timing is None:
        check.findings.add(
            "setting-needed",
            'needs the timing of the census. Under [model], set timing = "post" if it comes just after the births, '
            'or timing = "pre" if just before (or use --timing). Where offspring are fruits or seeds, it is "pre".',
            check.sources_of(rows)[0].place(),
        )


def check_ages_are_set(rows: pd.DataFrame, check: Checker) -> None:
    if not check.study.stages.by_age:
        for source in check.sources_of(rows):
            check.findings.add("setting-needed", NEEDS_AGES, source.place())


def check_births(rows: pd.DataFrame, check: Checker) -> None:
    if "first_age" in rows and check.study.timing in ("post", "pre"):
        for role in rows.columns.intersection(["mx", "fecundity", "births", "offspring"]):
            check.needs_setting(
                rows[_newborn(rows, check.study) & (rows[role] > 0)],
                role,
                "gives births at age 0, but newborns cannot breed at their own pulse. "
                "Date births by the mother's age at the pulse, "
                'or, only if newborns do breed within their first step, set timing = "flow". '
                "If the column is not of births at all, list it in `ignore`.",
            )
    unstated = [s for s in check.sources_of(rows) if s.table.births_are is None and any(map(s.has, COUNTED_BIRTHS))]
    for source in {id(source.table): source for source in reversed(unstated)}.values():
        check.findings.add(
            "births-assumed-daughters",
            "is taken to count daughters only.",
            source.place(None, next(filter(source.has, COUNTED_BIRTHS))),
            remedy="If it counts both sexes, growth is too high: "
            'set births_are = "young" under [[tables]]. To confirm it, set births_are = "daughters".',
        )


def check_early_young(young: pd.DataFrame, dates: pd.Series[float], role: str, check: Checker) -> None:
    """`dates` are in biological years. One born just before the pulse's month turns 1 within days."""
    early = young[dates[young.index] % 1 > 11 / 12]
    for row in early.drop_duplicates("source").itertuples():
        seen = (
            f"is in the month before `year_starts`, as in {counted(len(early), 'row')} in all. "
            "These young count as a year old from the first of the next month."
        )
        remedy = "If they are newborns, set `year_starts` a month earlier."
        check.findings.add("read-as", seen, check.place(row, role), severity="warning", remedy=remedy)


def not_far_ahead(check: Checker) -> list[Rule]:
    """A lone year far in the future is a slip. A run of them, as in a simulation, is not."""
    this_year = datetime.date.today().year

    def rule(role: str) -> Rule:
        def is_stray(rows: pd.DataFrame) -> pd.Series[bool]:
            years = np.unique(rows[role].dropna())
            after_a_gap = years[1:][(np.diff(years) > _STRAY_GAP) & (years[:-1] <= this_year + 1)]
            return (rows[role] > this_year + 1) & rows[role].isin(after_a_gap)

        return Rule(role, is_stray, "is in the future, and long after all the other years; mend it")

    return [rule(column.name) for column in check.kind.table.columns if column.spelling == "year"]


def check_year_offset(rows: pd.DataFrame, check: Checker) -> None:
    """A date or a season is put in its biological year as it is read, so an offset would move it a second time."""
    shifted = [source.number for source in check.sources if source.table.year_offset]
    for source in check.sources_of(rows[rows["source"].isin(shifted) & rows["year_is_biological"].notna()]):
        seen = "holds dates or seasons, which already count toward the biological year in which they fall."
        remedy = "`year_offset` moves them again. Take it out, unless you mean that."
        check.findings.add("read-as", seen, source.place(None, "year"), severity="warning", remedy=remedy)


def check_year_span(rows: pd.DataFrame, check: Checker) -> None:
    role = next((column.name for column in check.kind.table.columns if column.spelling in ("year", "date")), None)
    if role and rows[role].max() - rows[role].min() > limits.YEAR_SPAN:
        farthest = rows.loc[[(rows[role] - rows[role].median()).abs().idxmax()]]
        message = f"makes the study span more than {limits.YEAR_SPAN:,} years. Write every year in full."
        check.flag(farthest, "over-limit", role, f"{farthest[role].item():.0f} {message}")
