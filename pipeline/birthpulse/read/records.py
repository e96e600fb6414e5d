"""From a sheet's rows to records: clutter set aside, and the rest chosen."""

from __future__ import annotations

import re
from collections.abc import Iterator

from birthpulse.common import limits
from birthpulse.common.findings import Findings, named_lines, quoted, refuse
from birthpulse.read import choosing, slips
from birthpulse.read.clutter import FOOTNOTE, Clutter
from birthpulse.read.ledger import Source
from birthpulse.read.sheet import Row
from birthpulse.read.spelling import is_missing, looks_numeric
from birthpulse.study.load import Study

ACROSS = "across"  # the slot that says which part of a wide row a record is
_MOST_REMARKS = 1000


def slots(source: Source) -> list[str]:
    """The names of a record's cells. A role made of several columns has several."""
    own = [f"{role}_{term}" for role, width in source.layout.widths.items() for term in range(width)]
    return [*own, ACROSS] if source.layout.parts else own


def read_columns(source: Source) -> list[int]:
    """A long table's columns, slot by slot; or all that a wide one uses, each once."""
    layout = source.layout
    shared = [number for numbers in layout.columns.values() for number in numbers]
    return sorted({*shared, *layout.across}) if layout.parts else shared


def records(source: Source, study: Study, findings: Findings) -> Iterator[Row]:
    """Each row's cells in `read_columns`; or a grid's records, slot by slot."""
    layout, numbers = source.layout, read_columns(source)
    rows = _data_rows(source, study, findings)
    if layout.cells:
        return layout.cells(source, list(rows), findings)
    rows = slips.check_split_numbers(source, numbers, rows, findings)
    if layout.parts and layout.kind.is_unmarked and not source.table.classes:
        rows = slips.check_total_column(source, rows, findings)
    return ((line, [cells[number] for number in numbers]) for line, cells in rows)


def _data_rows(source: Source, study: Study, findings: Findings) -> Iterator[Row]:
    """The rows under the header, padded to its width."""
    layout, sheet = source.layout, source.sheet
    header = layout.header
    used = read_columns(source)
    width = max(len(header), *(number + 1 for number in [0, *used]))
    width = max(width, *(len(cells) for _, cells in sheet.head)) if not header else width
    last_named = max([number for number, text in enumerate(header) if text] + [*used, *layout.ignored])
    if not (header or layout.cells):
        last_named = width - 1  # columns taken by their place may have any others beside them
    clutter, floated = Clutter(sheet, layout, study.stages.names), floated_ids(source)
    waiting: list[Row] = []  # lone remarks, which are footnotes if no data follow
    remarks: dict[str, list[int]] = {}
    wordy: list[int] = []  # the lines of words since the last row of data
    doubtful_totals: dict[str, int] = {}  # each name's first line
    bad_rows = 0

    def put_aside(outcome: str, line: int) -> None:
        source.set_aside[outcome] += 1
        if outcome != "blank":
            remarks.setdefault(outcome, []).append(line)

    for line, cells in sheet.rows():
        if not (filled := any(cells)) or line <= layout.header_line:
            if not (header and line == layout.header_line):
                put_aside("title" if filled else "blank", line)
            continue
        cells = cells + [""] * (width - len(cells))
        for number in (*clutter.labels, *layout.where.values()) if sheet.merged else ():
            cells[number] = cells[number] or sheet.merged.get((line, number), "")
        for number in floated:
            cells[number] = cells[number].removesuffix(".0")
        if outcome := clutter.outcome(line, cells, is_first=not source.data_rows):
            if outcome != "total":
                wordy.append(line)
            elif site := clutter.site_like_a_total(cells):
                doubtful_totals.setdefault(site, line)
            if len(wordy) > _MOST_REMARKS:
                message = f"starts over {_MOST_REMARKS:,} rows of words, with no rows of data. Is this the right file?"
                refuse("no-rows", message, sheet.place(wordy[0]))
            if outcome == FOOTNOTE:
                waiting.append((line, cells))
            else:
                put_aside(outcome, line)
            continue
        for row in (*waiting, (line, cells)) if waiting else ((line, cells),):
            source.data_rows += 1
            verdicts = [choosing.accepts(source, name, row[1][number]) for name, number in layout.where.items()]
            if not all(verdicts):
                source.withdrawn[choosing.NOT_CHOSEN] += 1
                continue
            stray = next((text for text in row[1][width:] if text), None) if len(row[1]) > width else None
            if stray is None and last_named + 1 < width:
                stray = next(filter(looks_numeric, row[1][last_named + 1 :]), None)
            if stray is None:
                yield row
                continue
            bad_rows += 1
            _report_stray(source, row[0], stray, bad_rows, study, findings)
        waiting.clear()
        wordy.clear()
    for line, _ in waiting:
        put_aside(FOOTNOTE, line)
    for outcome, lines in remarks.items():
        message = f"Set aside as not data ({outcome}): {named_lines(lines)}."
        findings.add("rows-set-aside", message, sheet.place(lines[0]))
    for site, line in doubtful_totals.items():
        message = (
            f"The rows of {quoted(site)} were taken for totals, and are left out. If that is a site, change its name "
            'in the file, so that it does not begin with the word "All" or "Total".'
        )
        findings.add("rows-set-aside", message, sheet.place(line), severity="warning")
    slips.check_total_rows(source, remarks.get("total", []), findings)


def floated_ids(source: Source) -> list[int]:
    """The id columns that some program saved as decimals, so that 7 became 7.0 throughout."""
    layout, found = source.layout, []
    for number in (number for role in ("id", "mother") for number in layout.columns.get(role, [])):
        cells = [row[number] for line, row in source.sheet.head if line > layout.header_line and number < len(row)]
        numbers = [text for text in cells if not is_missing(text)]
        if numbers and all(re.fullmatch(r"\d+\.0", text) for text in numbers):
            found.append(number)
    return found


def _report_stray(source: Source, line: int, stray: str, count: int, study: Study, findings: Findings) -> None:
    skip = study.skip_bad_rows and source.layout.kind.can_skip_rows
    severity = "warning" if skip else None
    source.withdrawn["bad row"] += 1
    if count <= limits.LISTED_FAULTS:
        message = (
            f"has {quoted(stray)} beyond the last column. Remove it, or put quotes round a cell that holds a comma."
        )
        if skip:
            message += " The row was set aside."
        findings.add("bad-row", message, source.place(line), severity=severity)
    elif count == limits.LISTED_FAULTS + 1:
        findings.add("bad-row", "has many more rows like these.", source.place(), severity=severity)
