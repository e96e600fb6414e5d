"""How far an earlier run's data went. Today's files are cut there, to tell revisions from new seasons."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Set
from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True, kw_only=True)
class Cutoff:
    years: Mapping[str, Set[int]]  # those with data, by population
    as_of: datetime.date | None  # the day to which its working collars counted

    def years_of(self, population: str) -> Set[int]:
        """Rows that serve all the populations, or one that was added since, are kept for the years of any."""
        return self.years.get(population) or set().union(*self.years.values())

    def keeps(self, rows: pd.DataFrame) -> pd.Series[bool]:
        kept = [(name, year) for name in rows["population"].unique() for year in self.years_of(name)]
        return rows["year"].isna() | pd.MultiIndex.from_frame(rows[["population", "year"]]).isin(kept)
