"""Each scenario's risk: what its replicates start from, what varies in them, and what is read off them."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from threading import Event

import numpy as np

from birthpulse.common import limits
from birthpulse.estimate.design import Stream, TooLarge
from birthpulse.estimate.estimates import Estimates
from birthpulse.model.arrays import Array, Figures, quantiles, tails
from birthpulse.model.draws import TOO_MANY, Draws
from birthpulse.model.management import Management
from birthpulse.model.matrix_model import MatrixModel
from birthpulse.model.posterior import Posterior
from birthpulse.project import outset, red_list
from birthpulse.project.deterministic import project
from birthpulse.project.forecast import Chance, forecast
from birthpulse.project.long_run_growth import stochastic_log_growth
from birthpulse.project.outlook import Decline, Futures, Risk, RiskBasis
from birthpulse.project.plan import Plan, RiskPlan, Scenario

_CELLS_AT_ONCE, _STEPS_AT_ONCE = 2_000_000, 5


def assess_risk(estimates: Estimates, plan: Plan, risk: RiskPlan) -> tuple[RiskBasis, list[Risk]]:
    """One risk for each of the plan's scenarios."""
    model, baseline = plan.model, plan.scenarios[0]
    # Given matrices keep their own years, and a fit that could not use the matrix cannot carry it on.
    fit = estimates.fit
    if fit and not fit.record.is_herd and (fit.model is not model or estimates.tallies.cells is not None):
        fit = None
    supported = outset.sources_in_fit(estimates, fit) if fit else outset.sources_in_matrix(estimates, model)
    sources = [source for source in supported if risk.sources is None or source in risk.sources]
    _check_size(model, risk, sources)
    if fit:
        posterior = outset.from_fit(estimates, fit, baseline.management, sources)
    else:
        posterior = outset.from_matrix(estimates, model, baseline.start, sources, risk.replicates)

    starts_from_fit = bool(fit and fit.record.anchor is not None and not plan.is_start_given)
    steps = (threshold.horizon(estimates.generation.years) / plan.step_years for threshold in red_list.THRESHOLDS)
    basis = RiskBasis(
        sources=sources,
        follows_fit=fit is not None,
        years=replace(plan, first_year=posterior.draws.years[-1]).years if starts_from_fit else plan.years,
        horizons=[horizon if horizon <= limits.STEPS else math.nan for horizon in steps],
    )
    assessor = _Assessor(
        found=estimates,
        plan=plan,
        risk=risk,
        basis=basis,
        posterior=posterior,
        starts_from_fit=starts_from_fit,
        baseline_log_growth=stochastic_log_growth(estimates, model, posterior, baseline.management),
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
            theirs = {scenario.name: thread.submit(assess, scenario, check_in) for scenario in scenarios[1::2]}
            risks = {scenario.name: assess(scenario, check_in) for scenario in scenarios[::2]}
            risks |= {name: task.result() for name, task in theirs.items()}
            return [risks[scenario.name] for scenario in scenarios]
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


def follow_replicates(
    start: Posterior,
    management: Management,
    risk: RiskPlan,
    chance: Chance,
    *,
    steps: int,
    level: float,
    keep: Collection[int] = (),
    horizon: int = 0,
    check_in: Callable[[], None] = lambda: None,
) -> Futures:
    """`start` has a draw for each replicate. From `steps` on to `horizon`, only quasi-extinction is followed.

    `check_in` is called now and then, and may stop the work by raising.
    """
    ahead = partial(_years_ahead, management=management, chance=chance, check_in=check_in)
    totals, extinct, lowest, kept = [], [], [], {}
    is_gone, least = np.zeros(risk.replicates, dtype=bool), np.full(risk.replicates, np.inf)
    for now, draws in enumerate(ahead(start, steps, 0)):
        total = draws.total()[:, 0]
        is_gone |= risk.counted_in(draws)[:, 0] < risk.threshold
        least = np.minimum(least, total)
        totals.append(_mean_and_quantiles(total, level))
        extinct.append(int(is_gone.sum()))
        lowest.append(least.mean())
        if now in keep:
            kept[now] = replace(draws, numbers=draws.numbers.copy())

    # Those that have been below the threshold have nothing more to tell, and are let go every few steps.
    left = replace(start, draws=draws)
    for now in range(steps, horizon, _STEPS_AT_ONCE):
        if is_gone.all():
            extinct += [risk.replicates] * (horizon - now)
            break
        left = left.take(np.flatnonzero(~is_gone))
        is_gone = is_gone[~is_gone]
        for draws in islice(ahead(left, min(_STEPS_AT_ONCE, horizon - now), now), 1, None):
            is_gone |= risk.counted_in(draws)[:, 0] < risk.threshold
            extinct.append(risk.replicates - int((~is_gone).sum()))
        left = replace(left, draws=draws)

    return Futures(
        totals=np.array(totals),
        quasi_extinction=np.array(extinct) / risk.replicates,
        lowest=np.array(lowest),
        kept=kept,
    )


def _years_ahead(
    posterior: Posterior,
    years: int,
    steps_done: int,
    management: Management,
    chance: Chance,
    check_in: Callable[[], None],
) -> Iterator[Draws]:
    """The posterior's last year, and then each of this many more.

    Each stretch is forecast from the last one's numbers alone, which is exact only while the trend continues.
    """
    at_once = max(1, min(_STEPS_AT_ONCE, _CELLS_AT_ONCE // posterior.draws.latest.numbers.size))
    for done in range(0, max(years, 1), at_once):
        check_in()
        stretch = forecast(posterior, management, min(at_once, years - done), chance, steps_done + done)
        for year in stretch.years[1:] if done else stretch.years:
            yield stretch.between(year, year)
        posterior = replace(posterior, draws=stretch)


def _mean_and_quantiles(total: Array, level: float) -> Array:
    mean = total.mean() if total.max() < TOO_MANY else np.nan
    figures = np.append(mean, quantiles(total, (0.5, *tails(level))))
    return np.where(figures < TOO_MANY, figures, np.nan)
