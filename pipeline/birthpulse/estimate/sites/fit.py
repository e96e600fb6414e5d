"""Fits the model in model.py, by penalised quasi-likelihood. Each round takes one step in three things:

1. kriging.py         Each site's counts become normal observations of its log number.
2. shared_courses.py  Together the sites give the courses that they share, and with those, each site's own numbers.
3. model.py           What is left over gives the variances.

Nothing here is random.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from birthpulse.common import limits
from birthpulse.estimate.design import TooLarge
from birthpulse.estimate.priors import SitePriors
from birthpulse.estimate.sites.kriging import Kriging, batches
from birthpulse.estimate.sites.model import Support, Variances, semivariances
from birthpulse.estimate.sites.posterior import SitePosterior, site_posterior
from birthpulse.estimate.sites.shared_courses import SharedCourses, courses_given, unit_covariances
from birthpulse.estimate.sites.table import SiteTable
from birthpulse.model.arrays import Array

Progress = Callable[[float], None]  # is told the share of the work that is done
_FEWEST_ROUNDS, _MOST_ROUNDS = 10, 40
_LARGEST_STEP = 1.0  # in a log number
_SETTLED = 0.002  # the share of all the individuals by which a round still moves the numbers


def fit_sites(table: SiteTable, priors: SitePriors, progress: Progress) -> SitePosterior:
    _check_size(table)
    every, classes = list(batches(table)), table.size_class.max() + 1
    fading = semivariances(len(table.years), priors.persistence)
    steady = semivariances(len(table.years), persistence=1.0)
    covariances = unit_covariances(steady, fading, classes, table.terms.shape[-1])
    variances = Variances.before_counts(len(table.site), classes, priors)
    log_numbers = [np.log(batch.count + batch.per_individual / 2) for batch in every]

    def solved(own_variances: Array) -> tuple[list[Kriging], SharedCourses]:
        pairs = zip(every, log_numbers, strict=True)
        sites = [Kriging(batch, log_number, own_variances[batch.parts], fading) for batch, log_number in pairs]
        return sites, courses_given(sites, covariances, variances, priors)

    for done in range(_MOST_ROUNDS):
        progress(done / _MOST_ROUNDS)
        sites, courses = solved(variances.own)
        support = _own_support(sites, courses, len(table.site))
        before = log_numbers
        reach = 1.0 if done < _FEWEST_ROUNDS else 0.5  # at a wildly erratic site, whole steps swing to and fro
        log_numbers = [now + reach * _step(own, now, courses) for own, now in zip(sites, before, strict=True)]
        variances = variances.updated(*courses.support(), support, table.size_class, priors)
        if (has_converged := _moved(before, log_numbers) < _SETTLED) and done >= _FEWEST_ROUNDS:
            break

    # The variances are themselves uncertain, so the intervals take their posterior means.
    freedom = priors.class_weight + support.freedom
    sites, courses = solved(variances.own * freedom / (freedom - 2))
    return site_posterior(table, sites, courses, variances, priors, has_converged)


def _check_size(table: SiteTable) -> None:
    years = len(table.years)
    if table.has_several_sites and years > limits.SITE_YEARS:
        raise TooLarge(what="site years", count=years, most=limits.SITE_YEARS)
    if len(table.site) > (most := limits.SITE_CELLS // years**2):
        raise TooLarge(what="sites", count=len(table.site), most=most)


def _step(site: Kriging, log_number: Array, courses: SharedCourses) -> Array:
    return np.asarray(np.clip(site.fitted(courses.mean) - log_number, -_LARGEST_STEP, _LARGEST_STEP))


def _own_support(sites: list[Kriging], courses: SharedCourses, parts: int) -> Support:
    squares, freedom = np.zeros((2, parts, 3))
    for site in sites:
        own = site.support(courses.mean, courses.covariance)
        squares[site.batch.parts], freedom[site.batch.parts] = own.sum_of_squares, own.freedom
    return Support(sum_of_squares=squares, freedom=freedom)


def _moved(before: list[Array], after: list[Array]) -> float:
    earlier, later = (np.exp(np.concatenate([own.ravel() for own in logs])) for logs in (before, after))
    return float(np.abs(later - earlier).sum() / later.sum())
