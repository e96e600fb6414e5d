"""The chance that the number meets the study's objective: now, and at the end of the forecast."""

from __future__ import annotations

import math

import numpy as np

from birthpulse.common.printing import roughly
from birthpulse.estimate.futures import FORECAST, Futures
from birthpulse.estimate.joint.fit import AHEAD
from birthpulse.estimate.population import Estimates
from birthpulse.project.stochastic import Simulation
from birthpulse.study.load import Study
from birthpulse.tabulate.abundance import Course, runs_on
from birthpulse.tabulate.rows import Output, Remark, rows
from birthpulse_schemas.outputs import INDEX, NUMBERS, RELATIVE

_FAR = 10  # times


def objective(
    found: Estimates, courses: list[Course], study: Study, futures: Futures | None = None, run: Simulation | None = None
) -> Output:
    """`run` is the baseline's futures."""
    given = study.settings.report.objective_of(found.tallies.population)
    if given is None:
        return
    if found.joint is None or courses[0].unit.startswith(RELATIVE):
        message = "The objective is left out, since the number is not known. That takes a dated count above 0."
        yield Remark("report-setting-unused", message)
        return
    course, year = courses[0], int(found.joint.years[-1])
    numbers = {year: np.exp(course.log_draws[:, -1 - AHEAD]) * (not course.is_empty_over(0))}
    step = min(FORECAST, study.settings.projection.steps)
    if futures and run and step and futures.years[0] == year == futures.years[1] - 1 and course.unit in NUMBERS:
        numbers[year + step] = run.kept[step][:, 0]
    elif runs_on(found, course, bool(study.settings.density)):
        numbers[year + AHEAD] = np.exp(course.log_draws[:, -1])
    lowest, highest = given
    is_known = math.isfinite(course.figures[1, -1 - AHEAD])
    past = course.figures[0, :-AHEAD]
    if course.unit == INDEX and not past.min() / _FAR < (lowest or highest) < past.max() * _FAR:
        message = f"The objective is far from every value of the index, the last of which is {roughly(past[-1])}."
        yield Remark("read-as", f"{message} Check that it is on the same scale.", "warning")
    for when, drawn in numbers.items():
        draws = np.round(drawn) if course.unit in NUMBERS else drawn
        below, above = ((draws < lowest).mean(), (draws > highest).mean()) if is_known else (math.nan, math.nan)
        chances = {"chance_below": below, "chance_inside": max(1 - below - above, 0), "chance_above": above}
        yield rows("objective", 1, year=when, objective_lower=lowest, objective_upper=highest, **chances)
