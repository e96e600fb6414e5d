"""All of one population's rows and remarks."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from birthpulse.common.findings import listed
from birthpulse.common.printing import sentences
from birthpulse.estimate.estimates import Estimates
from birthpulse.estimate.joint.series import only_zeros
from birthpulse.model.arrays import Array
from birthpulse.model.matrix_model import MatrixModel
from birthpulse.project.outlook import Outlook
from birthpulse.project.plan import Plan
from birthpulse.study.load import Study
from birthpulse.tabulate import counts, life_table, matrix, recapture, summary, vital_rates, weak_rates, years
from birthpulse.tabulate.abundance import abundance, trend_rows
from birthpulse.tabulate.course import Course
from birthpulse.tabulate.courses import courses
from birthpulse.tabulate.fit_warnings import fit_warnings
from birthpulse.tabulate.head_count import against_head_count
from birthpulse.tabulate.herd import herd_rows
from birthpulse.tabulate.herd_warnings import harvest_not_given, herd_warnings
from birthpulse.tabulate.mortality import mortality
from birthpulse.tabulate.objective import objective
from birthpulse.tabulate.predictions import forecast_warnings, predictions
from birthpulse.tabulate.quota import quota_rows
from birthpulse.tabulate.risk import recent_years
from birthpulse.tabulate.rows import Output, Remark
from birthpulse.tabulate.scenarios import held_drivers, scenarios, scenarios_left_out
from birthpulse.tabulate.sites import site_rows, site_warnings
from birthpulse.tabulate.status import status
from birthpulse_schemas.codes import SEVERITY

_OF_THE_MATRIX_ALONE = {
    *("rate-missing", "no-fecundity", "static-table", "survival-above-one", "shared-survival", "interval-method"),
    *("oldest-age-closed", "lumping-shifts-growth", "step-mismatch", "uneven-ages"),
}


def tabulate(found: Estimates, outlook: Outlook, study: Study, earlier: Iterable[str]) -> Output:
    """`earlier` are the codes of the warnings that reading and counting gave for this population."""
    every, warnings = courses(found.joint, study.noun) if found.joint else [], set(earlier)
    for item in _all_but_status(found, outlook, every, study):
        if isinstance(item, Remark) and (item.severity or SEVERITY[item.code]) == "warning":
            warnings.add(item.code)
        yield item
    warnings -= set(study.settings.model.confirmed)
    yield status(found, every, warnings, study.settings.model.time_unit, study.settings.report.noun)
    if found.herd and not every[0].is_empty_over(0):
        aim = study.settings.report.objective_of(found.tallies.population)
        yield from quota_rows(found.herd, outlook.quotas, aim, warnings)


def _all_but_status(found: Estimates, outlook: Outlook, every: list[Course], study: Study) -> Output:
    for item in _rates_and_matrix(found, outlook, study):
        # A herd's numbers and futures do not rest on the matrix, so whatever that lacks is no cause for a warning.
        if found.herd and isinstance(item, Remark) and item.code in _OF_THE_MATRIX_ALONE:
            item = replace(item, severity="note")
        yield item
    yield from _numbers(found, outlook, every, study)
    if found.herd:
        yield from herd_rows(found.herd, outlook.forecast)
        yield from herd_warnings(found, found.herd)
    else:
        yield from against_head_count(found, study)
    if study.settings.has_harvest and not (found.herd and found.herd.record.is_hunted):
        yield harvest_not_given()
    yield from _futures(found, outlook, study)


def _rates_and_matrix(found: Estimates, outlook: Outlook, study: Study) -> Output:
    obstacles = list(weak_rates.obstacles(found))
    yield from _evidence(found, study)
    for code, reason, advice in obstacles:
        yield Remark(code, sentences(reason, "The herd's numbers do not need one." if found.herd else advice))
    if found.model:
        yield from _with_matrix(found, found.model, outlook.plan, study)
    else:
        yield from summary.summary(found, summary.without_model(" ".join(reason for _, reason, _ in obstacles)))


def _evidence(found: Estimates, study: Study) -> Output:
    design, tallies, ages, evidence = found.design, found.tallies, found.ages, found.evidence
    for marks, fitted in found.recaptures:
        yield from recapture.recapture_warnings(marks, fitted, design)
    if found.unknown_detection:
        yield recapture.unknown_detection(found.unknown_detection)
    if best := found.best_recapture[1]:
        yield recapture.models(best)
        if best.data.has_resightings:
            yield recapture.detection(best, design)
    if found.counts:
        yield counts.counts(found.counts)
    if tallies.causes:
        yield mortality(tallies.causes, design)
    if ages:
        if ages.step != 1 and not ages.rival_steps:
            effect = "so survival, lambda and the projection are for that step."
            yield Remark("read-as", f"Ages go in steps of {ages.step:g}, {effect}")
        if found.overruled is not None:
            yield life_table.closed_age(found.overruled, ages, design)
        if found.life:
            yield from life_table.life_table(found.life, ages, tallies)
    if evidence:
        yield from weak_rates.weaknesses(evidence, tallies, study.settings.model.growth_rate)
        yield vital_rates.pooled_rates(evidence, found.model, design)
        yield vital_rates.yearly_rates(evidence, design)


def _numbers(found: Estimates, outlook: Outlook, every: list[Course], study: Study) -> Output:
    if joint := found.joint:
        yield abundance(every, found.sites)
        yield from trend_rows(found.trends, every[0])
        yield from fit_warnings(found, joint, every[0], has_density=bool(study.settings.density))
        if found.sites:
            yield from site_rows(found.sites)
            yield from site_warnings(found.sites, found.headline)
        if outlook.forecast:
            yield from predictions(joint, outlook.forecast, every)
            yield from forecast_warnings(found, outlook.forecast, has_density=bool(study.settings.density))
        yield from recent_years(found)
    if found.tallies.surveys is not None and (empty := only_zeros(found.tallies.surveys)):
        message = f"A series of counts holds nothing but 0 ({listed(empty)}), so the trend cannot use it."
        yield Remark("read-as", message, "warning")
    if aim := study.settings.report.objective_of(found.tallies.population):
        yield from objective(aim, joint, outlook.forecast, every)


def _with_matrix(found: Estimates, model: MatrixModel, plan: Plan | None, study: Study) -> Output:
    start = _start_of_matrix(model, plan)
    if found.start and found.counts and plan and plan.model is model and not plan.is_start_given:
        yield from counts.start_chosen(found.start, found.counts, found.best_recapture[1] is not None, study.noun)
    if found.evidence is None:
        yield vital_rates.given_rates(model)
    elif found.drawn:
        yield from weak_rates.interval_limits(found.evidence, found.tallies)
    yield from matrix.matrix(model, start)
    yield from matrix.oddities(found, model)
    yield from summary.summary(found, summary.of_model(found, start))
    yield from years.yearly_matrices(found, model)


def _start_of_matrix(model: MatrixModel, plan: Plan | None) -> Array:
    """A herd's futures come from its fit, so the matrix of its females is not projected, and has no start."""
    return plan.scenarios[0].start if plan and plan.model is model else np.full(model.cycle.size, np.nan)


