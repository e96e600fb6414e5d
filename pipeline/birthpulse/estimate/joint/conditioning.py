"""Holding the paths that the rates give against the counts. Given two variances all is normal, so a grid does it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from birthpulse.estimate.joint.dated import Dated
from birthpulse.estimate.joint.grids import choose, gamma, half_cauchy, normalised
from birthpulse.model.arrays import Array

_GRID = np.geomspace(0.004, 2, 16)
_ERROR_SHAPE = 3
_LEVEL_VARIANCE = 1e3
_CELLS_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class Prior:
    """Of standard deviations, in log size.

    The walk's long tail keeps a real crash from being smoothed away. The error's prior is short at both ends, so that
    a crash is not put down to bad counts, and a few counts that happen to line up are not taken as exact.
    """

    walk: float  # the scale of a half-Cauchy
    error: float  # the mean of a gamma
    drifts: tuple[float, ...]
    chances: tuple[float, ...]  # of each


WITH_RATES = Prior(0.025, 0.12, (0.0, 0.1), (0.7, 0.3))
WITHOUT_RATES = Prior(0.09, 0.17, (1.0,), (1.0,))


@dataclass(frozen=True)
class Conditioned:
    """Draws along the first axis."""

    missed: Array  # [draw, year]: the walk and the drift, in log size
    levels: Array  # [draw, series]
    drift: Array
    walk: Array
    error: Array  # of a count that has no standard error
    chance_of_drift: float
    _paths: Array  # [draw, count], about their mean
    _pull: Array

    def update(self, draws: Array) -> Array:
        """Anything that was drawn along with the paths, now given the counts."""
        flat = draws.reshape(len(draws), -1)
        covariance = self._paths.T @ (flat - flat.mean(axis=0)) / (len(flat) - 1)
        return np.asarray(draws + (self._pull @ covariance).reshape(draws.shape))


def condition(paths: Array, dated: Dated, years: Array, luck: Array, prior: Prior, rng: Generator) -> Conditioned:
    """`paths` is [draw, year, series]: the log of what each series counts, by the rates alone.

    `luck` is the known variance of the step into each year, which adds to that of the walk.
    """
    every, drifting = dated.series, dated.drifting
    time, count = np.concatenate([series.years for series in every]) - years[0], len(paths)
    whose = np.repeat(np.arange(len(every)), [len(series.years) for series in every])
    counted, known, is_unknown = (
        np.concatenate([getattr(series, name) for series in every])
        for name in ("log_count", "variance", "is_error_unknown")
    )
    predicted, member = paths[:, time, whose], (whose[:, None] == np.arange(len(every))).astype(float)
    centred, gap = predicted - predicted.mean(axis=0), counted - predicted.mean(axis=0)
    offsets, elapsed = gap @ member / member.sum(axis=0), np.clip(years, *drifting) - years[0] - time.mean()
    fixed = centred.T @ centred / (count - 1) + _LEVEL_VARIANCE * member @ member.T + np.diag(known + 1e-7)
    walked, drifted = np.minimum.outer(time, np.arange(len(years))), np.outer(elapsed[time], elapsed[time])
    lucky = np.cumsum(luck)[walked]
    fixed += lucky[:, time]
    grid, log_prior = _grid(prior, sees_change=len(time) > len(every), has_unknown=bool(is_unknown.any()))
    parts = np.array([walked[:, time], np.diag(is_unknown), drifted])

    def covariance(cells: Array) -> Array:
        return np.asarray(fixed + np.tensordot(grid[cells] ** 2, parts, 1))

    def chunks(total: int) -> list[Array]:
        return np.array_split(np.arange(total), min(total, 1 + total * len(time) ** 2 // _CELLS_AT_ONCE))

    evidence = [_log_density(gap - offsets[whose], covariance(cells)) for cells in chunks(len(grid))]
    weights = normalised(log_prior + np.concatenate(evidence))
    chosen = choose(weights, count, rng)
    walk, error, drift_size = grid[chosen].T

    # Draw everything from the prior, then move each draw by what it got wrong (Matheron's rule).
    strides = np.sqrt(walk[:, None] ** 2 * (np.arange(len(years)) > 0) + luck)
    wander = np.cumsum(rng.standard_normal(strides.shape) * strides, axis=1)
    drift = drift_size * rng.standard_normal(count)
    levels = offsets + np.sqrt(_LEVEL_VARIANCE) * rng.standard_normal((count, len(every)))
    noise = np.sqrt(known + error[:, None] ** 2 * is_unknown) * rng.standard_normal(predicted.shape)
    pull = counted - (predicted + wander[:, time] + np.outer(drift, elapsed[time]) + levels[:, whose] + noise)
    order = np.argsort(chosen, kind="stable")
    for draws in (order[chunk] for chunk in chunks(count)):
        cells, which = np.unique(chosen[draws], return_inverse=True)
        pull[draws] = (np.linalg.inv(covariance(cells))[which] @ pull[draws, :, None])[..., 0]
    drift = drift + drift_size**2 * (pull @ elapsed[time])
    missed = wander + walk[:, None] ** 2 * (pull @ walked) + pull @ lucky + np.outer(drift, elapsed)
    levels = levels + _LEVEL_VARIANCE * pull @ member
    return Conditioned(missed, levels, drift, walk, error, float(weights[grid[:, 2] > 0].sum()), centred, pull)


def _grid(prior: Prior, sees_change: bool, has_unknown: bool) -> tuple[Array, Array]:
    """Every (walk, error, drift), and its log prior. One count of a series can show no walk and no drift."""
    none = np.zeros(1), np.zeros(1)
    axes = (
        (_GRID, half_cauchy(_GRID, prior.walk)) if sees_change else none,
        (_GRID, gamma(_GRID, prior.error, _ERROR_SHAPE)) if has_unknown else none,
        (np.array(prior.drifts), np.log(prior.chances)) if sees_change else none,
    )
    values, weights = (
        np.stack(np.meshgrid(*part, indexing="ij"), axis=-1).reshape(-1, 3) for part in zip(*axes, strict=True)
    )
    return values, weights.sum(axis=1)


def _log_density(gap: Array, covariances: Array) -> Array:
    """Up to a constant. With the gap as a border, one factorisation also solves for it."""
    bordered = np.full((len(covariances), len(gap) + 1, len(gap) + 1), 1e18)
    bordered[:, :-1, :-1], bordered[:, -1, :-1], bordered[:, :-1, -1] = covariances, gap, gap
    root = np.linalg.cholesky(bordered)
    return np.asarray(
        -np.log(np.diagonal(root, axis1=1, axis2=2)[:, :-1]).sum(axis=1) - (root[:, -1, :-1] ** 2).sum(axis=1) / 2
    )
