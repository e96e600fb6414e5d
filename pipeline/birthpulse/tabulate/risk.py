"""The `risk` and `risk_basis` rows, and what the futures leave out."""

from __future__ import annotations

import math

import numpy as np

from birthpulse.common.findings import quoted
from birthpulse.common.printing import amount, yearly_change
from birthpulse.estimate.estimates import Estimates
from birthpulse.estimate.joint.posterior import RECENT
from birthpulse.estimate.uncertainty import why_no_intervals
from birthpulse.estimate.verdict import verdict
from birthpulse.model.arrays import ratio
from birthpulse.model.management import Management
from birthpulse.project.outlook import Risk, RiskBasis
from birthpulse.project.plan import SOURCES, Plan, RiskPlan, Scenario
from birthpulse.tabulate.effects import AS_ACTIONS_STAND
from birthpulse.tabulate.rows import Noted, Output, Remark, rows
from birthpulse.tabulate.summary import NO_INTERVAL

NO_START = "The population's size is not known: give complete counts, or `start`."


def risk_basis(found: Estimates, wanted: RiskPlan, basis: RiskBasis) -> Output:
    """With remarks on the sources of variation that had to be dropped, and on the years that the futures follow."""
    yield rows(
        "risk_basis",
        1,
        **{f"varies_{source}": source in basis.sources for source in SOURCES},
        follows_fit=basis.follows_fit,
        generation_time=found.generation.years,
        generation_source=found.generation.source if math.isfinite(found.generation.years) else None,
    )
    usual = SOURCES if found.model else ("years",)
    for source in usual if wanted.sources is None else wanted.sources:
        if source not in basis.sources:
            message = f"The risk leaves out {quoted(source)}, so it is understated. {_why_not_varied(source, found)}"
            yield Remark("risk-source-unavailable", message)


def _why_not_varied(source: str, found: Estimates) -> str | None:
    if source == "years":
        return "There are no rates or counts from two or more years, in steps of a year."
    if source == "parameters":
        return (
            NO_INTERVAL[why_no_intervals(found.evidence)] if found.evidence else "A given matrix has no sample sizes."
        )
    if found.model:
        return "The matrix cannot be split into survival and births; set `fertility`."
    return "That takes counts of whole individuals, and not an index."


def recent_years(found: Estimates) -> Output:
    if recent := found.recent:
        course = yearly_change(math.exp(np.median(recent.long_run_growth)))
        message = f"The years since {recent.years[-1] - RECENT} clearly differ from those before"
        effect = "so the trend that is taken to continue is theirs"
        if not found.fading_fit:
            effect = "so the forecast and any risk go on from them"
        yield Remark("recent-years-followed", f"{message}, {effect}: {course}.")


def against_status(found: Estimates, plan: Plan, basis: RiskBasis, baseline: Risk) -> Output:
    """A declining status must not sit above growing futures unexplained, nor the other way round."""
    if not (baseline.futures and baseline.is_real and found.headline):
        return
    medians, trend = baseline.futures.totals[:, 1], found.headline[1]
    ahead = ratio(medians[plan.steps], medians[0])
    if not {"declining": ahead > 1, "increasing": ahead < 1}.get(verdict(trend.growth)):
        return
    if not basis.follows_fit:
        reason = "They follow the matrix alone."
    elif found.herd and found.herd.record.is_hunted:
        reason = "They go on with the shares that were shot in the last three years, and with no releases."
    elif found.herd and found.herd.record.has_transfers:
        reason = "They go on with no more releases."
    elif found.has_actions:
        reason = AS_ACTIONS_STAND
    elif found.recent:
        reason = "They follow the long-run growth of the last ten years, and not the change between two of them."
    elif plan.scenarios[0].management.density:
        reason = "They allow for density dependence."
    else:
        reason = (
            "They take that for a run of unusual years, and go on at the mean of all the evidence. "
            "If its cause is still at work, they mislead: set `years` under [model] to those typical now."
        )
    past, future = ("fell", "rise") if ahead > 1 else ("rose", "fall")
    period = f"from {trend.first_year} to {trend.last_year}"
    yield Remark("forecast-differs", f"The population {past} {period}, yet most futures {future} in the risk. {reason}")


def risk_rows(plan: Plan, threshold: float, basis: RiskBasis, scenario: Scenario, risk: Risk) -> Output:
    count, columns = plan.steps + 1, {}
    if risk.futures and risk.is_real:
        columns = dict(zip(("mean", "median", "lower", "upper"), risk.futures.totals[:count].T, strict=True))
        columns["quasi_extinction"] = risk.futures.quasi_extinction[:count]
        if np.isnan(columns["mean"]).any():
            message = f"Some futures of {quoted(scenario.name)} pass any meaningful size"
            yield Remark("projection-overflow", f"{message}; figures that depend on them are null.")
    else:
        yield Remark("start-unknown", f"Extinction risk is null. {NO_START}")
    if risk.starts_below:
        start = f"The start of {quoted(scenario.name)}" if scenario.has_own_start else "The start"
        message = (
            f"{start} is already below the threshold of {amount(threshold)}, so the chance of "
            "falling below it says nothing, and criterion E is null. Lower `threshold` under [risk]."
        )
        yield Remark("starts-below-threshold", message)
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
