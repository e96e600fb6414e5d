"""The model of resightings and recorded deaths (Burnham 1993), and its fit by maximum likelihood.

In each step an individual survives and moves, or dies. At the next survey a survivor is seen with the chance
`detection`, and one that has died since the last is recorded with the chance `reporting`. In state i and year t:

    logit survival[t, i]  = of its class + of the interval between surveys
    logit detection[t, i] = of its class + of the year
    logit reporting       = a constant
    moves[i, j]           ∝ exp(effect[i, j]) among stages; an age moves on to the next for certain

A `Form` says which of those effects a model has. A history's likelihood is a product over its releases. One that is
seen again has the chance of being next seen in that year and state (`caught`), and the last has that of its ending
(`ends`). The gradient comes from the tallies that full sight is `Expected` to have given, as in the EM algorithm.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from birthpulse.estimate.recapture.histories import Resightings
from birthpulse.model.arrays import Array, expit, ratio

T = TypeVar("T")

EDGE = 12.0  # on the logit scale: within a hundred-thousandth of 0 or 1
NO_SAMPLE = 1e-9  # so few individuals say nothing of an effect
_TINY = 1e-300  # keeps a logarithm finite
_NUDGE = 1e-5  # for finite differences
_START_EDGE = 3.5  # on the logit scale
_LEVEL = 1e-3  # the largest gradient, for each release, at which a search has found a maximum
_LEAST_CURVATURE = 0.02  # so that a direction which the data leave open has a wide, finite variance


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

    @property
    def reportable(self) -> float:
        return self.reported + self.unreported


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
    expected = _between_hidden(likelihood) if likelihood.data.is_hidden else _between_known(likelihood)
    _add_after_last(expected, likelihood)
    return expected


def _between_known(likelihood: Likelihood) -> Expected:
    survived, missed, seen = likelihood.data.known_lives
    moved = survived[..., None] * likelihood.chances.moves
    return Expected(moved=moved, died=np.zeros_like(survived), seen=seen, missed=missed.copy())


def _between_hidden(likelihood: Likelihood) -> Expected:
    """Each path of stages is weighted by its share of its history's chance, working backward from the resighting."""
    data, chances, unseen, reached = likelihood.data, likelihood.chances, likelihood.unseen, likelihood.reached
    step = chances.survival[..., None] * chances.moves
    seen, missed = np.zeros((2, *chances.detection.shape))
    expected = Expected(moved=np.zeros_like(step), died=np.zeros_like(chances.survival), seen=seen, missed=missed)
    weights = []
    for gap, (met, caught) in enumerate(zip(data.met_again, likelihood.caught, strict=True), 1):
        anywhere = caught.sum(axis=-1, keepdims=True)
        weights.append((met[..., :-1] / caught + met[..., -1:] / anywhere) * chances.detection[gap:, None])
        seen[gap:] += (weights[-1] * reached[gap - 1]).sum(axis=(0, 2))
    for gap in range(len(reached) - 1, 0, -1):
        hiding = reached[gap - 1][:, :-1] * unseen[:, gap:-1, None]
        expected.moved[gap:] += step[gap:] * (hiding.swapaxes(-1, -2) @ weights[gap]).sum(axis=0)
        onward = weights[gap] @ step[gap:].swapaxes(-1, -2)
        missed[gap:-1] += ((hiding * onward).sum(axis=2) * data.surveyed[:, gap:-1, None]).sum(axis=0)
        weights[gap - 1][:, :-1] += onward * unseen[:, gap:-1, None]
    expected.moved += step * weights[0].sum(axis=0)
    return expected


