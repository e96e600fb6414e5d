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
from numpy.random import Generator

from birthpulse.estimate.fit.grids import choose, half_cauchy, normalised
from birthpulse.estimate.fit.measured_rates import RateHistory
from birthpulse.estimate.priors import Priors
from birthpulse.estimate.regression import Regression
from birthpulse.model.arrays import Array, filled, inverse_link, link, mean_rate, ratio

_YEAR_SDS = np.geomspace(0.02, 2.5, 14)
_MANY_CLASSES = 6  # more than these share one cell, since each alone is usually thin
_UNEVEN = 0.3  # the standard deviation of a sample's log size, past which effort may follow the years
_LOPSIDED = 0.8  # the standard deviation that the natural scale implies, over that of the logs
_TOLERANCE, _MOST_ITERATIONS = 1e-4, 100


@dataclass(frozen=True, kw_only=True)
class Slopes:
    """In each cell of the grid."""

    mean: Array  # [cell, effect, predictor]
    root: Array  # [cell, effect, predictor, predictor]: a square root of their covariance
    mean_shift: Array  # [cell, effect, predictor]: by how much the rate's mean falls for each unit that a slope rises
    term: Array  # [cell, row, effect]: Σ slope · x
    gap_variance: Array  # [cell, row, effect]
    log_density: Array  # [cell, effect]: their part in the marginal likelihood


@dataclass(frozen=True, kw_only=True)
class RateColumns:
    """Each rate's slopes on the drivers and actions are one weighted regression, inside each round of the search.

    The columns are multiplied by each slope's prior standard deviation, so that every prior is standard normal, and a
    column on which a rate does not depend is 0. A year with no value has x = 0, and the variance of slope · x added.
    """

    x: Array  # [row, predictor]; NaN where it is not known
    prior_sd: Array  # [effect, predictor]

    @classmethod
    def of(cls, history: RateHistory, regression: Regression) -> RateColumns:
        """An undated sample is of a middling year."""
        x = np.pad(regression.x(history.years), ((0, len(history.size) - len(history.years)), (0, 0)))
        return cls(x=x, prior_sd=regression.by_effect(regression.rate_sds, len(history.is_chance)))

    def regress(self, residuals: Array, weight: Array, mean_variance: Array) -> Slopes:
        """`residuals` [cell, row, effect] are about the prior of the rate's mean, which is integrated out."""
        columns, of_mean = filled(self.x)[:, None] * self.prior_sd, mean_variance[:, 0, :, None]
        sums = np.einsum("cre,rek->cek", weight, columns)
        precision = np.einsum("cre,rek,rel->cekl", weight, columns, columns) + np.eye(self.x.shape[1])
        precision -= (of_mean * sums)[..., None] * sums[..., None, :]
        score = np.einsum("cre,rek->cek", weight * residuals, columns)
        score -= of_mean * sums * (weight * residuals).sum(axis=1)[..., None]
        root = np.linalg.cholesky(np.linalg.inv(precision))
        scaled = np.linalg.solve(precision, score[..., None])[..., 0]
        mean = scaled * self.prior_sd
        return Slopes(
            mean=mean,
            root=root * self.prior_sd[..., None],
            mean_shift=of_mean * np.einsum("cre,rk->cek", weight, filled(self.x)),
            term=np.einsum("cek,rk->cre", mean, filled(self.x)),
            gap_variance=np.einsum("cek,rk->cre", mean**2, np.isnan(self.x)),
            log_density=(np.log(root.diagonal(axis1=2, axis2=3)) - scaled**2 / 2).sum(axis=-1),
        )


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


