"""Drawing the report's figures, which takes most of its time: in helper processes if there are any, or else here."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING

from birthpulse.workers import workers

if TYPE_CHECKING:
    from birthpulse.present.population import Population
    from birthpulse.present.report.outline import Picture

_HELPERS = 2


@contextmanager
def helpers(cores: int) -> Iterator[Executor | None]:
    """To be started early, so that they have loaded matplotlib by the time that there is something to draw."""
    with ExitStack() as stack:
        try:
            pool = stack.enter_context(workers(_HELPERS, _warm_up, preparing=cores - 1))
        except (OSError, NotImplementedError):  # a locked-down machine may allow no further process
            pool = None
        yield pool


class Gallery:
    """Any helpers start on all the figures at once, while the caller goes on with the rest of the report."""

    def __init__(
        self, names: list[str], whose: list[Population], pool: Executor | None, progress: Callable[[str], None]
    ) -> None:
        self._illustrated, self._progress = {own.name for own in whose}, progress
        self._taken, self._count = 0, len(names) * len(whose)
        self._ordered: dict[tuple[str, str], Future[Picture | None]] = {}
        if pool:
            with suppress(BrokenExecutor):
                self._ordered = {
                    (name, own.name): pool.submit(draw, name, own.alone) for own in whose for name in names
                }

    def shows(self, population: Population) -> bool:
        return population.name in self._illustrated

    def take(self, name: str, population: Population) -> Picture | None:
        """A picture is the same whichever process draws it, so those of a helper that has died are drawn here."""
        self._taken += 1
        self._progress(f"Drawing the report ({self._taken} of {self._count})")
        if order := self._ordered.get((name, population.name)):
            with suppress(BrokenExecutor):
                return order.result()
        return draw(name, population)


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
