"""The fit of females by the classes of a matrix, or of bare totals.

1. Each measured rate varies among years (year_effects.py), and so do the moves between stages:
       link(rate[t]) = mean + sd · z[t]
       seen[·, j, t] ~ Multinomial(shares[·, j, t])        shares[·, j, t] ~ Dirichlet(concentration · mean[·, j])
2. Each draw is carried through its rates, which gives a path:
       n[t + 1] = step(n[t], rates[t])
3. The counts see those paths, with growth that the rates do not explain, and with error (count_model.py):
       log count[t] = log Σ n[t] + unexplained[t] + level + error[t]
4. Every draw is moved to agree with the counts (conditioning.py).

Drivers and actions are regression terms in the first and the third.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.random import Generator

from birthpulse.common import limits
from birthpulse.estimate.design import Stream
from birthpulse.estimate.fit.conditioning import Conditioned, CountSolution, condition, with_unknown_values
from birthpulse.estimate.fit.count_model import count_model, drift_goes_on, grid_of
from birthpulse.estimate.fit.grids import choose, normalised
from birthpulse.estimate.fit.posterior import FEWEST_DRAWS, RECENT, Fit, log_growth_at_mean
from birthpulse.estimate.fit.record import Record
from birthpulse.estimate.fit.year_effects import YearDraws
from birthpulse.estimate.priors import Priors
from birthpulse.estimate.rates.uncertainty import why_no_intervals
from birthpulse.model.arrays import Array, inverse_link, ratio, shares
from birthpulse.model.cycle import cells_per_draw
from birthpulse.model.draws import TOO_MANY, Draws, Survey
from birthpulse.model.step import step
from birthpulse.model.varying_rates import VaryingRates, VaryingShares

_CONCENTRATIONS = 12  # the points of their grid
_CLEAR = 0.975  # the chance that the recent years' long-run growth differs, one way or the other
_FEWEST_RECENT_YEARS = 3


@dataclass(frozen=True, kw_only=True)
class Paths:
    """Size and structure are kept apart, since the counts correct size on the log scale."""

    log_total: Array  # [draw, year]
    structure: Array  # [draw, year, class]: shares of the total

    def log_number_in(self, classes: Array) -> Array:
        return np.asarray(self.log_total + np.log(np.maximum(self.structure @ classes, 1e-9)))

    def as_draws(self, years: Array) -> Draws:
        bound = np.log(10 * TOO_MANY)
        return Draws(years=years, numbers=np.exp(np.clip(self.log_total, -bound, bound))[..., None] * self.structure)


def fit_matrix(record: Record, priors: Priors, rng: Generator) -> tuple[Fit, CountSolution | None]:
    """There is no solution where there are no counts."""
    years, rates = fit_rates(record, priors, rng)
    paths, count, regression = draw_paths(record, rates, years, rng), len(rates.mean), record.regression
    by_rates = Fit(
        record=record,
        model=record.matrix.model,
        cycle=record.matrix.model.cycle,
        draws=paths.as_draws(record.years),
        rates=rates,
        drift=np.zeros(count),
        walk_sd=np.zeros(count),
        lasting_drift=0.0,
        drift_sd=np.zeros(count),
        drivers=regression.drivers(np.zeros((count, len(regression.predictors))), years.slopes),
        surveys=[],
        has_interval=record.sees_change or not why_no_intervals(record.matrix.evidence),
        has_converged=years.has_converged,
    )
    if not record.series:
        return by_rates, None

    # A matrix that was worked out from the counts has its growth from them too. Where the drift fades, so must that
    # growth: it is taken out of the paths, and left for the drift to find.
    lasting_drift = 0.0
    if priors.persistence < 1 and not record.has_rates:
        lasting_drift = -float(np.log(by_rates.model.eigen.growth))
    paths = replace(paths, log_total=paths.log_total + lasting_drift * np.arange(len(record.years)))
    model = count_model(record, [paths.log_number_in(classes) for classes in record.counted], priors)
    grid = grid_of(model, record, priors)
    model = with_unknown_values(model, grid, np.isnan(regression.x(record.years)))
    counted = condition(model, grid, rng)
    drift, drift_sd = np.zeros(count), np.zeros(count)
    if drift_goes_on(record):
        drift, drift_sd = lasting_drift + counted.drift, counted.cells.drift_sd
    levels = counted.levels
    scale = np.zeros(count) if record.anchor is None else levels[:, record.anchor]
    fit = replace(
        by_rates,
        draws=_updated_paths(record, paths, counted, scale).as_draws(record.years),
        rates=replace(rates, mean=counted.update(rates.mean)).with_shares(
            lambda varying: replace(varying, mean=_updated_shares(varying.mean, counted))
        ),
        drift=drift + counted.coefficients @ regression.now,
        drivers=regression.drivers(counted.coefficients, counted.update(years.slopes)),
        lasting_drift=lasting_drift,
        drift_sd=drift_sd,
        walk_sd=counted.cells.walk_sd,
        surveys=[_survey(record, n, np.exp(levels[:, n] - scale), counted, priors) for n in range(len(record.series))],
    )
    return fit, CountSolution(model=model, log_total=paths.log_total, conditioned=counted)


def fit_rates(record: Record, priors: Priors, rng: Generator) -> tuple[YearDraws, VaryingRates]:
    """The first part alone: the rates of the record's own years, and how they vary in any year."""
    years = YearDraws(record.matrix.history, record.regression, priors, _draw_count(record), rng)
    return years, draw_rates(record, years, priors, rng)


