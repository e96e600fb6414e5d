import numpy as np
import pytest

from birthpulse.estimate.draws import score_interval
from birthpulse.estimate.evidence import Sample, litter_dispersion
from birthpulse.estimate.recapture import Resightings, fit
from birthpulse.estimate.trend import trend


def test_wilson_interval_matches_its_closed_forms_at_the_edges():
    lower, upper = score_interval(
        Sample(np.array([0.0, 1.0, 0.5]), None, None, np.array([12, 15, 100])), np.array(True), 0.95
    )
    z2 = 1.959964**2
    assert lower == pytest.approx([0, 15 / (15 + z2), 0.40383], abs=1e-5)
    assert upper == pytest.approx([z2 / (12 + z2), 1, 0.59617], abs=1e-5)


def test_litter_dispersion_follows_the_data_and_falls_back_on_the_assumption():
    # Of 1,000 mothers, 100 had four young each: a variance of 1.44 about a mean of 0.4.
    found = litter_dispersion(
        np.array([1000, 1000]), np.array([400, 400]), np.array([1600, np.nan]), np.array([1, 0.5])
    )
    assert found == pytest.approx([3.6, 0.5], rel=0.01)


def test_trend_weighs_a_gap_by_its_length():
    found = trend(np.array([0.1, 0.4, -0.1]), np.array([1, 2, 1]), 0.95)
    assert found["mu"][0] == pytest.approx(0.1)
    assert found["sigma2"][0] == pytest.approx((0 + 0.04 / 2 + 0.04) / 2)
    assert found["mu"][2] == pytest.approx(0.1 + 4.302653 * np.sqrt(0.03 / 4))


def test_detection_recovers_the_truth_from_expected_histories():
    # 1,000 released; survival 0.8 and detection 0.5 give the histories 111, 110, 101 and 100.
    seen_twice, second, third = 160, 240, 160
    bridged = np.array([[seen_twice + second + third], [seen_twice + third], [0.0]])
    last_seen = np.array([[440], [second], [seen_twice + third]], dtype=float)
    found = fit(
        Resightings(bridged, last_seen, np.ones(3, dtype=bool), 2 * seen_twice + second + third, third, np.array([0]))
    )
    assert found.probability == pytest.approx(0.5, abs=1e-6)
    assert found.at_risk[:2, 0] == pytest.approx([1000, 800], abs=0.01)
    assert found.survived[:2, 0] == pytest.approx([800, 640], abs=0.01)
    assert found.inflation[0] > 1
