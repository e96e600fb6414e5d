"""What the joint fit's numbers are of, and what to call them: the whole population, and each series of counts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from birthpulse.estimate.ages import name_span
from birthpulse.estimate.joint.posterior import JointPosterior
from birthpulse.estimate.joint.record import Record
from birthpulse.estimate.joint.series import Series
from birthpulse.model.arrays import Array
from birthpulse.model.draws import Draws, Survey
from birthpulse_schemas.outputs import COUNTED, INDEX, RELATIVE, TOTAL


@dataclass(frozen=True, kw_only=True)
class Course:
    """The numbers of the whole population, or of what one series counts."""

    name: str
    unit: str
    series: Series | None = None  # None for the whole population, as the fit has it
    survey: Survey | None = None  # how that series sees the population
    years: Array
    observed: Array  # [year]; NaN where nothing was counted
    figures: Array  # [(estimate, lower, upper), year]

    def of(self, draws: Draws) -> Array:
        """[draw, year]: this course's numbers in these draws, of the past or of the future."""
        return self.survey.expected(draws) if self.survey else draws.total()

    def is_empty_over(self, steps: int) -> bool:
        """Whether none were found at either end of the last steps, nor between. The fit takes each 0 as a half."""
        counts = self.observed[-1 - steps :]
        return bool(counts[0] == counts[-1] == np.nansum(counts) == 0)


def courses(joint: JointPosterior, noun: str) -> list[Course]:
    """The whole population first, if it is known; then each series of counts, best first."""
    record = joint.record
    found: list[Course] = []
    for number in record.best_first:
        series, survey, name = record.series[number], joint.surveys[number], _name(record, number)
        is_female = series.is_sexed or series.spans is not None or record.evidence is not None
        unit = INDEX if not series.is_complete else noun if is_female else COUNTED
        if name in (own.name for own in found):
            name = f"{name} ({'count' if series.is_complete else 'index'} {len(found) + 1})"
        observed = np.full(len(joint.years), np.nan)
        observed[series.years - joint.years[0]] = series.observed
        figures = joint.figures(survey.expected(joint.draws))
        found.append(
            Course(
                name=name,
                unit=unit,
                series=series,
                survey=survey,
                years=joint.years,
                observed=observed,
                figures=figures,
            )
        )
    if not found:
        return [_whole(joint, f"{RELATIVE} {joint.years[0]}")]
    if record.anchor is not None and record.evidence and TOTAL not in (own.name for own in found):
        return [_whole(joint, noun), *found]
    return found


def best_counted(every: list[Course]) -> Course | None:
    return next((course for course in every if course.survey), None)


def _whole(joint: JointPosterior, unit: str) -> Course:
    unseen = np.full(len(joint.years), np.nan)
    figures = joint.figures(joint.draws.total())
    return Course(name=TOTAL, unit=unit, years=joint.years, observed=unseen, figures=figures)


def _name(record: Record, number: int) -> str:
    spans, stages, youngest = record.series[number].spans, record.design.stages, float(record.design.timing == "pre")
    if spans is None or (record.evidence and record.counted[:, number].all()):
        return TOTAL
    if not stages.names:
        first, last = spans[0][0], spans[-1][1]
        is_all = first <= youngest < last and not record.evidence
        return TOTAL if is_all else f"age {name_span(first, last, stages, youngest)[0]}"
    present = {name: span for name, span in stages.spans.items() if span[1] >= youngest}
    counted = [
        name
        for name, (begins, ends) in present.items()
        if any(first <= ends and begins <= last for first, last in spans)
    ]
    return TOTAL if len(counted) == len(present) else " + ".join(counted)
