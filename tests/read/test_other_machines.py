"""Files as other programs and other systems save them."""

import datetime
import io
import sys
import unicodedata

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
import xlwt
from helpers import metric, refusal, rows, run, said, write_study
from pytest import approx

import birthpulse
from birthpulse.study import toml_file

TOTALS = [["year", "count"], [2018, 1000], [2019, 1100], [2020, 1210]]


def written(table, change=lambda book, sheet: None):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        for line, row in enumerate(table):
            sheet.write_row(line, 0, row)
        change(book, sheet)
    return content.getvalue()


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


def xls(table, change=lambda sheet: None):
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data")
    for line, row in enumerate(table):
        for column, cell in enumerate(row):
            sheet.write(line, column, cell)
    change(sheet)
    book.save(content)
    return content.getvalue()


def test_a_formula_in_xls_with_no_result_is_warned_of_where_it_is_read():
    formula = xlwt.Formula("6/2")
    assert "read as blank: line 5." in said(run(xls([*TOTALS, [2021, formula], [2022, 1300]])), "read-as")
    unread = [[*TOTALS[0], "check"], *([*row, formula] for row in TOTALS[1:]), [formula, formula]]
    assert "formulas" not in said(run(xls(unread)), "read-as")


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


def test_merged_labels_in_ods():
    book = ods(
        ({}, ["site", "year", "N"]), ({}, [({"numberrowsspanned": 2}, "Ash"), "2018", "5"]), ({}, [None, "2019", "6"])
    )
    assert run(book).counts["population"].tolist() == ["Ash", "Ash"]


def test_a_pattern_finds_accents_however_they_are_stored_and_no_icon(tmp_path):
    files = {
        unicodedata.normalize(form, f"data/données_{year}.csv"): f"year,N\n{year},5\n"
        for form, year in (("NFC", 2018), ("NFD", 2019))
    }
    write_study(tmp_path, files | {"data/Icon\uf00d" if sys.platform == "win32" else "data/Icon\r": ""})
    for pattern in ("data/Données_*.csv", "data", "**/donn?es_*"):
        results = birthpulse.run({"tables": [{"files": tmp_path / pattern}]})
        assert results.counts["year"].tolist() == [2018, 2019]


@pytest.mark.parametrize(
    "typed", [r'"\\server\share\new.csv"', r'"\\\\server\\share\\new.csv"', r"['\\server\share\new.csv']"]
)
def test_the_path_of_a_share_keeps_its_two_slashes(typed):
    assert np.ravel(toml_file.parse(f"files = {typed}", "study.toml")["files"]) == ["//server/share/new.csv"]


def named(tmp_path, *seasons):
    for year, (names, encoding) in enumerate(seasons, 2018):
        text = "site,year,N\n" + "".join(f"{name},{year},5\n" for name in names)
        (tmp_path / f"{year}.csv").write_bytes(text.encode(encoding))
    results = birthpulse.run({"tables": [{"files": tmp_path / "*.csv"}]})
    return set(results.counts["population"]), set(results.findings.query("code == 'encoding-guessed'")["severity"])


@pytest.mark.parametrize(
    "name", ["Šumava", "Mývatn", "Þingvellir", "Åland", "Bornholm Ø", "São João", "Écrins", "Großsee"]
)
def test_western_names_are_read_as_windows_wrote_them(tmp_path, name):
    assert named(tmp_path, ([name], "cp1252"))[0] == {name}


def test_one_guess_serves_a_table_and_doubt_is_a_warning(tmp_path):
    assert named(tmp_path, (["Köln"], "mac_roman")) == ({"Kšln"}, {"warning"})
    assert named(tmp_path, (["Köln"], "mac_roman"), (["Köln", "Müritz"], "mac_roman")) == ({"Köln", "Müritz"}, {"note"})
    assert named(tmp_path, (["Łódź"], "cp1250"), (["Třeboň"], "cp1250")) == ({"Łódź", "Třeboň"}, {"warning"})
    names, severities = named(tmp_path, (["Forêt"], "mac_roman"), (["Forêt", "Doñana"], "cp1252"))
    assert (names, "warning" in severities) == ({"Forêt", "Doñana"}, True)


@pytest.mark.parametrize("names", [("young", "adult"), ("1", "2"), ("small", "large")])
def test_a_grids_rows_are_matched_by_their_labels(names):
    first, second = names
    assert metric(run(f",{first},{second}\n{second},0.3,0.7\n{first},0,2\n")) == approx(1.2)
    frame = pd.DataFrame([[0.3, 0.7], [0, 2]], [second, first], names)
    assert metric(birthpulse.from_matrix(frame)) == approx(1.2)


