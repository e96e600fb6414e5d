"""Puts the report's outline together, from the stored tables alone. What does not apply is left out."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator

from birthpulse.findings import Finding
from birthpulse.present.population import Population, populations, tally, worst_first
from birthpulse.present.report import evidence_grids, first_page, grids, model_figures, outlook_figures, season_figures
from birthpulse.present.report.appendix import appendix
from birthpulse.present.report.canvas import Drawing, house_style, picture
from birthpulse.present.report.outline import Block, Contents, Heading, Outline, Paragraph, Picture, section
from birthpulse.results import Results
from birthpulse.store.parquet import findings_of

MOST_ILLUSTRATED = 12
_MOST_ON_A_PAGE = 40
Maker = Callable[[Population], Drawing | Block | None]

_SUMMARY: tuple[Maker, ...] = (season_figures.abundance, first_page.trends, first_page.this_season)
_EVIDENCE: dict[str, tuple[Maker, ...]] = {
    "Counts": (evidence_grids.numbers,),
    "Yearly rates": (season_figures.yearly_rates, evidence_grids.yearly_survival, evidence_grids.yearly_fecundity),
    "Causes of death": (evidence_grids.mortality,),
    "Detection": (evidence_grids.detection, evidence_grids.recapture_models),
    "Growth year by year": (model_figures.yearly_growth, model_figures.contributions, evidence_grids.years),
}
_OUTLOOK: dict[str, tuple[Maker, ...]] = {
    "Risk": (outlook_figures.risk,),
    "Scenarios": (grids.scenarios, outlook_figures.scenarios),
    "Red List screening": (grids.screening, grids.screening_notes),
    "What the measured rates would do": (outlook_figures.projection, grids.equilibrium),
}
_MODEL: dict[str, tuple[Maker, ...]] = {
    "Survival and breeding": (grids.life_table, model_figures.schedule, grids.vital_rates),
    "The matrix": (model_figures.life_cycle, model_figures.matrix, outlook_figures.structure, grids.classes),
    "Growth": (grids.metrics,),
    "Which rates matter most": (model_figures.elasticities, grids.leverage),
}
_BRIEF: tuple[Maker, ...] = (
    first_page.trends,
    first_page.this_season,
    grids.vital_rates,
    grids.scenarios,
    grids.screening,
)


def outline(results: Results, progress: Callable[[str], None] = lambda _: None) -> Outline:
    everyone, findings = populations(results), findings_of(results["findings"])
    warnings = [finding for finding in findings if finding.severity == "warning"]
    run = results.package["birthpulse"]
    byline = f"Population report, {results.package['created'][:10]}. Run {run['run']}."
    if len(everyone) == 1:
        byline += f" Population: {everyone[0].name}." * (everyone[0].name != "all")
        progress("Drawing the report")
        body = _one(everyone[0], warnings)
    else:
        body = _several(everyone, warnings, progress)
    with house_style():
        blocks = [Paragraph(byline, role="byline"), *body, *appendix(results, findings)]
    return Outline.numbered(results.package["title"], blocks)


def _one(population: Population, warnings: list[Finding]) -> Iterator[Block | None]:
    summary = list(_made(population, _SUMMARY, ""))
    yield first_page.finding(population)
    yield from summary
    yield first_page.what_changed(population.results)
    yield from first_page.open_questions(warnings)
    yield Contents(starts_page=any(isinstance(block, Picture) for block in summary))
    yield from _parts(population, 1, "")


def _several(
    everyone: list[Population], warnings: list[Finding], progress: Callable[[str], None]
) -> Iterator[Block | None]:
    ranked, results = worst_first(everyone), everyone[0].results
    places = {own.name: place for place, own in enumerate(ranked if len(ranked) > MOST_ILLUSTRATED else everyone, 1)}
    anchors = {name: f"population-{place}" for name, place in places.items()}
    comparison = season_figures.comparison(ranked)
    overview = [
        picture(comparison, "comparison") if comparison else None,
        first_page.side_by_side(ranked, warnings, [anchors[own.name] for own in ranked]),
    ]
    alerts = [first_page.what_changed(results), *first_page.open_questions(warnings)]
    yield Paragraph("", tally(ranked), "finding")
    yield from [*overview, *alerts] if len(ranked) <= _MOST_ON_A_PAGE else [*alerts, *overview]
    yield Contents(starts_page=False)

    about: dict[str | None, list[Finding]] = {}
    for finding in warnings:
        about.setdefault(finding.population, []).append(finding)
    illustrated = _illustrated(ranked)
    for number, population in enumerate(illustrated.values(), 1):
        progress(f"Drawing the report ({number} of {len(illustrated)})")
        slug = re.sub(r"[^a-z0-9]+", "-", population.name.lower())[:30].strip("-")
        prefix = f"{places[population.name]}-{slug}-"
        yield Heading(population.name, 1, starts_page=True, anchor=anchors[population.name])
        yield first_page.finding(population)
        yield from _made(population, _SUMMARY, prefix)
        yield from first_page.open_questions(about.get(population.name, []), is_named=False)
        yield from _parts(population, 2, prefix)
    if others := [population for population in ranked if population.name not in illustrated]:
        yield Heading("The other populations", 1, starts_page=True)
        yield Paragraph("These are given in brief. The result tables are complete for all.", role="aside")
    for population in others:
        yield Heading(population.name, 2, anchor=anchors[population.name])
        yield Paragraph(" ".join(population.headline()))
        yield from first_page.open_questions(about.get(population.name, []), is_named=False)
        yield from _made(population, _BRIEF, "")


def _illustrated(ranked: list[Population]) -> dict[str, Population]:
    if named := ranked[0].settings["report"]["figures_for"]:
        return {own.name: own for own in ranked if own.name.casefold() in map(str.casefold, named)}
    return {own.name: own for own in ranked[:MOST_ILLUSTRATED]}


def _parts(population: Population, level: int, prefix: str) -> Iterator[Block]:
    parts = {"Evidence": _EVIDENCE, "Outlook": _OUTLOOK, "Life table and matrix": _MODEL}
    if not len(population["matrix"]) and not len(population["life_table"]):
        parts["Pooled estimates"] = parts.pop("Life table and matrix")
    for title in parts if population.is_dated else reversed(parts):
        sections = (
            block
            for heading, makers in parts[title].items()
            for block in section(Heading(heading, level + 1), _made(population, makers, prefix))
        )
        yield from section(Heading(title, level), sections)


def _made(population: Population, makers: tuple[Maker, ...], prefix: str) -> Iterator[Block | None]:
    for maker in makers:
        made = maker(population)
        yield picture(made, prefix + maker.__name__.replace("_", "-")) if isinstance(made, Drawing) else made
