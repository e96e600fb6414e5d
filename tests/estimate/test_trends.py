"""Trends over periods, and the verdict on them."""

import numpy as np
import pandas as pd
import pytest
from helpers import rows, run, said, totals
from pytest import approx

from birthpulse.estimate.trends import nearly


def status(results):
    return results.status.iloc[0]


def with_errors(counts, errors):
    lines = " ".join(f"{2001 + n},{count},{error}" for n, (count, error) in enumerate(zip(counts, errors, strict=True)))
    return {"text": rows("year,count,se", lines), "counts_are": "complete"}


def test_zeros_before_the_first_animals_are_no_part_of_the_trend():
    falling = [60, 55, 50, 46, 42, 38]
    results = run(totals([0, 0, *falling]))
    pd.testing.assert_frame_equal(results.trend, run(totals(falling, first=2003)).trend)
    assert "None were counted in 2001 and 2002, before the first were found" in said(results, "read-as")


@pytest.mark.parametrize(
    ("counts", "counts_are"), [([7, 0, 3], "index"), ([7, 0, 3], "complete"), ([9, 7, 5, 4], "index")]
)
def test_a_few_found_are_not_a_firm_trend(counts, counts_are):
    assert status(run(totals(counts, counts_are=counts_are)))["verdict"] == "uncertain"


@pytest.mark.parametrize(("missing", "first_year"), [(4, 2005), (5, 2001)])
def test_a_period_does_not_start_inside_a_long_gap(missing, first_year):
    counts = [500, *[""] * missing, *range(300, 300 + 14 - missing)]
    assert status(run(totals(counts)))["first_year"] == first_year


def test_the_slope_is_the_least_squares_line_and_says_when_the_ends_mislead():
    counts = [3000, 6500, 6200, 5900, 5500, 5000, 4600, 4200, 3900, 3500, 5600]
    results = run(with_errors(counts, [1] * 11))
    assert results.trend["slope"].iloc[-1] == approx(np.exp(np.polyfit(range(11), np.log(counts), 1)[0]), abs=1e-4)
    assert "A line through all its years shows a fall of 1.4% a year" in said(results, "trend-rests-on-one-year")
    assert "That rests on one end year" in status(results)["sentence"]
    assert said(run(with_errors(sorted(counts), [1] * 11)), "trend-rests-on-one-year") == ""


@pytest.mark.parametrize(
    ("counts", "rests"), [([520, *[400] * 10], True), ([*[400] * 10, 300], True), ([*[400] * 9, 300, 225], False)]
)
def test_one_odd_end_in_level_years_is_said_too(counts, rests):
    results = run(with_errors(counts, [5] * 11))
    assert (status(results)["verdict"], bool(said(results, "trend-rests-on-one-year"))) == ("declining", rests)


def test_the_last_five_years_are_told_where_the_verdict_does_not_go_their_way():
    found = status(run(totals([200, 215, 240, 270, 310, 340, 300, 260, 225, 200, 175])))
    assert found["verdict"] == "stable"
    assert "The last five years, 2006 to 2011, tell another story: a fall of 12% a year." in found["sentence"]
    assert "five years" not in status(run(totals(range(500, 170, -30))))["sentence"]


@pytest.mark.parametrize(
    ("growth", "other"),
    [
        ((0.95, 0.9, 0.996), "uncertain"),
        ((0.95, 0.9, 1.004), "declining"),
        ((0.95, 0.9, 0.98), None),
        ((1, 0.953, 1.03), "uncertain"),
        ((1, 0.98, 1.02), None),
        ((1, np.nan, np.nan), None),
    ],
)
def test_a_verdict_is_borderline_where_an_end_lies_near_a_threshold(growth, other):
    assert nearly(growth) == other


@pytest.mark.slow
def test_a_verdict_that_the_seed_can_flip_is_called_borderline_and_more_draws_steady_it():
    table = with_errors([1000, 758], [100, 75.8])  # the upper end is at 1
    few, many = (
        [status(run(table, uncertainty={"seed": seed, "draws": draws})) for seed in range(8)]
        for draws in (2000, 50_000)
    )
    assert {found["verdict"] for found in few} == {"declining", "uncertain"}
    assert all(found["is_borderline"] and "This verdict is borderline" in found["sentence"] for found in few)
    assert np.std([found["upper"] for found in many]) < np.std([found["upper"] for found in few]) / 2
