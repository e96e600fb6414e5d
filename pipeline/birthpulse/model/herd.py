"""The classes of a herd: each age, in one sex or in both. To `step`, they are stages like any others.

The survivors of each class move to the next age of their own sex. Only females bear young, which enter the youngest
class of either sex. A herd that is known only by its totals has a single class.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from birthpulse.model.arrays import Array
from birthpulse.model.cycle import Cycle, Rates, Timing


@dataclass(frozen=True, kw_only=True)
class HerdClasses:
    """Arrays are by class: the females' ages, and then the males'. Under `pre`, the newborns are not a class."""

    timing: Timing  # post or pre; given, for a single class
    stage_of_age: tuple[str, ...]  # from 0 to the age at which all are lumped
    name_of_age: tuple[str, ...]
    has_males: bool
    female_fraction: float

    @classmethod
    def single(cls) -> HerdClasses:
        total = ("total",)
        return cls(timing="given", stage_of_age=total, name_of_age=total, has_males=False, female_fraction=1.0)

    @property
    def is_single(self) -> bool:
        return self.timing == "given"

    @property
    def oldest(self) -> int:
        return len(self.stage_of_age) - 1

    @cached_property
    def ages(self) -> Array:
        return np.tile(np.arange(self.timing == "pre", self.oldest + 1), 1 + self.has_males)

    @property
    def size(self) -> int:
        return len(self.ages)

    @cached_property
    def is_male(self) -> Array:
        return np.asarray(self.has_males & (np.arange(self.size) >= self.size // 2))

    @cached_property
    def is_young(self) -> Array:
        """Whether it is of the first stage."""
        return np.array([self.stage_of_age[age] == self.stage_of_age[0] and not self.is_single for age in self.ages])

    @cached_property
    def groups(self) -> dict[str, Array]:
        """The young of both sexes, and the females and the males past the first stage: those that the herd has."""
        groups = {
            "young": self.is_young,
            "females": ~self.is_young & ~self.is_male,
            "males": ~self.is_young & self.is_male,
        }
        return {name: classes for name, classes in groups.items() if classes.any() and not self.is_single}

    def covering(self, first_age: float, last_age: float, sex: str) -> Array:
        """The classes that animals of these ages and this sex may be in."""
        if self.is_single:
            return np.ones(1, dtype=bool)
        last_ages = np.where(self.ages == self.oldest, math.inf, self.ages)
        of_age = (self.ages <= last_age) & (last_ages >= first_age)
        of_sex = {"female": ~self.is_male, "male": self.is_male, "antlerless": ~self.is_male | self.is_young}
        return np.asarray(of_age & of_sex.get(sex, True))

    @cached_property
    def cycle(self) -> Cycle:
        names = [self.name_of_age[age] for age in self.ages]
        if self.has_males:
            names = [f"{name}_{'male' if male else 'female'}" for name, male in zip(names, self.is_male, strict=True)]
        stages = [self.stage_of_age[age] for age in self.ages]
        if self.timing == "pre":
            names, stages = [self.name_of_age[0], *names], [self.stage_of_age[0], *stages]
        return Cycle(timing=self.timing, names=tuple(names), stages=tuple(stages), young=np.full(len(names), "births"))

    @cached_property
    def rate_ages(self) -> Array:
        """By class with rates, which under `pre` the newborns of both sexes are too."""
        return np.pad(self.ages, (self.cycle.first, 0))

    @cached_property
    def rate_is_male(self) -> Array:
        return np.pad(self.is_male, (self.cycle.first, 0))

    @cached_property
    def moves(self) -> Array:
        """[to, from]"""
        is_next = self.ages[:, None] == np.minimum(self.ages + 1, self.oldest)
        return np.asarray(is_next & (self.is_male[:, None] == self.is_male), dtype=float)

    @cached_property
    def born_into(self) -> Array:
        """[to, from]: every mother's young are divided alike."""
        of_sex = np.where(self.is_male, 1 - self.female_fraction, self.female_fraction) if self.has_males else 1.0
        return np.tile(((self.ages == self.ages[0]) * of_sex)[:, None], self.size)

    @property
    def young_per_daughter(self) -> float:
        """Fecundity counts the young of every sex that the herd follows."""
        return 1 / self.female_fraction if self.has_males else 1.0

    def rates(self, survival: Array, fecundity: Array) -> Rates:
        return Rates(survival=survival, fecundity=fecundity, moves=self.moves, born_into=self.born_into)