def _add_after_last(expected: Expected, likelihood: Likelihood) -> None:
    """The time after an individual's last sighting, in which it died or went on being missed."""
    data, unseen, ends = likelihood.data, likelihood.unseen, likelihood.ends
    survival, moves = likelihood.chances.survival, likelihood.chances.moves
    at_last_sighting = data.last_seen / (ends + _TINY)
    weight = at_last_sighting.copy()  # [ending, schedule, year, state]
    for year in range(len(survival)):
        weight[:, :, year + 1] += (weight[:, :, year] * survival[year]) @ moves * unseen[:, year + 1]
    # After its unit's last visit, nothing more can be learnt of an individual.
    is_watched = np.logical_or.accumulate(data.watched[:, :0:-1], axis=1)[:, ::-1, None]
    leaving, arriving = weight[:, :, :-1] * is_watched, (unseen * ends)[:, :, 1:]
    died = leaving * (1 - survival) * likelihood.if_it_dies
    expected.moved += np.einsum("egti,egtj->tij", leaving * survival, arriving) * moves
    expected.died += died.sum(axis=(0, 1))
    missed = (weight - at_last_sighting) * ends * data.surveyed[..., None]
    expected.missed += missed.sum(axis=(0, 1)) * data.has_resightings
    expected.reported, expected.unreported = died[1:].sum(), (died[0] * (data.reported_in[..., None] > 0)).sum()


@dataclass(frozen=True, kw_only=True)
class Form:
    """What varies. Survival always differs by class."""

    survival_by_year: bool = False
    detection_by_year: bool = False
    detection_by_class: bool = False

    def holds(self, other: Form) -> bool:
        return all(mine >= theirs for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True))


class Parts(NamedTuple, Generic[T]):
    """The sorts of effect, in the order in which they stand in a model's vector."""

    survival_class: T
    survival_interval: T
    detection_class: T
    detection_year: T
    reporting: T
    moves: T  # those that are possible


