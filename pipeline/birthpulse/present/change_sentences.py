"""The `changes` table in plain words."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import pandas as pd

from birthpulse.findings import listed
from birthpulse.printing import number
from birthpulse.store.changes import PARTS
from birthpulse.store.revisions import REVISED


def change_sentences(changes: pd.DataFrame, most: int = 3) -> Iterator[tuple[str, bool]]:
    """What changed, each with whether it is a revision of the past, which deserves attention."""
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
    growth = changes[subjects == "lambda"]
    for row in growth.itertuples() if len(growth) <= most else ():
        was, now = (
            number(float(side), 4) if isinstance(side, str) else "no estimate" for side in (row.before, row.after)
        )
        parts = [
            f"{_signed(getattr(row, name))} from {label}"
            for name, label in PARTS.items()
            if abs(getattr(row, name)) > 0
        ]
        if row.cause == "unchanged":
            yield f"Lambda{_of(row.population)} is unchanged.", False
        else:
            yield f"Lambda{_of(row.population)} went from {was} to {now}: {listed(parts) or str(row.cause)}.", False


def change_tables(changes: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """The changes as text: first the numbers with their parts, then everything else."""
    is_figure = changes["subject"].str.match(r"lambda$|survival |fecundity ")
    key = ["population"] * (changes["population"].nunique() > 1) + ["subject"]
    if len(figures := changes[is_figure].sort_values("subject", key=lambda names: names != "lambda", kind="stable")):
        columns = {
            side: figures[side].astype(float).map(lambda value: number(value, 4)) for side in ("before", "after")
        }
        for name, label in PARTS.items():
            if (figures[name].fillna(0) != 0).any():
                columns[f"due to {label}"] = figures[name].map(_signed)
        yield figures[key].assign(**columns)
    if len(others := changes[~is_figure]):
        yield others[[*key, "before", "after", "cause"]].fillna("")


def _signed(part: float) -> str:
    return ("+" if part > 0 else "") + number(part, 4)


def _of(population: object) -> str:
    return "" if population == "all" else f" for {population}"
