"""The counts' part of the joint fit, against a Kalman smoother that shares no code with it."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import run
from pytest import approx
from scipy import special, stats

from birthpulse.aggregate.tallies import Tallies
from birthpulse.estimate.design import Design
from birthpulse.estimate.fit.count_model import Cells, grid_of, log_likelihoods, plausible_cells
from birthpulse.estimate.fit.diagnostics import _leave_one_out
from birthpulse.estimate.fit.matrix_fit import fit_matrix
from birthpulse.estimate.fit.record import record_of
from birthpulse.estimate.priors import PRIORS


def smooth(log_counts, variances, walk_sd, drift_sd, persistence=1.0):
    """Rauch-Tung-Striebel, for the state (log size, drift). Gives the log size's means and variances, and ln L."""
    move, noise = np.array([[1, 1], [0, persistence]]), np.diag([walk_sd**2, drift_sd**2 * (1 - persistence**2)])
    mean, covariance = np.array([np.nanmean(log_counts), 0.0]), np.diag([1e3, drift_sd**2])
    predicted, filtered, log_likelihood = [], [], 0.0
    for count, variance in zip(log_counts, variances, strict=True):
        predicted.append((mean, covariance))
        if not np.isnan(count):
            spread = covariance[0, 0] + variance
            gain = covariance[:, 0] / spread
            log_likelihood -= (np.log(spread) + (count - mean[0]) ** 2 / spread) / 2
            mean, covariance = mean + gain * (count - mean[0]), covariance - np.outer(gain, gain) * spread
        filtered.append((mean, covariance))
        mean, covariance = move @ mean, move @ covariance @ move.T + noise
    smoothed = [filtered[-1]]
    for (mean, covariance), (next_mean, next_covariance) in zip(filtered[-2::-1], predicted[:0:-1], strict=True):
        back = covariance @ move.T @ np.linalg.pinv(next_covariance)
        later_mean, later_covariance = smoothed[0]
        smoothed.insert(
            0,
            (mean + back @ (later_mean - next_mean), covariance + back @ (later_covariance - next_covariance) @ back.T),
        )
    return np.array([mean[0] for mean, _ in smoothed]), np.array([own[0, 0] for _, own in smoothed]), log_likelihood


def exact_quantiles(counts, errors):
    """Of each year's log size, averaged over the priors that docs/methods.md states, on a finer grid than the fit's."""
    walks = np.geomspace(0.002, 2, 40)
    unknown_errors = np.geomspace(0.004, 2, 30) if np.isnan(errors).all() else [np.nan]
    means, variances, log_weights = [], [], []
    for walk in walks:
        for error in unknown_errors:
            log_prior = stats.halfcauchy.logpdf(walk, scale=0.09) + np.log(walk)
            noise = np.log1p((errors / counts) ** 2)
            if not np.isnan(error):
                log_prior += stats.gamma.logpdf(error, 3, scale=0.17 / 3) + np.log(error)
                noise = np.full(len(counts), error**2)
            mean, variance, log_likelihood = smooth(np.log(counts), noise, walk, drift_sd=1.0)
            means.append(mean)
            variances.append(variance)
            log_weights.append(log_prior + log_likelihood)
    weights = np.exp(log_weights - np.max(log_weights))
    sizes = np.linspace(5, 9, 801)
    below = np.tensordot(
        weights / weights.sum(), stats.norm.cdf(sizes, np.array(means)[..., None], np.sqrt(variances)[..., None]), 1
    )
    return np.array([np.interp([0.025, 0.5, 0.975], year, sizes) for year in below])


