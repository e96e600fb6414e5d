"""Projection without chance: n(t+1) = A n(t), never rounded."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count, islice

import numpy as np

from birthpulse.model.arrays import Array, ratio
from birthpulse.model.cycle import Cycle, Rates
from birthpulse.model.draws import TOO_MANY
from birthpulse.model.management import Management
from birthpulse.model.step import step
from birthpulse.project.outlook import LongRun

_LONG_RUN, _WINDOW = 20_000, 500


def _steps(cycle: Cycle, rates: Rates, management: Management, numbers: Array) -> Iterator[Array]:
    for now in count(1):
        if not numbers.sum() < TOO_MANY:
            return
        yield numbers
        numbers = step(numbers, cycle, rates, management=management.in_step(now)).numbers


def project(cycle: Cycle, rates: Rates, management: Management, start: Array, steps: int) -> Array:
    """Numbers at steps 0 to `steps`, shaped [step, class]; NaN once the total passes TOO_MANY."""
    path = np.full((steps + 1, len(start)), np.nan)
    for now, numbers in enumerate(islice(_steps(cycle, rates, management, start), steps + 1)):
        path[now] = numbers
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


def long_run(cycle: Cycle, rates: Rates, management: Management, start: Array) -> LongRun:
    """Project until it is plain where density dependence leads."""
    steps = _steps(cycle, rates, management, start)
    path = earlier = start[None]
    for _ in range(_LONG_RUN // _WINDOW):
        window = list(islice(steps, _WINDOW))
        if len(window) < _WINDOW or window[-1].sum() > 1e30:
            return LongRun(outcome="keeps growing", path=path)
        earlier, path = path, np.array(window)
        totals = path.sum(axis=1)
        if totals[-50:].max() <= 1e-9 * min(1, start.sum()):
            return LongRun(outcome="dies out", path=path)
        if np.ptp(path[-100:], axis=0).max() <= 1e-10 * totals[-1]:
            return LongRun(outcome="settles", path=path)
        if abs(ratio(np.ptp(path, axis=0).max(), np.ptp(earlier, axis=0).max()) - 1) < 1e-9 and _turns(path):
            return LongRun(outcome="cycles", path=path)
    swings = np.ptp(path, axis=0).max() > 0.8 * np.ptp(earlier, axis=0).max()
    return LongRun(outcome="cycles" if swings and _turns(path) else "still changing", path=path)


def _turns(path: Array) -> bool:
    changes = np.diff(path[:, np.ptp(path, axis=0).argmax()])
    return bool((changes > 0).any() and (changes < 0).any())
