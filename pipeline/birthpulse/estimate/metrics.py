"""Growth and life-history metrics with their intervals: of the pooled model, and of each year."""

from __future__ import annotations

import math

import numpy as np

from birthpulse.estimate.design import Design, Stream
from birthpulse.estimate.evidence import Evidence
from birthpulse.estimate.uncertainty import draw_yearly, interval
from birthpulse.model.arrays import Array, Figures
from birthpulse.model.cycle import Rates, cells_per_draw
from birthpulse.model.growth import growth, metrics
from birthpulse.model.matrix_model import MatrixModel

Metrics = dict[str, Figures]
_DRAWN = ("lambda", "R0", "generation_time", "generation_time_parents", "generation_time_growth", "life_expectancy")
_WITHOUT_SPLIT = ("lambda", "r", "doubling_time", "halving_time")
_CELLS_AT_ONCE = 2_000_000


def with_intervals(
    found: dict[str, Array], drawn: dict[str, Array] | None, centres: dict[str, Array], step: float, level: float
) -> Metrics:
    """A metric that is undefined is NaN throughout. `centres` are the metrics on which the draws are centred."""
    values = {name: float(value) if np.isfinite(value) else math.nan for name, value in found.items()}
    bounds: dict[str, tuple[float, float]] = {}
    if drawn is not None:
        spread = np.stack([drawn[name] for name in _DRAWN], axis=1)
        estimates, middles = (np.array([own[name] for name in _DRAWN], dtype=float) for own in (values, centres))
        lower, upper = interval(estimates, spread, level, middles)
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
    found = centres = metrics(cycle, model.rates, reproducing)
    if evidence and evidence.at_centre is not evidence:
        centres = metrics(cycle, evidence.at_centre.rates, reproducing)
    if not model.is_split:
        found = {name: value if name in _WITHOUT_SPLIT else np.array(np.nan) for name, value in found.items()}
    if not reproducing.any():
        found["lambda"] = np.array(np.nan)
    return with_intervals(found, metrics(cycle, drawn, reproducing) if drawn else None, centres, cycle.step, level)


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
