"""The model of sites, against calculations that share no code with it."""

import numpy as np
import pytest
from pytest import approx
from scipy import linalg, optimize

from birthpulse.estimate.priors import SitePriors
from birthpulse.estimate.sites.diagnostics import imputed_totals
from birthpulse.estimate.sites.fit import fit_sites
from birthpulse.estimate.sites.model import chance_of_occupancy, empty_years
from birthpulse.estimate.sites.table import site_table

_ = np.nan
COUNTS = np.array(
    [
        [900, 850, _, 700, 760, _],
        [_, 300, 340, _, 420, 450],
        [500, _, _, _, _, _],
        [40, 31, 36, 22, _, 19],
        [_, _, 15, 21, 18, 30],
    ]
)
IS_SMALL = np.array([0, 0, 0, 1, 1])
FIXED = SitePriors(weight=1e9, class_weight=1e9, overall_weight=1e9)  # so that the variances stay at their priors


def fitted(counts, priors=None, cv=np.nan):
    site, year = np.nonzero(~np.isnan(counts))
    rows = {
        "part": site,
        "unit": np.array([f"s{n:04}" for n in site]),
        "year": year + 2000,
        "count": counts[site, year],
    }
    rows |= {"variance": (cv * rows["count"]) ** 2, "per_individual": np.ones(len(site))}
    return fit_sites(site_table(rows, few=10), priors or SitePriors(), lambda share: None)


def trajectory_covariance(years, sds, persistence):
    """The covariance of a trend, a walk and a shock, each built up from the first year."""
    before, steps = np.tri(years, years - 1, -1), np.arange(years - 1)
    slopes = persistence ** np.abs(steps[:, None] - steps)
    return sds[0] ** 2 * before @ slopes @ before.T + sds[1] ** 2 * before @ before.T + sds[2] ** 2 * np.eye(years)


def all_at_once(error_variance, shared_sds=FIXED.shared_sds):
    """The log numbers of every site and year as one normal vector, with the counts' likelihood made normal by turns."""
    sites, years = COUNTS.shape
    prior = np.kron(np.ones((sites, sites)), trajectory_covariance(years, shared_sds, 1))
    prior += np.kron(IS_SMALL[:, None] == IS_SMALL, trajectory_covariance(years, FIXED.class_sds, 0.9))
    prior += np.kron(np.eye(sites), trajectory_covariance(years, (*FIXED.site_sds[:2], 0), 0.9) + 1e4)
    seen = np.flatnonzero(~np.isnan(COUNTS))
    counts = COUNTS.ravel()[seen]
    numbers = counts
    for _step in range(50):
        gain = prior[:, seen] @ linalg.inv(prior[np.ix_(seen, seen)] + np.diag(error_variance(numbers)))
        logs = gain @ (np.log(numbers) + counts / numbers - 1)
        numbers = np.exp(logs[seen])
    return np.exp(logs).reshape(sites, years), (prior - gain @ prior[seen]).reshape(sites, years, sites, years)


def test_each_sites_numbers_and_their_covariance_are_those_of_one_large_solve():
    numbers, covariance = all_at_once(lambda numbers: np.full(len(numbers), np.log1p(0.2**2)))
    posterior = fitted(COUNTS, FIXED, cv=0.2)
    assert posterior.numbers == approx(numbers, rel=1e-3)
    assert posterior.site_log_covariance() == approx(np.einsum("isit->ist", covariance), abs=1e-4)


def test_counts_with_no_standard_error_have_poisson_and_further_error_and_keep_their_sum():
    numbers, covariance = all_at_once(lambda numbers: 1 / numbers + FIXED.site_sds[2] ** 2)
    posterior = fitted(COUNTS, FIXED)
    for size in (0, 1):
        is_counted = ~np.isnan(COUNTS) & (size == IS_SMALL)[:, None]
        expected = numbers * COUNTS[is_counted].sum() / numbers[is_counted].sum()
        assert posterior.numbers[size == IS_SMALL] == approx(expected[size == IS_SMALL], rel=1e-3)
    assert posterior.site_log_covariance() == approx(np.einsum("isit->ist", covariance), abs=1e-4)


def test_the_total_has_the_covariance_of_its_sites_weighed_by_their_shares():
    free = (*FIXED.shared_sds[:2], FIXED.free_year_variance**0.5)
    numbers, covariance = all_at_once(lambda numbers: np.full(len(numbers), np.log1p(0.2**2)), free)
    posterior = fitted(COUNTS, FIXED, cv=0.2)
    shares = posterior.numbers / posterior.numbers.sum(axis=0)
    assert posterior.total.log_covariance == approx(np.einsum("is,isjt,jt->st", shares, covariance, shares), abs=1e-5)
    assert posterior.total.numbers == approx(numbers.sum(axis=0), rel=0.01)


