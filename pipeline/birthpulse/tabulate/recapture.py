"""The `recapture_models` and `detection` rows, and what the fit leaves in doubt."""

from __future__ import annotations

import numpy as np

from birthpulse.aggregate.tallies import Marks
from birthpulse.common.findings import listed
from birthpulse.estimate.design import Design
from birthpulse.estimate.rates.ages import name_span
from birthpulse.estimate.recapture.correction import has_late_deaths
from birthpulse.estimate.recapture.histories import GoodnessOfFit
from birthpulse.estimate.recapture.model import Form
from birthpulse.estimate.recapture.selection import Recapture, akaike_weights
from birthpulse.model.arrays import Array
from birthpulse.tabulate.rows import Block, Output, Remark, rows, texts

_BIASED = "Those missed after their last sighting count as dead, so survival and lambda are biased low"


def recapture_warnings(marks: Marks, recapture: Recapture | None, design: Design) -> Output:
    if marks.missed:
        yield _missed(marks, recapture, design)
    if has_late_deaths(marks, design):
        message = (
            "Those recorded dead had often not been seen for years, far more often than those that turned up alive. "
            "So each counts as gone from its last sighting. That is right if deaths are written down late. "
            "If they had moved away, the survival is only that of staying alive and here."
        )
        yield Remark("read-as", message, "warning", is_shared=marks.is_shared)
    if recapture:
        if recapture.data.has_deaths:
            yield _deaths(marks, recapture)
        yield from _last_season(recapture)
        yield from _limits(recapture, design)
        yield from _misfit(recapture.goodness)


def _missed(marks: Marks, recapture: Recapture | None, design: Design) -> Remark:
    remedy = ""
    if recapture:
        chance = "detection probability" if recapture.best.model.form == Form() else "mean detection probability"
        outcome = (
            f"Survival is estimated by a recapture model, with a {chance} of {recapture.mean_detection.value[0]:.2f}."
        )
        if marks.is_dormant:
            outcome += " Fecundity allows for those underground, which do not breed."
    elif not marks.is_inferred:
        outcome = "Survival rests on the recorded deaths and fates."
    elif design.detection == "complete":
        outcome, remedy = f"{_BIASED}.", 'To correct for it, remove detection = "complete".'
    else:
        outcome = f"{_BIASED}. There are too few resightings to estimate detection."
    share = marks.missed / (marks.missed + marks.seen_again)
    message = f"{share:.1%} of the individuals known to be alive were missed at a survey. {outcome}"
    return Remark("imperfect-detection", message, is_shared=marks.is_shared, remedy=remedy)


def _deaths(marks: Marks, recapture: Recapture) -> Remark:
    data = recapture.data
    message = (
        "The recorded deaths are part of the recapture model, which estimates that "
        f"{recapture.reporting.value[0]:.0%} of all deaths are recorded, in every class and year alike."
    )
    if data.has_resightings:
        return Remark("read-as", message, is_shared=marks.is_shared)
    message += " Nobody was seen again alive, so survival comes from how long after marking the dead were found."
    if not data.are_only_young_marked:
        return Remark("read-as", message, is_shared=marks.is_shared)
    message += (
        " Only the young were marked. If their deaths are reported more or less often than those of adults, "
        "their survival is wrong, and these data cannot show it. Marking some adults too would help."
    )
    remedy = 'If you accept that, set confirmed = ["only-young-marked"] under [model].'
    return Remark("only-young-marked", message, is_shared=marks.is_shared, remedy=remedy)


def unknown_detection(marks: Marks) -> Remark:
    reason = "With two seasons" if max(map(len, marks.schedules)) < 3 else "With so few seen again"
    return Remark(
        "detection-unknown",
        f"{reason}, the dead cannot be told from the missed. Of those seen in one season, "
        f"{marks.vanished / marks.at_risk:.0%} were never seen again, and count as dead. So what the tables call "
        "survival is only the share seen again, and it and lambda may be far too low. They give no trend, forecast or "
        "risk. Further seasons will settle it.",
        is_shared=marks.is_shared,
        remedy='If every living individual is always found, set detection = "complete" under [model].',
    )


def _names(recapture: Recapture, classes: Array, design: Design) -> Array:
    """The name of each state's class."""
    ends = (recapture.data.span_of(classes == number, design.stages.lumped_from) for number in classes)
    return texts(name_span(first, last, design.stages, float(design.timing == "pre"))[0] for first, last in ends)


