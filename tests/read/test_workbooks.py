"""What a spreadsheet holds besides its values: formulas, errors, typed cells, and what is merged or hidden."""

import io
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlwt
from helpers import COUNTS, POST, refusal, run, said
from saving import (
    FLAT,
    as_workbook,
    season,
    written,
)

TOTALS = [["year", "count"], [2018, 1000], [2019, 1100], [2020, 1210]]


def ods(*lines):
    """Each line is a row's attributes, and its cells: a text, or a cell's attributes and its text."""
    from odf import opendocument, table, text

    book, sheet, content = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Data"), io.BytesIO()
    for attributes, cells in lines:
        sheet.addElement(row := table.TableRow(**attributes))
        for own, words in (cell if isinstance(cell, tuple) else ({}, cell) for cell in cells):
            typed = {"valuetype": "string"} if words else {}
            row.addElement(cell := table.CoveredTableCell() if words is None else table.TableCell(**own, **typed))
            if words:
                cell.addElement(text.P(text=words))
    book.spreadsheet.addElement(sheet)
    book.write(content)
    return content.getvalue()


def xls(table, change=lambda sheet: None):
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data")
    for line, row in enumerate(table):
        for column, cell in enumerate(row):
            sheet.write(line, column, cell)
    change(sheet)
    book.save(content)
    return content.getvalue()


def counts(results):
    return results.counts["count"].tolist()


@pytest.mark.parametrize("mode", ["auto", "manual"])
@pytest.mark.parametrize("cell", ["A3", "B3", "C3"])
def test_a_stand_in_for_a_formulas_result_is_refused(mode, cell):
    def change(book, sheet):
        book.set_calc_mode(mode)
        sheet.write_formula(cell, "=6/2")

    message = refusal(written([["site", "year", "count"], *(["Ash", *row] for row in TOTALS[1:])], change))
    assert "line 3" in message
    assert "a formula that was never calculated" in message


def test_a_formula_with_a_result_is_read_and_one_in_ods_without_is_not():
    assert counts(run(written(TOTALS, lambda _, sheet: sheet.write_formula("B3", "=1+1099", None, 1100))))[1] == 1100
    book = ods(({}, ["year", "count"]), ({}, ["2018", "5"]), ({}, ["2019", ({"formula": "of:=6/2"}, "")]))
    assert "never calculated" in refusal(book)


def test_a_formula_in_xls_with_no_result_is_warned_of_where_it_is_read():
    formula = xlwt.Formula("6/2")
    assert "read as blank: line 5." in said(run(xls([*TOTALS, [2021, formula], [2022, 1300]])), "read-as")
    unread = [[*TOTALS[0], "check"], *([*row, formula] for row in TOTALS[1:]), [formula, formula]]
    assert "formulas" not in said(run(xls(unread)), "read-as")


@pytest.mark.parametrize("engine", ["openpyxl", "xlwt", "odf"])
def test_an_error_cell_is_not_a_blank(engine):
    content = as_workbook({"2018": [*season(2018)[:3], ["adult", "#DIV/0!"]]}, engine)
    if engine == "odf":  # as LibreOffice marks an error
        source, content = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
        with zipfile.ZipFile(content, "w") as target:
            marked = b'office:string-value="" xmlns:calcext="urn:calcext" calcext:value-type="error"'
            for name in source.namelist():
                target.writestr(name, source.read(name).replace(b'office:string-value="#DIV/0!"', marked))
        content = content.getvalue()
    assert '"#DIV/0!" is a formula without a result' in refusal(content, model=POST)


def test_a_whole_row_or_a_header_of_formulas_is_no_note():
    assert "line 5" in refusal(written([*TOTALS, ["=A4+1", "=B4"]]))
    assert "a formula without a result" in refusal("year,count\n2018,5\n#REF!,#REF!\n2020,6\n")
    assert "has a header that is a formula" in refusal(written([["site", 2018, 2019, "=C1+1"], ["Ash", 5, 6, 7]]))


def test_merged_cells_hidden_sheets_and_formulas_without_results():
    book = openpyxl.Workbook()
    for row in [["year", "stage", "count"], *([year, *row] for year in COUNTS for row in season(year)[1:])]:
        book.active.append(row)
    for first in range(2, 14, 3):
        book.active.merge_cells(f"A{first}:A{first + 2}")
    book.create_sheet("old").sheet_state = "hidden"

    def saved():
        book.save(buffer := io.BytesIO())
        return buffer.getvalue()

    results = run(saved(), model=POST)
    assert results.counts["count"].tolist() == FLAT
    assert "is hidden" in said(results, "hidden-sheet")
    book.active["C4"] = "=100+20"
    assert 'line 4, column "count"' in refusal(saved(), model=POST)


def test_merged_labels_in_ods():
    book = ods(
        ({}, ["site", "year", "N"]), ({}, [({"numberrowsspanned": 2}, "Ash"), "2018", "5"]), ({}, [None, "2019", "6"])
    )
    assert run(book).counts["population"].tolist() == ["Ash", "Ash"]


@pytest.mark.parametrize(
    "book",
    [
        lambda: written(TOTALS, lambda _, sheet: sheet.set_row(2, options={"hidden": True})),
        lambda: ods(*(({"visibility": "filter"} if n == 2 else {}, map(str, row)) for n, row in enumerate(TOTALS))),
        lambda: xls(TOTALS, lambda sheet: setattr(sheet.row(2), "hidden", True)),
    ],
)
def test_hidden_rows_are_read_with_a_warning(book):
    results = run(book())
    assert counts(results) == [1000, 1100, 1210]
    assert "were read like the others: 3." in said(results, "hidden-rows")


@pytest.mark.parametrize("save", ["xlsx", "frame", "parquet"])
def test_text_with_a_point_among_counts_is_asked_about(save):
    texts = [["year", "count"], [2018, "990"], [2019, "1.089"], [2020, "1.198"]]
    frame = pd.DataFrame(texts[1:], columns=texts[0])
    table = {"xlsx": {"text": written(texts)}, "frame": {"data": frame}, "parquet": {"text": frame.to_parquet()}}[save]
    assert "could be 1089 or 1.089" in refusal(table)
    assert counts(run(table | {"decimal": ","})) == [990, 1089, 1198]


def test_a_typed_number_keeps_its_point_whatever_the_decimal_mark():
    assert counts(run({"text": written([*TOTALS[:2], [2019, 1.125], [2020, "1.125,5"]]), "decimal": ","})) == [
        1000,
        1.125,
        1125.5,
    ]


def test_a_year_formatted_as_a_date_is_not_1905():
    def change(book, sheet):
        sheet.write_column("A2", [2018, 2019, 2020], book.add_format({"num_format": "yyyy"}))

    assert "probably the year 2018" in refusal(written(TOTALS, change), model={"year_starts": 5})


def test_a_workbook_that_unpacks_too_large_is_refused(monkeypatch):
    monkeypatch.setattr("birthpulse.common.limits.WORKBOOK_BYTES", 1000)
    assert "unpacks to more than the limit" in refusal(as_workbook({"2018": season(2018)}), model=POST)
