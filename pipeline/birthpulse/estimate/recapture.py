"""Cormack-Jolly-Seber survival with one detection probability, fitted from summary counts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from birthpulse.model.arrays import Array, ratio

_EDGE = 12.0  # on the logit scale: within a millionth of 0 or 1


@dataclass(frozen=True)
class Resightings:
    """All that the likelihood needs. The last age stands for that age and older."""

    bridged: Array  # [year, age]: known to have lived through the year, since seen later
    last_seen: Array  # [year, age]: seen then, and never again
    surveyed: Array  # [year]
    seen_again: float  # sightings after an animal's first
    missed: float  # surveys that missed an animal known to be alive
    parameter: Array  # [age]: which survival parameter applies


@dataclass(frozen=True)
class Detection:
    probability: float
    logit_se: float
    at_risk: Array  # [year, age], expected
    survived: Array
    inflation: Array  # [parameter]: its variance over that of a binomial with the expected tallies
    correlation: Array  # [parameter, parameter]


def _expit(logit: Array) -> Array:
    return np.asarray(1 / (1 + np.exp(-logit)))


def _expect(data: Resightings, logits: Array) -> tuple[float, Array, Array, Array]:
    """The log likelihood, its gradient, and the expected numbers at risk and surviving."""
    chances = _expit(logits)
    survival, detection = chances[:-1][data.parameter], chances[-1]
    years, ages = data.bridged.shape
    older = np.minimum(np.arange(ages) + 1, ages - 1)
    unseen = 1 - detection * data.surveyed
    never_again = np.ones((years, ages))
    for year in range(years - 2, -1, -1):
        never_again[year] = 1 - survival + survival * unseen[year + 1] * never_again[year + 1, older]
    at_risk, survived = data.bridged.copy(), data.bridged.copy()
    hidden: Array = np.zeros(ages)
    missed = data.missed
    for year in range(years - 1):
        vanished = data.last_seen[year] + hidden
        living = vanished * survival * unseen[year + 1] * never_again[year + 1, older] / never_again[year]
        at_risk[year] += vanished
        survived[year] += living
        missed += living.sum() * data.surveyed[year + 1]
        hidden = np.bincount(older, living, ages)
    likelihood = (data.bridged * np.log(survival)).sum() + (data.last_seen * np.log(never_again)).sum()
    likelihood += data.seen_again * np.log(detection) + data.missed * np.log1p(-detection)
    # The gradient of the observed likelihood is the expected gradient of the complete one.
    gradient = np.append(
        np.bincount(data.parameter, (survived - survival * at_risk).sum(axis=0)),
        data.seen_again - detection * (data.seen_again + missed),
    )
    return float(likelihood), gradient, at_risk, survived


def fit(data: Resightings) -> Detection | None:
    """The maximum-likelihood fit, or None where the data cannot tell death from being missed."""
    from scipy.optimize import minimize

    count, scale = int(data.parameter.max()) + 1, data.bridged.sum() + data.last_seen.sum()

    def cost(logits: Array) -> tuple[float, Array]:
        likelihood, gradient, _, _ = _expect(data, logits)
        return -likelihood / scale, -gradient / scale

    options = {"ftol": 1e-15, "gtol": 1e-10, "maxiter": 1000}
    bounds = [(-_EDGE, _EDGE)] * (count + 1)
    logits = minimize(cost, np.full(count + 1, 0.5), jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
    _, gradient, at_risk, survived = _expect(data, logits)
    chances = _expit(logits)
    trials = np.bincount(data.parameter, at_risk.sum(axis=0))
    if np.abs(gradient).max() > 1e-4 * scale or chances[-1] < 0.02:
        return None

    # A survival of 0 or 1 has no curvature to measure: it keeps the plain interval of its expected tallies.
    free = np.flatnonzero(np.append((np.abs(logits[:-1]) < 6) & (trials > 1e-6), True))
    nudges = np.eye(count + 1)[free] * 1e-5
    information = np.array([(gradient - _expect(data, logits + nudge)[1])[free] / 1e-5 for nudge in nudges])
    information = (information + information.T) / 2
    if np.linalg.eigvalsh(information)[0] <= 1e-4:
        return None
    covariance = np.eye(count + 1)
    covariance[np.ix_(free, free)] = np.linalg.inv(information)
    spread = np.sqrt(np.diag(covariance))
    inflation = np.ones(count)
    inflation[free[:-1]] = (spread[:-1] ** 2 * trials * chances[:-1] * (1 - chances[:-1]))[free[:-1]]
    correlation = ratio(covariance, np.outer(spread, spread))[:-1, :-1]
    return Detection(float(chances[-1]), float(spread[-1]), at_risk, survived, np.maximum(inflation, 1), correlation)
