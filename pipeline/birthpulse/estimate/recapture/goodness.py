"""Tests of fit within each class: 3.SR for transients and 2.CT for trap response (Pradel et al. 2005)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from birthpulse.estimate.recapture.resightings import Resightings
from birthpulse.model.arrays import Array

MISFIT = 0.01
_SPARSE = 2  # an expected count below this calls for Fisher's exact test


@dataclass(frozen=True, kw_only=True)
class Check:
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


@dataclass(frozen=True)
class Goodness:
    transients: Check  # those seen before, against the newly marked: were they ever seen again?
    trap_response: Check  # those seen at a survey, against those missed: were they seen at the next?

    @property
    def is_misfit(self) -> bool:
        return min(self.transients.p, self.trap_response.p) < MISFIT

    @property
    def overdispersion(self) -> float:
        checks = self.transients, self.trap_response
        return max(1.0, sum(c.chi_squared for c in checks) / sum(c.freedom for c in checks)) if self.is_misfit else 1.0


def goodness(data: Resightings) -> Goodness:
    return Goodness(_check(_new_against_old(data)), _check(_seen_against_missed(data)))


def are_deaths_found_late(data: Resightings) -> bool:
    """Whether the dead had been missed more often than those that were seen again, which the model does not allow.

    That happens where a death is written down only after years of absence, or where animals leave and die elsewhere.
    """
    visits = np.cumsum(data.surveyed, axis=1)
    met_in = np.where(data.gap > 0, data.year + data.gap, data.found_dead)
    was_missed = visits[data.schedule, met_in - 1] > visits[data.schedule, data.year]
    rows, columns = (data.found_dead > 0, data.gap > 0), (was_missed, ~was_missed)
    cells = np.array([[data.total(row & column) for column in columns] for row in rows])
    check = _check(_by_class(data, cells.sum(axis=(2, 3))))
    return check.z > 0 and check.p < MISFIT


def _by_class(data: Resightings, cells: Array) -> Array:
    """From [row, column, ..., state] to a list of tables."""
    member = data.survival_class[:, None] == np.unique(data.survival_class)
    return np.asarray(np.moveaxis(cells @ member, (0, 1), (-2, -1)).reshape(-1, 2, 2))


def _new_against_old(data: Resightings) -> Array:
    rows, columns = (~data.is_first, data.is_first), (data.is_met_again, ~data.is_met_again)
    return _by_class(data, np.array([[data.total(row & column) for column in columns] for row in rows]))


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


def _check(tables: Array) -> Check:
    tables = np.round(tables)
    tables = tables[(tables.sum(axis=1) > 0).all(axis=1) & (tables.sum(axis=2) > 0).all(axis=1)]
    if not len(tables):
        return Check(chi_squared=0.0, freedom=0, z=0.0)
    rows, columns, total = tables.sum(axis=2), tables.sum(axis=1), tables.sum(axis=(1, 2))
    expected = rows[:, :, None] * columns[:, None] / total[:, None, None]
    parts = ((tables - expected) ** 2 / expected).sum(axis=(1, 2))
    is_sparse = expected.min(axis=(1, 2)) < _SPARSE
    parts[is_sparse] = [NormalDist().inv_cdf(fisher(table) / 2) ** 2 for table in tables[is_sparse]]
    # Mantel and Haenszel's statistic, with its correction for continuity, loses least to sparse tables.
    excess = (tables - expected)[:, 0, 0].sum()
    variance = (rows.prod(axis=1) * columns.prod(axis=1) / total**2 / (total - 1)).sum()
    return Check(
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
