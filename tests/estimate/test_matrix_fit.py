"""The status, trends and numbers, against known courses and a plain Kalman filter."""

import numpy as np
import pandas as pd
import pytest
from helpers import POST, TWO, herd, metric, rows, run, said, totals
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from birthpulse.estimate.fit.count_model import log_density

SAMPLED = {
    "text": "stage,at_risk,survived,mothers,births\nyoung,400,200,,\nadult,1000,850,1000,400\n",
    "births_are": "daughters",
}  # lambda is 1.05
COWS = {"timing": "pre", "stages": {"adult": 1}}


def course(start, *growths):
    return np.round(start * np.cumprod([1, *growths])).astype(int)


def trend(results, period="all", column="estimate"):
    return results.trend.query("period == @period")[column].item()


def status(results):
    return results.status.iloc[0]


def test_the_density_of_the_counts_is_that_of_a_kalman_filter():
    gap, walk, error, level = np.array([0.3, -0.1, 0.2, 0.5]), 0.04, 0.01, 2.0
    mean, variance, plain = 0.0, level, 0.0
    for seen in gap:
        spread = variance + error
        plain -= (np.log(spread) + (seen - mean) ** 2 / spread) / 2
        mean, variance = mean + variance / spread * (seen - mean), variance * error / spread + walk
    covariance = level + walk * np.minimum.outer(range(4), range(4)) + error * np.eye(4)
    assert log_density(gap, covariance[None])[0] == approx(plain)


@pytest.mark.parametrize(("growth", "verdict"), [(0.9, "declining"), (1.1, "increasing"), (1, "stable")])
def test_a_steady_course_of_totals(growth, verdict):
    results = run(totals(course(5000, *[growth] * 12)))
    assert results.trend["period"].tolist() == ["last step", "5 years", "10 years", "all"]
    assert results.trend["estimate"].tolist() == approx([growth] * 4, abs=0.002)
    assert trend(results, "10 years", "change") == approx(growth**10 - 1, abs=0.01)
    assert tuple(status(results)[["verdict", "basis", "first_year", "is_provisional"]]) == (
        verdict,
        "10 years",
        2003,
        False,
    )
    assert f"The population is {verdict}" in status(results)["sentence"]
    assert results.abundance["estimate"].tolist() == approx(results.abundance["observed"].tolist(), rel=0.005)


@pytest.mark.slow
@settings(max_examples=10)
@given(st.integers(0, 10**6), st.floats(0.01, 1000))
def test_the_trend_does_not_depend_on_the_scale_of_the_counts_and_its_periods_multiply(seed, scale):
    counts = 100 * np.random.default_rng(seed).lognormal(0, 0.2, 8).cumprod()
    one, other = (run(totals([f"{count:.10e}" for count in own])) for own in (counts, counts * scale))
    pd.testing.assert_frame_equal(one.trend, other.trend, atol=1e-6)
    assert ((one.trend["lower"] < one.trend["estimate"]) & (one.trend["estimate"] < one.trend["upper"])).all()
    assert trend(one) ** 7 == approx(trend(one, column="change") + 1)


def test_counts_overrule_old_rates_and_say_so():
    results = run(SAMPLED, totals(course(2000, *[0.9] * 11)), model=TWO, risk={"replicates": 500, "threshold": 50})
    assert (metric(results), trend(results)) == approx((1.05, 0.9), abs=0.003)
    assert "a fall of 10.0% a year, but the measured rates would give a rise of" in said(results, "counts-disagree")
    assert "sampling error" not in said(results, "counts-disagree")
    assert not status(results)["is_provisional"]
    assert results.risk["median"][10] == approx(2000 * 0.9**21, rel=0.1)
    assert results.scenarios.query("metric == 'log_lambda_stochastic'")["estimate"].item() == approx(
        np.log(0.9), abs=0.005
    )


