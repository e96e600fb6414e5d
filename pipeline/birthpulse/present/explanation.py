"""Where each headline number came from: the files and rows behind it, the settings that bear on it, and the method."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from birthpulse.common.findings import choices, counted, quoted, refuse
from birthpulse.common.printing import NONE, chance, percent_change, size_with_interval, with_interval
from birthpulse.common.results import Results
from birthpulse.present.effects import effect_sentence, effects_of
from birthpulse.present.population import Population, populations, total_of
from birthpulse.present.report import methods
from birthpulse.store.parquet import findings_of
from birthpulse.study import toml_file
from birthpulse.study.settings import SECTIONS
from birthpulse_schemas.codes import QUESTIONS

_MOST_POPULATIONS = 12
_OF_ALL = ("model", "uncertainty")
_NOT_SETTINGS = ("kind", "files", "total")


@dataclass(frozen=True, kw_only=True)
class Explanation:
    title: str
    figures: list[str]
    files: list[str]
    settings: list[str]
    method: str


@dataclass(frozen=True, kw_only=True)
class _Headline:
    title: str
    figure: Callable[[Population], str | None]
    sections: tuple[str, ...]  # of the study file
    topic: str  # of the methods
    is_of_rates: bool = False  # if so, only the tables that gave the rates bear on it


def _trend(own: Population) -> str | None:
    if pd.isna(own.status.first_year):
        return None
    return (
        f"{own.verdict}, {percent_change(own.status.estimate, own.status.lower, own.status.upper)} a year, {own.period}"
    )


def _number(own: Population) -> str | None:
    row = own.latest
    if row and row.estimate == row.observed:
        return f"{own.latest_number} {own.noun} in {row.year}, as counted"
    return row and f"{size_with_interval(row.estimate, row.lower, row.upper)} {own.noun} in {row.year}"


def _survival(own: Population) -> str | None:
    return None if own.survival_alone == NONE else own.survival_alone


def _forecast(own: Population) -> str | None:
    rows = own.forecast.iloc[[0, -1]].itertuples() if len(own.forecast) else ()
    told = ", and ".join(f"{own.size_text(row.estimate, row.lower, row.upper)} in {row.year}" for row in rows)
    return told and f"{told} ({own.quantity(own.course).lower()})"


def _lambda(own: Population) -> str | None:
    row = own.lambda_of_rates
    return row and with_interval(row.estimate, row.lower, row.upper)


def _risk(own: Population) -> str | None:
    rows = own["risk"].query("scenario == 'baseline'").dropna(subset="quasi_extinction")
    return f"{chance(rows['quasi_extinction'].iloc[-1])} within {len(rows) - 1} {own.steps}" if len(rows) else None


def _quota(own: Population) -> str | None:
    return "; ".join(f"{row.option}, {row.total:,.0f} a year" for row in own["quota"].itertuples())


def _effects(own: Population) -> str | None:
    return " ".join(effect_sentence(own, effect) for effect in effects_of(own))


_HEADLINES = (
    _Headline(title="The status and the trend", figure=_trend, sections=_OF_ALL, topic="fit"),
    _Headline(title="The latest number", figure=_number, sections=_OF_ALL, topic="fit"),
    _Headline(title="Lambda", figure=_lambda, sections=_OF_ALL, topic="rates", is_of_rates=True),
    _Headline(title="Survival", figure=_survival, sections=_OF_ALL, topic="rates", is_of_rates=True),
    _Headline(title="The effects", figure=_effects, sections=_OF_ALL, topic="effects"),
    _Headline(title="The forecast", figure=_forecast, sections=(*_OF_ALL, "density"), topic="forecast"),
    _Headline(title="The quota", figure=_quota, sections=(*_OF_ALL, "density", "quota", "report"), topic="quota"),
    _Headline(
        title="The chance of quasi-extinction",
        figure=_risk,
        sections=(*_OF_ALL, "density", "projection", "risk"),
        topic="risk",
    ),
)


def explanations(results: Results, name: str | None) -> Iterator[Explanation]:
    """For one population, or for the first few."""
    everyone = [own for own in (total_of(results), *populations(results)) if own]
    chosen = [own for own in everyone if name is None or own.name.casefold() == name.casefold()]
    if not chosen:
        refuse(
            "bad-setting",
            f"There is no population {quoted(name)}. {choices(str(name), [own.name for own in everyone])}",
        )
    for headline in _HEADLINES:
        figures = {own.name: figure for own in chosen[:_MOST_POPULATIONS] if (figure := headline.figure(own))}
        if not figures:
            continue
        sources = _sources(results, [own for own in chosen if own.name in figures], headline.is_of_rates)
        told = [figure if len(everyone) == 1 else f"{whose}: {figure}" for whose, figure in figures.items()]
        if len(chosen) > _MOST_POPULATIONS:
            told.append("For any other population, add --population and its name.")
        yield Explanation(
            title=headline.title,
            figures=told,
            files=list(_files(results, sources, is_named=len(everyone) > 1)),
            settings=list(_settings(results, headline.sections, sources)),
            method=" ".join(methods.behind(headline.topic, results)),
        )


def open_warnings(results: Results, name: str | None) -> list[str]:
    """Those that could change any of the numbers."""
    return [
        str(own)
        for own in findings_of(results["findings"])
        if own.severity == "warning"
        and own.code in QUESTIONS
        and (not name or (own.population or name).casefold() == name.casefold())
    ]


def _sources(results: Results, whose: list[Population], is_of_rates: bool) -> pd.DataFrame:
    rows = results["sources"]
    if not any(own.is_total for own in whose):
        rows = rows[rows["population"].isna() | rows["population"].isin([own.name for own in whose])]
    if is_of_rates:
        kinds = {
            kind for own in whose for rate in ("survival", "fecundity") for kind in own["vital_rates"][f"{rate}_source"]
        }
        rows = rows[rows["kind"].isin(kinds)]
    return rows


def _files(results: Results, sources: pd.DataFrame, is_named: bool) -> Iterator[str]:
    """A run of an earlier format does not say which rows served what, so it gets its whole ledger."""
    ledger = results["ledger"]
    if results["sources"].empty:
        yield from _outcomes(ledger)
        return
    for row in sources.to_dict("records"):
        where = row["file"] if pd.isna(row["sheet"]) else f"{row['file']}, sheet {row['sheet']}"
        told = [f"{counted(row['row_count'], 'row')} of kind {row['kind']}"]
        if is_named and pd.notna(row["population"]):
            told.append(f"for {row['population']}")
        lines = "on line" if row["row_count"] == 1 else "within lines"
        for what, unit in (("of", "year"), (lines, "line")):
            if pd.notna(first := row[f"first_{unit}"]):
                told.append(f"{what} {' to '.join(dict.fromkeys(map(str, (first, row[f'last_{unit}']))))}")
        yield f"{where}: {', '.join(told)}"
    accounts = {*sources["file"], *(f"{row.file} (table {row.table_number})" for row in sources.itertuples())}
    yield from _outcomes(ledger[ledger["file"].isin(accounts) & (ledger["outcome"] != "used")])


def _outcomes(ledger: pd.DataFrame) -> Iterator[str]:
    for row in ledger.to_dict("records"):
        outcome = "used" if row["outcome"] == "used" else f"not used ({row['outcome']})"
        yield f"{row['file']}: {counted(row['row_count'], 'row')} {outcome}"


def _settings(results: Results, sections: Iterable[str], sources: pd.DataFrame) -> Iterator[str]:
    """Those that are not at their defaults."""
    stored = results.package["birthpulse"]["settings"]
    numbers = sorted(set(sources["table_number"])) or range(1, len(stored["tables"]) + 1)
    given = [(f"[[tables]] {number}", "tables", stored["tables"][number - 1]) for number in numbers]
    for name in sections:
        own = stored.get(name) or []
        given += [(f"[[{name}]]", name, rule) for rule in own] if isinstance(own, list) else [(f"[{name}]", name, own)]
    for title, section, values in given:
        if unusual := _unusual(section, values):
            yield f"{title}: {', '.join(unusual)}"


def _unusual(section: str, values: dict[str, Any]) -> list[str]:
    fields = SECTIONS[section].model_fields
    wanted = (key for key in values if key not in _NOT_SETTINGS and (section != "report" or key == "objective"))
    return [
        f"{key} = {toml_file.as_value(values[key])}"
        for key in wanted
        if values[key] is not None and values[key] != fields[key].default
    ]
