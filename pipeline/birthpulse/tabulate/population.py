"""All of one population's rows and remarks."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from birthpulse.common.findings import listed
from birthpulse.estimate.estimates import Estimates
from birthpulse.estimate.fit.series import only_zeros
from birthpulse.model.arrays import Array
from birthpulse.model.matrix_model import MatrixModel
from birthpulse.project.outlook import Outlook
from birthpulse.project.plan import Plan
from birthpulse.study.load import Study
from birthpulse.tabulate import demography, recapture, vital_rates
from birthpulse.tabulate.abundance import abundance, counts, start_chosen, trend_rows
from birthpulse.tabulate.diagnostics import fit_warnings
from birthpulse.tabulate.forecast import forecast_warnings, objective, predictions
from birthpulse.tabulate.herd import harvest_not_given, herd_rows, herd_warnings
from birthpulse.tabulate.quota import quota_rows
from birthpulse.tabulate.risk import recent_years
from birthpulse.tabulate.rows import Output, Remark
from birthpulse.tabulate.scenarios import held_drivers, scenarios, scenarios_left_out
from birthpulse.tabulate.sites import site_rows, site_warnings
from birthpulse.tabulate.status import status
from birthpulse.tabulate.trajectories import Trajectory, trajectories
from birthpulse.tabulate.vital_rates import against_head_count, mortality
from birthpulse_schemas.codes import SEVERITY

_OF_THE_MATRIX_ALONE = {
    *("rate-missing", "no-fecundity", "static-table", "survival-above-one", "shared-survival", "interval-method"),
    *("oldest-age-closed", "lumping-shifts-growth", "step-mismatch", "uneven-ages"),
}


def tabulate(estimates: Estimates, outlook: Outlook, study: Study, earlier: Iterable[str]) -> Output:
    """`earlier` are the codes of the warnings that reading and counting gave for this population."""
    every, warnings = trajectories(estimates.fit, study.noun) if estimates.fit else [], set(earlier)
    for item in _all_but_status(estimates, outlook, every, study):
        if isinstance(item, Remark) and (item.severity or SEVERITY[item.code]) == "warning":
            warnings.add(item.code)
        yield item
    warnings -= set(study.settings.model.confirmed)
    yield status(estimates, every, warnings, study.settings.model.time_unit, study.settings.report.noun)
    if estimates.herd_fit and not every[0].is_empty_over(0):
        aim = study.settings.report.objective_of(estimates.tallies.population)
        yield from quota_rows(estimates.herd_fit, outlook.quotas, aim, warnings)


def _all_but_status(estimates: Estimates, outlook: Outlook, every: list[Trajectory], study: Study) -> Output:
    for item in _rates_and_matrix(estimates, outlook, study):
        # A herd's numbers and futures do not rest on the matrix, so whatever that lacks is no cause for a warning.
        if estimates.herd_fit and isinstance(item, Remark) and item.code in _OF_THE_MATRIX_ALONE:
            item = replace(item, severity="note")
        yield item
    yield from _numbers(estimates, outlook, every, study)
    if estimates.herd_fit:
        yield from herd_rows(estimates.herd_fit, outlook.forecast)
        yield from herd_warnings(estimates, estimates.herd_fit)
    else:
        yield from against_head_count(estimates, study)
    if study.settings.has_harvest and not estimates.is_hunted:
        yield harvest_not_given()
    yield from _futures(estimates, outlook, study)


def _rates_and_matrix(estimates: Estimates, outlook: Outlook, study: Study) -> Output:
    obstacles = list(vital_rates.obstacles(estimates))
    yield from evidence_rows(estimates, study)
    for code, reason, advice in obstacles:
        if estimates.herd_fit:
            yield Remark(code, f"{reason} The herd's numbers do not need one.")
        else:
            yield Remark(code, reason, remedy=advice or "")
    if estimates.model:
        yield from _with_matrix(estimates, estimates.model, outlook.plan, study)
    else:
        yield from demography.summary(
            estimates, demography.without_model(" ".join(reason for _, reason, _ in obstacles))
        )


def evidence_rows(estimates: Estimates, study: Study) -> Output:
    design, tallies, ages, evidence = estimates.design, estimates.tallies, estimates.ages, estimates.evidence
    for marks, fitted in estimates.recaptures:
        yield from recapture.recapture_warnings(marks, fitted, design)
    if estimates.unknown_detection:
        yield recapture.unknown_detection(estimates.unknown_detection)
    if best := estimates.best_recapture[1]:
        yield recapture.models(best)
        if best.data.has_resightings:
            yield recapture.detection(best, design)
    if estimates.counts:
        yield counts(estimates.counts)
    if tallies.causes:
        yield mortality(tallies.causes, design)
    if ages:
        if ages.step != 1 and not ages.rival_steps:
            effect = "so survival, lambda and the projection are for that step."
            remedy = 'If a survival given is for one year, set survival_per = "year" under [[tables]].'
            is_unsaid = "rates" in tallies.sources() and not any(table.survival_per for table in study.settings.tables)
            yield Remark("read-as", f"Ages go in steps of {ages.step:g}, {effect}", remedy=remedy if is_unsaid else "")
        if estimates.oldest_age:
            yield demography.oldest_age(estimates.oldest_age, ages, evidence, design)
        if estimates.life:
            yield from demography.life_table(estimates.life, ages, tallies)
    if evidence:
        yield from vital_rates.weaknesses(evidence, tallies, study.settings.model.growth_rate)
        yield vital_rates.pooled_rates(evidence, estimates.model, design)
        yield vital_rates.yearly_rates(evidence, design)


def _numbers(estimates: Estimates, outlook: Outlook, every: list[Trajectory], study: Study) -> Output:
    if fit := estimates.fit:
        yield abundance(every, estimates.sites)
        yield from trend_rows(estimates.trends, every[0])
        yield from fit_warnings(estimates, fit, every[0], has_density=bool(study.settings.density))
        if estimates.sites:
            yield from site_rows(estimates.sites)
            yield from site_warnings(estimates.sites, estimates.headline)
        if outlook.forecast:
            yield from predictions(fit, outlook.forecast, every)
            yield from forecast_warnings(estimates, outlook.forecast, has_density=bool(study.settings.density))
        yield from recent_years(estimates)
    if estimates.tallies.surveys is not None and (empty := only_zeros(estimates.tallies.surveys)):
        message = f"A series of counts holds nothing but 0 ({listed(empty)}), so the trend cannot use it."
        yield Remark("read-as", message, "warning")
    if aim := study.settings.report.objective_of(estimates.tallies.population):
        yield from objective(aim, fit, outlook.forecast, every)


def _with_matrix(estimates: Estimates, model: MatrixModel, plan: Plan | None, study: Study) -> Output:
    start = _start_of_matrix(model, plan)
    if estimates.start and estimates.counts and plan and plan.model is model and not plan.is_start_given:
        yield from start_chosen(estimates.start, estimates.counts, estimates.best_recapture[1] is not None, study.noun)
    if estimates.evidence is None:
        yield vital_rates.given_rates(model)
    elif estimates.drawn:
        yield from vital_rates.interval_limits(estimates.evidence, estimates.tallies)
    yield from demography.matrix(model, start)
    yield from demography.oddities(estimates, model)
    yield from demography.summary(estimates, demography.of_model(estimates, start))
    yield from demography.yearly_matrices(estimates, model)


def _start_of_matrix(model: MatrixModel, plan: Plan | None) -> Array:
    """A herd's futures come from its fit, so the matrix of its females is not projected, and has no start."""
    return plan.scenarios[0].start if plan and plan.model is model else np.full(model.cycle.size, np.nan)


