"""Marked animals, and tagged plants: long or wide, by plot, and with recruits of any size."""

import numpy as np
import pytest
from helpers import POST, SIZES, TWO, herd, ledger, matrix, metric, rates, refusal, rows, run, said, tallies
from pytest import approx

SIZED = {"timing": "pre", "sizes": {"small": 0, "large": 5}}
WIDE = {"columns": {"size": "Ht {year}", "offspring": ["A_{year}", "B_{year}"]}, "births_are": "daughters"}
HEADER = "tag,year,stage,offspring"
# Of two small plants one grows and one dies; both large ones stay, and bear 20 fruits between them.
OLD = "1,2020,small,0 2,2020,small,0 3,2020,large,5 4,2020,large,15 1,2021,large,10 3,2021,large,10 4,2021,large,10"
NEW = "5,2021,small,0 6,2021,small,0 7,2021,small,0 8,2021,large,10"


def test_a_missed_year_counts_as_alive_where_age_is_known():
    table = rows("id,year,age", "a,2020,1 a,2022,3 b,2020,1 b,2021,2 c,2022,1")
    results = run(table, model=TWO | {"detection": "complete"})
    assert tallies(results, "adult") == (3, 4)
    assert "33.3%" in said(results, "imperfect-detection")


def test_a_missed_year_gives_no_destination_where_only_stage_is_known():
    table = rows(
        "id,year,stage,recruits",
        "a,1,small,0 a,3,large,1 b,1,small,0 b,2,small,0 c,1,large,2 c,2,large,2 c,3,small,0",
    )
    results = run(table, model=SIZES)
    assert matrix(results, column="survival") == approx(np.array([[2 / 3, 0.5], [0, 0.5]]))
    assert "biased low" in said(results, "imperfect-detection")


def test_a_survey_gap_is_never_a_die_off():
    results = run(rows("id,year,age", "a,2020,1 b,2020,1 a,2021,2 c,2023,1 c,2024,2"), model=TWO)
    assert tallies(results, "adult") == (2, 3)
    assert "2022" in said(results, "survey-gap")


def test_a_stated_outcome_overrides_and_a_blank_one_is_unknown():
    assert tallies(
        run(rows("id,year,age,survived", "a,2020,1,yes b,2020,1,0 c,2020,1, d,2020,1,1"), model=TWO), "adult"
    ) == (2, 3)
    fates = rows(
        "id,year,stage,fate,recruits", "a,1,small,large,0 b,1,small,dead,0 c,1,large,small,3 d,1,large,large,1"
    )
    assert matrix(run(fates, model=SIZES)) == approx(np.array([[0, 2.5], [0.5, 0.5]]))


def test_absent_unknown_counts_only_recorded_deaths():
    table = rows("id,year,age,status", "a,2020,1,alive a,2021,2,dead b,2020,1,alive c,2020,1,alive c,2021,2,alive")
    assert tallies(run({"text": table, "absent": "unknown"}, model=TWO), "adult") == (1, 2)
    assert tallies(run(table, model=TWO), "adult") == (1, 3)


def test_the_dead_seen_again_and_the_dead_left_on_the_sheet():
    results = run(rows("id,year,stage", "a,1,small a,2,dead a,3,small b,1,small b,2,dead b,3,dead"), model=SIZES)
    assert tallies(results, "small") == (1, 2)
    assert "line 3" in said(results, "seen-after-death")
    assert "line 6" in said(results, "dead-twice")


def test_a_mover_survived_but_a_namesake_is_another_animal():
    table = rows("id,year,age,site", "m,2020,1,A m,2021,2,B n,2020,1,A n,2020,1,B o,2020,1,A o,2021,5,B p,2021,1,A")
    results = run(table, model=TWO)
    assert results.vital_rates.query("population == 'A' and class_name == 'adult'")[
        ["survived", "at_risk"]
    ].to_numpy().tolist() == [[1, 3]]
    assert said(results, "individual-moved").count("turns up") == 1


def test_sex_and_age_belong_to_the_individual():
    table = rows("id,year,age,sex", "a,2020,0, a,2021,,F b,2020,0,u c,2020,0, c,2021,1,M d,2020,,F")
    results = run(table, model=TWO)
    assert tallies(results, "young") == (1, 1.5)
    assert ledger(results) == {"male": 2, "no age or stage": 1, "used": 3}
    assert "1 sighting with no age" in said(results, "class-unknown")


def test_before_the_pulse_first_year_survival_is_recruits_per_offspring():
    table = rows("id,year,size,offspring", "a,1,12,10 a,2,12,30 b,1,3,0 b,2,11,5 c,2,1,0 d,2,1,0 e,1,15,")
    results = run(table, model={"timing": "pre", "sizes": {"small": 0, "large": 10}})
    assert rates(results)["newborn"] == approx(0.2)
    assert matrix(results, column="fertility")[0] == approx([0, 0.2 * 15])
    assert "1 individual of a breeding class" in said(results, "offspring-blank")


