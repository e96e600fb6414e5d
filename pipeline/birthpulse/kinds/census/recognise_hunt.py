"""Asking, beside a harvest, when each count was taken and whom it includes."""

from __future__ import annotations

from birthpulse.starter.interview import Interview, Section, Settings
from birthpulse.starter.reading import Reading


def ask_beside_a_harvest(reading: Reading, interview: Interview) -> None:
    for entry in (interview.table, *interview.table.twins):
        if entry.settings["kind"] == "census":
            what = "count" if entry is interview.table else "estimate"
            _ask_when(what, reading, interview, entry)
            _ask_whom(reading, interview, entry)


def _ask_when(what: str, reading: Reading, interview: Interview, entry: Section) -> None:
    options: dict[str, Settings] = {
        "After the hunt of the year in its row": {"taken": "after-hunt"},
        "Before the hunt of the year in its row": {"taken": "before-hunt"},
        "In late winter or spring, after the hunt of the year before": {"taken": "after-hunt", "year_offset": -1},
    }
    year = reading.roles.get("year")
    if year and not all(text.isdecimal() for text in year.values):  # a date or a season says which year it belongs to
        options = {"After the hunt": {"taken": "after-hunt"}, "Before the hunt": {"taken": "before-hunt"}}
    interview.choose("taken", f"When was each {what} made?", options, within=entry)


def _ask_whom(reading: Reading, interview: Interview, entry: Section) -> None:
    is_told = any(key.startswith(("classes.", "constants.sex", "columns.sex")) for key in entry.supposed)
    if is_told or reading.has("sex"):
        if entry.supposed.get("constants.sex") == "unknown":
            interview.needs.add("both sexes")
        return
    options: dict[str, Settings] = {
        "All the animals, of both sexes": {"constants.sex": "unknown"},
        "Females only, the young among them": {"constants.sex": "female"},
        "Adult males only": {"constants.sex": "male", "constants.stage": "adult"},
    }
    answer = interview.choose("sex", "Whom do the counts include?", options, guess=0, within=entry)
    if answer == 0:
        interview.needs.add("both sexes")
    elif answer == 2:
        interview.stages.append("adult")
