"""Life tables in the forms in which they are published. All the animals are made up."""

from collections import Counter

import numpy as np
import pytest
from helpers import POST, STAGES, TWO, matrix, metric, rates, refusal, run, said, totals
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import brentq

BY_AGE = {"timing": "post"}
ACROSS = {"kind": "cohort", "columns": {"id": "id", "lifespan": "lifespan", "births": "day{age}"}}


def csv(header, rows):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


def euler_lotka(survival, fecundity):
    """Lambda from each age's rates, from age 0."""
    lx, ages = np.cumprod([1, *survival[:-1]]), np.arange(len(survival), dtype=float)
    return brentq(lambda growth: np.sum(lx * fecundity * growth**-ages) - 1, 0.2, 20)


def held(value, ages=300):
    return [value] * ages


def life(results, column):
    return results.life_table.set_index("age")[column]


# The last whole age of each individual. One breeds, whatever is drawn.
LIFESPANS = st.lists(st.integers(0, 7), min_size=4, max_size=25).map(lambda drawn: [0, *drawn, 3])


def deaths_table(cohorts, keeps_zeros):
    rows = [
        (name, age, lifespans.count(age))
        for name, lifespans in cohorts.items()
        for age in range(max(lifespans) + 1)
        if keeps_zeros or age in lifespans
    ]
    return {"text": csv("cohort,age,deaths", rows), "survival_per": "year"}


@settings(max_examples=15)
@given(LIFESPANS, LIFESPANS)
def test_the_numbers_alive_never_rise_and_a_row_of_zeros_may_be_left_out(first, second):
    whole, short = (run(deaths_table({"a": first, "b": second}, keeps)) for keeps in (True, False))
    alive = life(short, "Sx")
    assert (np.diff(alive) <= 0).all()
    assert alive.tolist() == [sum(span >= age for span in first + second) for age in alive.index]
    assert short.life_table.equals(whole.life_table)


@settings(max_examples=10)
@given(LIFESPANS, st.lists(st.integers(1, 3), min_size=7, max_size=7))
def test_each_form_of_the_same_animals_gives_the_same_lambda(lifespans, litters):
    ages = range(max(lifespans) + 1)
    mx, dead = [0, *litters][: len(ages)], Counter(lifespans)
    alive = [sum(span >= age for span in lifespans) for age in ages] + [0]
    survival = [alive[age + 1] / alive[age] for age in ages]
    mothers = [
        (name, span, *(mx[age] if age <= span else "" for age in ages[1:])) for name, span in enumerate(lifespans)
    ]
    recruits = [(age, alive[age] / alive[1], mx[age] * survival[0]) for age in ages[1:]]
    forms = [
        (csv("age,alive,mx", zip(range(len(alive)), alive, [*mx, 0], strict=True)), BY_AGE),
        (csv("age,deaths,births", ((age, dead[age], mx[age] * alive[age]) for age in ages)), POST),
        (csv("age,survival,fecundity", zip(ages, survival, mx, strict=True)), POST | {"timing": "pre"}),
        (ACROSS | {"text": csv("id,lifespan," + ",".join(f"day{age}" for age in ages[1:]), mothers)}, POST),
        ({"text": csv("age,lx,mx", [*recruits, (len(ages), 0, 0)]), "young_are": "recruits"}, {}),
    ]
    for table, model in forms:
        assert metric(run(table, model=model)) == approx(euler_lotka(survival, mx)), table


def test_those_beyond_an_empty_age_of_a_sample_lived_through_it():
    aged = csv("year,age,count", [(2020, 0, 90), (2020, 1, 40), (2020, 2, 30), (2020, 5, 10)])
    results = run({"text": aged, "counts_are": "sample"}, model=TWO)
    assert rates(results)["adult"] == approx(40 / 80)


def test_those_beyond_an_age_without_deaths_lived_through_it():
    rows = [(0, 40), (1, 25), (2, 12), (4, 5), (5, 2)]
    short, whole = (run({"text": csv("age,deaths", own)}) for own in (rows, sorted([*rows, (3, 0)])))
    assert life(short, "Sx").loc[:5].tolist() == [84, 44, 19, 7, 7, 2]
    assert short.life_table.equals(whole.life_table)


