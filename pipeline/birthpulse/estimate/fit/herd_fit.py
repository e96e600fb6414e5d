"""The fit of a herd: herd_model.py has its equations, and gauss_newton.py solves them and draws from the result."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from birthpulse.common import limits
from birthpulse.estimate.fit.gauss_newton import Solution, Unknowns, draw, solve
from birthpulse.estimate.fit.herd_model import YEAR_EFFECTS, HerdModel, HerdRates
from birthpulse.estimate.fit.posterior import FEWEST_DRAWS, RECENT_HUNTS, Fit, log_growth_at_mean
from birthpulse.estimate.fit.record import Record
from birthpulse.estimate.priors import HerdPriors
from birthpulse.estimate.rates.matrices import one_class, undated_model
from birthpulse.model.arrays import Array
from birthpulse.model.cycle import Rates
from birthpulse.model.draws import Draws, Survey
from birthpulse.model.management import HarvestShares
from birthpulse.model.matrix_model import MatrixModel
from birthpulse.model.posterior import KnownYear
from birthpulse.model.varying_rates import VaryingRates, VaryingShares

_LEAST_GROWTH = 1e-3  # where releases leave nothing of the herd's own


def fit_herd(record: Record, rng: Generator, draws: int | None = None) -> tuple[Fit, Solution]:
    """`draws` is for a check that needs fewer than the study asks for. With no complete count, the first total is 1."""
    model, classes = HerdModel(record), record.herd.classes
    solution = solve(model, model.priors.sds)
    wanted = draws or max(FEWEST_DRAWS, record.design.draws // 2)
    count = min(wanted, limits.SIMULATED_CELLS // solution.linear.layout.size)
    unknowns, sds = draw(solution, count, rng)
    numbers = model.numbers(unknowns)
    scale = numbers.after[:, 1:2].sum(axis=-1, keepdims=True) if record.anchor is None else np.ones((count, 1, 1))
    past = Draws(
        years=record.years,
        numbers=numbers.after[:, 1:] / scale,
        killed=numbers.killed[:, 1:] / scale,
        released=numbers.released[:, 1:] / scale,
    )

    of_growth, of_rates = (values[:, 0] for values in model.regressors.coefficients(unknowns))
    matrix, now = one_class(), record.regression.now
    rates, known_year, yearly_rates = _unchanging(matrix.rates, count), None, None
    if model.rates:
        rates, yearly = _varying(model.rates, unknowns, sds), model.yearly_rates(unknowns)
        rates = replace(rates, mean=rates.mean + of_rates @ now)
        matrix = undated_model(classes.cycle, rates.pooled)
        last = classes.rates(yearly.survival[:, -1], yearly.fecundity[:, -1])
        known_year = KnownYear(year=int(record.years[-1]), rates=last)
        likeliest = model.yearly_rates(solution.unknowns)
        yearly_rates = np.hstack([likeliest.survival[0], likeliest.fecundity[0][:, record.herd.breeds]])
    lasting_drift, drift_sd = _what_fades(record, rates, matrix)
    fit = Fit(
        record=record,
        model=matrix,
        cycle=classes.cycle,
        draws=past,
        rates=rates,
        drift=unknowns["drift"][:, 0, 0] + of_growth @ now,
        drivers=record.regression.drivers(of_growth, of_rates),
        walk_sd=sds["walk" if model.rates else "walk_of_totals"],
        harvest=_recent_shares(past) if record.is_hunted else None,
        known_year=known_year,
        lasting_drift=lasting_drift,
        drift_sd=np.full(count, drift_sd),
        surveys=[_survey(model, number, unknowns, sds, scale[:, 0, 0]) for number in range(len(record.series))],
        has_interval=True,
        has_converged=solution.has_converged,
        reported_harvest=record.herd.harvest.by_class(unknowns["harvest_errors"], numbers.after, with_wounded=False)[
            :, 1:
        ],
        mean_growth=_mean_growth(past, model.priors, rng) if len(record.years) > 1 else None,
        yearly_rates=yearly_rates,
    )
    return fit, solution


def _recent_shares(past: Draws) -> HarvestShares:
    """The share of each class that the last hunts took."""
    assert past.killed is not None
    killed, left = past.killed[:, -RECENT_HUNTS:].sum(axis=1), past.numbers[:, -RECENT_HUNTS:].sum(axis=1)
    return HarvestShares(shares=killed / (killed + left))


def _mean_growth(past: Draws, priors: HerdPriors, rng: Generator) -> Array:
    """[draw]. The years on record are only a sample of good and bad years, so their mean has an error: Student's t."""
    yearly = np.log(np.maximum(past.natural_growth, _LEAST_GROWTH))
    steps = yearly.shape[1]
    freedom = steps - 1 + priors.spread_weight
    guess = priors.spread_weight * priors.sds["walk_of_totals"].median ** 2
    variance = (steps * yearly.var(axis=1) + guess) / freedom
    return np.asarray(np.exp(yearly.mean(axis=1) + rng.standard_t(freedom, len(yearly)) * np.sqrt(variance / steps)))


