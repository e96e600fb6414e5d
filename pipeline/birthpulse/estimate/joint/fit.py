"""Draws of the population's course: each year's rates carried through their matrices, and held against the counts."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.random import Generator

from birthpulse import limits
from birthpulse.estimate.counts import classes_in
from birthpulse.estimate.design import Design
from birthpulse.estimate.draws import why_no_intervals
from birthpulse.estimate.evidence import Evidence
from birthpulse.estimate.joint import samples as sampling
from birthpulse.estimate.joint.conditioning import WITH_RATES, WITHOUT_RATES, Conditioned, condition
from birthpulse.estimate.joint.samples import Samples
from birthpulse.estimate.joint.series import Series, series_of
from birthpulse.estimate.joint.years import Years, draw_shares
from birthpulse.estimate.matrices import one_class
from birthpulse.model.arrays import Array, ratio, shares
from birthpulse.model.growth import growth
from birthpulse.model.matrix_model import MatrixModel
from birthpulse.project.deterministic import advance
from birthpulse.project.variation import Shares, Variation, natural
from birthpulse.tallies import Tallies

DRAWS = 1000  # whatever `draws` is, so that turning intervals off leaves the estimates as they are
AHEAD = 5  # years of predictions
RECENT = 10
DISAGREEMENT = 0.8


@dataclass(frozen=True)
class Dated:
    """All the dated evidence of one population."""

    model: MatrixModel  # a single class that never changes, where there is no matrix with yearly steps
    evidence: Evidence | None
    samples: Samples
    series: list[Series]
    has_rates: bool  # whether rates measured apart from the counts say how fast it should grow
    design: Design

    @property
    def years(self) -> Array:
        steps = self.samples.steps
        known = np.concatenate([steps, steps + 1, *(series.years for series in self.series)])
        return np.arange(known.min(), known.max() + 1) if len(known) else known

    @property
    def sees_change(self) -> bool:
        return any(len(series.years) > 1 for series in self.series)

    @cached_property
    def counted(self) -> Array:
        """[class, series]: what each series counts."""
        found = np.ones((self.model.cycle.size, len(self.series)), dtype=bool)
        for number, series in enumerate(self.series):
            if series.spans and self.evidence:
                own = np.any([classes_in(span, self.model, self.design) for span in series.spans], axis=0)
                # With no stages, the oldest ages are often simply empty.
                is_all = not own.any() or (own[0] and not self.design.stages.names)
                found[:, number] = own | is_all
        return found

    def within(self, first: float, last: float) -> Dated:
        series = [own for own in (series.within(first, last) for series in self.series) if len(own.years)]
        return replace(self, samples=self.samples.within(first, last), series=series)

    @property
    def can_be_fitted(self) -> bool:
        return bool(len(self.years) and (self.has_rates or self.sees_change or not len(self.samples.steps)))


def dated_evidence(tallies: Tallies, model: MatrixModel | None, evidence: Evidence | None, design: Design) -> Dated:
    series = series_of(tallies.surveys)
    if model is None or model.cycle.step != 1 or not design.is_yearly or not model.eigen.growth > 0:
        return Dated(one_class(), None, sampling.no_samples(1), series, False, design)
    if evidence is None:
        return Dated(model, None, sampling.no_samples(model.cycle.size), series, True, design)
    places = np.array(design.stages.firsts) if model.cycle.ages is None else model.cycle.ages
    has_rates = not (evidence.is_from_years or evidence.is_static)
    return Dated(model, evidence, sampling.gather(evidence, tallies, places), series, has_rates, design)


@dataclass(frozen=True)
class Fit:
    """Draws along the first axis. Paths run on for AHEAD years past the last of `years`."""

    dated: Dated
    years: Array
    log_total: Array  # [draw, year]: of females, if `anchor` is set, and otherwise on no scale
    log_counts: Array  # [draw, year, series]: what each series would count without error
    count_error: Array  # [draw]: in the log of a further count of the first series
    anchor: int | None  # the series that gives the numbers
    structure: Array  # [draw, class], in the last year
    variation: Variation
    growth_of_rates: float  # over the years of the counts
    chance_of_drift: float

    @property
    def has_interval(self) -> bool:
        return self.dated.sees_change or not why_no_intervals(self.dated.evidence)

    @property
    def disagrees(self) -> bool:
        return self.dated.has_rates and self.chance_of_drift >= DISAGREEMENT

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
        turn = self.years[-1] - RECENT
        parts = self.dated.within(-np.inf, turn), self.dated.within(turn, np.inf)
        if turn - self.years[0] < 3 or not all(_has_years_of_its_own(part, turn, n) for n, part in enumerate(parts)):
            return None
        before, since = (fit(part, purpose) for purpose, part in enumerate(parts, 7))
        return since if abs((since.lasting_growth > before.lasting_growth).mean() - 0.5) > 0.475 else None


def _has_years_of_its_own(part: Dated, turn: int, is_later: int) -> bool:
    steps = part.samples.steps
    has_steps = ((steps >= turn) == bool(is_later)).sum() >= 3
    return any(len(series.years) >= 3 for series in part.series) or bool(has_steps and part.has_rates)


def fit(dated: Dated, purpose: int = 6) -> Fit:
    rng, size = dated.design.rng(purpose), dated.model.cycle.size
    count = min(DRAWS, limits.SIMULATED_CELLS // 4 // size ** (1 if dated.model.rates.moves is None else 2))
    years = np.arange(dated.years[0], dated.years[-1] + AHEAD + 1)
    variation, paths, structure = _carry(dated, years, count, rng)
    if not dated.series:
        return Fit(
            dated, dated.years, paths[..., 0], paths[..., 1:], np.empty(0), None, structure, variation, np.nan, 0
        )
    found = condition(paths[..., 1:], dated.series, years, WITH_RATES if dated.has_rates else WITHOUT_RATES, rng)
    ends = [extreme(np.concatenate([series.years for series in dated.series])) - years[0] for extreme in (min, max)]
    of_rates = np.exp(ratio(np.median(paths[:, ends[1], 0] - paths[:, ends[0], 0]), ends[1] - ends[0]))
    paths = found.update(paths) + found.missed[..., None]
    complete = [number for number, series in enumerate(dated.series) if series.is_complete]
    anchor = max(complete, key=lambda number: dated.counted[:, number].all(), default=None)
    log_total = paths[..., 0] + (0 if anchor is None else found.levels[:, anchor, None])
    first = dated.series[0]
    error = np.sqrt(np.median(first.variance) + found.error**2 * first.is_error_unknown[-1]) * rng.standard_normal(
        count
    )
    structure = _updated_shares(structure[..., None], found)[..., 0]
    moves, born_into = (
        p and replace(p, mean=_updated_shares(p.mean, found)) for p in (variation.moves, variation.born_into)
    )
    variation = replace(
        variation,
        centre=found.update(variation.centre),
        moves=moves,
        born_into=born_into,
        drift=found.drift,
        walk=found.walk,
    )
    counts = paths[..., 1:] + found.levels[:, None]
    return Fit(
        dated,
        dated.years,
        log_total,
        counts,
        error,
        anchor,
        structure,
        variation,
        float(of_rates),
        found.chance_of_drift,
    )


def _updated_shares(drawn: Array, found: Conditioned) -> Array:
    logs = found.update(np.log(np.maximum(drawn, 1e-6)))
    return shares(np.exp(logs - logs.max(axis=-2, keepdims=True)) * (drawn > 0), drawn)


def _carry(dated: Dated, years: Array, count: int, rng: Generator) -> tuple[Variation, Array, Array]:
    """By the rates alone: log sizes [draw, year, (total, *series)], and the structure in the last year with data."""
    model, evidence, samples = dated.model, dated.evidence, dated.samples
    effects = Years(samples, count, rng, _sampling_correlation(evidence, samples))
    tallied: list[tuple[Array | None, Array | None]] = [(None, None)] * 2
    if evidence:
        tallied = [(evidence.moves, evidence.yearly_moves), (evidence.arrivals, evidence.yearly_arrivals)]
    parts: list[Shares | None] = []
    for fixed, (pooled, yearly) in zip((model.rates.moves, model.rates.born_into), tallied, strict=True):
        if fixed is None:
            parts.append(None)
        elif pooled is None or yearly is None:
            parts.append(Shares(np.broadcast_to(fixed, (count, *fixed.shape)), np.full(count, np.inf)))
        else:
            parts.append(draw_shares(pooled, yearly, fixed[:, : pooled.shape[1]], count, rng))
    still = np.zeros(count)
    labels = model.rates, samples.effect_of, samples.is_chance, effects.together
    variation = Variation(*labels, effects.centre, effects.spread, parts[0], parts[1], still, still)
    counted = np.column_stack([np.ones(model.cycle.size), dated.counted])
    numbers = structure = np.tile(model.structure / model.structure.sum(), (count, 1))
    paths, log_size = np.empty((count, len(years), counted.shape[1])), np.zeros((count, 1))
    for place, year in enumerate(years):
        paths[:, place] = log_size + np.log(np.maximum(numbers @ counted, 1e-9))
        structure = numbers if year == dated.years[-1] else structure
        is_now = evidence.years == year if evidence else None
        moves, born_into = (
            part.year(rng, 0.0 if yearly is None else yearly[is_now].sum(axis=0)) if part else None
            for part, (_, yearly) in zip(parts, tallied, strict=True)
        )
        rates = variation.rates(natural(effects.step(year), samples.is_chance), moves, born_into)
        numbers = advance(model.cycle, rates, numbers) + 1e-12 * model.structure
        total = numbers @ counted[:, :1]
        numbers, log_size = numbers / total, log_size + np.log(total)
    return variation, paths, structure


def _sampling_correlation(evidence: Evidence | None, samples: Samples) -> Array | None:
    if evidence is None or evidence.yearly_correlation is None:
        return None
    correlation, count = np.eye(len(samples.is_chance)), int(samples.is_survival.sum())
    classes = [int((samples.effect_of == effect).argmax()) for effect in range(count)]
    correlation[:count, :count] = evidence.yearly_correlation[np.ix_(classes, classes)]
    return correlation
