import numpy as np
import pytest
from helpers import COHORT, POST, TEXTBOOK, matrix, metric, rates, run, said
from pytest import approx


def test_gotellis_life_table():
    results = run(TEXTBOOK)
    assert results.life_table["lx"].tolist() == approx([1, 0.8, 0.4, 0.1, 0])
    assert results.life_table["ex"][:4].tolist() == approx([1.8, 1.125, 0.75, 0.5])
    assert [metric(results, name, "life_table") for name in ("R0", "generation_time", "r_approx", "r")] == approx(
        [2.9, 1.483, 0.718, 0.776], abs=5e-4
    )


@pytest.mark.parametrize(
    ("timing", "top_row"),
    [
        ("post", [1.6, 1.5, 0.25, 0]),
        ("pre", [1.6, 2.4, 0.8]),
        ("births-first", [0, 2, 3, 1]),
        ("flow", [0.6, 1.4625, 1.44, 0.45]),
    ],
)
def test_each_timing_builds_its_own_top_row(timing, top_row):
    results = run(TEXTBOOK, model={"timing": timing})
    assert matrix(results)[0] == approx(top_row)
    assert ("2.1733" in said(results, "births-first")) == (timing == "births-first")


def test_pooling_by_counts_keeps_r0_and_stable_pooling_keeps_lambda():
    by_counts, by_stable = run(COHORT, model=POST | {"pooling": "counts"}), run(COHORT, model=POST)
    assert rates(by_counts)["adult"] == approx(48 / 96)
    assert metric(by_counts, "R0") == approx(0.63)
    assert "moves lambda" in said(by_counts, "lumping-shifts-growth")
    assert metric(by_stable) == approx(metric(by_stable, basis="life_table"))


def test_rates_by_age_lump_as_their_cohort_would():
    table = "age,survival,fecundity\n0,0.6,0\n1,0.8,0.1\n2,0.75,0.5\n3,0.333333333333,0.75\n4,0,0.5\n"
    assert matrix(run(table, model=POST)) == approx(matrix(run(COHORT, model=POST)))


def test_a_cohort_still_alive_adds_no_deaths():
    results = run("cohort,age,alive,mx\na,0,10,0\na,1,5,1\na,2,2,2\nb,0,30,0\nb,1,21,1\nc,0,50,0\n")
    assert rates(results) == approx({"0": 26 / 40, "1": 0.4, "2": 0})
    assert "oldest age, 2" in said(results, "oldest-age-closed")


@pytest.mark.parametrize(
    "table",
    [
        "age,deaths,mx\n0,100,\n1,200,2\n2,150,3\n3,50,1\n",
        "age,lx,mx\n1,0.8,2\n2,0.4,3\n3,0.1,1\n",
        "age,lx,mx\n0,1000,0\n1,800,2\n2,400,3\n3,100,1\n",
    ],
)
def test_other_forms_of_the_same_cohort(table):
    assert matrix(run(table)) == approx(matrix(run(TEXTBOOK)))


def test_lx_that_does_not_start_at_one_is_rescaled_aloud():
    assert "starts at 0.5" in said(run("age,lx,mx\n0,0.5,0\n1,0.25,3\n"), "lx-rescaled")


def test_spacing_of_ages():
    even = run("age,lx,mx\n0,1,0\n5,0.5,4\n10,0,0\n")
    assert (metric(even), metric(even, "r")) == approx((2, np.log(2) / 5))
    uneven = run("age,lx,mx\n0,1,0\n1,0.5,1\n3,0.25,2\n4,0,0\n")
    assert metric(uneven, "R0", "life_table") == approx(1)
    assert uneven.matrix.empty
    assert "0, 1, 3 and 4" in said(uneven, "uneven-ages")
    assert "steps of 5" in said(run("age,lx,mx\n0,1,0\n5,0.5,4\n10,0.1,1\n", model=POST), "step-mismatch")


def test_survival_alone_gives_a_table_and_no_matrix():
    results = run("age,alive\n0,10\n1,4\n2,0\n")
    assert results.life_table["qx"][0] == approx(0.6)
    assert np.isnan(metric(results))
    assert "no births" in said(results, "no-fecundity")


def test_young_of_both_sexes():
    assert "daughters only" in said(run(COHORT), "births-assumed-daughters")
    assert metric(run({"text": COHORT, "births_are": "young"}, model={"female_fraction": 0.4}), "R0") == approx(
        0.4 * 0.63
    )


def test_deaths_in_an_open_last_age():
    is_open, is_closed = (run(f"age,deaths\n0,50\n1,20\n{last},30") for last in ("2+", "2"))
    assert is_open.life_table["px"].tolist() == approx([0.5, 0.6, 0.6])
    assert "with the survival of age 1" in said(is_open, "oldest-age-open")
    assert is_closed.life_table["px"].tolist()[:3] == approx([0.5, 0.6, 0])
