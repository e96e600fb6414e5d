"""Drivers and actions in each fit, against known effects and against plain regressions."""

import numpy as np
import pandas as pd
import pytest
from driving import GROWTH, SNOW, YEARS, actions, at_places, counts, course, drivers, effect, log_figures
from helpers import POST, TWO, run, said
from hunting import BOTH, across, bags, exactly, shot
from pytest import approx
from scipy import stats
from scipy.special import expit

pytestmark = pytest.mark.slow
NOISE = np.random.default_rng(3).normal(0, 0.05, len(SNOW))
SINCE = np.log(1.1) * (YEARS >= 2009)
DOWNTURN = NOISE - 0.15 * (YEARS >= 2009)


def least_squares(x, y):
    """The slope, and the ends of its 95% interval."""
    line = stats.linregress(x, y)
    return line.slope + np.array([0, -1, 1]) * line.stderr * stats.t.ppf(0.975, len(x) - 2)


def assert_close(estimates, expected, share=0.1):
    assert estimates == approx(expected, abs=share * (expected[2] - expected[1]))


def test_with_exact_counts_a_driver_agrees_with_least_squares():
    results = run(counts(GROWTH + NOISE), drivers(snow=SNOW))
    assert_close(log_figures(results), least_squares(SNOW[:-1], (GROWTH + NOISE)[:-1]))


def test_the_unit_and_the_zero_of_a_driver_change_nothing_else():
    plain, in_cm = (run(counts(GROWTH + NOISE), drivers(snow=snow)) for snow in (SNOW, 80 + 25 * SNOW))
    assert 25 * log_figures(in_cm) == approx(log_figures(plain))
    assert effect(in_cm, column="typical_change") == approx(25 * SNOW[:-1].std())
    assert in_cm.predictions["estimate"].tolist() == approx(plain.predictions["estimate"].tolist())


def test_a_year_with_no_value_says_nothing_of_the_effect_and_its_growth_stays_as_counted():
    """The year left out had the deepest snow but one."""
    results = run(counts(), drivers(snow=np.where(YEARS == 2003, np.nan, 50 + SNOW)))
    assert log_figures(results) == approx([-0.1] * 3, abs=0.008)
    assert results.abundance["estimate"].tolist() == approx(course(GROWTH), rel=0.01)
    assert "has no value that acts in 2003" in said(results, "driver-gap")


@pytest.mark.parametrize("lag", [-1, 2])
def test_a_lag_moves_the_year_in_which_it_acts_also_from_outside_the_study_years(lag):
    results = run(counts(), drivers(snow=SNOW, first=2001 - lag, lag=lag), model={"years": [2001, 2016]})
    assert effect(results) == approx(np.exp(-0.1), abs=0.003)
    assert not said(results, "driver-gap")


def test_two_lags_of_one_driver_are_two_effects():
    results = run(counts(), drivers(snow=SNOW), drivers(snow=SNOW, lag=1))
    estimates = results.effects.set_index("name")["estimate"].to_dict()
    assert estimates == approx({"snow, lag 0": np.exp(-0.1), "snow, lag 1": 1}, abs=0.01)


def yearly_rates(young, births=0.5, size=2000):
    """The births of a year are given under that year."""
    tallies = {"year": YEARS, "at_risk": size}
    adults = {"stage": "adult", "survived": 0.85 * size, "mothers": size, "births": np.round(size * births)}
    table = pd.concat(
        [pd.DataFrame(tallies | stage) for stage in ({"stage": "young", "survived": np.round(size * young)}, adults)]
    )
    return {"data": table, "births_are": "daughters"}


@pytest.mark.parametrize("has_matrix", [True, False])
def test_on_a_survival_it_agrees_with_least_squares_on_the_log_odds(has_matrix):
    log_odds = -0.5 * SNOW + 6 * NOISE
    rates = yearly_rates(expit(log_odds), size=20000)
    if not has_matrix:
        rates = {"data": rates["data"].drop(columns=["mothers", "births"])}
    results = run(rates, drivers(snow=SNOW, acts_on="survival", stages=["young"]), model=TWO)
    assert_close(log_figures(results), least_squares(SNOW, log_odds))
    assert effect(results, column="class_name") == "young"
    assert results.matrix.empty != has_matrix


