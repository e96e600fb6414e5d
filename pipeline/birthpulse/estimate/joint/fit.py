"""Draws of the population's course: the paths that the rates give, held against the counts."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from birthpulse.common import limits
from birthpulse.estimate.draws import why_no_intervals
from birthpulse.estimate.joint.conditioning import WITH_RATES, WITHOUT_RATES, Conditioned, condition
from birthpulse.estimate.joint.dated import Dated
from birthpulse.estimate.joint.paths import carry
from birthpulse.model.arrays import Array, ratio, shares
from birthpulse.model.cycle import cells_per_draw, matrices
from birthpulse.model.growth import growth
from birthpulse.project.variation import Variation

DRAWS = 1000  # whatever `draws` is, so that turning intervals off leaves the estimates as they are
AHEAD = 5  # years of predictions
RECENT = 10
# The chance of a drift at which counts and rates are said to disagree, and at which that is said without reserve.
DISAGREEMENT, CLEAR_DISAGREEMENT = 0.4, 0.8
CLEAR_GAP = 0.99  # the chance that all that the rates miss, sudden or steady, goes one way


@dataclass(frozen=True)
class Fit:
    """Draws along the first axis. Paths run on for AHEAD years past the last of `years`."""

    dated: Dated
    years: Array
    log_total: Array  # [draw, year]: of females, if `anchor` is set, and otherwise on no scale
    log_counts: Array  # [draw, year, series]: what each series would count without error
    count_error: Array  # [draw]: in the log of a further count of the best series
    anchor: int | None  # the series that gives the numbers
    structure: Array  # [draw, class], in the last year
    variation: Variation
    growth_of_rates: float  # over the years of the counts
    chance_of_drift: float
    chance_of_gap: float

    @property
    def has_interval(self) -> bool:
        return self.dated.sees_change or not why_no_intervals(self.dated.evidence)

    @property
    def disagrees(self) -> bool:
        is_likely = self.chance_of_drift >= DISAGREEMENT or self.is_gap_clear
        return self.dated.has_rates and is_likely and np.isinf(self.dated.drifting[1])

    @property
    def is_gap_clear(self) -> bool:
        """A crash is no steady drift, but it is no sampling error either."""
        return self.chance_of_drift >= CLEAR_DISAGREEMENT or self.chance_of_gap >= CLEAR_GAP

    @property
    def has_vanished(self) -> bool:
        """Whether every count of the last ten years is 0, so that they have no trend of their own."""
        counts = [own.observed[own.years >= self.years[-1] - RECENT] for own in self.dated.series]
        return bool(sum(map(len, counts)) and not np.concatenate(counts).any())

    def log_change(self, first: int, last: int) -> Array:
        return np.asarray(self.log_total[:, last - self.years[0]] - self.log_total[:, first - self.years[0]])

    @cached_property
    def lasting_growth(self) -> Array:
        """The log of each draw's growth at its mean rates, with its drift."""
        model = self.dated.model
        rate = growth(model.cycle, self.variation.mean_rates, model.eigen.reproducing)
        return np.asarray(np.log(np.maximum(rate, 1e-12)) + self.variation.drift)

    @cached_property
    def recent(self) -> Fit | None:
        """The fit of the last ten years alone, if they clearly differ from those before."""
        turn, steps = self.years[-1] - RECENT, self.dated.samples.steps
        parts = self.dated.within(-np.inf, turn), self.dated.within(turn, np.inf)
        if turn - self.years[0] < 3 or not all(map(_has_years_of_its_own, parts, (steps < turn, steps >= turn))):
            return None
        if self.has_vanished:
            return None
        before, since = (fit(part, purpose) for purpose, part in enumerate(parts, 7))
        return since if abs((since.lasting_growth > before.lasting_growth).mean() - 0.5) > 0.475 else None


def _has_years_of_its_own(part: Dated, is_own_step: Array) -> bool:
    return any(len(series.years) >= 3 for series in part.series) or bool(part.has_rates and is_own_step.sum() >= 3)


def fit(dated: Dated, purpose: int = 6) -> Fit:
    rng = dated.design.rng(purpose)
    count = min(DRAWS, limits.SIMULATED_CELLS // 4 // cells_per_draw(dated.model.cycle, dated.model.rates))
    years = np.arange(dated.years[0], dated.years[-1] + AHEAD + 1)
    variation, paths, structure = carry(dated, years, count, rng)
    if not dated.series:
        return Fit(
            dated, dated.years, paths[..., 0], paths[..., 1:], np.empty(0), None, structure, variation, np.nan, 0, 0
        )
    prior, ends = WITH_RATES if dated.has_rates else WITHOUT_RATES, np.array(dated.count_span) - years[0]
    complete = [number for number, series in enumerate(dated.series) if series.is_complete]
    anchor = max(complete, key=lambda number: dated.counted[:, number].all(), default=None)
    found = condition(paths[..., 1:], dated, years, _luck(dated, anchor, years), prior, rng)
    of_rates = np.exp(ratio(np.median(paths[:, ends[1], 0] - paths[:, ends[0], 0]), ends[1] - ends[0]))
    gap = found.missed[:, ends[1]] - found.missed[:, ends[0]]
    paths = found.update(paths) + found.missed[..., None]
    log_total = paths[..., 0] + (0 if anchor is None else found.levels[:, anchor, None])
    best = dated.series[anchor or 0]
    error_size = np.sqrt(np.median(best.variance) + found.error**2 * best.is_error_unknown[-1])
    structure = _updated_shares(structure[..., None], found)[..., 0]
    moves, born_into = (
        p and replace(p, mean=_updated_shares(p.mean, found)) for p in (variation.moves, variation.born_into)
    )
    variation = replace(
        variation,
        centre=found.update(variation.centre),
        moves=moves,
        born_into=born_into,
        drift=found.drift * np.isinf(dated.drifting[1]),
        walk=found.walk,
    )
    counts = paths[..., 1:] + found.levels[:, None]
    return Fit(
        dated,
        dated.years,
        log_total,
        counts,
        error_size * rng.standard_normal(count),
        anchor,
        structure,
        variation,
        float(of_rates),
        found.chance_of_drift,
        float(max((gap > 0).mean(), (gap < 0).mean())),
    )


def _luck(dated: Dated, anchor: int | None, years: Array) -> Array:
    """The variance that individual births and deaths add to each step in log size. It shows in a few dozen."""
    if anchor is None or not (dated.has_rates and dated.sees_change):
        return np.zeros(len(years))
    model, series = dated.model, dated.series[anchor]
    lives, births = (part.sum(axis=0) for part in matrices(model.cycle, model.rates))
    share = model.structure / model.structure.sum()
    each = share @ (np.maximum(lives * (1 - lives), 0) + births) / model.eigen.growth**2
    numbers = np.exp(np.interp(years - 1, series.years, series.log_count)) / max(share @ dated.counted[:, anchor], 0.01)
    return np.asarray(each / np.maximum(numbers, 1) * (years > years[0]))


def _updated_shares(drawn: Array, found: Conditioned) -> Array:
    logs = found.update(np.log(np.maximum(drawn, 1e-6)))
    return shares(np.exp(logs - logs.max(axis=-2, keepdims=True)) * (drawn > 0), drawn)
