"""Where the rates alone would take a population: each draw carried through its yearly rates."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator

from birthpulse.estimate.joint.moves import draw_shares
from birthpulse.estimate.joint.record import Record
from birthpulse.estimate.joint.year_draws import YearDraws
from birthpulse.estimate.priors import Priors
from birthpulse.model.arrays import Array
from birthpulse.model.draws import TOO_MANY, Draws
from birthpulse.model.scales import inverse_link
from birthpulse.model.step import step
from birthpulse.model.varying_rates import VaryingRates, VaryingShares


@dataclass(frozen=True, kw_only=True)
class Paths:
    """Size and structure are kept apart, since the counts correct size on the log scale."""

    log_total: Array  # [draw, year]
    structure: Array  # [draw, year, class]: shares of the total

    def log_number_in(self, classes: Array) -> Array:
        return np.asarray(self.log_total + np.log(np.maximum(self.structure @ classes, 1e-9)))

    def as_draws(self, years: Array) -> Draws:
        bound = np.log(10 * TOO_MANY)
        return Draws(years=years, numbers=np.exp(np.clip(self.log_total, -bound, bound))[..., None] * self.structure)


def draw_rates(record: Record, years: YearDraws, priors: Priors, rng: Generator) -> VaryingRates:
    pooled, evidence, count = record.model.rates, record.evidence, len(years.mean)
    moves = born_into = None
    if pooled.moves is not None:
        seen = (evidence.moves, evidence.yearly_moves) if evidence else (None, None)
        moves = draw_shares(pooled.moves, *seen, priors, count, rng)
    if pooled.born_into is not None:
        seen = (evidence.arrivals, evidence.yearly_arrivals) if evidence else (None, None)
        born_into = draw_shares(pooled.born_into, *seen, priors, count, rng)
    return VaryingRates(
        pooled=pooled,
        effect_of=record.history.effect_of,
        is_chance=record.history.is_chance,
        correlation_root=years.correlation_root,
        mean=years.mean + years.slopes @ record.regression.now,
        year_sd=years.year_sd,
        moves=moves,
        born_into=born_into,
    )


def draw_paths(record: Record, rates: VaryingRates, years: YearDraws, rng: Generator) -> Paths:
    """Each starts from one individual, spread over the stable structure."""
    model, count = record.model, len(rates.mean)

    def shares_in(year: int, own: VaryingShares) -> Array:
        if (evidence := record.evidence) is None:
            return own.in_a_year(rng)
        yearly = evidence.yearly_moves if own is rates.moves else evidence.yearly_arrivals
        return own.in_a_year(rng, seen=0.0 if yearly is None else yearly[evidence.years == year].sum(axis=0))

    log_total = np.zeros((count, len(record.years)), order="F")
    structure = np.empty((count, len(record.years), model.cycle.size), order="F")
    structure[:, 0] = model.structure / model.structure.sum()
    for now, year in enumerate(record.years[:-1]):
        this_year = rates.assemble(inverse_link(years.in_year(year), rates.is_chance), partial(shares_in, year))
        # A trace is added, so that a year with no survivors leaves a path that the counts can still correct.
        numbers = step(structure[:, now], model.cycle, this_year).numbers + 1e-12 * model.structure
        growth = numbers.sum(axis=1)
        log_total[:, now + 1] = log_total[:, now] + np.log(growth)
        structure[:, now + 1] = numbers / growth[:, None]
    return Paths(log_total=log_total, structure=structure)
