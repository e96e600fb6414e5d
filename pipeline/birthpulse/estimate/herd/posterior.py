"""What the fit of a herd found."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from birthpulse.estimate.herd.classifications import Classifications
from birthpulse.estimate.herd.record import HerdRecord
from birthpulse.estimate.herd.solver import Solution
from birthpulse.estimate.joint.posterior import JointPosterior
from birthpulse.model.arrays import Array, ratio

RECENT_HUNTS = 3
_LEAST_GROWTH = 1e-3  # where releases leave nothing of the herd's own


@dataclass(frozen=True, kw_only=True)
class Strain:
    """What the fit had to strain for, to supply the harvest. doubts.py looks for it."""

    reason: Literal["slip", "leap", "growth", "survival", "shot out", "shot down", "scatter"]
    value: float  # by the reason: the usual harvest, a growth before the hunt, a survival, a share, or an error
    year: int | None = None  # of the hunt; None where it is so in a usual year
    group: str = "animals"


@dataclass(frozen=True, kw_only=True)
class OddTransfer:
    """A harvest or a release of one group that is far above that of any other year. odd_transfers.py looks for it."""

    source: str  # harvest or releases
    year: int
    group: str
    reported: float
    next_highest: float


@dataclass(frozen=True, kw_only=True)
class OddRatio:
    """A classification that is far from what all else predicts. odd_ratios.py looks for it."""

    survey: Classifications
    year: int
    above: Array  # [class]: those above the line
    below: Array
    observed: float
    predicted: float


@dataclass(frozen=True, kw_only=True)
class HerdPosterior(JointPosterior):
    """Its numbers are those after the hunt. With no complete count, each draw's first total is 1."""

    record: HerdRecord
    solution: Solution
    released: Array  # [draw, year, class]
    reported: Array  # [draw, year, class]: the harvest without the wounded, in real numbers
    growth_errors: Array  # [draw]: Student's t, for the error in a mean over the years

    @property
    def has_interval(self) -> bool:
        return True

    @property
    def killed(self) -> Array:
        """[draw, year, class]"""
        assert self.draws.killed is not None
        return self.draws.killed

    @cached_property
    def usual_harvest(self) -> Array:
        """[class]: the number reported in a recent year."""
        return np.asarray(np.median(self.reported[:, -RECENT_HUNTS:], axis=0).mean(axis=0))

    def killed_per_reported(self, classes: Array) -> float:
        """In the recent hunts of these classes; or, where none of them were shot, in all the hunts."""
        harvest = self.record.harvest
        weights = harvest.expected[-RECENT_HUNTS:] * (harvest.parts & classes).any(axis=1)
        if not weights.any():
            return float(1 + harvest.wounding.mean())
        return float(1 + np.average(harvest.wounding[-RECENT_HUNTS:], weights=weights))

    @property
    def growth_before_hunt(self) -> Array:
        """[draw, step]: from after one hunt to just before the next, without the releases."""
        return ratio((self.draws.before_hunt.numbers - self.released)[:, 1:].sum(axis=-1), self.draws.total()[:, :-1])

    @property
    def mean_growth(self) -> Array:
        """[draw]: before the hunt, in the long run. The years on record are only a sample of good and bad years."""
        yearly = np.log(np.maximum(self.growth_before_hunt, _LEAST_GROWTH))
        steps, priors = yearly.shape[1], self.record.design.priors.herd
        guess = priors.spread_weight * priors.sds["walk_of_totals"].median ** 2
        variance = (steps * yearly.var(axis=1) + guess) / (steps - 1 + priors.spread_weight)
        return np.asarray(np.exp(yearly.mean(axis=1) + self.growth_errors * np.sqrt(variance / steps)))

    @cached_property
    def survivors(self) -> dict[str, tuple[Array, Array]]:
        """For each sex, [draw, step]: those that lived to meet a hunt, and those that the hunt before had left."""
        classes = self.record.classes
        if classes.is_single or len(self.years) < 2:
            return {}
        met = (self.draws.before_hunt.numbers - self.released)[:, 1:] * (classes.ages > classes.ages[0])
        sexes = {"females": ~classes.is_male, "males": classes.is_male}
        return {name: (met @ own, self.draws.total(own)[:, :-1]) for name, own in sexes.items() if own.any()}
