"""Asking whether the counts follow the effort, the method or the season, and not the population alone."""

from __future__ import annotations

from itertools import pairwise

from birthpulse.kinds.census.effort import is_effort, is_estimate, is_method
from birthpulse.read.profile import Column
from birthpulse.starter.interview import Interview
from birthpulse.starter.reading import Reading
from birthpulse.starter.words import REMARK_WORDS

_NO = "No (list it in `ignore`)"


def ask_of_effort(reading: Reading, interview: Interview) -> None:
    settings = interview.table.settings
    counts = reading.roles.get("count") or next(
        (c for c in reading.free if c.name == settings.get("columns.count")), None
    )
    for column in reading.free:
        if is_effort(column) and "columns.effort" not in settings and not (counts and is_estimate(counts)):
            options = {"Yes: divide the counts by it": {"columns.effort": column.name}, _NO: {}}
            answer = interview.choose("effort", f"Do the counts depend on {column.shown}?", options, guess=0)
        elif not (is_method(column) or _marks_eras(column, reading)):
            continue
        elif reading.has("unit") or reading.sites or "columns.unit" in settings:
            interview.confirm("method", f"Can the counts be compared, although {column.shown} changes?")
            continue
        else:
            options = {"Yes: give each its own level": {"columns.unit": column.name}, _NO: {}}
            question = f"Could the counts find a different share of the animals for each {column.shown}?"
            answer = interview.choose("method", question, options, guess=0)
        if answer:
            settings.setdefault("ignore", []).append(column.name)


def _marks_eras(column: Column, reading: Reading) -> bool:
    """Whether a label holds for a run of years and then gives way to another, as a season or an observer may."""
    if not (column.is_label and reading.has("year") and 1 < len(column.values) < 4) or column.says(REMARK_WORDS):
        return False
    rows = list(zip(column.cells, reading.roles["year"].by_year.cells, strict=True))
    eras = sorted(sorted({year for text, year in rows if text == label}) for label in column.values)
    return all(len(era) > 1 for era in eras) and all(earlier[-1] < later[0] for earlier, later in pairwise(eras))
