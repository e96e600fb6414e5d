"""What the drafting of a study asks of a kind of table."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from birthpulse.read.profile import Profile
from birthpulse.read.traits import Traits
from birthpulse.starter.reading import Reading


@dataclass(frozen=True, kw_only=True)
class Recogniser:
    traits: Traits
    readings: Callable[[Profile], Iterable[Reading]]  # the ways in which a sheet could be of this kind
