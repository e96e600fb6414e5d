"""Rows with the same key: refused, summed, or replaced by the last, as `repeats` says."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd

from birthpulse.common import limits
from birthpulse.common.findings import Findings, quoted
from birthpulse.read.ledger import Source
from birthpulse.read.slips import ignored_columns
from birthpulse.read.spelling import is_word

REPLACED = "replaced by a later row"
ADVICE = (
    'Mend or remove one, or under [[tables]] set repeats = "last" (a correction) '
    'or repeats = "sum" (different animals).'
)
_IF_NOT_SUMMABLE = 'Mend or remove one, or, if the later corrects the earlier, set repeats = "last".'
# Parts of a key that mean nothing to the user.
_UNSPOKEN = ("last_age", "series", "piece", "start", "includes_hunt", "is_before_hunt", "individual")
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
    # A wide line is many rows, and is named once.
    repeating = twice[refused & twice.duplicated(list(key))].drop_duplicates(["source", "line"])
    for row in repeating.head(limits.LISTED_FAULTS).to_dict("records"):
        first, place = sources[row["first_source"]].place(row["first_line"]), sources[row["source"]].place(row["line"])
        source = sources[row["source"]]
        advice = ADVICE if row["summable"] else _IF_NOT_SUMMABLE
        if first.file == place.file and (header := _differing_label(source, row["first_line"], row["line"])):
            advice = (
                f"They differ in {header}. To analyse each on its own, set columns = {{ population = {header} }}; "
                f'to keep one, where = {{ {header} = "..." }}. Set repeats = "sum" only if they are parts of one count.'
            )
            if source.has("unit"):
                both = f"[{header}, {quoted(source.header_of('unit'))}]"
                advice += f" If the sites are numbered within {header}, set columns = {{ unit = {both} }}."
        advice += _SITES * (first.file != place.file) + source.layout.kind.repeat_advice
        findings.add("repeated-row", f"repeats {_describe(row, key)}, already given in {first}. {advice}", place)
    if (is_visit := policy == "highest").any():
        visits = twice[is_visit].sort_values("count", kind="stable", na_position="first")
        lower = visits.index[visits.duplicated(list(key), keep="last")]
    else:
        lower = twice.index[:0]
    stale = (policy == "last") & twice.duplicated(list(key), keep="last")
    pairs = pd.DataFrame({"old": twice["source"], "new": groups["source"].transform("last")})[stale]
    for old, new in pairs.drop_duplicates().to_numpy().tolist():
        findings.add(
            "read-as", f"has rows that are replaced by later ones in {sources[new].place()}.", sources[old].place()
        )
    return twice.index[stale].append(lower)


def _differing_label(source: Source, *lines: int) -> str | None:
    """The header of an unused column of words in which these two rows differ, if they are near the top."""
    rows = [cells for line, cells in source.sheet.head if line in lines]
    unused = ignored_columns(source) if len(rows) == 2 else []
    for header, *cells in zip(source.layout.header, *rows, strict=False):
        if header in unused and len(set(cells)) > 1 and all(map(is_word, cells)):
            return quoted(header)
    return None


def _describe(row: dict[Any, Any], key: Sequence[str]) -> str:
    names = [
        name for part in key if part not in _UNSPOKEN for name in (("age", "stage") if part == "first_age" else (part,))
    ]
    cells = [(name, row[name]) for name in names if name in row]
    shown = [
        f"{name} {cell:g}" if isinstance(cell, float) else f"{name} {quoted(cell)}"
        for name, cell in cells
        if pd.notna(cell) and cell != ""
    ]
    return ", ".join(shown) or "a row"
