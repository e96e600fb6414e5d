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
from birthpulse.estimate.fit.posterior import Fit
from birthpulse.model.draws import Draws
from birthpulse.model.management import Bag, Management, Quota
from birthpulse.model.posterior import Posterior
from birthpulse.project import outset
from birthpulse.project.forecast import Chance, forecast
from birthpulse.project.outlook import Aim, QuotaOption
from birthpulse.project.plan import Plan, QuotaPlan

# As in the schemas' QUOTA_OPTIONS, which this package may not import.
NO_HUNT, AS_LAST_YEAR, HOLD_STEADY, REACH_OBJECTIVE = "no hunt", "as last year", "hold steady", "reach objective"


def quota_of(fit: Fit, females_and_young: float, males: float | None) -> Quota:
    """From the numbers to be reported shot. With no number for the males, the first is for all the classes."""
    if males is None or not fit.herd.has_quota_of_males:
        wanted = [(np.ones(fit.herd.classes.size, dtype=bool), females_and_young + (males or 0))]
    else:
        is_male = fit.herd.classes.groups["males"]
        wanted = [(~is_male, females_and_young), (is_male, males)]
    bags = (
        Bag(classes=classes, number=number * fit.killed_per_reported(classes), usual=fit.usual_harvest)
        for classes, number in wanted
    )
    return Quota(bags=tuple(bags))


def quota_options(estimates: Estimates, fit: Fit, plan: Plan, wanted: QuotaPlan) -> list[QuotaOption]:
    baseline = plan.scenarios[0].management
    futures = _Futures(fit=fit, posterior=outset.for_forecast(estimates, fit, baseline)[0], years=wanted.years)
    ratio_today = fit.herd.males_per_female(fit.draws) if fit.herd.has_quota_of_males else None
    today = Aim(total=float(np.median(fit.draws.total()[:, -1])), males_per_female=ratio_today)
    aims = {HOLD_STEADY: today}
    if wanted.total is not None or wanted.males_per_female is not None:
        total = today.total if wanted.total is None else wanted.total
        aims[REACH_OBJECTIVE] = Aim(
            total=total, males_per_female=ratio_today and (wanted.males_per_female or ratio_today)
        )

    harvests = {NO_HUNT: (0.0, 0.0), AS_LAST_YEAR: _last_harvest(fit)}
    harvests |= {name: futures.harvest_to_meet(aim, baseline) for name, aim in aims.items()}
    managements = {name: replace(baseline, quota=quota_of(fit, *harvest)) for name, harvest in harvests.items()}
    managements |= {scenario.name: scenario.management for scenario in plan.scenarios if scenario.management.quota}
    return [
        QuotaOption(
            name=name,
            fit=fit,
            quota=management.quota,
            steps=management.steps,
            aim=aims.get(name),
            draws=futures.under(management),
        )
        for name, management in managements.items()
        if management.quota
    ]


def _last_harvest(fit: Fit) -> tuple[float, float]:
    males = np.median(fit.reported[:, -1], axis=0)[fit.herd.grown_males].sum()
    return round(np.median(fit.reported[:, -1].sum(axis=-1))) - round(males), round(males)


@dataclass(frozen=True, kw_only=True)
class _Futures:
    fit: Fit
    posterior: Posterior
    years: int

    def under(self, management: Management, has_individuals: bool = True) -> Draws:
        posterior = replace(self.posterior, has_individuals=self.posterior.has_individuals and has_individuals)
        return forecast(posterior, management, self.years, Chance.from_stream(self.fit.record.design.rng(Stream.QUOTA)))

    def harvest_to_meet(self, aim: Aim, baseline: Management) -> tuple[float, float]:
        """Of the females and young, and of the males, in whole animals. Either is 0 where the aim is out of reach."""
        groups = self.fit.herd.classes.groups

        @cache
        def ending(females_and_young: float, males: float) -> Draws:
            quota = quota_of(self.fit, females_and_young, males)
            return self.under(replace(baseline, quota=quota), has_individuals=False).latest

        def males_for(females_and_young: float) -> float:
            if aim.males_per_female is None:
                return 0.0
            weights = groups["males"] - aim.males_per_female * groups["females"]
            return _root(lambda males: float(np.median(ending(females_and_young, males).numbers @ weights)), first_try)

        def surplus(females_and_young: float) -> float:
            return float(np.median(ending(females_and_young, males_for(females_and_young)).total())) - aim.total

        first_try = float(np.median(self.fit.draws.total()[:, -1])) / 10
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
