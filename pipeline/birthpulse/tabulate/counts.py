"""The `counts` rows, and what the projection starts from."""

from __future__ import annotations

from birthpulse.common.findings import listed
from birthpulse.estimate.counts import Counts, Start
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
