"""Drivers and actions in the futures, and scenarios that act in some steps or on some populations."""

import numpy as np
import pytest
from driving import GROWTH, SNOW, YEARS, actions, counts, course, drivers, effect
from helpers import TWO, refusal, rows, run, said
from hunting import BOTH, bags, classified, estimates, exactly, option, shot
from pytest import approx

from birthpulse.present.herd import quota_notes
from birthpulse.present.population import populations

pytestmark = pytest.mark.slow
RISK = {"risk": {"replicates": 2000}, "projection": {"steps": 12}}
STEADY = "population,stage,survival,fecundity\n" + "".join(
    f"{name},young,0.5,0\n{name},adult,0.8,0.25\n" for name in "ab"
)


def medians(results, scenario):
    return results.risk.query("scenario == @scenario")["median"].to_numpy()


def test_a_value_on_record_is_used_and_a_scenario_overrides_it_in_its_own_steps():
    scenarios = [{"name": "hard", "drivers": {"Snow": 1}}, {"name": "twice", "drivers": {"snow": 1}, "steps": [6, 11]}]
    results = run(counts(), drivers(snow=SNOW), scenarios=scenarios, **RISK)
    hard = -0.1 * (1 - SNOW[:-1].mean())
    assert np.diff(np.log(medians(results, "hard"))) == approx([hard] * 12, abs=0.01)
    next_year = results.predictions.query("metric == 'size'").iloc[0]
    assert next_year["estimate"] == approx(course(GROWTH)[-1] * np.exp(GROWTH[-1]), rel=0.02)
    behind = np.log(medians(results, "twice") / medians(results, "baseline"))
    assert behind == approx(hard * np.repeat([0, 1, 2], [6, 5, 2]), abs=0.025)


def test_past_years_stand_in_for_those_not_on_record():
    first = run(counts(), drivers(snow=SNOW[:-1]), **RISK).risk.query("step == 1")
    last = course(GROWTH)[-1]
    assert np.log(first[["lower", "upper"]].to_numpy()[0] / last) == approx([-0.17, 0.16], abs=0.03)


@pytest.mark.parametrize(("end", "later_growth"), [(None, 1.05), (2018, 0.95)])
def test_an_action_goes_on_until_its_end(end, later_growth):
    growth = np.log(np.where(YEARS >= 2009, 1.05, 0.95))
    results = run(counts(growth), actions(end=[end]), **RISK)
    found = np.exp(np.diff(np.log(medians(results, "baseline"))))
    assert found[:6] == approx([1.05] * 3 + [later_growth] * 3, abs=0.006)


def test_a_held_driver_reaches_the_rates_and_the_long_run_growth():
    young = np.round(2000 / (1 + np.exp(0.5 * SNOW)))
    text = " ".join(f"{y},young,2000,{n},, {y},adult,2000,1700,2000,1000" for y, n in zip(YEARS, young, strict=True))
    rates = {"text": rows("year,stage,at_risk,survived,mothers,births", text), "births_are": "daughters"}
    tables = rates, drivers(snow=SNOW, acts_on="survival", stages=["young"])
    results = run(*tables, model=TWO, scenarios=[{"name": "hard", "drivers": {"snow": 2}}], **RISK)
    found = results.scenarios.query("scenario == 'hard'").set_index("metric")["estimate"]
    assert np.exp(found["log_lambda_stochastic"]) == approx(0.85 + 0.5 / (1 + np.e), abs=0.006)
    assert "lambda" not in found


def test_the_track_record_knows_no_later_weather():
    results = run(counts(), drivers(snow=SNOW), projection={"hindcasts": 1})
    assert results.track_record["estimate"].item() == approx(course(GROWTH)[-1], rel=0.02)
    results = run(counts(), drivers(snow=SNOW, first=2002, lag=-1), projection={"hindcasts": 1})
    assert results.track_record["estimate"].item() == approx(course(GROWTH)[-2], rel=0.05)


def test_a_scenario_acts_in_its_own_steps_and_populations():
    scenario = {"name": "release", "add": {"adult": 20}, "steps": [2, 4], "populations": ["A"]}
    table = {"text": STEADY, "births_are": "daughters"}
    results = run(table, model=TWO, scenarios=[scenario], projection={"steps": 5, "start": {"adult": 0}})
    adults = results.projection.query("scenario == 'release' and class_name == 'adult'")
    assert adults["abundance"].tolist() == approx([0, 0, 20, 16, 34.8, 29.69])
    assert set(adults["population"]) == {"a"}


def test_a_harvest_in_chosen_steps_leaves_the_recent_share_in_the_others():
    scenario = {"name": "one cull", "harvest": {"total": 600}, "steps": [2]}
    culled = option(run(exactly([1000] * 8), bags([100] * 8), scenarios=[scenario]), "one cull")
    assert culled["estimate"] == approx(500, rel=0.03)
    assert "It is taken in 2010" in culled["note"]


@pytest.mark.parametrize(
    ("setting", "phrase"), [({"drivers": {"snwo": 1}}, '"snow"'), ({"populations": ["al"]}, '"all"')]
)
def test_a_misspelt_name_in_a_scenario_is_refused(setting, phrase):
    assert f"Did you mean {phrase}" in refusal(counts(), drivers(snow=SNOW), scenarios=[{"name": "x"} | setting])


@pytest.mark.parametrize(
    ("snow", "value", "settings", "code", "phrase"),
    [
        (SNOW, 1, {}, "no-futures", "add a [risk] section"),
        (0 * SNOW, 1, RISK, "no-futures", "for which the futures have no estimate"),
        (SNOW, 40, RISK, "driver-beyond-record", "the years on record had -1.6 to 1.7"),
    ],
)
def test_a_scenario_that_cannot_be_run_or_trusted_says_so(snow, value, settings, code, phrase):
    results = run(counts(), drivers(snow=snow), scenarios=[{"name": "x", "drivers": {"snow": value}}], **settings)
    assert phrase in said(results, code)


def test_calendar_years_are_not_steps():
    scenario = {"name": "x", "drivers": {"snow": 1}, "steps": [2017, 2018]}
    assert "They are not calendar years" in refusal(counts(), drivers(snow=SNOW), scenarios=[scenario])


def test_mild_and_hard_years_move_a_herd_with_no_measured_survival_by_the_effect_that_is_reported():
    scenarios = [{"name": str(depth), "drivers": {"snow": depth}, "steps": [2]} for depth in (-2, 0, 2)]
    rough = estimates() | {"data": estimates(years=range(2001, 2011))["data"].assign(se=900)}
    tables = rough, classified(), shot(), drivers(snow=SNOW[:9])
    results = run(*tables, model=BOTH, scenarios=scenarios, risk={"replicates": 4000}, projection={"steps": 2})
    mild, usual, hard = (np.log(medians(results, name)[2]) for name in ("-2", "0", "2"))
    assert [mild - usual, hard - usual] == approx(np.log(effect(results)) * np.array([-2, 2]), abs=0.015)


def test_a_quota_says_that_it_rests_on_an_action():
    counted = estimates(years=range(2001, 2011))
    with_it, without = (run(counted, classified(), shot(), *more, model=BOTH) for more in ([actions(2006)], []))
    told = "Every option lets each action go on as its table has it"
    assert told in option(with_it, "hold steady")["note"]
    assert [told in " ".join(quota_notes(populations(own)[0])) for own in (with_it, without)] == [True, False]
