"""The sum of populations that were analysed apart. They are taken to be independent of one another.

It starts in the first year that all of them have. It ends in the last year that any has, and one whose data end
sooner is carried on to that year by its forecast.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from birthpulse.model.arrays import Array
from birthpulse.model.draws import Draws, summed

MOST_CARRIED = 10  # years


@dataclass(frozen=True, kw_only=True)
class Member:
    """What is kept of a population once its draws have been added in."""

    name: str
    class_name: str  # of its leading rows in `abundance`
    unit: str
    years_with_evidence: Array
    observed: dict[int, float]  # by year
    latest: float  # its number in its own last year
    has_interval: bool
    is_whole: bool  # whether its numbers are of whole individuals


@dataclass(frozen=True, kw_only=True)
class Total:
    """Of one population, or of several."""

    members: list[Member]
    size: Draws  # through the past and on into the forecast, as far as every member's reaches
    count: Draws | None  # what the counts might find, in the years after the last with data

    @property
    def first_year(self) -> int:
        """The first that all the members have, and in which there were any."""
        return int(self.size.years[self.size.numbers[0, :, 0] > 0][0])

    @property
    def last_year(self) -> int:
        return int(max(member.years_with_evidence[-1] for member in self.members))

    @property
    def years_with_evidence(self) -> Array:
        """Those in which any member has some."""
        years = np.unique(np.concatenate([member.years_with_evidence for member in self.members]))
        return np.asarray(np.union1d(years[years >= self.first_year], self.first_year))

    def plus(self, other: Total, rng: Generator) -> Total:
        return Total(
            members=self.members + other.members,
            size=summed([self.size, other.size], rng),
            count=summed([self.count, other.count], rng) if self.count and other.count else None,
        )


def with_empty_years(size: Draws, zeros: Array) -> Draws:
    """Back to the years in which none were counted yet. From the last of those to its first, it rises evenly."""
    if not len(zeros):
        return size
    earlier = np.arange(zeros[0], size.years[0])
    rise = np.interp(earlier, [zeros[-1], size.years[0]], [0, 1])
    numbers = np.concatenate([size.numbers[:, :1] * rise[:, None], size.numbers], axis=1)
    return Draws(years=np.append(earlier, size.years), numbers=numbers)
