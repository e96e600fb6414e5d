"""Keeping the rows that `where` asks for."""

from __future__ import annotations

import unicodedata
from collections import Counter
from functools import lru_cache

from birthpulse.common.findings import Findings, counted, listed, quoted
from birthpulse.read.ledger import Source
from birthpulse.read.sheet import cell_text

NOT_CHOSEN = "not chosen by `where`"


@lru_cache(maxsize=10_000)
def _key(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).casefold().split()).removesuffix(".0")


def _wanted(source: Source, name: str) -> list[str]:
    given = source.table.where[name]
    return [cell_text(value) for value in (given if isinstance(given, list) else [given])]


def accepts(source: Source, name: str, text: str, rows: int = 1) -> bool:
    """Whether this cell of a `where` column keeps its rows. Either way it is remembered, for `report`."""
    if is_wanted := any(_key(text) == _key(value) for value in _wanted(source, name)):
        source.chosen.setdefault(name, set()).add(_key(text))
    else:
        source.unchosen.setdefault(name, Counter())[text] += rows
    return is_wanted


def report(entry: list[Source], findings: Findings) -> None:
    """`entry` is every sheet of one [[tables]] entry, since one season's file may lack the species."""
    first, has_rows = entry[0], any(source.data_rows > source.withdrawn[NOT_CHOSEN] for source in entry)
    if not any(source.data_rows for source in entry):
        return
    is_explained = has_rows
    for name in first.table.where:
        place = first.sheet.place(first.layout.header_line or None, name)
        kept = {key for source in entry for key in source.chosen.get(name, ())}
        others: Counter[str] = sum((source.unchosen.get(name, Counter()) for source in entry), Counter())
        found = listed((quoted(text) for text, _ in others.most_common()), 20)
        absent = listed(quoted(value) for value in _wanted(first, name) if _key(value) not in kept)
        if not kept:
            is_explained = True
            findings.add("no-rows", f"has no {absent}, so `where` keeps nothing. It holds {found}.", place)
        elif absent:
            message = f"has no {absent}, which `where` asks for." + (f" Its other values are {found}." if found else "")
            findings.add("rows-set-aside", message, place, severity="warning")
        if kept and others[""]:
            message = f"is blank in {counted(others[''], 'row')}, which `where` leaves out. Fill in any that belong."
            findings.add("rows-set-aside", message, place, severity="warning")
    if not is_explained:
        held = (f"{name} = {listed(map(quoted, _wanted(first, name)))}" for name in first.table.where)
        findings.add("no-rows", f"has no row with both {listed(held)}, so `where` keeps nothing.", first.place())
