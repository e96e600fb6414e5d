"""The `abundance` and `trend` rows."""

from __future__ import annotations

import numpy as np

from birthpulse.estimate.each_site import Sites
from birthpulse.estimate.joint.trends import Trend
from birthpulse.tabulate.course import Course
from birthpulse.tabulate.rows import Block, Output, interval_columns, rows, texts


def abundance(every: list[Course], sites: Sites | None) -> Block:
    estimate, lower, upper = np.stack([course.figures for course in every], axis=-1)
    years, (share_counted, filled_in) = every[0].years, np.full((2, *estimate.shape), np.nan)
    if sites:
        place = next(place for place, course in enumerate(every) if course.series is sites.series)
        _, ours, theirs = np.intersect1d(years, sites.fitted.table.years, return_indices=True)
        share_counted[:, place] = 0
        share_counted[ours, place], filled_in[ours, place] = sites.share_counted[theirs], sites.imputed[theirs]
    return rows(
        "abundance",
        estimate.shape,
        year=years[:, None],
        class_name=texts(course.name for course in every),
        unit=texts(course.unit for course in every),
        observed=np.stack([course.observed for course in every], axis=-1),
        estimate=estimate,
        lower=lower,
        upper=upper,
        share_counted=share_counted,
        filled_in=filled_in,
    )


def trend_rows(trends: dict[str, Trend], leading: Course) -> Output:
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
