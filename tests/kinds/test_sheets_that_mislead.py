"""Sheets that can be read without a fault, but whose plain reading would give a wrong number."""

import pytest
from helpers import TWO, rates, refusal, run, said, sites
from pytest import approx

ADULTS = {"timing": "pre", "stages": {"adult": 1}, "year_starts": 6}
ADULT = {"constants": {"stage": "adult"}}
PARTS = {"a": [276, 270, 251], "b": [217, None, 162], "c": [156, 181, 125]}
SUM = [649, 451, 538]


@pytest.mark.parametrize("counts", [{"north": SUM} | PARTS, PARTS | {"north": SUM}], ids=["above", "below"])
def test_a_subtotal_among_the_sites(counts):
    results = run(sites(first=[5, 9, 7], **counts, last=[40, 41, 42]))
    assert 'at "north" is in every year the sum of "a", "b" and "c"' in said(results, "site-is-a-sum")
    assert "Is one of the sites a subtotal of others?" in results.status["sentence"].item()


@pytest.mark.parametrize(
    "counts",
    [
        {"north": [649, 451, 539]} | PARTS,
        {"north": [2, 1, 3], "a": [1, 0, 1], "b": [1, 1, 2]},
        {"north": SUM, "none": [0, 0, 0], "twin": SUM},
    ],
    ids=["one year differs", "small enough for chance", "a single part"],
)
def test_sites_that_are_no_subtotal(counts):
    assert said(run(sites(**counts)), "site-is-a-sum") == ""


def test_failed_nests_written_as_a_dash():
    text = "year,mothers,births\n2001,1,4\n2001,1,-\n2002,1,2\n2002,1,-"
    table = {"text": text, "kind": "rates", "repeats": "sum", "births_are": "daughters"} | ADULT
    assert "no number in 2 rows with mothers" in said(run(table, model=ADULTS), "offspring-blank")
    mended = run(table | {"values": {"births": {"-": 0}}}, model=ADULTS)
    assert (rates(mended, "fecundity")["adult"], said(mended, "offspring-blank")) == (1.5, "")


def test_years_without_deaths_left_blank():
    table = {"text": "year,at_risk,died\n2001,20,4\n2002,20,", "kind": "rates"} | ADULT
    assert 'set values = { died = { "" = 0 } }' in said(run(table, model=ADULTS), "read-as")
    assert rates(run(table | {"values": {"died": {"": 0}}}, model=ADULTS))["adult"] == approx(0.9)


def test_a_first_year_survival_that_young_at_heel_leave_unused():
    model = {"timing": "pre", "stages": {"calf": 0, "adult": 1}}
    table = {"text": "stage,survival,young_per_mother\ncalf,0.55,0\nadult,0.9,0.8", "births_are": "young"}
    assert "survival of calf in the first year is not used" in said(run(table, model=model), "read-as")
    at_birth = run(table | {"columns": {"fecundity": "young_per_mother"}}, model=model)
    assert "is not used" not in said(at_birth, "read-as")
    assert "name young per female as `fecundity`" in refusal(table, model=model | {"timing": "post"})


@pytest.mark.parametrize("header", ["cause", "Site check"])
@pytest.mark.parametrize(
    ("found", "is_lost"), [("Slipped collar", True), ("collar dropped", True), ("heart failure", False)]
)
def test_a_mortality_signal_from_a_lost_collar(header, found, is_lost):
    text = (
        f"id,start,end,fate,{header}\na,2015-06-01,2016-03-01,dead,wolf\nb,2015-06-01,2016-04-01,dead,{found}\n"
        "c,2015-06-01,2016-05-31,alive,collar failed"
    )
    message = said(run({"text": text} | ADULT, model=ADULTS), "read-as")
    assert (f'says "{found}", yet the row counts as a death. That goes for line 3.' in message) == is_lost


def test_collars_with_dates_of_death_and_no_fates():
    text = (
        "id,start,end,found\na,2015-06-01,2016-03-01,2016-03-02\nb,2015-06-01,2016-04-01,2016-05-01\n"
        "c,2015-06-01,2016-05-31,\nd,2015-06-01,2016-05-31,"
    )
    table = {"text": text, "kind": "collars", "columns": {"death_date": "found"}} | ADULT
    assert 'set constants = { fate = "alive" }' in refusal(table, model=ADULTS)
    results = run(table | {"constants": {"stage": "adult", "fate": "alive"}}, model=ADULTS)
    assert rates(results)["adult"] == approx(0.75)
    assert "so this death is not counted. That goes for line 3." in said(results, "read-as")


@pytest.mark.parametrize(("last", "is_said"), [(100, True), (5, False)])
def test_a_growing_share_of_unclassified_animals(last, is_said):
    text = f"year,young,adult,Unclassified\n2001,50,150,0\n2002,40,120,\n2003,25,75,{last}"
    table = {"text": text, "kind": "census", "counts_are": "complete", "ignore": ["Unclassified"]}
    results = run(table, model=TWO)
    assert ("holds 0% of the animals in 2001 and 50% in 2003" in said(results, "unclassified-left-out")) == is_said
    assert ("Do the unclassified animals belong" in results.status["sentence"].item()) == is_said
    whole = run(table | {"ignore": [], "columns": {"count": ["young", "adult", "Unclassified"]}})
    assert (whole.counts["count"].tolist()[-1], said(whole, "unclassified-left-out")) == (100 + last, "")


def test_frequencies_of_histories_under_another_name():
    table = {"text": "ch,Males,Females\n100,28,32\n110,15,13\n111,9,7\n101,3,4\n011,5,13", "first_year": 2001} | ADULT
    assert 'set columns = { number = "Females" }' in said(run(table, model=ADULTS), "column-ignored")
    mended = run(table | {"columns": {"number": "Females"}}, model=ADULTS)
    assert "each row counts" not in said(mended, "column-ignored")


def test_deaths_in_an_open_last_age():
    assert "those of age 2+ are taken to die" in said(run("age,deaths\n0,50\n1,20\n2+,30"), "life-table-partial")
    assert said(run("age,deaths\n0,50\n1,20\n2,30"), "life-table-partial") == ""


def test_the_number_with_each_history_is_named():
    table = {"text": "2001,2002,2003,Birds\n1,0,0,81\n1,1,0,32\n1,1,1,32\n1,0,1,9", "kind": "sightings"} | ADULT
    assert 'set columns = { number = "Birds" }' in said(run(table, model=ADULTS), "column-ignored")
