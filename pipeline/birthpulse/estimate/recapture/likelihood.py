"""The likelihood of summed histories, and what the unseen individuals are expected to have done.

In each step an individual survives and moves, or dies. At the next survey a survivor is seen with the chance
`detection`, and one that has died since the last is recorded with the chance `reporting` (Burnham 1993).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from birthpulse.estimate.recapture.resightings import Resightings
from birthpulse.model.arrays import Array

_TINY = 1e-300


@dataclass(frozen=True, kw_only=True)
class Chances:
    """All but the moves may have a leading axis of draws."""

    survival: Array  # [step, state]
    detection: Array  # [year, state]
    moves: Array  # [from, to], among survivors
    reporting: Array


@dataclass
class Expected:
    """The tallies that full sight would have given. The likelihood's gradient is theirs."""

    moved: Array  # [step, from, to]: survivors
    died: Array  # [step, state]
    seen: Array  # [year, state], after an individual's first sighting
    missed: Array
    reported: float = 0.0  # deaths
    unreported: float = 0.0  # of those that could have been

    @property
    def survived(self) -> Array:
        return np.asarray(self.moved.sum(axis=2))

    @property
    def at_risk(self) -> Array:
        return np.asarray(self.survived + self.died)

    @property
    def present(self) -> Array:
        return np.asarray(self.seen + self.missed)


@dataclass(frozen=True)
class Likelihood:
    """Each array has the chances' own leading axes, and then those that are named."""

    data: Resightings
    chances: Chances

    @cached_property
    def log(self) -> Array:
        after_last = self.data.last_seen * np.log(self.ends + _TINY)
        between = self._between_hidden() if self.data.is_hidden else self._between_known()
        return np.asarray(between + after_last.sum(axis=(-4, -3, -2, -1)))

    def _between_known(self) -> Array:
        """The time between sightings, where ages leave nothing to infer."""
        (survived, missed, seen), detection = self.data.known_lives, self.chances.detection
        living = survived * np.log(self.chances.survival)
        seeing = seen * np.log(detection + _TINY) + missed * np.log(1 - detection + _TINY)
        return np.asarray(living.sum(axis=(-2, -1)) + seeing.sum(axis=(-2, -1)))

    def _between_hidden(self) -> Array | float:
        """The same, summed over every path of stages. Where the stage was not recorded, any will do."""
        total = 0.0
        for met, caught in zip(self.data.met_again, self.caught, strict=True):
            outcomes = np.concatenate([caught, caught.sum(axis=-1, keepdims=True)], axis=-1)
            total += (met * np.log(outcomes)).sum(axis=(-4, -3, -2, -1))
        return total

    @cached_property
    def unseen(self) -> Array:
        """[schedule, year, state]"""
        return np.asarray(1 - self.chances.detection[..., None, :, :] * self.data.surveyed[..., None])

    @cached_property
    def reached(self) -> list[Array]:
        """For each gap, [schedule, year, from, to]: the chance of being alive so many years on, unseen in between."""
        step = self.chances.survival[..., None, :, :, None] * self.chances.moves
        reached = [step * np.ones((len(self.data.surveyed), 1, 1, 1))]
        for gap in range(1, len(self.data.met_again)):
            hiding = reached[-1][..., :-1, :, :] * self.unseen[..., gap:-1, None, :]
            reached.append(hiding @ step[..., gap:, :, :])
        return reached

    @cached_property
    def caught(self) -> list[Array]:
        """Likewise, and of being seen then."""
        detection = self.chances.detection[..., None, :, None, :]
        gaps = range(1, len(self.data.met_again) + 1)
        return [self.reached[gap - 1] * detection[..., gap:, :, :] + _TINY for gap in gaps]

    @cached_property
    def if_it_dies(self) -> Array:
        """[ending, schedule, step, 1]: the chance of each ending, for one that dies in that step."""
        data, reporting = self.data, self.chances.reporting[..., None, None, None, None]
        is_ending = data.reported_in[..., None] == data.endings[:, None, None, None]
        is_silent = (data.endings == 0)[:, None, None, None]
        return np.asarray(np.where(is_silent, 1 - reporting * ~is_ending, reporting * is_ending))

    @cached_property
    def ends(self) -> Array:
        """[ending, schedule, year, state]: the chance of each ending, for one that is alive in that year.

        ends[t] = (1 − survival[t]) · if_it_dies[t] + survival[t] · moves · (unseen[t + 1] · ends[t + 1])
        """
        survival, unseen = self.chances.survival[..., None, None, :, :], self.unseen[..., None, :, :, :]
        dying = (1 - survival) * self.if_it_dies
        ends = np.zeros(self.chances.reporting.shape + self.data.last_seen.shape)
        ends[..., 0, :, -1, :] = 1  # one that is alive at the end is not heard of again
        for year in range(survival.shape[-2] - 1, -1, -1):
            onward = (unseen[..., year + 1, :] * ends[..., year + 1, :]) @ self.chances.moves.T
            ends[..., year, :] = dying[..., year, :] + survival[..., year, :] * onward
        return np.asarray(ends)


