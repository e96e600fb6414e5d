"""Workbooks: xlsx, xls and ods."""

from __future__ import annotations

import re
import zipfile
import zlib
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

from birthpulse import limits
from birthpulse.findings import Findings, InputError, Place, choices, quoted, refuse
from birthpulse.read.sheet import Row, Sheet, cell_text
from birthpulse.study.settings import Table
from birthpulse.study.words import match

UNCALCULATED = "#UNCALCULATED!"
_CELL = re.compile(rb'<(?:\w+:)?c\b([^>]*?\br="([A-Z]+)(\d+)"[^>]*?)(?<!/)>(.*?)</(?:\w+:)?c>', re.DOTALL)
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)<")
_Cells = dict[tuple[int, int], str]


def open_workbook(name: str, path: Path, table: Table, findings: Findings) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

    try:
        hidden_errors = _inspect(name, path) if zipfile.is_zipfile(path) else {}
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            listed = {sheet.name: sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet}
            sheets = []
            for title in _chosen(name, list(listed), table):
                if table.sheet is None and listed[title].visible != SheetVisibleEnum.Visible:
                    findings.add(
                        "hidden-sheet",
                        "is hidden, and was not read. To read it, name it in `sheet`.",
                        Place(name, title),
                    )
                    continue
                sheet = book.get_sheet_by_name(title)
                grid = [[cell_text(cell) for cell in row] for row in sheet.to_python(skip_empty_area=False)]
                rows = _with_errors(grid, hidden_errors.get(title, {}))
                merged = {
                    (row + 1, left): grid[top][left]
                    for (top, left), (bottom, _) in sheet.merged_cell_ranges or []
                    for row in range(top + 1, min(bottom + 1, len(grid)))
                    if left < len(grid[top])
                }
                sheets.append(Sheet(name, partial(iter, rows), title, merged=merged))
            return sheets
    except InputError:
        raise
    except PasswordError:
        refuse("unreadable-file", "is protected by a password. Save a copy without one.", Place(name))
    except (CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError, KeyError, EOFError, ValueError):
        refuse("unreadable-file", "is damaged, or is not a workbook. Open it and save it again as xlsx.", Place(name))


def _chosen(name: str, titles: list[str], table: Table) -> list[str]:
    if table.sheet is None or table.sheet == "*":
        return titles
    chosen = []
    for wanted in map(str, table.sheet if isinstance(table.sheet, list) else [table.sheet]):
        if (title := match(wanted, titles)) is None:
            refuse("unreadable-file", f"has no sheet {quoted(wanted)}. {choices(wanted, titles)}", Place(name))
        chosen.append(title)
    return chosen


def _with_errors(grid: list[list[str]], errors: _Cells) -> list[Row]:
    for (row, column), text in errors.items():
        grid.extend([] for _ in range(row + 1 - len(grid)))
        grid[row].extend([""] * (column + 1 - len(grid[row])))
        grid[row][column] = text
    return list(enumerate(grid, 1))


def _inspect(name: str, path: Path) -> dict[str, _Cells]:
    """Check the size, and find the cells that calamine gives as blank though they are errors or unworked formulas."""
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.WORKBOOK_BYTES:
            message = f"unpacks to more than the limit of {limits.WORKBOOK_BYTES // 10**6:,} MB. Save it as CSV."
            refuse("over-limit", message, Place(name))
        if "xl/workbook.xml" not in archive.namelist():
            return {}
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.attrib["Id"]: link.attrib["Target"].lstrip("/").removeprefix("xl/") for link in links}
        found = {}
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
            link = next(value for key, value in sheet.attrib.items() if key.endswith("}id"))
            found[sheet.attrib["name"]] = _error_cells(
                archive.read(f"xl/{targets[link]}"), Place(name, sheet.attrib["name"])
            )
        return found


def _error_cells(xml: bytes, place: Place) -> _Cells:
    errors, height, width = {}, 0, 0
    for attributes, letters, line, content in (cell.groups() for cell in _CELL.finditer(xml)):
        column = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1
        height, width = max(height, int(line)), max(width, column + 1)
        if b't="e"' in attributes:
            value = _VALUE.search(content)
            errors[int(line) - 1, column] = value[1].decode() if value else UNCALCULATED
        elif b"f>" in content and b't="str"' not in attributes and not _VALUE.search(content):
            errors[int(line) - 1, column] = UNCALCULATED
    if height * width > limits.WORKBOOK_CELLS:
        message = (
            f"spans more than the limit of {limits.WORKBOOK_CELLS:,} cells. Delete stray cells far from the table."
        )
        refuse("over-limit", message, place)
    return errors
