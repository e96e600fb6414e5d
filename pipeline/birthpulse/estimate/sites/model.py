"""The model of counts at many sites. For site i, in size class c, in year t:

    log N[i, t] = level[i] + shared[t] + of_class[c, t] + own[i, t] + Σ coefficient · term[i, t]
    E count[i, t] = N[i, t]          Var count[i, t] = per_individual · N + error² · N², or the square of its `se`

`shared`, `of_class` and `own` are each a trend and a random walk. The first two also have a yearly shock, as the counts
have their error. The shared trend is steady. The others fade, so that a site's last few years are not carried on for
decades:

    slope[t + 1] = persistence · slope[t] + N(0, trend² · (1 − persistence²))

The terms are those of any drivers and actions that differ among the sites; see covariates.py.

A size class is the sites whose usual count has the same power of ten. It keeps many small sites from steering a few
large ones. The levels have a flat prior, so only the changes between years need a distribution. Each random term is
therefore given by its semivariance: half the variance of its change over a lag of so many years.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from birthpulse.estimate.priors import SitePriors
from birthpulse.model.arrays import Array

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

    def drawn_toward(self, usual: Array, weight: float) -> Array:
        """The variances, under a scaled inverse chi-squared prior about `usual` with `weight` degrees of freedom."""
        return np.asarray((weight * usual + self.sum_of_squares) / (weight + self.freedom))

    def of_groups(self, group: Array, usual: Array, weight: float) -> Support:
        """What these say of each group's usual variance, which is now `usual`. One far above it has less say."""
        say = weight * usual[group] / (weight * usual[group] + self.sum_of_squares)
        is_member = np.arange(len(usual))[:, None] == group
        return Support(sum_of_squares=is_member @ (say * self.sum_of_squares), freedom=is_member @ (say * self.freedom))


@dataclass(frozen=True, kw_only=True)
class Variances:
    """Each site has its own, which are drawn toward those of its size class, and those toward the ones of all sites."""

    shared: Array  # [term]
    of_class: Array  # [term]: of each class's course
    own: Array  # [site, term]
    usual_in_class: Array  # [class, term]: of `own`
    usual: Array  # [1, term]

    @classmethod
    def before_counts(cls, sites: int, classes: int, priors: SitePriors) -> Variances:
        own = np.square(priors.own_sds)
        return cls(
            shared=np.square(priors.shared_sds),
            of_class=np.square(priors.class_sds),
            own=np.tile(own, (sites, 1)),
            usual_in_class=np.tile(own, (classes, 1)),
            usual=own[None],
        )

    def updated(
        self, shared: Support, of_class: Support, own: Support, size_class: Array, priors: SitePriors
    ) -> Variances:
        """One step toward the most likely values, by the update of Fellner and Schall."""
        in_class = own.of_groups(size_class, self.usual_in_class, priors.class_weight)
        in_all = in_class.of_groups(np.zeros(len(self.usual_in_class), dtype=int), self.usual, priors.overall_weight)
        usual = in_all.drawn_toward(np.square(priors.own_sds), priors.weight)
        usual_in_class = in_class.drawn_toward(usual, priors.overall_weight)
        return Variances(
            shared=shared.drawn_toward(np.square(priors.shared_sds), priors.weight),
            of_class=of_class.drawn_toward(np.square(priors.class_sds), priors.weight),
            own=own.drawn_toward(usual_in_class[size_class], priors.class_weight),
            usual_in_class=usual_in_class,
            usual=usual,
        )
