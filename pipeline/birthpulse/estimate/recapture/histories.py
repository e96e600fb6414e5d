"""Summed capture histories, and the tests of whether they can fit the model.

Each release matters only through when it was next seen, and in what state or dead. The tests are made within each
class: 3.SR for transients and 2.CT for trap response (Pradel et al. 2005).
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist

import numpy as np

from birthpulse.aggregate.tallies import Marks
from birthpulse.model.arrays import Array
from birthpulse.model.stages import Stages

_OLDEST_DETECTION_CLASS = 3  # with no stages, older ages share one detection probability
_MISFIT = 0.01  # a p-value
_SPARSE = 2  # an expected count below this calls for Fisher's exact test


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

    def span_of(self, states: Array, adult: float) -> tuple[float, float]:
        """The first and last age of the class that these states make. One that reaches the adults has no end."""
        first, last = self.spans[states][0, 0], self.spans[states][-1, 1]
        return first, math.inf if last >= adult else last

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
    def are_only_young_marked(self) -> bool:
        marked_as = np.unique(self.survival_class[self.state])
        return bool(len(marked_as) == 1 and marked_as[0] < self.survival_class.max())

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
            has_gap = self.gap == gap
            table = np.zeros((len(self.surveyed), len(self.years) - gap, self.size, self.size + 1))
            np.add.at(
                table,
                (self.schedule[has_gap], self.year[has_gap], self.state[has_gap], self.next_state[has_gap]),
                self.females[has_gap],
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
    is_recovered = rows["found_dead"] <= years[-1]
    found_dead = np.zeros_like(gap)
    found_dead[is_recovered] = reported_in[
        schedule[is_recovered], rows["found_dead"][is_recovered].astype(int) - years[0] - 1
    ]
    if is_hidden := not marks.is_class_known:
        if not gap.any():
            return None  # the dead alone do not show how individuals move between stages
        spans = np.floor(list(stages.spans.values()))
        survival_class = detection_class = np.arange(len(spans))
    else:
        is_open = np.isinf(rows["last_age"])
        lived = np.where(is_recovered, rows["found_dead"] - rows["year"] - 1, gap)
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


@dataclass(frozen=True, kw_only=True)
class ContingencyTest:
    """Two-by-two tables, summed. Each sets two rows of individuals against whether they were seen."""

    chi_squared: float
    freedom: int
    z: float  # above 0 where the first row was seen more

    @property
    def p(self) -> float:
        """The better of the test for any departure and that for a steady one, doubled for having tried both."""
        from scipy.special import chdtrc

        if not self.freedom:
            return 1.0
        return min(1.0, 2 * float(chdtrc(self.freedom, self.chi_squared)), 4 * NormalDist().cdf(-abs(self.z)))

    @property
    def is_misfit(self) -> bool:
        return self.p < _MISFIT


@dataclass(frozen=True)
class GoodnessOfFit:
    transients: ContingencyTest  # those seen before, against the newly marked: were they ever seen again?
    trap_response: ContingencyTest  # those seen at a survey, against those missed: were they seen at the next?

    @property
    def overdispersion(self) -> float:
        """The variance inflation factor, c-hat. It is 1 unless a test fails."""
        tests = self.transients, self.trap_response
        if not any(test.is_misfit for test in tests):
            return 1.0
        return max(1.0, sum(test.chi_squared for test in tests) / sum(test.freedom for test in tests))


def goodness_of_fit(data: Resightings) -> GoodnessOfFit:
    return GoodnessOfFit(_test(_new_against_old(data)), _test(_seen_against_missed(data)))


def are_deaths_found_late(data: Resightings) -> bool:
    """Whether the dead had been missed more often than those that were seen again, which the model does not allow.

    That happens where a death is written down only after years of absence, or where animals leave and die elsewhere.
    """
    visits = np.cumsum(data.surveyed, axis=1)
    met_in = np.where(data.gap > 0, data.year + data.gap, data.found_dead)
    was_missed = visits[data.schedule, met_in - 1] > visits[data.schedule, data.year]
    cells = _cross_tabulate(data, (data.found_dead > 0, data.gap > 0), was_missed)
    test = _test(_by_class(data, cells.sum(axis=(2, 3))))
    return test.z > 0 and test.is_misfit


def _by_class(data: Resightings, cells: Array) -> Array:
    """From [row, column, ..., state] to a list of tables."""
    member = data.survival_class[:, None] == np.unique(data.survival_class)
    return np.asarray(np.moveaxis(cells @ member, (0, 1), (-2, -1)).reshape(-1, 2, 2))


def _cross_tabulate(data: Resightings, rows: tuple[Array, Array], outcome: Array) -> Array:
    """[row, column, schedule, year, state]: the releases of each row that had the outcome, and those that had not."""
    return np.array([[data.total(row & column) for column in (outcome, ~outcome)] for row in rows])


def _new_against_old(data: Resightings) -> Array:
    return _by_class(data, _cross_tabulate(data, (~data.is_first, data.is_first), data.is_met_again))


def _seen_against_missed(data: Resightings) -> Array:
    cells = np.zeros((2, 2, *data.surveyed.shape, data.size))
    visits = np.cumsum(data.surveyed, axis=1)
    for later in range(data.gap.max()):
        year = np.minimum(data.year + later, len(data.years) - 1)
        is_alive = (data.gap > later) & data.surveyed[data.schedule, year]
        waited = visits[data.schedule, data.year + data.gap] - visits[data.schedule, year]
        for column, outcome in enumerate((waited == 1, waited > 1)):
            cells[int(later > 0), column] += data.total(is_alive & outcome, later)
    return _by_class(data, cells)


def _test(tables: Array) -> ContingencyTest:
    tables = np.round(tables)
    tables = tables[(tables.sum(axis=1) > 0).all(axis=1) & (tables.sum(axis=2) > 0).all(axis=1)]
    if not len(tables):
        return ContingencyTest(chi_squared=0.0, freedom=0, z=0.0)
    rows, columns, total = tables.sum(axis=2), tables.sum(axis=1), tables.sum(axis=(1, 2))
    expected = rows[:, :, None] * columns[:, None] / total[:, None, None]
    parts = ((tables - expected) ** 2 / expected).sum(axis=(1, 2))
    is_sparse = expected.min(axis=(1, 2)) < _SPARSE
    parts[is_sparse] = [NormalDist().inv_cdf(fisher(table) / 2) ** 2 for table in tables[is_sparse]]
    # Mantel and Haenszel's statistic, with its correction for continuity, loses least to sparse tables.
    excess = (tables - expected)[:, 0, 0].sum()
    variance = (rows.prod(axis=1) * columns.prod(axis=1) / total**2 / (total - 1)).sum()
    return ContingencyTest(
        chi_squared=float(parts.sum()),
        freedom=len(parts),
        z=math.copysign(max(abs(excess) - 0.5, 0), excess) / math.sqrt(variance),
    )


def fisher(table: Array) -> float:
    """The two-sided chance of a table as unlikely as this one, given its margins."""
    (first, second), column = table.sum(axis=1).astype(int), int(table[:, 0].sum())

    def log_ways(corner: int) -> float:
        cells = corner, first - corner, column - corner, second - column + corner
        return -sum(math.lgamma(cell + 1) for cell in cells)

    logs = np.array([log_ways(corner) for corner in range(max(0, column - second), min(first, column) + 1)])
    chances = np.exp(logs - logs.max())
    return max(float(chances[logs <= log_ways(int(table[0, 0])) + 1e-7].sum() / chances.sum()), 1e-300)
