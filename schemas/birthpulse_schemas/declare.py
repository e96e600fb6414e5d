"""The vocabulary in which columns and tables are declared."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    import pandas as pd

Type = Literal["string", "integer", "number", "boolean"]
_Label = Literal["name", "id", "class", "sex", "status", "flag", "fate", "ending", "history"]
Spelling = Literal[_Label, "year", "date", "month", "count", "rate", "measure"]
BLANK = "is blank; fill it in on every row"


@dataclass(frozen=True)
class Column:
    """One column. Validation, Parquet metadata, the data dictionary and the docs all come from this."""

    name: str
    type: Type
    description: str
    unit: str = ""
    minimum: float | None = None
    maximum: float | None = None
    choices: tuple[str, ...] = ()
    # Input columns only: how cells are typed, and the headers that mean this column.
    spelling: Spelling | None = None
    synonyms: tuple[str, ...] = ()
    fallbacks: tuple[str, ...] = ()  # headers that count only when nothing else fills the role


@dataclass(frozen=True)
class Rule:
    """A check on whole rows. `broken` is true where a row fails, and `column` is the one to point at."""

    column: str
    broken: Callable[[pd.DataFrame], pd.Series[bool]]
    message: str


@dataclass(frozen=True)
class Table:
    name: str
    grain: str  # what one row is
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    filled: tuple[str, ...] = ()  # columns that may never be blank
    needs: tuple[tuple[str, ...], ...] = ()  # a file must have one column of each group
    rules: tuple[Rule, ...] = field(default=(), repr=False)

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def __getitem__(self, name: str) -> Column:
        return self.columns[self.names.index(name)]
