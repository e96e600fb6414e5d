"""The counts as series of yearly totals. Each series sees the population at a level of its own.

A year's total is the plain sum of its rows, or, where there are several sites or gaps, that of the model of sites.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from birthpulse.aggregate.tallies import COMPLETE, TOTALS, Columns
from birthpulse.estimate.priors import CountPriors, HerdPriors, Priors
from birthpulse.estimate.regression import Covariate
from birthpulse.estimate.sites.fit import Progress, SitePosterior, fit_sites
from birthpulse.estimate.sites.table import site_table, with_covariates
from birthpulse.model.arrays import Array, filled, ratio

# For `_make_up_for_each_other`
_FEWEST_CHANGES = 4
_FAR_STEADIER = 0.2  # the sum's variance, over that which the model expects
_WIDE_SWINGS = 0.2  # the standard deviation that it expects of a change in the log of the sum


@dataclass(frozen=True, kw_only=True)
class Sums:
    """By year. `Series`, below, says what each is."""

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


@dataclass(frozen=True, kw_only=True)
class Series:
    spans: list[tuple[float, float]] | None  # the ages counted; None for totals
    is_complete: bool  # as against an index
    is_sexed: bool
    years: Array
    observed: Array  # NaN where some part was not counted, unless none were left anywhere
    log_count: Array
    # [year, year], of the logs: from standard errors, from the chance in small numbers, or from the model of sites
    covariance: Array
    is_error_unknown: Array
    is_from_sites: Array  # whether the year's total is that of `sites`, and not a plain sum
    rows: Columns  # of `surveys`, from which it was summed
    sites: SitePosterior | None  # where it is a total over sites, or over classes that were not all counted each year

    @property
    def is_register(self) -> bool:
        return bool(self.rows["is_register"][0])

    @property
    def is_before_hunt(self) -> bool:
        return bool(self.rows["is_before_hunt"][0])

    def error_weight(self, priors: CountPriors | HerdPriors) -> Array:
        """For each count, the share of the unknown error's variance that it has."""
        if self.is_register:
            return np.zeros(len(self.years))
        without_se = np.where(self.is_from_sites, priors.error_beside_sites, 1)
        return np.asarray(np.where(self.is_error_unknown, without_se, priors.error_beside_se) ** 2)

    def next_error_sd(self, unknown_error_sd: Array, priors: CountPriors | HerdPriors) -> Array:
        """That of the log of a further count, which is taken to be as precise as the usual one."""
        known = np.median(self.covariance.diagonal())
        return np.asarray(np.sqrt(known + unknown_error_sd**2 * self.error_weight(priors)[-1]))

    def in_period(self, first: float, last: float) -> Series:
        kept = (first <= self.years) & (self.years <= last)
        names = ("years", "observed", "log_count", "is_error_unknown", "is_from_sites")
        by_year = {name: getattr(self, name)[kept] for name in names}
        return replace(self, **by_year, covariance=self.covariance[np.ix_(kept, kept)])


def series_of(surveys: Columns | None, covariates: list[Covariate], priors: Priors, progress: Progress) -> list[Series]:
    """Complete counts first. Totals that only repeat the sum of the classes are left out."""
    kept: list[Series] = []
    if surveys is None:
        return kept
    after_zeros = max(leading_zeros(surveys), default=-np.inf) + 1
    for rows, is_complete in _by_sort(surveys):
        if rows["count"].any():
            sums = yearly_sums(rows, covariates, priors, progress)
            series = _series(rows, is_complete, sums, priors).in_period(after_zeros, np.inf)
            if not any(_repeats(series, other) for other in kept):
                kept = [*(other for other in kept if not _repeats(other, series)), series]
    return sorted(kept, key=lambda series: (not series.is_complete, -len(series.years)))


def leading_zeros(surveys: Columns) -> list[int]:
    """The years before the first individuals were counted. There was no population then, to grow or decline."""
    years, with_any = np.unique(surveys["year"]), surveys["year"][surveys["count"] > 0]
    return [int(year) for year in years[years < with_any.min()]] if len(with_any) else []


def only_zeros(surveys: Columns) -> list[int]:
    """The years of any series that `series_of` leaves out, for having never counted one."""
    return sorted({int(year) for rows, _ in _by_sort(surveys) if not rows["count"].any() for year in rows["year"]})


def _by_sort(surveys: Columns) -> Iterator[tuple[Columns, bool]]:
    """The rows of each sort of count, which are never summed with another's; and whether they are complete counts.

    Where methods find different shares, nothing says which of them finds all.
    """
    sorts = zip(surveys["series"], surveys["source"], surveys["is_before_hunt"], strict=True)
    for number, source, is_before_hunt in dict.fromkeys(sorts):
        is_alike = (surveys["series"] == number) & (surveys["source"] == source)
        rows = _where(surveys, is_alike & (surveys["is_before_hunt"] == is_before_hunt))
        methods = np.where(rows["is_method"] == 1, rows["unit"], "")
        for method in (distinct := dict.fromkeys(methods)):
            yield _where(rows, methods == method), number == COMPLETE and len(distinct) == 1


def _where(rows: Columns, is_kept: Array) -> Columns:
    return {name: column[is_kept] for name, column in rows.items()}


def _repeats(series: Series, other: Series) -> bool:
    if len(series.years) < 2 or series.is_complete > other.is_complete or not np.isin(series.years, other.years).all():
        return False
    ours, theirs = (np.log(np.where(one.observed > 0, one.observed, np.exp(one.log_count))) for one in (series, other))
    return bool(np.ptp(ours - theirs[np.isin(other.years, series.years)]) < 0.01)


def _series(rows: Columns, is_complete: bool, sums: Sums, priors: Priors) -> Series:
    totals, covariance = sums.totals, sums.covariance
    if np.median(totals[totals > 0]) <= priors.few:
        covariance = covariance + np.diag(np.where(totals == 0, priors.zero_variance, 0))
    seen = np.bincount(np.searchsorted(sums.years, rows["year"]), rows["count"])
    for_zero = priors.zero_count * seen[seen > 0].min(initial=1)  # an index may count in fractions
    spans = sorted(set(zip(rows["first_age"], rows["last_age"], strict=True)))
    return Series(
        spans=None if rows["source"][0] == TOTALS else spans,
        is_complete=is_complete,
        is_sexed=bool(rows["is_sexed"].any()),
        years=sums.years,
        observed=sums.observed,
        log_count=np.log(np.maximum(totals, for_zero)),
        covariance=covariance,
        is_error_unknown=sums.is_error_unknown,
        is_from_sites=sums.is_from_sites,
        rows=rows,
        sites=sums.sites,
    )
