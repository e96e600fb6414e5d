"""Rates that vary from year to year about uncertain means, and whatever else moves the population."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.random import Generator

from birthpulse.model.arrays import Array, shares
from birthpulse.model.cycle import Rates

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)


def natural(effects: Array, is_chance: Array) -> Array:
    """From the logit scale for a chance, and from the log scale for any other rate."""
    odds = np.exp(np.minimum(effects, 30))
    return np.asarray(odds / (1 + odds * is_chance))


def mean_rate(centre: Array, spread: Array, is_chance: Array) -> Array:
    """The mean of a rate that is normal on its own scale."""
    nodes = _NODES.reshape(-1, *[1] * centre.ndim)
    return np.tensordot(_WEIGHTS / _WEIGHTS.sum(), natural(centre + spread * nodes, is_chance), 1)


@dataclass(frozen=True)
class Shares:
    """Where survivors go, or where recruits enter. Each year's are Dirichlet about the mean."""

    mean: Array  # [draw, to, from]
    steadiness: Array  # [draw]: the sample whose chance variation would equal that among years

    def year(self, rng: Generator, seen: Array | float = 0.0) -> Array:
        if np.isinf(self.steadiness).all():
            return self.mean
        return shares(rng.standard_gamma(self.mean * self.steadiness[:, None, None] + seen), self.mean)


@dataclass(frozen=True)
class Variation:
    """Draws along the first axis. An effect is one measured rate, which several classes may share."""

    pooled: Rates  # those of no effect stay at these values
    effect_of: Array  # [survivals, then fecundities]: each one's effect, or -1
    is_chance: Array  # [effect]
    together: Array  # [effect, effect]: a square root of the correlation of good and bad years
    centre: Array  # [draw, effect]
    spread: Array
    moves: Shares | None
    born_into: Shares | None
    drift: Array  # [draw]: the yearly change in log size that the rates miss
    walk: Array  # [draw]: its standard deviation among years

    def rates(self, values: Array, moves: Array | None, born_into: Array | None) -> Rates:
        # Column by column in memory, which is several times faster where there are few classes and many draws.
        every = np.empty((len(values), len(self.effect_of)), order="F")
        every[:] = np.append(self.pooled.survival, self.pooled.fecundity)
        every[:, self.effect_of >= 0] = values[:, self.effect_of[self.effect_of >= 0]]
        survival, fecundity = np.split(every, 2, axis=1)
        if born_into is not None:
            born_into = np.broadcast_to(born_into, (*born_into.shape[:-1], born_into.shape[-2]))
        return Rates(survival, fecundity, moves, born_into)

    @property
    def mean_rates(self) -> Rates:
        moves, born_into = (part.mean if part else None for part in (self.moves, self.born_into))
        return self.rates(mean_rate(self.centre, self.spread, self.is_chance), moves, born_into)

    def new_year(self, rng: Generator) -> tuple[Rates, Array]:
        """A year's rates in each draw, and the log of the further factor on its numbers."""
        rates = self._steady_rates or self._drawn_rates(rng)
        return rates, self.drift + self.walk * rng.standard_normal(len(self.walk))

    def _drawn_rates(self, rng: Generator) -> Rates:
        effects = self.centre + self.spread * (self.together.T @ rng.standard_normal(self.centre.shape).T).T
        moves, born_into = (part.year(rng) if part else None for part in (self.moves, self.born_into))
        return self.rates(natural(effects, self.is_chance), moves, born_into)

    @cached_property
    def _steady_rates(self) -> Rates | None:
        """Where no rate is dated, every year has the same, and there is nothing to draw."""
        parts = self.moves, self.born_into
        if self.spread.any() or any(part and np.isfinite(part.steadiness).any() for part in parts):
            return None
        return self.rates(natural(self.centre, self.is_chance), *(part.mean if part else None for part in parts))

    @property
    def has_years(self) -> bool:
        return bool(self.spread.any() or self.walk.any())

    def _map(self, change: Callable[[Array], Array]) -> Variation:
        moves, born_into = (p and Shares(change(p.mean), change(p.steadiness)) for p in (self.moves, self.born_into))
        centre, spread, drift, walk = map(change, (self.centre, self.spread, self.drift, self.walk))
        return replace(self, centre=centre, spread=spread, moves=moves, born_into=born_into, drift=drift, walk=walk)

    def take(self, draws: Array | slice) -> Variation:
        return self._map(lambda values: np.asfortranarray(values[draws]))

    def without_doubt(self) -> Variation:
        """One draw, in the middle of them all."""
        typical = self._map(lambda values: np.sort(values, axis=0)[len(values) // 2][None])
        moves, born_into = (
            own and middle and replace(middle, mean=own.mean.mean(axis=0)[None])
            for own, middle in ((self.moves, typical.moves), (self.born_into, typical.born_into))
        )
        return replace(typical, moves=moves, born_into=born_into)

    def with_turnover(self, size: float) -> Variation:
        """For a single class with no measured rates: put part of the walk down to individual births and deaths.

        That part is at most the walk's median variance at `size`, and at most Poisson. Where a share s survives
        and 1 − s is born, each individual adds a variance of 1 − s².
        """
        each = min(float(np.median(self.walk)) ** 2 * size, 1.0)
        survival = np.sqrt([1 - each])
        walk = np.sqrt(np.maximum(self.walk**2 - each / size, 0))
        return replace(self, pooled=Rates(survival, 1 - survival), walk=walk)

    def without_years(self) -> Variation:
        mean = mean_rate(self.centre, self.spread, self.is_chance)
        moves, born_into = (p and replace(p, steadiness=p.steadiness * np.inf) for p in (self.moves, self.born_into))
        centre = np.log(mean / (1 - mean * self.is_chance))
        return replace(self, centre=centre, spread=0 * centre, moves=moves, born_into=born_into, walk=0 * self.walk)
