"""The course of each size class: shared[t] + of_class[c, t], for all the classes laid end to end.

The coefficients of any terms follow them in the same vector. Given all these, the sites are independent. So each site
only adds its precision and its score to theirs, and the cost is linear in the number of sites.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from birthpulse.estimate.priors import SitePriors
from birthpulse.estimate.sites.kriging import Kriging
from birthpulse.estimate.sites.model import NOISE, Support, Variances
from birthpulse.model.arrays import Array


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
