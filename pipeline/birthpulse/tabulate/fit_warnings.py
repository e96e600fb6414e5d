"""Where the counts sit badly with one another, with the measured rates, or with the verdict."""

from __future__ import annotations

import math

import numpy as np

from birthpulse.common.findings import listed
from birthpulse.common.printing import yearly_change
from birthpulse.estimate.estimates import Estimates
from birthpulse.estimate.joint.clashes import Clash
from birthpulse.estimate.joint.posterior import Gap, JointPosterior
from birthpulse.estimate.joint.series import leading_zeros
from birthpulse.estimate.verdict import verdict
from birthpulse.model.arrays import Array
from birthpulse.tabulate.course import Course
from birthpulse.tabulate.doubts import MANY, doubtful_count
from birthpulse.tabulate.rows import Output, Remark


def fit_warnings(found: Estimates, joint: JointPosterior, leading: Course, has_density: bool) -> Output:
    is_hunted = found.herd is not None and found.herd.record.is_hunted
    if not (joint.has_converged or is_hunted):
        yield Remark(
            "fit-unsettled",
            "The search for each year's rates did not settle, so the trend and the numbers may be off. "
            "Look in `annual_rates` for a year whose rate or sample is far from the others, and check its rows.",
        )
    if found.tallies.surveys is not None and (years := leading_zeros(found.tallies.surveys)):
        message = f"None were counted in {listed(years)}, before the first were found. The trend leaves that time out."
        yield Remark("read-as", message)
    yield from _sudden_zeros(joint.years, leading.observed)
    yield from (doubtful_count(own, is_hunted, has_odd_transfer=bool(found.odd_transfers)) for own in found.doubts)
    yield from _ends_mislead(found)
    # Under density dependence the rates hold only at the reference, so the counts are expected to differ.
    if not has_density:
        yield from _disagreements(joint, found.clash)


def _sudden_zeros(years: Array, observed: Array) -> Output:
    is_counted = ~np.isnan(observed)
    years, counts = years[is_counted], observed[is_counted]
    if len(sudden := years[1:][(counts[1:] == 0) & (counts[:-1] >= MANY)]):
        message = (
            f"The count of {listed(sudden)} is 0, straight after one of {MANY} or more. It is taken to mean that none "
            "were there. If nobody counted, leave it blank."
        )
        yield Remark("read-as", message, "warning")


def _ends_mislead(found: Estimates) -> Output:
    if not found.headline:
        return
    trend = found.headline[1]
    if verdict(trend.growth) in ("increasing", "declining") and trend.rests_on_one_year:
        yield Remark(
            "trend-rests-on-one-year",
            f"Between its two ends, {trend.first_year} and {trend.last_year}, the period shows "
            f"{yearly_change(trend.growth[0])}. A line through all its years shows {yearly_change(trend.slope[0])}. "
            "The verdict rests on an unusual year at one end. "
            "Check the first and the last count, and quote the slope beside the trend.",
        )


def _disagreements(joint: JointPosterior, clash: Clash | None) -> Output:
    """A clash over several years is only the overall gap again, where there is one."""
    gap = joint.gap if joint.gap and joint.gap.is_likely else None
    if gap:
        yield _overall_gap(joint, gap, is_clear=gap.is_clear or clash is not None)
    if clash and not (gap and clash.last_year - clash.first_year > 1):
        yield _clash(clash)


def _cause(of_counts: float, of_rates: float) -> str:
    if of_counts > of_rates:
        return (
            "Some may be moving in, or survival may count the departed as dead; or the counts find more than they did."
        )
    return (
        "The rates may miss deaths, emigration or harvest, or come from better years; "
        "or the counts find fewer than they did."
    )


def _overall_gap(joint: JointPosterior, gap: Gap, is_clear: bool) -> Remark:
    first, last = joint.record.count_span
    counted = math.exp(np.median(joint.draws.log_change(first, last)) / (last - first))
    reserve = "" if is_clear else " The gap could also be sampling error."
    return Remark(
        "counts-disagree",
        f"From {first} to {last} the counts show {yearly_change(counted)}, "
        f"but the measured rates would give {yearly_change(gap.growth_of_rates)}. "
        f"{_cause(counted, gap.growth_of_rates)}{reserve} "
        "The status allows for this; the matrix and its projection do not.",
    )


def _clash(clash: Clash) -> Remark:
    return Remark(
        "counts-disagree",
        f"From {clash.first_year} to {clash.last_year} the counts show {yearly_change(clash.growth_of_counts)}, "
        f"but the rates measured in that time would give {yearly_change(clash.growth_of_rates)}. "
        f"{_cause(clash.growth_of_counts, clash.growth_of_rates)} Check both sets of records for that time: "
        "the numbers, the forecast and the risk all blend the two.",
    )
