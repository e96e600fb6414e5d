"""All of one population's rows and remarks."""

from __future__ import annotations

from birthpulse.estimate.futures import Futures, scenario_growth
from birthpulse.estimate.population import Estimates
from birthpulse.model.matrix_model import MatrixModel
from birthpulse.project.deterministic import long_run
from birthpulse.project.plan import Plan
from birthpulse.study.load import Study
from birthpulse.study.plans import make_plan
from birthpulse.tabulate import (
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
from birthpulse.tabulate.rows import Output, Remark, metric_rows


def tabulate(found: Estimates, study: Study, with_risk: bool) -> Output:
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
    if found.model:
        yield from _with_model(found, found.model, study, with_risk)
    else:
        yield from summary.summary(found, summary.without_model(" ".join(reason for _, reason, _ in obstacles)))


def _with_model(found: Estimates, model: MatrixModel, study: Study, with_risk: bool) -> Output:
    counted, year = None, None
    if study.settings.projection.start is None and found.start and found.counts:
        yield from counts.start_chosen(found.start, found.counts, found.best_fit[1] is not None)
        counted, year = found.start.numbers, None if found.start.misfit else found.start.year
    plan = make_plan(study, found.tallies.population, model, counted, year)
    if found.evidence is None:
        yield vital_rates.given_rates(model)
    elif found.drawn:
        yield from weak_rates.interval_limits(found.evidence, found.tallies)
    metrics = summary.of_model(found, plan.scenarios[0].start)
    yield from matrix.matrix(model, plan.scenarios[0].start)
    yield from matrix.oddities(found, model)
    yield from summary.summary(found, metrics)
    yield from years.yearly_matrices(found, model)
    yield from _scenarios(found, model, plan, metrics["lambda"][1], with_risk)


def _scenarios(found: Estimates, model: MatrixModel, plan: Plan, growth_note: str | None, with_risk: bool) -> Output:
    is_static = found.evidence is not None and found.evidence.is_static
    if futures := Futures(found, model, plan, plan.risk) if plan.risk and not is_static else None:
        yield from risk.sources_left_out(futures)
    for scenario in sorted(plan.scenarios, key=lambda scenario: scenario.name):
        management = scenario.management
        growth, note = scenario_growth(found, model, management), None if management.changes_rates else growth_note
        if management.remove or management.add.any():
            note = "Lambda leaves out the animals removed or added."
        metrics = {"lambda": (growth, note)}
        yield from projection.projection(model, plan, scenario, growth[0])
        if management.density:
            rest = long_run(model.cycle, model.rates, management, scenario.start)
            metrics |= projection.long_run_metrics(rest)
            yield from projection.equilibrium(model, scenario, rest)
        if futures and with_risk:
            run = futures.simulate(scenario) if scenario.is_real else None
            metrics |= risk.risk_metrics(futures, scenario, run)
            yield from risk.risk(plan, scenario, run)
            yield from risk.assessment(futures, scenario, run)
        yield metric_rows("scenarios", metrics, scenario=scenario.name)
