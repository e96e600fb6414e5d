"""The stochastic projection of each scenario, and its Red List screening."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.random import default_rng

from birthpulse import limits
from birthpulse.analyse import adequacy, metrics
from birthpulse.analyse.outlook import Outlook
from birthpulse.analyse.plans import Plan
from birthpulse.findings import quoted
from birthpulse.model.arrays import Array, quantiles, tails
from birthpulse.model.draws import centred, draw_pooled
from birthpulse.model.variation import real_years
from birthpulse.project import red_list
from birthpulse.project.deterministic import project
from birthpulse.project.stochastic import Simulation, World, log_growth, simulate, year_sequences
from birthpulse.study.settings import Risk

_NO_START = "The population's size is not known: give counts, or `start`."
_SCREENING = "A screening, not a listing."


@dataclass
class RiskOutlook:
    outlook: Outlook
    settings: Risk

    def __post_init__(self) -> None:
        self.case, self.fitted = self.outlook.case, self.outlook.fitted
        self.counted = self.outlook.resolver.classes(self.settings.counted, ("risk", "counted"))
        cells = self.fitted.cycle.size ** (
            2 if "parameters" in self.sources and self.fitted.rates.moves is not None else 1
        )
        if self.settings.replicates * cells > limits.SIMULATED_CELLS:
            self.case.refuse(
                ("risk", "replicates"),
                f"is past the limit for a model of this size; use at most {limits.SIMULATED_CELLS // cells:,}.",
            )

    @cached_property
    def sources(self) -> list[str]:
        fitted, evidence = self.fitted, self.fitted.evidence
        lacking = {
            "years": None if len(fitted.years) > 1 else "There are fewer than two years of rates.",
            "parameters": adequacy.why_no_intervals(evidence) if evidence else "A given matrix has no sample sizes.",
            "individuals": None
            if fitted.is_split
            else "The matrix cannot be split into survival and births; set `fertility`.",
        }
        for source in self.settings.sources or ():
            if lacking[source]:
                self.case.say(
                    "risk-source-unavailable",
                    f"The risk leaves out {quoted(source)}, so it is understated. {lacking[source]}",
                )
        wanted = list(lacking) if self.settings.sources is None else self.settings.sources
        return [source for source in lacking if source in wanted and not lacking[source]]

    @cached_property
    def world(self) -> World:
        fitted, evidence = self.fitted, self.fitted.evidence
        years, parameters = fitted.rates.map(lambda rate: rate[None]), None
        if "years" in self.sources:
            years = real_years(evidence) if evidence else fitted.yearly_rates
        # Counts may show a survival above 1, and cutting it off would bias them downward.
        is_bounded = fitted.is_chance & ~evidence.survival.from_years if evidence else np.zeros_like(fitted.is_chance)
        most = np.where(is_bounded, 1, np.inf)
        if "parameters" in self.sources and evidence:
            drawn = draw_pooled(evidence, fitted.slopes, self.settings.replicates, default_rng(self.case.seed(3)))
            parameters = centred(evidence, drawn, fitted.eigen.reproducing, most)
        return World(fitted.cycle, fitted.rates, years, parameters, most, "individuals" in self.sources)

    @cached_property
    def generation(self) -> tuple[float, str]:
        """Generation time in years, and where it came from."""
        options = [(self.settings.generation_time or math.nan, "as set in the study")] + [
            (metrics.estimate(self.case, basis, "generation_time_parents"), f"the mean age of mothers in the {name}")
            for basis, name in (("life_table", "life table"), ("model", "model"))
        ]
        time, origin = next((option for option in options if math.isfinite(option[0])), (math.nan, ""))
        return time * self.outlook.step_years / self.fitted.cycle.step, origin

    def publish(self, plan: Plan) -> None:
        case, steps = self.case, self.case.study.settings.projection.steps
        horizons = [t.horizon(self.generation[0]) / self.outlook.step_years for t in red_list.THRESHOLDS]
        horizons = [horizon if horizon <= limits.STEPS else math.nan for horizon in horizons]
        longest = math.ceil(max((horizon for horizon in horizons if math.isfinite(horizon)), default=0))
        columns, run = {}, None
        if plan.is_real:
            run = simulate(
                self.world,
                plan.management,
                plan.start,
                steps=max(steps, longest),
                replicates=self.settings.replicates,
                counted=self.counted,
                threshold=self.settings.threshold,
                level=case.level,
                seed=case.seed(4),
            )
            columns = dict(zip(("mean", "median", "lower", "upper"), run.totals[: steps + 1].T, strict=True))
            columns["quasi_extinction"] = run.quasi_extinction[: steps + 1]
            if np.isnan(columns["mean"]).any():
                case.say(
                    "projection-overflow",
                    f"Some futures of {quoted(plan.name)} pass any meaningful size; figures that depend on them are "
                    "null.",
                )
        else:
            case.say("start-unknown", f"Extinction risk is null. {_NO_START}")
        case.add(
            "risk",
            steps + 1,
            scenario=plan.name,
            step=np.arange(steps + 1),
            year=self.outlook.years(plan, steps),
            **columns,
        )
        varied = f"Varies: {', '.join(self.sources) or 'nothing'}."
        self.outlook.metrics[plan.name, "expected_minimum"] = (
            (run.lowest[steps] if run else math.nan, math.nan, math.nan),
            varied if run else _NO_START,
        )
        self._publish_log_growth(plan)
        self._publish_assessment(plan, run, horizons, longest)

    def _publish_log_growth(self, plan: Plan) -> None:
        world, reproducing = self.world, self.outlook.reproducing(plan)
        with np.errstate(divide="ignore"):
            estimate, lower, upper = np.log(self.outlook.metrics[plan.name, "lambda"][0])
        if "years" in self.sources and reproducing.any():
            years = year_sequences(len(world.years.survival), self.case.seed(5))
            fixed = replace(world, parameters=None)
            estimate, lower, upper = log_growth(fixed, plan.management, reproducing, years).mean(), math.nan, math.nan
            if world.parameters and self.case.draws and math.isfinite(estimate):
                # All draws live through the same years, so that their spread is that of the parameters alone.
                drawn = replace(world, parameters=world.parameters.map(lambda rate: rate[: self.case.draws]))
                same = np.repeat(years[:500, :1], min(self.case.draws, self.settings.replicates), axis=1)
                low, high = tails(self.case.level)
                spread = quantiles(log_growth(drawn, plan.management, reproducing, same), (low, 0.5, high))
                lower, upper = estimate + spread[::2] - spread[1] if math.isfinite(spread[1]) else (math.nan, math.nan)
        note = (
            "Without density, removals or the chance in individual lives."
            if math.isfinite(estimate)
            else "Some run of years ends all breeding lines."
        )
        self.outlook.metrics[plan.name, "log_lambda_stochastic"] = (estimate, lower, upper), note

    def _publish_assessment(self, plan: Plan, run: Simulation | None, horizons: list[float], longest: int) -> None:
        fitted, (generation, origin) = self.fitted, self.generation
        mature: Array = (
            project(fitted.cycle, fitted.rates, plan.management, plan.start, longest + 1) @ self.outlook.mature
        )
        for threshold, steps in zip(red_list.THRESHOLDS, horizons, strict=True):
            estimate, note = (
                math.nan,
                f"Generation time is {generation:.3g} years, {origin}." if math.isfinite(generation) else "",
            )
            if math.isnan(self.outlook.step_years):
                note = "`time_unit` cannot be turned into years; write it as year, month, day or 8 weeks."
            elif math.isnan(threshold.horizon(generation)):
                note = "Generation time is not known; set `generation_time` under [risk]."
            elif math.isnan(steps):
                note = f"The horizon is more than the limit of {limits.STEPS:,} steps."
            elif run is None and (threshold.criterion == "E" or plan.management.depends_on_size):
                note += f" {_NO_START}"
            elif threshold.criterion == "E" and run:
                estimate = red_list.chance_by(run.quasi_extinction, steps)
            elif math.isnan(estimate := red_list.decline(mature, steps)):
                note += (
                    " The projection passes any meaningful size."
                    if mature[0]
                    else " A start with no mature animals has no A3."
                )
            elif estimate < 0:
                note += " A negative decline is an increase."
            self.case.add(
                "assessment",
                1,
                scenario=plan.name,
                criterion=threshold.criterion,
                category=threshold.category,
                years=threshold.horizon(generation),
                estimate=estimate,
                threshold=threshold.value,
                is_met=None if math.isnan(estimate) else estimate >= threshold.value,
                note=f"{_SCREENING} {note.strip()}",
            )
