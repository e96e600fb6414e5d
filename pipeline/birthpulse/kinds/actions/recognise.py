"""Recognising a list of what was done where, and from when."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import PurePath

from birthpulse.common.findings import listed, quoted
from birthpulse.common.words import says
from birthpulse.read.profile import Profile, span_of
from birthpulse.starter.interview import Interview
from birthpulse.starter.reading import Reading

_WORDS = """action management treatment intervention trapping fence fencing burn burning grazing restoration baiting
    treated managed"""
_MERIT = 3.0


def readings(profile: Profile) -> Iterator[Reading]:
    reading = Reading("actions", profile, "a piece of management, from the year in which it began", _finish, _MERIT)
    reading.take(
        "end",
        "end ended until stopped last finish finished completed removed",
        lambda column: column.is_time or not column.values,
    )
    if not reading.take("year", f"year start started began first built {_WORDS}", lambda column: column.is_time):
        return
    reading.take("action", _WORDS, lambda column: column.is_label)
    reading.take_context()
    reading.take("unit", fits=lambda column: column.names_sites, alone=lambda column: column.names_sites)
    has_records = any(own.is_number or own.is_status or own.says("id tag ring band") for own in reading.free)
    is_named = says(_subject(reading), _WORDS)
    if (reading.has("action") and not has_records) or (is_named and not any(own.says("count") for own in reading.free)):
        reading.is_doubtful = has_records
        yield reading


def _subject(reading: Reading) -> str:
    """The header of its years, as in "Fence built"; or else the name of its sheet or its file."""
    sheet = reading.profile.sheets[0]
    names = (name for name in (reading.roles["year"].header, sheet.name) if name and says(name, _WORDS))
    return next(names, PurePath(sheet.file).stem)


def _finish(reading: Reading, interview: Interview) -> str:
    names = list(reading.roles["action"].values) if reading.has("action") else [_subject(reading)]
    if not reading.has("action"):
        interview.table.settings["constants.action"] = names[0]
    interview.table.remarks.append("Every site or population that has no row here counts as untreated.")
    return f"where and when there was {listed(map(quoted, names))}{span_of(reading.roles['year'].years)}"
