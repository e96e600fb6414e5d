"""Each rate's mean over years, its variation among them, and its value in each: a random effect, fitted on a grid."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from birthpulse.estimate.joint.grids import choose, half_cauchy, normalised
from birthpulse.estimate.joint.samples import Samples
from birthpulse.model.arrays import Array, ratio, shares
from birthpulse.project.variation import Shares, mean_rate, natural

_SPREADS = np.geomspace(0.02, 2.5, 14)
_SPREAD_PRIOR = 0.8
_MEAN_PRIOR = 1 / 9  # a precision, which matters only for a rate seen to be 0 or 1
_MANY_CLASSES = 6  # more than these share one spread, since each alone is usually thin
_USUAL_CORRELATION = 0.5  # of classes' survival: a hard year is hard on all
_LOPSIDED = 0.8  # the spread that the natural scale implies, over that of the logs
_UNEVEN = 0.3  # the standard deviation of a sample's log size, past which effort may follow the years
_LEANS, _LEAN_PRIOR = np.array([0, 0.9, -0.9]), np.array([0.6, 0.2, 0.2])  # correlations of a rate with effort
_STEADINESS = np.geomspace(3, 1e4, 12)


@dataclass(frozen=True)
class Posterior:
    """Laplace's approximation at each cell of a grid of spreads and leans, shaped [cell, row, effect]."""

    spread: Array
    scatter: Array  # the part of the spread that does not go with effort
    weights: Array  # [cell, effect]
    centre: Array
    centre_variance: Array
    yearly: Array
    reliance: Array  # how far a year rests on its own sample, from 0 to 1
    new_centre: Array  # of a year with no sample
    narrowing: Array  # of its spread


def posterior(samples: Samples) -> Posterior:
    value, size, is_chance = samples.value, samples.size, samples.is_chance
    spread, scatter, offset, log_prior = _grid(samples)
    # Rates seen to be 0 or 1 share half an observation, so that many thin classes do not add up to a bias.
    is_extreme = (samples.pooled < 1e-6) | (is_chance & (samples.pooled > 1 - 1e-6))
    margin = 0.5 / max(is_extreme.sum(), 1) / (size.sum(axis=0) + 1)
    target = np.where(is_extreme, np.abs(samples.pooled.round() - margin), samples.pooled)
    usual = np.log(target / (1 - target * is_chance))
    start = (value * size + target) / (size + 1)
    yearly = np.log(start / (1 - start * is_chance)) + 0 * spread
    for _ in range(8):
        rate = natural(yearly, is_chance)
        slope = np.maximum(rate * (1 - rate * is_chance), 1e-12)
        working, information = yearly + (value - rate) / slope, size * slope
        weight = information / (1 + scatter**2 * information)
        variance = 1 / (weight.sum(axis=1, keepdims=True) + _MEAN_PRIOR)
        centre = ((weight * (working - offset)).sum(axis=1, keepdims=True) + _MEAN_PRIOR * usual) * variance
        standard = scatter * weight * (working - offset - centre)
        yearly = yearly + np.clip(centre + offset + scatter * standard - yearly, -2, 2)
    fit = size * (value * yearly - np.where(is_chance, np.logaddexp(0, yearly), np.exp(np.minimum(yearly, 30))))
    evidence = (fit - standard**2 / 2 - np.log1p(scatter**2 * information) / 2).sum(axis=1)
    evidence += (np.log(variance) - _MEAN_PRIOR * (centre - usual) ** 2)[:, 0] / 2
    for group in (samples.is_survival & is_chance, ~samples.is_survival):
        if group.sum() > _MANY_CLASSES:
            evidence[:, group] = evidence[:, group].sum(axis=1, keepdims=True)
    reliance = scatter**2 * weight
    # The exact posterior's years average to the pooled rate. A normal one is shifted until they do.
    error = np.sqrt(scatter**2 * (1 - reliance) + (1 - reliance) ** 2 * variance)
    for _ in range(3):
        mean = (mean_rate(yearly, error, is_chance) * samples.weight).sum(axis=1, keepdims=True) / samples.weight.sum(
            axis=0
        )
        shift = usual - np.log(mean / (1 - mean * is_chance))
        yearly, centre = yearly + shift, centre + shift
    weights, new_years = normalised(evidence + log_prior[:, None]), _for_new_years(samples, centre, yearly, error)
    return Posterior(spread, scatter, weights, centre, variance, yearly, reliance, *new_years)


