"""The stochastic projection of a scenario, how it compares with the baseline, and what it leaves out."""

from __future__ import annotations

import math

import numpy as np

from birthpulse.common.findings import quoted
from birthpulse.common.printing import amount, yearly_change
from birthpulse.estimate.draws import why_no_intervals
from birthpulse.estimate.futures import Futures
from birthpulse.estimate.joint.fit import RECENT
from birthpulse.estimate.joint.trends import verdict
from birthpulse.model.arrays import UNKNOWN, Array, quantiles, ratio, tails
from birthpulse.project.plan import Scenario
from birthpulse.project.stochastic import Simulation
from birthpulse.tabulate.rows import Noted, Output, Remark, rows
from birthpulse.tabulate.summary import NO_INTERVAL

NO_START = "The population's size is not known: give complete counts, or `start`."


def basis(futures: Futures) -> Output:
    """The sources of variation that had to be dropped, and the years that the futures follow."""
    evidence, is_counted = futures.found.evidence, futures.found.model is None
    reasons = {
        "years": "There are no rates or counts from two or more years, in steps of a year.",
        "parameters": NO_INTERVAL[why_no_intervals(evidence)] if evidence else "A given matrix has no sample sizes.",
        "individuals": "The matrix cannot be split into survival and births; set `fertility`.",
    }
    if is_counted:
        reasons["individuals"] = "An index cannot show how few there are."
    usual = ["years"] if is_counted else list(reasons)
    for source in usual if futures.risk.sources is None else futures.risk.sources:
        if source not in futures.sources:
            message = f"The risk leaves out {quoted(source)}, so it is understated. {reasons[source]}"
            yield Remark("risk-source-unavailable", message)
    if futures.fit and (recent := futures.fit.recent):
        years, course = futures.fit.years, yearly_change(math.exp(np.median(recent.lasting_growth)))
        message = f"The years since {years[-1] - RECENT} clearly differ from those before"
        yield Remark("recent-years-followed", f"{message}, so the futures follow them: {course}.")


def against_status(futures: Futures, run: Simulation | None) -> Output:
    """A declining status must not sit above a growing forecast unexplained, nor the other way round."""
    if run is None or not futures.is_real(futures.plan.scenarios[0]) or not (found := futures.found.headline):
        return
    trend, ahead = found[1], ratio(run.totals[futures.plan.steps, 1], run.totals[0, 1])
    if {"declining": ahead > 1, "increasing": ahead < 1}.get(verdict(trend.growth)):
        reason = "They follow the matrix alone."
        if futures.fit and futures.fit.recent:
            reason = "They follow the long-run growth of the last ten years, and not the change between two of them."
        elif futures.fit and futures.plan.scenarios[0].management.density:
            reason = "They allow for density dependence."
        elif futures.fit:
            reason = (
                "They take that for a run of unusual years, and go on at the mean of all the evidence. "
                "If its cause is still at work, they mislead: set `years` under [model] to those typical now."
            )
        past = f"{'fell' if ahead > 1 else 'rose'} from {trend.first_year} to {trend.last_year}"
        yield Remark(
            "forecast-differs", f"The population {past}, yet most futures {'rise' if ahead > 1 else 'fall'}. {reason}"
        )


def risk(futures: Futures, scenario: Scenario, run: Simulation | None) -> Output:
    count, columns = futures.plan.steps + 1, {}
    if run is None or not futures.is_real(scenario):
        yield Remark("start-unknown", f"Extinction risk is null. {NO_START}")
    else:
        columns = dict(zip(("mean", "median", "lower", "upper"), run.totals[:count].T, strict=True))
        columns["quasi_extinction"] = run.quasi_extinction[:count]
        if np.isnan(columns["mean"]).any():
            message = f"Some futures of {quoted(scenario.name)} pass any meaningful size"
            yield Remark("projection-overflow", f"{message}; figures that depend on them are null.")
    if futures.starts_below(scenario):
        whose = f" of {quoted(scenario.name)}" * scenario.has_own_start
        message = (
            f"The start{whose} is already below the threshold of {amount(futures.risk.threshold)}, so the chance of "
            "falling below it says nothing, and criterion E is null. Lower `threshold` under [risk]."
        )
        yield Remark("starts-below-threshold", message)
    yield rows("risk", count, scenario=scenario.name, step=np.arange(count), year=futures.years, **columns)


def risk_metrics(futures: Futures, scenario: Scenario, run: Simulation | None) -> Noted:
    run = run if futures.is_real(scenario) else None
    least, growth = run.lowest[futures.plan.steps] if run else math.nan, futures.log_growth(scenario.management)
    varied = f"Varies: {', '.join(futures.sources) or 'nothing'}." if run else NO_START
    note = "Without density, removals or the chance in individual lives."
    note = note if math.isfinite(growth[0]) else "Some run of years ends all breeding lines."
    return {"expected_minimum": ((least, math.nan, math.nan), varied), "log_lambda_stochastic": (growth, note)}


def ratios(own: Array, baseline: Array, steps: int, level: float) -> Noted:
    """From each one's totals, [(first, last), future]. Futures in which the baseline dies out have no ratio."""
    sizes = ratio(own[1], baseline[1])
    growth = ratio(sizes * baseline[0], own[0]) ** (1 / steps) if steps else sizes * np.nan
    note = "Of the projection at the pooled rates." if own.shape[1] == 1 else "The median over the same futures."
    found: Noted = {}
    for name, each in (("size_ratio", sizes), ("growth_ratio", growth)):
        if not len(known := each[np.isfinite(each)]):
            found[name] = UNKNOWN, "The baseline ends with none, or there are no steps."
            continue
        estimate, lower, upper = quantiles(known, (0.5, *tails(level)))
        found[name] = ((estimate, lower, upper) if len(known) > 1 else (estimate, math.nan, math.nan)), note
    return found
