"""Recognising drivers. They look just like counts, so only a word in a name or a header tells."""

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
_MERIT = 4.0  # over that of the same sheet as a census


def readings(profile: Profile) -> Iterator[Reading]:
    reading = Reading("drivers", profile, "the weather, or the like, in one year", _finish, merit=_MERIT)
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
        reading.finish = partial(_finish, across=numbers)
        yield reading


def _finish(reading: Reading, interview: Interview, across: list[Column] | None = None) -> str:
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
