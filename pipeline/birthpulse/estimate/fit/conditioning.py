"""Holding the paths that the rates give against the counts: the posterior of the model in count_model.py.

Within a cell all is normal, so a draw from the prior becomes one from the posterior by Matheron's rule:

    x | counts = x + cov(x, counts) · cov(counts)⁻¹ · (the counts − those simulated along with x)

The last factor is the draw's innovation.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from birthpulse.estimate.fit.count_model import Cells, CountModel, covariances, log_likelihoods, plausible_cells
from birthpulse.estimate.fit.grids import choose, normalised
from birthpulse.model.arrays import Array


@dataclass(frozen=True, kw_only=True)
class Conditioned:
    """Draws from the posterior, along the first axis."""

    unexplained: Array  # [draw, year]: the walk, the drift and the predictors together, in log size
    levels: Array  # [draw, series]
    drift: Array  # in the step from the last year
    coefficients: Array  # [draw, predictor]
    cells: Cells  # each draw's own
    chance_of_drift: float
    path_deviations: Array  # [draw, count]: the prior paths, about their mean
    weighted_innovations: Array  # [draw, count]: cov(counts)⁻¹ · innovation

    def update(self, draws: Array) -> Array:
        """Anything that was drawn along with the paths, now given the counts. Its covariance is that of the draws."""
        flat = draws.reshape(len(draws), -1)
        covariance = self.path_deviations.T @ (flat - flat.mean(axis=0)) / (len(flat) - 1)
        return np.asarray(draws + (self.weighted_innovations @ covariance).reshape(draws.shape))


@dataclass(frozen=True, kw_only=True)
class CountSolution:
    """How the counts were held against the paths. The diagnostics go on from it."""

    model: CountModel
    log_total: Array  # [draw, year], by the rates alone
    conditioned: Conditioned


def condition(model: CountModel, grid: Cells, rng: Generator) -> Conditioned:
    count, grid = len(model.path), plausible_cells(model, grid)
    weights = normalised(grid.log_prior + log_likelihoods(model, grid))
    chosen = choose(weights, count, rng)
    cells = grid.take(chosen)

    def accumulated(walk: Array, drift: Array, coefficients: Array) -> Array:
        """From each step's walk and drift [draw, step] to the unexplained growth up to each year."""
        return np.asarray((walk + drift * model.drift_acts + coefficients @ model.x.T) @ model.steps_before.T)

    # Draw from the prior, and simulate the counts.
    step_variance = cells.walk_sd[:, None] ** 2 + model.known_variance
    walk = np.sqrt(step_variance) * rng.standard_normal(step_variance.shape)
    drift = cells.drift_sd[:, None] * _autoregression(model.persistence, step_variance.shape, rng)
    levels = model.prior_levels + np.sqrt(model.level_variance) * rng.standard_normal((count, len(model.prior_levels)))
    errors = cells.error_sd[:, None] * np.sqrt(model.error_weight) * rng.standard_normal(model.path.shape)
    root = np.linalg.cholesky(model.known_covariance + 1e-12 * np.eye(len(model.year)))  # 0 itself has no such root
    errors += rng.standard_normal(model.path.shape) @ root.T
    coefficients = model.coefficient_means + model.coefficient_sds * rng.standard_normal((count, model.x.shape[1]))
    simulated = model.path + accumulated(walk, drift, coefficients)[:, model.year] + levels[:, model.series] + errors

    # Move each draw by its covariance with the counts.
    weighted = _solved(model, grid, chosen, model.log_count - simulated)
    walk += step_variance * (weighted @ model.steps_before[model.year])
    drift += cells.drift_sd[:, None] ** 2 * (weighted @ model.drift_with_counts)
    levels += model.level_variance * weighted @ model.in_series
    coefficients += model.coefficient_sds**2 * (weighted @ model.x_so_far)
    return Conditioned(
        unexplained=accumulated(walk, drift, coefficients),
        coefficients=coefficients,
        levels=levels,
        drift=drift[:, -1],
        cells=cells,
        chance_of_drift=float(weights[grid.drift_sd > 0].sum()),
        path_deviations=model.path - model.path.mean(axis=0),
        weighted_innovations=weighted,
    )


def with_unknown_values(model: CountModel, grid: Cells, is_unknown: Array) -> CountModel:
    """An x [year, predictor] that is not known is standard normal, and adds its coefficient's square to the variance.

    The square is the one to be expected in the most probable cell, by a first fit in which such an x is 0.
    """
    if not is_unknown[:-1].any():
        return model
    grid = plausible_cells(model, grid)
    best = grid.take(np.argmax(grid.log_prior + log_likelihoods(model, grid), keepdims=True))
    with_counts = model.x_so_far * model.coefficient_sds**2
    gain = np.linalg.solve(model.covariance(best)[0], with_counts)
    mean = model.coefficient_means + model.residuals @ gain
    variance = model.coefficient_sds**2 - (with_counts * gain).sum(axis=0)
    return replace(model, known_variance=model.known_variance + is_unknown @ (mean**2 + variance))


def _autoregression(persistence: float, shape: tuple[int, ...], rng: Generator) -> Array:
    """[draw, step]: standard normals, each with this correlation to the one before."""
    if persistence == 1:
        return np.broadcast_to(rng.standard_normal((shape[0], 1)), shape)
    values = rng.standard_normal(shape)
    for now in range(1, shape[1]):
        values[:, now] = persistence * values[:, now - 1] + np.sqrt(1 - persistence**2) * values[:, now]
    return values


def _solved(model: CountModel, grid: Cells, chosen: Array, innovations: Array) -> Array:
    """cov(counts)⁻¹ · innovation, for each draw in its own cell."""
    in_use, solved = np.unique(chosen), np.empty_like(innovations)
    precisions = (precision for some in covariances(model, grid.take(in_use)) for precision in np.linalg.inv(some))
    for cell, precision in zip(in_use, precisions, strict=True):
        draws = np.flatnonzero(chosen == cell)
        solved[draws] = innovations[draws] @ precision
    return solved
