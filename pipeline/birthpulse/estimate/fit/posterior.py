"""What the fit found."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from birthpulse.estimate.fit.herd import Herd
from birthpulse.estimate.fit.record import Record
from birthpulse.model.arrays import Array
from birthpulse.model.draws import Survey
from birthpulse.model.growth import growth
from birthpulse.model.matrix_model import MatrixModel
from birthpulse.model.posterior import Posterior
from birthpulse.model.varying_rates import VaryingRates

FEWEST_DRAWS = 1000  # even where `draws` is 0, so that turning intervals off leaves the estimates as they are
RECENT = 10  # years
RECENT_HUNTS = 3


@dataclass(frozen=True, kw_only=True)
class Fit(Posterior):
    """A posterior, with the record that it was fitted to.

    Its numbers are those after any hunt. They are real ones if the record has an anchor, and otherwise on no scale.
    """

    record: Record
    model: MatrixModel  # the matrix of a middling year
    rates: VaryingRates
    lasting_drift: Array | float  # what a fading drift returns to
    drift_sd: Array  # [draw]
    surveys: list[Survey]  # one for each of the record's series
    has_interval: bool
    has_converged: bool

    # Only a herd has these
    reported_harvest: Array | None = None
    mean_growth: Array | None = None  # [draw]: before the hunt, in the long run; None with a single year
    yearly_rates: Array | None = None  # [year, effect]: the most probable, in the step from each of the herd's years

    @property
    def years(self) -> Array:
        return self.draws.years

    @property
    def herd(self) -> Herd:
        return self.record.herd

    @property
    def best_survey(self) -> Survey:
        return self.surveys[self.record.best_series]

    @property
    def has_vanished(self) -> bool:
        """Whether every count of the last ten years is 0, so that they have no trend of their own."""
        counts = [series.observed[series.years >= self.years[-1] - RECENT] for series in self.record.series]
        return bool(sum(map(len, counts)) and not np.concatenate(counts).any())

    @cached_property
    def long_run_growth(self) -> Array:
        """The log of each draw's growth at its mean rates, with its drift."""
        return np.asarray(log_growth_at_mean(self.rates, self.model) + self.drift)

    @property
    def killed(self) -> Array:
        """[draw, year, class]"""
        return np.zeros_like(self.draws.numbers) if self.draws.killed is None else self.draws.killed

    @property
    def reported(self) -> Array:
        """[draw, year, class]: the harvest without the wounded, in real numbers."""
        return np.zeros_like(self.draws.numbers) if self.reported_harvest is None else self.reported_harvest

    @cached_property
    def usual_harvest(self) -> Array:
        """[class]: the number reported in a recent year."""
        return np.asarray(np.median(self.reported[:, -RECENT_HUNTS:], axis=0).mean(axis=0))

    def killed_per_reported(self, classes: Array) -> float:
        """In the recent hunts of these classes; or, where none of them were shot, in all the hunts."""
        harvest = self.herd.harvest
        weights = harvest.expected[-RECENT_HUNTS:] * (harvest.parts & classes).any(axis=1)
        if not weights.any():
            return float(1 + harvest.wounding.mean())
        return float(1 + np.average(harvest.wounding[-RECENT_HUNTS:], weights=weights))

    def figures(self, values: Array) -> Array:
        return self.record.design.figures(values, self.has_interval)


def log_growth_at_mean(rates: VaryingRates, model: MatrixModel) -> Array:
    rate = growth(model.cycle, rates.mean_rates, model.eigen.reproducing)
    return np.asarray(np.log(np.maximum(rate, 1e-12)))
