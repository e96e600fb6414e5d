"""What the futures start from and what moves them, each against a plain calculation."""

import numpy as np
from helpers import POST, RATES, TWO, census, rows, run, said, totals
from pytest import approx

from birthpulse.estimate.priors import PRIORS

COWS = {"timing": "pre", "stages": {"adult": 1}}
BAND = ["lower", "median", "upper"]


def exact_totals(counts):
    lines = " ".join(f"{year},{count:.1f},{count / 1000:.4f}" for year, count in enumerate(counts, 1961))
    return {"text": rows("year,count,se", lines), "counts_are": "complete"}


def test_the_futures_wander_as_much_as_the_counts_did():
    counts = 1e6 * np.exp(np.cumsum(np.tile([0.2, 0.2, -0.2, -0.2, 0.2, -0.2], 10)))
    risk = run(exact_totals(counts), risk={"replicates": 4000, "sources": ["years"]}, projection={"steps": 9}).risk
    assert np.log(risk["upper"] / risk["lower"])[[1, 4, 9]].tolist() == approx(
        2 * 1.96 * 0.2 * np.arange(1, 4), rel=0.2
    )


def test_the_futures_start_as_uncertain_as_the_latest_number():
    results = run(totals([900, 1300, 800, 1200, 1000]), risk={"replicates": 2000}, projection={"steps": 1})
    latest = results.abundance[["lower", "estimate", "upper"]].iloc[-1]
    assert results.risk[BAND].iloc[0].tolist() == approx(latest.tolist(), rel=0.005)
    assert latest["upper"] > 1.3 * latest["lower"]


def test_with_measured_rates_the_forecast_and_the_risk_are_one_parameter_apart(monkeypatch):
    monkeypatch.setitem(vars(PRIORS), "forecast_persistence", 1.0)
    counts = totals(np.round(100 * np.cumprod([1, *[1.15] * 20, *[0.9] * 10])))
    results = run(counts, RATES, model=POST, risk={"replicates": 2000})
    predicted = results.predictions.query("metric == 'size'").set_index("year")
    simulated = results.risk.set_index("year").loc[predicted.index]
    assert predicted["estimate"].tolist() == approx(simulated["median"].tolist(), rel=0.03)
    assert predicted["upper"].tolist() == approx(simulated["upper"].tolist(), rel=0.12)


def test_the_futures_start_from_the_structure_that_was_counted():
    """At the stable structure, the next total would be about the same. With nearly all young, it halves."""
    counts = {"text": census({2020: (960, 20, 20)}), "counts_are": "complete"}
    results = run(RATES, counts, model=POST, risk={"replicates": 1, "sources": []}, projection={"steps": 1})
    assert results.risk["median"].tolist() == approx([1000, 480 + (14 + 17) * 1.5], rel=0.01)


def test_with_nothing_varying_the_futures_are_the_projection_under_any_management():
    results = run(
        RATES,
        model=POST,
        projection={"start": [40, 20, 100], "steps": 12},
        risk={"replicates": 3, "sources": []},
        scenarios=[
            {"name": "cull", "remove": {"adult": 6}, "add": {"juvenile": 3}, "survival_factor": {"adult": 0.98}}
        ],
        density=[{"form": "ricker", "rate": "fecundity", "strength": 0.0005}, {"form": "ceiling", "limit": 150}],
    )
    assert results.risk["median"].tolist() == approx(results.totals["total"].tolist())
    assert results.totals.query("step == 12")["total"].nunique() == 2


def test_only_the_counted_stages_are_held_against_the_threshold():
    """Adults go 100, 85, 72 at first, while the total stays above 100."""
    risk = {"replicates": 2, "sources": [], "threshold": 80, "counted": ["adult"]}
    results = run(RATES, model=POST, projection={"start": [0, 0, 100], "steps": 3}, risk=risk)
    assert results.risk["quasi_extinction"].tolist() == [0, 0, 1, 1]


