"""The matrix model that the evidence gives, or what it lacks for one."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from birthpulse.aggregate.tallies import Columns
from birthpulse.common import limits
from birthpulse.estimate.design import TooLarge
from birthpulse.estimate.rates.evidence import Evidence
from birthpulse.model.arrays import Array
from birthpulse.model.cycle import Cycle, Rates, matrices, rates_of_matrix
from birthpulse.model.matrix import is_overfull
from birthpulse.model.matrix_model import MatrixModel


@dataclass(frozen=True, kw_only=True)
class Gaps:
    """What a matrix needs and the evidence lacks: by class, but for the first."""

    has_no_births: bool
    survival: Array
    fecundity: Array
    moves: Array

    def __bool__(self) -> bool:
        return bool(self.has_no_births or self.survival.any() or self.fecundity.any() or self.moves.any())


def find_gaps(evidence: Evidence) -> Gaps:
    cycle, moves = evidence.cycle, evidence.moves
    survival, fecundity = evidence.survival.pooled.value, evidence.fecundity.pooled.value
    breeds = bool(evidence.breeds.any())
    no_survival, no_fecundity = np.isnan(survival) & evidence.in_use, np.isnan(fecundity) & breeds
    no_moves = np.zeros_like(no_survival)
    if moves is not None and cycle.size > 1:
        if cycle.timing == "post" and cycle.at_birth[0]:
            no_fecundity[0] &= moves[0].any()  # it matters only if some survivors stay in the first class
        unseen = np.pad(moves.sum(axis=0) == 0, (cycle.first, 0)) & (survival != 0)
        no_moves = unseen & ((unseen & ~no_survival).any() or not moves.any())
    return Gaps(has_no_births=not breeds, survival=no_survival, fecundity=no_fecundity, moves=no_moves)


def from_evidence(evidence: Evidence) -> MatrixModel:
    cycle, years = evidence.cycle, evidence.years[evidence.has_matrix]
    model = replace(undated_model(cycle, evidence.rates), used=evidence.in_use, is_chance=evidence.survival.is_chance)
    if not len(years):
        return model
    yearly = evidence.yearly_rates
    return replace(model, years=years, yearly_rates=yearly, yearly_parts=matrices(cycle, yearly))


def undated_model(cycle: Cycle, rates: Rates) -> MatrixModel:
    """With no matrices of single years."""
    none, every = rates.map(lambda rate: rate[None][:0]), np.ones(len(cycle.names), dtype=bool)
    return MatrixModel(
        cycle=cycle,
        rates=rates,
        parts=matrices(cycle, rates),
        years=np.empty(0, int),
        yearly_rates=none,
        yearly_parts=matrices(cycle, none),
        used=every,
        is_chance=every,
    )


def one_class() -> MatrixModel:
    """A stand-in where there is no matrix: all are one class, which only what the counts show can change."""
    cycle = Cycle(timing="given", names=("total",), stages=("total",), young=np.array(["births"]))
    return replace(undated_model(cycle, Rates(survival=np.zeros(1), fecundity=np.ones(1))), overfull=cycle.names)


def from_cells(cells: Columns) -> MatrixModel:
    names = tuple(dict.fromkeys(np.stack([cells["from_class"], cells["to_class"]], axis=1).ravel()))
    if len(names) > limits.CLASSES:
        raise TooLarge(what="classes", count=len(names), most=limits.CLASSES)
    place = {name: number for number, name in enumerate(names)}
    years, when = np.unique(cells["year"], return_inverse=True)
    survival, fertility = np.zeros((2, len(years), len(names), len(names)))
    where = when, [place[name] for name in cells["to_class"]], [place[name] for name in cells["from_class"]]
    survival[where], fertility[where] = cells["survival"], cells["fertility"]
    has_surplus = np.asarray(is_overfull(survival).any(axis=0))
    survival, fertility = survival * ~has_surplus, fertility + survival * has_surplus
    dated, parts = ~np.isnan(years), (survival.mean(axis=0), fertility.mean(axis=0))
    yearly, every = (survival[dated], fertility[dated]), np.ones(len(names), dtype=bool)
    cycle = Cycle(timing="given", names=names, stages=names, young=np.full(len(names), "births"))
    overfull = tuple(name for name, is_over in zip(names, has_surplus, strict=True) if is_over)
    rates, yearly_rates = rates_of_matrix(*parts), rates_of_matrix(*yearly)
    return MatrixModel(
        cycle=cycle,
        rates=rates,
        parts=parts,
        years=years[dated].astype(int),
        yearly_rates=yearly_rates,
        yearly_parts=yearly,
        used=every,
        is_chance=every,
        overfull=overfull,
    )