def _futures(estimates: Estimates, outlook: Outlook, study: Study) -> Output:
    plan, given = outlook.plan, study.settings
    asked = [scenario for scenario in given.scenarios if scenario.applies_to(estimates.tallies.population)]
    yield from held_drivers(estimates, asked, has_risk=given.risk is not None)
    given = given.model_copy(update={"scenarios": asked})
    if plan and plan.model is estimates.model:
        yield from scenarios(
            estimates, outlook, plan, demography.of_model(estimates, plan.scenarios[0].start)["lambda"][1]
        )
        return
    if given.risk and not estimates.trends:
        message = "There is no risk or screening: that takes a matrix, or counts in two or more years."
        yield Remark("no-futures", message)
    elif given.risk and not (plan and plan.risk):
        message = "There is no risk or screening, since with no matrix the stages in `counted` cannot be followed."
        yield Remark("no-futures", message, remedy="Remove it, to hold all that were counted against the threshold.")
    elif (
        given.risk
        and not estimates.herd_fit
        and (given.density or any(scenario.changes_rates or not scenario.drivers for scenario in asked))
    ):
        message = "Scenarios and density need a matrix, so only the baseline goes on from the counts."
        message += " So do scenarios that hold a driver, and change no rate." if estimates.effects else ""
        yield Remark("no-futures", message)
    if plan and estimates.herd_fit:
        yield from scenarios_left_out(estimates.herd_fit.herd, plan, given)
    if plan and plan.risk:
        yield from scenarios(estimates, outlook, plan, growth_note=None)