def _draw_count(record: Record) -> int:
    """Half the study's draws, or fewer where a very large model would not fit in memory."""
    cycle = record.matrix.model.cycle
    cells = max(4 * cells_per_draw(cycle, record.matrix.model.rates), len(record.years) * cycle.size)
    return min(max(FEWEST_DRAWS, record.design.draws // 2), limits.SIMULATED_CELLS // cells)


def _updated_paths(record: Record, paths: Paths, counted: Conditioned, log_scale: Array) -> Paths:
    """The number that the best series counts is updated, and the total follows from that and the updated structure."""
    classes = record.counted[record.best_series]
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
    return Survey(classes=record.counted[number], share=share, error_sd=error_sd)


def draw_rates(record: Record, years: YearDraws, priors: Priors, rng: Generator) -> VaryingRates:
    pooled, evidence, count = record.matrix.model.rates, record.matrix.evidence, len(years.mean)
    moves = born_into = None
    if pooled.moves is not None:
        seen = (evidence.moves, evidence.yearly_moves) if evidence else (None, None)
        moves = draw_shares(pooled.moves, *seen, priors, count, rng)
    if pooled.born_into is not None:
        seen = (evidence.arrivals, evidence.yearly_arrivals) if evidence else (None, None)
        born_into = draw_shares(pooled.born_into, *seen, priors, count, rng)
    return VaryingRates(
        pooled=pooled,
        effect_of=record.matrix.history.effect_of,
        is_chance=record.matrix.history.is_chance,
        correlation_root=years.correlation_root,
        mean=years.mean + years.slopes @ record.regression.now,
        year_sd=years.year_sd,
        moves=moves,
        born_into=born_into,
    )


def draw_paths(record: Record, rates: VaryingRates, years: YearDraws, rng: Generator) -> Paths:
    """Each starts from one individual, spread over the stable structure."""
    model, count = record.matrix.model, len(rates.mean)

    def shares_in(year: int, varying: VaryingShares) -> Array:
        if (evidence := record.matrix.evidence) is None:
            return varying.in_a_year(rng)
        yearly = evidence.yearly_moves if varying is rates.moves else evidence.yearly_arrivals
        return varying.in_a_year(rng, seen=0.0 if yearly is None else yearly[evidence.years == year].sum(axis=0))

    log_total = np.zeros((count, len(record.years)), order="F")
    structure = np.empty((count, len(record.years), model.cycle.size), order="F")
    structure[:, 0] = model.structure / model.structure.sum()
    for now, year in enumerate(record.years[:-1]):
        this_year = rates.assemble(inverse_link(years.in_year(year), rates.is_chance), partial(shares_in, year))
        # A trace is added, so that a year with no survivors leaves a path that the counts can still correct.
        numbers = step(structure[:, now], model.cycle, this_year).numbers + 1e-12 * model.structure
        growth = numbers.sum(axis=1)
        log_total[:, now + 1] = log_total[:, now] + np.log(growth)
        structure[:, now + 1] = numbers / growth[:, None]
    return Paths(log_total=log_total, structure=structure)


def draw_shares(
    usual: Array, pooled: Array | None, yearly: Array | None, priors: Priors, count: int, rng: Generator
) -> VaryingShares:
    """From the numbers seen to make each move, [to, from] and [year, to, from]. `usual` stands where none were seen."""
    steady = np.full(count, np.inf)
    if pooled is None or yearly is None:
        return VaryingShares(mean=np.broadcast_to(usual, (count, *usual.shape)), concentration=steady)
    mean = shares(pooled, usual[:, : pooled.shape[1]])
    if not yearly.any():
        return VaryingShares(
            mean=shares(rng.standard_gamma(pooled, (count, *pooled.shape)), mean), concentration=steady
        )

    grid = np.geomspace(*priors.concentration_range, _CONCENTRATIONS)
    weights = normalised(np.array([_log_likelihood(yearly, mean, concentration) for concentration in grid]))
    concentration = grid[choose(weights, count, rng)]

    # Years that differ say less of the mean than their numbers suggest: a sample of n is worth n (c + 1) / (c + n).
    sizes, c = yearly.sum(axis=1), concentration[:, None, None]
    effective_size = (sizes * (c + 1) / (c + np.maximum(sizes, 1))).sum(axis=1)
    worth = ratio(effective_size, sizes.sum(axis=0), 1.0)
    return VaryingShares(mean=shares(rng.standard_gamma(pooled * worth[:, None]), mean), concentration=concentration)


def _log_likelihood(yearly: Array, mean: Array, concentration: float) -> float:
    from scipy.special import gammaln

    alpha = concentration * mean + 1e-12
    of_cells = gammaln(yearly + alpha) - gammaln(alpha)
    of_columns = gammaln(concentration) - gammaln(yearly.sum(axis=1) + concentration)
    return float(of_cells.sum() + of_columns.sum())


def recent_fit(whole: Fit) -> Fit | None:
    """The fit of the last ten years alone, if their long-run growth is clearly another."""
    record, design = whole.record, whole.record.design
    turn, steps = whole.years[-1] - RECENT, record.matrix.history.steps
    if turn - whole.years[0] < _FEWEST_RECENT_YEARS or whole.has_vanished:
        return None
    before, since = record.in_period(-np.inf, turn), record.in_period(turn, np.inf)
    if not (_has_years_of_its_own(before, steps[steps < turn]) and _has_years_of_its_own(since, steps[steps >= turn])):
        return None
    earlier, later = _long_run_growth(before, Stream.EARLIER_YEARS), _long_run_growth(since, Stream.RECENT_YEARS)
    paired = min(len(earlier), len(later))
    chance_of_rise = (later[:paired] > earlier[:paired]).mean()
    if max(chance_of_rise, 1 - chance_of_rise) <= _CLEAR:
        return None
    return fit_matrix(since, design.priors, design.rng(Stream.RECENT_YEARS))[0]


def _long_run_growth(period: Record, stream: Stream) -> Array:
    """With no counts there is no drift, so the paths need not be drawn."""
    priors, rng = period.design.priors, period.design.rng(stream)
    if period.series:
        return fit_matrix(period, priors, rng)[0].long_run_growth
    _, rates = fit_rates(period, priors, rng)
    return log_growth_at_mean(rates, period.matrix.model)


def _has_years_of_its_own(period: Record, steps: Array) -> bool:
    has_counts = any(len(series.years) >= _FEWEST_RECENT_YEARS for series in period.series)
    return has_counts or (period.has_rates and len(steps) >= _FEWEST_RECENT_YEARS)