def test_regular_gaps_among_deaths_are_asked_about():
    text = csv("age,deaths", [(0, 40), (2, 25), (4, 12), (6, 5)])
    assert "survival_per" in refusal(text)
    assert life(run({"text": text, "survival_per": "class"}), "Sx").loc[:6].to_dict() == {0: 82, 2: 42, 4: 17, 6: 5}


WIDE = "age,survival,fecundity\n0,0.4,0\n1,0.8,0\n4,0.9,0.5\n6,0.7,1\n"
WIDE_GROWTH = euler_lotka([0.4, *held(0.8, 3), 0.9, 0.9, *held(0.7)], [*held(0, 4), 0.5, 0.5, *held(1)])


def test_a_yearly_survival_acts_in_each_year_of_a_wide_class():
    assert metric(run({"text": WIDE, "survival_per": "year"}, model=BY_AGE)) == approx(WIDE_GROWTH)


def test_a_survival_of_the_whole_class_acts_once():
    results = run({"text": WIDE, "survival_per": "class"})
    assert life(results, "lx").to_dict() == approx({0: 1, 1: 0.4, 4: 0.32, 6: 0.288})


def test_uneven_ages_must_say_which():
    message = refusal(WIDE, model=BY_AGE)
    assert "a.csv, line 3" in message
    assert "survival_per" in message


DURATIONS = "stage,duration,survival,fecundity\negg,1,0.4,0\nsmall,3,0.8,0\nlarge,2,0.9,0.5\nold,{},0.7,1\n"


def test_stage_durations_are_wide_classes():
    results = run(DURATIONS.format(""), model=BY_AGE)
    assert metric(results) == approx(WIDE_GROWTH)
    assert said(results, "stage-durations")


def test_a_last_stage_with_a_duration_ends_there():
    expected = euler_lotka([0.4, *held(0.8, 3), 0.9, 0.9, 0.7, 0.7], [*held(0, 4), 0.5, 0.5, 1, 1])
    assert metric(run(DURATIONS.format(2), model=BY_AGE)) == approx(expected)


def test_the_share_that_moves_on_splits_the_survivors():
    text = "stage,survival,moves_on,fecundity\nseedling,0.5,1,0\nsmall,0.8,0.25,0\nlarge,0.9,0,2\n"
    results = run(text, model=BY_AGE)
    assert said(results, "stage-moves")
    assert matrix(results, column="survival") == approx(np.array([[0, 0, 0], [0.5, 0.6, 0], [0, 0.2, 0.9]]))


@pytest.mark.parametrize("moves_on", ["1", ""])
@pytest.mark.parametrize("stages", [{}, {"stages": ["small", "large"]}])
def test_before_the_births_the_newborns_are_no_class_of_the_matrix(moves_on, stages):
    text = f"stage,survival,moves_on,fecundity\nnewborn,0.5,{moves_on},0\nsmall,0.8,0.25,0\nlarge,0.9,0,2\n"
    assert matrix(run(text, model={"timing": "pre"} | stages)) == approx(np.array([[0.6, 1], [0.2, 0.9]]))


def test_a_survival_given_for_the_last_age_holds_for_all_after_it():
    text = "age,survival,fecundity\n0,0.5,0\n1,0.7,0\n2,{},0.5\n"
    assert metric(run(text.format(0.85), model=BY_AGE)) == approx(
        euler_lotka([0.5, 0.7, *held(0.85)], [0, 0, *held(0.5)])
    )
    assert metric(run(text.format(0), model=BY_AGE)) == approx(euler_lotka([0.5, 0.7, 0], [0, 0, 0.5]))


