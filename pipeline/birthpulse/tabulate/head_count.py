"""A last net: growth that comes from rates is held against the plain number of the individuals behind them."""

from __future__ import annotations

import math

import numpy as np

from birthpulse.common.printing import amount, sentences, yearly_change
from birthpulse.estimate.estimates import Estimates
from birthpulse.estimate.head_count import HeadCount, head_count
from birthpulse.estimate.joint.posterior import JointPosterior
from birthpulse.estimate.joint.trends import Trend
from birthpulse.estimate.verdict import Verdict, verdict
from birthpulse.study.load import Study
from birthpulse.tabulate.rows import Output, Remark

_NOTABLE = math.log(1.25)  # between the change in the head count and that which the rates give, over the period
_CONTRARY = math.log(1.1)  # a change in the head count that goes against the verdict
_GROSS = math.log(1.5)  # between lambda and the head count's growth in a year
_CHANCE = 2.5  # standard deviations of the head count's own change
_OF_A_LIST = (
    'If it lists every individual, the head count is what happened: set counts_are = "complete" under [[tables]]. '
    'If it lists only some, set counts_are = "sample".'
)
_TOO_MANY_YOUNG = (
    "If the offspring are fruits, seeds or eggs, each now counts as a new individual. "
    'Then set newcomers = "recruits" under [[tables]], so that they only share out those that appear.'
)
_TOO_FEW_YOUNG = (
    "If every individual is marked, so that all the newcomers are last year's young, "
    'set newcomers = "recruits" under [[tables]].'
)
_ALL_RECRUITS = (
    "Every newcomer counts as a recruit. Any that were there before, but dormant or overlooked, make the rates too "
    "high: mark the true recruits in an `is_recruit` column. "
    "The two can also differ while the stages are out of balance."
)
_IF_A_SAMPLE = (
    'If only some are marked, so that their number follows the effort, set newcomers = "sample" under [[tables]]. '
    'If you trust the rates all the same, set confirmed = ["records-disagree"] under [model].'
)


def against_head_count(found: Estimates, study: Study) -> Output:
    if not (heads := head_count(found)):
        return
    joint, headline = found.joint, found.headline
    is_counted = joint and (joint.surveys if heads.is_a_list else joint.record.sees_change)
    if joint and headline and not is_counted and (remark := _against_status(heads, joint, headline[1], study)):
        yield remark
    elif found.model and found.evidence and not heads.is_a_list:
        yield from _against_lambda(heads, found, study)


def _against_status(heads: HeadCount, joint: JointPosterior, trend: Trend, study: Study) -> Remark | None:
    if (period := heads.between(trend.first_year, trend.last_year)) is None:
        return None
    steps = np.diff(np.log(joint.draws.total()), axis=1)[:, period.years - joint.years[0]]
    estimate, lower, upper = joint.figures(steps.sum(axis=1))
    seen, slack = period.log_change, _CHANCE * period.log_change_sd
    # With no interval, the ends are NaN and only the verdict's own way can be gone against.
    is_outside = seen + slack < lower or seen - slack > upper
    is_far = is_outside and abs(seen - estimate) > _NOTABLE
    if not (is_far or _goes_against(verdict(trend.growth), seen, slack, len(period.years))):
        return None
    by_rates = yearly_change(math.exp(estimate / len(period.years)))
    told = f"{_in_words(period, study.noun)}, but their rates give {by_rates}."
    return Remark("records-disagree", sentences(told, _advice(period, estimate > seen, study)))


def _goes_against(said: Verdict, seen: float, slack: float, steps: int) -> bool:
    if said == "stable":
        return abs(seen) - slack > max(_NOTABLE, steps * math.log(1.05))
    return {"increasing": -seen, "declining": seen}.get(said, 0) - slack > _CONTRARY


def _against_lambda(heads: HeadCount, found: Estimates, study: Study) -> Output:
    """Lambda may differ from what happened, where the stages are not in balance. But not by half as much again."""
    (growth, lower, upper), seen = found.metrics["lambda"], heads.after.sum() / heads.before.sum()
    if found.unknown_detection and growth < seen:
        return  # those that were missed would explain it
    if growth > 0 and seen > 0 and not lower <= seen <= upper and abs(math.log(seen / growth)) > _GROSS:
        told = f"The model gives lambda = {growth:.2f}, but the marked individuals changed by {seen:.2f} a year."
        yield Remark("records-disagree", sentences(told, _advice(heads, growth > seen, study)))


def _in_words(heads: HeadCount, noun: str) -> str:
    first, last = heads.years[0], heads.years[-1] + 1
    if heads.share_missed or not np.allclose(heads.before[1:], heads.after[:-1]):
        pace = yearly_change(math.exp(heads.log_change / len(heads.years)))
        return f"From {first} to {last}, the number of {noun} on record in the same places shows {pace}"
    subject = "The list holds" if heads.is_a_list else "The records hold"
    return f"{subject} {amount(heads.before[0])} {noun} in {first} and {amount(heads.after[-1])} in {last}"


def _advice(heads: HeadCount, are_rates_higher: bool, study: Study) -> str:
    if heads.is_a_list:
        return _OF_A_LIST
    if any(table.newcomers == "recruits" for table in study.settings.tables):
        return sentences(_ALL_RECRUITS, _IF_A_SAMPLE)
    return sentences(_TOO_MANY_YOUNG if are_rates_higher else _TOO_FEW_YOUNG, _IF_A_SAMPLE)
