"""Screening against the thresholds of IUCN Red List criteria A3 and E (Categories and Criteria, version 3.1)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from birthpulse.model.arrays import Array

LONGEST_HORIZON = 100.0


@dataclass(frozen=True)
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
    Threshold("A3", "CR", 0.8, 10, 3),
    Threshold("A3", "EN", 0.5, 10, 3),
    Threshold("A3", "VU", 0.3, 10, 3),
    Threshold("E", "CR", 0.5, 10, 3),
    Threshold("E", "EN", 0.2, 20, 5),
    Threshold("E", "VU", 0.1, 100, 0),
)


def decline(mature: Array, steps: float) -> float:
    """The proportion lost after `steps`, which may fall between two; negative for an increase."""
    before, part = int(steps), steps % 1
    later = mature[before] ** (1 - part) * mature[before + 1] ** part
    return float(1 - later / mature[0]) if mature[0] > 0 else np.nan


def chance_by(quasi_extinction: Array, steps: float) -> float:
    return float(np.interp(steps, np.arange(len(quasi_extinction)), quasi_extinction))
