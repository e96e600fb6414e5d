"""One population's lumped tallies: all that estimation knows of the data."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from birthpulse.model.arrays import Array, ratio

Columns = dict[str, Array]  # those of aggregate/lump.sql
TOTALS = "totals"  # the source of counts that have no classes
GIVEN = "matrix"  # that of rates which are a given matrix's column sums
UNMARKED = ("years", "assumed")  # the samplings of unmarked counts
# The `series` of a count, by its table's `counts_are`. Different ones are never summed or paired. The first is best.
COUNTS_ARE = ("complete", "index", "sample")
COMPLETE, INDEX, SAMPLE = range(len(COUNTS_ARE))


@dataclass(frozen=True)
class Blocks:
    """The tallies of one rate, in blocks of ages, best source first. Each pooled row is followed by its years."""

    rows: Columns

    @cached_property
    def _is_pooled(self) -> Array:
        return np.asarray(np.isnan(self.rows["year"]))

    @cached_property
    def pooled(self) -> Columns:
        return {name: column[self._is_pooled] for name, column in self.rows.items()}

    @cached_property
    def yearly(self) -> Columns:
        """With `block`, each row's place among the pooled rows."""
        dated = ~self._is_pooled
        return {name: column[dated] for name, column in self.rows.items()} | {
            "block": np.cumsum(self._is_pooled)[dated] - 1
        }

    def choose(self, ages: Array) -> Array:
        """For each age, the best block that covers it and has any trials; -1 if there is none."""
        pooled = self.pooled
        covers = (
            (pooled["first_age"] <= ages[:, None] + 1e-9)
            & (ages[:, None] - 1e-9 <= pooled["last_age"])
            & (pooled["trials"] > 0)
        )
        return np.where(covers.any(axis=1), covers.argmax(axis=1), -1) if covers.size else np.full(len(ages), -1)

    def opened(self, first: int, last: int, from_age: float) -> Blocks:
        """With one block for all ages from `from_age` on, which sums these neighbouring blocks.

        The younger ages keep their own rates. So does `from_age` in each year, if it is that of the last block.
        """
        block = np.cumsum(self._is_pooled) - 1
        is_replaced = self.pooled["first_age"][last] == from_age
        is_summed = self._is_pooled if is_replaced else True
        members = np.flatnonzero((block == last) | ((first <= block) & (block < last) & is_summed))
        years, when = np.unique(np.nan_to_num(self.rows["year"][members], nan=-np.inf), return_inverse=True)
        merged = {name: np.repeat(column[members[-1:]], len(years)) for name, column in self.rows.items()}
        merged["year"] = np.where(np.isinf(years), np.nan, years)
        merged["first_age"], merged["last_age"] = np.full(len(years), from_age), np.full(len(years), np.inf)
        for name in ("trials", "events", "squares", "variance"):
            merged[name] = np.bincount(when, self.rows[name][members])
        shifts = np.bincount(when, (self.rows["off_centre"] * self.rows["trials"])[members])
        merged["off_centre"] = ratio(shifts, merged["trials"], 0.0)
        if first < last:  # these animals now speak twice, so here they carry half the weight
            merged["inflation"], merged["variance"] = 2 * merged["inflation"], 2 * merged["variance"]
            merged["squares"] = 2 * merged["squares"] - ratio(merged["events"] ** 2, merged["trials"], 0.0)
        before, after = block < last if is_replaced else block <= last, block > last
        return Blocks(
            {name: np.concatenate([rows[before], merged[name], rows[after]]) for name, rows in self.rows.items()}
        )

    def with_rows(self, added: list[dict[str, Any]], kept: Array) -> Blocks:
        """The kept rows and the added ones, in order. An added row is of individuals unless it says otherwise."""
        usual = {"young": "births", "sampling": "individuals", "off_centre": 0.0, "includes_hunt": 1.0}
        rows = {
            name: np.append(column[kept], np.array([(usual | row).get(name, np.nan) for row in added], column.dtype))
            for name, column in self.rows.items()
        }
        order = np.lexsort((np.nan_to_num(rows["year"], nan=-np.inf), rows["first_age"], rows["rank"]))
        return Blocks({name: column[order] for name, column in rows.items()})


