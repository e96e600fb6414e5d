"""A model's equations near one point, where they are nearly linear, and the normal posterior that this gives.

With J the slopes of the misses r, and W the inverses of their variances, the precision is J' W J. The most probable
unknowns lie at a step of −(J' W J)⁻¹ J' W r from the point (Gauss-Newton).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from birthpulse.estimate.herd.terms import Layout, Model, Term
from birthpulse.model.arrays import Array

_NUDGE = 1e-6
_POINTS_AT_ONCE = 250  # more would not fit in the processor's cache, and are slower


@dataclass(frozen=True, kw_only=True)
class Linearised:
    """Arrays are [year, equation], with the equations of all the terms side by side."""

    model: Model
    layout: Layout
    point: Array  # [unknown]
    columns: dict[str, slice]  # each term's equations
    miss: Array
    slopes: Array  # [year, equation, place], on the unknowns in `places`
    places: Array  # [year, place]
    known_variance: Array
    weights: dict[str, Array]  # of each standard deviation that is estimated, in each equation

    def misses(self, points: Array) -> Array:
        """[batch, year, equation], at any points. They are 0 where there is no equation."""
        misses = np.empty((len(points), *self.miss.shape))
        for first in range(0, len(points), _POINTS_AT_ONCE):
            some = points[first : first + _POINTS_AT_ONCE]
            with np.errstate(all="ignore"):
                terms = self.model.terms(self.layout.unpacked(some))
            misses[first : first + len(some)] = _side_by_side(terms, len(some), self.layout.years)
        misses[:, np.isinf(self.known_variance)] = 0
        return misses

    def given(self, sds: dict[str, float]) -> Normal:
        variance = self.known_variance + sum(weight * sds[name] ** 2 for name, weight in self.weights.items())
        return Normal(linear=self, variance=variance)


def linearise(model: Model, layout: Layout, point: Array) -> Linearised:
    """By finite differences. An equation sees only two years, so an unknown is nudged in every other year at once.

    The slopes on the unknowns of all the years are taken with the year effects at 0 (marginal quasi-likelihood).
    Otherwise a mean survival would be drawn toward a half, where a small effect explains the most variation.
    """
    per_year, places, years = layout.per_year, layout.seen_from_each_year(), np.arange(layout.years)[:, None]
    unknowns = layout.unpacked(point[None])
    middling = layout.packed(unknowns | {name: 0 * unknowns[name] for name in model.year_effects})
    # The batch is the point and the middling point, and then one of them with a nudge for each of a year's places.
    starts_from = np.repeat([0, 1], [2 * per_year, places.shape[1] - 2 * per_year])
    points = np.array([point, middling])[[0, 1, *starts_from]]
    # [year, place]: which of the batch has that unknown nudged. The even years come first, and then the odd ones.
    overall = np.tile(np.arange(2 * per_year, places.shape[1]), (layout.years, 1))
    nudged = 2 + np.hstack([*((years + lag) % 2 * per_year + np.arange(per_year) for lag in (1, 0)), overall])
    points[nudged, places] += _NUDGE

    terms = model.terms(layout.unpacked(points))
    widths = [term.miss.shape[-1] for term in terms.values()]
    columns = {name: slice(end - width, end) for name, width, end in zip(terms, widths, np.cumsum(widths), strict=True)}
    known_variance = np.empty((layout.years, sum(widths)))
    weights = {term.sd: np.zeros_like(known_variance) for term in terms.values() if term.sd}
    for name, term in terms.items():
        known_variance[:, columns[name]] = term.variance
        if term.sd:
            weights[term.sd][:, columns[name]] = term.weight
    misses = np.where(np.isinf(known_variance), 0, _side_by_side(terms, len(points), layout.years))
    return Linearised(
        model=model,
        layout=layout,
        point=point,
        columns=columns,
        miss=misses[0],
        slopes=(misses[nudged, years] - misses[starts_from, years]).transpose(0, 2, 1) / _NUDGE,
        places=places,
        known_variance=known_variance,
        weights=weights,
    )


def _side_by_side(terms: dict[str, Term], batch: int, years: int) -> Array:
    each = (np.broadcast_to(term.miss, (batch, years, term.miss.shape[-1])) for term in terms.values())
    return np.concatenate(list(each), axis=-1)


@dataclass(frozen=True, kw_only=True)
class Normal:
    """The posterior of the unknowns, for one choice of the standard deviations."""

    linear: Linearised
    variance: Array  # [year, equation]

    @cached_property
    def _weighted_slopes(self) -> Array:
        return np.asarray(self.linear.slopes / self.variance[..., None])

    @cached_property
    def _root(self) -> tuple[Array, bool]:
        from scipy.linalg import cho_factor

        size, places = self.linear.layout.size, self.linear.places
        by_year = self.linear.slopes.transpose(0, 2, 1) @ self._weighted_slopes
        cells = places[:, :, None] * size + places[:, None]
        precision = np.bincount(cells.ravel(), by_year.ravel(), size**2).reshape(size, size)
        root: tuple[Array, bool] = cho_factor(precision, overwrite_a=True, check_finite=False)
        return root

    def steps(self, misses: Array) -> tuple[Array, Array]:
        """From points with these misses: the step [batch, unknown] toward the most probable, and how far that is.

        The distance is squared, and in standard errors. It is infinite where the misses could not be worked out.
        """
        from scipy.linalg import cho_solve

        is_known = np.isfinite(misses.sum(axis=(1, 2)))
        by_year = np.where(is_known[:, None, None], misses, 0).transpose(1, 0, 2) @ self._weighted_slopes
        batch, size = len(misses), self.linear.layout.size
        cells = np.arange(batch)[:, None] * size + self.linear.places[:, None]  # [year, batch, place]
        gradient = np.bincount(cells.ravel(), by_year.ravel(), batch * size).reshape(batch, size)
        steps = -cho_solve(self._root, gradient.T, check_finite=False).T
        return steps, np.where(is_known, -(steps * gradient).sum(axis=1), np.inf)

    @cached_property
    def best_step(self) -> Array:
        """[unknown]: from the point itself."""
        return np.asarray(self.steps(self.linear.miss[None])[0][0])

    @cached_property
    def least_miss(self) -> Array:
        """[year, equation]: that which is left after the best step."""
        return np.asarray(self.linear.miss + (self.linear.slopes @ self.best_step[self.linear.places, None])[..., 0])

    @property
    def log_likelihood(self) -> float:
        """Of the standard deviations, with the unknowns integrated out, up to a constant."""
        misfit = (self.least_miss**2 / self.variance).sum()
        of_variances = np.log(self.variance[np.isfinite(self.variance)]).sum()
        return float(-(misfit + of_variances) / 2 - np.log(self._root[0].diagonal()).sum())

    @cached_property
    def leverage(self) -> Array:
        """[year, equation]: how far the fit follows each equation, from 0 to 1."""
        from scipy.linalg.lapack import dpotri

        upper = np.triu(dpotri(self._root[0])[0])
        covariance, places = upper + np.triu(upper, 1).T, self.linear.places
        by_year = covariance[places[:, :, None], places[:, None]]
        return np.asarray((self.linear.slopes @ by_year * self._weighted_slopes).sum(axis=-1))
