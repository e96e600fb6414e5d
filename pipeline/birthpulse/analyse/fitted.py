"""A population's matrix model, whether built from rates or given."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from birthpulse import limits
from birthpulse.analyse import adequacy
from birthpulse.analyse.case import Case
from birthpulse.findings import listed, quoted, refuse
from birthpulse.model.arrays import Array
from birthpulse.model.cycle import Cycle, Rates, matrices, rates_of_matrix
from birthpulse.model.eigen import Eigen
from birthpulse.model.estimates import Evidence
from birthpulse.model.perturb import sensitivities
from birthpulse.model.tallies import Columns

NOT_SPLIT = "The matrix cannot be split into survival and births; set `fertility` under [[tables]]."


@dataclass(frozen=True)
class Fitted:
    cycle: Cycle
    rates: Rates
    parts: tuple[Array, Array]  # U and F
    years: Array  # those that have a matrix
    yearly_rates: Rates
    yearly_parts: tuple[Array, Array]
    used: Array  # the classes that have rates
    is_chance: Array  # whose survival cannot exceed 1
    evidence: Evidence | None = None
    is_split: bool = True

    @cached_property
    def eigen(self) -> Eigen:
        survival, fertility = self.parts
        return Eigen(survival + fertility, fertility)

    @cached_property
    def slopes(self) -> Array:
        return sensitivities(self.cycle, self.rates, self.eigen.reproducing)

    @cached_property
    def structure(self) -> Array:
        """Weights by which to split a number among classes: the stable distribution, as far as there is one."""
        return np.asarray(np.nan_to_num(self.eigen.structure) + 1e-300)

    @cached_property
    def names(self) -> Array:
        return np.array(self.cycle.names[self.cycle.first :], dtype=object)

    @cached_property
    def stages(self) -> Array:
        return np.array(self.cycle.stages[self.cycle.first :], dtype=object)

    def split(self, number: float, classes: Array) -> Array:
        weights = self.structure * classes
        return np.asarray(number * (weights / weights.sum()))


def from_evidence(evidence: Evidence) -> Fitted:
    cycle, rates = evidence.cycle, evidence.rates
    years = evidence.years[evidence.has_matrix]
    yearly = evidence.yearly_rates if len(years) else rates.map(lambda rate: rate[None][:0])
    used, is_chance = adequacy.in_use(evidence), evidence.survival.is_chance
    return Fitted(
        cycle, rates, matrices(cycle, rates), years, yearly, matrices(cycle, yearly), used, is_chance, evidence
    )


def from_cells(case: Case, cells: Columns) -> Fitted:
    names = tuple(dict.fromkeys(np.stack([cells["from_class"], cells["to_class"]], axis=1).ravel()))
    if len(names) > limits.CLASSES:
        refuse("over-limit", f"The matrix has {len(names):,} classes, above the limit of {limits.CLASSES}.")
    place = {name: number for number, name in enumerate(names)}
    years, when = np.unique(cells["year"], return_inverse=True)
    survival, fertility = np.zeros((2, len(years), len(names), len(names)))
    where = when, [place[name] for name in cells["to_class"]], [place[name] for name in cells["from_class"]]
    survival[where], fertility[where] = cells["survival"], cells["fertility"]
    sums = survival.sum(axis=1).max(axis=0)
    if not (is_split := bool(sums.max() <= 1 + 1e-9)):
        over = [name for name, total in zip(names, sums, strict=True) if total > 1 + 1e-9]
        case.say(
            "fertility-unknown",
            f"What is taken as survival sums to more than 1 for {listed(map(quoted, over))}, so some of it must be "
            "births. Lambda "
            f"holds, but R0 and generation time are null. Name the births under [[tables]], as in fertility = {{ from "
            f"= [{quoted(over[0])}] }}.",
        )
        # Any class with a surplus must be breeding, whichever cells its births are in.
        surplus = survival * (sums > 1 + 1e-9)
        survival, fertility = survival - surplus, fertility + surplus
    dated, parts = ~np.isnan(years), (survival.mean(axis=0), fertility.mean(axis=0))
    yearly, everyone = (survival[dated], fertility[dated]), np.ones(len(names), dtype=bool)
    cycle = Cycle("given", names, names, np.full(len(names), "births"))
    rates = rates_of_matrix(*parts)
    return Fitted(
        cycle,
        rates,
        parts,
        years[dated].astype(int),
        rates_of_matrix(*yearly),
        yearly,
        everyone,
        everyone,
        None,
        is_split,
    )
