"""Summed capture histories. Each release matters only through when it was next seen, and in what state or dead."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from birthpulse.aggregate.tallies import Marks
from birthpulse.model.arrays import Array
from birthpulse.model.stages import Stages

_OLDEST_DETECTION_CLASS = 3  # with no stages, older ages share one detection probability


@dataclass(frozen=True, kw_only=True)
class Resightings:
    """A state is an age, which follows from the last one, or a stage, which is hidden while its owner is."""

    years: Array
    surveyed: Array  # [schedule, year]: units visited in the same years share a schedule
    reported_in: Array  # [schedule, step]: the year in which a death in that step could be recorded; 0 for none
    spans: Array  # [state, (first age, last age)]
    survival_class: Array  # [state]
    detection_class: Array
    is_hidden: bool
    # One entry for each set of like releases.
    schedule: Array
    year: Array  # from 0
    state: Array
    gap: Array  # years until next seen; 0 for never
    next_state: Array  # -1 if it was not recorded
    found_dead: Array  # of those never seen again, the year in which the death was recorded; 0 for none
    is_first: Array
    females: Array

    @property
    def size(self) -> int:
        return len(self.spans)

    def state_of(self, ages: Array) -> Array:
        return np.searchsorted(self.spans[:, 0], ages, "right") - 1

    def total(self, chosen: Array, later: int = 0) -> Array:
        """The chosen releases by [schedule, year, state], so many years on. A hidden state is taken to stay."""
        sums = np.zeros((*self.surveyed.shape, self.size))
        state = self.state if self.is_hidden else np.minimum(self.state + later, self.size - 1)
        np.add.at(sums, (self.schedule[chosen], self.year[chosen] + later, state[chosen]), self.females[chosen])
        return sums

    @property
    def has_resightings(self) -> bool:
        return bool(self.gap.any())

    @property
    def has_deaths(self) -> bool:
        return bool(self.found_dead.any())

    @property
    def without_deaths(self) -> Resightings:
        return replace(self, reported_in=np.zeros_like(self.reported_in), found_dead=np.zeros_like(self.found_dead))

    @cached_property
    def is_met_again(self) -> Array:
        """Alive or dead."""
        return np.asarray((self.gap > 0) | (self.found_dead > 0))

    @cached_property
    def endings(self) -> Array:
        """The ways in which a history can end: 0 for no more news, and then each year in which some were found dead."""
        return np.union1d(0, self.found_dead)

    @cached_property
    def last_seen(self) -> Array:
        """[ending, schedule, year, state]"""
        return np.array([self.total((self.gap == 0) & (self.found_dead == ending)) for ending in self.endings])

    @cached_property
    def watched(self) -> Array:
        """[schedule, year]: those in which the living were looked for, or the dead could be recorded."""
        is_reporting = (self.reported_in[..., None] == np.arange(1, len(self.years))).any(axis=1)
        return np.asarray(self.surveyed | np.pad(is_reporting, ((0, 0), (1, 0))))

    @cached_property
    def releases(self) -> float:
        """Those that had a chance to be met again."""
        last_survey = (self.watched * np.arange(len(self.years))).max(axis=1)
        return float(self.females[(self.year < last_survey[self.schedule]) | (self.gap > 0)].sum())

    @cached_property
    def known_lives(self) -> tuple[Array, Array, Array]:
        """Where states are ages, by [year, state]: the steps survived, surveys missed and resightings, for certain."""
        survived, missed, seen = np.zeros((3, len(self.years), self.size))
        for later in range(self.gap.max()):
            survived += self.total(self.gap > later, later).sum(axis=0)
            missed += (self.total(self.gap > later + 1, later + 1) * self.surveyed[..., None]).sum(axis=0)
            seen += self.total(self.gap == later + 1, later + 1).sum(axis=0)
        return survived[:-1], missed, seen

    @cached_property
    def met_again(self) -> list[Array]:
        """For each gap from 1 year up: [schedule, year, state, next state], with one more for a state not recorded."""
        tables = []
        for gap in range(1, self.gap.max() + 1):
            own = self.gap == gap
            table = np.zeros((len(self.surveyed), len(self.years) - gap, self.size, self.size + 1))
            np.add.at(
                table, (self.schedule[own], self.year[own], self.state[own], self.next_state[own]), self.females[own]
            )
            tables.append(table)
        return tables

    @cached_property
    def possible(self) -> Array:
        """[from, to]: the moves that were seen, and any more that it takes to explain a change across a gap."""
        if not self.is_hidden:
            return np.eye(self.size, dtype=bool)[np.minimum(np.arange(self.size) + 1, self.size - 1)]
        changes = [table[..., :-1].sum(axis=(0, 1)) > 0 for table in self.met_again]
        possible = changes[0].copy()
        for gap, changed in enumerate(changes[1:], 2):
            unexplained = changed & ~np.linalg.matrix_power(possible, gap)
            possible |= unexplained | np.diag(unexplained.any(axis=0))
        return np.asarray(possible | np.diag(~possible.any(axis=1)))

    @cached_property
    def steps(self) -> Array:
        """[year]: which interval between surveys each step is in. Those across a gap are known only together."""
        return np.asarray(np.cumsum(self.watched.any(axis=0))[:-1] - 1)


def resightings(marks: Marks, stages: Stages) -> Resightings | None:
    """None where no class can be followed."""
    if not (rows := marks.releases) or not (marks.is_class_known or stages.names):
        return None
    last_death = np.nan_to_num(rows["found_dead"]).astype(int).max() if marks.are_deaths_dated else 0
    years = np.arange(min(map(min, marks.schedules)), max(last_death, *map(max, marks.schedules)) + 1)
    surveyed = np.array([np.isin(years, schedule) for schedule in marks.schedules])
    schedule, gap = rows["schedule"].astype(int), np.nan_to_num(rows["next_year"] - rows["year"]).astype(int)
    reported_in = _next_visits(surveyed | marks.are_deaths_dated)
    # A death that was recorded in another unit counts from its own unit's next visit.
    is_found = rows["found_dead"] <= years[-1]
    found_dead = np.zeros_like(gap)
    found_dead[is_found] = reported_in[schedule[is_found], rows["found_dead"][is_found].astype(int) - years[0] - 1]
    if is_hidden := not marks.is_class_known:
        if not gap.any():
            return None  # the dead alone do not show how individuals move between stages
        spans = np.floor(list(stages.spans.values()))
        survival_class = detection_class = np.arange(len(spans))
    else:
        is_open = np.isinf(rows["last_age"])
        lived = np.where(is_found, rows["found_dead"] - rows["year"] - 1, gap)
        oldest = (
            rows["first_age"][is_open].min() if is_open.any() else (rows["first_age"] + lived * stages.by_age).max()
        )
        ages = np.arange(oldest + 1)
        spans = np.stack([ages, np.where((ages == oldest) & is_open.any(), math.inf, ages)], axis=1)
        survival_class = np.minimum(ages, stages.lumped_from).astype(int)
        detection_class = survival_class if stages.names else np.minimum(survival_class, _OLDEST_DETECTION_CLASS)
    state, next_state = (np.searchsorted(spans[:, 0], rows[age], "right") - 1 for age in ("first_age", "next_age"))
    return Resightings(
        years=years,
        surveyed=surveyed,
        reported_in=reported_in * found_dead.any(),
        spans=spans,
        survival_class=survival_class,
        detection_class=detection_class,
        is_hidden=is_hidden,
        schedule=schedule,
        year=rows["year"].astype(int) - years[0],
        state=state,
        gap=gap,
        next_state=np.where(np.isnan(rows["next_age"]), -1, next_state),
        found_dead=found_dead,
        is_first=rows["is_first"] > 0,
        females=rows["females"],
    )


def _next_visits(is_visited: Array) -> Array:
    """From [schedule, year] to [schedule, step]: the first year after its start that has a visit, or 0."""
    count = is_visited.shape[1]
    following = np.minimum.accumulate(np.where(is_visited, np.arange(count), count)[:, :0:-1], axis=1)[:, ::-1]
    return np.asarray(following % count)
