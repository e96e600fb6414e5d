"""The counts as a table of parts by years, with the drivers and actions that differ among the sites.

A part is a site. But where some of a site's classes were left blank in years when others were counted, each set of
classes with the same years is a part of its own.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from birthpulse.aggregate.tallies import Columns
from birthpulse.estimate.regression import Covariate, Obstacle, obstacle
from birthpulse.estimate.sites.model import empty_years
from birthpulse.model.arrays import Array, filled, last_known, ratio

_MOST_CLASSES = 6
_LEAST_VARIANCE = 1e-7  # keeps counts that are said to be exact from making the algebra singular
_FEWEST_STEPS = 20  # over all the sites, for a driver


@dataclass(frozen=True, kw_only=True)
class SiteCovariate:
    """See `site_covariate`. Its terms are in units of `scale`."""

    covariate: Covariate
    values: Array  # [site, year], for the step from that year
    scale: float
    terms: tuple[Array, ...]  # its effect's [site, year], and then those of lasting differences [site, 1]


@dataclass(frozen=True, kw_only=True)
class SiteTable:
    names: Array  # [site]
    site: Array  # [part]: its place among the names
    years: Array  # consecutive

    # [part, year]
    count: Array  # NaN where it was not counted
    variance: Array  # of the count; NaN where it came with no standard error
    per_individual: Array  # what one more individual would add to the count; 0 where counts are not whole numbers
    row: Array  # the place of its largest row among those that the table was made from

    few: float  # see `empty_years`
    covariates: tuple[SiteCovariate, ...] = ()

    @property
    def has_several_sites(self) -> bool:
        return len(self.names) > 1

    @cached_property
    def first_part(self) -> Array:
        """[site]"""
        return np.unique(self.site, return_index=True)[1]

    @cached_property
    def is_counted(self) -> Array:
        return np.asarray(~np.isnan(self.count))

    @cached_property
    def is_empty(self) -> Array:
        """A 0 that is no matter of chance, as before a colony was founded, or after it was abandoned."""
        individuals = np.where(self.count > 0, ratio(self.count, self.per_individual, np.inf), self.count)
        return empty_years(individuals, self.few)

    @cached_property
    def is_modelled(self) -> Array:
        return np.asarray(self.is_counted & ~self.is_empty)

    @cached_property
    def is_visited(self) -> Array:
        """[site, year]: whether any part of it was counted."""
        return self._in_any_part(self.is_counted)

    @cached_property
    def first_visit(self) -> Array:
        """[site]: its place among the years."""
        return np.asarray(self.is_visited.argmax(axis=1))

    def _in_any_part(self, holds: Array) -> Array:
        """From [part, year] to [site, year]."""
        by_site = np.zeros((len(self.names), len(self.years)), dtype=bool)
        np.logical_or.at(by_site, self.site, holds)
        return by_site

    @cached_property
    def is_step_covered(self) -> Array:
        """[site, year]: whether the step from that year lies between two counts of the occupied site."""
        so_far = self._in_any_part(self.is_modelled).cumsum(axis=1)
        return np.asarray((so_far > 0) & (so_far < so_far[:, -1:]))

    @cached_property
    def terms(self) -> Array:
        """[part, year, term]: what a coefficient of 1 has added to the log number by each year."""
        terms = [term for covariate in self.covariates for term in covariate.terms]
        steps = np.zeros((len(self.names), len(self.years), len(terms)))
        for number, term in enumerate(terms):
            steps[..., number] = term
        return np.asarray((steps.cumsum(axis=1) - steps)[self.site])

    @property
    def has_none_anywhere(self) -> Array:
        """[year]: whether every part's latest count is 0."""
        return np.asarray((last_known(self.count)[0] == 0).all(axis=0))

    @cached_property
    def stated_variance(self) -> Array:
        """Of the log of a count above 0 that has a standard error; otherwise NaN."""
        return np.asarray(np.log1p(ratio(self.variance, self.count**2)) + _LEAST_VARIANCE)

    @cached_property
    def size_class(self) -> Array:
        """[part]: numbered from 0, by the power of ten of its site's usual count."""
        usual = ratio(filled(self.count).sum(axis=1), self.is_modelled.sum(axis=1), 0.0)
        of_site = np.bincount(self.site, usual)
        if not of_site.any():
            return np.zeros(len(self.site), dtype=int)
        # Counted down from the largest site, so that the classes do not depend on the scale of an index.
        powers = np.floor(np.log10(of_site.max() / np.where(of_site > 0, of_site, of_site.max())))
        return np.unique(np.minimum(powers, _MOST_CLASSES - 1), return_inverse=True)[1][self.site]

    @cached_property
    def site_count(self) -> Array:
        """[site, year]; NaN where any part of it was not counted."""
        sums = np.zeros((len(self.names), len(self.years)))
        np.add.at(sums, self.site, self.count)
        return sums


