"""From a sheet's rows to records: clutter set aside, and wide shapes made long."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterator
from itertools import groupby

from birthpulse import limits
from birthpulse.findings import Findings, choices, listed, quoted, refuse
from birthpulse.read.ledger import Source
from birthpulse.read.sheet import Row
from birthpulse.read.spelling import TOTAL, looks_numeric
from birthpulse.study.load import Study
from birthpulse.study.words import match, plain
from birthpulse_schemas.inputs import KINDS

ACROSS = "across"  # the slot for the header above a wide table's cell
_NOTE = re.compile(r"#|[*†‡]|(notes?|sources?|nb|n\.b\.|comments?|remarks?|key)\b", re.IGNORECASE)
_LABELS = ("name", "id", "class", "year", "month", "sex")


def slots(source: Source) -> list[str]:
    """The names of a record's cells. A role made of several columns has several."""
    layout = source.layout
    own = [f"{role}_{part}" for role, numbers in layout.columns.items() for part in range(len(numbers))]
    if layout.shape == "grid":
        return [*(slot for slot in own if slot != "to_class_0"), "to_class_0", "from_class_0", "value_0", ACROSS]
    return own + {"long": [], "classes across": ["age_0", "count_0", ACROSS]}.get(
        layout.shape, ["year_0", "count_0", ACROSS]
    )


def records(source: Source, study: Study, findings: Findings) -> Iterator[Row]:
    layout = source.layout
    rows = _data_rows(source, study, findings)
    keys = [number for numbers in layout.columns.values() for number in numbers]
    if layout.shape == "long":
        return ((line, [cells[number] for number in keys]) for line, cells in rows)
    if layout.shape == "grid":
        return _grid_cells(source, list(rows), findings)
    _check_headers_across(source, study, findings)
    return (
        (line, [*(cells[key] for key in keys), layout.header[number], cells[number], layout.header[number]])
        for line, cells in _check_totals(source, rows, findings)
        for number in layout.across
    )


def _data_rows(source: Source, study: Study, findings: Findings) -> Iterator[Row]:
    """The rows under the header, padded to its width."""
    layout, sheet = source.layout, source.sheet
    header = layout.header
    width = max(len(header), *(number + 1 for number in [0, *layout.across]))
    last_named = max([number for number, text in enumerate(header) if text] + layout.across)
    kind = KINDS[layout.kind]
    labels = [n for role, numbers in layout.columns.items() if kind[role].spelling in _LABELS for n in numbers]
    totalled = [n for n in labels if n not in layout.columns.get("id", []) + layout.columns.get("mother", [])]
    keys = [n for role in ("year", "age", "stage", "birth") for n in layout.columns.get(role, [])]
    keys = keys or layout.columns.get("to_class", [])
    valued = [n for numbers in layout.columns.values() for n in numbers] + layout.across
    header_words = [plain(text) for text in header]
    waiting: list[Row] = []  # lone remarks, which are footnotes if no data follow
    remarks: dict[str, list[int]] = {}
    bad_rows = 0

    def put_aside(outcome: str, line: int) -> None:
        source.set_aside[outcome] += 1
        if outcome != "blank":
            remarks.setdefault(outcome, []).append(line)

    for line, cells in sheet.rows():
        filled = len(cells) - cells.count("")
        if not filled or line <= layout.header_line:
            if not (header and line == layout.header_line):
                put_aside("title" if filled else "blank", line)
            continue
        cells = cells + [""] * (width - len(cells))
        for number in labels if sheet.merged else ():
            cells[number] = cells[number] or sheet.merged.get((line, number), "")
        first = cells[0] or next(filter(None, cells))
        if not all(cells[number][:1].isdigit() for number in totalled or [0]) or filled == 1:
            numeric = any(looks_numeric(cells[number]) for number in valued)
            unkeyed = not any(cells[number] for number in keys)
            if any(_is_total(cells[n], study) for n in totalled) or (unkeyed and _is_total(first, study)):
                put_aside("total", line)
                continue
            if not numeric and header and [plain(text) for text in cells[: len(header)]] == header_words:
                put_aside("repeated header", line)
                continue
            is_units = not source.data_rows and all(re.fullmatch(r"[(\[].*[)\]]", text) for text in cells if text)
            if is_units or (
                _NOTE.match(first) and (not numeric or (first[0] == "#" and " " in first and filled < width))
            ):
                put_aside("note", line)
                continue
            if not numeric and _is_prose(cells, first, filled, study):
                waiting.append((line, cells))
                continue
        for row in (*waiting, (line, cells)) if waiting else ((line, cells),):
            source.data_rows += 1
            stray = next((text for text in row[1][width:] if text), None) if len(row[1]) > width else None
            if stray is None and last_named + 1 < width:
                stray = next(filter(looks_numeric, row[1][last_named + 1 :]), None)
            if stray is None:
                yield row
                continue
            bad_rows += 1
            _report_stray(source, row[0], stray, bad_rows, study, findings)
        waiting.clear()
    for line, _ in waiting:
        put_aside("footnote", line)
    for outcome, lines in remarks.items():
        where = f"line{'s' * (len(lines) > 1)} {listed(lines)}"
        findings.add("rows-set-aside", f"Set aside as not data ({outcome}): {where}.", sheet.place(lines[0]))


