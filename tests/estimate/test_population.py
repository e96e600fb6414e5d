"""Estimation from plain arrays, with no table, database or message."""

import numpy as np
from pytest import approx
from records import ADULTS, CALVES, DESIGN, tallies

from birthpulse.estimate.population import estimate
from birthpulse.estimate.rates.matrices import find_gaps


def test_tallies_give_rates_a_matrix_and_an_interval():
    survival = [CALVES | {"trials": 100, "events": 50}, ADULTS | {"trials": 200, "events": 160}]
    found = estimate(tallies(survival=survival, fecundity=[ADULTS | {"trials": 200, "events": 80}]), DESIGN)
    assert np.add(*found.model.parts) == approx(np.array([[0.2, 0.32], [0.5, 0.8]]))
    growth, lower, upper = found.metrics["lambda"]
    assert growth == approx(1)
    assert 0.9 < lower < 0.95 < 1.05 < upper < 1.1


def test_a_missing_rate_is_a_fact_and_not_a_message():
    adults = [ADULTS | {"trials": 200, "events": 160}]
    found = estimate(tallies(survival=adults, fecundity=adults), DESIGN)
    assert found.model is None
    assert find_gaps(found.evidence).survival.tolist() == [True, False]
