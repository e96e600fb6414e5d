"""The options for next year's quota. Each is one yearly harvest, and the futures that follow from it.

A harvest that is to meet an aim is the one whose median future meets it. The females and young steer the total, and
the males their own ratio to the females. The search meets the same good and bad years at every try.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from birthpulse.estimate.design import Stream
from birthpulse.estimate.estimates import Estimates
from birthpulse.estimate.herd.posterior import HerdPosterior
from birthpulse.model.arrays import Array
from birthpulse.model.draws import Draws
from birthpulse.model.harvest import Bag, Quota
from birthpulse.model.management import Management
from birthpulse.model.posterior import Posterior
from birthpulse.project import outset
from birthpulse.project.forecast import Chance, forecast
from birthpulse.project.outlook import Aim, QuotaOption
from birthpulse.project.plan import Plan, QuotaPlan

# As in the schemas' QUOTA_OPTIONS, which this package may not import.
NO_HUNT, AS_LAST_YEAR, HOLD_STEADY, REACH_OBJECTIVE = "no hunt", "as last year", "hold steady", "reach objective"


def quota_of(herd: HerdPosterior, females_and_young: float, males: float | None) -> Quota:
    """From the numbers to be reported shot. With no number for the males, the first is for all the classes."""
    if males is None or not herd.record.has_quota_of_males:
        wanted = [(np.ones(herd.record.classes.size, dtype=bool), females_and_young + (males or 0))]
    else:
        is_male = herd.record.classes.groups["males"]
        wanted = [(~is_male, females_and_young), (is_male, males)]
    bags = (
        Bag(classes=classes, number=number * herd.killed_per_reported(classes), usual=herd.usual_harvest)
        for classes, number in wanted
    )
    return Quota(bags=tuple(bags))


def quota_options(found: Estimates, herd: HerdPosterior, plan: Plan, wanted: QuotaPlan) -> list[QuotaOption]:
    baseline = plan.scenarios[0].management
    futures = _Futures(herd=herd, posterior=outset.for_forecast(found, herd, baseline)[0], years=wanted.years)
    today = Aim(total=float(np.median(herd.draws.total()[:, -1])), males_per_female=_males_per_female(herd, herd.draws))
    aims = {HOLD_STEADY: today}
    if wanted.total is not None or wanted.males_per_female is not None:
        ratio = today.males_per_female and (wanted.males_per_female or today.males_per_female)
        aims[REACH_OBJECTIVE] = Aim(total=today.total if wanted.total is None else wanted.total, males_per_female=ratio)

    harvests = {NO_HUNT: (0.0, 0.0), AS_LAST_YEAR: _last_harvest(herd)}
    harvests |= {name: futures.harvest_to_meet(aim, baseline) for name, aim in aims.items()}
    managements = {name: replace(baseline, quota=quota_of(herd, *harvest)) for name, harvest in harvests.items()}
    managements |= {own.name: own.management for own in plan.scenarios if own.management.quota}
    return [
        QuotaOption(name=name, quota=own.quota, steps=own.steps, aim=aims.get(name), draws=futures.under(own))
        for name, own in managements.items()
        if own.quota
    ]


def _males_per_female(herd: HerdPosterior, draws: Draws) -> float | None:
    groups = herd.record.classes.groups
    if not herd.record.has_quota_of_males:
        return None
    return float(np.median(draws.latest.total(groups["males"]) / draws.latest.total(groups["females"])))


def _last_harvest(herd: HerdPosterior) -> tuple[float, float]:
    reported: Array = np.median(herd.reported[:, -1], axis=0)
    males = reported[herd.record.classes.groups.get("males", np.zeros(len(reported), dtype=bool))].sum()
    return round(np.median(herd.reported[:, -1].sum(axis=-1))) - round(males), round(males)


@dataclass(frozen=True, kw_only=True)
class _Futures:
    herd: HerdPosterior
    posterior: Posterior
    years: int

    def under(self, management: Management, has_individuals: bool = True) -> Draws:
        posterior = replace(self.posterior, has_individuals=self.posterior.has_individuals and has_individuals)
        return forecast(
            posterior, management, self.years, Chance.from_stream(self.herd.record.design.rng(Stream.QUOTA))
        )

    def harvest_to_meet(self, aim: Aim, baseline: Management) -> tuple[float, float]:
        """Of the females and young, and of the males, in whole animals. Either is 0 where the aim is out of reach."""
        groups = self.herd.record.classes.groups

        @cache
        def ending(females_and_young: float, males: float) -> Draws:
            quota = quota_of(self.herd, females_and_young, males)
            return self.under(replace(baseline, quota=quota), has_individuals=False).latest

        def males_for(females_and_young: float) -> float:
            if (ratio := aim.males_per_female) is None:
                return 0.0
            weights = groups["males"] - ratio * groups["females"]
            return _root(lambda males: float(np.median(ending(females_and_young, males).numbers @ weights)), first_try)

        def surplus(females_and_young: float) -> float:
            return float(np.median(ending(females_and_young, males_for(females_and_young)).total())) - aim.total

        first_try = float(np.median(self.herd.draws.total()[:, -1])) / 10
        females_and_young = round(_root(surplus, first_try))
        return females_and_young, round(males_for(females_and_young))


def _root(surplus: Callable[[float], float], first_try: float) -> float:
    """The harvest, to a quarter of an animal, at which a surplus that falls as more are shot is just used up."""
    from scipy.optimize import brentq

    @cache
    def left(harvest: float) -> float:
        # Once all are shot the surplus can fall no further than to 0, which must count as too many.
        return surplus(harvest) or -1e-9

    if left(0) <= 0:
        return 0.0
    too_few, too_many = 0.0, first_try
    while left(too_many) > 0 and math.isfinite(2 * too_many):
        too_few, too_many = too_many, 2 * too_many
    return float(brentq(left, too_few, too_many, xtol=0.25, rtol=1e-3))
