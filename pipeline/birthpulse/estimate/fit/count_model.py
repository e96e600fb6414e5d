"""How the counts relate to the paths that the rates give. For count i, of series s, in year t:

    log count[i] = path[i] + unexplained[t] + level[s] + error[i]
    unexplained[t + 1] = unexplained[t] + drift[t] + coefficients · x[t] + N(0, walk_sd² + known_variance[t])
    drift[t + 1] = persistence · drift[t] + N(0, drift_sd² · (1 − persistence²))        drift[first] ~ N(0, drift_sd²)
    error ~ N(0, known_covariance + diag(error_weight) · error_sd²)

With a persistence of 1, the drift is the same in every year. `path[i]` is the log of the number in the classes counted,
by the rates alone. It is taken as normal, with the mean and covariance of its draws. Given walk_sd, error_sd and
drift_sd, the log counts are then jointly normal. A cell of the grid is one choice of those three.

x are the drivers and the actions, and their coefficients have normal priors. The known variance is that of individual
births and deaths, and in a year when a driver has no value, that of whatever it did.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from birthpulse.estimate.fit.grids import gamma, half_cauchy
from birthpulse.estimate.fit.record import Record
from birthpulse.estimate.priors import Priors
from birthpulse.model.arrays import Array, filled
from birthpulse.model.cycle import matrices

_SDS = np.geomspace(0.004, 2, 16)
_ENTRIES_AT_ONCE = 4_000_000
_STRETCH = 60  # counts
_HOPELESS = 25  # a cell this far below the best, in log posterior, has less than 10⁻¹⁰ of its weight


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
    year: Array  # its place among the years
    series: Array  # its series' place among the record's
    known_covariance: Array  # [count, count]; diagonal, but for a total over sites
    error_weight: Array  # 1 where it came with no standard error
    path: Array  # [draw, count]

    # By year, for the step from that year to the next
    drift_acts: Array
    known_variance: Array
    x: Array  # [year, predictor]; 0 where it is not known

    coefficient_means: Array
    coefficient_sds: Array
    persistence: float
    level_variance: float

    def of_counts(self, kept: Array) -> CountModel:
        """The model of some counts alone, over the years that they span."""
        years = slice(self.year[kept].min(), self.year[kept].max() + 1)
        return replace(
            self,
            log_count=self.log_count[kept],
            year=self.year[kept] - years.start,
            series=np.unique(self.series[kept], return_inverse=True)[1],
            known_covariance=self.known_covariance[np.ix_(kept, kept)],
            error_weight=self.error_weight[kept],
            path=self.path[:, kept],
            drift_acts=self.drift_acts[years],
            known_variance=self.known_variance[years],
            x=self.x[years],
        )

    def stretches(self, length: int, overlap: int) -> list[Array]:
        """The places of the counts, in runs of this length through time. A long series is worked on run by run."""
        in_time = np.argsort(self.year, kind="stable")
        last_start = max(len(in_time) - length, 0)
        return [in_time[start : start + length] for start in (*range(0, last_start, length - overlap), last_start)]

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
        expected = self.path.mean(axis=0) + self.prior_levels[self.series] + self.x_so_far @ self.coefficient_means
        return np.asarray(self.log_count - expected)

    @cached_property
    def steps_before(self) -> Array:
        """[year, step]: sums the steps before each year, less their mean over the counts, which the levels take up."""
        is_before = np.tri(len(self.drift_acts), k=-1)
        return np.asarray(is_before - is_before[self.year].mean(axis=0))

    @cached_property
    def x_so_far(self) -> Array:
        """[count, predictor]: what a coefficient of 1 adds to each log count."""
        return np.asarray(self.steps_before[self.year] @ self.x)

    @cached_property
    def drift_with_counts(self) -> Array:
        """[count, step]: the covariance of each log count with each step's drift, if drift_sd were 1."""
        steps = np.arange(len(self.drift_acts))
        correlation = self.persistence ** np.abs(steps[:, None] - steps)
        return np.asarray((self.steps_before[self.year] * self.drift_acts) @ correlation)

    @cached_property
    def _fixed_covariance(self) -> Array:
        before = self.steps_before[self.year]
        of_paths = np.atleast_2d(np.cov(self.path, rowvar=False))
        of_levels = self.level_variance * self.in_series @ self.in_series.T
        of_steps = (before * self.known_variance) @ before.T
        of_predictors = (self.x_so_far * self.coefficient_sds**2) @ self.x_so_far.T
        of_errors = self.known_covariance + 1e-7 * np.eye(len(before))  # keeps exact counts from making it singular
        return np.asarray(of_paths + of_levels + of_steps + of_predictors + of_errors)

    @cached_property
    def _unit_covariances(self) -> Array:
        """Those that the walk, the unknown error and the drift would each give with a variance of 1."""
        before = self.steps_before[self.year]
        of_drift = self.drift_with_counts @ (before * self.drift_acts).T
        return np.array([before @ before.T, np.diag(self.error_weight), of_drift])

    def covariance(self, cells: Cells) -> Array:
        """[cell, count, count], of the log counts."""
        variances = np.column_stack([cells.walk_sd, cells.error_sd, cells.drift_sd]) ** 2
        return np.asarray(self._fixed_covariance + np.tensordot(variances, self._unit_covariances, 1))


