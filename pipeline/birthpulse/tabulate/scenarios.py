"""Each scenario's rows: its projection, where density dependence leads, and how it compares with the baseline."""

from __future__ import annotations

import math

import numpy as np

from birthpulse.common.findings import listed, quoted
from birthpulse.estimate.estimates import Estimates
from birthpulse.estimate.fit.herd import Herd
from birthpulse.model.arrays import UNKNOWN, filled, ratio
from birthpulse.model.matrix_model import MatrixModel
from birthpulse.project.outlook import Comparison, LongRun, Outlook, Projection
from birthpulse.project.plan import NOMINAL_START, Plan, Scenario
from birthpulse.study import settings
from birthpulse.tabulate import risk
from birthpulse.tabulate.rows import Noted, Output, Remark, metric_rows, rows, texts


def scenarios(estimates: Estimates, outlook: Outlook, plan: Plan, growth_note: str | None) -> Output:
    """`growth_note` is that of the model's own lambda."""
    baseline, basis = outlook.outcomes[0], outlook.risk_basis
    if plan.risk and basis and baseline.risk:
        yield from risk.risk_basis(estimates, plan.risk, basis)
        yield from risk.against_status(estimates, plan, basis, baseline.risk)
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
            yield from _projection(plan, scenario, projected)
            if projected.long_run:
                metrics |= _long_run_metrics(projected.long_run)
                yield from _equilibrium(plan.model, scenario, projected.long_run)
        if plan.risk and basis and outcome.risk:
            metrics |= risk.risk_metrics(plan, basis, outcome.risk, management)
            yield from risk.risk_rows(plan, plan.risk.threshold, basis, scenario, outcome.risk)
            yield from risk.assessment(estimates, plan, basis, scenario, outcome.risk)
        if management.remove:
            yield from _removal_is_extra(estimates, scenario.name)
        if outcome is not baseline and (comparison := outcome.against(baseline, plan.steps, estimates.design.level)):
            metrics |= _ratios(comparison)
        yield metric_rows("scenarios", metrics, scenario=scenario.name)


def _removal_is_extra(estimates: Estimates, name: str) -> Output:
    removes = f"Scenario {quoted(name)} removes its animals on top of"
    if estimates.is_hunted:
        advice = "For another harvest in its place, use `harvest` and not `remove`."
        yield Remark("removal-is-extra", f"{removes} the harvest, which goes on too.", remedy=advice)
    elif (estimates.fit and estimates.fit.record.sees_change) or (
        estimates.evidence and estimates.evidence.is_from_years
    ):
        yield Remark(
            "removal-is-extra",
            f"{removes} whatever already happens. The counts show the growth that is left after any hunt, so if this "
            "is the usual harvest, it is taken twice.",
            remedy='Then give the past harvest as a table with kind = "harvest", and use `harvest` in the scenario.',
        )


def held_drivers(estimates: Estimates, asked: list[settings.Scenario], has_risk: bool) -> Output:
    for scenario in (one for one in asked if one.drivers):
        left_out = f"There are no results for scenario {quoted(scenario.name)}."
        if lacking := [quoted(name) for name in scenario.drivers if not estimates.can_hold(name)]:
            yield Remark(
                "no-futures", f"{left_out} It holds {listed(lacking)}, for which the futures have no estimate."
            )
        elif not (has_risk or scenario.harvest):
            yield Remark(
                "no-futures", left_out, remedy="Drivers act on simulated futures: add a [risk] section to the study."
            )
        else:
            yield from _beyond_record(estimates, scenario)


def _beyond_record(estimates: Estimates, scenario: settings.Scenario) -> Output:
    seen = {effect.covariate.driver.casefold(): effect for effect in estimates.effects if len(effect.values)}
    for name, value in scenario.drivers.items():
        effect = seen[name.casefold()]
        on_record = effect.covariate.rows["value"] if effect.is_among_sites else effect.values
        least, most = np.nanmin(on_record), np.nanmax(on_record)
        if not least - effect.scale <= value <= most + effect.scale:
            yield Remark(
                "driver-beyond-record",
                f"Scenario {quoted(scenario.name)} holds {quoted(name)} at {value:g}, but the years on record had "
                f"{least:.4g} to {most:.4g}. Its effect so far outside them is a guess.",
                remedy="Give the value itself, in the unit of its table, and not a change in it.",
            )


