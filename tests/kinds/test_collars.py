import datetime

import numpy as np
import pandas as pd
import pytest
from helpers import TWO, ledger, metric, rates, refusal, rows, run, said
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

COWS = {"timing": "pre", "stages": {"adult": 1}, "year_starts": 6}
CALVES = TWO | {"year_starts": 6}
HEADER = "id,start,end,fate"
# Four from the pulse, of which one dies; then two join, one is lost, and one of the four left dies.
STAGGERED = rows(
    f"{HEADER},cause",
    """a,2020-06-01,2020-08-01,dead,wolf b,2020-06-01,2021-06-01,alive, c,2020-06-01,2020-12-01,lost,
    d,2020-06-01,2021-06-01,alive, e,2020-10-01,2021-02-01,dead,road f,2020-10-01,2021-06-01,alive,""",
)
ADULT = {"constants": {"stage": "adult"}}


def test_kaplan_meier_with_staggered_entry_and_its_causes():
    results = run(STAGGERED, model=COWS)
    survival = 3 / 4 * 3 / 4
    assert rates(results) == {"adult": approx(survival)}
    assert rates(results, "at_risk")["adult"] == approx((1 - survival) / survival / (2 / 12))  # Greenwood
    assert results.mortality[["cause", "deaths", "estimate"]].to_numpy().tolist() == [
        ["road", 1, approx(3 / 16)],
        ["wolf", 1, approx(1 / 4)],
    ]
    assert (results.mortality["lower"] < results.mortality["estimate"]).all()
    assert results.annual_rates.query("year == 2020")["survival_lower"].item() < survival


@pytest.mark.slow
@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_the_pooled_rate_is_a_plain_kaplan_meier_of_the_years_overlaid_and_causes_sum_to_its_deaths(seed):
    rng = np.random.default_rng(seed)
    start = pd.Timestamp("2017-01-01") + pd.to_timedelta(rng.integers(0, 400, 60), "D")
    end = start + pd.to_timedelta(rng.integers(1, 700, 60), "D")  # before the next leap day
    is_dead = rng.random(60) < 0.4
    data = pd.DataFrame({"id": range(60), "start": start, "end": end, "fate": np.where(is_dead, "dead", "lost")})
    results = run({"data": data.assign(cause=rng.choice(["wolf", "bear", ""], 60))}, model=COWS)
    days = pd.date_range("2017-01-01", "2020-02-28")
    daily = (
        pd.DataFrame(
            {
                "day": days.strftime("%m-%d"),
                "at_risk": [((start < day) & (day <= end)).sum() for day in days],
                "deaths": [(is_dead & (end == day)).sum() for day in days],
            }
        )
        .groupby("day")
        .sum()
    )
    expected = (1 - daily["deaths"] / daily["at_risk"]).prod()
    assert rates(results)["adult"] == approx(expected)
    assert results.mortality["estimate"].sum() == approx(1 - expected)


def test_a_class_advances_at_each_pulse_and_a_later_deployment_goes_on_from_the_first():
    table = rows(
        f"{HEADER},age",
        """a,2020-06-01,2020-09-01,dead,0 b,2020-06-01,2021-03-01,removed,0 b,2021-03-01,2021-09-01,dead,
        c,2020-06-01,2022-06-01,alive,0 d,2020-06-01,2022-06-01,alive,0""",
    )
    assert rates(run(table, model=CALVES)) == {"young": approx(3 / 4), "adult": approx(2 / 3)}


def test_time_in_either_of_two_stages_gives_no_rate():
    table = rows(f"{HEADER},stage", "a,2020-06-01,2023-06-01,alive,sub b,2020-06-01,2021-09-01,dead,sub")
    results = run(table, model={"stages": {"sub": 1, "adult": 3}, "year_starts": 6})
    assert "1.2 animal-years under watch, with 1 death" in said(results, "class-unknown")
    assert rates(results)["adult"] == rates(results)["sub_1"] == 1


