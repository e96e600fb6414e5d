"""Warning of columns and rows that can be read, but perhaps not as they were meant."""

from __future__ import annotations

import difflib
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pyarrow.compute as pc

from birthpulse.common.findings import Findings, choices, listed, named_lines, quoted
from birthpulse.common.words import plain
from birthpulse.read.headers import role_of
from birthpulse.read.ledger import Source
from birthpulse.read.profile import Column
from birthpulse.read.sheet import Block
from birthpulse.read.spelling import TOTAL, is_missing, looks_numeric
from birthpulse.study.load import Study

# Roles whose absence gives a wrong number rather than none: what their headers look like, and what follows.
_COSTLY = {
    "sex": (r"(?<![a-z])(sex|gender)", "every row counts as female"),
    "death": (r"die|dea[dt]|mort", "nobody dies"),
    "number": (r"^freq", "each row counts as one animal"),
}
_AS_NUMBER = "If it is how many have that row's history, set columns = {{ number = {} }}. If not, list it in `ignore`."
_GROUPED = re.compile(r"[1-9]\d{0,2},\d{3}")
_DECIMAL_COMMA = re.compile(r"\d+,\d+")
_WITH_COMMA = {"count": _GROUPED, "rate": _DECIMAL_COMMA, "measure": _DECIMAL_COMMA}
_REMARKS = re.compile(r"note|comment|remark", re.IGNORECASE)
_YEAR = re.compile(r"(?<!\d)(?:1[6-9]|2[01])\d\d(?!\d)")


def ignored_columns(source: Source) -> list[str]:
    """Those that have no role, and that the study does not mention."""
    layout = source.layout
    known = {*layout.read_columns, *layout.where.values(), *layout.ignored}
    return [text for number, text in enumerate(layout.header) if text and number not in known]


def unused_cells(source: Source) -> list[Column]:
    """The ignored columns, each with its first cells."""
    layout = source.layout
    once = (header for header, count in Counter(ignored_columns(source)).items() if count == 1)
    return [
        Column(text, text, source.sheet.cells_below(layout.header_line, layout.header.index(text))) for text in once
    ]


def check_columns(entry: list[Source], study: Study, findings: Findings) -> None:
    """What was guessed, or passed over, in the sheets of one [[tables]] entry."""
    said: set[object] = set()
    for source in entry:
        layout, ignored = source.layout, tuple(ignored_columns(source))
        if source.table.kind is None and layout.kind not in said:
            seen = f"was read as a {layout.kind.name} table."
            findings.add("read-as", seen, source.place(), remedy="If it is not, set `kind`.")
        if ignored and ignored not in said:
            read_elsewhere = _named_by_other_tables(source, study)
            if unused := [text for text in ignored if text not in read_elsewhere]:
                seen = f"Not used: {listed(map(quoted, unused), 20)}."
                remedy = "To use a column, give it a role in `columns`."
                findings.add("column-ignored", seen, source.place(layout.header_line or None), remedy=remedy)
            _warn_of_costly(source, ignored, findings)
        said |= {layout.kind, ignored}
        if layout.shape != "grid" and layout.parts and layout.is_guessed:
            _check_headers_across(source, study, findings)
    long = [source for source in entry if source.layout.shape == "long"]
    for kind, role in sorted({(source.layout.kind.name, role) for source in long for role in source.layout.columns}):
        for source in long:
            if source.layout.kind.name == kind and not source.has(role):
                seen = f"has no {role} column, though other files of this table do."
                severity = "error" if role == "population" else None
                findings.add("column-absent", seen, source.place(), severity=severity, remedy="Check its header.")


def _warn_of_costly(source: Source, ignored: tuple[str, ...], findings: Findings) -> None:
    roles = source.layout.kind.table.names
    for role, (pattern, effect) in _COSTLY.items():
        if source.has(role) or (role not in roles and role != "sex"):
            continue
        for header in ignored:
            if re.search(pattern, header, re.IGNORECASE):
                mapping = f"Map it with columns = {{ {role} = {quoted(header)} }}, or list it in `ignore`."
                remedy = mapping if role in roles else f'Keep the females with where = {{ {quoted(header)} = "F" }}.'
                seen = f"looks like the {role}, but is not used, so {effect}."
                place = source.sheet.place(source.layout.header_line, header)
                findings.add("column-ignored", seen, place, severity="warning", remedy=remedy)


def _check_headers_across(source: Source, study: Study, findings: Findings) -> None:
    """A misspelt class or year must not pass as a column of remarks."""
    layout, names = source.layout, [name.lower() for name in study.stages.names]
    read_elsewhere = _named_by_other_tables(source, study)
    for text in (text for text in ignored_columns(source) if text not in read_elsewhere):
        number, place = layout.header.index(text), source.sheet.place(layout.header_line, text)
        if TOTAL.fullmatch(text) or role_of(text, layout.kind.name) in (("count", False), ("births", False)):
            continue
        is_counts = any(map(str.isdigit, source.sheet.cells_below(layout.header_line, number)))
        is_among = layout.across[0] < number < layout.across[-1]
        if source.table.classes or source.table.units:
            if is_counts:
                setting = "units" if source.table.units else "classes"
                seen = f"holds numbers, but is not in `{setting}`, so it is not counted."
                findings.add("column-ignored", seen, place, severity="warning", remedy="Add it there, or to `ignore`.")
        elif layout.shape == "years across" and (is_among or re.search(r"\d{3}", text)):
            findings.add("bad-value", "is not a year. Mend the header, or list it in `ignore`.", place)
        elif layout.shape == "classes across" and difflib.get_close_matches(text.lower(), names, cutoff=0.7):
            advice = "Mend it, or recode it in `values`."
            findings.add("bad-value", f"is not one of the stages. {choices(text, study.stages.names)} {advice}", place)
        elif is_counts:
            advice = "If it is a stage, recode it in `values`, or say what each column holds in `classes`."
            remedy = advice if layout.kind.is_unmarked else _AS_NUMBER.format(quoted(text))
            seen = "holds numbers, but is not a class or a year, so it is not counted."
            findings.add("column-ignored", seen, place, severity="warning", remedy=remedy)


