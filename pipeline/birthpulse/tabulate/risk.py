"""The `risk`, `risk_basis` and `assessment` rows, and what the futures leave out."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from birthpulse.common import limits
from birthpulse.common.findings import quoted
from birthpulse.common.printing import amount, generation_sentence, sentences, yearly_change
from birthpulse.estimate.estimates import Estimates
from birthpulse.estimate.fit.posterior import RECENT
from birthpulse.estimate.rates.uncertainty import why_no_intervals
from birthpulse.estimate.trends import GENERATIONS, three_generations, verdict
from birthpulse.model.arrays import Array
from birthpulse.model.management import Management
from birthpulse.project import red_list
from birthpulse.project.outlook import Risk, RiskBasis
from birthpulse.project.plan import SOURCES, Plan, RiskPlan, Scenario
from birthpulse.tabulate.demography import NO_INTERVAL
from birthpulse.tabulate.effects import AS_ACTIONS_STAND
from birthpulse.tabulate.rows import Block, Noted, Output, Remark, rows

NO_START = "The population's size is not known: give complete counts, or `start`."
_FEWEST_YEARS = 5  # for A2
_NO_GENERATION = "Generation time is not known; set `generation_time` under [risk]."


def risk_basis(estimates: Estimates, wanted: RiskPlan, basis: RiskBasis) -> Output:
    """With remarks on the sources of variation that had to be dropped, and on the years that the futures follow."""
    yield rows(
        "risk_basis",
        1,
        **{f"varies_{source}": source in basis.sources for source in SOURCES},
        follows_fit=basis.follows_fit,
        generation_time=estimates.generation.years,
        generation_source=estimates.generation.source if math.isfinite(estimates.generation.years) else None,
    )
    usual = SOURCES if estimates.model else ("years",)
    for source in usual if wanted.sources is None else wanted.sources:
        if source not in basis.sources:
            seen, why = (
                f"The risk leaves out {quoted(source)}, so it is understated.",
                _why_not_varied(source, estimates),
            )
            if source == "individuals" and estimates.model:
                yield Remark("risk-source-unavailable", seen, remedy=str(why))
            else:
                yield Remark("risk-source-unavailable", f"{seen} {why}")


def _why_not_varied(source: str, estimates: Estimates) -> str | None:
    if source == "years":
        return "There are no rates or counts from two or more years, in steps of a year."
    if source == "parameters":
        return (
            NO_INTERVAL[why_no_intervals(estimates.evidence)]
            if estimates.evidence
            else "A given matrix has no sample sizes."
        )
    if estimates.model:
        return "The matrix cannot be split into survival and births; set `fertility`."
    return "That takes counts of whole individuals, and not an index."


def recent_years(estimates: Estimates) -> Output:
    if recent := estimates.recent:
        trajectory = yearly_change(math.exp(np.median(recent.long_run_growth)))
        message = f"The years since {recent.years[-1] - RECENT} clearly differ from those before"
        effect = "so the trend that is taken to continue is theirs"
        if not estimates.fading_fit:
            effect = "so the forecast and any risk go on from them"
        yield Remark("recent-years-followed", f"{message}, {effect}: {trajectory}.")


def against_status(estimates: Estimates, plan: Plan, basis: RiskBasis, baseline: Risk) -> Output:
    """A declining status must not sit above growing futures unexplained, nor the other way round."""
    if not (estimates.headline and baseline.goes_against(trend := estimates.headline[1], plan.steps)):
        return
    remedy = ""
    if not basis.follows_fit:
        reason = "They follow the matrix alone."
    elif estimates.is_hunted:
        reason = "They go on with the shares that were shot in the last three years, and with no releases."
    elif estimates.fit and estimates.fit.record.has_transfers:
        reason = "They go on with no more releases."
    elif estimates.has_actions:
        reason = AS_ACTIONS_STAND
    elif estimates.recent:
        reason = "They follow the long-run growth of the last ten years, and not the change between two of them."
    elif plan.scenarios[0].management.density:
        reason = "They allow for density dependence."
    else:
        reason = "They take that for a run of unusual years, and go on at the mean of all the evidence."
        remedy = "If its cause is still at work, they mislead: set `years` under [model] to those typical now."
    past, future = ("fell", "rise") if verdict(trend.growth) == "declining" else ("rose", "fall")
    period = f"from {trend.first_year} to {trend.last_year}"
    seen = f"The population {past} {period}, yet most futures {future} in the risk. {reason}"
    yield Remark("forecast-differs", seen, remedy=remedy)


def risk_rows(plan: Plan, threshold: float, basis: RiskBasis, scenario: Scenario, risk: Risk) -> Output:
    count, columns = plan.steps + 1, {}
    if risk.futures and risk.is_real:
        columns = dict(zip(("mean", "median", "lower", "upper"), risk.futures.totals[:count].T, strict=True))
        columns["quasi_extinction"] = risk.futures.quasi_extinction[:count]
        if np.isnan(columns["mean"]).any():
            message = f"Some futures of {quoted(scenario.name)} pass any meaningful size"
            yield Remark("projection-overflow", f"{message}; figures that depend on them are null.")
    else:
        yield Remark("start-unknown", "Extinction risk is null.", remedy=NO_START)
    if risk.starts_below:
        start = f"The start of {quoted(scenario.name)}" if scenario.has_own_start else "The start"
        message = (
            f"{start} is already below the threshold of {amount(threshold)}, so the chance of "
            "falling below it says nothing, and criterion E is null."
        )
        yield Remark("starts-below-threshold", message, remedy="Lower `threshold` under [risk].")
    yield rows("risk", count, scenario=scenario.name, step=np.arange(count), year=basis.years, **columns)


def risk_metrics(plan: Plan, basis: RiskBasis, risk: Risk, management: Management) -> Noted:
    least, varied = math.nan, NO_START
    if risk.futures and risk.is_real:
        least, varied = risk.futures.lowest[plan.steps], f"Varies: {', '.join(basis.sources) or 'nothing'}."
    note = "Without density, a hunt, removals or the chance in individual lives."
    if management.steps and (management.changes_rates or management.drivers):
        note = f"Only in the steps in which the scenario acts. {note}"
    if not math.isfinite(risk.log_growth[0]):
        note = "Some run of years ends all breeding lines."
    return {"expected_minimum": ((least, math.nan, math.nan), varied), "log_lambda_stochastic": (risk.log_growth, note)}


@dataclass(frozen=True, kw_only=True)
class _Measure:
    """What is held against a threshold."""

    years: float
    estimate: float = math.nan
    draws: Array | None = None
    caveat: str | None = None


def assessment(estimates: Estimates, plan: Plan, basis: RiskBasis, scenario: Scenario, risk: Risk) -> Output:
    if estimates.trends and scenario is plan.scenarios[0]:
        past = _past_decline(estimates)
        yield from (_row(estimates, scenario, threshold, past) for threshold in red_list.PAST_DECLINES)
    for threshold, steps in zip(red_list.THRESHOLDS, basis.horizons, strict=True):
        years = threshold.horizon(estimates.generation.years)
        if caveat := _why_no_horizon(plan, years, steps):
            measure = _Measure(years=years, caveat=caveat)
        elif threshold.criterion == "E":
            measure = _extinction(risk, years, steps)
        else:
            measure = _future_decline(risk, years)
        yield _row(estimates, scenario, threshold, measure)


def _past_decline(estimates: Estimates) -> _Measure:
    """Where the years with evidence do not span three generations exactly, their growth is taken over that length."""
    if math.isnan(estimates.generation.years):
        return _Measure(years=math.nan, caveat=_NO_GENERATION)
    years, trend = (
        three_generations(estimates.generation.years),
        estimates.trends.get(GENERATIONS) or estimates.trends["all"],
    )
    period = f"{trend.first_year} to {trend.last_year}"
    if trend.steps + 1 < _FEWEST_YEARS:
        reason = f"There is no A2, since the data ({period}) cover fewer than {_FEWEST_YEARS} years."
        return _Measure(years=years, caveat=reason)
    caveat = None
    if trend.steps != years:
        caveat = f"A2 needs {years} years, and takes them to have had the yearly change of {period}."
    lost = red_list.past_decline(trend, years)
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


def _row(estimates: Estimates, scenario: Scenario, threshold: red_list.Threshold, measure: _Measure) -> Block:
    figures = {"years": measure.years, "estimate": measure.estimate, "threshold": threshold.value}
    if not math.isnan(measure.estimate):
        figures["is_met"] = measure.estimate >= threshold.value
        spread = red_list.uncertainty(measure.draws, threshold, estimates.design.level)
        figures |= zip(("lower", "upper", "chance_met"), spread, strict=True)
    note = sentences(
        "A screening, not a listing.",
        None if threshold.criterion == "A2" else "This is what follows if the trend continues.",
        generation_sentence(estimates.generation.years, estimates.generation.source),
        measure.caveat,
        "A negative decline is an increase." if measure.estimate < 0 else None,
    )
    key = {"scenario": scenario.name, "criterion": threshold.criterion, "category": threshold.category}
    return rows("assessment", 1, **key, **figures, note=note, caveat=measure.caveat)
