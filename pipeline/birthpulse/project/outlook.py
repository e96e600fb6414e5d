"""All that lies ahead of one population, and what is read off it. population.py fills this in."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from birthpulse.estimate.fit.posterior import Fit
from birthpulse.estimate.trends import Trend, verdict
from birthpulse.model.arrays import Array, Figures, quantiles, ratio, tails
from birthpulse.model.draws import Draws
from birthpulse.model.management import Bag, Quota
from birthpulse.project.plan import Plan, Scenario

FORECAST_YEARS = 10
_WELL_OUTSIDE = 0.03  # in growth a year
_MISSED = 0.02  # a median this far short of the aim, as a share of it, is no accident of the draws
_NOTABLE = 0.05  # a chance that the quota cannot be filled
_BEYOND_EXPERIENCE = 1.5  # times the largest harvest so far


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """The years after the fit's last, with no change in management."""

    draws: Draws  # from that last year on, on the scale of the fit
    counts: Array | None  # [draw, year]: what the best series might count, with its error
    has_density: bool  # whether the study's density dependence acts in it

    def growth_outside(self, trend: Trend) -> float | None:
        """Its median growth a year, if that is not between the trend's and none, as that of a fading trend would be."""
        totals = np.median(self.draws.total(), axis=0)
        if totals[0] == 0:
            return None
        growth = float((totals[-1] / totals[0]) ** (1 / (len(totals) - 1)))
        _, lower, upper = trend.growth
        return growth if growth < min(lower, 1) - _WELL_OUTSIDE or growth > max(upper, 1) + _WELL_OUTSIDE else None


@dataclass(frozen=True, kw_only=True)
class LongRun:
    """Where density dependence leads, at the pooled rates."""

    outcome: Literal["settles", "cycles", "dies out", "keeps growing", "still changing"]
    path: Array  # [step, class]: the last steps


@dataclass(frozen=True, kw_only=True)
class Projection:
    """At the pooled rates, with no chance."""

    growth: Figures  # lambda
    path: Array  # [step, class], with one step more than the plan's
    geometric: Array  # [step]
    logistic: Array  # [step]
    long_run: LongRun | None


@dataclass(frozen=True, kw_only=True)
class Futures:
    """What is read off a scenario's replicates. Their numbers are kept at a few steps only, to save memory."""

    totals: Array  # [step, (mean, median, lower, upper)]; NaN past TOO_MANY
    quasi_extinction: Array  # [step], cumulative, and on to the longest horizon of the screening
    lowest: Array  # [step]: the mean of each replicate's lowest total so far
    kept: dict[int, Draws]  # by step


@dataclass(frozen=True, kw_only=True)
class Decline:
    """Of the mature, over the horizon of criterion A3, as a proportion."""

    estimate: float
    in_each_future: Array = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True, kw_only=True)
class Risk:
    is_real: bool  # whether it starts from a real number of individuals
    starts_below: bool  # the threshold
    futures: Futures | None  # None where management depends on a number that is not known
    decline: Decline | None  # None with no futures, no horizon, or no mature individuals at the start
    log_growth: Figures  # in the long run

    def goes_against(self, trend: Trend, steps: int) -> bool:
        """Whether most futures rise in this many steps where the trend declines, or fall where it increases."""
        if not (self.futures and self.is_real):
            return False
        medians = self.futures.totals[:, 1]
        change = ratio(medians[steps], medians[0])
        return bool({"declining": change > 1, "increasing": change < 1}.get(verdict(trend.growth)))


@dataclass(frozen=True, kw_only=True)
class RiskBasis:
    """What the risk of every scenario rests on."""

    sources: list[str]  # of variation
    follows_fit: bool  # whether the futures go on from the joint fit
    years: Array  # of each step; NaN where not known
    horizons: list[float]  # in steps, for each Red List threshold; NaN where unknown or past the limit


@dataclass(frozen=True, kw_only=True)
class Aim:
    total: float
    males_per_female: float | None  # None where the males are not followed


