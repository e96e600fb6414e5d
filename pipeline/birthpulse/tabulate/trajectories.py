"""What the fit's numbers are of, and what to call them: the whole population, each series of counts, and each sex."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from birthpulse.estimate.fit.posterior import Fit
from birthpulse.estimate.fit.record import Record
from birthpulse.estimate.fit.series import Series
from birthpulse.estimate.rates.ages import name_span
from birthpulse.model.arrays import Array
from birthpulse.model.draws import Draws, Survey
from birthpulse.model.herd import HerdClasses
from birthpulse_schemas.outputs import ANIMALS, COUNTED, INDEX, RELATIVE, TOTAL


@dataclass(frozen=True, kw_only=True)
class Trajectory:
    name: str
    unit: str
    series: Series | None = None  # None for the whole population, as the fit has it
    survey: Survey | None = None  # how that series sees the population
    years: Array
    observed: Array  # [year]; NaN where nothing was counted
    figures: Array  # [(estimate, lower, upper), year]
    is_after_hunt: bool = False

    def of(self, draws: Draws) -> Array:
        """[draw, year]: its numbers in these draws, of the past or of the future."""
        return self.survey.expected(draws) if self.survey else draws.total()

    def is_empty_over(self, steps: int) -> bool:
        """Whether none were found at either end of the last steps, nor between. The fit takes each 0 as a half."""
        counts = self.observed[-1 - steps :]
        return bool(counts[0] == counts[-1] == np.nansum(counts) == 0)


def _of_whole(fit: Fit, unit: str) -> Trajectory:
    unseen = np.full(len(fit.years), np.nan)
    figures = fit.figures(fit.draws.total())
    return Trajectory(name=TOTAL, unit=unit, years=fit.years, observed=unseen, figures=figures)


def _of_series(fit: Fit, number: int, name: str, unit: str) -> Trajectory:
    series, survey = fit.record.series[number], fit.surveys[number]
    observed = np.full(len(fit.years), np.nan)
    observed[series.years - fit.years[0]] = series.observed
    figures = fit.figures(survey.expected(fit.draws))
    if len(fit.years) == len(fit.record.series) == 1 and observed[0] > 0:
        figures[0] = observed  # a lone count is its own estimate, which the draws would only blur
    return Trajectory(
        name=name, unit=unit, series=series, survey=survey, years=fit.years, observed=observed, figures=figures
    )


def trajectories(fit: Fit, noun: str) -> list[Trajectory]:
    """The whole population first, if it is known; then each series of counts, best first; and then each sex."""
    record = fit.record
    groups = fit.herd.classes.groups if record.is_herd and fit.herd.classes.has_males else {}
    # A herd with a complete count has a real number of each of these, so an index may not take their names.
    reserved = (TOTAL, *groups) if record.is_herd and record.anchor is not None else ()
    by_name: dict[str, Trajectory] = {}
    for number in record.best_first:
        series, name = record.series[number], _name(fit, number)
        if name in by_name or (name in reserved and not series.is_complete):
            name = f"{name} ({'count' if series.is_complete else 'index'} {len(by_name) + 1})"
        by_name[name] = _of_series(fit, number, name, _unit(record, series, noun) if series.is_complete else INDEX)
    if record.anchor is None:
        return list(by_name.values()) or [_relative(fit)]

    unit = _unit(record, record.series[record.anchor], noun)
    if record.is_herd:
        whole = by_name.pop(TOTAL) if TOTAL in by_name else _of_whole(fit, unit)
        parts = (_of_group(fit, name, classes, unit) for name, classes in groups.items() if name not in by_name)
        return [replace(whole, is_after_hunt=record.is_hunted), *by_name.values(), *parts]
    if record.matrix.evidence and TOTAL not in by_name:
        return [_of_whole(fit, noun), *by_name.values()]
    return list(by_name.values())


def best_counted(every: list[Trajectory]) -> Trajectory | None:
    return next((trajectory for trajectory in every if trajectory.survey), None)


def _unit(record: Record, series: Series, noun: str) -> str:
    """A bare total is never called one of females, even beside their rates. It may be called one of plants."""
    if record.design.has_both_sexes:
        return ANIMALS
    if record.is_herd:
        return noun if record.herd.is_of_females else COUNTED
    is_told = series.is_sexed or series.spans is not None or (record.matrix.evidence is not None and noun != "females")
    return noun if is_told else COUNTED


def _name(fit: Fit, number: int) -> str:
    record = fit.record
    if record.is_herd:
        when = " before the hunt" if record.series[number].is_before_hunt else ""
        return name_of_classes(fit.herd.classes, record.counted[number]) + when
    spans, stages, youngest = record.series[number].spans, record.design.stages, float(record.design.timing == "pre")
    if spans is None or (record.matrix.evidence and record.counted[number].all()):
        return TOTAL
    if not stages.names:
        first, last = spans[0][0], spans[-1][1]
        is_all = first <= youngest < last and not record.matrix.evidence
        return TOTAL if is_all else f"age {name_span(first, last, stages, youngest)[0]}"
    present = {name: span for name, span in stages.spans.items() if span[1] >= youngest}
    counted = [
        name
        for name, (begins, ends) in present.items()
        if any(first <= ends and begins <= last for first, last in spans)
    ]
    return TOTAL if len(counted) == len(present) else " + ".join(counted)


def _relative(fit: Fit) -> Trajectory:
    """Where nothing shows the growth, the fit's trajectory is only that of its priors."""
    trajectory = _of_whole(fit, f"{RELATIVE} {fit.years[0]}")
    return (
        trajectory if fit.record.shows_growth else replace(trajectory, figures=np.full_like(trajectory.figures, np.nan))
    )


def name_of_classes(classes: HerdClasses, counted: Array) -> str:
    if counted.all():
        return TOTAL
    groups = {
        name: members for name, members in classes.groups.items() if classes.has_males and (counted >= members).all()
    }
    if groups and (np.any(list(groups.values()), axis=0) == counted).all():
        return " + ".join(groups)
    if classes.has_males and (counted == ~classes.is_male).all():
        return "females of all ages"
    if classes.has_males and (counted == classes.is_male).all():
        return "males of all ages"
    return " + ".join(np.array(classes.cycle.names[classes.cycle.first :])[counted])


def _of_group(fit: Fit, name: str, classes: Array, unit: str) -> Trajectory:
    """Beside it stands what any complete count by class found after the hunt."""
    observed = np.full(len(fit.years), np.nan)
    for survey in fit.herd.classifications:
        if survey.is_complete and not survey.is_before_hunt:
            observed = np.where(np.isnan(observed), survey.number_in(classes)[1:], observed)
    figures = fit.figures(fit.draws.total(classes))
    return Trajectory(name=name, unit=unit, years=fit.years, observed=observed, figures=figures)
