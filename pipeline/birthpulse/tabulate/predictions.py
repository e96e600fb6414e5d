"""The `predictions` rows, and what to beware of in them."""

from __future__ import annotations

import numpy as np

from birthpulse.common.printing import yearly_change
from birthpulse.estimate.estimates import Estimates
from birthpulse.estimate.joint.posterior import JointPosterior
from birthpulse.estimate.joint.trends import Trend
from birthpulse.model.arrays import Array, ratio
from birthpulse.project.outlook import Forecast
from birthpulse.tabulate.course import Course
from birthpulse.tabulate.courses import best_counted
from birthpulse.tabulate.rows import Block, Output, Remark, interval_columns, rows
from birthpulse_schemas.outputs import TOTAL

_WELL_OUTSIDE = 0.03  # in growth a year


def predictions(joint: JointPosterior, forecast: Forecast, every: list[Course]) -> Output:
    """The next counts of the best series, or with no counts the next years' growth; and then the true size."""
    years = forecast.draws.years[1:]
    if forecast.counts is not None and (best := best_counted(every)):
        yield prediction_rows("count", best.name, years, joint.figures(forecast.counts[:, 1:]))
    else:
        totals = forecast.draws.total()
        yield prediction_rows("growth", TOTAL, years, joint.figures(ratio(totals[:, 1:], totals[:, :-1], 0.0)))
    sizes = joint.figures(every[0].of(forecast.draws)[:, 1:])
    if every[0].is_empty_over(0):
        sizes[1:] = np.nan  # whether any come back is a matter of arrivals, which the model does not have
    yield prediction_rows("size", every[0].name, years, sizes)


def prediction_rows(metric: str, name: str, years: Array, figures: Array) -> Block:
    return rows("predictions", len(years), metric=metric, year=years, class_name=name, **interval_columns(figures))


def forecast_warnings(found: Estimates, forecast: Forecast, has_density: bool) -> Output:
    if has_density and not forecast.has_density:
        needs = "That needs a matrix with yearly steps, and complete counts."
        yield Remark("no-futures", f"The forecast leaves out density dependence. {needs}")
    elif found.headline and not (has_density or found.fading_fit or found.herd or found.has_actions):
        yield from _against_status(found.headline[1], forecast)


def _against_status(trend: Trend, forecast: Forecast) -> Output:
    """A trend that fades lies between the status's and none. One well outside both must come from the rates."""
    totals = np.median(forecast.draws.total(), axis=0)
    if totals[0] == 0:
        return
    growth = (totals[-1] / totals[0]) ** (1 / (len(totals) - 1))
    _, lower, upper = trend.growth
    if growth < min(lower, 1) - _WELL_OUTSIDE or growth > max(upper, 1) + _WELL_OUTSIDE:
        yield Remark(
            "forecast-differs",
            f"The forecast is {yearly_change(growth, digits=0)}, although the years from {trend.first_year} to "
            f"{trend.last_year} show {yearly_change(trend.growth[0], digits=0)}. The forecast and any risk go on at "
            "the mean of the measured rates. If those come from a few unusual years, do not quote either: "
            "add rates from other years, or leave those out.",
        )
