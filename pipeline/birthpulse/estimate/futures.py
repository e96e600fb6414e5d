"""Each scenario's growth and stochastic futures, with the uncertainty that the evidence leaves."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from threading import Event

import numpy as np

from birthpulse.aggregate.tallies import TOTALS
from birthpulse.common import limits
from birthpulse.estimate.design import TooLarge
from birthpulse.estimate.draws import centred, draw_pooled, interval, why_no_intervals
from birthpulse.estimate.joint.fit import DRAWS, Fit
from birthpulse.estimate.population import Estimates
from birthpulse.model.arrays import UNKNOWN, Array, Figures, quantiles, tails
from birthpulse.model.cycle import matrices
from birthpulse.model.eigen import can_reproduce
from birthpulse.model.growth import growth
from birthpulse.model.matrix_model import MatrixModel
from birthpulse.project import red_list
from birthpulse.project.deterministic import project
from birthpulse.project.management import Management
from birthpulse.project.plan import Plan, RiskPlan, Scenario
from birthpulse.project.stochastic import Simulation, World, log_growth, simulate, year_sequences
from birthpulse.project.variation import Variation

_LONG_RUN = 120  # steps
FORECAST = 10  # steps, in the report's first figure and for the objective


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
    def fit(self) -> Fit | None:
        """The joint fit, where the futures go on from it. Given matrices keep their own years."""
        joint, is_given = self.found.joint, self.found.tallies.cells is not None
        return joint if joint and joint.dated.model is self.model and not is_given else None

    @cached_property
    def course(self) -> Fit | None:
        """The fit whose rates and drift the futures follow."""
        return self.fit and (self.fit.recent or self.fit)

    @cached_property
    def _usual_size(self) -> float | None:
        """Where complete counts are all there is: their harmonic mean, the size at which their variation was seen."""
        course = self.course
        if self.found.model is not None or course is None or course.anchor is None:
            return None
        return float(1 / np.exp(-np.median(course.log_total[:, : len(course.years)], axis=0)).mean())

    @cached_property
    def supported(self) -> dict[str, bool]:
        """The sources of variation, and whether the data can give each."""
        course, is_given = self.course, self.found.tallies.cells is not None
        return {
            "years": course.variation.has_years if course else is_given and len(self.model.years) > 1,
            "parameters": course.has_interval if course else not why_no_intervals(self.found.evidence),
            "individuals": self.model.is_split or self._usual_size is not None,
        }

    @cached_property
    def sources(self) -> list[str]:
        wanted = self.supported if self.risk.sources is None else self.risk.sources
        return [source for source, is_supported in self.supported.items() if is_supported and source in wanted]

    @cached_property
    def world(self) -> World:
        model, evidence = self.model, self.found.evidence
        world = World(model.cycle, model.rates, "individuals" in self.sources)
        if self.course:
            variation = replace(self.course.variation, drift=self.course.variation.drift - self._crowding(self.course))
            variation = variation if "parameters" in self.sources else variation.without_doubt()
            if world.individuals and self._usual_size is not None:
                variation = variation.with_turnover(self._usual_size)
            return replace(world, variation=variation if "years" in self.sources else variation.without_years())
        if "years" in self.sources:
            return replace(world, years=model.yearly_rates)
        if "parameters" in self.sources and evidence:
            # Counts may show a survival above 1, and cutting it off would bias them downward.
            most = np.where(model.is_chance & ~evidence.survival.from_years, 1, np.inf)
            drawn = draw_pooled(evidence, model.slopes, self.risk.replicates, self.found.design.rng(3))
            return replace(world, parameters=centred(evidence, drawn, model.eigen.reproducing, most))
        return world

    def _crowding(self, fit: Fit) -> float:
        """What density did to log growth in the years counted. The drift holds it, and the futures apply it anew."""
        model, management = self.model, self.plan.scenarios[0].management
        if not (management.crowds_rates and fit.dated.sees_change and fit.anchor is not None):
            return 0.0
        first, last = np.array(fit.dated.count_span) - fit.years[0]
        totals = np.exp(np.median(fit.log_total[:, first:last], axis=0))
        rates = model.rates.map(lambda rate: np.broadcast_to(rate, (len(totals), *rate.shape)))
        numbers = np.outer(totals, model.structure / model.structure.sum())
        crowded = growth(model.cycle, management.crowded(rates, numbers), model.eigen.reproducing)
        return float(np.log(np.maximum(crowded, 1e-3) / model.eigen.growth).mean())

    @cached_property
    def _fitted_start(self) -> Array | None:
        """Draws of the last year's numbers, unless the study gives its own start."""
        fit, counted, counts = self.fit, self.found.start, self.found.counts
        if fit is None or fit.anchor is None or self.plan.is_start_given:
            return None
        totals, structure = np.exp(fit.log_total[:, len(fit.years) - 1, None]), fit.structure
        # A count of every class shows the structure better than the rates do.
        is_classed = counts is not None and counts.sampling == "years" and counts.source != TOTALS
        seen = counted.numbers if counted and counted.year == fit.years[-1] and not counted.uncounted else None
        if is_classed and seen is not None and seen.any():
            structure = seen / seen.sum()
        numbers = totals * structure
        return np.asarray(numbers if "parameters" in self.sources else np.median(numbers, axis=0))

    @property
    def years(self) -> Array:
        is_fitted = self._fitted_start is not None
        return (
            replace(self.plan, first_year=int(self.fit.years[-1])).years if self.fit and is_fitted else self.plan.years
        )

    def is_real(self, scenario: Scenario) -> bool:
        return scenario.is_real or self._fitted_start is not None

    def start(self, scenario: Scenario) -> Array:
        return scenario.start if scenario.has_own_start or self._fitted_start is None else self._fitted_start

    def starts_below(self, scenario: Scenario) -> bool:
        return self.is_real(scenario) and bool(
            np.median(self.start(scenario) @ self.risk.counted) < self.risk.threshold
        )

    @cached_property
    def horizons(self) -> list[float]:
        """In steps, for each Red List threshold; NaN where unknown or past the limit."""
        steps = (
            threshold.horizon(self.found.generation[0]) / self.plan.step_years for threshold in red_list.THRESHOLDS
        )
        return [horizon if horizon <= limits.STEPS else math.nan for horizon in steps]

    def simulate_all(self) -> dict[str, Simulation | None]:
        """Every other scenario is left to a second thread, since numpy draws its numbers without holding Python."""
        scenarios, is_called_off = self.plan.scenarios, Event()

        def go_on() -> None:
            if is_called_off.is_set():
                raise CancelledError

        with ThreadPoolExecutor(1) as thread:
            try:
                theirs = {own.name: thread.submit(self.simulate, own, go_on) for own in scenarios[1::2]}
                ours = {own.name: self.simulate(own) for own in scenarios[::2]}
                return ours | {name: task.result() for name, task in theirs.items()}
            finally:
                is_called_off.set()  # or Ctrl+C would have to wait for it

    def simulate(self, scenario: Scenario, before_step: Callable[[], None] = lambda: None) -> Simulation | None:
        """With no real start only relative change is known, and that only if nothing depends on the numbers."""
        world, design, is_real = self.world, self.found.design, self.is_real(scenario)
        if not is_real and scenario.management.depends_on_size:
            return None
        decline = [int(steps) + later for steps in self.horizons[:1] if math.isfinite(steps) for later in (0, 1)]
        longest = math.ceil(max(filter(math.isfinite, self.horizons), default=0)) * is_real
        return simulate(
            replace(world, individuals=world.individuals and is_real),
            scenario.management,
            self.start(scenario),
            self.risk,
            max([self.plan.steps, *decline]),
            design.level,
            [design.seed, 4],
            keep={0, min(FORECAST, self.plan.steps), self.plan.steps, *decline},
            horizon=longest,
            before_step=before_step,
        )

    def declines(self, scenario: Scenario, run: Simulation) -> tuple[float, Array]:
        """Of the mature, over criterion A3's horizon: the estimate, and that in each future."""
        steps = self.horizons[0]
        each = red_list.decline({step: numbers[:, 1] for step, numbers in run.kept.items()}, steps)
        each = each[np.isfinite(each)]
        if self.fit:
            return float(np.median(each)) if len(each) else math.nan, each
        path = project(self.model.cycle, self.model.rates, scenario.management, scenario.start, int(steps) + 1)
        return float(red_list.decline(dict(enumerate(path @ self.risk.mature)), steps)), each

    def log_growth(self, management: Management) -> Figures:
        return self._log_growth(management) if management.changes_rates else self._baseline_log_growth

    @cached_property
    def _baseline_log_growth(self) -> Figures:
        return self._log_growth(self.plan.scenarios[0].management)

    def _log_growth(self, management: Management) -> Figures:
        world, design, reproducing = self.world, self.found.design, _reproducing(self.model, management)
        if world.variation and reproducing.any():
            return self._fitted_log_growth(world.variation, management, reproducing)
        if world.years and reproducing.any():
            years = year_sequences(len(world.years.survival), [design.seed, 5])
            return log_growth(world, management, reproducing, years, design.rng(5)).mean(), math.nan, math.nan
        with np.errstate(divide="ignore"):
            estimate, lower, upper = np.log(scenario_growth(self.found, self.model, management))
        return estimate, lower, upper

    def _fitted_log_growth(self, variation: Variation, management: Management, reproducing: Array) -> Figures:
        """Each draw's growth at its mean rates, less what good and bad years cost a draw on average."""
        design, still = self.found.design, 0 * variation.walk
        with np.errstate(divide="ignore"):
            steady = np.log(growth(self.model.cycle, management.rates(variation.mean_rates), reproducing))
        world = replace(self.world, variation=replace(variation, drift=still, walk=still))
        chains = np.zeros((_LONG_RUN, max(len(steady), DRAWS)), dtype=int)
        varying = log_growth(world, management, reproducing, chains, design.rng(5)).mean()
        if not math.isfinite(varying):
            return UNKNOWN
        estimate, lower, upper = (
            quantiles(steady + variation.drift, (0.5, *tails(design.level))) + varying - steady.mean()
        )
        return (estimate, lower, upper) if design.draws and len(steady) > 1 else (estimate, math.nan, math.nan)