def test_stages_that_do_not_fit_their_ages_are_warned_of():
    assert "1 case" in said(run(rows("id,year,stage", "a,1,young a,2,young"), model=TWO), "stage-out-of-step")


def test_detection_undoes_the_decline_that_missed_animals_invent():
    animals = herd(3, years=8, founders=600)[["id", "year", "age", "offspring"]]
    seen = animals[np.random.default_rng(1).random(len(animals)) < 0.6]
    truth, corrected, naive = (
        run({"data": animals}, model=POST),
        run({"data": seen}, model=POST),
        run({"data": seen}, model=POST | {"detection": "complete"}),
    )
    assert metric(corrected, "detection") == approx(0.6, abs=0.02)
    assert metric(corrected) == approx(metric(truth), abs=0.015)
    assert metric(naive) < metric(truth) - 0.06
    assert corrected.classes["start"].sum() == approx(truth.classes["start"].sum(), rel=0.06)
    assert metric(corrected, column="upper") - metric(corrected, column="lower") > metric(
        truth, column="upper"
    ) - metric(truth, column="lower")


@pytest.mark.parametrize(
    ("text", "phrases"),
    [
        ("a,2020,1,F a,2021,1,F", ["line 3", "is 1 in 2021, but 1 in 2020", "line 2"]),
        ("a,2020,1,F a,2021,2,M", ["line 3", "male here", "line 2"]),
        ("a,2018,,F a,2021,1,F", ["line 2", "too early", "line 3"]),
        ("a,2020,1,F a,2020,1,F", ["line 3", 'repeats id "a" in 2020', "line 2"]),
    ],
)
def test_rows_of_one_individual_must_agree(text, phrases):
    message = refusal(rows("id,year,age,sex", text), model=TWO)
    assert all(phrase in message for phrase in phrases), message


def test_an_inconsistent_individual_can_be_skipped_whole():
    results = run(rows("id,year,age", "a,2020,1 a,2021,1 b,2020,1 b,2021,2"), model=TWO, skip=True)
    assert (tallies(results, "adult"), ledger(results)) == ((1, 1), {"inconsistent individual": 2, "used": 2})
    assert "set aside" in said(results, "inconsistent-individual")


@pytest.mark.parametrize(("repeats", "births"), [("sum", 3), ("last", 2)])
def test_repeated_sightings(repeats, births):
    results = run({"text": rows("id,year,age,offspring", "a,2020,1,1 a,2020,1,2"), "repeats": repeats}, model=TWO)
    assert (rates(results, "births")["adult"], rates(results, "mothers")["adult"]) == (births, 1)


def test_ids_stay_text_but_lookalikes_are_pointed_out():
    results = run(rows("id,year,age", "007,2020,1 NA,2020,1 7,2021,2 NA,2021,2"), model=TWO)
    assert tallies(results, "adult") == (1, 2)
    assert '"007" and "7"' in said(results, "similar-ids")


def test_columns_for_each_year_with_short_years_and_a_sum():
    table = rows(
        "tag,ht_20,A_20,B_20,ht_21,A_21,B_21",
        "1,2,0,0,6,4,6 2,2,0,0,NA,NA,NA 3,7,5,0,7,5,5 4,8,5,10,9,0,10 5,,,,1,0,0 6,,,,,,",
    )
    results = run({"text": table} | WIDE, model=SIZED)
    assert matrix(results) == approx(np.array([[0, 0.5], [0.5, 1]]))
    assert ledger(results) == {"used": 5, "no record in any column": 1}


@pytest.mark.parametrize("meaning", ["", "dead"])
def test_a_size_of_zero_that_means_gone(meaning):
    table = {"text": rows("tag,D2020,D2021", "1,2,2 2,2,0 3,8,8 4,8,0.0 5,8,9 6,9,9"), "columns": {"size": "D{year}"}}
    assert rates(run(table | {"values": {"size": {"0": meaning}}}, model=SIZED)) == {"small": 0.5, "large": 0.75}


def test_a_fault_names_the_users_own_line_and_column():
    table = {
        "text": rows("tag,Ht_2020,A_2020,B_2020,Ht_2021,A_2021,B_2021", "1,2,0,0,6,4,x 2,tall,0,0,1,0,0 3,0,0,0,1,0,0")
    }
    message = refusal(table | WIDE, model=SIZED)
    assert 'line 2, column "B_2021": "x" is not a number' in message
    assert 'line 3, column "Ht_2020": "tall" is not a number' in message
    results = run(table | WIDE, model=SIZED, skip=True)
    assert ledger(results) == {"bad value (in some columns)": 2, "used": 1}
    assert "has a size of 0" in said(results, "read-as")
    assert 'has no column like "D{year}"' in refusal(table | {"columns": {"size": "D{year}"}}, model=SIZED)
    once = {"columns": {"size": "Ht_{year}", "offspring": "A_2020"}}
    assert "cannot be the offspring of each" in refusal(table | once, model=SIZED)


