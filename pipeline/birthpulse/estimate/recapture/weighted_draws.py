"""A model's chances under a flat prior, by importance sampling.

Where survival is hard to tell from detection, its likelihood has a long tail toward 1, and may peak at 1 itself.
Neither shows in the curvature at the maximum.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from birthpulse.estimate.priors import Priors
from birthpulse.estimate.recapture.likelihood import Chances, Likelihood
from birthpulse.estimate.recapture.models import EDGE, FittedModel, fit
from birthpulse.model.arrays import Array

_DRAWS = 1000
_FEWEST_EFFECTIVE = 100
_FREEDOM = 4  # of the t distribution that proposes the draws
_FLAT = 1e-3  # a curvature below this is that of effects which only trade places, as a class's and the years' do
_CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True, kw_only=True)
class WeightedDraws:
    chances: Chances
    weights: Array  # they sum to 1


def weighted_draws(fitted: FittedModel, priors: Priors, rng: Generator) -> WeightedDraws:
    """They are proposed about the posterior's mode on the logit scale, which is never at a bound. Moves stay there."""
    model = replace(fitted.model, flat_prior_classes=priors.flat_prior_classes)
    start = model.effects_from(fitted)
    mode, is_free = fit(model, start) or FittedModel(model, start), model.samples > 1e-9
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
    log_density = np.concatenate([model.log_density(Likelihood(data, model.chances(own))) for own in batches])
    return WeightedDraws(chances=model.chances(effects), weights=_weights(log_density - log_proposal))


def _weights(logs: Array) -> Array:
    """With many effects a few draws can take all the weight. It is then evened out, toward the proposal itself."""
    weights = np.exp(logs - logs.max())
    for _ in range(20):
        if weights.sum() ** 2 / (weights**2).sum() >= _FEWEST_EFFECTIVE:
            break
        weights = weights**0.8
    return np.asarray(weights / weights.sum())
