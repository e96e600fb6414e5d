"""All that one population's tallies say."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from birthpulse.aggregate.tallies import TOTALS, Marks, Tallies
from birthpulse.common import limits
from birthpulse.estimate import matrices, pooling
from birthpulse.estimate.ages import Ages, find_ages, ladder
from birthpulse.estimate.counts import Counts, Start, best_counts, latest_start, paired_totals
from birthpulse.estimate.design import Design, TooLarge
from birthpulse.estimate.draws import draw_pooled, why_no_intervals
from birthpulse.estimate.evidence import Evidence
from birthpulse.estimate.joint.dated import dated_evidence
from birthpulse.estimate.joint.fit import Fit, fit
from birthpulse.estimate.joint.trends import Trend, trends
from birthpulse.estimate.life_history import LifeHistory, life_history
from birthpulse.estimate.lumping import lump_adults
from birthpulse.estimate.metrics import Metrics, model_metrics, yearly_growth
from birthpulse.estimate.recapture.correction import correct_for_detection, with_correlation
from birthpulse.estimate.recapture.selection import Recapture
from birthpulse.estimate.trend import trend
from birthpulse.model.arrays import UNKNOWN, Array
from birthpulse.model.cycle import Rates, cells_per_draw
from birthpulse.model.matrix_model import MatrixModel


@dataclass(frozen=True)
class Estimates:
    """Whatever the data cannot give is None."""

    tallies: Tallies  # corrected for detection
    design: Design
    fits: tuple[tuple[Marks, Recapture | None], ...]
    ages: Ages | None = None
    overruled: float | None = None  # the oldest age's survival, where the life table takes it as 0
    life: LifeHistory | None = None
    evidence: Evidence | None = None  # behind the model's classes
    model: MatrixModel | None = None

    @property
    def best_fit(self) -> tuple[Marks | None, Recapture | None]:
        return next((pair for pair in self.fits if pair[1]), (None, None))

    @cached_property
    def counts(self) -> Counts | None:
        return best_counts(self.tallies, self.design)

    @cached_property
    def count_changes(self) -> tuple[Array, Array]:
        """The time between counts, and the growth over it. Totals come before sums of classes."""
        rows = self.tallies.by_class("growth").pooled
        sources = rows["source"][rows["sampling"] != "marked"]
        return paired_totals(self.tallies, TOTALS if TOTALS in sources or not len(sources) else sources[0])[1:]

    @cached_property
    def trend(self) -> Metrics | None:
        elapsed, growth = self.count_changes
        return trend(np.log(growth), elapsed, self.design.level) if len(growth) and (growth > 0).all() else None

    @property
    def headline(self) -> tuple[str, Trend] | None:
        """The trend that the status rests on, and its period."""
        periods = ("all",) if self.joint and self.joint.has_vanished else ("10 years", "all")
        return next(((period, self.trends[period]) for period in periods if period in self.trends), None)

    @cached_property
    def start(self) -> Start | None:
        seen = self.best_fit[1]
        return latest_start(self.counts, self.model, self.design, seen) if self.counts and self.model else None

    @cached_property
    def drawn(self) -> Rates | None:
        """Draws of the model's rates."""
        draws, model = self.design.draws, self.model
        if not (draws and model and self.evidence) or why_no_intervals(self.evidence):
            return None
        if draws > (most := limits.SIMULATED_CELLS // cells_per_draw(model.cycle, model.rates)):
            raise TooLarge("draws", draws, most)
        return draw_pooled(self.evidence, model.slopes, draws, self.design.rng(1))

    @cached_property
    def metrics(self) -> Metrics:
        return model_metrics(self.model, self.drawn, self.design.level) if self.model else {}

    @cached_property
    def yearly_growth(self) -> Array | None:
        return yearly_growth(self.model, self.evidence, self.drawn, self.design) if self.model else None

    @cached_property
    def generation(self) -> tuple[float, Literal["stated", "life table", "model"]]:
        """Generation time in years, and where it came from."""
        in_years = self.design.years_per_unit
        if self.design.generation_time:
            return self.design.generation_time * in_years, "stated"
        if self.life and math.isfinite(time := self.life.metrics["generation_time_parents"][0]):
            return time * in_years, "life table"
        return self.metrics.get("generation_time_parents", UNKNOWN)[0] * in_years, "model"

    @cached_property
    def joint(self) -> Fit | None:
        dated = dated_evidence(self.tallies, self.model, self.evidence, self.design)
        return fit(dated) if dated.can_be_fitted else None

    @cached_property
    def trends(self) -> dict[str, Trend]:
        return trends(self.joint, self.generation[0]) if self.joint else {}


def estimate(tallies: Tallies, design: Design) -> Estimates:
    fits = []
    for marks in tallies.marks:
        tallies, detection = correct_for_detection(tallies, marks, design)
        fits.append((marks, detection))
    found = Estimates(tallies, design, tuple(fits))
    if tallies.cells is not None:
        return replace(found, model=matrices.from_cells(tallies.cells))
    if tallies.sources() == {TOTALS}:
        return found
    found = _by_age(found) if design.stages.by_age else replace(found, evidence=pooling.by_stage(tallies, design))
    if found.evidence is None:
        return found
    evidence = pooling.with_arrivals(with_correlation(found.evidence, *found.best_fit, design), tallies, design)
    if evidence.arrivals is not None:
        found = replace(found, life=None, overruled=None)  # a life table has all start at one age
    model = None if matrices.find_gaps(evidence) else matrices.from_evidence(evidence)
    return replace(found, evidence=evidence, model=model)


def _by_age(found: Estimates) -> Estimates:
    tallies, design, stages = found.tallies, found.design, found.design.stages
    ages = find_ages(tallies, design)
    if not len(ages.alive):
        return replace(found, ages=ages)
    evidence, overruled = pooling.by_age(tallies, ages, design)
    evidence = with_correlation(evidence, *found.best_fit, design)
    ends_at_adults = evidence.cycle.is_open and ages.alive[-1] == stages.lumped_from
    is_the_model = (ends_at_adults or not stages.names) and design.timing in ("post", "pre")
    draws = design.draws if not ages.fits_a_matrix else 0 if is_the_model else design.fewer_draws
    life = life_history(evidence, draws, design)
    found = replace(found, ages=ages, overruled=overruled, life=life)
    if not ages.fits_a_matrix:
        return found
    if stages.names:
        evidence = lump_adults(tallies, ages, evidence, life.metrics["lambda"][0] if life else math.nan, design)
    else:
        ladder(ages.alive[-1], ages.step)  # refuses too many classes
    return replace(found, evidence=evidence)
