"""The trend of a series of totals (Dennis, Munholland and Scott 1991)."""

from __future__ import annotations

import numpy as np

from birthpulse.model.arrays import Array, Figures, tails


def trend(log_growth: Array, elapsed: Array, level: float) -> dict[str, Figures]:
    """Estimate, lower and upper of mu, sigma2 and lambda, from the log change over each gap between counts."""
    from scipy.special import chdtri, stdtrit

    mu, freedom = log_growth.sum() / elapsed.sum(), len(elapsed) - 1
    sigma2 = ((log_growth - mu * elapsed) ** 2 / elapsed).sum() / freedom if freedom else np.nan
    low, high = tails(level)
    reach = stdtrit(freedom, high) * np.sqrt(sigma2 / elapsed.sum()) if freedom else np.nan
    return {
        "lambda": (np.exp(mu), np.exp(mu - reach), np.exp(min(mu + reach, 700))),
        "mu": (mu, mu - reach, mu + reach),
        "sigma2": (sigma2, freedom * sigma2 / chdtri(freedom, low), freedom * sigma2 / chdtri(freedom, high)),
    }
