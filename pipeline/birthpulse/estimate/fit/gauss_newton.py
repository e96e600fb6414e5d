"""Fitting a state-space model whose equations are nearly linear, and drawing from its posterior.

A model hands over its unknowns by name, and the residual of each of its equations. This module knows nothing of herds.

1. Near one point, with J the Jacobian of the residuals r and W the inverses of their variances, the precision is
   J' W J. The most probable unknowns lie at a step of −(J' W J)⁻¹ J' W r (Gauss-Newton).

2. `solve` alternates such a step with a scoring step in the logs of the standard deviations, on their likelihood with
   the unknowns integrated out (Laplace). For one of them, s, in each equation:

       a = weight · s² / variance                   the share of the equation's variance that s gives
       score = Σ a · (r² / variance + leverage − 1)
       information ≤ 2 Σ a² (1 − leverage)          the bound is used, so that a step falls short and does not swing

3. `draw` takes the standard deviations by importance sampling. Data often rule out a large one and say nothing of a
   small one, so the proposal for each log is normal with a scale of its own on either side of the most probable value.
   Then every equation is given a random error of its own variance, and the unknowns are fitted again (randomised
   maximum likelihood). Were the equations linear, the first step would be an exact draw. The later steps keep a draw's
   rates and numbers consistent with each other where they are not.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.random import Generator

from birthpulse.estimate.fit.grids import choose, normalised
from birthpulse.estimate.priors import LogNormal
from birthpulse.model.arrays import Array

Unknowns = dict[str, Array]  # each is [batch, year, entry]; one that holds for all the years has a single year

_NUDGE = 1e-6
_POINTS_AT_ONCE = 250  # more would not fit in the processor's cache, and are slower
_MOST_ROUNDS = 80
_SETTLED = 0.02  # the square of a step, in its own standard errors
_LONGEST_STEP = 1.0  # in any unknown, or in the log of a standard deviation
_LENGTHS = 0.5 ** np.arange(8)  # the shares of a step that are tried
_SETS_OF_SDS = 40
_REACH = 2.0  # in standard errors: where the posterior is measured on either side
_REFITS = 4


@dataclass(frozen=True, kw_only=True)
class Term:
    """Some equations for each year:  residual ~ N(0, variance + weight · sd²),  where the named sd is to be estimated.

    A year's residual may depend on the unknowns of that year, of the year before, and of all the years.
    """

    residual: Array  # [batch, year, equation]
    variance: Array | float = 0.0  # [year, equation], at the first of the batch; infinite where there is no equation
    sd: str | None = None
    weight: Array | float = 1.0


class Model(Protocol):
    @property
    def year_effects(self) -> tuple[str, ...]:
        """The unknowns that make a year's rates better or worse than their means."""

    def start(self) -> Unknowns:
        """A first guess, in a batch of one."""

    def terms(self, unknowns: Unknowns) -> dict[str, Term]: ...


@dataclass(frozen=True, kw_only=True)
class Layout:
    """Where each unknown stands in one long vector: year after year, and then those that hold for all the years."""

    years: int
    yearly: dict[str, int]  # the entries of each
    overall: dict[str, int]

    @classmethod
    def of(cls, unknowns: Unknowns) -> Layout:
        return cls(
            years=max(values.shape[1] for values in unknowns.values()),
            yearly={name: values.shape[2] for name, values in unknowns.items() if values.shape[1] > 1},
            overall={name: values.shape[2] for name, values in unknowns.items() if values.shape[1] == 1},
        )

    @property
    def per_year(self) -> int:
        return sum(self.yearly.values())

    @property
    def size(self) -> int:
        return self.years * self.per_year + sum(self.overall.values())

    def packed(self, unknowns: Unknowns) -> Array:
        """[unknown], from a batch of one."""
        blocks = (np.concatenate([unknowns[name] for name in names], axis=-1) for names in (self.yearly, self.overall))
        return np.concatenate([block.ravel() for block in blocks])

    def unpacked(self, vectors: Array) -> Unknowns:
        """From [batch, unknown]."""
        yearly, overall = np.split(vectors, [self.years * self.per_year], axis=1)
        blocks = (yearly.reshape(len(vectors), self.years, -1), self.yearly), (overall[:, None], self.overall)
        return {
            name: part
            for block, sizes in blocks
            for name, part in zip(sizes, np.split(block, np.cumsum(list(sizes.values()))[:-1], axis=-1), strict=True)
        }

    def seen_from_each_year(self) -> Array:
        """[year, place]: the unknowns of the year before, of the year itself, and of all the years.

        The first year has no year before. It is given the second's, on which it does not depend.
        """
        yearly = np.arange(self.years * self.per_year).reshape(self.years, -1)
        overall = np.tile(np.arange(yearly.size, self.size), (self.years, 1))
        return np.hstack([np.vstack([yearly[1], yearly[:-1]]), yearly, overall])

    def colours(self) -> Array:
        """[year, place], as in `seen_from_each_year`. No equation sees two unknowns of one colour.

        An equation sees only two years in a row, so each entry needs one colour for the even years and one for the odd.
        An unknown that holds for all the years has a colour to itself.
        """
        years, entries = np.arange(self.years)[:, None], np.arange(self.per_year)
        this_year = years % 2 * self.per_year + entries
        year_before = (years + 1) % 2 * self.per_year + entries
        overall = 2 * self.per_year + np.arange(sum(self.overall.values()))
        return np.hstack([year_before, this_year, np.tile(overall, (self.years, 1))])


