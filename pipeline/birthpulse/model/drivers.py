"""What drivers and actions will do to the years to come. An action is a driver whose value is 0 or 1."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from birthpulse.model.arrays import Array, filled, of_draws


@dataclass(frozen=True, kw_only=True)
class Drivers:
    """A value x is standardised, and is 0 where things stand: at a driver's mean, and at an action's last state."""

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
        of_growth, of_rates = (np.median(own, axis=0, keepdims=True) for own in (self.of_growth, self.of_rates))
        return replace(self, of_growth=of_growth, of_rates=of_rates)

    def without_years(self) -> Drivers:
        """A year that is not on record is a middling one."""
        return replace(self, past=np.zeros_like(self.past[:1]))
