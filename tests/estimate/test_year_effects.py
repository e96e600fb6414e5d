"""Rates that vary among years, against the exact posterior by quadrature."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from records import ADULTS, CALVES, DESIGN, by_year, tallies
from scipy import special, stats

from birthpulse.estimate.joint.dated import dated_evidence
from birthpulse.estimate.joint.fit import fit
from birthpulse.estimate.joint.years import Years
from birthpulse.estimate.population import estimate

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


def record_of(found, evidence=None):
    return dated_evidence(found.tallies, found.model, evidence or found.evidence, DESIGN)


@pytest.mark.parametrize("rate", ["survival", "fecundity"])
def test_each_years_rate_is_that_of_the_exact_posterior(rate):
    survival = [CALVES | {"trials": 100, "events": 50}, *by_year(ADULTS, 60, SURVIVORS)]
    found = estimate(tallies(survival=survival, fecundity=by_year(ADULTS, 60, BIRTHS)), DESIGN)
    effects = Years(record_of(found).samples, 20_000, np.random.default_rng(1), None)
    # A year's births enter the step from the year before.
    column, first_year, events = (1, 2001, SURVIVORS) if rate == "survival" else (2, 2000, BIRTHS)
    drawn = np.array([effects.step(first_year + n)[:, column] for n in range(len(events))])
    mean, sd, among_years = exact_posterior(events, 60, is_chance=rate == "survival")
    assert (drawn.mean(axis=1) - mean) / sd == approx(0, abs=0.12)
    assert drawn.std(axis=1) == approx(sd, rel=0.08)
    assert np.exp(np.log(effects.spread[:, column]).mean()) == approx(among_years, rel=0.2)


def test_survivals_that_err_together_leave_a_years_growth_less_certain():
    """Growth is 1.5 (calves × 1/3 + adults × 2/3), so errors e and e/2 give variances in the ratio 1.9 to 0.1."""
    survival = [*by_year(CALVES, 4000, [1600, 2400] * 3), *by_year(ADULTS, 16_000, [9600, 6400] * 3)]
    found = estimate(tallies(survival=survival, fecundity=[ADULTS | {"trials": 1e8, "events": 5e7}]), DESIGN)

    def variance(correlation):
        evidence = replace(found.evidence, yearly_correlation=np.array([[1, correlation], [correlation, 1]]))
        return fit(record_of(found, evidence)).log_change(2003, 2004).var()

    assert variance(0.9) / variance(-0.9) == approx(19, rel=0.25)
