import numpy as np
import pytest
from helpers import COHORT, COUNTS, POST, RATES, STAGES, census, ledger, matrix, metric, rates, run, said
from pytest import approx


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
