"""The options for a quota, and what the report says of a hunted herd."""

import re

import numpy as np
import pytest
from helpers import run, said
from hunting import BOTH, bags, classified, estimates, exactly, latest, option, shot
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import norm

from birthpulse.model.herd import HerdClasses
from birthpulse.model.management import Bag, HarvestShares, Quota
from birthpulse.model.step import step
from birthpulse.present.change_sentences import for_the_first_page
from birthpulse.present.explanation import explanations
from birthpulse.present.herd import words_of
from birthpulse.present.population import populations
from birthpulse.present.report.first_page import at_a_glance


@pytest.fixture(scope="module")
def steady():
    return run(
        estimates(),
        classified(),
        shot(),
        model=BOTH,
        report_settings={"objective": [7500, 8500]},
        quota={"years": 1, "males_per_100_females": 30},
        scenarios=[{"name": "more cows", "harvest": {"females_and_young": 700, "males": 300}}],
    )


def test_the_steady_herd_is_found_with_its_make_up(steady):
    assert latest(steady) == approx({"total": 9000, "young": 2000, "females": 5000, "males": 2000}, rel=0.02)
    expected = {"males_per_100_females": 40, "young_per_100_females": 40}
    expected |= {"harvest_rate_females": 200 / 5200, "harvest_rate_males": 300 / 2300}
    found = latest(steady, "composition", "metric")
    assert {name: found[name] for name in expected} == approx(expected, rel=0.03)
    assert latest(steady, "composition", "metric", "observed")["males_per_100_females"] == 40
    assert steady.status["verdict"].item() == "stable"


def test_each_option_leaves_what_the_arithmetic_gives(steady):
    """9,500 meet the next hunt. The objective's middle of 8,000, at 30 bulls per 100 cows, takes 1,500 of them."""
    by_option = steady.quota.set_index("option")
    expected = {"no hunt": 9500, "as last year": 9000, "hold steady": 9000, "reach objective": 8000, "more cows": 8500}
    assert by_option["estimate"].to_dict() == approx(expected, rel=0.01)
    harvests = by_option[["females_and_young", "males"]]
    assert harvests.loc["as last year"].tolist() == [200, 300]
    assert harvests.loc["hold steady"].tolist() == approx([200, 300], abs=40)
    assert harvests.loc["reach objective"].tolist() == approx([585, 915], abs=50)
    ratios = by_option["males_per_100_females"]
    assert ratios[["no hunt", "reach objective"]].tolist() == approx([100 * 2300 / 5200, 30], abs=1)
    normal = norm(by_option["estimate"], (by_option["upper"] - by_option["lower"]) / 3.92)
    assert by_option["chance_met"].to_numpy() == approx(normal.cdf(8500) - normal.cdf(7500), abs=0.08)
    assert "far above the largest harvest so far, 500" in by_option["note"]["reach objective"]


def test_hold_steady_keeps_the_last_years_herd_and_as_last_year_repeats_its_hunt(uneven):
    truth, results = uneven
    last, held = truth.iloc[-1], option(results, "hold steady")
    assert last["total"] > 1.08 * truth["total"].iloc[-2]
    assert held["estimate"] == approx(last["total"], rel=0.02)
    assert held["males_per_100_females"] == approx(100 * last["males"] / last["females"], rel=0.03)
    assert option(results, "as last year")[["females_and_young", "males"]].tolist() == [450, 480]


def test_the_forecast_takes_the_harvest_once(steady):
    assert steady.predictions.query("metric == 'size'")["estimate"].tolist()[:5] == approx([9000] * 5, rel=0.03)


def test_the_first_page_has_the_studys_own_words_and_three_columns_of_figures(steady):
    herd = populations(steady)[0]
    rows = {row[0]: row[1:] for row in at_a_glance(herd).rows}
    assert words_of(herd).males == "bulls"
    assert [cell.split()[0] for cell in rows["Bulls per 100 cows"]] == ["40", "40", "40"]
    assert rows["Harvest, bulls"][:2] == ["300", "300"]


@pytest.mark.slow
def test_an_objective_out_of_reach_is_said_to_be_so():
    results = run(exactly([1000] * 8), bags([100] * 8), report_settings={"objective": [4000, 6000]})
    reach = option(results, "reach objective")
    assert (reach["total"], reach["chance_met"], reach["is_out_of_reach"]) == (0, 0, True)
    assert "even with none shot, the herd is short of 5,000 in 2011" in reach["note"]
    assert "reach objective, 0 a year, and still short" in str(list(explanations(results, None)))


