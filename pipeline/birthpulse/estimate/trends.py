"""Growth over the periods that a report needs (what happened, not the long-run mean), and the verdict on it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from birthpulse.estimate.fit.posterior import Fit
from birthpulse.model.arrays import LARGEST_LOG, Array, Figures
from birthpulse.model.draws import Draws

GENERATIONS = "3 generations"
_LONG_GAP = 5  # years with no evidence
Verdict = Literal["increasing", "declining", "stable", "uncertain"]
STABLE = 0.95, 1.05
# Of the interval's width. With 1,000 draws, an end moves by about a fiftieth of it from one seed to another.
_BORDER = 0.1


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


def trends(fit: Fit, generation_years: float) -> dict[str, Trend]:
    if not fit.record.shows_growth:
        return {}
    spans = periods(fit.record.years_with_evidence, generation_years)
    return {name: trend_of(fit.draws.between(*span), fit.figures) for name, span in spans.items()}


def periods(with_evidence: Array, generation_years: float) -> dict[str, tuple[int, int]]:
    """The first and last year of those periods that these years span, each ending in the last."""
    last, span = int(with_evidence[-1]), int(with_evidence[-1] - with_evidence[0])
    lengths = {"last step": 1, "5 years": 5, "10 years": 10}
    if math.isfinite(generation_years):
        lengths[GENERATIONS] = three_generations(generation_years)
    lengths["all"] = span
    return {
        name: (_out_of_any_gap(last - steps, with_evidence), last)
        for name, steps in lengths.items()
        if 0 < steps <= span
    }


def headline_period(by_period: dict[str, Trend], has_vanished: bool) -> tuple[str, Trend] | None:
    """The period that the status rests on, and its trend."""
    wanted = ("all",) if has_vanished else ("10 years", "all")
    return next(((period, by_period[period]) for period in wanted if period in by_period), None)


def _out_of_any_gap(year: int, with_evidence: Array) -> int:
    """The number in the middle of a long gap is only a line drawn across it, so a period starts before the gap."""
    before, after = with_evidence[with_evidence <= year][-1], with_evidence[with_evidence >= year][0]
    return int(before) if after - before > _LONG_GAP else year


def trend_of(period: Draws, figures_of: Callable[[Array], Array]) -> Trend:
    """`figures_of` takes draws to an estimate and its ends."""
    first, last, logs = int(period.years[0]), int(period.years[-1]), np.log(period.total())
    log_change, time = logs[:, -1] - logs[:, 0], np.arange(first, last + 1) - (first + last) / 2
    figures = np.minimum(figures_of(log_change), LARGEST_LOG)
    return Trend(
        first_year=first,
        last_year=last,
        log_change=log_change,
        growth=tuple(np.exp(figures / (last - first))),
        change=tuple(np.expm1(figures)),
        end_steps=(float(np.median(logs[:, 1] - logs[:, 0])), float(np.median(logs[:, -1] - logs[:, -2]))),
        slope=tuple(np.exp(figures_of(logs @ time / (time @ time)))),
    )


def verdict(growth: Figures) -> Verdict:
    _, lower, upper = growth
    if lower > 1 or upper < 1:
        return "increasing" if lower > 1 else "declining"
    return "stable" if STABLE[0] <= lower and upper <= STABLE[1] else "uncertain"


def nearly(growth: Figures) -> Verdict | None:
    """The verdict that a slightly narrower or wider interval would give, where that is another."""
    estimate, lower, upper = growth
    margin = _BORDER * (upper - lower)
    others = (verdict((estimate, lower + shift, upper - shift)) for shift in (margin, -margin))
    return next((other for other in others if other != verdict(growth)), None)


def other_stories(headline: Trend, by_period: dict[str, Trend]) -> dict[str, Trend]:
    """The periods that the verdict does not speak for, from the shortest. No two start in one year."""
    starts, stories = {headline.first_year}, {}
    for period, differs in (("last step", _stands_apart), ("5 years", _goes_another_way), ("all", _stands_apart)):
        trend = by_period.get(period)
        if trend and trend.first_year not in starts and differs(trend, headline):
            stories[period] = trend
            starts.add(trend.first_year)
    return stories


def _goes_another_way(trend: Trend, headline: Trend) -> bool:
    """Whether it has a direction, which is not the verdict's."""
    return verdict(trend.growth) in ("increasing", "declining") and verdict(trend.growth) != verdict(headline.growth)


def _stands_apart(trend: Trend, headline: Trend) -> bool:
    """Whether it goes another way by enough to matter, or probably goes at a very different pace."""
    if _goes_another_way(trend, headline) and abs(trend.growth[0] - headline.growth[0]) > 0.01:
        return True
    return abs(math.log(trend.growth[0] / headline.growth[0])) > 0.15 and abs(trend.chance_of_decline - 0.5) > 0.4
