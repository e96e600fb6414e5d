"""The `changes` table in plain words."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import pandas as pd

from birthpulse.common.findings import listed
from birthpulse.common.printing import amount, number, roughly, rounded, size_decimals
from birthpulse.store.changes import HEADLINES, INSIDE, PARTS, RATES, RESTATED, REVISED, SEASON, SOFTWARE, years_changed
from birthpulse.store.run import Run

Told = Iterator[tuple[str, bool]]  # sentences, each with whether it deserves attention
_TITLES = {"trend": "The trend", "abundance": "The latest number", "lambda": "Lambda over all the years"}
_MOST_TOLD = 3  # populations; the results of more are summed up
_MOST_YEARS, _MOST_NAMES = 12, 5  # in one list
_NOT_OF_THE_METHOD = ("name", ".files", ".sheet", ".as_of", "keep_inputs")  # the ends of these settings' names


def earlier_run(run: Run) -> str:
    """The one that `changes` compares with, to follow "since"."""
    baseline = run.manifest.baseline
    if baseline and baseline.mark:
        return f"“{baseline.mark}” (run {baseline.id})"
    if baseline and not baseline.is_last_run:
        return f"the last run of an earlier season ({baseline.id})"
    return "the previous run"


def change_sentences(changes: pd.DataFrame, total: str | None = None, in_brief: bool = False) -> Told:
    """What changed. A revision of the past deserves attention, and so does a surprise.

    The results of the population `total` come first. `in_brief` leaves out the figures that did not move.
    """
    if changes.empty:
        return
    yield from _of_years(changes)
    yield from _of_all_results(changes, total, in_brief)
    yield from _of_inputs(changes)


def for_the_first_page(changes: pd.DataFrame, total: str | None) -> list[str]:
    """What deserves attention comes first. It names no file or setting, and gives lambda only for want of a trend."""
    has_trend = changes["population"].isin(_about(changes, "trend")["population"])
    headlines = changes[~(has_trend & (changes["topic"] == "lambda"))]
    told = [*_of_years(changes), *_of_all_results(headlines, total, in_brief=True)]
    if not all(str(name).endswith(_NOT_OF_THE_METHOD) for name in _about(changes, "setting")["name"]):
        told.append(("Some of the study's settings were changed.", False))
    told += _of_software(changes)
    return [sentence for sentence, _ in sorted(told, key=lambda pair: not pair[1])]


def _about(changes: pd.DataFrame, *topics: str) -> pd.DataFrame:
    return changes[changes["topic"].isin(topics)]


def _of_years(changes: pd.DataFrame) -> Told:
    revised = list(_about(changes, REVISED).groupby("population", sort=False)["year"])
    for name, years in revised[:_MOST_TOLD]:
        yield f"Past years were revised{_of(name)}: {listed(years, _MOST_YEARS)}.", True
    if len(revised) > _MOST_TOLD:
        yield f"Past years were revised in {len(revised) - _MOST_TOLD} more populations.", True
    for topic in ("new years", "years gone"):
        if changed := years_changed(changes, topic):
            yield f"{topic.capitalize()}: {listed(changed, _MOST_YEARS)}.", topic == "years gone"
    for cause, rows in _about(changes, "population").groupby("cause"):
        yield f"Populations {cause!s}: {listed(rows['population'])}.", False


def _of_inputs(changes: pd.DataFrame) -> Told:
    for cause, rows in _about(changes, "file").groupby("cause"):
        yield f"Files {cause!s}: {listed(rows['name'], _MOST_NAMES)}.", False
    if len(settings := _about(changes, "setting")):
        yield f"Settings changed: {listed(settings['name'], _MOST_NAMES)}.", False
    yield from _of_software(changes)


def _of_software(changes: pd.DataFrame) -> Told:
    for row in _about(changes, "software").query("name == 'birthpulse'").itertuples():
        versions = f"birthpulse went from version {row.before!s} to {row.after!s}"
        if changes[SOFTWARE].isna().all() and changes["due_to_revisions"].abs().max() > 0:
            versions += ", so what is put down to revisions may be its doing"
        yield f"{versions}.", False


def _of_all_results(changes: pd.DataFrame, total: str | None, in_brief: bool) -> Told:
    is_total = changes["population"].isin([total] if total else [])
    yield from _of_results(changes[is_total], in_brief)
    others = changes[~is_total]
    if _about(others, *HEADLINES, "survival")["population"].nunique() > _MOST_TOLD:
        yield from _of_many_results(others)
    else:
        yield from _of_results(others, in_brief)


def _of_many_results(changes: pd.DataFrame) -> Told:
    verdicts, seasons = _about(changes, "status"), _about(changes, SEASON)
    if len(moved := verdicts[verdicts["cause"] != "unchanged"]) > _MOST_TOLD:
        yield f"The status changed for {listed(moved['population'])}.", True
    else:
        yield from _of_results(moved, in_brief=True)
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
        was, now = _before_and_after(row)
        told = f"The number for {row.year!s}{_of(row.population)} was reported as {was}"
        yield f"{told}, {'which still stands' if was == now else f'and is now restated as {now}'}.", False
    for topic in HEADLINES:
        for row in _about(changes, topic).itertuples():
            if not (in_brief and row.cause == "unchanged"):
                yield f"{_TITLES[topic]}{_of(row.population)} {_movement(row)}.", False
    survivals = _about(changes, "survival")
    for row in survivals[~survivals["population"].isin(_about(changes, *HEADLINES)["population"])].itertuples():
        yield f"The survival of {row.name!s}{_of(row.population)} {_movement(row)}.", False
    for row in _about(changes, "quota").itertuples():
        yield f"The quota “{row.name!s}”{_of(row.population)} {_movement(row)}.", False
    for row in _about(changes, "effect").itertuples():
        yield f"The typical effect of “{row.name!s}”{_of(row.population)}, as a factor, {_movement(row)}.", False


def _against_prediction(row: Any) -> str:
    """A count is held against the count to expect, whose interval is wider than that of the true number."""
    observed = {
        "count": f"The count of {row.year}{_of(row.population)}, {amount(row.number_after)}",
        "size": f"The estimate for {row.year}{_of(row.population)}, {roughly(row.number_after)}",
        "growth": f"Growth into {row.year}{_of(row.population)}, a factor of {number(row.number_after, 2)}",
    }[row.name]
    most = 2 if row.name == "growth" else size_decimals(row.predicted_upper)
    middle, lower, upper = rounded(row.number_before, row.predicted_lower, row.predicted_upper, most)
    forecast = f"{lower} to {upper}"
    if pd.notna(row.number_before):
        forecast = f"{'a count' if row.name == 'count' else 'a forecast'} of {middle}, from {forecast}"
    return f"{observed}, was {row.cause} what the earlier years predicted ({forecast})."


def _movement(row: Any) -> str:
    if row.cause == "unchanged":
        return "is unchanged"
    was, now = _before_and_after(row)
    if was == now:
        return "hardly moved"
    # A trend's parts are in percentage points. One that rounds to nothing is not worth naming.
    scale, digits, unit = (100, 1, " points") if row.topic == "trend" else (1, _digits(row.topic), "")
    sizes = {label: round(scale * getattr(row, name), digits) for name, label in PARTS.items()}
    parts = {label: f"{_signed(size, digits)}{unit} from {label}" for label, size in sizes.items() if abs(size) > 0}
    unrounded = " (before rounding)" if pd.notna(row.printed_after) else ""
    why = f": {listed(parts.values())}{unrounded}" if len(parts) > 1 else f", due to {next(iter(parts), row.cause)}"
    return f"went from {was} to {now}{why}"


def _before_and_after(row: Any) -> list[str]:
    """As the two reports printed them, where that was stored."""
    sides = ((row.printed_before, row.number_before), (row.printed_after, row.number_after))
    return [
        printed if pd.notna(printed) else "no estimate" if pd.isna(value) else number(value, _digits(row.topic))
        for printed, value in sides
    ]


def _digits(topic: str) -> int:
    return 0 if topic in ("abundance", RESTATED, "quota") else 3


def change_tables(changes: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """The changes as text: first the numbers with their parts, then everything else."""
    key = ["population", "subject"] if changes["population"].nunique() > 1 else ["subject"]
    figures = pd.concat([_about(changes, *HEADLINES), _about(changes, RESTATED, "quota", *RATES, "effect")])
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
