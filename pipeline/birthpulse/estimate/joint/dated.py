"""All of a population's dated evidence, as the joint fit takes it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from birthpulse.aggregate.tallies import Tallies
from birthpulse.estimate.counts import MOST, classes_in
from birthpulse.estimate.design import Design
from birthpulse.estimate.evidence import Evidence
from birthpulse.estimate.joint import samples as sampling
from birthpulse.estimate.joint.samples import Samples
from birthpulse.estimate.joint.series import Series, series_of
from birthpulse.estimate.matrices import one_class
from birthpulse.model.arrays import Array
from birthpulse.model.matrix_model import MatrixModel


@dataclass(frozen=True)
class Dated:
    """All the dated evidence of one population."""

    model: MatrixModel  # a single class that never changes, where there is no matrix with yearly steps
    evidence: Evidence | None
    samples: Samples
    series: list[Series]
    has_rates: bool  # whether rates measured apart from the counts say how fast it should grow
    design: Design

    @property
    def years(self) -> Array:
        steps = self.samples.steps
        known = np.concatenate([steps, steps + 1, *(series.years for series in self.series)])
        return np.arange(known.min(), known.max() + 1) if len(known) else known

    @property
    def sees_change(self) -> bool:
        return any(len(series.years) > 1 for series in self.series)

    @property
    def count_span(self) -> tuple[int, int]:
        counted = np.concatenate([series.years for series in self.series])
        return int(counted.min()), int(counted.max())

    @property
    def drifting(self) -> tuple[float, float]:
        """The years in which the rates may be off. Counts cannot correct rates that are all from another time."""
        (first, last), steps = self.count_span, self.samples.steps
        if not (self.has_rates and len(steps)) or ((first <= steps) & (steps < last)).any():
            return -np.inf, np.inf
        return first if (steps < first).any() else -np.inf, last if (steps >= last).any() else np.inf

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

    def within(self, first: float, last: float) -> Dated:
        series = [own for own in (series.within(first, last) for series in self.series) if len(own.years)]
        return replace(self, samples=self.samples.within(first, last), series=series)

    @property
    def can_be_fitted(self) -> bool:
        return bool(len(self.years) and (self.has_rates or self.sees_change or not len(self.samples.steps)))


def dated_evidence(tallies: Tallies, model: MatrixModel | None, evidence: Evidence | None, design: Design) -> Dated:
    series = series_of(tallies.surveys)
    if model is None or model.cycle.step != 1 or not design.is_yearly or not model.eigen.growth > 0:
        return Dated(one_class(), None, sampling.no_samples(1), series, False, design)
    if evidence is None:
        return Dated(model, None, sampling.no_samples(model.cycle.size), series, True, design)
    has_rates = not (evidence.is_from_years or evidence.is_static)
    samples = sampling.gather(evidence, tallies, design.places(model.cycle))
    return Dated(model, evidence, samples, series, has_rates, design)
