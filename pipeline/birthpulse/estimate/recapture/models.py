"""The candidate models, each fitted by maximum likelihood. Effects add on the logit scale."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from birthpulse.estimate.recapture.likelihood import Chances, Expected, Likelihood, expect
from birthpulse.estimate.recapture.resightings import Resightings
from birthpulse.model.arrays import Array, ratio
from birthpulse.model.scales import expit

EDGE = 12.0  # on the logit scale: within a hundred-thousandth of 0 or 1
_NUDGE = 1e-5
_LEAST_CURVATURE = 0.02  # so that a direction which the data leave open has a wide, finite variance


@dataclass(frozen=True, kw_only=True)
class Form:
    """What varies. Survival always differs by class."""

    survival_by_year: bool = False
    detection_by_year: bool = False
    detection_by_class: bool = False

    def holds(self, other: Form) -> bool:
        return all(mine >= theirs for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True))


@dataclass(frozen=True)
class Model:
    """Every model has the same vector of effects, and holds at 0 those that it lacks.

    In order: survival by class and by interval, detection by class and by year, reporting, and the possible moves.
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
    def _parts(self) -> list[slice]:
        data = self.data
        sizes = [data.size, data.steps.max() + 1, data.size, len(data.years), 1, data.possible.sum() * data.is_hidden]
        return [slice(end - size, end) for size, end in zip(sizes, np.cumsum(sizes), strict=True)]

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
        return np.asarray(np.arange(self._parts[-1].stop) >= self._parts[-1].start)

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
        """The log density, and its slopes: for each chance, the successes less those to be expected of it."""
        likelihood = Likelihood(self.data, self.chances(effects))
        chances, found, (living, seeing, reporting) = likelihood.chances, expect(likelihood), self._prior
        moved = found.moved.sum(axis=0)
        return float(self.log_density(likelihood)), self._by_effect(
            found.survived + living - chances.survival * (found.at_risk + 2 * living),
            found.seen + seeing - chances.detection * (found.present + 2 * seeing),
            float(found.reported + reporting - chances.reporting * (found.reported + found.unreported + 2 * reporting)),
            moved - chances.moves * moved.sum(axis=1, keepdims=True),
        )

    def log_density(self, likelihood: Likelihood) -> Array:
        """The log likelihood, with any prior."""
        if not self.flat_prior_classes:
            return likelihood.log
        chances, (living, seeing, reporting) = likelihood.chances, self._prior

        def both_ways(chance: Array) -> Array:
            return np.asarray(np.log(np.maximum(chance * (1 - chance), 1e-300)))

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
        has_data = samples > 1e-9
        shares = ratio(has_data, has_data.sum(axis=0) @ member, 0.0)  # each class's sum to 1
        class_count = max(round(shares.sum()), 1)
        total = min(class_count, self.flat_prior_classes) + is_by_year * (has_data.any(axis=1).sum() - 1)
        return np.asarray(shares * total / class_count)

    @cached_property
    def start(self) -> Array:
        """Even chances, with moves in the shares that were seen from one year to the next."""
        effects, data = np.zeros(self._parts[-1].stop), self.data
        effects[self._parts[0]] = effects[self._parts[2]] = 0.5
        if data.is_hidden:
            counts = data.met_again[0][..., :-1].sum(axis=(0, 1)) + 0.5
            effects[self._parts[-1]] = np.log(counts / counts.max(axis=1, keepdims=True))[data.possible].clip(-8)
        return effects

    @cached_property
    def _at_start(self) -> Expected:
        return expect(Likelihood(self.data, self.chances(self.start)))

    @cached_property
    def samples(self) -> Array:
        """Roughly how many individuals bear on each effect: 0 if it is not in the model, or cannot be estimated."""
        found = self._at_start
        return self._by_effect(
            found.at_risk, found.present, found.reported + found.unreported, found.moved.sum(axis=0) + 1e-3
        )

    @cached_property
    def counts(self) -> list[int]:
        return [int((self.samples[part] > 1e-9).sum()) for part in self._parts]

    @property
    def parameters(self) -> int:
        """Year effects share a level with the classes, and each state's moves sum to 1."""
        form, data = self.form, self.data
        redundant = form.survival_by_year + form.detection_by_year + self.confounds_last_step
        return sum(self.counts) - redundant - data.size * data.is_hidden

    def effects_from(self, simpler: FittedModel) -> Array:
        """A simpler model's fit, as a start. One at a bound is moved off it, where there is a slope to follow."""
        effects = simpler.effects.copy()
        if not simpler.model.form.detection_by_class:
            effects[self._parts[2]] = effects[self._parts[2].start]
        effects[: self._parts[-1].start] = effects[: self._parts[-1].start].clip(-3.5, 3.5)
        return effects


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
        return np.asarray(self.effects + _NUDGE * np.eye(len(self.effects))[self.model.samples > 1e-9])

    @cached_property
    def information(self) -> Array:
        """The curvature of the log density, among the effects that the data bear on."""
        gradient, free = self.model.gradient(self.effects)[1], self.model.samples > 1e-9
        information = (
            np.array([gradient - self.model.gradient(effects)[1] for effects in self._nudged])[:, free] / _NUDGE
        )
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
        slopes = np.stack([quantity(chances) - value for chances in self._nudged_chances], axis=-1) / _NUDGE
        return np.asarray(slopes @ self._root)


def fit(model: Model, start: Array) -> FittedModel | None:
    """None if the search does not end at a maximum."""
    from scipy.optimize import Bounds, minimize

    free = model.samples > 1e-9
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
    found = minimize(cost, start[free] / unit, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    is_level = np.isfinite(found.fun) and np.abs(found.jac).max() < 1e-3
    return FittedModel(model, effects_at(found.x)) if is_level else None