def test_counts_sharpen_the_rates_of_a_small_sample_and_the_futures_use_them():
    few = SAMPLED | {"text": "stage,at_risk,survived,mothers,births\nyoung,8,4,,\nadult,20,17,20,8\n"}
    results = run(few, totals(course(2000, *[1.02] * 11)), model=TWO, risk={"replicates": 500})
    growth = results.scenarios.query("metric == 'log_lambda_stochastic'").iloc[0]
    by_rates_alone = np.log(metric(results, column="upper") / metric(results, column="lower"))
    assert growth["upper"] - growth["lower"] < by_rates_alone / 2
    assert growth["estimate"] == approx(np.log(1.02), abs=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_a_crash_shows_through_counting_error(seed):
    counts = course(250, *[1.04] * 9, 0.45, 0.5) * np.random.default_rng(seed).lognormal(0, 0.1, 12)
    assert status(run(SAMPLED, totals(counts.round()), model=TWO))["verdict"] == "declining"


def test_a_few_counts_that_line_up_are_not_taken_as_exact_unless_their_errors_say_so():
    bare = run(totals([1000, 1100, 1210])).abundance.iloc[-1]
    stated = run(totals([]) | {"text": "year,count,se\n2001,1000,5\n2002,1100,5\n2003,1210,5\n"}).abundance.iloc[-1]
    assert bare["upper"] / bare["lower"] > 1.3
    assert stated[["lower", "upper"]].tolist() == approx([1200, 1220], abs=2)


def test_a_crash_is_not_smoothed_away_nor_left_above_a_growing_forecast_unexplained():
    results = run(SAMPLED, totals(course(300, *[1.05] * 9, 0.5, 0.5)), model=TWO, risk={"replicates": 500})
    assert status(results)["verdict"] == "declining"
    assert results.abundance["estimate"].iloc[-1] == approx(116, rel=0.1)
    assert "The last step, 2011 to 2012, tells another story" in status(results)["sentence"]
    assert "yet most futures rise" in said(results, "forecast-differs")


def test_standard_errors_weigh_the_estimates_and_gaps_are_filled():
    text = rows("year,count,se", "2010,1000,10 2012,810,8 2013,5000,9000 2014,656,7 2016,531,5")
    numbers = run({"text": text, "counts_are": "complete"}).abundance
    assert numbers["estimate"].tolist() == approx(course(1000, *[0.9] * 6), rel=0.02)
    assert numbers["observed"].isna().tolist() == [False, True, False, False, False, True, False]


def test_a_unit_that_was_passed_over_is_not_a_decline():
    text = rows("year,unit,count", "2001,a,100 2001,b,900 2002,a,100 2002,b,900 2003,a,100 2003,b,900 2004,a,100")
    results = run({"text": text, "counts_are": "complete"})
    assert results.abundance["estimate"].tolist() == approx([1000] * 4, rel=0.02)
    assert np.isnan(results.abundance["observed"].iloc[-1])


def test_an_index_gives_the_course_and_one_complete_count_the_level():
    index = totals(course(40, *[0.8] * 5), counts_are="index")
    alone = run(index, risk={})
    assert (set(alone.abundance["unit"]), alone.risk["median"].count()) == ({"index"}, 0)
    both = run(index, totals([1000])).abundance.query("class_name == 'total'")
    assert both["estimate"].iloc[-1] == approx(1000 * 0.8**5, rel=0.05)


def test_counts_of_one_stage_give_the_total_through_the_rates():
    results = run(SAMPLED, totals(course(500, *[1.05] * 5), constants={"stage": "adult"}), model=TWO)
    last = results.abundance.query("year == 2006").set_index("class_name")
    assert last["estimate"].to_dict() == approx({"adult": 638, "total": 638 * 1.4}, rel=0.02)
    assert said(results, "counts-disagree") == ""


def test_a_count_of_zero_is_evidence():
    results = run(totals([60, 30, 12, 5, 1, 0]))
    assert status(results)["verdict"] == "declining"
    assert "None were counted in 2006" in status(results)["sentence"]


def yearly(lines):
    return {"text": rows("year,at_risk,survived,mothers,young_at_heel", lines), "births_are": "daughters"}


def test_rates_alone_give_the_mean_over_years_and_not_over_animals():
    lines = (f"{2001 + n},10000,9500,5000,1000" if n % 2 else f"{2001 + n},1000,700,5000,500" for n in range(10))
    results = run(yearly(" ".join(lines)), model=COWS)
    assert metric(results) > 1.05
    assert trend(results) == approx(np.sqrt(0.95 * 1.2 * 0.7 * 1.1), abs=0.004)
    assert set(results.abundance["unit"]) == {"relative to 2001"}
    assert results.abundance["estimate"][:2].tolist() == approx([1, 0.77], abs=0.01)


@pytest.mark.parametrize(("good", "bad"), [("100,93", "16,12"), ("14,13", "100,75")])
def test_effort_that_follows_the_years_hardly_tilts_the_trend(good, bad):
    lines = (f"{2001 + n},{good if n % 2 else bad},5000,1000" for n in range(10))
    assert trend(run(yearly(" ".join(lines)), model=COWS)) == approx(np.sqrt(0.93 * 0.75) * 1.2, abs=0.025)


def test_two_tables_of_one_rate_are_both_used():
    few = yearly(" ".join(f"{year},10,9,500,100" for year in range(2001, 2005)))
    marked = {"text": "ch,freq\n11111,4096\n11110,1024\n11100,1280\n11000,1600\n10000,2000\n", "first_year": 2001}
    results = run(few, marked, model=COWS)
    assert (metric(results), trend(results)) == approx((0.9 * 1.2, 0.8 * 1.2), abs=0.01)


def test_one_census_beside_rates_gives_the_start_and_keeps_the_interval():
    rates = "stage,at_risk,survived,mothers,births\njuvenile,99,50,,\nsubadult,99,70,,\nadult,99,85,99,40\n"
    results = run(rates, "year,juvenile,subadult,adult\n2020,40,20,100\n", model=POST)
    assert (status(results)["basis"], status(results)["lower"]) == ("model", metric(results, column="lower"))
    assert "The count in 2020 was 160 females." in status(results)["sentence"]


def test_a_status_with_no_interval_names_no_direction():
    sentence = status(run("age,lx,mx\n0,1,0\n1,0.5,4\n2,0,0\n"))["sentence"]
    assert sentence.startswith("The trend is uncertain: the measured rates give a rise of 100% a year")
    plain, bare = (run(totals([100, 80, 66, 50]), uncertainty={"draws": draws}) for draws in (2000, 0))
    assert (status(bare)["verdict"], status(bare)["estimate"]) == ("uncertain", status(plain)["estimate"])


def test_an_open_question_comes_first():
    found = status(run(totals([100, 80, 66, 50], counts_are=None)))
    assert found["is_provisional"]
    assert found["sentence"].startswith("Provisional, until this is settled: Are the counts of the whole population")


@pytest.mark.slow
@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(2, 30), st.sampled_from(["post", "pre"]), st.integers(0, 3))
def test_any_small_study_with_counts_gives_a_status_and_futures(seed, founders, timing, form):
    animals = herd(seed, founders=founders).query(f"age >= {int(timing == 'pre')}")
    animals = animals.assign(stage=np.where(animals["age"] > 1, "large", "small"))
    table = {"data": animals[["id", "year", "stage" if form > 1 else "age", "offspring"]]}
    counts = totals(animals.groupby("year").size(), first=2000)
    model = {"timing": timing, "stages": [None, POST["stages"], ["small", "large"], ["small", "large"]][form]}
    results = run(
        table | ({"newcomers": "recruits"} if form == 3 else {}), counts, model=model, risk={"replicates": 20}
    )
    assert results.abundance["estimate"].gt(0).all()
    assert status(results)["sentence"]


