"""The chance that the number meets the study's objective: now, and in each year of the forecast."""

from __future__ import annotations

import math

import numpy as np

from birthpulse.common.printing import roughly
from birthpulse.estimate.joint.posterior import JointPosterior
from birthpulse.model.draws import Draws
from birthpulse.project.outlook import Forecast
from birthpulse.tabulate.course import Course
from birthpulse.tabulate.rows import Output, Remark, rows
from birthpulse_schemas.outputs import INDEX, NUMBERS

_FAR = 10  # times


def objective(
    aim: tuple[float, float], joint: JointPosterior | None, forecast: Forecast | None, courses: list[Course]
) -> Output:
    """`aim` is the lowest and the highest number."""
    if joint is None or not joint.surveys:
        message = "The objective is left out, since the number is not known. That takes a dated count above 0."
        yield Remark("report-setting-unused", message)
        return
    course = courses[0]
    future = forecast.draws.between(forecast.draws.years[1], forecast.draws.years[-1]) if forecast else None
    is_whole = course.unit in NUMBERS and joint.record.counts_individuals
    yield from chances_of_meeting(aim, course, joint.draws.latest, future, is_whole)


def chances_of_meeting(
    aim: tuple[float, float], course: Course, now: Draws, future: Draws | None, is_whole: bool
) -> Output:
    """`is_whole` says that the numbers are of whole individuals."""
    lowest, highest = aim
    # The fit takes a count of 0 as half an individual, but none meet no objective.
    numbers = {now.years[0]: np.zeros(1) if course.is_empty_over(0) else course.of(now)}
    if future and not course.is_empty_over(0):
        numbers |= {year: course.of(future.between(year, year)) for year in future.years}
    is_known = math.isfinite(course.figures[1, -1])
    past = course.figures[0]
    if course.unit == INDEX and not past.min() / _FAR < (lowest or highest) < past.max() * _FAR:
        message = f"The objective is far from every value of the index, the last of which is {roughly(past[-1])}."
        yield Remark("read-as", f"{message} Check that it is on the same scale.", "warning")
    for when, drawn in numbers.items():
        draws = np.round(drawn) if is_whole else drawn
        below, above = ((draws < lowest).mean(), (draws > highest).mean()) if is_known else (math.nan, math.nan)
        chances = {"chance_below": below, "chance_inside": max(1 - below - above, 0), "chance_above": above}
        yield rows("objective", 1, year=when, objective_lower=lowest, objective_upper=highest, **chances)
