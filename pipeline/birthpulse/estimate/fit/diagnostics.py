"""Where the counts sit badly with one another, or with the measured rates. Nothing here changes the fit."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from statistics import NormalDist
from typing import Literal

import numpy as np

from birthpulse.estimate.fit.conditioning import CountSolution
from birthpulse.estimate.fit.count_model import (
    Cells,
    CountModel,
    drift_goes_on,
    grid_of,
    log_density,
    log_likelihoods,
    plausible_cells,
)
from birthpulse.estimate.fit.grids import normalised
from birthpulse.estimate.fit.herd import Classifications
from birthpulse.estimate.fit.posterior import Fit
from birthpulse.estimate.fit.record import Record
from birthpulse.estimate.fit.series import Series
from birthpulse.model.arrays import Array

_FALSE_ALARMS = 0.01  # by the model, the chance that a sound series has an outlier inside; likewise at its end
_INSIDE_FACTOR, _LAST_FACTOR = 2.0, 1.25  # a count that is nearer than this to its prediction is let pass
# A count is set aside while the others are judged where it is off by this factor, and the chance of that is this low.
_SUSPECT_FACTOR, _SUSPICIOUS, _MOST_SUSPECTS = 5.0, 0.1, 3
_FEWEST_OTHERS = 2
_STRETCH, _MARGIN = 40, 5  # counts
_FALSE_CLASHES = 0.03  # a missed loss costs more than a needless warning
# The chance of a drift at which counts and rates are said to disagree, and at which that is said without reserve.
_DISAGREEMENT, _CLEAR_DISAGREEMENT = 0.4, 0.8
_CLEAR_GAP = 0.99  # the chance that all that the rates miss, sudden or steady, goes one way


@dataclass(frozen=True, kw_only=True)
class Outlier:
    """A count that is far from what the others predict. It stays in the fit, since a real crash must come through."""

    series: Series
    year: int
    count: float
    predicted: float  # by the other counts
    estimate: float  # by the joint fit, which has it

    @property
    def is_last(self) -> bool:
        return bool(self.year == self.series.years[-1])


@dataclass(frozen=True, kw_only=True)
class Clash:
    """Years in which the measured rates and the counts contradict each other."""

    first_year: int
    last_year: int
    growth_of_counts: float  # a year
    growth_of_rates: float


@dataclass(frozen=True, kw_only=True)
class Gap(Clash):
    """Likewise, but over all the years of the counts, as the fit itself weighed it."""

    is_clear: bool


@dataclass(frozen=True, kw_only=True)
class Misfit:
    """What the fit of a herd had to suppose, to supply the harvest."""

    reason: Literal["slip", "leap", "growth", "survival", "shot out", "shot down", "scatter"]
    value: float  # by the reason: the usual harvest, a growth before the hunt, a survival, a share, or an error
    year: int | None = None  # of the hunt; None where it is so in a usual year
    group: str = "animals"


@dataclass(frozen=True, kw_only=True)
class OddTransfer:
    """A harvest or a release of one group that is far above that of any other year."""

    source: str  # harvest or releases
    year: int
    group: str
    reported: float
    next_highest: float


@dataclass(frozen=True, kw_only=True)
class OddRatio:
    """A classification that is far from what all else predicts."""

    survey: Classifications
    year: int
    above: Array  # [class]: those above the line
    below: Array
    observed: float
    predicted: float


@dataclass(frozen=True, kw_only=True)
class Diagnostics:
    outliers: list[Outlier] = field(default_factory=list)
    gap: Gap | None = None
    clash: Clash | None = None

    # Of a herd; see herd_diagnostics.py
    misfit: Misfit | None = None
    odd_ratios: list[OddRatio] = field(default_factory=list)
    odd_transfers: list[OddTransfer] = field(default_factory=list)
    high_survivals: dict[str, float] = field(
        default_factory=dict
    )  # by sex, where nearly all must live to the next hunt
    unexplained_growth: float | None = None  # a year, where there clearly is some beyond the measured rates


def diagnose(fit: Fit, solution: CountSolution) -> Diagnostics:
    """A clash over several years is only the overall gap again, where there is one. It does make that gap clear."""
    gap, clash = _gap(fit, solution), _worst_clash(fit, solution.model)
    if gap and clash:
        gap = replace(gap, is_clear=True)
        clash = clash if clash.last_year - clash.first_year == 1 else None
    return Diagnostics(outliers=_outliers(fit, solution.model), gap=gap, clash=clash)


def _gap(fit: Fit, solution: CountSolution) -> Gap | None:
    record = fit.record
    if not (record.has_rates and record.sees_change and drift_goes_on(record)):
        return None
    first_year, last_year = record.count_span
    first, last = first_year - fit.years[0], last_year - fit.years[0]
    unexplained = solution.conditioned.unexplained[:, last] - solution.conditioned.unexplained[:, first]
    chance_of_one_way = max((unexplained > 0).mean(), (unexplained < 0).mean())
    # A crash is no steady drift, but it is no sampling error either.
    is_clear = solution.conditioned.chance_of_drift >= _CLEAR_DISAGREEMENT or chance_of_one_way >= _CLEAR_GAP
    if not (is_clear or solution.conditioned.chance_of_drift >= _DISAGREEMENT):
        return None
    by_rates = solution.log_total[:, last] - solution.log_total[:, first]
    return Gap(
        first_year=first_year,
        last_year=last_year,
        growth_of_counts=float(np.exp(np.median(fit.draws.log_change(first_year, last_year)) / (last - first))),
        growth_of_rates=float(np.exp(np.median(by_rates) / (last - first))),
        is_clear=bool(is_clear),
    )


def _outliers(fit: Fit, model: CountModel) -> list[Outlier]:
    """A long series is judged a stretch at a time. The counts at a stretch's edge are left to the one beside it."""
    record = fit.record
    # Counts often scatter by more than their standard errors say, so each one may have a further error here.
    # And among a handful of individuals, two or three more is a large factor but no slip, so all are at least Poisson.
    observed = np.concatenate([series.observed for series in record.series])
    is_zero, poisson = observed == 0, np.where(observed % 1 == 0, 1 / np.maximum(observed, 1), 0)
    up_to_poisson = np.diag(np.maximum(poisson - model.known_covariance.diagonal(), 0))
    model = replace(model, known_covariance=model.known_covariance + up_to_poisson, error_weight=np.ones(len(observed)))
    grid, outliers = grid_of(model, record, record.design.priors), {}
    stretches = model.stretches(_STRETCH, overlap=2 * _MARGIN)
    for stretch in stretches:
        inner = stretch[0 if stretch is stretches[0] else _MARGIN : None if stretch is stretches[-1] else -_MARGIN]
        # One 0 may be a slip. Several are how this population is, and they have no logarithm to judge others by.
        counts = stretch[~is_zero[stretch]] if is_zero[stretch].sum() > 1 else stretch
        if len(counts) <= _FEWEST_OTHERS:
            continue
        for count, residual, chance in _judged(model, counts, grid):
            year = int(fit.years[model.year[count]])
            if count in inner and (outlier := outlier_of(fit, model.series[count], year, residual, chance)):
                outliers[count] = outlier
    return [outliers[count] for count in sorted(outliers)]


