"""What a herd's numbers are of: the whole, each series of counts, and the young, the females and the males."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from birthpulse.estimate.herd.posterior import HerdPosterior
from birthpulse.model.arrays import Array
from birthpulse.tabulate.course import Course, of_series, of_whole
from birthpulse_schemas.outputs import ANIMALS, COUNTED, INDEX, RELATIVE, TOTAL


def herd_courses(herd: HerdPosterior, noun: str) -> list[Course]:
    """The whole herd first, if its number is known. Each is after the hunt, unless its name says otherwise."""
    record = herd.record
    unit, groups = _unit(herd, noun), record.classes.groups if record.classes.has_males else {}
    found: dict[str, Course] = {}
    for number in record.best_first:
        series, name = record.series[number], name_of_classes(herd, record.counted[:, number])
        if series.is_before_hunt:
            name += " before the hunt"
        if name in found or (record.anchor is not None and not series.is_complete and name in (TOTAL, *groups)):
            name = f"{name} ({'count' if series.is_complete else 'index'} {len(found) + 1})"
        found[name] = of_series(herd, number, name, unit if series.is_complete else INDEX)
    if record.anchor is None:
        return list(found.values()) or [_relative(herd)]
    whole = replace(found.pop(TOTAL) if TOTAL in found else of_whole(herd, unit), is_after_hunt=record.is_hunted)
    parts = (_of_group(herd, name, classes, unit) for name, classes in groups.items() if name not in found)
    return [whole, *found.values(), *parts]


def _relative(herd: HerdPosterior) -> Course:
    """Where nothing shows the growth, the fit's course is only that of its priors."""
    course = of_whole(herd, f"{RELATIVE} {herd.years[0]}")
    return course if herd.record.shows_growth else replace(course, figures=np.full_like(course.figures, np.nan))


def _unit(herd: HerdPosterior, noun: str) -> str:
    return ANIMALS if herd.record.design.has_both_sexes else noun if herd.record.is_of_females else COUNTED


def name_of_classes(herd: HerdPosterior, counted: Array) -> str:
    classes = herd.record.classes
    if counted.all():
        return TOTAL
    groups = {name: own for name, own in classes.groups.items() if classes.has_males and (counted >= own).all()}
    if groups and (np.any(list(groups.values()), axis=0) == counted).all():
        return " + ".join(groups)
    if classes.has_males and (counted == ~classes.is_male).all():
        return "females of all ages"
    if classes.has_males and (counted == classes.is_male).all():
        return "males of all ages"
    return " + ".join(np.array(classes.cycle.names[classes.cycle.first :])[counted])


def _of_group(herd: HerdPosterior, name: str, classes: Array, unit: str) -> Course:
    """Beside it stands what any complete count by class found after the hunt."""
    observed = np.full(len(herd.years), np.nan)
    for own in herd.record.classifications:
        if own.is_complete and not own.is_before_hunt:
            observed = np.where(np.isnan(observed), own.number_in(classes)[1:], observed)
    figures = herd.figures(herd.draws.total(classes))
    return Course(name=name, unit=unit, years=herd.years, observed=observed, figures=figures)
