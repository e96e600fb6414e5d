"""Recognising drivers, and a list of what was done where.

Drivers look just like counts, so only a word in a name or a header tells.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from pathlib import PurePath

from birthpulse.common.findings import listed, quoted
from birthpulse.common.words import says
from birthpulse.read.profile import Column, Profile, span_of
from birthpulse.starter.interview import Interview, Settings
from birthpulse.starter.reading import Reading
from birthpulse.starter.words import DRIVER_WORDS, stage_word

_SUBJECTS = "weather climate driver covariate environment environmental"
_OF_A_COUNT = "count counted population abundance census survival survived alive fecundity"  # as in "Winter count"
_OF_ANIMALS = f"{_OF_A_COUNT} estimate"
_MERIT_OF_DRIVERS = 4.0  # over that of the same sheet as a census
_ACTION_WORDS = """action management treatment intervention trapping fence fencing burn burning grazing restoration
    baiting treated managed"""
_MERIT_OF_ACTIONS = 3.0


def recognise_drivers(profile: Profile) -> Iterator[Reading]:
    reading = Reading(
        "drivers", profile, "the weather, or the like, in one year", _finish_drivers, merit=_MERIT_OF_DRIVERS
    )
    if not reading.take_year():
        return
    reading.take_context()
    reading.take("unit", fits=lambda column: column.names_sites, alone=lambda column: column.names_sites)
    if reading.take("driver", "driver variable covariate", lambda column: column.is_label):
        if reading.take("value", "value", lambda column: column.is_number):
            yield reading
        return
    sheet = profile.sheets[0]
    is_named = any(says(name, _SUBJECTS) for name in (sheet.name or "", PurePath(sheet.file).stem))
    numbers = [column for column in reading.free if column.is_number and column.header and not column.is_time]
    said = [column for column in numbers if column.says(DRIVER_WORDS) and not column.says(_OF_A_COUNT)]
    has_animals = any(own.says(_OF_ANIMALS) or stage_word(own.header) for own in numbers if own not in said)
    if numbers and not has_animals and (is_named or said == numbers):
        reading.used |= set(numbers)
        reading.merit += min(len(numbers), 3)
        reading.is_doubtful = not is_named
        reading.finish = partial(_finish_drivers, across=numbers)
        yield reading


def _finish_drivers(reading: Reading, interview: Interview, across: list[Column] | None = None) -> str:
    names = [column.header for column in across] if across else list(reading.roles["driver"].values)
    if across:
        interview.table.settings["drivers"] = names
    _ask_when_it_acts(interview)
    return f"the values of {listed(map(quoted, names))}{span_of(reading.roles['year'].years)}"


def _ask_when_it_acts(interview: Interview) -> None:
    options: dict[str, Settings] = {
        "After that year's count, as the winter that begins in 2020 follows the count of 2020": {},
        "Before that year's count, as the winter that ends in 2020 does": {"lag": -1},
    }
    interview.choose("lag", "When does the weather of each row come?", options, guess=0)
    interview.table.remarks.append(
        'They act on growth. For one rate, add acts_on = "survival" or "fecundity", and its `stages`.'
    )


def recognise_actions(profile: Profile) -> Iterator[Reading]:
    reading = Reading(
        "actions", profile, "a piece of management, from the year in which it began", _finish_actions, _MERIT_OF_ACTIONS
    )
    reading.take(
        "end",
        "end ended until stopped last finish finished completed removed",
        lambda column: column.is_time or not column.values,
    )
    if not reading.take("year", f"year start started began first built {_ACTION_WORDS}", lambda column: column.is_time):
        return
    reading.take("action", _ACTION_WORDS, lambda column: column.is_label)
    reading.take_context()
    reading.take("unit", fits=lambda column: column.names_sites, alone=lambda column: column.names_sites)
    has_records = any(own.is_number or own.is_status or own.says("id tag ring band") for own in reading.free)
    is_named = says(_subject(reading), _ACTION_WORDS)
    if (reading.has("action") and not has_records) or (is_named and not any(own.says("count") for own in reading.free)):
        reading.is_doubtful = has_records
        yield reading


def _subject(reading: Reading) -> str:
    """The header of its years, as in "Fence built"; or else the name of its sheet or its file."""
    sheet = reading.profile.sheets[0]
    names = (name for name in (reading.roles["year"].header, sheet.name) if name and says(name, _ACTION_WORDS))
    return next(names, PurePath(sheet.file).stem)


def _finish_actions(reading: Reading, interview: Interview) -> str:
    names = list(reading.roles["action"].values) if reading.has("action") else [_subject(reading)]
    if not reading.has("action"):
        interview.table.settings["constants.action"] = names[0]
    interview.table.remarks.append("Every site or population that has no row here counts as untreated.")
    return f"where and when there was {listed(map(quoted, names))}{span_of(reading.roles['year'].years)}"
