"""What each placeholder of a template stands for. It is only ever looked up by its name, and never run."""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

from birthpulse.common.findings import choices, listed, quoted
from birthpulse.common.printing import NONE
from birthpulse.present import methods
from birthpulse.present.headline import Headline, summary_sentences, tally
from birthpulse.present.population import Population, populations, total_and_populations, total_of, worst_first
from birthpulse.present.report import compose, evidence, first_page, model, outlook
from birthpulse.present.report.appendix import findings_in_full
from birthpulse.present.report.figures import draw
from birthpulse.present.report.outline import Block, Contents, Grid, Paragraph, Picture
from birthpulse.store.parquet import findings_of
from birthpulse.store.run import Run

Filling = str | list[Block]  # text that runs on in its line, or blocks that stand on their own
_TABLES: dict[str, Callable[[Population], Block | None]] = {
    "trend": first_page.trends,
    "season": first_page.this_season,
    "abundance": evidence.numbers,
    "predictions": outlook.forecast,
    "track record": outlook.track_record,
    "sites": evidence.change_by_site,
    "herd": first_page.at_a_glance,
    "quota": first_page.options,
    "harvest": evidence.harvest_by_year,
    "vital rates": model.vital_rates,
    "life table": model.life_table,
    "mortality": evidence.mortality,
    "scenarios": outlook.scenarios,
    "assessment": outlook.screening,
}


class Unknown(Exception):
    """Its text says why a placeholder cannot be filled, and which can."""


@dataclass(frozen=True)
class Placeholders:
    run: Run

    @cached_property
    def _everyone(self) -> list[Population]:
        return populations(self.run)

    @cached_property
    def _by_name(self) -> dict[str, Population]:
        return {
            population.name.casefold(): population for population in filter(None, (*self._everyone, total_of(self.run)))
        }

    @cached_property
    def _usual(self) -> Population | None:
        """The one that is meant where none is named."""
        return self._everyone[0] if len(self._everyone) == 1 else total_of(self.run)

    def filling(self, text: str) -> Filling:
        """From what stands between the braces: a name, and perhaps a population after it."""
        of_the_study, names = self._of_the_study(), list(_of_population(self._everyone[0]))
        name, whose = self._reading(text, list(dict.fromkeys([*of_the_study, *names])))
        if not whose and name in of_the_study and not (self._usual and name in names):
            return of_the_study[name]() or ""
        if name not in names:
            raise Unknown(f"is of the whole study, so it takes no population. Write {{{{{name}}}}}.")
        if (population := self._by_name.get(whose.casefold()) if whose else self._usual) is None:
            among = choices(whose, [known.name for known in self._by_name.values()])
            if whose and len(self._by_name) == 1:
                raise Unknown(f"names {quoted(whose)}, but the study has only one population. Write {{{{{name}}}}}.")
            if whose:
                raise Unknown(f"names {quoted(whose)}, which is no population. The population comes last. {among}")
            raise Unknown(f"must name a population, as in {{{{{name} {self._everyone[0].name}}}}}. {among}")
        if not (filling := _of_population(population)[name]()):
            raise Unknown(self._why_nothing(name, population))
        return _named(filling, population.name) if isinstance(filling, list) and len(self._everyone) > 1 else filling

    def _reading(self, text: str, names: list[str]) -> tuple[str, str]:
        """The name and the population. One such as "Lower River" could also be read as the lower end for "River"."""
        readings = list(_readings(text, names))
        if not readings:
            nearest = "".join(
                f"Did you mean {quoted(name)}? " for name in difflib.get_close_matches(text.lower(), names, n=1)
            )
            raise Unknown(f"is no placeholder. {nearest}Those that exist are: {', '.join(names)}.")
        usual = self._usual.name if self._usual else ""
        valid = [(name, whose) for name, whose in readings if (whose or usual).casefold() in self._by_name]
        if len(valid) > 1:
            ways = " or ".join(f'{{{{{name} "{whose or usual}"}}}}' for name, whose in valid)
            raise Unknown(f"can be read in two ways. Put the population in quotation marks, as in {ways}.")
        return (valid or readings)[0]

    def _why_nothing(self, name: str, population: Population) -> str:
        whose = f" for {quoted(population.name)}" if len(self._everyone) > 1 else ""
        if other := next((each for each in self._everyone if _of_population(each)[name]()), None):
            return f"has nothing to show{whose}. Name a population that has it, as in {{{{{name} {other.name}}}}}."
        makers = _of_population(population)
        alike = [kin for kin, make in makers.items() if kin.split()[0] == name.split()[0] and make()]
        others = f" Of this sort, it has {listed(alike, 30)}." if alike else ""
        return f"has nothing to show{whose} in this run, whose data or settings do not give it. Take it out.{others}"

    def _of_the_study(self) -> dict[str, Callable[[], Filling]]:
        run, ranked = self.run, worst_first(self._everyone)
        warnings = [finding for finding in findings_of(run["findings"]) if finding.severity == "warning"]
        years = [population.last_year for population in ranked if population.last_year]
        no_changes = "No result has changed." if run.manifest.baseline else "There is no earlier run to compare with."
        return {
            "report": lambda: [block for block in compose.outline(run).blocks if not isinstance(block, Contents)],
            "title": lambda: run.manifest.title,
            "run": lambda: run.manifest.id,
            "date": lambda: run.manifest.created[:10],
            "year": lambda: str(max(years, default="")),
            "status": lambda: tally(ranked),
            "changes": lambda: _blocks(first_page.what_changed(run, is_whole=True)) or no_changes,
            "warnings": lambda: list(findings_in_full(warnings)) or "There were no warnings.",
            "methods": lambda: [Paragraph(text) for text in (*methods.paragraphs(run), *methods.references(run))],
            "table populations": lambda: _blocks(first_page.side_by_side(ranked, warnings, [])),
            "figure populations": lambda: _blocks(draw("comparison", ranked)),
        }


