"""Recapture models, against expected histories, a plain likelihood, and simulated field conditions."""

import itertools

import numpy as np
import pandas as pd
import pytest
from helpers import POST, SIZES, herd, matrix, metric, rates, rows, run, said, totals
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import fisher_exact

from birthpulse.estimate.recapture import selection
from birthpulse.estimate.recapture.histories import Resightings, fisher
from birthpulse.estimate.recapture.model import Form, Model

ADULTS = {"timing": "pre", "stages": {"adult": 1}}


def chance_of(history, survival, detection):
    """That of a history after its first sighting, summed over the years in which the animal could have died."""
    first, last, total = history.index(1), len(history) - history[::-1].index(1) - 1, 0
    for final in range(last, len(history)):
        seen = [detection[t] if history[t] else 1 - detection[t] for t in range(first + 1, final + 1)]
        total += np.prod(survival[first:final]) * np.prod(seen) * (1 - survival[final] if final < len(survival) else 1)
    return total


def expected(survival, detection, marked=10_000, transients=0.0):
    """The histories that these rates give on average, with as many newly marked each year."""
    lines = ["ch,freq"]
    for history in itertools.product((0, 1), repeat=len(detection)):
        if any(history) and detection[history.index(1)]:
            share = (1 - transients) * chance_of(history, survival, detection) + transients * (sum(history) == 1)
            lines.append(f"{''.join(map(str, history))},{round(marked * share)}")
    return {"text": "\n".join(lines), "first_year": 2001}


def best(results):
    return tuple(results.recapture_models.sort_values("aicc").iloc[0][["survival_model", "detection_model"]])


def yearly(results):
    return results.annual_rates.dropna(subset="survival").set_index("year")["survival"].to_dict()


def test_falling_effort_is_not_a_decline():
    detection = [1, 0.9, 0.7, 0.5, 0.4, 0.3]
    results = run(expected([0.8] * 5, detection), model=ADULTS)
    assert best(results) == ("constant", "year")
    assert rates(results)["adult"] == approx(0.8, abs=0.001)
    assert results.detection["estimate"].tolist() == approx(detection[1:], abs=0.002)
    assert metric(results, "detection") == approx(np.mean(detection[1:]), abs=0.002)
    assert results.recapture_models["parameters"].tolist() == [2, 6, 6, 9]
    assert results.recapture_models["weight"].sum() == approx(1)
    assert said(results, "recapture-misfit") == ""
    constant = run(expected([0.8] * 5, detection), model=ADULTS | {"detection": "constant"})
    assert (len(constant.recapture_models), rates(constant)["adult"] < 0.75) == (1, True)


def test_a_crash_stays_in_its_year_and_the_last_step_is_left_open():
    results = run(expected([0.8, 0.4, 0.8, 0.8, 0.5], [0.6] * 6), model=ADULTS)
    assert best(results) == ("year", "constant")
    assert yearly(results) == approx({2001: 0.8, 2002: 0.4, 2003: 0.8, 2004: 0.8}, abs=0.002)
    tallies = results.annual_rates.dropna(subset="survival")
    assert rates(results)["adult"] == approx(tallies["survived"].sum() / tallies["at_risk"].sum())
    assert "Survival from 2005 to 2006 has no rate of its own" in said(results, "last-season-open")
    assert results.findings.query("code == 'last-season-open'")["severity"].item() == "warning"


def test_with_sure_sight_the_last_step_has_its_rate():
    results = run(expected([0.8, 0.8, 0.8, 0.5], [0.97] * 5), model=ADULTS)
    assert (yearly(results)[2004], said(results, "last-season-open")) == (approx(0.5, abs=0.002), "")


def test_the_likelihood_is_that_of_the_histories_one_by_one():
    table = expected([0.7, 0.8, 0.6], [1, 0.5, 0.6, 0.7], marked=60)
    results = run(table, model=ADULTS | {"detection": "constant"})
    survival, detection = [rates(results)["adult"]] * 3, [metric(results, "detection")] * 4
    records = (line.split(",") for line in table["text"].split()[1:])
    plain = sum(int(n) * np.log(chance_of(tuple(map(int, text)), survival, detection)) for text, n in records)
    assert results.recapture_models["minus_two_log_likelihood"].item() == approx(-2 * plain)


