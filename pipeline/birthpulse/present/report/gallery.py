"""Drawing the report's figures, which takes most of its time: in helper processes if there are any, or else here."""

from __future__ import annotations

import os
import pickle
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import TYPE_CHECKING

from birthpulse.system.workers import handed_over, workers

if TYPE_CHECKING:
    from birthpulse.present.population import Population
    from birthpulse.present.report.outline import Picture

_HELPERS = 2


def helpers(cores: int) -> AbstractContextManager[Executor | None]:
    """To be started early, so that they have loaded matplotlib by the time that there is something to draw."""
    return workers(_HELPERS, _warm_up, preparing=cores - 1) if cores > 1 else nullcontext()


@dataclass
class Gallery:
    """A report's figures. Any that no helper has drawn is drawn here, and comes out the same."""

    progress: Callable[[str], None] = lambda _: None
    _ordered: dict[tuple[str, str], Callable[[], Picture | None]] = field(default_factory=dict)
    _taken: int = 0

    def order(self, pool: Executor, names: Iterable[str], population: Population) -> None:
        packed = pickle.dumps(population.alone)  # once, since that takes a tenth as long as a figure
        for name in names:
            self._ordered[name, population.name] = handed_over(pool, partial(_draw_packed, name, packed))

    def take(self, name: str, population: Population) -> Picture | None:
        self._taken += 1
        how_far = f" ({self._taken} of {len(self._ordered)})" if self._ordered else ""
        self.progress(f"Drawing the report{how_far}")
        return self._ordered.get((name, population.name), partial(draw, name, population))()


def draw(name: str, *whose: Population) -> Picture | None:
    _load_matplotlib()
    from birthpulse.present.report import figures

    return figures.draw(name, whose)


def _draw_packed(name: str, packed: bytes) -> Picture | None:
    return draw(name, _unpacked(packed))


@lru_cache(maxsize=1)
def _unpacked(packed: bytes) -> Population:
    population: Population = pickle.loads(packed)
    return population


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
