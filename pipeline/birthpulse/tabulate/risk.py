"""The stochastic projection of a scenario, and its Red List screening."""

from __future__ import annotations

import math

import numpy as np

from birthpulse import limits
from birthpulse.estimate.draws import why_no_intervals
from birthpulse.estimate.futures import Futures
from birthpulse.findings import quoted
from birthpulse.project import red_list
from birthpulse.project.deterministic import project
from birthpulse.project.plan import Plan, Scenario
from birthpulse.project.stochastic import Simulation
from birthpulse.tabulate.rows import Noted, Output, Remark, rows
from birthpulse.tabulate.summary import NO_INTERVAL

_NO_START = "The population's size is not known: give counts, or `start`."


def sources_left_out(futures: Futures) -> Output:
    evidence = futures.found.evidence
    reasons = {
        "years": "There are fewer than two years of rates.",
        "parameters": NO_INTERVAL[why_no_intervals(evidence)] if evidence else "A given matrix has no sample sizes.",
        "individuals": "The matrix cannot be split into survival and births; set `fertility`.",
    }
    for source in futures.risk.sources or ():
        if source not in futures.sources:
            message = f"The risk leaves out {quoted(source)}, so it is understated. {reasons[source]}"
            yield Remark("risk-source-unavailable", message)


def risk(plan: Plan, scenario: Scenario, run: Simulation | None) -> Output:
    count, columns = plan.steps + 1, {}
    if run is None:
        yield Remark("start-unknown", f"Extinction risk is null. {_NO_START}")
    else:
        columns = dict(zip(("mean", "median", "lower", "upper"), run.totals[:count].T, strict=True))
        columns["quasi_extinction"] = run.quasi_extinction[:count]
        if np.isnan(columns["mean"]).any():
            message = f"Some futures of {quoted(scenario.name)} pass any meaningful size"
            yield Remark("projection-overflow", f"{message}; figures that depend on them are null.")
    yield rows("risk", count, scenario=scenario.name, step=np.arange(count), year=plan.years, **columns)


def risk_metrics(futures: Futures, scenario: Scenario, run: Simulation | None) -> Noted:
    least, growth = run.lowest[futures.plan.steps] if run else math.nan, futures.log_growth(scenario.management)
    varied = f"Varies: {', '.join(futures.sources) or 'nothing'}." if run else _NO_START
    note = "Without density, removals or the chance in individual lives."
    note = note if math.isfinite(growth[0]) else "Some run of years ends all breeding lines."
    return {"expected_minimum": ((least, math.nan, math.nan), varied), "log_lambda_stochastic": (growth, note)}


def assessment(futures: Futures, scenario: Scenario, run: Simulation | None) -> Output:
    model, plan, (generation, basis) = futures.model, futures.plan, futures.generation
    origin = "as set in the study" if basis == "stated" else f"the mean age of mothers in the {basis}"
    mature = project(model.cycle, model.rates, scenario.management, scenario.start, futures.longest + 1) @ plan.mature
    for threshold, steps in zip(red_list.THRESHOLDS, futures.horizons, strict=True):
        estimate, years = math.nan, threshold.horizon(generation)
        note = f"Generation time is {generation:.3g} years, {origin}." if math.isfinite(generation) else ""
        if math.isnan(plan.step_years):
            note = "`time_unit` cannot be turned into years; write it as year, month, day or 8 weeks."
        elif math.isnan(years):
            note = "Generation time is not known; set `generation_time` under [risk]."
        elif math.isnan(steps):
            note = f"The horizon is more than the limit of {limits.STEPS:,} steps."
        elif run is None and (threshold.criterion == "E" or scenario.management.depends_on_size):
            note += f" {_NO_START}"
        elif threshold.criterion == "E" and run:
            estimate = red_list.chance_by(run.quasi_extinction, steps)
        elif not mature[0]:
            note += " A start with no mature animals has no A3."
        elif math.isnan(estimate := red_list.decline(mature, steps)):
            note += " The projection passes any meaningful size."
        elif estimate < 0:
            note += " A negative decline is an increase."
        key = {"scenario": scenario.name, "criterion": threshold.criterion, "category": threshold.category}
        is_met = None if math.isnan(estimate) else estimate >= threshold.value
        figures = {"years": years, "estimate": estimate, "threshold": threshold.value, "is_met": is_met}
        yield rows("assessment", 1, **key, **figures, note=f"A screening, not a listing. {note.strip()}")
