"""A population's drivers and actions, as terms of the fits. An action is a driver whose value is 0 or 1.

    log growth[t] = ... + Σ coefficient · x[t]              link(rate[t]) = ... + Σ coefficient · x[t]

x is centred on the fit's years, so that the drift and the mean rates keep their meaning. A driver is divided by its
standard deviation. A covariate of growth acts on every rate that varies by year too: otherwise the rates would take
up its effect as chance, and leave it none. Its effect on growth is then the sum over all those ways.

The exception is a rate that the data cannot tell from growth. Its coefficient and that of growth would be large and
opposite in each draw. On their different scales they cancel only near x = 0, so that mild years and hard ones would
both seem bad.

If the data can say nothing of a covariate, it has an `Obstacle`. It then stays out of the fit, and gets no number.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from birthpulse.aggregate.tallies import Columns
from birthpulse.model.arrays import Array, filled
from birthpulse.model.posterior import Drivers

EVERYWHERE = ""  # the `unit` of a row that holds for the whole population
FEWEST_YEARS, FEWEST_YEARS_OF_ACTION = 5, 2
_COPY = 0.98  # the share of a covariate's variance that the others explain


@dataclass(frozen=True, kw_only=True, eq=False)
class Covariate:
    """Its years are those in which it acts, so any lag has been added."""

    name: str
    driver: str  # as a scenario names it
    is_action: bool
    acts_on: str
    stages: tuple[str, ...]  # none, for all
    rows: Columns  # see the table in aggregate/tallies.sql

    @cached_property
    def _units(self) -> tuple[Array, Array]:
        """The distinct ones, and each row's place among them."""
        return np.unique(self.rows["unit"].astype(str), return_inverse=True)

    @property
    def sites(self) -> Array:
        """Those that have rows of their own."""
        return np.asarray(self._units[0][self._units[0] != EVERYWHERE])

    @property
    def last_change(self) -> int:
        """After this year, a driver has no value, and an action stays as it is."""
        years = np.append(self.rows["first_year"], self.rows["last_year"])
        return int(years[np.isfinite(years)].max())

    @property
    def lag(self) -> int:
        return int(self.rows["lag"][0])

    def at(self, sites: Array, years: Array) -> Array:
        """[site, year], for consecutive years. NaN where a driver has no value."""
        (units, unit), rows = self._units, self.rows
        by_unit = np.full((len(units) + 1, len(years)), np.nan)  # the last is for a unit that has no rows
        if self.is_action:
            row, year = np.nonzero((rows["first_year"][:, None] <= years) & (years <= rows["last_year"][:, None]))
        else:
            row = np.flatnonzero(np.isin(rows["first_year"], years) & ~np.isnan(rows["value"]))
            year = (rows["first_year"][row] - years[0]).astype(int)
        by_unit[unit[row], year] = rows["value"][row]
        place = {name: number for number, name in enumerate(units)}
        local, general = by_unit[[place.get(site, -1) for site in sites]], by_unit[place.get(EVERYWHERE, -1)]
        values = np.where(np.isnan(local), general, local)
        return np.nan_to_num(values) if self.is_action else values


def covariates_of(rows: Columns | None) -> list[Covariate]:
    """The actions first. The rows come sorted, so each one's lie together."""
    if rows is None:
        return []
    keys = [rows[name] for name in ("is_action", "name", "acts_on", "stages")]
    starts = np.flatnonzero(np.append(True, np.any([key[1:] != key[:-1] for key in keys], axis=0)))
    return [
        Covariate(
            name=rows["name"][start],
            driver=rows["driver"][start],
            is_action=bool(rows["is_action"][start]),
            acts_on=rows["acts_on"][start],
            stages=tuple(rows["stages"][start].splitlines()),
            rows={name: column[start:end] for name, column in rows.items()},
        )
        for start, end in zip(starts, [*starts[1:], None], strict=True)
    ]


@dataclass(frozen=True, kw_only=True)
class Obstacle:
    reason: Literal["no data", "few years", "constant", "always", "never", "copy", "too many"]
    years: int = 0  # those that have both a value and something to hold it against
    others: tuple[str, ...] = ()  # of which it is a copy


def obstacle(covariate: Covariate, values: Array, observations: int, earlier: dict[str, Array]) -> Obstacle | None:
    """`values` are those of the steps that the data cover, and `earlier` are those of the covariates already let in.

    `observations` is the number of independent changes or rates that were seen while it had a value.
    """
    is_known = ~np.isnan(values)
    if not covariate.is_action and observations < FEWEST_YEARS:
        return Obstacle(reason="few years", years=observations)
    if np.ptp(values[is_known]) <= 1e-9 * np.abs(values[is_known]).max():
        return Obstacle(reason="constant" if not covariate.is_action else "always" if values.any() else "never")
    if covariate.is_action and observations < FEWEST_YEARS_OF_ACTION:
        return Obstacle(reason="few years", years=observations)
    if not earlier:
        return None
    for others in [*({name: other} for name, other in earlier.items()), earlier]:
        if _share_explained(values, list(others.values())) > _COPY:
            return Obstacle(reason="copy", others=tuple(others))
    if observations - len(earlier) < FEWEST_YEARS - 1:
        return Obstacle(reason="too many", years=observations)
    return None


