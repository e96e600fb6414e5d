"""The scales on which rates vary: the logit for a chance, and the log for any other rate."""

from __future__ import annotations

import numpy as np

from birthpulse.model.arrays import Array

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)


def link(rates: Array, is_chance: Array) -> Array:
    return np.asarray(np.log(rates / (1 - rates * is_chance)))


def inverse_link(effects: Array, is_chance: Array) -> Array:
    odds = np.exp(np.minimum(effects, 30))
    return np.asarray(odds / (1 + odds * is_chance))


def expit(logit: Array) -> Array:
    """`inverse_link`, where all are chances."""
    return np.asarray(1 / (1 + np.exp(-logit)))


def mean_rate(mean: Array, sd: Array, is_chance: Array) -> Array:
    """The mean of a rate that is normal on the link scale, by Gauss-Hermite quadrature."""
    if not sd.any():
        return inverse_link(mean + sd, is_chance)
    nodes = _NODES.reshape(-1, *[1] * mean.ndim)
    return np.tensordot(_WEIGHTS / _WEIGHTS.sum(), inverse_link(mean + sd * nodes, is_chance), 1)
