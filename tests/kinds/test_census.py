"""Counts by class or as totals, also as wildlife agencies keep them."""

import numpy as np
import pytest
from helpers import (
    COHORT,
    COUNTS,
    POST,
    RATES,
    STAGES,
    TWO,
    census,
    ledger,
    matrix,
    metric,
    rates,
    refusal,
    rows,
    run,
    said,
)
from pytest import approx

CLASSES = {
    "Bulls": {"stage": "adult", "sex": "male"},
    "Cows": {"stage": "adult", "sex": "female"},
    "Calves": {"stage": "young", "sex": "unknown"},
}
GROWING = {"text": rows("Year,Bulls,Cows,Calves", "2016,25,100,40 2017,30,110,44 2018,35,121,48.4"), "classes": CLASSES}


def test_stage_counts_share_the_open_classs_survival():
    results = run(census(), model=POST)
    assert rates(results) == approx({"juvenile": 84 / 158, "subadult": 389 / 462, "adult": 389 / 462})
    assert rates(results, "fecundity")["adult"] == approx(219 / 509)
    assert "subadult and adult" in said(results, "shared-survival")
    assert results.classes["start"].tolist() == [61, 26, 135]
    assert metric(results, column="lower") < metric(results) < metric(results, column="upper")
    assert "variation among years" in said(results, "interval-method")


def test_before_the_pulse_next_years_youngest_are_recruits():
    results = run(census(), model={"timing": "pre", "stages": {name: age + 1 for name, age in STAGES.items()}})
    assert matrix(results)[0] == approx([0, 0, 169 / 374])
    assert set(results.vital_rates["young_counted"]) == {"recruits"}


def test_a_blank_count_was_not_taken_and_a_gap_is_no_die_off():
    blank = run(census().replace("2021,subadult,26", "2021,subadult,"), model=POST)
    assert rates(blank)["juvenile"] == approx(58 / 106)
    assert "starts from 2020" in said(blank, "start-chosen")
    gap = run(census({year: COUNTS[year] for year in (2018, 2020, 2021)}), model=POST)
    assert rates(gap)["juvenile"] == approx(26 / 52)
    assert "2019" in said(gap, "survey-gap")


def test_a_skipped_unit_is_no_die_off():
    north = census().replace("\n", ",north\n").replace("count,north", "count,unit")
    south = census({year: COUNTS[year] for year in (2018, 2019, 2020)}).split("\n", 1)[1].replace("\n", ",south\n")
    results = run(north + south, model=POST)
    assert rates(results)["juvenile"] == approx((84 + 58) / (158 + 106))
    assert results.annual_growth["observed"].iloc[-1] == approx(222 / 211)
    assert '1 of 8 counts are missing, at "south"' in said(results, "coverage-changed")


def test_males_are_set_aside_and_the_unsexed_count_in_part():
    rows = [f"{year},0,u,40\n{year},1+,f,50\n{year},1+,m,30\n" for year in (2020, 2021)]
    results = run("year,age,sex,count\n" + "".join(rows), model={"timing": "post"})
    assert rates(results) == approx({"0": 50 / 70, "1+": 50 / 70})
    assert rates(results, "fecundity")["1+"] == approx(0.4)
    assert ledger(results) == {"male": 2, "used": 4}
    assert "ages from 1 up" in said(results, "breeding-assumed")


def test_one_year_is_a_static_table_with_no_interval_or_risk():
    results = run(
        "year,age,count,births\n2020,0,100,0\n2020,1,50,60\n2020,2,20,40\n",
        model={"timing": "post", "growth_rate": 1.2},
        risk={},
    )
    assert results.life_table["Sx"].tolist() == approx([100, 60, 28.8])
    assert metric(results) == approx(1.2)
    assert results.summary["lower"].isna().all()
    assert results.assessment.empty
    assert "(1.2)" in said(results, "static-table")


def test_a_rate_that_counts_cannot_give_is_named_and_can_be_supplied():
    model = {"timing": "post", "stages": STAGES | {"adult": 3}}
    assert "stage = juvenile, survival" in said(run(census(), model=model), "rate-missing")
    supplied = run(census(), "stage,survival\njuvenile,0.5\nsubadult,0.7\nadult,0.9\n", model=model)
    assert list(supplied.vital_rates["class_name"]) == ["juvenile", "subadult_1", "subadult_2", "adult"]
    assert (set(supplied.vital_rates["survival_source"]), rates(supplied, "fecundity_source")["adult"]) == (
        {"rates"},
        "census",
    )
    assert supplied.classes["start"][1:3].sum() == approx(26)


