"""The `track_record` rows, and their summary."""

from __future__ import annotations

import math

import numpy as np

from birthpulse.model.arrays import Array
from birthpulse.project.track_record import Hindcast
from birthpulse.tabulate.rows import Output, Remark, interval_columns, metric_rows, rows


def track_record(hindcasts: list[Hindcast]) -> Output:
    if not any(np.isfinite(own.observed).any() for own in hindcasts):
        yield Remark(
            "no-track-record",
            "There is no track record. That takes a forecast from earlier years, and later counts of the same "
            "units and classes to hold it against.",
        )
        return
    for own in hindcasts:
        yield rows(
            "track_record",
            len(own.years),
            made_in=own.made_in,
            year=own.years,
            **interval_columns(own.figures),
            observed=own.observed,
            is_inside=_is_inside(own),
            last_count=own.last_count,
        )
    observed = np.concatenate([own.observed for own in hindcasts])
    predicted = np.concatenate([own.figures[0] for own in hindcasts])
    unchanged = np.concatenate([own.last_count for own in hindcasts])
    is_counted = np.isfinite(observed)
    scores = {
        "share_inside": np.concatenate(list(map(_is_inside, hindcasts)))[is_counted].mean(),
        "forecast_error": _typical_error(predicted[is_counted], observed[is_counted]),
        "no_change_error": _typical_error(unchanged[is_counted], observed[is_counted]),
    }
    metrics = {name: ((score, math.nan, math.nan), None) for name, score in scores.items()}
    yield metric_rows("summary", dict(metrics), basis="track_record")


def _is_inside(own: Hindcast) -> Array:
    """1 or 0; NaN where there is no count or no band."""
    _, lower, upper = own.figures
    return np.where(np.isnan(own.observed + lower), np.nan, (lower <= own.observed) & (own.observed <= upper))


def _typical_error(predicted: Array, observed: Array) -> float:
    """The mean miss on the log scale, as a proportion. As in the fit, a 0 is taken as half of the least count."""
    least = 0.5 * observed[observed > 0].min(initial=1)
    return float(np.expm1(np.abs(np.log(np.maximum(predicted, least) / np.maximum(observed, least))).mean()))
