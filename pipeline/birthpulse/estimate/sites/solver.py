"""Each site on its own, given the course of its size class. This is ordinary kriging through the years.

A count y, where the fit so far has N, is replaced by a normal observation of log N (Fisher scoring):

    working value = log N + (y − N) / N            with variance Var(y) / N²

That holds the fitted numbers to the counts' arithmetic mean, and needs no logarithm of 0. With C the covariance of a
site's working values, the inverse of C bordered by ones has the precision of those values with the level left free.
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
    in_course: Array  # [part, count]: its place in the courses of all the size classes, laid end to end
    count: Array
    per_individual: Array
    stated_variance: Array  # of the log; NaN where there is no standard error
    terms: Array  # [part, count, term]

    def coefficients_in(self, course: Array) -> slice:
        """The terms' coefficients come after the courses."""
        return slice(len(course) - self.terms.shape[-1], len(course))

    def expected(self, course: Array) -> Array:
        """[part, count]: what the course of its class and the terms give each log number."""
        return np.asarray(course[self.in_course] + self.terms @ course[self.coefficients_in(course)])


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
                in_course=table.size_class[parts, None] * years + year,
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
        bordered[:, :size, :size] = -self._own_semivariance(self._among_counts())
        bordered[:, range(size), range(size)] = self.noise
        bordered[:, size, size] = 0
        self._inverse = np.linalg.inv(bordered)
        self.precision = self._inverse[:, :size, :size]

    def _among_counts(self) -> Array:
        """[term, part, count, count]: the semivariances of the trend and the walk."""
        lag = np.abs(self.batch.year[:, :, None] - self.batch.year[:, None])
        return np.asarray(self._semivariances[[TREND, WALK], 0].take(lag, axis=1))

    def _own_semivariance(self, of_terms: Array) -> Array:
        trend, walk = (self._variances[:, term, None, None] for term in (TREND, WALK))
        return np.asarray(trend * of_terms[TREND] + walk * of_terms[WALK])

    def weighted_residuals(self, course: Array) -> Array:
        """[part, count]: precision · (working values − the course)."""
        return np.asarray(np.einsum("pij,pj->pi", self.precision, self.working - self.batch.expected(course)))

    def fitted(self, course: Array) -> Array:
        """[part, count]: the log numbers in the years counted."""
        return np.asarray(self.working - self.noise * self.weighted_residuals(course))

    def precision_given(self, course_covariance: Array) -> Array:
        """That of the working values, once the courses too have been fitted to them."""
        places = self.batch.in_course
        of_course = course_covariance[places[:, :, None], places[:, None]]
        if (terms := self.batch.terms).size:
            with_terms = course_covariance[:, self.batch.coefficients_in(course_covariance)]
            among_terms = with_terms[self.batch.coefficients_in(course_covariance)]
            crossed = (with_terms[places] + terms @ among_terms / 2) @ terms.swapaxes(1, 2)
            of_course = of_course + crossed + crossed.swapaxes(1, 2)
        return np.asarray(self.precision - self.precision @ of_course @ self.precision)

    def support(self, course: Array, course_covariance: Array) -> Support:
        """For each variance v, whose term has the covariance v K: v² α' K α and v tr(P K).

        α is the weighted residuals, and P the precision given the courses. With a free level, K is −semivariance.
        """
        alpha, precision = self.weighted_residuals(course), self.precision_given(course_covariance)
        among = self._among_counts()
        squares = -np.einsum("kpij,pi,pj->pk", among, alpha, alpha)
        traces = -np.einsum("kpij,pij->pk", among, precision)
        noise_squares = (alpha**2 * self._has_error).sum(axis=1)
        noise_trace = (precision.diagonal(axis1=1, axis2=2) * self._has_error).sum(axis=1)
        return Support(
            sum_of_squares=self._variances**2 * np.maximum(np.column_stack([squares, noise_squares]), 0),
            freedom=self._variances * np.maximum(np.column_stack([traces, noise_trace]), 0),
        )

    def every_year(self) -> tuple[Array, Array]:
        """Each count's weight in each year's estimate of level + own, given the course; and the errors' covariance.

        They are [part, year, count] and [part, year, year].
        """
        own = self._own_semivariance(self._semivariances[:, None])
        with_counts = -np.take_along_axis(own, self.batch.year[:, None], axis=2)
        bordered = np.concatenate([with_counts, np.ones((*own.shape[:2], 1))], axis=2)
        weights = bordered @ self._inverse
        return weights[..., :-1], -own - weights @ bordered.swapaxes(1, 2)


