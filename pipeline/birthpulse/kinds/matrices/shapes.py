"""The shapes in which a matrix is written, apart from one row a cell.

A square grid may be labelled above and beside, and there may be one for each year or population. Or one row is a whole
matrix, which stands in one cell, row by row in brackets, as COMPADRE is exported.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from functools import partial
from itertools import groupby

from birthpulse.common import limits
from birthpulse.common.findings import Findings, counted, listed, refuse
from birthpulse.common.words import match, plain
from birthpulse.read.headers import Roles, assign_roles, is_known_header
from birthpulse.read.kind import Kind
from birthpulse.read.ledger import Source
from birthpulse.read.sheet import Layout, Part, Row, Sheet, cell_at
from birthpulse.read.spelling import BARE_TOTAL, NOTE, is_missing, is_word, looks_numeric
from birthpulse.study.load import Study
from birthpulse.study.settings import Table

_KEYS = ("population", "year")
_PARTS = ("value", "survival", "fertility", "clonal")


def find_grid(kind: Kind, sheet: Sheet, table: Table, study: Study) -> Layout | None:
    rows = [row for row in sheet.head if sum(map(bool, row[1])) > 1 or any(map(looks_numeric, row[1]))]
    rows = [row for row in rows if not _is_remark(row[1])]
    # Only rows of words can be titles: to pass over a row of numbers would be to drop data.
    first_numeric = next((place for place, row in enumerate(rows) if sum(map(looks_numeric, row[1])) > 1), 0)
    width = max((len(cells) for _, cells in rows), default=0)
    block = [cells + [""] * (width - len(cells)) for _, cells in rows]
    readings = [
        _as_grid(kind, rows[place][0], block[place:], table, study) for place in range(len(rows[: first_numeric + 1]))
    ]
    # Unless told that this is a matrix, take only a square block whose headers mean nothing else.
    grids = [reading for reading in readings if reading]
    is_headed = any(sum(map(is_known_header, cells)) > 1 or all(cells[1:]) for cells in block[:first_numeric])
    plausible = [layout for layout, is_plausible in grids if is_plausible and (layout.header or not is_headed)]
    return next(iter(plausible or [layout for layout, _ in grids[-2:] if table.kind]), None)


def _is_remark(cells: list[str]) -> bool:
    first = next(filter(None, cells))
    is_sentence = (
        first.count(" ") > 1 and plain(first) not in ("fromto", "tofrom") and sum(map(looks_numeric, cells)) < 2
    )
    return bool(is_sentence or NOTE.match(first) or BARE_TOTAL.fullmatch(first))


def _is_a_class(number: int, block: list[list[str]]) -> bool:
    """Whether a column that is headed like a key, as Yr is, is a class: a row has its name, or it holds rates."""
    header, cells = plain(block[0][number]), [row[number] for row in block[1:]]
    holds_rates = all(re.fullmatch(r"0|\d*[.,]\d*[1-9]\d*", text) for text in cells)
    return any(plain(text) == header for row in block[1:] for text in row[:number]) or holds_rates


def _as_grid(kind: Kind, line: int, block: list[list[str]], table: Table, study: Study) -> tuple[Layout, bool] | None:
    first, later = block[0], block[1:]
    roles = assign_roles(first, kind, table, study.settings.model).columns
    keys = {role: numbers for role, numbers in roles.items() if role in _KEYS and not _is_a_class(numbers[0], block)}
    free = [n for n in range(len(first)) if [n] not in keys.values() and any(row[n] for row in block)]
    free = [n for n in free if not BARE_TOTAL.fullmatch(first[n])]
    if not free:
        return None
    top, side = [first[n] for n in free], [row[free[0]] for row in later]
    is_mirrored = (
        len(top) > 1 and all(top[1:]) and sorted(map(plain, side[: len(top) - 1])) == sorted(map(plain, top[1:]))
    )
    is_mirrored &= not looks_numeric(top[0]) and len(set(top[1:])) == len(top) - 1
    is_from_r = not top[0] and side == [str(number) for number in range(1, len(top))]
    has_side = is_mirrored or is_from_r or sum(map(is_word, side)) > len(side) / 2
    across, labels = free[has_side:], top[has_side:]
    is_numbered = labels in [[str(n + start) for n in range(len(across))] for start in (0, 1)]
    is_worded = sum(map(is_word, labels)) > len(across) / 2
    has_header = bool(keys) or is_mirrored or is_worded or (is_numbered and len(later) == len(across))
    if not across or (has_header and not all(labels)) or not (has_header or any(map(looks_numeric, labels))):
        return None
    is_square = len(block) - has_header == len(across) or (bool(keys) and table.kind is not None)
    is_plausible = is_mirrored or (is_square and len(across) > 1 and not (is_worded and any(map(is_known_header, top))))
    columns = keys | ({"to_class": free[:1]} if has_side else {})
    header = first if has_header else []
    parts = [Part({"value": [number]}, {"to_class": "", "from_class": ""}) for number in across]
    return Layout(kind, "grid", line - (not has_header), header, columns, parts, cells=_grid_cells), is_plausible


def _grid_cells(source: Source, rows: list[Row], findings: Findings) -> Iterator[Row]:
    """One record for each cell, with rows matched to columns by their labels."""
    layout, size = source.layout, len(source.layout.across)
    keys = [numbers[0] for role, numbers in layout.columns.items() if role != "to_class"]
    side = layout.columns.get("to_class", [None])[0]
    if size > limits.CLASSES:
        refuse("over-limit", f"has {size} classes, above the limit of {limits.CLASSES}.", source.place())

    if (
        side is not None
        and plain("".join(layout.header[side:][:1])) in ("fromto", "from")
        and not source.table.rows_are
    ):
        message = (
            'suggests that each row is the class moved from. Under [[tables]], set rows_are = "from", or else "to".'
        )
        refuse("setting-needed", message, source.sheet.place(layout.header_line, layout.header[side]))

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
            message = f"has the rows {listed(sides or names)} but the columns {listed(names)}."
            refuse("bad-matrix", f"{message} Label both alike, each class once.", source.place(block[0][0]))
        for name in names:
            line, cells = block[order.index(name)]
            for place, (column, number) in enumerate(zip(names, layout.across, strict=True)):
                if cells[number] in ("", "-", "–", "."):
                    findings.add("read-as", "Blank cells and dashes in the grid are read as 0.", source.place())
                    cells[number] = "0"
                to_and_from = (column, name) if source.table.rows_are == "from" else (name, column)
                yield line, [*key, *to_and_from, cells[number], str(place)]


def find_brackets(row: Row, roles: Roles, sheet: Sheet, table: Table, study: Study) -> Layout | None:
    line, header = row
    columns = {role: numbers for role, numbers in roles.columns.items() if role in _PARTS}
    below = (text for numbers in columns.values() for text in sheet.cells_below(line, numbers[0]))
    if "from_class" in roles.found or not any(text.startswith("[") for text in below):
        return None
    keys = {role: numbers for role, numbers in roles.columns.items() if role in _KEYS}
    part = Part({role: list(numbers) for role, numbers in columns.items()}, {"to_class": "", "from_class": ""})
    cells = partial(_bracketed_cells, study.stages.names[study.youngest :])
    return Layout(roles.kind, "grid", line, header, keys, [part], cells=cells)


def _bracketed_cells(stages: tuple[str, ...], source: Source, rows: list[Row], findings: Findings) -> Iterator[Row]:
    """One record for each cell. The classes are the study's stages, if it has as many, and are otherwise numbered."""
    layout = source.layout
    keys = [number for numbers in layout.columns.values() for number in numbers]
    parts = [number for numbers in layout.parts[0].columns.values() for number in numbers if number is not None]
    for line, cells in rows:
        matrices = {number: _unbracketed(cell_at(cells, number)) for number in parts}
        size = max(map(len, matrices.values()))
        if faults := list(_faults_of(matrices, size)):
            number, fault = faults[0]
            findings.add("bad-matrix", fault, source.sheet.place(line, layout.header[number]))
            continue
        names = stages if len(stages) == size else [str(number + 1) for number in range(size)]
        for to, origin in ((to, origin) for to in range(size) for origin in range(size)):
            down, along = (origin, to) if source.table.rows_are == "from" else (to, origin)
            values = [matrix[down][along] if matrix else "" for matrix in matrices.values()]
            yield line, [*(cells[number] for number in keys), names[to], names[origin], *values, "0"]


