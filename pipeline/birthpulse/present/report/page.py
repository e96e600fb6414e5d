"""Puts the report together. A section with no data is left out."""

from __future__ import annotations

import base64
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import jinja2
import pandas as pd

from birthpulse.findings import by_code
from birthpulse.present.change_sentences import change_sentences, change_tables
from birthpulse.present.population import Population, populations
from birthpulse.present.report import canvas, grids, methods, model_figures, outlook_figures, status_figures
from birthpulse.present.report.canvas import Drawing
from birthpulse.present.report.grids import Grid
from birthpulse.printing import NONE, chance, number, roughly, with_interval
from birthpulse.results import Results
from birthpulse.store.parquet import findings_of
from birthpulse.words import noun_for
from birthpulse_schemas.outputs import TOTAL

MOST_ILLUSTRATED = 12
Maker = Callable[[Population], Drawing | Grid | None]
SECTIONS: dict[str, tuple[Maker, ...]] = {
    "Numbers and trend": (status_figures.abundance, status_figures.trends, status_figures.numbers),
    "What the measured rates would do": (outlook_figures.projection, grids.metrics, grids.equilibrium),
    "Survival and breeding": (grids.vital_rates, grids.mortality, model_figures.schedule, grids.life_table),
    "Who was missed": (grids.recapture_models, grids.detection),
    "The model": (model_figures.life_cycle, model_figures.matrix, outlook_figures.structure, grids.classes),
    "Which rates matter most": (model_figures.elasticities, grids.leverage),
    "Year by year": (model_figures.yearly_growth, model_figures.contributions, grids.years),
    "Scenarios and risk": (grids.scenarios, outlook_figures.scenarios, outlook_figures.risk),
    "Red List screening": (grids.screening,),
}
_BRIEF: dict[str, tuple[Maker, ...]] = {
    "": (status_figures.trends, grids.metrics, grids.vital_rates, grids.scenarios, grids.screening)
}


@dataclass(frozen=True)
class Picture:
    caption: str
    source: str
    file: str


@dataclass
class Gallery:
    """The figures drawn so far, as files."""

    files: dict[str, bytes] = field(default_factory=dict)

    def hang(self, drawing: Drawing, name: str) -> Picture:
        png, svg = canvas.save(drawing.figure)
        self.files |= {f"figures/{name}.png": png, f"figures/{name}.svg": svg}
        return Picture(
            drawing.caption, "data:image/svg+xml;base64," + base64.b64encode(svg).decode(), f"figures/{name}.png"
        )


def render(results: Results, progress: Callable[[str], None]) -> dict[str, bytes]:
    """report.html and the figure files, by their paths within the run."""
    everyone, gallery, own = populations(results), Gallery(), results.package["birthpulse"]
    if len(everyone) > MOST_ILLUSTRATED:
        everyone.sort(
            key=lambda own: (pd.isna(own.status.estimate), 0 if pd.isna(own.status.estimate) else own.status.estimate)
        )
    illustrated, findings = _illustrated(everyone, own["settings"]), findings_of(results["findings"])
    warnings = [finding for finding in findings if finding.severity == "warning"]
    about: dict[str | None, list[str]] = {}
    for finding in warnings:
        about.setdefault(finding.population, []).append(finding.message)
    chapters = []
    with canvas.house_style():
        comparison = status_figures.comparison(everyone)
        overview = comparison and gallery.hang(comparison, "comparison")
        for place, population in enumerate(everyone, 1):
            progress(f"Drawing the report ({place} of {len(everyone)})")
            slug = re.sub(r"[^a-z0-9]+", "-", population.name.lower())[:30].strip("-")
            prefix = f"{place}-{slug}-" if len(everyone) > 1 else ""
            sections = _sections(population, SECTIONS if population.name in illustrated else _BRIEF, gallery, prefix)
            cards, alerts = _cards(population), about.get(population.name, [])
            chapters.append({"population": population, "sections": sections, "cards": cards, "warnings": alerts})
    told = methods.paragraphs(results)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("birthpulse.present", "report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("page.html").render(
        title=results.package["title"],
        created=results.package["created"][:10],
        run=own,
        chapters=chapters,
        overview=overview,
        tally=_tally(everyone),
        comparison=_comparison(everyone, about),
        is_abridged=len(illustrated) < len(everyone),
        changes=list(change_sentences(results["changes"])),
        change_tables=[_change_grid(table) for table in change_tables(results["changes"])],
        warnings=by_code(warnings),
        findings=by_code(sorted(findings, key=lambda finding: finding.severity != "warning")),
        methods=told,
        references=methods.references(" ".join(told)),
        assumptions=list(methods.assumptions(results)),
        ledger=grids.of_frame(
            "What became of every row of every file.", results["ledger"].rename(columns={"row_count": "rows"}), (0, 1)
        ),
    )
    return {"report.html": page.encode()} | gallery.files


