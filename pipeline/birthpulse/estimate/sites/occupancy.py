"""Years in which a site is empty, which no log scale can hold: before a colony is founded, or once it is abandoned.

A short run of zeros among small counts may be chance, and stays in the model of numbers. Any other 0 means that the
site was empty. In the years when nobody looked, a site is empty or not by a Markov chain with two states.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from birthpulse.model.arrays import Array, last_known, ratio


def empty_years(individuals: Array, few: float) -> Array:
    """From the numbers found [site, year]: the zeros that are no matter of chance.

    A run of zeros may be chance if, at the size of the counts beside it, all its visits together would have found
    fewer than `few`.
    """
    is_zero, found = individuals == 0, np.where(individuals > 0, individuals, np.nan)
    (before, _), (after, _) = last_known(found), last_known(found[:, ::-1])
    # Each site's runs are numbered by the counts above 0 that came before them.
    run = np.cumsum(individuals > 0, axis=1) + np.arange(len(found))[:, None] * (found.shape[1] + 1)
    visits = np.bincount(run.ravel(), is_zero.ravel())[run]
    return np.asarray(is_zero & ~(np.fmax(before, after[:, ::-1]) * np.maximum(visits, 1) < few))


def chance_of_occupancy(is_occupied: Array, size_class: Array, class_weight: float) -> Array:
    """[site, year], from 1, 0 or NaN in each year. Before a site's first count, the chain is that of time reversed."""
    before, since = last_known(is_occupied)
    after, until = (own[:, ::-1] for own in last_known(is_occupied[:, ::-1]))
    onward, backward = (_chain(own, size_class, class_weight) for own in (is_occupied, is_occupied[:, ::-1]))
    from_before = onward.occupied(before, since)

    # Between two counts, each state is weighed by the chance that it leads to the later one.
    if_occupied, if_empty = (
        np.where(after == 1, onward.occupied(state, until), 1 - onward.occupied(state, until)) for state in (1.0, 0.0)
    )
    between = ratio(from_before * if_occupied, from_before * if_occupied + (1 - from_before) * if_empty)
    return np.where(np.isnan(before), backward.occupied(after, until), np.where(np.isnan(after), from_before, between))


@dataclass(frozen=True, kw_only=True)
class _Chain:
    emptying: Array  # [site, 1]: the chance in a year
    filling: Array

    def occupied(self, state: Array | float, years_later: Array) -> Array:
        in_long_run = ratio(self.filling, self.filling + self.emptying, 0.0)
        memory = np.maximum(1 - self.filling - self.emptying, 0) ** years_later
        return np.asarray(in_long_run + (state - in_long_run) * memory)


def _chain(is_occupied: Array, size_class: Array, class_weight: float) -> _Chain:
    """Each rate is the changes seen over the years watched. Its size class's rate counts as `class_weight` years."""
    earlier, since = (own[:, :-1] for own in last_known(is_occupied))
    later = is_occupied[:, 1:]

    def rate_of_leaving(state: int) -> Array:
        is_watched = (earlier == state) & ~np.isnan(later)
        changes, years = (is_watched & (later != state)).sum(axis=1), (is_watched * (since + 1)).sum(axis=1)
        usual = ratio(np.bincount(size_class, changes), np.bincount(size_class, years), 0.0)[size_class]
        return np.asarray((changes + class_weight * usual) / (years + class_weight))[:, None]

    return _Chain(emptying=rate_of_leaving(1), filling=rate_of_leaving(0))
