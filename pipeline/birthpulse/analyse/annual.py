"""Rates, matrices and growth year by year, and what drove each year."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.random import default_rng

from birthpulse.analyse import adequacy
from birthpulse.analyse.case import Case, texts
from birthpulse.analyse.fitted import Fitted
from birthpulse.analyse.matrix import TALLY_NAMES, cells
from birthpulse.findings import listed
from birthpulse.model.arrays import Array
from birthpulse.model.cycle import Rates
from birthpulse.model.draws import draw_yearly, interval, score_interval
from birthpulse.model.estimates import Evidence
from birthpulse.model.growth import growth
from birthpulse.model.perturb import contributions

_CELLS_AT_ONCE = 2_000_000


def publish_rates(case: Case, evidence: Evidence) -> None:
    used = adequacy.in_use(evidence)
    columns: dict[str, Any] = {}
    for rate, (trials, events) in TALLY_NAMES.items():
        estimate = getattr(evidence, rate)
        columns |= {rate: estimate.yearly.value, trials: estimate.yearly.trials, events: estimate.yearly.events}
        if case.draws:
            columns[f"{rate}_lower"], columns[f"{rate}_upper"] = score_interval(
                estimate.yearly, estimate.is_chance, case.level
            )
    case.add(
        "annual_rates",
        (len(evidence.years), int(used.sum())),
        year=evidence.years[:, None],
        class_name=texts(evidence.cycle.names)[used],
        **{name: column[:, used] for name, column in columns.items()},
    )


def publish_matrices(case: Case, fitted: Fitted, observed: dict[int, float], drawn: Rates | None) -> None:
    years, cycle, reproducing = fitted.years, fitted.cycle, fitted.eigen.reproducing
    if not len(years):
        return
    shape = (len(years), cycle.size, cycle.size)
    names = {"to_class": fitted.names[:, None], "from_class": fitted.names}
    case.add("annual_matrices", shape, year=years[:, None, None], **names, **cells(fitted, *fitted.yearly_parts))
    rate = growth(cycle, fitted.yearly_rates, reproducing)
    bounds = {}
    if (evidence := fitted.evidence) is not None:
        _note_pooled_rates(case, fitted, evidence)
        if drawn is not None and not (evidence.survival.from_years.any() or evidence.fecundity.from_years.any()):
            bounds["lower"], bounds["upper"] = interval(rate, _draw_growth(case, fitted, evidence, drawn), case.level)
    counted = np.array([observed.get(year, np.nan) for year in years.tolist()])
    case.add(
        "annual_growth",
        len(years),
        year=years,
        estimate=rate if reproducing.any() else np.nan,
        observed=counted,
        **bounds,
    )
    if fitted.is_split and fitted.eigen.growth > 0:
        _publish_contributions(case, fitted, rate - fitted.eigen.growth)


def _draw_growth(case: Case, fitted: Fitted, evidence: Evidence, drawn: Rates) -> Array:
    rng, cycle = default_rng(case.seed(2)), fitted.cycle
    at_once = max(1, _CELLS_AT_ONCE // (len(fitted.years) * cycle.size ** (1 if drawn.moves is None else 2)))
    parts = (drawn.map(lambda rate, n=first: rate[n : n + at_once]) for first in range(0, len(drawn.survival), at_once))  # type: ignore[misc]
    return np.concatenate([growth(cycle, draw_yearly(evidence, part, rng), fitted.eigen.reproducing) for part in parts])


def _note_pooled_rates(case: Case, fitted: Fitted, evidence: Evidence) -> None:
    for rate, sample in zip(TALLY_NAMES, evidence.matrix_samples, strict=True):
        borrowed = np.isnan(sample.value) & fitted.used & (getattr(fitted.rates, rate) > 0)
        if borrowed.any():
            classes = texts(fitted.cycle.names)[borrowed.any(axis=0)]
            years = "every year" if borrowed.any(axis=1).all() else listed(fitted.years[borrowed.any(axis=1)])
            case.say(
                "annual-rate-pooled",
                f"The matrices of {years} take the pooled {rate} of {listed(classes)} where they lack their own.",
            )


def _publish_contributions(case: Case, fitted: Fitted, change: Array) -> None:
    parts = contributions(fitted.cycle, fitted.rates, fitted.yearly_rates, fitted.eigen.reproducing, change)
    difference = fitted.yearly_rates.combine(fitted.rates, np.subtract)
    differences = np.stack(
        [difference.survival, difference.fecundity, np.full(difference.survival.shape, np.nan)], axis=1
    )
    order = [1, 0] if difference.moves is None else [1, 0, 2]
    case.add(
        "contributions",
        (len(change), int(fitted.used.sum()), len(order)),
        year=fitted.years[:, None, None],
        class_name=texts(fitted.cycle.names)[fitted.used, None],
        rate=texts(["survival", "fecundity", "transition"])[order],
        difference=differences[:, order][..., fitted.used].swapaxes(1, 2),
        contribution=parts[:, order][..., fitted.used].swapaxes(1, 2),
    )
