"""One step in which whole individuals live, die and breed by chance."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from birthpulse.model.arrays import Array
from birthpulse.model.cycle import Cycle, Rates, column_rates
from birthpulse.project.deterministic import spread

_COUNTLESS = 1e14  # chance no longer shows in numbers this large, and the samplers would overflow


def whole(numbers: Array, rng: Generator) -> Array:
    """Round at random, so that the mean is kept."""
    floor = np.floor(numbers)
    return np.asarray(floor + (rng.random(numbers.shape) < numbers - floor))


def _countable(numbers: Array) -> tuple[Array, Array]:
    """Split into a part that is drawn by chance, and any excess, which takes its expected value."""
    part = np.minimum(numbers, _COUNTLESS)
    return part, numbers - part


def _poisson(mean: Array, rng: Generator) -> Array:
    part, excess = _countable(mean)
    return np.asarray(rng.poisson(part) + excess)


def _survivors(numbers: Array, survival: Array, rng: Generator) -> Array:
    part, excess = _countable(numbers)
    sure = np.floor(survival)  # counts can give a survival above 1
    return np.asarray(rng.binomial(part.astype(np.int64), survival - sure) + part * sure + excess * survival)


def advance_by_chance(cycle: Cycle, rates: Rates, numbers: Array, rng: Generator) -> Array:
    survival, fertility = column_rates(cycle, rates)
    survivors = _survivors(numbers, survival, rng)
    if rates.moves is None:
        following = spread(cycle, None, survivors)
    else:
        part, excess = _countable(survivors)
        following = spread(cycle, rates.moves, excess)
        for source in range(cycle.size):
            following += rng.multinomial(part[:, source].astype(np.int64), np.minimum(rates.moves[..., source], 1))
    if rates.born_into is not None:
        return np.asarray(following + _poisson(spread(cycle, rates.born_into, fertility * numbers), rng))
    if cycle.timing == "post":
        expected = rates.fecundity * np.where(cycle.at_birth, following, numbers)
    else:
        expected = fertility * numbers
    following[:, 0] += _poisson(expected.sum(axis=1), rng)
    return following
