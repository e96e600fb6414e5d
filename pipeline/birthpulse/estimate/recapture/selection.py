"""Choosing among the models by AICc, and the rates that follow, with errors that allow for the choice.

Where survival is hard to tell from detection, its likelihood has a long tail toward 1, and may peak at 1 itself.
Neither shows in the curvature at the maximum. There its uncertainty is that of the posterior under a flat prior,
by importance sampling.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import product
from statistics import NormalDist

import numpy as np
from numpy.random import Generator

from birthpulse.estimate.design import Design, Stream
from birthpulse.estimate.priors import Priors
from birthpulse.estimate.recapture.histories import GoodnessOfFit, Resightings, goodness_of_fit
from birthpulse.estimate.recapture.model import EDGE, Chances, FittedModel, Form, Likelihood, Model, fit
from birthpulse.model.arrays import Array, expit, ratio, tails

_SURE_SIGHT = 0.9  # with less detection, and fewer deaths recorded, the last step cannot be told from the search
_BOUND = 1e-3
_NEAR = 5  # standard errors from a survival of 1
_LEAST_DETECTION = 0.02
_LEAST_WEIGHT = 0.02
_RESIGHTINGS_A_PARAMETER = 3
_WIDEST_LOGIT_ERROR = 3  # of a detection that can be estimated
_ALARMING_Z, _ALARMING_SHARE = -2.6, 0.85  # of the last return rate, against that of the years before
NOBODY = 1e-6  # a year and class with so few expected gets no rate

# Importance sampling
_DRAWS = 1000
_FEWEST_EFFECTIVE = 100
_FREEDOM = 4  # of the t distribution that proposes the draws
_FLAT = 1e-3  # a curvature below this is that of effects which only trade places, as a class's and the years' do
_CELLS_AT_ONCE = 2_000_000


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
        return np.asarray((self.value < _BOUND) | (self.value > 1 - _BOUND))

    @property
    def is_near_bound(self) -> Array:
        """There the curvature of the likelihood says little of the interval. Its long tail is always that toward 1."""
        return np.asarray(self.is_at_bound | (self.value + _NEAR * np.sqrt(self.variance) > 1))

    def figures(self, design: Design) -> Array:
        """[(estimate, lower, upper), ...], normal on the logit scale. At a bound there is no interval."""
        chance, z = self.value, NormalDist().inv_cdf(tails(design.level)[1])
        half_width = np.minimum(z * ratio(np.sqrt(self.variance), chance * (1 - chance)), 100)
        half_width = np.where(self.is_at_bound | (not design.draws), np.nan, half_width)
        logit = np.log(chance / (1 - chance))
        return np.array([chance, expit(logit - half_width), expit(logit + half_width)])

    @property
    def correlation(self) -> Array:
        """Along the values' last axis, averaged over any other."""
        scaled = ratio(self.errors, np.sqrt(self.variance)[..., None], 0.0) * ~self.is_at_bound[..., None]
        products = np.nan_to_num(scaled @ scaled.swapaxes(-1, -2))
        mean = products.reshape(-1, *products.shape[-2:]).mean(axis=0)
        return np.where(np.eye(len(mean), dtype=bool), 1.0, mean)


@dataclass(frozen=True, kw_only=True)
class Survival:
    """An estimate, and the middle and variance of its uncertainty. Near a bound those come from a flat prior."""

    fitted: Measured
    centre: Array
    variance: Array  # NaN where only the binomial's is known


@dataclass(frozen=True, kw_only=True)
class ReturnRates:
    """The share of one survey's individuals that the next saw."""

    last: float
    before: float  # over the three steps before the last
    z: float  # of their difference

    @property
    def is_alarming(self) -> bool:
        return self.z < _ALARMING_Z and self.last < _ALARMING_SHARE * self.before


Quantity = Callable[[FittedModel, Chances], Array]


def akaike_weights(fits: list[FittedModel]) -> Array:
    scores = np.array([fitted.aicc for fitted in fits])
    odds = np.exp((scores.min() - scores) / 2)
    return np.asarray(odds / odds.sum())


def _rivals(fits: list[FittedModel]) -> list[tuple[FittedModel, float]]:
    """Those with some support, each with its share of it. `fits` are best first."""
    shares = akaike_weights(fits)
    shares = shares[shares >= min(_LEAST_WEIGHT, shares.max())]
    return list(zip(fits, shares / shares.sum(), strict=False))


