"""A last net: growth that comes from rates is held against the plain number of the individuals behind them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from birthpulse.estimate.counts import Counts
from birthpulse.estimate.estimates import Estimates
from birthpulse.estimate.fit.posterior import Fit
from birthpulse.estimate.trends import STABLE, Trend, Verdict, verdict
from birthpulse.model.arrays import Array, ratio

_NOTABLE = math.log(1.25)  # between the change in the head count and that which the rates give, over the period
_CONTRARY = math.log(1.1)  # a change in the head count that goes against the verdict
_GROSS = math.log(1.5)  # between lambda and the head count's growth in a year
_CHANCE = 2.5  # standard deviations of the head count's own change


@dataclass(frozen=True, kw_only=True)
class HeadCount:
    """Each step sets one year's number beside the next year's, in the same plots."""

    is_a_list: bool  # of whole lives, as against marked individuals that were seen
    years: Array
    before: Array
    after: Array
    share_missed: float = 0.0

    @property
    def log_change(self) -> float:
        """If the last are lost, they count as half a one."""
        return float(np.log(np.maximum(self.after, 0.5) / self.before).sum())

    @property
    def log_change_sd(self) -> float:
        """From being missed by chance. The errors of the years in between cancel."""
        return float(np.sqrt(self.share_missed * (1 / self.before[0] + 1 / max(self.after[-1], 0.5))))

    def between(self, first_year: int, last_year: int) -> HeadCount | None:
        kept = (first_year <= self.years) & (self.years < last_year)
        return _of_steps(self.is_a_list, self.years[kept], self.before[kept], self.after[kept], self.share_missed)


def _of_steps(is_a_list: bool, years: Array, before: Array, after: Array, share_missed: float) -> HeadCount | None:
    if not (is_known := (before > 0) & ~np.isnan(after)).any():
        return None
    return HeadCount(
        is_a_list=is_a_list,
        years=years[is_known].astype(int),
        before=before[is_known],
        after=after[is_known],
        share_missed=share_missed,
    )


def _head_count(estimates: Estimates) -> HeadCount | None:
    """None where no individuals are followed, or the study says that they are only a sample."""
    if estimates.counts and estimates.counts.sampling == "individuals":
        return _of_list(estimates.counts)
    rows = estimates.tallies.by_class("growth").yearly
    is_marked = rows["sampling"] == "marked"
    if estimates.are_marked_a_sample or not is_marked.any():
        return None
    years, before, after = (rows[name][is_marked] for name in ("year", "trials", "events"))
    if (fitted := estimates.best_recapture[1]) is None:
        return _of_steps(False, years, before, after, 0.0)
    before, after = ratio(before, fitted.effort(years)), ratio(after, fitted.effort(years + 1))
    return _of_steps(False, years, before, after, 1 - fitted.mean_detection.value[0])


def _of_list(counts: Counts) -> HeadCount | None:
    totals, is_step = counts.numbers.sum(axis=1), np.diff(counts.years) == 1
    return _of_steps(True, counts.years[:-1][is_step], totals[:-1][is_step], totals[1:][is_step], 0.0)


@dataclass(frozen=True, kw_only=True)
class Disagreement:
    against: Literal["status", "lambda"]
    heads: HeadCount  # in the years that were compared
    # Growth in a year
    by_heads: float
    by_rates: float


def disagreement(estimates: Estimates) -> Disagreement | None:
    if not (heads := _head_count(estimates)):
        return None
    fit, headline = estimates.fit, estimates.headline
    is_counted = fit and (fit.surveys if heads.is_a_list else fit.record.sees_change)
    if fit and headline and not is_counted and (with_status := _against_status(heads, fit, headline[1])):
        return with_status
    if estimates.model and estimates.evidence and not heads.is_a_list:
        return _against_lambda(heads, estimates)
    return None


def _against_status(heads: HeadCount, fit: Fit, trend: Trend) -> Disagreement | None:
    if (period := heads.between(trend.first_year, trend.last_year)) is None:
        return None
    log_growth = np.diff(np.log(fit.draws.total()), axis=1)[:, period.years - fit.years[0]]
    estimate, lower, upper = fit.figures(log_growth.sum(axis=1))
    seen, slack, steps = period.log_change, _CHANCE * period.log_change_sd, len(period.years)
    # With no interval, the ends are NaN and only the verdict's own way can be gone against.
    is_outside = seen + slack < lower or seen - slack > upper
    is_far = is_outside and abs(seen - estimate) > _NOTABLE
    if not (is_far or _goes_against(verdict(trend.growth), seen, slack, steps)):
        return None
    by_heads, by_rates = math.exp(seen / steps), math.exp(estimate / steps)
    return Disagreement(against="status", heads=period, by_heads=by_heads, by_rates=by_rates)


def _goes_against(said: Verdict, seen: float, slack: float, steps: int) -> bool:
    if said == "stable":
        return abs(seen) - slack > max(_NOTABLE, steps * math.log(STABLE[1]))
    return {"increasing": -seen, "declining": seen}.get(said, 0) - slack > _CONTRARY


def _against_lambda(heads: HeadCount, estimates: Estimates) -> Disagreement | None:
    """Lambda may differ from what happened, where the stages are not in balance. But not by half as much again."""
    (growth, lower, upper), seen = estimates.metrics["lambda"], heads.after.sum() / heads.before.sum()
    if estimates.unknown_detection and growth < seen:
        return None  # those that were missed would explain it
    if growth > 0 and seen > 0 and not lower <= seen <= upper and abs(math.log(seen / growth)) > _GROSS:
        return Disagreement(against="lambda", heads=heads, by_heads=seen, by_rates=growth)
    return None
