"""What the joint fit's numbers are of, and what to call them: the whole population, and each series of counts."""

from __future__ import annotations

from birthpulse.estimate.ages import name_span
from birthpulse.estimate.herd.posterior import HerdPosterior
from birthpulse.estimate.joint.posterior import JointPosterior
from birthpulse.estimate.joint.record import Record
from birthpulse.estimate.joint.series import Series
from birthpulse.tabulate.course import Course, of_series, of_whole
from birthpulse.tabulate.herd_courses import herd_courses
from birthpulse_schemas.outputs import ANIMALS, COUNTED, INDEX, RELATIVE, TOTAL


def courses(joint: JointPosterior, noun: str) -> list[Course]:
    """The whole population first, if it is known; then each series of counts, best first."""
    if isinstance(joint, HerdPosterior):
        return herd_courses(joint, noun)
    record = joint.record
    found: list[Course] = []
    for number in record.best_first:
        series, name = record.series[number], _name(record, number)
        if name in (own.name for own in found):
            name = f"{name} ({'count' if series.is_complete else 'index'} {len(found) + 1})"
        found.append(of_series(joint, number, name, _unit(record, series, noun)))
    if not found:
        return [of_whole(joint, f"{RELATIVE} {joint.years[0]}")]
    if record.anchor is not None and record.evidence and TOTAL not in (own.name for own in found):
        return [of_whole(joint, noun), *found]
    return found


def best_counted(every: list[Course]) -> Course | None:
    return next((course for course in every if course.survey), None)


def _unit(record: Record, series: Series, noun: str) -> str:
    """A bare total is never called one of females, even beside their rates. It may be called one of plants."""
    if not series.is_complete:
        return INDEX
    if record.design.has_both_sexes:
        return ANIMALS
    is_told = series.is_sexed or series.spans is not None or (record.evidence is not None and noun != "females")
    return noun if is_told else COUNTED


def _name(record: Record, number: int) -> str:
    spans, stages, youngest = record.series[number].spans, record.design.stages, float(record.design.timing == "pre")
    if spans is None or (record.evidence and record.counted[:, number].all()):
        return TOTAL
    if not stages.names:
        first, last = spans[0][0], spans[-1][1]
        is_all = first <= youngest < last and not record.evidence
        return TOTAL if is_all else f"age {name_span(first, last, stages, youngest)[0]}"
    present = {name: span for name, span in stages.spans.items() if span[1] >= youngest}
    counted = [
        name
        for name, (begins, ends) in present.items()
        if any(first <= ends and begins <= last for first, last in spans)
    ]
    return TOTAL if len(counted) == len(present) else " + ".join(counted)