def _unchanging(pooled: Rates, count: int) -> VaryingRates:
    """For a single class, whose growth is all drift and walk."""
    return VaryingRates(
        pooled=pooled,
        effect_of=np.full(2, -1),
        is_chance=np.empty(0, dtype=bool),
        correlation_root=np.empty((0, 0)),
        mean=np.empty((count, 0)),
        year_sd=np.empty((count, 0)),
        moves=None,
        born_into=None,
    )


def _varying(rates: HerdRates, unknowns: Unknowns, sds: dict[str, Array]) -> VaryingRates:
    """Each class's survival is an effect, and so is each breeding class's fecundity."""
    classes, breeds = rates.record.herd.classes, rates.record.herd.breeds
    has_effect = np.append(np.ones_like(breeds), breeds)
    is_survival = (np.arange(len(has_effect)) < len(breeds))[has_effect]
    is_young = np.append(classes.rate_ages == 0, np.zeros_like(breeds))[has_effect]
    # [draw, year effect, effect]: the standard deviation that each of the year's effects gives each rate
    loadings = np.stack([sds[name] for name in YEAR_EFFECTS], axis=1)[..., None] * [is_survival, is_young, ~is_survival]
    usual = np.median(loadings, axis=0)
    middling, count = rates.in_a_middling_year(unknowns), len(loadings)

    def fixed(shares: Array) -> VaryingShares:
        return VaryingShares(mean=np.broadcast_to(shares, (count, *shares.shape)), concentration=np.full(count, np.inf))

    return VaryingRates(
        pooled=classes.rates(*(np.median(rate[:, 0], axis=0) for rate in (middling.survival, middling.fecundity))),
        effect_of=np.where(has_effect, np.cumsum(has_effect) - 1, -1),
        is_chance=is_survival,
        correlation_root=np.pad(usual / np.linalg.norm(usual, axis=0), ((0, len(is_survival) - len(usual)), (0, 0))),
        mean=np.concatenate(rates.means(unknowns), axis=-1)[:, 0, has_effect],
        year_sd=np.linalg.norm(loadings, axis=1),
        moves=fixed(classes.moves),
        born_into=fixed(classes.born_into),
    )


def _what_fades(record: Record, rates: VaryingRates, matrix: MatrixModel) -> tuple[Array | float, float]:
    """The drift that is left in the end, and the standard deviation of new drifts.

    As for any population, growth that was learnt from the counts fades, and that of measured rates lasts.
    """
    if record.has_rates or record.has_transfers:
        return 0.0, 0.0
    return -log_growth_at_mean(rates, matrix), min(record.design.priors.forecast_without_rates.drift_sds)


def _survey(model: HerdModel, number: int, unknowns: Unknowns, sds: dict[str, Array], scale: Array) -> Survey:
    series = model.record.series[number]
    return Survey(
        classes=model.record.counted[number],
        share=np.exp(model.observations.level(unknowns, number)[:, 0, 0]) * scale,
        error_sd=series.next_error_sd(sds["count_error"], model.priors),
        is_before_hunt=series.is_before_hunt,
    )
