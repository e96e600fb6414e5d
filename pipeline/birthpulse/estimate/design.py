"""What estimation needs to know of a study, beside its tallies."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import IntEnum
from statistics import NormalDist
from typing import Literal

import numpy as np
from numpy.random import Generator, default_rng

from birthpulse.estimate.priors import PRIORS, Priors
from birthpulse.model.arrays import Array, quantiles, tails
from birthpulse.model.cycle import Cycle, Timing
from birthpulse.model.stages import Stages


class Stream(IntEnum):
    """Each use of random numbers has a stream of its own, so that a change to one leaves the others as they were."""

    LIFE_TABLE = 0
    POOLED_RATES = 1
    YEARLY_RATES = 2
    RISK_PARAMETERS = 3
    RISK = 4
    LONG_RUN_GROWTH = 5
    JOINT_FIT = 6
    EARLIER_YEARS = 7
    RECENT_YEARS = 8
    FORECAST = 9
    NEXT_COUNTS = 10
    FORECAST_FIT = 11
    TOTAL = 12
    SOME_SITES = 13
    RECAPTURE = 14
    QUOTA = 15


@dataclass(frozen=True, kw_only=True)
class Design:
    stages: Stages = field(default_factory=Stages)
    timing: Timing = "post"
    pooling: Literal["counts", "stable"] | None = None  # None leaves it to the data
    is_breeding_stated: bool = False  # if so, the other stages are barren unless the data say otherwise
    detection: Literal["estimate", "constant", "complete"] = "estimate"
    are_marked_a_sample: bool = False  # if so, their numbers say nothing of the population's
    draws: int = 2000
    level: float = 0.95
    seed: int = 1
    years_per_unit: float = 1.0  # of age; NaN where it cannot be told
    generation_time: float | None = None  # as the study states it, in those units
    has_risk: bool = False
    has_harvest: bool = False
    has_both_sexes: bool = False
    female_fraction: float = 0.5
    priors: Priors = PRIORS

    @property
    def is_yearly(self) -> bool:
        return self.years_per_unit == 1

    @property
    def fewer_draws(self) -> int:
        """Yearly growth, and a life table beside a lumped model, take a quarter: each draw costs many models."""
        return min(self.draws, max(self.draws // 4, 500))

    def places(self, cycle: Cycle) -> Array:
        """Each class's age; where ages are unknown, its stage's place in the list."""
        return np.array(self.stages.firsts) if cycle.ages is None else cycle.ages

    def figures(self, values: Array, has_interval: bool) -> Array:
        """From draws along the first axis to [(estimate, lower, upper), ...], with no ends if there is no interval."""
        figures = quantiles(values, (0.5, *tails(self.level)))
        if not (self.draws and has_interval):
            figures[1:] = np.nan
        return figures

    def normal_figures(self, mean: Array | float, sd: Array | float) -> Array:
        """Likewise, of a normal distribution."""
        reach = NormalDist().inv_cdf(tails(self.level)[1]) * sd if self.draws else np.nan
        return np.array([mean, mean - reach, mean + reach])

    def rng(self, stream: Stream) -> Generator:
        """Every population starts from the same seed, so that none depends on which others are in the study."""
        return default_rng([self.seed, int(stream)])


@dataclass(kw_only=True)
class TooLarge(Exception):
    """The study is past one of the limits."""

    what: Literal["ages", "classes", "draws", "replicates", "sites", "site years", "herd years"]
    count: int
    most: int
    step: float = 1.0  # between the ages
