"""Matrices and growth year by year, and what drove each year."""

from __future__ import annotations

import numpy as np

from birthpulse.common.findings import listed
from birthpulse.estimate.counts import observed_growth
from birthpulse.estimate.estimates import Estimates
from birthpulse.estimate.rates.evidence import Evidence
from birthpulse.model.arrays import Array
from birthpulse.model.matrix_model import MatrixModel
from birthpulse.model.perturb import contributions
from birthpulse.tabulate.matrix import cells
from birthpulse.tabulate.rows import Block, Output, Remark, rows, texts


def yearly_matrices(found: Estimates, model: MatrixModel) -> Output:
    years, size = model.years, model.cycle.size
    if found.yearly_growth is None or not len(years):
        return
    key = {"year": years[:, None, None], "to_class": model.names[:, None], "from_class": model.names}
    yield rows("annual_matrices", (len(years), size, size), **key, **cells(model, *model.yearly_parts))
    rate, lower, upper = found.yearly_growth
    counted = observed_growth(found.tallies, found.counts, model.cycle.step) if found.counts else {}
    observed = np.array([counted.get(year, np.nan) for year in years.tolist()])
    estimate = rate if model.eigen.reproducing.any() else np.nan
    yield rows("annual_growth", len(years), year=years, estimate=estimate, lower=lower, upper=upper, observed=observed)
    if found.evidence:
        yield from _borrowed_rates(model, found.evidence)
    if model.is_split and model.eigen.growth > 0:
        yield _contributions(model, rate - model.eigen.growth)


def _borrowed_rates(model: MatrixModel, evidence: Evidence) -> Output:
    for rate, sample in zip(evidence.by_rate, evidence.matrix_samples, strict=True):
        if (borrowed := np.isnan(sample.value) & model.used & (getattr(model.rates, rate) > 0)).any():
            classes = listed(texts(model.cycle.names)[borrowed.any(axis=0)])
            years = "every year" if borrowed.any(axis=1).all() else listed(model.years[borrowed.any(axis=1)])
            message = f"The matrices of {years} take the pooled {rate} of {classes} where they lack their own."
            yield Remark("annual-rate-pooled", message)


def _contributions(model: MatrixModel, change: Array) -> Block:
    parts = contributions(model.cycle, model.rates, model.yearly_rates, model.eigen.reproducing, change)
    apart = model.yearly_rates.combine(model.rates, np.subtract)
    differences = np.stack([apart.survival, apart.fecundity, np.full(apart.survival.shape, np.nan)], axis=1)
    order = [1, 0] if apart.moves is None else [1, 0, 2]
    return rows(
        "contributions",
        (len(change), int(model.used.sum()), len(order)),
        year=model.years[:, None, None],
        class_name=texts(model.cycle.names)[model.used, None],
        rate=texts(["survival", "fecundity", "transition"])[order],
        difference=differences[:, order][..., model.used].swapaxes(1, 2),
        contribution=parts[:, order][..., model.used].swapaxes(1, 2),
    )
