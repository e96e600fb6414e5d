"""A population's matrix model: pooled, and year by year."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from birthpulse.model.arrays import Array
from birthpulse.model.cycle import Cycle, Rates
from birthpulse.model.matrix import Matrix
from birthpulse.model.perturb import sensitivities


@dataclass(frozen=True, kw_only=True)
class MatrixModel:
    cycle: Cycle
    rates: Rates
    parts: tuple[Array, Array]  # U and F
    years: Array  # those that have a matrix
    yearly_rates: Rates
    yearly_parts: tuple[Array, Array]
    used: Array  # the classes that have rates
    is_chance: Array  # whose survival cannot exceed 1
    overfull: tuple[str, ...] = ()  # classes of a given matrix whose supposed survival sums to more than 1

    @property
    def is_split(self) -> bool:
        """Whether survival can be told from births."""
        return not self.overfull

    @cached_property
    def eigen(self) -> Matrix:
        survival, fertility = self.parts
        if fertility.any() or self.cycle.timing == "given":
            return Matrix(survival + fertility, fertility)
        # Where no young were seen to arrive, lambda is the rate at which the lasting classes dwindle.
        return Matrix(survival, np.diag(np.diagonal(survival)))

    @cached_property
    def slopes(self) -> Array:
        return sensitivities(self.cycle, self.rates, self.eigen.reproducing)

    @cached_property
    def structure(self) -> Array:
        """Weights by which to split a number among classes: the stable distribution, as far as there is one."""
        return np.asarray(np.nan_to_num(self.eigen.structure) + 1e-300)

    @cached_property
    def names(self) -> Array:
        return np.array(self.cycle.names[self.cycle.first :], dtype=object)

    @cached_property
    def stages(self) -> Array:
        return np.array(self.cycle.stages[self.cycle.first :], dtype=object)

    def split(self, number: float, classes: Array) -> Array:
        weights = self.structure * classes
        return np.asarray(number * (weights / weights.sum()))
