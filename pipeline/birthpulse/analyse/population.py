"""The analysis of one population, from its tallies to its rows."""

from __future__ import annotations

from numpy.random import default_rng

from birthpulse import limits
from birthpulse.analyse import adequacy, annual, counts, evidence, fitted, life, matrix, metrics
from birthpulse.analyse.ages import find_ages, ladder
from birthpulse.analyse.case import Case
from birthpulse.analyse.lumping import lump_adults
from birthpulse.analyse.outlook import Outlook
from birthpulse.analyse.plans import Resolver, make_plans
from birthpulse.analyse.risk import RiskOutlook
from birthpulse.model.cycle import Rates
from birthpulse.model.draws import draw_pooled
from birthpulse.model.estimates import Evidence


def analyse(case: Case, with_risk: bool = True) -> None:
    tallies = case.tallies
    observed = counts.publish(case)
    counts.publish_trend(case, observed)
    counts.publish_detection(case)
    sources = {
        source for rate in ("survival", "fecundity", "count") for source in tallies.by_class(rate).pooled["source"]
    }
    model = None
    if tallies.cells is not None:
        model = fitted.from_cells(case, tallies.cells)
        if sources - {"census", "totals"}:
            case.say(
                "matrix-given",
                "The given matrix is the model, so the rates in this population's other tables are not used.",
            )
        matrix.publish_rates(case, None, model)
    elif sources != {"totals"}:
        model = _fit(case)
    if model:
        _analyse_model(case, model, observed, with_risk)
    case.add_metrics("summary", "basis", case.summary)


def fewer_draws(case: Case) -> int:
    """Yearly growth, and a life table beside a lumped model, take a quarter of the draws: each costs many models."""
    return min(case.draws, max(case.draws // 4, 500))


def _fit(case: Case) -> fitted.Fitted | None:
    known: Evidence | None
    known, reason = _by_age(case) if case.study.stages.by_age else (evidence.by_stage(case), None)
    model = None
    if known:
        reason = adequacy.why_no_matrix(case, known)
        adequacy.remark(case, known)
        model = None if reason else fitted.from_evidence(known)
        matrix.publish_rates(case, known, model)
        annual.publish_rates(case, known)
    if reason:
        metrics.leave_null(case, "model", metrics.LIFE_METRICS + metrics.MATRIX_METRICS, reason)
    return model


def _by_age(case: Case) -> tuple[Evidence | None, str | None]:
    ages, is_lumped = find_ages(case), bool(case.study.stages.names)
    if not len(ages.alive):
        return None, ages.unfit
    by_age = evidence.by_age(case, ages)
    table = life.publish(case, ages, by_age)
    ends_at_adults = by_age.cycle.is_open and ages.alive[-1] == case.study.stages.lumped_from
    is_the_model = (ends_at_adults or not is_lumped) and not ages.unfit and case.study.timing in ("post", "pre")
    if table and case.draws and not is_the_model:
        life.add_intervals(case, by_age, table, case.draws if ages.unfit else fewer_draws(case))
    if ages.unfit:
        return None, ages.unfit
    if is_lumped:
        return lump_adults(case, ages, by_age, metrics.estimate(case, "life_table", "lambda")), None
    ladder(ages.alive[-1], ages.step, case)  # refuses too many classes
    return by_age, None


def _draw(case: Case, model: fitted.Fitted) -> tuple[Rates | None, str | None]:
    if model.evidence is None:
        return None, "No interval: a given matrix has no sample sizes."
    if not case.draws or (reason := adequacy.why_no_intervals(model.evidence)):
        return None, reason if case.draws else None
    if case.draws > (most := limits.SIMULATED_CELLS // model.cycle.size ** (1 if model.rates.moves is None else 2)):
        case.refuse(("uncertainty", "draws"), f"is past the limit for a model of this size; use at most {most:,}.")
        return None, None
    adequacy.remark_on_intervals(case, model.evidence)
    return draw_pooled(model.evidence, model.slopes, case.draws, default_rng(case.seed(1))), None


def _analyse_model(case: Case, model: fitted.Fitted, observed: counts.Counts | None, with_risk: bool) -> None:
    settings, resolver = case.study.settings, Resolver(case, model)
    counted = counts.latest(case, observed, model) if settings.projection.start is None else None
    plans = make_plans(resolver, counted)
    outlook = Outlook(case, model, resolver)
    is_static = model.evidence is not None and adequacy.is_static(model.evidence)
    risk = RiskOutlook(outlook, settings.risk) if settings.risk and not is_static else None
    drawn, no_interval = _draw(case, model)
    if case.findings.error_count:
        return
    matrix.publish_matrix(case, model, plans[0].start)
    matrix.publish_metrics(case, model, plans[0].start, drawn, no_interval)
    if model.cycle.ages is not None and case.study.stages.names and not metrics.agree(case):
        matrix.compare_with_life_table(case, model)
    if model.cycle.timing in ("post", "pre"):
        metrics.share_intervals(case)
    few = drawn.map(lambda rate: rate[: fewer_draws(case)]) if drawn else None
    annual.publish_matrices(case, model, counts.observed_growth(case, observed, model.cycle.step), few)
    for plan in sorted(plans, key=lambda plan: plan.name):
        outlook.publish(plan, drawn)
        if risk and with_risk:
            risk.publish(plan)
    case.add_metrics("scenarios", "scenario", outlook.metrics)
