"""Intervals and variances, against their closed forms."""

import numpy as np
import pytest

from birthpulse.estimate.counts import diffusion_metrics
from birthpulse.estimate.priors import PRIORS
from birthpulse.estimate.rates.evidence import Sample, litter_dispersion
from birthpulse.estimate.rates.uncertainty import score_interval


def test_wilson_interval_matches_its_closed_forms_at_the_edges():
    lower, upper = score_interval(
        Sample(
            off_centre=np.zeros(3),
            value=np.array([0.0, 1.0, 0.5]),
            trials=None,
            events=None,
            size=np.array([12, 15, 100]),
        ),
        np.array(True),
        0.95,
    )
    z2 = 1.959964**2
    assert lower == pytest.approx([0, 15 / (15 + z2), 0.40383], abs=1e-5)
    assert upper == pytest.approx([z2 / (12 + z2), 1, 0.59617], abs=1e-5)


def test_litter_dispersion_follows_the_data_and_falls_back_on_the_assumption():
    # Of 1,000 mothers, 100 had four young each: a variance of 1.44 about a mean of 0.4.
    dispersion = litter_dispersion(
        np.array([1000, 1000]), np.array([400, 400]), np.array([1600, np.nan]), np.array([1, 0.5]), PRIORS
    )
    assert dispersion == pytest.approx([3.6, 0.5], rel=0.01)


def test_trend_weighs_a_gap_by_its_length():
    metrics = diffusion_metrics(np.array([0.1, 0.4, -0.1]), np.array([1, 2, 1]), 0.95)
    assert metrics["mu"][0] == pytest.approx(0.1)
    assert metrics["sigma2"][0] == pytest.approx((0 + 0.04 / 2 + 0.04) / 2)
    assert metrics["mu"][2] == pytest.approx(0.1 + 4.302653 * np.sqrt(0.03 / 4))
