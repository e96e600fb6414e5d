"""The covariates that enter the joint fit, or that of a herd, and where each one acts.

    log growth[t] = ... + Σ coefficient · x[t]              link(rate[t]) = ... + Σ coefficient · x[t]

x is centred on the fit's years, so that the drift and the mean rates keep their meaning. A driver is divided by its
standard deviation. A covariate of growth acts on every rate that varies by year too: otherwise the rates would take
up its effect as chance, and leave it none. Its effect on growth is then the sum over all those ways.

The exception is a rate that the data cannot tell from growth. Its coefficient and that of growth would be large and
opposite in each draw. On their different scales they cancel only near x = 0, so that mild years and hard ones would
both seem bad.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from birthpulse.estimate.covariates.covariate import Covariate
from birthpulse.estimate.covariates.screening import Obstacle
from birthpulse.model.arrays import Array, filled
from birthpulse.model.drivers import Drivers


@dataclass(frozen=True, kw_only=True)
class Target:
    """A rate that varies among the years of a fit."""

    rate: str  # survival or fecundity
    name: str
    answers_to: tuple[str, ...]  # its stages and classes
    effects: Array  # its places among those of `VaryingRates`
    steps: Array  # the years from which the data tell of it
    lag: int  # 1 where the births of a step are dated by its end
    is_measured: bool = True
    is_like_growth: bool = False  # whether the data cannot tell a change in it from one in growth as a whole


@dataclass(frozen=True, kw_only=True)
class Predictor:
    covariate: Covariate
    values: Array  # [year of the regression], for the step from that year
    centre: float
    scale: float
    lag: int  # as for a target
    # The prior of each coefficient is normal. A standard deviation of 0 means that it does not act there.
    growth_mean: float
    growth_sd: float
    rate_sds: Array  # [target]
    steps: Array  # those that the data cover


@dataclass(frozen=True, kw_only=True)
class Regression:
    """Its years reach past the data, to the last in which any value is on record. The last stands for all later."""

    years: Array = field(default_factory=lambda: np.zeros(1, dtype=int))
    last_step: int = 0  # of the fit
    predictors: list[Predictor] = field(default_factory=list)
    targets: list[Target] = field(default_factory=list)
    left_out: dict[Covariate, Obstacle] = field(default_factory=dict)

    def _of_each(self, name: str) -> Array:
        return np.array([getattr(own, name) for own in self.predictors], dtype=float)

    @cached_property
    def growth_means(self) -> Array:
        return self._of_each("growth_mean")

    @cached_property
    def growth_sds(self) -> Array:
        return self._of_each("growth_sd")

    @cached_property
    def rate_sds(self) -> Array:
        """[target, predictor]"""
        return self._of_each("rate_sds").reshape(len(self.predictors), len(self.targets)).T

    @cached_property
    def _standardised(self) -> Array:
        values = self._of_each("values").reshape(len(self.predictors), len(self.years)).T
        return np.asarray((values - self._of_each("centre")) / self._of_each("scale"))

    def x(self, years: Array) -> Array:
        """[year, predictor]; NaN where it is not known."""
        return np.asarray(self._standardised[np.clip(np.asarray(years, int) - self.years[0], 0, len(self.years) - 1)])

    @cached_property
    def now(self) -> Array:
        """[predictor]: the x at which things stand. That is an action's last, and a driver's mean."""
        is_action = np.array([own.covariate.is_action for own in self.predictors], dtype=bool)
        return np.where(is_action, self.x(np.array([self.last_step]))[0], 0)

    def by_effect(self, of_targets: Array, effects: int) -> Array:
        """From [..., target, predictor] to [..., effect, predictor]."""
        found = np.zeros((*of_targets.shape[:-2], effects, len(self.predictors)))
        for number, target in enumerate(self.targets if self.predictors else ()):
            found[..., target.effects, :] = of_targets[..., [number], :]
        return found

    def drivers(self, of_growth: Array, of_rates: Array) -> Drivers | None:
        """What the futures need, from draws of the coefficients. They count from `now`, as the drift then must."""
        if not self.predictors:
            return None
        past = self.x(np.arange(min(own.steps.min() for own in self.predictors), self.last_step + 1))
        # Where a past year lacks one value, those of the other years take its place in turn.
        others = np.column_stack([np.resize(own[~np.isnan(own)], len(own)) for own in past.T])
        return Drivers(
            names=tuple(
                None if own.covariate.is_action else own.covariate.driver.casefold() for own in self.predictors
            ),
            centre=self._of_each("centre"),
            scale=self._of_each("scale"),
            first_year=int(self.years[0]),
            recorded=self._standardised - self.now,
            past=filled(past, others) - self.now,
            of_growth=of_growth,
            of_rates=of_rates,
        )