@pytest.mark.parametrize("has_errors", [True, False])
def test_the_numbers_are_those_of_a_kalman_smoother(has_errors):
    counts = np.array([900, 1150, 1010, np.nan, np.nan, 1480, 1190, 1620, np.nan, 1370])
    errors = np.array([40, 200, 90, np.nan, np.nan, 70, 260, 60, np.nan, 150]) * (1 if has_errors else np.nan)
    lines = (f"{2001 + n},{count},{error}\n" for n, (count, error) in enumerate(zip(counts, errors, strict=True)))
    results = run({"text": "year,count,se\n" + "".join(lines).replace("nan", ""), "counts_are": "complete"})
    found, exact = np.log(results.abundance[["lower", "estimate", "upper"]].to_numpy()), exact_quantiles(counts, errors)
    width = (exact[:, 2] - exact[:, 0])[:, None]
    # With 1,000 draws a median errs by 1% of the interval's width, and an end by 2 to 3%.
    assert (found - exact)[:, 1] / width[:, 0] == approx(0, abs=0.035)
    assert (found - exact) / width == approx(0, abs=0.09)
    assert np.mean((found[:, 2] - found[:, 0]) / width[:, 0]) == approx(1, abs=0.04)


def joint_fit(counts, priors=PRIORS, draws=2000):
    """Of a series of complete totals with no standard errors."""
    size = len(counts)
    zeros = ("series", "part", "first_age", "last_age", "is_sexed", "is_register", "is_method", "is_before_hunt")
    surveys = {name: np.zeros(size) for name in zeros}
    surveys |= {"source": np.full(size, "totals"), "unit": np.full(size, ""), "variance": np.full(size, np.nan)}
    surveys |= {"year": np.arange(1001.0, 1001 + size), "count": np.asarray(counts, dtype=float)}
    record = record_of(Tallies(population="herd", blocks={}, surveys=surveys), Design(draws=draws))
    return fit_matrix(record, priors, np.random.default_rng(1))


def one_cell(monkeypatch, **values):
    cell = Cells(**{name: np.array([value]) for name, value in values.items()}, log_prior=np.zeros(1))
    monkeypatch.setattr("birthpulse.estimate.fit.matrix_fit.grid_of", lambda *_: cell)
    return cell


@pytest.mark.parametrize("persistence", [1.0, 0.9])
def test_within_a_cell_the_draws_have_the_smoothers_means_and_variances(persistence, monkeypatch):
    counts = np.array([900, 1150, 1010, 1300, 1480, 1190, 1620, 1370, 1250])
    one_cell(monkeypatch, walk_sd=0.05, error_sd=0.1, drift_sd=0.08)
    logs = np.log(joint_fit(counts, replace(PRIORS, persistence=persistence), draws=80_000)[0].draws.total())
    mean, variance, _ = smooth(np.log(counts), np.full(9, 0.01), 0.05, 0.08, persistence)
    assert logs.mean(axis=0) == approx(mean, abs=0.0012)
    assert logs.var(axis=0) == approx(variance, rel=0.025)


def test_the_shortcut_for_a_long_series_leaves_out_no_cell_that_matters():
    rng = np.random.default_rng(2)
    counts = np.exp(6 + rng.normal(0, 0.08, 200).cumsum() + rng.normal(0, 0.15, 200))
    fit, solution = joint_fit(counts)
    grid = grid_of(solution.model, fit.record, PRIORS)
    kept = plausible_cells(solution.model, grid)
    whole, part = (special.logsumexp(own.log_prior + log_likelihoods(solution.model, own)) for own in (grid, kept))
    assert part == approx(whole, abs=1e-6)
    assert len(kept) < len(grid) / 3


def test_a_count_is_predicted_from_the_others_as_the_smoother_predicts_a_missing_one(monkeypatch):
    counts = np.array([900, 1150, 1010, 2300, 1480, 1190, 1620])
    cell = one_cell(monkeypatch, walk_sd=0.05, error_sd=0.1, drift_sd=1.0)
    miss, chance = _leave_one_out(joint_fit(counts)[1].model, cell)
    mean, variance, _ = smooth(np.log(np.where(counts == 2300, np.nan, counts)), np.full(7, 0.01), 0.05, 1.0)
    assert miss[3] == approx(np.log(2300) - mean[3], abs=1e-4)
    assert chance[3] == approx(2 * stats.norm.sf(miss[3] / np.sqrt(variance[3] + 0.01)), rel=0.01)
