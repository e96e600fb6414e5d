"""The `vital_rates` and `annual_rates` rows."""

from __future__ import annotations

from typing import Any

import numpy as np

from birthpulse.aggregate.tallies import GIVEN
from birthpulse.estimate.design import Design
from birthpulse.estimate.rates.evidence import Evidence
from birthpulse.estimate.rates.uncertainty import pooled_interval, score_interval
from birthpulse.model.arrays import Array, ratio
from birthpulse.model.cycle import Cycle
from birthpulse.model.matrix_model import MatrixModel
from birthpulse.model.perturb import break_even
from birthpulse.tabulate.rows import Block, rows, texts

_TALLY_NAMES = {"survival": ("at_risk", "survived"), "fecundity": ("mothers", "births")}


def pooled_rates(evidence: Evidence, model: MatrixModel | None, design: Design) -> Block:
    columns: dict[str, Any] = {}
    for rate, estimate in evidence.by_rate.items():
        (trials, events), pooled = _TALLY_NAMES[rate], estimate.pooled
        columns |= {rate: pooled.value, trials: pooled.trials, events: pooled.events, f"{rate}_source": estimate.source}
        if design.draws and not evidence.is_static:
            columns[f"{rate}_lower"], columns[f"{rate}_upper"] = pooled_interval(estimate, design.level)
    return _by_class(evidence.cycle, evidence.in_use, columns | (_leverage(model) if model else {}))


def given_rates(model: MatrixModel) -> Block:
    """The column sums of a given matrix."""
    columns: dict[str, Any] = _leverage(model)
    for rate in _TALLY_NAMES if model.is_split else ():
        columns |= {rate: getattr(model.rates, rate), f"{rate}_source": texts([GIVEN] * len(model.used))}
    return _by_class(model.cycle, model.used, columns)


def _by_class(cycle: Cycle, used: Array, columns: dict[str, Array]) -> Block:
    labels = {"class_name": texts(cycle.names), "class_order": np.arange(len(used)), "stage": texts(cycle.stages)}
    columns = columns | labels | {"young_counted": cycle.young.astype(object)}
    return rows("vital_rates", int(used.sum()), **{name: column[used] for name, column in columns.items()})


def _leverage(model: MatrixModel) -> dict[str, Array]:
    columns: dict[str, Array] = {}
    if model.is_split and model.eigen.growth > 0:
        even = break_even(model.cycle, model.rates, model.eigen.reproducing, np.where(model.is_chance, 1, np.inf))
        for rate, slopes, values in zip(_TALLY_NAMES, model.slopes, even, strict=True):
            elasticity = ratio(slopes * getattr(model.rates, rate), model.eigen.growth)
            columns |= {f"{rate}_sensitivity": slopes, f"{rate}_elasticity": elasticity, f"{rate}_break_even": values}
    return columns


def yearly_rates(evidence: Evidence, design: Design) -> Block:
    used = evidence.in_use
    columns: dict[str, Array] = {}
    for rate, estimate in evidence.by_rate.items():
        (trials, events), yearly = _TALLY_NAMES[rate], estimate.yearly
        columns |= {rate: yearly.value, trials: yearly.trials, events: yearly.events}
        if design.draws:
            lower, upper = score_interval(yearly, estimate.is_chance, design.level)
            columns |= {f"{rate}_lower": lower, f"{rate}_upper": upper}
    key = {"year": evidence.years[:, None], "class_name": texts(evidence.cycle.names)[used]}
    shape = len(evidence.years), int(used.sum())
    return rows("annual_rates", shape, **key, **{name: column[:, used] for name, column in columns.items()})
