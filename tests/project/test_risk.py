import numpy as np
import pandas as pd
import pytest
from helpers import POST, RATES, herd, metric, rows, run, said, totals
from pytest import approx

TWO = {"stages": {"juvenile": 0, "adult": 1}}


def scenario_metric(results, name, column="estimate"):
    return results.scenarios.query("metric == @name")[column].item()


def test_individual_chance_matches_the_branching_process():
    young = adult = 0.0
    for _ in range(15):  # the chance that one female's line has ended
        line = adult * np.exp(0.6 * (young - 1))
        young, adult = 0.5 + 0.5 * line, 0.3 + 0.7 * line
    table = "stage,survival,fecundity\njuvenile,0.5,0\nadult,0.7,0.6\n"
    results = run(
        table,
        model=TWO,
        projection={"steps": 15, "start": [0, 3]},
        risk={"replicates": 20_000, "generation_time": 2},
    )
    assert results.risk["quasi_extinction"].iloc[-1] == approx(adult**3, abs=0.012)
    assert results.risk["quasi_extinction"].is_monotonic_increasing


@pytest.mark.parametrize("timing", ["post", "pre"])
def test_the_mean_of_chance_is_the_deterministic_projection(timing):
    animals = herd(2, founders=200).query(f"age >= {int(timing == 'pre')}")
    data = animals.assign(
        stage=np.where(animals["age"] <= (timing == "pre"), "a", np.where(animals["id"] % 3, "b", "c"))
    )
    model = {"timing": timing, "stages": ["a", "b", "c"]}
    results = run(
        {"data": data[["id", "year", "stage", "offspring"]]},
        model=model,
        projection={"steps": 5},
        risk={"replicates": 10_000, "sources": ["individuals"]},
    )
    # The futures take the mean rates over years, which give up to 0.6% a year more than the pooled ones, by the seed.
    # tests/model/test_step.py holds the step itself to its exact mean.
    assert results.risk["mean"].tolist() == approx(results.totals["total"].tolist(), rel=0.035)


def test_long_run_growth_is_the_mean_log_whatever_the_steps():
    results = run(
        "year,from,to,value\n1,a,a,0.5\n2,a,a,1.6\n",
        projection={"steps": 1, "start": [100]},
        risk={"sources": ["years"], "threshold": 60},
    )
    assert scenario_metric(results, "log_lambda_stochastic") == approx(np.log(0.8) / 2)
    assert scenario_metric(results, "expected_minimum") == approx(75, abs=1)
    assert results.risk["quasi_extinction"].tolist() == approx([0, 0.5], abs=0.02)


def test_sampling_variance_is_not_taken_for_variation_among_years():
    def spread(at_risk):
        years = "".join(
            f"{year},adult,{at_risk},{at_risk * share}\n" for year, share in enumerate((0.7, 0.9, 0.8, 0.8))
        )
        results = run(
            "year,stage,at_risk,survived\n" + years,
            RATES.replace("0.85", ""),
            model=POST,
            projection={"start": [0, 0, 100], "steps": 1},
            risk={"replicates": 500, "sources": ["years"]},
        )
        return (results.risk["upper"] - results.risk["lower"]).iloc[1]

    assert spread(10) < 0.8 * spread(100_000)
    assert spread(100_000) == approx(2 * 2.5 * 0.082 * 100 * 1.5, rel=0.25)  # of four years, so nearer t than z


def test_scenarios_share_their_random_numbers_and_the_seed_sets_them():
    def risk(seed):
        study = {
            "scenarios": [{"name": "same"}],
            "risk": {"replicates": 100},
            "uncertainty": {"seed": seed, "level": 0.8},
        }
        return run({"data": herd(1)[["id", "year", "age", "offspring"]]}, model=POST, **study).risk.set_index(
            "scenario"
        )

    first = risk(1)
    pd.testing.assert_frame_equal(
        first.loc["baseline"].reset_index(drop=True), first.loc["same"].reset_index(drop=True)
    )
    assert not first["mean"].equals(risk(2)["mean"])


@pytest.mark.parametrize("growth", [1e6, 1e-9])
def test_explosion_and_collapse_give_nulls_or_zeros(growth):
    results = run(
        f"from,to,value\na,a,{growth}\n",
        projection={"start": [10], "steps": 100},
        risk={"replicates": 50, "sources": ["individuals", "years"]},
    )
    assert results.risk["quasi_extinction"].iloc[-1] == (growth < 1)
    assert ("later steps are null" in said(results, "projection-overflow")) == (growth > 1)
    assert 'leaves out "years"' in said(results, "risk-source-unavailable")


