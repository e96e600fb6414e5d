"""Drawing the report's figures, which takes most of its time: here, and in a helper process if there is one."""

from __future__ import annotations

import os
import sys
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING

from birthpulse.workers import workers

if TYPE_CHECKING:
    from birthpulse.present.population import Population
    from birthpulse.present.report.outline import Picture

Order = tuple[str, "Population"]  # a figure's name, and whose it is
Pictures = dict[tuple[str, str], "Picture | None"]  # by the names of the figure and the population


@contextmanager
def helper() -> Iterator[Executor | None]:
    """To be started early, so that it has loaded matplotlib by the time that there is something to draw."""
    with ExitStack() as stack:
        try:
            pool = stack.enter_context(workers(1, _warm_up))
        except (OSError, NotImplementedError):  # a locked-down machine may allow no further process
            pool = None
        yield pool


def draw_all(orders: list[Order], pool: Executor | None, progress: Callable[[str], None]) -> Pictures:
    """Each process takes the next figure when it is free. A picture is the same whichever draws it."""
    waiting, done = deque(orders), Pictures()

    def keep_busy(helping: Executor) -> None:
        with suppress(BrokenExecutor):  # what it leaves is drawn here
            helping.submit(int).result()
            for name, population in _taken_from(waiting):
                done[name, population.name] = helping.submit(draw, name, population.alone).result()

    with ThreadPoolExecutor(1) as thread:
        helped = pool and thread.submit(keep_busy, pool)
        try:
            for name, population in _taken_from(waiting):
                progress(f"Drawing the report ({len(done) + 1} of {len(orders)})")
                done[name, population.name] = draw(name, population)
        finally:
            waiting.clear()
    if helped:
        helped.result()
    return done | {(name, own.name): draw(name, own) for name, own in orders if (name, own.name) not in done}


def _taken_from(waiting: deque[Order]) -> Iterator[Order]:
    with suppress(IndexError):
        while True:
            yield waiting.popleft()


def draw(name: str, *whose: Population) -> Picture | None:
    _load_matplotlib()
    from birthpulse.present.report import figures

    return figures.draw(name, whose)


def _warm_up() -> None:
    _load_matplotlib()
    from birthpulse.present.report import figures

    figures.rehearse()


def _load_matplotlib() -> None:
    """Only once it is needed, since that is slow. It would stop at a backend that only a parent notebook has."""
    if "matplotlib" in sys.modules or not (backend := os.environ.pop("MPLBACKEND", None)):
        return
    try:
        import matplotlib

        with suppress(ValueError):  # the figures need no backend, but the caller's own plots may
            matplotlib.rcParams["backend"] = backend
    finally:
        os.environ["MPLBACKEND"] = backend
