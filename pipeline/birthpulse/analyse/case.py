"""One population under analysis."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from birthpulse.analyse.rows import Rows
from birthpulse.findings import Findings
from birthpulse.model.arrays import Array
from birthpulse.model.tallies import Tallies
from birthpulse.study.coherence import Key
from birthpulse.study.load import Study

Figures = tuple[float, float, float]  # estimate, lower, upper


@dataclass
class Case:
    study: Study
    tallies: Tallies
    findings: Findings
    rows: Rows
    draws: int
    summary: dict[tuple[str, str], tuple[Figures, str | None]] = field(default_factory=dict)

    said: set[str] = field(default_factory=set)  # the codes of its findings so far

    @property
    def level(self) -> float:
        return self.study.settings.uncertainty.level

    def seed(self, purpose: int) -> list[int]:
        """Every population starts from the same seed, so that none depends on which others are in the study."""
        return [self.study.settings.uncertainty.seed, purpose]

    def say(self, code: str, message: str, severity: str | None = None) -> None:
        self.said.add(code)
        self.findings.add(code, message, population=self.tallies.population, severity=severity)

    def refuse(self, key: Key, message: str) -> None:
        self.findings.extend([self.study.origin.fault(key, message)])

    def add(self, table: str, shape: int | tuple[int, ...], /, **columns: Any) -> None:
        self.rows.add(table, shape, population=self.tallies.population, **columns)

    def add_metrics(self, table: str, first: str, metrics: dict[tuple[str, str], tuple[Figures, str | None]]) -> None:
        keys = sorted(metrics)
        figures = np.array([metrics[key][0] for key in keys], dtype=float).reshape(-1, 3)
        self.add(
            table,
            len(keys),
            **{first: texts(key[0] for key in keys)},
            metric=texts(key[1] for key in keys),
            estimate=figures[:, 0],
            lower=figures[:, 1],
            upper=figures[:, 2],
            note=texts(metrics[key][1] for key in keys),
        )


def texts(items: Iterable[str | None]) -> Array:
    return np.array(list(items), dtype=object)