def detection(recapture: Recapture, design: Design) -> Block:
    values, names = recapture.detection.figures(design), _names(recapture, recapture.data.detection_class, design)
    cells: dict[tuple[int, str], Array] = {}
    for year, state in zip(*np.nonzero(recapture.is_present), strict=True):
        cells.setdefault((recapture.data.years[year], names[state]), values[:, year, state])
    estimate, lower, upper = np.array(list(cells.values())).T
    key = {"year": np.array([year for year, _ in cells]), "class_name": texts(name for _, name in cells)}
    return rows("detection", len(cells), **key, estimate=estimate, lower=lower, upper=upper)


def _labels(form: Form, recapture: Recapture) -> tuple[str, str]:
    def label(by_class: bool, by_year: bool) -> str:
        if by_class:
            return "class+year" if by_year else "class"
        return "year" if by_year else "constant"

    has_classes = recapture.best.model.counts.survival_class > 1
    seeing = label(form.detection_by_class, form.detection_by_year) if recapture.data.has_resightings else "none"
    return label(has_classes, form.survival_by_year), seeing


def models(recapture: Recapture) -> Block:
    labelled = sorted(
        (*_labels(fitted.model.form, recapture), fitted.model.parameters, fitted.deviance, fitted.aicc, weight)
        for fitted, weight in zip(recapture.compared, akaike_weights(recapture.compared), strict=True)
    )
    survival, seeing, *numbers = zip(*labelled, strict=True)
    columns = dict(
        zip(("parameters", "minus_two_log_likelihood", "aicc", "weight"), map(np.array, numbers), strict=True)
    )
    return rows(
        "recapture_models", len(labelled), survival_model=texts(survival), detection_model=texts(seeing), **columns
    )


def _last_season(recapture: Recapture) -> Output:
    if not recapture.is_last_open:
        return
    years, returned = recapture.data.years, recapture.return_rates
    step = f"Survival from {years[:-1][recapture.is_last][0]} to {years[-1]}"
    message = (
        f"{step} has no rate of its own: a poor search in {years[-1]} and a bad year would look the same. "
        "The next season will settle it."
    )
    if returned.is_alarming:
        message += (
            f" Only {returned.last:.0%} of the year before's individuals were seen again, "
            f"against {returned.before:.0%} earlier. "
            "Unless the search was poorer, many died, and lambda does not show it yet."
        )
    yield Remark("last-season-open", message, "warning" if returned.is_alarming else None)


def _limits(recapture: Recapture, design: Design) -> Output:
    for forms, reason in (
        (recapture.too_thin, "There are too few resightings to fit"),
        (recapture.failed, "No fit was found for"),
    ):
        if forms:
            named = listed("survival {} with detection {}".format(*_labels(form, recapture)) for form in forms)
            effect = " So no year has a survival of its own." if not recapture.by_year else ""
            yield Remark("recapture-simplified", f"{reason} these models, so simpler ones stand in: {named}.{effect}")
    names = _names(recapture, recapture.data.survival_class, design)[recapture.classes.argmax(axis=0)]
    pooled = recapture.survival.fitted
    if (stuck := (pooled.value > 0.5) & pooled.is_at_bound).any():
        message = (
            f"The survival of {listed(names[stuck])} is estimated at its bound of 1: "
            "those not seen again can all be put down to being missed. "
            "It is likely too high. Its interval, and the status, allow for that."
        )
        yield Remark("estimate-at-bound", message)
    if years := listed(recapture.years_at_bound):
        yield Remark("estimate-at-bound", f"Survival in {years} is estimated at 0 or 1, with a rough interval.", "note")
    if years := listed(recapture.data.years[recapture.detection.is_at_bound.any(axis=1)]):
        yield Remark("estimate-at-bound", f"Detection in {years} is estimated at 0 or 1, with no interval.", "note")


def _misfit(goodness: GoodnessOfFit) -> Output:
    causes = []
    if (test := goodness.transients).is_misfit:
        cause = "The newly marked are seen again more often than others, so the old may fare worse than their class"
        if test.z > 0:
            cause = (
                "The newly marked are seen again less often than others. Some may be passing through, or be harmed "
                "by marking; they count as deaths, so survival and lambda are too low"
            )
        causes.append(f"{cause} (test 3.SR, {_p_value(test.p)}).")
    if (test := goodness.trap_response).is_misfit:
        cause = "Those seen at one survey are less likely to be seen at the next, so survival is probably too high"
        if test.z > 0:
            cause = (
                "Those seen at one survey are more likely to be seen at the next. Some may be easier to find, "
                "or stay away for years on end, so survival is probably too low"
            )
        causes.append(f"{cause} (test 2.CT, {_p_value(test.p)}).")
    if causes:
        factor = goodness.overdispersion**0.5
        widened = (
            f" The intervals are {factor:.2f} times as wide, which does not undo the bias." if factor > 1.005 else ""
        )
        yield Remark("recapture-misfit", f"The histories do not fit the model. {' '.join(causes)}{widened}")


def _p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"