def scenarios_left_out(herd: Herd, plan: Plan, given: settings.Settings) -> Output:
    """A herd has no projection of a matrix. So a scenario shows only among the quotas, or in the risk."""
    if herd.classes.is_single and (
        names := [quoted(scenario.name) for scenario in given.scenarios if scenario.changes_rates]
    ):
        message = f"Known only by its totals, the herd has no rates to change, which leaves out {listed(names)}."
        yield Remark("no-futures", message)
    if herd.classes.is_single and given.density:
        yield Remark("no-futures", "Known only by its totals, the herd has no rates for density to act on.")
    if not given.risk and (
        names := [quoted(scenario.name) for scenario in plan.scenarios[1:] if not scenario.management.quota]
    ):
        message = f"A herd's scenarios are simulated, so there are no results for {listed(names)}."
        yield Remark("no-futures", message, remedy="Add a [risk] section to the study, or give each a `harvest`.")


def _ratios(comparison: Comparison) -> Noted:
    note = "The median over the same futures." if comparison.is_of_futures else "Of the projection at the pooled rates."
    ratios = {"size_ratio": comparison.size_ratio, "growth_ratio": comparison.growth_ratio}
    unknown = UNKNOWN, "The baseline ends with none, or there are no steps."
    return {name: (figures, note) if figures else unknown for name, figures in ratios.items()}


def _projection(plan: Plan, scenario: Scenario, projected: Projection) -> Output:
    model = plan.model
    name, management, steps = scenario.name, scenario.management, np.arange(plan.steps + 1)
    wanted = filled(management.survival, model.rates.survival) * management.survival_factor
    if capped := listed(texts(model.cycle.names)[management.rates(model.rates).survival < wanted]):
        message = f"Scenario {quoted(name)} would raise the survival of {capped} above 1, so it is capped."
        yield Remark("survival-capped", message)
    path = projected.path[:-1]
    totals, following = path.sum(axis=1), projected.path[1:].sum(axis=1)
    if np.isnan(totals[-1]):
        when = f"at step {np.isnan(totals).argmax()}; later steps are null."
        yield Remark("projection-overflow", f"Scenario {quoted(name)} passes any meaningful size {when}")
    key = {"scenario": name, "step": steps[:, None], "year": plan.years[:, None], "class_name": model.names}
    yield rows("projection", path.shape, **key, stage=model.stages, abundance=path, share=ratio(path, totals[:, None]))
    sizes = {
        "total": totals,
        "mature": path @ plan.mature,
        "geometric": projected.geometric,
        "logistic": projected.logistic,
    }
    yield rows(
        "totals", len(steps), scenario=name, step=steps, year=plan.years, growth=ratio(following, totals), **sizes
    )
    if management.depends_on_size and not scenario.is_real:
        message = f"Removals, additions and density act on a nominal {NOMINAL_START:,.0f}."
        yield Remark("start-unknown", message, remedy="Give the real number in `start`.")


def _equilibrium(model: MatrixModel, scenario: Scenario, run: LongRun) -> Output:
    yield Remark(
        "density-reference",
        "With density dependence, lambda and R0 describe the reference density only, "
        "not where the population is heading.",
    )
    if run.outcome == "settles":
        numbers, key = run.path[-1], {"scenario": scenario.name, "class_name": model.names, "stage": model.stages}
        yield rows("equilibrium", len(numbers), **key, abundance=numbers, share=numbers / numbers.sum())


def _long_run_metrics(run: LongRun) -> Noted:
    totals = run.path.sum(axis=1)
    values = {"equilibrium": {"settles": totals[-1], "dies out": 0.0}.get(run.outcome, math.nan)}
    if run.outcome == "cycles":
        values |= {"cycle_low": totals.min(), "cycle_high": totals.max()}
    return {name: ((value, math.nan, math.nan), run.outcome) for name, value in values.items()}
