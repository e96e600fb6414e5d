"""Years in which the measured rates and the counts contradict each other.

The fit can only weigh a drift over all the years. Where rates were measured in a few of them, it takes those for
unusual ones, and finds no fault. So the years that have both are also held against each other directly.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import NormalDist

import numpy as np

from birthpulse.estimate.joint.count_model import CountModel, grid_of
from birthpulse.estimate.joint.grids import normalised
from birthpulse.estimate.joint.likelihood import log_likelihoods, plausible_cells
from birthpulse.estimate.joint.posterior import JointPosterior
from birthpulse.estimate.joint.record import Record

_FALSE_ALARMS = 0.03  # a missed loss costs more than a needless warning


@dataclass(frozen=True, kw_only=True)
class Clash:
    first_year: int
    last_year: int
    growth_of_counts: float  # a year
    growth_of_rates: float


def worst_clash(joint: JointPosterior) -> Clash | None:
    """Between two counts of the best series, with a survival in every year between; or over all such spans together.

    If the rates explain the growth, the change in the log count differs from that of the paths only by the paths' own
    uncertainty, the counts' errors, individual chance, and a walk as small as the prior expects.
    """
    record, model = joint.record, joint.count_model
    if model is None or not record.has_rates:
        return None
    counts = np.flatnonzero(model.series == record.best_series)
    has_survival = np.isin(joint.years, record.history.steps)
    spans = [
        (earlier, later)
        for earlier, later in pairwise(counts)
        if has_survival[model.year[earlier] : model.year[later]].all()
    ]
    if not spans:
        return None
    # Each row takes the earlier count from the later. The last row does so for all the spans at once.
    contrasts = np.zeros((len(spans) + 1, len(model.year)))
    for row, (earlier, later) in enumerate(spans):
        contrasts[row, [earlier, later]] = -1, 1
    contrasts[-1] = contrasts.sum(axis=0)
    contrasts = np.unique(contrasts, axis=0)

    of_counts, of_rates = contrasts @ model.log_count, model.path @ contrasts.T
    steps = contrasts @ model.steps_before[model.year]  # [contrast, year]: 1 for each step within it
    of_errors = model.known_covariance + np.diag(_error_variance(record, model.of_counts(counts)) * model.error_weight)
    step_variance = record.design.priors.with_rates.walk_scale**2 + model.known_variance
    variance = of_rates.var(axis=0) + (contrasts @ of_errors * contrasts).sum(axis=1) + steps @ step_variance
    z = np.abs(of_counts - np.median(of_rates, axis=0)) / np.sqrt(variance)

    worst = int(z.argmax())
    if z[worst] < NormalDist().inv_cdf(1 - _FALSE_ALARMS / len(contrasts) / 2):
        return None
    years = joint.years[steps[worst] > 0.5]
    return Clash(
        first_year=int(years[0]),
        last_year=int(years[-1] + 1),
        growth_of_counts=float(np.exp(of_counts[worst] / len(years))),
        growth_of_rates=float(np.exp(np.median(of_rates[:, worst]) / len(years))),
    )


def _error_variance(record: Record, model: CountModel) -> float:
    """Of a count with no standard error, by the counts alone. The joint fit would explain a clash as rough counts."""
    alone = replace(model, path=np.zeros_like(model.path), drift_acts=np.ones_like(model.drift_acts))
    grid = plausible_cells(alone, grid_of(alone, replace(record, has_rates=False), record.design.priors))
    return float(normalised(grid.log_prior + log_likelihoods(alone, grid)) @ grid.error_sd**2)
