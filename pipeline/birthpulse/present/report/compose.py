"""Puts the report's outline together, from the stored tables alone. What does not apply is left out."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain

import pandas as pd

from birthpulse.common.findings import Finding
from birthpulse.common.printing import sentences
from birthpulse.common.results import Results
from birthpulse.present.console import Progress
from birthpulse.present.effects import effect_sentence, effects_of, how_to_read
from birthpulse.present.headline import headline, tally
from birthpulse.present.population import Population, populations, total_of, worst_first
from birthpulse.present.report import evidence_grids, first_page, forecast_grids, grids, herd_grids, site_grids
from birthpulse.present.report.appendix import appendix
from birthpulse.present.report.figures import draw
from birthpulse.present.report.outline import Block, Contents, Heading, Outline, Paragraph, Picture, section
from birthpulse.present.report.parts import as_reported, left_out
from birthpulse.store.parquet import findings_of

MOST_ILLUSTRATED = 12
_SHORT_LIST = 20  # populations; a longer list may push what follows it off the first page
Maker = str | Callable[[Population], Block | None]  # a figure by its name, or what makes any other block

_SUMMARY: tuple[Maker, ...] = ("abundance", first_page.trends, first_page.this_season)
# A hunted herd opens with what agencies publish. Its open questions come before the rest of its summary.
_HERD_TABLES: tuple[Maker, ...] = (herd_grids.at_a_glance, herd_grids.options, herd_grids.how_to_read_options)
_HERD_SUMMARY: tuple[Maker, ...] = ("ratios", "abundance", first_page.trends)
_SITES: dict[str, tuple[Maker, ...]] = {
    "What was counted": ("sites-counted",),
    "Where the change is": (site_grids.change_by_site, "largest-sites"),
}
_EVIDENCE: dict[str, tuple[Maker, ...]] = {
    "Counts": (evidence_grids.numbers,),
    "Harvest": (herd_grids.harvest_by_year,),
    "The herd's rates": (herd_grids.fitted_rates,),
    "Yearly rates": ("yearly-rates", evidence_grids.yearly_survival, evidence_grids.yearly_fecundity),
    "Causes of death": (evidence_grids.mortality,),
    "Detection": (evidence_grids.detection, evidence_grids.recapture_models),
    "Growth year by year": ("yearly-growth", "contributions", evidence_grids.years),
}
_OUTLOOK: dict[str, tuple[Maker, ...]] = {
    "Forecast": (forecast_grids.which_to_quote, forecast_grids.forecast),
    "Track record": (forecast_grids.track_record_summary, "track-record", forecast_grids.track_record),
    "Risk, if the trend continues": ("risk",),
    "Scenarios": (grids.scenarios, "scenarios"),
    "Red List screening": (grids.screening, grids.screening_notes),
    "What the measured rates would do": ("projection", grids.equilibrium),
}
_MODEL: dict[str, tuple[Maker, ...]] = {
    "Survival and breeding": (grids.life_table, "schedule", grids.vital_rates),
    "The matrix": ("life-cycle", "matrix", "structure", grids.classes),
    "Growth": (grids.metrics,),
    "Which rates matter most": ("elasticities", grids.leverage),
}
_BRIEF: tuple[Maker, ...] = (
    herd_grids.options,
    first_page.trends,
    first_page.this_season,
    site_grids.change_by_site,
    forecast_grids.track_record_summary,
    grids.vital_rates,
    grids.scenarios,
    grids.screening,
)


FIGURES = [
    maker
    for maker in chain(
        ["ratios"], _SUMMARY, *_SITES.values(), *_EVIDENCE.values(), *_OUTLOOK.values(), *_MODEL.values()
    )
    if isinstance(maker, str)
]


def outline(results: Results, progress: Progress = lambda _: None) -> Outline:
    results = as_reported(results)
    everyone, findings = populations(results), findings_of(results["findings"])
    ranked, warnings = worst_first(everyone), [finding for finding in findings if finding.severity == "warning"]
    byline = f"Population report, {results.package['created'][:10]}. Run {results.package['birthpulse']['run']}."
    if len(everyone) == 1:
        if everyone[0].name != "all":
            byline += f" Population: {everyone[0].name}."
        body = _one(_Chapter(everyone[0], progress), warnings)
    else:
        places = {own.name: n for n, own in enumerate(ranked if len(ranked) > MOST_ILLUSTRATED else everyone, 1)}
        shown = {own.name for own in _illustrated(ranked)}
        chapters = [_Chapter(own, progress, places[own.name], own.name in shown) for own in ranked]
        body = _several(chapters, warnings, _Chapter(total, progress) if (total := total_of(results)) else None)
    blocks = [Paragraph(byline, role="byline"), *body, *appendix(results, findings)]
    return Outline.numbered(results.package["title"], blocks)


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
        has_model = len(self.population["matrix"]) or len(self.population["life_table"]) > 1
        model = "Life table and matrix" if has_model else "Pooled estimates"
        if has_model and self.population.is_herd:
            model += " of the females"
        parts = {"Sites": _SITES, "Evidence": _EVIDENCE, "Outlook": _OUTLOOK, model: _MODEL}
        unwanted = left_out(self.population.results)
        if "matrix" in unwanted:
            model = "Life table" if len(self.population["life_table"]) > 1 else "Pooled estimates"
            parts[model] = {"Survival and breeding": _MODEL["Survival and breeding"]}
        if "evidence" in unwanted:
            parts["Evidence"] = {}
        order = (
            ("Sites", "Evidence", "Outlook", model)
            if self.population.is_dated
            else (model, "Sites", "Evidence", "Outlook")
        )
        for title in order:
            sections = (section(Heading(heading, level + 1), self.made(own)) for heading, own in parts[title].items())
            yield from section(Heading(title, level), chain(*sections))


def effects_in_full(population: Population) -> list[Block]:
    return [block for block in _Chapter(population).effects() if block]


def _one(chapter: _Chapter, warnings: list[Finding]) -> Iterator[Block | None]:
    summary = chapter.summary(
        [first_page.what_changed(chapter.population.results), *first_page.open_questions(warnings, chapter.population)]
    )
    yield from summary
    fills_the_page = any(isinstance(block, Picture) for block in summary)
    yield Contents(starts_page=fills_the_page and not chapter.population.is_herd)  # a herd's runs on to the next
    yield from chapter.parts(1)


def _several(chapters: list[_Chapter], warnings: list[Finding], total: _Chapter | None) -> Iterator[Block | None]:
    ranked = [chapter.population for chapter in chapters]
    overview = [
        draw("comparison", ranked),
        first_page.side_by_side(ranked, warnings, [own.anchor for own in chapters]),
        herd_grids.options_side_by_side(ranked),
    ]
    alerts = [first_page.what_changed(ranked[0].results), *first_page.open_questions(warnings, ranked[0])]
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
        yield Paragraph(" ".join(headline(chapter.population)))
        yield from first_page.warnings_of_one(about.get(chapter.population.name, []))
        yield from chapter.made(_BRIEF)
        yield from chapter.effects()


def _illustrated(ranked: list[Population]) -> list[Population]:
    if len(ranked) > 1 and (named := ranked[0].settings["report"]["figures_for"]):
        return [own for own in ranked if own.name.casefold() in map(str.casefold, named)]
    return ranked[:MOST_ILLUSTRATED]
