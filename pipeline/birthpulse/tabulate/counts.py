"""The `counts` rows, and what the projection starts from."""

from __future__ import annotations

import math

from birthpulse.common.findings import listed
from birthpulse.estimate.counts import Counts, Start, marked_growth
from birthpulse.estimate.estimates import Estimates
from birthpulse.tabulate.rows import Block, Output, Remark, rows, texts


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