@pytest.mark.slow
def test_a_quota_that_would_take_all_says_so_and_leaves_none():
    results = run(exactly([1000] * 8), bags([100] * 8), scenarios=[{"name": "all", "harvest": {"total": 600}}])
    assert option(results, "all")["upper"] == 0
    assert "that it takes all the animals there are" in option(results, "all")["note"]


@pytest.mark.slow
def test_a_removal_is_on_top_of_the_harvest_and_a_warning_says_so():
    scenarios = [{"name": "cull", "remove": {"total": 100}}]
    results = run(exactly([1000] * 8), bags([100] * 8), scenarios=scenarios, risk={"replicates": 200})
    assert "on top of the harvest" in said(results, "removal-is-extra")


@pytest.mark.slow
@pytest.mark.parametrize("red_list", [False, True])
def test_a_hunted_unit_is_screened_for_the_red_list_only_on_request(tmp_path, red_list):
    options = {"risk": {"replicates": 200, "generation_time": 5}, "report_settings": {"red_list": red_list}}
    run(exactly([1000] * 8), bags([100] * 8), report=True, out=tmp_path, **options)
    page = next(tmp_path.rglob("report.html")).read_text(encoding="utf-8")
    assert ("Red List" in page) == red_list
    assert "hold steady" in page.lower()
    assert not re.search(r"\bis safe\b|sustainable", page.replace("none is safe", ""))


@st.composite
def herds(draw):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    names = ("calf", "yearling", "adult")
    classes = HerdClasses(timing="post", stage_of_age=names, name_of_age=names, has_males=True, female_fraction=0.4)
    rates = classes.rates(rng.random(6), rng.random(6) * (classes.ages > 0) * ~classes.is_male)
    return classes, rates, rng.integers(0, 80, 6).astype(float), rng


@given(herds(), st.integers(0, 400))
def test_a_quota_is_filled_while_there_are_animals_and_every_one_is_accounted_for(herd, number):
    classes, rates, numbers, rng = herd
    released, bulls = rng.integers(0, 9, 6), classes.groups["males"]
    quota = Quota(bags=(Bag(classes=bulls, number=number / 4, usual=rng.random(6)),))
    before = step(numbers, classes.cycle, rates).numbers + released
    after, killed = step(numbers, classes.cycle, rates, released=released, harvest=quota)
    assert after + killed == approx(before)
    assert after.min() >= 0
    assert not killed[~bulls].any()
    assert killed.sum() == approx(min(number / 4, before[bulls].sum()))


@given(herds())
def test_males_never_change_the_females_and_get_their_share_of_the_young(herd):
    classes, rates, numbers, _ = herd
    following = step(numbers, classes.cycle, rates).numbers
    shares = HarvestShares(shares=classes.is_male * 1.0)
    without_males = step(numbers * ~classes.is_male, classes.cycle, rates, harvest=shares).numbers
    assert without_males == approx(following * ~classes.is_male)
    assert following[0] * 0.6 == approx(following[3] * 0.4)


def test_a_herd_whose_females_are_all_shot_is_lost_though_its_males_live_on():
    cows_only = {"name": "cows only", "harvest": {"females_and_young": 9000, "males": 0}}
    settings = {"scenarios": [cows_only], "risk": {"replicates": 200}, "projection": {"steps": 2}}
    results = run(estimates(), classified(), shot(), model=BOTH, **settings)
    last = results.risk.query("step == 2").set_index("scenario")
    assert last.loc["cows only", "median"] > 1000
    assert last["quasi_extinction"].to_dict() == {"baseline": 0, "cows only": 1}


def test_what_changed_gives_the_quota_as_each_run_did(tmp_path):
    old, new = (run(estimates(), classified(), shot(cows=cows), model=BOTH, out=tmp_path) for cows in (200, 260))
    was, now = (option(own, "hold steady") for own in (old, new))
    row = new.changes.query("topic == 'quota'").iloc[0]
    assert (row["name"], row["number_before"], row["number_after"]) == ("hold steady", was["total"], now["total"])
    assert (
        f"The quota “hold steady” went from {was['total']:.0f} a year ({was['males']:.0f} of them males) "
        f"to {now['total']:.0f} a year ({now['males']:.0f} of them males), due to revisions."
    ) in for_the_first_page(new.changes, None)
