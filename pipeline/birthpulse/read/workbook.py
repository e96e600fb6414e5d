"""Workbooks: xlsx, xls and ods."""

from __future__ import annotations

import zipfile
import zlib
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree import ElementTree

from birthpulse.common.findings import Findings, InputError, Place, choices, quoted, refuse
from birthpulse.common.words import match
from birthpulse.read.sheet import Sheet, among_texts, cell_text
from birthpulse.read.workbook_extras import Extras, find_extras, is_ods
from birthpulse.study.settings import Table

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

_BAD_ARCHIVE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError)
_BAD_CONTENT = (ElementTree.ParseError, LookupError, ValueError, StopIteration)


def open_workbook(name: str, path: Path, table: Table, findings: Findings) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

    try:
        extras = find_extras(name, path)
        gives_merges = not is_ods(path)  # calamine raises if it is asked for those of an ods file
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            listed = {sheet.name: sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet}
            sheets = []
            for title in _chosen(name, list(listed), table):
                if table.sheet is None and listed[title].visible != SheetVisibleEnum.Visible:
                    message = "is hidden, and was not read. To read it, name it in `sheet`."
                    findings.add("hidden-sheet", message, Place(name, title))
                    continue
                sheet = book.get_sheet_by_name(title, load_merged_cells=gives_merges)
                sheet_extras = extras.get(title, Extras())
                merged = sheet.merged_cell_ranges if gives_merges else sheet_extras.merged
                sheets.append(_as_sheet(name, sheet, replace(sheet_extras, merged=merged)))
            return sheets
    except InputError:
        raise
    except PasswordError:
        refuse("unreadable-file", "is protected by a password. Save a copy without one.", Place(name))
    except BaseException as error:
        # A fault within calamine's Rust comes as a PanicException, which is no Exception and cannot be imported.
        if (
            not isinstance(error, (CalamineError, *_BAD_ARCHIVE, *_BAD_CONTENT))
            and type(error).__name__ != "PanicException"
        ):
            raise
        cause = f"The reader stopped with {quoted(error)}."
        refuse("unreadable-file", f"is damaged, or is not a workbook. {cause} Save it again as xlsx.", Place(name))


def _chosen(name: str, titles: list[str], table: Table) -> list[str]:
    if table.sheet is None or table.sheet == "*":
        return titles
    chosen = []
    for wanted in map(str, table.sheet if isinstance(table.sheet, list) else [table.sheet]):
        if (title := match(wanted, titles)) is None:
            refuse("unreadable-file", f"has no sheet {quoted(wanted)}. {choices(wanted, titles)}", Place(name))
        chosen.append(title)
    return chosen


def _as_sheet(name: str, sheet: CalamineSheet, extras: Extras) -> Sheet:
    typed = sheet.to_python(skip_empty_area=False)
    grid = [[cell_text(cell) for cell in row] for row in typed]
    for (row, column), text in extras.errors.items():
        grid.extend([] for _ in range(row + 1 - len(grid)))
        grid[row].extend([""] * (column + 1 - len(grid[row])))
        grid[row][column] = text
    merged = {
        (row + 1, left): grid[top][left]
        for (top, left), (bottom, _) in extras.merged
        for row in range(top + 1, min(bottom + 1, len(grid)))
        if left < len(grid[top])
    }
    hidden = [row + 1 for rows in extras.hidden for row in range(len(grid))[rows.start : rows.stop] if any(grid[row])]
    is_text = among_texts(cell for row in typed for cell in row)
    empty_results = [(row + 1, column) for row, column in extras.empty_results if row < len(grid) and any(grid[row])]
    rows = partial(enumerate, grid, 1)
    return Sheet(name, rows, sheet.name, merged=merged, hidden=hidden, empty_results=empty_results, is_text=is_text)
