"""Draws from the fitted year effects: of each rate's mean, of its variation, and of its value in any one year."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from birthpulse.estimate.covariates.regression import Regression
from birthpulse.estimate.joint.grids import choose
from birthpulse.estimate.joint.rate_history import RateHistory
from birthpulse.estimate.joint.year_effects import YearEffects, fit_year_effects
from birthpulse.estimate.priors import Priors
from birthpulse.model.arrays import Array, filled, ratio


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
