"""Uncertainty of rates from unmarked counts, which comes from their variation among years."""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.random import Generator

from birthpulse.estimate.evidence import Evidence, RateEstimate
from birthpulse.estimate.priors import Priors
from birthpulse.model.arrays import Array, filled, ratio, tails

FEWEST_YEARS = 3
_GRID_POINTS = 21


def years_observed(estimate: RateEstimate) -> Array:
    return np.asarray((estimate.yearly.trials > 0).sum(axis=0))


def _residuals(estimate: RateEstimate) -> Array:
    """Each year's pull on the pooled ratio, scaled so that their squares sum to its variance."""
    trials, events, years = filled(estimate.yearly.trials), filled(estimate.yearly.events), years_observed(estimate)
    total = trials.sum(axis=0)
    pulls = ratio(events - trials * ratio(events.sum(axis=0), total, 0.0), total, 0.0)
    return np.asarray(pulls * np.sqrt(years / np.maximum(years - 1, 1)) * estimate.from_years)


def interval_from_years(estimate: RateEstimate, level: float) -> tuple[Array, Array]:
    """A t interval for each ratio."""
    from scipy.special import stdtrit

    years, value = years_observed(estimate), estimate.pooled.value
    reach = stdtrit(np.maximum(years - 1, 1), tails(level)[1]) * np.sqrt((_residuals(estimate) ** 2).sum(axis=0))
    reach = np.where(years >= FEWEST_YEARS, reach, np.nan)
    upper = np.where(estimate.is_chance & (value <= 1), np.minimum(value + reach, 1), value + reach)
    return np.maximum(value - reach, 0), upper


def draw_from_years(evidence: Evidence, slopes: Array | None, count: int, priors: Priors, rng: Generator) -> Array:
    """Draws of all rates, shaped [draw, 2, class], from random multiples of whole years' residuals."""
    years, lag = evidence.years, int(evidence.fecundity_lag.max())
    rows = np.union1d(years, years - lag)
    residuals: Array = np.zeros((len(rows), 2, len(evidence.cycle.names)))
    residuals[np.searchsorted(rows, years), 0] = _residuals(evidence.survival)
    residuals[np.searchsorted(rows, years - lag), 1] = _residuals(evidence.fecundity)
    residuals = residuals.reshape(len(rows), -1)
    observed = max(years_observed(estimate).max() for estimate in (evidence.survival, evidence.fecundity))
    freedom = max(observed - 1 - (lag > 0), 1)
    multiples = rng.standard_normal((count, len(rows))) * np.sqrt(freedom / rng.chisquare(freedom, (count, 1)))
    steps = np.isin(rows, years[evidence.has_matrix])
    if slopes is not None and steps.sum() >= FEWEST_YEARS:
        # A miscount raises one year's growth and lowers the next, so it barely moves lambda. Along the direction
        # that moves lambda, allow for that.
        pulls = residuals @ filled(slopes).ravel()
        if (length := np.linalg.norm(pulls)) > 1e-12:
            direction = pulls / length
            wanted = _draw_mean_error(pulls[steps], rows[steps], max(lag, 1), count, priors, rng) / length
            multiples += np.outer(wanted - multiples @ direction, direction)
    pooled = np.stack([evidence.rates.survival, evidence.rates.fecundity])
    return np.asarray(np.maximum(pooled + (multiples @ residuals).reshape(count, *pooled.shape), 0))


@cache
def _error_structures(gaps: tuple[bool, ...], prior_shape: float) -> tuple[Array, Array, Array]:
    """For each error share: the quadratic form of the restricted likelihood, its weight, and the sum's variance."""
    from scipy.special import betaincinv

    # The share of a year's variance in growth that is counting error, as values that are equally likely a priori.
    error_shares = betaincinv(prior_shape, prior_shape, np.linspace(0, 1, 2 * _GRID_POINTS)[1::2])
    neighbours = np.diag(np.array(gaps, dtype=float), 1)
    covariance = np.eye(len(gaps) + 1) - error_shares[:, None, None] / 2 * (neighbours + neighbours.T)
    inverse = np.linalg.inv(covariance)
    sums = inverse.sum(axis=2)
    total = sums.sum(axis=1)
    forms = inverse - sums[:, :, None] * sums[:, None, :] / total[:, None, None]
    return forms, -(np.linalg.slogdet(covariance)[1] + np.log(total)) / 2, covariance.sum(axis=(1, 2))


def _draw_mean_error(pulls: Array, years: Array, step: int, count: int, priors: Priors, rng: Generator) -> Array:
    """Draws of the error in pooled lambda, averaging over how much of the yearly variation is counting error."""
    forms, log_weight, variance = _error_structures(tuple(np.diff(years) == step), priors.error_share_shape)
    freedom = len(pulls) - 1
    squares = np.maximum(forms @ pulls @ pulls * freedom / len(pulls), 1e-300)
    log_weight = log_weight - freedom / 2 * np.log(squares)
    weight = np.exp(log_weight - log_weight.max())
    share = rng.choice(len(weight), count, p=weight / weight.sum())
    return np.asarray(rng.standard_t(freedom, count) * np.sqrt(squares * variance / freedom)[share])