_NUMBERS = """rank is_reported includes_hunt first_age last_age destination year step trials events squares variance
    inflation off_centre"""
NO_BLOCKS = Blocks(
    {name: np.empty(0) for name in _NUMBERS.split()}
    | {name: np.empty(0, dtype=object) for name in ("young", "source", "sampling")}
)


@dataclass(frozen=True, kw_only=True)
class Marks:
    """One source's marked females, and how often they were seen again."""

    source: str
    rank: float
    is_shared: bool  # whether the table serves every population
    releases: Columns | None  # see the table in aggregate/tallies.sql; None where nobody was missed
    seen_again: float  # sightings after an animal's first
    missed: float  # surveys that missed an animal known to be alive
    seen_between: float  # those that found one, between its first sighting and its last
    at_risk: float  # sightings that were followed by another survey
    vanished: float  # those of them that were an animal's last, with no death recorded
    are_deaths_dated: bool  # whether each death is known to its year, and not only as found at the next survey
    is_inferred: bool  # whether death is inferred from absence
    is_class_known: bool  # in the years when an animal was missed
    is_dormant: bool  # whether those unseen may be underground, where they do not breed
    schedules: list[list[int]]  # the years in which each set of units was visited


@dataclass(frozen=True, kw_only=True)
class Tallies:
    population: str
    blocks: dict[tuple[str, str], Blocks]  # by layout and rate
    cells: Columns | None = None  # of a given matrix
    lives: Columns | None = None  # of a cohort's individuals; see aggregate/lives.sql
    marks: tuple[Marks, ...] = ()
    causes: Columns | None = None  # of death; see aggregate/causes.sql
    surveys: Columns | None = None  # the counts, unit by unit; see aggregate/surveys.sql
    covariates: Columns | None = None  # the drivers and the actions; see aggregate/covariates.sql
    # Only of a herd: a population of both sexes, or with a harvest or releases.
    classified: Columns | None = None  # the counts and samples by class and sex; see aggregate/classified.sql
    transfers: Columns | None = None  # the harvest and the releases; see aggregate/herds.sql

    @cached_property
    def register(self) -> str | None:
        """The source that lists every individual, and so gives exact head counts as well as rates."""
        sources = () if self.surveys is None else self.surveys["source"][self.surveys["is_register"] == 1]
        return next(iter(sources), None)

    @property
    def static_growth(self) -> float:
        """That on which the survival of a static table rests."""
        return float(next(iter(self.by_age("static").pooled["destination"]), 1.0))

    def years_before_last(self, count: int) -> range:
        """Up to this many years before that of the last count, and none before the first."""
        if self.surveys is None:
            return range(0)
        first, last = int(self.surveys["year"].min()), int(self.surveys["year"].max())
        return range(max(first, last - count), last)

    def by_class(self, rate: str) -> Blocks:
        return self.blocks.get(("classes", rate), NO_BLOCKS)

    def by_age(self, rate: str) -> Blocks:
        """Before lumping. Where nothing is lumped, the classes are the ages."""
        return self.blocks.get(("ages", rate)) or self.by_class(rate)

    @property
    def survival_of_males(self) -> Blocks:
        """Only where the study follows both sexes."""
        return self.blocks.get(("males", "survival"), NO_BLOCKS)

    def sources(self, *samplings: str) -> set[str]:
        """Those that give rates or counts: all of them, or those sampled in one of these ways."""
        blocks = (self.by_class(rate).pooled for rate in ("survival", "fecundity", "count"))
        pairs = {pair for rows in blocks for pair in zip(rows["source"], rows["sampling"], strict=True)}
        return {source for source, sampling in pairs if sampling in samplings or not samplings}
