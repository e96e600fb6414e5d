"""Rates that vary from year to year about uncertain means.

    link(rate[k, t]) = mean[k] + year_sd[k] · z[k, t]      z[·, t] is standard normal, and correlated among the rates
    moves[·, j, t] ~ Dirichlet(concentration · mean moves[·, j])

An effect k is one measured rate, which several classes may share.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.random import Generator

from birthpulse.model.arrays import Array, inverse_link, link, mean_rate, of_draws, shares
from birthpulse.model.cycle import Rates

_CELLS_AT_ONCE = 4_000_000


@dataclass(frozen=True, kw_only=True)
class VaryingShares:
    """Where survivors go, or where recruits enter."""

    mean: Array  # [draw, to, from]
    concentration: Array  # [draw]: infinite where every year is the same

    @property
    def varies(self) -> bool:
        return bool(np.isfinite(self.concentration).any())

    def in_a_year(self, rng: Generator, seen: Array | float = 0.0) -> Array:
        """`seen` are the numbers that were seen to make each move in that year."""
        if not self.varies:
            return self.mean
        return shares(rng.standard_gamma(self.mean * self.concentration[:, None, None] + seen), self.mean)


@dataclass(frozen=True, kw_only=True)
class VaryingRates:
    pooled: Rates  # a rate that has no effect stays at this value
    effect_of: Array  # [survivals, then fecundities]: each one's effect, or -1
    is_chance: Array  # [effect]
    correlation_root: Array  # [effect, effect]: a square root of the correlation of z
    mean: Array  # [draw, effect], on the link scale
    year_sd: Array  # [draw, effect], likewise
    moves: VaryingShares | None
    born_into: VaryingShares | None

    def assemble(self, values: Array, shares_of: Callable[[VaryingShares], Array]) -> Rates:
        """Every class's rates, from each effect's value [draw, effect] and a rule for the moves and the recruits."""
        every = np.empty((len(values), len(self.effect_of)), order="F")
        every[:] = np.append(self.pooled.survival, self.pooled.fecundity)
        has_effect = self.effect_of >= 0
        every[:, has_effect] = values[:, self.effect_of[has_effect]]
        survival, fecundity = np.split(every, 2, axis=1)
        moves = shares_of(self.moves) if self.moves else None
        born_into = shares_of(self.born_into) if self.born_into else None
        if born_into is not None:  # recruits may have a single column, which serves every mother
            born_into = np.broadcast_to(born_into, (*born_into.shape[:-1], born_into.shape[-2]))
        return Rates(survival=survival, fecundity=fecundity, moves=moves, born_into=born_into)

    @cached_property
    def mean_rates(self) -> Rates:
        """Each draw's mean over the years."""
        return self.assemble(mean_rate(self.mean, self.year_sd, self.is_chance), lambda varying: varying.mean)

    @cached_property
    def varies(self) -> bool:
        return bool(self.year_sd.any()) or any(varying.varies for varying in (self.moves, self.born_into) if varying)

    def new_year(self, rng: Generator) -> Iterator[tuple[slice, Rates]]:
        """A year's rates, for as many draws at a time as memory allows."""
        if not self.varies:
            yield slice(None), self.mean_rates
            return
        at_once = max(1, _CELLS_AT_ONCE // (self.moves.mean[0].size if self.moves else len(self.effect_of)))
        for first in range(0, len(self.mean), at_once):
            draws = slice(first, first + at_once)
            part = self.take(draws)
            z = rng.standard_normal(part.mean.shape) @ self.correlation_root
            values = inverse_link(part.mean + part.year_sd * z, self.is_chance)
            yield draws, part.assemble(values, lambda varying: varying.in_a_year(rng))

    def shifted(self, shifts: Array) -> VaryingRates:
        """With so much [draw, effect] added to each mean, as by a year's weather."""
        return replace(self, mean=self.mean + shifts) if shifts.any() else self

    def take(self, draws: Array | slice) -> VaryingRates:
        return replace(self, mean=of_draws(self.mean, draws), year_sd=of_draws(self.year_sd, draws)).with_shares(
            lambda varying: VaryingShares(
                mean=of_draws(varying.mean, draws), concentration=of_draws(varying.concentration, draws)
            )
        )

    def with_shares(self, change: Callable[[VaryingShares], VaryingShares]) -> VaryingRates:
        moves, born_into = (change(varying) if varying else None for varying in (self.moves, self.born_into))
        return replace(self, moves=moves, born_into=born_into)

    def without_uncertainty(self) -> VaryingRates:
        """A single draw, in the middle of them all."""

        def middle(values: Array) -> Array:
            return np.asarray(np.median(values, axis=0, keepdims=True))

        return replace(self, mean=middle(self.mean), year_sd=middle(self.year_sd)).with_shares(
            lambda varying: VaryingShares(
                mean=varying.mean.mean(axis=0)[None], concentration=middle(varying.concentration)
            )
        )

    def without_years(self) -> VaryingRates:
        """Every year has the mean rates."""
        mean = link(mean_rate(self.mean, self.year_sd, self.is_chance), self.is_chance)
        return replace(self, mean=mean, year_sd=np.zeros_like(mean)).with_shares(
            lambda varying: replace(varying, concentration=np.full(len(varying.concentration), np.inf))
        )
