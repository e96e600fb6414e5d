"""What every file format is reduced to: numbered rows of text."""

from __future__ import annotations

import datetime
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Any, Literal

from birthpulse.common.findings import Place
from birthpulse.read.traits import Traits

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
    unfit: frozenset[int] = frozenset()  # the columns that DuckDB would read otherwise


@dataclass(frozen=True)
class Sheet:
    file: str
    rows: Callable[[], Iterator[Row]]
    name: str | None = None
    delimiter: str | None = None  # None where cells are typed
    bulk: Bulk | None = None
    is_mark_file: bool = False  # its header is made up: a history, and the numbers that follow it
    merged: dict[tuple[int, int], str] = field(default_factory=dict)  # cells under a merged one, by line and column
    hidden: list[int] = field(default_factory=list)  # the lines that a spreadsheet does not show
    empty_results: list[tuple[int, int]] = field(default_factory=list)  # by line and column: perhaps uncalculated
    # From its header and its text: whether a cell such as 1.089 was text, in which the point may group thousands.
    is_text: Callable[[str, str], bool] = lambda header, text: True

    @cached_property
    def head(self) -> list[Row]:
        return list(islice((row for row in self.rows() if any(row[1])), HEAD_ROWS))

    def cells_below(self, line: int, number: int) -> list[str]:
        """One column's cells in the rows of `head` that follow this line."""
        return [cell_at(cells, number) for later, cells in self.head if later > line]

    def place(self, line: int | None = None, column: str | None = None) -> Place:
        return Place(self.file, self.name, line, column)


@dataclass(frozen=True)
class Part:
    """One of the records that each row of a wide table holds."""

    columns: dict[str, list[int | None]]  # None where this record lacks a column that the others have
    labels: dict[str, str]  # what its place says of it, such as its year or its class
    cuts: dict[str, str] = field(default_factory=dict)  # SQL on c0, c1 and so on, for a role that is not a whole cell
    group: int = 0  # parts of one group are records of the same individuals


@dataclass
class Layout:
    """Where on a sheet the table is, and what its columns mean."""

    kind: Traits
    shape: Literal[
        "long", "classes across", "sites across", "drivers across", "years across", "marked and found", "grid"
    ]
    header_line: int  # without a header, the line before the first row
    header: list[str]
    columns: dict[str, list[int]]  # those that speak for the whole row
    parts: list[Part] = field(default_factory=list)
    constants: dict[str, str] = field(default_factory=dict)
    cells: Callable[..., Iterator[Row]] | None = None  # a grid's records, from its source, rows and findings
    where: dict[str, int] = field(default_factory=dict)  # the columns that choose rows, as the study names them
    ignored: set[int] = field(default_factory=set)
    is_guessed: bool = False  # whether any other column might have been meant as a part

    @cached_property
    def across(self) -> list[int]:
        """The columns that the parts read."""
        return sorted({n for part in self.parts for own in part.columns.values() for n in own if n is not None})

    @cached_property
    def varying(self) -> dict[str, int]:
        """The roles that differ from part to part, with the number of cells in each."""
        labelled = {role: 1 for part in self.parts for role in part.labels}
        return labelled | {role: len(own) for part in self.parts for role, own in part.columns.items()}

    @property
    def widths(self) -> dict[str, int]:
        """Every role in a record, with its number of cells. A sum or a compound id has several."""
        return {role: len(numbers) for role, numbers in self.columns.items()} | self.varying

    def has(self, role: str) -> bool:
        return role in self.columns or role in self.constants or role in self.varying


def cell_at(cells: list[str], number: int) -> str:
    """Blank where the row ends before it."""
    return cells[number] if number < len(cells) else ""


def cell_text(value: Any) -> str:
    """A typed cell as its owner would have typed it."""
    if isinstance(value, str):
        return value.strip(PADDING)
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(float(value)).removesuffix(".0")
    if isinstance(value, datetime.date):
        return f"{value.year:04d}-{value.month:02d}-{value.day:02d}"
    return "" if value is None else str(value)


def among_texts(cells: Iterable[Any]) -> Callable[[str, str], bool]:
    """A sheet's `is_text`, from its typed cells."""
    texts = {cell.strip(PADDING) for cell in cells if isinstance(cell, str) and "." in cell}
    return lambda header, text: "." not in text or text in texts
