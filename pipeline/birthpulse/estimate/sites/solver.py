"""The linear algebra of the model of sites, at given variances and about given numbers.

A count y, where the fit so far has N, is replaced by a normal observation of log N (Fisher scoring):

    working value = log N + (y − N) / N            with variance Var(y) / N²

That holds the fitted numbers to the counts' arithmetic mean, and needs no logarithm of 0.

A size class's trajectory is shared[t] + of_class[c, t]. Those of all the classes are laid end to end in one vector,
and the coefficients of any terms follow them. Given that vector the sites are independent, and each is solved by
ordinary kriging through the years. With C the covariance of a site's working values, the inverse of C bordered by ones
has the precision of those values with the level left free. Each site then only adds its precision and its score to
those of the trajectories, so the cost is linear in the number of sites.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from birthpulse.estimate.priors import SitePriors
from birthpulse.estimate.sites.model import NOISE, TREND, WALK, Support, Variances
from birthpulse.estimate.sites.table import SiteTable
from birthpulse.model.arrays import Array

_ENTRIES_AT_ONCE = 400_000


@dataclass(frozen=True, kw_only=True)
class Batch:
    """Some parts that have the same number of counts, so that their algebra can be done together."""

    parts: Array  # [part]: their places in the table
    year: Array  # [part, count]: each count's place among the years
    in_trajectory: Array  # [part, count]: its place in the vector of trajectories
    count: Array
    per_individual: Array
    stated_variance: Array  # of the log; NaN where there is no standard error
    terms: Array  # [part, count, term]

    def coefficients_in(self, trajectory: Array) -> slice:
        """The terms' coefficients come after the trajectories."""
        return slice(len(trajectory) - self.terms.shape[-1], len(trajectory))

    def expected(self, trajectory: Array) -> Array:
        """[part, count]: what the trajectory of its class and the terms give each log number."""
        return np.asarray(trajectory[self.in_trajectory] + self.terms @ trajectory[self.coefficients_in(trajectory)])