def _named_by_other_tables(source: Source, study: Study) -> set[str | int]:
    """One sheet often holds the harvest, the survey and the estimate, each read by a [[tables]] of its own."""
    table = source.table
    others = [one for one in study.settings.tables if one is not table and table.files and one.files == table.files]
    return {
        header
        for other in others
        if other.sheet == table.sheet
        for headers in (other.classes, other.units, other.drivers, *map(other.headings, other.columns))
        for header in headers
    }


def check_unseen(source: Source, findings: Findings) -> None:
    """What a spreadsheet would show otherwise than it was read."""
    sheet, header_line, used = source.sheet, source.layout.header_line, source.layout.read_columns
    if hidden := [line for line in sheet.hidden if line > header_line]:
        seen = f"has hidden or filtered rows, which were read like the others: {listed(hidden)}."
        remedy = "To leave rows out, set `where` under [[tables]]; otherwise unhide them."
        findings.add("hidden-rows", seen, sheet.place(hidden[0]), remedy=remedy)
    spots = [(line, number) for line, number in sheet.empty_results if number in used or source.layout.cells]
    if lines := sorted({line for line, _ in spots if line > header_line}):
        seen = (
            f"has empty results of formulas, which were read as blank: {named_lines(lines)}. "
            "An xls file does not show whether they were ever calculated."
        )
        remedy = "Open it, recalculate, and save it as xlsx."
        findings.add("read-as", seen, sheet.place(lines[0]), severity="warning", remedy=remedy)


def check_total_column(source: Source, blocks: Iterator[Block], findings: Findings) -> Iterator[Block]:
    layout = source.layout
    totals = [number for number, text in enumerate(layout.header) if plain(text) in ("total", "totals", "sum")]
    if not totals:
        yield from blocks
        return
    for block in blocks:
        for line, cells in block.rows():
            parts = [cells[number] or "0" for number in layout.across + totals[-1:]]
            if cells[totals[-1]] and all(part.isdecimal() for part in parts):
                *counts, total = map(int, parts)
                if sum(counts) != total:
                    seen = f"is {total}, but the columns read sum to {sum(counts)}."
                    place = source.sheet.place(line, layout.header[totals[-1]])
                    findings.add("total-mismatch", seen, place, remedy="Check for a slip or an unread column.")
        yield block


def check_total_rows(source: Source, lines: list[int], width: int, findings: Findings) -> None:
    """A row such as "2022 total" may be all that there is of its year."""
    columns = source.layout.columns.get("year")
    if not (lines and columns) or source.layout.kind.by_pattern:
        return
    totalled: dict[str, int] = {}
    held: set[str] = set()
    for block in source.sheet.blocks(width):
        is_total = np.isin(block.lines, lines)
        for line, cells in block.where(is_total).rows():
            if len(years := _YEAR.findall(cells[columns[0]])) == 1:
                totalled[years[0]] = line
        others = block.columns[columns[0]].filter(~is_total & (block.lines > source.layout.header_line))
        held.update(year for text in others.unique().to_pylist() for year in _YEAR.findall(text))
    if not held:
        return
    for year in sorted(totalled.keys() - held):
        seen = f"was set aside as a total, but no other row here is for {year}."
        remedy = "If it holds that year's data, take out the word that marks it as a total."
        findings.add("rows-set-aside", seen, source.place(totalled[year]), severity="warning", remedy=remedy)


def check_split_numbers(source: Source, blocks: Iterator[Block], findings: Findings) -> Iterator[Block]:
    """An unquoted 1,200 is two cells. That passes unseen where a column of remarks takes up the extra one."""
    layout, spare = source.layout, max(source.layout.read_columns, default=0) + 1
    if source.sheet.delimiter != "," or not _holds_remarks(source, spare):
        yield from blocks
        return
    groups: list[Mapping[str, Sequence[int | None]]] = [layout.columns, *(part.columns for part in layout.parts)]
    patterns = {
        number: pattern
        for columns in groups
        for role, numbers in columns.items()
        if (pattern := _WITH_COMMA.get(layout.kind.table[role].spelling or ""))
        for number in numbers
        if number is not None
    }
    split: dict[int, list[str]] = {}
    for block in blocks:
        for line, cells in block.where(np.asarray(pc.utf8_is_decimal(block.columns[spare]))).rows():
            for number, pattern in sorted(patterns.items()):
                if pattern.fullmatch(joined := f"{cells[number]},{cells[number + 1]}"):
                    split.setdefault(line, []).append(quoted(joined))
        yield block
    if split:
        first = min(split)
        seen = (
            f"holds a bare number ({named_lines(split)}), so a comma may have cut "
            f"a number such as {' or '.join(split[first])} in two."
        )
        remedy = "If so, put quotes round that number; if not, list this column in `ignore`."
        place = source.sheet.place(first, layout.header[spare])
        findings.add("column-ignored", seen, place, severity="warning", remedy=remedy)


def _holds_remarks(source: Source, number: int) -> bool:
    layout = source.layout
    if number >= len(layout.header) or number in {*layout.ignored, *layout.where.values()}:
        return False
    cells = source.sheet.cells_below(layout.header_line, number)
    are_numbers = [looks_numeric(text) for text in cells if not is_missing(text)]
    return bool(_REMARKS.search(layout.header[number])) or 2 * sum(are_numbers) < len(are_numbers)
