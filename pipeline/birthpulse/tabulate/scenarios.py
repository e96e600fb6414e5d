"""Each scenario's rows, and how it compares with the baseline."""

from __future__ import annotations

import math

import numpy as np

from birthpulse.estimate.estimates import Estimates
from birthpulse.model.arrays import UNKNOWN, Array, quantiles, ratio, tails
from birthpulse.project.outlook import Outcome, Outlook
from birthpulse.project.plan import Plan
from birthpulse.tabulate import projection, risk
from birthpulse.tabulate.rows import Noted, Output, metric_rows
from birthpulse.tabulate.screening import assessment


def scenarios(found: Estimates, outlook: Outlook, plan: Plan, growth_note: str | None) -> Output:
    """`growth_note` is that of the model's own lambda."""
    baseline, basis = outlook.outcomes[0], outlook.risk_basis
    if plan.risk and basis and baseline.risk:
        yield from risk.risk_basis(found, plan.risk, basis)
        yield from risk.against_status(found, plan, basis, baseline.risk)
    for outcome in sorted(outlook.outcomes, key=lambda outcome: outcome.scenario.name):
        scenario, management = outcome.scenario, outcome.scenario.management
        metrics: Noted = {}
        if projected := outcome.projection:
            note = None if management.changes_rates else growth_note
            if management.remove or management.add.any():
                note = "Lambda leaves out the animals removed or added."
            metrics["lambda"] = projected.growth, note
            yield from projection.projection(plan, scenario, projected)
            if projected.long_run:
                metrics |= projection.long_run_metrics(projected.long_run)
                yield from projection.equilibrium(plan.model, scenario, projected.long_run)
        if plan.risk and basis and outcome.risk:
            metrics |= risk.risk_metrics(plan, basis, outcome.risk)
            yield from risk.risk_rows(plan, plan.risk.threshold, basis, scenario, outcome.risk)
            yield from assessment(found, plan, basis, scenario, outcome.risk)
        if outcome is not baseline:
            metrics |= _ratios(outcome, baseline, plan.steps, found.design.level)
        yield metric_rows("scenarios", metrics, scenario=scenario.name)


def _ends(outcome: Outcome, steps: int, of_futures: bool) -> tuple[Array, Array]:
    """The first and the last total: in each future, or in the one projection."""
    if of_futures and outcome.risk and (futures := outcome.risk.futures):
        return futures.kept[0].total()[:, 0], futures.kept[steps].total()[:, 0]
    assert outcome.projection is not None  # a scenario needs a matrix
    totals = outcome.projection.path.sum(axis=1, keepdims=True)
    return totals[0], totals[steps]


def _ratios(outcome: Outcome, baseline: Outcome, steps: int, level: float) -> Noted:
    """Futures in which the baseline dies out have no ratio."""
    of_futures = all(own.risk and own.risk.futures for own in (outcome, baseline))
    (first, last), (baseline_first, baseline_last) = (_ends(own, steps, of_futures) for own in (outcome, baseline))
    sizes = ratio(last, baseline_last)
    growth = ratio(sizes * baseline_first, first) ** (1 / steps) if steps else np.full(len(sizes), np.nan)
    note = "The median over the same futures." if of_futures else "Of the projection at the pooled rates."
    found: Noted = {}
    for name, each in (("size_ratio", sizes), ("growth_ratio", growth)):
        if not len(known := each[np.isfinite(each)]):
            found[name] = UNKNOWN, "The baseline ends with none, or there are no steps."
            continue
        estimate, lower, upper = quantiles(known, (0.5, *tails(level)))
        found[name] = ((estimate, lower, upper) if len(known) > 1 else (estimate, math.nan, math.nan)), note
    return found
