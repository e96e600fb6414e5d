"""Holding the paths that the rates give against the counts: the posterior of the model in count_model.py.

Within a cell all is normal, so a draw from the prior becomes one from the posterior by Matheron's rule:

    x | counts = x + cov(x, counts) · cov(counts)⁻¹ · (the counts − those simulated along with x)

The last factor is the draw's innovation.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from birthpulse.estimate.joint.count_model import Cells, CountModel
from birthpulse.estimate.joint.grids import choose, normalised
from birthpulse.model.arrays import Array

_ENTRIES_AT_ONCE = 4_000_000


@dataclass(frozen=True, kw_only=True)
class Conditioned:
    """Draws from the posterior, along the first axis."""

    unexplained: Array  # [draw, year]: the walk and the drift together, in log size
    levels: Array  # [draw, series]
    drift: Array
    cells: Cells  # each draw's own
    chance_of_drift: float
    path_deviations: Array  # [draw, count]: the prior paths, about their mean
    weighted_innovations: Array  # [draw, count]: cov(counts)⁻¹ · innovation

    def update(self, draws: Array) -> Array:
        """Anything that was drawn along with the paths, now given the counts. Its covariance is that of the draws."""
        flat = draws.reshape(len(draws), -1)
        covariance = self.path_deviations.T @ (flat - flat.mean(axis=0)) / (len(flat) - 1)
        return np.asarray(draws + (self.weighted_innovations @ covariance).reshape(draws.shape))


def condition(model: CountModel, grid: Cells, rng: Generator) -> Conditioned:
    count = len(model.path)
    weights = normalised(grid.log_prior + log_likelihoods(model, grid))
    chosen = choose(weights, count, rng)
    cells = grid.take(chosen)
    walk_variance = cells.walk_sd[:, None] ** 2

    # Draw from the prior, and simulate the counts.
    step_variance = walk_variance + model.demographic_variance
    step_variance[:, 0] = 0
    walk = np.cumsum(np.sqrt(step_variance) * rng.standard_normal(step_variance.shape), axis=1)
    drift = cells.drift_sd * rng.standard_normal(count)
    levels = model.prior_levels + np.sqrt(model.level_variance) * rng.standard_normal((count, len(model.prior_levels)))
    error_variance = model.known_variance + cells.error_sd[:, None] ** 2 * model.is_error_unknown
    errors = np.sqrt(error_variance) * rng.standard_normal(error_variance.shape)
    unexplained = walk + np.outer(drift, model.drift_time)
    simulated = model.path + unexplained[:, model.year] + levels[:, model.series] + errors

    weighted = model.log_count - simulated  # the innovations, each of which is now solved for in its own cell
    in_use = np.unique(chosen)
    precisions = (own for covariances in _covariances(model, grid.take(in_use)) for own in np.linalg.inv(covariances))
    for cell, precision in zip(in_use, precisions, strict=True):
        own = np.flatnonzero(chosen == cell)
        weighted[own] = weighted[own] @ precision

    # Move each draw by its covariance with the counts.
    walk += walk_variance * (weighted @ model.steps_shared) + weighted @ model.demographic_covariance
    drift += cells.drift_sd**2 * (weighted @ model.drift_time[model.year])
    levels += model.level_variance * weighted @ model.in_series
    return Conditioned(
        unexplained=walk + np.outer(drift, model.drift_time),
        levels=levels,
        drift=drift,
        cells=cells,
        chance_of_drift=float(weights[grid.drift_sd > 0].sum()),
        path_deviations=model.path - model.path.mean(axis=0),
        weighted_innovations=weighted,
    )


def log_likelihoods(model: CountModel, grid: Cells) -> Array:
    """Of each cell, up to a constant."""
    return np.concatenate([log_density(model.residuals, covariances) for covariances in _covariances(model, grid)])


def _covariances(model: CountModel, cells: Cells) -> Iterator[Array]:
    """Those of the counts, for as many cells at a time as memory allows."""
    at_once = max(1, _ENTRIES_AT_ONCE // len(model.residuals) ** 2)
    for first in range(0, len(cells), at_once):
        yield model.covariance(cells.take(slice(first, first + at_once)))


def log_density(residuals: Array, covariances: Array) -> Array:
    """−(ln |C| + r' C⁻¹ r) / 2, for each covariance C.

    With r as a last row and column, one Cholesky factorisation gives both terms: its last row is L⁻¹ r.
    """
    size = len(residuals)
    bordered = np.empty((len(covariances), size + 1, size + 1))
    bordered[:, :size, :size] = covariances
    bordered[:, size, :size] = bordered[:, :size, size] = residuals
    bordered[:, size, size] = 1e18  # any number large enough to keep it positive definite
    root = np.linalg.cholesky(bordered)
    half_log_determinant = np.log(np.diagonal(root, axis1=1, axis2=2)[:, :size]).sum(axis=1)
    return np.asarray(-half_log_determinant - (root[:, size, :size] ** 2).sum(axis=1) / 2)
