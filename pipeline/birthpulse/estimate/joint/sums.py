"""From the rows of one sort of count to a total for each year: their plain sum, or the total by the model of sites."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from birthpulse.aggregate.tallies import COMPLETE, Columns
from birthpulse.estimate.covariates.covariate import Covariate
from birthpulse.estimate.priors import Priors
from birthpulse.estimate.sites.covariates import with_covariates
from birthpulse.estimate.sites.fit import Progress, fit_sites
from birthpulse.estimate.sites.posterior import SitePosterior
from birthpulse.estimate.sites.table import site_table
from birthpulse.model.arrays import Array, filled, ratio

# For `_make_up_for_each_other`
_FEWEST_CHANGES = 4
_FAR_STEADIER = 0.2  # the sum's variance, over that which the model expects
_WIDE_SWINGS = 0.2  # the standard deviation that it expects of a change in the log of the sum


@dataclass(frozen=True, kw_only=True)
class Sums:
    """By year. `Series` says what each is."""

    years: Array
    observed: Array
    totals: Array
    covariance: Array
    is_error_unknown: Array
    is_from_sites: Array
    sites: SitePosterior | None = None


def yearly_sums(rows: Columns, covariates: list[Covariate], priors: Priors, progress: Progress) -> Sums:
    plain = _plain(rows)
    if len(plain.years) > 1 and (len(set(rows["unit"])) > 1 or np.isnan(plain.observed).any()):
        table = with_covariates(site_table(rows, priors.few), covariates)
        return _over_sites(plain, fit_sites(table, priors.sites, progress))
    return plain


def _plain(rows: Columns) -> Sums:
    years, when = np.unique(rows["year"].astype(int), return_inverse=True)
    seen, is_whole = np.bincount(when, rows["count"]), np.bincount(when) == len(np.unique(rows["part"]))
    squared_cv = ratio(np.bincount(when, rows["variance"]), seen**2)
    is_error_unknown = np.isnan(squared_cv) & (rows["is_register"][0] == 0)
    variance = filled(np.log1p(squared_cv))
    if _is_a_tally(rows, seen):
        poisson = ratio(np.bincount(when, filled(rows["per_individual"]) * rows["count"]), seen**2, 0.0)
        variance += np.where(is_error_unknown, poisson, 0)
    return Sums(
        years=years,
        observed=np.where(is_whole, seen, np.nan),
        totals=seen,
        covariance=np.diag(variance),
        is_error_unknown=is_error_unknown,
        is_from_sites=np.zeros(len(years), dtype=bool),
    )


def _is_a_tally(rows: Columns, seen: Array) -> bool:
    """Whether these are of the individuals that happened to be found, and so vary at least as Poisson counts do.

    An index is, and so is a site's count. So is any series in which some were found again after none.
    """
    since_first = seen[(seen > 0).argmax() :]
    has_come_back = bool(((since_first[:-1] == 0) & (since_first[1:] > 0)).any())
    return bool(rows["series"][0] != COMPLETE or (rows["unit"] != "").any() or has_come_back)


def _over_sites(plain: Sums, sites: SitePosterior) -> Sums:
    counted = plain.years - plain.years[0]
    covariance = sites.total.log_covariance[np.ix_(counted, counted)]
    is_from_sites = np.ones(len(counted), dtype=bool)
    if _make_up_for_each_other(plain.observed, covariance):
        is_from_sites = np.isnan(plain.observed)
    return replace(
        plain,
        observed=np.where(sites.table.has_none_anywhere[counted], 0, plain.observed),
        totals=np.where(is_from_sites, sites.total.numbers[counted], plain.totals),
        covariance=np.where(np.outer(is_from_sites, is_from_sites), covariance, plain.covariance),
        is_from_sites=is_from_sites,
        sites=sites,
    )


def _make_up_for_each_other(observed: Array, log_covariance: Array) -> bool:
    """Whether the plain sum is far steadier than the sites' own swings allow, as where birds move between colonies.

    The model takes the sites as independent, so the plain sum is then the better total, in the years that have one.
    """
    whole = np.flatnonzero(observed > 0)
    changes = np.diff(np.eye(len(observed))[whole], axis=0)
    if len(changes) < _FEWEST_CHANGES:
        return False
    expected = (changes @ log_covariance * changes).sum(axis=1).mean()
    return bool(np.diff(np.log(observed[whole])).var(ddof=1) < _FAR_STEADIER * expected and expected > _WIDE_SWINGS**2)