# The course of each size class: shared[t] + of_class[c, t], for all the classes laid end to end.
#
# The coefficients of any terms follow them in the same vector. Given all these, the sites are independent. So each site
# only adds its precision and its score to theirs, and the cost is linear in the number of sites.


@dataclass(frozen=True, kw_only=True)
class SharedCourses:
    precision: Array  # [course, course]: what the counts alone know
    score: Array  # [course]: precision · the courses that the counts alone would give
    unit_covariances: Array  # [(shared, of_class), term, course, course], for variances of 1
    variances: Array  # [(shared, of_class), term]
    coefficient_variances: Array  # [course]: their prior; 0 for the courses themselves

    @cached_property
    def covariance(self) -> Array:
        """Given the counts: (prior⁻¹ + precision)⁻¹, in a form that needs neither to have an inverse."""
        prior = np.tensordot(self.variances, self.unit_covariances, 2) + np.diag(self.coefficient_variances)
        return np.linalg.solve(np.eye(len(prior)) + prior @ self.precision, prior)

    @cached_property
    def mean(self) -> Array:
        return np.asarray(self.covariance @ self.score)

    def support(self) -> tuple[Support, Support]:
        """For the shared variances, and for the classes'. The formula is that of `Kriging.support`."""
        alpha = self.score - self.precision @ self.mean
        precision = self.precision - self.precision @ self.covariance @ self.precision
        squares = self.variances**2 * np.maximum(self.unit_covariances @ alpha @ alpha, 0)
        freedom = self.variances * np.maximum(np.tensordot(self.unit_covariances, precision, 2), 0)
        shared, of_class = (
            Support(sum_of_squares=own, freedom=free) for own, free in zip(squares, freedom, strict=True)
        )
        return shared, of_class

    def with_free_years(self, shock_variance: float) -> SharedCourses:
        """With next to nothing assumed of how one year's shared level follows another's."""
        variances = self.variances.copy()
        variances[0, NOISE] = shock_variance
        return replace(self, variances=variances)


def unit_covariances(shared: Array, of_class: Array, classes: int, coefficients: int) -> Array:
    """From each one's semivariances [term, year, year]. Each term is taken about its own mean over the years."""
    years = shared.shape[-1]
    centring = np.eye(years) - 1 / years
    together, apart = np.ones((1, classes, classes)), np.eye(classes)[None]
    found = [np.kron(together, -centring @ shared @ centring), np.kron(apart, -centring @ of_class @ centring)]
    return np.pad(found, ((0, 0), (0, 0), (0, coefficients), (0, coefficients)))


def courses_given(sites: list[Kriging], covariances: Array, variances: Variances, priors: SitePriors) -> SharedCourses:
    size = covariances.shape[-1]
    precision, score, coefficient_variances = np.zeros((size, size)), np.zeros(size), np.zeros(size)
    for own in sites:
        places, residuals = own.batch.in_course, own.weighted_residuals(np.zeros(size))
        pairs = places[:, :, None] * size + places[:, None]
        precision += np.bincount(pairs.ravel(), own.precision.ravel(), size * size).reshape(size, size)
        score += np.bincount(places.ravel(), residuals.ravel(), size)

        terms, coefficients = own.batch.terms, own.batch.coefficients_in(score)
        weighted, with_courses = own.precision @ terms, np.zeros((size, terms.shape[-1]))
        np.add.at(with_courses, places, weighted)
        precision[:, coefficients] += with_courses
        precision[coefficients] += with_courses.T
        precision[coefficients, coefficients] += np.einsum("pck,pcl->kl", terms, weighted)
        score[coefficients] += np.einsum("pck,pc->k", terms, residuals)
        coefficient_variances[coefficients] = priors.coefficient_sd**2
    return SharedCourses(
        precision=precision,
        score=score,
        unit_covariances=covariances,
        variances=np.array([variances.shared, variances.of_class]),
        coefficient_variances=coefficient_variances,
    )
