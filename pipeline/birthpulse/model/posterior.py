"""What is known of a population up to some year. A fit gives one of these, and a forecast starts from one."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from birthpulse.model.arrays import Array, filled, of_draws
from birthpulse.model.cycle import Cycle, Rates
from birthpulse.model.draws import Draws
from birthpulse.model.management import Harvest
from birthpulse.model.varying_rates import VaryingRates


@dataclass(frozen=True, kw_only=True)
class Drivers:
    """What drivers and actions will do to the years to come. An action is a driver whose value is 0 or 1.

    A value x is standardised, and is 0 where things stand: at a driver's mean, and at an action's last state.
    """

    names: tuple[str | None, ...]  # by which a scenario holds each, in lower case; None for an action
    centre: Array  # [driver]: x = (value − centre) / scale
    scale: Array
    first_year: int
    recorded: Array  # [year, driver]: x, or NaN. The last year stands for all the later ones.
    past: Array  # [year, driver]: the x of the years that were fitted
    of_growth: Array  # [draw, driver]: the change in log growth for each unit of x
    of_rates: Array  # [draw, effect, driver]: likewise, on each rate's own scale

    def known_in(self, year: float, held: Mapping[str, float]) -> Array:
        """[driver]: x as a scenario holds it, or else as it is on record; otherwise NaN."""
        recorded = self.recorded[int(np.clip(year - self.first_year, 0, len(self.recorded) - 1))]
        values = np.array([held.get(name, np.nan) if name else np.nan for name in self.names])
        return filled((values - self.centre) / self.scale, recorded)

    def in_year(self, year: float, held: Mapping[str, float], rng: Generator) -> Array:
        """[draw, driver]. Those that are not known come from one past year, so that they go together as they did."""
        return filled(self.known_in(year, held), self.past[rng.integers(len(self.past), size=len(self.of_growth))])

    def on_growth(self, x: Array) -> Array:
        """[draw]"""
        return np.asarray((self.of_growth * x).sum(axis=-1))

    def on_rates(self, x: Array) -> Array:
        """[draw, effect]"""
        return np.asarray((self.of_rates * x[..., None, :]).sum(axis=-1))

    def take(self, draws: Array) -> Drivers:
        return replace(self, of_growth=of_draws(self.of_growth, draws), of_rates=of_draws(self.of_rates, draws))

    def without_uncertainty(self) -> Drivers:
        of_growth, of_rates = (np.median(values, axis=0, keepdims=True) for values in (self.of_growth, self.of_rates))
        return replace(self, of_growth=of_growth, of_rates=of_rates)

    def without_years(self) -> Drivers:
        """A year that is not on record is a middling one."""
        return replace(self, past=np.zeros_like(self.past[:1]))


@dataclass(frozen=True, kw_only=True)
class SteadyRates:
    """The same in every year: one set for all draws, or each draw's own."""

    rates: Rates

    def new_year(self, rng: Generator) -> Iterator[tuple[slice, Rates]]:
        yield slice(None), self.rates

    def take(self, draws: Array) -> SteadyRates:
        if self.rates.survival.ndim == 1:
            return self
        return SteadyRates(rates=self.rates.map(lambda rate: of_draws(rate, draws)))


@dataclass(frozen=True, kw_only=True)
class ResampledYears:
    """Each year, each draw meets one of the given years' matrices, whole."""

    yearly: Rates  # [year, ...]
    count: int = 1  # of draws

    def new_year(self, rng: Generator) -> Iterator[tuple[Array, Rates]]:
        """The draws that meet each year, and its rates."""
        met = rng.integers(len(self.yearly.survival), size=self.count)
        for year in range(len(self.yearly.survival)):
            yield np.flatnonzero(met == year), self.yearly.take(year)

    def take(self, draws: Array) -> ResampledYears:
        return replace(self, count=len(draws))


@dataclass(frozen=True, kw_only=True)
class Fading:
    """How a drift that was learnt from counts dies away. project/forecast.py has the equations."""

    persistence: float  # the share of the drift that is left a year later
    drift_sd: Array  # [draw]: that of the new drifts which take its place
    toward: Array | float  # the drift that is left in the end
    passing: Array  # [draw]: the part of the last log size that is only a good or bad year
    passing_persistence: float

    def take(self, draws: Array) -> Fading:
        drift_sd, passing = of_draws(self.drift_sd, draws), of_draws(self.passing, draws)
        return replace(self, drift_sd=drift_sd, passing=passing, toward=of_draws(np.atleast_1d(self.toward), draws))


@dataclass(frozen=True, kw_only=True)
class KnownYear:
    """The rates in the step from the last year, of which collars may already tell, as after a hard winter."""

    year: int
    rates: Rates  # [draw, class], with the same moves in every draw

    def take(self, draws: Array) -> KnownYear:
        survival, fecundity = of_draws(self.rates.survival, draws), of_draws(self.rates.fecundity, draws)
        return replace(self, rates=replace(self.rates, survival=survival, fecundity=fecundity))


@dataclass(frozen=True, kw_only=True)
class Posterior:
    """Draws of the numbers so far, and of all that will move them. The draws lie along every array's first axis.

    In each year to come, the growth that the rates do not explain is drift + walk_sd · z, with z standard normal.
    """

    cycle: Cycle
    draws: Draws
    rates: VaryingRates | SteadyRates | ResampledYears
    drift: Array
    walk_sd: Array
    fading: Fading | None = None  # None if the trend continues
    harvest: Harvest | None = None  # that which goes on, unless a scenario sets a quota
    known_year: KnownYear | None = None
    drivers: Drivers | None = None
    has_individuals: bool = False  # whether they are real numbers of individuals, which live and die by chance

    def take(self, draws: Array) -> Posterior:
        """These draws, as they stand in the last year. Where there are too few, they are taken in turn."""
        latest = self.draws.latest
        return Posterior(
            cycle=self.cycle,
            draws=Draws(years=latest.years, numbers=of_draws(latest.numbers, draws)),
            rates=self.rates.take(draws),
            drift=of_draws(self.drift, draws),
            walk_sd=of_draws(self.walk_sd, draws),
            fading=self.fading.take(draws) if self.fading else None,
            harvest=self.harvest.take(draws) if self.harvest else None,
            known_year=self.known_year.take(draws) if self.known_year else None,
            drivers=self.drivers.take(draws) if self.drivers else None,
            has_individuals=self.has_individuals,
        )