@dataclass(frozen=True, kw_only=True)
class Recapture:
    data: Resightings
    compared: list[FittedModel]  # best first
    by_year: list[FittedModel]  # those in which survival varies by year, best first
    too_thin: list[Form]
    failed: list[Form]
    goodness: GoodnessOfFit
    design: Design
    _drawn: dict[Form, WeightedDraws] = field(default_factory=dict)

    @property
    def best(self) -> FittedModel:
        return self.compared[0]

    def _measure(self, fits: list[FittedModel], quantity: Quantity) -> Measured:
        """The first model's value. Its error takes in each rival's, and their disagreement (Buckland et al. 1997)."""
        value, parts = quantity(fits[0], fits[0].chances), []
        for rival, share in _rivals(fits):
            errors = rival.errors(partial(quantity, rival)) * np.sqrt(self.goodness.overdispersion)
            parts += [errors * np.sqrt(share), (quantity(rival, rival.chances) - value)[..., None] * np.sqrt(share)]
        return Measured(value, np.nan_to_num(np.concatenate(parts, axis=-1)))

    def _survival(self, fits: list[FittedModel], quantity: Quantity) -> Survival:
        """Where nearly every fate is known, a survival is as good as binomial, even at a bound."""
        fitted = self._measure(fits, quantity)
        variance = np.where(fitted.is_at_bound, np.nan, fitted.variance)
        if self._are_fates_known or not fitted.is_near_bound.any():
            return Survival(fitted=fitted, centre=fitted.value, variance=variance)
        drawn = [(rival, share, self._draws(rival)) for rival, share in _rivals(fits)]
        values = np.concatenate([quantity(rival, draws.chances) for rival, _, draws in drawn]).clip(1e-9, 1 - 1e-9)
        shares = np.concatenate([share * draws.weights for _, share, draws in drawn])
        centre, logits = np.average(values, axis=0, weights=shares), np.log(values / (1 - values))
        deviations = logits - np.average(logits, axis=0, weights=shares)
        # The joint fit works on the logit scale, so it is the spread there that the variance must stand for.
        of_logits = np.average(deviations**2, axis=0, weights=shares) * self.goodness.overdispersion
        is_near = fitted.is_near_bound & ~np.isnan(centre)
        return Survival(
            fitted=fitted,
            centre=np.where(is_near, centre, fitted.value),
            variance=np.where(is_near, of_logits * (centre * (1 - centre)) ** 2, variance),
        )

    def _draws(self, fitted: FittedModel) -> WeightedDraws:
        if (form := fitted.model.form) not in self._drawn:
            self._drawn[form] = _weighted_draws(fitted, self.design.priors, self.design.rng(Stream.RECAPTURE))
        return self._drawn[form]

    @cached_property
    def _are_fates_known(self) -> bool:
        is_seen = self.data.has_resightings and self.mean_detection.value[0] >= _SURE_SIGHT
        return bool(is_seen or self.best.chances.reporting >= _SURE_SIGHT)

    @cached_property
    def is_last(self) -> Array:
        """[step]: those since the last survey but one."""
        return np.asarray(self.data.steps == self.data.steps[-1])

    @cached_property
    def is_last_open(self) -> bool:
        """Whether the last step's survival cannot yet be told from the last survey's detection."""
        if self.best.chances.reporting >= _SURE_SIGHT:
            return False
        forms = (fits[0].model.form for fits in (self.compared, self.by_year) if fits)
        if not self.data.has_resightings or any(form.survival_by_year and form.detection_by_year for form in forms):
            return True
        present = self.best.expected.present
        last = ratio(present[-1] @ self.best.chances.detection[-1], present[-1].sum(), 1.0)
        return bool(min(self.mean_detection.value[0], last) < _SURE_SIGHT)

    def pooled_steps(self, fitted: FittedModel) -> Array:
        return ~(self.is_last & (fitted.model.form.survival_by_year and self.is_last_open))

    @cached_property
    def classes(self) -> Array:
        """[state, class]: which survival class each state is in."""
        return np.asarray(self.data.survival_class[:, None] == np.arange(self.data.survival_class.max() + 1))

    @cached_property
    def survival(self) -> Survival:
        """[class], pooled over the years by those at risk."""

        def pooled(fitted: FittedModel, chances: Chances) -> Array:
            at_risk = fitted.expected.at_risk * self.pooled_steps(fitted)[:, None]
            return ratio((at_risk * chances.survival).sum(axis=-2) @ self.classes, at_risk.sum(axis=0) @ self.classes)

        return self._survival(self.compared, pooled)

    @cached_property
    def has_yearly_rate(self) -> Array:
        """[step]: surveyed at both its ends, and not the last while that is open."""
        watched = self.data.watched
        is_whole = (watched[:, :-1] & watched[:, 1:]).any(axis=0)
        return np.asarray(is_whole & ~(self.is_last & self.is_last_open) & bool(self.by_year))

    @property
    def rated_years(self) -> Array:
        """Those from which a step has a yearly rate."""
        return np.asarray(self.data.years[:-1][self.has_yearly_rate])

    @cached_property
    def yearly_at_risk(self) -> Array:
        """[rated year, class]"""
        return np.asarray(self.by_year[0].expected.at_risk[self.has_yearly_rate] @ self.classes)

    @cached_property
    def yearly_survival(self) -> Survival | None:
        """[rated year, class]. A constant model would hide a crash, so this never comes from one."""
        if not self.has_yearly_rate.any():
            return None
        steps, states = np.ix_(self.has_yearly_rate, self.classes.argmax(axis=0))
        return self._survival(self.by_year, lambda _, chances: chances.survival[..., steps, states])

    @property
    def years_at_bound(self) -> Array:
        """Those in which a class's survival is estimated at 0 or 1, though its pooled survival is not."""
        if self.yearly_survival is None:
            return np.empty(0, dtype=int)
        is_at_bound = self.yearly_survival.fitted.is_at_bound & ~self.survival.fitted.is_at_bound
        return np.asarray(self.rated_years[(is_at_bound & (self.yearly_at_risk > NOBODY)).any(axis=1)])

    @cached_property
    def moves(self) -> Measured:
        return self._measure(self.compared, lambda _, chances: chances.moves)

    @property
    def is_present(self) -> Array:
        """[year, state]: where there were any to be seen again."""
        return np.asarray(self.best.expected.present > NOBODY)

    def _is_estimated(self, fitted: FittedModel) -> Array:
        """[year, state]: where the model has a detection probability that the data speak to."""
        is_estimated = fitted.expected.present > NOBODY
        is_estimated[-1] &= not fitted.model.confounds_last_step
        return np.asarray(is_estimated)

    @cached_property
    def detection(self) -> Measured:
        """[year, state]; NaN where it cannot be estimated."""
        known = self._is_estimated(self.best)

        def chance(fitted: FittedModel, chances: Chances) -> Array:
            return np.where(known & self._is_estimated(fitted), chances.detection, np.nan)

        return self._measure(self.compared, chance)

    @cached_property
    def mean_detection(self) -> Measured:
        """Over the individuals of each year, and then over the years."""

        def mean(fitted: FittedModel, chances: Chances) -> Array:
            present = fitted.expected.present * self._is_estimated(fitted)
            return np.array([np.nanmean(ratio((present * chances.detection).sum(axis=1), present.sum(axis=1)))])

        return self._measure(self.compared, mean)

    def effort(self, years: Array) -> Array:
        """Each year's detection over the mean. Where it varies, it is NaN for a year that has none, as the first."""
        if not self.best.model.form.detection_by_year:
            return np.ones(len(years))
        chance = self.detection.value
        present = self.best.expected.present * ~np.isnan(chance)
        yearly = ratio(np.nansum(chance * present, axis=1), present.sum(axis=1)) / self.mean_detection.value[0]
        return np.asarray(yearly[np.clip(years.astype(int) - self.data.years[0], 0, len(yearly) - 1)])

    @cached_property
    def reporting(self) -> Measured:
        return self._measure(self.compared, lambda _, chances: np.array([chances.reporting]))

    @cached_property
    def sight(self) -> Array:
        """[year, state]: detection, with a state's mean for a year that has none. NaN for a state never seen again."""
        chance, present = self.detection.value, self.best.expected.present * self._is_estimated(self.best)
        usual = ratio(np.nan_to_num(chance * present).sum(axis=0), present.sum(axis=0))
        return np.where(np.isnan(chance), usual, chance)

    @cached_property
    def return_rates(self) -> ReturnRates:
        data = self.data
        released = data.total(data.gap >= 0).sum(axis=2)[:, :-1] * data.surveyed[:, 1:]
        returned, released = data.total(data.gap == 1).sum(axis=(0, 2))[:-1], released.sum(axis=0)
        last, before = ratio(returned[-1], released[-1]), ratio(returned[-4:-1].sum(), released[-4:-1].sum())
        error = np.sqrt(before * (1 - before) * (ratio(1, released[-1]) + ratio(1, released[-4:-1].sum())))
        return ReturnRates(last=float(last), before=float(before), z=float(ratio(last - before, error)))


