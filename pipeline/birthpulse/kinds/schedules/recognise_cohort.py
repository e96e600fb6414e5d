"""Recognising a life table in a new file, and asking what it cannot say."""

from __future__ import annotations

from collections.abc import Iterator

from birthpulse.common.findings import counted
from birthpulse.common.words import plain
from birthpulse.read.profile import Column, Profile
from birthpulse.starter.interview import Interview
from birthpulse.starter.reading import Reading
from birthpulse.starter.words import CHANCE_WORDS, YOUNG_WORDS

_SAYS_ALIVE = "alive survivor surviving living sx nx ax"


def recognise(profile: Profile) -> Iterator[Reading]:
    """A column of numbers that does not say what it counts may be the living or the dead."""
    reading = _read(profile, "one age of a life table, for a group that was followed from birth", "alive")
    if reading is None:
        return
    yield reading
    alive = reading.roles.get("alive")
    if alive and not alive.says(_SAYS_ALIVE) and not reading.has("lx", "deaths"):
        reading.is_doubtful = True
        if of_deaths := _read(profile, "the number that died at one age", "deaths"):
            of_deaths.merit = reading.merit - 0.1
            yield of_deaths


def _is_number(column: Column) -> bool:
    return column.is_count and not column.is_year


def _could_be_deaths(column: Column) -> bool:
    """Shares of a cohort add up to 1 at most, and chances of dying need not."""
    return column.is_count and (max(column.numbers) > 1 or sum(number for number in column.by_row if number > 0) < 1.01)


def _read(profile: Profile, gist: str, bare_numbers_are: str) -> Reading | None:
    reading = Reading("cohort", profile, gist, _finish, merit=0.5)
    age = reading.take("age", "age", lambda column: column.is_age)
    reading.take("lx", "lx survivorship", lambda column: column.is_count, unless="mx bx")
    reading.take("mx", "mx bx fecundity fertility", lambda column: column.is_count, unless="lx")
    reading.take("deaths", "dx death dying died dead skull carcass", _could_be_deaths, unless=CHANCE_WORDS)
    reading.take("births", YOUNG_WORDS, _is_number, unless="per rate mean")

    def is_whole(column: Column) -> bool:
        return (
            _is_number(column) and max(column.numbers) > 1 and not column.says("qx") and not reading.has("lx", "deaths")
        )

    alive = reading.take("alive", _SAYS_ALIVE, lambda column: column.is_count, is_whole, unless=CHANCE_WORDS)
    if alive and bare_numbers_are == "deaths":
        reading.roles["deaths"] = reading.roles.pop("alive")
    reading.take("cohort", "cohort")
    reading.take_context()
    years = [column for column in reading.free if column.is_time]
    if years and reading.has("lx") and not reading.has("cohort"):  # a life table for each year
        reading.give("cohort", {years.pop(0): 1})
    return reading if age and reading.has("alive", "lx", "deaths") and not years else None


def _finish(reading: Reading, interview: Interview) -> str:
    interview.needs.add("ages")
    age = reading.roles["age"]
    if unit := next((word for word in ("month", "week", "day") if word in plain(age.header)), None):
        interview.model.settings["time_unit"] = unit
    return f"a life table of {counted(len(age.values), 'age')}{reading.places('for')}"
