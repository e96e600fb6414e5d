"""The runs in a results folder, and the difference between any two."""

from __future__ import annotations

import datetime
from pathlib import Path

import pandas as pd

from birthpulse.common.findings import counted
from birthpulse.common.printing import number
from birthpulse.present.change_sentences import change_sentences
from birthpulse.present.headline import Headline
from birthpulse.present.population import Population, populations, total_of
from birthpulse.store.changes import HEADLINES, RESTATED, across
from birthpulse.store.folder import Store
from birthpulse.store.parquet import frame_of
from birthpulse.store.run import Run


def listing(folder: Path) -> pd.DataFrame:
    store, rows, previous = Store.at(folder), [], None
    marks = store.marks()
    for path in store.runs():
        run = Run.read(path)
        years, everyone = run.manifest.all_years, populations(run)
        whole = everyone[0] if len(everyone) == 1 and everyone[0].has_status else total_of(run)
        headline = whole and Headline.of(whole)
        rows.append(
            {
                "run": path.name,
                "time": f"{datetime.datetime.fromisoformat(run.manifest.created):%H:%M}",
                "years": f"{years[0]} to {years[-1]}" if years else "",
                "status": headline.verdict if headline else "",
                "trend": number(whole.status.estimate) if whole and headline and headline.years else "",
                "abundance": headline.number.estimate if headline and headline.number else "",
                "lambda": _growth(everyone),
                "changes": _what_changed(previous, run) if previous else "First run.",
                "marked": "; ".join(name for name, marked in marks.items() if marked == path.name),
            }
        )
        previous = run
    return pd.DataFrame(rows)


def _growth(everyone: list[Population]) -> str:
    if len(everyone) > 1:
        return counted(len(everyone), "population")
    growth = everyone[0].metric("lambda")
    return number(growth and growth.estimate, 4)


def _what_changed(old: Run, new: Run) -> str:
    changes = frame_of("changes", across([old, new]))
    causes = changes[~changes["topic"].isin([*HEADLINES, RESTATED, "status", "effect", "survival"])]
    return " ".join(sentence for sentence, _ in change_sentences(causes)) or "None in the data or settings."


def difference(folder: Path, old: str | None, new: str | None) -> tuple[str, pd.DataFrame]:
    store = Store.at(folder)
    runs, later = store.runs(), store.find(new or "latest")
    earlier = store.find(old) if old else runs[-2] if len(runs) > 1 else later
    if earlier == later:
        return f"There is no other run to compare with {later.name}.", frame_of("changes", [])
    between = [run for run in runs if earlier.name < run.name < later.name]
    records = across([Run.read(run) for run in (earlier, *between, later)])
    return f"From run {earlier.name} to run {later.name}", frame_of("changes", records)
