"""Rows with the same key: refused, summed, or replaced by the last, as `repeats` says."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd

from birthpulse import limits
from birthpulse.findings import Findings, quoted
from birthpulse.read.ledger import Source

REPLACED = "replaced by a later row"
ADVICE = 'Remove one, or under [[tables]] set repeats = "last" (a correction) or repeats = "sum" (parts of one count).'
_SITES = ' If the files are different sites, give each its own [[tables]] with constants = { population = "..." }.'


def replaced(
    rows: pd.DataFrame, key: Sequence[str], summable: pd.Series[bool] | bool, sources: list[Source], findings: Findings
) -> pd.Index:
    """The rows that a later one replaces. Rows to be summed stay, since the queries sum by key."""
    twice = rows.assign(summable=summable)[rows.duplicated(list(key), keep=False)]
    if twice.empty:
        return twice.index[:0]
    groups = twice.groupby(list(key), dropna=False, sort=False)
    policy = groups["source"].transform("last").map(lambda number: sources[number].table.repeats)
    refused = (policy == "refuse") | ((policy == "sum") & ~groups["summable"].transform("all"))
    earlier = groups[["source", "line"]].transform("first")
    twice[["first_source", "first_line"]] = earlier
    for row in twice[refused & twice.duplicated(list(key))].head(limits.LISTED_FAULTS).to_dict("records"):
        first, place = sources[row["first_source"]].place(row["first_line"]), sources[row["source"]].place(row["line"])
        advice = ADVICE if row["summable"] else 'Remove one, or set repeats = "last" under [[tables]].'
        advice += _SITES * (first.file != place.file)
        findings.add("repeated-row", f"repeats {_describe(row, key)}, already given in {first}. {advice}", place)
    stale = (policy == "last") & twice.duplicated(list(key), keep="last")
    pairs = pd.DataFrame({"old": twice["source"], "new": groups["source"].transform("last")})[stale]
    for old, new in pairs.drop_duplicates().to_numpy().tolist():
        findings.add(
            "read-as", f"has rows that are replaced by later ones in {sources[new].place()}.", sources[old].place()
        )
    return twice.index[stale]


def _describe(row: dict[Any, Any], key: Sequence[str]) -> str:
    names = [
        name
        for part in key
        for name in {"first_age": ("age", "stage"), "last_age": (), "series": (), "piece": (), "start": ()}.get(
            part, (part,)
        )
    ]
    cells = [(name, row[name]) for name in names if name in row]
    shown = [
        f"{name} {cell:g}" if isinstance(cell, float) else f"{name} {quoted(cell)}"
        for name, cell in cells
        if pd.notna(cell) and cell != ""
    ]
    return ", ".join(shown) or "a row"
