"""All that the general steps ask of a kind of table. Each folder of kinds/ makes one of these."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from birthpulse_schemas.declare import Rule, Table

if TYPE_CHECKING:
    import pandas as pd

    from birthpulse.aggregate.tallier import Tallier
    from birthpulse.read.headers import Roles
    from birthpulse.read.profile import Profile
    from birthpulse.read.reading import Reading
    from birthpulse.read.sheet import Layout, Row, Sheet
    from birthpulse.study import settings
    from birthpulse.study.load import Study
    from birthpulse.validate.checker import Checker


def _nothing(*_: Any) -> Any:
    return ()


@dataclass(frozen=True, eq=False)
class Kind:
    table: Table
    finish: Callable[[pd.DataFrame, Checker], None]  # checks rows against each other, and leaves them in DuckDB
    tally: Callable[[Tallier], object]  # adds to the tables of aggregate/tallies.sql
    rank: int  # where several tables give a rate, the lowest wins
    phrase: str  # in the methods: "Survival came from ..."
    assumption: str = ""

    # Reading
    own_settings: tuple[str, ...] = ()  # those of settings.SPECIAL that it takes
    settle: Callable[[dict[str, Any], settings.Table], None] = _nothing  # drops roles that headers suggest in error
    as_wide: Callable[[Row, Roles, Sheet, settings.Table, Study], Layout | None] = _nothing
    keeps_blanks: bool = False  # whether a wide table's blank cells still give a record
    as_grid: Callable[[Kind, Sheet, settings.Table, Study], Layout | None] = _nothing  # where no header is found
    header_advice: str = ""
    seldom: tuple[str, ...] = ()  # roles that meet a need, but that are left to `header_advice` to mention
    dated_by: str = "year"  # the role that a year in a file's name fills
    takes_only_stage: bool = False  # whether rows with no class are of the study's one stage
    by_pattern: bool = False  # whether rows that differ only in their id are checked once, as one

    # Validating and aggregating
    derive: Callable[[pd.DataFrame, Checker], None] = _nothing  # adds the columns that its rules and queries need
    rules: Callable[[Checker], Iterable[Rule]] = _nothing  # those that depend on the study
    can_skip_rows: bool = True
    is_unmarked: bool = False  # whether it counts animals without telling them apart
    is_reported: bool = False  # whether it reports rates, so that a few ages never speak for the rest

    # Drafting a study
    recognise: Callable[[Profile], Iterable[Reading]] = _nothing  # the ways in which a sheet could be of this kind
    repeat_advice: str = ""  # what else the same key twice may mean

    @property
    def name(self) -> str:
        return self.table.name