def select(data: Resightings, design: Design) -> Recapture | None:
    """None where even the simplest model cannot tell death from being missed."""
    simplest, is_constant = Model(data, Form()), design.detection == "constant"
    if data.releases <= simplest.parameters + 1 or (base := fit(simplest, simplest.start)) is None:
        return None
    if not _tells_dead_from_missed(base):
        return None
    has_classes = Model(data, Form(detection_by_class=True)).counts.detection_class > 1
    options = [False] if is_constant or not data.has_resightings else [False, True]
    fits, too_thin, failed = [base], [], []
    for by_class, by_year, survival_by_year in product(options if has_classes else [False], options, [False, True]):
        form = Form(survival_by_year=survival_by_year, detection_by_year=by_year, detection_by_class=by_class)
        if form == base.model.form:
            continue
        model = Model(data, form)
        needed = max(model.parameters + 2, _RESIGHTINGS_A_PARAMETER * (sum(model.counts) - model.counts.moves - 1))
        if data.females[data.is_met_again].sum() < needed:
            too_thin.append(form)
            continue
        nested = min((rival for rival in fits if form.holds(rival.model.form)), key=lambda rival: rival.deviance)
        fitted = fit(model, model.effects_from(nested))
        if fitted and fitted.deviance < nested.deviance + 0.01:
            fits.append(fitted)
        else:
            failed.append(form)
    fits.sort(key=lambda rival: round(rival.aicc, 3))
    by_years = [rival for rival in fits if rival.model.form.survival_by_year]
    return Recapture(
        data=data,
        compared=[base] if is_constant else fits,
        by_year=by_years,
        too_thin=too_thin,
        failed=failed,
        goodness=goodness_of_fit(data),
        design=design,
    )


