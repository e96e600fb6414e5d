"""Projection with uncertain parameters, good and bad years, and individual chance."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import SeedSequence, default_rng

from birthpulse.model.arrays import Array, quantiles, ratio, shares, tails
from birthpulse.model.cycle import Cycle, Rates, matrices
from birthpulse.project.chance import advance_by_chance, whole
from birthpulse.project.deterministic import TOO_MANY, advance
from birthpulse.project.management import Management
from birthpulse.project.plan import RiskPlan

_CELLS_AT_ONCE = 4_000_000
_BURN_IN, _RUN, _CHAINS = 200, 1_000, 400


@dataclass(frozen=True)
class World:
    """What varies in a stochastic projection."""

    cycle: Cycle
    pooled: Rates
    years: Rates  # [year]: one is drawn at each step. Just the pooled rates where years do not vary.
    parameters: Rates | None  # [replicate]
    most_survival: Array
    individuals: bool

    @cached_property
    def _deviations(self) -> Rates:
        years, pooled = self.years, self.pooled
        moves = None if years.moves is None or pooled.moves is None else ratio(years.moves, pooled.moves, 1.0)
        return Rates(years.survival - pooled.survival, ratio(years.fecundity, pooled.fecundity, 1.0), moves)

    def rates(self, years: Array, replicates: slice) -> Rates:
        """Each replicate's own parameters, varied as in the year that it drew."""
        if self.parameters is None:
            rates = self.years.map(lambda rate: rate.take(years, axis=0))
            survival, fecundity, moves = rates.survival, rates.fecundity, rates.moves
            return Rates(np.minimum(survival, self.most_survival), fecundity, moves, rates.born_into)
        own, year = self.parameters.take(replicates), self._deviations.take(years)
        moves = None if own.moves is None or year.moves is None else shares(own.moves * year.moves, own.moves)
        return Rates(
            np.clip(own.survival + year.survival, 0, self.most_survival),
            own.fecundity * year.fecundity,
            moves,
            own.born_into,
        )


Step = Callable[[Array, Array], Array]


def _stepper(world: World, management: Management, crowded: bool, chance: np.random.Generator | None) -> Step:
    """A function from numbers [replicate, class] and each replicate's year to the next step's, in place."""
    cycle, count = world.cycle, len(world.years.survival)
    if world.parameters is None and chance is None and not crowded and count * cycle.size <= 200:
        # Only a few small matrices can occur: apply them all in one product, and keep each replicate's own.
        fixed = np.add(*matrices(cycle, management.rates(world.rates(np.arange(count), slice(None)))))
        stacked = np.ascontiguousarray(fixed.reshape(-1, cycle.size).T)

        def part(numbers: Array, years: Array, chunk: slice) -> Array:
            outcomes = (numbers @ stacked).reshape(-1, cycle.size)
            return np.asarray(outcomes.take(np.arange(0, len(outcomes), count) + years, axis=0))

        at_once = 48_000 // (count * cycle.size)  # small enough to stay in the cache
    else:

        def part(numbers: Array, years: Array, chunk: slice) -> Array:
            rates = management.rates(world.rates(years, chunk))
            rates = management.crowded(rates, numbers) if crowded else rates
            return advance_by_chance(cycle, rates, numbers, chance) if chance else advance(cycle, rates, numbers)

        at_once = max(1, _CELLS_AT_ONCE // cycle.size ** (1 if world.pooled.moves is None else 2))

    def step(numbers: Array, years: Array) -> Array:
        for first in range(0, len(numbers), at_once):
            chunk = slice(first, first + at_once)
            numbers[chunk] = part(numbers[chunk], years[chunk], chunk)
        return numbers

    return step


@dataclass(frozen=True)
class Simulation:
    """Summaries by step. Replicates are not kept, so memory does not grow with the steps."""

    totals: Array  # [step, (mean, median, lower, upper)]; NaN past TOO_MANY
    quasi_extinction: Array  # [step], cumulative
    lowest: Array  # [step]: the mean of each replicate's lowest total so far


def simulate(
    world: World, management: Management, start: Array, risk: RiskPlan, steps: int, level: float, seed: int | list[int]
) -> Simulation:
    """The same seed gives every scenario the same sequence of years."""
    replicates, counted = risk.replicates, risk.counted
    weather, luck = (default_rng(stream) for stream in SeedSequence(seed).spawn(2))
    step = _stepper(world, management, management.crowds_rates, luck if world.individuals else None)
    numbers: Array = np.tile(start.astype(float), (replicates, 1))
    totals, extinct, lowest = np.empty((steps + 1, 4)), np.empty(steps + 1), np.empty(steps + 1)
    gone, least = np.zeros(replicates, dtype=bool), np.full(replicates, np.inf)
    everyone, levels = np.ones(len(start)), (0.5, *tails(level))
    burst = False
    for now in range(steps + 1):
        if now:
            years = weather.integers(len(world.years.survival), size=replicates)
            numbers = management.after_step(step(numbers, years))
        if world.individuals and (now == 0 or management.depends_on_size):
            numbers = whole(numbers, luck)
        total = numbers @ everyone
        if total.max() > TOO_MANY:
            burst = True
            numbers = numbers * (TOO_MANY / np.maximum(total, TOO_MANY))[:, None]
        gone |= (total if counted.all() else numbers @ counted) < risk.threshold
        np.minimum(least, total, out=least)
        totals[now] = np.nan if burst else total.mean(), *quantiles(total, levels)
        extinct[now], lowest[now] = np.count_nonzero(gone) / replicates, least.mean()
    return Simulation(np.where(totals < TOO_MANY, totals, np.nan), extinct, lowest)


def log_growth(world: World, management: Management, reproducing: Array, years: Array) -> Array:
    """Each chain's long-run growth in log size through `years` [step, chain], by the `reproducing` classes."""
    step = _stepper(world, management, crowded=False, chance=None)
    numbers, logs = np.tile(reproducing / reproducing.sum(), (years.shape[1], 1)), np.zeros(years.shape[1])
    for now, drawn in enumerate(years):
        numbers = step(numbers, drawn) * reproducing
        total = numbers.sum(axis=1)
        numbers = ratio(numbers, total[:, None], 0.0)
        if now >= _BURN_IN:
            with np.errstate(divide="ignore"):
                logs += np.log(total)
    return np.asarray(logs / (len(years) - _BURN_IN))


def year_sequences(count: int, seed: int | list[int]) -> Array:
    """Random years [step, chain], in which each year occurs equally often overall, which removes most noise."""
    rng = default_rng(seed)
    years = np.arange((_BURN_IN + _RUN) * _CHAINS) % count
    return np.concatenate([rng.permutation(part) for part in np.split(years, [_BURN_IN * _CHAINS])]).reshape(
        -1, _CHAINS
    )
