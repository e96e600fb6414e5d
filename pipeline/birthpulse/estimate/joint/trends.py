"""Growth over the periods that a report needs: what happened, not the long-run mean."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from birthpulse.estimate.joint.posterior import JointPosterior
from birthpulse.model.arrays import Array, Figures

Verdict = Literal["increasing", "declining", "stable", "uncertain"]
STABLE = 0.95, 1.05
GENERATIONS = "3 generations"


@dataclass(frozen=True, kw_only=True)
class Trend:
    first_year: int
    last_year: int
    log_change: Array  # draws
    growth: Figures  # a year
    change: Figures  # over the period, as a proportion of the start

    @property
    def chance_of_decline(self) -> float:
        return math.nan if math.isnan(self.growth[1]) else float((self.log_change < 0).mean())


def trends(joint: JointPosterior, generation_years: float) -> dict[str, Trend]:
    """Those periods that the data span, each ending in the last year."""
    if not (joint.record.has_rates or joint.record.sees_change):
        return {}
    last, span = int(joint.years[-1]), len(joint.years) - 1
    periods = {"last step": 1, "5 years": 5, "10 years": 10}
    if math.isfinite(generation_years):
        periods[GENERATIONS] = max(10, round(3 * generation_years))
    periods["all"] = span
    return {name: _trend(joint, last - steps, last) for name, steps in periods.items() if 0 < steps <= span}


def _trend(joint: JointPosterior, first: int, last: int) -> Trend:
    log_change = joint.draws.log_change(first, last)
    figures = np.minimum(joint.figures(log_change), 700)  # past that, a float overflows
    return Trend(
        first_year=first,
        last_year=last,
        log_change=log_change,
        growth=tuple(np.exp(figures / (last - first))),
        change=tuple(np.expm1(figures)),
    )


def verdict(growth: Figures) -> Verdict:
    _, lower, upper = growth
    if lower > 1 or upper < 1:
        return "increasing" if lower > 1 else "declining"
    return "stable" if STABLE[0] <= lower and upper <= STABLE[1] else "uncertain"
