"""Each source of uncertainty reaches the interval that it should, at the size that a plain calculation gives."""

import numpy as np
import pytest
from helpers import TWO, rows, run
from pytest import approx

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
