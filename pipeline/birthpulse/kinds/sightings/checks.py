"""What a sighting's cells mean together, and what the study must say for them to be read."""

from __future__ import annotations

import numpy as np
import pandas as pd

from birthpulse.findings import quoted
from birthpulse.read.ledger import Source
from birthpulse.study.load import Study
from birthpulse.validate import classes, study_rules
from birthpulse.validate.checker import Checker
from birthpulse_schemas.declare import Rule


def derive(rows: pd.DataFrame, check: Checker) -> None:
    rows["dead"] = (rows["status"] == "dead") | rows["found_dead"].notna()
    rows["has_outcome"] = rows["source"].isin(check.having("survived", "fate"))
    rows["absent_is_dead"] = check.by_row(lambda source: source.table.absent == "dead")
    rows["implied_age"] = rows["year"] - rows["birth_year"] + check.by_row(lambda source: source.table.age_offset)
    rows["age"] = rows["age"].fillna(rows["implied_age"])
    if sizes := check.study.settings.model.sizes:
        names = np.array([None, *sorted(sizes, key=sizes.__getitem__)])
        cut = names[np.searchsorted(sorted(sizes.values()), rows["size"].fillna(-1), side="right")]
        rows["stage"] = rows["stage"].where(rows["stage"].notna(), pd.Series(cut, rows.index, dtype=object))
    classes.add_spans(rows, check.study)
    classes.at_a_census(rows, check.study)


def rules(check: Checker) -> list[Rule]:
    has_sizes = bool(check.study.settings.model.sizes)
    return [
        study_rules.whole_ages(check.study),
        Rule(
            "age", lambda t: (t["age_end"] - t["age"] > 1) & (t["age_end"] < np.inf), "is a range; give one age, or 2+"
        ),
        Rule(
            "size",
            lambda t: t["size"].notna() & t["stage"].isna() & has_sizes,
            "is below the smallest class in `sizes`; mend one",
        ),
        Rule(
            "birth_year",
            lambda t: ((t["implied_age"] - t["age"]).abs() > 0) & t["age_end"].isna() & ~t["dead"],
            "does not fit the row's age and year; mend one, or set age_offset",
        ),
    ]


def check_settings(rows: pd.DataFrame, check: Checker) -> None:
    study_rules.check_timing(rows.assign(first_age=rows["first_age"].mask(rows["dead"])), check)
    if check.study.timing == "flow":
        message = 'counts recruits, which needs timing = "pre" or "post".'
        check.needs_setting(rows[rows["recruits"].notna()], "recruits", message)
    for source in check.sources_of(rows):
        if fault := _fault(source, check.study):
            check.findings.add("setting-needed", fault, source.place())


def _fault(source: Source, study: Study) -> str | None:
    is_staged = source.has("stage") or (source.has("size") and study.settings.model.sizes)
    if not (is_staged or source.has("age") or source.has("birth_year")):
        if source.has("size"):
            example = "sizes = { small = 0, large = 10 }"
            return f"has sizes but no classes. Under [model], give their lower bounds, as in {example}."
        return 'needs an `age`, `birth_year`, `stage` or `size` column, or constants = { stage = "adult" }.'
    if not (study.stages.by_age or is_staged or source.has("age")):
        return study_rules.NEEDS_AGES
    if source.has("offspring") and source.has("recruits"):
        return f"has both {quoted(source.header_of('offspring'))} and {quoted(source.header_of('recruits'))}. Keep one."
    can_say_dead = any(map(source.has, ("status", "stage", "age", "size", "survived", "fate")))
    if source.table.absent == "unknown" and not can_say_dead:
        return 'has no way to record a death, which absent = "unknown" needs. Add a `status` or `fate` column.'
    return None