def batches(table: SiteTable) -> Iterator[Batch]:
    counts, years = table.is_modelled.sum(axis=1), len(table.years)
    at_once = max(1, _ENTRIES_AT_ONCE // years**2)
    for size in np.unique(counts[counts > 0]):
        alike = np.flatnonzero(counts == size)
        for first in range(0, len(alike), at_once):
            parts = alike[first : first + at_once]
            year = np.nonzero(table.is_modelled[parts])[1].reshape(len(parts), size)
            yield Batch(
                parts=parts,
                year=year,
                in_trajectory=table.size_class[parts, None] * years + year,
                count=table.count[parts[:, None], year],
                per_individual=table.per_individual[parts[:, None], year],
                stated_variance=table.stated_variance[parts[:, None], year],
                terms=table.terms[parts[:, None], year],
            )


class Kriging:
    """One batch, at the numbers and the variances of the fit so far."""

    def __init__(self, batch: Batch, log_number: Array, variances: Array, semivariances: Array) -> None:
        """`log_number` is [part, count], and `variances` are [part, term]."""
        self.batch, self._variances, self._semivariances = batch, variances, semivariances
        number, size = np.exp(log_number), batch.year.shape[1]
        self.working = log_number + batch.count / number - 1
        self._has_error = np.isnan(batch.stated_variance)
        unstated = batch.per_individual / number + variances[:, [NOISE]]
        self.noise = np.where(self._has_error, unstated, batch.stated_variance)

        bordered = np.ones((len(batch.parts), size + 1, size + 1))
        bordered[:, :size, :size] = -self._site_semivariance(self._among_counts())
        bordered[:, range(size), range(size)] = self.noise
        bordered[:, size, size] = 0
        self._inverse = np.linalg.inv(bordered)
        self.precision = self._inverse[:, :size, :size]

    def _among_counts(self) -> Array:
        """[term, part, count, count]: the semivariances of the trend and the walk."""
        lag = np.abs(self.batch.year[:, :, None] - self.batch.year[:, None])
        return np.asarray(self._semivariances[[TREND, WALK], 0].take(lag, axis=1))

    def _site_semivariance(self, of_terms: Array) -> Array:
        trend, walk = (self._variances[:, term, None, None] for term in (TREND, WALK))
        return np.asarray(trend * of_terms[TREND] + walk * of_terms[WALK])

    def weighted_residuals(self, trajectory: Array) -> Array:
        """[part, count]: precision · (working values − the trajectory)."""
        return np.asarray(np.einsum("pij,pj->pi", self.precision, self.working - self.batch.expected(trajectory)))

    def fitted(self, trajectory: Array) -> Array:
        """[part, count]: the log numbers in the years counted."""
        return np.asarray(self.working - self.noise * self.weighted_residuals(trajectory))

    def precision_given(self, covariance: Array) -> Array:
        """That of the working values, once the trajectories too have been fitted to them."""
        places = self.batch.in_trajectory
        of_trajectory = covariance[places[:, :, None], places[:, None]]
        if (terms := self.batch.terms).size:
            with_terms = covariance[:, self.batch.coefficients_in(covariance)]
            among_terms = with_terms[self.batch.coefficients_in(covariance)]
            crossed = (with_terms[places] + terms @ among_terms / 2) @ terms.swapaxes(1, 2)
            of_trajectory = of_trajectory + crossed + crossed.swapaxes(1, 2)
        return np.asarray(self.precision - self.precision @ of_trajectory @ self.precision)

    def support(self, trajectory: Array, covariance: Array) -> Support:
        """With a free level, a term's covariance is minus its semivariance."""
        alpha, precision = self.weighted_residuals(trajectory), self.precision_given(covariance)
        among = self._among_counts()
        squares = -np.einsum("kpij,pi,pj->pk", among, alpha, alpha)
        traces = -np.einsum("kpij,pij->pk", among, precision)
        noise_squares = (alpha**2 * self._has_error).sum(axis=1)
        noise_trace = (precision.diagonal(axis1=1, axis2=2) * self._has_error).sum(axis=1)
        return Support.of(
            self._variances, np.column_stack([squares, noise_squares]), np.column_stack([traces, noise_trace])
        )

    def every_year(self) -> tuple[Array, Array]:
        """Each count's weight in each year's estimate of level + of_site; and the errors' covariance.

        Both are given the trajectory. They are [part, year, count] and [part, year, year].
        """
        semivariance = self._site_semivariance(self._semivariances[:, None])
        with_counts = -np.take_along_axis(semivariance, self.batch.year[:, None], axis=2)
        bordered = np.concatenate([with_counts, np.ones((*semivariance.shape[:2], 1))], axis=2)
        weights = bordered @ self._inverse
        return weights[..., :-1], -semivariance - weights @ bordered.swapaxes(1, 2)


@dataclass(frozen=True, kw_only=True)
class SharedTrajectories:
    precision: Array  # [place, place], in the vector of trajectories: what the counts alone know
    score: Array  # [place]: precision · the trajectories that the counts alone would give
    unit_covariances: Array  # [(shared, of_class), term, place, place], for variances of 1
    variances: Array  # [(shared, of_class), term]
    coefficient_variances: Array  # [place]: their prior; 0 for the trajectories themselves

    @cached_property
    def covariance(self) -> Array:
        """Given the counts: (prior⁻¹ + precision)⁻¹, in a form that needs neither to have an inverse."""
        prior = np.tensordot(self.variances, self.unit_covariances, 2) + np.diag(self.coefficient_variances)
        return np.linalg.solve(np.eye(len(prior)) + prior @ self.precision, prior)

    @cached_property
    def mean(self) -> Array:
        return np.asarray(self.covariance @ self.score)

    def support(self) -> tuple[Support, Support]:
        """For the shared variances, and for the classes'."""
        alpha = self.score - self.precision @ self.mean
        precision = self.precision - self.precision @ self.covariance @ self.precision
        squares, traces = self.unit_covariances @ alpha @ alpha, np.tensordot(self.unit_covariances, precision, 2)
        shared, of_class = map(Support.of, self.variances, squares, traces)
        return shared, of_class

    def with_free_years(self, shock_variance: float) -> SharedTrajectories:
        """With next to nothing assumed of how one year's shared level follows another's."""
        variances = self.variances.copy()
        variances[0, NOISE] = shock_variance
        return replace(self, variances=variances)


def unit_covariances(shared: Array, of_class: Array, classes: int, coefficients: int) -> Array:
    """From each one's semivariances [term, year, year]. Each term is taken about its own mean over the years."""
    years = shared.shape[-1]
    centring = np.eye(years) - 1 / years
    together, apart = np.ones((1, classes, classes)), np.eye(classes)[None]
    covariances = [np.kron(together, -centring @ shared @ centring), np.kron(apart, -centring @ of_class @ centring)]
    return np.pad(covariances, ((0, 0), (0, 0), (0, coefficients), (0, coefficients)))


def trajectories_given(
    sites: list[Kriging], covariances: Array, variances: Variances, priors: SitePriors
) -> SharedTrajectories:
    size = covariances.shape[-1]
    precision, score, coefficient_variances = np.zeros((size, size)), np.zeros(size), np.zeros(size)
    for kriging in sites:
        places, residuals = kriging.batch.in_trajectory, kriging.weighted_residuals(np.zeros(size))
        pairs = places[:, :, None] * size + places[:, None]
        precision += np.bincount(pairs.ravel(), kriging.precision.ravel(), size * size).reshape(size, size)
        score += np.bincount(places.ravel(), residuals.ravel(), size)

        terms, coefficients = kriging.batch.terms, kriging.batch.coefficients_in(score)
        weighted, with_trajectories = kriging.precision @ terms, np.zeros((size, terms.shape[-1]))
        np.add.at(with_trajectories, places, weighted)
        precision[:, coefficients] += with_trajectories
        precision[coefficients] += with_trajectories.T
        precision[coefficients, coefficients] += np.einsum("pck,pcl->kl", terms, weighted)
        score[coefficients] += np.einsum("pck,pc->k", terms, residuals)
        coefficient_variances[coefficients] = priors.coefficient_sd**2
    return SharedTrajectories(
        precision=precision,
        score=score,
        unit_covariances=covariances,
        variances=np.array([variances.shared, variances.of_class]),
        coefficient_variances=coefficient_variances,
    )
