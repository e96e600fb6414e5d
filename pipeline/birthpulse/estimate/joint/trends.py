"""Growth over the periods that a report needs: what happened, not the long-run mean."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from birthpulse.estimate.joint.fit import Fit
from birthpulse.model.arrays import Array, Figures, quantiles, tails

Verdict = Literal["increasing", "declining", "stable", "uncertain"]
STABLE = 0.95, 1.05
GENERATIONS = "3 generations"


@dataclass(frozen=True)
class Trend:
    first_year: int
    last_year: int
    log_change: Array  # draws
    growth: Figures  # a year
    change: Figures  # over the period, as a proportion of the start

    @property
    def chance_of_decline(self) -> float:
        return math.nan if math.isnan(self.growth[1]) else float((self.log_change < 0).mean())


def middle_and_ends(log_draws: Array, fit: Fit) -> Array:
    """[(estimate, lower, upper), ...] on the natural scale."""
    design = fit.dated.design
    figures = np.exp(np.minimum(quantiles(log_draws, (0.5, *tails(design.level))), 700))
    figures[1:] *= 1 if design.draws and fit.has_interval else np.nan
    return np.asarray(figures)


def trends(fit: Fit, generation_years: float) -> dict[str, Trend]:
    """Those periods that the data span, each ending in the last year."""
    last, span = int(fit.years[-1]), len(fit.years) - 1
    periods = {"last step": 1, "5 years": 5, "10 years": 10}
    if math.isfinite(generation_years):
        periods[GENERATIONS] = max(10, round(3 * generation_years))
    found = {}
    for name, steps in (periods | {"all": span}).items():
        if 0 < steps <= span and (fit.dated.has_rates or fit.dated.sees_change):
            draws = fit.log_change(last - steps, last)
            factor, lower, upper = middle_and_ends(draws, fit)
            yearly = factor ** (1 / steps), lower ** (1 / steps), upper ** (1 / steps)
            found[name] = Trend(last - steps, last, draws, yearly, (factor - 1, lower - 1, upper - 1))
    return found


def verdict(growth: Figures) -> Verdict:
    _, lower, upper = growth
    if lower > 1 or upper < 1:
        return "increasing" if lower > 1 else "declining"
    return "stable" if STABLE[0] <= lower and upper <= STABLE[1] else "uncertain"
