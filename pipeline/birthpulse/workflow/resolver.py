"""Resolving the names in `start`, scenarios, density rules and risk to a population's classes."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from birthpulse.common.findings import Finding, choices, listed, quoted
from birthpulse.common.words import match
from birthpulse.estimate.fit.posterior import Fit
from birthpulse.model.arrays import Array
from birthpulse.model.management import Density, Management, Quota
from birthpulse.model.matrix_model import MatrixModel
from birthpulse.project.plan import RiskPlan
from birthpulse.project.quota import quota_of
from birthpulse.study import settings
from birthpulse.study.coherence import Key
from birthpulse.study.load import Study
from birthpulse.tabulate.demography import NOT_SPLIT


@dataclass(frozen=True)
class Resolver:
    study: Study
    population: str
    model: MatrixModel
    herd_fit: Fit | None = None  # where the model is that of a herd
    faults: list[Finding] = field(default_factory=list)

    def refuse(self, key: Key, message: str) -> None:
        self.faults.append(self.study.origin.fault(key, message))

    def rate_classes(self, names: list[str] | None, key: Key, among: Array | None = None) -> Array:
        """The classes with rates that these stages or classes name; all of them for None."""
        among = self.model.used if among is None else among
        if names is None:
            return among
        classes, stages = np.array(self.model.cycle.names, object), np.array(self.model.cycle.stages, object)
        valid, named = list(dict.fromkeys([*stages[among], *classes[among]])), np.zeros_like(among)
        whose = "" if self.population == "all" or self.study.stages.names else f" of {quoted(self.population)}"
        for name in names:
            if (known := match(name, valid)) is None:
                self.refuse(key, f"names {quoted(name)}, which is not a stage or class{whose}. {choices(name, valid)}")
            named |= among & ((classes == known) | (stages == known))
        return named

    def classes(self, names: list[str] | None, key: Key) -> Array:
        """Likewise, but among the classes of the matrix."""
        first = self.model.cycle.first
        return self.rate_classes(names, key, np.arange(len(self.model.used)) >= first)[first:]

    def numbers(self, given: settings.Start, key: Key) -> Array:
        model = self.model
        if isinstance(given, list):
            if len(given) == len(model.names):
                return np.array(given, dtype=float)
            stages = list(dict.fromkeys(model.stages))
            if len(given) != len(stages):
                has = f"the matrix has {len(model.names)} classes: {listed(model.names, 12)}"
                self.refuse(key, f"has {len(given)} numbers, but {has}. Give one for each, or give them by name.")
            given = dict(zip(stages, given, strict=False))
        numbers = np.zeros(len(model.names))
        for name, number in given.items():
            if (classes := self.classes([name], key)).any():
                numbers += model.split(number, classes)
        return numbers

    def rates(self, given: dict[str, float], key: Key, otherwise: float) -> Array:
        values, cycle = np.full(len(self.model.used), otherwise), self.model.cycle
        if given and not self.model.is_split:
            self.refuse(key, f"cannot be applied. {NOT_SPLIT}")
        is_newborn = cycle.timing == "pre" or (cycle.timing == "post" and cycle.ages is not None and cycle.at_birth[0])
        groups = [(self.rate_classes([name], key), value) for name, value in given.items()]
        # Larger groups go first, so that a class named on its own overrides its stage.
        for classes, value in sorted(groups, key=lambda group: -group[0].sum()):
            values[classes] = value
            if key[-1] == "fecundity" and value > 0 and classes[0] and is_newborn:
                others = listed(cycle.names[1:], 30)
                self.refuse(key, f"gives births to newborns, which cannot breed. The choices are {others}.")
            if key[-1] == "survival" and value > 0 and classes[-1] and not cycle.is_open:
                advice = "Lump the adults with `stages`."
                self.refuse(key, f"lets age {cycle.names[-1]} survive, but there is no older class. {advice}")
        return values

    def density(self, given: settings.Density, key: Key) -> Density:
        rule = Density(
            form=given.form,
            rate=given.rate,
            applies=self.rate_classes(given.stages, (*key, "stages")),
            counted=self.classes(given.counted, (*key, "counted")),
            strength=given.strength or 0.0,
            limit=np.inf if given.limit is None else given.limit,
            points=tuple((at, factor) for at, factor in given.points or ()),
            reference=given.reference,
        )
        if rule.form != "ceiling" and not self.model.is_split:
            self.refuse((*key, "rate"), f"cannot be applied. {NOT_SPLIT}")
        if rule.form != "ceiling" and not rule.response(np.asarray(rule.reference)) > 1e-100:
            advice = "Lower it, or the strength."
            self.refuse((*key, "reference"), f"is a density at which this rule makes the rate 0. {advice}")
        return rule

    def management(self, given: settings.Scenario, density: tuple[Density, ...], key: Key) -> Management:
        return Management(
            survival_factor=self.rates(given.survival_factor, (*key, "survival_factor"), 1.0),
            fecundity_factor=self.rates(given.fecundity_factor, (*key, "fecundity_factor"), 1.0),
            survival=self.rates(given.survival, (*key, "survival"), np.nan),
            fecundity=self.rates(given.fecundity, (*key, "fecundity"), np.nan),
            most_survival=np.where(self.model.is_chance, 1.0, np.inf),
            remove=tuple((self.classes([name], (*key, "remove")), wanted) for name, wanted in given.remove.items()),
            add=self.numbers(given.add, (*key, "add")),
            density=density,
            quota=self.quota(given.harvest, (*key, "harvest")),
            drivers={name.casefold(): value for name, value in given.drivers.items()},
            steps=frozenset(given.steps) if given.steps else None,
            otherwise=self.management(settings.Scenario(name=given.name), density, key) if given.steps else None,
        )

    def quota(self, given: settings.Harvest | None, key: Key) -> Quota | None:
        if given is None or self.herd_fit is None:
            return None
        classes = self.herd_fit.herd.classes
        if given.males and not (classes.has_males or classes.is_single):
            self.refuse(key, 'takes males, but the study follows only females. Set sexes = "both" under [model].')
        return quota_of(self.herd_fit, given.total or given.females_and_young or 0, given.males)

    def risk(self, given: settings.Risk) -> RiskPlan:
        counted = self.classes(given.counted, ("risk", "counted"))
        sources = None if given.sources is None else tuple(given.sources)
        females = (
            ~self.herd_fit.herd.classes.is_male if self.herd_fit and self.herd_fit.herd.classes.has_males else None
        )
        return RiskPlan(
            replicates=given.replicates, counted=counted, threshold=given.threshold, sources=sources, females=females
        )

    def mature(self) -> Array:
        if self.herd_fit:
            classes = self.herd_fit.herd.classes
            return np.asarray(np.isin(classes.ages, classes.rate_ages[self.herd_fit.herd.breeds]) | classes.is_single)
        if named := self.study.settings.model.breeding:
            if self.model.cycle.timing != "given" and self.study.stages.names:
                return np.isin(self.model.stages, named)
            return self.classes(named, ("model", "breeding"))
        return np.asarray(self.model.rates.fecundity[self.model.cycle.first :] > 0)