@dataclass(frozen=True, kw_only=True)
class Linearised:
    """Arrays are [year, equation], with the equations of all the terms side by side."""

    model: Model
    layout: Layout
    point: Array  # [unknown]
    columns: dict[str, slice]  # each term's equations
    residual: Array
    jacobian: Array  # [year, equation, place], on the unknowns in `places`
    places: Array  # [year, place]
    known_variance: Array
    weights: dict[str, Array]  # of each standard deviation that is estimated, in each equation

    def residuals(self, points: Array) -> Array:
        """[batch, year, equation], at any points. They are 0 where there is no equation."""
        residuals = np.empty((len(points), *self.residual.shape))
        for first in range(0, len(points), _POINTS_AT_ONCE):
            some = points[first : first + _POINTS_AT_ONCE]
            with np.errstate(all="ignore"):
                terms = self.model.terms(self.layout.unpacked(some))
            residuals[first : first + len(some)] = _side_by_side(terms, len(some), self.layout.years)
        residuals[:, np.isinf(self.known_variance)] = 0
        return residuals

    def given(self, sds: dict[str, float]) -> NormalPosterior:
        variance = self.known_variance + sum(weight * sds[name] ** 2 for name, weight in self.weights.items())
        return NormalPosterior(linear=self, variance=variance)


def linearise(model: Model, layout: Layout, point: Array) -> Linearised:
    """The Jacobian is taken by finite differences, with its columns coloured to save evaluations.

    That on the unknowns of all the years is taken with the year effects at 0 (marginal quasi-likelihood).
    Otherwise a mean survival would be drawn toward a half, where a small effect explains the most variation.
    """
    places, colours, years = layout.seen_from_each_year(), layout.colours(), np.arange(layout.years)[:, None]
    unknowns = layout.unpacked(point[None])
    middling = layout.packed(unknowns | {name: 0 * unknowns[name] for name in model.year_effects})
    # The batch is the point and the middling point, and then for each colour one of them with that colour nudged.
    starts_from = np.repeat([0, 1], [2 * layout.per_year, sum(layout.overall.values())])
    points, nudged = np.array([point, middling])[[0, 1, *starts_from]], 2 + colours
    points[nudged, places] += _NUDGE

    terms = model.terms(layout.unpacked(points))
    widths = [term.residual.shape[-1] for term in terms.values()]
    columns = {name: slice(end - width, end) for name, width, end in zip(terms, widths, np.cumsum(widths), strict=True)}
    known_variance = np.empty((layout.years, sum(widths)))
    weights = {term.sd: np.zeros_like(known_variance) for term in terms.values() if term.sd}
    for name, term in terms.items():
        known_variance[:, columns[name]] = term.variance
        if term.sd:
            weights[term.sd][:, columns[name]] = term.weight
    residuals = np.where(np.isinf(known_variance), 0, _side_by_side(terms, len(points), layout.years))
    return Linearised(
        model=model,
        layout=layout,
        point=point,
        columns=columns,
        residual=residuals[0],
        jacobian=(residuals[nudged, years] - residuals[starts_from, years]).transpose(0, 2, 1) / _NUDGE,
        places=places,
        known_variance=known_variance,
        weights=weights,
    )


def _side_by_side(terms: dict[str, Term], batch: int, years: int) -> Array:
    each = (np.broadcast_to(term.residual, (batch, years, term.residual.shape[-1])) for term in terms.values())
    return np.concatenate(list(each), axis=-1)


