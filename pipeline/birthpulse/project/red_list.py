"""Screening against the thresholds of IUCN Red List criteria A2, A3 and E (Categories and Criteria, version 3.1)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from birthpulse.model.arrays import Array, ratio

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
    Threshold(criterion="A2", category=own.category, value=own.value, years=10, generations=3) for own in THRESHOLDS[:3]
)


def decline(mature: Mapping[int, Array], steps: float) -> Array:
    """The proportion lost after `steps`, which may fall between two; negative for an increase."""
    before, part = int(steps), steps % 1
    return 1 - ratio(mature[before] ** (1 - part) * mature[before + 1] ** part, mature[0])


def chance_by(quasi_extinction: Array, steps: float) -> float:
    return float(np.interp(steps, np.arange(len(quasi_extinction)), quasi_extinction))
