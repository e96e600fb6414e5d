"""Fits the model of sites by penalised quasi-likelihood, and gives the numbers of each site and of any sum of them.

Each round makes the counts normal observations of their log numbers, solves for the shared trajectories and each site's
numbers, and updates the variances from what is left over. Nothing here is random.

A sum's estimate is the sum of its sites' estimates. The covariance of its log is found by the delta method, in which
each site weighs as its share. Summing log-normal draws instead would add the tails of the sites that were seldom
counted, and make every total rise toward the years that are furthest from the counts.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from birthpulse.common import limits
from birthpulse.estimate.design import TooLarge
from birthpulse.estimate.priors import SitePriors
from birthpulse.estimate.regression import Covariate
from birthpulse.estimate.sites.model import NOISE, TREND, WALK, Support, Variances, chance_of_occupancy, semivariances
from birthpulse.estimate.sites.solver import Kriging, SharedTrajectories, batches, trajectories_given, unit_covariances
from birthpulse.estimate.sites.table import SiteCovariate, SiteTable
from birthpulse.model.arrays import Array, filled, ratio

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

    def solved(site_variances: Array) -> tuple[list[Kriging], SharedTrajectories]:
        pairs = zip(every, log_numbers, strict=True)
        sites = [Kriging(batch, log_number, site_variances[batch.parts], fading) for batch, log_number in pairs]
        return sites, trajectories_given(sites, covariances, variances, priors)

    for done in range(_MOST_ROUNDS):
        progress(done / _MOST_ROUNDS)
        sites, shared = solved(variances.of_site)
        support = _site_support(sites, shared, len(table.site))
        before = log_numbers
        damping = 1.0 if done < _FEWEST_ROUNDS else 0.5  # at a wildly erratic site, whole steps swing to and fro
        log_numbers = [now + damping * _step(kriging, now, shared) for kriging, now in zip(sites, before, strict=True)]
        variances = variances.updated(*shared.support(), support, table.size_class, priors)
        if (has_converged := _moved(before, log_numbers) < _SETTLED) and done >= _FEWEST_ROUNDS:
            break

    # The variances are themselves uncertain, so the intervals take their posterior means.
    freedom = priors.class_weight + support.freedom
    sites, shared = solved(variances.of_site * freedom / (freedom - 2))
    return _posterior(table, sites, shared, variances, priors, has_converged)


def _check_size(table: SiteTable) -> None:
    years = len(table.years)
    if table.has_several_sites and years > limits.SITE_YEARS:
        raise TooLarge(what="site years", count=years, most=limits.SITE_YEARS)
    if len(table.site) > (most := limits.SITE_CELLS // years**2):
        raise TooLarge(what="sites", count=len(table.site), most=most)


def _step(site: Kriging, log_number: Array, shared: SharedTrajectories) -> Array:
    return np.asarray(np.clip(site.fitted(shared.mean) - log_number, -_LARGEST_STEP, _LARGEST_STEP))


def _site_support(sites: list[Kriging], shared: SharedTrajectories, parts: int) -> Support:
    squares, freedom = np.zeros((2, parts, 3))
    for site in sites:
        support = site.support(shared.mean, shared.covariance)
        squares[site.batch.parts], freedom[site.batch.parts] = support.sum_of_squares, support.freedom
    return Support(sum_of_squares=squares, freedom=freedom)


def _moved(before: list[Array], after: list[Array]) -> float:
    earlier, later = (np.exp(np.concatenate([of_batch.ravel() for of_batch in logs])) for logs in (before, after))
    return float(np.abs(later - earlier).sum() / later.sum())


@dataclass(frozen=True, kw_only=True)
class SiteTotal:
    numbers: Array  # [year]
    log_covariance: Array  # [year, year]


@dataclass(frozen=True, kw_only=True)
class SitePosterior:
    """To first order, the error of site i's numbers is loadings[i] · (that of its class's trajectory) + its own."""

    table: SiteTable
    part_numbers: Array  # [part, year]
    numbers: Array  # [site, year]
    site_covariance: Array  # [site, year, year], of the numbers
    occupancy_variance: Array  # [site, year]: what not knowing whether it was empty adds
    loadings: Array  # [site, year, each year of the trajectory and then each coefficient]
    shared: SharedTrajectories
    variances: Variances
    priors: SitePriors
    has_converged: bool

    @cached_property
    def size_class(self) -> Array:
        """[site]"""
        return np.asarray(self.table.size_class[self.table.first_part])

    def share_at(self, is_included: Array) -> Array:
        """[year]: the share of the total that these parts [part, year] hold. Of a total of 0, all or nothing."""
        share = ratio((self.part_numbers * is_included).sum(axis=0), self.part_numbers.sum(axis=0))
        return filled(share, is_included.all(axis=0))

    def _places_of(self, size_class: int) -> Array:
        """Those of its trajectory and of the coefficients, among the shared trajectories."""
        years, size = len(self.table.years), len(self.shared.score)
        return np.append(size_class * years + np.arange(years), np.arange(size - self.table.terms.shape[-1], size))

    @cached_property
    def _with_free_years(self) -> SharedTrajectories:
        return self.shared.with_free_years(self.priors.free_year_variance)

    def contrast(self, covariate: Covariate) -> tuple[SiteCovariate, float, float]:
        """Its term, with the coefficient and its standard error by the differences among the sites alone."""
        number = [entered.covariate for entered in self.table.covariates].index(covariate)
        from_the_end = sum(len(later.terms) for later in self.table.covariates[number:])
        free, places = self._with_free_years, np.arange(2) - from_the_end
        mean, covariance = free.mean[places], free.covariance[np.ix_(places, places)]
        if covariate.is_action:
            return self.table.covariates[number], *_with_likely_trends(mean, covariance, self.priors)
        return self.table.covariates[number], float(mean[0]), float(np.sqrt(covariance[0, 0]))

    @cached_property
    def total(self) -> SiteTotal:
        """By the counts alone, with the shared years left free. The joint fit says how years follow one another."""
        free, numbers = self._with_free_years, self.numbers.sum(axis=0)
        loadings = np.zeros((len(numbers), len(free.score)))
        for size_class in range(self.size_class.max() + 1):
            loadings[:, self._places_of(size_class)] += self.loadings[self.size_class == size_class].sum(axis=0)
        covariance = self.site_covariance.sum(axis=0) + loadings @ free.covariance @ loadings.T
        # Rounding can leave an eigenvalue just below 0.
        values, vectors = np.linalg.eigh(_of_logs(covariance, self.occupancy_variance.sum(axis=0), numbers))
        return SiteTotal(
            numbers=numbers * np.exp(ratio(loadings @ (free.mean - self.shared.mean), numbers, 0.0)),
            log_covariance=vectors * np.maximum(values, 0) @ vectors.T,
        )

    def share_to_come(self, is_included: Array, years_ahead: int) -> tuple[float, float]:
        """The share of a later total that counts at these sites should find, and the standard deviation of its log.

        The share is that of the last year. Each site strays from the rest by its own error so far, and by its trend and
        walk since. Each count then has its own error.
        """
        table, numbers = self.table, self.numbers[:, -1]
        if not (included := numbers[is_included].sum()):
            return np.nan, np.nan
        variances, among_included = self.variances.of_site[table.first_part], numbers * is_included / included
        since = 2 * semivariances(years_ahead + 1, self.priors.persistence)[[TREND, WALK], 0, -1]
        straying = ratio(self.site_covariance[:, -1, -1], numbers**2, 0.0) + variances[:, [TREND, WALK]] @ since
        of_sites = (among_included - numbers / numbers.sum()) ** 2 @ straying
        per_individual = np.nanmean(table.per_individual[table.first_part], axis=1)
        of_counts = among_included**2 @ variances[:, NOISE] + among_included @ per_individual / included
        return included / numbers.sum(), np.sqrt(of_sites + of_counts)

    def site_log_covariance(self) -> Array:
        """[site, year, year], of each one's log numbers; 0 for a year in which it is empty."""
        of_logs, by_class = np.empty_like(self.site_covariance), map(self._places_of, range(self.size_class.max() + 1))
        of_class = [self.shared.covariance[np.ix_(places, places)] for places in by_class]
        for site, loadings in enumerate(self.loadings):
            covariance = self.site_covariance[site] + loadings @ of_class[self.size_class[site]] @ loadings.T
            of_logs[site] = _of_logs(covariance, self.occupancy_variance[site], self.numbers[site])
        return of_logs