def _unbracketed(text: str) -> list[list[str]]:
    """Its rows, which end at a semicolon or an inner bracket. With neither, the numbers fill a square if they can."""
    if is_missing(text):
        return []
    rows = [row for row in re.split(r"[;\[\]\n]", text) if row.strip(" ,\r")]
    words = [word.strip(",") for row in rows for word in row.split()]
    has_decimal_commas = "." not in text and all(word.count(",") < 2 for word in words) and _is_square(len(words))
    cells = [
        [word.strip(",") for word in (row if has_decimal_commas else row.replace(",", " ")).split()] for row in rows
    ]
    if len(cells) == 1 and _is_square(len(cells[0])):
        size = math.isqrt(len(cells[0]))
        return [cells[0][first : first + size] for first in range(0, size**2, size)]
    return cells


def _is_square(count: int) -> bool:
    return count > 1 and math.isqrt(count) ** 2 == count


def _faults_of(matrices: dict[int, list[list[str]]], size: int) -> Iterator[tuple[int, str]]:
    """Each with its column. One part may be blank, as `matC` often is, but not all."""
    for number, rows in matrices.items():
        if any(len(row) != len(rows) for row in rows):
            shape = counted(len(rows[0]), "number") if len(rows) == 1 else f"rows of {listed(map(len, rows))} numbers"
            yield number, f"holds {shape}, which is no square matrix. Write it row by row, as [0 3; 0.2 0.6]."
    for number, rows in matrices.items():
        if not size:
            yield number, "holds no matrix. Fill it in, or leave the row out with `where`."
        elif size > limits.CLASSES:
            yield number, f"has {size} classes, above the limit of {limits.CLASSES}."
        elif 0 < len(rows) < size:
            yield number, f"has {len(rows)} classes, but another part of this matrix has {size}. Mend one."
        elif any(is_missing(cell) for row in rows for cell in row):
            yield number, "has a cell that is not known. Fill it in, or leave the row out with `where`."
