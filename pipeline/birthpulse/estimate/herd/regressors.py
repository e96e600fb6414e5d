"""The drivers and actions as unknowns of a herd's model. covariates/regression.py says where each acts.

Each coefficient is its prior mean plus so many of its prior standard deviations, and that number is the unknown.
In a year when a driver has no value, its x is an unknown too. Both have a standard normal prior.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from birthpulse.estimate.herd.record import HerdRecord
from birthpulse.estimate.herd.terms import Term, Unknowns
from birthpulse.model.arrays import Array, filled

COEFFICIENTS, UNKNOWN_X = "coefficients", "unknown x"


@dataclass(frozen=True)
class Regressors:
    record: HerdRecord

    @cached_property
    def _x(self) -> Array:
        """[year, predictor]; NaN where it is not known."""
        return self.record.regression.x(np.append(self.record.years[0] - 1, self.record.years))

    @cached_property
    def _has_gaps(self) -> Array:
        """[predictor]"""
        return np.asarray(np.isnan(self._x).any(axis=0))

    @cached_property
    def _prior_sds(self) -> Array:
        """[growth and then each target, predictor]"""
        return np.vstack([self.record.regression.growth_sds, self.record.regression.rate_sds])

    def start(self) -> Unknowns:
        return {
            COEFFICIENTS: np.zeros((1, 1, np.count_nonzero(self._prior_sds))),
            UNKNOWN_X: np.zeros((1, len(self._x), self._has_gaps.sum())),
        }

    def priors(self, unknowns: Unknowns, once: Array) -> dict[str, Term]:
        return {
            COEFFICIENTS: Term(miss=unknowns[COEFFICIENTS], variance=once),
            UNKNOWN_X: Term(miss=unknowns[UNKNOWN_X], variance=1.0),
        }

    def coefficients(self, unknowns: Unknowns) -> tuple[Array, Array]:
        """Those of growth [batch, 1, predictor], and those of the rates [batch, 1, effect, predictor]."""
        record, standard = self.record, unknowns[COEFFICIENTS]
        every = np.zeros((len(standard), 1, *self._prior_sds.shape))
        every[..., self._prior_sds > 0] = standard * self._prior_sds[self._prior_sds > 0]
        effects = 0 if record.classes.is_single else len(record.breeds) + record.breeds.sum()
        return every[..., 0, :] + record.regression.growth_means, record.regression.by_effect(
            every[..., 1:, :], effects
        )

    def _values(self, unknowns: Unknowns) -> Array:
        """[batch, year, predictor]"""
        drawn = np.zeros((len(unknowns[UNKNOWN_X]), *self._x.shape))
        drawn[..., self._has_gaps] = unknowns[UNKNOWN_X]
        return filled(self._x, drawn)

    def on_growth(self, unknowns: Unknowns) -> Array:
        """[batch, year, 1]"""
        return np.asarray((self._values(unknowns) * self.coefficients(unknowns)[0]).sum(axis=-1, keepdims=True))

    def on_rates(self, unknowns: Unknowns) -> Array:
        """[batch, year, effect]"""
        return np.asarray(self._values(unknowns) @ self.coefficients(unknowns)[1][:, 0].swapaxes(1, 2))
