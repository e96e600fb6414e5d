"""Each scenario's rows, and how it compares with the baseline."""

from __future__ import annotations

import math

import numpy as np

from birthpulse.common.findings import listed, quoted
from birthpulse.estimate.estimates import Estimates
from birthpulse.estimate.herd.posterior import HerdPosterior
from birthpulse.model.arrays import UNKNOWN, Array, quantiles, ratio, tails
from birthpulse.project.outlook import Outcome, Outlook
from birthpulse.project.plan import Plan
from birthpulse.study.settings import Scenario, Settings
from birthpulse.tabulate import projection, risk
from birthpulse.tabulate.rows import Noted, Output, Remark, metric_rows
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
            if management.steps and management.changes_rates:
                note = "In the steps in which the scenario acts."
            metrics["lambda"] = projected.growth, note
            yield from projection.projection(plan, scenario, projected)
            if projected.long_run:
                metrics |= projection.long_run_metrics(projected.long_run)
                yield from projection.equilibrium(plan.model, scenario, projected.long_run)
        if plan.risk and basis and outcome.risk:
            metrics |= risk.risk_metrics(plan, basis, outcome.risk, management)
            yield from risk.risk_rows(plan, plan.risk.threshold, basis, scenario, outcome.risk)
            yield from assessment(found, plan, basis, scenario, outcome.risk)
        if management.remove:
            yield from _removal_is_extra(found, scenario.name)
        if outcome is not baseline and (projected or all(own.risk and own.risk.futures for own in (outcome, baseline))):
            metrics |= _ratios(outcome, baseline, plan.steps, found.design.level)
        yield metric_rows("scenarios", metrics, scenario=scenario.name)


def _removal_is_extra(found: Estimates, name: str) -> Output:
    removes = f"Scenario {quoted(name)} removes its animals on top of"
    if found.herd and found.herd.record.is_hunted:
        advice = "For another harvest in its place, use `harvest` and not `remove`."
        yield Remark("removal-is-extra", f"{removes} the harvest, which goes on too. {advice}")
    elif (found.joint and found.joint.record.sees_change) or (found.evidence and found.evidence.is_from_years):
        yield Remark(
            "removal-is-extra",
            f"{removes} whatever already happens. The counts show the growth that is left after any hunt, so if this "
            "is the usual harvest, it is taken twice. Then give the past harvest as a table with "
            'kind = "harvest", and use `harvest` in the scenario.',
        )


def held_drivers(found: Estimates, asked: list[Scenario], has_risk: bool) -> Output:
    for scenario in (own for own in asked if own.drivers):
        left_out = f"There are no results for scenario {quoted(scenario.name)}."
        if lacking := [quoted(name) for name in scenario.drivers if not found.can_hold(name)]:
            yield Remark(
                "no-futures", f"{left_out} It holds {listed(lacking)}, for which the futures have no estimate."
            )
        elif not (has_risk or scenario.harvest):
            yield Remark(
                "no-futures", f"{left_out} Drivers act on simulated futures: add a [risk] section to the study."
            )
        else:
            yield from _beyond_record(found, scenario)


def _beyond_record(found: Estimates, scenario: Scenario) -> Output:
    seen = {own.covariate.driver.casefold(): own for own in found.effects if len(own.values)}
    for name, value in scenario.drivers.items():
        effect = seen[name.casefold()]
        on_record = effect.covariate.rows["value"] if effect.is_among_sites else effect.values
        least, most = np.nanmin(on_record), np.nanmax(on_record)
        if not least - effect.scale <= value <= most + effect.scale:
            yield Remark(
                "driver-beyond-record",
                f"Scenario {quoted(scenario.name)} holds {quoted(name)} at {value:g}, but the years on record had "
                f"{least:.4g} to {most:.4g}. Its effect so far outside them is a guess. Give the value itself, in the "
                "unit of its table, and not a change in it.",
            )


def scenarios_left_out(herd: HerdPosterior, plan: Plan, given: Settings) -> Output:
    """A herd has no projection of a matrix. So a scenario shows only among the quotas, or in the risk."""
    if herd.record.classes.is_single and (names := [quoted(own.name) for own in given.scenarios if own.changes_rates]):
        message = f"Known only by its totals, the herd has no rates to change, which leaves out {listed(names)}."
        yield Remark("no-futures", message)
    if herd.record.classes.is_single and given.density:
        yield Remark("no-futures", "Known only by its totals, the herd has no rates for density to act on.")
    if not given.risk and (names := [quoted(own.name) for own in plan.scenarios[1:] if not own.management.quota]):
        message = f"A herd's scenarios are simulated, so there are no results for {listed(names)}."
        yield Remark("no-futures", f"{message} Add a [risk] section to the study, or give each a `harvest`.")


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
