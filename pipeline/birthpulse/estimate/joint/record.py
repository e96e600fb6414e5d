"""All of a population's dated evidence, as the joint fit takes it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from birthpulse.aggregate.tallies import Tallies
from birthpulse.estimate.counts import MOST, classes_in
from birthpulse.estimate.covariates.covariate import Covariate, covariates_of
from birthpulse.estimate.covariates.regression import Regression, Target
from birthpulse.estimate.design import Design
from birthpulse.estimate.evidence import Evidence
from birthpulse.estimate.joint.predictors import regression_for
from birthpulse.estimate.joint.rate_history import RateHistory, no_history, rate_history
from birthpulse.estimate.joint.series import Series, series_of
from birthpulse.estimate.joint.targets import measured_targets
from birthpulse.estimate.matrices import one_class
from birthpulse.estimate.sites.fit import Progress
from birthpulse.model.arrays import Array
from birthpulse.model.matrix_model import MatrixModel


@dataclass(frozen=True, kw_only=True)
class Record:
    model: MatrixModel
    has_matrix: bool  # if not, the model is a single class that never changes, and the counts must show all growth
    evidence: Evidence | None  # behind the model's rates; a given matrix has none
    has_rates: bool  # whether rates measured apart from the counts say how fast it should grow
    history: RateHistory
    series: list[Series]
    design: Design
    regression: Regression = field(default_factory=Regression)

    @cached_property
    def years_with_evidence(self) -> Array:
        """Those with a count, and those at either end of a survival."""
        steps = self.history.steps
        return np.unique(np.concatenate([steps, steps + 1, *(series.years for series in self.series)]))

    @cached_property
    def years(self) -> Array:
        """From the first year with a count or a survival to the last."""
        known = self.years_with_evidence
        return np.arange(known.min(), known.max() + 1) if len(known) else known

    @property
    def sees_change(self) -> bool:
        """Whether any series has counts in two years."""
        return any(len(series.years) > 1 for series in self.series)

    @property
    def shows_growth(self) -> bool:
        return self.has_rates or self.sees_change

    @property
    def has_transfers(self) -> bool:
        """Whether known numbers were taken out or put in."""
        return False

    @property
    def growth_from_counts(self) -> float:
        """The log of the matrix's lambda, unless its rates were measured apart from the counts."""
        return 0.0 if self.has_rates else float(np.log(self.model.eigen.growth))

    @property
    def can_be_fitted(self) -> bool:
        return bool(len(self.years) and (self.shows_growth or not len(self.history.steps)))

    @property
    def count_span(self) -> tuple[int, int]:
        counted = np.concatenate([series.years for series in self.series])
        return int(counted.min()), int(counted.max())

    @property
    def drift_span(self) -> tuple[float, float]:
        """The years in which the rates may be off. Counts cannot correct rates that are all from another time."""
        (first, last), steps = self.count_span, self.history.steps
        if not (self.has_rates and len(steps)) or ((first <= steps) & (steps < last)).any():
            return -np.inf, np.inf
        return first if (steps < first).any() else -np.inf, last if (steps >= last).any() else np.inf

    @property
    def drift_goes_on(self) -> bool:
        return bool(np.isinf(self.drift_span[1]))

    @cached_property
    def counted(self) -> Array:
        """[class, series]: what each series counts."""
        found = np.ones((self.model.cycle.size, len(self.series)), dtype=bool)
        for number, series in enumerate(self.series):
            if series.spans and self.evidence:
                own = np.any([classes_in(span, self.model, self.design) for span in series.spans], axis=0)
                # With no stages, the oldest ages are often simply empty.
                is_all = not own.any() or (not self.design.stages.names and self.model.structure[own].sum() > MOST)
                found[:, number] = own | is_all
        return found

    @cached_property
    def anchor(self) -> int | None:
        """The series that gives real numbers: the first complete count, and one of every class if there is one."""
        complete = [number for number, series in enumerate(self.series) if series.is_complete]
        return max(complete, key=lambda number: self.counted[:, number].all(), default=None)

    @property
    def counts_individuals(self) -> bool:
        """Whether the numbers are of whole individuals. Small totals with decimals may be thousands, or means."""
        if self.anchor is None:
            return False
        counts = self.series[self.anchor].rows["count"]
        return bool(self.has_matrix or np.median(counts) >= 100 or np.mean(counts * 2 % 1 == 0) > 0.5)

    @property
    def best_series(self) -> int:
        return self.anchor or 0

    @property
    def best_first(self) -> list[int]:
        """The places of all the series."""
        return sorted(range(len(self.series)), key=lambda number: number != self.best_series)

    def with_regression(self, covariates: list[Covariate], targets: list[Target]) -> Self:
        series = [self.series[number] for number in self.best_first]
        return replace(
            self, regression=regression_for(covariates, self.years, series, targets, self.design.priors.effects)
        )

    def in_period(self, first: float, last: float) -> Record:
        """The counts and yearly rates of these years, to compare one period with another.

        This is not what was known at the time: the matrix, and any rate with no sample in the period, stay those of all
        the years. For that, see aggregate/rewinding.py.
        """
        cut = (series.in_period(first, last) for series in self.series)
        return replace(self, history=self.history.in_period(first, last), series=[own for own in cut if len(own.years)])


def record_of(
    tallies: Tallies,
    model: MatrixModel | None,
    evidence: Evidence | None,
    design: Design,
    progress: Progress = lambda _: None,
) -> Record:
    has_matrix = bool(model and model.cycle.step == 1 and design.is_yearly and model.eigen.growth > 0)
    if model is None or not has_matrix:
        model, evidence = one_class(), None
    if evidence:
        history = rate_history(evidence.at_centre, tallies, design)
        is_registered = (
            any(tallies.register in own.source for own in evidence.by_rate.values()) if tallies.register else False
        )
        has_rates = not (evidence.is_from_years or evidence.is_assumed or is_registered)
    else:
        history, has_rates = no_history(model.cycle.size), has_matrix
    covariates = covariates_of(tallies.covariates)
    return Record(
        model=model,
        has_matrix=has_matrix,
        evidence=evidence,
        has_rates=has_rates,
        history=history,
        series=series_of(tallies.surveys, covariates, design.priors, progress),
        design=design,
    ).with_regression(covariates, measured_targets(history, evidence) if covariates else [])