def _readings(text: str, names: list[str]) -> Iterator[tuple[str, str]]:
    """Each name that the text begins with, from the longest, and what follows it."""
    for name in sorted(names, key=len, reverse=True):
        words = r"[\s_.:-]+".join(name.replace("-", " ").split())
        if match := re.fullmatch(rf"\s*{words}(?:[\s:,|]+(.*?))?\s*", text, re.IGNORECASE | re.DOTALL):
            yield name, " ".join((match[1] or "").split()).strip("\"'“”‘’")


def _named(blocks: list[Block], name: str) -> list[Block]:
    """Outside its own chapter, a caption must say which population it is of."""
    return [
        replace(block, caption=f"{name}. {block.caption}") if isinstance(block, Grid | Picture) else block
        for block in blocks
    ]


def _blocks(block: Block | None) -> list[Block]:
    return [block] if block else []


def _of_population(population: Population) -> dict[str, Callable[[], Filling]]:
    def made(maker: Callable[[Population], Block | None]) -> list[Block]:
        return _blocks(maker(population))

    headline = Headline.of(population)
    return {
        "population": lambda: population.name,
        "status": lambda: " ".join(headline.status),
        "summary": lambda: " ".join(summary_sentences(_as_reported(population))),
        "year": lambda: str(headline.year or ""),
        "verdict": lambda: headline.verdict,
        **{name: partial(str, text) for name, text in _numbers(headline)},
        "effects": lambda: compose.effects_in_full(population),
        **{f"table {name}": partial(made, maker) for name, maker in _TABLES.items()},
        **{f"figure {name}": partial(made, partial(draw, name)) for name in compose.FIGURES},
    }


def _as_reported(population: Population) -> Population:
    reported = total_and_populations(compose.as_reported(population.run))
    return next(same for same in reported if same.name == population.name)


def _numbers(headline: Headline) -> Iterator[tuple[str, str]]:
    """Each is empty where the run has none."""
    intervals = {
        "trend": headline.trend,
        "lambda": headline.lambda_,
        "abundance": headline.number,
        "forecast": next(iter(headline.forecast.values()), None) if headline.number else None,
    }
    for name, interval in intervals.items():
        estimate, lower, upper = interval or ("", NONE, NONE)
        yield name, estimate
        yield f"{name} lower", "" if lower == NONE else lower
        yield f"{name} upper", "" if lower == NONE else upper
    yield "period", headline.years or ""
    yield "risk", headline.risk.chance if headline.risk else ""
