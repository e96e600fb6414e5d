"""Choosing among the models, and the rates that follow, with errors that allow for the choice."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product

import numpy as np

from birthpulse.estimate.recapture.goodness import Goodness, goodness
from birthpulse.estimate.recapture.likelihood import Chances
from birthpulse.estimate.recapture.models import FittedModel, Form, Model, fit
from birthpulse.estimate.recapture.resightings import Resightings
from birthpulse.model.arrays import Array, ratio

SURE_SIGHT = 0.9  # with less detection, the last step cannot be told from the last search
BOUND = 1e-3
_LEAST_DETECTION = 0.02
_LEAST_WEIGHT = 0.02
_RESIGHTINGS_A_PARAMETER = 3


@dataclass(frozen=True)
class Measured:
    """Values, and along one more axis their independent errors, whose products sum to the covariance."""

    value: Array
    errors: Array

    @property
    def variance(self) -> Array:
        return np.asarray((self.errors**2).sum(axis=-1))

    @property
    def is_at_bound(self) -> Array:
        return np.asarray((self.value < BOUND) | (self.value > 1 - BOUND))

    @property
    def correlation(self) -> Array:
        """Along the values' last axis, averaged over any other."""
        scaled = ratio(self.errors, np.sqrt(self.variance)[..., None], 0.0) * ~self.is_at_bound[..., None]
        products = np.nan_to_num(scaled @ scaled.swapaxes(-1, -2))
        mean = products.reshape(-1, *products.shape[-2:]).mean(axis=0)
        return np.where(np.eye(len(mean), dtype=bool), 1.0, mean)


def weights(fits: list[FittedModel]) -> Array:
    scores = np.array([own.aicc for own in fits])
    odds = np.exp((scores.min() - scores) / 2)
    return np.asarray(odds / odds.sum())


