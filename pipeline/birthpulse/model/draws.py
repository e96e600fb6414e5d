"""Numbers by draw, year and class. Every result about numbers, past or future, is read off these."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from birthpulse.model.arrays import Array, ratio

TOO_MANY = 1e200  # a total past this is reported as null, well before a float overflows


@dataclass(frozen=True, kw_only=True)
class Draws:
    """Each draw is one course that the population may have taken, or may take."""

    years: Array  # consecutive; steps from the start, where a projection has no dates
    numbers: Array  # [draw, year, class]; after the hunt, where there is one
    killed: Array | None = None  # likewise, in that year's hunt
    released: Array | None = None  # likewise, before that year's hunt

    def total(self, classes: Array | None = None) -> Array:
        """[draw, year]: the number in these classes, or in all."""
        if classes is None or classes.all():
            return np.asarray(self.numbers.sum(axis=-1))
        return np.asarray(self.numbers[..., classes].sum(axis=-1))

    def between(self, first: int, last: int) -> Draws:
        """Cut to a period, with both its ends."""
        kept = slice(np.searchsorted(self.years, first), np.searchsorted(self.years, last, side="right"))
        killed = None if self.killed is None else self.killed[:, kept]
        released = None if self.released is None else self.released[:, kept]
        return Draws(years=self.years[kept], numbers=self.numbers[:, kept], killed=killed, released=released)

    @property
    def before_hunt(self) -> Draws:
        return self if self.killed is None else Draws(years=self.years, numbers=self.numbers + self.killed)

    @property
    def before_transfers(self) -> Array:
        """[draw, year, class]: those that were born there or lived through the year, before its releases and hunt."""
        return self.before_hunt.numbers if self.released is None else self.before_hunt.numbers - self.released

    @property
    def natural_growth(self) -> Array:
        """[draw, step]: from after one hunt to just before the next, without the releases."""
        return ratio(self.before_transfers[:, 1:].sum(axis=-1), self.total()[:, :-1])

    @property
    def latest(self) -> Draws:
        return self.between(self.years[-1], self.years[-1])

    def log_change(self, first: int, last: int) -> Array:
        """[draw]: the change in the log of the total."""
        totals = self.between(first, last).total()
        return np.asarray(np.log(totals[:, -1]) - np.log(totals[:, 0]))


def summed(populations: Sequence[Draws], rng: Generator) -> Draws:
    """Independent populations as one, of a single class, in the years that all of them have.

    Every population is drawn from the same seed, so their draws go together by accident. Each one's are shuffled.
    """
    first, last = max(draws.years[0] for draws in populations), min(draws.years[-1] for draws in populations)
    count = min(len(draws.numbers) for draws in populations)
    totals = [rng.permutation(draws.between(first, last).total())[:count] for draws in populations]
    return Draws(years=np.arange(first, last + 1), numbers=np.sum(totals, axis=0)[..., None])


@dataclass(frozen=True, kw_only=True)
class Survey:
    """How a series of counts sees the population: count = share · (the number in `classes`) · exp(error)."""

    classes: Array  # [class]: those that it counts
    share: Array  # [draw]: 1 for the series that gives the numbers
    error_sd: Array  # [draw]: of the log of a further count
    is_before_hunt: bool = False

    def expected(self, draws: Draws) -> Array:
        """[draw, year]: what it would count with no error."""
        met = draws.before_hunt if self.is_before_hunt else draws
        return np.asarray(met.total(self.classes) * self.share[:, None])

    def observe(self, draws: Draws, rng: Generator) -> Array:
        """[draw, year]: what it might count."""
        expected = self.expected(draws)
        return np.asarray(expected * np.exp(self.error_sd[:, None] * rng.standard_normal(expected.shape)))
