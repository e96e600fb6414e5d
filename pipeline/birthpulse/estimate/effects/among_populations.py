"""An action on whole populations, held against the others. The model of sites does it, with a population as a site."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from birthpulse.estimate.design import Design, TooLarge
from birthpulse.estimate.effects.comparison import among_places
from birthpulse.estimate.effects.effect import Counts, Effect
from birthpulse.estimate.sites.covariates import site_covariate
from birthpulse.estimate.sites.fit import fit_sites
from birthpulse.estimate.sites.table import SiteTable


@dataclass(frozen=True, kw_only=True)
class Standing:
    """What one population found on its own."""

    effects: list[Effect]
    counts: Counts | None


def held_against_the_others(every: dict[str, Standing], design: Design) -> dict[str, list[Effect]]:
    """Each population's effects. Those treated with one action share one estimate of it."""
    found = {name: {id(own): own for own in standing.effects} for name, standing in every.items()}
    counts = {name: own.counts for name, own in every.items() if own.counts}
    actions = {own.covariate.name for standing in every.values() for own in standing.effects if own.covariate.is_action}
    for action in sorted(actions):
        own = {name: effect for name in counts if (effect := _effect_of(action, every[name]))}
        treated = {name: effect for name, effect in own.items() if effect.comparison and not effect.is_among_sites}
        untreated = [name for name in counts if name not in own or _is_yet_to_come(own[name])]
        if treated and (shared := _contrast(treated, untreated, counts, design)):
            for name, effect in treated.items():
                found[name][id(effect)] = replace(effect, figures=shared.figures, comparison=shared.comparison)
    return {name: list(own.values()) for name, own in found.items()}


def _effect_of(action: str, standing: Standing) -> Effect | None:
    return next((own for own in standing.effects if own.covariate.is_action and own.covariate.name == action), None)


def _is_yet_to_come(effect: Effect) -> bool:
    return effect.obstacle is not None and effect.obstacle.reason == "never"


def _contrast(
    treated: dict[str, Effect], untreated: list[str], counts: dict[str, Counts], design: Design
) -> Effect | None:
    """None where no other population was counted both before and after, without a change of its own."""
    table, first = _as_sites({name: counts[name] for name in (*treated, *untreated)}), next(iter(treated.values()))
    values = np.zeros(table.count.shape)
    for place, effect in enumerate(treated.values()):
        values[place] = np.interp(table.years, effect.years, effect.values)
    if (term := site_covariate(table, first.covariate, values, [])) is None:
        return None
    try:
        fitted = fit_sites(replace(table, covariates=(term,)), design.priors.sites, lambda _: None)
    except TooLarge:
        return None
    _, mean, sd = fitted.contrast(first.covariate)
    return replace(
        first, figures=design.normal_figures(mean, sd), comparison=among_places(fitted, values, "populations")
    )


def _as_sites(counts: dict[str, Counts]) -> SiteTable:
    """Each is scaled to the same usual size, since one may be an index and another a number."""
    years = np.arange(min(own.years[0] for own in counts.values()), max(own.years[-1] for own in counts.values()) + 1)
    count, variance = np.full((2, len(counts), len(years)), np.nan)
    for place, own in enumerate(counts.values()):
        scaled = np.exp(own.log_count - np.log(np.exp(own.log_count).mean()))
        count[place, own.years - years[0]], variance[place, own.years - years[0]] = (
            scaled,
            scaled**2 * np.expm1(own.variance),
        )
    return SiteTable(
        names=np.array(list(counts), dtype=object),
        site=np.arange(len(counts)),
        years=years,
        count=count,
        variance=variance,
        per_individual=np.zeros_like(count),
        row=np.zeros(count.shape, dtype=int),
        few=0.0,
    )
