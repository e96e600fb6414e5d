"""Each rate's mean over years, its variation among them, and its value in each: a random effect, fitted on a grid.

    events[t] ~ Binomial(size[t], rate[t]), or Poisson(size[t] · rate[t])
    link(rate[t]) = mean + slopes · x[t] + sd · (ρ · effort[t] + √(1 − ρ²) · z[t])        z[t] is standard normal

x are any drivers and actions. `effort` is the standardised log of the year's sample.

A cell of the grid is one pair (sd, ρ). Within a cell, the mean
and the years are approximately normal (Laplace). Arrays are shaped [cell, row, effect]: a row is a year or an undated
sample, and an effect is one measured rate.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from birthpulse.estimate.covariates.regression import Regression
from birthpulse.estimate.joint.grids import half_cauchy, normalised
from birthpulse.estimate.joint.rate_history import RateHistory
from birthpulse.estimate.joint.rate_slopes import RateColumns, Slopes
from birthpulse.estimate.priors import Priors
from birthpulse.model.arrays import Array, ratio
from birthpulse.model.scales import inverse_link, link, mean_rate

_YEAR_SDS = np.geomspace(0.02, 2.5, 14)
_MANY_CLASSES = 6  # more than these share one cell, since each alone is usually thin
_UNEVEN = 0.3  # the standard deviation of a sample's log size, past which effort may follow the years
_LOPSIDED = 0.8  # the standard deviation that the natural scale implies, over that of the logs
_TOLERANCE, _MOST_ITERATIONS = 1e-4, 100


@dataclass(frozen=True, kw_only=True)
class Grid:
    year_sd: Array
    residual_sd: Array  # sd · √(1 − ρ²): the part that does not go with effort
    effort_term: Array  # sd · ρ · effort
    log_prior: Array  # [cell]


@dataclass(frozen=True, kw_only=True)
class Mode:
    """The most probable mean and years in each cell, and the curvature there."""

    mean: Array
    mean_variance: Array
    yearly: Array  # on the link scale
    z: Array
    reliability: Array  # how far a year rests on its own sample, from 0 to 1
    residual_sd: Array  # the grid's, with more for a year in which a driver has no value
    slopes: Slopes
    has_converged: bool


@dataclass(frozen=True, kw_only=True)
class YearEffects:
    grid: Grid
    weights: Array  # [cell, effect]: the posterior chance of each cell
    mode: Mode
    new_year_mean: Array  # for a year with no sample
    new_year_scale: Array  # a factor on such a year's deviations


def fit_year_effects(history: RateHistory, regression: Regression, priors: Priors) -> YearEffects:
    grid, pooled = _grid(history, priors), _pooled_rates(history, priors)
    mode = _find_mode(history, RateColumns.of(history, regression), grid, pooled, priors)
    weights = normalised(_log_marginal_likelihood(history, mode, pooled, priors) + grid.log_prior[:, None])
    # A year's posterior standard deviation: what its own sample leaves open, and what it borrows from the mean.
    borrowed = 1 - mode.reliability
    yearly_sd = np.sqrt(mode.residual_sd**2 * borrowed + borrowed**2 * mode.mean_variance)
    mode = _shifted_to_pooled(history, mode, yearly_sd, pooled)
    new_year_mean, new_year_scale = _new_years(history, mode, yearly_sd)
    return YearEffects(
        grid=grid, weights=weights, mode=mode, new_year_mean=new_year_mean, new_year_scale=new_year_scale
    )


def _grid(history: RateHistory, priors: Priors) -> Grid:
    effort = _effort(history)
    correlations = priors.effort_correlations if effort.any() else {0.0: 1.0}
    sd = np.tile(_YEAR_SDS, len(correlations))[:, None, None] * history.is_dated.any(axis=0)
    rho = np.repeat(list(correlations), len(_YEAR_SDS))[:, None, None] * effort.any(axis=0)
    log_prior = np.log(list(correlations.values()))[:, None] + half_cauchy(_YEAR_SDS, priors.year_sd_scale)
    return Grid(
        year_sd=sd, residual_sd=sd * np.sqrt(1 - rho**2), effort_term=sd * rho * effort, log_prior=log_prior.ravel()
    )


def _effort(history: RateHistory) -> Array:
    """[row, effect]: the log of each year's sample, standardised. It is 0 where effort was even, or the years few."""
    is_year = np.arange(len(history.weight)) < len(history.years)
    is_sampled = (history.weight > 0) & is_year[:, None]
    count = is_sampled.sum(axis=0)
    logs = np.log(np.where(is_sampled, history.weight, 1))
    deviations = np.where(is_sampled, logs - ratio(logs.sum(axis=0), count, 0.0), 0)
    sd = np.sqrt(ratio((deviations**2).sum(axis=0), count, 0.0))
    return np.where((sd > _UNEVEN) & (count > 3), ratio(deviations, sd, 0.0), 0)


def _pooled_rates(history: RateHistory, priors: Priors) -> Array:
    """Those seen to be 0 or 1 share half an observation, so that many thin classes do not add up to a bias."""
    pooled = history.pooled
    is_extreme = (pooled < 1e-6) | (history.is_chance & (pooled > 1 - 1e-6))
    margin = priors.pseudo_count / max(is_extreme.sum(), 1) / (history.size.sum(axis=0) + 1)
    return np.where(is_extreme, np.abs(pooled.round() - margin), pooled)


