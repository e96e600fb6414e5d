"""How many a year's hunt kills, from the numbers that it meets. Those that die of wounds count as killed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from birthpulse.model.arrays import Array, of_draws, ratio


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
