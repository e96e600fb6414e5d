"""Counts as wildlife agencies keep them."""

import pytest
from helpers import POST, TWO, ledger, metric, rates, refusal, rows, run, said
from pytest import approx

CLASSES = {
    "Bulls": {"stage": "adult", "sex": "male"},
    "Cows": {"stage": "adult", "sex": "female"},
    "Calves": {"stage": "young", "sex": "unknown"},
}
GROWING = {"text": rows("Year,Bulls,Cows,Calves", "2016,25,100,40 2017,30,110,44 2018,35,121,48.4"), "classes": CLASSES}


def test_bulls_cows_and_calves():
    results = run(GROWING | {"counts_are": "complete"}, model=TWO)
    assert (rates(results)["adult"], rates(results, "fecundity")["adult"]) == approx((110 / 120, 0.2))
    assert results.totals["total"][0] == approx(145.2)
    assert (ledger(results), said(results, "counts-assumed-complete")) == ({"used": 3}, "")
    assert "growth is that of the effort" in said(run(GROWING, model=TWO), "counts-assumed-complete")


def test_an_index_gives_a_trend_but_no_start():
    results = run(GROWING | {"counts_are": "index"}, model=TWO)
    assert metric(results, basis="counts") == approx(1.1)
    assert results.totals["year"].isna().all()


def test_a_sample_gives_proportions_alone_even_beside_other_counts():
    totals = {"text": "year,count\n2016,1000\n2018,810\n", "counts_are": "complete"}
    results = run(GROWING | {"counts_are": "sample"}, totals, model=TWO)
    assert (metric(results, basis="counts"), metric(results)) == approx((0.9, 1))
    assert rates(results, "fecundity")["adult"] == approx(0.2)
    assert results.annual_growth.empty
    assert "assuming a stable age structure" in said(results, "static-table")
    both = run(GROWING | {"counts_are": "sample"}, GROWING | {"counts_are": "complete"}, model=TWO)
    assert metric(both) == approx(1.1)


def test_a_stage_that_is_never_counted_is_unknown():
    counts = rows("year,juvenile,subadult,adult", "2019,,,100 2020,,,90")
    given = "stage,survival,fecundity\njuvenile,0.5,0\nsubadult,0.7,0\nadult,0.85,0.5\n"
    results = run(counts, given, model=POST)
    assert metric(results, basis="counts") == approx(0.9)
    classes = results.classes
    assert classes["start"].to_numpy() == approx(90 * classes["stable_share"] / classes["stable_share"].iloc[-1])
    assert "inferred from the stable distribution" in said(results, "start-chosen")


@pytest.mark.parametrize(("header", "cells"), [("SE", "20"), ("CV", "10%"), ("lower,upper", "164.403,243.305")])
def test_estimates_keep_their_standard_error(header, cells):
    assert run(f"year,estimate,{header}\n2020,200,{cells}\n").counts["count_se"].item() == approx(20, abs=0.01)


def test_a_published_ratio_with_its_standard_error():
    table = {
        "text": "year,survival,survival_se,Calves:100,SE\n2018,0.85,0.02,30,4\n",
        "columns": {"young_per_mother": {"Calves:100": 0.01}, "young_per_mother_se": {"SE": 0.01}},
        "births_are": "young",
    }
    results = run(table, model={"timing": "pre", "stages": {"adult": 1}})
    assert metric(results) == approx(0.85 * 1.15)
    assert rates(results, "fecundity_upper")["adult"] == approx(0.15 + 2 * 0.02, abs=0.006)


@pytest.mark.parametrize(
    ("table", "phrase"),
    [
        (GROWING | {"classes": CLASSES | {"Cow": {"stage": "adult"}}}, 'has no column "Cow", which `classes` names'),
        (GROWING | {"classes": {"Cows": {"sex": "F"}}}, "needs a stage or an age"),
        (GROWING | {"classes": {"Cows": {"stage": "adlt"}}}, 'column "Cows": "adlt" is not one of the stages'),
        (GROWING | {"kind": "cohort"}, "has `classes` in its settings, which a cohort table does not take"),
        ({"text": "year,count\n2020,5\n", "counts_are": "sample"}, "has totals alone"),
        ({"text": "stage,young_per_mother\nadult,31\n"}, "is too many for one mother"),
        ({"text": "stage,young_per_mother,young_per_mother_se\nadult,0.3,3\n"}, "is larger than the ratio itself"),
        ({"text": "year,count,cv\n2020,500,15\n"}, "write 15% or 0.15"),
        ({"text": "year,count,lower,upper\n2020,500,600,700\n"}, "is above the count"),
    ],
)
def test_refusals(table, phrase):
    assert phrase in refusal(table, model=TWO)


def test_a_column_of_numbers_that_classes_leaves_out_is_pointed_out():
    results = run(GROWING | {"classes": {name: CLASSES[name] for name in ("Cows", "Calves")}}, model=TWO)
    assert "is not in `classes`" in said(results, "column-ignored")


def test_two_columns_may_hold_one_class():
    table = {"text": "Year,Cows,Heifers,Calves\n2020,80,20,40\n", "classes": CLASSES | {"Heifers": CLASSES["Cows"]}}
    del table["classes"]["Bulls"]
    assert run(table, model=TWO).counts["count"].tolist() == [20, 100]


def test_a_class_that_drops_out_of_the_counts_is_pointed_out():
    counts = rows("year,stage,count", "2020,young,30 2020,adult,100 2021,young,30 2022,young,30 2022,adult,100")
    assert "No females of adult are listed in 2021" in said(run(counts, model=TWO), "class-absent")
    groups = {"text": rows("year,adult,young", "2021,100,10 2021,30, 2022,100,60"), "repeats": "sum"}
    assert "the sum that it is part of is unknown" in said(run(groups, model=TWO), "class-absent")
