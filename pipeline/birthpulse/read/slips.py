"""Warning of rows that can be read, but perhaps not as they were meant."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence

from birthpulse.common.findings import Findings, named_lines, quoted
from birthpulse.common.words import plain
from birthpulse.read.ledger import Source
from birthpulse.read.sheet import Row, cell_at
from birthpulse.read.spelling import is_missing, looks_numeric

_GROUPED = re.compile(r"[1-9]\d{0,2},\d{3}")
_DECIMAL_COMMA = re.compile(r"\d+,\d+")
_WITH_COMMA = {"count": _GROUPED, "rate": _DECIMAL_COMMA, "measure": _DECIMAL_COMMA}
_REMARKS = re.compile(r"note|comment|remark", re.IGNORECASE)
_YEAR = re.compile(r"(?<!\d)(?:1[6-9]|2[01])\d\d(?!\d)")


def check_total_column(source: Source, rows: Iterator[Row], findings: Findings) -> Iterator[Row]:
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


def check_total_rows(source: Source, lines: list[int], findings: Findings) -> None:
    """A row such as "2022 total" may be all that there is of its year."""
    columns = source.layout.columns.get("year")
    if not (lines and columns) or source.layout.kind.by_pattern:
        return
    totals, totalled, held = set(lines), {}, set()
    for line, cells in source.sheet.rows():
        years = _YEAR.findall(cell_at(cells, columns[0]))
        if line in totals and len(years) == 1:
            totalled[years[0]] = line
        elif line > source.layout.header_line and line not in totals:
            held.update(years)
    for year in sorted(totalled.keys() - held) if held else ():
        message = (
            f"was set aside as a total, but no other row here is for {year}. "
            "If it holds that year's data, take out the word that marks it as a total."
        )
        findings.add("rows-set-aside", message, source.place(totalled[year]), severity="warning")


def check_split_numbers(source: Source, used: list[int], rows: Iterator[Row], findings: Findings) -> Iterator[Row]:
    """An unquoted 1,200 is two cells. That passes unseen where a column of remarks takes up the extra one."""
    layout, spare = source.layout, max(used, default=0) + 1
    if source.sheet.delimiter != "," or not _holds_remarks(source, spare):
        yield from rows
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
    for line, cells in rows:
        for number, pattern in sorted(patterns.items()) if cells[spare].isdecimal() else ():
            if pattern.fullmatch(joined := f"{cells[number]},{cells[number + 1]}"):
                split.setdefault(line, []).append(quoted(joined))
        yield line, cells
    if split:
        first = min(split)
        message = (
            f"holds a bare number ({named_lines(split)}), so a comma may have cut "
            f"a number such as {' or '.join(split[first])} in two. If so, put quotes round that number; "
            "if not, list this column in `ignore`."
        )
        findings.add("column-ignored", message, source.sheet.place(first, layout.header[spare]), severity="warning")


def _holds_remarks(source: Source, number: int) -> bool:
    layout = source.layout
    if number >= len(layout.header) or number in {*layout.ignored, *layout.where.values()}:
        return False
    cells = source.sheet.cells_below(layout.header_line, number)
    are_numbers = [looks_numeric(text) for text in cells if not is_missing(text)]
    return bool(_REMARKS.search(layout.header[number])) or 2 * sum(are_numbers) < len(are_numbers)
