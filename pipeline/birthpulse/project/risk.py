"""Each scenario's risk: what its replicates start from, what varies in them, and how far they must run."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass, replace
from threading import Event

import numpy as np

from birthpulse.common import limits
from birthpulse.estimate.design import Stream, TooLarge
from birthpulse.estimate.estimates import Estimates
from birthpulse.model.arrays import Array, Figures
from birthpulse.model.matrix_model import MatrixModel
from birthpulse.model.posterior import Posterior
from birthpulse.project import outset, red_list
from birthpulse.project.deterministic import project
from birthpulse.project.forecast import Chance
from birthpulse.project.long_run_growth import stochastic_log_growth
from birthpulse.project.outlook import Decline, Futures, Risk, RiskBasis
from birthpulse.project.plan import Plan, RiskPlan, Scenario
from birthpulse.project.replicates import follow_replicates


def assess_risk(found: Estimates, plan: Plan, risk: RiskPlan) -> tuple[RiskBasis, list[Risk]]:
    """One risk for each of the plan's scenarios."""
    model, baseline = plan.model, plan.scenarios[0]
    # Given matrices keep their own years, and a fit that could not use the matrix cannot carry it on.
    joint = found.joint if found.joint and found.joint.record.model is model and found.tallies.cells is None else None
    joint = found.herd or joint
    supported = outset.sources_in_fit(found, joint) if joint else outset.sources_in_matrix(found, model)
    sources = [source for source in supported if risk.sources is None or source in risk.sources]
    _check_size(model, risk, sources)
    if joint:
        posterior = outset.from_fit(found, joint, baseline.management, sources)
    else:
        posterior = outset.from_matrix(found, model, baseline.start, sources, risk.replicates)

    starts_from_fit = bool(joint and joint.record.anchor is not None and not plan.is_start_given)
    steps = (threshold.horizon(found.generation.years) / plan.step_years for threshold in red_list.THRESHOLDS)
    basis = RiskBasis(
        sources=sources,
        follows_fit=joint is not None,
        years=replace(plan, first_year=posterior.draws.years[-1]).years if starts_from_fit else plan.years,
        horizons=[horizon if horizon <= limits.STEPS else math.nan for horizon in steps],
    )
    assessor = _Assessor(
        found=found,
        plan=plan,
        risk=risk,
        basis=basis,
        posterior=posterior,
        starts_from_fit=starts_from_fit,
        baseline_log_growth=stochastic_log_growth(found, model, posterior, baseline.management),
    )
    return basis, _on_two_threads(assessor.assess, plan.scenarios)


def _check_size(model: MatrixModel, risk: RiskPlan, sources: list[str]) -> None:
    has_own_moves = "parameters" in sources and model.rates.moves is not None
    cells = model.cycle.size**2 if has_own_moves else model.cycle.size
    if risk.replicates > (most := limits.SIMULATED_CELLS // cells):
        raise TooLarge(what="replicates", count=risk.replicates, most=most)


def _on_two_threads(assess: Callable[[Scenario, Callable[[], None]], Risk], scenarios: list[Scenario]) -> list[Risk]:
    """Every other scenario is left to a second thread, since numpy draws its numbers without holding Python."""
    is_called_off = Event()

    def check_in() -> None:
        if is_called_off.is_set():
            raise CancelledError

    with ThreadPoolExecutor(1) as thread:
        try:
            theirs = {own.name: thread.submit(assess, own, check_in) for own in scenarios[1::2]}
            risks = {own.name: assess(own, check_in) for own in scenarios[::2]}
            risks |= {name: task.result() for name, task in theirs.items()}
            return [risks[own.name] for own in scenarios]
        finally:
            is_called_off.set()  # or Ctrl+C would have to wait for it


@dataclass(frozen=True, kw_only=True)
class _Assessor:
    """What the scenarios share. All start from the same seed, and so meet the same parameters and years."""

    found: Estimates
    plan: Plan
    risk: RiskPlan
    basis: RiskBasis
    posterior: Posterior
    starts_from_fit: bool
    baseline_log_growth: Figures

    def assess(self, scenario: Scenario, check_in: Callable[[], None]) -> Risk:
        management, is_real = scenario.management, scenario.is_real or self.starts_from_fit
        start = self.posterior.draws
        if scenario.has_own_start or not self.starts_from_fit:
            start = outset.exactly(scenario.start)
        # With no real start only relative change is known, and that only if nothing depends on the numbers.
        futures = None
        if is_real or not management.depends_on_size:
            posterior = replace(self.posterior, draws=start, has_individuals=self.posterior.has_individuals and is_real)
            futures = self._futures(posterior, scenario, is_real, check_in)
        log_growth = self.baseline_log_growth
        if management.changes_rates or management.drivers:
            log_growth = stochastic_log_growth(self.found, self.plan.model, self.posterior, management)
        return Risk(
            is_real=is_real,
            starts_below=is_real and bool(np.median(self.risk.counted_in(start)) < self.risk.threshold),
            futures=futures,
            decline=self._decline(scenario, futures) if futures and start.total(self.plan.mature).any() else None,
            log_growth=log_growth,
        )

    @property
    def _decline_steps(self) -> list[int]:
        """The two between which criterion A3's horizon falls."""
        horizon = self.basis.horizons[0]
        return [int(horizon), int(horizon) + 1] if math.isfinite(horizon) else []

    def _futures(
        self, posterior: Posterior, scenario: Scenario, is_real: bool, check_in: Callable[[], None]
    ) -> Futures:
        design, steps = self.found.design, self.plan.steps
        longest = math.ceil(max(filter(math.isfinite, self.basis.horizons), default=0))
        return follow_replicates(
            posterior.take(np.arange(self.risk.replicates)),
            scenario.management,
            self.risk,
            Chance.from_stream(design.rng(Stream.RISK)),
            steps=max([steps, *self._decline_steps]),
            level=design.level,
            keep={0, steps, *self._decline_steps},
            horizon=longest if is_real else 0,
            check_in=check_in,
        )

    def _decline(self, scenario: Scenario, futures: Futures) -> Decline | None:
        """The median future's where there is a joint fit, and otherwise that of the projection at the pooled rates."""
        if not self._decline_steps:
            return None
        horizon, model = self.basis.horizons[0], self.plan.model
        mature: dict[int, Array] = {now: draws.total(self.plan.mature)[:, 0] for now, draws in futures.kept.items()}
        each = red_list.decline(mature, horizon)
        each = each[np.isfinite(each)]
        if self.basis.follows_fit:
            return Decline(estimate=float(np.median(each)) if len(each) else math.nan, in_each_future=each)
        path = project(model.cycle, model.rates, scenario.management, scenario.start, self._decline_steps[-1])
        estimate = red_list.decline(dict(enumerate(path @ self.plan.mature)), horizon)
        return Decline(estimate=float(estimate), in_each_future=each)
