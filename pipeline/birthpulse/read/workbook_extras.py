"""What calamine does not tell of a workbook: errors, formulas without a result, hidden rows, and merges in ods."""

from __future__ import annotations

import io
import re
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

from birthpulse.common import limits
from birthpulse.common.findings import Place, refuse
from birthpulse.read.spelling import UNCALCULATED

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


def is_ods(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return "content.xml" in archive.namelist()


def find_extras(name: str, path: Path) -> dict[str, Extras]:
    """By sheet. A workbook that is too large to open safely is refused here."""
    if not zipfile.is_zipfile(path):
        return _of_xls(path)
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.WORKBOOK_BYTES:
            message = f"unpacks to more than the limit of {limits.WORKBOOK_BYTES // 10**6:,} MB. Save it as CSV."
            refuse("over-limit", message, Place(name))
        if "xl/workbook.xml" not in archive.namelist():
            return _of_ods(archive.read("content.xml")) if is_ods(path) else {}
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.attrib["Id"]: link.attrib["Target"].lstrip("/").removeprefix("xl/") for link in links}
        book, found = archive.read("xl/workbook.xml"), {}
        for sheet in ElementTree.fromstring(book).iterfind(".//{*}sheet"):
            link = next(value for key, value in sheet.attrib.items() if key.endswith("}id"))
            title, xml = sheet.attrib["name"], archive.read(f"xl/{targets[link]}")
            found[title] = _of_xlsx_sheet(xml, _LEFT_TO_CALCULATE.search(book) is None, Place(name, title))
        return found


def _of_xlsx_sheet(xml: bytes, is_calculated: bool, place: Place) -> Extras:
    errors, height, width = {}, 0, 0
    for attributes, letters, line, content in (cell.groups() for cell in _CELL.finditer(xml)):
        column = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1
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
    def attributes(element: ElementTree.Element) -> dict[str, str]:
        # LibreOffice gives a cell two value types, and marks an error in either.
        pairs = sorted(element.attrib.items(), key=lambda pair: pair[1] == "error")
        return {key.rpartition("}")[2]: value for key, value in pairs}

    found: dict[str, Extras] = {}
    has_any = re.search(rb'value-type="error"|:formula=|-spanned=|visibility="(collapse|filter)"', xml)
    for sheet in ElementTree.fromstring(xml).iterfind(".//{*}table") if has_any else ():
        extras, line = found.setdefault(attributes(sheet).get("name", ""), Extras()), 0
        for row in sheet.iterfind(".//{*}table-row"):
            column, height = 0, int(attributes(row).get("number-rows-repeated", 1))
            if attributes(row).get("visibility", "visible") != "visible":
                extras.hidden.append(range(line, line + height))
            for cell in row:
                own = attributes(cell)
                if own.get("value-type") == "error":
                    extras.errors[line, column] = "#" + "".join(cell.itertext()).lstrip("#")
                elif "formula" in own and not len(cell) and not any(key.endswith("value") for key in own):
                    extras.errors[line, column] = UNCALCULATED
                if (spanned := int(own.get("number-rows-spanned", 1))) > 1:
                    extras.merged.append(((line, column), (line + spanned - 1, column)))
                column += int(own.get("number-columns-repeated", 1))
            line += height
    return found


def _of_xls(path: Path) -> dict[str, Extras]:
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=path.read_bytes(), logfile=io.StringIO(), ragged_rows=True, formatting_info=True
        )
    except Exception:  # xlrd has no one error for a damaged file, and calamine will say what is wrong with it
        return {}
    found = {}
    for sheet in book.sheets():
        extras = found[sheet.name] = Extras()
        extras.hidden = [range(row, row + 1) for row, own in sheet.rowinfo_map.items() if own.hidden]
        for row, cells in enumerate(sheet.get_rows()):
            for column, cell in enumerate(cells):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    extras.errors[row, column] = xlrd.error_text_from_code.get(cell.value, "#ERROR!")
                elif cell.ctype == xlrd.XL_CELL_TEXT and not cell.value:
                    extras.empty_results.append((row, column))
    return found
