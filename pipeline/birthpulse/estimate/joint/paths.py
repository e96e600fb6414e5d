"""Where the rates alone would take a population: each draw carried through its yearly matrices."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from birthpulse.estimate.evidence import Evidence
from birthpulse.estimate.joint.dated import Dated
from birthpulse.estimate.joint.samples import Samples
from birthpulse.estimate.joint.years import Years, draw_shares
from birthpulse.model.arrays import Array
from birthpulse.project.deterministic import advance
from birthpulse.project.variation import Shares, Variation, natural


def carry(dated: Dated, years: Array, count: int, rng: Generator) -> tuple[Variation, Array, Array]:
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