def _with_likely_trends(mean: Array, covariance: Array, priors: SitePriors) -> tuple[float, float]:
    """An action's coefficient and its standard error, from the normal posterior of that and of the treated's own trend.

    The fit left that trend free. Each of its real priors is now put in as one more observation of it, with the value 0.
    """
    from scipy.special import softmax

    chances, variances = np.array(list(priors.treated_trend_sds.values())), np.square(list(priors.treated_trend_sds))
    spread = covariance[1, 1] + variances
    weights = softmax(np.log(chances) - (np.log(spread) + mean[1] ** 2 / spread) / 2)
    means = mean[0] - covariance[0, 1] * mean[1] / spread
    variance = weights @ (covariance[0, 0] - covariance[0, 1] ** 2 / spread + (means - weights @ means) ** 2)
    return float(weights @ means), float(np.sqrt(variance))


def _of_logs(covariance: Array, occupancy_variance: Array, numbers: Array) -> Array:
    """From the covariance of some numbers [year] to that of their logs.

    Whether a site is empty is no small error, so that part is matched to a log-normal of the same mean and variance.
    """
    of_occupancy = np.log1p(ratio(occupancy_variance, numbers**2, 0.0))
    return np.asarray(ratio(covariance, np.outer(numbers, numbers), 0.0) + np.diag(of_occupancy))


