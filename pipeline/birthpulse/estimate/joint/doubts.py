"""Counts that are far from what the other years predict. They stay in the fit, since a real crash must come through.

With Q the inverse of the counts' covariance and r their residuals, count i less its prediction from all the others is
(Q r)[i] / Q[i, i], with a variance of 1 / Q[i, i]. The cells of the grid are weighed without that count too, so a slip
cannot excuse itself by making the whole series look rough.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from birthpulse.estimate.joint.count_model import Cells, CountModel, grid_of
from birthpulse.estimate.joint.grids import normalised
from birthpulse.estimate.joint.likelihood import log_density
from birthpulse.estimate.joint.posterior import JointPosterior
from birthpulse.estimate.joint.series import Series
from birthpulse.model.arrays import Array

_FALSE_ALARMS = 0.01  # by the model, the chance that a sound series has a doubted count inside; likewise at its end
_INSIDE_FACTOR, _LAST_FACTOR = 2.0, 1.25  # a count that is nearer than this to its prediction is let pass
# A count is set aside while the others are judged where it is off by this factor, and the chance of that is this low.
_SUSPECT_FACTOR, _SUSPICIOUS, _MOST_SUSPECTS = 5.0, 0.1, 3
_FEWEST_OTHERS = 2
_STRETCH, _MARGIN = 40, 5  # counts


@dataclass(frozen=True, kw_only=True)
class Doubt:
    series: Series
    year: int
    count: float
    predicted: float  # by the other counts
    estimate: float  # by the joint fit, which has it

    @property
    def is_last(self) -> bool:
        return bool(self.year == self.series.years[-1])


def doubtful_counts(joint: JointPosterior) -> list[Doubt]:
    """A long series is judged a stretch at a time. The counts at a stretch's edge are left to the one beside it."""
    record, model = joint.record, joint.count_model
    if model is None:
        return []
    # Counts often scatter by more than their standard errors say, so each one may have a further error here.
    # And among a handful of individuals, two or three more is a large factor but no slip, so all are at least Poisson.
    observed = np.concatenate([series.observed for series in record.series])
    is_zero, poisson = observed == 0, np.where(observed % 1 == 0, 1 / np.maximum(observed, 1), 0)
    up_to_poisson = np.diag(np.maximum(poisson - model.known_covariance.diagonal(), 0))
    model = replace(model, known_covariance=model.known_covariance + up_to_poisson, error_weight=np.ones(len(observed)))
    grid, found = grid_of(model, record, record.design.priors), {}
    stretches = model.stretches(_STRETCH, overlap=2 * _MARGIN)
    for stretch in stretches:
        inner = stretch[0 if stretch is stretches[0] else _MARGIN : None if stretch is stretches[-1] else -_MARGIN]
        # One 0 may be a slip. Several are how this population is, and they have no logarithm to judge others by.
        counts = stretch[~is_zero[stretch]] if is_zero[stretch].sum() > 1 else stretch
        if len(counts) <= _FEWEST_OTHERS:
            continue
        for count, miss, chance in _judged(model, counts, grid):
            year = int(joint.years[model.year[count]])
            if count in inner and (doubt := doubt_of(joint, model.series[count], year, miss, chance)):
                found[count] = doubt
    return [found[count] for count in sorted(found)]


def _judged(model: CountModel, counts: Array, grid: Cells) -> Iterator[tuple[int, float, float]]:
    """The counts that may be slips: each with its miss on the log scale, and the chance of a miss as large.

    Two slips would hide each other. So a count that is suspicious and far off is set aside while the others are judged.
    Its neighbours never are, since two in a row that agree are a real change.
    """
    suspects: list[int] = []
    while True:
        others = np.setdiff1d(counts, suspects)
        miss, chance = _leave_one_out(model.of_counts(others), grid)
        is_apart = np.array([not _is_beside(model, count, suspects) for count in others])
        is_suspect = is_apart & (chance < _SUSPICIOUS) & (np.abs(miss) > np.log(_SUSPECT_FACTOR))
        if not is_suspect.any() or len(suspects) == _MOST_SUSPECTS or len(others) <= 2 * _FEWEST_OTHERS:
            break
        suspects.append(others[is_suspect][chance[is_suspect].argmin()])
    yield from zip(others[is_apart], miss[is_apart], chance[is_apart], strict=True)
    for suspect in suspects:
        with_it = np.append(others, suspect)
        miss, chance = _leave_one_out(model.of_counts(with_it), grid)
        yield suspect, miss[-1], chance[-1]


def _is_beside(model: CountModel, count: int, others: list[int]) -> bool:
    return any(abs(count - other) == 1 and model.series[count] == model.series[other] for other in others)


def _leave_one_out(model: CountModel, grid: Cells) -> tuple[Array, Array]:
    """For each count: its log less that predicted from the others, and the chance of a miss as large either way."""
    from scipy.special import ndtr

    covariances = model.covariance(grid)
    precision = np.linalg.inv(covariances)
    own_precision = np.diagonal(precision, axis1=1, axis2=2)
    miss = precision @ model.residuals / own_precision
    z = miss * np.sqrt(own_precision)
    # The likelihood of the others is that of all the counts, over that of this one given the others.
    of_all = grid.log_prior + log_density(model.residuals, covariances)
    weights = normalised(of_all[:, None] - (np.log(own_precision) - z**2) / 2)
    below = (weights * ndtr(z)).sum(axis=0)
    return (weights * miss).sum(axis=0), 2 * np.minimum(below, 1 - below)


def least_miss(series: Series, year: int) -> float:
    """On the log scale: a count that is nearer than this to its prediction is let pass."""
    return float(np.log(_LAST_FACTOR if year == series.years[-1] else _INSIDE_FACTOR))


def doubt_of(joint: JointPosterior, number: int, year: int, miss: float, chance: float) -> Doubt | None:
    """`number` is that of the series. `chance` is that of a miss as large, either way."""
    series, counts = joint.record.series[number], sum(len(own.years) for own in joint.record.series)
    is_unlikely = chance < _FALSE_ALARMS / (1 if year == series.years[-1] else counts)
    is_far = is_unlikely and abs(miss) > least_miss(series, year)
    if not is_far or series.is_register or len(series.years) <= _FEWEST_OTHERS:
        return None
    place = np.searchsorted(series.years, year)
    seen, predicted = float(series.observed[place]), float(np.exp(series.log_count[place] - miss))
    # Where only a few counts have a standard error, their owner has vouched for those.
    is_vouched_for = not series.is_error_unknown[place] and series.is_error_unknown.mean() > 0.5
    if np.isnan(seen) or is_vouched_for:
        return None
    estimate = np.median(joint.surveys[number].expected(joint.draws.between(year, year)))
    return Doubt(series=series, year=year, count=seen, predicted=predicted, estimate=float(estimate))