def test_the_steps_across_a_year_with_no_survey_count_only_toward_the_pool():
    results = run(expected([0.8] * 6, [1, 0.6, 0, 0.6, 0.6, 0.6, 0.6]), model=ADULTS)
    assert (rates(results)["adult"], list(yearly(results))) == (approx(0.8, abs=0.001), [2001, 2004, 2005])


def test_a_plot_that_was_passed_over_is_not_a_plot_in_which_all_were_missed():
    plots = {"A": [1, 0.6, 0.6, 0.6, 0.6], "B": [1, 0.6, 0, 0.6, 0.6]}
    tables = [expected([0.8] * 4, detection) | {"constants": {"unit": name}} for name, detection in plots.items()]
    results = run(*tables, model=ADULTS)
    assert best(results) == ("constant", "constant")
    assert (rates(results)["adult"], metric(results, "detection")) == approx((0.8, 0.6), abs=0.001)


def test_transients_and_trap_response_are_named():
    results = run(expected([0.8] * 4, [0.6] * 5, marked=300, transients=0.3), model=ADULTS)
    assert "passing through" in said(results, "recapture-misfit")
    assert "survival and lambda are too low" in said(results, "recapture-misfit")
    easy, shy = (expected([0.8] * 5, [chance] * 6, marked=500) for chance in (0.9, 0.3))
    assert "more likely to be seen at the next" in said(run(easy, shy, model=ADULTS), "recapture-misfit")


@given(st.lists(st.integers(1, 30), min_size=4, max_size=4))
def test_fishers_test(cells):
    table = np.reshape(cells, (2, 2))
    assert fisher(table) == approx(fisher_exact(table).pvalue)


def test_young_that_stay_away():
    animals = herd(3, years=8, founders=400)
    seen = animals[np.random.default_rng(1).random(len(animals)) < np.where(animals["age"] == 1, 0.2, 0.9)]
    results = run({"data": seen[["id", "year", "age", "offspring"]]}, model=POST)
    assert best(results) == ("class", "class")
    assert rates(results) == approx({"juvenile": 0.6, "subadult": 0.8, "adult": 0.8}, abs=0.04)
    assert results.detection.groupby("class_name")["estimate"].mean().tolist() == approx([0.9, 0.2], abs=0.03)


def test_recruitment_before_the_pulse_allows_for_uneven_effort():
    animals = herd(4, years=6, founders=1500).query("age > 0")
    seen = animals[np.random.default_rng(2).random(len(animals)) < 0.95 - 0.12 * (animals["year"] - 2000)]
    results = run({"data": seen[["id", "year", "age", "offspring"]]}, model=POST | {"timing": "pre"})
    assert rates(results)["juvenile"] == approx(0.6, abs=0.03)
    assert "do not count as recruits" in said(results, "newcomers-ignored")


def plants(seen, years=6, count=6000):
    rng, stage, ids, seasons = np.random.default_rng(3), np.arange(count) % 2, np.arange(count), []
    for year in range(years):
        frame = pd.DataFrame({"id": ids, "year": 2001 + year, "stage": np.take(["small", "large"], stage)})
        seasons.append(frame.assign(recruits=stage)[rng.random(len(ids)) < np.take(seen, stage)])
        lives = rng.random(len(ids)) < np.take([0.7, 0.9], stage)
        ids, stage = ids[lives], (rng.random(len(ids)) < np.take([0.3, 0.9], stage))[lives].astype(int)
    return {"data": pd.concat(seasons, ignore_index=True), "births_are": "daughters"}


def test_missed_and_dormant_plants():
    results = run(plants([0.5, 0.8]), model=SIZES)
    assert matrix(results, column="survival") == approx(np.array([[0.49, 0.09], [0.21, 0.81]]), abs=0.02)
    assert rates(results, "fecundity")["large"] == 1
    dormant = run(plants([0.5, 0.8]) | {"absent": "dormant"}, model=SIZES)
    assert rates(dormant, "fecundity")["large"] == approx(0.8, abs=0.015)


