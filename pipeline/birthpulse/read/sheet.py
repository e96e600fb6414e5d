"""What every file format is reduced to: numbered rows of text."""

from __future__ import annotations

import datetime
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Any, Literal

from birthpulse.findings import Place
from birthpulse.kind import Kind

Row = tuple[int, list[str]]  # the line as an editor shows it, and its trimmed cells
HEAD_ROWS = 520  # enough for the largest grid
PADDING = " \t\r\n\u00a0\u200b\ufeff\u202f\u2009\x1a"


@dataclass(frozen=True)
class Bulk:
    """How DuckDB can read a large, plain table by itself, as text columns c0, c1 and so on."""

    select: Callable[[int, int], str]  # the query, given the header's line and width
    last_line: int
    is_padded: bool
    closing_blanks: int = 0  # empty lines after the last


@dataclass(frozen=True)
class Sheet:
    file: str
    rows: Callable[[], Iterator[Row]]
    name: str | None = None
    delimiter: str | None = None  # None where cells are typed, so that a point is always a decimal point
    bulk: Bulk | None = None
    merged: dict[tuple[int, int], str] = field(default_factory=dict)  # cells under a merged one, by line and column

    @cached_property
    def head(self) -> list[Row]:
        return list(islice((row for row in self.rows() if any(row[1])), HEAD_ROWS))

    def place(self, line: int | None = None, column: str | None = None) -> Place:
        return Place(self.file, self.name, line, column)


@dataclass
class Layout:
    """Where on a sheet the table is, and what its columns mean."""

    kind: Kind
    shape: Literal["long", "classes across", "years across", "grid"]
    header_line: int  # for a grid without a header, the line before its first row
    header: list[str]
    columns: dict[str, list[int]]
    across: list[int] = field(default_factory=list)  # the columns whose headers are classes or years
    constants: dict[str, str] = field(default_factory=dict)
    cells: Callable[..., Iterator[Row]] | None = None  # a grid's records, from its source, rows and findings

    def has(self, role: str) -> bool:
        return role in self.columns or role in self.constants


def cell_text(value: Any) -> str:
    """A typed cell as its owner would have typed it."""
    if isinstance(value, str):
        return value.strip(PADDING)
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(float(value)).removesuffix(".0")
    if isinstance(value, datetime.date):
        return f"{value.year:04d}-{value.month:02d}-{value.day:02d}"
    return "" if value is None else str(value)