def test_a_year_with_a_gap_has_no_rate_and_a_pooled_gap_is_named():
    table = rows(f"{HEADER},stage", "a,2020-12-01,2022-06-01,alive,young b,2020-12-01,2021-02-01,dead,young")
    results = run(table, model=CALVES)
    assert "young under watch during June, July, August, September, October and November" in said(
        results, "incomplete-year"
    )
    assert results.annual_rates.dropna(subset="survival")[["year", "class_name"]].to_numpy().tolist() == [
        [2021, "adult"]
    ]


def test_a_death_among_very_few_is_pointed_out():
    late = " ".join(f"{n},2020-07-01,2021-06-01,alive" for n in range(20))
    results = run(rows(HEADER, f"a,2020-06-01,2020-06-20,dead b,2020-06-01,2021-06-01,alive {late}"), model=COWS)
    assert "hangs on a death when 3 or fewer" in said(results, "few-animals")


def test_working_collars_males_and_the_study_years():
    table = rows(
        f"{HEADER},sex",
        """a,2019-06-01,,,F b,2019-06-01,2020-09-01,shot,F c,2019-06-01,2020-09-01,dead,M
        d,2018-06-01,2019-01-01,dead,F e,2020-01-01,2020-01-01,dead,F""",
    )
    assert 'line 2, column "end": is blank. If the collar still works' in refusal(table, model=COWS)
    for as_of in (datetime.date(2021, 5, 31), "2021-05-31"):
        results = run({"text": table, "as_of": as_of}, model=COWS | {"years": [2020, 2020]})
        assert rates(results) == {"adult": 0.5}
    assert results.mortality["cause"].tolist() == ["shot"]
    assert ledger(results) == {"used": 2, "male": 1, "outside the study years": 1, "no day at risk": 1}
    assert "is the day of capture" in said(results, "rows-set-aside")


def test_collars_beside_a_published_ratio_give_lambda():
    ratio = {"text": "year,calves per cow\n2020,0.4\n", "births_are": "young"}
    assert metric(run(STAGGERED, ratio, model=COWS)) == approx(9 / 16 * 1.2)


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("a,2020-06-01,2019-06-01,alive", 'line 2, column "end": "2019-06-01" is before the start'),
        ("a,2020-06-01,2021-06-01,alive a,2021-01-01,2022-01-01,alive", 'line 3, column "start": Animal "a" is still'),
        ("a,2020-06-01,2021-06-01,dead a,2021-07-01,2022-01-01,alive", "is collared again after its death in"),
        ("a,2020-06-01,2021-06-01,wolf", 'values = { fate = { "wolf" = "dead" } }'),
        ("a,2020-06-01,2021-06-01,1", '"1" is not a known fate'),
        ("a,2020-06-01,2021-06-01,", 'column "fate": The cell is blank'),
        ("a,2020-06-01,,dead", "give the date of the death"),
        ("a,2020-06-01,,failed", "the fate says that the watch ended"),
        ("a,2020-06-01,?,alive", '"?" is not a date'),
        ("a,2020,2021,dead", '"2020" is not a date'),
    ],
)
def test_refusals(text, phrase):
    assert phrase in refusal(rows(HEADER, text), model=COWS)


def test_an_animal_whose_deployments_clash_can_be_skipped():
    table = rows(HEADER, "a,2020-06-01,2021-06-01,dead a,2021-07-01,2022-01-01,alive b,2020-06-01,2021-06-01,alive")
    assert ledger(run(table, model=COWS, skip=True)) == {"inconsistent individual": 2, "used": 1}


def test_a_stale_as_of_and_calves_born_before_the_year_starts_are_pointed_out():
    table = rows(f"{HEADER},age", "a,2020-06-01,,,3 b,2020-06-01,2023-05-01,dead,3 c,2021-05-28,2021-06-20,dead,0")
    found = said(run({"text": table, "as_of": "2022-05-31"}, model=CALVES), "read-as")
    assert "Move `as_of` up" in found
    assert "set `year_starts` a month earlier" in found


