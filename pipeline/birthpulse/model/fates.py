"""What becomes of the individuals in a year: exactly what the rates expect, or each one's own chance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from birthpulse.model.arrays import Array

_COUNTLESS = 1e14  # chance no longer shows in numbers this large, and the samplers would overflow


class ExpectedFates:
    """Numbers are not whole, and every outcome is its mean."""

    def survivors(self, numbers: Array, survival: Array) -> Array:
        return np.asarray(numbers * survival)

    def moved(self, survivors: Array, moves: Array) -> Array:
        return divided(survivors, moves)

    def born(self, expected: Array) -> Array:
        return expected

    def rounded(self, numbers: Array) -> Array:
        return numbers


@dataclass(frozen=True)
class RandomFates:
    """Demographic stochasticity: survival is binomial, moves are multinomial, and births are Poisson."""

    rng: Generator

    def survivors(self, numbers: Array, survival: Array) -> Array:
        countable, excess = _split_off_excess(numbers)
        certain = np.floor(survival)  # counts can give a survival above 1
        by_chance = self.rng.binomial(countable.astype(np.int64), survival - certain)
        return np.asarray(by_chance + countable * certain + excess * survival)

    def moved(self, survivors: Array, moves: Array) -> Array:
        if moves.max(axis=-2).min() == 1:  # each class has only one way to go
            return divided(survivors, moves)
        countable, excess = _split_off_excess(survivors)
        arrived = divided(excess, moves)
        for origin in range(survivors.shape[-1]):
            arrived += self.rng.multinomial(countable[..., origin].astype(np.int64), np.minimum(moves[..., origin], 1))
        return arrived

    def born(self, expected: Array) -> Array:
        countable, excess = _split_off_excess(expected)
        return np.asarray(self.rng.poisson(countable) + excess)

    def rounded(self, numbers: Array) -> Array:
        """Up or down at random, so that the mean is kept."""
        floor = np.floor(numbers)
        return np.asarray(floor + (self.rng.random(numbers.shape) < numbers - floor))


Fates = ExpectedFates | RandomFates
EXPECTED = ExpectedFates()


def divided(numbers: Array, shares: Array) -> Array:
    """Each class's number, divided among the classes by `shares` [..., to, from]."""
    if shares.ndim == 2:
        return np.asarray((shares @ numbers.T).T if numbers.ndim < 3 else numbers @ shares.T)
    return np.asarray(np.einsum("...ij,...j->...i", shares, numbers))


def _split_off_excess(numbers: Array) -> tuple[Array, Array]:
    """The part that is drawn by chance, and any excess, which takes its expected value."""
    countable = np.minimum(numbers, _COUNTLESS)
    return countable, numbers - countable
