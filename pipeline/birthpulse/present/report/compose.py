"""Puts the report's outline together, from the stored tables alone. What does not apply is left out."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain

import pandas as pd

from birthpulse.common.findings import Finding
from birthpulse.common.printing import sentences
from birthpulse.present.console import Progress
from birthpulse.present.effects import effect_sentence, effects_of, how_to_read
from birthpulse.present.headline import summary_sentences, tally
from birthpulse.present.population import Population, populations, total_of, worst_first
from birthpulse.present.report import evidence, first_page, model, outlook
from birthpulse.present.report.appendix import appendix
from birthpulse.present.report.figures import draw
from birthpulse.present.report.outline import Block, Contents, Heading, Outline, Paragraph, Picture, section
from birthpulse.store.parquet import findings_of
from birthpulse.store.run import Run

_MOST_ILLUSTRATED = 12
_SHORT_LIST = 20  # populations; a longer list may push what follows it off the first page
Maker = str | Callable[[Population], Block | None]  # a figure by its name, or what makes any other block

_SUMMARY: tuple[Maker, ...] = ("abundance", first_page.trends, first_page.this_season)
# A hunted herd opens with what agencies publish. Its open questions come before the rest of its summary.
_HERD_TABLES: tuple[Maker, ...] = (first_page.at_a_glance, first_page.options, first_page.how_to_read_options)
_HERD_SUMMARY: tuple[Maker, ...] = ("ratios", "abundance", first_page.trends)
_SITES: dict[str, tuple[Maker, ...]] = {
    "What was counted": ("sites-counted",),
    "Where the change is": (evidence.change_by_site, "largest-sites"),
}
_EVIDENCE: dict[str, tuple[Maker, ...]] = {
    "Counts": (evidence.numbers,),
    "Harvest": (evidence.harvest_by_year,),
    "The herd's rates": (evidence.fitted_rates,),
    "Yearly rates": ("yearly-rates", evidence.yearly_survival, evidence.yearly_fecundity),
    "Causes of death": (evidence.mortality,),
    "Detection": (evidence.detection, evidence.recapture_models),
    "Growth year by year": ("yearly-growth", "contributions", evidence.yearly_growth),
}
_OUTLOOK: dict[str, tuple[Maker, ...]] = {
    "Forecast": (outlook.which_to_quote, outlook.forecast),
    "Track record": (outlook.track_record_summary, "track-record", outlook.track_record),
    "Risk, if the trend continues": ("risk",),
    "Scenarios": (outlook.scenarios, "scenarios"),
    "Red List screening": (outlook.screening, outlook.screening_notes),
    "What the measured rates would do": ("projection", outlook.equilibrium),
}
_LIFE_TABLE: dict[str, tuple[Maker, ...]] = {
    "Survival and breeding": (model.life_table, "schedule", model.vital_rates),
}
_MATRIX: dict[str, tuple[Maker, ...]] = {
    "The matrix": (model.matrix, model.life_beside_matrix, "life-cycle", "matrix", "structure", model.classes),
    "Growth": (model.metrics,),
    "Which rates matter most": ("elasticities", model.leverage),
}
_BRIEF: tuple[Maker, ...] = (
    first_page.options,
    first_page.trends,
    first_page.this_season,
    evidence.change_by_site,
    outlook.track_record_summary,
    model.vital_rates,
    outlook.scenarios,
    outlook.screening,
)
_SECTIONS = _SITES | _EVIDENCE | _OUTLOOK | _LIFE_TABLE | _MATRIX
FIGURES = [maker for maker in chain(_HERD_SUMMARY, *_SECTIONS.values()) if isinstance(maker, str)]

# The report shows only what its tables hold, so a part is left out by emptying these.
_TABLES_OF = {
    "effects": ("effects", "effect_years"),
    "sites": ("site_abundance", "site_trends"),
    "quota": ("quota",),
    "forecast": ("predictions", "herd_forecast", "track_record"),
    "track-record": ("track_record",),
    "risk": ("risk", "scenarios", "assessment"),
    "red-list": ("assessment",),
    "projection": ("projection", "totals", "equilibrium"),
    "life-table": ("life_table",),
    "matrix": ("matrix", "stage_matrix", "classes", "annual_matrices", "contributions"),
    "changes": ("changes",),
}


def outline(run: Run, progress: Progress = lambda _: None) -> Outline:
    run = as_reported(run)
    everyone, findings = populations(run), findings_of(run["findings"])
    warnings = [finding for finding in findings if finding.severity == "warning"]
    byline = f"Population report, {run.manifest.created[:10]}. Run {run.manifest.id}."
    if len(everyone) == 1:
        if everyone[0].name != "all":
            byline += f" Population: {everyone[0].name}."
        body = _one(_Chapter(everyone[0], progress), warnings)
    else:
        total = total_of(run)
        body = _several(_chapters(everyone, progress), warnings, _Chapter(total, progress) if total else None)
    blocks = [Paragraph(byline, role="byline"), *body, *appendix(run, findings)]
    return Outline.numbered(run.manifest.title, blocks)


def as_reported(run: Run) -> Run:
    """Without the parts that the study leaves out. The stored tables stay whole."""
    left_out = run.manifest.settings["report"]["leave_out"]
    tables = dict(run) | {name: run[name].head(0) for part in left_out for name in _TABLES_OF.get(part, ())}
    if "scenarios" in left_out:
        for name in ("risk", "scenarios", "assessment", "projection", "totals"):
            tables[name] = tables[name][tables[name]["scenario"] == "baseline"]
    if "forecast" in left_out:
        tables["objective"] = run["objective"].drop_duplicates("population")  # each one's last year with data
    return run.with_tables(tables)


@dataclass(frozen=True)
class _Chapter:
    """One population's part of the report. `place` is its number, where there are several."""

    population: Population
    progress: Progress = lambda _: None
    place: int = 0
    is_illustrated: bool = True

    @property
    def anchor(self) -> str:
        return f"population-{self.place}"

    def made(self, makers: tuple[Maker, ...]) -> Iterator[Block | None]:
        for maker in makers:
            if isinstance(maker, str):
                self.progress("Drawing the report" + (f" ({self.population.name})" if self.place else ""))
                yield self._named(draw(maker, self.population), maker)
            else:
                yield maker(self.population)

    def _named(self, picture: Picture | None, name: str) -> Picture | None:
        """The name of its files, which must differ among the chapters."""
        slug = re.sub(r"[^a-z0-9]+", "-", self.population.name.lower())[:30].strip("-")
        return picture and replace(picture, name=f"{self.place}-{slug}-{name}" if self.place else name)

    def summary(self, alerts: Iterable[Block | None]) -> list[Block | None]:
        """The first page. `alerts` are what changed, and the open questions."""
        finding = first_page.finding(self.population)
        if self.population.is_herd:
            return [finding, *self.made(_HERD_TABLES), *alerts, *self.made(_HERD_SUMMARY)]
        return [finding, *self.made(_SUMMARY), *alerts]

    def effects(self) -> Iterator[Block | None]:
        for number, effect in enumerate(effects_of(self.population), 1):
            note = "" if pd.isna(effect.note) else str(effect.note)
            told = effect_sentence(self.population, effect)
            yield Paragraph(note if pd.isna(effect.typical_effect) else sentences(told, note))
            if self.is_illustrated:
                yield self._named(draw("effect", self.population, effect), f"effect-{number}")
        if caution := how_to_read(self.population):
            yield Paragraph(caution, role="aside")

    def parts(self, level: int) -> Iterator[Block]:
        yield from section(Heading("Effects", level), self.effects())
        left_out = self.population.settings["report"]["leave_out"]
        dated = {"Sites": _SITES, "Evidence": {} if "evidence" in left_out else _EVIDENCE, "Outlook": _OUTLOOK}
        pooled = self._pooled(has_matrix="matrix" not in left_out)
        for title, makers in (dated | pooled if self.population.is_dated else pooled | dated).items():
            sections = (section(Heading(heading, level + 1), self.made(makers[heading])) for heading in makers)
            yield from section(Heading(title, level), chain(*sections))

    def _pooled(self, has_matrix: bool) -> dict[str, dict[str, tuple[Maker, ...]]]:
        """The part on the pooled rates, by its title."""
        has_life_table = len(self.population["life_table"]) > 1
        if not has_matrix:
            return {"Life table" if has_life_table else "Pooled estimates": _LIFE_TABLE}
        if not (has_life_table or len(self.population["matrix"])):
            return {"Pooled estimates": _LIFE_TABLE | _MATRIX}
        return {"Life table and matrix" + (" of the females" if self.population.is_herd else ""): _LIFE_TABLE | _MATRIX}


