"""Screening against the thresholds of IUCN Red List criteria A2, A3 and E (Categories and Criteria, version 3.1)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from birthpulse.estimate.trends import Trend
from birthpulse.model.arrays import LARGEST_LOG, Array, quantiles, ratio, tails

LONGEST_HORIZON = 100.0


@dataclass(frozen=True, kw_only=True)
class Threshold:
    criterion: str
    category: str
    value: float
    years: float
    generations: float

    def horizon(self, generation_time: float) -> float:
        """The longer of the years and the generations, at most 100 years."""
        if not self.generations:
            return self.years
        return float(np.minimum(np.maximum(self.years, self.generations * generation_time), LONGEST_HORIZON))


THRESHOLDS = (
    Threshold(criterion="A3", category="CR", value=0.8, years=10, generations=3),
    Threshold(criterion="A3", category="EN", value=0.5, years=10, generations=3),
    Threshold(criterion="A3", category="VU", value=0.3, years=10, generations=3),
    Threshold(criterion="E", category="CR", value=0.5, years=10, generations=3),
    Threshold(criterion="E", category="EN", value=0.2, years=20, generations=5),
    Threshold(criterion="E", category="VU", value=0.1, years=100, generations=0),
)


PAST_DECLINES = tuple(
    Threshold(criterion="A2", category=future.category, value=future.value, years=10, generations=3)
    for future in THRESHOLDS[:3]
)


def decline(mature: Mapping[int, Array], steps: float) -> Array:
    """The proportion lost after `steps`, which may fall between two; negative for an increase."""
    before, part = int(steps), steps % 1
    return 1 - ratio(mature[before] ** (1 - part) * mature[before + 1] ** part, mature[0])


def chance_by(quasi_extinction: Array, steps: float) -> float:
    return float(np.interp(steps, np.arange(len(quasi_extinction)), quasi_extinction))


def past_decline(trend: Trend, years: float) -> Array:
    """[draw]: the proportion lost in this many years of the trend's yearly change."""
    return np.asarray(-np.expm1(np.minimum(trend.log_change * years / trend.steps, LARGEST_LOG)))


def uncertainty(draws: Array | None, threshold: Threshold, level: float) -> tuple[float, float, float]:
    """The ends of a decline's interval, and the chance that it meets the threshold. NaN where the draws do not vary."""
    if draws is None or not len(draws) or np.ptp(draws) <= 1e-9:
        return np.nan, np.nan, np.nan
    lower, upper = quantiles(draws, tails(level))
    return lower, upper, float((draws >= threshold.value).mean())
