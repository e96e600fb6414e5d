import io
import zipfile

import openpyxl
import pandas as pd
import pytest
from helpers import COUNTS, POST, STAGES, TEXTBOOK, census, ledger, matrix, refusal, run, said, write_study
from saving import as_workbook

import birthpulse

ACROSS = "".join(f"{year},{j},{s},{a}\n" for year, (j, s, a) in COUNTS.items())
FLAT = [count for counts in COUNTS.values() for count in counts]


def season(year):
    return [["stage", "count"], *([stage, str(count)] for stage, count in zip(STAGES, COUNTS[year], strict=True))]


@pytest.mark.parametrize(
    "content",
    [
        "Year,Juveniles,Sub-adults,ADULTS\n" + ACROSS,
        "Year:,2021\nYear,juv,subad,ad\n" + ACROSS + "Total,219,114,509\nCounted by the spring crew,2021\n",
        "year,Number counted,,\n,juvenile,subadult,adult\n" + ACROSS + ",219,114,509\n",
        "year,0,1,2+\n" + ACROSS + "SD,4.9,2.4,6.2\n",
        "year,juvenile,subadult,adult,N\n" + ACROSS.replace("\n", ",\n"),
        ",2018/19,2019/20,2020/21,2021/22,Total\n"
        + "".join(f"{name},{','.join(map(str, FLAT[n::3]))},\n" for n, name in enumerate(STAGES)),
        census().replace("year,stage", "Season,Age class").replace(",", "  ").replace("Age class", '"Age class"'),
        as_workbook({str(year): season(year) for year in COUNTS}),
        pd.read_csv(io.StringIO("year,juvenile,subadult,adult\n" + ACROSS)).set_index("year").to_parquet(),
    ],
    ids=range(9),
)
def test_a_census_in_other_shapes(content):
    assert run(content, model=POST).counts["count"].tolist() == FLAT


def test_a_wide_census_loses_no_column_quietly():
    assert 'Did you mean "adult"' in refusal("year,juvenile,subadult,adlut\n" + ACROSS, model=POST)
    results = run("year,calves,subadult,adult,total\n" + ACROSS.replace("\n", ",999\n"), model=POST)
    assert "not counted" in said(results, "column-ignored")
    assert "is 999" in said(results, "total-mismatch")


def test_sheets_named_for_sites_and_years():
    book = as_workbook({f"{site} {year}": season(year) for site in ("North", "South") for year in COUNTS})
    assert run(book, model=POST).counts.groupby("population")["count"].agg(list).to_dict() == {
        "North": FLAT,
        "South": FLAT,
    }
    assert run({"text": book, "sheet": "north 2019"}, model=POST).counts["count"].tolist() == list(COUNTS[2019])
    assert "Did you mean" in refusal({"text": book, "sheet": "Nort 2019"}, model=POST)


def test_a_sheet_with_a_slip_is_not_passed_over():
    sheets = {str(year): season(year) for year in COUNTS}
    assert 'sheet "2021", line 1' in refusal(
        as_workbook(sheets | {"2021": [["stage", "cuont"], *season(2021)[1:]]}), model=POST
    )
    summary = [["year", "stage", "count"], ["2018", "adult", "1"]]
    assert "names no site" in refusal(as_workbook(sheets | {"Summary": summary}), model=POST)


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


@pytest.mark.parametrize(
    "content",
    [
        "0,2\n0.5,0.8\n",
        "a,b\n,2\n0.5,0.8\n",
        "a,0,2\nb,0.5,0.8\n",
        "1;2\n0;2\n0,5;0,8\n",
        "Matrix for 2019, site 4\n,a,b,Total\nb,0.5,0.8,1.3\na,-,2,2\nSource: our plots, 2019\n",
        "year,stage,a,b\n2020,a,0,1\n2020,b,0.4,0.8\n2021,a,0,3\n2021,b,0.6,0.8\n",
    ],
)
def test_a_grid_in_other_shapes(content):
    assert matrix(run({"text": content, "kind": "matrix"})).ravel().tolist() == pytest.approx([0, 2, 0.5, 0.8])


def test_a_grid_must_be_square_and_labelled_alike():
    assert "must be square" in refusal({"text": "0,1,2\n0.5,0,0\n", "kind": "matrix"})
    assert "Label both alike" in refusal({"text": ",a,b\na,0,1\nc,0.5,0\n", "kind": "matrix"})


