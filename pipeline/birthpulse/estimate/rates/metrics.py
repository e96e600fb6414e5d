"""Growth and life-history metrics with their intervals: of the life table, of the pooled model, and of each year."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from birthpulse.estimate.design import Design, Stream
from birthpulse.estimate.rates.evidence import Evidence
from birthpulse.estimate.rates.uncertainty import NoInterval, draw_pooled, draw_yearly, interval, why_no_intervals
from birthpulse.model.arrays import Array, Figures
from birthpulse.model.cycle import Rates, cells_per_draw
from birthpulse.model.growth import growth, life_table_of, metrics
from birthpulse.model.life_table import LifeTable
from birthpulse.model.matrix_model import MatrixModel

Metrics = dict[str, Figures]
_DRAWN = ("lambda", "R0", "generation_time", "generation_time_parents", "generation_time_growth", "life_expectancy")
_WITHOUT_SPLIT = ("lambda", "r", "doubling_time", "halving_time")
_CELLS_AT_ONCE = 2_000_000
_NOTABLE_IN_GROWTH, _NOTABLE_IN_TIME = 0.01, 0.2  # the shares by which lumping moves lambda, and generation time


def _with_intervals(
    estimates: dict[str, Array], drawn: dict[str, Array] | None, centres: dict[str, Array], step: float, level: float
) -> Metrics:
    """A metric that is undefined is NaN throughout. `centres` are the metrics on which the draws are centred."""
    values = {name: float(value) if np.isfinite(value) else math.nan for name, value in estimates.items()}
    bounds: dict[str, tuple[float, float]] = {}
    if drawn is not None:
        spread = np.stack([drawn[name] for name in _DRAWN], axis=1)
        points, middles = (np.array([by_name[name] for name in _DRAWN], dtype=float) for by_name in (values, centres))
        lower, upper = interval(points, spread, level, middles)
        bounds = dict(zip(_DRAWN, zip(lower, upper, strict=True), strict=True))
        low, high = (math.log(end) / step if end > 0 else math.nan for end in bounds["lambda"])
        bounds["r"] = low, high
        if low * high > 0:
            times = sorted(math.log(2) / abs(end) for end in (low, high))
            bounds["doubling_time"] = bounds["halving_time"] = times[0], times[1]
    return {
        name: (value, *bounds[name]) if name in bounds and not math.isnan(value) else (value, math.nan, math.nan)
        for name, value in values.items()
    }


def model_metrics(model: MatrixModel, evidence: Evidence | None, drawn: Rates | None, level: float) -> Metrics:
    cycle, reproducing = model.cycle, model.eigen.reproducing
    estimates = centres = metrics(cycle, model.rates, reproducing)
    if evidence and evidence.at_centre is not evidence:
        centres = metrics(cycle, evidence.at_centre.rates, reproducing)
    if not model.is_split:
        estimates = {name: value if name in _WITHOUT_SPLIT else np.array(np.nan) for name, value in estimates.items()}
    if not reproducing.any():
        estimates["lambda"] = np.array(np.nan)
    return _with_intervals(estimates, metrics(cycle, drawn, reproducing) if drawn else None, centres, cycle.step, level)


def yearly_growth(model: MatrixModel, evidence: Evidence | None, drawn: Rates | None, design: Design) -> Array:
    """Each year's lambda, shaped [(estimate, lower, upper), year]. A year of unmarked counts has no interval."""
    cycle, reproducing, figures = model.cycle, model.eigen.reproducing, np.full((3, len(model.years)), np.nan)
    if not len(model.years):
        return figures
    figures[0] = growth(cycle, model.yearly_rates, reproducing)
    if evidence and drawn and not evidence.is_from_years:
        rng, drawn = design.rng(Stream.YEARLY_RATES), drawn.take(slice(design.fewer_draws))
        at_once = max(1, _CELLS_AT_ONCE // (len(model.years) * cells_per_draw(cycle, drawn)))
        parts = (drawn.take(slice(first, first + at_once)) for first in range(0, design.fewer_draws, at_once))
        spread = np.concatenate(
            [growth(cycle, draw_yearly(evidence, part, design.priors, rng), reproducing) for part in parts]
        )
        centres = growth(cycle, evidence.at_centre.yearly_rates, reproducing)
        figures[1:] = interval(figures[0], spread, design.level, centres)
    return figures


@dataclass(frozen=True, kw_only=True)
class LifeHistory:
    evidence: Evidence
    table: LifeTable
    first: int  # the place of the table's first age among the evidence's
    is_from_birth: bool  # without l(0) there is no R0, unless first-year survival is already part of fecundity
    breeds: bool
    unknown: Array  # the table's ages that lack a rate
    metrics: Metrics
    no_interval: NoInterval | None


def life_history(evidence: Evidence, draws: int, design: Design) -> LifeHistory | None:
    """None where no survival was observed."""
    survival, fecundity = evidence.survival.pooled.value, evidence.fecundity.pooled.value
    if not len(observed := np.flatnonzero(evidence.survival.is_observed)):
        return None
    breeds = bool(evidence.breeds.any())
    table = life_table_of(
        evidence.cycle, Rates(survival=survival, fecundity=fecundity if breeds else fecundity * np.nan)
    )
    skipped = len(survival) - len(table.ages)
    if late := max(observed[0] - skipped, 0):
        table = replace(table, ages=table.ages[late:], survival=table.survival[late:], fecundity=table.fecundity[late:])
    first, is_from_birth = skipped + late, bool(table.ages[0] == 0 or (skipped and not late))
    unknown = (np.isnan(survival) | (np.isnan(fecundity) & breeds))[first:] & (table.lx != 0)
    estimates = {name: value * (1 if is_from_birth else np.nan) for name, value in table.metrics.items()}
    estimates["life_expectancy"] = estimates["life_expectancy"] * (np.nan if first else 1)
    drawn = no_interval = None
    if not np.isfinite(estimates["r"]):
        estimates["lambda"] = estimates["r"] * np.nan
    elif draws and not (no_interval := why_no_intervals(evidence)):
        sensitivities = _sensitivities(evidence, table) if evidence.is_from_years else None
        drawn = life_table_of(
            evidence.cycle, draw_pooled(evidence, sensitivities, draws, design.priors, design.rng(Stream.LIFE_TABLE))
        ).metrics
    centres = estimates
    if drawn and evidence.at_centre is not evidence:
        centres = life_table_of(evidence.cycle, evidence.at_centre.rates).metrics
    metrics = _with_intervals(estimates, drawn, centres, table.step, design.level)
    return LifeHistory(
        evidence=evidence,
        table=table,
        first=first,
        is_from_birth=is_from_birth,
        breeds=breeds,
        unknown=unknown,
        metrics=metrics,
        no_interval=no_interval,
    )


def _sensitivities(evidence: Evidence, table: LifeTable) -> Array:
    """The growth rate's sensitivities, up to a constant, from the Euler-Lotka sum."""
    r, skipped = table.metrics["r"], len(evidence.cycle.names) - len(table.ages)
    weights = table.lumping_weights(float(np.exp(r * table.step)))
    following = np.append(table.vx[1:], table.vx[-1]) * np.exp(-r * table.step)
    return np.pad(np.stack([weights * following, weights]), ((0, 0), (skipped, 0)))


@dataclass(frozen=True, kw_only=True)
class LumpingShift:
    """Each is that of the life table, and then that of the lumped model."""

    growth: tuple[float, float]
    generation_time: tuple[float, float]

    @property
    def moves_growth(self) -> bool:
        return abs(self.growth[1] / self.growth[0] - 1) > _NOTABLE_IN_GROWTH

    @property
    def moves_time(self) -> bool:
        return abs(self.generation_time[1] / self.generation_time[0] - 1) > _NOTABLE_IN_TIME


def lumping_shift(life: LifeHistory, model: MatrixModel, of_model: Metrics) -> LumpingShift | None:
    """None unless lumping moves the answer. Both sides are Euler-Lotka values, so that timing plays no part."""
    if all(math.isclose(of_model[name][0], life.metrics[name][0]) for name in ("lambda", "generation_time")):
        return None
    lumped = life_table_of(model.cycle, model.rates).metrics
    shift = LumpingShift(
        growth=(life.metrics["lambda"][0], float(lumped["lambda"])),
        generation_time=(life.metrics["generation_time"][0], float(lumped["generation_time"])),
    )
    return shift if shift.moves_growth or shift.moves_time else None


def undelayed_growth(model: MatrixModel) -> float:
    """The Euler-Lotka lambda of the rates of a `births-first` model. NaN if ages are unknown, or newborns breed."""
    if model.cycle.ages is None or model.rates.fecundity[0]:
        return math.nan
    return float(life_table_of(replace(model.cycle, timing="post"), model.rates).metrics["lambda"])
