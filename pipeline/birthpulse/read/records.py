"""From a sheet's rows to those that give records: not clutter, chosen by `where`, and with no stray cells."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from birthpulse.common import limits
from birthpulse.common.findings import Findings, counted, listed, quoted
from birthpulse.read import slips
from birthpulse.read.clutter import Sieve
from birthpulse.read.ledger import Source
from birthpulse.read.sheet import Block, Row, cell_text, in_blocks, passing
from birthpulse.read.spelling import is_missing, looks_numeric
from birthpulse.study.load import Study

_NOT_CHOSEN = "not chosen by `where`"
_BAD_ROW = "bad row"


def usable_rows(source: Source, study: Study, findings: Findings) -> Iterator[Block]:
    """Every other row is entered in the source's ledger."""
    layout, sieve = source.layout, Sieve(source, study.stages.names)
    width = max(len(layout.header), *(number + 1 for number in [0, *layout.read_columns]))
    if not layout.header:
        width = max(width, *(len(cells) for _, cells in source.sheet.head))
    for block in sieve.data(_blocks_as_typed(source, width, sieve.clutter.labels), findings):
        yield _without_strays(_chosen(block, source), source, study, findings)
    slips.check_total_rows(source, sieve.set_aside.get("total", []), width, findings)


def _blocks_as_typed(source: Source, width: int, labels: list[int]) -> Iterator[Block]:
    """With a merged label in each of its rows, and ids without a decimal point that some program gave them."""
    sheet, layout, floated = source.sheet, source.layout, _floated_ids(source)

    def unmerged(row: Row) -> Row:
        line, cells = row[0], row[1] + [""] * (width - len(row[1]))
        if any(cells) and line > layout.header_line:
            for number in (*labels, *layout.where.values()):
                cells[number] = cells[number] or sheet.merged.get((line, number), "")
        return line, cells

    for block in in_blocks(map(unmerged, sheet.rows()), width) if sheet.merged else sheet.blocks(width):
        columns = [
            pc.replace_substring_regex(column, r"\.0$", "") if number in floated else column
            for number, column in enumerate(block.columns)
        ]
        yield replace(block, columns=columns)


def _floated_ids(source: Source) -> list[int]:
    """The id columns that were saved as decimals, so that 7 became 7.0 throughout."""
    layout, floated = source.layout, []
    for number in (number for role in ("id", "mother") for number in layout.columns.get(role, [])):
        ids = [text for text in source.sheet.cells_below(layout.header_line, number) if not is_missing(text)]
        if ids and all(re.fullmatch(r"\d+\.0", text) for text in ids):
            floated.append(number)
    return floated


def _without_strays(block: Block, source: Source, study: Study, findings: Findings) -> Block:
    """A stray is any cell beyond the header, or a number under its blank end."""
    layout, width = source.layout, len(block.columns)
    unnamed = width  # columns taken by their place may have any others beside them
    if layout.header or layout.cells:
        named = [number for number, text in enumerate(layout.header) if text]
        unnamed = max([*named, *layout.read_columns, *layout.ignored]) + 1
    has_stray = block.is_overlong()
    for column in block.columns[unnamed:]:
        has_stray |= passing(column, looks_numeric)
    if not has_stray.any():
        return block
    is_skipped = study.skip_bad_rows and layout.kind.can_skip_rows
    severity = "warning" if is_skipped else None
    for line, cells in block.where(has_stray).rows():
        source.withdrawn[_BAD_ROW] += 1
        if source.withdrawn[_BAD_ROW] <= limits.LISTED_FAULTS:
            stray = cells[width] if len(cells) > width else next(filter(looks_numeric, cells[unnamed:]))
            seen = f"has {quoted(stray)} beyond the last column." + (" The row was set aside." if is_skipped else "")
            remedy = "Remove it, or put quotes round a cell that holds a comma."
            findings.add("bad-row", seen, source.place(line), severity=severity, remedy=remedy)
        elif source.withdrawn[_BAD_ROW] == limits.LISTED_FAULTS + 1:
            findings.add("bad-row", "has many more rows like these.", source.place(), severity=severity)
    return block.where(~has_stray)


def _key(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).casefold().split()).removesuffix(".0")


def _wanted(source: Source, name: str) -> list[str]:
    given = source.table.where[name]
    return [cell_text(value) for value in (given if isinstance(given, list) else [given])]


def _chosen(block: Block, source: Source) -> Block:
    """The rows that `where` asks for. Each cell that it met is remembered, for `report_choice`."""
    is_chosen = np.ones(len(block), dtype=bool)
    for name, number in source.layout.where.items():
        wanted, kept = set(map(_key, _wanted(source, name))), []
        for cell in block.columns[number].value_counts().to_pylist():
            if (key := _key(cell["values"])) in wanted:
                kept.append(cell["values"])
                source.chosen.setdefault(name, set()).add(key)
            else:
                source.unchosen.setdefault(name, Counter())[cell["values"]] += cell["counts"]
        is_chosen &= np.asarray(pc.is_in(block.columns[number], pa.array(kept, pa.string())))
    source.withdrawn[_NOT_CHOSEN] += int((~is_chosen).sum())
    return block.where(is_chosen)


def report_choice(entry: list[Source], findings: Findings) -> None:
    """`entry` is every sheet of one [[tables]] entry, since one season's file may lack the species."""
    first, has_rows = entry[0], any(source.data_rows > source.withdrawn[_NOT_CHOSEN] for source in entry)
    if not any(source.data_rows for source in entry):
        return
    is_explained = has_rows
    for name in first.table.where:
        place = first.sheet.place(first.layout.header_line or None, name)
        kept = {key for source in entry for key in source.chosen.get(name, ())}
        others: Counter[str] = sum((source.unchosen.get(name, Counter()) for source in entry), Counter())
        other_values = listed((quoted(text) for text, _ in others.most_common()), 20)
        absent = listed(quoted(value) for value in _wanted(first, name) if _key(value) not in kept)
        if not kept:
            is_explained = True
            findings.add("no-rows", f"has no {absent}, so `where` keeps nothing. It holds {other_values}.", place)
        elif absent:
            besides = f" Its other values are {other_values}." if other_values else ""
            message = f"has no {absent}, which `where` asks for.{besides}"
            findings.add("rows-set-aside", message, place, severity="warning")
        if kept and others[""]:
            message = f"is blank in {counted(others[''], 'row')}, which `where` leaves out."
            findings.add("rows-set-aside", message, place, severity="warning", remedy="Fill in any that belong.")
    if not is_explained:
        held = (f"{name} = {listed(map(quoted, _wanted(first, name)))}" for name in first.table.where)
        findings.add("no-rows", f"has no row with both {listed(held)}, so `where` keeps nothing.", first.place())
