"""How lambda answers to the vital rates: sensitivities, break-even values and contributions."""

from __future__ import annotations

from dataclasses import replace
from functools import cache

import numpy as np

from birthpulse.model.arrays import Array, filled, ratio
from birthpulse.model.cycle import Cycle, Rates, at_destination, column_rates, destinations, matrices
from birthpulse.model.growth import growth, shortfall
from birthpulse.model.matrix import dominant, eigenvectors, resolvent, within

_TINY = 1e-30  # a complex step has no cancellation error, so it can be this small
_NEAR_ONE = 1e-7  # a growth this close to 1 is 1


def _one_at_a_time(rates: Rates, change: Array) -> Rates:
    """A new batch axis, whose entry i has change[i] added to rate i: the survivals first, then the fecundities."""
    count = rates.survival.shape[-1]
    steps = np.diag(change)
    return Rates(
        survival=rates.survival[..., None, :] + steps[:, :count],
        fecundity=rates.fecundity[..., None, :] + steps[:, count:],
        moves=None if rates.moves is None else rates.moves[..., None, :, :],
        born_into=None if rates.born_into is None else rates.born_into[..., None, :, :],
    )


class _Gradient:
    """Lambda's derivatives at a batch of rates, by the chain rule through the matrix's columns."""

    def __init__(self, cycle: Cycle, rates: Rates, reproducing: Array) -> None:
        self.cycle, self.rates = cycle, rates
        survival, fertility = matrices(cycle, rates)
        right, left = eigenvectors(within(survival + fertility, reproducing), growth(cycle, rates, reproducing))
        self.right, self.left = right * reproducing, left * reproducing
        newborn = self.left[..., :1] if rates.born_into is None else at_destination(cycle, rates.born_into, self.left)
        self.by_survival = at_destination(cycle, rates.moves, self.left) * self.right
        self.by_fertility = newborn * self.right

    def of_rates(self) -> Array:
        nudged = _one_at_a_time(self.rates, np.full(2 * len(self.cycle.names), _TINY * 1j))
        survival, fertility = column_rates(self.cycle, nudged)
        slopes = survival.imag @ self.by_survival[..., None] + fertility.imag @ self.by_fertility[..., None]
        return np.asarray(slopes[..., 0] / _TINY)

    def along_shares(self, change: Rates) -> tuple[Array, Array]:
        """For each column, the slope as its survivors' shares, and its young's shares, move by `change`."""
        assert self.rates.moves is not None
        assert change.moves is not None
        nudged = replace(self.rates, moves=self.rates.moves + _TINY * 1j * change.moves)
        survival, fertility = column_rates(self.cycle, nudged)
        moved = at_destination(self.cycle, change.moves, self.left) * self.right * survival.real
        moved = moved + self.by_fertility * fertility.imag / _TINY
        if change.born_into is None:
            return moved, np.zeros_like(moved)
        return moved, at_destination(self.cycle, change.born_into, self.left) * self.right * fertility.real


def sensitivities(cycle: Cycle, rates: Rates, reproducing: Array) -> Array:
    """dλ/d(rate), shaped [..., 2, class]: survival, then fecundity."""
    slopes = _Gradient(cycle, rates, reproducing).of_rates()
    return slopes.reshape(*slopes.shape[:-1], 2, -1)


def break_even(cycle: Cycle, rates: Rates, reproducing: Array, most_survival: Array) -> Array:
    """The value of each rate that alone gives λ = 1, shaped [2, class]; NaN if no possible value does.

    A rate moves one column of the matrix, or only its births, which all enter alike. So a change of t adds t u v',
    and 1 is a root where t = 1 / v' (I − A)⁻¹ u. One inverse serves all the rates.
    """
    now = np.concatenate([rates.survival, rates.fecundity])
    most = np.concatenate([most_survival, np.full(len(most_survival), np.inf)])
    if cycle.timing == "flow":
        return _break_even_by_secants(cycle, rates, reproducing, now, most).reshape(2, -1)

    # A class that cannot reproduce now may do so with a changed rate. It is left out only if it never dwindles.
    whole = np.add(*matrices(cycle, rates))
    kept = reproducing | (dominant(within(whole, ~reproducing)) < 1 - _NEAR_ONE)
    whole = within(whole, kept)
    arrivals, origins = _change_in_matrix(cycle, rates, kept)
    change = ratio(1.0, ((origins @ resolvent(whole, 1.0)) * arrivals).sum(axis=1), 0.0)
    wanted = np.clip(now + change, 0, most)

    def has_roots_below(bound: float) -> Array:
        """That is so just where (bound·I − A)⁻¹ · 1 is positive. The changed inverse is by Sherman and Morrison."""
        inverse, moved = resolvent(whole, bound), (wanted - now)[:, None] * arrivals
        before, reach = inverse.sum(axis=1), moved @ inverse.T
        gain = ratio(origins @ before, 1 - (origins * reach).sum(axis=1))
        return np.asarray((before + reach * gain[:, None] > 0).all(axis=1))

    # Another root may still lie above 1, and a rate that was held to its bounds falls short.
    is_reached = has_roots_below(1 + _NEAR_ONE) & ~has_roots_below(1 - _NEAR_ONE)
    is_only_immortal = (origins @ reproducing == 0) & (wanted > most - _NEAR_ONE)  # the barren would just never die
    return np.where(is_reached & ~is_only_immortal, wanted, np.nan).reshape(2, -1)


