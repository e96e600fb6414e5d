"""How the moves between stages, and the stages that recruits enter, vary among years: a Dirichlet-multinomial.

seen[·, j, t] ~ Multinomial(shares[·, j, t])        shares[·, j, t] ~ Dirichlet(concentration · mean[·, j])
"""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from birthpulse.estimate.joint.grids import choose, normalised
from birthpulse.estimate.priors import Priors
from birthpulse.model.arrays import Array, ratio, shares
from birthpulse.model.varying_rates import VaryingShares

_GRID_POINTS = 12


def draw_shares(
    usual: Array, pooled: Array | None, yearly: Array | None, priors: Priors, count: int, rng: Generator
) -> VaryingShares:
    """From the numbers seen to make each move, [to, from] and [year, to, from]. `usual` stands where none were seen."""
    steady = np.full(count, np.inf)
    if pooled is None or yearly is None:
        return VaryingShares(mean=np.broadcast_to(usual, (count, *usual.shape)), concentration=steady)
    mean = shares(pooled, usual[:, : pooled.shape[1]])
    if not yearly.any():
        return VaryingShares(
            mean=shares(rng.standard_gamma(pooled, (count, *pooled.shape)), mean), concentration=steady
        )

    grid = np.geomspace(*priors.concentration_range, _GRID_POINTS)
    weights = normalised(np.array([_log_likelihood(yearly, mean, concentration) for concentration in grid]))
    concentration = grid[choose(weights, count, rng)]

    # Years that differ say less of the mean than their numbers suggest: a sample of n is worth n (c + 1) / (c + n).
    sizes, c = yearly.sum(axis=1), concentration[:, None, None]
    effective_size = (sizes * (c + 1) / (c + np.maximum(sizes, 1))).sum(axis=1)
    worth = ratio(effective_size, sizes.sum(axis=0), 1.0)
    return VaryingShares(mean=shares(rng.standard_gamma(pooled * worth[:, None]), mean), concentration=concentration)


def _log_likelihood(yearly: Array, mean: Array, concentration: float) -> float:
    from scipy.special import gammaln

    alpha = concentration * mean + 1e-12
    of_cells = gammaln(yearly + alpha) - gammaln(alpha)
    of_columns = gammaln(concentration) - gammaln(yearly.sum(axis=1) + concentration)
    return float(of_cells.sum() + of_columns.sum())
