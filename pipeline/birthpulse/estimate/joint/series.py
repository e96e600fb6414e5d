"""The counts as series of totals. Each sees the population at a level of its own."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from birthpulse.aggregate.tallies import COMPLETE, TOTALS, Columns
from birthpulse.estimate.covariates.covariate import Covariate
from birthpulse.estimate.joint.sums import Sums, yearly_sums
from birthpulse.estimate.priors import CountPriors, HerdPriors, Priors
from birthpulse.estimate.sites.fit import Progress
from birthpulse.estimate.sites.posterior import SitePosterior
from birthpulse.model.arrays import Array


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
    found: list[Series] = []
    if surveys is None:
        return found
    after_zeros = max(leading_zeros(surveys), default=-np.inf) + 1
    for rows, is_complete in _by_sort(surveys):
        if rows["count"].any():
            sums = yearly_sums(rows, covariates, priors, progress)
            series = _series(rows, is_complete, sums, priors).in_period(after_zeros, np.inf)
            if not any(_repeats(series, other) for other in found):
                found = [*(other for other in found if not _repeats(other, series)), series]
    return sorted(found, key=lambda series: (not series.is_complete, -len(series.years)))


def leading_zeros(surveys: Columns) -> list[int]:
    """The years before the first individuals were counted. There was no population then, to grow or decline."""
    years, found = np.unique(surveys["year"]), surveys["year"][surveys["count"] > 0]
    return [int(year) for year in years[years < found.min()]] if len(found) else []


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
    ours, theirs = (np.log(np.where(own.observed > 0, own.observed, np.exp(own.log_count))) for own in (series, other))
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
