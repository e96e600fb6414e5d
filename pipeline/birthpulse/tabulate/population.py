"""All of one population's rows and remarks."""

from __future__ import annotations

from collections.abc import Generator, Iterable

import numpy as np

from birthpulse.common.findings import listed
from birthpulse.estimate.futures import Futures, scenario_growth
from birthpulse.estimate.joint.series import only_zeros
from birthpulse.estimate.population import Estimates
from birthpulse.model.matrix_model import MatrixModel
from birthpulse.project.deterministic import long_run, project
from birthpulse.project.plan import Plan
from birthpulse.project.stochastic import Simulation
from birthpulse.study.load import Study
from birthpulse.tabulate import (
    abundance,
    counts,
    life_table,
    matrix,
    projection,
    recapture,
    risk,
    summary,
    vital_rates,
    weak_rates,
    years,
)
from birthpulse.tabulate.mortality import mortality
from birthpulse.tabulate.objective import objective
from birthpulse.tabulate.rows import Block, Output, Remark, metric_rows
from birthpulse.tabulate.screening import assessment
from birthpulse.tabulate.status import status
from birthpulse.workflow.plans import make_plan, plan_for_counts
from birthpulse_schemas.codes import SEVERITY

Baseline = tuple[Futures | None, Simulation | None]
WithBaseline = Generator[Block | Remark, None, Baseline]  # rows, and at their end the futures behind them


def tabulate(found: Estimates, study: Study, with_risk: bool, earlier: Iterable[str]) -> Output:
    """`earlier` are the codes of the warnings that reading and counting gave for this population."""
    courses, warnings = abundance.courses(found.joint, study.noun) if found.joint else [], set(earlier)
    for item in _all_but_status(found, courses, study, with_risk):
        if isinstance(item, Remark) and (item.severity or SEVERITY[item.code]) == "warning":
            warnings.add(item.code)
        yield item
    yield status(found, courses, warnings - set(study.settings.model.confirmed), study.settings.model.time_unit)


def _all_but_status(found: Estimates, courses: list[abundance.Course], study: Study, with_risk: bool) -> Output:
    design, tallies, ages, evidence = found.design, found.tallies, found.ages, found.evidence
    for marks, fitted in found.fits:
        yield from recapture.missed(marks, fitted, design)
    if best := found.best_fit[1]:
        yield from (recapture.models(best), recapture.detection(best, design))
    if found.counts:
        yield counts.counts(found.counts)
    if tallies.causes:
        yield mortality(tallies.causes, design)
    obstacles: list[weak_rates.Obstacle] = []
    if ages:
        obstacles += weak_rates.age_obstacles(ages)
        if ages.step != 1 and not ages.rival_steps:
            effect = "so survival, lambda and the projection are for that step."
            yield Remark("read-as", f"Ages go in steps of {ages.step:g}, {effect}")
        if found.overruled is not None:
            yield life_table.closed_age(found.overruled, ages, design)
        if found.life:
            yield from life_table.life_table(found.life, ages, tallies)
    if evidence:
        obstacles += weak_rates.rate_obstacles(evidence, bool(design.stages.names))
        yield from weak_rates.weaknesses(evidence, tallies, study.settings.model.growth_rate)
        yield vital_rates.pooled_rates(evidence, found.model, design)
        yield vital_rates.yearly_rates(evidence, design)
    yield from (Remark(code, f"{reason} {advice}".strip()) for code, reason, advice in obstacles)
    if found.joint:
        yield from abundance.joint_fit(found, found.joint, courses, bool(study.settings.density))
    if tallies.surveys is not None and (years := only_zeros(tallies.surveys)):
        message = f"A series of counts holds nothing but 0 ({listed(years)}), so the trend cannot use it."
        yield Remark("read-as", message, "warning")
    baseline: Baseline = None, None
    if found.model:
        baseline = yield from _with_model(found, found.model, study, with_risk)
    else:
        yield from summary.summary(found, summary.without_model(" ".join(reason for _, reason, _ in obstacles)))
        if study.settings.risk and with_risk:
            baseline = yield from _from_counts_alone(found, study)
    yield from objective(found, courses, study, *baseline)


