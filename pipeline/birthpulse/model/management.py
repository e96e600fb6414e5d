"""What a hunt, a scenario and density dependence do to rates and numbers. Those that die of wounds count as killed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from birthpulse.model.arrays import Array, filled, of_draws, ratio
from birthpulse.model.cycle import Rates


@dataclass(frozen=True, kw_only=True)
class HarvestShares:
    """The same share of each class in every year, so that the harvest rises and falls with the herd."""

    shares: Array  # [draw, class]

    def killed(self, numbers: Array) -> Array:
        return np.asarray(numbers * self.shares)

    def take(self, draws: Array | slice) -> HarvestShares:
        return HarvestShares(shares=of_draws(self.shares, draws))


@dataclass(frozen=True, kw_only=True)
class Bag:
    """A number to be killed among some classes."""

    classes: Array  # [class]: whether it is one of them
    number: float
    usual: Array  # [class]: the recent harvest, whose proportions it follows

    def killed(self, numbers: Array) -> Array:
        """What the usual classes cannot supply is taken from all those left, in proportion to their numbers."""
        usual = self.usual * self.classes
        first = np.minimum(self.number * ratio(usual, usual.sum(), 0.0), numbers)
        left, lacking = (numbers - first) * self.classes, self.number - first.sum(axis=-1, keepdims=True)
        return np.asarray(first + left * np.clip(ratio(lacking, left.sum(axis=-1, keepdims=True), 0.0), 0, 1))


@dataclass(frozen=True, kw_only=True)
class Quota:
    """The same numbers in every year, for as long as there are so many. No class is in two bags."""

    bags: tuple[Bag, ...]

    def killed(self, numbers: Array) -> Array:
        return np.asarray(sum(bag.killed(numbers) for bag in self.bags))

    def take(self, draws: Array | slice) -> Quota:
        return self


Harvest = HarvestShares | Quota


@dataclass(frozen=True, kw_only=True)
class Density:
    form: str
    rate: str | None
    applies: Array  # [class with rates]
    counted: Array  # [matrix class]
    strength: float = 0.0
    limit: float = np.inf
    points: tuple[tuple[float, float], ...] = ()
    reference: float = 0.0

    def response(self, number: Array) -> Array:
        if self.form == "ricker":
            return np.asarray(np.exp(-self.strength * number))
        if self.form == "beverton-holt":
            return np.asarray(1 / (1 + self.strength * number))
        if self.form == "linear":
            return np.asarray(np.maximum(0, 1 - self.strength * number))
        numbers, factors = np.transpose(self.points)
        return np.asarray(np.interp(number, numbers, factors))

    def factor(self, numbers: Array) -> Array:
        scale = self.response(numbers @ self.counted) / self.response(np.asarray(self.reference))
        return np.where(self.applies, scale[..., None], 1.0)


@dataclass(frozen=True, kw_only=True)
class Management:
    """One scenario, resolved to classes. A set rate is NaN where the scenario leaves it alone."""

    survival_factor: Array
    fecundity_factor: Array
    survival: Array
    fecundity: Array
    most_survival: Array  # 1, but no bound for a ratio or for counts that already gave more
    remove: tuple[tuple[Array, float], ...]  # from which matrix classes, and how many
    add: Array
    density: tuple[Density, ...] = ()
    quota: Quota | None = None  # in place of the recent harvest
    drivers: Mapping[str, float] = field(default_factory=dict)  # the value at which each is held
    steps: frozenset[int] | None = None  # the only ones in which it acts, from 1
    otherwise: Management | None = None  # what holds in the other steps

    def in_step(self, step: int) -> Management:
        return self.otherwise if self.otherwise and self.steps and step not in self.steps else self

    @cached_property
    def changes_rates(self) -> bool:
        scaled = (self.survival_factor != 1).any() or (self.fecundity_factor != 1).any()
        return bool(scaled or not np.isnan([self.survival, self.fecundity]).all())

    @cached_property
    def crowds_rates(self) -> bool:
        return any(rule.form != "ceiling" for rule in self.density)

    @cached_property
    def depends_on_size(self) -> bool:
        return bool(self.density or self.remove or self.add.any() or self.quota)

    def _capped(self, changed: Array, original: Array) -> Array:
        return np.asarray(np.minimum(changed, np.maximum(self.most_survival, original)))

    def rates(self, rates: Rates) -> Rates:
        if not self.changes_rates:
            return rates
        survival = filled(self.survival, rates.survival) * self.survival_factor
        fecundity = filled(self.fecundity, rates.fecundity) * self.fecundity_factor
        return replace(rates, survival=self._capped(survival, rates.survival), fecundity=fecundity)

    def crowded(self, rates: Rates, numbers: Array) -> Rates:
        """The rates at the numbers that begin a step."""
        survival, fecundity = rates.survival, rates.fecundity
        for rule in self.density:
            if rule.form != "ceiling" and rule.rate == "survival":
                survival = survival * rule.factor(numbers)
            elif rule.form != "ceiling":
                fecundity = fecundity * rule.factor(numbers)
        return replace(rates, survival=self._capped(survival, rates.survival), fecundity=fecundity)

    def after_step(self, numbers: Array) -> Array:
        if not self.depends_on_size:
            return numbers
        for classes, wanted in self.remove:
            numbers = _cut_to(numbers, classes, np.maximum(numbers @ classes - wanted, 0))
        numbers = numbers + self.add
        for rule in self.density:
            if rule.form == "ceiling":
                numbers = _cut_to(numbers, rule.counted, np.minimum(numbers @ rule.counted, rule.limit))
        return numbers


def _cut_to(numbers: Array, classes: Array, left: Array) -> Array:
    """Scale these classes, in proportion to those present, so that `left` remain."""
    return np.where(classes, ratio(numbers, (numbers @ classes)[..., None], 0.0) * left[..., None], numbers)
