"""What each placeholder of a template stands for. It is only ever looked up by its name, and never run."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import pandas as pd

from birthpulse.common.findings import choices, listed, quoted
from birthpulse.common.printing import chance, percent_figures, rounded, size_decimals
from birthpulse.common.results import Results
from birthpulse.present.headline import headline, tally
from birthpulse.present.population import Population, populations, total_of, worst_first
from birthpulse.present.report import (
    compose,
    evidence_grids,
    first_page,
    forecast_grids,
    grids,
    herd_grids,
    methods,
    site_grids,
)
from birthpulse.present.report.appendix import findings_in_full
from birthpulse.present.report.figures import draw
from birthpulse.present.report.outline import Block, Contents, Grid, Paragraph, Picture
from birthpulse.present.report.parts import as_reported
from birthpulse.store.parquet import findings_of

Filling = str | list[Block]  # text that runs on in its line, or blocks that stand on their own
_TABLES: dict[str, Callable[[Population], Block | None]] = {
    "trend": first_page.trends,
    "season": first_page.this_season,
    "abundance": evidence_grids.numbers,
    "predictions": forecast_grids.forecast,
    "track record": forecast_grids.track_record,
    "sites": site_grids.change_by_site,
    "herd": lambda own: herd_grids.at_a_glance(own) if own.is_herd else None,
    "quota": herd_grids.options,
    "harvest": herd_grids.harvest_by_year,
    "vital rates": grids.vital_rates,
    "life table": grids.life_table,
    "mortality": evidence_grids.mortality,
    "scenarios": grids.scenarios,
    "assessment": grids.screening,
}


class Unknown(Exception):
    """Its text says why a placeholder cannot be filled, and which can."""


@dataclass(frozen=True)
class Placeholders:
    results: Results

    @cached_property
    def _everyone(self) -> list[Population]:
        return populations(self.results)

    @cached_property
    def _by_name(self) -> dict[str, Population]:
        return {own.name.casefold(): own for own in (*self._everyone, total_of(self.results)) if own}

    @cached_property
    def _usual(self) -> Population | None:
        """The one that is meant where none is named."""
        return self._everyone[0] if len(self._everyone) == 1 else total_of(self.results)

    def filling(self, text: str) -> Filling:
        """From what stands between the braces: a name, and perhaps a population after it."""
        of_the_study, names = self._of_the_study(), list(_of_population(self._everyone[0]))
        name, whose = self._reading(text, list(dict.fromkeys([*of_the_study, *names])))
        if not whose and name in of_the_study and not (self._usual and name in names):
            return of_the_study[name]() or ""
        if name not in names:
            raise Unknown(f"is of the whole study, so it takes no population. Write {{{{{name}}}}}.")
        if (population := self._by_name.get(whose.casefold()) if whose else self._usual) is None:
            among = choices(whose, [own.name for own in self._by_name.values()])
            if whose and len(self._by_name) == 1:
                raise Unknown(f"names {quoted(whose)}, but the study has only one population. Write {{{{{name}}}}}.")
            if whose:
                raise Unknown(f"names {quoted(whose)}, which is no population. The population comes last. {among}")
            raise Unknown(f"must name a population, as in {{{{{name} {self._everyone[0].name}}}}}. {among}")
        if not (found := _of_population(population)[name]()):
            raise Unknown(self._why_nothing(name, population))
        return _named(found, population.name) if isinstance(found, list) and len(self._everyone) > 1 else found

    def _reading(self, text: str, names: list[str]) -> tuple[str, str]:
        """The name and the population. One such as "Lower River" could also be read as the lower end for "River"."""
        readings = list(_readings(text, names))
        if not readings:
            nearest = choices(text, names).partition("The choices")[0]
            raise Unknown(f"is no placeholder. {nearest}Those that exist are: {', '.join(names)}.")
        usual = self._usual.name if self._usual else ""
        valid = [(name, whose) for name, whose in readings if (whose or usual).casefold() in self._by_name]
        if len(valid) > 1:
            ways = " or ".join(f'{{{{{name} "{whose or usual}"}}}}' for name, whose in valid)
            raise Unknown(f"can be read in two ways. Put the population in quotation marks, as in {ways}.")
        return (valid or readings)[0]

    def _why_nothing(self, name: str, population: Population) -> str:
        whose = f" for {quoted(population.name)}" if len(self._everyone) > 1 else ""
        if other := next((own for own in self._everyone if _of_population(own)[name]()), None):
            return f"has nothing to show{whose}. Name a population that has it, as in {{{{{name} {other.name}}}}}."
        makers = _of_population(population)
        alike = [own for own, make in makers.items() if own.split()[0] == name.split()[0] and make()]
        others = f" Of this sort, it has {listed(alike, 30)}." if alike else ""
        return f"has nothing to show{whose} in this run, whose data or settings do not give it. Take it out.{others}"

    def _of_the_study(self) -> dict[str, Callable[[], Filling]]:
        results, ranked = self.results, worst_first(self._everyone)
        warnings = [own for own in findings_of(results["findings"]) if own.severity == "warning"]
        years = [own.last_year for own in self._everyone if own.last_year]
        return {
            "report": lambda: [own for own in compose.outline(results).blocks if not isinstance(own, Contents)],
            "title": lambda: str(results.package["title"]),
            "run": lambda: str(results.package["birthpulse"]["run"]),
            "date": lambda: str(results.package["created"][:10]),
            "year": lambda: str(max(years, default="")),
            "status": lambda: tally(ranked),
            "changes": lambda: _blocks([first_page.what_changed(results, is_whole=True)]) or _no_changes(results),
            "warnings": lambda: list(findings_in_full(warnings)) or "There were no warnings.",
            "methods": lambda: [
                Paragraph(text) for text in (*methods.paragraphs(results), *methods.references(results))
            ],
            "table populations": lambda: _blocks([first_page.side_by_side(ranked, warnings, [])]),
            "figure populations": lambda: _blocks([draw("comparison", ranked)]),
        }


def _no_changes(results: Results) -> str:
    is_first = not results.package["birthpulse"].get("previous")
    return "There is no earlier run to compare with." if is_first else "No result has changed."


def _readings(text: str, names: list[str]) -> Iterator[tuple[str, str]]:
    """Each name that the text begins with, from the longest, and what follows it."""
    for name in sorted(names, key=len, reverse=True):
        words = r"[\s_.:-]+".join(name.replace("-", " ").split())
        if found := re.fullmatch(rf"\s*{words}(?:[\s:,|]+(.*?))?\s*", text, re.IGNORECASE | re.DOTALL):
            yield name, " ".join((found[1] or "").split()).strip("\"'“”‘’")


def _named(blocks: list[Block], name: str) -> list[Block]:
    """Outside its own chapter, a caption must say which population it is of."""
    return [
        replace(block, caption=f"{name}. {block.caption}") if isinstance(block, Grid | Picture) else block
        for block in blocks
    ]


def _blocks(blocks: Iterable[Block | None]) -> list[Block]:
    return [block for block in blocks if block]


def _of_population(population: Population) -> dict[str, Callable[[], Filling]]:
    def made(maker: Callable[[Population], Block | None]) -> list[Block]:
        return _blocks([maker(population)])

    return {
        "population": lambda: population.name,
        "status": lambda: " ".join(
            own for own in (population.status.opening, population.status.details) if pd.notna(own)
        ),
        "summary": lambda: " ".join(headline(_as_reported(population))),
        "year": lambda: str(population.last_year or ""),
        "verdict": lambda: population.verdict,
        **{name: partial(str, text) for name, text in _numbers(population)},
        "effects": lambda: compose.effects_in_full(population),
        **{f"table {name}": partial(made, maker) for name, maker in _TABLES.items()},
        **{f"figure {name}": partial(made, partial(draw, name)) for name in compose.FIGURES},
    }


def _as_reported(population: Population) -> Population:
    results = as_reported(population.results)
    return next(own for own in (*populations(results), total_of(results)) if own and own.name == population.name)


def _numbers(population: Population) -> Iterator[tuple[str, str]]:
    """Each is rounded as the report rounds it, and is empty where the run has none."""
    status, latest = population.status, population.latest
    rows = {
        "trend": status if pd.notna(status.estimate) else None,
        "lambda": population.lambda_of_rates,
        "abundance": latest,
        "forecast": next(iter(population.forecast.itertuples()), None) if latest else None,
    }
    for name, row in rows.items():
        texts = ["", "", ""]
        if row and name == "trend":
            texts = percent_figures(row.estimate, row.lower, row.upper)
        elif row:
            most = 3 if name == "lambda" else size_decimals(row.estimate, row.upper)
            texts = rounded(row.estimate, row.lower, row.upper, most)
        if row and name == "abundance":
            texts[0] = population.latest_number
        if row and pd.isna(row.lower):
            texts[1:] = "", ""
        yield from zip((name, f"{name} lower", f"{name} upper"), texts, strict=True)
    risk = population["risk"].query("scenario == 'baseline'")["quasi_extinction"].dropna()
    yield "period", population.period if pd.notna(status.first_year) else ""
    yield "risk", chance(risk.iloc[-1]) if len(risk) and risk.iloc[0] < 0.5 else ""