def _grid(samples: Samples) -> tuple[Array, Array, Array, Array]:
    """Each cell's spread, its scatter, where it expects each year about the centre, and its log prior.

    A thinly sampled year is drawn toward the others. If the thin years are the bad ones, that would flatter them,
    so where effort is uneven the rate may lean with it.
    """
    effort = _effort(samples)
    leans = _LEANS if effort.any() else _LEANS[:1]
    spread = np.tile(_SPREADS, len(leans))[:, None, None] * samples.is_dated.any(axis=0)
    lean = np.repeat(leans, len(_SPREADS))[:, None, None] * effort.any(axis=0)
    log_prior = np.log(_LEAN_PRIOR[: len(leans), None]) + half_cauchy(_SPREADS, _SPREAD_PRIOR)
    return spread, spread * np.sqrt(1 - lean**2), spread * lean * effort, log_prior.ravel()


def _effort(samples: Samples) -> Array:
    """[row, effect]: the log of each year's sample, standardised. It is 0 where effort was even, or the years few."""
    is_sampled = (samples.weight > 0) & (np.arange(len(samples.weight)) < len(samples.years))[:, None]
    count, logs = is_sampled.sum(axis=0), np.log(np.where(is_sampled, samples.weight, 1))
    logs = (logs - ratio(logs.sum(axis=0), count, 0.0)) * is_sampled
    unevenness = np.sqrt(ratio((logs**2).sum(axis=0), count, 0.0))
    return ratio(logs, unevenness * (unevenness > _UNEVEN) * (count > 3), 0.0)


def _for_new_years(samples: Samples, centre: Array, yearly: Array, error: Array) -> tuple[Array, Array]:
    """A year with no births lies far down the log scale, which would then promise years as far up it.

    Where the years seen are that lopsided, new ones take their mean and variance on the natural scale instead.
    """
    has_sample = samples.size > 0

    def mean(values: Array) -> Array:
        return np.asarray((values * has_sample).sum(axis=1, keepdims=True) / has_sample.sum(axis=0))

    own = np.minimum(error, 1) ** 2
    first, second = mean(np.exp(yearly + own / 2)), mean(np.exp(2 * yearly + 2 * own))
    on_logs = mean((yearly - mean(yearly)) ** 2 + own)
    narrowing = np.minimum(np.sqrt(np.maximum(np.log(second / first**2), 0) / on_logs) / _LOPSIDED, 1)
    narrowing = np.where(samples.is_chance | (has_sample.sum(axis=0) < 2), 1, narrowing)
    return np.where(narrowing < 1, np.log(first) - narrowing**2 * on_logs / 2, centre), narrowing


def root_of(correlation: Array) -> Array:
    """The symmetric square root, which, unlike the eigenvectors, is the same on every machine."""
    values, vectors = np.linalg.eigh(correlation)
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T)


