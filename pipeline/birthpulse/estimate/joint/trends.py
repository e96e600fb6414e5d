"""Growth over the periods that a report needs: what happened, not the long-run mean."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from birthpulse.estimate.joint.posterior import JointPosterior
from birthpulse.model.arrays import Array, Figures

GENERATIONS = "3 generations"
_LONG_GAP = 5  # years with no evidence


@dataclass(frozen=True, kw_only=True)
class Trend:
    first_year: int
    last_year: int
    log_change: Array  # draws
    growth: Figures  # a year, from the first year to the last
    change: Figures  # over the period, as a proportion of the start
    slope: Figures  # growth a year along the least-squares line through the log of every year's number
    end_steps: tuple[float, float]  # the change in log size over the first year, and over the last

    @property
    def steps(self) -> int:
        return self.last_year - self.first_year

    @property
    def chance_of_decline(self) -> float:
        return math.nan if math.isnan(self.growth[1]) else float((self.log_change < 0).mean())

    @property
    def rests_on_one_year(self) -> bool:
        """Whether the slope is under a third of the growth between the ends; or the change is, without one end year.

        One odd end in eleven level years leaves a slope of 0.45 of the growth, so the slope alone would miss it.
        """
        if self.growth[0] == 1:
            return False
        whole = math.log(self.growth[0])
        shares = [math.log(self.slope[0]) / whole]
        if self.steps >= 4:
            shares += [1 - step / (whole * self.steps) for step in self.end_steps]
        return min(shares) < 1 / 3


def three_generations(generation_years: float) -> int:
    """The years that the Red List looks back over."""
    return max(10, round(3 * generation_years))


def trends(joint: JointPosterior, generation_years: float) -> dict[str, Trend]:
    """Those periods that the data span, each ending in the last year."""
    if not (joint.record.has_rates or joint.record.sees_change):
        return {}
    last, span = int(joint.years[-1]), len(joint.years) - 1
    periods = {"last step": 1, "5 years": 5, "10 years": 10}
    if math.isfinite(generation_years):
        periods[GENERATIONS] = three_generations(generation_years)
    periods["all"] = span
    return {
        name: _trend(joint, _out_of_any_gap(last - steps, joint.record.years_with_evidence), last)
        for name, steps in periods.items()
        if 0 < steps <= span
    }


def _out_of_any_gap(year: int, with_evidence: Array) -> int:
    """The number in the middle of a long gap is only a line drawn across it, so a period starts before the gap."""
    before, after = with_evidence[with_evidence <= year][-1], with_evidence[with_evidence >= year][0]
    return int(before) if after - before > _LONG_GAP else year


def _trend(joint: JointPosterior, first: int, last: int) -> Trend:
    logs = np.log(joint.draws.between(first, last).total())
    log_change, time = logs[:, -1] - logs[:, 0], np.arange(first, last + 1) - (first + last) / 2
    figures = np.minimum(joint.figures(log_change), 700)  # past that, a float overflows
    return Trend(
        first_year=first,
        last_year=last,
        log_change=log_change,
        growth=tuple(np.exp(figures / (last - first))),
        change=tuple(np.expm1(figures)),
        end_steps=(float(np.median(logs[:, 1] - logs[:, 0])), float(np.median(logs[:, -1] - logs[:, -2]))),
        slope=tuple(np.exp(joint.figures(logs @ time / (time @ time)))),
    )
