"""Whether the last ten years clearly differ from those before. If they do, the futures follow them."""

from __future__ import annotations

import numpy as np

from birthpulse.estimate.design import Stream
from birthpulse.estimate.joint.fit import fit, fit_rates
from birthpulse.estimate.joint.posterior import RECENT, JointPosterior, log_growth_at_mean
from birthpulse.estimate.joint.record import Record
from birthpulse.model.arrays import Array

_CLEAR = 0.975  # the chance that long-run growth differs, one way or the other
_FEWEST_YEARS = 3


def recent_fit(whole: JointPosterior) -> JointPosterior | None:
    """The fit of the last ten years alone, if their long-run growth is clearly another."""
    record, design = whole.record, whole.record.design
    turn, steps = whole.years[-1] - RECENT, record.history.steps
    if turn - whole.years[0] < _FEWEST_YEARS or whole.has_vanished:
        return None
    before, since = record.in_period(-np.inf, turn), record.in_period(turn, np.inf)
    if not (_has_years_of_its_own(before, steps[steps < turn]) and _has_years_of_its_own(since, steps[steps >= turn])):
        return None
    earlier, later = _long_run_growth(before, Stream.EARLIER_YEARS), _long_run_growth(since, Stream.RECENT_YEARS)
    paired = min(len(earlier), len(later))
    chance_of_rise = (later[:paired] > earlier[:paired]).mean()
    if max(chance_of_rise, 1 - chance_of_rise) <= _CLEAR:
        return None
    return fit(since, design.priors, design.rng(Stream.RECENT_YEARS))


def _long_run_growth(period: Record, stream: Stream) -> Array:
    """With no counts there is no drift, so the paths need not be drawn."""
    priors, rng = period.design.priors, period.design.rng(stream)
    if period.series:
        return fit(period, priors, rng).long_run_growth
    _, rates = fit_rates(period, priors, rng)
    return log_growth_at_mean(rates, period)


def _has_years_of_its_own(period: Record, steps: Array) -> bool:
    has_counts = any(len(series.years) >= _FEWEST_YEARS for series in period.series)
    return has_counts or (period.has_rates and len(steps) >= _FEWEST_YEARS)
