"""Recognising a register of births and deaths in a new file, and asking what it cannot say."""

from __future__ import annotations

import re
from collections.abc import Iterator

from birthpulse.common.findings import counted
from birthpulse.read.profile import Column, Profile, span_of
from birthpulse.starter.interview import Interview
from birthpulse.starter.questions import ask_of_endings
from birthpulse.starter.reading import Reading
from birthpulse.starter.words import DEATH_WORDS, ID_WORDS, OTHERS, PLACE_WORDS


def _is_time(column: Column) -> bool:
    return column.is_time or not column.values


def recognise(profile: Profile) -> Iterator[Reading]:
    reading = Reading("lifespans", profile, "one individual's whole life", _finish)
    birth = reading.take("birth", "birth born dob hatch hatched", lambda column: column.is_time, unless=OTHERS)
    reading.take("mother", "mother mom mum dam", lambda column: not column.is_time, unless="age")
    reading.take("entry", "entry entered first arrival", _is_time)
    reading.take("death", "death died dod dead", _is_time, lambda column: column.is_time, "last exit left seen")
    reading.take("exit", "exit censored left emigrated", _is_time)
    if reading.has("death") and not reading.roles["death"].says(DEATH_WORDS):
        reading.take("fate", "fate status event", lambda column: column.is_status, lambda column: column.is_status)
    reading.take_context()
    unless = f"{OTHERS} {PLACE_WORDS} species"
    name = reading.take("id", ID_WORDS, alone=lambda column: column.is_unique and not column.is_time, unless=unless)
    # Where ids repeat, a row is a year of a life and not the whole.
    if birth and name and (name.is_unique or not profile.repeats([name, reading.roles.get("population", name)])):
        reading.merit += 1
        yield reading


def _finish(reading: Reading, interview: Interview) -> str:
    roles = reading.roles
    interview.needs.add("ages")
    for column in (column for column in reading.free if column.is_time and column.says("last")):
        text = f"What is {column.shown}?"
        options = {"When it was last known to be alive; its fate is unknown": {"columns.exit": column.name}}
        options |= {} if reading.has("death") else {"The last year of its life": {"columns.death": column.name}}
        interview.choose("columns", text, options | {"Neither": {}}, guess=0)
    years = sorted({year for role in ("birth", "death") if role in roles for year in roles[role].years})
    if not reading.has("entry") and "years" not in interview.model.supposed:
        deaths = roles["death"].years if reading.has("death") else []
        example = f"{min(deaths or years, default=2000)} {max(years, default=2025)}"
        question = "From which year to which was every birth and every death recorded?"
        interview.enter("years", question, example, _years, within=interview.model)
    options = {
        "Yes: its head counts are the population's": {"counts_are": "complete"},
        "No, only some": {"counts_are": "sample"},
    }
    interview.choose("counts_are", "Is every individual of the population listed?", options)
    interview.table.has_dated_counts = True
    dead = f", {counted(roles['death'].values.total(), 'death')}" if reading.has("death") else ", with no deaths"
    if reading.has("fate"):
        interview.table.settings["columns.fate"] = roles["fate"].name
        dead = f", {ask_of_endings(roles['fate'], interview)}"
    return f"{counted(reading.profile.row_count, 'individual')}{reading.places('in')}{span_of(years)}{dead}"


def _years(text: str) -> list[int]:
    years = [int(year) for year in re.findall(r"\d+", text)]
    if len(years) != 2 or years[0] > years[1]:
        raise ValueError("Type the first year and the last, such as 2000 2025.")
    return years
