"""What the joint fit found."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from birthpulse.estimate.joint.count_model import CountModel
from birthpulse.estimate.joint.record import Record
from birthpulse.estimate.uncertainty import why_no_intervals
from birthpulse.model.arrays import Array
from birthpulse.model.draws import Survey
from birthpulse.model.growth import growth
from birthpulse.model.posterior import Posterior
from birthpulse.model.varying_rates import VaryingRates

RECENT = 10  # years
# The chance of a drift at which counts and rates are said to disagree, and at which that is said without reserve.
DISAGREEMENT, CLEAR_DISAGREEMENT = 0.4, 0.8
CLEAR_GAP = 0.99  # the chance that all that the rates miss, sudden or steady, goes one way


@dataclass(frozen=True, kw_only=True)
class Gap:
    """Between the growth that the counts show and that which the rates give, over the years of the counts."""

    growth_of_rates: float  # a year
    chance_of_drift: float
    chance_of_one_way: float  # that the walk and the drift together have the sign that most draws give them

    @property
    def is_clear(self) -> bool:
        """A crash is no steady drift, but it is no sampling error either."""
        return self.chance_of_drift >= CLEAR_DISAGREEMENT or self.chance_of_one_way >= CLEAR_GAP

    @property
    def is_likely(self) -> bool:
        return self.chance_of_drift >= DISAGREEMENT or self.is_clear


@dataclass(frozen=True, kw_only=True)
class JointPosterior(Posterior):
    """The numbers are real ones if the record has an anchor. Otherwise they are on no scale."""

    rates: VaryingRates
    lasting_drift: Array | float  # what a fading drift returns to
    drift_sd: Array  # [draw]
    record: Record
    count_model: CountModel | None  # None with no counts
    surveys: list[Survey]  # one for each of the record's series
    gap: Gap | None  # None unless counts are held against measured rates
    has_converged: bool

    @property
    def years(self) -> Array:
        return self.draws.years

    @property
    def best_survey(self) -> Survey:
        return self.surveys[self.record.best_series]

    @property
    def has_interval(self) -> bool:
        return self.record.sees_change or not why_no_intervals(self.record.evidence)

    @property
    def has_vanished(self) -> bool:
        """Whether every count of the last ten years is 0, so that they have no trend of their own."""
        counts = [own.observed[own.years >= self.years[-1] - RECENT] for own in self.record.series]
        return bool(sum(map(len, counts)) and not np.concatenate(counts).any())

    @cached_property
    def long_run_growth(self) -> Array:
        """The log of each draw's growth at its mean rates, with its drift."""
        return np.asarray(log_growth_at_mean(self.rates, self.record) + self.drift)

    def figures(self, values: Array) -> Array:
        return self.record.design.figures(values, self.has_interval)


def log_growth_at_mean(rates: VaryingRates, record: Record) -> Array:
    rate = growth(record.model.cycle, rates.mean_rates, record.model.eigen.reproducing)
    return np.asarray(np.log(np.maximum(rate, 1e-12)))
