"""Intervals for single rates, and random draws of whole sets of rates.

A rate with a sample of individuals is binomial or Poisson. One from unmarked counts has no such sample, so its
uncertainty comes from how it varies among the years.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from statistics import NormalDist
from typing import Literal

import numpy as np
from numpy.random import Generator

from birthpulse.estimate.priors import Priors
from birthpulse.estimate.rates.evidence import Evidence, Lives, RateEstimate, Sample, entry_shares
from birthpulse.model.arrays import Array, filled, quantiles, ratio, shares, tails
from birthpulse.model.cycle import Rates
from birthpulse.model.growth import growth
from birthpulse.model.life_table import LifeTable

NoInterval = Literal["given", "static", "few years", "no sample"]
FEWEST_YEARS = 3
_GRID_POINTS = 21


def why_no_intervals(evidence: Evidence | None) -> NoInterval | None:
    if evidence is None:
        return "given"
    if evidence.is_static:
        return "static"
    rates = evidence.by_rate.values()
    if any(rate.from_years.any() and _years_observed(rate)[rate.from_years].max() < FEWEST_YEARS for rate in rates):
        return "few years"
    return None if any((rate.from_years | (rate.pooled.size > 0)).any() for rate in rates) else "no sample"


def score_interval(sample: Sample, is_chance: Array, level: float) -> tuple[Array, Array]:
    """Wilson's interval for a chance, and its Poisson counterpart for a ratio. Both hold at 0 events."""
    value, z2_over_n = sample.at_centre.value, ratio(NormalDist().inv_cdf(tails(level)[1]) ** 2, sample.size)
    unit = np.maximum(value * (1 - value * is_chance), 0)
    centre, half_width, scale = (
        value + z2_over_n / 2,
        np.sqrt(z2_over_n * unit + z2_over_n**2 / 4),
        1 + z2_over_n * is_chance,
    )
    return np.clip((centre - half_width) / scale, 0, sample.value), np.maximum(
        (centre + half_width) / scale, sample.value
    )


def share_interval(share: Array, size: Array, level: float) -> tuple[Array, Array]:
    """Wilson's interval for a plain share of a sample."""
    sample = Sample(value=share, trials=size, events=share * size, size=size, off_centre=np.zeros_like(share))
    return score_interval(sample, np.array(True), level)


def pooled_interval(estimate: RateEstimate, level: float) -> tuple[Array, Array]:
    lower, upper = score_interval(estimate.pooled, estimate.is_chance, level)
    if not estimate.from_years.any():
        return lower, upper
    low, high = _interval_from_years(estimate, level)
    return np.where(estimate.from_years, low, lower), np.where(estimate.from_years, high, upper)


def interval(estimate: Array, draws: Array, level: float, centre: Array | None = None) -> tuple[Array, Array]:
    """Quantiles of the draws of a positive quantity, moved so that their median is the estimate.

    Each rate's draws carry half a pseudo-observation. Over many classes those add up to a bias, which this removes.
    `centre` takes the estimate's place as the median, where that is near a bound and its uncertainty is one-sided.
    """
    centre = estimate if centre is None else centre
    low, high = tails(level)
    least, lower, middle, upper = quantiles(np.where(np.isnan(draws), np.inf, draws), (0, low, 0.5, high))
    shift = np.where(centre > 0, ratio(centre, middle, 1.0), 1.0)
    with np.errstate(invalid="ignore"):
        return np.minimum(np.fmax(lower * shift, least), estimate), np.maximum(upper * shift, estimate)


def centred(evidence: Evidence, drawn: Rates, reproducing: Array, most_survival: Array) -> Rates:
    """The draws, scaled so that their median lambda is where `interval` puts it."""
    cycle, is_drawn = evidence.cycle, np.ptp(drawn.survival, axis=0) > 0
    target = growth(cycle, evidence.at_centre.rates, reproducing)
    for _ in range(4):  # once would do, but for rates that are fixed, or that meet their bound
        scale = ratio(target, np.median(growth(cycle, drawn, reproducing)), 1.0) if target > 0 else 1.0
        drawn = replace(
            drawn, survival=np.where(is_drawn, np.minimum(drawn.survival * scale, most_survival), drawn.survival)
        )
    return drawn