def _change_in_matrix(cycle: Cycle, rates: Rates, kept: Array) -> tuple[Array, Array]:
    """u and v, each [rate, class]: adding 1 to a rate adds u v' to the matrix of the `kept` classes."""
    raised = column_rates(cycle, _one_at_a_time(rates, np.ones(2 * len(cycle.names))))
    arrivals = origins = np.zeros((2 * len(cycle.names), cycle.size))
    for after, before, shares in zip(raised, column_rates(cycle, rates), destinations(cycle, rates), strict=True):
        gained = np.where(np.abs(after - before) > 1e-14 * before, after - before, 0) * kept
        shares = np.broadcast_to(shares, (cycle.size, cycle.size)) * kept[:, None]
        arrivals, origins = arrivals + gained @ shares.T, origins + gained * shares.sum(axis=0)
    return arrivals, ratio(origins, origins.sum(axis=1, keepdims=True), 0.0)


def _break_even_by_secants(cycle: Cycle, rates: Rates, reproducing: Array, now: Array, most: Array) -> Array:
    """Under `flow` a survival acts on two columns, and det(I − A) is only nearly a straight line in it."""

    def gap(values: Array) -> Array:
        return shortfall(cycle, _one_at_a_time(rates, values - now), reproducing)

    before, after = np.zeros_like(now), np.ones_like(now)
    gap_before = gap(before)
    for round_ in range(12):
        gap_after = gap(after)
        if not round_:
            after = np.where(gap_after == gap_before, now, after)  # a rate with no effect
        stride = ratio(gap_after * (after - before), gap_after - gap_before, 0.0)
        before, gap_before, after = after, gap_after, np.clip(after - stride, 0, most)
    reached = growth(cycle, _one_at_a_time(rates, after - now), reproducing)
    return np.where(np.abs(reached - 1) < _NEAR_ONE, after, np.nan)


@cache
def _path() -> tuple[Array, Array]:
    """Quadrature on (0, 1), crowded at both ends, where a rate of 0 can make lambda's slope infinite."""
    nodes, weights = np.polynomial.legendre.leggauss(12)
    t = (nodes + 1) / 2
    return t * t * (3 - 2 * t), weights * 3 * t * (1 - t)


def contributions(cycle: Cycle, pooled: Rates, yearly: Rates, reproducing: Array, change: Array) -> Array:
    """Split each year's `change` in lambda among the rates, shaped [year, 3, class]: survival, fecundity, moves."""
    years_at_once = max(1, 20_000 // cycle.size**2)
    batches = (yearly.take(slice(year, year + years_at_once)) for year in range(0, len(change), years_at_once))
    parts = np.concatenate([_integrate(cycle, pooled, batch, reproducing) for batch in batches])
    # What little the quadrature misses is spread in proportion, so that each year sums exactly.
    missed = change - parts.sum(axis=(1, 2))
    return np.asarray(parts + np.abs(parts) * ratio(missed, np.abs(parts).sum(axis=(1, 2)), 0.0)[:, None, None])


def _integrate(cycle: Cycle, pooled: Rates, yearly: Rates, reproducing: Array) -> Array:
    nodes, weights = _path()
    change = yearly.combine(pooled, np.subtract)
    path = pooled.combine(change, lambda start, step: start + np.multiply.outer(nodes, step))
    gradient = _Gradient(cycle, path, reproducing)
    slopes = np.einsum("n,nyr->yr", weights, filled(gradient.of_rates())).reshape(len(change.survival), 2, -1)
    parts = np.zeros((len(slopes), 3, len(cycle.names)))
    parts[:, 0], parts[:, 1] = slopes[:, 0] * change.survival, slopes[:, 1] * change.fecundity
    if change.moves is not None:
        moved, born = (np.einsum("n,nyc->yc", weights, filled(slope)) for slope in gradient.along_shares(change))
        parts[:, 1, cycle.first :] += born
        parts[:, 2, cycle.first :] = moved
    return parts