@dataclass(frozen=True, kw_only=True)
class QuotaOption:
    name: str
    fit: Fit
    quota: Quota
    steps: frozenset[int] | None  # the only hunts in which it is taken, from 1
    aim: Aim | None  # that it was sought for
    draws: Draws  # from the last year to that of the aim

    @property
    def hunts(self) -> list[int]:
        """The places of the years in which it is taken."""
        return [hunt for hunt in range(1, len(self.draws.years)) if self.steps is None or hunt in self.steps]

    @cached_property
    def reported(self) -> tuple[float, float]:
        """Of the females and young, and of the males. A quota for both together is divided as its first hunt is."""
        assert self.draws.killed is not None
        first_hunt, total, males = self.draws.killed[:, 1].mean(axis=0), 0.0, 0.0
        for bag in self.quota.bags:
            number, weights = bag.number / self.fit.killed_per_reported(bag.classes), (first_hunt + 1e-9) * bag.classes
            total += number
            males += number * (weights @ self.fit.herd.grown_males) / weights.sum()
        return round(total) - round(males), round(males)

    @property
    def males_per_female(self) -> float:
        return self.fit.herd.males_per_female(self.draws)

    @property
    def is_short_in_all(self) -> bool:
        """Whether the herd misses its aim although none of those that steer the total are shot."""
        females_and_young, males = self.reported
        if self.aim is None or females_and_young or (males and not self.fit.herd.has_quota_of_males):
            return False
        return bool(np.median(self.draws.total()[:, -1]) < self.aim.total * (1 - _MISSED))

    @property
    def is_short_of_males(self) -> bool:
        """Whether they miss their ratio although none are shot."""
        wanted = self.aim and self.aim.males_per_female
        return bool(wanted and not self.reported[1] and self.males_per_female < wanted * (1 - _MISSED))

    def chance_of_taking_all(self, bag: Bag) -> float | None:
        """None where it is negligible. A quota is rounded class by class, so it may be short by an animal in each."""
        assert self.draws.killed is not None
        is_unfilled = self.draws.killed[:, self.hunts] @ bag.classes < bag.number - bag.classes.sum()
        chance = float(is_unfilled.any(axis=1).mean())
        return chance if chance > _NOTABLE else None

    @property
    def is_beyond_experience(self) -> bool:
        most = np.median(self.fit.killed.sum(axis=-1), axis=0).max()
        return bool(sum(bag.number for bag in self.quota.bags) > _BEYOND_EXPERIENCE * most > 0)


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """A scenario over the baseline. A ratio is None where the baseline ends with none, or there are no steps."""

    is_of_futures: bool  # if so, each is the median over the same futures; if not, that of the projections
    size_ratio: Figures | None  # at the last step
    growth_ratio: Figures | None  # for each step


@dataclass(frozen=True, kw_only=True)
class Outcome:
    scenario: Scenario
    projection: Projection | None  # None with no matrix, and for a herd
    risk: Risk | None

    def against(self, baseline: Outcome, steps: int, level: float) -> Comparison | None:
        """Futures in which the baseline dies out have no ratio."""
        is_of_futures = all(outcome.risk and outcome.risk.futures for outcome in (self, baseline))
        if not (is_of_futures or self.projection):
            return None
        first, last = self._ends(steps, is_of_futures)
        baseline_first, baseline_last = baseline._ends(steps, is_of_futures)
        sizes = ratio(last, baseline_last)
        growth = ratio(sizes * baseline_first, first) ** (1 / steps) if steps else np.full(len(sizes), np.nan)
        return Comparison(
            is_of_futures=is_of_futures, size_ratio=_figures(sizes, level), growth_ratio=_figures(growth, level)
        )

    def _ends(self, steps: int, of_futures: bool) -> tuple[Array, Array]:
        """The first and the last total: in each future, or in the one projection."""
        if of_futures and self.risk and (futures := self.risk.futures):
            return futures.kept[0].total()[:, 0], futures.kept[steps].total()[:, 0]
        assert self.projection is not None  # a scenario needs a matrix
        totals = self.projection.path.sum(axis=1, keepdims=True)
        return totals[0], totals[steps]


def _figures(ratios: Array, level: float) -> Figures | None:
    if not len(known := ratios[np.isfinite(ratios)]):
        return None
    estimate, lower, upper = quantiles(known, (0.5, *tails(level)))
    return (estimate, lower, upper) if len(known) > 1 else (estimate, np.nan, np.nan)


@dataclass(frozen=True, kw_only=True)
class Outlook:
    """Whatever the data cannot give, or the study does not ask for, is None."""

    plan: Plan | None
    forecast: Forecast | None
    risk_basis: RiskBasis | None
    outcomes: list[Outcome]  # the baseline first
    quotas: list[QuotaOption] = field(default_factory=list)
