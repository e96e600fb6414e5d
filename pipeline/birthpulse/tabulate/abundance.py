"""The `abundance`, `trend` and `counts` rows, and what the projection starts from."""

from __future__ import annotations

import numpy as np

from birthpulse.common.findings import listed
from birthpulse.estimate.counts import Counts, Start
from birthpulse.estimate.each_site import Sites
from birthpulse.estimate.trends import Trend
from birthpulse.tabulate.rows import Block, Output, Remark, interval_columns, rows, texts
from birthpulse.tabulate.trajectories import Trajectory


def abundance(every: list[Trajectory], sites: Sites | None) -> Block:
    estimate, lower, upper = np.stack([trajectory.figures for trajectory in every], axis=-1)
    years, (share_counted, filled_in) = every[0].years, np.full((2, *estimate.shape), np.nan)
    if sites:
        place = next(place for place, trajectory in enumerate(every) if trajectory.series is sites.series)
        _, ours, theirs = np.intersect1d(years, sites.fitted.table.years, return_indices=True)
        share_counted[:, place] = 0
        share_counted[ours, place], filled_in[ours, place] = sites.share_counted[theirs], sites.imputed[theirs]
    return rows(
        "abundance",
        estimate.shape,
        year=years[:, None],
        class_name=texts(trajectory.name for trajectory in every),
        unit=texts(trajectory.unit for trajectory in every),
        observed=np.stack([trajectory.observed for trajectory in every], axis=-1),
        estimate=estimate,
        lower=lower,
        upper=upper,
        share_counted=share_counted,
        filled_in=filled_in,
    )


def trend_rows(trends: dict[str, Trend], leading: Trajectory) -> Output:
    for period, trend in trends.items():
        if not leading.is_empty_over(trend.steps):
            yield rows(
                "trend",
                1,
                period=period,
                first_year=trend.first_year,
                last_year=trend.last_year,
                **interval_columns(trend.growth),
                **interval_columns(trend.change, "change"),
                chance_of_decline=trend.chance_of_decline,
                **interval_columns(trend.slope, "slope"),
            )


def counts(seen: Counts) -> Block:
    labels = {"class_name": texts(seen.names), "stage": texts(seen.stages)}
    return rows(
        "counts", seen.numbers.shape, year=seen.years[:, None], **labels, count=seen.numbers, count_se=seen.errors
    )


def start_chosen(start: Start, seen: Counts, is_corrected: bool, noun: str) -> Output:
    if start.misfit:
        message = f"The counts of {start.misfit} fit no class of the matrix, so they cannot start the projection."
        yield Remark("start-chosen", message, "warning")
        return
    if start.uncounted:
        effect, remedy = "so the projection and the screening start with none.", "If there are some, set `start`."
        if seen.sampling == "years":
            effect = "so their starting number is inferred from the stable distribution."
            remedy = "If it is known, set `start`."
        yield Remark(
            "start-chosen", f"The counts never include {listed(start.uncounted)}, {effect}", "warning", remedy=remedy
        )
    if start.year < seen.years[-1]:
        message = f"The projection starts from {start.year}, the latest year in which every class was counted."
        yield Remark("start-chosen", message, "warning")
    if seen.sampling == "marked":
        who = f"the marked {noun} seen in {start.year}" + (", corrected for detection" if is_corrected else "")
        yield Remark(
            "start-chosen", f"The projection starts from {who}.", remedy="If they are only a sample, set `start`."
        )
