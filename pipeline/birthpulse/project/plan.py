"""What to project, with every name resolved to a model's classes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from birthpulse.model.arrays import Array
from birthpulse.model.draws import Draws
from birthpulse.model.management import Management
from birthpulse.model.matrix_model import MatrixModel

NOMINAL_START = 1000.0
SOURCES = ("years", "parameters", "individuals")  # of variation


@dataclass(frozen=True, kw_only=True)
class Scenario:
    name: str
    management: Management
    start: Array
    is_real: bool  # whether the start is a real number of animals
    has_own_start: bool = False


@dataclass(frozen=True, kw_only=True)
class RiskPlan:
    replicates: int
    counted: Array  # the classes held against the threshold
    threshold: float
    sources: tuple[str, ...] | None  # of variation; None for all that the data support
    females: Array | None = None  # their classes, where the males are followed too

    def counted_in(self, draws: Draws) -> Array:
        """[draw, year]: the number held against the threshold. Males alone count as none: they cannot breed."""
        counted = draws.total(self.counted)
        return counted if self.females is None else counted * (draws.total(self.females) >= 1)


@dataclass(frozen=True, kw_only=True)
class QuotaPlan:
    years: int
    total: float | None  # the objective, where there is one
    males_per_female: float | None


@dataclass(frozen=True, kw_only=True)
class Plan:
    model: MatrixModel  # for a herd, that of its fit; with no matrix, the joint fit's single class
    scenarios: list[Scenario]  # the baseline first
    steps: int
    first_year: int | None
    step_years: float  # NaN where a step cannot be turned into years
    mature: Array
    carrying_capacity: float | None
    risk: RiskPlan | None
    quota: QuotaPlan | None = None
    is_start_given: bool = False

    @property
    def years(self) -> Array:
        first = np.nan if self.first_year is None else self.first_year
        return np.floor(first + np.arange(self.steps + 1) * self.step_years + 1e-9)
