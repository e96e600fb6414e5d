"""A population's drivers and actions. To the fits, an action is a driver whose value is 0 or 1."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from birthpulse.aggregate.tallies import Columns
from birthpulse.model.arrays import Array

EVERYWHERE = ""  # the `unit` of a row that holds for the whole population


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
        own, general = by_unit[[place.get(site, -1) for site in sites]], by_unit[place.get(EVERYWHERE, -1)]
        values = np.where(np.isnan(own), general, own)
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
