"""The plain facts about a kind of table that bear on how its rows are read and checked."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from birthpulse.study import settings
from birthpulse_schemas.declare import Table


@dataclass(frozen=True, kw_only=True, eq=False)
class Traits:
    table: Table  # its columns, key and row rules
    own_settings: tuple[str, ...] = ()  # those of settings.SPECIAL that it takes
    # Drops roles that headers suggest in error.
    settle: Callable[[dict[str, Any], settings.Table, settings.Model], None] | None = None
    is_guessed: bool = True  # whether a table with no `kind` may be taken for one of this kind
    dated_by: str = "year"  # the role that a year in a file's name fills
    takes_only_stage: bool = False  # whether rows with no class are of the study's one stage
    keeps_blanks: bool = False  # whether a wide table's blank cells still give a record
    by_pattern: bool = False  # whether rows that differ only in their id are checked once, as one
    can_skip_rows: bool = True
    is_unmarked: bool = False  # whether it counts animals without telling them apart
    is_covariate: bool = False  # whether it only says what the others' populations met, in any year

    # For messages
    header_advice: str = ""
    seldom: tuple[str, ...] = ()  # roles that meet a need, but that are left to `header_advice` to mention
    repeat_advice: str = ""  # what else the same key twice may mean

    @property
    def name(self) -> str:
        return self.table.name
