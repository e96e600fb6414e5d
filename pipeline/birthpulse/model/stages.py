"""The study's stages, and the span of ages that each covers."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from birthpulse.model.arrays import Array

NEWBORN = "newborn"
JUST_UNDER = 1e-6  # a span of ages ends this far short of the next


@dataclass(frozen=True, kw_only=True)
class Stages:
    """Where age is unknown, a stage's place in the list stands in for its age, so that both share one path."""

    names: tuple[str, ...] = ()
    firsts: tuple[float, ...] = ()
    by_age: bool = True
    breeding: tuple[str, ...] = ()
    end: float = math.inf  # the age that none reach, where the last stage lasts a set time

    @classmethod
    def of(cls, declared: dict[str, float] | list[str] | None, breeding: list[str] | None, is_pre: bool) -> Stages:
        if not declared:
            return cls()
        if isinstance(declared, dict):
            firsts = dict(sorted(declared.items(), key=lambda stage: stage[1]))
        else:
            firsts = {name: float(place + is_pre) for place, name in enumerate(declared)}
        if min(firsts.values()) > 0:
            firsts = {NEWBORN: 0.0} | firsts
        names = tuple(firsts)
        return cls(
            names=names,
            firsts=tuple(firsts.values()),
            by_age=isinstance(declared, dict),
            breeding=tuple(breeding or names[-1:]),
        )

    @property
    def lumped_from(self) -> float:
        """The age from which all ages become one class. A last stage that ends keeps its ages apart."""
        return self.firsts[-1] if self.names and self.by_age and math.isinf(self.end) else math.inf

    @cached_property
    def spans(self) -> dict[str, tuple[float, float]]:
        """Each stage's first and last age. The last stops just short of the next stage, whatever the step is."""
        if not self.by_age:
            return {name: (first, first) for name, first in zip(self.names, self.firsts, strict=True)}
        lasts = (*(first - JUST_UNDER for first in self.firsts[1:]), self.end - JUST_UNDER)
        return {name: (first, last) for name, first, last in zip(self.names, self.firsts, lasts, strict=False)}

    def holding(self, age: float) -> str:
        return self.names[sum(first <= age + JUST_UNDER / 2 for first in self.firsts) - 1]


def age_name(age: float, is_open: bool = False) -> str:
    return f"{age:.9g}" + ("+" if is_open else "")


def name_classes(ages: Array, is_open: bool, stages: Stages) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Each class's name and stage."""
    if not stages.names:
        names = tuple(age_name(age, is_open and age == ages[-1]) for age in ages)
        return names, names
    holding = tuple(stages.holding(age) for age in ages)
    sizes = Counter(holding)
    return tuple(
        stage if sizes[stage] == 1 else f"{stage}_{age_name(age)}" for stage, age in zip(holding, ages, strict=True)
    ), holding
