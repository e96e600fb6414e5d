"""Each rate's slopes on the drivers and actions: one weighted regression, inside each round of year_effects.py.

The columns are multiplied by each slope's prior standard deviation, so that every prior is standard normal, and a
column on which a rate does not depend is 0. A year with no value has x = 0, and the variance of slope · x added.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from birthpulse.estimate.covariates.regression import Regression
from birthpulse.estimate.joint.rate_history import RateHistory
from birthpulse.model.arrays import Array, filled


@dataclass(frozen=True, kw_only=True)
class Slopes:
    """In each cell of the grid."""

    mean: Array  # [cell, effect, predictor]
    root: Array  # [cell, effect, predictor, predictor]: a square root of their covariance
    mean_shift: Array  # [cell, effect, predictor]: by how much the rate's mean falls for each unit that a slope rises
    term: Array  # [cell, row, effect]: Σ slope · x
    gap_variance: Array  # [cell, row, effect]
    log_density: Array  # [cell, effect]: their part in the marginal likelihood


@dataclass(frozen=True, kw_only=True)
class RateColumns:
    x: Array  # [row, predictor]; NaN where it is not known
    prior_sd: Array  # [effect, predictor]

    @classmethod
    def of(cls, history: RateHistory, regression: Regression) -> RateColumns:
        """An undated sample is of a middling year."""
        x = np.pad(regression.x(history.years), ((0, len(history.size) - len(history.years)), (0, 0)))
        return cls(x=x, prior_sd=regression.by_effect(regression.rate_sds, len(history.is_chance)))

    def regress(self, residuals: Array, weight: Array, mean_variance: Array) -> Slopes:
        """`residuals` [cell, row, effect] are about the prior of the rate's mean, which is integrated out."""
        columns, of_mean = filled(self.x)[:, None] * self.prior_sd, mean_variance[:, 0, :, None]
        sums = np.einsum("cre,rek->cek", weight, columns)
        precision = np.einsum("cre,rek,rel->cekl", weight, columns, columns) + np.eye(self.x.shape[1])
        precision -= (of_mean * sums)[..., None] * sums[..., None, :]
        score = np.einsum("cre,rek->cek", weight * residuals, columns)
        score -= of_mean * sums * (weight * residuals).sum(axis=1)[..., None]
        root = np.linalg.cholesky(np.linalg.inv(precision))
        scaled = np.linalg.solve(precision, score[..., None])[..., 0]
        mean = scaled * self.prior_sd
        return Slopes(
            mean=mean,
            root=root * self.prior_sd[..., None],
            mean_shift=of_mean * np.einsum("cre,rk->cek", weight, filled(self.x)),
            term=np.einsum("cek,rk->cre", mean, filled(self.x)),
            gap_variance=np.einsum("cek,rk->cre", mean**2, np.isnan(self.x)),
            log_density=(np.log(root.diagonal(axis1=2, axis2=3)) - scaled**2 / 2).sum(axis=-1),
        )
