"""The joint fit: draws of the population's course, from its first year with data to its last.

1. year_effects.py  Each measured rate varies among years:  link(rate[t]) = mean + sd · z[t]
2. paths.py         Each draw is carried through its rates:  n[t + 1] = step(n[t], rates[t])
3. count_model.py   The counts see those paths, with growth that the rates do not explain, and with error:
                        log count[t] = log Σ n[t] + unexplained[t] + level + error[t]
4. conditioning.py  Every draw is moved to agree with the counts.

Drivers and actions are regression terms in the first and the third; see covariates/regression.py.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from birthpulse.common import limits
from birthpulse.estimate.joint.conditioning import Conditioned, condition, with_unknown_values
from birthpulse.estimate.joint.count_model import count_model, grid_of
from birthpulse.estimate.joint.paths import Paths, draw_paths, draw_rates
from birthpulse.estimate.joint.posterior import Gap, JointPosterior
from birthpulse.estimate.joint.record import Record
from birthpulse.estimate.joint.year_draws import YearDraws
from birthpulse.estimate.priors import Priors
from birthpulse.model.arrays import Array, shares
from birthpulse.model.cycle import cells_per_draw
from birthpulse.model.draws import Survey
from birthpulse.model.varying_rates import VaryingRates

FEWEST_DRAWS = 1000  # even where `draws` is 0, so that turning intervals off leaves the estimates as they are


def fit(record: Record, priors: Priors, rng: Generator) -> JointPosterior:
    years, rates = fit_rates(record, priors, rng)
    paths, count, regression = draw_paths(record, rates, years, rng), len(rates.mean), record.regression
    by_rates = JointPosterior(
        cycle=record.model.cycle,
        draws=paths.as_draws(record.years),
        rates=rates,
        drift=np.zeros(count),
        walk_sd=np.zeros(count),
        lasting_drift=0.0,
        drift_sd=np.zeros(count),
        drivers=regression.drivers(np.zeros((count, len(regression.predictors))), years.slopes),
        record=record,
        count_model=None,
        surveys=[],
        gap=None,
        has_converged=years.has_converged,
    )
    if not record.series:
        return by_rates

    # A matrix that was worked out from the counts has its growth from them too. Where the drift fades, so must that
    # growth: it is taken out of the paths, and left for the drift to find.
    lasting_drift = -record.growth_from_counts if priors.persistence < 1 else 0.0
    paths = replace(paths, log_total=paths.log_total + lasting_drift * np.arange(len(record.years)))
    model = count_model(record, [paths.log_number_in(classes) for classes in record.counted.T], priors)
    grid = grid_of(model, record, priors)
    model = with_unknown_values(model, grid, np.isnan(regression.x(record.years)))
    counted = condition(model, grid, rng)
    drift = lasting_drift + counted.drift if record.drift_goes_on else np.zeros(count)
    levels = counted.levels
    scale = np.zeros(count) if record.anchor is None else levels[:, record.anchor]
    return replace(
        by_rates,
        draws=_updated_paths(record, paths, counted, scale).as_draws(record.years),
        rates=replace(rates, mean=counted.update(rates.mean)).with_shares(
            lambda own: replace(own, mean=_updated_shares(own.mean, counted))
        ),
        drift=drift + counted.coefficients @ regression.now,
        drivers=regression.drivers(counted.coefficients, counted.update(years.slopes)),
        lasting_drift=lasting_drift,
        drift_sd=counted.cells.drift_sd if record.drift_goes_on else np.zeros(count),
        count_model=model,
        walk_sd=counted.cells.walk_sd,
        surveys=[_survey(record, n, np.exp(levels[:, n] - scale), counted, priors) for n in range(len(record.series))],
        gap=_gap(record, paths, counted),
    )


def fit_rates(record: Record, priors: Priors, rng: Generator) -> tuple[YearDraws, VaryingRates]:
    """The first part alone: the rates of the record's own years, and how they vary in any year."""
    years = YearDraws(record.history, record.regression, priors, _draw_count(record), rng)
    return years, draw_rates(record, years, priors, rng)


def _draw_count(record: Record) -> int:
    """Half the study's draws, or fewer where a very large model would not fit in memory."""
    cycle = record.model.cycle
    cells = max(4 * cells_per_draw(cycle, record.model.rates), len(record.years) * cycle.size)
    return min(max(FEWEST_DRAWS, record.design.draws // 2), limits.SIMULATED_CELLS // cells)


def _updated_paths(record: Record, paths: Paths, counted: Conditioned, log_scale: Array) -> Paths:
    """The number that the best series counts is updated, and the total follows from that and the updated structure."""
    classes = record.counted[:, record.best_series]
    log_counted = counted.update(paths.log_number_in(classes)) + counted.unexplained + log_scale[:, None]
    structure = _updated_shares(paths.structure[..., None], counted)[..., 0]
    return Paths(log_total=log_counted - np.log(np.maximum(structure @ classes, 1e-9)), structure=structure)


def _updated_shares(drawn: Array, counted: Conditioned) -> Array:
    """Shares [draw, ..., to, from] are updated on the log scale, so that they stay positive."""
    if not np.ptp(drawn, axis=0).any():
        return drawn
    logs = counted.update(np.log(np.maximum(drawn, 1e-6)))
    return shares(np.where(drawn > 0, np.exp(logs - logs.max(axis=-2, keepdims=True)), 0), drawn)


def _survey(record: Record, number: int, share: Array, counted: Conditioned, priors: Priors) -> Survey:
    error_sd = record.series[number].next_error_sd(counted.cells.error_sd, priors.for_counts(record.has_rates))
    return Survey(classes=record.counted[:, number], share=share, error_sd=error_sd)


def _gap(record: Record, paths: Paths, counted: Conditioned) -> Gap | None:
    if not (record.has_rates and record.sees_change and record.drift_goes_on):
        return None
    first, last = np.array(record.count_span) - record.years[0]
    by_rates = np.median(paths.log_total[:, last] - paths.log_total[:, first])
    unexplained = counted.unexplained[:, last] - counted.unexplained[:, first]
    return Gap(
        growth_of_rates=float(np.exp(by_rates / (last - first))),
        chance_of_drift=counted.chance_of_drift,
        chance_of_one_way=float(max((unexplained > 0).mean(), (unexplained < 0).mean())),
    )
