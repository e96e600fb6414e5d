"""The fit of a herd, against figures worked out by hand and against a calculation on a grid."""

import numpy as np
import pandas as pd
import pytest
from helpers import POST, RATES, TWO, run, said, sites, totals
from hunting import BOTH, YEARS, across, bags, classified, estimates, exactly, fitted, latest, option, shot
from pytest import approx
from scipy.stats import norm, t

from birthpulse.estimate.priors import PRIORS

AFTER = {"taken": "after-hunt"}


def last_number_on_a_grid(counts, harvest):
    """Quantiles of the last number after the hunt, by a forward filter for each drift and pair of sds."""
    priors, z = PRIORS.herd, np.linspace(-2.7, 2.7, 10)
    walks, errors = (
        own.median * np.exp(own.log_sd * z) for own in map(priors.sds.get, ("walk_of_totals", "count_error"))
    )
    log_after = np.linspace(np.log(min(counts)) - 0.6, np.log(max(counts)) + 0.6, 260)
    posterior = np.zeros_like(log_after)
    for walk, walk_weight in zip(np.hypot(walks, priors.class_sd), norm.pdf(z), strict=True):
        for drift in np.linspace(0, 0.45, 31):
            weights = walk_weight * norm.pdf(drift, 0, priors.growth_sd) * norm.pdf(z)[:, None]
            chances = weights * norm.pdf(np.log(counts[0]), log_after, errors[:, None])
            for count, taken in zip(counts[1:], harvest[1:], strict=True):
                before = np.exp(log_after) + taken
                moves = np.exp(-(((np.log(before) - log_after[:, None] - drift) / walk) ** 2) / 2) / walk
                chances = chances @ moves * (1 - taken / before) * norm.pdf(np.log(count), log_after, errors[:, None])
            posterior += chances.sum(axis=0)
    below = (posterior.cumsum() - posterior / 2) / posterior.sum()
    return np.interp([0.025, 0.5, 0.975], below, log_after)


@pytest.mark.slow
def test_totals_with_a_harvest_agree_with_a_calculation_on_a_grid():
    counts = [10400, 9300, 11800, 10900, 12900, 11200, 12400, 9800, 10100, 7900]
    harvest = [1500, 1500, 1600, 1500, 1700, 2000, 2600, 3200, 3300, 3300]
    results = run(totals(counts, **AFTER), bags(harvest))
    found = np.log(results.abundance[["lower", "estimate", "upper"]].to_numpy()[-1])
    exact = last_number_on_a_grid(counts, harvest)
    assert (found - exact) / (exact[2] - exact[0]) == approx(0, abs=0.1)


@pytest.mark.parametrize("group", ["total", "young", "females", "males"])
def test_each_years_survival_and_hunt_act_in_that_year(uneven, group):
    truth, results = uneven
    numbers = results.abundance.query("class_name == @group")["estimate"]
    assert numbers.tolist() == approx(truth[group].tolist(), rel=0.03)


@pytest.mark.parametrize(("group", "shot"), [("females", "cows_shot"), ("males", "bulls_shot")])
def test_the_forecast_goes_on_with_the_shares_shot_in_the_last_three_hunts(uneven, group, shot):
    truth, results = uneven
    recent = truth.iloc[-3:].sum()
    share = recent[shot] / (recent[shot] + recent[group])
    # The survivals of the last year were not measured, so the next hunt meets those of a middling year.
    last, usual = truth.iloc[-1], truth.iloc[:-1].median()
    met = last[group] * usual["adult_survival"] + last["young"] * usual["calf_survival"] / 2
    forecast = results.herd_forecast.query(f"metric == 'harvest_{group}' and year == 2009")["estimate"].item()
    assert forecast == approx(share * met, rel=0.06)


def test_a_rising_harvest_after_the_last_count_lowers_the_herd():
    """It grows by a fifth: 1,000 is held by 200, and then 400 leave 800, and 560."""
    results = run(exactly([1000] * 8), bags([200] * 8 + [400] * 2))
    assert results.abundance["estimate"].tolist()[-2:] == approx([800, 560], rel=0.03)
    assert fitted(results, "growth")["total"] == approx(1.2, abs=0.005)


def test_a_count_before_the_hunt_has_the_harvest_taken_from_it():
    results = run(exactly([1200] * 8, taken="before-hunt"), bags([200] * 8))
    assert latest(results) == approx({"total": 1000, "total before the hunt": 1200}, rel=0.01)


def test_the_wounded_die_too_but_a_quota_is_of_those_reported():
    results = run(exactly([1000] * 8), bags([100] * 8, wounding=0.5))
    assert fitted(results, "growth")["total"] == approx(1.15, abs=0.005)
    assert option(results, "hold steady")["total"] == approx(100, abs=4)
    assert option(results, "as last year")[["total", "estimate"]].tolist() == approx([100, 1000], rel=0.02)
    assert results.harvest["estimate"].tolist() == [100] * 8


