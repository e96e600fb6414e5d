"""The `abundance` and `trend` rows."""

from __future__ import annotations

import numpy as np

from birthpulse.estimate.joint.posterior import JointPosterior
from birthpulse.estimate.joint.trends import Trend
from birthpulse.tabulate.courses import Course
from birthpulse.tabulate.rows import Block, Output, interval_columns, rows, texts


def abundance(joint: JointPosterior, every: list[Course]) -> Block:
    estimate, lower, upper = np.stack([course.figures for course in every], axis=-1)
    return rows(
        "abundance",
        estimate.shape,
        year=joint.years[:, None],
        class_name=texts(course.name for course in every),
        unit=texts(course.unit for course in every),
        observed=np.stack([course.observed for course in every], axis=-1),
        estimate=estimate,
        lower=lower,
        upper=upper,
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
