"""How the counts relate to the paths that the rates give. For count i, of series s, in year t:

    log count[i] = path[i] + unexplained[t] + level[s] + error[i]
    unexplained[t + 1] = unexplained[t] + drift + N(0, walk_sd² + demographic_variance[t])
    error[i] ~ N(0, its known variance, plus error_sd² if it came with no standard error)

`path[i]` is the log of the number in the classes counted, by the rates alone. It is taken as normal, with the mean and
covariance of its draws. Given walk_sd, error_sd and the drift's standard deviation, the log counts are then jointly
normal. A cell of the grid is one choice of those three.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from birthpulse.estimate.joint.grids import gamma, half_cauchy
from birthpulse.estimate.joint.paths import Paths
from birthpulse.estimate.joint.record import Record
from birthpulse.estimate.priors import CountPriors, Priors
from birthpulse.model.arrays import Array
from birthpulse.model.cycle import matrices

_SDS = np.geomspace(0.004, 2, 16)


@dataclass(frozen=True, kw_only=True)
class Cells:
    walk_sd: Array
    error_sd: Array
    drift_sd: Array
    log_prior: Array

    def __len__(self) -> int:
        return len(self.log_prior)

    def take(self, places: Array | slice) -> Cells:
        return Cells(**{name: values[places] for name, values in vars(self).items()})


@dataclass(frozen=True, kw_only=True)
class CountModel:
    # By count
    log_count: Array
    year: Array  # its place among the record's years
    series: Array  # its series' place among the record's
    known_variance: Array
    is_error_unknown: Array
    path: Array  # [draw, count]

    # By year
    drift_time: Array  # the years for which the drift has acted, centred on the counts
    demographic_variance: Array  # of the step into that year

    level_variance: float

    @cached_property
    def in_series(self) -> Array:
        """[count, series]: 1 where the count belongs to the series."""
        return np.eye(self.series.max() + 1)[self.series]

    @cached_property
    def prior_levels(self) -> Array:
        """[series]: the prior is centred on each one's mean, so that the results do not depend on the counts' scale."""
        return np.asarray((self.log_count - self.path.mean(axis=0)) @ self.in_series / self.in_series.sum(axis=0))

    @cached_property
    def residuals(self) -> Array:
        """[count]: the log counts, less their prior mean."""
        return np.asarray(self.log_count - self.path.mean(axis=0) - self.prior_levels[self.series])

    @cached_property
    def steps_shared(self) -> Array:
        """[count, year]: the steps that lie before both. It is the covariance of a random walk with unit steps."""
        return np.minimum.outer(self.year, np.arange(len(self.drift_time)))

    @cached_property
    def demographic_covariance(self) -> Array:
        """[count, year]"""
        return np.asarray(np.cumsum(self.demographic_variance)[self.steps_shared])

    @cached_property
    def _fixed_covariance(self) -> Array:
        of_paths = np.atleast_2d(np.cov(self.path, rowvar=False))
        of_levels = self.level_variance * self.in_series @ self.in_series.T
        of_errors = np.diag(self.known_variance + 1e-7)  # the trace keeps exact counts from making it singular
        return np.asarray(of_paths + of_levels + self.demographic_covariance[:, self.year] + of_errors)

    @cached_property
    def _unit_covariances(self) -> Array:
        """Those that the walk, the unknown error and the drift would each give with a variance of 1."""
        time = self.drift_time[self.year]
        return np.array([self.steps_shared[:, self.year], np.diag(self.is_error_unknown), np.outer(time, time)])

    def covariance(self, cells: Cells) -> Array:
        """[cell, count, count], of the log counts."""
        variances = np.column_stack([cells.walk_sd, cells.error_sd, cells.drift_sd]) ** 2
        return np.asarray(self._fixed_covariance + np.tensordot(variances, self._unit_covariances, 1))


def count_model(record: Record, paths: Paths, priors: Priors) -> CountModel:
    every, years = record.series, record.years
    year = np.concatenate([series.years for series in every]) - years[0]
    path = [paths.log_number_in(record.counted[:, n])[:, own.years - years[0]] for n, own in enumerate(every)]
    return CountModel(
        log_count=np.concatenate([series.log_count for series in every]),
        year=year,
        series=np.repeat(np.arange(len(every)), [len(series.years) for series in every]),
        known_variance=np.concatenate([series.variance for series in every]),
        is_error_unknown=np.concatenate([series.is_error_unknown for series in every]),
        path=np.concatenate(path, axis=1),
        drift_time=np.clip(years, *record.drift_span) - years[0] - year.mean(),
        demographic_variance=_demographic_variance(record),
        level_variance=priors.level_variance,
    )


def grid_of(record: Record, priors: CountPriors) -> Cells:
    """What the counts cannot show is held at 0: one count of a series shows no walk and no drift."""
    walk = error = drift = {0.0: 0.0}  # each value, with the log of its prior chance
    if record.sees_change:
        walk = dict(zip(_SDS, half_cauchy(_SDS, priors.walk_scale), strict=True))
        drift = {sd: np.log(chance) for sd, chance in priors.drift_sds.items()}
    if any(series.is_error_unknown.any() for series in record.series):
        error = dict(zip(_SDS, gamma(_SDS, priors.error_mean, priors.error_shape), strict=True))
    walk_sd, error_sd, drift_sd = np.meshgrid(list(walk), list(error), list(drift), indexing="ij")
    log_prior = sum(np.meshgrid(*(list(axis.values()) for axis in (walk, error, drift)), indexing="ij"))
    return Cells(
        walk_sd=walk_sd.ravel(), error_sd=error_sd.ravel(), drift_sd=drift_sd.ravel(), log_prior=np.ravel(log_prior)
    )


def _demographic_variance(record: Record) -> Array:
    """What individual births and deaths add to the variance of each step in log size. It shows in a few dozen.

    With binomial survival s and Poisson fertility f, it is the mean of s (1 − s) + f over individuals, over λ² N.
    """
    variance = np.zeros(len(record.years))
    if record.anchor is None or not (record.has_rates and record.sees_change):
        return variance
    model, series = record.model, record.series[record.anchor]
    survival, fertility = (part.sum(axis=0) for part in matrices(model.cycle, model.rates))
    structure = model.structure / model.structure.sum()
    of_one = structure @ (np.maximum(survival * (1 - survival), 0) + fertility) / model.eigen.growth**2
    counts = np.exp(np.interp(record.years[:-1], series.years, series.log_count))
    totals = counts / max(structure @ record.counted[:, record.anchor], 0.01)
    variance[1:] = of_one / np.maximum(totals, 1)
    return variance
