"""Puts the report together. A section with no data is left out."""

from __future__ import annotations

import base64
import re
from collections.abc import Callable
from dataclasses import dataclass, field

import jinja2
import pandas as pd

from birthpulse.findings import by_code
from birthpulse.present.change_sentences import change_sentences, change_tables
from birthpulse.present.population import Population, populations
from birthpulse.present.report import canvas, grids, methods, model_figures, outlook_figures
from birthpulse.present.report.canvas import Drawing
from birthpulse.present.report.grids import Grid
from birthpulse.printing import NONE, amount, chance, number, percent, with_interval
from birthpulse.results import Results
from birthpulse.store.parquet import findings_of

MOST_ILLUSTRATED = 12
Maker = Callable[[Population], Drawing | Grid | None]
SECTIONS: dict[str, tuple[Maker, ...]] = {
    "Numbers and growth": (outlook_figures.counts, outlook_figures.projection, grids.metrics, grids.equilibrium),
    "Survival and breeding": (grids.vital_rates, grids.mortality, model_figures.schedule, grids.life_table),
    "Who was missed": (grids.recapture_models, grids.detection),
    "The model": (model_figures.life_cycle, model_figures.matrix, outlook_figures.structure, grids.classes),
    "Which rates matter most": (model_figures.elasticities, grids.leverage),
    "Year by year": (model_figures.yearly_growth, model_figures.contributions, grids.years),
    "Scenarios and risk": (grids.scenarios, outlook_figures.scenarios, outlook_figures.risk),
    "Red List screening": (grids.screening,),
}
_BRIEF: dict[str, tuple[Maker, ...]] = {"": (grids.metrics, grids.vital_rates, grids.scenarios, grids.screening)}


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
            key=lambda population: growth.estimate if (growth := population.metric("lambda")) else float("inf")
        )
    illustrated, findings = _illustrated(everyone, own["settings"]), findings_of(results["findings"])
    warnings = [finding for finding in findings if finding.severity == "warning"]
    about: dict[str | None, list[str]] = {}
    for finding in warnings:
        about.setdefault(finding.population, []).append(finding.message)
    chapters = []
    with canvas.house_style():
        comparison = outlook_figures.comparison(everyone)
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
    cards = []
    for name, title, digits in (
        ("lambda", "Growth, lambda", 3),
        ("R0", "Daughters per newborn, R0", 2),
        ("generation_time", f"Generation time, {population.units}", 1),
    ):
        if row := population.metric(name):
            ends = f"{population.level}: {number(row.lower, digits)} to {number(row.upper, digits)}"
            beneath = "" if pd.isna(row.lower) or pd.isna(row.upper) else ends
            cards.append((title, number(row.estimate, digits), beneath))
    totals = population["totals"].query("scenario == 'baseline'")
    if len(totals) > 1 and (totals["year"].notna().all() or population.settings["projection"]["start"] is not None):
        first, last = totals.iloc[0], totals.iloc[-1]
        title, since = f"after {last['step']} steps", "at the start"
        if pd.notna(last["year"]):
            title, since = f"in {last['year']}", f"in {first['year']}"
        cards.append((f"Projected females {title}", amount(last["total"]), f"from {amount(first['total'])} {since}"))
    return cards


def _tally(everyone: list[Population]) -> str:
    verdicts = [population.verdict or ("no interval" if population.basis else "no estimate") for population in everyone]
    wording = {
        "clear decline": "clearly declining",
        "clear increase": "clearly growing",
        "not distinguishable from no change": "not distinguishable from no change",
        "no interval": "with an estimate but no interval",
        "no estimate": "with too little data for an estimate",
    }
    parts = (f"{verdicts.count(verdict):,} {words}" for verdict, words in wording.items() if verdict in verdicts)
    return f"{len(everyone):,} populations: {'; '.join(parts)}."


def _comparison(everyone: list[Population], warnings: dict[str | None, list[str]]) -> Grid | None:
    rows = []
    for population in everyone:
        growth, counts = population.metric("lambda"), population["counts"]
        risk = population["risk"].query("scenario == 'baseline'")
        latest = counts[counts["year"] == counts["year"].max()] if len(counts) else counts
        rows.append(
            [
                population.name,
                with_interval(growth.estimate, growth.lower, growth.upper) if growth else "no estimate",
                ("+" * bool(growth.estimate > 1) + percent(growth.estimate - 1)) if growth else NONE,
                population.verdict.replace("not distinguishable from no change", "unclear"),
                f"{amount(latest['count'].sum(skipna=False))} ({latest['year'].iloc[0]})" if len(latest) else NONE,
                chance(risk["quasi_extinction"].iloc[-1] if len(risk) else None),
                str(len(warnings.get(population.name, [])) or NONE),
            ]
        )
    order = ", lowest growth first" if len(everyone) > MOST_ILLUSTRATED else ""
    header = ["Population", "Lambda", "Change a step", "Trend", "Latest count", "Quasi-extinction", "Warnings"]
    clear = f"A trend is clear where the {everyone[0].level} interval excludes 1."
    return grids.grid(f"The populations side by side{order}. {clear}", header, rows, (0, 3))


def _change_grid(table: pd.DataFrame, most: int = 60) -> Grid | None:
    is_figures = "cause" not in table
    of_others = "Changes in the files, settings and years. A file is shown by the start of its SHA-256."
    caption = "Estimates before and after." if is_figures else of_others
    if len(table) > most:
        caption += f" These are the first {most} of {len(table):,} rows; the `changes` table has them all."
    return grids.of_frame(caption, table.head(most), range(list(table.columns).index("before")) if is_figures else None)
