"""Finding the table on a sheet, whatever its shape."""

import io

import pandas as pd
import pytest
from helpers import COUNTS, POST, STAGES, census, matrix, metric, refusal, run, said, write_study
from pytest import approx
from saving import FLAT, as_workbook, season

import birthpulse

ACROSS = "".join(f"{year},{j},{s},{a}\n" for year, (j, s, a) in COUNTS.items())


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


def test_row_numbers_beside_sites_are_no_ages():
    results = run('"site" "X2020" "X2021"\n"1" "North" 100 110\n"2" "South" 50 40\n')
    assert results.abundance["class_name"].unique().tolist() == ["total"]


def test_a_misspelt_class_in_a_list_of_cells_is_pointed_out():
    assert 'Nothing enters the class "adlut"' in said(
        run("from,to,value\nyoung,adult,0.5\nadlut,young,2\nadult,adult,0.8\n"), "read-as"
    )


def test_files_of_one_table_that_differ_in_their_columns(tmp_path):
    files = {"1.csv": "id,year,age,offspring,sexF1M2\na,1,1,1,1\n", "2.csv": "id,year,age,kids\na,2,2,1\n"}
    results = birthpulse.run(write_study(tmp_path, files, model=POST, tables=[{"files": "*.csv"}]), report=False)
    assert "has no offspring column" in said(results, "column-absent")
    assert "every row counts as female" in said(results, "column-ignored")
