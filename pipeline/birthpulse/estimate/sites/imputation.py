"""The total as TRIM imputes it, under its model 3 (Pannekoek and van Strien 2005). It is a check on ours.

    count[i, t] ~ Poisson(exp(site[i] + year[t]))

The counts are kept, and each missing one is filled in with its fitted value. Given the year effects, a site's counts
are a multinomial share of their sum, so only the year effects need to be searched for.
"""

from __future__ import annotations

import numpy as np

from birthpulse.model.arrays import Array, filled

_MOST_STEPS, _LARGEST_STEP, _SETTLED = 200, 1.0, 1e-9


def imputed_totals(counts: Array) -> Array:
    """[year], from counts [site, year] that are NaN where not taken. NaN where the fit has no answer."""
    totals = counts.sum(axis=0)  # known already where every site was counted
    has_any = filled(counts) > 0
    years = has_any.any(axis=0)
    counts = counts[np.ix_(has_any.any(axis=1), years)]
    if not _are_years_linked(counts) or (effects := _year_effects(counts)) is None:
        return np.asarray(totals)
    course = np.exp(effects)
    levels = np.nansum(counts, axis=1) / (~np.isnan(counts) @ course)
    totals[years] = filled(counts, np.outer(levels, course)).sum(axis=0)
    return np.asarray(totals)


def _are_years_linked(counts: Array) -> bool:
    """Whether the fit has one finite maximum.

    A year leads to another if some site had individuals in the one and was counted in the other. Every year must lead
    to every other, in some number of steps.
    """
    leads_to = (filled(counts) > 0).T.astype(float) @ ~np.isnan(counts) > 0
    for _ in range(len(leads_to).bit_length()):
        leads_to = leads_to.astype(float) @ leads_to > 0
    return bool(leads_to.all())


def _year_effects(counts: Array) -> Array | None:
    """By Newton's method, with that of the first year held at 0."""
    is_counted, known = ~np.isnan(counts), filled(counts)
    effects = np.zeros(counts.shape[1])
    for _ in range(_MOST_STEPS):
        shares = is_counted * np.exp(effects)
        shares /= shares.sum(axis=1, keepdims=True)
        fitted = known.sum(axis=1, keepdims=True) * shares
        score, information = (known - fitted).sum(axis=0), np.diag(fitted.sum(axis=0)) - fitted.T @ shares
        step = np.linalg.lstsq(information[1:, 1:], score[1:], rcond=None)[0]
        if (size := np.abs(step).max(initial=0)) < _SETTLED:
            return effects
        effects[1:] += step * min(1, _LARGEST_STEP / size)
    return None
