"""What `aggregate` asks of a kind of table."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from birthpulse.aggregate.tallier import Tallier


@dataclass(frozen=True, kw_only=True)
class Aggregator:
    tally: Callable[[Tallier], object]  # adds to the tables of tallies.sql
    # Copies the rows that had been recorded by each year in the table `cuts`; see rewinding.py.
    rewind: Callable[[Tallier], object] = lambda tally: tally.run("rewind")
    rank: int  # where several tables give a rate, the lowest wins
    is_reported: bool = False  # whether it reports rates, so that a few ages never speak for the rest
