"""Averaging over a standard deviation on a grid, which needs no optimiser and so cannot fail to converge."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from birthpulse.model.arrays import Array


def half_cauchy(grid: Array, scale: float) -> Array:
    """The log of each grid point's share of the prior. The first stands for all smaller values."""
    edges = np.concatenate([[0], np.sqrt(grid[1:] * grid[:-1]), grid[-1:]])
    return np.asarray(np.log(np.diff(np.arctan(edges / scale))))


def gamma(grid: Array, mean: float, shape: float) -> Array:
    """The log of each point's share of a gamma prior, up to a constant, on a grid whose logs are evenly spaced."""
    return np.asarray(shape * (np.log(grid) - grid / mean))


def normalised(log_weights: Array) -> Array:
    weights = np.exp(log_weights - log_weights.max(axis=0))
    return np.asarray(weights / weights.sum(axis=0))


def choose(weights: Array, count: int, rng: Generator) -> Array:
    """Grid points in random order, each as often as its weight says."""
    places = np.searchsorted(np.cumsum(weights), (np.arange(count) + 0.5) / count)
    return rng.permutation(np.minimum(places, len(weights) - 1))
