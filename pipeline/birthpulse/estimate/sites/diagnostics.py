"""One site's count that is far from what its other years and the other sites predict, and that sways the total.

The formula is that in joint/doubts.py. Here the counts enter by their logarithms, and each site has the variances that
are usual in its size class, so that a slip cannot excuse itself by making its site look rough. A site that is rough
even without its worst count is allowed that much more.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from birthpulse.estimate.sites.fit import SitePosterior
from birthpulse.estimate.sites.model import semivariances
from birthpulse.estimate.sites.solver import Batch, Kriging, SharedCourses, batches, courses_given
from birthpulse.model.arrays import Array, filled

_FEWEST_COUNTS = 4
_LEAST_Z, _LEAST_FACTOR = 5.0, 3.0
_LEAST_SHARE = 0.1  # of that year's total, by which the count differs from its prediction
_SET_ASIDE = 1e4  # a variance that takes a count out of the fit


@dataclass(frozen=True, kw_only=True)
class SiteDoubt:
    site: str
    year: int
    row: int  # its place among the rows of the series
    count: float
    predicted: float


def doubtful_site_counts(fitted: SitePosterior) -> list[SiteDoubt]:
    """At most one for each site, since a slip makes its neighbours look odd too."""
    sites = [_on_logs(batch, fitted) for batch in batches(fitted.table)]
    courses = courses_given(sites, fitted.courses.unit_covariances, fitted.variances, fitted.priors)
    found = (doubt for own in sites if own.batch.year.shape[1] >= _FEWEST_COUNTS for doubt in _of(own, courses, fitted))
    return sorted(found, key=lambda doubt: (doubt.year, doubt.site))


def _on_logs(batch: Batch, fitted: SitePosterior) -> Kriging:
    above_zero = np.where(batch.count > 0, batch.count, batch.per_individual / 2)
    usual = fitted.variances.usual_in_class[fitted.table.size_class[batch.parts]]
    fading = semivariances(len(fitted.table.years), fitted.priors.persistence)
    return Kriging(replace(batch, count=above_zero), np.log(above_zero), usual, fading)


def _leave_one_out(sites: Kriging, courses: SharedCourses) -> tuple[Array, Array]:
    """[part, count]: each log count less its prediction from all the others, and that over its standard error."""
    precision = sites.precision_given(courses.covariance).diagonal(axis1=1, axis2=2)
    miss = sites.weighted_residuals(courses.mean) / precision
    return miss, np.abs(miss) * np.sqrt(np.abs(precision))


def _of(sites: Kriging, courses: SharedCourses, fitted: SitePosterior) -> Iterator[SiteDoubt]:
    table, batch = fitted.table, sites.batch
    miss, z = _leave_one_out(sites, courses)
    is_worst = z == z.max(axis=1, keepdims=True)
    without = replace(batch, stated_variance=np.where(is_worst, _SET_ASIDE, batch.stated_variance))
    _, of_others = _leave_one_out(_on_logs(without, fitted), courses)
    roughness = np.sqrt((of_others**2).sum(axis=1, keepdims=True) / (z.shape[1] - 1))
    is_far = is_worst & (z > _LEAST_Z * np.maximum(roughness, 1)) & (np.abs(miss) > np.log(_LEAST_FACTOR))
    for place, count in np.argwhere(is_far):
        part, year = batch.parts[place], batch.year[place, count]
        predicted = batch.count[place, count] * np.exp(-miss[place, count])
        if abs(table.count[part, year] - predicted) > _LEAST_SHARE * fitted.total.numbers[year]:
            yield SiteDoubt(
                site=table.names[table.site[part]],
                year=int(table.years[year]),
                row=int(table.row[part, year]),
                count=float(table.count[part, year]),
                predicted=float(predicted),
            )


# The total as TRIM imputes it, under its model 3 (Pannekoek and van Strien 2005). It is a check on ours.
#
#     count[i, t] ~ Poisson(exp(site[i] + year[t]))
#
# The counts are kept, and each missing one is filled in with its fitted value. Given the year effects, a site's counts
# are a multinomial share of their sum, so only the year effects need to be searched for.


_MOST_STEPS, _LARGEST_STEP, _SETTLED = 200, 1.0, 1e-9


def imputed_totals(counts: Array) -> Array:
    """[year], from counts [site, year] that are NaN where not taken. NaN where the fit has no answer."""
    totals = counts.sum(axis=0)  # known already where every site was counted
    has_any = filled(counts) > 0
    years = has_any.any(axis=0)
    counts = counts[np.ix_(has_any.any(axis=1), years)]
    if not _are_years_linked(counts) or (effects := _year_effects(counts)) is None:
        return np.asarray(totals)
    course = np.exp(effects)
    levels = np.nansum(counts, axis=1) / (~np.isnan(counts) @ course)
    totals[years] = filled(counts, np.outer(levels, course)).sum(axis=0)
    return np.asarray(totals)


def _are_years_linked(counts: Array) -> bool:
    """Whether the fit has one finite maximum.

    A year leads to another if some site had individuals in the one and was counted in the other. Every year must lead
    to every other, in some number of steps.
    """
    leads_to = (filled(counts) > 0).T.astype(float) @ ~np.isnan(counts) > 0
    for _ in range(len(leads_to).bit_length()):
        leads_to = leads_to.astype(float) @ leads_to > 0
    return bool(leads_to.all())


def _year_effects(counts: Array) -> Array | None:
    """By Newton's method, with that of the first year held at 0."""
    is_counted, known = ~np.isnan(counts), filled(counts)
    effects = np.zeros(counts.shape[1])
    for _ in range(_MOST_STEPS):
        shares = is_counted * np.exp(effects)
        shares /= shares.sum(axis=1, keepdims=True)
        fitted = known.sum(axis=1, keepdims=True) * shares
        score, information = (known - fitted).sum(axis=0), np.diag(fitted.sum(axis=0)) - fitted.T @ shares
        step = np.linalg.lstsq(information[1:, 1:], score[1:], rcond=None)[0]
        if (size := np.abs(step).max(initial=0)) < _SETTLED:
            return effects
        effects[1:] += step * min(1, _LARGEST_STEP / size)
    return None
