"""Where survival is hard to tell from detection, the status must say how little is known."""

import numpy as np
import pytest
from helpers import metric, rates, run, said, totals
from pytest import approx

ADULTS = {"timing": "pre", "stages": {"adult": 1}}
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