@dataclass(frozen=True, kw_only=True)
class NormalPosterior:
    """The posterior of the unknowns, for one choice of the standard deviations."""

    linear: Linearised
    variance: Array  # [year, equation]

    @cached_property
    def _weighted_jacobian(self) -> Array:
        return np.asarray(self.linear.jacobian / self.variance[..., None])

    @cached_property
    def _root(self) -> tuple[Array, bool]:
        from scipy.linalg import cho_factor

        size, places = self.linear.layout.size, self.linear.places
        by_year = self.linear.jacobian.transpose(0, 2, 1) @ self._weighted_jacobian
        cells = places[:, :, None] * size + places[:, None]
        precision = np.bincount(cells.ravel(), by_year.ravel(), size**2).reshape(size, size)
        root: tuple[Array, bool] = cho_factor(precision, overwrite_a=True, check_finite=False)
        return root

    def steps(self, residuals: Array) -> tuple[Array, Array]:
        """From points with these residuals: the step [batch, unknown] toward the most probable, and how far that is.

        The distance is squared, and in standard errors. It is infinite where the residuals could not be worked out.
        """
        from scipy.linalg import cho_solve

        is_known = np.isfinite(residuals.sum(axis=(1, 2)))
        by_year = np.where(is_known[:, None, None], residuals, 0).transpose(1, 0, 2) @ self._weighted_jacobian
        batch, size = len(residuals), self.linear.layout.size
        cells = np.arange(batch)[:, None] * size + self.linear.places[:, None]  # [year, batch, place]
        gradient = np.bincount(cells.ravel(), by_year.ravel(), batch * size).reshape(batch, size)
        steps = -cho_solve(self._root, gradient.T, check_finite=False).T
        return steps, np.where(is_known, -(steps * gradient).sum(axis=1), np.inf)

    @cached_property
    def best_step(self) -> Array:
        """[unknown]: from the point itself."""
        return np.asarray(self.steps(self.linear.residual[None])[0][0])

    @cached_property
    def least_residual(self) -> Array:
        """[year, equation]: that which is left after the best step."""
        return np.asarray(
            self.linear.residual + (self.linear.jacobian @ self.best_step[self.linear.places, None])[..., 0]
        )

    @property
    def log_likelihood(self) -> float:
        """Of the standard deviations, with the unknowns integrated out, up to a constant."""
        misfit = (self.least_residual**2 / self.variance).sum()
        of_variances = np.log(self.variance[np.isfinite(self.variance)]).sum()
        return float(-(misfit + of_variances) / 2 - np.log(self._root[0].diagonal()).sum())

    @cached_property
    def leverage(self) -> Array:
        """[year, equation]: how far the fit follows each equation, from 0 to 1."""
        from scipy.linalg.lapack import dpotri

        upper = np.triu(dpotri(self._root[0])[0])
        covariance, places = upper + np.triu(upper, 1).T, self.linear.places
        by_year = covariance[places[:, :, None], places[:, None]]
        return np.asarray((self.linear.jacobian @ by_year * self._weighted_jacobian).sum(axis=-1))


@dataclass(frozen=True, kw_only=True)
class Solution:
    linear: Linearised  # at the most probable unknowns
    sds: dict[str, float]
    log_sd_errors: dict[str, float]  # rough standard errors of their logs
    priors: dict[str, LogNormal]
    has_converged: bool

    @property
    def unknowns(self) -> Unknowns:
        return self.linear.layout.unpacked(self.linear.point[None])

    def with_shifted_sds(self, shifts: Array | float = 0.0) -> tuple[NormalPosterior, float]:
        """The log of each is moved so far from its most probable value. Also gives their log posterior there."""
        sds = dict(zip(self.sds, np.array(list(self.sds.values())) * np.exp(shifts), strict=True))
        z = [np.log(sd / self.priors[name].median) / self.priors[name].log_sd for name, sd in sds.items()]
        normal = self.linear.given(sds)
        return normal, normal.log_likelihood - float(np.square(z).sum()) / 2


def solve(model: Model, priors: dict[str, LogNormal]) -> Solution:
    start = model.start()
    layout = Layout.of(start)
    linear = linearise(model, layout, layout.packed(start))
    sds, has_converged = {name: priors[name].median for name in linear.weights}, False
    errors = {name: priors[name].log_sd for name in sds}
    for _ in range(_MOST_ROUNDS):
        normal = linear.given(sds)
        distance = float(normal.steps(linear.residual[None])[1][0])
        # Far from the best point, the residuals say more of the first guess than of the standard deviations.
        for name in sds if np.abs(normal.best_step).max() < _LONGEST_STEP else ():
            change, errors[name] = _scoring_step(normal, name, sds[name], priors[name])
            sds[name] *= float(np.exp(np.clip(change, -_LONGEST_STEP, _LONGEST_STEP)))
            distance = max(distance, (change / errors[name]) ** 2)
        linear = linearise(model, layout, _best_along_step(normal))
        if has_converged := distance < _SETTLED:
            break
    return Solution(linear=linear, sds=sds, log_sd_errors=errors, priors=priors, has_converged=has_converged)