@dataclass(frozen=True)
class Years:
    """Draws of every effect, shaped [draw, effect]."""

    samples: Samples
    count: int
    rng: Generator
    sampling_correlation: Array | None  # of one year's errors, where the classes were fitted together

    @cached_property
    def _posterior(self) -> Posterior:
        return posterior(self.samples)

    @cached_property
    def _chosen(self) -> Array:
        """Each draw's place in the [cell, effect] grid."""
        weights = self._posterior.weights
        places = np.array([choose(own, self.count, self.rng) for own in weights.T], dtype=int).reshape(-1, self.count)
        return np.asarray(places.T * weights.shape[1] + np.arange(weights.shape[1]))

    def _at(self, values: Array, row: int = 0) -> Array:
        return np.asarray(values[:, row].take(self._chosen))

    @cached_property
    def spread(self) -> Array:
        return self._at(self._posterior.spread * self._posterior.narrowing)

    @cached_property
    def together(self) -> Array:
        """A root of the correlation among years: that seen, drawn toward the usual where the years say little."""
        found, samples, rows = self._posterior, self.samples, slice(len(self.samples.years))
        deviations, reliance = (
            np.einsum("ce,cye->ye", found.weights, part[:, rows])
            for part in (found.yearly - found.centre, found.reliance)
        )
        deviations = ratio(deviations, np.sqrt((deviations**2).sum(axis=0)) * (reliance.sum(axis=0) > 0), 0.0)
        trust, is_living = (
            np.sqrt(reliance.sum(axis=0) / (reliance.sum(axis=0) + 3)),
            samples.is_survival & samples.is_chance,
        )
        doubt = np.sqrt(1 - trust**2) * is_living
        correlation = (deviations * trust).T @ (deviations * trust) + _USUAL_CORRELATION * np.outer(doubt, doubt)
        np.fill_diagonal(correlation, 1)
        return root_of(correlation)

    def _errors(self, share_of_years: Array, sampling_root: Array | None = None) -> Array:
        """Standard errors. The share that comes from good and bad years is correlated as they are."""
        weather, sampling = self.rng.standard_normal((2, *self._chosen.shape))
        sampling = sampling if sampling_root is None else sampling @ sampling_root
        return np.asarray(np.sqrt(share_of_years) * (weather @ self.together) + np.sqrt(1 - share_of_years) * sampling)

    @property
    def _sampled(self) -> Array:
        return np.asarray((self.samples.size > 0).sum(axis=0))

    @cached_property
    def _centre_error(self) -> Array:
        found = self._posterior
        share = np.minimum(found.scatter**2 / self._sampled / found.centre_variance, 1)
        return np.asarray(np.sqrt(self._at(found.centre_variance)) * self._errors(self._at(share)))

    @cached_property
    def centre(self) -> Array:
        """Of new years. What went with effort in the years seen was luck too, and need not average out again."""
        found, error = self._posterior, self._centre_error
        if (luck := np.sqrt(self._at(found.spread**2 - found.scatter**2) / self._sampled)).any():
            error = error + luck * (self.rng.standard_normal(luck.shape) @ self.together)
        return np.asarray(self._at(found.new_centre) + self._at(found.narrowing) * error)

    @cached_property
    def _sampling_root(self) -> Array | None:
        return None if self.sampling_correlation is None else root_of(self.sampling_correlation)

    def step(self, year: int) -> Array:
        """The effects in the step from this year. One with no data is like any other year."""
        found, rows = self._posterior, np.flatnonzero(self.samples.years == year)
        if not self.spread.any():
            return self.centre
        if not len(rows):
            return np.asarray(self.centre + self.spread * (self.rng.standard_normal(self.spread.shape) @ self.together))
        borrowed = 1 - self._at(found.reliance, rows[0])
        errors = self._errors(borrowed, self._sampling_root)
        sampled = self._at(found.yearly, rows[0]) + borrowed * self._centre_error
        sampled += self._at(found.scatter) * np.sqrt(borrowed) * errors
        return np.asarray(np.where(self.samples.size[rows[0]] > 0, sampled, self.centre + self.spread * errors))


def draw_shares(pooled: Array, yearly: Array, otherwise: Array, count: int, rng: Generator) -> Shares:
    """From the numbers seen to make each move, [to, from] and [year, to, from]: a Dirichlet-multinomial on a grid."""
    from scipy.special import gammaln

    mean, sizes = shares(pooled, otherwise), yearly.sum(axis=1)
    if not yearly.any():
        return Shares(shares(rng.standard_gamma(pooled, (count, *pooled.shape)), mean), np.full(count, np.inf))
    evidence = np.array(
        [
            (gammaln(yearly + level * mean + 1e-12) - gammaln(level * mean + 1e-12)).sum()
            + (gammaln(level) - gammaln(sizes + level)).sum()
            for level in _STEADINESS
        ]
    )
    steadiness = _STEADINESS[choose(normalised(evidence), count, rng)]
    # Years that differ say less of the mean than their numbers suggest.
    effective = (sizes * ((steadiness[:, None, None] + 1) / (steadiness[:, None, None] + np.maximum(sizes, 1)))).sum(
        axis=1
    )
    worth = ratio(effective, sizes.sum(axis=0), 1.0)
    return Shares(shares(rng.standard_gamma(pooled * worth[:, None]), mean), steadiness)