def effects_in_full(population: Population) -> list[Block]:
    return [block for block in _Chapter(population).effects() if block]


def _alerts(run: Run, warnings: list[Finding]) -> list[Block | None]:
    return [first_page.what_changed(run), *first_page.open_questions(warnings, run)]


def _one(chapter: _Chapter, warnings: list[Finding]) -> Iterator[Block | None]:
    summary = chapter.summary(_alerts(chapter.population.run, warnings))
    yield from summary
    fills_the_page = any(isinstance(block, Picture) for block in summary)
    yield Contents(starts_page=fills_the_page and not chapter.population.is_herd)  # a herd's runs on to the next
    yield from chapter.parts(1)


def _chapters(everyone: list[Population], progress: Progress) -> list[_Chapter]:
    """Worst first. A few are numbered by their names, so that a figure's file keeps its name from run to run."""
    ranked = worst_first(everyone)
    numbered = ranked if len(ranked) > _MOST_ILLUSTRATED else everyone
    places = {population.name: place for place, population in enumerate(numbered, 1)}
    named = {name.casefold() for name in ranked[0].settings["report"]["figures_for"] or ()}
    chapters = []
    for rank, population in enumerate(ranked):
        is_illustrated = population.name.casefold() in named if named else rank < _MOST_ILLUSTRATED
        chapters.append(_Chapter(population, progress, places[population.name], is_illustrated))
    return chapters