def _posterior(
    table: SiteTable,
    sites: list[Kriging],
    shared: SharedTrajectories,
    variances: Variances,
    priors: SitePriors,
    has_converged: bool,
) -> SitePosterior:
    years, count = len(table.years), len(table.names)
    part_numbers, numbers, occupancy_variance = np.zeros(table.count.shape), *np.zeros((2, count, years))
    site_covariance, loadings = np.zeros((count, years, years)), np.zeros((count, years, years + table.terms.shape[-1]))
    is_occupied = np.where(table.is_counted, table.is_modelled, np.nan)
    occupancy = chance_of_occupancy(is_occupied, table.size_class, priors.occupancy_weight)
    of_classes, coefficients = np.split(shared.mean, [len(shared.mean) - table.terms.shape[-1]])
    log_trajectories = of_classes.reshape(-1, years) + _log_shortfall(table, sites, shared)[:, None]
    for kriging in sites:
        batch, site = kriging.batch, table.site[kriging.batch.parts]
        weights, covariance = kriging.every_year()
        of_site = np.einsum("pyc,pc->py", weights, kriging.working - batch.expected(shared.mean))
        of_site += table.terms[batch.parts] @ coefficients
        if_occupied, chance = np.exp(log_trajectories[table.size_class[batch.parts]] + of_site), occupancy[batch.parts]
        part_numbers[batch.parts] = number = if_occupied * chance
        # A year's estimate has the trajectory of that year, less that of each count's year times the count's weight.
        on_trajectory = np.eye(years) - weights @ np.eye(years)[batch.year]
        on_terms = table.terms[batch.parts] - weights @ batch.terms
        np.add.at(numbers, site, number)
        np.add.at(site_covariance, site, covariance * number[:, :, None] * number[:, None])
        np.add.at(occupancy_variance, site, if_occupied**2 * chance * (1 - chance))
        np.add.at(loadings, site, number[:, :, None] * np.concatenate([on_trajectory, on_terms], axis=-1))
    return SitePosterior(
        table=table,
        part_numbers=part_numbers,
        numbers=numbers,
        site_covariance=site_covariance,
        occupancy_variance=occupancy_variance,
        loadings=loadings,
        shared=shared,
        variances=variances,
        priors=priors,
        has_converged=has_converged,
    )


def _log_shortfall(table: SiteTable, sites: list[Kriging], shared: SharedTrajectories) -> Array:
    """[class]: by how much the fitted numbers sum to less than the counts that have no standard error.

    Smoothing on the log scale loses a few percent where counts are rough. Over many sites that does not average out.
    """
    counted, fitted = np.zeros((2, table.size_class.max() + 1))
    for site in sites:
        size_class, is_rough = table.size_class[site.batch.parts], np.isnan(site.batch.stated_variance)
        np.add.at(counted, size_class, (site.batch.count * is_rough).sum(axis=1))
        np.add.at(fitted, size_class, (np.exp(site.fitted(shared.mean)) * is_rough).sum(axis=1))
    return np.asarray(np.log(np.where(counted > 0, ratio(counted, fitted), 1)))
