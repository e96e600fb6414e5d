"""What every file format is reduced to: numbered rows of text. A `Layout` says where among them the table is."""

from __future__ import annotations

import datetime
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from birthpulse.common.findings import Place
from birthpulse.model.arrays import Array
from birthpulse.read.kind import Kind

Row = tuple[int, list[str]]  # the line as an editor shows it, and its trimmed cells
Shape = Literal["long", "classes across", "sites across", "drivers across", "years across", "marked and found", "grid"]
HEAD_ROWS = 520  # enough for the largest grid
BLOCK_CELLS = 250_000
ACROSS = "across"  # the slot that says which part of a wide row a record is
PADDING = " \t\r\n\u00a0\u200b\ufeff\u202f\u2009\x1a"


@dataclass(frozen=True)
class Block:
    """Many rows at once, column by column. Every table is worked through in blocks, whatever its size or format."""

    lines: Array
    columns: list[pa.Array]  # of trimmed text, which is blank where a row ends early
    beyond: dict[int, list[str]] = field(default_factory=dict)  # by line, any filled cells past the last column

    @classmethod
    def of(cls, rows: Sequence[Row], width: int) -> Block:
        fitted = [cells if len(cells) == width else (cells + [""] * width)[:width] for _, cells in rows]
        columns = [pa.array([cells[number] for cells in fitted], pa.string()) for number in range(width)]
        beyond = {line: list(filter(None, cells[width:])) for line, cells in rows if any(cells[width:])}
        return cls(np.array([line for line, _ in rows], dtype=np.int64), columns, beyond)

    def __len__(self) -> int:
        return len(self.lines)

    def where(self, is_kept: Array) -> Block:
        if is_kept.all():
            return self
        mask = pa.array(is_kept)
        return Block(self.lines[is_kept], [column.filter(mask) for column in self.columns], self.beyond)

    def rows(self) -> Iterator[Row]:
        for line, *cells in zip(self.lines.tolist(), *(column.to_pylist() for column in self.columns), strict=True):
            yield line, cells + self.beyond.get(line, [])

    def is_overlong(self) -> Array:
        return np.isin(self.lines, list(self.beyond))


def in_blocks(rows: Iterator[Row], width: int) -> Iterator[Block]:
    while batch := list(islice(rows, math.ceil(BLOCK_CELLS / width))):
        yield Block.of(batch, width)


def passing(column: pa.Array, test: Callable[[str], bool]) -> Array:
    """Which cells pass a test. It is put to each distinct text once."""
    distinct = column.unique().to_pylist()
    passed = list(filter(test, distinct))
    if len(passed) in (0, len(distinct)):
        return np.full(len(column), bool(passed))
    return np.asarray(pc.is_in(column, pa.array(passed, pa.string())))


@dataclass(frozen=True)
class Sheet:
    file: str
    rows: Callable[[], Iterator[Row]]
    name: str | None = None
    delimiter: str | None = None  # None where cells are typed
    read_blocks: Callable[[int], Iterator[Block]] | None = None  # where a format has a faster way than row by row
    is_mark_file: bool = False  # its header is made up: a history, and the numbers that follow it
    merged: dict[tuple[int, int], str] = field(default_factory=dict)  # cells under a merged one, by line and column
    hidden: list[int] = field(default_factory=list)  # the lines that a spreadsheet does not show
    empty_results: list[tuple[int, int]] = field(default_factory=list)  # by line and column: perhaps uncalculated
    # From its header and its text: whether a cell such as 1.089 was text, in which the point may group thousands.
    is_text: Callable[[str, str], bool] = lambda header, text: True

    @cached_property
    def head(self) -> list[Row]:
        return list(islice((row for row in self.rows() if any(row[1])), HEAD_ROWS))

    def blocks(self, width: int) -> Iterator[Block]:
        """The same as `rows`, in this many columns."""
        return self.read_blocks(width) if self.read_blocks else in_blocks(self.rows(), width)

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

    kind: Kind
    shape: Shape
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
        return sorted({n for part in self.parts for numbers in part.columns.values() for n in numbers if n is not None})

    @cached_property
    def varying(self) -> dict[str, int]:
        """The roles that differ from part to part, with the number of cells in each."""
        labelled = {role: 1 for part in self.parts for role in part.labels}
        return labelled | {role: len(numbers) for part in self.parts for role, numbers in part.columns.items()}

    @property
    def widths(self) -> dict[str, int]:
        """Every role in a record, with its number of cells. A sum or a compound id has several."""
        return {role: len(numbers) for role, numbers in self.columns.items()} | self.varying

    @property
    def slots(self) -> list[str]:
        """The names of a record's cells. A role made of several columns has several."""
        names = [f"{role}_{term}" for role, width in self.widths.items() for term in range(width)]
        return [*names, ACROSS] if self.parts else names

    @property
    def read_columns(self) -> list[int]:
        """A long table's columns, slot by slot; or all that a wide one uses, each once."""
        shared = [number for numbers in self.columns.values() for number in numbers]
        return sorted({*shared, *self.across}) if self.parts else shared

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
