"""The `counts` rows, and what the projection starts from."""

from __future__ import annotations

import math

from birthpulse.common.findings import listed
from birthpulse.common.printing import amount, yearly_change
from birthpulse.estimate.counts import Counts, Start, marked_growth
from birthpulse.estimate.estimates import Estimates
from birthpulse.estimate.verdict import verdict
from birthpulse.study.load import Study
from birthpulse.tabulate.rows import Block, Output, Remark, rows, texts

_NOTABLE = 1.25  # a factor between the change in the head count and that which the rates give


def counts(seen: Counts) -> Block:
    labels = {"class_name": texts(seen.names), "stage": texts(seen.stages)}
    return rows(
        "counts", seen.numbers.shape, year=seen.years[:, None], **labels, count=seen.numbers, count_se=seen.errors
    )


def start_chosen(start: Start, seen: Counts, is_corrected: bool, noun: str) -> Output:
    if start.misfit:
        message = f"The counts of {start.misfit} fit no class of the matrix, so they cannot start the projection."
        yield Remark("start-chosen", message, "warning")
        return
    if start.uncounted:
        effect = "so the projection and the screening start with none. If there are some, set `start`."
        if seen.sampling == "years":
            effect = "so their starting number is inferred from the stable distribution. If it is known, set `start`."
        yield Remark("start-chosen", f"The counts never include {listed(start.uncounted)}, {effect}", "warning")
    if start.year < seen.years[-1]:
        message = f"The projection starts from {start.year}, the latest year in which every class was counted."
        yield Remark("start-chosen", message, "warning")
    if seen.sampling == "marked":
        who = f"the marked {noun} seen in {start.year}" + (", corrected for detection" if is_corrected else "")
        yield Remark("start-chosen", f"The projection starts from {who}. If they are only a sample, set `start`.")


def against_head_count(found: Estimates, study: Study) -> Output:
    """A list of lives may or may not hold everyone. Unless the study says, its head count must fit the verdict."""
    seen, joint = found.counts, found.joint
    if not (seen and seen.sampling == "individuals" and found.headline and joint and not joint.surveys):
        return
    trend, heads = found.headline[1], dict(zip(seen.years, seen.numbers.sum(axis=1), strict=True))
    first, last = heads.get(trend.first_year, 0), heads.get(trend.last_year, 0)
    if not first or 1 / _NOTABLE < last / first / (1 + trend.change[0]) < _NOTABLE:
        return
    growth, said = (last / first) ** (1 / trend.steps), verdict(trend.growth)
    way = "increasing" if last > first else "declining"
    if said not in (way, "uncertain") or growth < trend.growth[1] or growth > trend.growth[2]:
        yield Remark(
            "records-disagree",
            f"The list holds {amount(first)} {study.noun} in {trend.first_year} and {amount(last)} in "
            f"{trend.last_year}, but their rates give {yearly_change(trend.growth[0])}. If it lists every individual, "
            'the head count is what happened: set counts_are = "complete" under [[tables]]. '
            'If it lists only some, set counts_are = "sample".',
        )


def against_records(found: Estimates) -> Output:
    """The model's growth beside that of the very individuals that it came from."""
    (growth, lower, upper), seen = found.metrics["lambda"], marked_growth(found.tallies)
    is_inside = lower <= seen <= upper
    if found.evidence and growth > 0 and seen > 0 and not is_inside and abs(math.log(seen / growth)) > math.log(1.5):
        cause = "More may be marked each year, or newcomers are not counted as recruits: see `newcomers`."
        if growth > seen:
            cause = (
                "If the offspring are fruits, seeds or eggs, each now counts as a new individual. "
                'Then set newcomers = "recruits" under [[tables]], so that they only share out those that appear.'
            )
        gap = f"The model gives lambda = {growth:.2f}, but the marked individuals changed by {seen:.2f} a year."
        yield Remark("records-disagree", f"{gap} {cause}")