def _tells_dead_from_missed(base: FittedModel) -> bool:
    """Detection must be estimable; or the recorded deaths must be enough to show how long individuals live."""
    data, chance = base.model.data, base.chances.detection[0, 0]
    if data.females[data.found_dead > 0].sum() >= _RESIGHTINGS_A_PARAMETER * base.model.parameters:
        return True
    error = np.linalg.norm(base.errors(lambda chances: chances.detection[0, :1]))
    return bool(chance >= _LEAST_DETECTION and error <= _WIDEST_LOGIT_ERROR * chance * (1 - chance))


@dataclass(frozen=True, kw_only=True)
class WeightedDraws:
    chances: Chances
    weights: Array  # they sum to 1


def _weighted_draws(fitted: FittedModel, priors: Priors, rng: Generator) -> WeightedDraws:
    """They are proposed about the posterior's mode on the logit scale, which is never at a bound. Moves stay there."""
    model = replace(fitted.model, flat_prior_classes=priors.flat_prior_classes)
    start = model.effects_from(fitted)
    mode, is_free = fit(model, start) or FittedModel(model, start), model.is_free
    is_drawn = ~model.is_move[is_free]
    curvatures, directions = np.linalg.eigh(mode.information[np.ix_(is_drawn, is_drawn)])
    is_real = curvatures > _FLAT
    # Unlike the eigenvectors, this square root of the covariance is the same on every machine.
    root = directions[:, is_real] / np.sqrt(curvatures[is_real]) @ directions[:, is_real].T
    errors = rng.standard_normal((_DRAWS, len(root))) / np.sqrt(rng.chisquare(_FREEDOM, (_DRAWS, 1)) / _FREEDOM)
    distances = ((errors @ directions[:, is_real]) ** 2).sum(axis=1)
    log_proposal = -(_FREEDOM + is_real.sum()) / 2 * np.log1p(distances / _FREEDOM)

    effects = np.tile(mode.effects, (_DRAWS, 1))
    effects[:, is_free & ~model.is_move] += errors @ root
    effects = effects.clip(-EDGE, EDGE)
    data = model.data
    cells = data.last_seen.size + data.is_hidden * sum(table.size for table in data.met_again)
    batches = np.array_split(effects, min(_DRAWS * cells // _CELLS_AT_ONCE + 1, _DRAWS))
    log_density = np.concatenate([model.log_density(Likelihood(data, model.chances(batch))) for batch in batches])
    return WeightedDraws(chances=model.chances(effects), weights=_tempered(log_density - log_proposal))


def _tempered(logs: Array) -> Array:
    """With many effects a few draws can take all the weight. It is then evened out, toward the proposal itself."""
    weights = np.exp(logs - logs.max())
    for _ in range(20):
        if weights.sum() ** 2 / (weights**2).sum() >= _FEWEST_EFFECTIVE:
            break
        weights = weights**0.8
    return np.asarray(weights / weights.sum())
