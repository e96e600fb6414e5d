"""The drivers and actions that differ among the sites, as terms of each site's growth.

The first term of each is its effect. The second lets some sites have had another trend all along.

    a driver     its value less its mean at that site       that mean
    an action    whether it acts in that year               whether the site was counted both with it and without

Sites that were treated in all their counted years get a trend of their own, as a third term. They may have been the
best sites all along, so their growth says nothing of the action.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from birthpulse.estimate.covariates.covariate import Covariate
from birthpulse.estimate.covariates.screening import Obstacle, obstacle
from birthpulse.estimate.sites.table import SiteCovariate, SiteTable
from birthpulse.model.arrays import Array, filled, ratio

_FEWEST_STEPS = 20  # over all the sites, for a driver


def with_covariates(table: SiteTable, covariates: Iterable[Covariate]) -> SiteTable:
    """Any other is the same at all the sites, and is left to the fit of their total."""
    found: list[SiteCovariate] = []
    for covariate in covariates:
        if covariate.acts_on == "growth" and np.isin(covariate.sites, table.names).any():
            values = covariate.at(table.names, table.years)
            if own := site_covariate(table, covariate, values, found):
                found.append(own)
    return replace(table, covariates=tuple(found))


def site_covariate(
    table: SiteTable, covariate: Covariate, values: Array, earlier: list[SiteCovariate]
) -> SiteCovariate | None:
    """From its values [site, year]. None unless it changes at some sites otherwise than at others."""
    is_covered = table.is_step_covered
    covered = np.where(is_covered, values, np.nan)
    changes = np.diff(covered, axis=1)
    differs = np.fmax.reduce(changes, axis=0) - np.fmin.reduce(changes, axis=0) > 1e-9 * np.abs(filled(values)).max()
    steps = int((~np.isnan(covered)).sum())
    if not differs.any() or (steps < _FEWEST_STEPS and not covariate.is_action):
        return None
    at_site = _mean(covered, axis=1)
    others = {own.covariate.name: _about_each_sites_mean(own.values, is_covered) for own in earlier}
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
