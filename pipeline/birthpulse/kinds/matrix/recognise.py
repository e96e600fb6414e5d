"""Recognising a finished matrix in a new file."""

from __future__ import annotations

from collections.abc import Iterator

from birthpulse.common.words import plain
from birthpulse.read.profile import Profile
from birthpulse.starter.interview import Interview
from birthpulse.starter.reading import Reading


def recognise(profile: Profile) -> Iterator[Reading]:
    cells = Reading("matrix", profile, "One cell of a projection matrix", lambda *_: "a matrix, cell by cell", merit=2)
    for role in ("from_class", "to_class", "value", "survival", "fertility", "year", "population"):
        cells.take(role)
    if cells.has("from_class") and cells.has("to_class"):
        yield cells
    side, *others = profile.columns
    across = [column for column in others if column.is_number or not column.values]
    labels = [
        column for column in profile.columns if set(map(plain, column.values)) == {plain(c.header) for c in across}
    ]
    is_square = all(column.is_number for column in others) and profile.row_count == len(others) + side.is_number
    if len(across) > 1 and (labels or is_square):
        gist = "One row of a projection matrix"
        yield Reading("matrix", profile, gist, _finish, 5 if labels else 0.9, used=set(profile.columns))


def _finish(reading: Reading, interview: Interview) -> str:
    if reading.merit < 1:
        interview.confirm("kind", "Is this square of numbers a projection matrix?")
    options = {
        "Each column is the class now, and each row the class a step later": {"rows_are": "to"},
        "Each row is the class now, and each column the class a step later": {"rows_are": "from"},
    }
    is_by_row = plain(reading.profile.columns[0].header) in ("fromto", "from")
    interview.choose("rows_are", "Which way round is the matrix?", options, guess=int(is_by_row))
    return "a projection matrix"
