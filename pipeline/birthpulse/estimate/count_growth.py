"""Growth by a series of totals alone, with no model of counting error (Dennis, Munholland and Scott 1991)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from birthpulse.aggregate.tallies import TOTALS, Tallies
from birthpulse.estimate.counts import paired_totals
from birthpulse.model.arrays import LARGEST_LOG, Array, Figures, tails


@dataclass(frozen=True, kw_only=True)
class CountGrowth:
    changes: int  # from one count to the next
    metrics: dict[str, Figures] | None  # None where a count is 0


def count_growth(tallies: Tallies, level: float) -> CountGrowth | None:
    """Totals come before sums of classes."""
    rows = tallies.by_class("growth").pooled
    sources = rows["source"][rows["sampling"] != "marked"]
    _, elapsed, growth = paired_totals(tallies, TOTALS if TOTALS in sources or not len(sources) else sources[0])
    if not len(growth):
        return None
    metrics = diffusion_metrics(np.log(growth), elapsed, level) if (growth > 0).all() else None
    return CountGrowth(changes=len(growth), metrics=metrics)


def diffusion_metrics(log_growth: Array, elapsed: Array, level: float) -> dict[str, Figures]:
    """Estimate, lower and upper of mu, sigma2 and lambda, from the log change over each gap between counts."""
    from scipy.special import chdtri, stdtrit

    mu, freedom = log_growth.sum() / elapsed.sum(), len(elapsed) - 1
    sigma2 = ((log_growth - mu * elapsed) ** 2 / elapsed).sum() / freedom if freedom else np.nan
    low, high = tails(level)
    reach = stdtrit(freedom, high) * np.sqrt(sigma2 / elapsed.sum()) if freedom else np.nan
    return {
        "lambda": (np.exp(mu), np.exp(mu - reach), np.exp(min(mu + reach, LARGEST_LOG))),
        "mu": (mu, mu - reach, mu + reach),
        "sigma2": (sigma2, freedom * sigma2 / chdtri(freedom, low), freedom * sigma2 / chdtri(freedom, high)),
    }