def test_the_variances_are_learnt_from_the_counts():
    rng, shape = np.random.default_rng(1), (150, 15)
    numbers = 500 * np.exp(rng.normal(0, 0.15, shape).cumsum(axis=1))
    counts = rng.poisson(numbers * rng.lognormal(0, 0.3, shape)).astype(float)
    trend, walk, error = fitted(counts).variances.of_site.mean(axis=0)
    over_seven_years = trajectory_covariance(8, np.sqrt([trend, walk, 0]), 0.9)[
        -1, -1
    ]  # the trend and the walk stand in for each other
    assert np.sqrt([over_seven_years, error]) == approx([0.15 * 7**0.5, 0.3], rel=0.1)


def test_many_small_erratic_sites_do_not_steer_a_large_steady_one():
    rng = np.random.default_rng(2)
    small = rng.poisson(8 * 0.8 ** np.arange(10) * rng.lognormal(0, 0.8, (60, 10))).astype(float)
    large = 20_000 * rng.lognormal(0, 0.03, (4, 10))
    large[0, 4:] = np.nan
    assert fitted(np.vstack([large, small])).numbers[0, -1] == approx(20_000, rel=0.12)


def test_sites_seen_once_long_ago_do_not_swell_the_total():
    rng, (sites, years) = np.random.default_rng(3), (300, 40)
    numbers = 1000 * rng.lognormal(0, 0.5, (sites, 1)) * rng.lognormal(0, 0.4, (sites, years))
    is_counted = np.arange(years) == rng.integers(0, 10, (sites, 1))
    is_counted[:40] = True
    total = fitted(np.where(is_counted, numbers.round(), np.nan)).numbers.sum(axis=0)
    assert total[-5:].mean() == approx(numbers.sum(axis=0)[-5:].mean(), rel=0.15)


def test_the_filled_in_total_is_that_of_a_poisson_regression_on_site_and_year():
    site, year = np.nonzero(~np.isnan(COUNTS))
    design = np.hstack([np.eye(5)[site], np.eye(6)[year][:, 1:]])
    start = np.append(np.log(np.nanmean(COUNTS, axis=1)), np.zeros(5))
    effects = optimize.root(lambda effects: design.T @ (COUNTS[site, year] - np.exp(design @ effects)), start).x
    expected = np.exp(effects[:5, None] + np.append(0, effects[5:]))
    assert imputed_totals(COUNTS) == approx(np.where(np.isnan(COUNTS), expected, COUNTS).sum(axis=0))


@pytest.mark.parametrize(
    ("counts", "totals"),
    [
        ([[5, 6, _, _], [_, _, 7, 8]], [_, _, _, _]),  # no site links the first two years to the last two
        ([[0, 6], [7, _]], [7, _]),  # the second year would be infinitely many times the first
        ([[5, _, 10], [3, _, _], [0, _, 0]], [8, _, 16]),  # nobody counted in the second year
        ([[5, 0, 10], [3, 0, _]], [8, 0, 16]),
    ],
)
def test_the_filled_in_total_is_null_where_that_regression_has_no_answer(counts, totals):
    assert imputed_totals(np.array(counts, dtype=float)) == approx(totals, nan_ok=True)


def test_a_zero_is_chance_only_where_few_would_have_been_found():
    counts = np.array([[2, 0, 0, 3, 1, 2], [50, 0, 60, _, 55, 52], [0, 0, _, 0, 0, 3], [0, _, 0, 0, 0, 0]])
    assert [np.flatnonzero(row).tolist() for row in empty_years(counts, few=10)] == [
        [],
        [1],
        [0, 1, 3, 4],
        [0, 2, 3, 4, 5],
    ]


def test_between_and_after_counts_a_site_is_occupied_by_a_markov_chain():
    """It was seen to empty once in 7 years of watching, and to fill once in 4."""
    is_occupied = np.array([[1, 1, 1, 1, 1, _, _, 0, 0, 0, 0, 1, _, _]])
    chain = np.array([[3 / 4, 1 / 4], [1 / 7, 6 / 7]])
    two, three = np.linalg.matrix_power(chain, 2), np.linalg.matrix_power(chain, 3)
    chance = chance_of_occupancy(is_occupied, np.zeros(1, dtype=int), class_weight=10)[0]
    assert chance[[5, 6]] == approx([chain[1, 1] * two[1, 0] / three[1, 0], two[1, 1] * chain[1, 0] / three[1, 0]])
    assert chance[[4, 7, 12, 13]] == approx([1, 0, chain[1, 1], two[1, 1]])