def _several(chapters: list[_Chapter], warnings: list[Finding], total: _Chapter | None) -> Iterator[Block | None]:
    ranked = [chapter.population for chapter in chapters]
    overview = [
        draw("comparison", ranked),
        first_page.side_by_side(ranked, warnings, [chapter.anchor for chapter in chapters]),
        first_page.options_side_by_side(ranked),
    ]
    alerts = _alerts(ranked[0].run, warnings)
    is_short = len(ranked) <= _SHORT_LIST
    if total:
        yield from total.summary(alerts)
        yield Heading("The populations", 1, starts_page=True)
        yield from (Paragraph("", tally(ranked), "finding"), *overview)
    else:
        yield Paragraph("", tally(ranked), "finding")
        yield from [*overview, *alerts] if is_short else [*alerts, *overview]
    yield Contents(starts_page=False)

    about: dict[str | None, list[Finding]] = {}
    for finding in warnings:
        about.setdefault(finding.population, []).append(finding)
    for number, chapter in enumerate(chapter for chapter in chapters if chapter.is_illustrated):
        yield Heading(chapter.population.name, 1, starts_page=bool(number) or is_short, anchor=chapter.anchor)
        yield from chapter.summary(first_page.warnings_of_one(about.get(chapter.population.name, [])))
        yield from chapter.parts(2)
    if others := [chapter for chapter in chapters if not chapter.is_illustrated]:
        yield Heading("The other populations", 1, starts_page=True)
        yield Paragraph("These are given in brief. The result tables are complete for all.", role="aside")
    for chapter in others:
        yield Heading(chapter.population.name, 2, anchor=chapter.anchor)
        yield Paragraph(" ".join(summary_sentences(chapter.population)))
        yield from first_page.warnings_of_one(about.get(chapter.population.name, []))
        yield from chapter.made(_BRIEF)
        yield from chapter.effects()
