"""Growth in the long run under a scenario: lambda at the pooled rates, and the mean log growth as the years vary."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from numpy.random import Generator

from birthpulse.estimate.design import Stream
from birthpulse.estimate.estimates import Estimates
from birthpulse.estimate.rates.uncertainty import interval
from birthpulse.model.arrays import UNKNOWN, Array, Figures, filled, quantiles, ratio, tails
from birthpulse.model.cycle import Rates, matrices
from birthpulse.model.growth import growth
from birthpulse.model.management import Management
from birthpulse.model.matrix import can_reproduce
from birthpulse.model.matrix_model import MatrixModel
from birthpulse.model.posterior import Drivers, Posterior, ResampledYears
from birthpulse.model.step import step
from birthpulse.model.varying_rates import VaryingRates

# Chains and their steps. The first sixth of each only settles its structure.
_FITTED_CHAINS, _FITTED_STEPS = 1000, 120
_GIVEN_CHAINS, _GIVEN_STEPS = 400, 1200
_CELLS_AT_ONCE = 1_000_000
Year = Iterable[tuple[slice, Rates]]  # the rates that each group of chains meets


def scenario_growth(estimates: Estimates, model: MatrixModel, management: Management) -> Figures:
    if not management.changes_rates:
        return estimates.metrics["lambda"]
    reproducing = _reproducing(model, management)
    rate = growth(model.cycle, management.rates(model.rates), reproducing)
    if estimates.drawn is None:
        return float(rate), math.nan, math.nan
    lower, upper = interval(
        rate, growth(model.cycle, management.rates(estimates.drawn), reproducing), estimates.design.level
    )
    return float(rate), float(lower), float(upper)


def stochastic_log_growth(
    estimates: Estimates, model: MatrixModel, outset: Posterior, management: Management
) -> Figures:
    """Without density, a hunt, removals or the chance in individual lives."""
    design, rates = estimates.design, outset.rates
    rng, is_breeding = design.rng(Stream.LONG_RUN_GROWTH), _reproducing(model, management).any()
    if isinstance(rates, ResampledYears) and is_breeding:
        return _of_given_years(model, rates.yearly, management, rng), math.nan, math.nan
    if isinstance(rates, VaryingRates) and is_breeding:
        drawn = _of_fitted_rates(model, rates, outset.drivers, management, rng) + outset.drift
        if not np.isfinite(drawn).all():
            return UNKNOWN
        estimate, lower, upper = quantiles(drawn, (0.5, *tails(design.level)))
        return (estimate, lower, upper) if design.draws and len(drawn) > 1 else (estimate, math.nan, math.nan)
    with np.errstate(divide="ignore"):
        return tuple(np.log(scenario_growth(estimates, model, management)))


def _reproducing(model: MatrixModel, management: Management) -> Array:
    """Those of the baseline too, so that a scenario without births still shows its adults' decline."""
    survival, fertility = matrices(model.cycle, management.rates(model.rates))
    return np.asarray(model.eigen.reproducing | can_reproduce(survival + fertility, fertility))


def _of_fitted_rates(
    model: MatrixModel, rates: VaryingRates, drivers: Drivers | None, management: Management, rng: Generator
) -> Array:
    """Each draw's log growth at its mean rates, less what good and bad years cost a draw on average."""
    usual, driven = rates, np.zeros(1)
    if drivers:
        x = filled(drivers.known_in(math.inf, management.drivers))
        usual, driven = rates.shifted(drivers.on_rates(x)), drivers.on_growth(x)
    with np.errstate(divide="ignore"):
        steady = np.log(growth(model.cycle, management.rates(usual.mean_rates), _reproducing(model, management)))
    if not (rates.varies and np.isfinite(steady).all()):
        return np.asarray(steady + driven)
    draws = np.arange(max(len(steady), _FITTED_CHAINS)) % len(steady)
    chains, their_drivers = rates.take(draws), drivers and drivers.take(draws)

    def new_year() -> Year:
        if their_drivers is None:
            return chains.new_year(rng)
        return chains.shifted(
            their_drivers.on_rates(their_drivers.in_year(math.inf, management.drivers, rng))
        ).new_year(rng)

    varying = _mean_log_growth(model, management, (new_year() for _ in range(_FITTED_STEPS)), len(draws), _FITTED_STEPS)
    return np.asarray(steady + varying - steady.mean() + driven)


def _of_given_years(model: MatrixModel, yearly: Rates, management: Management, rng: Generator) -> float:
    """Each year occurs equally often overall, which removes most of the noise."""
    in_turn = np.arange(_GIVEN_STEPS * _GIVEN_CHAINS) % len(yearly.survival)
    settling, counted = np.split(in_turn, [_GIVEN_STEPS // 6 * _GIVEN_CHAINS])
    met = np.append(rng.permutation(settling), rng.permutation(counted)).reshape(_GIVEN_STEPS, _GIVEN_CHAINS)
    at_once = max(1, _CELLS_AT_ONCE // model.cycle.size**2)
    groups = [slice(first, first + at_once) for first in range(0, _GIVEN_CHAINS, at_once)]
    years = (((group, yearly.take(in_step[group])) for group in groups) for in_step in met)
    return _mean_log_growth(model, management, years, _GIVEN_CHAINS, _GIVEN_STEPS)


def _mean_log_growth(
    model: MatrixModel, management: Management, years: Iterable[Year], chains: int, steps: int
) -> float:
    """Of the classes that can reproduce, over all the chains."""
    reproducing = _reproducing(model, management)
    structure = np.asfortranarray(np.tile(_nearly_stable(model, management, reproducing), (chains, 1)))
    logs = []
    for year in years:
        for group, rates in year:
            structure[group] = step(structure[group], model.cycle, management.rates(rates)).numbers * reproducing
        total = structure.sum(axis=1)
        structure = ratio(structure, total[:, None], 0.0)
        with np.errstate(divide="ignore"):
            logs.append(np.log(total).mean())
    return float(np.mean(logs[steps // 6 :]))


def _nearly_stable(model: MatrixModel, management: Management, reproducing: Array) -> Array:
    """The chains start near the stable structure, so that a short run will do."""
    rates, structure = management.rates(model.rates), reproducing / reproducing.sum()
    for _ in range(200):
        following = step(structure, model.cycle, rates).numbers * reproducing
        structure = (structure + ratio(following, following.sum(), 0.0)) / 2  # halfway, so that a cycle settles too
    return ratio(structure, structure.sum(), 0.0)
