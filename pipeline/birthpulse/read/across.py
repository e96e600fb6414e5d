"""Years written across the top of a sheet."""

from __future__ import annotations

from birthpulse.read.headers import role_of
from birthpulse.read.sheet import Row, Sheet
from birthpulse.read.spelling import YEAR_LABEL, in_full, is_missing, looks_numeric
from birthpulse_schemas.inputs import KINDS


def year_columns(row: Row, taken: set[int]) -> list[int]:
    """The free columns that a year heads, if there are several and this can be a header."""
    cells = row[1]
    years = [number for number, text in enumerate(cells) if number not in taken and YEAR_LABEL.fullmatch(text)]
    return years if len(years) > 1 and not any(map(looks_numeric, cells[: years[0]])) else []


def follows_individuals(row: Row, years: list[int], sheet: Sheet) -> bool:
    """Whether the rows under these years are individuals, by an id column or by holding nothing but 0 and 1."""
    below = {cells[n] for line, cells in sheet.head if line > row[0] for n in years if n < len(cells)}
    has_id = any(role_of(text, kind) == ("id", False) for text in row[1] for kind in KINDS)
    return has_id or {in_full(text).removesuffix(".0") for text in below if not is_missing(text)} <= {"0", "1"}
