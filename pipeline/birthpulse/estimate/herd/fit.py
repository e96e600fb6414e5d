"""The fit of a herd: model.py has its equations, solver.py solves them, and sampling.py draws from the result.

It gives what the joint fit of females gives, so that the status, the forecast and the risk are read off either alike.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from birthpulse.common import limits
from birthpulse.estimate.herd.model import YEAR_EFFECTS, HerdModel
from birthpulse.estimate.herd.posterior import RECENT_HUNTS, HerdPosterior
from birthpulse.estimate.herd.rates import HerdRates
from birthpulse.estimate.herd.record import HerdRecord
from birthpulse.estimate.herd.sampling import draw
from birthpulse.estimate.herd.solver import solve
from birthpulse.estimate.herd.terms import Unknowns
from birthpulse.estimate.joint.fit import FEWEST_DRAWS
from birthpulse.estimate.joint.posterior import log_growth_at_mean
from birthpulse.estimate.matrices import undated_model
from birthpulse.model.arrays import Array
from birthpulse.model.draws import Draws, Survey
from birthpulse.model.harvest import HarvestShares
from birthpulse.model.posterior import KnownYear
from birthpulse.model.varying_rates import VaryingRates, VaryingShares


def fit_herd(record: HerdRecord, rng: Generator, draws: int | None = None) -> HerdPosterior:
    """`draws` is for a check that needs fewer than the study asks for."""
    model, classes = HerdModel(record), record.classes
    solution = solve(model, model.priors.sds)
    wanted = draws or max(FEWEST_DRAWS, record.design.draws // 2)
    count = min(wanted, limits.SIMULATED_CELLS // solution.linear.layout.size)
    unknowns, sds = draw(solution, count, rng)
    numbers = model.numbers(unknowns)
    scale = numbers.after[:, 1:2].sum(axis=-1, keepdims=True) if record.anchor is None else np.ones((count, 1, 1))
    after, killed, released = (own[:, 1:] / scale for own in (numbers.after, numbers.killed, numbers.released))
    recent_killed, recent_after = (own[:, -RECENT_HUNTS:].sum(axis=1) for own in (killed, after))

    of_growth, of_rates = (own[:, 0] for own in model.regressors.coefficients(unknowns))
    rates, known_year, now = _unchanging(record, count), None, record.regression.now
    if model.rates:
        rates, yearly = _varying(model.rates, unknowns, sds), model.yearly_rates(unknowns)
        rates = replace(rates, mean=rates.mean + of_rates @ now)
        record = replace(record, model=undated_model(classes.cycle, rates.pooled))
        last = classes.rates(yearly.survival[:, -1], yearly.fecundity[:, -1])
        known_year = KnownYear(year=int(record.years[-1]), rates=last)
    lasting_drift, drift_sd = _what_fades(record, rates)
    return HerdPosterior(
        cycle=classes.cycle,
        draws=Draws(years=record.years, numbers=after, killed=killed),
        rates=rates,
        drift=unknowns["drift"][:, 0, 0] + of_growth @ now,
        drivers=record.regression.drivers(of_growth, of_rates),
        walk_sd=sds["walk" if model.rates else "walk_of_totals"],
        harvest=HarvestShares(shares=recent_killed / (recent_killed + recent_after)) if record.is_hunted else None,
        known_year=known_year,
        lasting_drift=lasting_drift,
        drift_sd=np.full(count, drift_sd),
        record=record,
        count_model=None,
        surveys=[_survey(model, number, unknowns, sds, scale[:, 0, 0]) for number in range(len(record.series))],
        gap=None,
        has_converged=solution.has_converged,
        solution=solution,
        released=released,
        reported=record.harvest.by_class(unknowns["harvest_errors"], numbers.after, with_wounded=False)[:, 1:],
        growth_errors=rng.standard_t(len(record.years) - 2 + model.priors.spread_weight, count),
    )


def _unchanging(record: HerdRecord, count: int) -> VaryingRates:
    """For a single class, whose growth is all drift and walk."""
    return VaryingRates(
        pooled=record.model.rates,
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
    classes, breeds = rates.record.classes, rates.record.breeds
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
        pooled=classes.rates(*(np.median(own[:, 0], axis=0) for own in (middling.survival, middling.fecundity))),
        effect_of=np.where(has_effect, np.cumsum(has_effect) - 1, -1),
        is_chance=is_survival,
        correlation_root=np.pad(usual / np.linalg.norm(usual, axis=0), ((0, len(is_survival) - len(usual)), (0, 0))),
        mean=np.concatenate(rates.means(unknowns), axis=-1)[:, 0, has_effect],
        year_sd=np.linalg.norm(loadings, axis=1),
        moves=fixed(classes.moves),
        born_into=fixed(classes.born_into),
    )


def _what_fades(record: HerdRecord, rates: VaryingRates) -> tuple[Array | float, float]:
    """The drift that is left in the end, and the standard deviation of new drifts.

    As for any population, growth that was learnt from the counts fades, and that of measured rates lasts.
    """
    if record.has_rates or record.has_transfers:
        return 0.0, 0.0
    return -log_growth_at_mean(rates, record), min(record.design.priors.forecast_without_rates.drift_sds)


def _survey(model: HerdModel, number: int, unknowns: Unknowns, sds: dict[str, Array], scale: Array) -> Survey:
    series = model.record.series[number]
    return Survey(
        classes=model.record.counted[:, number],
        share=np.exp(model.observations.level(unknowns, number)[:, 0, 0]) * scale,
        error_sd=series.next_error_sd(sds["count_error"], model.priors),
        is_before_hunt=series.is_before_hunt,
    )
