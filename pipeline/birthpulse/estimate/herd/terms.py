"""The form in which a model is handed to the solver: its unknowns by name, and how far each of its equations misses."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from birthpulse.model.arrays import Array

Unknowns = dict[str, Array]  # each is [batch, year, entry]; one that holds for all the years has a single year


@dataclass(frozen=True, kw_only=True)
class Term:
    """Some equations for each year:  miss ~ N(0, variance + weight · sd²),  where the named sd is to be estimated.

    A year's miss may depend on the unknowns of that year, of the year before, and of all the years.
    """

    miss: Array  # [batch, year, equation]
    variance: Array | float = 0.0  # [year, equation], at the first of the batch; infinite where there is no equation
    sd: str | None = None
    weight: Array | float = 1.0


class Model(Protocol):
    @property
    def year_effects(self) -> tuple[str, ...]:
        """The unknowns that make a year's rates better or worse than their means."""

    def start(self) -> Unknowns:
        """A first guess, in a batch of one."""

    def terms(self, unknowns: Unknowns) -> dict[str, Term]: ...


@dataclass(frozen=True, kw_only=True)
class Layout:
    """Where each unknown stands in one long vector: year after year, and then those that hold for all the years."""

    years: int
    yearly: dict[str, int]  # the entries of each
    overall: dict[str, int]

    @classmethod
    def of(cls, unknowns: Unknowns) -> Layout:
        return cls(
            years=max(own.shape[1] for own in unknowns.values()),
            yearly={name: own.shape[2] for name, own in unknowns.items() if own.shape[1] > 1},
            overall={name: own.shape[2] for name, own in unknowns.items() if own.shape[1] == 1},
        )

    @property
    def per_year(self) -> int:
        return sum(self.yearly.values())

    @property
    def size(self) -> int:
        return self.years * self.per_year + sum(self.overall.values())

    def packed(self, unknowns: Unknowns) -> Array:
        """[unknown], from a batch of one."""
        blocks = (np.concatenate([unknowns[name] for name in own], axis=-1) for own in (self.yearly, self.overall))
        return np.concatenate([block.ravel() for block in blocks])

    def unpacked(self, vectors: Array) -> Unknowns:
        """From [batch, unknown]."""
        yearly, overall = np.split(vectors, [self.years * self.per_year], axis=1)
        blocks = (yearly.reshape(len(vectors), self.years, -1), self.yearly), (overall[:, None], self.overall)
        return {
            name: part
            for block, sizes in blocks
            for name, part in zip(sizes, np.split(block, np.cumsum(list(sizes.values()))[:-1], axis=-1), strict=True)
        }

    def seen_from_each_year(self) -> Array:
        """[year, place]: the unknowns of the year before, of the year itself, and of all the years.

        The first year has no year before. It is given the second's, on which it does not depend.
        """
        own = np.arange(self.years * self.per_year).reshape(self.years, -1)
        overall = np.tile(np.arange(own.size, self.size), (self.years, 1))
        return np.hstack([np.vstack([own[1], own[:-1]]), own, overall])