def test_the_screening_and_what_it_cannot_say_without_a_start():
    results = run(RATES.replace("0.85", "0.75"), model=POST, risk={"generation_time": 4.5, "counted": ["adult"]})
    table = results.assessment
    assert table["years"].tolist() == [13.5, 13.5, 13.5, 13.5, 22.5, 100]
    assert table["estimate"][:3].tolist() == approx([1 - metric(results) ** 13.5] * 3)
    assert table["is_met"][:3].tolist() == [False, True, True]
    assert table["estimate"][3:].isna().all()
    assert table["note"].str.contains("not a listing").all()
    assert "`start`" in said(results, "start-unknown")


def test_horizons_are_in_years_whatever_the_time_unit():
    results = run("from,to,value\na,a,0.99\n", model={"time_unit": "3 months"}, risk={})
    assert results.assessment["estimate"][0] == approx(1 - 0.99**40)


def test_uncertain_parameters_do_not_drag_the_median_future_down():
    table = "age,alive,births\n" + "".join(f"{age},{10 - age},{2 * (1 < age < 8)}\n" for age in range(11))
    results = run(
        table, projection={"start": [10] * 10, "steps": 30}, risk={"replicates": 2000, "sources": ["parameters"]}
    )
    assert results.risk["median"].iloc[-1] == approx(results.totals["total"].iloc[-1], rel=0.15)


COWS = {"timing": "pre", "stages": {"adult": 1}}


def yearly(lines):
    return {"text": rows("year,at_risk,survived,mothers,young_at_heel", lines), "births_are": "daughters"}


def test_scenarios_are_ratios_to_the_baseline_over_the_same_futures():
    study = {
        "scenarios": [{"name": "worse", "survival_factor": {"adult": 0.9}}],
        "projection": {"start": [100], "steps": 5},
    }
    table = yearly("2001,50,45,100,20 2002,50,35,100,10 2003,50,42,100,25")
    for risk in ({"risk": {"replicates": 200, "sources": ["years", "parameters"]}}, {}):
        found = run(table, model=COWS, **study, **risk).scenarios.query("scenario == 'worse'").set_index("metric")
        assert found.loc[["growth_ratio", "size_ratio"], "estimate"].tolist() == approx([0.9, 0.9**5])


def test_a_start_below_the_threshold_meets_no_criterion_e():
    results = run(RATES, model=POST, projection={"start": [5, 5, 20]}, risk={"threshold": 50, "replicates": 50})
    assert "already below the threshold of 50" in said(results, "starts-below-threshold")
    assert results.assessment.query("criterion == 'E'")["is_met"].isna().all()
    assert 'leaves out "years"' in said(results, "risk-source-unavailable")


def test_every_class_that_breeds_is_mature_unless_the_study_says():
    table, start = RATES.replace("0.7,0", "0.7,0.1"), {"start": [1, 10, 100]}
    for breeding, mature in ((None, 110), (["adult"], 100)):
        assert run(table, model=POST | {"breeding": breeding}, projection=start).totals["mature"][0] == mature


def test_what_counts_alone_cannot_give_is_said():
    assert "that takes a matrix, or counts in two or more years" in said(run(totals([50]), risk={}), "no-futures")
    results = run(totals([50, 45, 41]), risk={"replicates": 50}, scenarios=[{"name": "cull", "remove": {"adult": 1}}])
    assert (set(results.risk["scenario"]), "need a matrix" in said(results, "no-futures")) == ({"baseline"}, True)


def with_errors(counts, errors):
    lines = " ".join(f"{2001 + n},{count},{error}" for n, (count, error) in enumerate(zip(counts, errors, strict=True)))
    return {"text": rows("year,count,se", lines), "counts_are": "complete"}


@pytest.mark.parametrize(
    ("years", "caveat"),
    [(5, "takes them to have had the yearly change of 2001 to 2005"), (4, "cover fewer than 5 years")],
)
def test_a2_extends_a_short_series_or_says_why_not(years, caveat):
    counts = 10_000 * 0.95 ** np.arange(years)
    past = run(with_errors(counts, [1] * years), risk={"generation_time": 7, "replicates": 10}).assessment.query(
        "criterion == 'A2'"
    )
    assert past["estimate"].tolist() == approx([1 - 0.95**21 if years == 5 else np.nan] * 3, abs=0.001, nan_ok=True)
    assert past["note"].str.contains(caveat).all()