class YearDraws:
    """Every result is shaped [draw, effect], on the link scale. Each draw has its own cell of the grid for each effect.

    With e and e[t] standard normal, and r[t] the reliability of year t:

        mean                    = fitted mean + d,  where d = √(mean's variance) · e
        a year with a sample    = fitted year + (1 − r[t]) · d + residual_sd · √(1 − r[t]) · e[t]
        a year with none        = mean + year_sd · e[t]

    With drivers or actions, a year also has slopes · x[t], and d has the part of that which is the slopes' error.

    The rates are fitted one by one, but each e is correlated among them. Part of it is the chance of good and bad
    years, which is correlated as the years are. The rest is sampling error.
    """

    def __init__(
        self, history: RateHistory, regression: Regression, priors: Priors, count: int, rng: Generator
    ) -> None:
        effects = fit_year_effects(history, regression, priors)
        self._history, self._regression, self._effects, self._rng = history, regression, effects, rng
        grid, mode, effect_count = effects.grid, effects.mode, len(history.is_chance)
        cells = np.array([choose(weights, count, rng) for weights in effects.weights.T], dtype=int).reshape(-1, count)
        self._places = cells.T * effect_count + np.arange(effect_count)  # in a flattened [cell, effect] array
        self._sampling_root = symmetric_root(history.sampling_correlation)
        self.correlation_root = symmetric_root(_correlation_among_years(history, effects, priors))
        self.year_sd = self._drawn(grid.year_sd * effects.new_year_scale)

        rows_sampled = (history.size > 0).sum(axis=0)
        share_from_years = np.minimum(grid.residual_sd**2 / rows_sampled / mode.mean_variance, 1)
        errors = self._normals(self._drawn(share_from_years), np.eye(effect_count))
        self._error_of_mean = np.sqrt(self._drawn(mode.mean_variance)) * errors

        # The slopes are [draw, effect, predictor].
        errors = np.zeros((count, effect_count, len(regression.predictors), 1))
        for predictor in range(len(regression.predictors)):
            errors[:, :, predictor, 0] = self._normals(self._drawn(share_from_years), np.eye(effect_count))
        in_cells = cells.T, np.arange(effect_count)
        self._error_of_slopes = (mode.slopes.root[in_cells] @ errors)[..., 0]
        self._error_of_mean -= (mode.slopes.mean_shift[in_cells] * self._error_of_slopes).sum(axis=-1)
        self.slopes = mode.slopes.mean[in_cells] + self._error_of_slopes

        # What went with effort in the years seen was chance too, and need not average out again.
        effort_sd = np.sqrt(self._drawn(grid.year_sd**2 - grid.residual_sd**2) / rows_sampled)
        error = self._error_of_mean + effort_sd * self._correlated_years() if effort_sd.any() else self._error_of_mean
        self.mean = self._drawn(effects.new_year_mean) + self._drawn(effects.new_year_scale) * error

    @property
    def has_converged(self) -> bool:
        return self._effects.mode.has_converged

    def in_year(self, year: int) -> Array:
        """The effects in the step from this year. One with no data is like any other year."""
        rows = np.flatnonzero(self._history.years == year)
        if not self.year_sd.any():
            return np.asarray(self.mean)
        x = self._regression.x(np.array([year]))[0]
        drawn_x = filled(x, self._rng.standard_normal((len(self.mean), 1, len(x))))
        expected = self.mean + (self.slopes * drawn_x).sum(axis=-1)
        if not len(rows):
            return np.asarray(expected + self.year_sd * self._correlated_years())
        mode, row = self._effects.mode, rows[0]
        borrowed = 1 - self._drawn(mode.reliability, row)
        errors = self._normals(borrowed, self._sampling_root)
        with_sample = (
            self._drawn(mode.yearly, row)
            + borrowed * (self._error_of_mean + self._error_of_slopes @ filled(x))
            + self._drawn(mode.residual_sd, row) * np.sqrt(borrowed) * errors
        )
        return np.asarray(np.where(self._history.size[row] > 0, with_sample, expected + self.year_sd * errors))

    def _drawn(self, values: Array, row: int = 0) -> Array:
        """From [cell, row, effect] to the values in each draw's own cells."""
        return np.asarray(values[:, row].take(self._places))

    def _correlated_years(self) -> Array:
        return np.asarray(self._rng.standard_normal(self._places.shape) @ self.correlation_root)

    def _normals(self, share_from_years: Array, sampling_root: Array) -> Array:
        """Standard normals, of whose variance this share comes from the years, and the rest from sampling."""
        years = self._correlated_years()
        sampling = self._rng.standard_normal(self._places.shape) @ sampling_root
        return np.asarray(np.sqrt(share_from_years) * years + np.sqrt(1 - share_from_years) * sampling)


def _correlation_among_years(history: RateHistory, effects: YearEffects, priors: Priors) -> Array:
    """How the rates were seen to rise and fall together, drawn toward the prior where the years say little."""
    mode, years = effects.mode, slice(len(history.years))
    deviations = np.einsum("ce,cye->ye", effects.weights, (mode.yearly - mode.mean - mode.slopes.term)[:, years])
    years_measured = np.einsum("ce,cye->e", effects.weights, mode.reliability[:, years])
    lengths = np.where(years_measured > 0, np.sqrt((deviations**2).sum(axis=0)), 0)
    weight_of_data = years_measured / (years_measured + priors.correlation_weight)
    seen = ratio(deviations, lengths, 0.0) * np.sqrt(weight_of_data)
    assumed = np.where(history.is_survival & history.is_chance, np.sqrt(1 - weight_of_data), 0)
    correlation = seen.T @ seen + priors.survival_correlation * np.outer(assumed, assumed)
    np.fill_diagonal(correlation, 1)
    return np.asarray(correlation)


def symmetric_root(correlation: Array) -> Array:
    """Unlike the eigenvectors, this square root is the same on every machine."""
    values, vectors = np.linalg.eigh(correlation)
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T)