def _illustrated(everyone: list[Population], settings: dict[str, dict[str, list[str] | None]]) -> set[str]:
    if named := settings["report"]["figures_for"]:
        return {population.name for population in everyone if population.name.casefold() in map(str.casefold, named)}
    return {population.name for population in everyone[:MOST_ILLUSTRATED]}


def _sections(
    population: Population, layout: dict[str, tuple[Maker, ...]], gallery: Gallery, prefix: str
) -> dict[str, list[Picture | Grid]]:
    sections: dict[str, list[Picture | Grid]] = {}
    for heading, makers in layout.items():
        for maker in makers:
            if made := maker(population):
                name = prefix + maker.__name__.replace("_", "-")
                sections.setdefault(heading, []).append(gallery.hang(made, name) if isinstance(made, Drawing) else made)
    return sections


def _cards(population: Population) -> list[tuple[str, str, str]]:
    """The headline numbers: a title, a value and a line beneath."""

    def card(title: str, row: Any, shown: Callable[[float], str]) -> tuple[str, str, str]:
        has_ends = pd.notna(row.lower) and pd.notna(row.upper)
        return (
            title,
            shown(row.estimate),
            f"{population.level}: {shown(row.lower)} to {shown(row.upper)}" if has_ends else "",
        )

    cards = []
    if latest := population.latest:
        what = population.noun if latest.class_name == TOTAL else f"{latest.class_name} {noun_for(population.settings)}"
        cards.append(card(f"{what.capitalize()} in {latest.year}", latest, roughly))
    if pd.notna(population.status.first_year):
        cards.append(card(f"Growth a year, {population.period}", population.status, number))
    for name, title, digits in (
        ("lambda", "Lambda of the pooled rates", 3),
        ("R0", f"{population.young.capitalize()} per newborn, R0", 2),
        ("generation_time", f"Generation time, {population.units}", 1),
    ):
        if population.basis != "counts" and (row := population.metric(name)):
            cards.append(card(title, row, partial(number, digits=digits)))
    return cards[:4]


def _tally(everyone: list[Population]) -> str:
    verdicts = [population.verdict.removesuffix(" (provisional)") for population in everyone]
    wording = {name: name for name in ("declining", "increasing", "stable", "uncertain")} | {
        "no estimate": "with no estimate"
    }
    parts = (f"{verdicts.count(verdict):,} {words}" for verdict, words in wording.items() if verdict in verdicts)
    doubtful = sum(population.status.is_provisional for population in everyone)
    return f"{len(everyone):,} populations: {'; '.join(parts)}." + f" Provisional: {doubtful:,}." * bool(doubtful)


def _comparison(everyone: list[Population], warnings: dict[str | None, list[str]]) -> Grid | None:
    rows = []
    for population in everyone:
        status, latest = population.status, population.latest
        risk = population["risk"].query("scenario == 'baseline'")["quasi_extinction"]
        rows.append(
            [
                population.name,
                population.verdict,
                with_interval(status.estimate, status.lower, status.upper),
                population.period,
                f"{roughly(latest.estimate)} ({latest.year})" if latest else NONE,
                chance(risk.iloc[-1] if len(risk) and risk.iloc[0] < 0.5 else None),
                str(len(warnings.get(population.name, [])) or NONE),
            ]
        )
    order = ", lowest growth first" if len(everyone) > MOST_ILLUSTRATED else ""
    header = ["Population", "Status", "Growth", "From", "Latest number", "Quasi-extinction", "Warnings"]
    clear = f"A direction is given where the {everyone[0].level} interval excludes 1."
    return grids.grid(f"The populations side by side{order}. {clear}", header, rows, (0, 1, 3))


def _change_grid(table: pd.DataFrame, most: int = 60) -> Grid | None:
    is_figures = "cause" not in table
    of_others = "Changes in the files, settings and years. A file is shown by the start of its SHA-256."
    caption = "Estimates before and after." if is_figures else of_others
    if len(table) > most:
        caption += f" These are the first {most} of {len(table):,} rows; the `changes` table has them all."
    return grids.of_frame(caption, table.head(most), range(list(table.columns).index("before")) if is_figures else None)
