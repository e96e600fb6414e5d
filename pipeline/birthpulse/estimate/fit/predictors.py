"""Choosing where each covariate can act in a fit, from what the data cover: on growth, or on one of the rates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from birthpulse.common.words import match
from birthpulse.estimate.fit.herd import Herd
from birthpulse.estimate.fit.measured_rates import RateHistory
from birthpulse.estimate.fit.series import Series
from birthpulse.estimate.priors import EffectPriors
from birthpulse.estimate.rates.evidence import Evidence
from birthpulse.estimate.regression import EVERYWHERE, Covariate, Obstacle, Predictor, Regression, Target, obstacle
from birthpulse.estimate.sites.fit import SitePosterior
from birthpulse.estimate.sites.table import obstacle_at_sites
from birthpulse.model.arrays import Array, filled, ratio
from birthpulse.model.cycle import Cycle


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
        hindrance = obstacle(covariate, values, len(np.unique(self.observation[~np.isnan(values)])), self.let_in)
        if hindrance is None:
            self.let_in[covariate.name] = values
        return hindrance


def regression_for(
    covariates: list[Covariate], years: Array, series: Sequence[Series], targets: list[Target], priors: EffectPriors
) -> Regression:
    """`years` are those of the fit. `series` are its counts, the best first."""
    if not covariates or len(years) < 2:
        return Regression(left_out=dict.fromkeys(covariates, Obstacle(reason="no data")))
    known = np.concatenate([years, *(target.steps for target in targets)])
    span = np.arange(
        known.min() - 1, max(known.max(), *(covariate.last_change for covariate in covariates)) + 2
    ).astype(int)
    outcomes = [
        _growth_counted(series),
        *(_Outcome(steps=target.steps, observation=target.steps) for target in targets),
    ]
    predictors, left_out = [], {}
    # Those that the sites have settled already go first, so that it is a copy of one of them that is left out.
    for covariate in sorted(covariates, key=lambda covariate: sites_with(covariate, series) is None):
        chosen = _predictor(covariate, span, series, targets, outcomes, priors)
        if isinstance(chosen, Obstacle):
            left_out[covariate] = chosen
        else:
            predictors.append(chosen)
    return Regression(years=span, last_step=int(years[-2]), predictors=predictors, targets=targets, left_out=left_out)


def _growth_counted(series: Sequence[Series]) -> _Outcome:
    """From each count to the next, where some series spans the step."""
    spans = [np.arange(counts.years[0], counts.years[-1]) for counts in series]
    steps = np.unique(np.concatenate([np.empty(0, int), *spans]))
    counted = np.unique(np.concatenate([np.empty(0, int), *(counts.years for counts in series)]))
    return _Outcome(steps=steps, observation=np.searchsorted(counted, steps, side="right"))


def sites_with(covariate: Covariate, series: Sequence[Series]) -> SitePosterior | None:
    """The best fit of sites that has it as a term."""
    site_fits = (counts.sites for counts in series if counts.sites)
    return next(
        (site_fit for site_fit in site_fits if any(term.covariate is covariate for term in site_fit.table.covariates)),
        None,
    )


def sites_named(covariate: Covariate, series: Sequence[Series]) -> SitePosterior | None:
    """The best fit of sites that has any of those which its rows name."""
    site_fits = (counts.sites for counts in series if counts.sites)
    return next((site_fit for site_fit in site_fits if np.isin(covariate.sites, site_fit.table.names).any()), None)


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
    is_asked = [is_of_growth, *(is_of_growth or names_it(covariate, target) for target in targets)]
    lag = 0 if is_of_growth else next((target.lag for target in targets if names_it(covariate, target)), 0)
    values = for_the_whole(covariate, span + lag, series)
    if sites := sites_with(covariate, series):
        return _from_the_sites(covariate, values, values[outcomes[0].steps - span[0]], sites, outcomes[0], len(targets))

    if (
        covariate.is_action
        and (site_fit := sites_named(covariate, series))
        and (hindrance := obstacle_at_sites(site_fit.table, covariate))
    ):
        return hindrance
    obstacles = [
        outcome.admit(covariate, values[outcome.steps - span[0]]) if asked else Obstacle(reason="no data")
        for outcome, asked in zip(outcomes, is_asked, strict=True)
    ]
    acts = np.array([hindrance is None for hindrance in obstacles])
    if not acts.any():
        return next(
            (hindrance for hindrance in obstacles if hindrance and hindrance.reason != "no data"),
            Obstacle(reason="no data"),
        )
    steps = np.unique(
        np.concatenate([outcome.steps for outcome, is_used in zip(outcomes, acts, strict=True) if is_used])
    )
    seen = values[steps - span[0]]
    if acts[0]:
        acts[1:] &= np.array([not target.is_like_growth for target in targets], dtype=bool)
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
    term, mean, sd = sites.contrast(covariate)
    growth.let_in[covariate.name] = seen
    return Predictor(
        covariate=covariate,
        values=values,
        centre=float(np.nanmean(seen)),
        scale=term.scale,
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
    if site_fit := sites_named(covariate, series):
        sites, counted = site_fit.table.names, site_fit.table.years
        weights = site_fit.numbers[:, np.clip(years - counted[0], 0, len(counted) - 2)] + 1e-9
        if not covariate.is_action:  # or a shift toward the sites that are always wet would pass for wetter years
            weights = weights.mean(axis=1, keepdims=True)
    values = covariate.at(sites, years)
    return ratio((filled(values) * weights).sum(axis=0), (~np.isnan(values) * weights).sum(axis=0))


def measured_targets(history: RateHistory, evidence: Evidence | None) -> list[Target]:
    """One for each effect of the history."""
    if evidence is None:
        return []
    by_rate = history.effect_of.reshape(2, -1)
    targets = []
    for effect, is_survival in enumerate(history.is_survival):
        classes = by_rate[0 if is_survival else 1] == effect
        targets.append(
            Target(
                rate="survival" if is_survival else "fecundity",
                name=_name(evidence.cycle, classes),
                answers_to=names_of(evidence.cycle, classes),
                effects=np.array([effect]),
                steps=history.years[history.is_dated[:, effect]].astype(int),
                lag=0 if is_survival else int(evidence.fecundity_lag[classes][0]),
            )
        )
    return targets


def names_of(cycle: Cycle, classes: Array) -> tuple[str, ...]:
    """Those of their stages, and their own."""
    return tuple(
        dict.fromkeys(names[place] for names in (cycle.stages, cycle.names) for place in np.flatnonzero(classes))
    )


def _name(cycle: Cycle, classes: Array) -> str:
    """By their stages, where they make up whole ones."""
    stages = np.array(cycle.stages, dtype=object)
    is_whole = (np.isin(stages, stages[classes]) == classes).all()
    names = list(dict.fromkeys((stages if is_whole else np.array(cycle.names, dtype=object))[classes]))
    return " and ".join(names) if len(names) < 3 else f"{names[0]} to {names[-1]}"


def herd_targets(herd: Herd) -> Iterator[Target]:
    """Each stage's rates, whose effect its sexes share. A classification tells of the step that led to it."""
    classes, breeds, years = herd.classes, herd.breeds, herd.years
    if classes.is_single:
        return
    stages, has_rate = np.array(classes.cycle.stages), {"survival": np.ones_like(breeds), "fecundity": breeds}
    classified = [years[survey.is_made] - 1 for survey in herd.classifications]
    oldest = stages[classes.rate_ages.argmax()]
    first_effects = {"survival": 0, "fecundity": len(breeds)}
    for rate, has_it in has_rate.items():
        lag = int(rate == "fecundity" and classes.timing == "post")
        for stage in dict.fromkeys(stages[has_it]):
            of_stage = has_it & (stages == stage)
            of_rate = [samples for samples in herd.rate_samples if samples.is_survival == (rate == "survival")]
            sampled = [
                years[~np.isnan(samples.value)] - lag for samples in of_rate if (samples.classes & of_stage).any()
            ]
            steps = np.unique(np.concatenate([np.empty(0, int), *sampled, *classified]))
            is_measured = any(map(len, sampled))
            yield Target(
                rate=rate,
                name=str(stage),
                answers_to=names_of(classes.cycle, of_stage),
                effects=first_effects[rate] + np.flatnonzero(of_stage[has_it]),
                steps=steps[steps > years[0]],
                lag=lag,
                is_measured=is_measured,
                # A classification shows only how the younger stages fared beside the oldest.
                is_like_growth=rate == "survival" and stage == oldest and not is_measured,
            )
