"""Resolving the names in `start`, scenarios and density rules to a population's classes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from birthpulse.analyse.case import Case, texts
from birthpulse.analyse.fitted import NOT_SPLIT, Fitted
from birthpulse.findings import choices, listed, quoted
from birthpulse.model.arrays import Array
from birthpulse.project.management import Density, Management
from birthpulse.study.coherence import Key
from birthpulse.study.settings import Scenario, Start
from birthpulse.study.words import match

NOMINAL_START = 1000.0


@dataclass(frozen=True)
class Plan:
    name: str
    management: Management
    start: Array
    is_real: bool  # whether the start is a real number of animals
    year: int | None


@dataclass(frozen=True)
class Resolver:
    case: Case
    fitted: Fitted

    def rate_classes(self, names: list[str] | None, key: Key, among: Array | None = None) -> Array:
        """The classes with rates that these stages or classes name; all of them for None."""
        cycle = self.fitted.cycle
        among = self.fitted.used if among is None else among
        if names is None:
            return among
        classes, stages, found = texts(cycle.names), texts(cycle.stages), np.zeros(len(among), dtype=bool)
        valid = list(dict.fromkeys([*stages[among], *classes[among]]))
        for name in names:
            if (known := match(name, valid)) is None:
                population = self.case.tallies.population
                whose = "" if population == "all" or self.case.study.stages.names else f" of {quoted(population)}"
                self.case.refuse(
                    key, f"names {quoted(name)}, which is not a stage or class{whose}. {choices(name, valid)}"
                )
            found |= among & ((classes == known) | (stages == known))
        return found

    def classes(self, names: list[str] | None, key: Key) -> Array:
        """Likewise, but among the classes of the matrix."""
        first = self.fitted.cycle.first
        return self.rate_classes(names, key, np.arange(len(self.fitted.used)) >= first)[first:]

    def numbers(self, given: Start, key: Key) -> Array:
        fitted = self.fitted
        if isinstance(given, list):
            if len(given) == len(fitted.names):
                return np.array(given, dtype=float)
            stages = list(dict.fromkeys(fitted.stages))
            if len(given) != len(stages):
                has = f"{len(fitted.names)} classes: {listed(fitted.names, 12)}"
                self.case.refuse(
                    key,
                    f"has {len(given)} numbers, but the matrix has {has}. Give one for each, or give them by name.",
                )
            given = dict(zip(stages, given, strict=False))
        numbers = np.zeros(len(fitted.names))
        for name, number in given.items():
            if (classes := self.classes([name], key)).any():
                numbers += fitted.split(number, classes)
        return numbers

    def rates(self, given: dict[str, float], key: Key, otherwise: float) -> Array:
        values, cycle = np.full(len(self.fitted.used), otherwise), self.fitted.cycle
        if given and not self.fitted.is_split:
            self.case.refuse(key, f"cannot be applied. {NOT_SPLIT}")
        # Larger groups go first, so that a class named on its own overrides its stage.
        for classes, value in sorted(
            ((self.rate_classes([name], key), value) for name, value in given.items()), key=lambda pair: -pair[0].sum()
        ):
            values[classes] = value
            is_newborn = cycle.timing == "pre" or (
                cycle.timing == "post" and cycle.ages is not None and cycle.at_birth[0]
            )
            if key[-1] == "fecundity" and value > 0 and classes[0] and is_newborn:
                self.case.refuse(
                    key, f"gives births to newborns, which cannot breed. The choices are {listed(cycle.names[1:], 30)}."
                )
            if key[-1] == "survival" and value > 0 and classes[-1] and not cycle.is_open:
                self.case.refuse(
                    key,
                    f"lets age {cycle.names[-1]} survive, but there is no older class. Lump the adults with `stages`.",
                )
        return values


def _density(resolver: Resolver) -> tuple[Density, ...]:
    rules = []
    for number, given in enumerate(resolver.case.study.settings.density):
        key = ("density", number)
        rule = Density(
            given.form,
            given.rate,
            resolver.rate_classes(given.stages, (*key, "stages")),
            resolver.classes(given.counted, (*key, "counted")),
            given.strength or 0.0,
            np.inf if given.limit is None else given.limit,
            tuple((at, factor) for at, factor in given.points or ()),
            given.reference,
        )
        if rule.form != "ceiling" and not resolver.fitted.is_split:
            resolver.case.refuse((*key, "rate"), f"cannot be applied. {NOT_SPLIT}")
        if rule.form != "ceiling" and not rule.response(np.asarray(rule.reference)) > 1e-100:
            resolver.case.refuse(
                (*key, "reference"), "is a density at which this rule makes the rate 0. Lower it, or the strength."
            )
        rules.append(rule)
    return tuple(rules)


def make_plans(resolver: Resolver, counted: tuple[Array, int] | None) -> list[Plan]:
    """The baseline first, then each scenario."""
    fitted, settings = resolver.fitted, resolver.case.study.settings
    start, year = counted or (fitted.split(NOMINAL_START, np.ones(fitted.cycle.size, dtype=bool)), None)
    if settings.projection.start is not None:
        start = resolver.numbers(settings.projection.start, ("projection", "start"))
    is_real = counted is not None or settings.projection.start is not None
    density, plans = _density(resolver), []
    for number, scenario in enumerate([Scenario(name="baseline"), *settings.scenarios], -1):
        key = ("scenarios", number)
        management = Management(
            resolver.rates(scenario.survival_factor, (*key, "survival_factor"), 1.0),
            resolver.rates(scenario.fecundity_factor, (*key, "fecundity_factor"), 1.0),
            resolver.rates(scenario.survival, (*key, "survival"), np.nan),
            resolver.rates(scenario.fecundity, (*key, "fecundity"), np.nan),
            np.where(fitted.is_chance, 1.0, np.inf),
            tuple((resolver.classes([name], (*key, "remove")), wanted) for name, wanted in scenario.remove.items()),
            resolver.numbers(scenario.add, (*key, "add")),
            density,
        )
        own = start if scenario.start is None else resolver.numbers(scenario.start, (*key, "start"))
        plans.append(Plan(scenario.name, management, own, is_real or scenario.start is not None, year))
    return plans