def test_a_herd_that_is_gone_is_not_stable():
    results = run(SAMPLED, totals([100, 102, 98, 101, 99, 100, 103, 100, 0, 0]), model=TWO)
    assert (status(results)["verdict"], results.abundance["estimate"].iloc[-1] < 2) == ("declining", True)
    assert tuple(status(run(totals([50, 40, 30, 10] + [0] * 13)))[["verdict", "basis"]]) == ("declining", "all")
    assert "nothing but 0" in said(run(totals([9, 8]), totals([0, 0], first=2005, counts_are="index")), "read-as")


def test_a_unit_that_died_out_and_was_dropped_stays_empty():
    dying = " ".join(f"{2000 + n},b,{count}" for n, count in enumerate([1000, 900, 600, 300, 50, 0]))
    text = rows("year,unit,count", dying + "".join(f" {year},a,100" for year in range(2000, 2012)))
    assert run({"text": text, "counts_are": "complete"}).abundance["estimate"].iloc[-1] == approx(100, rel=0.1)


def test_counts_do_not_correct_rates_from_another_time():
    later = yearly(" ".join(f"{year},500,400,500,62" for year in range(2010, 2016)))
    results = run(later, totals(course(500, *[1.1] * 5), first=1990), model=COWS)
    assert (trend(results, "5 years"), said(results, "counts-disagree")) == (approx(0.9, abs=0.02), "")


def test_a_count_of_one_age_is_not_the_whole_population():
    given = "age,survival,fecundity\n0,0.5,0\n1,0.8,0\n2,0.8,0.5\n3+,0.8,0.5\n"
    results = run(given, totals([100] * 3, constants={"age": 0}), model={"timing": "post"})
    assert (results.totals["total"][0], results.abundance["estimate"][0]) == approx((350, 350), rel=0.02)