def _draw(sample: Sample, estimate: RateEstimate, prior: Array, count: int, rng: Generator) -> Array:
    """Jeffreys draws: a beta for a chance and a gamma for a ratio. A rate with no sample keeps its value."""
    sample = sample.at_centre
    drawn = np.repeat(sample.value[None], count, axis=0)
    sampled = (sample.size > 0) & (prior > 0) & estimate.is_distinct
    events = sample.value * sample.size + prior
    if (chance := sampled & estimate.is_chance).any():
        failures = np.maximum(sample.size * (1 - sample.value), 0) + prior
        drawn[:, chance] = rng.beta(events[chance], failures[chance], (count, chance.sum()))
    if (unbounded := sampled & ~estimate.is_chance).any():
        drawn[:, unbounded] = rng.standard_gamma(events[unbounded], (count, unbounded.sum())) / sample.size[unbounded]
    return drawn if estimate.is_distinct.all() else drawn[..., estimate.shares_with]


def _pseudo_counts(evidence: Evidence, priors: Priors) -> tuple[Array, Array]:
    """Classes before the first that breeds are taken not to breed; the others share half a birth."""
    breeds = np.maximum.accumulate(evidence.breeds)
    return np.full(len(breeds), priors.pseudo_count), breeds * priors.pseudo_count / max(1, breeds.sum())


def _draw_moves(counts: Array, pooled: Array, count: int, priors: Priors, rng: Generator) -> Array:
    """Gamma draws whose shares in each column are Dirichlet, over the moves that were ever seen in `pooled`."""
    possible = (pooled > 0) & (counts.sum(axis=-2, keepdims=True) > 0)
    return rng.standard_gamma(counts + priors.pseudo_count * possible, (count, *counts.shape))


def draw_pooled(evidence: Evidence, sensitivities: Array | None, count: int, priors: Priors, rng: Generator) -> Rates:
    """Draws of the pooled rates. Unmarked counts need the `sensitivities` of lambda."""
    if evidence.lives:
        return _resampled(evidence, evidence.lives, count, rng)
    rates, estimates = evidence.rates, (evidence.survival, evidence.fecundity)
    survival, fecundity = (
        filled(_draw(estimate.pooled, estimate, prior, count, rng))
        for estimate, prior in zip(estimates, _pseudo_counts(evidence, priors), strict=True)
    )
    if evidence.correlation is not None:
        survival = _correlate(survival, evidence.correlation, rng)[:, evidence.survival.shares_with]
    if evidence.is_from_years:
        counted = _draw_from_years(evidence, sensitivities, count, priors, rng)
        survival = np.where(evidence.survival.from_years, counted[:, 0], survival)
        fecundity = np.where(evidence.fecundity.from_years, counted[:, 1], fecundity)
    moves = born_into = None
    if (moved := evidence.moves) is not None and rates.moves is not None:
        moves = shares(_draw_moves(moved, moved, count, priors, rng), rates.moves)
    if (arrived := evidence.arrivals) is not None and rates.born_into is not None:
        born_into = entry_shares(_draw_moves(arrived, arrived, count, priors, rng), rates.born_into)
    return Rates(survival=survival, fecundity=fecundity, moves=moves, born_into=born_into)


def _resampled(evidence: Evidence, lives: Lives, count: int, rng: Generator) -> Rates:
    """The bootstrap of whole lives, since one that lives long may also breed well."""
    size, cycle = len(lives.alive), evidence.cycle
    times_drawn = rng.multinomial(size, np.full(size, 1 / size), count)
    alive, daughters = times_drawn @ lives.alive, times_drawn @ lives.daughters
    survival = ratio(np.pad(alive[:, 1:], ((0, 0), (0, 1))), alive, 0.0)
    table = LifeTable(
        ages=lives.ages, survival=survival, fecundity=ratio(daughters, alive, 0.0), flow=cycle.timing == "flow"
    )
    if len(cycle.names) < len(lives.ages):
        growth = table.metrics["lambda"] if evidence.pooling == "stable" else np.ones(count)
        table = table.lumped_from(lives.ages[len(cycle.names) - 1], np.where(growth > 0, growth, 1))
    return Rates(survival=table.survival, fecundity=table.fecundity)


def draw_yearly(evidence: Evidence, pooled: Rates, priors: Priors, rng: Generator) -> Rates:
    """Draws of each year's rates, shaped [draw, year, class]. Where a year lacks a rate, the pooled draw stands in."""
    count, estimates = len(pooled.survival), (evidence.survival, evidence.fecundity)
    parts = zip(evidence.matrix_samples, estimates, _pseudo_counts(evidence, priors), strict=True)
    survival, fecundity = (_draw(sample, estimate, prior, count, rng) for sample, estimate, prior in parts)
    if evidence.yearly_correlation is not None:
        survival = _correlate(survival, evidence.yearly_correlation, rng)[..., evidence.survival.shares_with]
    survival, fecundity = filled(survival, pooled.survival[:, None]), filled(fecundity, pooled.fecundity[:, None])
    moves = born_into = None
    if evidence.moves is not None and evidence.yearly_moves is not None and pooled.moves is not None:
        moved = _draw_moves(evidence.yearly_moves[evidence.has_matrix], evidence.moves, count, priors, rng)
        moves = shares(moved, pooled.moves[:, None])
    if evidence.arrivals is not None and evidence.yearly_arrivals is not None and pooled.born_into is not None:
        arrived = _draw_moves(evidence.yearly_arrivals[evidence.has_matrix], evidence.arrivals, count, priors, rng)
        born_into = entry_shares(arrived, pooled.born_into[:, None])
    return Rates(survival=survival, fecundity=fecundity, moves=moves, born_into=born_into)


