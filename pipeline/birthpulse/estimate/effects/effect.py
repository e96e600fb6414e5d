"""What was found of one driver or action, and what there is to show for it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from birthpulse.estimate.regression import Covariate, Obstacle, Target
from birthpulse.model.arrays import Array, inverse_link, link

_OFF_BOUND = 1e-3  # keeps a mean rate on its link's scale


@dataclass(frozen=True, kw_only=True)
class Points:
    """A rate, or the growth a year, against a driver."""

    years: Array
    driver: Array
    outcome: Array
    is_observed: bool  # if not, they are the fit's own, and so lie nearer to its line than the truth did
    is_chance: bool = False


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """The treated against the untreated. Each trajectory is a sum of numbers, which is 1 when the action began."""

    among: Literal["sites", "populations", "nothing"]
    began: int
    began_last: int  # at the place where it began latest
    treated: int
    untreated: int  # those that were never treated; where there are none, those treated later stand in
    treated_throughout: int  # those with no count from a time without it, which are in neither trajectory
    years: Array
    of_treated: Array
    of_untreated: Array | None
    had_fallen: bool  # whether the treated fell clearly more than usual just before


@dataclass(frozen=True, kw_only=True)
class Effect:
    covariate: Covariate
    class_name: str | None = None  # None for the whole population
    obstacle: Obstacle | None = None  # if so, there is nothing more
    # On the scale of log growth, or of the rate: for an action, or for a change of `scale` in a driver
    figures: Array = field(default_factory=lambda: np.full(3, np.nan))
    scale: float = np.nan
    years: Array = field(default_factory=lambda: np.empty(0, dtype=int))  # in which it acts on the data
    values: Array = field(default_factory=lambda: np.empty(0))  # [year]; NaN where it is not known
    by_way_of: tuple[Target, ...] = ()  # where no counts show the growth: the only rates by which it could be seen
    is_measured: bool = True  # whether a table gives the rate
    is_among_sites: bool = False
    sites_with_no_value: tuple[str, ...] = ()  # of a driver that is given by site
    changes_in: int | None = None  # the first year past the data in which an action stops, or spreads
    points: Points | None = None
    comparison: Comparison | None = None

    @property
    def factors(self) -> Array:
        """(estimate, lower, upper) of the factor for an action, or for one unit of a driver."""
        with np.errstate(over="ignore"):
            return np.asarray(np.exp(self.figures / self.scale))

    @property
    def last_year(self) -> float:
        """That of an action which has stopped everywhere within the years that were counted."""
        last_year = self.covariate.rows["last_year"].max()
        return float(last_year) if self.comparison and last_year <= self.years.max() else np.nan

    def line_through(self, points: Points) -> Array:
        """The expected outcome at each. The line has the estimated slope, and goes through their middle."""
        is_chance = np.array(points.is_chance)
        if self.covariate.acts_on == "growth":
            middle = np.log(points.outcome).mean()
        else:
            middle = link(points.outcome.mean().clip(_OFF_BOUND, 1 - _OFF_BOUND if is_chance else None), is_chance)
        return inverse_link(middle + self.figures[0] * (points.driver - points.driver.mean()) / self.scale, is_chance)


@dataclass(frozen=True, kw_only=True)
class LogCounts:
    """A population's best series, with what any harvest and releases did taken out."""

    years: Array
    log_count: Array
    variance: Array  # of the log; NaN where there is no standard error
