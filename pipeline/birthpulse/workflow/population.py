"""One population, from its tallies to its rows: estimate, plan, look ahead, tabulate."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from birthpulse.aggregate.tallies import Tallies
from birthpulse.common.findings import InputError
from birthpulse.estimate.design import Design
from birthpulse.estimate.effects.comparison import Standing
from birthpulse.estimate.effects.results import counted_growth
from birthpulse.estimate.estimates import Estimates
from birthpulse.estimate.fit.posterior import Fit
from birthpulse.estimate.fit.series import leading_zeros
from birthpulse.estimate.population import estimate, estimate_for_forecast
from birthpulse.model.draws import Draws
from birthpulse.project.outlook import FORECAST_YEARS
from birthpulse.project.plan import Plan
from birthpulse.project.population import look_ahead, predict
from birthpulse.project.total import MOST_CARRIED, Member, Total, with_empty_years
from birthpulse.project.track_record import Hindcast, hindcast
from birthpulse.study.load import Study, years_per_unit
from birthpulse.tabulate.forecast import track_record
from birthpulse.tabulate.population import tabulate
from birthpulse.tabulate.rows import Block, Remark
from birthpulse.tabulate.trajectories import trajectories
from birthpulse.workflow.plans import plan_for
from birthpulse_schemas.outputs import NUMBERS


@dataclass(frozen=True, kw_only=True)
class Counted:
    """One population's tallies: of all the data, and as they stood in each year of its track record."""

    tallies: Tallies
    earlier: dict[int, Tallies] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Analysed:
    """The draws are handed back beside the rows, since a sum over populations cannot be had from their intervals."""

    output: list[Block | Remark]
    for_total: Total | None  # where the study asks for a total, and this population has real numbers
    standing: Standing | None  # where the study has drivers or actions


def analyse_population(
    counted: Counted, study: Study, quick: bool, warnings: Iterable[str], progress: Callable[[str], None]
) -> Analysed:
    """`quick` leaves out intervals and risk. `warnings` are the codes of those that reading and counting gave."""
    design = design_of(study, quick)
    estimates = estimate(counted.tallies, design, _as_a_bar("Fitting the sites", progress))
    plan = plan_for(estimates, study)
    outlook = look_ahead(estimates, replace(plan, risk=None, quota=None) if plan and quick else plan)
    output = list(tabulate(estimates, outlook, study, warnings))
    if study.settings.projection.hindcasts and not quick:
        made = _hindcasts(estimates.fit, counted.earlier, study, design, progress) if estimates.fit else ()
        output += track_record(list(made))
    standing = None
    if study.settings.has_covariates:
        standing = Standing(effects=estimates.effects, counts=counted_growth(estimates.fit) if estimates.fit else None)
    for_total = _for_total(estimates, plan, study) if study.settings.model.total else None
    return Analysed(output=output, for_total=for_total, standing=standing)


def _as_a_bar(doing: str, progress: Callable[[str], None], width: int = 20) -> Callable[[float], None]:
    return lambda share: progress(f"{doing} [{'#' * round(share * width):<{width}}]")


def _hindcasts(
    now: Fit, earlier: dict[int, Tallies], study: Study, design: Design, progress: Callable[[str], None]
) -> Iterator[Hindcast]:
    """Each is the forecast that a run on that year's tallies would have made."""
    for year, tallies in earlier.items():
        then = estimate_for_forecast(tallies, design, _as_a_bar(f"Fitting the sites as of {year}", progress))
        try:
            plan = plan_for(then, study) if study.settings.density else None  # the forecast needs nothing else of it
        except InputError:  # the study names a class that had not been seen by then
            continue
        forecast = predict(then, plan)
        if then.fit and forecast and (made := hindcast(now, year, then.fit, forecast)):
            yield made


def _for_total(estimates: Estimates, plan: Plan | None, study: Study) -> Total | None:
    """The forecast is made for longer than usual, in case other populations have later data."""
    fit = estimates.fit
    if fit is None or (leading := trajectories(fit, study.noun)[0]).unit not in NUMBERS:
        return None
    sizes, counts = leading.of(fit.draws), None
    if ahead := predict(estimates, plan, FORECAST_YEARS + MOST_CARRIED):
        sizes = np.hstack([sizes, leading.of(ahead.draws)[:, 1:]])
        if leading.survey and ahead.counts is not None:
            counts = Draws(years=ahead.draws.years[1:], numbers=ahead.counts[:, 1:, None])
    surveys, first = estimates.tallies.surveys, fit.years[0]
    zeros = np.array([year for year in leading_zeros(surveys) if year < first] if surveys else [], dtype=int)
    member = Member(
        name=estimates.tallies.population,
        class_name=leading.name,
        unit=leading.unit,
        years_with_evidence=np.append(zeros, fit.record.years_with_evidence),
        observed=dict.fromkeys(zeros, 0.0) | dict(zip(leading.years, leading.observed, strict=True)),
        latest=leading.figures[0, -1],
        has_interval=fit.has_interval,
        is_whole=fit.record.counts_individuals,
    )
    size = Draws(years=first + np.arange(sizes.shape[1]), numbers=sizes[..., None])
    return Total(members=[member], size=with_empty_years(size, zeros), count=counts)


def design_of(study: Study, quick: bool) -> Design:
    model, uncertainty, risk = study.settings.model, study.settings.uncertainty, study.settings.risk
    return Design(
        stages=study.stages,
        timing=study.timing,
        pooling=model.pooling,
        is_breeding_stated=bool(model.breeding),
        detection=model.detection,
        are_marked_a_sample=any(table.newcomers == "sample" for table in study.settings.tables),
        draws=0 if quick else uncertainty.draws,
        level=uncertainty.level,
        seed=uncertainty.seed,
        years_per_unit=years_per_unit(model.time_unit),
        has_harvest=study.settings.has_harvest,
        has_both_sexes=study.has_both_sexes,
        female_fraction=model.female_fraction,
        has_risk=risk is not None and not quick,
        generation_time=risk.generation_time if risk else None,
    )