def _judged(model: CountModel, counts: Array, grid: Cells) -> Iterator[tuple[int, float, float]]:
    """The counts that may be slips: each with its residual on the log scale, and the chance of a residual as large.

    Two slips would hide each other. So a count that is suspicious and far off is set aside while the others are judged.
    Its neighbours never are, since two in a row that agree are a real change.
    """
    suspects: list[int] = []
    while True:
        others = np.setdiff1d(counts, suspects)
        residual, chance = _leave_one_out(model.of_counts(others), grid)
        is_apart = np.array([not _is_beside(model, count, suspects) for count in others])
        is_suspect = is_apart & (chance < _SUSPICIOUS) & (np.abs(residual) > np.log(_SUSPECT_FACTOR))
        if not is_suspect.any() or len(suspects) == _MOST_SUSPECTS or len(others) <= 2 * _FEWEST_OTHERS:
            break
        suspects.append(others[is_suspect][chance[is_suspect].argmin()])
    yield from zip(others[is_apart], residual[is_apart], chance[is_apart], strict=True)
    for suspect in suspects:
        with_it = np.append(others, suspect)
        residual, chance = _leave_one_out(model.of_counts(with_it), grid)
        yield suspect, residual[-1], chance[-1]


def _is_beside(model: CountModel, count: int, others: list[int]) -> bool:
    return any(abs(count - other) == 1 and model.series[count] == model.series[other] for other in others)


def _leave_one_out(model: CountModel, grid: Cells) -> tuple[Array, Array]:
    """For each count: its log less that predicted from the others, and the chance of one as large either way.

    With Q the inverse of the counts' covariance and r their residuals, count i less its prediction from all the others
    is (Q r)[i] / Q[i, i], with a variance of 1 / Q[i, i]. The cells of the grid are weighed without that count too, so
    a slip cannot excuse itself by making the whole series look rough.
    """
    from scipy.special import ndtr

    covariances = model.covariance(grid)
    precision = np.linalg.inv(covariances)
    diagonal = np.diagonal(precision, axis1=1, axis2=2)
    residual = precision @ model.residuals / diagonal
    z = residual * np.sqrt(diagonal)
    # The likelihood of the others is that of all the counts, over that of this one given the others.
    of_all = grid.log_prior + log_density(model.residuals, covariances)
    weights = normalised(of_all[:, None] - (np.log(diagonal) - z**2) / 2)
    below = (weights * ndtr(z)).sum(axis=0)
    return (weights * residual).sum(axis=0), 2 * np.minimum(below, 1 - below)


