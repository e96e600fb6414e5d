"""Reading the risk off a scenario's replicates, which are forecast a few steps at a time to save memory."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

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
    ahead = partial(_years_ahead, management=management, chance=chance, check_in=check_in)
    totals, extinct, lowest, kept = [], [], [], {}
    is_gone, least = np.zeros(risk.replicates, dtype=bool), np.full(risk.replicates, np.inf)
    for now, draws in enumerate(ahead(outset, steps, 0)):
        total = draws.total()[:, 0]
        is_gone |= risk.counted_in(draws)[:, 0] < risk.threshold
        least = np.minimum(least, total)
        totals.append(_mean_and_quantiles(total, level))
        extinct.append(int(is_gone.sum()))
        lowest.append(least.mean())
        if now in keep:
            kept[now] = replace(draws, numbers=draws.numbers.copy())

    # Those that have been below the threshold have nothing more to tell, and are let go every few steps.
    left = replace(outset, draws=draws)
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