@pytest.mark.slow
def test_a_march_count_belongs_to_the_autumn_before():
    counts, harvest = [1000, 1100, 900, 950, 1000], [100, 20, 320, 50, 60]
    moved = run(totals(counts, first=2002, year_offset=-1, **AFTER), bags(harvest))
    pd.testing.assert_frame_equal(moved.abundance, run(totals(counts, **AFTER), bags(harvest)).abundance)
    assert "are of those that lived until then" in said(moved, "read-as")


def test_the_mean_growth_is_no_surer_than_its_years_allow():
    growth = np.repeat([0.75, 1.0], 5)
    counts = np.full(11, 1000)
    results = run(exactly(counts, taken=None), bags([0, *np.round(1000 * (1 - growth))], kind="releases"))
    found = np.log(results.herd_rates[["lower", "upper"]].to_numpy()[0])
    own = np.log(growth)
    assert found == approx(
        t.interval(0.95, 9, own.mean(), own.std(ddof=1) / np.sqrt(10)), abs=0.03
    )  # the prior narrows it


def test_releases_are_not_taken_for_the_herds_own_growth():
    """It loses a tenth each year, and 20 releases make that good. Without them, it goes on to 180."""
    results = run(exactly([200] * 8, taken=None), bags([20] * 8, kind="releases"))
    assert fitted(results, "growth")["total"] == approx(0.9, abs=0.01)
    assert results.predictions.query("metric == 'size'")["estimate"].iloc[0] == approx(180, abs=4)


@pytest.mark.slow
def test_a_census_by_sites_gets_a_quota():
    counts = sites(a=[600, 610, None, 590, 600, 600], b=[400, None, 390, 410, None, 400])
    results = run(counts | AFTER, bags([100] * 6))
    assert latest(results)["total"] == approx(1000, rel=0.03)
    assert option(results, "hold steady")["total"] == approx(100, rel=0.1)
    assert set(results.site_abundance["site"]) == {"a", "b"}


@pytest.mark.slow
@pytest.mark.parametrize(("hunting", "lived"), [("excluded", 800), ("included", round(800 * 2000 / 2300))])
def test_collared_males_inform_their_survival_with_or_without_the_hunt(hunting, lived):
    rates = pd.DataFrame({"year": YEARS[:-1], "stage": "adult", "sex": "male", "at_risk": 1000, "survived": lived})
    results = run(estimates(), classified(), shot(), {"data": rates, "hunting": hunting}, model=BOTH)
    assert fitted(results)["adult_male"] == approx(0.8, abs=0.015)
    is_measured = results.herd_rates.query("metric == 'survival'").set_index("class_name")["is_measured"]
    assert is_measured[is_measured].index.tolist() == ["adult_male"]


@pytest.mark.slow
def test_a_collared_cow_that_was_shot_is_not_lost_twice():
    fates = [("alive", None)] * 80 + [("dead", "Shot")] * 10 + [("dead", "wolf")] * 10
    collars = pd.DataFrame(fates * 3, columns=["fate", "cause"]).rename_axis("id").reset_index()
    collars = collars.assign(stage="adult", start="2004-01-01", end="2005-01-01")
    collars.loc[collars["fate"] == "dead", "end"] = "2004-12-30"
    table = {"data": collars, "hunted": ["shot"], "constants": {"sex": "female"}}
    results = run(estimates(), classified(), shot(), table, model=BOTH | {"year_starts": 1})
    assert results.vital_rates.set_index("class_name")["survival"]["adult"] == approx(0.9, abs=0.005)


def test_a_study_of_females_leaves_the_males_out():
    counts = across(2000, 5000, 2000, counts_are="complete", **AFTER)
    results = run(counts, shot(), model=TWO)
    assert latest(results)["total"] == approx(1000 + 5000, rel=0.02)
    assert option(results, "as last year")["total"] == 200
    assert set(results.abundance["unit"]) == {"females"}


@pytest.mark.slow
def test_both_sexes_leave_the_matrix_that_of_the_females():
    tables = totals([100, 110, 121, 133]), {"text": RATES, "births_are": "daughters"}
    both, females = run(*tables, model=POST | {"sexes": "both"}), run(*tables, model=POST)
    pd.testing.assert_series_equal(both.matrix["value"], females.matrix["value"])
    assert set(both.abundance["unit"]) == {"animals"}
    assert "No survey tells the males from the females" in said(both, "rates-assumed")


@pytest.mark.slow
def test_the_track_record_knows_only_the_harvests_of_its_time():
    """The cull of the last year was not foreseen, so the forecast for it is that of a steady herd."""
    counts = exactly([1000] * 9 + [700])
    results = run(counts, bags([200] * 9 + [500]), projection={"hindcasts": 2})
    assert results.track_record.query("year == 2010")["estimate"].tolist() == approx([1000, 1000], rel=0.03)
