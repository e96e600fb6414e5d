"""The `status` row: how many there are, which way they are going, over what years, and how sure that is."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

from birthpulse.common.findings import listed
from birthpulse.common.printing import (
    NONE,
    amount,
    change,
    latest_size,
    number,
    per_step,
    percent_decimals,
    percent_figures,
    rounded,
    sentences,
    with_interval,
    yearly_change,
)
from birthpulse.common.words import in_own_words
from birthpulse.estimate.estimates import Estimates
from birthpulse.estimate.rates.uncertainty import pooled_interval, why_no_intervals
from birthpulse.estimate.trends import Trend, headline_period, nearly, other_stories, verdict
from birthpulse.model.arrays import UNKNOWN, Figures
from birthpulse.tabulate.demography import NO_INTERVAL
from birthpulse.tabulate.rows import Block, interval_columns, rows
from birthpulse.tabulate.trajectories import Trajectory
from birthpulse_schemas.codes import QUESTIONS
from birthpulse_schemas.outputs import COUNTED, NUMBERS, TOTAL


def status(
    estimates: Estimates, trajectories: list[Trajectory], warnings: Iterable[str], time_unit: str, noun: str | None
) -> Block:
    """`warnings` are the codes of all that concern this population."""
    codes, trend = set(warnings), None
    if headline := estimates.headline:
        basis, trend = headline
        growth, told = (
            trend.growth,
            [*_of_trend(trend, estimates.design.level), *_why_no_interval(trend.growth, estimates)],
        )
        told += [*_numbers(trajectories[0], noun), *_other_stories(trend, estimates.trends, trajectories[0])]
    else:
        basis, growth = _pooled(estimates)
        told = [*_of_rates(growth, estimates, time_unit), *(_numbers(trajectories[0], noun) if trajectories else ())]
    if "latest-count-doubtful" in codes:
        told.append("The last count is far from the earlier ones, so check it before you quote this.")
    if "last-season-open" in codes and not (estimates.fit and estimates.fit.record.sees_change):
        told.append("Far fewer were seen again in the last season, which this does not yet include.")
    return _row(basis, growth, trend, told, codes)


def status_of_total(
    trends: dict[str, Trend],
    trajectory: Trajectory,
    level: float,
    codes: set[str],
    noun: str | None,
    carried: list[str],
) -> Block:
    """`codes` are those of the warnings of all the populations, so that one that is provisional makes the total so.

    `carried` are the populations whose data end before the total's last year.
    """
    numbers = list(_numbers(trajectory, noun))
    if carried:
        numbers.append(f"That includes a forecast for {listed(carried, 4)}, whose data end earlier.")
    if (headline := headline_period(trends, has_vanished=False)) is None:
        told = ["The total has no trend, since the populations have only one year in common.", *numbers]
        return _row("", UNKNOWN, None, told, codes)
    basis, trend = headline
    told = [*_of_trend(trend, level, "total"), *numbers, *_other_stories(trend, trends, trajectory)]
    if "latest-count-doubtful" in codes:
        told.append("One population's last count is far from its earlier ones, so check it before you quote this.")
    return _row(basis, trend.growth, trend, told, codes)


def _row(basis: str, growth: Figures, trend: Trend | None, told: list[str], codes: set[str]) -> Block:
    opening, *details = told
    if questions := [question for code, question in QUESTIONS.items() if code in codes]:
        opening = sentences("Provisional, until this is settled:", *questions, opening)
    return rows(
        "status",
        1,
        verdict=verdict(growth),
        basis=basis or None,
        first_year=trend and trend.first_year,
        last_year=trend and trend.last_year,
        **interval_columns(growth),
        is_borderline=nearly(growth) is not None,
        is_provisional=bool(questions),
        sentence=sentences(opening, *details),
        opening=opening,
        details=sentences(*details) or None,
    )


def _pooled(estimates: Estimates) -> tuple[str, Figures]:
    options = {
        "model": estimates.metrics.get("lambda", UNKNOWN),
        "life_table": estimates.life.metrics["lambda"] if estimates.life else UNKNOWN,
    }
    known = ((basis, growth) for basis, growth in options.items() if math.isfinite(growth[0]))
    # The rates alone say nothing of a population that is hunted, or added to.
    is_beside_the_point = estimates.unknown_detection or (estimates.fit and estimates.fit.record.has_transfers)
    return ("", UNKNOWN) if is_beside_the_point else next(known, ("", UNKNOWN))


def _pace(growth: Figures, step: str, level: float) -> str:
    pace = yearly_change(growth[0], step, percent_decimals(*growth))
    _, lower, upper = percent_figures(*growth, in_words=True)
    if math.isnan(growth[1]) or lower == upper:
        return pace
    return f"{pace} ({100 * level:g}% interval {lower} to {upper})"


def _how_near(growth: Figures) -> Iterator[str]:
    if other := nearly(growth):
        yield f"This verdict is borderline: a slightly different interval would make it “{other}”."


def _why_no_interval(growth: Figures, estimates: Estimates) -> Iterator[str]:
    if math.isnan(growth[1]):
        reason = why_no_intervals(estimates.evidence or (estimates.life.evidence if estimates.life else None))
        yield (estimates.design.draws and NO_INTERVAL[reason]) or "No interval was asked for."


def _of_trend(trend: Trend, level: float, subject: str = "population") -> Iterator[str]:
    growth, said = trend.growth, verdict(trend.growth)
    pace = _pace(growth, f"a year from {trend.first_year} to {trend.last_year}", level)
    has_direction = said in ("increasing", "declining")
    if not has_direction:
        pace = f"the best estimate is {pace}"
    elif trend.steps > 1:
        factors = [1 + part for part in trend.change]
        pace += f", or {change(factors[0], percent_decimals(*factors))} in all"
    yield f"The {'trend' if said == 'uncertain' else subject} is {said}: {pace}."
    yield from _how_near(growth)
    if has_direction and trend.rests_on_one_year:
        slope = yearly_change(trend.slope[0], digits=percent_decimals(*trend.slope))
        yield f"That rests on one end year. A line through all the years shows {slope}."


def _of_rates(growth: Figures, estimates: Estimates, unit: str) -> Iterator[str]:
    if marks := estimates.unknown_detection:
        yield "The trend is uncertain: the dead cannot yet be told from those that were missed."
        yield f"Of the marked individuals seen in one season, {1 - marks.vanished / marks.at_risk:.0%} were met again."
        return
    if math.isnan(growth[0]):
        yield "There is no estimate of growth."
        yield from _survival_alone(estimates)
        return
    if estimates.evidence and estimates.evidence.is_static:
        yield f"The trend is uncertain: lambda = {number(growth[0])} largely repeats what a static table assumes."
        return
    width = estimates.model.cycle.step if estimates.model else estimates.ages.step if estimates.ages else 1
    step = per_step(width, unit)
    if verdict(growth) == "uncertain":
        opening = "The trend is uncertain: the measured rates give"
    else:
        opening = f"At the measured rates, the population would be {verdict(growth)}:"
    yield f"{opening} {_pace(growth, step, estimates.design.level)}, or lambda = {rounded(*growth)[0]}."
    yield from _how_near(growth)
    yield from _why_no_interval(growth, estimates)


def _survival_alone(estimates: Estimates, most: int = 4) -> Iterator[str]:
    if (
        (evidence := estimates.evidence)
        and 0 < (known := evidence.survival.is_observed).sum() <= most
        and not evidence.is_static
    ):
        ends = (
            pooled_interval(evidence.survival, estimates.design.level)
            if estimates.design.draws
            else (known * math.nan,) * 2
        )
        figures = zip(evidence.cycle.names, evidence.survival.pooled.value, *ends, known, strict=True)
        rates = (
            f"{with_interval(value, lower, upper)} for {name}"
            for name, value, lower, upper, is_known in figures
            if is_known
        )
        yield f"Survival is {listed(rates)}."


def _numbers(trajectory: Trajectory, noun: str | None) -> Iterator[str]:
    """`noun` is the study's own word for what is counted."""
    year, count = trajectory.years[-1], trajectory.observed[-1]
    estimate, lower, upper = trajectory.figures[:, -1]
    about, least, most = latest_size(estimate, lower, upper, trajectory.observed)
    unit = in_own_words(noun, trajectory.unit) if noun and trajectory.unit in NUMBERS else trajectory.unit
    what = "".join(f" {word}" for word in (trajectory.name, unit) if word not in (TOTAL, COUNTED))
    when = f"after the hunt of {year}" if trajectory.is_after_hunt else f"in {year}"
    if count == 0:
        last_found = trajectory.years[trajectory.observed > 0].max(initial=0)
        # Males may have been counted, so it says which there were none of.
        yield (
            f"No{what} were counted in {year}."
            if what and trajectory.unit in NUMBERS
            else f"None were counted in {year}."
        )
        if 0 < last_found < year - 1:
            yield f"The last were counted in {last_found}."
    elif trajectory.unit not in NUMBERS:
        return
    elif (
        len(trajectory.years) == 1 and count > 0
    ):  # then the estimate only repeats the count, but for the noise of draws
        margin = "" if least in (NONE, most) else f" Allowing for error in counting, there were {least} to {most}."
        yield f"The count {when} was {amount(count)}{what}.{margin}"
    else:
        margin = "" if least in (NONE, most) else f" ({least} to {most})"
        size = about if least == most != NONE else f"about {about}"
        if about == "1":  # which no plural would follow
            subject = f"The number of{what}" if what else "The number"
            yield f"{subject} {when} was {size}{margin}."
        else:
            yield f"There were {size}{what} {when}{margin}."


def _other_stories(headline: Trend, trends: dict[str, Trend], trajectory: Trajectory) -> Iterator[str]:
    with_any = {period: trend for period, trend in trends.items() if not trajectory.is_empty_over(trend.steps)}
    for period, trend in other_stories(headline, with_any).items():
        label, verb = "The last step" if period == "last step" else "The whole series", "tells"
        if period == "5 years":
            label, verb = "The later years" if trend.steps > 5 else "The last five years", "tell"
        story = yearly_change(trend.growth[0], digits=percent_decimals(*trend.growth))
        if verdict(trend.growth) == "uncertain":
            story = f"probably {story}"
        yield f"{label}, {trend.first_year} to {trend.last_year}, {verb} another story: {story}."
