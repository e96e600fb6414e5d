"""The one way into the future. The forecast, the risk and every scenario are draws from it.

In each year, and in each draw:

    rates = a new year's, from the posterior's rates
    g[t] = drift[t] + walk_sd · z                  every z is a new standard normal
    n[t + 1] = step(n[t], rates, management, g[t], harvest)

Any drivers and actions add to g[t] and to the rates, each by its coefficient times that year's value.

If the trend continues, the drift stays as it is. If it fades, with a persistence φ:

    drift[t + 1] − toward = φ · (drift[t] − toward) + drift_sd · √(1 − φ²) · z

and g[t] also loses what is shed that year of the start's passing good or bad year.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from birthpulse.model.arrays import Array, of_draws
from birthpulse.model.cycle import Rates
from birthpulse.model.draws import TOO_MANY, Draws
from birthpulse.model.management import Management
from birthpulse.model.posterior import Posterior
from birthpulse.model.step import EXPECTED, RandomFates, step
from birthpulse.model.varying_rates import VaryingRates


@dataclass(frozen=True, kw_only=True)
class Chance:
    """Two streams, so that scenarios meet the same good and bad years however much their numbers differ."""

    environmental: Generator
    demographic: Generator

    @classmethod
    def from_stream(cls, rng: Generator) -> Chance:
        environmental, demographic = rng.spawn(2)
        return cls(environmental=environmental, demographic=demographic)


def forecast(
    posterior: Posterior, scenario: Management | None, years: int, chance: Chance, steps_done: int = 0
) -> Draws:
    """The posterior's last year, and this many more. There is one future for each of its draws."""
    start = posterior.draws.latest
    count, _, classes = start.numbers.shape
    fates = RandomFates(chance.demographic) if posterior.has_individuals else EXPECTED
    numbers = np.empty((classes, years + 1, count)).T  # column by column, which is faster where classes are few
    numbers[:, 0] = fates.rounded(start.numbers[:, 0])
    killed = np.zeros_like(numbers) if (scenario and scenario.quota) or posterior.harvest else None
    for now, by_chance in enumerate(_unexplained_growth(posterior, years, chance.environmental)):
        management = scenario.in_step(steps_done + now + 1) if scenario else None
        harvest = (management and management.quota) or posterior.harvest
        unexplained, each_rates = _year_from(
            start.years[0] + now, posterior, management, by_chance, chance.environmental
        )
        for draws, rates in each_rates:
            following = step(
                of_draws(numbers[:, now], draws),
                posterior.cycle,
                rates,
                management=management,
                unexplained_growth=None if unexplained is None else unexplained[draws],
                harvest=harvest.take(draws) if harvest else None,
                fates=fates,
            )
            # A future past any meaningful size is held just past it, where it will be reported as null.
            numbers[draws, now + 1] = np.minimum(following.numbers, 10 * TOO_MANY)
            if killed is not None:
                killed[draws, now + 1] = following.killed
    return Draws(years=start.years[0] + np.arange(years + 1), numbers=numbers, killed=killed)


def _year_from(
    year: int, posterior: Posterior, management: Management | None, unexplained: Array | None, rng: Generator
) -> tuple[Array | None, Iterable[tuple[Array | slice, Rates]]]:
    """The step from this year: its g with the drivers' part, and its rates for some of the draws at a time."""
    rates, held = posterior.rates, management.drivers if management else {}
    if (drivers := posterior.drivers) and isinstance(rates, VaryingRates):
        x = drivers.in_year(year, held, rng)
        unexplained = drivers.on_growth(x) + (0 if unexplained is None else unexplained)
        rates = rates.shifted(drivers.on_rates(x))
    if not (posterior.known_year and posterior.known_year.year == year):
        return unexplained, rates.new_year(rng)
    # It is drawn in any case, so that all the scenarios go on to meet the same years.
    new_year: list[tuple[Array | slice, Rates]] = list(rates.new_year(rng))
    return unexplained, new_year if held else [(slice(None), posterior.known_year.rates)]


def _unexplained_growth(posterior: Posterior, years: int, rng: Generator) -> Iterator[Array | None]:
    """Each year's g, or None where the rates explain everything."""
    drift, fading = posterior.drift, posterior.fading
    for now in range(years):
        if not (fading or drift.any() or posterior.walk_sd.any()):
            yield None
            continue
        growth = drift + posterior.walk_sd * rng.standard_normal(len(drift))
        if fading:
            growth -= fading.passing * fading.passing_persistence**now * (1 - fading.passing_persistence)
            renewal = fading.drift_sd * np.sqrt(1 - fading.persistence**2) * rng.standard_normal(len(drift))
            drift = fading.toward + fading.persistence * (drift - fading.toward) + renewal
        yield growth
