"""Rates that vary among years, against the exact posterior by quadrature."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import rows, run, said
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from records import ADULTS, CALVES, DESIGN, by_year, tallies
from scipy import special, stats

from birthpulse.estimate.fit.matrix_fit import fit_matrix
from birthpulse.estimate.fit.measured_rates import RateHistory
from birthpulse.estimate.fit.record import record_of
from birthpulse.estimate.fit.year_effects import YearDraws, fit_year_effects
from birthpulse.estimate.population import estimate
from birthpulse.estimate.priors import PRIORS
from birthpulse.estimate.regression import Regression

SURVIVORS, BIRTHS = [52, 41, 55, 47, 33, 50, 56, 45], [31, 18, 26, 40, 22, 29, 15, 34]


def exact_posterior(events, trials, is_chance):
    """The mean and standard deviation of each year's effect, and the median standard deviation among years."""
    pooled = np.mean(events) / trials
    usual = special.logit(pooled) if is_chance else np.log(pooled)
    effects, means, sds = usual + np.linspace(-4, 4, 801), usual + np.linspace(-2, 2, 161), np.geomspace(0.02, 2.5, 60)
    if is_chance:
        likelihood = stats.binom.pmf(events, trials, special.expit(effects)[:, None])
    else:
        likelihood = stats.poisson.pmf(events, trials * np.exp(effects)[:, None])
    density = stats.norm.pdf(effects, means[:, None, None], sds[:, None])  # [mean, sd, effect]
    marginal, first, second = (density @ (likelihood * effects[:, None] ** power) for power in range(3))
    prior = stats.norm.pdf(means, usual, 3)[:, None] * stats.halfcauchy.pdf(sds, scale=0.8) * sds
    weights = prior * marginal.prod(axis=-1)
    weights /= weights.sum()
    mean, square = (np.tensordot(weights, moment / np.maximum(marginal, 1e-300), 2) for moment in (first, second))
    return mean, np.sqrt(square - mean**2), np.interp(0.5, weights.sum(axis=0).cumsum(), sds)


@pytest.mark.parametrize("rate", ["survival", "fecundity"])
def test_each_years_rate_is_that_of_the_exact_posterior(rate):
    survival = [CALVES | {"trials": 100, "events": 50}, *by_year(ADULTS, 60, SURVIVORS)]
    found = estimate(tallies(survival=survival, fecundity=by_year(ADULTS, 60, BIRTHS)), DESIGN)
    history = found.fit.record.matrix.history
    effects = YearDraws(history, Regression(), PRIORS, 20_000, np.random.default_rng(1))
    # A year's births enter the step from the year before.
    column, first_year, events = (1, 2001, SURVIVORS) if rate == "survival" else (2, 2000, BIRTHS)
    drawn = np.array([effects.in_year(first_year + n)[:, column] for n in range(len(events))])
    mean, sd, among_years = exact_posterior(events, 60, is_chance=rate == "survival")
    assert (drawn.mean(axis=1) - mean) / sd == approx(0, abs=0.12)
    assert drawn.std(axis=1) == approx(sd, rel=0.08)
    assert np.exp(np.log(effects.year_sd[:, column]).mean()) == approx(among_years, rel=0.2)


def test_survivals_that_err_together_leave_a_years_growth_less_certain():
    """Growth is 1.5 (calves × 1/3 + adults × 2/3), so errors e and e/2 give variances in the ratio 1.9 to 0.1."""
    survival = [*by_year(CALVES, 4000, [1600, 2400] * 3), *by_year(ADULTS, 16_000, [9600, 6400] * 3)]
    found = estimate(tallies(survival=survival, fecundity=[ADULTS | {"trials": 1e8, "events": 5e7}]), DESIGN)

    def variance(correlation):
        evidence = replace(found.evidence, yearly_correlation=np.array([[1, correlation], [correlation, 1]]))
        record = record_of(found.tallies, DESIGN, found.model, evidence)
        return fit_matrix(record, PRIORS, np.random.default_rng(1))[0].draws.log_change(2003, 2004).var()

    assert variance(0.9) / variance(-0.9) == approx(19, rel=0.25)


samples = st.tuples(st.sampled_from([1, 3, 30, 1000, 100_000]), st.sampled_from([0, 0.001, 0.3, 0.9, 0.999, 1]))


@settings(max_examples=150)
@given(st.lists(samples, min_size=1, max_size=12), st.sampled_from([1, 0.5, 40, 5000]))
def test_the_search_for_the_yearly_rates_converges_however_harsh_the_samples(years, litter):
    size, share = np.array(years, dtype=float).T
    value, size = np.column_stack([share, share * litter]), np.column_stack([size, size])
    history = RateHistory(
        years=np.arange(len(years)),
        effect_of=np.arange(2),
        is_chance=np.array([True, False]),
        is_survival=np.array([True, False]),
        pooled=(value * size).sum(axis=0) / size.sum(axis=0),
        sampling_correlation=np.eye(2),
        value=value,
        size=size,
        weight=size,
    )
    effects = fit_year_effects(history, Regression(), PRIORS)
    assert effects.mode.has_converged
    assert effects.weights.sum(axis=0) == approx(1)


def test_a_search_that_does_not_converge_makes_the_status_provisional(monkeypatch):
    monkeypatch.setattr("birthpulse.estimate.fit.year_effects._MOST_ITERATIONS", 1)
    table = rows("year,at_risk,survived,mothers,young_at_heel", "2001,50,45,100,20 2002,50,25,100,10 2003,50,42,100,25")
    results = run({"text": table, "births_are": "daughters"}, model={"timing": "pre", "stages": {"adult": 1}})
    assert "The search for each year's rates did not settle" in said(results, "fit-unsettled")
    assert results.status["is_provisional"].item()