def _scoring_step(normal: NormalPosterior, name: str, sd: float, prior: LogNormal) -> tuple[float, float]:
    """The change in the log of one standard deviation, and its standard error."""
    share, free = normal.linear.weights[name] * sd**2 / normal.variance, 1 - normal.leverage
    score = (share * (normal.least_residual**2 / normal.variance - free)).sum()
    information = 2 * (share**2 * free).sum() + prior.log_sd**-2
    # Where the score is far from 0, the likelihood curves by up to twice the score more than is expected.
    change = (score - np.log(sd / prior.median) / prior.log_sd**2) / (information + 2 * abs(score))
    return float(change), float(information**-0.5)


def _best_along_step(normal: NormalPosterior) -> Array:
    """The point from which the next step would be shortest."""
    step = normal.best_step
    lengths = _LENGTHS * min(1, _LONGEST_STEP / max(np.abs(step).max(), 1e-12))
    points = normal.linear.point + lengths[:, None] * step
    return np.asarray(points[normal.steps(normal.linear.residuals(points))[1].argmin()])


def draw(solution: Solution, count: int, rng: Generator) -> tuple[Unknowns, dict[str, Array]]:
    """The unknowns, and each draw's standard deviations."""
    linear, names = solution.linear, list(solution.sds)
    shifts, log_proposal = _proposals(solution, rng)
    normals, log_posterior = zip(*(solution.with_shifted_sds(shift) for shift in shifts), strict=True)
    set_of_draw = choose(normalised(np.array(log_posterior) - log_proposal), count, rng)

    points, jittered = np.empty((count, linear.layout.size)), np.empty((count, *linear.residual.shape))
    groups = [(normals[number], np.flatnonzero(set_of_draw == number)) for number in np.unique(set_of_draw)]
    for normal, draws in groups:
        sd = np.sqrt(np.where(np.isinf(normal.variance), 0, normal.variance))
        jittered[draws] = sd * rng.standard_normal((len(draws), *sd.shape))
        points[draws] = linear.point + normal.steps(linear.residual - jittered[draws])[0]
    sds = np.array(list(solution.sds.values())) * np.exp(shifts[set_of_draw])
    return linear.layout.unpacked(_refitted(points, jittered, groups)), dict(zip(names, sds.T, strict=True))


def _proposals(solution: Solution, rng: Generator) -> tuple[Array, Array]:
    """[set, standard deviation]: the shifts. Each takes evenly spread values, in an order of its own."""
    from scipy.special import ndtri

    errors = np.array([solution.log_sd_errors[name] for name in solution.sds])
    widest = np.array([solution.priors[name].log_sd for name in solution.sds])
    peak = solution.with_shifted_sds()[1]
    scales = []
    for side in (-1, 1):
        falls = peak - np.array([solution.with_shifted_sds(shift)[1] for shift in side * _REACH * np.diag(errors)])
        scales.append(np.minimum(_REACH * errors / np.sqrt(2 * np.maximum(falls, 1e-9)), widest))
    evenly = ndtri((np.arange(_SETS_OF_SDS) + 0.5) / _SETS_OF_SDS)
    z = np.column_stack([rng.permutation(evenly) for _ in errors])
    scale = np.where(z < 0, *scales)
    return z * scale, (-(z**2) / 2 - np.log(scale)).sum(axis=1)


def _refitted(points: Array, errors: Array, groups: list[tuple[NormalPosterior, Array]]) -> Array:
    """[draw, unknown]. A step that takes a draw further from its goal is refused, and a shorter one tried next."""

    def next_steps(points: Array) -> tuple[Array, Array]:
        residuals = groups[0][0].linear.residuals(points) - errors
        steps, distance = np.empty_like(points), np.empty(len(points))
        for normal, draws in groups:
            steps[draws], distance[draws] = normal.steps(residuals[draws])
        return steps, distance

    (steps, distance), lengths = next_steps(points), np.ones((len(points), 1))
    for _ in range(_REFITS):
        tried = points + lengths * steps
        their_steps, their_distance = next_steps(tried)
        is_nearer = their_distance < distance
        points[is_nearer], steps[is_nearer] = tried[is_nearer], their_steps[is_nearer]
        distance[is_nearer] = their_distance[is_nearer]
        lengths[~is_nearer] /= 2
    return points