def test_labels_that_differ_are_refused_and_a_series_is_read_by_its_labels():
    assert "Label both alike" in refusal({"text": ",young,adult\nadlt,0.3,0.7\nyoung,0,2\n", "kind": "matrix"})
    with pytest.raises(birthpulse.InputError, match="Label both alike"):
        birthpulse.from_matrix(pd.DataFrame([[0.3, 0.7], [0, 2]], ["adlt", "young"], ["young", "adult"]))
    options = {"matrix": [[0, 2], [0.3, 0.7]], "classes": ["young", "adult"]}
    for start in (pd.Series({"adult": 7, "young": 3}), pd.Series([3, 7])):
        assert birthpulse.from_matrix(**options, start=start).classes["start"].tolist() == [3, 7]
    with pytest.raises(birthpulse.InputError, match="different orders"):
        birthpulse.from_life_table(pd.Series([1, 0.5]), pd.Series([3, 0], [1, 0]))


@pytest.mark.parametrize("save", ["frame", "parquet", "csv"])
def test_a_size_in_single_precision_stays_in_its_class(save):
    frame = pd.DataFrame({"size": np.float32([0.7, 0.7, 0.1]), "next_size": np.float32([0.7, 0.1, 0.7])})
    texts = {"parquet": frame.to_parquet(), "csv": frame.astype(float).to_csv(index=False)}
    table = {"data": frame} if save == "frame" else {"text": texts[save]}
    results = run(table, model={"timing": "pre", "sizes": {"small": 0, "large": 0.7}})
    assert results.vital_rates.set_index("class_name")["at_risk"].dropna().to_dict() == {"small": 1, "large": 2}


@pytest.mark.parametrize("count", [2, 10_002])
def test_a_moment_has_the_date_of_its_own_zone_in_small_and_large_files(count):
    mornings = pd.to_datetime(["2019-05-01 06:00", "2020-05-01 06:00"]).tz_localize("Pacific/Auckland")
    frame = pd.DataFrame({"date": mornings.repeat(count // 2), "count": 1})
    results = run({"text": frame.to_parquet(), "repeats": "sum"}, model={"year_starts": 5})
    assert results.counts["year"].tolist() == [2019, 2020]


def test_dates_that_lost_their_format():
    results = run(rows("date,count", "43252,100 43617.5,110"), model={"year_starts": 5})
    assert results.counts["year"].tolist() == [2018, 2019]
    assert f"43252 was read as {datetime.date(2018, 6, 1)}" in said(results, "read-as")
    assert "check for a slip" in refusal(rows("year,count", "2018,100 20199,110"), model={"year_starts": 5})


@pytest.mark.parametrize(
    "text",
    [
        'year,count,notes\n2018,100,"wet\nwindy, cold, late"\n2019,110,\n',
        '"year" "count"\n"1" 2018 100\n"4" 2019 110\n',
        'year,count,notes\n2018,100,"Groups:\n40, 35, 25"\n2019,110,\n',
        '"year"\t"count"\t"note"\n"1"\t2018\t100\t""\n"2"\t2019\t110\t""\n',
        '"year" "note" "count"\n"N.1" 2018 "a\nb" 100\n"N.2" 2019 "" 110\n',
        '"X","year","count"\n1,2018,100\n2,2019,110\n',
        "year;count;Datum\n2018;100;15.06.\n2019;110;14.06.\n",
        "year\tcount\n1\t2018\t100\n2\t2019\t110\n",
        "year,count\n２０１８,１００\n２０１９,１１０．０\n",  # noqa: RUF001
    ],
)
def test_ordinary_files(text):
    assert run(text).counts[["year", "count"]].to_numpy().tolist() == [[2018, 100], [2019, 110]]


def test_row_names_of_a_matrix_and_a_header_that_only_lacks_its_last_cell():
    assert metric(run('"young" "adult"\n"young" 0 2\n"adult" 0.3 0.7\n')) == approx(1.2)
    assert metric(run({"text": '"","V1","V2"\n"1",0,2\n"2",0.3,0.7\n', "kind": "matrix"})) == approx(1.2)
    assert "beyond the last column" in refusal("age,alive\n1,500,0\n2,400,2\n")


@pytest.mark.parametrize("line", ["the quick brown fox,jumps\n", "# a note,x\n"])
def test_a_long_text_is_refused_at_its_start(line):
    assert "line 2: starts over 1,000 rows of words" in refusal("year,count\n" + line * 1500)


def test_row_numbers_beside_sites_are_no_ages():
    results = run('"site" "X2020" "X2021"\n"1" "North" 100 110\n"2" "South" 50 40\n')
    assert results.abundance["class_name"].unique().tolist() == ["total"]


def test_a_whole_row_or_a_header_of_formulas_is_no_note():
    assert "line 5" in refusal(written([*TOTALS, ["=A4+1", "=B4"]]))
    assert "a formula without a result" in refusal("year,count\n2018,5\n#REF!,#REF!\n2020,6\n")
    assert "has a header that is a formula" in refusal(written([["site", 2018, 2019, "=C1+1"], ["Ash", 5, 6, 7]]))


def test_a_year_formatted_as_a_date_is_not_1905():
    def change(book, sheet):
        sheet.write_column("A2", [2018, 2019, 2020], book.add_format({"num_format": "yyyy"}))

    assert "probably the year 2018" in refusal(written(TOTALS, change), model={"year_starts": 5})
