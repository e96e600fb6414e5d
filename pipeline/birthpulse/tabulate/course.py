"""The numbers of a whole population through the years, or of some part of it, with what to call them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from birthpulse.estimate.joint.posterior import JointPosterior
from birthpulse.estimate.joint.series import Series
from birthpulse.model.arrays import Array
from birthpulse.model.draws import Draws, Survey
from birthpulse_schemas.outputs import TOTAL


@dataclass(frozen=True, kw_only=True)
class Course:
    name: str
    unit: str
    series: Series | None = None  # None for the whole population, as the fit has it
    survey: Survey | None = None  # how that series sees the population
    years: Array
    observed: Array  # [year]; NaN where nothing was counted
    figures: Array  # [(estimate, lower, upper), year]
    is_after_hunt: bool = False

    def of(self, draws: Draws) -> Array:
        """[draw, year]: this course's numbers in these draws, of the past or of the future."""
        return self.survey.expected(draws) if self.survey else draws.total()

    def is_empty_over(self, steps: int) -> bool:
        """Whether none were found at either end of the last steps, nor between. The fit takes each 0 as a half."""
        counts = self.observed[-1 - steps :]
        return bool(counts[0] == counts[-1] == np.nansum(counts) == 0)


def of_whole(joint: JointPosterior, unit: str) -> Course:
    unseen = np.full(len(joint.years), np.nan)
    figures = joint.figures(joint.draws.total())
    return Course(name=TOTAL, unit=unit, years=joint.years, observed=unseen, figures=figures)


def of_series(joint: JointPosterior, number: int, name: str, unit: str) -> Course:
    series, survey = joint.record.series[number], joint.surveys[number]
    observed = np.full(len(joint.years), np.nan)
    observed[series.years - joint.years[0]] = series.observed
    figures = joint.figures(survey.expected(joint.draws))
    if len(joint.years) == len(joint.record.series) == 1 and observed[0] > 0:
        figures[0] = observed  # a lone count is its own estimate, which the draws would only blur
    return Course(
        name=name, unit=unit, series=series, survey=survey, years=joint.years, observed=observed, figures=figures
    )
