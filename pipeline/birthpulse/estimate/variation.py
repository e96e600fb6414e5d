"""Real variation among years: what is left once sampling variance is taken out."""

from __future__ import annotations

import numpy as np

from birthpulse.estimate.evidence import Estimate, Evidence, Sample
from birthpulse.model.arrays import Array, filled, ratio
from birthpulse.model.cycle import Rates


def _real_part(values: Array, sampling: Array) -> tuple[Array, Array, Array]:
    """Deviations from the mean of the observed years, their mean square, and the variance beyond sampling."""
    seen = ~np.isnan(values)
    years = seen.sum(axis=0)
    deviations = filled(values - ratio(filled(values).sum(axis=0), years))
    squares = (deviations**2).sum(axis=0)
    real = ratio(squares, np.maximum(years - 1, 0), 0.0) - ratio((filled(sampling) * seen).sum(axis=0), years, 0.0)
    return deviations, squares / len(values), real


def _shrink(observed: Array, real: Array) -> Array:
    return np.asarray(np.sqrt(np.clip(ratio(real, observed, 0.0), 0, 1)))


def _rate_deviations(sample: Sample, estimate: Estimate) -> Array:
    pooled = filled(estimate.pooled.value)
    # Unmarked counts have no sample size, but they do hold the chance in individual lives, which is simulated apart.
    size = np.where(estimate.from_years, sample.trials, sample.size)
    deviations, observed, real = _real_part(
        sample.value, ratio(np.maximum(pooled * (1 - pooled * estimate.is_chance), 0), size)
    )
    return np.asarray(deviations * _shrink(observed, real))


def real_years(evidence: Evidence) -> Rates:
    """Each year's rates, drawn toward the pooled ones until only their real variance is left."""
    pooled, (survival, fecundity) = evidence.rates, evidence.matrix_samples
    moves = None
    if evidence.yearly_moves is not None and pooled.moves is not None:
        counts = evidence.yearly_moves[evidence.has_matrix]
        movers = counts.sum(axis=1, keepdims=True)
        deviations, observed, real = _real_part(ratio(counts, movers), ratio(pooled.moves * (1 - pooled.moves), movers))
        moves = np.maximum(pooled.moves + deviations * _shrink(observed.sum(axis=0), real.sum(axis=0)), 0)
        moves /= moves.sum(axis=1, keepdims=True)
    return Rates(
        np.maximum(pooled.survival + _rate_deviations(survival, evidence.survival), 0),
        np.maximum(pooled.fecundity + _rate_deviations(fecundity, evidence.fecundity), 0),
        moves,
        None if pooled.born_into is None else np.tile(pooled.born_into, (len(survival.value), 1, 1)),
    )
