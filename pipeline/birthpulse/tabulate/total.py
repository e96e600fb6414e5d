"""The rows of the total over all the populations, or the reason that there is none."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

import numpy as np

from birthpulse.common.findings import listed, quoted
from birthpulse.common.printing import percent
from birthpulse.estimate.design import Design
from birthpulse.estimate.fit.posterior import RECENT
from birthpulse.estimate.trends import periods, trend_of
from birthpulse.project.outlook import FORECAST_YEARS
from birthpulse.project.total import MOST_CARRIED, Member, Total
from birthpulse.study.load import Study
from birthpulse.tabulate.abundance import abundance, trend_rows
from birthpulse.tabulate.forecast import chances_of_meeting, prediction_rows
from birthpulse.tabulate.rows import Output, Remark
from birthpulse.tabulate.sites import LATELY, LEAST_COUNTED_LATELY
from birthpulse.tabulate.status import status_of_total
from birthpulse.tabulate.trajectories import Trajectory
from birthpulse_schemas.outputs import TOTAL


def why_no_total(total: Total | None, populations: list[str]) -> tuple[str, str] | None:
    """The reason, and the remedy."""
    members = total.members if total else []
    if len(populations) < 2:
        return "The study has only one population.", "Take `total` out of [model], or name the `population` column."
    if unknown := sorted(set(populations) - {member.name for member in members}):
        return (
            f"The number in {_named(unknown)} is not known. That takes a complete count, and one above 0 in some year.",
            "Add such a count, or leave the population out with `where`. "
            "To add up an index over sites, give them as `unit`.",
        )
    assert total is not None
    examples = {(member.class_name, member.unit): member.name for member in reversed(members)}
    if len(examples) > 1:
        told = (
            f"{quoted(name)} has numbers of {'' if stage == TOTAL else f'{stage} '}{unit}"
            for (stage, unit), name in examples.items()
        )
        return (
            f"The populations' numbers are not of the same thing: {listed(told, 4)}.",
            "Give all the same classes and sex.",
        )
    if total.last_year not in total.size.years or _ending_before(total, total.last_year - MOST_CARRIED):
        behind = _ending_before(total, total.last_year - MOST_CARRIED) or _ending_before(total, total.last_year)
        return (
            f"The data of {_named(member.name for member in behind)} end before {total.last_year}. A population can be "
            f"carried on for {MOST_CARRIED} years at most, and only if it has a forecast.",
            "Add a later count (0 if it is gone), or leave it out with `where`.",
        )
    return None


def total_rows(total: Total, name: str, design: Design, study: Study, earlier: set[str]) -> Output:
    """`earlier` are the codes of the warnings of all the populations."""
    members, first, last = total.members, total.first_year, total.last_year
    figures = partial(design.figures, has_interval=all(member.has_interval for member in members))
    past, future = total.size.between(first, last), total.size.between(last + 1, last + FORECAST_YEARS)
    trajectory = Trajectory(
        name=members[0].class_name,
        unit=members[0].unit,
        years=past.years,
        observed=np.array([sum(member.observed.get(year, np.nan) for member in members) for year in past.years]),
        figures=figures(past.total()),
    )
    spans = periods(total.years_with_evidence, generation_years=np.nan)
    trends = {period: trend_of(past.between(*span), figures) for period, span in spans.items()}
    yield abundance([trajectory], sites=None)
    yield from trend_rows(trends, trajectory)
    if total.count:
        counts = total.count.between(last + 1, last + FORECAST_YEARS)
        yield prediction_rows("count", trajectory.name, counts.years, figures(counts.total()))
    yield prediction_rows("size", trajectory.name, future.years, figures(future.total()))
    # A bare number is the objective of each population, and not of their sum.
    if isinstance(study.settings.report.objective, dict) and (aim := study.settings.report.objective_of(name)):
        yield from chances_of_meeting(aim, trajectory, past.latest, future, all(member.is_whole for member in members))
    yield from (remarks := list(_remarks(total)))
    codes = (earlier | {remark.code for remark in remarks}) - set(study.settings.model.confirmed)
    carried = [member.name for member in _ending_before(total, last)]
    yield status_of_total(trends, trajectory, design.level, codes, study.settings.report.noun, carried)


def _named(names: Iterable[str]) -> str:
    return listed(map(quoted, names), 4)


def _ending_before(total: Total, year: int) -> list[Member]:
    return [member for member in total.members if member.years_with_evidence[-1] < year]


def _remarks(total: Total) -> Iterable[Remark]:
    members, first, last = total.members, total.first_year, total.last_year
    latest = [member.name for member in members if member.years_with_evidence[0] == first]
    if 0 < len(latest) < len(members):
        yield Remark(
            "read-as",
            f"The total starts in {first}, since the numbers of {_named(latest)} do.",
            "warning" if last - first < RECENT else "note",  # then it shortens the period of the status
            remedy="If a population did not exist before then, give it a count of 0 in each earlier year.",
        )
    if carried := _ending_before(total, last):
        message = f"The data of {_named(member.name for member in carried)} end before {last}."
        yield Remark("read-as", f"{message} In the total, the forecast stands in for the years since.", "warning")
    stale = _ending_before(total, last - LATELY + 1)
    share = 1 - sum(member.latest for member in stale) / sum(member.latest for member in members)
    if share < LEAST_COUNTED_LATELY:
        yield Remark(
            "mostly-filled-in",
            f"The populations with data since {last - LATELY + 1} hold only {percent(share)} of the total. "
            "The rest is a forecast.",
            remedy=f"Counts of {_named(member.name for member in stale)} would settle it. "
            'To quote it as it is, set confirmed = ["mostly-filled-in"] under [model].',
        )
