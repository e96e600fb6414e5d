"""The forecast's rows: `predictions`, the chance of meeting the `objective`, and the `track_record`."""

from __future__ import annotations

import math

import numpy as np

from birthpulse.common.printing import roughly, yearly_change
from birthpulse.estimate.estimates import Estimates
from birthpulse.estimate.fit.posterior import Fit
from birthpulse.estimate.trends import Trend
from birthpulse.model.arrays import Array, ratio
from birthpulse.model.draws import Draws
from birthpulse.project.outlook import Forecast
from birthpulse.project.track_record import Hindcast, scores
from birthpulse.tabulate.rows import Block, Noted, Output, Remark, interval_columns, metric_rows, rows
from birthpulse.tabulate.trajectories import Trajectory, best_counted
from birthpulse_schemas.outputs import INDEX, NUMBERS, TOTAL

_FAR = 10  # times


def predictions(fit: Fit, forecast: Forecast, every: list[Trajectory]) -> Output:
    """The next counts of the best series, or with no counts the next years' growth; and then the true size."""
    years = forecast.draws.years[1:]
    if forecast.counts is not None and (best := best_counted(every)):
        yield prediction_rows("count", best.name, years, fit.figures(forecast.counts[:, 1:]))
    else:
        totals = forecast.draws.total()
        yield prediction_rows("growth", TOTAL, years, fit.figures(ratio(totals[:, 1:], totals[:, :-1], 0.0)))
    sizes = fit.figures(every[0].of(forecast.draws)[:, 1:])
    if every[0].is_empty_over(0):
        sizes[1:] = np.nan  # whether any come back is a matter of arrivals, which the model does not have
    yield prediction_rows("size", every[0].name, years, sizes)


def prediction_rows(metric: str, name: str, years: Array, figures: Array) -> Block:
    return rows("predictions", len(years), metric=metric, year=years, class_name=name, **interval_columns(figures))


def forecast_warnings(estimates: Estimates, forecast: Forecast, has_density: bool) -> Output:
    if has_density and not forecast.has_density:
        needs = "That needs a matrix with yearly steps, and complete counts."
        yield Remark("no-futures", f"The forecast leaves out density dependence. {needs}")
    elif estimates.headline and not (
        has_density or estimates.fading_fit or estimates.herd_fit or estimates.has_actions
    ):
        yield from _against_status(estimates.headline[1], forecast)


def _against_status(trend: Trend, forecast: Forecast) -> Output:
    """A forecast that is well outside what the trend gives must come from the rates."""
    if (growth := forecast.growth_outside(trend)) is not None:
        yield Remark(
            "forecast-differs",
            f"The forecast is {yearly_change(growth, digits=0)}, although the years from {trend.first_year} to "
            f"{trend.last_year} show {yearly_change(trend.growth[0], digits=0)}. The forecast and any risk go on at "
            "the mean of the measured rates.",
            remedy="If those come from a few unusual years, do not quote either: "
            "add rates from other years, or leave those out.",
        )


def objective(
    aim: tuple[float, float], fit: Fit | None, forecast: Forecast | None, trajectories: list[Trajectory]
) -> Output:
    """`aim` is the lowest and the highest number."""
    if fit is None or not fit.surveys:
        message = "The objective is left out, since the number is not known. That takes a dated count above 0."
        yield Remark("report-setting-unused", message)
        return
    trajectory = trajectories[0]
    future = forecast.draws.between(forecast.draws.years[1], forecast.draws.years[-1]) if forecast else None
    is_whole = trajectory.unit in NUMBERS and fit.record.counts_individuals
    yield from chances_of_meeting(aim, trajectory, fit.draws.latest, future, is_whole)


def chances_of_meeting(
    aim: tuple[float, float], trajectory: Trajectory, now: Draws, future: Draws | None, is_whole: bool
) -> Output:
    """`is_whole` says that the numbers are of whole individuals."""
    lowest, highest = aim
    # The fit takes a count of 0 as half an individual, but none meet no objective.
    numbers = {now.years[0]: np.zeros(1) if trajectory.is_empty_over(0) else trajectory.of(now)}
    if future and not trajectory.is_empty_over(0):
        numbers |= {year: trajectory.of(future.between(year, year)) for year in future.years}
    is_known = math.isfinite(trajectory.figures[1, -1])
    past = trajectory.figures[0]
    if trajectory.unit == INDEX and not past.min() / _FAR < (lowest or highest) < past.max() * _FAR:
        message = f"The objective is far from every value of the index, the last of which is {roughly(past[-1])}."
        yield Remark("read-as", message, "warning", remedy="Check that it is on the same scale.")
    for when, drawn in numbers.items():
        draws = np.round(drawn) if is_whole else drawn
        below, above = ((draws < lowest).mean(), (draws > highest).mean()) if is_known else (math.nan, math.nan)
        chances = {"chance_below": below, "chance_inside": max(1 - below - above, 0), "chance_above": above}
        yield rows("objective", 1, year=when, objective_lower=lowest, objective_upper=highest, **chances)


def track_record(hindcasts: list[Hindcast]) -> Output:
    if not any(np.isfinite(hindcast.observed).any() for hindcast in hindcasts):
        yield Remark(
            "no-track-record",
            "There is no track record. That takes a forecast from earlier years, and later counts of the same "
            "units and classes to hold it against.",
        )
        return
    for hindcast in hindcasts:
        yield rows(
            "track_record",
            len(hindcast.years),
            made_in=hindcast.made_in,
            year=hindcast.years,
            **interval_columns(hindcast.figures),
            observed=hindcast.observed,
            is_inside=hindcast.is_inside,
            last_count=hindcast.last_count,
        )
    metrics: Noted = {name: ((score, math.nan, math.nan), None) for name, score in scores(hindcasts).items()}
    yield metric_rows("summary", metrics, basis="track_record")