def _correlate(draws: Array, correlation: Array, rng: Generator) -> Array:
    """Reorder each class's draws to follow correlated normals, which leaves each one's distribution as it is."""
    values, vectors = np.linalg.eigh(correlation)
    normals = rng.standard_normal(draws.shape) @ (vectors * np.sqrt(np.maximum(values, 0))).T
    return np.take_along_axis(np.sort(draws, axis=0), normals.argsort(axis=0).argsort(axis=0), axis=0)


def _years_observed(estimate: RateEstimate) -> Array:
    return np.asarray((estimate.yearly.trials > 0).sum(axis=0))


def _residuals(estimate: RateEstimate) -> Array:
    """Each year's influence on the pooled ratio, scaled so that their squares sum to its variance."""
    trials, events, years = filled(estimate.yearly.trials), filled(estimate.yearly.events), _years_observed(estimate)
    total = trials.sum(axis=0)
    influence = ratio(events - trials * ratio(events.sum(axis=0), total, 0.0), total, 0.0)
    return np.asarray(influence * np.sqrt(years / np.maximum(years - 1, 1)) * estimate.from_years)


def _interval_from_years(estimate: RateEstimate, level: float) -> tuple[Array, Array]:
    """A t interval for each ratio."""
    from scipy.special import stdtrit

    years, value = _years_observed(estimate), estimate.pooled.value
    half_width = stdtrit(np.maximum(years - 1, 1), tails(level)[1]) * np.sqrt((_residuals(estimate) ** 2).sum(axis=0))
    half_width = np.where(years >= FEWEST_YEARS, half_width, np.nan)
    upper = np.where(estimate.is_chance & (value <= 1), np.minimum(value + half_width, 1), value + half_width)
    return np.maximum(value - half_width, 0), upper


def _draw_from_years(
    evidence: Evidence, sensitivities: Array | None, count: int, priors: Priors, rng: Generator
) -> Array:
    """Draws of all rates, shaped [draw, 2, class], from random multiples of whole years' residuals."""
    years, lag = evidence.years, int(evidence.fecundity_lag.max())
    rows = np.union1d(years, years - lag)
    residuals: Array = np.zeros((len(rows), 2, len(evidence.cycle.names)))
    residuals[np.searchsorted(rows, years), 0] = _residuals(evidence.survival)
    residuals[np.searchsorted(rows, years - lag), 1] = _residuals(evidence.fecundity)
    residuals = residuals.reshape(len(rows), -1)
    observed = max(_years_observed(estimate).max() for estimate in (evidence.survival, evidence.fecundity))
    freedom = max(observed - 1 - (lag > 0), 1)
    multiples = rng.standard_normal((count, len(rows))) * np.sqrt(freedom / rng.chisquare(freedom, (count, 1)))
    steps = np.isin(rows, years[evidence.has_matrix])
    if sensitivities is not None and steps.sum() >= FEWEST_YEARS:
        # A miscount raises one year's growth and lowers the next, so it barely moves lambda. Along the direction
        # that moves lambda, allow for that.
        influence = residuals @ filled(sensitivities).ravel()
        if (length := np.linalg.norm(influence)) > 1e-12:
            direction = influence / length
            wanted = _draw_mean_error(influence[steps], rows[steps], max(lag, 1), count, priors, rng) / length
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


def _draw_mean_error(influence: Array, years: Array, step: int, count: int, priors: Priors, rng: Generator) -> Array:
    """Draws of the error in pooled lambda, averaging over how much of the yearly variation is counting error."""
    forms, log_weight, variance = _error_structures(tuple(np.diff(years) == step), priors.error_share_shape)
    freedom = len(influence) - 1
    squares = np.maximum(forms @ influence @ influence * freedom / len(influence), 1e-300)
    log_weight = log_weight - freedom / 2 * np.log(squares)
    weight = np.exp(log_weight - log_weight.max())
    share = rng.choice(len(weight), count, p=weight / weight.sum())
    return np.asarray(rng.standard_t(freedom, count) * np.sqrt(squares * variance / freedom)[share])
