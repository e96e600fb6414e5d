"""The yearly growth and rates that are shown against a driver. They are as observed, wherever they were."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from birthpulse.estimate.covariates.regression import Predictor, Target
from birthpulse.estimate.effects.effect import Counts, Points
from birthpulse.estimate.herd.model import HerdModel
from birthpulse.estimate.herd.posterior import HerdPosterior
from birthpulse.estimate.joint.posterior import JointPosterior
from birthpulse.estimate.joint.rate_history import RateHistory
from birthpulse.model.arrays import Array


@dataclass(frozen=True, kw_only=True)
class YearlyRate:
    values: Array  # in the target's steps
    is_observed: bool
    is_chance: bool


def rate_in_history(history: RateHistory, target: Target) -> YearlyRate:
    effect = target.effects[0]
    values = history.value[np.searchsorted(history.years, target.steps), effect]
    return YearlyRate(values=values, is_observed=True, is_chance=bool(history.is_chance[effect]))


def rate_in_herd(herd: HerdPosterior, target: Target) -> YearlyRate:
    """That of the stage's first class, which is of females, at the most probable unknowns."""
    rates = HerdModel(herd.record).yearly_rates(herd.solution.unknowns)
    by_effect = np.hstack([rates.survival[0], rates.fecundity[0][:, herd.record.breeds]])
    values = by_effect[target.steps - herd.years[0] + 1, target.effects[0]]
    return YearlyRate(values=values, is_observed=False, is_chance=target.rate == "survival")


def counted_growth(joint: JointPosterior) -> Counts | None:
    """None unless some series has counts in two years. A herd's counts are moved by what its transfers did."""
    record = joint.record
    number = next((own for own in record.best_first if len(record.series[own].years) > 1), None)
    if number is None:
        return None
    series = record.series[number]
    log_count, places = series.log_count, series.years - joint.years[0]
    if record.has_transfers:
        expected = np.median(joint.surveys[number].expected(joint.draws), axis=0)
        log_count = log_count + (np.append(0, _fitted_log_growth(joint).cumsum()) - np.log(expected))[places]
    variance = np.where(series.is_error_unknown, np.nan, series.covariance.diagonal())
    return Counts(years=series.years, log_count=log_count, variance=variance)


def _fitted_log_growth(joint: JointPosterior) -> Array:
    """[step]: before any hunt, and without any releases."""
    if isinstance(joint, HerdPosterior):
        return np.asarray(np.log(np.maximum(np.median(joint.growth_before_hunt, axis=0), 1e-3)))
    return np.asarray(np.median(np.diff(np.log(joint.draws.total()), axis=1), axis=0))


def growth_against(joint: JointPosterior, own: Predictor) -> Points:
    """From each count to the next, against the driver's mean in between. With too few counts, it is the fit's."""
    counts = counted_growth(joint) if own.growth_sd else None
    years = counts.years if counts else joint.years
    logs = counts.log_count if counts else np.append(0, _fitted_log_growth(joint).cumsum())
    first = joint.record.regression.years[0]
    driver = np.array([own.values[start - first : end - first].mean() for start, end in pairwise(years)])
    is_known = ~np.isnan(driver)
    growth = np.exp(np.diff(logs) / np.diff(years))
    return Points(
        years=years[:-1][is_known], driver=driver[is_known], outcome=growth[is_known], is_observed=bool(counts)
    )
