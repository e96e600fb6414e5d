"""One population, from its tallies to its rows: estimate, plan, look ahead, tabulate."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

from birthpulse.aggregate.tallies import Tallies
from birthpulse.estimate.design import Design
from birthpulse.estimate.population import estimate
from birthpulse.model.draws import Draws
from birthpulse.project.population import look_ahead
from birthpulse.study.load import Study, years_per_unit
from birthpulse.tabulate.population import tabulate
from birthpulse.tabulate.rows import Block, Remark
from birthpulse.workflow.plans import plan_for


@dataclass(frozen=True, kw_only=True)
class Analysed:
    """The draws are handed back beside the rows, since a sum over populations cannot be had from their intervals."""

    output: list[Block | Remark]
    past: Draws | None
    forecast: Draws | None


def analyse_population(tallies: Tallies, study: Study, quick: bool, warnings: Iterable[str]) -> Analysed:
    """`quick` leaves out intervals and risk. `warnings` are the codes of those that reading and counting gave."""
    found = estimate(tallies, design_of(study, quick))
    plan = plan_for(found, study)
    outlook = look_ahead(found, replace(plan, risk=None) if plan and quick else plan)
    return Analysed(
        output=list(tabulate(found, outlook, study, warnings)),
        past=found.joint.draws if found.joint else None,
        forecast=outlook.forecast.draws if outlook.forecast else None,
    )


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
        generation_time=risk.generation_time if risk else None,
    )
