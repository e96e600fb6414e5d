"""Each scenario's growth and stochastic futures, with the uncertainty that the evidence leaves."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from birthpulse import limits
from birthpulse.estimate.design import TooLarge
from birthpulse.estimate.draws import centred, draw_pooled, interval, why_no_intervals
from birthpulse.estimate.population import Estimates
from birthpulse.estimate.variation import real_years
from birthpulse.model.arrays import Array, Figures, quantiles, tails
from birthpulse.model.cycle import matrices
from birthpulse.model.eigen import can_reproduce
from birthpulse.model.growth import growth
from birthpulse.model.matrix_model import MatrixModel
from birthpulse.project import red_list
from birthpulse.project.management import Management
from birthpulse.project.plan import Plan, RiskPlan, Scenario
from birthpulse.project.stochastic import Simulation, World, log_growth, simulate, year_sequences


def _reproducing(model: MatrixModel, management: Management) -> Array:
    """Those of the baseline too, so that a scenario without births still shows its adults' decline."""
    survival, fertility = matrices(model.cycle, management.rates(model.rates))
    return np.asarray(model.eigen.reproducing | can_reproduce(survival + fertility, fertility))


def scenario_growth(found: Estimates, model: MatrixModel, management: Management) -> Figures:
    if not management.changes_rates:
        return found.metrics["lambda"]
    reproducing = _reproducing(model, management)
    rate = growth(model.cycle, management.rates(model.rates), reproducing)
    if found.drawn is None:
        return float(rate), math.nan, math.nan
    lower, upper = interval(rate, growth(model.cycle, management.rates(found.drawn), reproducing), found.design.level)
    return float(rate), float(lower), float(upper)


@dataclass(frozen=True)
class Futures:
    found: Estimates
    model: MatrixModel
    plan: Plan
    risk: RiskPlan

    def __post_init__(self) -> None:
        draws_moves = "parameters" in self.sources and self.model.rates.moves is not None
        if self.risk.replicates > (most := limits.SIMULATED_CELLS // self.model.cycle.size ** (1 + draws_moves)):
            raise TooLarge("replicates", self.risk.replicates, most)

    @cached_property
    def sources(self) -> list[str]:
        """The sources of variation that were asked for, and that the data support."""
        supported = {
            "years": len(self.model.years) > 1,
            "parameters": not why_no_intervals(self.found.evidence),
            "individuals": self.model.is_split,
        }
        wanted = supported if self.risk.sources is None else self.risk.sources
        return [source for source, is_supported in supported.items() if is_supported and source in wanted]

    @cached_property
    def world(self) -> World:
        model, evidence = self.model, self.found.evidence
        years, parameters = model.rates.map(lambda rate: rate[None]), None
        if "years" in self.sources:
            years = real_years(evidence) if evidence else model.yearly_rates
        # Counts may show a survival above 1, and cutting it off would bias them downward.
        is_bounded = model.is_chance & ~evidence.survival.from_years if evidence else np.zeros_like(model.is_chance)
        most = np.where(is_bounded, 1, np.inf)
        if "parameters" in self.sources and evidence:
            drawn = draw_pooled(evidence, model.slopes, self.risk.replicates, self.found.design.rng(3))
            parameters = centred(evidence, drawn, model.eigen.reproducing, most)
        return World(model.cycle, model.rates, years, parameters, most, "individuals" in self.sources)

    @cached_property
    def generation(self) -> tuple[float, Literal["stated", "life table", "model"]]:
        """Generation time in years, and where it came from."""
        life, in_years = self.found.life, self.plan.step_years
        if self.risk.generation_time:
            return self.risk.generation_time * in_years / self.model.cycle.step, "stated"
        if life and math.isfinite(time := life.metrics["generation_time_parents"][0]):
            return time * in_years / self.model.cycle.step, "life table"
        return self.found.metrics["generation_time_parents"][0] * in_years / self.model.cycle.step, "model"

    @cached_property
    def horizons(self) -> list[float]:
        """In steps, for each Red List threshold; NaN where unknown or past the limit."""
        steps = (threshold.horizon(self.generation[0]) / self.plan.step_years for threshold in red_list.THRESHOLDS)
        return [horizon if horizon <= limits.STEPS else math.nan for horizon in steps]

    @property
    def longest(self) -> int:
        return math.ceil(max(filter(math.isfinite, self.horizons), default=0))

    def simulate(self, scenario: Scenario) -> Simulation:
        steps, design = max(self.plan.steps, self.longest), self.found.design
        return simulate(
            self.world, scenario.management, scenario.start, self.risk, steps, design.level, [design.seed, 4]
        )

    def log_growth(self, management: Management) -> Figures:
        world, design, reproducing = self.world, self.found.design, _reproducing(self.model, management)
        if "years" not in self.sources or not reproducing.any():
            with np.errstate(divide="ignore"):
                estimate, lower, upper = np.log(scenario_growth(self.found, self.model, management))
            return estimate, lower, upper
        years = year_sequences(len(world.years.survival), [design.seed, 5])
        estimate = log_growth(replace(world, parameters=None), management, reproducing, years).mean()
        if world.parameters and design.draws and math.isfinite(estimate):
            # All draws live through the same years, so that their spread is that of the parameters alone.
            drawn = replace(world, parameters=world.parameters.take(slice(design.draws)))
            same = np.repeat(years[:500, :1], min(design.draws, self.risk.replicates), axis=1)
            low, high = tails(design.level)
            lower, middle, upper = quantiles(log_growth(drawn, management, reproducing, same), (low, 0.5, high))
            if math.isfinite(middle):
                return estimate, estimate + lower - middle, estimate + upper - middle
        return estimate, math.nan, math.nan
