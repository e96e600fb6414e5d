"""A herd's own tables: its `composition`, its `harvest`, what the forecast holds for both, and its fitted rates."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from birthpulse.estimate.herd.posterior import HerdPosterior
from birthpulse.model.arrays import Array, ratio
from birthpulse.model.draws import Draws
from birthpulse.project.outlook import Forecast
from birthpulse.tabulate.rows import Block, Output, interval_columns, rows, texts
from birthpulse_schemas.outputs import BEFORE_HUNT, TOTAL


def herd_rows(herd: HerdPosterior, forecast: Forecast | None) -> Output:
    record = herd.record
    for is_before_hunt in (False, True):
        if not is_before_hunt or any(own.is_before_hunt for own in record.classifications):
            yield from _ratio_rows(herd, is_before_hunt)
    if record.is_hunted:
        yield from _harvest_rows(herd)
    if record.is_hunted and record.anchor is not None:
        for name, classes in _hunted_groups(herd).items():
            shares = herd.killed @ classes / herd.draws.before_hunt.total(classes)
            yield _yearly("composition", herd, herd.years, shares, metric=f"harvest_rate_{name}")
    if forecast:
        yield from _forecast_rows(herd, forecast.draws.between(herd.years[-1] + 1, forecast.draws.years[-1]))
    if record.shows_growth:
        yield from _rate_rows(herd)


def _yearly(table: str, herd: HerdPosterior, years: Array, draws: Array, **columns: object) -> Block:
    return rows(table, len(years), year=years, **interval_columns(herd.figures(draws)), **columns)


def _ratios(herd: HerdPosterior) -> Iterator[tuple[str, Array, Array]]:
    """Each one's name, and the classes above and below the line."""
    groups = herd.record.classes.groups
    for name in ("males", "young") if herd.record.classes.has_males else ():
        if name in groups:
            yield f"{name}_per_100_females", groups[name], groups["females"]


def _ratio_rows(herd: HerdPosterior, is_before_hunt: bool) -> Output:
    """Where several surveys of a year give a ratio, the one with the most females is shown beside the fit."""
    draws = herd.draws.before_hunt if is_before_hunt else herd.draws
    for metric, top, females in _ratios(herd):
        observed, most = np.full(len(herd.years), np.nan), np.zeros(len(herd.years))
        for survey in (own for own in herd.record.classifications if own.is_before_hunt == is_before_hunt):
            above, below = survey.number_in(top)[1:], survey.number_in(females)[1:]
            is_best = (below > most) & ~np.isnan(above)
            observed[is_best], most[is_best] = 100 * above[is_best] / below[is_best], below[is_best]
        name = metric + BEFORE_HUNT if is_before_hunt else metric
        fitted = 100 * draws.total(top) / draws.total(females)
        yield _yearly("composition", herd, herd.years, fitted, metric=name, observed=observed)


def _hunted_groups(herd: HerdPosterior) -> dict[str, Array]:
    return herd.record.classes.groups | {TOTAL: np.ones(herd.record.classes.size, dtype=bool)}


def _harvest_rows(herd: HerdPosterior) -> Output:
    harvest = herd.record.harvest
    for name, classes in _hunted_groups(herd).items():
        yield _yearly(
            "harvest",
            herd,
            herd.years,
            herd.reported @ classes,
            class_name=name,
            observed=harvest.reported_in(classes)[1:],
        )


def _forecast_rows(herd: HerdPosterior, future: Draws) -> Output:
    for metric, top, females in _ratios(herd):
        yield _yearly(
            "herd_forecast",
            herd,
            future.years,
            100 * ratio(future.total(top), future.total(females), 0.0),
            metric=metric,
        )
    if future.killed is not None and herd.record.anchor is not None:
        for name, classes in _hunted_groups(herd).items():
            reported = future.killed @ classes / herd.killed_per_reported(classes)
            yield _yearly("herd_forecast", herd, future.years, reported, metric=f"harvest_{name}")


def _rate_rows(herd: HerdPosterior) -> Output:
    record, cycle = herd.record, herd.record.classes.cycle
    if not record.classes.is_single:
        means = herd.rates.mean_rates
        for rate, values, has_it in (("survival", means.survival, ...), ("fecundity", means.fecundity, record.breeds)):
            yield rows(
                "herd_rates",
                len(names := texts(cycle.names)[has_it]),
                class_name=names,
                metric=rate,
                **interval_columns(herd.figures(values[:, has_it])),
                is_measured=record.is_measured(rate == "survival")[has_it],
            )
    yield rows("herd_rates", 1, class_name=TOTAL, metric="growth", **interval_columns(herd.figures(herd.mean_growth)))
