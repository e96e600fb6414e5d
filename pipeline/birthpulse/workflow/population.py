"""One population, from its tallies to its rows: estimate, plan, look ahead, tabulate."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

from birthpulse.aggregate.tallies import Tallies
from birthpulse.common.findings import InputError
from birthpulse.estimate.design import Design
from birthpulse.estimate.joint.posterior import JointPosterior
from birthpulse.estimate.population import estimate, estimate_for_forecast
from birthpulse.model.draws import Draws
from birthpulse.project.population import look_ahead, predict
from birthpulse.project.track_record import Hindcast, hindcast
from birthpulse.study.load import Study, years_per_unit
from birthpulse.tabulate.population import tabulate
from birthpulse.tabulate.rows import Block, Remark
from birthpulse.tabulate.track_record import track_record
from birthpulse.workflow.plans import plan_for


@dataclass(frozen=True, kw_only=True)
class Counted:
    """One population's tallies: of all the data, and as they stood in each year of its track record."""

    tallies: Tallies
    earlier: dict[int, Tallies] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Analysed:
    """The draws are handed back beside the rows, since a sum over populations cannot be had from their intervals."""

    output: list[Block | Remark]
    past: Draws | None
    forecast: Draws | None


def analyse_population(counted: Counted, study: Study, quick: bool, warnings: Iterable[str]) -> Analysed:
    """`quick` leaves out intervals and risk. `warnings` are the codes of those that reading and counting gave."""
    design = design_of(study, quick)
    found = estimate(counted.tallies, design)
    plan = plan_for(found, study)
    outlook = look_ahead(found, replace(plan, risk=None) if plan and quick else plan)
    output = list(tabulate(found, outlook, study, warnings))
    if study.settings.projection.hindcasts and not quick:
        output += track_record(list(_hindcasts(found.joint, counted.earlier, study, design)) if found.joint else [])
    return Analysed(
        output=output,
        past=found.joint.draws if found.joint else None,
        forecast=outlook.forecast.draws if outlook.forecast else None,
    )


def _hindcasts(now: JointPosterior, earlier: dict[int, Tallies], study: Study, design: Design) -> Iterator[Hindcast]:
    """Each is the forecast that a run on that year's tallies would have made."""
    for year, tallies in earlier.items():
        then = estimate_for_forecast(tallies, design)
        try:
            plan = plan_for(then, study) if study.settings.density else None  # the forecast needs nothing else of it
        except InputError:  # the study names a class that had not been seen by then
            continue
        forecast = predict(then, plan)
        if then.joint and forecast and (made := hindcast(now, year, then.joint, forecast)):
            yield made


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
        has_risk=risk is not None and not quick,
        generation_time=risk.generation_time if risk else None,
    )