def _share_explained(values: Array, others: list[Array]) -> float:
    """By least squares, over the steps in which all have a value. Too few of those would explain anything."""
    table = np.column_stack([values, *others])
    table = table[~np.isnan(table).any(axis=1)]
    if len(table) < len(others) + 3 or not np.ptp(table[:, 0]):
        return 0.0
    table = (table - table.mean(axis=0)) / np.where(np.ptp(table, axis=0) > 0, table.std(axis=0), 1)
    fitted = table[:, 1:] @ np.linalg.lstsq(table[:, 1:], table[:, 0], rcond=None)[0]
    return float(fitted.var())


@dataclass(frozen=True, kw_only=True)
class Target:
    """A rate that varies among the years of a fit."""

    rate: str  # survival or fecundity
    name: str
    answers_to: tuple[str, ...]  # its stages and classes
    effects: Array  # its places among those of `VaryingRates`
    steps: Array  # the years from which the data tell of it
    lag: int  # 1 where the births of a step are dated by its end
    is_measured: bool = True
    is_like_growth: bool = False  # whether the data cannot tell a change in it from one in growth as a whole


@dataclass(frozen=True, kw_only=True)
class Predictor:
    covariate: Covariate
    values: Array  # [year of the regression], for the step from that year
    centre: float
    scale: float
    lag: int  # as for a target
    # The prior of each coefficient is normal. A standard deviation of 0 means that it does not act there.
    growth_mean: float
    growth_sd: float
    rate_sds: Array  # [target]
    steps: Array  # those that the data cover


@dataclass(frozen=True, kw_only=True)
class Regression:
    """Its years reach past the data, to the last in which any value is on record. The last stands for all later."""

    years: Array = field(default_factory=lambda: np.zeros(1, dtype=int))
    last_step: int = 0  # of the fit
    predictors: list[Predictor] = field(default_factory=list)
    targets: list[Target] = field(default_factory=list)
    left_out: dict[Covariate, Obstacle] = field(default_factory=dict)

    def _of_each(self, name: str) -> Array:
        return np.array([getattr(predictor, name) for predictor in self.predictors], dtype=float)

    @cached_property
    def growth_means(self) -> Array:
        return self._of_each("growth_mean")

    @cached_property
    def growth_sds(self) -> Array:
        return self._of_each("growth_sd")

    @cached_property
    def rate_sds(self) -> Array:
        """[target, predictor]"""
        return self._of_each("rate_sds").reshape(len(self.predictors), len(self.targets)).T

    @cached_property
    def _standardised(self) -> Array:
        values = self._of_each("values").reshape(len(self.predictors), len(self.years)).T
        return np.asarray((values - self._of_each("centre")) / self._of_each("scale"))

    def x(self, years: Array) -> Array:
        """[year, predictor]; NaN where it is not known."""
        return np.asarray(self._standardised[np.clip(np.asarray(years, int) - self.years[0], 0, len(self.years) - 1)])

    @cached_property
    def now(self) -> Array:
        """[predictor]: the x at which things stand. That is an action's last, and a driver's mean."""
        is_action = np.array([predictor.covariate.is_action for predictor in self.predictors], dtype=bool)
        return np.where(is_action, self.x(np.array([self.last_step]))[0], 0)

    def by_effect(self, of_targets: Array, effects: int) -> Array:
        """From [..., target, predictor] to [..., effect, predictor]."""
        of_effects = np.zeros((*of_targets.shape[:-2], effects, len(self.predictors)))
        if self.predictors:
            for number, target in enumerate(self.targets):
                of_effects[..., target.effects, :] = of_targets[..., [number], :]
        return of_effects

    def drivers(self, of_growth: Array, of_rates: Array) -> Drivers | None:
        """What the futures need, from draws of the coefficients. They count from `now`, as the drift then must."""
        if not self.predictors:
            return None
        past = self.x(np.arange(min(predictor.steps.min() for predictor in self.predictors), self.last_step + 1))
        # Where a past year lacks one value, those of the other years take its place in turn.
        others = np.column_stack([np.resize(x[~np.isnan(x)], len(x)) for x in past.T])
        covariates = (predictor.covariate for predictor in self.predictors)
        return Drivers(
            names=tuple(None if covariate.is_action else covariate.driver.casefold() for covariate in covariates),
            centre=self._of_each("centre"),
            scale=self._of_each("scale"),
            first_year=int(self.years[0]),
            recorded=self._standardised - self.now,
            past=filled(past, others) - self.now,
            of_growth=of_growth,
            of_rates=of_rates,
        )