@pytest.mark.parametrize("timing", ["post", "pre"])
def test_on_a_fecundity_it_acts_on_the_births_of_its_own_year(timing):
    rates = yearly_rates(0.5, births=0.5 * np.exp(0.3 * SNOW))
    results = run(rates, drivers(mast=SNOW, acts_on="fecundity"), model=TWO | {"timing": timing})
    assert effect(results) == approx(np.exp(0.3), abs=0.01)
    years = results.effect_years.set_index("year")
    assert years.loc[2003, ["driver_value", "estimate"]].tolist() == approx([1.7, 0.5 * np.exp(0.3 * 1.7)], abs=0.001)


def test_an_effect_on_growth_is_found_where_it_goes_by_way_of_a_measured_rate():
    """Lambda is 0.85 + 0.5 × the young's survival, which goes from 0.562 to 0.438 over one unit of snow."""
    results = run(yearly_rates(expit(-0.5 * SNOW)), drivers(snow=SNOW), model=TWO)
    low, high = (np.linalg.eigvals([[0.5 * young, 0.5 * 0.85], [young, 0.85]]).max() for young in expit([0.25, -0.25]))
    assert effect(results) == approx(high / low, abs=0.004)
    assert "only its effect by way of young survival" in effect(results, column="note")


def test_in_a_hunted_herd_it_acts_on_the_growth_before_the_hunt():
    """The harvest takes all that the snow has left over, so the counts alone show nothing."""
    harvest = np.append(300, 2000 * np.expm1(0.3 - 0.1 * SNOW[:-1]))
    results = run(exactly([2000] * len(YEARS)), bags(harvest.round()), drivers(snow=SNOW))
    assert effect(results) == approx(np.exp(-0.1), abs=0.005)
    assert results.effect_years["estimate"].tolist() == approx(np.exp(0.3 - 0.1 * SNOW[:-1]), abs=0.01)


def test_in_a_herd_of_both_sexes_it_acts_on_the_births_of_its_own_year():
    calves, cows, bulls = (2000 * np.exp(0.2 * SNOW)).round(), [5000.0], [2000.0]
    for born in calves[:-1]:
        cows.append(0.9 * cows[-1] + 0.35 * born - 200)
        bulls.append(0.8 * bulls[-1] + 0.35 * born - 300)
    herd = across(calves, np.round(cows), np.round(bulls), YEARS, counts_are="complete", taken="after-hunt")
    results = run(herd, shot(years=YEARS), drivers(mast=SNOW, acts_on="fecundity"), model=BOTH)
    assert effect(results) == approx(np.exp(0.2), abs=0.02)
    assert "No table gives this rate" in effect(results, column="note")


def test_with_no_control_an_action_is_the_change_from_before_to_after():
    results = run(counts(NOISE + SINCE), actions())
    assert_close(log_figures(results), least_squares(YEARS[:-1] >= 2009, (NOISE + SINCE)[:-1]))
    assert "Anything else that changed around 2009" in said(results, "no-control")


@pytest.mark.parametrize("place", ["unit", "population"])
def test_the_untreated_carry_a_downturn_that_came_at_the_same_time(place):
    """The treated had also been falling by 6% a year more all along."""
    growth = {name: DOWNTURN + (SINCE - 0.06) * (name in "ab") for name in "abcde"}
    results = run(at_places(growth, place), actions(**{place: ["a", "b"]}))
    assert results.effects["estimate"].tolist() == approx([1.1] * (1 if place == "unit" else 2), abs=0.012)
    assert results.effects[["treated", "untreated"]].to_numpy()[0].tolist() == [2, 3]
    assert not said(results, "no-control")


def test_where_all_are_treated_in_turn_those_still_waiting_are_the_control():
    starts = {"a": 2005, "b": 2009, "c": 2013}
    growth = {name: NOISE + np.log(1.1) * (start <= YEARS) for name, start in starts.items()}
    results = run(at_places(growth), actions(list(starts.values()), unit=list(starts)))
    assert effect(results) == approx(1.1, abs=0.012)
    assert "those that had not been yet" in effect(results, column="note")


