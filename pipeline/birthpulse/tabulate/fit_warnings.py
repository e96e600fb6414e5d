"""Where the counts sit badly with the joint fit, or with the measured rates."""

from __future__ import annotations

import math

import numpy as np

from birthpulse.common.findings import listed
from birthpulse.common.printing import yearly_change
from birthpulse.estimate.joint.posterior import Gap, JointPosterior
from birthpulse.model.arrays import Array
from birthpulse.tabulate.courses import Course, best_counted
from birthpulse.tabulate.rows import Output, Remark

_MANY = 30
_FAR, _TIMES_THE_USUAL = math.log(1.25), 3  # of a count from its estimate


def fit_warnings(joint: JointPosterior, every: list[Course], has_density: bool) -> Output:
    if not joint.has_converged:
        yield Remark(
            "fit-unsettled",
            "The search for each year's rates did not settle, so the trend and the numbers may be off. "
            "Look in `annual_rates` for a year whose rate or sample is far from the others, and check its rows.",
        )
    yield from _sudden_zeros(joint.years, every[0].observed)
    if best := best_counted(every):
        yield from _doubtful_latest(joint.years, best.observed, best.figures[0])
    # Under density dependence the rates hold only at the reference, so the counts are expected to differ.
    if joint.gap and joint.gap.is_likely and not has_density:
        yield _disagreement(joint, joint.gap)


def _sudden_zeros(years: Array, observed: Array) -> Output:
    is_counted = ~np.isnan(observed)
    years, counts = years[is_counted], observed[is_counted]
    if len(sudden := years[1:][(counts[1:] == 0) & (counts[:-1] >= _MANY)]):
        message = (
            f"The count of {listed(sudden)} is 0, straight after one of {_MANY} or more. It is taken to mean that none "
            "were there. If nobody counted, leave it blank."
        )
        yield Remark("read-as", message, "warning")


def _doubtful_latest(years: Array, observed: Array, estimates: Array) -> Output:
    """Until the next count, a jump may be a real change or a bad survey, and the estimate lies between the two."""
    is_found = observed > 0
    if is_found.sum() < 4 or not observed[~np.isnan(observed)][-1]:
        return
    years, counts, estimates = years[is_found], observed[is_found], estimates[is_found]
    misses = np.abs(np.log(counts / estimates))
    if misses[-1] > max(_FAR, _TIMES_THE_USUAL * np.sqrt(np.mean(misses[:-1] ** 2))):
        yield Remark(
            "latest-count-doubtful",
            f"The count of {years[-1]} is far {'below' if counts[-1] < estimates[-1] else 'above'} the course of the "
            "earlier years. One count cannot tell a real change from a poor survey, so the estimate follows it only "
            "in part. If you trust the count, give it a small standard error in a column `se`. "
            "If you do not, leave it blank.",
        )


def _disagreement(joint: JointPosterior, gap: Gap) -> Remark:
    first, last = joint.record.count_span
    counted = math.exp(np.median(joint.draws.log_change(first, last)) / (last - first))
    cause = "The rates may miss deaths, emigration or harvest, or come from better years; or the counts find fewer"
    if counted > gap.growth_of_rates:
        cause = "Some may be moving in, or survival may count the departed as dead; or the counts find more"
    reserve = "" if gap.is_clear else " The gap could also be sampling error."
    return Remark(
        "counts-disagree",
        f"From {first} to {last} the counts show {yearly_change(counted)}, "
        f"but the measured rates would give {yearly_change(gap.growth_of_rates)}. {cause} than they did.{reserve} "
        "The status allows for this; the matrix and its projection do not.",
    )
