"""All that lies ahead of one population. population.py fills this in."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from birthpulse.model.arrays import Array, Figures
from birthpulse.model.draws import Draws
from birthpulse.model.harvest import Quota
from birthpulse.project.plan import Plan, Scenario

FORECAST_YEARS = 10


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """The years after the joint fit's last, with no change in management."""

    draws: Draws  # from that last year on, on the scale of the fit
    counts: Array | None  # [draw, year]: what the best series might count, with its error
    has_density: bool  # whether the study's density dependence acts in it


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


@dataclass(frozen=True, kw_only=True)
class RiskBasis:
    """What the risk of every scenario rests on."""

    sources: list[str]  # of variation
    follows_fit: bool  # whether the futures go on from the joint fit
    years: Array  # of each step; NaN where not known
    horizons: list[float]  # in steps, for each Red List threshold; NaN where unknown or past the limit


@dataclass(frozen=True, kw_only=True)
class Outcome:
    scenario: Scenario
    projection: Projection | None  # None with no matrix, and for a herd
    risk: Risk | None


@dataclass(frozen=True, kw_only=True)
class Aim:
    total: float
    males_per_female: float | None  # None where the males are not followed


@dataclass(frozen=True, kw_only=True)
class QuotaOption:
    name: str
    quota: Quota
    steps: frozenset[int] | None  # the only hunts in which it is taken, from 1
    aim: Aim | None  # that it was sought for
    draws: Draws  # from the last year to that of the aim


@dataclass(frozen=True, kw_only=True)
class Outlook:
    """Whatever the data cannot give, or the study does not ask for, is None."""

    plan: Plan | None
    forecast: Forecast | None
    risk_basis: RiskBasis | None
    outcomes: list[Outcome]  # the baseline first
    quotas: list[QuotaOption] = field(default_factory=list)