def least_residual(series: Series, year: int) -> float:
    """On the log scale: a count that is nearer than this to its prediction is let pass."""
    return float(np.log(_LAST_FACTOR if year == series.years[-1] else _INSIDE_FACTOR))


def outlier_of(fit: Fit, number: int, year: int, residual: float, chance: float) -> Outlier | None:
    """`number` is that of the series. `chance` is that of a residual as large, either way."""
    series, counts = fit.record.series[number], sum(len(each.years) for each in fit.record.series)
    is_unlikely = chance < _FALSE_ALARMS / (1 if year == series.years[-1] else counts)
    is_far = is_unlikely and abs(residual) > least_residual(series, year)
    if not is_far or series.is_register or len(series.years) <= _FEWEST_OTHERS:
        return None
    place = np.searchsorted(series.years, year)
    seen, predicted = float(series.observed[place]), float(np.exp(series.log_count[place] - residual))
    # Where only a few counts have a standard error, their owner has vouched for those.
    is_vouched_for = not series.is_error_unknown[place] and series.is_error_unknown.mean() > 0.5
    if np.isnan(seen) or is_vouched_for:
        return None
    estimate = np.median(fit.surveys[number].expected(fit.draws.between(year, year)))
    return Outlier(series=series, year=year, count=seen, predicted=predicted, estimate=float(estimate))


def _worst_clash(fit: Fit, model: CountModel) -> Clash | None:
    """Between two counts of the best series, with a survival in every year between; or over all such spans together.

    The fit can only weigh a drift over all the years. Where rates were measured in a few of them, it takes those for
    unusual ones, and finds no fault. So the years that have both are also held against each other directly.

    If the rates explain the growth, the change in the log count differs from that of the paths only by the paths' own
    uncertainty, the counts' errors, individual chance, and a walk as small as the prior expects.
    """
    record = fit.record
    if not record.has_rates:
        return None
    counts = np.flatnonzero(model.series == record.best_series)
    has_survival = np.isin(fit.years, record.matrix.history.steps)
    spans = [
        (earlier, later)
        for earlier, later in pairwise(counts)
        if has_survival[model.year[earlier] : model.year[later]].all()
    ]
    if not spans:
        return None
    # Each row takes the earlier count from the later. The last row does so for all the spans at once.
    contrasts = np.zeros((len(spans) + 1, len(model.year)))
    for row, (earlier, later) in enumerate(spans):
        contrasts[row, [earlier, later]] = -1, 1
    contrasts[-1] = contrasts.sum(axis=0)
    contrasts = np.unique(contrasts, axis=0)

    of_counts, of_rates = contrasts @ model.log_count, model.path @ contrasts.T
    steps = contrasts @ model.steps_before[model.year]  # [contrast, year]: 1 for each step within it
    of_errors = model.known_covariance + np.diag(_error_variance(record, model.of_counts(counts)) * model.error_weight)
    step_variance = record.design.priors.with_rates.walk_scale**2 + model.known_variance
    variance = of_rates.var(axis=0) + (contrasts @ of_errors * contrasts).sum(axis=1) + steps @ step_variance
    z = np.abs(of_counts - np.median(of_rates, axis=0)) / np.sqrt(variance)

    worst = int(z.argmax())
    if z[worst] < NormalDist().inv_cdf(1 - _FALSE_CLASHES / len(contrasts) / 2):
        return None
    years = fit.years[steps[worst] > 0.5]
    return Clash(
        first_year=int(years[0]),
        last_year=int(years[-1] + 1),
        growth_of_counts=float(np.exp(of_counts[worst] / len(years))),
        growth_of_rates=float(np.exp(np.median(of_rates[:, worst]) / len(years))),
    )


def _error_variance(record: Record, model: CountModel) -> float:
    """Of a count with no standard error, by the counts alone. The joint fit would explain a clash as rough counts."""
    alone = replace(model, path=np.zeros_like(model.path), drift_acts=np.ones_like(model.drift_acts))
    grid = plausible_cells(alone, grid_of(alone, replace(record, has_rates=False), record.design.priors))
    return float(normalised(grid.log_prior + log_likelihoods(alone, grid)) @ grid.error_sd**2)