def test_a_file_with_no_header_keeps_its_first_row():
    table = {"text": "A,2021-06-01,2021-09-01,dead\nB,2021-06-01,2022-06-01,alive\n"}
    assert rates(run(table | {"columns": {"id": 1, "start": 2, "end": 3, "fate": 4}}, model=COWS)) == {"adult": 0.5}


@pytest.mark.parametrize("header", ["cause", "Site check"])
@pytest.mark.parametrize(
    ("found", "is_lost"), [("Slipped collar", True), ("collar dropped", True), ("heart failure", False)]
)
def test_a_mortality_signal_from_a_lost_collar(header, found, is_lost):
    text = (
        f"id,start,end,fate,{header}\na,2015-06-01,2016-03-01,dead,wolf\nb,2015-06-01,2016-04-01,dead,{found}\n"
        "c,2015-06-01,2016-05-31,alive,collar failed"
    )
    message = said(run({"text": text} | ADULT, model=COWS), "read-as")
    assert (f'says "{found}", yet the row counts as a death. That goes for line 3.' in message) == is_lost


def test_collars_with_dates_of_death_and_no_fates():
    text = (
        "id,start,end,found\na,2015-06-01,2016-03-01,2016-03-02\nb,2015-06-01,2016-04-01,2016-05-01\n"
        "c,2015-06-01,2016-05-31,\nd,2015-06-01,2016-05-31,"
    )
    table = {"text": text, "kind": "collars", "columns": {"death_date": "found"}} | ADULT
    assert 'set constants = { fate = "alive" }' in refusal(table, model=COWS)
    results = run(table | {"constants": {"stage": "adult", "fate": "alive"}}, model=COWS)
    assert rates(results)["adult"] == approx(0.75)
    assert "so this death is not counted. That goes for line 3." in said(results, "read-as")


def collars(*more, years=range(2015, 2020)):
    """In each year, eight that last it out, and two that die in January."""
    ends = [("05-31", "alive")] * 8 + [("01-15", "dead")] * 2
    lines = [f"{y}-{n},{y}-06-01,{y + 1}-{day},{fate}" for y in years for n, (day, fate) in enumerate(ends)]
    return {"text": "\n".join(["id,start,end,fate", *lines, *more]), "as_of": datetime.date(2020, 5, 31)}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (
            "x,2015-06-01,,alive",
            "counts as working for 5.0 years, until `as_of`. No collar that ended lasted more than 1.0",
        ),
        ("x,2005-06-01,2016-05-31,alive", 'makes "x" the only animal under watch for the first 10 years'),
        ("x,2019-06-01,2023-05-31,alive", "the only animal under watch for the last 3 years"),
        ("x,2018-09-01,,alive", None),
    ],
)
def test_a_collar_that_outlasts_the_others(line, message):
    results = run(collars(line), model=COWS)
    assert (
        message in said(results, "collar-outlasts-others") if message else not said(results, "collar-outlasts-others")
    )
    assert results.status["is_provisional"].item() == bool(message)


def test_deaths_soon_after_capture_are_named_only_if_they_are_more_than_chance():
    soon = [f"m{day},2016-06-01,2016-06-0{day},dead" for day in (3, 5, 7)]
    assert "3 deaths within two weeks of capture (lines 52, 53 and 54)" in said(
        run(collars(*soon), model=COWS), "deaths-after-capture"
    )
    assert said(run(collars(*soon[:2], years=range(1980, 2020)), model=COWS), "deaths-after-capture") == ""
    newborn = collars(*soon) | {"constants": {"stage": "young"}}
    assert said(run(newborn, model=TWO | {"year_starts": 6}), "deaths-after-capture") == ""
