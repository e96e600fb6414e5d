"""A matrix: read from a square grid if it is written as one, and each cell split into survival and births.

A grid may be labelled above and beside, and there may be one for each year or population.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby

import numpy as np
import pandas as pd

from birthpulse.common import limits
from birthpulse.common.findings import Findings, choices, listed, quoted, refuse
from birthpulse.common.words import match, plain
from birthpulse.read.headers import assign_roles, is_known_header
from birthpulse.read.kind import Kind
from birthpulse.read.ledger import Source
from birthpulse.read.sheet import Layout, Part, Row, Sheet
from birthpulse.read.spelling import BARE_TOTAL, NOTE, is_word, looks_numeric
from birthpulse.study.load import Study
from birthpulse.study.settings import Table
from birthpulse.validate.checker import Checker
from birthpulse.validate.names import Spellings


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


def _as_grid(kind: Kind, line: int, block: list[list[str]], table: Table, study: Study) -> tuple[Layout, bool] | None:
    first, later = block[0], block[1:]
    roles = assign_roles(first, kind, table, study.settings.model).columns
    keys = {role: numbers for role, numbers in roles.items() if role in ("population", "year")}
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


def finish(rows: pd.DataFrame, check: Checker) -> None:
    spellings = Spellings()
    rows["from_class"], rows["to_class"] = spellings.unify(rows["from_class"]), spellings.unify(rows["to_class"])
    rows = check.unrepeated(rows, ["population", "year", "from_class", "to_class"], True)
    for here, there, fate in (("from_class", "to_class", "enters"), ("to_class", "from_class", "leaves or stays in")):
        ours, theirs = (pd.MultiIndex.from_frame(rows[["population", side]]) for side in (here, there))
        for row in rows[~ours.isin(theirs)].drop_duplicates(["population", here]).itertuples():
            seen = f"Nothing {fate} the class {quoted(getattr(row, here))}, as no row has it as {there}."
            check.findings.add(
                "read-as", seen, check.place(row, here), severity="warning", remedy="Check its spelling."
            )
    only_value = rows["survival"].isna() & rows["fertility"].isna()
    is_birth = rows["to_class"] == rows.groupby("population")["from_class"].transform("first")
    for source, cells in check.by_source(rows[only_value]):
        if (named := source.table.fertility) and (named.from_ or named.to):
            is_birth[cells.index] = _among(cells["from_class"], named.from_, rows, source, check) & _among(
                cells["to_class"], named.to, rows, source, check
            )
        else:
            top = listed(map(quoted, cells.loc[is_birth[cells.index], "to_class"].unique()))
            seen = f"The top row ({top}) is taken as births and all else as survival."
            remedy = "If that is not so, set `fertility`."
            first = cells[cells["from_class"] == cells.groupby("population")["from_class"].transform("first")]
            sums = first.groupby(["population", "year"], dropna=False)["value"].transform("sum")
            if may_stay := bool((is_birth[first.index] & (first["value"] > 0) & (sums <= 1)).any()):
                remedy += (
                    " The first cell may be survivors, as in a seed bank: lambda is the same, but R0 and generation "
                    'time are not. Name the classes that breed, as in fertility = { from = ["adult"] }.'
                )
            check.findings.add(
                "fertility-top-row", seen, source.place(), severity="warning" if may_stay else None, remedy=remedy
            )
    rest = (rows["value"] - rows["survival"].fillna(rows["fertility"])).clip(lower=0).fillna(0)
    rows["survival"] = rows["survival"].fillna(rest.where(~only_value, rows["value"] * ~is_birth))
    rows["fertility"] = rows["fertility"].fillna(rest.where(~only_value, rows["value"] * is_birth))
    rows["position"] = np.arange(len(rows))
    check.keep(rows)


def _among(
    classes: pd.Series[str], wanted: list[str] | None, rows: pd.DataFrame, source: Source, check: Checker
) -> pd.Series[bool]:
    known = list(pd.unique(rows[["from_class", "to_class"]].to_numpy().ravel()))
    for name in wanted or []:
        if match(name, known) is None:
            message = f"has no class {quoted(name)}, which `fertility` names. {choices(name, known)}"
            check.findings.add("bad-setting", message, source.place())
    return classes.isin([match(name, known) for name in wanted] if wanted else known)
