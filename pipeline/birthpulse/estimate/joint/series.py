"""The counts as series of totals. Each sees the population at a level of its own."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from birthpulse.aggregate.tallies import TOTALS, Columns
from birthpulse.estimate.priors import CountPriors, Priors
from birthpulse.estimate.sites.fit import Progress, fit_sites
from birthpulse.estimate.sites.posterior import SitePosterior
from birthpulse.estimate.sites.table import site_table
from birthpulse.model.arrays import Array, filled, ratio

_FEWEST_CHANGES, _FAR_STEADIER = 4, 0.2
_WIDE_SWINGS = 0.2  # a standard deviation of the change in the log total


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

    def error_weight(self, priors: CountPriors) -> Array:
        """For each count, the share of the unknown error's variance that it has."""
        if self.is_register:
            return np.zeros(len(self.years))
        without_se = np.where(self.is_from_sites, priors.error_beside_sites, 1)
        return np.asarray(np.where(self.is_error_unknown, without_se, priors.error_beside_se) ** 2)

    def next_error_sd(self, unknown_error_sd: Array, priors: CountPriors) -> Array:
        """That of the log of a further count, which is taken to be as precise as the usual one."""
        known = np.median(self.covariance.diagonal())
        return np.asarray(np.sqrt(known + unknown_error_sd**2 * self.error_weight(priors)[-1]))

    def in_period(self, first: float, last: float) -> Series:
        kept = (first <= self.years) & (self.years <= last)
        names = ("years", "observed", "log_count", "is_error_unknown", "is_from_sites")
        by_year = {name: getattr(self, name)[kept] for name in names}
        return replace(self, **by_year, covariance=self.covariance[np.ix_(kept, kept)])


def series_of(surveys: Columns | None, priors: Priors, progress: Progress) -> list[Series]:
    """Complete counts first. Totals that only repeat the sum of the classes are left out."""
    found: list[Series] = []
    if surveys is None:
        return found
    after_zeros = max(leading_zeros(surveys), default=-np.inf) + 1
    for rows, is_complete in _by_sort(surveys):
        if rows["count"].any():
            series = _summed(rows, is_complete, priors, progress).in_period(after_zeros, np.inf)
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
    for number, source in dict.fromkeys(zip(surveys["series"], surveys["source"], strict=True)):
        rows = _where(surveys, (surveys["series"] == number) & (surveys["source"] == source))
        methods = np.where(rows["is_method"] == 1, rows["unit"], "")
        for method in (distinct := dict.fromkeys(methods)):
            yield _where(rows, methods == method), number == 0 and len(distinct) == 1


def _where(rows: Columns, is_kept: Array) -> Columns:
    return {name: column[is_kept] for name, column in rows.items()}


def _repeats(series: Series, other: Series) -> bool:
    if len(series.years) < 2 or series.is_complete > other.is_complete or not np.isin(series.years, other.years).all():
        return False
    ours, theirs = (np.log(np.where(own.observed > 0, own.observed, np.exp(own.log_count))) for own in (series, other))
    return bool(np.ptp(ours - theirs[np.isin(other.years, series.years)]) < 0.01)


def _summed(rows: Columns, is_complete: bool, priors: Priors, progress: Progress) -> Series:
    years, when = np.unique(rows["year"].astype(int), return_inverse=True)
    seen, is_whole = np.bincount(when, rows["count"]), np.bincount(when) == len(np.unique(rows["part"]))
    squared_cv = ratio(np.bincount(when, rows["variance"]), seen**2)
    is_error_unknown = np.isnan(squared_cv) & (rows["is_register"][0] == 0)
    variance = filled(np.log1p(squared_cv))
    if _is_a_tally(rows, seen):
        poisson = ratio(np.bincount(when, filled(rows["per_individual"]) * rows["count"]), seen**2, 0.0)
        variance += np.where(is_error_unknown, poisson, 0)
    totals, covariance, sites, is_from_sites = seen, np.diag(variance), None, np.zeros(len(years), dtype=bool)
    if len(years) > 1 and (len(set(rows["unit"])) > 1 or not is_whole.all()):
        sites, counted = fit_sites(site_table(rows, priors.few), priors.sites, progress), years - years[0]
        of_sites = sites.total.log_covariance[np.ix_(counted, counted)]
        is_from_sites = ~(is_whole & _make_up_for_each_other(seen, is_whole, of_sites))
        totals = np.where(is_from_sites, sites.total.numbers[counted], seen)
        covariance = np.where(np.outer(is_from_sites, is_from_sites), of_sites, covariance)
        is_whole |= sites.table.has_none_anywhere[counted]
    if np.median(totals[totals > 0]) <= priors.few:
        covariance += np.diag(np.where(totals == 0, priors.zero_variance, 0))
    for_zero = priors.zero_count * min(1, seen[seen > 0].min())  # an index may count in fractions
    spans = sorted(set(zip(rows["first_age"], rows["last_age"], strict=True)))
    return Series(
        spans=None if rows["source"][0] == TOTALS else spans,
        is_complete=is_complete,
        is_sexed=bool(rows["is_sexed"].any()),
        years=years,
        observed=np.where(is_whole, seen, np.nan),
        log_count=np.log(np.maximum(totals, for_zero)),
        covariance=covariance,
        is_error_unknown=is_error_unknown,
        is_from_sites=is_from_sites,
        rows=rows,
        sites=sites,
    )


def _make_up_for_each_other(seen: Array, is_whole: Array, log_covariance: Array) -> bool:
    """Whether the plain sum is far steadier than the sites' own swings allow, as where birds move between colonies.

    The model takes the sites as independent, so the plain sum is then the better total, in the years that have one.
    """
    whole = np.flatnonzero(is_whole & (seen > 0))
    changes = np.diff(np.eye(len(seen))[whole], axis=0)
    if len(changes) < _FEWEST_CHANGES:
        return False
    expected = (changes @ log_covariance * changes).sum(axis=1).mean()
    return bool(np.diff(np.log(seen[whole])).var(ddof=1) < _FAR_STEADIER * expected and expected > _WIDE_SWINGS**2)


def _is_a_tally(rows: Columns, seen: Array) -> bool:
    """Whether these are of the individuals that happened to be found, and so vary at least as Poisson counts do.

    An index is, and so is a site's count. So is any series in which some were found again after none.
    """
    since_first = seen[(seen > 0).argmax() :]
    has_come_back = bool(((since_first[:-1] == 0) & (since_first[1:] > 0)).any())
    return bool(rows["series"][0] > 0 or (rows["unit"] != "").any() or has_come_back)
