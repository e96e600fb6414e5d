"""Cells that calamine gives as blank, though they are errors or formulas without a result."""

from __future__ import annotations

import io
import re
import zipfile
from pathlib import Path
from xml.etree import ElementTree

from birthpulse import limits
from birthpulse.findings import Place, refuse

UNCALCULATED = "#UNCALCULATED!"
_CELL = re.compile(rb'<(?:\w+:)?c\b([^>]*?\br="([A-Z]+)(\d+)"[^>]*?)(?<!/)>(.*?)</(?:\w+:)?c>', re.DOTALL)
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)<")
Cells = dict[tuple[int, int], str]


def find_errors(name: str, path: Path) -> dict[str, Cells]:
    """By sheet. A workbook that is too large to open safely is refused here."""
    if not zipfile.is_zipfile(path):
        return _xls_errors(path)
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.WORKBOOK_BYTES:
            message = f"unpacks to more than the limit of {limits.WORKBOOK_BYTES // 10**6:,} MB. Save it as CSV."
            refuse("over-limit", message, Place(name))
        if "xl/workbook.xml" not in archive.namelist():
            return _ods_errors(archive.read("content.xml")) if "content.xml" in archive.namelist() else {}
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.attrib["Id"]: link.attrib["Target"].lstrip("/").removeprefix("xl/") for link in links}
        found = {}
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
            link = next(value for key, value in sheet.attrib.items() if key.endswith("}id"))
            found[sheet.attrib["name"]] = _error_cells(
                archive.read(f"xl/{targets[link]}"), Place(name, sheet.attrib["name"])
            )
        return found


def _error_cells(xml: bytes, place: Place) -> Cells:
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


def _ods_errors(xml: bytes) -> dict[str, Cells]:
    def attribute(element: ElementTree.Element, name: str) -> list[str]:
        return [value for key, value in element.attrib.items() if key.endswith("}" + name)]

    found: dict[str, Cells] = {}
    for sheet in ElementTree.fromstring(xml).iterfind(".//{*}table") if b'value-type="error"' in xml else ():
        errors, line = found.setdefault(attribute(sheet, "name")[0], {}), 0
        for row in sheet.iterfind(".//{*}table-row"):
            column = 0
            for cell in row:
                if "error" in attribute(cell, "value-type"):
                    errors[line, column] = "#" + "".join(cell.itertext()).lstrip("#")
                column += int(next(iter(attribute(cell, "number-columns-repeated")), 1))
            line += int(next(iter(attribute(row, "number-rows-repeated")), 1))
    return found


def _xls_errors(path: Path) -> dict[str, Cells]:
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=path.read_bytes(), logfile=io.StringIO(), ragged_rows=True)
    except Exception:  # xlrd has no one error for a damaged file, and calamine will say what is wrong with it
        return {}
    return {
        sheet.name: {
            (row, column): xlrd.error_text_from_code.get(cell.value, "#ERROR!")
            for row, cells in enumerate(sheet.get_rows())
            for column, cell in enumerate(cells)
            if cell.ctype == xlrd.XL_CELL_ERROR
        }
        for sheet in book.sheets()
    }
