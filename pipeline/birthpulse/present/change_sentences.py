"""The `changes` table in plain words."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import pandas as pd

from birthpulse.common.findings import listed
from birthpulse.common.printing import amount, number, roughly
from birthpulse.store.changes import HEADLINES, PARTS
from birthpulse.store.predictions import INSIDE, SEASON
from birthpulse.store.revisions import REVISED


def change_sentences(changes: pd.DataFrame, most: int = 3, in_brief: bool = False) -> Iterator[tuple[str, bool]]:
    """What changed, each with whether it deserves attention, as a revision of the past or a surprise does.

    `in_brief` leaves out the figures that did not move.
    """
    subjects = changes["subject"]
    revised: dict[str, list[str]] = defaultdict(list)
    for row in changes[subjects.str.startswith(REVISED)].itertuples():
        revised[str(row.population)].append(str(row.subject).split()[-1])
    for name, years in list(revised.items())[:most]:
        yield f"Past years were revised{_of(name)}: {listed(years, 12)}.", True
    if len(revised) > most:
        yield f"Past years were revised in {len(revised) - most} more populations.", True
    for subject, label in (("new years", "after"), ("years gone", "before")):
        listed_years = sorted({year for cell in changes.loc[subjects == subject, label] for year in cell.split(", ")})
        if listed_years:
            yield f"{subject.capitalize()}: {listed(listed_years, 12)}.", subject == "years gone"
    for cause, rows in changes[subjects == "population"].groupby("cause"):
        yield f"Populations {cause!s}: {listed(rows['population'])}.", False
    for cause, rows in changes[subjects.str.startswith("file ")].groupby("cause"):
        yield f"Files {cause!s}: {listed(rows['subject'].str.removeprefix('file '), 5)}.", False
    if len(settings := subjects[subjects.str.startswith("setting ")]):
        yield f"Settings changed: {listed(settings.str.removeprefix('setting '), 5)}.", False
    for row in changes[subjects == "software birthpulse"].itertuples():
        has_revisions = bool(revised or changes["due_to_revisions"].abs().max() > 0)
        doubt = ", so what is put down to revisions may be its doing" * has_revisions
        yield f"birthpulse went from version {row.before!s} to {row.after!s}{doubt}.", False
    seasons, verdicts = changes[subjects.str.startswith(f"{SEASON} ")], changes[subjects == "status"]
    if changes.loc[subjects.isin(HEADLINES), "population"].nunique() > most:
        if moved := listed(verdicts.loc[verdicts["cause"] != "unchanged", "population"]):
            yield f"The status changed for {moved}.", True
        if surprising := listed(seasons.loc[seasons["cause"] != INSIDE, "population"].unique()):
            yield f"A new season fell outside what the earlier years predicted for {surprising}.", True
        return
    for row in verdicts.itertuples():
        outcome = (
            f"is still {row.after!s}" if row.cause == "unchanged" else f"went from {row.before!s} to {row.after!s}"
        )
        yield f"The status{_of(row.population)} {outcome}.", str(row.cause) != "unchanged"
    for row in seasons.itertuples():
        yield _against_prediction(row), str(row.cause) != INSIDE
    for subject, title in zip(
        HEADLINES, ("The trend's growth", "The latest number", "Lambda of the pooled rates"), strict=True
    ):
        for row in changes[subjects == subject].itertuples():
            if not (in_brief and row.cause == "unchanged"):
                yield f"{title}{_of(row.population)} {_movement(row)}.", False


def _against_prediction(row: Any) -> str:
    _, year, metric = row.subject.split()
    shown = roughly if metric == "count" else number
    ends = " to ".join(shown(float(end)) for end in row.before.split(" to "))
    found = f"The count of {year}" if metric == "count" else f"Growth into {year}"
    value = amount(float(row.after)) if metric == "count" else number(float(row.after))
    return f"{found}{_of(row.population)}, {value}, was {row.cause} what the earlier years predicted ({ends})."


def _movement(row: Any) -> str:
    if row.cause == "unchanged":
        return "is unchanged"
    digits = _digits(row.subject)
    was, now = (
        number(float(side), digits) if isinstance(side, str) else "no estimate" for side in (row.before, row.after)
    )
    parts = [
        f"{_signed(getattr(row, name), digits)} from {label}"
        for name, label in PARTS.items()
        if abs(getattr(row, name)) > 0
    ]
    return f"went from {was} to {now}" + (f": {listed(parts)}" if len(parts) > 1 else f", due to {row.cause}")


def _digits(subject: str) -> int:
    return 0 if subject == "abundance" else 3


def change_tables(changes: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """The changes as text: first the numbers with their parts, then everything else."""
    is_figure = changes["subject"].isin(HEADLINES) | changes["subject"].str.match(r"survival |fecundity ")
    key = ["population"] * (changes["population"].nunique() > 1) + ["subject"]
    if len(
        figures := changes[is_figure].sort_values("subject", key=lambda names: ~names.isin(HEADLINES), kind="stable")
    ):
        digits = figures["subject"].map(_digits)
        columns = {side: list(map(number, figures[side].astype(float), digits)) for side in ("before", "after")}
        for name, label in PARTS.items():
            if (figures[name].fillna(0) != 0).any():
                columns[f"due to {label}"] = list(map(_signed, figures[name], digits))
        yield figures[key].assign(**columns)
    if len(others := changes[~is_figure]):
        yield others[[*key, "before", "after", "cause"]].fillna("")


def _signed(part: float, digits: int) -> str:
    return ("+" if part > 0 else "") + number(part, digits)


def _of(population: object) -> str:
    return "" if population == "all" else f" for {population}"
