"""The `counts` rows, who was missed, and what the projection starts from."""

from __future__ import annotations

from birthpulse.estimate.counts import Counts, Start
from birthpulse.estimate.design import Design
from birthpulse.estimate.recapture import Detection
from birthpulse.findings import listed
from birthpulse.tabulate.rows import Block, Output, Remark, rows, texts
from birthpulse.tallies import Marks

_BIASED = "Those missed after their last sighting count as dead, so survival and lambda are biased low"


def counts(seen: Counts) -> Block:
    labels = {"class_name": texts(seen.names), "stage": texts(seen.stages)}
    return rows(
        "counts", seen.numbers.shape, year=seen.years[:, None], **labels, count=seen.numbers, count_se=seen.errors
    )


def missed(marks: Marks, detection: Detection | None, design: Design) -> Remark:
    if detection:
        chance = detection.probability
        outcome = f"Survival is corrected for a detection probability of {chance:.2f} (Cormack-Jolly-Seber)."
    elif not marks.is_inferred:
        outcome = "Survival rests on the recorded deaths and fates."
    elif not design.estimates_detection:
        outcome = f'{_BIASED}. To correct for it, remove detection = "complete".'
    elif not (marks.is_class_known and marks.releases):
        outcome = f"{_BIASED}. Detection cannot be estimated, since their stage in those years is unknown."
    else:
        outcome = f"{_BIASED}. There are too few resightings to estimate detection."
    share = marks.missed / (marks.missed + marks.seen_again)
    message = f"{share:.1%} of the animals known to be alive were missed at a survey. {outcome}"
    return Remark("imperfect-detection", message, is_shared=marks.is_shared)


def start_chosen(start: Start, seen: Counts, is_corrected: bool) -> Output:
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
        who = f"the marked females seen in {start.year}" + ", corrected for detection" * is_corrected
        yield Remark("start-chosen", f"The projection starts from {who}. If they are only a sample, set `start`.")
