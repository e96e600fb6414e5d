"""Each source of uncertainty reaches the interval that it should, at the size that a plain calculation gives."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import COUNTS, POST, TWO, census, metric, rows, run, said, totals
from pytest import approx
from records import ADULTS, CALVES, DESIGN, tallies

from birthpulse.estimate.fit.matrix_fit import draw_shares
from birthpulse.estimate.population import estimate
from birthpulse.estimate.priors import PRIORS
from birthpulse.estimate.rates.uncertainty import draw_pooled

Z = 1.96


def log_sd(row):
    return np.log(row["upper"] / row["lower"]) / (2 * Z)


def test_a_predicted_count_has_the_error_of_counting_on_top_of_that_of_the_size():
    lines = " ".join(f"{year},10000,3000" for year in range(2001, 2021))
    results = run({"text": rows("year,count,se", lines), "counts_are": "complete"})
    ahead = results.predictions.query("year == 2021").set_index("metric")
    assert log_sd(ahead.loc["count"]) ** 2 - log_sd(ahead.loc["size"]) ** 2 == approx(np.log1p(0.3**2), rel=0.25)


def test_a_total_with_a_unit_filled_in_is_less_certain_than_its_counted_part():
    swings = [(100, 900), (130, 700), (90, 1100), (120, 750), (80, 1000), (110, 800)]
    lines = " ".join(f"{2001 + n},a,{a},1 {2001 + n},b,{b},1" for n, (a, b) in enumerate(swings))
    numbers = run({"text": rows("year,unit,count,se", lines + " 2007,a,100,1"), "counts_are": "complete"}).abundance
    assert log_sd(numbers.iloc[-2]) < 0.005
    assert log_sd(numbers.iloc[-1]) > 0.05


@pytest.mark.parametrize(("young_in_good_years", "together"), [(0.6, True), (0.4, False)])
def test_rates_go_on_rising_and_falling_together_as_they_were_seen_to(young_in_good_years, together):
    """With 100 in each class and survivals of 0.5 ± 0.1, the survivors vary by 20 if in step, and hardly if not."""
    lines = []
    for year in range(2001, 2041):
        young, adult = (young_in_good_years, 0.6) if year % 2 else (1 - young_in_good_years, 0.4)
        lines += [f"{year},young,10000,{10000 * young:.0f}", f"{year},adult,10000,{10000 * adult:.0f}"]
    results = run(
        rows("year,stage,at_risk,survived", " ".join(lines)),
        "stage,fecundity\nyoung,0\nadult,1\n",
        model=TWO,
        projection={"start": [100, 100], "steps": 1},
        risk={"replicates": 4000, "sources": ["years"]},
    )
    survivors_sd = (results.risk["upper"] - results.risk["lower"]).iloc[1] / (2 * Z) / 2  # each brings a daughter
    assert survivors_sd == (approx(20, rel=0.15) if together else approx(0, abs=6))


def test_totals_that_repeat_the_sum_of_the_classes_are_not_a_second_count():
    by_class = {"text": census(), "counts_are": "complete"}
    repeated = totals([sum(counts) for counts in COUNTS.values()], first=2018)
    once, twice = (run(*tables, model=POST).abundance for tables in ([by_class], [by_class, repeated]))
    assert twice["upper"].tolist() == approx(once["upper"].tolist())


def test_miscounts_widen_the_interval_of_lambda_less_than_real_swings_would():
    """A count that is too high raises one year's growth and lowers the next, so the errors cancel in the mean."""
    factors = np.tile([1.15, 0.87], 10)
    counts = {year: np.round(factor * np.array([500, 300, 1200])) for year, factor in enumerate(factors, 2001)}
    results = run({"text": census(counts), "counts_are": "complete"}, model=POST)
    yearly = results.annual_growth["observed"]
    as_if_independent = 2 * 2.1 * yearly.std() / np.sqrt(len(yearly))
    assert metric(results, column="upper") - metric(results, column="lower") < 0.5 * as_if_independent


@pytest.mark.parametrize("correlation", [-0.7, 0.7])
def test_pooled_survivals_that_were_fitted_together_are_drawn_together(correlation):
    survival = [CALVES | {"trials": 100, "events": 50}, ADULTS | {"trials": 200, "events": 160}]
    evidence = estimate(tallies(survival=survival, fecundity=[ADULTS | {"trials": 200, "events": 80}]), DESIGN).evidence
    evidence = replace(evidence, correlation=np.array([[1, correlation], [correlation, 1]]))
    drawn = draw_pooled(evidence, None, 4000, PRIORS, np.random.default_rng(1)).survival
    assert np.corrcoef(drawn.T)[0, 1] == approx(correlation, abs=0.04)
    assert drawn.std(axis=0) == approx(np.sqrt([0.25 / 100, 0.16 / 200]), rel=0.05)


def test_moves_vary_among_years_as_they_were_seen_to_and_their_mean_is_as_uncertain_as_that_implies():
    growing = np.random.default_rng(3).beta(4, 6, 40)
    yearly = 2000 * np.stack([1 - growing, growing], axis=1)[..., None]
    rng = np.random.default_rng(1)
    drawn = draw_shares(np.full((2, 1), 0.5), yearly.sum(axis=0), yearly, PRIORS, 4000, rng)
    assert drawn.mean[:, 1].std() == approx(growing.std() / np.sqrt(40), rel=0.2)  # pooling would give a thirteenth
    assert drawn.in_a_year(rng)[:, 1].std() == approx(growing.std(), rel=0.2)


def test_the_chance_in_a_small_index_is_that_of_the_number_found_whatever_the_effort():
    def width(counts, effort):
        lines = " ".join(f"{2001 + n},{count},{own}" for n, (count, own) in enumerate(zip(counts, effort, strict=True)))
        last = run({"text": rows("year,count,effort", lines)}).abundance.iloc[-1]
        return np.log(last["upper"] / last["lower"])

    # Both are an index of 400 in every year.
    assert width([400, 4, 4, 4], [100, 1, 1, 1]) > 3 * width([400] * 4, [100] * 4)


def test_a_sum_with_a_blank_part_was_not_counted():
    table = {
        "text": rows("year,north,south", "2001,100,900 2002,100,900 2003,100,"),
        "columns": {"count": ["north", "south"]},
    }
    results = run(table | {"counts_are": "complete"})
    assert results.abundance["observed"].tolist() == [1000, 1000]
    assert "has a blank cell in 1 row, so the sum is unknown there" in said(results, "class-absent")
