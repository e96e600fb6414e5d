"""A life cycle, its vital rates, and the one rule that turns them into a matrix."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from birthpulse.model.arrays import Array, ratio

Timing = Literal["post", "pre", "flow", "births-first", "given"]


@dataclass(frozen=True, kw_only=True)
class Cycle:
    """The classes that have rates. Under `pre` the first, the newborns, is not a class of the matrix."""

    timing: Timing
    names: tuple[str, ...]
    stages: tuple[str, ...]  # of each class
    young: Array  # when each class's young are counted: births, recruits or at_heel
    ages: Array | None = None  # None where classes are stages or sizes
    is_open: bool = True  # whether the last class keeps its survivors
    step: float = 1.0

    @property
    def first(self) -> int:
        return int(self.timing == "pre")

    @property
    def size(self) -> int:
        return len(self.names) - self.first

    @cached_property
    def following(self) -> Array:
        """For each class of an age matrix, the class that its survivors enter."""
        return np.minimum(np.arange(self.size) + 1, self.size - 1)

    @cached_property
    def at_birth(self) -> Array:
        return np.asarray(self.young == "births")

    @cached_property
    def at_heel(self) -> Array:
        return np.asarray(self.young == "at_heel")

    @cached_property
    def outlives(self) -> Array:
        """0 for a closed last class, whose survivors have nowhere to go, and 1 elsewhere."""
        return np.append(np.ones(len(self.names) - 1), float(self.is_open))


@dataclass(frozen=True, kw_only=True)
class Rates:
    survival: Array  # [..., class]
    fecundity: Array  # [..., class]
    moves: Array | None = None  # [..., to, from]: shares of the survivors. None: each moves up an age.
    born_into: Array | None = None  # [..., to, from]: shares of the young. None: all enter the first class.

    def map(self, change: Callable[[Array], Array]) -> Rates:
        return Rates(
            survival=change(self.survival),
            fecundity=change(self.fecundity),
            moves=None if self.moves is None else change(self.moves),
            born_into=None if self.born_into is None else change(self.born_into),
        )

    def take(self, part: int | slice | Array) -> Rates:
        """Some entries along the first batch axis."""
        return self.map(lambda rate: rate[part])

    def combine(self, other: Rates, change: Callable[[Array, Array], Array]) -> Rates:
        return Rates(
            survival=change(self.survival, other.survival),
            fecundity=change(self.fecundity, other.fecundity),
            moves=None if self.moves is None or other.moves is None else change(self.moves, other.moves),
            born_into=None
            if self.born_into is None or other.born_into is None
            else change(self.born_into, other.born_into),
        )


def cells_per_draw(cycle: Cycle, rates: Rates) -> int:
    """The numbers that one draw of these rates takes: one a class, or with moves a whole matrix."""
    return cycle.size if rates.moves is None else cycle.size**2


def at_destination(cycle: Cycle, moves: Array | None, values: Array) -> Array:
    """For each class, the mean of `values` over the classes that its survivors enter."""
    if moves is None:
        return values[..., cycle.following]
    if moves.ndim == 2:
        return np.asarray(values @ moves)
    return np.asarray(np.einsum("...i,...ij->...j", values, moves))


def column_rates(cycle: Cycle, rates: Rates) -> tuple[Array, Array]:
    """Survival and fertility of each matrix column. This is the only place that knows the census timings.

    It uses plain arithmetic alone, so that sensitivities can differentiate it with a complex step.
    """
    survival, fecundity = rates.survival * cycle.outlives, rates.fecundity
    if cycle.timing == "post":
        born_to_survivors = at_destination(cycle, rates.moves, fecundity * cycle.at_birth)
        return survival, survival * born_to_survivors + fecundity * ~cycle.at_birth
    if cycle.timing == "pre":
        to_census = np.where(cycle.at_birth, survival[..., :1], np.where(cycle.at_heel, rates.survival, 1))
        return survival[..., 1:], (to_census * fecundity)[..., 1:]
    if cycle.timing == "flow":
        onward = survival * (1 + survival[..., cycle.following]) / (1 + survival)
        return onward, (1 + survival[..., :1]) / 2 * (fecundity + onward * fecundity[..., cycle.following]) / 2
    return survival, fecundity


def destinations(cycle: Cycle, rates: Rates) -> tuple[Array, Array]:
    """[..., to, from]: the shares in which each column's survivors, and its young, enter the classes."""
    identity = np.eye(cycle.size)
    moves = identity[:, cycle.following] if rates.moves is None else rates.moves
    return moves, identity[:, :1] if rates.born_into is None else rates.born_into


def matrices(cycle: Cycle, rates: Rates) -> tuple[Array, Array]:
    """U and F, the survival and fertility parts of the projection matrix."""
    survival, fertility = column_rates(cycle, rates)
    moves, born_into = destinations(cycle, rates)
    return moves * survival[..., None, :], born_into * fertility[..., None, :]


def rates_of_matrix(survival: Array, fertility: Array) -> Rates:
    """A given matrix as rates: its column sums, and the shares in which each column divides."""
    surviving, born = survival.sum(axis=-2), fertility.sum(axis=-2)
    identity = np.eye(survival.shape[-1])
    # An empty column needs shares too, in case a scenario sets its rate: stay put, and bear into the first class.
    moves = np.where(surviving[..., None, :] > 0, ratio(survival, surviving[..., None, :]), identity)
    born_into = np.where(born[..., None, :] > 0, ratio(fertility, born[..., None, :]), identity[:, :1])
    return Rates(survival=surviving, fecundity=born, moves=moves, born_into=born_into)
