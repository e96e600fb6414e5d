"""Checks of the counts at sites: outliers, lone zeros, sites that may be renamed, and TRIM's total beside ours."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from difflib import SequenceMatcher

import numpy as np

from birthpulse.common.words import plain
from birthpulse.estimate.sites.fit import SitePosterior
from birthpulse.estimate.sites.model import semivariances
from birthpulse.estimate.sites.solver import Batch, Kriging, SharedTrajectories, batches, trajectories_given
from birthpulse.estimate.sites.table import SiteTable
from birthpulse.model.arrays import Array, filled

_FEWEST_COUNTS = 4
_LEAST_Z, _LEAST_FACTOR = 5.0, 3.0
_LEAST_SHARE = 0.1  # of that year's total, by which the count differs from its prediction
_SET_ASIDE = 1e4  # a variance that takes a count out of the fit
_SIZEABLE = 0.05  # of the last total
_LIKE_SIZE = 1.5  # times
_LIKE_NAME = 0.8  # the share of their letters that match
_MOST_STEPS, _LARGEST_STEP, _SETTLED = 200, 1.0, 1e-9  # of the search for TRIM's year effects


@dataclass(frozen=True, kw_only=True)
class SiteOutlier:
    site: str
    year: int
    row: int  # its place among the rows of the series
    count: float
    predicted: float


def site_outliers(fitted: SitePosterior) -> list[SiteOutlier]:
    """Counts that are far from what their site's other years and the other sites predict, and that sway the total.

    Each has a leave-one-out residual, of its logarithm. Each site has the variances that are usual in its size class,
    so that a slip cannot excuse itself by making its site look rough. A site that is rough even without its worst count
    is allowed that much more. There is at most one for each site, since a slip makes its neighbours look odd too.
    """
    sites = [_on_logs(batch, fitted) for batch in batches(fitted.table)]
    shared = trajectories_given(sites, fitted.shared.unit_covariances, fitted.variances, fitted.priors)
    long_enough = (kriging for kriging in sites if kriging.batch.year.shape[1] >= _FEWEST_COUNTS)
    outliers = (outlier for kriging in long_enough for outlier in _outliers(kriging, shared, fitted))
    return sorted(outliers, key=lambda outlier: (outlier.year, outlier.site))


def _on_logs(batch: Batch, fitted: SitePosterior) -> Kriging:
    above_zero = np.where(batch.count > 0, batch.count, batch.per_individual / 2)
    usual = fitted.variances.usual_in_class[fitted.table.size_class[batch.parts]]
    fading = semivariances(len(fitted.table.years), fitted.priors.persistence)
    return Kriging(replace(batch, count=above_zero), np.log(above_zero), usual, fading)


def _leave_one_out(sites: Kriging, shared: SharedTrajectories) -> tuple[Array, Array]:
    """[part, count]: each log count less its prediction from all the others, and that over its standard error."""
    precision = sites.precision_given(shared.covariance).diagonal(axis1=1, axis2=2)
    residual = sites.weighted_residuals(shared.mean) / precision
    return residual, np.abs(residual) * np.sqrt(np.abs(precision))


def _outliers(sites: Kriging, shared: SharedTrajectories, fitted: SitePosterior) -> Iterator[SiteOutlier]:
    table, batch = fitted.table, sites.batch
    residual, z = _leave_one_out(sites, shared)
    is_worst = z == z.max(axis=1, keepdims=True)
    without = replace(batch, stated_variance=np.where(is_worst, _SET_ASIDE, batch.stated_variance))
    _, of_others = _leave_one_out(_on_logs(without, fitted), shared)
    roughness = np.sqrt((of_others**2).sum(axis=1, keepdims=True) / (z.shape[1] - 1))
    is_far = is_worst & (z > _LEAST_Z * np.maximum(roughness, 1)) & (np.abs(residual) > np.log(_LEAST_FACTOR))
    for place, count in np.argwhere(is_far):
        part, year = batch.parts[place], batch.year[place, count]
        predicted = batch.count[place, count] * np.exp(-residual[place, count])
        if abs(table.count[part, year] - predicted) > _LEAST_SHARE * fitted.total.numbers[year]:
            yield SiteOutlier(
                site=table.names[table.site[part]],
                year=int(table.years[year]),
                row=int(table.row[part, year]),
                count=float(table.count[part, year]),
                predicted=float(predicted),
            )


@dataclass(frozen=True, kw_only=True)
class LoneZero:
    site: str
    year: int
    row: int  # as for an outlier
    before: float
    after: float


def lone_zeros(table: SiteTable, many: float) -> list[LoneZero]:
    """A 0 between two counts of `many` or more is often a site that nobody visited."""
    part, year = np.nonzero(table.is_counted)
    counts = table.count[part, year]
    is_lone = (counts[1:-1] == 0) & (counts[:-2] >= many) & (counts[2:] >= many) & (part[:-2] == part[2:])
    return [
        LoneZero(
            site=table.names[table.site[part[place]]],
            year=int(table.years[year[place]]),
            row=int(table.row[part[place], year[place]]),
            before=counts[place - 1],
            after=counts[place + 1],
        )
        for place in np.flatnonzero(is_lone) + 1
    ]


@dataclass(frozen=True, kw_only=True)
class Renaming:
    site: str
    last_year: int
    heirs: list[str]


def renamings(table: SiteTable, last_shares: Array) -> Iterator[Renaming]:
    """A site that was counted nearly every year stops, and others start with a like name, or a like size in all."""
    is_visited, firsts = table.is_visited, table.first_visit
    lasts = len(table.years) - 1 - is_visited[:, ::-1].argmax(axis=1)
    for site in np.flatnonzero(last_shares >= _SIZEABLE):
        name, last = table.names[site], lasts[site]
        was_regular = is_visited[site, max(last - 3, 0) : last + 1].sum() >= 3
        starting = np.flatnonzero((last < firsts) & (firsts <= last + 2))
        if not (was_regular and len(starting) and table.site_count[site, last] > 0):
            continue
        heirs = [other for other in table.names[starting] if _are_alike(name, other)]
        factor = table.site_count[starting, firsts[starting]].sum() / table.site_count[site, last]
        if not heirs and 1 / _LIKE_SIZE < factor < _LIKE_SIZE and last < len(table.years) - 2:
            heirs = list(table.names[starting])
        if heirs:
            yield Renaming(site=name, last_year=int(table.years[last]), heirs=heirs)


def _are_alike(one: str, other: str) -> bool:
    """Names that differ only in their numbers, as those of plots do, are not."""
    one, other = (re.sub(r"\d", "", plain(name)) for name in (one, other))
    is_near = one in other or other in one or SequenceMatcher(None, one, other).ratio() > _LIKE_NAME
    return bool(one and other) and one != other and is_near


def imputed_totals(counts: Array) -> Array:
    """[year], from counts [site, year] that are NaN where not taken. NaN where the fit has no answer.

    This is the total as TRIM imputes it, under its model 3 (Pannekoek and van Strien 2005):

        count[i, t] ~ Poisson(exp(site[i] + year[t]))

    The counts are kept, and each missing one is filled in with its fitted value. Given the year effects, a site's
    counts are a multinomial share of their sum, so only the year effects need to be searched for.
    """
    totals = counts.sum(axis=0)  # known already where every site was counted
    has_any = filled(counts) > 0
    years = has_any.any(axis=0)
    counts = counts[np.ix_(has_any.any(axis=1), years)]
    if not _are_years_linked(counts) or (effects := _year_effects(counts)) is None:
        return np.asarray(totals)
    year_factors = np.exp(effects)
    levels = np.nansum(counts, axis=1) / (~np.isnan(counts) @ year_factors)
    totals[years] = filled(counts, np.outer(levels, year_factors)).sum(axis=0)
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