@dataclass(frozen=True)
class Model:
    """Every model has the same vector of effects, and holds at 0 those that it lacks.

    With no live resightings, detection is 0, and this is Seber's model of recoveries.
    """

    data: Resightings
    form: Form
    flat_prior_classes: int = 0  # if not 0, the chances have a flat prior; see Priors

    @property
    def confounds_last_step(self) -> bool:
        """Recorded deaths tell the last step's survival from the last survey's detection."""
        return self.form.survival_by_year and self.form.detection_by_year and not self.data.has_deaths

    @cached_property
    def _detection_class(self) -> Array:
        return np.asarray(self.data.detection_class * self.form.detection_by_class)

    @cached_property
    def _parts(self) -> Parts[slice]:
        data = self.data
        sizes = [data.size, data.steps.max() + 1, data.size, len(data.years), 1, data.possible.sum() * data.is_hidden]
        return Parts(*(slice(end - size, end) for size, end in zip(sizes, np.cumsum(sizes), strict=True)))

    def chances(self, effects: Array) -> Chances:
        """`effects` may have a leading axis of draws. Their moves are then those of the first."""
        data, parts = self.data, (effects[..., part] for part in self._parts)
        by_class, by_step, seen_by_class, by_year, reporting, moving = parts
        moves = data.possible.astype(float)
        if data.is_hidden:
            moves[data.possible] = np.exp(np.atleast_2d(moving)[0])
        seeing = seen_by_class[..., None, self._detection_class] + by_year[..., None]
        return Chances(
            survival=expit(by_class[..., None, data.survival_class] + by_step[..., data.steps, None]),
            detection=expit(seeing) * data.has_resightings,
            reporting=np.asarray(expit(reporting[..., 0]) * data.has_deaths),
            moves=moves / moves.sum(axis=1, keepdims=True),
        )

    @property
    def is_move(self) -> Array:
        """[effect]"""
        return np.asarray(np.arange(self._parts.moves.stop) >= self._parts.moves.start)

    def _by_effect(self, survival: Array, detection: Array, reporting: float, moves: Array) -> Array:
        """Sums of cells, for each effect that bears on them."""
        data, form = self.data, self.form
        return np.concatenate(
            [
                np.bincount(data.survival_class, survival.sum(axis=0), data.size),
                np.bincount(data.steps, survival.sum(axis=1)) * form.survival_by_year,
                np.bincount(self._detection_class, detection.sum(axis=0), data.size),
                detection.sum(axis=1) * form.detection_by_year,
                [reporting],
                moves[data.possible & data.is_hidden],
            ]
        )

    def gradient(self, effects: Array) -> tuple[float, Array]:
        """The log density, and its gradient: for each chance, the successes less those to be expected of it."""
        likelihood = Likelihood(self.data, self.chances(effects))
        chances, expected, (living, seeing, reporting) = likelihood.chances, expect(likelihood), self._prior
        moved = expected.moved.sum(axis=0)
        return float(self.log_density(likelihood)), self._by_effect(
            expected.survived + living - chances.survival * (expected.at_risk + 2 * living),
            expected.seen + seeing - chances.detection * (expected.present + 2 * seeing),
            float(expected.reported + reporting - chances.reporting * (expected.reportable + 2 * reporting)),
            moved - chances.moves * moved.sum(axis=1, keepdims=True),
        )

    def log_density(self, likelihood: Likelihood) -> Array:
        """The log likelihood, with any prior."""
        if not self.flat_prior_classes:
            return likelihood.log
        chances, (living, seeing, reporting) = likelihood.chances, self._prior

        def both_ways(chance: Array) -> Array:
            return np.asarray(np.log(np.maximum(chance * (1 - chance), _TINY)))

        return np.asarray(
            likelihood.log
            + (living * both_ways(chances.survival)).sum(axis=(-2, -1))
            + (seeing * both_ways(chances.detection)).sum(axis=(-2, -1))
            + reporting * both_ways(chances.reporting)
        )

    @cached_property
    def _prior(self) -> tuple[Array | float, Array | float, float]:
        """For survival, detection and reporting. On the logit scale, a flat prior adds a success and a failure."""
        if not self.flat_prior_classes:
            return 0.0, 0.0, 0.0
        data, form, at_start = self.data, self.form, self._at_start
        return (
            self._prior_weights(at_start.at_risk, data.survival_class, form.survival_by_year),
            self._prior_weights(at_start.present, self._detection_class, form.detection_by_year),
            float(data.has_deaths),
        )

    def _prior_weights(self, samples: Array, classes: Array, is_by_year: bool) -> Array:
        """[year, state]: 1 for each class, or with year effects for each year, spread over the cells that have data."""
        member = classes[:, None] == classes
        has_data = samples > NO_SAMPLE
        shares = ratio(has_data, has_data.sum(axis=0) @ member, 0.0)  # each class's sum to 1
        class_count = max(round(shares.sum()), 1)
        total = min(class_count, self.flat_prior_classes) + is_by_year * (has_data.any(axis=1).sum() - 1)
        return np.asarray(shares * total / class_count)

    @cached_property
    def start(self) -> Array:
        """Even chances, with moves in the shares that were seen from one year to the next."""
        effects, data = np.zeros(self._parts.moves.stop), self.data
        effects[self._parts.survival_class] = effects[self._parts.detection_class] = 0.5
        if data.is_hidden:
            counts = data.met_again[0][..., :-1].sum(axis=(0, 1)) + 0.5
            effects[self._parts.moves] = np.log(counts / counts.max(axis=1, keepdims=True))[data.possible].clip(-8)
        return effects

    @cached_property
    def _at_start(self) -> Expected:
        return expect(Likelihood(self.data, self.chances(self.start)))

    @cached_property
    def samples(self) -> Array:
        """Roughly how many individuals bear on each effect: 0 if it is not in the model, or cannot be estimated."""
        expected = self._at_start
        moved = expected.moved.sum(axis=0) + 1e-3
        return self._by_effect(expected.at_risk, expected.present, expected.reportable, moved)

    @cached_property
    def is_free(self) -> Array:
        """[effect]: those that are estimated."""
        return np.asarray(self.samples > NO_SAMPLE)

    @cached_property
    def counts(self) -> Parts[int]:
        """How many effects of each sort are estimated."""
        return Parts(*(int(self.is_free[part].sum()) for part in self._parts))

    @property
    def parameters(self) -> int:
        """Year effects share a level with the classes, and each state's moves sum to 1."""
        form, data = self.form, self.data
        redundant = form.survival_by_year + form.detection_by_year + self.confounds_last_step
        return sum(self.counts) - redundant - data.size * data.is_hidden

    def effects_from(self, simpler: FittedModel) -> Array:
        """A simpler model's fit, as a start. One at a bound is moved off it, to where there is a gradient to follow."""
        effects = simpler.effects.copy()
        if not simpler.model.form.detection_by_class:
            effects[self._parts.detection_class] = effects[self._parts.detection_class.start]
        return np.where(self.is_move, effects, effects.clip(-_START_EDGE, _START_EDGE))