@pytest.mark.parametrize("timing", ["pre", "post"])
def test_recruits_enter_the_class_in_which_they_were_first_seen(timing):
    table = {"text": rows(HEADER, f"{OLD} {NEW}"), "newcomers": "recruits"}
    results = run(table, model=SIZES | {"timing": timing}, risk={"replicates": 50})
    assert matrix(results, column="fertility") == approx(np.array([[0, 1.5], [0, 0.5]]))
    assert metric(results) == approx(np.linalg.eigvals(matrix(results)).max())
    assert metric(results, column="lower") < metric(results) < metric(results, column="upper")


def test_recruits_of_several_ages_leave_no_life_table():
    text = rows(HEADER, f"{OLD} {NEW}")
    results = run({"text": text, "newcomers": "recruits"}, model={"timing": "pre", "stages": {"small": 1, "large": 2}})
    assert metric(results) == approx(np.linalg.eigvals([[0, 1.5], [0.5, 1.5]]).max())
    assert results.life_table.empty


def test_with_no_offspring_the_breeding_stage_shares_the_recruits():
    results = run({"text": rows(HEADER, f"{OLD} {NEW}"), "newcomers": "recruits", "ignore": ["offspring"]}, model=SIZES)
    assert matrix(results, column="fertility") == approx(np.array([[0, 1.5], [0, 0.5]]))
    assert "shared equally among large" in said(results, "read-as")


def test_flagged_recruits_and_a_marked_sample():
    flagged = " ".join(f"{row},{'yes' if row[0] in '58' else ''}" for row in f"{OLD} {NEW}".split())
    results = run(rows(f"{HEADER},is_recruit", flagged), model=SIZES)
    assert matrix(results, column="fertility") == approx(np.array([[0, 0.5], [0, 0.5]]))
    sample = run({"text": rows(HEADER, f"{OLD} {NEW}"), "newcomers": "sample"}, model=SIZES)
    assert "survival of newborn" in said(sample, "rate-missing")


def test_a_plot_that_was_passed_over_says_nothing_of_the_steps_beside_it():
    visited = " ".join(f"{row},A" for row in f"{OLD} 5,2021,small,0".split())
    table = rows(f"{HEADER},plot", f"{visited} 20,2020,large,90,B 21,2020,small,0,B 30,2021,small,0,C")
    results = run(table, model=SIZES)
    assert matrix(results) == approx(np.array([[0, 0.5], [0.5, 1]]))
    assert 'Unit "B" has no records in 2021' in said(results, "coverage-changed")
    assert results.annual_growth["observed"].tolist() == [1]


@pytest.mark.parametrize("timing", ["pre", "post"])
@pytest.mark.parametrize("ignore", [[], ["surv"]])
def test_size_and_next_size_with_no_id_or_year(timing, ignore):
    table = rows("size,size_next,surv,offspring", "2,6,1,0 2,,0,0 7,7,1,5 8,9,1,15 ,1,, ,7,,")
    results = run({"text": table, "ignore": ignore}, model=SIZED | {"timing": timing})
    assert matrix(results) == approx(np.array([[0, 0.5], [0.5, 1.5]]))
    assert ledger(results) == {"used": 6}
    assert results.annual_rates.empty


def test_steps_with_no_recruit_among_them_give_no_lambda():
    results = run(rows("size,size_next,offspring", "2,6,0 2,,0 7,7,5"), model=SIZED)
    assert "survival of newborn" in said(results, "rate-missing")


def test_rows_that_carry_their_outcome_and_number():
    results = run(rows("stage,fate,number", "small,large,30 small,dead,10 large,large,9 large,dead,1"), model=SIZES)
    assert rates(results) == {"small": 0.75, "large": 0.9}


def test_a_blank_stage_ages_forward():
    table = rows("id,year,stage", "a,2013,juvenile a,2014, a,2015, a,2016, b,2013,subadult b,2014,")
    results = run(table, model=POST)
    assert [tallies(results, name) for name in POST["stages"]] == [(1, 1), (2, 2), (1, 2)]
    assert said(results, "class-unknown") == ""


def test_ages_judged_in_the_field():
    table = rows("id,year,age", "a,2018,0 a,2019,3 a,2020,1 b,2018,5 b,2019,5")
    assert 'set ages_from = "first"' in refusal(table, model=TWO)
    results = run({"text": table, "ages_from": "first"}, model=TWO)
    assert (tallies(results, "young"), tallies(results, "adult")) == ((1, 1), (2, 3))


@pytest.mark.parametrize("ignore", [[], ["surv"]])
def test_the_latest_season_has_no_next_sizes_yet(ignore):
    table = rows("id,year,size,size_next,surv,offspring", "1,2021,7,8,1,10 2,2021,,1,, 1,2022,8,,,10 2,2022,1,,,0")
    results = run({"text": table, "ignore": ignore}, model=SIZED)
    assert (tallies(results, "newborn"), tallies(results, "large")) == ((1, 10), (1, 1))
