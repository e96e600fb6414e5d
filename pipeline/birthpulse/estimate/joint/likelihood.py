"""How well each cell of the grid explains the counts."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from birthpulse.estimate.joint.count_model import Cells, CountModel
from birthpulse.model.arrays import Array

_ENTRIES_AT_ONCE = 4_000_000
_STRETCH = 60  # counts
_HOPELESS = 25  # a cell this far below the best, in log posterior, has less than 10⁻¹⁰ of its weight


def plausible_cells(model: CountModel, grid: Cells) -> Cells:
    """The cells that are worth an exact likelihood, whose cost grows as the cube of the number of counts.

    A long series is cut into stretches that are taken as independent. That costs little, and rules out most pairs of
    walk and error. It cannot judge the drift, which runs through all the stretches, so every drift is kept.
    """
    if len(model.year) <= 2 * _STRETCH:
        return grid
    rough = grid.log_prior + sum(log_likelihoods(model.of_counts(own), grid) for own in model.stretches(_STRETCH, 1))
    hopeful = grid.take(rough > rough.max() - _HOPELESS)
    is_like_one = (grid.walk_sd[:, None] == hopeful.walk_sd) & (grid.error_sd[:, None] == hopeful.error_sd)
    return grid.take(is_like_one.any(axis=1))


def log_likelihoods(model: CountModel, cells: Cells) -> Array:
    """Of each cell, up to a constant."""
    return np.concatenate([log_density(model.residuals, own) for own in covariances(model, cells)])


def covariances(model: CountModel, cells: Cells) -> Iterator[Array]:
    """Those of the counts, for as many cells at a time as memory allows."""
    at_once = max(1, _ENTRIES_AT_ONCE // len(model.year) ** 2)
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