@dataclass(frozen=True)
class FittedModel:
    model: Model
    effects: Array

    @cached_property
    def chances(self) -> Chances:
        return self.model.chances(self.effects)

    @cached_property
    def _likelihood(self) -> Likelihood:
        return Likelihood(self.model.data, self.chances)

    @cached_property
    def expected(self) -> Expected:
        return expect(self._likelihood)

    @property
    def deviance(self) -> float:
        return -2 * float(self._likelihood.log)

    @property
    def aicc(self) -> float:
        count = self.model.parameters
        return self.deviance + 2 * count + 2 * count * (count + 1) / (self.model.data.releases - count - 1)

    @cached_property
    def _nudged(self) -> Array:
        return np.asarray(self.effects + _NUDGE * np.eye(len(self.effects))[self.model.is_free])

    @cached_property
    def information(self) -> Array:
        """The curvature of the log density, among the effects that the data bear on."""
        gradient, free = self.model.gradient(self.effects)[1], self.model.is_free
        changes = np.array([gradient - self.model.gradient(effects)[1] for effects in self._nudged])
        information = changes[:, free] / _NUDGE
        return np.asarray((information + information.T) / 2)

    @cached_property
    def _root(self) -> Array:
        """A square root of the effects' covariance."""
        values, vectors = np.linalg.eigh(self.information)
        return np.asarray(vectors / np.sqrt(np.maximum(values, _LEAST_CURVATURE)))

    @cached_property
    def _nudged_chances(self) -> list[Chances]:
        return [self.model.chances(effects) for effects in self._nudged]

    def errors(self, quantity: Callable[[Chances], Array]) -> Array:
        """Independent errors along a new last axis, whose products sum to the covariance (the delta method)."""
        value = quantity(self.chances)
        jacobian = np.stack([quantity(chances) - value for chances in self._nudged_chances], axis=-1) / _NUDGE
        return np.asarray(jacobian @ self._root)


def fit(model: Model, start: Array) -> FittedModel | None:
    """None if the search does not end at a maximum."""
    from scipy.optimize import Bounds, minimize

    free = model.is_free
    # In these units each effect has about the same curvature, which is what the search assumes at first.
    total = model.data.releases
    unit = ratio(1, np.sqrt(model.samples[free] / total + 1 / total))

    def effects_at(point: Array) -> Array:
        effects = start.copy()
        effects[free] = point * unit
        return effects

    def cost(point: Array) -> tuple[float, Array]:
        likelihood, gradient = model.gradient(effects_at(point))
        return -likelihood / total, -gradient[free] * unit / total

    options = {"ftol": 1e-13, "gtol": 1e-8, "maxiter": 1000, "maxcor": 30}
    bounds = Bounds(-EDGE / unit, EDGE / unit)
    search = minimize(cost, start[free] / unit, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    is_level = np.isfinite(search.fun) and np.abs(search.jac).max() < _LEVEL
    return FittedModel(model, effects_at(search.x)) if is_level else None
