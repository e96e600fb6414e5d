"""The deterministic projection of each scenario, and where density dependence leads."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from birthpulse.analyse.case import Case, Figures, texts
from birthpulse.analyse.fitted import Fitted
from birthpulse.analyse.plans import NOMINAL_START, Plan, Resolver
from birthpulse.findings import listed, quoted
from birthpulse.model.arrays import Array, filled, ratio
from birthpulse.model.cycle import Rates, matrices
from birthpulse.model.draws import interval
from birthpulse.model.eigen import can_reproduce
from birthpulse.model.growth import growth
from birthpulse.project.deterministic import long_run, project, reference_curves

_YEARS_IN = {"year": 1.0, "yr": 1.0, "month": 1 / 12, "week": 7 / 365.25, "day": 1 / 365.25, "hour": 1 / 8766}


def years_per_unit(time_unit: str) -> float:
    found = re.fullmatch(r"(\d+(?:\.\d+)?)?[ -]*([a-z]+?)s?", time_unit.strip().lower())
    return (float(found[1] or 1) * _YEARS_IN.get(found[2], math.nan) if found else math.nan) or math.nan


@dataclass
class Outlook:
    case: Case
    fitted: Fitted
    resolver: Resolver
    metrics: dict[tuple[str, str], tuple[Figures, str | None]] = field(default_factory=dict)

    @cached_property
    def mature(self) -> Array:
        study, fitted = self.case.study, self.fitted
        if fitted.cycle.timing != "given" and study.stages.names:
            return np.isin(fitted.stages, study.stages.breeding)
        if named := study.settings.model.breeding:
            return self.resolver.classes(named, ("model", "breeding"))
        return np.asarray(fitted.rates.fecundity[fitted.cycle.first :] > 0)

    @cached_property
    def step_years(self) -> float:
        return years_per_unit(self.case.study.settings.model.time_unit) * self.fitted.cycle.step

    def years(self, plan: Plan, steps: int) -> Array:
        return np.floor((np.nan if plan.year is None else plan.year) + np.arange(steps + 1) * self.step_years + 1e-9)

    def reproducing(self, plan: Plan) -> Array:
        """Those of the baseline, so that a scenario without births still shows its adults' decline."""
        if not plan.management.changes_rates:
            return self.fitted.eigen.reproducing
        survival, fertility = matrices(self.fitted.cycle, plan.management.rates(self.fitted.rates))
        return np.asarray(self.fitted.eigen.reproducing | can_reproduce(survival + fertility, fertility))

    def publish(self, plan: Plan, drawn: Rates | None) -> None:
        case, fitted, settings = self.case, self.fitted, self.case.study.settings.projection
        steps = settings.steps
        self.metrics[plan.name, "lambda"] = figures, _ = self._growth(plan, drawn)
        path = project(fitted.cycle, fitted.rates, plan.management, plan.start, steps + 1)
        totals, path = path.sum(axis=1), path[:-1]
        if np.isnan(totals[steps]):
            case.say(
                "projection-overflow",
                f"Scenario {quoted(plan.name)} passes any meaningful size at step {np.isnan(totals).argmax()}; later "
                "steps are null.",
            )
        step, year = np.arange(steps + 1), self.years(plan, steps)
        case.add(
            "projection",
            path.shape,
            scenario=plan.name,
            step=step[:, None],
            class_name=fitted.names,
            stage=fitted.stages,
            year=year[:, None],
            abundance=path,
            share=ratio(path, totals[:-1, None]),
        )
        geometric, logistic = reference_curves(totals[0], figures[0], settings.carrying_capacity, steps)
        case.add(
            "totals",
            steps + 1,
            scenario=plan.name,
            step=step,
            year=year,
            total=totals[:-1],
            mature=path @ self.mature,
            growth=ratio(totals[1:], totals[:-1]),
            geometric=geometric,
            logistic=logistic,
        )
        if plan.management.depends_on_size and not plan.is_real:
            case.say(
                "start-unknown",
                f"Removals, additions and density act on a nominal {NOMINAL_START:,.0f} females. Give the real number "
                "in `start`.",
            )
        if plan.management.density:
            self._publish_equilibrium(plan)

    def _growth(self, plan: Plan, drawn: Rates | None) -> tuple[Figures, str | None]:
        management, fitted = plan.management, self.fitted
        note = "Lambda leaves out the animals removed or added." if management.remove or management.add.any() else None
        if not management.changes_rates:
            figures, reason = self.case.summary["model", "lambda"]
            return figures, note or reason
        rates, reproducing = management.rates(fitted.rates), self.reproducing(plan)
        if (
            capped := rates.survival < filled(management.survival, fitted.rates.survival) * management.survival_factor
        ).any():
            message = (
                f"Scenario {quoted(plan.name)} would raise the survival of "
                f"{listed(texts(fitted.cycle.names)[capped])} above 1, so it is capped."
            )
            self.case.say("survival-capped", message)
        rate = growth(fitted.cycle, rates, reproducing)
        bounds = (
            (math.nan, math.nan)
            if drawn is None
            else interval(rate, growth(fitted.cycle, management.rates(drawn), reproducing), self.case.level)
        )
        return (float(rate), float(bounds[0]), float(bounds[1])), note

    def _publish_equilibrium(self, plan: Plan) -> None:
        fitted = self.fitted
        self.case.say(
            "density-reference",
            "With density dependence, lambda and R0 describe the reference density only, not where the population is "
            "heading.",
        )
        run = long_run(fitted.cycle, fitted.rates, plan.management, plan.start)
        totals = run.path.sum(axis=1)
        values = {"equilibrium": {"settles": totals[-1], "dies out": 0.0}.get(run.outcome, math.nan)}
        if run.outcome == "cycles":
            values |= {"cycle_low": totals.min(), "cycle_high": totals.max()}
        for name, value in values.items():
            self.metrics[plan.name, name] = (value, math.nan, math.nan), run.outcome
        if run.outcome == "settles":
            numbers = run.path[-1]
            columns = {
                "class_name": fitted.names,
                "stage": fitted.stages,
                "abundance": numbers,
                "share": numbers / totals[-1],
            }
            self.case.add("equilibrium", len(numbers), scenario=plan.name, **columns)