@dataclass(frozen=True, kw_only=True)
class Recapture:
    data: Resightings
    compared: list[FittedModel]  # best first
    by_year: list[FittedModel]  # those in which survival varies by year, best first
    too_thin: list[Form]
    failed: list[Form]
    goodness: Goodness

    @property
    def best(self) -> FittedModel:
        return self.compared[0]

    def _measure(self, fits: list[FittedModel], quantity: Callable[[FittedModel, Chances], Array]) -> Measured:
        """The first model's value. Its error takes in each rival's, and their disagreement (Buckland et al. 1997)."""
        value, parts, shares = quantity(fits[0], fits[0].chances), [], weights(fits)
        shares = shares * (shares >= min(_LEAST_WEIGHT, shares.max()))
        for rival, share in zip(fits, shares / shares.sum(), strict=True):
            if share:
                errors = rival.errors(partial(quantity, rival)) * np.sqrt(self.goodness.overdispersion)
                parts += [errors * np.sqrt(share), (quantity(rival, rival.chances) - value)[..., None] * np.sqrt(share)]
        return Measured(value, np.nan_to_num(np.concatenate(parts, axis=-1)))

    @cached_property
    def is_last(self) -> Array:
        """[step]: those since the last survey but one."""
        return np.asarray(self.data.steps == self.data.steps[-1])

    @cached_property
    def is_last_open(self) -> bool:
        """Whether the last step's survival cannot yet be told from the last survey's detection."""
        if any(fits[0].model.form.confounds_last_step for fits in (self.compared, self.by_year) if fits):
            return True
        present = self.best.expected.present
        last = ratio(present[-1] @ self.best.chances.detection[-1], present[-1].sum(), 1.0)
        return bool(min(self.mean_detection.value[0], last) < SURE_SIGHT)

    def pooled_steps(self, own: FittedModel) -> Array:
        return ~(self.is_last & (own.model.form.survival_by_year and self.is_last_open))

    @cached_property
    def classes(self) -> Array:
        """[state, class]: which survival class each state is in."""
        return np.asarray(self.data.survival_class[:, None] == np.arange(self.data.survival_class.max() + 1))

    @cached_property
    def survival(self) -> Measured:
        """[class], pooled over the years by those at risk."""

        def pooled(own: FittedModel, chances: Chances) -> Array:
            at_risk = own.expected.at_risk * self.pooled_steps(own)[:, None]
            return ratio((at_risk * chances.survival).sum(axis=0) @ self.classes, at_risk.sum(axis=0) @ self.classes)

        return self._measure(self.compared, pooled)

    @cached_property
    def has_own_rate(self) -> Array:
        """[step]: surveyed at both its ends, and not the last while that is open."""
        surveyed = self.data.surveyed
        is_whole = (surveyed[:, :-1] & surveyed[:, 1:]).any(axis=0)
        return np.asarray(is_whole & ~(self.is_last & self.is_last_open) & bool(self.by_year))

    @cached_property
    def yearly_survival(self) -> Measured | None:
        """[step with its own rate, class]. A constant model would hide a crash, so this never comes from one."""
        if not self.has_own_rate.any():
            return None
        cells = np.ix_(self.has_own_rate, self.classes.argmax(axis=0))
        return self._measure(self.by_year, lambda _, chances: chances.survival[cells])

    @cached_property
    def moves(self) -> Measured:
        return self._measure(self.compared, lambda _, chances: chances.moves)

    def _is_estimated(self, own: FittedModel) -> Array:
        """[year, state]: where the model has a detection probability that the data speak to."""
        is_estimated = own.expected.present > 1e-6
        is_estimated[-1] &= not own.model.form.confounds_last_step
        return np.asarray(is_estimated)

    @cached_property
    def detection(self) -> Measured:
        """[year, state]; NaN where it cannot be estimated."""
        known = self._is_estimated(self.best)

        def chance(own: FittedModel, chances: Chances) -> Array:
            return np.where(known & self._is_estimated(own), chances.detection, np.nan)

        return self._measure(self.compared, chance)

    @cached_property
    def mean_detection(self) -> Measured:
        """Over the individuals of each year, and then over the years."""

        def mean(own: FittedModel, chances: Chances) -> Array:
            present = own.expected.present * self._is_estimated(own)
            return np.array([np.nanmean(ratio((present * chances.detection).sum(axis=1), present.sum(axis=1)))])

        return self._measure(self.compared, mean)

    @cached_property
    def sight(self) -> Array:
        """[year, state]: detection, with a state's mean for a year that has none. NaN for a state never seen again."""
        chance, present = self.detection.value, self.best.expected.present * self._is_estimated(self.best)
        usual = ratio(np.nan_to_num(chance * present).sum(axis=0), present.sum(axis=0))
        return np.where(np.isnan(chance), usual, chance)

    @cached_property
    def last_return(self) -> tuple[float, float, float]:
        """The share of one survey's individuals that the next saw: at the last, before it, and their z score."""
        data = self.data
        released = data.total(data.gap >= 0).sum(axis=2)[:, :-1] * data.surveyed[:, 1:]
        returned, released = data.total(data.gap == 1).sum(axis=(0, 2))[:-1], released.sum(axis=0)
        last, before = ratio(returned[-1], released[-1]), ratio(returned[-4:-1].sum(), released[-4:-1].sum())
        error = np.sqrt(before * (1 - before) * (ratio(1, released[-1]) + ratio(1, released[-4:-1].sum())))
        return float(last), float(before), float(ratio(last - before, error))


def select(data: Resightings, is_constant: bool) -> Recapture | None:
    """None where even the simplest model cannot tell death from being missed."""
    simplest = Model(data, Form())
    if data.releases <= simplest.parameters + 1 or (base := fit(simplest, simplest.start)) is None:
        return None
    chance = base.chances.detection[0, 0]
    error = np.linalg.norm(base.errors(lambda chances: chances.detection[0, :1])) / (chance * (1 - chance))
    if chance < _LEAST_DETECTION or error > 3:  # on the logit scale
        return None
    has_classes = Model(data, Form(detection_by_class=True)).counts[2] > 1
    options = [False] if is_constant else [False, True]
    fits, too_thin, failed = [base], [], []
    for by_class, by_year, survival_by_year in product(options if has_classes else [False], options, [False, True]):
        if (
            form := Form(survival_by_year=survival_by_year, detection_by_year=by_year, detection_by_class=by_class)
        ) == base.model.form:
            continue
        model = Model(data, form)
        needed = max(model.parameters + 2, _RESIGHTINGS_A_PARAMETER * (sum(model.counts[:4]) - 1))
        if data.females[data.gap > 0].sum() < needed:
            too_thin.append(form)
            continue
        nested = min((own for own in fits if form.holds(own.model.form)), key=lambda own: own.deviance)
        found = fit(model, model.effects_from(nested))
        if found and found.deviance < nested.deviance + 0.01:
            fits.append(found)
        else:
            failed.append(form)
    fits.sort(key=lambda own: round(own.aicc, 3))
    by_years = [own for own in fits if own.model.form.survival_by_year]
    return Recapture(
        data=data,
        compared=[base] if is_constant else fits,
        by_year=by_years,
        too_thin=too_thin,
        failed=failed,
        goodness=goodness(data),
    )
