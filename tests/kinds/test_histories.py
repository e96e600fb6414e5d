"""Capture histories: across years, as text, and in MARK's files."""

import pytest
from helpers import POST, TWO, ledger, metric, rates, refusal, rows, run, said, tallies
from pytest import approx

ADULTS = {"timing": "pre", "stages": {"adult": 1}, "detection": "constant"}
# Survival 0.8 and detection 0.5 give just these numbers of 1,000.
EXPECTED = {"111": 160, "110": 240, "101": 160, "100": 440}
BY_SEX = {"name": "a.inp", "first_year": 2001, "groups": {"sex": ["male", "female"]}}
COWS = {"timing": "pre", "stages": {"adult": 1}, "year_starts": 6}
ADULT = {"constants": {"stage": "adult"}}


def test_histories_with_frequencies():
    text = "ch,freq\n" + "".join(f"{history},{number}\n" for history, number in EXPECTED.items()) + "000,3\n010,0\n"
    results = run({"text": text, "first_year": 2001}, model=ADULTS)
    assert (rates(results)["adult"], metric(results, "detection")) == approx((0.8, 0.5), abs=1e-5)
    assert ledger(results) == {"used": 4, "no record in any column": 1, "a number of 0": 1}


def test_a_mark_file_with_comments_groups_and_covariates():
    records = "".join(f"/* ring; {n} */ {history}  7 {n} 1.5;\r\n" for history, n in EXPECTED.items())
    table = BY_SEX | {"text": f"/* two\nlines */\n{records}\n011 5 0\n 2.5 ;\n"}
    results = run(table, model=ADULTS)
    assert (rates(results)["adult"], metric(results, "detection")) == approx((0.8, 0.5), abs=1e-5)
    assert ledger(results) == {"used": 4, "male": 1}
    sites = run(table | {"groups": {"population": ["East", "West"]}}, model=ADULTS)
    assert sites.counts.query("year == 2001")["count"].tolist() == [28, 1000]


def test_animals_lost_on_capture_are_not_deaths():
    results = run({"text": "111 2;\n110 -5;\n100 1;\n", "name": "a.inp", "first_year": 2001}, model=ADULTS)
    assert tallies(results, "adult") == (9, 10)


@pytest.mark.parametrize("column", ["stage", "age"])
def test_a_class_given_once_is_that_at_the_first_sighting(column):
    young = "juvenile" if column == "stage" else "0"
    table = rows(f"id,{column},2019,2020,2021,2022", f"a,{young},1,1,1,1 b,{young},0,1,1,0 c,{young},0,0,1,0")
    results = run(table, model=POST)
    assert [tallies(results, name) for name in POST["stages"]] == [(2, 3), (1, 2), (1, 1)]


@pytest.mark.parametrize(
    ("table", "phrase"),
    [
        ({"text": "ch\n0110\n111\n0011\n"}, 'line 3, column "ch": "111" has a length of 3, but other histories have 4'),
        ({"text": "ch\n11\n10\n1011\n1\n"}, "A spreadsheet drops leading zeros"),
        ({"text": "ch\n011\n1A0\n"}, '"1A0" holds "A"'),
        ({"text": "ch\n011\n", "first_year": None}, "as in first_year = 2015"),
        ({"text": "id,2019,2020\na,1,0\nb,1,2\n", "first_year": None}, 'line 3, column "2020": "2" is not a known yes'),
        ({"text": "id,2019,2020\na,1,0\n"}, "has no capture history, which `first_year`"),
        ({"text": "011 1 0;\n110 0 1;\n"}, "has 2 numbers after each history, but `groups` accounts for 1"),
        ({"text": "011 1;\n110 1\n101 1;\n"}, "line 2: needs a history and then as many numbers"),
        ({"text": "011 1;\n110 1\n"}, "line 2: does not end in a semicolon"),
        ({"text": "011 1;\n/* note\n110 1;\n"}, "line 2: opens a comment that is not closed"),
        ({"text": "101010 8;\n101100 2;\n001011 1;\n"}, "looks like known fates"),
        ({"text": "known fate group=1;\n10 1;\n", "name": "a.inp"}, "not recaptures"),
        ({"text": "ch\n011\n", "groups": {"sex": ["F"]}}, "is not a MARK file"),
        (BY_SEX | {"text": "011 1;\n", "groups": {"colour": ["red"]}}, "groups.colour` is not known"),
    ],
)
def test_refusals(table, phrase):
    assert phrase in refusal({"first_year": 2001} | table, model=ADULTS)


def test_histories_that_only_look_like_known_fates_can_be_confirmed():
    table = {"text": "101010 8;\n101100 2;\n", "first_year": 2001, "columns": {"history": 1}}
    assert "looks like known fates" in said(run(table, model=ADULTS), "not-recaptures")


def test_a_year_of_dots_is_a_gap_and_stray_dots_are_pointed_out():
    assert "2002" in said(run({"text": "ch\n1.111\n1.110\n", "first_year": 2001}, model=ADULTS), "survey-gap")
    assert "has dots" in said(run({"text": "ch\n1.1\n111\n", "first_year": 2001}, model=ADULTS), "read-as")


def test_a_frequency_beside_a_tag_is_not_a_number_of_animals():
    results = run(rows("id,year,freq", "a,2020,150 a,2021,150 b,2020,151"), model=ADULTS)
    assert tallies(results, "adult") == (1, 2)
    assert "each row counts as one animal" in said(results, "column-ignored")


@pytest.mark.parametrize("young", ["stage,young", "age,0"])
def test_a_class_given_before_the_study_years_has_aged_by_then(young):
    column, label = young.split(",")
    table = rows(f"ch,freq,{column}", f"1111,10,{label} 1100,10,{label} 0111,2,{label} 0100,8,{label}")
    results = run({"text": table, "first_year": 2020}, model=TWO | {"years": [2021, 2023]})
    assert (tallies(results, "young"), tallies(results, "adult")) == ((2, 10), (22, 32))
    assert ledger(results) == {"outside the study years (in some columns)": 2, "used": 2}


def test_numbers_that_look_like_tags_and_sheets_that_end_apart_are_pointed_out():
    tags = rows("Number,2020,2021,2022", "101,1,1,0 202,1,1,1 303,1,0,0")
    assert "no two are the same" in said(run(tags, model=ADULTS), "read-as")
    results = run(rows("id,2020,2021,2022", "a,1,1,1"), rows("id,2020,2021", "b,1,1"), model=ADULTS)
    assert "ends in 2021" in said(results, "coverage-changed")


def test_histories_with_no_header():
    table = {"text": "a,100\nb,111\nc,111\n", "columns": {"id": 1, "history": 2}, "first_year": 2020}
    assert tallies(run(table, model=ADULTS), "adult") == (4, 5)


def test_frequencies_of_histories_under_another_name():
    table = {"text": "ch,Males,Females\n100,28,32\n110,15,13\n111,9,7\n101,3,4\n011,5,13", "first_year": 2001} | ADULT
    assert 'set columns = { number = "Females" }' in said(run(table, model=COWS), "column-ignored")
    mended = run(table | {"columns": {"number": "Females"}}, model=COWS)
    assert "each row counts" not in said(mended, "column-ignored")


def test_the_number_with_each_history_is_named():
    table = {"text": "2001,2002,2003,Birds\n1,0,0,81\n1,1,0,32\n1,1,1,32\n1,0,1,9", "kind": "sightings"} | ADULT
    assert 'set columns = { number = "Birds" }' in said(run(table, model=COWS), "column-ignored")
