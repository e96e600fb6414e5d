"""One population's lumped tallies: all that the analysis knows of the data."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from birthpulse.model.arrays import Array
from birthpulse.model.detection import Detection

Columns = dict[str, Array]


@dataclass(frozen=True)
class Blocks:
    """The tallies of one rate, in blocks of ages, best source first. Each pooled row is followed by its years."""

    rows: Columns

    @cached_property
    def _is_pooled(self) -> Array:
        return np.asarray(np.isnan(self.rows["year"]))

    @cached_property
    def pooled(self) -> Columns:
        return {name: column[self._is_pooled] for name, column in self.rows.items()}

    @cached_property
    def yearly(self) -> Columns:
        """With `block`, each row's place among the pooled rows."""
        dated = ~self._is_pooled
        return {name: column[dated] for name, column in self.rows.items()} | {
            "block": np.cumsum(self._is_pooled)[dated] - 1
        }

    def choose(self, ages: Array) -> Array:
        """For each age, the best block that covers it and has any trials; -1 if there is none."""
        pooled = self.pooled
        covers = (
            (pooled["first_age"] <= ages[:, None] + 1e-9)
            & (ages[:, None] - 1e-9 <= pooled["last_age"])
            & (pooled["trials"] > 0)
        )
        return np.where(covers.any(axis=1), covers.argmax(axis=1), -1) if covers.size else np.full(len(ages), -1)


_NUMBERS = (
    "rank",
    "first_age",
    "last_age",
    "destination",
    "year",
    "step",
    "trials",
    "events",
    "squares",
    "variance",
    "inflation",
)
_NOTHING = {name: np.empty(0) for name in _NUMBERS} | {
    name: np.empty(0, dtype=object) for name in ("young", "source", "sampling")
}


class Tallies:
    def __init__(
        self,
        population: str,
        blocks: dict[tuple[str, str], Columns],
        cells: Columns | None,
        detection: Detection | None,
    ) -> None:
        self.population, self.cells, self.detection = population, cells, detection
        self._blocks = {key: Blocks(rows) for key, rows in blocks.items()}

    def by_class(self, rate: str) -> Blocks:
        return self._blocks.get(("classes", rate)) or Blocks(_NOTHING)

    def by_age(self, rate: str) -> Blocks:
        """Before lumping. Where nothing is lumped, the classes are the ages."""
        return self._blocks.get(("ages", rate)) or self.by_class(rate)
