"""A table of printed cells, for the terminal and the report alike."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from birthpulse.common.printing import NONE, amount, number, with_interval
from birthpulse.model.arrays import Array


class Column(NamedTuple):
    title: str
    cells: list[str]
    is_text: bool  # if so it is set to the left, and figures to the right


def words(title: str, cells: Iterable[object]) -> Column:
    return Column(title, list(map(str, cells)), is_text=True)


def figures(title: str, values: Iterable[Any], printed: Callable[..., str] = str, *options: object) -> Column:
    """Each cell is `printed(value, *options)`."""
    return Column(title, [printed(value, *options) for value in values], is_text=False)


def estimates(
    title: str, rows: pd.DataFrame, printed: Callable[..., str] = with_interval, *options: object, of: str = ""
) -> Column:
    """Each cell is `printed(estimate, lower, upper, *options)`: of the columns of those names, or else `of` a rate."""
    names = (of, f"{of}_lower", f"{of}_upper") if of else ("estimate", "lower", "upper")
    intervals = zip(*(rows[name] for name in names), strict=True)
    return Column(title, [printed(*interval, *options) for interval in intervals], is_text=False)


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]
    is_text: list[bool]

    @classmethod
    def of(cls, *columns: Column) -> Table:
        rows = zip(*(column.cells for column in columns), strict=True)
        return cls([column.title for column in columns], list(map(list, rows)), [column.is_text for column in columns])

    @classmethod
    def by_row(cls, header: Sequence[str], rows: Iterable[Sequence[str]], text: int = 1) -> Table:
        """For rows that are each of another kind. The first `text` columns hold words."""
        return cls(list(header), list(map(list, rows)), [place < text for place in range(len(header))])

    def tail(self, count: int) -> Table:
        return self._replace(rows=self.rows[-count:])

    def without_empty_columns(self) -> Table:
        columns = (
            Column(title, [row[place] for row in self.rows], self.is_text[place])
            for place, title in enumerate(self.header)
        )
        return Table.of(*(column for column in columns if set(column.cells) - {NONE, ""}))


def matrix(names: list[str], values: Array) -> Table:
    """From each column to each row."""
    columns = (
        figures(name, cells, lambda cell: number(cell) if cell else "0")
        for name, cells in zip(names, values.T, strict=True)
    )
    return Table.of(words("", names), *columns)


def life_table(life: pd.DataFrame, age_title: str, *rates: str) -> Table:
    """From rows of `life_table`. `rates` are those of its columns that stand between S(x) and e(x)."""
    titles = {"lx": "l(x)", "px": "p(x)", "mx": "m(x)", "lxmx": "l(x) m(x)"}
    return Table.of(
        words(age_title, (f"{row.age:g}+" if row.is_open else f"{row.age:g}" for row in life.itertuples())),
        figures("S(x)", life["Sx"], amount),
        *(figures(titles[rate], life[rate], number) for rate in rates),
        figures("e(x)", life["ex"], number, 2),
        figures("v(x)", life["vx"], number, 2),
    )