def _find_mode(history: RateHistory, columns: RateColumns, grid: Grid, pooled: Array, priors: Priors) -> Mode:
    """Newton's method, as iteratively reweighted least squares.

    Each round takes a year's sample as a normal `working` value with precision `information`. Then
        weight = 1 / (1 / information + residual_sd²)
        explained = effort_term + slopes · x, with the slopes by weighted least squares
        mean = the weighted mean of (working − explained), with the prior as one more value
        year = mean + explained + reliability · (working − explained − mean)
    """
    is_chance, prior_mean, prior_precision = history.is_chance, link(pooled, history.is_chance), priors.mean_sd**-2
    start = link((history.value * history.size + pooled) / (history.size + 1), is_chance)
    yearly, gap_variance = np.broadcast_to(start, grid.effort_term.shape), np.zeros(grid.effort_term.shape)
    for _ in range(_MOST_ITERATIONS):
        residual_sd = np.sqrt(grid.residual_sd**2 + gap_variance)
        rate = inverse_link(yearly, is_chance)
        slope = np.maximum(rate * (1 - rate * is_chance), 1e-12)
        working, information = yearly + (history.value - rate) / slope, history.size * slope
        weight = information / (1 + residual_sd**2 * information)
        mean_variance = 1 / (weight.sum(axis=1, keepdims=True) + prior_precision)
        slopes = columns.regress(working - grid.effort_term - prior_mean, weight, mean_variance)
        explained, gap_variance = grid.effort_term + slopes.term, slopes.gap_variance
        weighted_sum = (weight * (working - explained)).sum(axis=1, keepdims=True)
        mean = (weighted_sum + prior_precision * prior_mean) * mean_variance
        z = residual_sd * weight * (working - explained - mean)
        change = mean + explained + residual_sd * z - yearly
        yearly = yearly + np.clip(change, -1.5, 1.5)  # a longer step can overshoot, and then swing for ever
        if has_converged := bool(np.abs(change).max(initial=0) < _TOLERANCE):
            break
    return Mode(
        mean=mean,
        mean_variance=mean_variance,
        yearly=yearly,
        z=z,
        reliability=residual_sd**2 * weight,
        residual_sd=residual_sd,
        slopes=slopes,
        has_converged=has_converged,
    )


def _log_marginal_likelihood(history: RateHistory, mode: Mode, pooled: Array, priors: Priors) -> Array:
    """[cell, effect], by Laplace's approximation: the log density at the mode, less half the log of its curvature."""
    is_chance = history.is_chance
    cumulant = np.where(is_chance, np.logaddexp(0, mode.yearly), np.exp(np.minimum(mode.yearly, 30)))
    log_likelihood = history.size * (history.value * mode.yearly - cumulant)
    of_years = log_likelihood - mode.z**2 / 2 + np.log1p(-mode.reliability) / 2
    of_mean = -(((mode.mean - link(pooled, is_chance)) / priors.mean_sd) ** 2) / 2 + np.log(mode.mean_variance) / 2
    total = of_years.sum(axis=1) + of_mean[:, 0] + mode.slopes.log_density
    for group in (history.is_survival & is_chance, ~history.is_survival):
        if group.sum() > _MANY_CLASSES:
            total[:, group] = total[:, group].sum(axis=1, keepdims=True)
    return np.asarray(total)


def _shifted_to_pooled(history: RateHistory, mode: Mode, yearly_sd: Array, pooled: Array) -> Mode:
    """The exact posterior's years average to the pooled rate. The normal one is shifted until they do too."""
    row_shares, target = history.weight / history.weight.sum(axis=0), link(pooled, history.is_chance)
    shift = np.zeros_like(mode.mean)
    for _ in range(3):  # one is enough on the log scale, and on the logit scale each leaves a small part of the gap
        expected = mean_rate(mode.yearly + shift, yearly_sd, history.is_chance)
        shift = shift + target - link((expected * row_shares).sum(axis=1, keepdims=True), history.is_chance)
    return replace(mode, mean=mode.mean + shift, yearly=mode.yearly + shift)


def _new_years(history: RateHistory, mode: Mode, yearly_sd: Array) -> tuple[Array, Array]:
    """The mean of a year with no sample, and a factor on its deviations.

    A year with no births lies far down the log scale, which would then promise years as far up it. Where the years seen
    are that lopsided, new ones take the mean and variance that they have on the natural scale (moment matching).
    """
    has_sample = history.size > 0

    def over_years(values: Array) -> Array:
        return np.asarray((values * has_sample).sum(axis=1, keepdims=True) / has_sample.sum(axis=0))

    yearly, variance = mode.yearly - mode.slopes.term, np.minimum(yearly_sd, 1) ** 2
    first_moment = over_years(np.exp(yearly + variance / 2))
    second_moment = over_years(np.exp(2 * yearly + 2 * variance))
    matching_variance = np.maximum(np.log(second_moment / first_moment**2), 0)
    variance_of_logs = over_years((yearly - over_years(yearly)) ** 2 + variance)
    scale = np.minimum(np.sqrt(matching_variance / variance_of_logs) / _LOPSIDED, 1)
    scale = np.where(history.is_chance | (has_sample.sum(axis=0) < 2), 1, scale)
    return np.where(scale < 1, np.log(first_moment) - scale**2 * variance_of_logs / 2, mode.mean), scale
