"""All of a population's dated evidence, as the fit takes it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from birthpulse.aggregate.tallies import Tallies
from birthpulse.estimate.counts import MOST, classes_in
from birthpulse.estimate.design import Design
from birthpulse.estimate.fit.herd import Herd
from birthpulse.estimate.fit.measured_rates import RateHistory, no_history, rate_history
from birthpulse.estimate.fit.predictors import herd_targets, measured_targets, regression_for
from birthpulse.estimate.fit.series import Series, series_of
from birthpulse.estimate.rates.evidence import Evidence
from birthpulse.estimate.rates.matrices import one_class
from birthpulse.estimate.regression import Regression, covariates_of
from birthpulse.estimate.sites.fit import Progress
from birthpulse.model.arrays import Array
from birthpulse.model.matrix_model import MatrixModel


@dataclass(frozen=True, kw_only=True)
class MatrixRates:
    """A matrix, and what its rates were in each year."""

    model: MatrixModel
    evidence: Evidence | None  # behind the model's rates; a given matrix has none
    history: RateHistory


@dataclass(frozen=True, kw_only=True)
class Record:
    design: Design
    demography: MatrixRates | Herd  # what moves the numbers
    has_matrix: bool  # if not, there is a single class, and the counts must show all growth
    has_rates: bool  # whether rates measured apart from the counts say how fast it should grow
    series: list[Series]  # of counts
    counted: list[Array]  # for each series, [class]: those that it counts
    regression: Regression = field(default_factory=Regression)

    @property
    def is_herd(self) -> bool:
        return isinstance(self.demography, Herd)

    @property
    def herd(self) -> Herd:
        assert isinstance(self.demography, Herd)
        return self.demography

    @property
    def matrix(self) -> MatrixRates:
        assert isinstance(self.demography, MatrixRates)
        return self.demography

    @cached_property
    def years_with_evidence(self) -> Array:
        """Those with a survey, a harvest or a release, and those at either end of a survival."""
        if self.is_herd:
            return self.herd.years_with_evidence
        steps = self.matrix.history.steps
        return np.unique(np.concatenate([steps, steps + 1, *(series.years for series in self.series)]))

    @cached_property
    def years(self) -> Array:
        """From the first year with evidence to the last."""
        known = self.years_with_evidence
        return np.arange(known.min(), known.max() + 1) if len(known) else known

    @property
    def sees_change(self) -> bool:
        """Whether any series has counts in two years."""
        return any(len(series.years) > 1 for series in self.series)

    @property
    def shows_growth(self) -> bool:
        if self.is_herd:
            return len(self.years) > 1 and (self.sees_change or self.herd.shows_growth_without_counts)
        return self.has_rates or self.sees_change

    @property
    def is_hunted(self) -> bool:
        return self.is_herd and self.herd.is_hunted

    @property
    def has_transfers(self) -> bool:
        """Whether known numbers were taken out or put in."""
        return self.is_hunted or (self.is_herd and bool(len(self.herd.releases.parts)))

    @property
    def can_be_fitted(self) -> bool:
        return self.is_herd or bool(len(self.years) and (self.shows_growth or not len(self.matrix.history.steps)))

    @property
    def count_span(self) -> tuple[int, int]:
        counted = np.concatenate([series.years for series in self.series])
        return int(counted.min()), int(counted.max())

    @cached_property
    def anchor(self) -> int | None:
        """The series that gives real numbers: the first complete count, and one of every class if there is one."""
        complete = [number for number, series in enumerate(self.series) if series.is_complete]
        return max(complete, key=lambda number: self.counted[number].all(), default=None)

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

    def in_period(self, first: float, last: float) -> Record:
        """The counts and a matrix's yearly rates in these years, to compare one period with another.

        This is not what was known at the time: the matrix, and any rate with no sample in the period, stay those of all
        the years. For that, see aggregate/rewinding.py.
        """
        cut = [series.in_period(first, last) for series in self.series]
        kept = [number for number, series in enumerate(cut) if len(series.years)]
        return replace(
            self,
            demography=replace(self.matrix, history=self.matrix.history.in_period(first, last)),
            series=[cut[number] for number in kept],
            counted=[self.counted[number] for number in kept],
        )


def record_of(
    tallies: Tallies,
    design: Design,
    model: MatrixModel | None = None,
    evidence: Evidence | None = None,
    herd: Herd | None = None,
    progress: Progress = lambda _: None,
) -> Record:
    """A herd has classes of its own, so then the matrix is not used. `progress` is that of any fit of sites."""
    covariates = covariates_of(tallies.covariates)
    series = series_of(tallies.surveys, covariates, design.priors, progress)
    if herd:
        record = Record(
            design=design,
            demography=herd,
            has_matrix=not herd.classes.is_single,
            has_rates=herd.has_adult_survival,
            series=series,
            counted=[herd.counted_by(counts, tallies, design) for counts in series],
        )
    else:
        record = _of_matrix(tallies, design, model, evidence, series)
    if not covariates:
        return record
    targets = list(herd_targets(herd)) if herd else measured_targets(record.matrix.history, record.matrix.evidence)
    best_first = [series[number] for number in record.best_first]
    regression = regression_for(covariates, record.years, best_first, targets, design.priors.effects)
    return replace(record, regression=regression)


def _of_matrix(
    tallies: Tallies, design: Design, model: MatrixModel | None, evidence: Evidence | None, series: list[Series]
) -> Record:
    has_matrix = bool(model and model.cycle.step == 1 and design.is_yearly and model.eigen.growth > 0)
    if model is None or not has_matrix:
        model, evidence = one_class(), None
    history, has_rates = no_history(model.cycle.size), has_matrix
    if evidence:
        history = rate_history(evidence.at_centre, tallies, design)
        is_registered = tallies.register and any(tallies.register in rate.source for rate in evidence.by_rate.values())
        has_rates = not (evidence.is_from_years or evidence.is_assumed or is_registered)
    matrix = MatrixRates(model=model, evidence=evidence, history=history)
    return Record(
        design=design,
        demography=matrix,
        has_matrix=has_matrix,
        has_rates=has_rates,
        series=series,
        counted=[_counted_by(counts, matrix, design) for counts in series],
    )


def _counted_by(series: Series, matrix: MatrixRates, design: Design) -> Array:
    """[class]: those that this series counts."""
    every = np.ones(matrix.model.cycle.size, dtype=bool)
    if not (series.spans and matrix.evidence):
        return every
    covered = np.any([classes_in(span, matrix.model, design) for span in series.spans], axis=0)
    # With no stages, the oldest ages are often simply empty.
    is_all = not covered.any() or (not design.stages.names and matrix.model.structure[covered].sum() > MOST)
    return every if is_all else np.asarray(covered)
