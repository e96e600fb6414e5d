"""The runs in a results folder, and the difference between any two."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from birthpulse.common.findings import counted
from birthpulse.common.printing import amount, number, roughly
from birthpulse.present.change_sentences import change_sentences
from birthpulse.present.population import Population, populations, total_of
from birthpulse.store.across import across
from birthpulse.store.folder import Store
from birthpulse.store.parquet import to_frame
from birthpulse.store.run import Run
from birthpulse.store.subjects import HEADLINES, RESTATED
from birthpulse.tabulate.rows import from_records


def listing(folder: Path) -> pd.DataFrame:
    store, rows, before = Store.at(folder), [], None
    marks = store.marks()
    for path in store.runs():
        results = Run.read(path)
        changes = to_frame(from_records("changes", across([before, results]) if before else []))
        everyone = populations(results)
        years = [year for own in results.package["birthpulse"]["years"].values() for year in own]
        growth = everyone[0].metric("lambda")
        own = everyone[0] if len(everyone) == 1 and everyone[0].has_status else total_of(results)
        causes = changes[~changes["topic"].isin([*HEADLINES, RESTATED, "status", "effect", "survival"])]
        told = [sentence for sentence, _ in change_sentences(causes)]
        rows.append(
            {
                "run": path.name,
                "time": results.package["created"][11:16],
                "years": f"{min(years)} to {max(years)}" if years else "",
                "status": own.verdict if own else "",
                "trend": number(own.status.estimate) if own and pd.notna(own.status.first_year) else "",
                "abundance": _latest(own) if own and own.latest else "",
                "lambda": counted(len(everyone), "population")
                if len(everyone) > 1
                else number(growth and growth.estimate, 4),
                "changes": " ".join(told) or ("None in the data or settings." if before else "First run."),
                "marked": "; ".join(name for name, run in marks.items() if run == path.name),
            }
        )
        before = results
    return pd.DataFrame(rows)


def _latest(population: Population) -> str:
    """A lone count is given as it was counted."""
    row = population.latest
    return amount(row.observed) if row.estimate == row.observed else roughly(row.estimate)


def difference(folder: Path, old: str | None, new: str | None) -> tuple[str, pd.DataFrame]:
    store = Store.at(folder)
    runs, later = store.runs(), store.find(new or "latest")
    earlier = store.find(old) if old else runs[-2] if len(runs) > 1 else later
    if earlier == later:
        return f"There is no other run to compare with {later.name}.", to_frame(from_records("changes", []))
    between = [run for run in runs if earlier.name < run.name < later.name]
    records = across([Run.read(run) for run in (earlier, *between, later)])
    return f"From run {earlier.name} to run {later.name}", to_frame(from_records("changes", records))
