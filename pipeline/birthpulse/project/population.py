"""From one population's estimates and plan to its outlook: the forecast, each scenario, and the quota."""

from __future__ import annotations

from birthpulse.estimate.design import Stream
from birthpulse.estimate.estimates import Estimates
from birthpulse.project import outset
from birthpulse.project.deterministic import long_run, project, reference_curves
from birthpulse.project.forecast import Chance, forecast
from birthpulse.project.long_run_growth import scenario_growth
from birthpulse.project.outlook import (
    FORECAST_YEARS,
    Forecast,
    Outcome,
    Outlook,
    Projection,
    Risk,
)
from birthpulse.project.plan import Plan, Scenario
from birthpulse.project.quota import quota_options
from birthpulse.project.risk import assess_risk


def look_ahead(estimates: Estimates, plan: Plan | None) -> Outlook:
    predicted = predict(estimates, plan)
    if plan is None:
        return Outlook(plan=None, forecast=predicted, risk_basis=None, outcomes=[])
    basis = None
    risks: list[Risk] | list[None] = [None for _ in plan.scenarios]
    # Such a lambda only repeats what it assumed, so no risk can rest on that alone.
    is_assumed = estimates.evidence and estimates.evidence.is_assumed and not estimates.trends
    if plan.risk and not is_assumed:
        basis, risks = assess_risk(estimates, plan, plan.risk)
    outcomes = [
        Outcome(scenario=scenario, projection=_projection(estimates, plan, scenario), risk=risk)
        for scenario, risk in zip(plan.scenarios, risks, strict=True)
    ]
    quotas = quota_options(estimates, estimates.herd_fit, plan, plan.quota) if estimates.herd_fit and plan.quota else []
    return Outlook(plan=plan, forecast=predicted, risk_basis=basis, outcomes=outcomes, quotas=quotas)


def predict(estimates: Estimates, plan: Plan | None, years: int = FORECAST_YEARS) -> Forecast | None:
    """None where nothing shows how the numbers change. Density acts only where they are real numbers."""
    fit, design = estimates.fit, estimates.design
    if fit is None or not fit.record.shows_growth:
        return None
    record = fit.record
    baseline = plan.scenarios[0].management if plan and record.anchor is not None and record.has_matrix else None
    posterior, survey = outset.for_forecast(estimates, fit, baseline)
    draws = forecast(posterior, baseline, years, Chance.from_stream(design.rng(Stream.FORECAST)))
    counts = survey.observe(draws, design.rng(Stream.NEXT_COUNTS)) if survey else None
    return Forecast(draws=draws, counts=counts, has_density=bool(baseline and baseline.density))


def _projection(estimates: Estimates, plan: Plan, scenario: Scenario) -> Projection | None:
    """That of the matrix at its pooled rates, which know nothing of drivers."""
    model, management = plan.model, scenario.management
    if model is not estimates.model or management.drivers:
        return None
    growth = scenario_growth(estimates, model, management)
    geometric, logistic = reference_curves(scenario.start.sum(), growth[0], plan.carrying_capacity, plan.steps)
    return Projection(
        growth=growth,
        path=project(model.cycle, model.rates, management, scenario.start, plan.steps + 1),
        geometric=geometric,
        logistic=logistic,
        long_run=long_run(model.cycle, model.rates, management, scenario.start) if management.density else None,
    )
