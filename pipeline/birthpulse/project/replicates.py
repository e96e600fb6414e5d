"""Reading the risk off a scenario's replicates, which are forecast a few steps at a time to save memory."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from birthpulse.model.arrays import Array, quantiles, tails
from birthpulse.model.draws import TOO_MANY, Draws
from birthpulse.model.management import Management
from birthpulse.model.posterior import Posterior
from birthpulse.project.forecast import Chance, forecast
from birthpulse.project.outlook import Futures
from birthpulse.project.plan import RiskPlan

_CELLS_AT_ONCE, _STEPS_AT_ONCE = 2_000_000, 5


def follow_replicates(
    outset: Posterior,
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
    """`outset` has a draw for each replicate. From `steps` on to `horizon`, only quasi-extinction is followed.

    `check_in` is called now and then, and may stop the work by raising.
    """
    at_once = max(1, min(_STEPS_AT_ONCE, _CELLS_AT_ONCE // outset.draws.numbers.size))
    totals: list[Array] = []
    extinct: list[int] = []
    lowest, kept = [], {}
    is_gone, least = np.zeros(risk.replicates, dtype=bool), np.full(risk.replicates, np.inf)

    def ahead(posterior: Posterior, until: int) -> Draws:
        check_in()
        now = posterior.draws.years[-1]
        return forecast(posterior, management, min(at_once, until - now), chance)

    posterior = replace(outset, draws=replace(outset.draws.latest, years=np.zeros(1, dtype=int)))
    while len(totals) <= steps:
        posterior = replace(posterior, draws=ahead(posterior, steps))
        for now in range(len(totals), posterior.draws.years[-1] + 1):
            draws = posterior.draws.between(now, now)
            total = draws.total()[:, 0]
            is_gone |= draws.total(risk.counted)[:, 0] < risk.threshold
            least = np.minimum(least, total)
            totals.append(_mean_and_quantiles(total, level))
            extinct.append(int(is_gone.sum()))
            lowest.append(least.mean())
            if now in keep:
                kept[now] = replace(draws, numbers=draws.numbers.copy())

    while len(extinct) <= horizon and not is_gone.all():
        if is_gone.any():  # they have nothing more to tell
            posterior = posterior.take(np.flatnonzero(~is_gone))
        posterior = replace(posterior, draws=ahead(posterior, horizon))
        has_been_below = np.logical_or.accumulate(posterior.draws.total(risk.counted)[:, 1:] < risk.threshold, axis=1)
        extinct += list(extinct[-1] + has_been_below.sum(axis=0))
        is_gone = has_been_below[:, -1]
    extinct += [risk.replicates] * (horizon + 1 - len(extinct))

    return Futures(
        totals=np.array(totals),
        quasi_extinction=np.array(extinct) / risk.replicates,
        lowest=np.array(lowest),
        kept=kept,
    )


def _mean_and_quantiles(total: Array, level: float) -> Array:
    mean = total.mean() if total.max() < TOO_MANY else np.nan
    figures = np.append(mean, quantiles(total, (0.5, *tails(level))))
    return np.where(figures < TOO_MANY, figures, np.nan)