def test_stages_that_last_years_are_hidden_states_too():
    animals = herd(5, years=8, founders=300)
    animals["stage"] = np.take(["young", "sub", "sub", "adult"], np.minimum(animals["age"], 3))
    seen = animals[np.random.default_rng(1).random(len(animals)) < 0.6][["id", "year", "stage", "offspring"]]
    results = run({"data": seen}, model={"timing": "post", "stages": {"young": 0, "sub": 1, "adult": 3}})
    assert rates(results) == approx({"young": 0.6, "sub_1": 0.8, "sub_2": 0.8, "adult": 0.8}, abs=0.05)


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([0, 2]))
def test_the_gradient_is_that_of_the_likelihood(seed, is_hidden, flat_prior_classes):
    rng, count = np.random.default_rng(seed), 80
    year, states = rng.integers(0, 5, count), np.arange(3)
    gap = rng.integers(0, 6 - year)
    data = Resightings(
        years=np.arange(6),
        surveyed=rng.random((2, 6)) < 0.9,
        spans=np.stack([states, states], axis=1),
        survival_class=states,
        detection_class=states,
        is_hidden=is_hidden,
        schedule=rng.integers(0, 2, count),
        year=year,
        state=rng.integers(0, 3, count),
        gap=gap,
        reported_in=np.tile(np.arange(1, 6), (2, 1)),
        found_dead=rng.integers(year + 1, 6) * (gap == 0) * (rng.random(count) < 0.5),
        next_state=rng.integers(-1, 3, count),
        is_first=rng.random(count) < 0.5,
        females=rng.random(count),
    )
    model = Model(
        data, Form(survival_by_year=True, detection_by_year=True, detection_by_class=True), flat_prior_classes
    )
    effects = rng.normal(size=len(model.start))
    steps = 1e-6 * np.eye(len(effects))
    differences = [(model.gradient(effects + step)[0] - model.gradient(effects - step)[0]) / 2e-6 for step in steps]
    assert model.gradient(effects)[1] == approx(differences, abs=1e-5)


def test_thin_data_and_failed_fits_fall_back_and_say_so(monkeypatch):
    thin = run({"text": rows("ch", "11011 10110 11100 01100 10000"), "first_year": 2001}, model=ADULTS)
    assert "too few resightings to fit these models" in said(thin, "recapture-simplified")
    assert yearly(thin) == {}
    fit = selection.fit
    monkeypatch.setattr(
        selection, "fit", lambda model, start: None if model.form.detection_by_year else fit(model, start)
    )
    failed = run(expected([0.8] * 3, [0.6] * 4), model=ADULTS)
    assert "No fit was found for these models" in said(failed, "recapture-simplified")
    assert len(failed.recapture_models) == 2


def test_an_estimate_at_its_bound_is_pointed_out():
    results = run({"text": "ch,freq\n1011,9\n1101,9\n1111,9\n1110,2\n", "first_year": 2001}, model=ADULTS)
    assert "The survival of adult is estimated at its bound" in said(results, "estimate-at-bound")
    assert rates(results, "survival_lower")["adult"] < 0.97


@pytest.mark.slow
@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(3, 40), st.sampled_from(["post", "pre"]), st.booleans())
def test_any_small_study_runs_and_repeats(seed, founders, timing, by_age):
    rng, animals = np.random.default_rng(seed), herd(seed, founders=founders).query(f"age >= {int(timing == 'pre')}")
    seen = animals[rng.random(len(animals)) < rng.uniform(0.1, 1, 6)[animals["year"] - 2000]]
    seen = seen.assign(stage=np.where(seen["age"] > 1, "large", "small"))
    table = {"data": seen[["id", "year", "age" if by_age else "stage", "offspring"]]}
    model = {"timing": timing, "stages": (POST["stages"] if seed % 2 else None) if by_age else SIZES["stages"]}
    if len(seen):
        first, second = (run(table, model=model, uncertainty={"draws": 100}) for _ in range(2))
        for name in first:
            pd.testing.assert_frame_equal(first[name], second[name], check_exact=True)


def test_a_crash_beside_a_year_with_no_survey_stays_out_of_the_other_years():
    table = expected([0.8, 0.8, 0.2, 0.8, 0.8, 0.8, 0.8], [0.6, 0.6, 0.6, 0, 0.6, 0.6, 0.6, 0.6], marked=2000)
    results = run(table, "stage,young_per_mother\nadult,0.25\n", model=ADULTS)
    assert results.abundance["estimate"][[2, 4, 6]].tolist() == approx([1, 0.25, 0.25], rel=0.1)


