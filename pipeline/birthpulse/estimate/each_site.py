"""Each site's numbers and trends, once the joint fit has settled the total."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from birthpulse.estimate.counts import Start
from birthpulse.estimate.design import Design
from birthpulse.estimate.fit.posterior import Fit
from birthpulse.estimate.fit.series import Series
from birthpulse.estimate.sites.diagnostics import SiteOutlier, imputed_totals, site_outliers
from birthpulse.estimate.sites.fit import SitePosterior
from birthpulse.estimate.trends import periods
from birthpulse.model.arrays import LARGEST_LOG, Array, ratio
from birthpulse.model.matrix_model import MatrixModel


@dataclass(frozen=True, kw_only=True)
class SiteTrends:
    """Over one period. The figures are [(estimate, lower, upper), site], and NaN for a site that is empty at an end."""

    first_year: int
    last_year: int
    growth: Array
    change: Array  # -1 for a site that was occupied at first, and is empty at last
    slope: Array  # NaN for a site that is empty in any year
    chance_of_decline: Array  # [site]


@dataclass(frozen=True, kw_only=True)
class Sites:
    series: Series  # their total
    fitted: SitePosterior
    figures: Array  # [(estimate, lower, upper), site, year]
    trends: dict[str, SiteTrends]
    imputed: Array  # [year]: the total as TRIM gives it
    outliers: list[SiteOutlier]

    @property
    def share_counted(self) -> Array:
        """[year]: of the total, at the sites counted that year."""
        return self.fitted.share_at(self.fitted.table.is_counted)

    @property
    def last_shares(self) -> Array:
        """[site]: of the last year's total."""
        return ratio(self.figures[0, :, -1], self.figures[0, :, -1].sum(), 0.0)

    @property
    def are_surveys_comparable(self) -> bool:
        """Whether the sites that each survey has in common with the next hold at least half of the total."""
        is_counted, years = self.fitted.table.is_counted, self.series.years - self.fitted.table.years[0]
        in_both = np.zeros_like(is_counted)
        in_both[:, years[:-1]] = is_counted[:, years[:-1]] & is_counted[:, years[1:]]
        return bool((self.fitted.share_at(in_both)[years[:-1]] >= 0.5).all())


def each_site(fit: Fit, generation_years: float) -> Sites | None:
    """Of the best series that was counted at two or more sites."""
    record, design = fit.record, fit.record.design
    for number in record.best_first:
        series = record.series[number]
        if (fitted := series.sites) and fitted.table.has_several_sites:
            break
    else:
        return None
    covariance, first = fitted.site_log_covariance(), fitted.table.years[0]
    sd = np.sqrt(np.maximum(covariance.diagonal(axis1=1, axis2=2), 0))
    in_counted_years = fit.draws.between(series.years[0], series.years[-1])
    totals = fitted.numbers.sum(axis=0)
    totals[in_counted_years.years - first] = np.median(fit.surveys[number].expected(in_counted_years), axis=0)
    numbers = _summing_to(totals, fitted.numbers, sd)
    return Sites(
        series=series,
        fitted=fitted,
        figures=numbers * np.exp(_normal_figures(np.zeros_like(sd), sd, design)),
        trends={
            name: _trends(numbers, covariance, first, period, design)
            for name, period in periods(series.years, generation_years).items()
        },
        imputed=imputed_totals(fitted.table.count),
        outliers=[outlier for outlier in site_outliers(fitted) if outlier.year in series.years[series.is_from_sites]],
    )


def start_at_all_sites(start: Start, sites: Sites, model: MatrixModel) -> Start:
    """The sites that were not counted in the start's year are added, with the structure of those that were."""
    table = sites.fitted.table
    if start.numbers is None or start.year not in table.years:
        return start
    year = start.year - table.years[0]
    seen, missed = np.nansum(table.count[:, year]), sites.fitted.part_numbers[~table.is_counted[:, year], year].sum()
    if not seen:
        return replace(start, numbers=model.split(missed, np.ones(model.cycle.size, dtype=bool)))
    return replace(start, numbers=start.numbers * (1 + missed / seen))


def _summing_to(totals: Array, numbers: Array, log_sd: Array) -> Array:
    """In each year, every site is moved by the same multiple of its own standard error. Newton's method finds it."""
    multiple = np.zeros(len(totals))
    for _ in range(20):
        moved = numbers * np.exp(multiple * log_sd)
        log_gap = np.log(ratio(totals, moved.sum(axis=0), 1.0))
        multiple += ratio(log_gap * moved.sum(axis=0), (moved * log_sd).sum(axis=0), 0.0)
    return np.asarray(numbers * np.exp(multiple * log_sd))


def _normal_figures(mean: Array, sd: Array, design: Design) -> Array:
    return design.normal_figures(mean, sd).clip(max=LARGEST_LOG)


def _trends(numbers: Array, covariance: Array, first_year: int, period: tuple[int, int], design: Design) -> SiteTrends:
    """Each is a weighted sum of the site's log numbers, and so is normal."""
    from scipy.special import ndtr

    first, last = period
    years = slice(first - first_year, last - first_year + 1)
    numbers, covariance = numbers[:, years], covariance[:, years, years]
    logs = np.log(np.where(numbers > 0, numbers, np.nan))

    def weighted(weights: Array) -> tuple[Array, Array]:
        variance = np.maximum(covariance @ weights @ weights, 0)
        return logs[:, weights != 0] @ weights[weights != 0], np.sqrt(variance)

    time, ends = np.arange(first, last + 1) - (first + last) / 2, np.zeros(last - first + 1)
    ends[[0, -1]] = -1, 1
    log_change, sd = weighted(ends)
    figures = _normal_figures(log_change, sd, design)
    change = np.expm1(figures)
    change[0, (numbers[:, 0] > 0) & (numbers[:, -1] == 0)] = -1
    return SiteTrends(
        first_year=first,
        last_year=last,
        growth=np.exp(figures / (last - first)),
        change=change,
        slope=np.exp(_normal_figures(*weighted(time / (time @ time)), design)),
        chance_of_decline=np.where(np.isnan(figures[1]), np.nan, ndtr(-ratio(log_change, sd))),
    )