def test_criterion_e_does_not_depend_on_where_the_projection_ends():
    def chances(steps):
        risk = {"replicates": 4000, "threshold": 20, "generation_time": 8}
        results = run(
            RATES.replace("0.85", "0.82"), model=POST, projection={"start": [10, 5, 25], "steps": steps}, risk=risk
        )
        return results.assessment.query("criterion == 'E'")["estimate"].tolist(), results.risk["quasi_extinction"]

    (beyond_the_end, _), (within, curve) = chances(2), chances(100)
    assert within == approx(curve[[24, 40, 100]].tolist())
    assert beyond_the_end == approx(within, abs=0.03)
    assert 0.2 < within[0] < within[2] - 0.1


def test_good_and_bad_years_cost_growth_in_the_long_run():
    lines = " ".join(f"{1901 + n},5000,{4000 if n % 2 else 2000}" for n in range(60))
    results = run(
        rows("year,at_risk,survived", lines), "stage,young_per_mother\nadult,0.7\n", model=COWS, risk={"replicates": 10}
    )
    found = results.scenarios.query("metric == 'log_lambda_stochastic'")["estimate"].item()
    assert found == approx(np.log(np.sqrt(0.8 * 0.4) * 1.7), abs=0.02)  # at the mean survival it would be 0.06 more


SAMPLED = {
    "text": "stage,at_risk,survived,mothers,births\nyoung,400,200,,\nadult,1000,850,1000,400\n",
    "births_are": "daughters",
}  # lambda is 1.05


def course(start, *growths):
    return np.round(start * np.cumprod([1, *growths])).astype(int)


def status(results):
    return results.status.iloc[0]


def yearly(lines):
    return {"text": rows("year,at_risk,survived,mothers,young_at_heel", lines), "births_are": "daughters"}


def test_the_futures_follow_the_last_ten_years_where_they_differ():
    results = run(totals(course(100, *[1.15] * 20, *[0.9] * 10)), risk={"replicates": 300, "generation_time": 4})
    assert "The whole series, 2001 to 2031, tells another story: a rise of 6.0%" in status(results)["sentence"]
    assert "the trend that is taken to continue is theirs: a fall of 10.0% a year" in said(
        results, "recent-years-followed"
    )
    past, ahead = (
        results.assessment.query(f"criterion == '{name}' and category == 'EN'").iloc[0] for name in ("A2", "A3")
    )
    assert (past["years"], past["estimate"]) == approx((12, 1 - 1.15**2 * 0.9**10), abs=0.01)
    assert ahead["estimate"] == approx(1 - 0.9**12, abs=0.02)
    assert ahead["lower"] < ahead["estimate"] < ahead["upper"]
    assert ahead["chance_met"] > 0.95


def test_failed_years_do_not_promise_impossibly_good_ones():
    lines = (f"{2000 + n},300,240,300,{0 if n > 11 else 75}" for n in range(15))
    results = run(yearly(" ".join(lines)), model=COWS)
    assert results.predictions["upper"].max() < 1.5
    assert results.predictions.query("metric == 'growth'")["estimate"].tolist() == approx([0.95] * 10, abs=0.02)


def test_density_is_not_counted_both_in_the_drift_and_in_the_futures():
    table = "stage,survival,fecundity\nyoung,0.5,0\nadult,0.8,0.8\n"
    density = [{"form": "ricker", "rate": "fecundity", "strength": 0.001}]
    results = run(table, totals([693, 700, 690] * 4), model=TWO, density=density, risk={"replicates": 300})
    assert results.risk["median"].iloc[-1] == approx(693, rel=0.1)


def test_a_few_dozen_are_less_certain_than_thousands_on_the_same_course():
    def width(start):
        counts = totals([f"{start * 1.05**year:.4f}" for year in range(8)])
        last = run(SAMPLED, counts, model=TWO).trend.query("period == 'last step'")
        return (last["upper"] - last["lower"]).item()

    assert width(20) > 1.5 * width(20000)


def test_a_small_herd_known_from_totals_can_die_out_by_chance_but_an_index_cannot_say():
    counts = [60, 48, 44, 31, 29, 20, 18, 13, 11, 8]
    risk = {"risk": {"replicates": 500}, "projection": {"steps": 15}}
    assert run(totals(counts), **risk).risk["median"][15] == 0
    index = run(totals(counts, counts_are="index"), **risk)
    assert "give complete counts, or `start`" in said(index, "start-unknown")
