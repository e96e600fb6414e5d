"""The animals that were taken out of a herd, or put into it, in each year."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from birthpulse.aggregate.tallies import Columns
from birthpulse.estimate.priors import HerdPriors
from birthpulse.model.arrays import Array, filled, ratio
from birthpulse.model.herd import HerdClasses


@dataclass(frozen=True, kw_only=True)
class Transfers:
    """A part is the set of classes that some rows name, such as the cows, or all the animals."""

    parts: Array  # [part, class]
    reported: Array  # [year, part]; NaN where it is not known
    expected: Array  # [year, part]: as reported, or else in line with the years on either side
    log_sd: Array  # [year, part]: 0 where the number is exact
    wounding: Array  # [year, part]

    @property
    def is_uncertain(self) -> Array:
        """[part]"""
        return np.asarray(self.log_sd.any(axis=0))

    def reported_in(self, classes: Array) -> Array:
        """[year]: NaN where the number is not known, or some of it may have been of other classes."""
        is_within, is_touching = ~(self.parts & ~classes).any(axis=1), (self.parts & classes).any(axis=1)
        is_mixed = (self.reported[:, is_touching & ~is_within] != 0).any(axis=1)
        return np.where(is_mixed | np.isnan(self.reported).all(axis=1), np.nan, self.reported[:, is_within].sum(axis=1))

    def by_class(self, errors: Array, present: Array, with_wounded: bool = True) -> Array:
        """[..., year, class]. Each part is shared among the animals `present` in its classes.

        `errors` are standard normal, with one for each uncertain part.
        """
        factors = np.ones((*errors.shape[:-1], len(self.parts)))
        factors[..., self.is_uncertain] = np.exp(self.log_sd[:, self.is_uncertain] * errors)
        numbers = self.expected * (1 + self.wounding * with_wounded) * factors
        return np.asarray(present * ((numbers / (present @ self.parts.T)) @ self.parts))


def transfers_of(
    rows: Columns | None, source: str, classes: HerdClasses, years: Array, priors: HerdPriors
) -> Transfers:
    """A class with no row is 0. So is a year with no row of releases, but one with no row of a harvest is not known."""
    own = np.flatnonzero(rows["source"] == source) if rows else np.empty(0, int)
    if rows is None or not len(own):
        none = np.empty((len(years), 0))
        parts = np.empty((0, classes.size), dtype=bool)
        return Transfers(parts=parts, reported=none, expected=none, log_sd=none, wounding=none)
    covered = [classes.covering(rows["first_age"][row], rows["last_age"][row], rows["sex"][row]) for row in own]
    parts, part = np.unique(covered, axis=0, return_inverse=True)
    year = np.searchsorted(years, rows["year"][own])

    def summed(values: Array) -> Array:
        table = np.zeros((len(years), len(parts)))
        np.add.at(table, (year, part.ravel()), values)
        return table

    count, wounding = rows["count"][own], rows["wounding"][own]
    reported, variance = summed(count), summed(filled(rows["variance"][own]))
    if source == "harvest":
        reported[~np.isin(years, rows["year"][own])] = np.nan
    known_sd = np.sqrt(np.log1p(ratio(variance, reported**2, 0.0)))
    log_sd = np.where(np.isnan(reported), priors.unknown_harvest_sd, known_sd)
    log_sd[0] = 0  # the year before the data has no equation in which its number would count
    return Transfers(
        parts=parts,
        reported=reported,
        expected=np.column_stack([_across_gaps(yearly) for yearly in reported.T]),
        log_sd=log_sd,
        wounding=filled(ratio(summed(count * wounding), reported), wounding.mean()),
    )


def _across_gaps(yearly: Array) -> Array:
    """A gap between two closed seasons may still have had a hunt, so it gets at least a tenth of the usual number."""
    known = np.flatnonzero(~np.isnan(yearly))
    if not len(known):
        return np.zeros(len(yearly))
    line = np.interp(np.arange(len(yearly)), known, yearly[known])
    return filled(yearly, np.maximum(line, yearly[known].mean() / 10))
