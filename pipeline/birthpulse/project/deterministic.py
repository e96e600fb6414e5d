"""Projection without chance: n(t+1) = A n(t), never rounded."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Literal

import numpy as np

from birthpulse.model.arrays import Array, ratio
from birthpulse.model.cycle import Cycle, Rates, column_rates, matrices
from birthpulse.project.management import Management

TOO_MANY = 1e200  # a total past this is reported as null, well before a float overflows
_LONG_RUN, _WINDOW = 20_000, 500


def spread(cycle: Cycle, moves: Array | None, survivors: Array) -> Array:
    """Put each class's survivors where they go."""
    if moves is not None:
        return np.asarray(np.einsum("...ij,...j->...i", moves, survivors))
    moved = np.zeros_like(survivors)
    moved[..., 1:] = survivors[..., :-1]
    moved[..., -1] += survivors[..., -1]
    return moved


def advance(cycle: Cycle, rates: Rates, numbers: Array) -> Array:
    """One step, without building the matrix."""
    survival, fertility = column_rates(cycle, rates)
    following = spread(cycle, rates.moves, survival * numbers)
    if rates.born_into is not None:
        return following + spread(cycle, rates.born_into, fertility * numbers)
    following[..., 0] += np.einsum("...j,...j->...", fertility, numbers)
    return following


def _steps(cycle: Cycle, rates: Rates, management: Management, numbers: Array) -> Iterator[Array]:
    rates = management.rates(rates)
    matrix = np.add(*matrices(cycle, rates))
    while numbers.sum() < TOO_MANY:
        yield numbers
        if management.crowds_rates:
            numbers = management.after_step(advance(cycle, management.crowded(rates, numbers), numbers))
        else:
            numbers = management.after_step(matrix @ numbers)


def project(cycle: Cycle, rates: Rates, management: Management, start: Array, steps: int) -> Array:
    """Numbers at steps 0 to `steps`, shaped [step, class]; NaN once the total passes TOO_MANY."""
    path = np.full((steps + 1, len(start)), np.nan)
    for step, numbers in enumerate(islice(_steps(cycle, rates, management, start), steps + 1)):
        path[step] = numbers
    return path


def reference_curves(total: float, growth: float, capacity: float | None, steps: int) -> tuple[Array, Array]:
    """The geometric and logistic curves from the same starting total."""
    with np.errstate(all="ignore"):
        factor = np.float64(growth) ** np.arange(steps + 1)
        geometric = np.where(total * factor < TOO_MANY, total * factor, np.nan)
        if capacity is None:
            return geometric, np.full(steps + 1, np.nan)
        below = (capacity - total) / factor + total
        return geometric, np.where(below > 0, total * capacity / below, np.nan)


@dataclass(frozen=True)
class LongRun:
    outcome: Literal["settles", "cycles", "dies out", "keeps growing", "still changing"]
    path: Array  # the last steps


def long_run(cycle: Cycle, rates: Rates, management: Management, start: Array) -> LongRun:
    """Project until it is plain where density dependence leads."""
    steps = _steps(cycle, rates, management, start)
    path = earlier = start[None]
    for _ in range(_LONG_RUN // _WINDOW):
        window = list(islice(steps, _WINDOW))
        if len(window) < _WINDOW or window[-1].sum() > 1e30:
            return LongRun("keeps growing", path)
        earlier, path = path, np.array(window)
        totals = path.sum(axis=1)
        if totals[-50:].max() <= 1e-9 * min(1, start.sum()):
            return LongRun("dies out", path)
        if np.ptp(path[-100:], axis=0).max() <= 1e-10 * totals[-1]:
            return LongRun("settles", path)
        if abs(ratio(np.ptp(path, axis=0).max(), np.ptp(earlier, axis=0).max()) - 1) < 1e-9 and _turns(path):
            return LongRun("cycles", path)
    swings = np.ptp(path, axis=0).max() > 0.8 * np.ptp(earlier, axis=0).max()
    return LongRun("cycles" if swings and _turns(path) else "still changing", path)


def _turns(path: Array) -> bool:
    changes = np.diff(path[:, np.ptp(path, axis=0).argmax()])
    return bool((changes > 0).any() and (changes < 0).any())
