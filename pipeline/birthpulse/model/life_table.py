"""The life table: l(x), e(x), v(x) and the metrics that follow from them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from birthpulse.model.arrays import Array, filled, ratio, survivorship
from birthpulse.model.lotka import Schedule, schedule_metrics


@dataclass(frozen=True, kw_only=True)
class LifeTable:
    """Rates by age. The last age's survival repeats for ever, so it is 0 in a closed table."""

    ages: Array
    survival: Array  # [..., age]
    fecundity: Array  # [..., age]
    step: float = 1.0
    flow: bool = False  # births are spread over each interval
    delay: float = 0.0  # time from an age to the births listed at it

    @cached_property
    def widths(self) -> Array:
        gaps = np.diff(self.ages)
        return np.append(gaps, gaps[-1] if len(gaps) else self.step)

    @cached_property
    def lx(self) -> Array:
        # Rates past the age at which all have died do not matter, known or not.
        return np.where(survivorship(filled(self.survival, 1.0)) == 0, 0.0, survivorship(self.survival))

    @cached_property
    def mean_lx(self) -> Array:
        return np.where(self.lx == 0, 0.0, self.lx * (1 + self.survival) / 2)

    @cached_property
    def tail(self) -> Array:
        return np.where(self.lx[..., -1] == 0, 0.0, self.survival[..., -1])

    @cached_property
    def birth_ages(self) -> Array:
        return np.asarray(self.ages + (self.widths / 2 if self.flow else self.delay))

    @cached_property
    def lxmx(self) -> Array:
        return np.where(self.lx == 0, 0.0, (self.mean_lx if self.flow else self.lx) * self.fecundity)

    @cached_property
    def ex(self) -> Array:
        return ratio(_from_each_age(self.widths * self.mean_lx, self.tail), self.lx)

    @cached_property
    def metrics(self) -> dict[str, Array]:
        schedule = Schedule(births=self.lxmx, ages=self.birth_ages, tail=self.tail, width=float(self.widths[-1]))
        return schedule_metrics(schedule, self.step) | {"life_expectancy": self.ex[..., 0]}

    @cached_property
    def vx(self) -> Array:
        r = self.metrics["r"][..., None]
        with np.errstate(all="ignore"):
            terms = np.where(self.lxmx == 0, 0, self.lxmx * np.exp(-r * self.birth_ages))
            ahead = _from_each_age(terms, self.tail * np.exp(-r[..., 0] * self.widths[-1]))
            return ratio(ahead * np.exp(r * self.ages), self.lx)

    def lumping_weights(self, growth: float) -> Array:
        """How many are at each age in a population growing by `growth` a step; an open age with all its tail."""
        weights = self.lx * growth ** (-self.ages / self.step)
        return np.append(weights[:-1], _with_tail(weights[-1], self.tail / growth))


def _with_tail(last: Array, shrink: Array) -> Array:
    return np.where(last == 0, 0, np.where(shrink < 1, ratio(last, 1 - shrink), np.nan))


def _from_each_age(terms: Array, shrink: Array) -> Array:
    """The sum of the terms from each age up, the last continuing as a geometric series."""
    terms = terms.copy()
    terms[..., -1] = _with_tail(terms[..., -1], shrink)
    return np.cumsum(terms[..., ::-1], axis=-1)[..., ::-1]
