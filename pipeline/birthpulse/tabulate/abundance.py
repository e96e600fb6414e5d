"""The `trend`, `abundance` and `predictions` rows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from birthpulse.estimate.ages import name_span
from birthpulse.estimate.joint.fit import AHEAD, Fit
from birthpulse.estimate.joint.series import Series
from birthpulse.estimate.joint.trends import Trend, middle_and_ends, verdict
from birthpulse.estimate.population import Estimates
from birthpulse.model.arrays import Array
from birthpulse.tabulate.fit_warnings import disagreement, doubtful_latest, sudden_zeros
from birthpulse.tabulate.rows import Block, Output, rows, texts
from birthpulse_schemas.outputs import COUNTED, INDEX, RELATIVE, TOTAL


@dataclass(frozen=True)
class Course:
    """The numbers of the whole population, or of what one series counts."""

    name: str
    unit: str
    log_draws: Array  # [draw, year], running on for AHEAD years
    figures: Array  # [(estimate, lower, upper), year], likewise
    observed: Array

    def is_empty_over(self, steps: int) -> bool:
        """Whether none were found at either end of the last steps, nor between. The fit takes each 0 as a half."""
        counts = self.observed[-1 - steps :]
        return bool(counts[0] == counts[-1] == np.nansum(counts) == 0)


def _name(series: Series, number: int, fit: Fit) -> str:
    stages, youngest = fit.dated.design.stages, float(fit.dated.design.timing == "pre")
    if series.spans is None or (fit.dated.evidence and fit.dated.counted[:, number].all()):
        return TOTAL
    if not stages.names:
        first, last = series.spans[0][0], series.spans[-1][1]
        is_all = first <= youngest < last and not fit.dated.evidence
        return TOTAL if is_all else f"age {name_span(first, last, stages, youngest)[0]}"
    present = {name: span for name, span in stages.spans.items() if span[1] >= youngest}
    counted = [name for name, (a, z) in present.items() if any(f <= z and a <= last for f, last in series.spans)]
    return TOTAL if len(counted) == len(present) else " + ".join(counted)


def courses(fit: Fit, noun: str) -> list[Course]:
    """The whole population first, if it is known; then each series of counts, best first."""

    def course(name: str, unit: str, log_draws: Array, observed: Array) -> Course:
        return Course(name, unit, log_draws, middle_and_ends(log_draws, fit), observed)

    found: list[Course] = []
    order = sorted(enumerate(fit.dated.series), key=lambda pair: pair[0] != fit.anchor)
    for number, series in order:
        is_female = series.is_sexed or series.spans is not None or fit.dated.evidence is not None
        unit = INDEX if not series.is_complete else noun if is_female else COUNTED
        name, observed = _name(series, number, fit), np.full(len(fit.years), np.nan)
        if name in (own.name for own in found):
            name = f"{name} ({'count' if series.is_complete else 'index'} {len(found) + 1})"
        observed[series.years - fit.years[0]] = series.observed
        found.append(course(name, unit, fit.log_counts[..., number], observed))
    unseen = np.full(len(fit.years), np.nan)
    if not found:
        return [course(TOTAL, f"{RELATIVE} {fit.years[0]}", fit.log_total - fit.log_total[:, :1], unseen)]
    if fit.anchor is not None and fit.dated.evidence and TOTAL not in (own.name for own in found):
        found.insert(0, course(TOTAL, noun, fit.log_total, unseen))
    return found


def joint_fit(found: Estimates, fit: Fit, every: list[Course], has_density: bool) -> Output:
    """Under density dependence the rates hold only at the reference, so the counts are expected to differ."""
    estimate, lower, upper = np.stack([course.figures[:, :-AHEAD] for course in every], axis=-1)
    yield rows(
        "abundance",
        estimate.shape,
        year=fit.years[:, None],
        class_name=texts(course.name for course in every),
        unit=texts(course.unit for course in every),
        observed=np.stack([course.observed for course in every], axis=-1),
        estimate=estimate,
        lower=lower,
        upper=upper,
    )
    for period, trend in found.trends.items():
        if not every[0].is_empty_over(trend.last_year - trend.first_year):
            yield _trend(period, trend)
    yield from sudden_zeros(fit.years, every[0].observed)
    if best := _best_counted(every):
        yield from doubtful_latest(fit.years, best.observed, best.figures[0, :-AHEAD])
    if found.trends:
        yield _next_seasons(fit, every)
    if runs_on(found, every[0], has_density):
        yield _ahead(fit, every[0].name, "size", every[0].figures[:, -AHEAD:])
    if fit.disagrees and not has_density:
        yield disagreement(fit)


def _best_counted(every: list[Course]) -> Course | None:
    return next((course for course in every if not np.isnan(course.observed).all()), None)


def _trend(period: str, trend: Trend) -> Block:
    names = ("estimate", "lower", "upper", "change", "change_lower", "change_upper")
    figures = dict(zip(names, (*trend.growth, *trend.change), strict=True))
    years = {"first_year": trend.first_year, "last_year": trend.last_year}
    return rows("trend", 1, period=period, **years, **figures, chance_of_decline=trend.chance_of_decline)


def runs_on(found: Estimates, course: Course, has_density: bool) -> bool:
    """Whether the fit's own years ahead can stand as a forecast.

    They go on at the mean of all the years and know nothing of density, so they may belie the status.
    """
    if has_density or not (headline := found.headline) or course.is_empty_over(0):
        return False
    rises = course.figures[0, -1] > course.figures[0, -1 - AHEAD]
    return verdict(headline[1].growth) != ("declining" if rises else "increasing")


def _next_seasons(fit: Fit, every: list[Course]) -> Block:
    """The next counts of the best series, with their counting error; or, with no counts, the next years' growth."""
    ahead = slice(len(fit.years), None)
    name, metric, draws = TOTAL, "growth", np.diff(fit.log_total[:, ahead.start - 1 :], axis=1)
    if best := _best_counted(every):
        name, metric = best.name, "count"
        draws = fit.log_counts[:, ahead, fit.anchor or 0] + fit.count_error[:, None]
    return _ahead(fit, name, metric, middle_and_ends(draws, fit))


def _ahead(fit: Fit, name: str, metric: str, figures: Array) -> Block:
    columns = dict(zip(("estimate", "lower", "upper"), figures, strict=True))
    years = fit.years[-1] + 1 + np.arange(AHEAD)
    return rows("predictions", AHEAD, year=years, class_name=name, metric=metric, **columns)
