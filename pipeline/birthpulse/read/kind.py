"""A kind of table: all that any step needs to know of it. The kinds themselves are declared in `kinds/`."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from birthpulse.study import settings
from birthpulse_schemas.declare import Rule, Table


def _nothing(*_: object) -> None:
    return None


@dataclass(frozen=True, kw_only=True, eq=False)
class Kind:
    """Its functions take the objects of later steps, which this module cannot import. Their comments name those."""

    table: Table  # its columns, key and row rules
    family: str  # the package of kinds/ whose `sql` folder holds its queries

    # Reading
    own_settings: tuple[str, ...] = ()  # those of settings.SPECIAL that it takes
    # Drops roles that headers suggest in error.
    settle: Callable[[dict[str, Any], settings.Table, settings.Model], None] | None = None
    as_wide: Callable[..., Any] = _nothing  # (row, roles, sheet, table, study) to a Layout, if it has that shape
    as_grid: Callable[..., Any] = _nothing  # (kind, sheet, table, study) likewise; tried where no header is found
    is_guessed: bool = True  # whether a table with no `kind` may be taken for one of this kind
    dated_by: str = "year"  # the role that a year in a file's name fills
    takes_only_stage: bool = False  # whether rows with no class are of the study's one stage
    keeps_blanks: bool = False  # whether a wide table's blank cells still give a record
    by_pattern: bool = False  # whether rows that differ only in their id are checked once, as one
    is_unmarked: bool = False  # whether it counts animals without telling them apart
    is_covariate: bool = False  # whether it only says what the others' populations met, in any year
    header_advice: str = ""
    seldom: tuple[str, ...] = ()  # roles that meet a need, but that are left to `header_advice` to mention

    # Checking, in this order
    derive: Callable[..., None] = _nothing  # (rows, Checker): adds the columns that its rules and queries need
    rules: Callable[..., Iterable[Rule]] = lambda _: ()  # (Checker): the row rules that depend on the study
    finish: Callable[..., None]  # (rows, Checker): checks rows against each other, and leaves them in DuckDB
    can_skip_rows: bool = True
    repeat_advice: str = ""  # what else the same key twice may mean

    # Tallying. Each function takes a Tallier.
    tally: Callable[..., object]  # adds to the tables of aggregate/tallies.sql
    # Copies the rows that had been recorded by each year of the track record; see aggregate/rewinding.py.
    rewind: Callable[..., object] = lambda tally: tally.copy_recorded(f"{tally.kind.name}_rows")
    rank: int  # where several tables give a rate, the lowest wins
    is_reported: bool = False  # whether it reports rates, so that a few ages never speak for the rest

    # Drafting a study
    readings: Callable[..., Iterable[Any]]  # (Profile): each Reading that a sheet could have, as one of this kind
    beside_a_harvest: Callable[..., None] = _nothing  # (Reading, Interview): asks what a harvest makes necessary

    # The report's appendix
    phrase: str  # in the methods: "Survival came from ..."
    assumption: str = ""
    reference: str = ""  # the work that the phrase cites

    @property
    def name(self) -> str:
        return self.table.name