def test_animals_that_outlive_the_study_do_not_die_at_its_end():
    alive = [1000, 900, 810, 729]  # ringed as chicks, so the survival of age 3 is never seen
    rows = [(bird, 2000 + age, age, int(age > 0)) for age, count in enumerate(alive) for bird in range(count)]
    results = run(csv("id,year,age,offspring", rows), model=BY_AGE | {"detection": "complete"})
    assert metric(results) == approx(euler_lotka([0.9, *held(0.9)], [0, *held(1)]))
    assert said(results, "oldest-age-open")


def test_the_ages_that_lend_their_survival_to_the_oldest_keep_their_own():
    alive = [100, 50, 25, 10, 8]
    rows = [(bird, 2000 + age, age) for age, count in enumerate(alive) for bird in range(count)]
    results = run(csv("id,year,age", rows), model=BY_AGE | {"detection": "complete"})
    assert life(results, "px").tolist() == approx([0.5, 0.5, 0.4, 0.8, 18 / 35])


def test_lumping_keeps_the_growth_of_a_cohort_followed_to_its_end():
    alive, mx = [200, 100, 80, 70, 60, 45, 25, 10, 0], [0, 0, 0.1, 0.2, 0.5, 0.8, 0.8, 0.5, 0]
    results = run(csv("age,alive,mx", zip(range(9), alive, mx, strict=True)), model=POST)
    assert len(matrix(results)) == len(STAGES)
    assert metric(results) == approx(euler_lotka(np.divide(alive[1:], alive[:-1]), mx[:-1]))


def test_a_static_table_takes_its_growth_from_the_counts_beside_it():
    lx = np.array([1, 0.6, 0.48, 0.36, 0.18])
    aged = csv("year,age,count", ((2010, age, round(1e5 * lx[age] / 0.9**age)) for age in range(5)))
    counts = totals([round(1e5 * 0.9**year) for year in range(10)])
    results = run({"text": aged, "counts_are": "sample"}, counts, model=BY_AGE)
    assert life(results, "lx").loc[:4].tolist() == approx(lx, abs=0.002)


def test_the_interval_of_individuals_takes_in_how_they_differ():
    def interval(litters):
        rows = [(name, 1, young) for name, young in enumerate(litters)]
        results = run(ACROSS | {"text": csv("id,lifespan,day1", rows)}, model=BY_AGE)
        assert said(results, "individuals-resampled")
        return [metric(results, "R0", "life_table", end) for end in ("lower", "upper")]

    error = np.std([0, 20] * 50) / 10
    assert interval([0, 20] * 50) == approx([10 - 1.96 * error, 10 + 1.96 * error], abs=0.35)
    assert interval([10] * 100) == approx([10, 10])


@pytest.mark.parametrize(
    ("table", "line", "column"),
    [
        (DURATIONS.format("").replace("small,3", "small,0"), 3, "duration"),
        (DURATIONS.format("").replace("small,3", "small,"), 3, "duration"),
        ("stage,survival,moves_on,fecundity\nsmall,0.8,0.25,0\nlarge,0.9,0.1,2\n", 3, "moves_on"),
        (ACROSS | {"text": "id,lifespan,day1,day2\na,2,1,1\nb,1,2,3\n"}, 3, "day2"),
        (ACROSS | {"text": "id,lifespan,day1,day2\na,2,1,1\nb,,2,3\n"}, 3, "lifespan"),
    ],
)
def test_a_fault_is_named_with_its_line(table, line, column):
    assert f'a.csv, line {line}, column "{column}"' in refusal(table, model=BY_AGE)


def test_an_individual_that_is_listed_twice_is_named_once():
    message = refusal(ACROSS | {"text": "id,lifespan,day1,day2\nzed,2,1,1\nb,1,2,\nzed,2,1,1\n"})
    assert message.count('repeats id "zed"') == 1


def test_columns_that_stop_while_some_still_breed_are_doubted():
    assert "up to age 2" in said(run(ACROSS | {"text": "id,lifespan,day1,day2\na,5,1,1\n"}), "young-cut-short")
    assert not said(run(ACROSS | {"text": "id,lifespan,day1,day2\na,5,1,0\nb,2,1,1\n"}), "young-cut-short")
