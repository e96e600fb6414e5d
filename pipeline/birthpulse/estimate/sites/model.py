"""The model of counts at many sites. For site i, in size class c, in year t:

    log N[i, t] = level[i] + shared[t] + of_class[c, t] + of_site[i, t] + Σ coefficient · term[i, t]
    E count[i, t] = N[i, t]          Var count[i, t] = per_individual · N + error² · N², or the square of its `se`

`shared`, `of_class` and `of_site` are each a trend and a random walk. The first two also have a yearly shock, as the
counts have their error. The shared trend is steady. The others fade, so that a site's last few years are not carried on
for decades:

    slope[t + 1] = persistence · slope[t] + N(0, trend² · (1 − persistence²))

The terms are those of any drivers and actions that differ among the sites; see `site_covariate` in table.py.

A size class is the sites whose usual count has the same power of ten. It keeps many small sites from steering a few
large ones. The levels have a flat prior, so only the changes between years need a distribution. Each random term is
therefore given by its semivariance: half the variance of its change over a lag of so many years.

All that holds while a site is occupied. No log scale can hold one that is empty, as before a colony is founded, or once
it is abandoned. A short run of zeros among small counts may be chance, and stays in the model of numbers. Any other 0
means that the site was empty. In the years when nobody looked, a site is empty or not by a Markov chain:

    P(occupied k years on) = p + (occupied now − p) · (1 − filling − emptying)^k      p = filling / (filling + emptying)
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from birthpulse.estimate.priors import SitePriors
from birthpulse.model.arrays import Array, last_known, ratio

TREND, WALK, NOISE = range(3)  # the order of the terms. The noise is a yearly shock, or for a site its counts' error.


def semivariances(years: int, persistence: float) -> Array:
    """[term, year, year], for terms with a variance of 1."""
    steps = np.arange(years - 1)
    among_slopes = persistence ** np.abs(steps[:, None] - steps)
    of_trend = np.append(0, among_slopes.cumsum(axis=0).cumsum(axis=1).diagonal()) / 2
    lag = np.abs(np.arange(years)[:, None] - np.arange(years))
    return np.array([of_trend[lag], lag / 2, lag > 0], dtype=float)


@dataclass(frozen=True, kw_only=True)
class Support:
    """What the counts say of some variances. On its own, it would put each at sum_of_squares / freedom."""

    sum_of_squares: Array  # [..., term]
    freedom: Array

    @classmethod
    def of(cls, variances: Array, quadratic_forms: Array, traces: Array) -> Support:
        """For each variance v, whose term has the covariance v K: v² α' K α and v tr(P K).

        α is the weighted residuals, and P their precision once the shared trajectories have been fitted.
        """
        return cls(
            sum_of_squares=variances**2 * np.maximum(quadratic_forms, 0), freedom=variances * np.maximum(traces, 0)
        )

    def drawn_toward(self, usual: Array, weight: float) -> Array:
        """The variances, under a scaled inverse chi-squared prior about `usual` with `weight` degrees of freedom."""
        return np.asarray((weight * usual + self.sum_of_squares) / (weight + self.freedom))

    def of_groups(self, group: Array, usual: Array, weight: float) -> Support:
        """What these say of each group's usual variance, which is now `usual`. One far above it has less influence."""
        influence = weight * usual[group] / (weight * usual[group] + self.sum_of_squares)
        is_member = np.arange(len(usual))[:, None] == group
        return Support(
            sum_of_squares=is_member @ (influence * self.sum_of_squares), freedom=is_member @ (influence * self.freedom)
        )


@dataclass(frozen=True, kw_only=True)
class Variances:
    """Each site has its own, which are drawn toward those of its size class, and those toward the ones of all sites."""

    shared: Array  # [term]
    of_class: Array  # [term]: of each class's trajectory
    of_site: Array  # [site, term]
    usual_in_class: Array  # [class, term]: of `of_site`
    usual: Array  # [1, term]

    @classmethod
    def before_counts(cls, sites: int, classes: int, priors: SitePriors) -> Variances:
        of_site = np.square(priors.site_sds)
        return cls(
            shared=np.square(priors.shared_sds),
            of_class=np.square(priors.class_sds),
            of_site=np.tile(of_site, (sites, 1)),
            usual_in_class=np.tile(of_site, (classes, 1)),
            usual=of_site[None],
        )

    def updated(
        self, shared: Support, of_class: Support, of_site: Support, size_class: Array, priors: SitePriors
    ) -> Variances:
        """One step toward the most likely values, by the update of Fellner and Schall."""
        in_class = of_site.of_groups(size_class, self.usual_in_class, priors.class_weight)
        in_all = in_class.of_groups(np.zeros(len(self.usual_in_class), dtype=int), self.usual, priors.overall_weight)
        usual = in_all.drawn_toward(np.square(priors.site_sds), priors.weight)
        usual_in_class = in_class.drawn_toward(usual, priors.overall_weight)
        return Variances(
            shared=shared.drawn_toward(np.square(priors.shared_sds), priors.weight),
            of_class=of_class.drawn_toward(np.square(priors.class_sds), priors.weight),
            of_site=of_site.drawn_toward(usual_in_class[size_class], priors.class_weight),
            usual_in_class=usual_in_class,
            usual=usual,
        )


def empty_years(individuals: Array, few: float) -> Array:
    """From the numbers found [site, year]: the zeros that are no matter of chance.

    A run of zeros may be chance if, at the size of the counts beside it, all its visits together would have found
    fewer than `few`.
    """
    is_zero, above_zero = individuals == 0, np.where(individuals > 0, individuals, np.nan)
    (before, _), (after, _) = last_known(above_zero), last_known(above_zero[:, ::-1])
    # Each site's runs are numbered by the counts above 0 that came before them.
    run = np.cumsum(individuals > 0, axis=1) + np.arange(len(above_zero))[:, None] * (above_zero.shape[1] + 1)
    visits = np.bincount(run.ravel(), is_zero.ravel())[run]
    return np.asarray(is_zero & ~(np.fmax(before, after[:, ::-1]) * np.maximum(visits, 1) < few))


def chance_of_occupancy(is_occupied: Array, size_class: Array, class_weight: float) -> Array:
    """[site, year], from 1, 0 or NaN in each year. Before a site's first count, the chain is that of time reversed."""
    before, since = last_known(is_occupied)
    after, until = (part[:, ::-1] for part in last_known(is_occupied[:, ::-1]))
    onward, backward = (_chain(states, size_class, class_weight) for states in (is_occupied, is_occupied[:, ::-1]))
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
    earlier, since = (part[:, :-1] for part in last_known(is_occupied))
    later = is_occupied[:, 1:]

    def rate_of_leaving(state: int) -> Array:
        is_watched = (earlier == state) & ~np.isnan(later)
        changes, years = (is_watched & (later != state)).sum(axis=1), (is_watched * (since + 1)).sum(axis=1)
        usual = ratio(np.bincount(size_class, changes), np.bincount(size_class, years), 0.0)[size_class]
        return np.asarray((changes + class_weight * usual) / (years + class_weight))[:, None]

    return _Chain(emptying=rate_of_leaving(1), filling=rate_of_leaving(0))
