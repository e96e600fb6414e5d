"""The treated beside the untreated, whether sites or populations; and whether the treated had just fallen.

Places that are picked in a bad year tend to rise again whatever is done, and an action would get the credit.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from birthpulse.estimate.design import Design, TooLarge
from birthpulse.estimate.effects.effect import Comparison, Effect, LogCounts
from birthpulse.estimate.sites.fit import SitePosterior, fit_sites
from birthpulse.estimate.sites.table import SiteTable, site_covariate
from birthpulse.model.arrays import Array, filled, ratio

_JUST_BEFORE = 2  # steps
_FEWEST_TO_JUDGE_BY = 3  # untreated places, or earlier steps
_FALSE_ALARMS = 0.025


def among_places(fitted: SitePosterior, values: Array, among: Literal["sites", "populations"]) -> Comparison:
    """`values` [site, year] are 1 where it acts. A count that was not made is filled in by the fit."""
    table = fitted.table
    covered = np.where(table.is_step_covered, values, np.nan)
    return compare(filled(table.site_count, fitted.numbers), covered, table.years, among)


def compare(
    numbers: Array, values: Array, years: Array, among: Literal["sites", "populations", "nothing"]
) -> Comparison:
    """Both are [place, year]. A value is NaN where no counts cover the step from that year."""
    is_on, is_off = values > 0, values == 0
    is_treated = (is_on.any(axis=1) & is_off.any(axis=1)) | (among == "nothing")
    is_untreated, starts = ~is_treated & ~is_on.any(axis=1), is_on.argmax(axis=1)
    # One that was treated from its first count on, and then no more, has no start to be seen.
    has_start = is_treated & is_off.any(axis=1) & (is_off.argmax(axis=1) < starts)
    seen_starts = starts[has_start if has_start.any() else is_treated]
    began = int(seen_starts.min())
    treated, untreated = (numbers[is_in_group].sum(axis=0) for is_in_group in (is_treated, is_untreated))
    with np.errstate(divide="ignore"):
        logs = np.log(np.where(numbers > 0, numbers, np.nan))
    return Comparison(
        among=among,
        began=int(years[began]),
        began_last=int(years[seen_starts.max() if has_start.any() else began]),
        treated=int(is_treated.sum()),
        untreated=int(is_untreated.sum()),
        treated_throughout=int((~is_treated & ~is_untreated).sum()),
        years=years,
        of_treated=ratio(treated, treated[began]),
        of_untreated=ratio(untreated, untreated[began]) if is_untreated.any() else None,
        had_fallen=_had_fallen(logs[is_treated], starts[is_treated], logs[is_untreated]),
    )


def _had_fallen(treated: Array, starts: Array, untreated: Array) -> bool:
    """By a one-sided t test: against the untreated where there are enough, and otherwise against the earlier years."""
    from scipy.special import stdtr

    z, is_among_places = [], len(untreated) >= _FEWEST_TO_JUDGE_BY
    if not is_among_places and len(untreated):
        treated = treated - untreated.mean(axis=0)
    for logs, start in zip(treated, starts, strict=True):
        if start <= _JUST_BEFORE:
            continue
        if is_among_places:
            dip, others = _dips(logs[None], start)[0], _dips(untreated, start)
        else:
            steps = np.diff(logs[: start + 1])
            dip, others = steps[-_JUST_BEFORE:].mean(), steps[:-_JUST_BEFORE]
        if len(others := others[~np.isnan(others)]) >= _FEWEST_TO_JUDGE_BY and others.std() > 0 and not np.isnan(dip):
            z.append(((dip - others.mean()) / others.std(ddof=1), len(others)))
    if not z:
        return False
    mean, others_count = np.mean(z, axis=0)
    # Treated places may share their good and bad years, so against earlier years they count as one.
    variance = (1 / len(z) if is_among_places else 1 / _JUST_BEFORE) + 1 / others_count
    return bool(stdtr(others_count - 1, mean / np.sqrt(variance)) < _FALSE_ALARMS)


def _dips(logs: Array, start: int) -> Array:
    """[place]: the growth a year just before, less that until then."""
    turn = start - _JUST_BEFORE
    return np.asarray((logs[:, start] - logs[:, turn]) / _JUST_BEFORE - (logs[:, turn] - logs[:, 0]) / turn)


@dataclass(frozen=True, kw_only=True)
class Standing:
    """What one population found on its own."""

    effects: list[Effect]
    counts: LogCounts | None


def held_against_the_others(every: dict[str, Standing], design: Design) -> dict[str, list[Effect]]:
    """Each population's effects. Those treated with one action share one estimate of it.

    The model of sites makes the comparison, with a population as a site.
    """
    effects = {name: {id(effect): effect for effect in standing.effects} for name, standing in every.items()}
    counts = {name: standing.counts for name, standing in every.items() if standing.counts}
    covariates = (effect.covariate for standing in every.values() for effect in standing.effects)
    for action in sorted({covariate.name for covariate in covariates if covariate.is_action}):
        alone = {name: effect for name in counts if (effect := _effect_of(action, every[name]))}
        treated = {name: effect for name, effect in alone.items() if effect.comparison and not effect.is_among_sites}
        untreated = [name for name in counts if name not in alone or _is_yet_to_come(alone[name])]
        if treated and (shared := _contrast(treated, untreated, counts, design)):
            for name, effect in treated.items():
                effects[name][id(effect)] = replace(effect, figures=shared.figures, comparison=shared.comparison)
    return {name: list(by_id.values()) for name, by_id in effects.items()}


def _effect_of(action: str, standing: Standing) -> Effect | None:
    of_actions = (effect for effect in standing.effects if effect.covariate.is_action)
    return next((effect for effect in of_actions if effect.covariate.name == action), None)


def _is_yet_to_come(effect: Effect) -> bool:
    return effect.obstacle is not None and effect.obstacle.reason == "never"


def _contrast(
    treated: dict[str, Effect], untreated: list[str], counts: dict[str, LogCounts], design: Design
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


def _as_sites(counts: dict[str, LogCounts]) -> SiteTable:
    """Each is scaled to the same usual size, since one may be an index and another a number."""
    counted = np.concatenate([series.years for series in counts.values()])
    years = np.arange(counted.min(), counted.max() + 1)
    count, variance = np.full((2, len(counts), len(years)), np.nan)
    for place, series in enumerate(counts.values()):
        scaled = np.exp(series.log_count - np.log(np.exp(series.log_count).mean()))
        count[place, series.years - years[0]] = scaled
        variance[place, series.years - years[0]] = scaled**2 * np.expm1(series.variance)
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