def site_table(rows: Columns, few: float) -> SiteTable:
    """`rows` are of `surveys`, and all of one sort of count."""
    years = np.arange(rows["year"].min(), rows["year"].max() + 1).astype(int)
    year = rows["year"].astype(int) - years[0]
    _, first_row, class_in_site = np.unique(rows["part"], return_index=True, return_inverse=True)
    names, site = np.unique(rows["unit"][first_row], return_inverse=True)
    is_counted = np.zeros((len(first_row), len(years)), dtype=bool)
    is_counted[class_in_site, year] = True
    parts, part = np.unique(np.column_stack([site, is_counted]), axis=0, return_inverse=True)
    shape = (len(parts), len(years))
    cell = np.ravel_multi_index((part.ravel()[class_in_site], year), shape)

    def summed(values: Array) -> Array:
        return np.where(parts[:, 1:], np.bincount(cell, values, np.prod(shape)).reshape(shape), np.nan)

    count, largest_row = summed(rows["count"]), np.zeros(np.prod(shape), dtype=int)
    # A class with no row in the file is 0, and has no say in the weight of an individual, or in the standard error.
    is_listed, each = ~np.isnan(rows["per_individual"]), filled(rows["per_individual"])
    by_size = np.lexsort((is_listed, rows["count"]))
    largest_row[cell[by_size]] = by_size
    mean_of_each = ratio(summed(each), summed(each > 0), 1.0)
    return SiteTable(
        names=names,
        site=parts[:, 0],
        years=years,
        count=count,
        variance=summed(np.where(is_listed, rows["variance"], 0)),
        per_individual=np.where(count > 0, ratio(summed(each * rows["count"]), count), mean_of_each),
        row=largest_row.reshape(shape),
        few=few,
    )


def with_covariates(table: SiteTable, covariates: Iterable[Covariate]) -> SiteTable:
    """Any other is the same at all the sites, and is left to the fit of their total."""
    entered: list[SiteCovariate] = []
    for covariate in covariates:
        if covariate.acts_on == "growth" and np.isin(covariate.sites, table.names).any():
            values = covariate.at(table.names, table.years)
            if at_sites := site_covariate(table, covariate, values, entered):
                entered.append(at_sites)
    return replace(table, covariates=tuple(entered))


def site_covariate(
    table: SiteTable, covariate: Covariate, values: Array, earlier: list[SiteCovariate]
) -> SiteCovariate | None:
    """From its values [site, year]. None unless it changes at some sites otherwise than at others.

    The first of its terms in each site's growth is its effect. The second lets some have had another trend all along.

        a driver     its value less its mean at that site       that mean
        an action    whether it acts in that year               whether the site was counted both with it and without

    Sites that were treated in all their counted years get a trend of their own, as a third term. They may have been the
    best sites all along, so their growth says nothing of the action.
    """
    is_covered = table.is_step_covered
    covered = np.where(is_covered, values, np.nan)
    changes = np.diff(covered, axis=1)
    differs = np.fmax.reduce(changes, axis=0) - np.fmin.reduce(changes, axis=0) > 1e-9 * np.abs(filled(values)).max()
    steps = int((~np.isnan(covered)).sum())
    if not differs.any() or (steps < _FEWEST_STEPS and not covariate.is_action):
        return None
    at_site = _mean(covered, axis=1)
    others = {other.covariate.name: _about_each_sites_mean(other.values, is_covered) for other in earlier}
    if obstacle(covariate, _about_each_sites_mean(values, is_covered), steps, others):
        return None
    if covariate.is_action:
        is_throughout = at_site == 1
        terms = (values, (at_site > 0) & ~is_throughout, *([is_throughout] if is_throughout.any() else []))
        return SiteCovariate(covariate=covariate, values=values, scale=1.0, terms=terms)
    scale = float(np.nanstd(covered - at_site))
    within, between = (values - at_site) / scale, (at_site - np.nanmean(at_site)) / scale
    # A site with no value is taken to have had a year like that of the other sites.
    within = filled(filled(within, _mean(within, axis=0)))
    return SiteCovariate(covariate=covariate, values=values, scale=scale, terms=(within, filled(between)))


def obstacle_at_sites(table: SiteTable, action: Covariate) -> Obstacle | None:
    """Some site must have been counted both with it and without. A shift toward the treated sites does not do."""
    share_of_steps = _mean(np.where(table.is_step_covered, action.at(table.names, table.years), np.nan), axis=1)
    if ((share_of_steps > 0) & (share_of_steps < 1)).any():
        return None
    return Obstacle(reason="always" if (share_of_steps == 1).any() else "never")


def _about_each_sites_mean(values: Array, is_covered: Array) -> Array:
    """[step that is covered]"""
    return np.asarray((values - _mean(np.where(is_covered, values, np.nan), axis=1))[is_covered])


def _mean(values: Array, axis: int) -> Array:
    """Of those that are known; NaN where none is."""
    return ratio(filled(values).sum(axis=axis, keepdims=True), (~np.isnan(values)).sum(axis=axis, keepdims=True))
