"""Projection with uncertain parameters, good and bad years, and individual chance."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.random import Generator, SeedSequence, default_rng

from birthpulse.model.arrays import Array, quantiles, ratio, tails
from birthpulse.model.cycle import Cycle, Rates, cells_per_draw, matrices
from birthpulse.project.chance import advance_by_chance, whole
from birthpulse.project.deterministic import TOO_MANY, advance
from birthpulse.project.management import Management
from birthpulse.project.plan import RiskPlan
from birthpulse.project.variation import Variation

_CELLS_AT_ONCE = 4_000_000
_BURN_IN, _RUN, _CHAINS = 200, 1_000, 400


@dataclass(frozen=True)
class World:
    """What varies in a stochastic projection. At most one of `years`, `parameters` and `variation` is set."""

    cycle: Cycle
    pooled: Rates
    individuals: bool = False
    years: Rates | None = None  # [year], of given matrices: one is drawn at each step
    parameters: Rates | None = None  # [replicate], of undated rates
    variation: Variation | None = None  # the joint fit's draws, which the replicates take in turn

    def of(self, replicates: Array) -> World:
        """For some of the replicates, each of which keeps its own draw."""
        variation = self.variation
        if variation and len(variation.walk) > 1:
            variation = variation.take(replicates % len(variation.walk))
        return replace(self, parameters=self.parameters and self.parameters.take(replicates), variation=variation)


Step = Callable[[Array, Array], Array]


def _stepper(world: World, management: Management, crowded: bool, weather: Generator, chance: Generator | None) -> Step:
    """A function from numbers [replicate, class] and each replicate's given year to the next step's, in place."""
    cycle, years = world.cycle, world.years or world.pooled.map(lambda rate: rate[None])
    count, is_plain = len(years.survival), not (world.parameters or world.variation or chance or crowded)
    if is_plain and count * cycle.size <= 200:
        # Only a few small matrices can occur: apply them all in one product, and keep each replicate's own.
        stacked = np.ascontiguousarray(np.add(*matrices(cycle, management.rates(years))).reshape(-1, cycle.size).T)

        def part(numbers: Array, drawn: Array, chunk: slice) -> Array:
            outcomes = (numbers @ stacked).reshape(-1, cycle.size)
            return np.asarray(outcomes.take(np.arange(0, len(outcomes), count) + drawn, axis=0))

        at_once = 48_000 // (count * cycle.size)  # small enough to stay in the cache
    else:

        @lru_cache(maxsize=1)  # every step asks for the same, unless there are several chunks
        def own_draws(first: int, count: int) -> Variation | None:
            every = world.variation
            return every and every.take((first + np.arange(count)) % len(every.walk))

        def part(numbers: Array, drawn: Array, chunk: slice) -> Array:
            unseen = None
            if variation := own_draws(chunk.start, len(drawn)):
                rates, unseen = variation.new_year(weather)
            else:
                rates = world.parameters.take(chunk) if world.parameters else years.take(drawn)
            rates = management.crowded(management.rates(rates), numbers) if crowded else management.rates(rates)
            numbers = advance_by_chance(cycle, rates, numbers, chance) if chance else advance(cycle, rates, numbers)
            if unseen is None or not unseen.any():
                return numbers
            numbers = numbers * np.exp(unseen)[:, None]
            return whole(numbers, chance) if chance else numbers

        at_once = max(1, _CELLS_AT_ONCE // cells_per_draw(cycle, world.pooled))

    def step(numbers: Array, drawn: Array) -> Array:
        for first in range(0, len(numbers), at_once):
            chunk = slice(first, first + at_once)
            numbers[chunk] = part(numbers[chunk], drawn[chunk], chunk)
        return numbers

    return step


@dataclass(frozen=True)
class Simulation:
    """Summaries by step. Replicates are kept at a few steps only, so memory does not grow with the steps."""

    totals: Array  # [step, (mean, median, lower, upper)]; NaN past TOO_MANY
    quasi_extinction: Array  # [step], cumulative, and on to the horizon
    lowest: Array  # [step]: the mean of each replicate's lowest total so far
    kept: dict[int, Array]  # by step: [replicate, (total, mature)]


def simulate(
    world: World,
    management: Management,
    start: Array,
    risk: RiskPlan,
    steps: int,
    level: float,
    seed: int | list[int],
    keep: Collection[int] = (),
    horizon: int = 0,
    before_step: Callable[[], None] = lambda: None,
) -> Simulation:
    """`start` is one for all, or draws that the replicates take in turn. Scenarios with one seed share years.

    From `steps` on to `horizon` only quasi-extinction is followed, so the replicates that have met it are let go.
    """
    replicates, counted = risk.replicates, risk.counted
    weather, luck = (default_rng(stream) for stream in SeedSequence(seed).spawn(2))
    step = _whole_step(world, management, weather, luck)
    numbers: Array = np.asfortranarray(np.resize(start.astype(float), (replicates, world.cycle.size)))
    totals, extinct, lowest = np.empty((steps + 1, 4)), np.empty(steps + 1), np.empty(steps + 1)
    gone, least = np.zeros(replicates, dtype=bool), np.full(replicates, np.inf)
    everyone, levels = np.ones(world.cycle.size), (0.5, *tails(level))
    burst, kept = False, {}
    for now in range(steps + 1):
        before_step()
        if now:
            numbers = step(numbers)
        elif world.individuals:
            numbers = whole(numbers, luck)
        total = numbers @ everyone
        if total.max() > TOO_MANY:
            burst = True
            numbers = numbers * (TOO_MANY / np.maximum(total, TOO_MANY))[:, None]
        gone |= (total if counted.all() else numbers @ counted) < risk.threshold
        np.minimum(least, total, out=least)
        totals[now] = np.nan if burst else total.mean(), *quantiles(total, levels)
        extinct[now], lowest[now] = np.count_nonzero(gone) / replicates, least.mean()
        if now in keep:
            kept[now] = np.column_stack([total, numbers @ risk.mature])
    later = []
    for _ in range(steps, horizon):
        before_step()
        if gone.any() and gone.mean() > 0.1:
            world, numbers, gone = world.of(np.flatnonzero(~gone)), np.asfortranarray(numbers[~gone]), gone[~gone]
            step = _whole_step(world, management, weather, luck)
        numbers = np.minimum(step(numbers), TOO_MANY) if len(numbers) else numbers
        gone |= numbers @ counted < risk.threshold
        later.append((replicates - np.count_nonzero(~gone)) / replicates)
    return Simulation(np.where(totals < TOO_MANY, totals, np.nan), np.append(extinct, later), lowest, kept)


def _whole_step(world: World, management: Management, weather: Generator, luck: Generator) -> Callable[[Array], Array]:
    """A year drawn, lived through, and followed by any removals."""
    step = _stepper(world, management, management.crowds_rates, weather, luck if world.individuals else None)

    def whole_step(numbers: Array) -> Array:
        years = weather.integers(len(world.years.survival) if world.years else 1, size=len(numbers))
        numbers = management.after_step(step(numbers, years))
        return whole(numbers, luck) if world.individuals and management.depends_on_size else numbers

    return whole_step


def log_growth(world: World, management: Management, reproducing: Array, years: Array, weather: Generator) -> Array:
    """Each chain's long-run growth in log size through `years` [step, chain], by the `reproducing` classes.

    The chains start near the stable structure, so that a short run will do.
    """
    step = _stepper(world, management, crowded=False, weather=weather, chance=None)
    matrix, start = np.add(*matrices(world.cycle, management.rates(world.pooled))), reproducing / reproducing.sum()
    for _ in range(_BURN_IN):
        following = matrix @ start * reproducing
        start = (start + ratio(following, following.sum(), 0.0)) / 2  # halfway, so that a repeating cycle settles too
    numbers: Array = np.asfortranarray(np.tile(ratio(start, start.sum(), 0.0), (years.shape[1], 1)))
    logs = np.zeros(years.shape[1])
    burn_in = len(years) // 6
    for now, drawn in enumerate(years):
        numbers = step(numbers, drawn) * reproducing
        total = numbers.sum(axis=1)
        numbers = ratio(numbers, total[:, None], 0.0)
        if now >= burn_in:
            with np.errstate(divide="ignore"):
                logs += np.log(total)
    return np.asarray(logs / (len(years) - burn_in))


def year_sequences(count: int, seed: int | list[int]) -> Array:
    """Random years [step, chain], in which each year occurs equally often overall, which removes most noise."""
    rng = default_rng(seed)
    years = np.arange((_BURN_IN + _RUN) * _CHAINS) % count
    return np.concatenate([rng.permutation(part) for part in np.split(years, [_BURN_IN * _CHAINS])]).reshape(
        -1, _CHAINS
    )
