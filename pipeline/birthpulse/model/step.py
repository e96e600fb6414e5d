"""One year of a population. The fit of the past and every kind of future go through this function.

    n(t+1) = exp(g) · (U + F) n(t) + released − killed − removed + added

U (survival and moves) and F (births) are built from the year's rates, after management and density have acted on them.
g is the log of any growth that the rates do not explain. The hunt follows the births and the releases, so n is the
number after it. What a scenario removes or adds comes last, on top of all the rest.

The `Fates` say what becomes of the individuals: exactly what the rates expect, or each one's own chance.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from birthpulse.model.arrays import Array
from birthpulse.model.cycle import Cycle, Rates, column_rates
from birthpulse.model.management import Harvest, Management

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


class Year(NamedTuple):
    numbers: Array
    killed: Array | float  # in that year's hunt


def step(
    numbers: Array,
    cycle: Cycle,
    rates: Rates,
    *,
    management: Management | None = None,
    unexplained_growth: Array | None = None,
    released: Array | None = None,
    harvest: Harvest | None = None,
    fates: Fates = EXPECTED,
) -> Year:
    """From numbers [..., class] to those a year later. The rates are the same for all, or have the same batch axes."""
    if management:
        rates = management.crowded(management.rates(rates), numbers)
    survival, fertility = column_rates(cycle, rates)

    survivors = fates.survivors(numbers, survival)
    following = _one_age_older(survivors) if rates.moves is None else fates.moved(survivors, rates.moves)

    if rates.born_into is not None:
        following += fates.born(divided(fertility * numbers, rates.born_into))
    elif cycle.timing == "post":
        # The census follows the births, so only those that did survive can be the mothers of its newborns.
        mothers = np.where(cycle.at_birth, following, numbers)
        following[..., 0] += fates.born((rates.fecundity * mothers).sum(axis=-1))
    else:
        following[..., 0] += fates.born((fertility * numbers).sum(axis=-1))

    if unexplained_growth is not None:
        following = fates.rounded(following * np.exp(unexplained_growth)[..., None])
    if released is not None:
        following = following + released
    killed: Array | float = 0.0
    if harvest:
        killed = np.minimum(fates.rounded(harvest.killed(following)), following)
        following = following - killed
    if management and management.depends_on_size:
        following = fates.rounded(management.after_step(following))
    return Year(following, killed)


def _one_age_older(survivors: Array) -> Array:
    """The last class keeps its own survivors."""
    older = np.zeros_like(survivors)
    older[..., 1:] = survivors[..., :-1]
    older[..., -1] += survivors[..., -1]
    return older
