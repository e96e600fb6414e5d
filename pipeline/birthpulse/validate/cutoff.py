"""How far an earlier run's data went. Today's files are cut there, to tell revisions from new seasons.

The cut comes before rows are checked against each other, so that a new season cannot change how the others are read,
as an earlier effort would rescale an index. The track record needs many cuts in one pass, and so makes them after
those checks: see aggregate/rewinding.py.
"""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Set
from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True, kw_only=True)
class Cutoff:
    """Some records of a year come in after its count, as its harvest or its survival do. They are no revision of it."""

    years: Mapping[str, Set[int]]  # those with data, by population
    last_of_kind: Mapping[tuple[str, str], int]  # the last year in each kind of table, by kind and population
    last_survival: Mapping[str, int]  # the last year with one, by population
    as_of: datetime.date | None  # the day to which its working collars counted

    def years_of(self, population: str) -> Set[int]:
        """Rows that serve all the populations, or one that was added since, are kept for the years of any."""
        return self.years.get(population) or set().union(*self.years.values())

    def last_year_of(self, population: str) -> int:
        return max(self.years_of(population), default=0)

    def last_survival_of(self, population: str) -> int:
        return self.last_survival.get(
            population, max(self.last_survival.values(), default=self.last_year_of(population))
        )

    def keeps(self, rows: pd.DataFrame, kind: str) -> pd.Series[bool]:
        kept = [(name, year) for name in rows["population"].unique() for year in self._years_in(kind, name)]
        return rows["year"].isna() | pd.MultiIndex.from_frame(rows[["population", "year"]]).isin(kept)

    def _years_in(self, kind: str, population: str) -> Set[int]:
        years, last = self.years_of(population), self.last_year_of(population)
        return years - {last} if self.last_of_kind.get((kind, population), last) < last else years
