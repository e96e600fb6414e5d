"""The `assessment` rows: a screening against the Red List's thresholds."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from birthpulse.common import limits
from birthpulse.common.printing import generation_sentence, sentences
from birthpulse.estimate.estimates import Estimates
from birthpulse.estimate.joint.trends import GENERATIONS, three_generations
from birthpulse.model.arrays import LARGEST_LOG, Array, quantiles, tails
from birthpulse.project import red_list
from birthpulse.project.outlook import Risk, RiskBasis
from birthpulse.project.plan import Plan, Scenario
from birthpulse.tabulate.risk import NO_START
from birthpulse.tabulate.rows import Block, Output, rows

_FEWEST_YEARS = 5  # for A2
_NO_GENERATION = "Generation time is not known; set `generation_time` under [risk]."


@dataclass(frozen=True, kw_only=True)
class _Measure:
    """What is held against a threshold."""

    years: float
    estimate: float = math.nan
    draws: Array | None = None
    caveat: str | None = None


def assessment(found: Estimates, plan: Plan, basis: RiskBasis, scenario: Scenario, risk: Risk) -> Output:
    if found.trends and scenario is plan.scenarios[0]:
        past = _past_decline(found)
        yield from (_row(found, scenario, threshold, past) for threshold in red_list.PAST_DECLINES)
    for threshold, steps in zip(red_list.THRESHOLDS, basis.horizons, strict=True):
        years = threshold.horizon(found.generation.years)
        if caveat := _why_no_horizon(plan, years, steps):
            measure = _Measure(years=years, caveat=caveat)
        elif threshold.criterion == "E":
            measure = _extinction(risk, years, steps)
        else:
            measure = _future_decline(risk, years)
        yield _row(found, scenario, threshold, measure)


def _past_decline(found: Estimates) -> _Measure:
    """Where the years with evidence do not span three generations exactly, their growth is taken over that length."""
    if math.isnan(found.generation.years):
        return _Measure(years=math.nan, caveat=_NO_GENERATION)
    years, trend = three_generations(found.generation.years), found.trends.get(GENERATIONS) or found.trends["all"]
    period = f"{trend.first_year} to {trend.last_year}"
    if trend.steps + 1 < _FEWEST_YEARS:
        reason = f"There is no A2, since the data ({period}) cover fewer than {_FEWEST_YEARS} years."
        return _Measure(years=years, caveat=reason)
    caveat = None
    if trend.steps != years:
        caveat = f"A2 needs {years} years, and takes them to have had the yearly change of {period}."
    lost = -np.expm1(np.minimum(trend.log_change * years / trend.steps, LARGEST_LOG))
    draws = None if math.isnan(trend.growth[1]) else lost
    return _Measure(years=years, estimate=float(np.median(lost)), draws=draws, caveat=caveat)


def _why_no_horizon(plan: Plan, years: float, steps: float) -> str | None:
    if math.isnan(plan.step_years):
        return "`time_unit` cannot be turned into years; write it as year, month, day or 8 weeks."
    if math.isnan(years):
        return _NO_GENERATION
    return f"The horizon is more than the limit of {limits.STEPS:,} steps." if math.isnan(steps) else None


def _extinction(risk: Risk, years: float, steps: float) -> _Measure:
    if not (risk.futures and risk.is_real):
        return _Measure(years=years, caveat=NO_START)
    if risk.starts_below:
        return _Measure(years=years, caveat="A start below the threshold has no E.")
    return _Measure(years=years, estimate=red_list.chance_by(risk.futures.quasi_extinction, steps))


def _future_decline(risk: Risk, years: float) -> _Measure:
    if not risk.futures:
        return _Measure(years=years, caveat=NO_START)
    if not risk.decline:
        return _Measure(years=years, caveat="A start with no mature animals has no A3.")
    if math.isnan(risk.decline.estimate):
        return _Measure(years=years, caveat="The projection passes any meaningful size.")
    return _Measure(years=years, estimate=risk.decline.estimate, draws=risk.decline.in_each_future)


def _row(found: Estimates, scenario: Scenario, threshold: red_list.Threshold, measure: _Measure) -> Block:
    figures = {"years": measure.years, "estimate": measure.estimate, "threshold": threshold.value}
    if not math.isnan(measure.estimate):
        figures["is_met"] = measure.estimate >= threshold.value
        if (draws := measure.draws) is not None and len(draws) and np.ptp(draws) > 1e-9:
            figures["lower"], figures["upper"] = quantiles(draws, tails(found.design.level))
            figures["chance_met"] = float((draws >= threshold.value).mean())
    note = sentences(
        "A screening, not a listing.",
        None if threshold.criterion == "A2" else "This is what follows if the trend continues.",
        generation_sentence(found.generation.years, found.generation.source),
        measure.caveat,
        "A negative decline is an increase." if measure.estimate < 0 else None,
    )
    key = {"scenario": scenario.name, "criterion": threshold.criterion, "category": threshold.category}
    return rows("assessment", 1, **key, **figures, note=note, caveat=measure.caveat)
