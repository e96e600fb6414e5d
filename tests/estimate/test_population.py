"""Estimation from plain arrays, with no table, database or message."""

import numpy as np
from pytest import approx

from birthpulse.estimate.design import Design
from birthpulse.estimate.matrices import find_gaps
from birthpulse.estimate.population import estimate
from birthpulse.model.stages import Stages
from birthpulse.tallies import Tallies

DESIGN = Design(Stages.of({"calf": 0, "adult": 1}, None, is_pre=False))
CALVES, ADULTS = {"first_age": 0, "last_age": 0}, {"first_age": 1, "last_age": np.inf}


def tallies(**rates):
    empty, usual = Tallies("herd", {}).by_class("any"), {"source": "field", "rank": 0, "inflation": 1}
    blocks = {rate: empty.with_rows([usual | row for row in rows], []) for rate, rows in rates.items()}
    return Tallies("herd", {("classes", rate): rows for rate, rows in blocks.items()})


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