def _from_counts_alone(found: Estimates, study: Study) -> WithBaseline:
    given = study.settings
    if not (found.joint and found.trends):
        yield Remark(
            "no-futures", "There is no risk or screening: that takes a matrix, or counts in two or more years."
        )
        return None, None
    if given.risk and given.risk.counted:
        message = "There is no risk or screening, since with no matrix the stages in `counted` cannot be followed."
        yield Remark("no-futures", f"{message} Remove it, to hold all that were counted against the threshold.")
        return None, None
    if given.scenarios or given.density:
        yield Remark("no-futures", "Scenarios and density need a matrix, so only the baseline goes on from the counts.")
    plan = plan_for_counts(study, found.tallies.population, found.joint.dated.model)
    assert plan.risk is not None
    futures, baseline = Futures(found, found.joint.dated.model, plan, plan.risk), plan.scenarios[0]
    run = futures.simulate(baseline)
    yield from (*risk.basis(futures), *risk.against_status(futures, run), *risk.risk(futures, baseline, run))
    yield from assessment(futures, baseline, run)
    yield metric_rows("scenarios", risk.risk_metrics(futures, baseline, run), scenario=baseline.name)
    return futures, run


def _with_model(found: Estimates, model: MatrixModel, study: Study, with_risk: bool) -> WithBaseline:
    counted, year = None, None
    is_sample = any(table.newcomers == "sample" for table in study.settings.tables)
    is_counted = found.counts and not (is_sample and found.counts.sampling == "marked")
    if study.settings.projection.start is None and found.start and found.counts and is_counted:
        yield from counts.start_chosen(found.start, found.counts, found.best_fit[1] is not None, study.noun)
        counted, year = found.start.numbers, None if found.start.misfit else found.start.year
    plan = make_plan(study, found.tallies.population, model, counted, year)
    if found.evidence is None:
        yield vital_rates.given_rates(model)
    elif found.drawn:
        yield from weak_rates.interval_limits(found.evidence, found.tallies)
    metrics = summary.of_model(found, plan.scenarios[0].start)
    yield from matrix.matrix(model, plan.scenarios[0].start)
    yield from matrix.oddities(found, model)
    if not is_sample:
        yield from counts.against_records(found)
    yield from summary.summary(found, metrics)
    yield from years.yearly_matrices(found, model)
    return (yield from _scenarios(found, model, plan, metrics["lambda"][1], with_risk))


def _scenarios(
    found: Estimates, model: MatrixModel, plan: Plan, growth_note: str | None, with_risk: bool
) -> WithBaseline:
    is_assumed = found.evidence and found.evidence.is_static and not found.trends
    futures = Futures(found, model, plan, plan.risk) if plan.risk and with_risk and not is_assumed else None
    runs = futures.simulate_all() if futures else {}
    if futures:
        yield from (*risk.basis(futures), *risk.against_status(futures, runs["baseline"]))
    for scenario in sorted(plan.scenarios, key=lambda scenario: scenario.name):
        management, run = scenario.management, runs.get(scenario.name)
        growth, note = scenario_growth(found, model, management), None if management.changes_rates else growth_note
        if management.remove or management.add.any():
            note = "Lambda leaves out the animals removed or added."
        metrics = {"lambda": (growth, note)}
        yield from projection.projection(model, plan, scenario, growth[0])
        if management.density:
            rest = long_run(model.cycle, model.rates, management, scenario.start)
            metrics |= projection.long_run_metrics(rest)
            yield from projection.equilibrium(model, scenario, rest)
        if futures:
            metrics |= risk.risk_metrics(futures, scenario, run)
            yield from risk.risk(futures, scenario, run)
            yield from assessment(futures, scenario, run)
        if scenario is not plan.scenarios[0]:
            pair = (scenario, plan.scenarios[0])
            if run and (base := runs["baseline"]):
                ends = [np.array([own.kept[0][:, 0], own.kept[plan.steps][:, 0]]) for own in (run, base)]
            else:
                paths = (project(model.cycle, model.rates, own.management, own.start, plan.steps) for own in pair)
                ends = [path[[0, -1]].sum(axis=1, keepdims=True) for path in paths]
            metrics |= risk.ratios(ends[0], ends[1], plan.steps, found.design.level)
        yield metric_rows("scenarios", metrics, scenario=scenario.name)
    return futures, runs.get("baseline")
