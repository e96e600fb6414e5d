"""The `predictions` rows."""

from __future__ import annotations

from birthpulse.estimate.joint.posterior import JointPosterior
from birthpulse.model.arrays import Array, ratio
from birthpulse.project.outlook import Forecast
from birthpulse.tabulate.courses import Course, best_counted
from birthpulse.tabulate.rows import Block, Output, interval_columns, rows
from birthpulse_schemas.outputs import TOTAL


def predictions(joint: JointPosterior, forecast: Forecast, every: list[Course]) -> Output:
    """The next counts of the best series, or with no counts the next years' growth; and then the true size."""
    years = forecast.draws.years[1:]

    def block(metric: str, name: str, values: Array) -> Block:
        figures = interval_columns(joint.figures(values))
        return rows("predictions", len(years), metric=metric, year=years, class_name=name, **figures)

    if forecast.counts is not None and (best := best_counted(every)):
        yield block("count", best.name, forecast.counts[:, 1:])
    else:
        totals = forecast.draws.total()
        yield block("growth", TOTAL, ratio(totals[:, 1:], totals[:, :-1], 0.0))
    yield block("size", every[0].name, every[0].of(forecast.draws)[:, 1:])
