"""Recognising a finished matrix in a new file."""

from __future__ import annotations

import re
from collections.abc import Iterator

from birthpulse.common.words import plain
from birthpulse.read.profile import Column, Profile
from birthpulse.starter.interview import Interview
from birthpulse.starter.reading import Reading

_IN_ONE_ROW = (
    "birthpulse reads a matrix as a square grid, or as one row for each cell, with the columns `from_class`, "
    "`to_class` and `value`, and any `year` and `population`. Lay it out in one of those ways, and draft again."
)
_MOVES = (
    "Lay it out with one row for each cell, under the headers `stage`, `fate` (the next stage, or dead) and `freq`, "
    "and draft again. If it is a finished matrix, keep only its square of stages."
)
_CELL = re.compile(r"[A-Za-z]{1,3}[\W_]?([1-9])[\W_]?([1-9])\W?")
_BRACKETED = re.compile(r"\[[\d.]+([ ;,]+[\d.]+){3,}\]")


def _holds_a_matrix_a_row(columns: list[Column]) -> bool:
    """Its headers are cells such as a11 and a21, or one column holds every number between brackets."""
    found = (_CELL.fullmatch(column.header) for column in columns)
    places = {int(cell[1] + cell[2]) for cell in found if cell}
    # Years would run on, with no leap from one row of the matrix to the next.
    is_in_cells = len(places) > 2 and 21 in places and 19 not in places and bool(places & {11, 12, 13, 32})
    return is_in_cells or any(column.mostly(_BRACKETED.fullmatch) for column in columns)


def _counts_moves(side: Column, across: list[Column]) -> bool:
    """The stages down the side stand across the top too, beside a column such as Dead or Total."""
    stages, headers = set(map(plain, side.values)), {plain(column.header) for column in across}
    return not side.is_number and len(stages & headers) > max(1, len(stages) / 2)


def recognise(profile: Profile) -> Iterator[Reading]:
    cells = Reading("matrix", profile, "one cell of a projection matrix", lambda *_: "a matrix, cell by cell", merit=2)
    for role in ("from_class", "to_class", "value", "survival", "fertility", "year", "population"):
        cells.take(role)
    if cells.has("from_class") and cells.has("to_class"):
        yield cells
    if _holds_a_matrix_a_row(profile.columns):
        yield Reading("matrix", profile, "a whole projection matrix", _finish, merit=10, objection=_IN_ONE_ROW)
    side, *others = profile.columns
    across = [column for column in others if column.is_number or not column.values]
    labels = [
        column for column in profile.columns if set(map(plain, column.values)) == {plain(c.header) for c in across}
    ]
    if not labels and _counts_moves(side, across):
        yield Reading(
            "matrix", profile, "a stage, with where its individuals went", _finish, merit=10, objection=_MOVES
        )
    is_square = all(column.is_number for column in others) and profile.row_count == len(others) + side.is_number
    if len(across) > 1 and (labels or is_square):
        gist = "one row of a projection matrix"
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