def test_every_row_is_in_the_ledger():
    text = "Cohort of 2019,,\n\n" + TEXTBOOK + "Total,1150,\n* lost in the flood\nAll were weighed\n"
    results = run(text)
    assert ledger(results) == {"blank": 1, "footnote": 1, "note": 1, "title": 1, "total": 1, "used": 5}
    assert "(total): line 9" in said(results, "rows-set-aside")


def test_a_pattern_takes_season_files_and_nothing_else(tmp_path):
    files = {
        f"Counts {year}.CSV": "".join(",".join(row[:: -1 if year % 2 else 1]) + "\n" for row in season(year))
        for year in COUNTS
    }
    files |= {"~$Counts 2018.csv": "locked", "Counts 2021 corrected.csv": "stage,count\nadult,140\n"}
    study = write_study(tmp_path, files, model=POST, tables=[{"files": "**/*counts*.csv", "repeats": "last"}])
    birthpulse.run(study, report=False)
    (study / "results" / "counts.csv").write_text("an export")
    results = birthpulse.run(study, report=False)
    assert results.counts["count"].tolist() == [*FLAT[:-1], 140]
    assert ledger(results) == {"replaced by a later row": 1, "used": 12}


def test_files_of_one_table_that_differ_in_their_columns(tmp_path):
    files = {"1.csv": "id,year,age,offspring,sexF1M2\na,1,1,1,1\n", "2.csv": "id,year,age,kids\na,2,2,1\n"}
    results = birthpulse.run(write_study(tmp_path, files, model=POST, tables=[{"files": "*.csv"}]), report=False)
    assert "has no offspring column" in said(results, "column-absent")
    assert "every row counts as female" in said(results, "column-ignored")


@pytest.mark.parametrize(
    ("content", "code", "phrase"),
    [
        ("", "no-rows", "is empty"),
        ("age,alive\n", "no-rows", "a header but no rows"),
        ("age,alive,nx\n0,5,5\n", "ambiguous-column", '"alive" and "nx"'),
        ("age,weight\n0,5\n", "missing-column", "`alive` or `lx` or `deaths`"),
        ("Age (months),alive\n0,5\n", "missing-column", "`age`"),
        (TEXTBOOK + "5,0,0,9\n", "bad-row", 'line 7: has "9" beyond the last column'),
        ('age,alive,remark\n0,5,"big\n1,4,\n2,3,tall"\n', "bad-row", "line 2: opens a quotation mark"),
        ("age,alive\n" + "9" * 200_000, "over-limit", "line 2: is longer than the limit"),
        (b"%PDF-1.7\n", "unreadable-file", "is not a table"),
        (b"PK\x03\x04 cut short", "unreadable-file", "is damaged"),
        ("a,b\n0,1\n", "missing-column", "no header that birthpulse knows"),
    ],
    ids=range(11),
)
def test_a_file_that_cannot_be_read_says_why(content, code, phrase):
    with pytest.raises(birthpulse.InputError) as caught:
        run(content)
    assert (caught.value.findings[0].code, phrase in str(caught.value)) == (code, True), caught.value


def test_a_workbook_that_unpacks_too_large_is_refused(monkeypatch):
    monkeypatch.setattr("birthpulse.common.limits.WORKBOOK_BYTES", 1000)
    assert "unpacks to more than the limit" in refusal(as_workbook({"2018": season(2018)}), model=POST)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Forêt d’Orléans", "cp1252"),
        ("Forêt d’Orléans", "mac_roman"),
        ("Mühlbach", "mac_roman"),
        ("Северный лес", "cp1251"),
    ],
)
def test_names_in_old_code_pages(name, encoding):
    results = run(f"site,year,N\n{name},2000,5\n{name},2001,6\n".encode(encoding))
    assert set(results.counts["population"]) == {name}
    assert encoding in said(results, "encoding-guessed")


def test_a_stated_encoding_is_used():
    assert set(
        run({"text": "site,year,N\nŁódź,2000,5\n".encode("cp1250"), "encoding": "cp1250"}).counts["population"]
    ) == {"Łódź"}


def test_accents_stored_two_ways_are_one_name_and_mixed_encodings_are_refused():
    assert set(run("site,year,N\nFore\u0302t,2000,5\nFor\u00eat,2001,6\n").counts["population"]) == {"Forêt"}
    assert "mixes UTF-8" in refusal("site,year,N\nForêt,2000,5\n".encode() + "Forêt,2001,6\n".encode("cp1252"))


def test_a_misspelt_class_in_a_list_of_cells_is_pointed_out():
    assert 'Nothing enters the class "adlut"' in said(
        run("from,to,value\nyoung,adult,0.5\nadlut,young,2\nadult,adult,0.8\n"), "read-as"
    )
