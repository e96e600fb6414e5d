import numpy as np
import pytest
from helpers import POST, SIZES, TWO, herd, ledger, matrix, metric, rates, refusal, rows, run, said, tallies
from pytest import approx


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