def expect(likelihood: Likelihood) -> Expected:
    """For one set of chances."""
    found = _between_hidden(likelihood) if likelihood.data.is_hidden else _between_known(likelihood)
    _add_after_last(found, likelihood)
    return found


def _between_known(likelihood: Likelihood) -> Expected:
    survived, missed, seen = likelihood.data.known_lives
    moved = survived[..., None] * likelihood.chances.moves
    return Expected(moved=moved, died=np.zeros_like(survived), seen=seen, missed=missed.copy())


def _between_hidden(likelihood: Likelihood) -> Expected:
    """Each path of stages is weighted by its share of its history's chance, working backward from the resighting."""
    data, chances, unseen, reached = likelihood.data, likelihood.chances, likelihood.unseen, likelihood.reached
    step = chances.survival[..., None] * chances.moves
    seen, missed = np.zeros((2, *chances.detection.shape))
    found = Expected(moved=np.zeros_like(step), died=np.zeros_like(chances.survival), seen=seen, missed=missed)
    weights = []
    for gap, (met, caught) in enumerate(zip(data.met_again, likelihood.caught, strict=True), 1):
        anywhere = caught.sum(axis=-1, keepdims=True)
        weights.append((met[..., :-1] / caught + met[..., -1:] / anywhere) * chances.detection[gap:, None])
        seen[gap:] += (weights[-1] * reached[gap - 1]).sum(axis=(0, 2))
    for gap in range(len(reached) - 1, 0, -1):
        hiding = reached[gap - 1][:, :-1] * unseen[:, gap:-1, None]
        found.moved[gap:] += step[gap:] * (hiding.swapaxes(-1, -2) @ weights[gap]).sum(axis=0)
        onward = weights[gap] @ step[gap:].swapaxes(-1, -2)
        missed[gap:-1] += ((hiding * onward).sum(axis=2) * data.surveyed[:, gap:-1, None]).sum(axis=0)
        weights[gap - 1][:, :-1] += onward * unseen[:, gap:-1, None]
    found.moved += step * weights[0].sum(axis=0)
    return found


def _add_after_last(found: Expected, likelihood: Likelihood) -> None:
    """The time after an individual's last sighting, in which it died or went on being missed."""
    data, unseen, ends = likelihood.data, likelihood.unseen, likelihood.ends
    survival, moves = likelihood.chances.survival, likelihood.chances.moves
    own = data.last_seen / (ends + _TINY)
    weight = own.copy()  # [ending, schedule, year, state]
    for year in range(len(survival)):
        weight[:, :, year + 1] += (weight[:, :, year] * survival[year]) @ moves * unseen[:, year + 1]
    # After its unit's last visit, nothing more can be learnt of an individual.
    is_watched = np.logical_or.accumulate(data.watched[:, :0:-1], axis=1)[:, ::-1, None]
    leaving, arriving = weight[:, :, :-1] * is_watched, (unseen * ends)[:, :, 1:]
    died = leaving * (1 - survival) * likelihood.if_it_dies
    found.moved += np.einsum("egti,egtj->tij", leaving * survival, arriving) * moves
    found.died += died.sum(axis=(0, 1))
    found.missed += ((weight - own) * ends * data.surveyed[..., None]).sum(axis=(0, 1)) * data.has_resightings
    found.reported, found.unreported = died[1:].sum(), (died[0] * (data.reported_in[..., None] > 0)).sum()
