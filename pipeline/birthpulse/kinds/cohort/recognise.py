"""Recognising a life table in a new file, and asking what it cannot say."""

from __future__ import annotations

from collections.abc import Iterator

from birthpulse.common.findings import counted
from birthpulse.common.words import plain
from birthpulse.read.profile import Profile
from birthpulse.starter.interview import Interview, Settings
from birthpulse.starter.reading import YOUNG_WORDS, Reading

_SAYS_ALIVE = "alive survivor surviving living sx nx ax"
_SAYS_SHOT = "shot harvest harvested culled bag"


def recognise(profile: Profile) -> Iterator[Reading]:
    reading = Reading("cohort", profile, "One age of a life table", _finish)
    age = reading.take("age", "age", lambda column: column.is_age)
    reading.take("lx", "lx survivorship", lambda column: column.is_count, unless="mx bx")
    reading.take("mx", "mx bx fecundity fertility", lambda column: column.is_count, unless="lx")
    reading.take("deaths", "dx death dying died dead skull carcass", lambda column: column.is_count, unless="rate")
    reading.take("births", YOUNG_WORDS, lambda column: column.is_count and not column.is_year, unless="per rate mean")
    alone = None if reading.has("lx", "deaths") else lambda column: column.is_count and not column.is_year
    reading.take("alive", _SAYS_ALIVE, lambda column: column.is_count, alone, unless="rate proportion probability")
    reading.take("cohort", "cohort")
    reading.take_context()
    is_dated = any(column.is_time for column in reading.free)
    if age and reading.has("alive", "lx", "deaths") and not is_dated:
        reading.merit += 0.5
        yield reading


def _finish(reading: Reading, interview: Interview) -> str:
    interview.needs.add("ages")
    alive, age = reading.roles.get("alive"), reading.roles["age"]
    if alive and not alive.says(_SAYS_ALIVE) and not reading.has("lx", "deaths"):
        options: dict[str, Settings] = {
            "How many of one group, followed from birth, reached each age": {},
            "How many died at each age (write `columns.deaths` for `columns.alive`)": {},
            'How many were counted or shot at one time (write kind = "census", counts_are = "sample", '
            "`columns.count` and `constants.year`)": {},
        }
        answer = interview.choose(
            "columns", f"What does {alive.shown} hold?", options, guess=2 * alive.says(_SAYS_SHOT)
        )
        if answer == 1:
            reading.roles["deaths"] = reading.roles.pop("alive")
        elif answer == 2:
            reading.kind, reading.roles["count"] = "census", reading.roles.pop("alive")
            reading.roles = {role: column for role, column in reading.roles.items() if role not in ("mx", "cohort")}
            interview.table.settings |= {"constants.year": 0, "counts_are": "sample"}
            interview.needs.add("timing")
        reading.guessed.discard("alive")
    if unit := next((word for word in ("month", "week", "day") if word in plain(age.header)), None):
        interview.model.settings["time_unit"] = unit
    return f"a life table of {counted(len(age.values), 'age')}{reading.places('for')}"