def test_where_all_sites_are_treated_at_once_there_is_no_control():
    results = run(at_places(dict.fromkeys("abc", NOISE + SINCE)), actions(unit=list("abc")))
    assert effect(results, column="compared_with") == "nothing"


def test_an_action_acts_through_the_year_of_its_end():
    growth = {name: NOISE + 0.3 * (YEARS == 2009) * (name == "a") for name in "abcd"}
    assert effect(run(at_places(growth), actions(unit=["a"], end=2009))) == approx(np.exp(0.3), rel=0.03)


def test_a_site_that_was_missed_is_filled_in_with_its_treatment():
    table = at_places({name: NOISE + 2 * SINCE * (name in "abc") for name in "abcdef"})
    table["data"] = table["data"].query("unit != 'a' or year < 2010")
    results = run(table, actions(unit=list("abc")))
    last = results.site_abundance.query("site == 'a' and year == 2016")
    assert last["estimate"].item() == approx(course(NOISE + 2 * SINCE)[-1], rel=0.06)


def test_a_site_that_is_always_wet_says_nothing_of_what_water_does():
    rng, usual = np.random.default_rng(7), dict(zip("abcdef", range(0, 12, 2), strict=True))
    levels = {name: rng.normal(0, 1, len(YEARS)) for name in usual}
    water = pd.concat(
        pd.DataFrame({"unit": name, "year": YEARS, "water": usual[name] + levels[name]}) for name in usual
    )
    table = at_places({name: NOISE + 0.05 * levels[name] - 0.02 * usual[name] for name in usual})
    assert effect(run(table, {"data": water, "kind": "drivers", "drivers": ["water"]})) == approx(
        np.exp(0.05), abs=0.004
    )


@pytest.mark.parametrize("has_dip", [True, False])
@pytest.mark.parametrize("untreated", ["", "cdef"])
def test_places_that_had_just_fallen_are_warned_of(untreated, has_dip):
    dip = -0.25 * has_dip * np.isin(YEARS, (2007, 2008))
    table = at_places({name: NOISE + dip * (name in "ab") for name in "ab" + untreated})
    assert ("had just fallen" in said(run(table, actions(unit=["a", "b"])), "chosen-after-fall")) == has_dip


NO_NUMBER = {
    "the same in every year": drivers(rain=np.full(len(YEARS), 7.0)),
    'It goes so closely with "depth"': drivers(depth=SNOW, rain=3 - 2.54 * SNOW),
    "in only 4 years, and it takes 5": drivers(rain=SNOW[:4]),
    "No table measures the survival": drivers(rain=SNOW, acts_on="survival"),
    "in force from the first count to the last": actions(1990, "rain"),
    "no count yet from a time when it was in force": actions(2016, "rain"),
}


@pytest.mark.parametrize("reason", NO_NUMBER)
def test_what_the_data_cannot_show_gets_a_reason_and_no_number(reason):
    results = run(counts(), NO_NUMBER[reason], model=POST)
    assert reason in said(results, "no-effect-estimate")
    assert np.isnan(effect(results, "rain"))
    assert results.abundance["estimate"].tolist() == approx(course(GROWTH), rel=0.01)


def best_all_along(**others):
    """Three sites have always grown 8% a year faster than three others."""
    growth = dict.fromkeys("ABC", NOISE + 0.08) | dict.fromkeys("DEF", NOISE)
    return at_places(growth | others)


def test_sites_that_were_treated_all_along_give_an_action_no_credit():
    results = run(best_all_along(G=NOISE + 0.08), actions([1990, 1990, 1990, 2013], unit=list("ABCG")))
    estimate, lower, upper = log_figures(results)
    assert estimate == approx(0, abs=0.01)
    assert lower < 0 < upper
    assert results.effects[["first_year", "treated", "untreated"]].iloc[0].tolist() == [2013, 1, 3]
    assert "leaves out 3 further sites with no count from a time without it" in effect(results, column="note")


def test_with_no_site_counted_before_an_action_there_is_no_estimate():
    results = run(best_all_along(), actions(1990, unit=list("ABC")))
    assert np.isnan(effect(results))
    assert "there is no time without it to compare" in said(results, "no-effect-estimate")
