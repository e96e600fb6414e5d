"""Array helpers shared by the models, and the link functions. NaN stands for a quantity that is undefined."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
Figures = tuple[float, float, float]  # estimate, lower, upper
UNKNOWN: Figures = (np.nan, np.nan, np.nan)
LARGEST_LOG = 700  # past this, a float overflows
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)


def ratio(top: ArrayLike, bottom: ArrayLike, otherwise: float = np.nan) -> Array:
    """top / bottom, and `otherwise` where bottom is 0."""
    with np.errstate(all="ignore"):
        return np.where(np.equal(bottom, 0), otherwise, np.divide(top, bottom))


def filled(values: Array, otherwise: ArrayLike = 0.0) -> Array:
    return np.where(np.isnan(values), otherwise, values)


def last_known(values: Array) -> tuple[Array, Array]:
    """Along each row: the last value so far that is not NaN, and the years since."""
    places = np.arange(values.shape[1])
    last = np.maximum.accumulate(np.where(np.isnan(values), 0, places), axis=1)
    return np.take_along_axis(values, last, axis=1), places - last


def survivorship(survival: Array) -> Array:
    """The running product of survival, starting from 1."""
    alive = np.ones_like(survival)
    np.cumprod(survival[..., :-1], axis=-1, out=alive[..., 1:])
    return alive


def quantiles(draws: Array, levels: tuple[float, ...]) -> Array:
    """Quantiles along the first axis, interpolated as numpy does, but by one sort, which is faster."""
    ordered = np.sort(draws, axis=0)
    place = np.array(levels) * (len(ordered) - 1)
    below = place.astype(int)
    weight = (place - below).reshape(-1, *[1] * (ordered.ndim - 1))
    low, high = ordered[below], ordered[np.minimum(below + 1, len(ordered) - 1)]
    with np.errstate(invalid="ignore"):
        return np.asarray(low + weight * (high - low))


def tails(level: float) -> tuple[float, float]:
    return (1 - level) / 2, (1 + level) / 2


def even_step(ages: Array) -> float | None:
    """The spacing of these distinct, sorted ages, if it is even."""
    gaps = np.diff(ages)
    return float(np.round(gaps.mean(), 9)) if len(gaps) and np.allclose(gaps, gaps[0], rtol=1e-6) else None


def shares(counts: Array, otherwise: Array) -> Array:
    """Each column scaled to sum to 1; `otherwise` for an empty one."""
    return filled(ratio(counts, counts.sum(axis=-2, keepdims=True)), otherwise)


def of_draws(values: Array, draws: Array | slice) -> Array:
    """Some entries along the first axis. A place past the last wraps round, so that the entries are taken in turn.

    The result is laid out column by column, which is several times faster where classes are few and draws many.
    """
    if isinstance(draws, slice):
        return values[draws]
    if len(values) == 1:
        return np.broadcast_to(values, (len(draws), *values.shape[1:]))
    return values.T.take(draws, axis=-1, mode="wrap").T


def link(rates: Array, is_chance: Array) -> Array:
    """The scale on which a rate varies: the logit for a chance, and the log for any other."""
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
