"""The `changes` table in plain words."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import pandas as pd

from birthpulse.common.findings import listed
from birthpulse.common.printing import amount, number, roughly, yearly_change
from birthpulse.common.results import Results
from birthpulse.store.changes import years_changed
from birthpulse.store.subjects import HEADLINES, INSIDE, PARTS, RATES, RESTATED, REVISED, SEASON, SOFTWARE

Told = Iterator[tuple[str, bool]]  # sentences, each with whether it deserves attention
_TITLES = {"trend": "The trend", "abundance": "The latest number", "lambda": "Lambda of the pooled rates"}


def earlier_run(results: Results) -> str:
    """The one that `changes` compares with, to follow "since"."""
    run = results.package["birthpulse"]
    how = run.get("compared_with", {"mark": None, "is_last_run": True})
    if how["mark"]:
        return f"“{how['mark']}” (run {run['previous']})"
    return "the previous run" if how["is_last_run"] else f"the last run of an earlier season ({run['previous']})"


def change_sentences(changes: pd.DataFrame, most: int = 3, in_brief: bool = False, names_causes: bool = True) -> Told:
    """What changed. A revision of the past deserves attention, and so does a surprise.

    With over `most` populations, their results are summed up. `in_brief` leaves out the figures that did not move.
    Without `names_causes`, no file or setting is named.
    """
    yield from _of_years(changes, most)
    if _about(changes, *HEADLINES)["population"].nunique() > most:
        yield from _of_many_results(changes)
    else:
        yield from _of_results(changes, in_brief)
    yield from _of_inputs(changes, names_causes)


def _about(changes: pd.DataFrame, *topics: str) -> pd.DataFrame:
    return changes[changes["topic"].isin(topics)]


def _of_years(changes: pd.DataFrame, most: int) -> Told:
    revised = list(_about(changes, REVISED).groupby("population", sort=False)["year"])
    for name, years in revised[:most]:
        yield f"Past years were revised{_of(name)}: {listed(years, 12)}.", True
    if len(revised) > most:
        yield f"Past years were revised in {len(revised) - most} more populations.", True
    for topic in ("new years", "years gone"):
        if found := years_changed(changes, topic):
            yield f"{topic.capitalize()}: {listed(found, 12)}.", topic == "years gone"
    for cause, rows in _about(changes, "population").groupby("cause"):
        yield f"Populations {cause!s}: {listed(rows['population'])}.", False


def _of_inputs(changes: pd.DataFrame, names_causes: bool) -> Told:
    for cause, rows in _about(changes if names_causes else changes.head(0), "file").groupby("cause"):
        yield f"Files {cause!s}: {listed(rows['name'], 5)}.", False
    if len(settings := _about(changes, "setting")):
        yield f"Settings changed{': ' + listed(settings['name'], 5) if names_causes else ''}.", False
    for row in _about(changes, "software").query("name == 'birthpulse'").itertuples():
        versions = f"birthpulse went from version {row.before!s} to {row.after!s}"
        if changes[SOFTWARE].isna().all() and changes["due_to_revisions"].abs().max() > 0:
            versions += ", so what is put down to revisions may be its doing"
        yield f"{versions}.", False


def _of_many_results(changes: pd.DataFrame) -> Told:
    verdicts, seasons = _about(changes, "status"), _about(changes, SEASON)
    if moved := listed(verdicts.loc[verdicts["cause"] != "unchanged", "population"]):
        yield f"The status changed for {moved}.", True
    if surprising := listed(seasons.loc[seasons["cause"] != INSIDE, "population"].unique()):
        yield f"A new season fell outside what the earlier years predicted for {surprising}.", True


def _of_results(changes: pd.DataFrame, in_brief: bool) -> Told:
    for row in _about(changes, "status").itertuples():
        if row.cause == "unchanged":
            yield f"The status{_of(row.population)} is still {row.after!s}.", False
        else:
            yield f"The status{_of(row.population)} went from {row.before!s} to {row.after!s}.", True
    for row in _about(changes, SEASON).itertuples():
        yield _against_prediction(row), str(row.cause) != INSIDE
    for row in _about(changes, RESTATED).itertuples():
        was, now = roughly(row.number_before), roughly(row.number_after)
        told = f"The number for {row.year!s}{_of(row.population)} was reported as {was}"
        yield f"{told}, {'which still stands' if was == now else f'and is now restated as {now}'}.", False
    for topic in HEADLINES:
        for row in _about(changes, topic).itertuples():
            if not (in_brief and row.cause == "unchanged"):
                yield f"{_TITLES[topic]}{_of(row.population)} {_movement(row)}.", False
    for row in _about(changes, "effect").itertuples():
        yield f"The factor for “{row.name!s}”{_of(row.population)} {_movement(row)}.", False


def _against_prediction(row: Any) -> str:
    shown = number if row.name == "growth" else roughly
    found = {
        "count": f"The count of {row.year}{_of(row.population)}, {amount(row.number_after)}",
        "size": f"The estimate for {row.year}{_of(row.population)}, {roughly(row.number_after)}",
        "growth": f"Growth into {row.year}{_of(row.population)}, {number(row.number_after)}",
    }[row.name]
    forecast = f"{shown(row.predicted_lower)} to {shown(row.predicted_upper)}"
    if pd.notna(row.number_before):
        forecast = f"a forecast of {shown(row.number_before)}, from {forecast}"
    return f"{found}, was {row.cause} what the earlier years predicted ({forecast})."


def _movement(row: Any) -> str:
    if row.cause == "unchanged":
        return "is unchanged"
    was, now = (_figure(side, row.topic) for side in (row.number_before, row.number_after))
    if was == now:
        return "hardly moved"
    parts = [
        f"{_part(getattr(row, name), row.topic)} from {label}"
        for name, label in PARTS.items()
        if abs(getattr(row, name)) > 0
    ]
    return f"went from {was} to {now}" + (f": {listed(parts)}" if len(parts) > 1 else f", due to {row.cause}")


def _figure(value: float, topic: str) -> str:
    if pd.isna(value):
        return "no estimate"
    return yearly_change(value) if topic == "trend" else number(value, _digits(topic))


def _part(size: float, topic: str) -> str:
    return f"{_signed(100 * size, 1)} points" if topic == "trend" else _signed(size, _digits(topic))


def _digits(topic: str) -> int:
    return 0 if topic in ("abundance", RESTATED) else 3


def change_tables(changes: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """The changes as text: first the numbers with their parts, then everything else."""
    key = ["population", "subject"] if changes["population"].nunique() > 1 else ["subject"]
    figures = pd.concat([_about(changes, *HEADLINES), _about(changes, RESTATED, *RATES, "effect")])
    if len(figures):
        digits = figures["topic"].map(_digits)
        columns = {side: list(map(number, figures[f"number_{side}"], digits)) for side in ("before", "after")}
        for name, label in PARTS.items():
            if (figures[name].fillna(0) != 0).any():
                columns[f"due to {label}"] = list(map(_signed, figures[name], digits))
        yield figures[key].assign(**columns)
    if len(others := changes.drop(figures.index)):
        yield others[[*key, "before", "after", "cause"]].fillna("")


def _signed(part: float, digits: int) -> str:
    return ("+" if part > 0 else "") + number(part, digits)


def _of(population: object) -> str:
    return "" if population == "all" else f" for {population}"