def _futures(found: Estimates, outlook: Outlook, study: Study) -> Output:
    plan, given = outlook.plan, study.settings
    asked = [own for own in given.scenarios if own.applies_to(found.tallies.population)]
    yield from held_drivers(found, asked, has_risk=given.risk is not None)
    given = given.model_copy(update={"scenarios": asked})
    if plan and plan.model is found.model:
        yield from scenarios(found, outlook, plan, summary.of_model(found, plan.scenarios[0].start)["lambda"][1])
        return
    if given.risk and not found.trends:
        message = "There is no risk or screening: that takes a matrix, or counts in two or more years."
        yield Remark("no-futures", message)
    elif given.risk and not (plan and plan.risk):
        message = "There is no risk or screening, since with no matrix the stages in `counted` cannot be followed."
        yield Remark("no-futures", f"{message} Remove it, to hold all that were counted against the threshold.")
    elif (
        given.risk and not found.herd and (given.density or any(own.changes_rates or not own.drivers for own in asked))
    ):
        message = "Scenarios and density need a matrix, so only the baseline goes on from the counts."
        message += " So do scenarios that hold a driver, and change no rate." if found.effects else ""
        yield Remark("no-futures", message)
    if plan and found.herd:
        yield from scenarios_left_out(found.herd, plan, given)
    if plan and plan.risk:
        yield from scenarios(found, outlook, plan, growth_note=None)
