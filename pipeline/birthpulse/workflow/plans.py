"""Resolving the names in `start`, scenarios, density rules and risk to a population's classes."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from birthpulse.common.findings import Finding, InputError, choices, listed, quoted
from birthpulse.common.words import match
from birthpulse.estimate.estimates import Estimates
from birthpulse.model.arrays import Array
from birthpulse.model.management import Density, Management
from birthpulse.model.matrix_model import MatrixModel
from birthpulse.project.plan import NOMINAL_START, Plan, RiskPlan, Scenario
from birthpulse.study import settings
from birthpulse.study.coherence import Key
from birthpulse.study.load import Study, years_per_unit
from birthpulse.tabulate.summary import NOT_SPLIT


def plan_for(found: Estimates, study: Study) -> Plan | None:
    """None where there is no matrix, and no risk can be had from the counts alone."""
    population, risk = found.tallies.population, study.settings.risk
    if found.model:
        start = found.start if study.settings.projection.start is None else None
        if start is None or start.numbers is None:
            return _make_plan(study, population, found.model, None, None)
        return _make_plan(study, population, found.model, start.numbers, start.year)
    if risk and not risk.counted and found.joint and found.trends:
        return _plan_for_counts(study, population, found.joint.record.model)
    return None


def _make_plan(study: Study, population: str, model: MatrixModel, counted: Array | None, year: int | None) -> Plan:
    """`counted` is the start that the counts give, in `year`."""
    given, projection, resolver = study.settings, study.settings.projection, _Resolver(study, population, model)
    start = counted if counted is not None else model.split(NOMINAL_START, np.ones(model.cycle.size, dtype=bool))
    if projection.start is not None:
        start = resolver.numbers(projection.start, ("projection", "start"))
    is_real = counted is not None or projection.start is not None
    density = tuple(resolver.density(rule, ("density", number)) for number, rule in enumerate(given.density))
    scenarios = []
    for number, scenario in enumerate([settings.Scenario(name="baseline"), *given.scenarios], -1):
        management = resolver.management(scenario, density, ("scenarios", number))
        own = start if scenario.start is None else resolver.numbers(scenario.start, ("scenarios", number, "start"))
        has_own = scenario.start is not None
        scenarios.append(
            Scenario(
                name=scenario.name, management=management, start=own, is_real=is_real or has_own, has_own_start=has_own
            )
        )
    mature = resolver.mature()
    risk = resolver.risk(given.risk) if given.risk else None
    if resolver.faults:
        raise InputError(resolver.faults)
    step_years = years_per_unit(given.model.time_unit) * model.cycle.step
    return Plan(
        model=model,
        scenarios=scenarios,
        steps=projection.steps,
        first_year=year,
        step_years=step_years,
        mature=mature,
        carrying_capacity=projection.carrying_capacity,
        risk=risk,
        is_start_given=projection.start is not None,
    )


def _plan_for_counts(study: Study, population: str, model: MatrixModel) -> Plan:
    """With no matrix there are no classes for scenarios or density to act on, and a step is a year."""
    given, start = study.settings, study.settings.projection.start
    total = None if start is None else [sum(start.values() if isinstance(start, dict) else start)]
    bare = settings.Settings(
        tables=given.tables,
        projection=given.projection.model_copy(update={"start": total}),
        risk=given.risk,
    )
    return _make_plan(replace(study, settings=bare), population, model, None, None)


@dataclass(frozen=True)
class _Resolver:
    study: Study
    population: str
    model: MatrixModel
    faults: list[Finding] = field(default_factory=list)

    def refuse(self, key: Key, message: str) -> None:
        self.faults.append(self.study.origin.fault(key, message))

    def rate_classes(self, names: list[str] | None, key: Key, among: Array | None = None) -> Array:
        """The classes with rates that these stages or classes name; all of them for None."""
        among = self.model.used if among is None else among
        if names is None:
            return among
        classes, stages = np.array(self.model.cycle.names, object), np.array(self.model.cycle.stages, object)
        valid, found = list(dict.fromkeys([*stages[among], *classes[among]])), np.zeros_like(among)
        whose = "" if self.population == "all" or self.study.stages.names else f" of {quoted(self.population)}"
        for name in names:
            if (known := match(name, valid)) is None:
                self.refuse(key, f"names {quoted(name)}, which is not a stage or class{whose}. {choices(name, valid)}")
            found |= among & ((classes == known) | (stages == known))
        return found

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
        )

    def risk(self, given: settings.Risk) -> RiskPlan:
        counted = self.classes(given.counted, ("risk", "counted"))
        sources = None if given.sources is None else tuple(given.sources)
        return RiskPlan(replicates=given.replicates, counted=counted, threshold=given.threshold, sources=sources)

    def mature(self) -> Array:
        if named := self.study.settings.model.breeding:
            if self.model.cycle.timing != "given" and self.study.stages.names:
                return np.isin(self.model.stages, named)
            return self.classes(named, ("model", "breeding"))
        return np.asarray(self.model.rates.fecundity[self.model.cycle.first :] > 0)
