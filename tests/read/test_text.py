"""Text files: code pages, separators, quotation marks and row names."""

import pytest
from helpers import (
    metric,
    refusal,
    run,
    said,
)
from pytest import approx

import birthpulse
from birthpulse.common.findings import Findings
from birthpulse.read.text import CodePage, open_text
from birthpulse.study.settings import Table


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


def test_encodings_that_are_mixed_far_apart_are_refused(monkeypatch):
    monkeypatch.setattr("birthpulse.read.text.BLOCK_CHARACTERS", 1)
    assert "mixes UTF-8" in refusal("site,year,N\nForêt,2000,5\n".encode() + "Forêt,2001,6\n".encode("cp1252"))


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


def test_one_guess_serves_a_table_and_any_but_the_usual_code_page_is_a_warning(tmp_path):
    assert named(tmp_path, (["Köln"], "mac_roman")) == ({"Köln"}, {"warning"})
    assert named(tmp_path, (["Köln"], "mac_roman"), (["Köln", "Müritz"], "mac_roman"))[0] == {"Köln", "Müritz"}
    assert named(tmp_path, (["Łódź"], "cp1250"), (["Třeboň"], "cp1250")) == ({"Łódź", "Třeboň"}, {"warning"})
    assert named(tmp_path, (["Forêt"], "mac_roman"), (["Forêt", "Doñana"], "cp1252"))[1] == {"warning"}
    assert named(tmp_path, (["Forêt"], "cp1252"), (["Forêt"], "cp1252")) == ({"Forêt"}, {"note"})


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (["Forêt"], "cp1252"),
        (["Łódź"], "cp1250"),
        (["Křivoklát", "Plzeň"], "cp1250"),
        (["Ока"], "cp1251"),
        (["釧路", "屋久島"], "cp932"),
        (["Łódź", "知床"], "utf-16"),
        (["Байкал"], "utf-16-le"),
    ],
)
def test_a_few_short_names_show_their_encoding(tmp_path, names, encoding):
    assert named(tmp_path, (names, encoding))[0] == set(names)


def opened(path):
    return open_text(path.name, path, Table(), CodePage([path]), Findings())


@pytest.mark.parametrize(
    ("text", "last_row"),
    [
        ("age;lx;mx\n0;1,0;0,0\n1;0,8;2,5\n", ["1", "0,8", "2,5"]),
        ("0,0;2,5\n0,5;0,8\n", ["0,5", "0,8"]),
        ("age lx mx\n0 1,0 0,0\n1 0,8 2,5\n", ["1", "0,8", "2,5"]),
        ("year\tN\tnotes\n2018\t5\twet,cold, late\n2019\t6\tdry,warm, early\n", ["2019", "6", "dry,warm, early"]),
        ("Deer, north unit\ndate,count\n15 May 2018 10:00,5\n16 May 2019 09:30,6\n", ["16 May 2019 09:30", "6"]),
        ("year, count\n2018, 5\n2019, 6\n", ["2019", "6"]),
        ("ch\n0101\n1100\n", ["1100"]),
    ],
)
def test_the_separator_is_not_a_comma_or_a_space_within_the_cells(tmp_path, text, last_row):
    (tmp_path / "a.csv").write_text(text)
    assert opened(tmp_path / "a.csv").head[-1][1] == last_row


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("characters", [1, 12, 30, 1000])
def test_blocks_hold_the_same_rows_wherever_the_file_is_cut(tmp_path, monkeypatch, characters, ending):
    lines = [
        "year,N,notes",
        "2011, 5 ,",
        "",
        '2012,6,"wet',
        'and cold"',
        '2013,7, "late"',
        '2014,8,"a \\"b\\" c"',
        "2015",
        '2016,9,"a,""b"""',
    ]
    (tmp_path / "a.csv").write_bytes(ending.join(lines).encode())
    monkeypatch.setattr("birthpulse.read.text.BLOCK_CHARACTERS", characters)
    sheet = opened(tmp_path / "a.csv")
    expected = [(line, [*cells, "", "", ""][:3]) for line, cells in sheet.rows()]
    assert [line for line, _ in expected] == [1, 2, 3, 4, 6, 7, 8, 9]
    assert [row for block in sheet.blocks(3) for row in block.rows()] == expected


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
