"""Workbooks: xlsx, xls and ods. Calamine reads the cells, and `Extras` holds what it does not tell."""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree import ElementTree

from birthpulse.common import limits
from birthpulse.common.findings import Findings, InputError, Place, choices, quoted, refuse
from birthpulse.common.words import match
from birthpulse.read.sheet import Sheet, among_texts, cell_text
from birthpulse.read.spelling import UNCALCULATED
from birthpulse.study.settings import Table

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

_BAD_ARCHIVE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError)
_BAD_CONTENT = (ElementTree.ParseError, LookupError, ValueError, StopIteration)
_CELL = re.compile(rb'<(?:\w+:)?c\b([^>]*?\br="([A-Z]+)(\d+)"[^>]*?)(?<!/)>(.*?)</(?:\w+:)?c>', re.DOTALL)
_VALUE = re.compile(rb"<(?:\w+:)?v(?: [^>]*?)?(?:/>|>([^<]*)<)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ />]")
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row\b(?=[^>]*\bhidden="(?:1|true)")[^>]*?\br="(\d+)"')
# A program that writes formulas but cannot calculate them leaves this for the spreadsheet that opens the file.
_LEFT_TO_CALCULATE = re.compile(rb'fullCalcOnLoad="(1|true)"|calcOnSave="(0|false)"')
Spot = tuple[int, int]  # a row and a column, from 0


@dataclass
class Extras:
    errors: dict[Spot, str] = field(default_factory=dict)
    hidden: list[range] = field(default_factory=list)  # of rows
    merged: list[tuple[Spot, Spot]] = field(default_factory=list)  # the first cell and the last
    empty_results: list[Spot] = field(default_factory=list)  # in xls, these may be formulas that were never calculated


def open_workbook(name: str, path: Path, table: Table, findings: Findings) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

    try:
        extras = _find_extras(name, path)
        gives_merges = not _is_ods(path)  # calamine raises if it is asked for those of an ods file
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            listed = {sheet.name: sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet}
            sheets = []
            for title in _chosen(name, list(listed), table):
                if table.sheet is None and listed[title].visible != SheetVisibleEnum.Visible:
                    remedy = "To read it, name it in `sheet`."
                    findings.add("hidden-sheet", "is hidden, and was not read.", Place(name, title), remedy=remedy)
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


def _is_ods(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return "content.xml" in archive.namelist()


def _find_extras(name: str, path: Path) -> dict[str, Extras]:
    """By sheet. A workbook that is too large to open safely is refused here."""
    if not zipfile.is_zipfile(path):
        return _of_xls(path)
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.WORKBOOK_BYTES:
            message = f"unpacks to more than the limit of {limits.WORKBOOK_BYTES // 10**6:,} MB. Save it as CSV."
            refuse("over-limit", message, Place(name))
        if "xl/workbook.xml" not in archive.namelist():
            return _of_ods(archive.read("content.xml")) if _is_ods(path) else {}
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.attrib["Id"]: link.attrib["Target"].lstrip("/").removeprefix("xl/") for link in links}
        book, by_sheet = archive.read("xl/workbook.xml"), {}
        for sheet in ElementTree.fromstring(book).iterfind(".//{*}sheet"):
            link = next(value for key, value in sheet.attrib.items() if key.endswith("}id"))
            title, xml = sheet.attrib["name"], archive.read(f"xl/{targets[link]}")
            by_sheet[title] = _of_xlsx_sheet(xml, _LEFT_TO_CALCULATE.search(book) is None, Place(name, title))
        return by_sheet


def _of_xlsx_sheet(xml: bytes, is_calculated: bool, place: Place) -> Extras:
    errors, height, width = {}, 0, 0
    for attributes, letters, line, content in (cell.groups() for cell in _CELL.finditer(xml)):
        column = sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters))) - 1
        height, width = max(height, int(line)), max(width, column + 1)
        if b't="e"' in attributes:
            value = _VALUE.search(content)
            errors[int(line) - 1, column] = value[1].decode() if value and value[1] else UNCALCULATED
        elif _FORMULA.search(content) and _lacks_result(attributes, content, is_calculated):
            errors[int(line) - 1, column] = UNCALCULATED
    if height * width > limits.WORKBOOK_CELLS:
        advice = "Delete stray cells far from the table."
        refuse("over-limit", f"spans more than the limit of {limits.WORKBOOK_CELLS:,} cells. {advice}", place)
    return Extras(errors, [range(int(line) - 1, int(line)) for line in _HIDDEN_ROW.findall(xml)])


def _lacks_result(attributes: bytes, content: bytes, is_calculated: bool) -> bool:
    """A calculated formula may give empty text. In a book that was never calculated, 0 is only a stand-in."""
    if (value := _VALUE.search(content)) is None:
        return b"inlineStr" not in attributes
    if not is_calculated:
        return value[1] in (None, b"", b"0")
    return not value[1] and b't="str"' not in attributes


def _of_ods(xml: bytes) -> dict[str, Extras]:
    """Calamine tells the usual errors, but gives LibreOffice's own, such as Err:502, as plain text."""

    def attributes(element: ElementTree.Element) -> dict[str, str]:
        # LibreOffice gives a cell two value types, and marks an error in either.
        pairs = sorted(element.attrib.items(), key=lambda pair: pair[1] == "error")
        return {key.rpartition("}")[2]: value for key, value in pairs}

    by_sheet: dict[str, Extras] = {}
    if not re.search(rb'value-type="error"|:formula=|-spanned=|visibility="(collapse|filter)"', xml):
        return by_sheet
    for sheet in ElementTree.fromstring(xml).iterfind(".//{*}table"):
        extras, line = by_sheet.setdefault(attributes(sheet).get("name", ""), Extras()), 0
        for row in sheet.iterfind(".//{*}table-row"):
            column, height = 0, int(attributes(row).get("number-rows-repeated", 1))
            if attributes(row).get("visibility", "visible") != "visible":
                extras.hidden.append(range(line, line + height))
            for cell in row:
                properties = attributes(cell)
                if properties.get("value-type") == "error":
                    extras.errors[line, column] = "#" + "".join(cell.itertext()).lstrip("#")
                elif "formula" in properties and not len(cell) and not any(key.endswith("value") for key in properties):
                    extras.errors[line, column] = UNCALCULATED
                if (spanned := int(properties.get("number-rows-spanned", 1))) > 1:
                    extras.merged.append(((line, column), (line + spanned - 1, column)))
                column += int(properties.get("number-columns-repeated", 1))
            line += height
    return by_sheet


def _of_xls(path: Path) -> dict[str, Extras]:
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=path.read_bytes(), logfile=io.StringIO(), ragged_rows=True, formatting_info=True
        )
    except Exception:  # xlrd has no one error for a damaged file, and calamine will say what is wrong with it
        return {}
    by_sheet = {}
    for sheet in book.sheets():
        extras = by_sheet[sheet.name] = Extras()
        extras.hidden = [range(row, row + 1) for row, row_format in sheet.rowinfo_map.items() if row_format.hidden]
        for row, cells in enumerate(sheet.get_rows()):
            for column, cell in enumerate(cells):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    extras.errors[row, column] = xlrd.error_text_from_code.get(cell.value, "#ERROR!")
                elif cell.ctype == xlrd.XL_CELL_TEXT and not cell.value:
                    extras.empty_results.append((row, column))
    return by_sheet
