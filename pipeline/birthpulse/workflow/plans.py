"""What to project for one population: its start, its scenarios, its risk and its quota."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from birthpulse.common.findings import InputError
from birthpulse.estimate.estimates import Estimates
from birthpulse.estimate.fit.posterior import Fit
from birthpulse.model.arrays import Array
from birthpulse.model.matrix_model import MatrixModel
from birthpulse.project.plan import NOMINAL_START, Plan, QuotaPlan, Scenario
from birthpulse.study import settings
from birthpulse.study.load import Study, years_per_unit
from birthpulse.workflow.resolver import Resolver
from birthpulse_schemas.outputs import TOTAL


def plan_for(estimates: Estimates, study: Study) -> Plan | None:
    """None where there is no matrix, and no risk can be had from the counts alone."""
    risk = study.settings.risk
    if estimates.herd_fit:
        return _plan_for_herd(study, estimates, estimates.herd_fit) if estimates.herd_fit.record.shows_growth else None
    if estimates.model:
        start = estimates.start if study.settings.projection.start is None else None
        if start is None or start.numbers is None:
            return _make_plan(study, estimates, estimates.model, None, None)
        return _make_plan(study, estimates, estimates.model, start.numbers, start.year)
    if risk and not risk.counted and estimates.fit and estimates.trends:
        return _make_plan(_for_one_class(study, is_herd=False), estimates, estimates.fit.model, None, None)
    return None


def _plan_for_herd(study: Study, estimates: Estimates, fit: Fit) -> Plan:
    record, given, population = fit.record, study.settings, estimates.tallies.population
    if record.herd.classes.is_single:
        study = _for_one_class(study, is_herd=True)
    start = None if record.anchor is None else np.median(fit.draws.numbers[:, -1], axis=0)
    plan = _make_plan(study, estimates, fit.model, start, int(fit.years[-1]))
    if not record.is_hunted or start is None:
        return plan
    quota, objective = given.quota or settings.Quota(), given.report.objective_of(population)
    total = None if objective is None else objective[0] if np.isinf(objective[1]) else sum(objective) / 2
    ratio = quota.ratio_of(population)
    return replace(
        plan, quota=QuotaPlan(years=quota.years_of(population), total=total, males_per_female=ratio and ratio / 100)
    )


def _make_plan(study: Study, estimates: Estimates, model: MatrixModel, counted: Array | None, year: int | None) -> Plan:
    """`counted` is the start that the counts give, in `year`."""
    given, projection, population = study.settings, study.settings.projection, estimates.tallies.population
    resolver = Resolver(study, population, model, estimates.herd_fit)
    start = counted if counted is not None else model.split(NOMINAL_START, np.ones(model.cycle.size, dtype=bool))
    if projection.start is not None:
        start = resolver.numbers(projection.start, ("projection", "start"))
    is_real = counted is not None or projection.start is not None
    density = tuple(resolver.density(rule, ("density", number)) for number, rule in enumerate(given.density))
    scenarios = []
    for number, scenario in enumerate([settings.Scenario(name="baseline"), *given.scenarios], -1):
        if not (scenario.applies_to(population) and _can_be_run(scenario, estimates, given)):
            continue
        management = resolver.management(scenario, density, ("scenarios", number))
        its_start = (
            start if scenario.start is None else resolver.numbers(scenario.start, ("scenarios", number, "start"))
        )
        has_own = scenario.start is not None
        scenarios.append(
            Scenario(
                name=scenario.name,
                management=management,
                start=its_start,
                is_real=is_real or has_own,
                has_own_start=has_own,
            )
        )
    mature = resolver.mature()
    risk = resolver.risk(given.risk) if given.risk else None
    if resolver.faults:
        raise InputError(resolver.faults)
    step_years = years_per_unit(given.model.time_unit) * model.cycle.step
    return Plan(
        model=model,
        scenarios=scenarios,
        steps=projection.steps,
        first_year=year,
        step_years=step_years,
        mature=mature,
        carrying_capacity=projection.carrying_capacity,
        risk=risk,
        is_start_given=projection.start is not None,
    )


def _can_be_run(scenario: settings.Scenario, estimates: Estimates, given: settings.Settings) -> bool:
    """A harvest needs one to replace. A driver needs an effect, and futures that go on from the fit."""
    if scenario.harvest and not estimates.is_hunted:
        return False
    if scenario.drivers and not (given.risk or scenario.harvest):
        return False
    return all(estimates.can_hold(name) for name in scenario.drivers)


def _for_one_class(study: Study, is_herd: bool) -> Study:
    """There are no classes for rates or density to act on, and a step is a year. Numbers by class are added up."""
    given = study.settings

    def in_all(numbers: settings.Start | None) -> dict[str, float] | None:
        return None if numbers is None else {TOTAL: sum(numbers.values() if isinstance(numbers, dict) else numbers)}

    scenarios = [
        scenario.model_copy(
            update={key: in_all(getattr(scenario, key)) for key in ("remove", "add", "start") if getattr(scenario, key)}
        )
        for scenario in given.scenarios
        if (is_herd or scenario.drivers) and not scenario.changes_rates
    ]
    bare = settings.Settings(
        tables=given.tables,
        projection=given.projection.model_copy(update={"start": in_all(given.projection.start)}),
        risk=None if given.risk is None or given.risk.counted else given.risk,
        scenarios=scenarios,
    )
    return replace(study, settings=bare)
