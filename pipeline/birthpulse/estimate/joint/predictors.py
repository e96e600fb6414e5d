"""Choosing where each covariate can act in a fit, from what the data cover."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from birthpulse.common.words import match
from birthpulse.estimate.covariates.covariate import EVERYWHERE, Covariate
from birthpulse.estimate.covariates.regression import Predictor, Regression, Target
from birthpulse.estimate.covariates.screening import Obstacle, obstacle
from birthpulse.estimate.joint.series import Series
from birthpulse.estimate.priors import EffectPriors
from birthpulse.estimate.sites.covariates import obstacle_at_sites
from birthpulse.estimate.sites.posterior import SitePosterior
from birthpulse.model.arrays import Array, filled, ratio


@dataclass(frozen=True, kw_only=True)
class _Outcome:
    """The growth that the counts show, or one rate. Each observation of it spans one step or more."""

    steps: Array
    observation: Array  # [step]: which one it belongs to
    let_in: dict[str, Array] = field(default_factory=dict)  # the values of its covariates so far

    def admit(self, covariate: Covariate, values: Array) -> Obstacle | None:
        """`values` are those of its steps."""
        if not len(self.steps):
            return Obstacle(reason="no data")
        found = obstacle(covariate, values, len(np.unique(self.observation[~np.isnan(values)])), self.let_in)
        if found is None:
            self.let_in[covariate.name] = values
        return found


def regression_for(
    covariates: list[Covariate], years: Array, series: Sequence[Series], targets: list[Target], priors: EffectPriors
) -> Regression:
    """`years` are those of the fit. `series` are its counts, the best first."""
    if not covariates or len(years) < 2:
        return Regression(left_out=dict.fromkeys(covariates, Obstacle(reason="no data")))
    known = np.concatenate([years, *(own.steps for own in targets)])
    span = np.arange(known.min() - 1, max(known.max(), *(own.last_change for own in covariates)) + 2).astype(int)
    outcomes = [_growth_counted(series), *(_Outcome(steps=own.steps, observation=own.steps) for own in targets)]
    predictors, left_out = [], {}
    # Those that the sites have settled already go first, so that it is a copy of one of them that is left out.
    for covariate in sorted(covariates, key=lambda own: sites_with(own, series) is None):
        found = _predictor(covariate, span, series, targets, outcomes, priors)
        if isinstance(found, Obstacle):
            left_out[covariate] = found
        else:
            predictors.append(found)
    return Regression(years=span, last_step=int(years[-2]), predictors=predictors, targets=targets, left_out=left_out)


def _growth_counted(series: Sequence[Series]) -> _Outcome:
    """From each count to the next, where some series spans the step."""
    spans = [np.arange(own.years[0], own.years[-1]) for own in series]
    steps = np.unique(np.concatenate([np.empty(0, int), *spans]))
    counted = np.unique(np.concatenate([np.empty(0, int), *(own.years for own in series)]))
    return _Outcome(steps=steps, observation=np.searchsorted(counted, steps, side="right"))


def sites_with(covariate: Covariate, series: Sequence[Series]) -> SitePosterior | None:
    """The best fit of sites that has it as a term."""
    fits = (own.sites for own in series if own.sites)
    return next((fit for fit in fits if any(own.covariate is covariate for own in fit.table.covariates)), None)


def sites_named(covariate: Covariate, series: Sequence[Series]) -> SitePosterior | None:
    """The best fit of sites that has any of those which its rows name."""
    fits = (own.sites for own in series if own.sites)
    return next((fit for fit in fits if np.isin(covariate.sites, fit.table.names).any()), None)


def _predictor(
    covariate: Covariate,
    span: Array,
    series: Sequence[Series],
    targets: list[Target],
    outcomes: list[_Outcome],
    priors: EffectPriors,
) -> Predictor | Obstacle:
    """`outcomes` are the counts' growth, and then the targets'."""
    is_of_growth = covariate.acts_on == "growth"
    is_asked = [is_of_growth, *(is_of_growth or names_it(covariate, own) for own in targets)]
    lag = 0 if is_of_growth else next((own.lag for own in targets if names_it(covariate, own)), 0)
    values = for_the_whole(covariate, span + lag, series)
    if sites := sites_with(covariate, series):
        return _from_the_sites(covariate, values, values[outcomes[0].steps - span[0]], sites, outcomes[0], len(targets))

    if (
        covariate.is_action
        and (fit := sites_named(covariate, series))
        and (found := obstacle_at_sites(fit.table, covariate))
    ):
        return found
    obstacles = [
        own.admit(covariate, values[own.steps - span[0]]) if asked else Obstacle(reason="no data")
        for own, asked in zip(outcomes, is_asked, strict=True)
    ]
    acts = np.array([own is None for own in obstacles])
    if not acts.any():
        return next((own for own in obstacles if own and own.reason != "no data"), Obstacle(reason="no data"))
    steps = np.unique(np.concatenate([own.steps for own, is_used in zip(outcomes, acts, strict=True) if is_used]))
    seen = values[steps - span[0]]
    if acts[0]:
        acts[1:] &= np.array([not own.is_like_growth for own in targets], dtype=bool)
    return Predictor(
        covariate=covariate,
        values=values,
        centre=float(np.nanmean(seen)),
        scale=1.0 if covariate.is_action else float(np.nanstd(seen)),
        lag=lag,
        growth_mean=0.0,
        growth_sd=priors.growth_sd * acts[0],
        rate_sds=acts[1:] * (priors.by_way_of_rate_sd if is_of_growth else priors.rate_sd),
        steps=steps,
    )


def names_it(covariate: Covariate, target: Target) -> bool:
    is_named = not covariate.stages or any(match(name, target.answers_to) for name in covariate.stages)
    return target.rate == covariate.acts_on and is_named


def _from_the_sites(
    covariate: Covariate, values: Array, seen: Array, sites: SitePosterior, growth: _Outcome, targets: int
) -> Predictor:
    """The differences among the sites give the prior. The fit of their total adds what the years show."""
    own, mean, sd = sites.contrast(covariate)
    growth.let_in[covariate.name] = seen
    return Predictor(
        covariate=covariate,
        values=values,
        centre=float(np.nanmean(seen)),
        scale=own.scale,
        lag=0,
        growth_mean=mean,
        growth_sd=sd,
        rate_sds=np.zeros(targets),
        steps=growth.steps,
    )


def for_the_whole(covariate: Covariate, years: Array, series: Sequence[Series]) -> Array:
    """[year]. Where it is given by site, that is its mean over the individuals: for an action, the share treated."""
    sites = covariate.sites if len(covariate.sites) else np.array([EVERYWHERE])
    weights = np.ones((len(sites), len(years)))
    if fit := sites_named(covariate, series):
        sites, counted = fit.table.names, fit.table.years
        weights = fit.numbers[:, np.clip(years - counted[0], 0, len(counted) - 2)] + 1e-9
        if not covariate.is_action:  # or a shift toward the sites that are always wet would pass for wetter years
            weights = weights.mean(axis=1, keepdims=True)
    values = covariate.at(sites, years)
    return ratio((filled(values) * weights).sum(axis=0), (~np.isnan(values) * weights).sum(axis=0))
