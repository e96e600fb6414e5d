"""The deterministic projection of a scenario, and where density dependence leads."""

from __future__ import annotations

import math

import numpy as np

from birthpulse.common.findings import listed, quoted
from birthpulse.model.arrays import filled, ratio
from birthpulse.model.matrix_model import MatrixModel
from birthpulse.project.outlook import LongRun, Projection
from birthpulse.project.plan import NOMINAL_START, Plan, Scenario
from birthpulse.tabulate.rows import Noted, Output, Remark, rows, texts


def projection(plan: Plan, scenario: Scenario, projected: Projection) -> Output:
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
        yield Remark("start-unknown", f"{message} Give the real number in `start`.")


def equilibrium(model: MatrixModel, scenario: Scenario, run: LongRun) -> Output:
    yield Remark(
        "density-reference",
        "With density dependence, lambda and R0 describe the reference density only, "
        "not where the population is heading.",
    )
    if run.outcome == "settles":
        numbers, key = run.path[-1], {"scenario": scenario.name, "class_name": model.names, "stage": model.stages}
        yield rows("equilibrium", len(numbers), **key, abundance=numbers, share=numbers / numbers.sum())


def long_run_metrics(run: LongRun) -> Noted:
    totals = run.path.sum(axis=1)
    values = {"equilibrium": {"settles": totals[-1], "dies out": 0.0}.get(run.outcome, math.nan)}
    if run.outcome == "cycles":
        values |= {"cycle_low": totals.min(), "cycle_high": totals.max()}
    return {name: ((value, math.nan, math.nan), run.outcome) for name, value in values.items()}