def _is_total(text: str, study: Study) -> bool:
    return TOTAL.fullmatch(text) is not None and text not in study.stages.names


def _is_prose(cells: list[str], first: str, filled: int, study: Study) -> bool:
    """A sentence, perhaps cut up by its own commas, rather than a row with only its label typed."""
    is_sentence = " " in first or first.endswith(":")
    return is_sentence and (filled <= 2 or first.count(" ") > 1) and match(first, study.stages.names) is None


def _report_stray(source: Source, line: int, stray: str, count: int, study: Study, findings: Findings) -> None:
    skip = study.skip_bad_rows and source.layout.kind != "matrix"
    source.withdraw("bad row")
    if count <= limits.LISTED_FAULTS:
        message = (
            f"has {quoted(stray)} beyond the last column. Remove it, or put quotes round a cell that holds a comma."
        )
        findings.add(
            "bad-row",
            message + " The row was set aside." * skip,
            source.place(line),
            severity="warning" if skip else None,
        )
    elif count == limits.LISTED_FAULTS + 1:
        findings.add("bad-row", "has many more rows like these.", source.place(), severity="warning" if skip else None)


def ignored_columns(source: Source) -> list[str]:
    layout = source.layout
    used = {*layout.across, *(number for numbers in layout.columns.values() for number in numbers)}
    return [text for number, text in enumerate(layout.header) if text and number not in used]


def _check_headers_across(source: Source, study: Study, findings: Findings) -> None:
    """A misspelt class or year must not pass as a column of remarks."""
    layout, names = source.layout, [name.lower() for name in study.stages.names]
    for text in ignored_columns(source):
        among = layout.across[0] < layout.header.index(text) < layout.across[-1]
        if TOTAL.fullmatch(text):
            continue
        if layout.shape == "years across" and (among or re.search(r"\d{3}", text)):
            findings.add("bad-value", "is not a year. Mend the header.", source.sheet.place(layout.header_line, text))
        elif layout.shape == "classes across" and difflib.get_close_matches(text.lower(), names, cutoff=0.7):
            message = (
                f"is not one of the stages. {choices(text, study.stages.names)} Mend it, or recode it in `values`."
            )
            findings.add("bad-value", message, source.sheet.place(layout.header_line, text))


def _check_totals(source: Source, rows: Iterator[Row], findings: Findings) -> Iterator[Row]:
    layout = source.layout
    totals = [number for number, text in enumerate(layout.header) if plain(text) in ("total", "totals", "sum")]
    for line, cells in rows:
        parts = [cells[number] or "0" for number in layout.across + totals[-1:]]
        if totals and cells[totals[-1]] and all(part.isdecimal() for part in parts):
            *counts, total = map(int, parts)
            if sum(counts) != total:
                message = (
                    f"is {total}, but the columns read sum to {sum(counts)}. Check for a slip or an unread column."
                )
                findings.add("total-mismatch", message, source.sheet.place(line, layout.header[totals[-1]]))
        yield line, cells


def _grid_cells(source: Source, rows: list[Row], findings: Findings) -> Iterator[Row]:
    layout, size = source.layout, len(source.layout.across)
    keys = [numbers[0] for role, numbers in layout.columns.items() if role != "to_class"]
    side = layout.columns.get("to_class", [None])[0]
    if size > limits.CLASSES:
        refuse("over-limit", f"has {size} classes, above the limit of {limits.CLASSES}.", source.place())

    def key_of(row: Row) -> list[str]:
        return [row[1][number] for number in keys]

    for key, group in groupby(sorted(rows, key=key_of), key_of):
        block = list(group)
        if len(block) != size:
            message = f"starts a grid of {len(block)} rows and {size} columns. A matrix must be square."
            refuse("bad-matrix", message, source.place(block[0][0]))
        tops = [layout.header[number] for number in layout.across] if layout.header else []
        sides = [cells[side] for _, cells in block] if side is not None else []
        numbered = [str(number + 1) for number in range(size)]
        if tops == [f"V{n}" for n in numbered] or tops == [f"X{text}" for text in sides]:  # as R names columns
            tops = []
        if sides == numbered and tops and not set(tops) & set(sides):
            sides = []
        names = tops or sides or numbered
        order = [match(text, names) for text in sides] or list(names)
        if len({plain(name) for name in names}) < size or set(order) != set(names):
            message = f"has the rows {listed(sides or names)} but the columns {listed(names)}. Label both alike, each class once."
            refuse("bad-matrix", message, source.place(block[0][0]))
        for name in names:
            line, cells = block[order.index(name)]
            for column, number in zip(names, layout.across, strict=True):
                if cells[number] in ("", "-", "–", "."):
                    findings.add("read-as", "Blank cells and dashes in the grid are read as 0.", source.place())
                    cells[number] = "0"
                yield line, [*key, name, column, cells[number], column]
