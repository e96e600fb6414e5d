"""What the drafting of a study asks of a kind of table."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from birthpulse.read.profile import Profile
from birthpulse.read.traits import Traits
from birthpulse.starter.interview import Interview
from birthpulse.starter.reading import Reading


@dataclass(frozen=True, kw_only=True)
class Recogniser:
    traits: Traits
    readings: Callable[[Profile], Iterable[Reading]]  # the ways in which a sheet could be of this kind
    # Asks what more must be known of the table in hand, once it turns out that the study has a harvest.
    beside_a_harvest: Callable[[Reading, Interview], None] = lambda *_: None
