"""Where each headline number came from: the files and rows behind it, the settings that bear on it, and the method."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from birthpulse.common.findings import choices, counted, quoted, refuse
from birthpulse.common.printing import amount
from birthpulse.present import methods
from birthpulse.present.effects import effect_sentence, effects_of
from birthpulse.present.headline import Headline
from birthpulse.present.herd import shortfall
from birthpulse.present.population import Population, total_and_populations
from birthpulse.store.changes import RATES
from birthpulse.store.parquet import findings_of
from birthpulse.store.run import Run
from birthpulse.study import toml_file
from birthpulse.study.settings import SECTIONS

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


@dataclass(frozen=True)
class _Subject:
    title: str
    methods: str  # the part of them that tells of it
    sections: tuple[str, ...] = ()  # of the study file, besides those that bear on everything


_TREND = _Subject("The status and the trend", "fit")
_NUMBER = _Subject("The latest number", "fit")
_LAMBDA = _Subject("Lambda", "rates")
_SURVIVAL = _Subject("Survival", "rates")
_EFFECTS = _Subject("The effects", "effects")
_FORECAST = _Subject("The forecast", "forecast", ("density",))
_QUOTA = _Subject("The quota", "herd_fit", ("density", "quota", "report"))
_RISK = _Subject("The chance of quasi-extinction", "risk", ("density", "projection", "risk"))
_SUBJECTS = (_TREND, _NUMBER, _LAMBDA, _SURVIVAL, _EFFECTS, _FORECAST, _QUOTA, _RISK)


def explanations(run: Run, name: str | None) -> Iterator[Explanation]:
    """For one population, or for the first few."""
    everyone = {population.name: population for population in total_and_populations(run)}
    chosen = [whose for whose in everyone if name is None or whose.casefold() == name.casefold()]
    if not chosen:
        refuse("bad-setting", f"There is no population {quoted(name)}. {choices(str(name), everyone)}")
    printed = {whose: _figures(everyone[whose]) for whose in chosen[:_MOST_POPULATIONS]}
    for subject in _SUBJECTS:
        figures = {whose: figure for whose in printed if (figure := printed[whose].get(subject))}
        if not figures:
            continue
        sources = _sources(run, [everyone[whose] for whose in figures], is_of_rates=subject.methods == "rates")
        told = [figure if len(everyone) == 1 else f"{whose}: {figure}" for whose, figure in figures.items()]
        if len(chosen) > _MOST_POPULATIONS:
            told.append("For any other population, add --population and its name.")
        yield Explanation(
            title=subject.title,
            figures=told,
            files=list(_files(run, sources, is_named=len(everyone) > 1)),
            settings=list(_settings(run, (*_OF_ALL, *subject.sections), sources)),
            method=" ".join(methods.paragraphs(run, subject.methods)),
        )


def _figures(population: Population) -> dict[_Subject, str]:
    """One that the population does not have is left out, or is empty."""
    headline, quota = Headline.of(population), population["quota"]
    figures = {
        _LAMBDA: str(headline.lambda_ or ""),
        _SURVIVAL: headline.survival or "",
        _EFFECTS: " ".join(effect_sentence(population, effect) for effect in effects_of(population)),
        _QUOTA: "; ".join(f"{row.option}, {amount(row.total)} a year{shortfall(row)}" for row in quota.itertuples()),
    }
    if headline.years:
        figures[_TREND] = f"{headline.verdict}, {headline.trend} {headline.step}, {headline.years}"
    if headline.number and headline.is_as_counted:
        figures[_NUMBER] = f"{headline.number.estimate} {population.noun} in {headline.year}, as counted"
    elif headline.number:
        figures[_NUMBER] = f"{headline.number} {population.noun} in {headline.year}"
    if headline.forecast:
        figures[_FORECAST] = f"{headline.first_and_last_forecast} ({population.quantity(population.course).lower()})"
    if headline.risk:
        figures[_RISK] = f"{headline.risk.chance} within {headline.risk.step} {population.steps}"
    return figures


def open_warnings(run: Run, name: str | None) -> list[str]:
    """Those that could change any of the numbers."""
    return [
        str(finding)
        for finding in findings_of(run["findings"])
        if finding.question and (not name or (finding.population or name).casefold() == name.casefold())
    ]


def _sources(run: Run, whose: list[Population], is_of_rates: bool) -> pd.DataFrame:
    """Only the tables that gave the rates bear on a figure that `is_of_rates`."""
    rows = run["sources"]
    if not any(population.is_total for population in whose):
        rows = rows[rows["population"].isna() | rows["population"].isin([population.name for population in whose])]
    if is_of_rates:
        kinds = {kind for population in whose for rate in RATES for kind in population["vital_rates"][f"{rate}_source"]}
        rows = rows[rows["kind"].isin(kinds)]
    return rows


def _files(run: Run, sources: pd.DataFrame, is_named: bool) -> Iterator[str]:
    """A run of an earlier format does not say which rows served what, so it gets its whole ledger."""
    ledger = run["ledger"]
    if run["sources"].empty:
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


def _settings(run: Run, sections: Iterable[str], sources: pd.DataFrame) -> Iterator[str]:
    """Those that are not at their defaults."""
    stored = run.manifest.settings
    numbers = sorted(set(sources["table_number"])) or range(1, len(stored["tables"]) + 1)
    given = [(f"[[tables]] {number}", "tables", stored["tables"][number - 1]) for number in numbers]
    for name in sections:
        if isinstance(stored[name], list):
            given += [(f"[[{name}]]", name, rule) for rule in stored[name]]
        elif stored[name]:
            given.append((f"[{name}]", name, stored[name]))
    for title, section, values in given:
        if unusual := _unusual(section, values):
            yield f"{title}: {', '.join(unusual)}"


def _unusual(section: str, values: dict[str, Any]) -> list[str]:
    fields = SECTIONS[section].model_fields
    wanted = ["objective"] if section == "report" else [key for key in fields if key not in _NOT_SETTINGS]
    return [
        f"{key} = {toml_file.as_value(values[key])}"
        for key in wanted
        if values.get(key) not in (None, fields[key].default)
    ]
