"""The `assessment` rows: a screening against the Red List's thresholds."""

from __future__ import annotations

import math

import numpy as np

from birthpulse.common import limits
from birthpulse.estimate.futures import Futures
from birthpulse.estimate.joint.trends import GENERATIONS
from birthpulse.model.arrays import Array, quantiles, tails
from birthpulse.project import red_list
from birthpulse.project.plan import Scenario
from birthpulse.project.stochastic import Simulation
from birthpulse.tabulate.risk import NO_START
from birthpulse.tabulate.rows import Block, Output, rows


def assessment(futures: Futures, scenario: Scenario, run: Simulation | None) -> Output:
    (generation, basis), design = futures.found.generation, futures.found.design
    origin = "as set in the study" if basis == "stated" else f"the mean age of mothers in the {basis}"
    usual = f"Generation time is {generation:.3g} years, {origin}." if math.isfinite(generation) else ""

    def row(threshold: red_list.Threshold, years: float, estimate: float, each: Array | None, note: str) -> Block:
        key = {"scenario": scenario.name, "criterion": threshold.criterion, "category": threshold.category}
        figures = {"years": years, "estimate": estimate, "threshold": threshold.value}
        if not math.isnan(estimate):
            figures["is_met"] = estimate >= threshold.value
            if each is not None and len(each) and np.ptp(each) > 1e-9:
                figures["lower"], figures["upper"] = quantiles(each, tails(design.level))
                figures["chance_met"] = float((each >= threshold.value).mean())
        note += " A negative decline is an increase." * bool(estimate < 0)
        return rows("assessment", 1, **key, **figures, note=f"A screening, not a listing. {note.strip()}")

    if (past := futures.found.trends.get(GENERATIONS)) and scenario is futures.plan.scenarios[0]:
        lost = None if math.isnan(past.growth[1]) else -np.expm1(past.log_change)
        for threshold in red_list.PAST_DECLINES:
            yield row(threshold, past.last_year - past.first_year, -past.change[0], lost, usual)
    for threshold, steps in zip(red_list.THRESHOLDS, futures.horizons, strict=True):
        estimate, each, years, note = math.nan, None, threshold.horizon(generation), usual
        if math.isnan(futures.plan.step_years):
            note = "`time_unit` cannot be turned into years; write it as year, month, day or 8 weeks."
        elif math.isnan(years):
            note = "Generation time is not known; set `generation_time` under [risk]."
        elif math.isnan(steps):
            note = f"The horizon is more than the limit of {limits.STEPS:,} steps."
        elif run is None or (threshold.criterion == "E" and not futures.is_real(scenario)):
            note += f" {NO_START}"
        elif threshold.criterion == "E" and futures.starts_below(scenario):
            note += " A start below the threshold has no E."
        elif threshold.criterion == "E":
            estimate = red_list.chance_by(run.quasi_extinction, steps)
        elif not (futures.start(scenario) @ futures.risk.mature).any():
            note += " A start with no mature animals has no A3."
        else:
            estimate, each = futures.declines(scenario, run)
            note += " The projection passes any meaningful size." * math.isnan(estimate)
        yield row(threshold, years, estimate, each, note)