def test_counts_that_rise_or_stop_short_are_warned_of():
    assert "above 1" in said(run(census({2020: (10, 5, 20), 2021: (10, 15, 22)}), model=POST), "survival-above-one")
    assert "1 record for 2022" in said(run(census() + "2022,adult,130\n", model=POST), "partial-season")


def test_totals_give_a_trend():
    results = run("year,N\n2000,100\n2001,120\n2003,100\n2004,160\n")
    assert metric(results, "mu", "counts") == approx(np.log(1.6) / 4)
    assert results.matrix.empty


def test_an_unknown_rate_gives_no_life_table_growth():
    results = run("age,survival,fecundity\n0,0.5,0\n1,0.6,\n2+,0.8,1\n")
    assert np.isnan(metric(results, basis="life_table"))
    assert "unknown at age 1" in said(results, "life-table-partial")


def test_a_rate_for_one_adult_age_does_not_replace_the_whole_class():
    results = run(COHORT, "age,at_risk,survived\n3,20,2\n", model=POST)
    assert rates(results)["adult"] == approx((0.75 + 0.075) / (1 + 0.75 + 0.075))
    assert "different tables" in said(results, "read-as")


def test_a_shared_rate_is_doubted_when_another_table_gives_half_of_it():
    assert "may be far off for adult" in said(
        run(census(), "stage,survival\nsubadult,0.3\n", model=POST), "shared-survival"
    )


def test_the_start_takes_births_for_newborns_and_warns_of_classes_never_counted():
    rows = "".join(f"{year},1,50,0\n{year},2+,60,100\n" for year in (2000, 2001))
    assert run("year,age,count,births\n" + rows, model=POST).classes["start"].tolist() == [100, 50, 60]
    adults = run("year,stage,count\n2000,adult,100\n2001,adult,100\n", RATES, model=POST)
    assert "never include juvenile and subadult" in said(adults, "start-chosen")


@pytest.mark.parametrize("youngest", [0, 1])
def test_a_static_table_without_births_repeats_its_growth_rate(youngest):
    table = f"year,age,count\n2000,{youngest},50\n2000,{youngest + 1},30\n2000,{youngest + 2}+,50\n"
    assert metric(run(table, model={"timing": ["post", "pre"][youngest], "growth_rate": 1.1})) == approx(1.1)


def test_the_ages_of_a_sample_rest_on_the_same_surveys():
    text = rows("Year,0,1,2", "2019,8,4, 2020,10,6,3 2021,6,2,1")
    results = run({"text": text, "counts_are": "sample"}, model={"timing": "post"})
    table = results.life_table
    assert (table["Sx"].tolist(), table["px"].tolist()[:2]) == ([16, 8, 4], [0.5, 0.5])
    assert "A count is blank in 2019" in said(results, "class-absent")


def test_a_count_from_before_the_births_says_which_year_it_belongs_to():
    results = run(rows("date,count", "2020-04-02,10 2021-04-05,12"), model={"year_starts": 5})
    assert "belongs to the year before. This one is reported under 2020" in said(results, "read-as")
    assert "year before" not in said(run(rows("date,count", "2020-12-02,10"), model={"year_starts": 5}), "read-as")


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


@pytest.mark.parametrize(
    ("line", "doubted"),
    [
        ("a,2002,young,many", {("a", 2002)}),
        ("a,20x2,young,5", {("a", 2001), ("a", 2002)}),
        (",2002,young,5", {("a", 2002), ("b", 2002)}),
        (",20x2,young,5", {("a", 2001), ("a", 2002), ("b", 2001), ("b", 2002)}),
    ],
)
def test_a_class_with_no_row_is_unknown_wherever_a_skipped_row_might_have_been_its_count(line, doubted):
    both = [f"{name},2000,young,9" for name in "ab"] + [
        f"{name},{2000 + n},adult,20" for name in "ab" for n in range(3)
    ]
    counts = run(rows("population,year,stage,count", " ".join([*both, line])), model=TWO, skip=True).counts
    young = counts[(counts["class_name"] == "young") & (counts["count"] == 0)]
    every = {(name, year) for name in "ab" for year in (2001, 2002)}
    assert every - set(zip(young["population"], young["year"], strict=True)) == doubted