# Where survival is hard to tell from detection, the status must say how little is known.
CALVES = {"text": "stage,mothers,young_at_heel\nadult,4000,1200\n", "births_are": "young"}  # lambda = 1.15 survival
NEAR_ONE = {"001": 15, "010": 11, "100": 9, "011": 9, "101": 7, "111": 6, "110": 4}
LOWER = {"001": 50, "010": 40, "100": 42, "011": 24, "101": 9, "111": 19, "110": 27}


def histories(counts):
    return {"text": "ch,freq\n" + "".join(f"{ch},{n}\n" for ch, n in counts.items()), "first_year": 2015}


def exact_posterior(counts):
    """Of a constant survival over three seasons, under flat priors, on a grid."""
    survival = np.linspace(0.001, 0.999, 999)
    s, p = survival[:, None], survival[None, :]
    never_again = 1 - s * p
    chances = {
        "010": never_again,
        "011": s * p,
        "100": 1 - s + s * (1 - p) * never_again,
        "101": s * (1 - p) * s * p,
        "110": s * p * never_again,
        "111": (s * p) ** 2,
    }
    logs = sum(counts[history] * np.log(chance) for history, chance in chances.items())
    density = np.exp(logs - logs.max()).sum(axis=1)
    return survival, density / density.sum()


@pytest.mark.parametrize("counts", [NEAR_ONE, LOWER], ids=["near 1", "skewed toward 1"])
def test_the_interval_is_the_binomial_one_with_the_exact_posteriors_mean_and_spread(counts):
    survival, density = exact_posterior(counts)
    mean, logits = survival @ density, np.log(survival / (1 - survival))
    size = 1 / ((logits - logits @ density) ** 2 @ density * mean * (1 - mean))
    reach = 1.96**2 / size
    lower = (mean + reach / 2 - np.sqrt(reach * mean * (1 - mean) + reach**2 / 4)) / (1 + reach)
    results = run(histories(counts), model=ADULTS | {"detection": "constant"})
    assert rates(results, "survival_lower")["adult"] == approx(lower, abs=0.03)


def test_a_survival_near_one_keeps_its_estimate_and_the_status_its_uncertainty():
    results = run(histories(NEAR_ONE), CALVES, model=ADULTS)
    status = results.status.iloc[0]
    assert rates(results)["adult"] > 0.98
    assert (status.verdict, status.lower < 0.9, status.upper < 1.19) == ("uncertain", True, True)
    # Centred on the estimate again, the draws would need a survival above 1.
    assert 0.5 < metric(results, column="lower") < 0.9
    assert metric(results, column="upper") < 1.19


TWO_SEASONS = histories({"11": 42, "10": 58, "01": 58})


def test_two_seasons_give_no_trend_forecast_or_risk():
    results = run(TWO_SEASONS, CALVES, model=ADULTS, risk={"replicates": 100})
    status = results.status.iloc[0]
    assert (status.verdict, np.isnan(status.estimate), status.is_provisional) == ("uncertain", True, False)
    assert "42% were met again" in status.sentence
    assert "With two seasons, the dead cannot be told from the missed" in said(results, "detection-unknown")
    assert [len(results[name]) for name in ("trend", "predictions", "risk", "assessment")] == [0, 0, 0, 0]
    assert "only if no living individual was missed" in metric(results, column="note")


def test_counts_give_the_trend_where_the_marks_cannot():
    results = run(TWO_SEASONS, CALVES, totals([100, 110, 121, 133, 146, 161], first=2011), model=ADULTS)
    assert results.status["estimate"].item() == approx(1.1, abs=0.02)


@pytest.mark.parametrize(
    ("counts", "is_unknown"),
    [
        ({"10000": 76, "01000": 73, "00100": 80, "00010": 68, "01001": 2, "00110": 2, "11000": 1}, True),
        ({"1000": 80, "0100": 80, "0010": 80, "1100": 2, "0110": 2}, True),  # nobody had the chance to be missed
        ({"111": 60, "110": 15, "100": 20}, False),  # sixty had, and none was
        ({"11": 99, "10": 1}, False),
    ],
)
def test_when_detection_is_unknown(counts, is_unknown):
    assert bool(said(run(histories(counts), model=ADULTS), "detection-unknown")) == is_unknown
