"""The likelihood of summed histories, and what the unseen individuals are expected to have done."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from birthpulse.estimate.recapture.resightings import Resightings
from birthpulse.model.arrays import Array

_TINY = 1e-300


@dataclass(frozen=True, kw_only=True)
class Chances:
    survival: Array  # [step, state]
    detection: Array  # [year, state]
    moves: Array  # [from, to], among survivors


@dataclass
class Expected:
    """The tallies that full sight would have given. The likelihood's gradient is theirs."""

    log_likelihood: float
    moved: Array  # [step, from, to]: survivors
    died: Array  # [step, state]
    seen: Array  # [year, state], after an individual's first sighting
    missed: Array

    @property
    def survived(self) -> Array:
        return np.asarray(self.moved.sum(axis=2))

    @property
    def at_risk(self) -> Array:
        return np.asarray(self.survived + self.died)

    @property
    def present(self) -> Array:
        return np.asarray(self.seen + self.missed)


def expect(data: Resightings, chances: Chances) -> Expected:
    unseen = 1 - chances.detection * data.surveyed[..., None]
    found = _between_hidden(data, chances, unseen) if data.is_hidden else _between_known(data, chances)
    _add_after_last(found, data, chances, unseen)
    return found


def _between_known(data: Resightings, chances: Chances) -> Expected:
    """The time between sightings, where ages leave nothing to infer."""
    survived, missed, seen = data.known_lives
    detection = chances.detection
    likelihood = (survived * np.log(chances.survival)).sum()
    likelihood += (seen * np.log(detection) + missed * np.log1p(-detection)).sum()
    return Expected(
        log_likelihood=likelihood,
        moved=survived[..., None] * chances.moves,
        died=np.zeros_like(survived),
        seen=seen,
        missed=missed.copy(),
    )


def _between_hidden(data: Resightings, chances: Chances, unseen: Array) -> Expected:
    """The time between sightings, summed over every path of stages: forward for its chance, backward for its use."""
    step = chances.survival[..., None] * chances.moves
    seen, missed = np.zeros((2, *chances.detection.shape))
    found = Expected(
        log_likelihood=0.0, moved=np.zeros_like(step), died=np.zeros_like(chances.survival), seen=seen, missed=missed
    )
    reached, weights = [np.broadcast_to(step, (len(unseen), *step.shape))], []
    for gap, met in enumerate(data.met_again, 1):
        if gap > 1:
            reached.append((reached[-1][:, :-1] * unseen[:, gap - 1 : -1, None]) @ step[gap - 1 :])
        detection = chances.detection[gap:, None]
        caught = reached[-1] * detection + _TINY
        anywhere = caught.sum(axis=-1, keepdims=True)
        found.log_likelihood += (met[..., :-1] * np.log(caught)).sum() + (met[..., -1:] * np.log(anywhere)).sum()
        weights.append((met[..., :-1] / caught + met[..., -1:] / anywhere) * detection)
        seen[gap:] += (weights[-1] * reached[-1]).sum(axis=(0, 2))
    for gap in range(len(reached) - 1, 0, -1):
        hiding = reached[gap - 1][:, :-1] * unseen[:, gap:-1, None]
        found.moved[gap:] += step[gap:] * (hiding.swapaxes(-1, -2) @ weights[gap]).sum(axis=0)
        onward = weights[gap] @ step[gap:].swapaxes(-1, -2)
        missed[gap:-1] += ((hiding * onward).sum(axis=2) * data.surveyed[:, gap:-1, None]).sum(axis=0)
        weights[gap - 1][:, :-1] += onward * unseen[:, gap:-1, None]
    found.moved += step * weights[0].sum(axis=0)
    return found


def _add_after_last(found: Expected, data: Resightings, chances: Chances, unseen: Array) -> None:
    """The time after an individual's last sighting, in which it died or went on being missed."""
    survival, moves = chances.survival, chances.moves
    never_again = np.ones_like(unseen)
    for year in range(len(survival) - 1, -1, -1):
        onward = (unseen[:, year + 1] * never_again[:, year + 1]) @ moves.T
        never_again[:, year] = 1 - survival[year] * (1 - onward)
    found.log_likelihood += (data.last_seen * np.log(never_again)).sum()
    own = data.last_seen / never_again
    weight = own.copy()
    for year in range(len(survival)):
        weight[:, year + 1] += (weight[:, year] * survival[year]) @ moves * unseen[:, year + 1]
    leaving, arriving = weight[:, :-1] * survival, (unseen * never_again)[:, 1:]
    # After its unit's last visit, nothing more can be learnt of an individual.
    is_watched = np.logical_or.accumulate(data.surveyed[:, :0:-1], axis=1)[:, ::-1, None]
    found.moved += np.einsum("gti,gtj->tij", leaving * is_watched, arriving) * moves
    found.died += (weight[:, :-1] * (1 - survival) * is_watched).sum(axis=0)
    found.missed += ((weight - own) * never_again * data.surveyed[..., None]).sum(axis=0)