def count_model(record: Record, paths: list[Array], priors: Priors) -> CountModel:
    """`paths` are [draw, year] for each series: the log of the number in the classes that it counts."""
    every, years, (first, last) = record.series, record.years, drift_span(record)
    in_series = np.repeat(np.arange(len(every)), [len(series.years) for series in every])
    known_covariance = np.zeros((len(in_series), len(in_series)))
    for number, series in enumerate(every):
        known_covariance[np.ix_(in_series == number, in_series == number)] += series.covariance
    return CountModel(
        log_count=np.concatenate([series.log_count for series in every]),
        year=np.concatenate([series.years for series in every]) - years[0],
        series=in_series,
        known_covariance=known_covariance,
        error_weight=np.concatenate([series.error_weight(priors.for_counts(record.has_rates)) for series in every]),
        path=np.hstack([path[:, series.years - years[0]] for path, series in zip(paths, every, strict=True)]),
        drift_acts=(first <= years) & (years < last),
        known_variance=_demographic_variance(record),
        x=filled(record.regression.x(years)),
        coefficient_means=record.regression.growth_means,
        coefficient_sds=record.regression.growth_sds,
        persistence=priors.persistence,
        level_variance=priors.level_variance,
    )


def drift_span(record: Record) -> tuple[float, float]:
    """The years in which the rates may be off. Counts cannot correct rates that are all from another time."""
    (first, last), steps = record.count_span, record.matrix.history.steps
    if not (record.has_rates and len(steps)) or ((first <= steps) & (steps < last)).any():
        return -np.inf, np.inf
    return first if (steps < first).any() else -np.inf, last if (steps >= last).any() else np.inf


def drift_goes_on(record: Record) -> bool:
    return bool(np.isinf(drift_span(record)[1]))


def grid_of(model: CountModel, record: Record, priors: Priors) -> Cells:
    """What the counts cannot show is held at 0: one count of a series shows no walk and no drift."""
    count_priors = priors.for_counts(record.has_rates)
    walk = error = drift = {0.0: 0.0}  # each value, with the log of its prior chance
    if record.sees_change:
        walk = dict(zip(_SDS, half_cauchy(_SDS, count_priors.walk_scale), strict=True))
        drift = {sd: np.log(chance) for sd, chance in count_priors.drift_sds.items()}
    if model.error_weight.any():
        error = dict(zip(_SDS, gamma(_SDS, count_priors.error_mean, count_priors.error_shape), strict=True))
    walk_sd, error_sd, drift_sd = np.meshgrid(list(walk), list(error), list(drift), indexing="ij")
    log_prior = sum(np.meshgrid(*(list(axis.values()) for axis in (walk, error, drift)), indexing="ij"))
    return Cells(
        walk_sd=walk_sd.ravel(), error_sd=error_sd.ravel(), drift_sd=drift_sd.ravel(), log_prior=np.ravel(log_prior)
    )


def _demographic_variance(record: Record) -> Array:
    """What individual births and deaths add to the variance of each step in log size. It shows in a few dozen.

    With binomial survival s and Poisson fertility f, it is the mean of s (1 − s) + f over individuals, over λ² N.
    """
    if record.anchor is None or not (record.has_rates and record.sees_change):
        return np.zeros(len(record.years))
    model, series = record.matrix.model, record.series[record.anchor]
    survival, fertility = (part.sum(axis=0) for part in matrices(model.cycle, model.rates))
    structure = model.structure / model.structure.sum()
    of_one = structure @ (np.maximum(survival * (1 - survival), 0) + fertility) / model.eigen.growth**2
    counts = np.exp(np.interp(record.years, series.years, series.log_count))
    totals = counts / max(structure @ record.counted[record.anchor], 0.01)
    return np.asarray(of_one / np.maximum(totals, 1))


def plausible_cells(model: CountModel, grid: Cells) -> Cells:
    """The cells that are worth an exact likelihood, whose cost grows as the cube of the number of counts.

    A long series is cut into stretches that are taken as independent. That costs little, and rules out most pairs of
    walk and error. It cannot judge the drift, which runs through all the stretches, so every drift is kept.
    """
    if len(model.year) <= 2 * _STRETCH:
        return grid
    rough = grid.log_prior + sum(
        log_likelihoods(model.of_counts(stretch), grid) for stretch in model.stretches(_STRETCH, 1)
    )
    hopeful = grid.take(rough > rough.max() - _HOPELESS)
    is_like_one = (grid.walk_sd[:, None] == hopeful.walk_sd) & (grid.error_sd[:, None] == hopeful.error_sd)
    return grid.take(is_like_one.any(axis=1))


def log_likelihoods(model: CountModel, cells: Cells) -> Array:
    """Of each cell, up to a constant."""
    return np.concatenate([log_density(model.residuals, batch) for batch in covariances(model, cells)])


def covariances(model: CountModel, cells: Cells) -> Iterator[Array]:
    """Those of the counts, for as many cells at a time as memory allows."""
    at_once = max(1, _ENTRIES_AT_ONCE // len(model.year) ** 2)
    for first in range(0, len(cells), at_once):
        yield model.covariance(cells.take(slice(first, first + at_once)))


def log_density(residuals: Array, covariances: Array) -> Array:
    """−(ln |C| + r' C⁻¹ r) / 2, for each covariance C.

    With r as a last row and column, one Cholesky factorisation gives both terms: its last row is L⁻¹ r.
    """
    size = len(residuals)
    bordered = np.empty((len(covariances), size + 1, size + 1))
    bordered[:, :size, :size] = covariances
    bordered[:, size, :size] = bordered[:, :size, size] = residuals
    bordered[:, size, size] = 1e18  # any number large enough to keep it positive definite
    root = np.linalg.cholesky(bordered)
    half_log_determinant = np.log(np.diagonal(root, axis1=1, axis2=2)[:, :size]).sum(axis=1)
    return np.asarray(-half_log_determinant - (root[:, size, :size] ** 2).sum(axis=1) / 2)
