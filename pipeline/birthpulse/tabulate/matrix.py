"""The rows of the pooled matrix and its classes, and what is odd about it."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from birthpulse.aggregate.tallies import UNMARKED
from birthpulse.common.findings import listed, quoted
from birthpulse.estimate.estimates import Estimates
from birthpulse.estimate.rates.metrics import LifeHistory
from birthpulse.model.arrays import Array
from birthpulse.model.eigen import fold
from birthpulse.model.growth import life_table_of
from birthpulse.model.matrix_model import MatrixModel
from birthpulse.tabulate.rows import Output, Remark, rows, texts
from birthpulse.tabulate.summary import NO_REPRODUCTION


def cells(model: MatrixModel, survival: Array, fertility: Array) -> dict[str, Array]:
    return {"value": survival + fertility} | ({"survival": survival, "fertility": fertility} if model.is_split else {})


def matrix(model: MatrixModel, start: Array) -> Output:
    eigen, names, stages, size = model.eigen, model.names, model.stages, model.cycle.size
    shown, slopes = cells(model, *model.parts), {"sensitivity": eigen.sensitivity, "elasticity": eigen.elasticity}
    yield rows("matrix", (size, size), to_class=names[:, None], from_class=names, **shown, **slopes)
    distinct = texts(dict.fromkeys(stages))
    if len(distinct) < size:
        groups = (stages[:, None] == distinct).argmax(axis=1)
        shown = {name: fold(part, model.structure, groups) for name, part in shown.items()}
    yield rows("stage_matrix", (len(distinct),) * 2, to_stage=distinct[:, None], from_stage=distinct, **shown)
    labels = {"class_name": names, "class_order": np.arange(size) + model.cycle.first, "stage": stages}
    worth = eigen.reproductive_value
    yield rows("classes", size, **labels, stable_share=eigen.stable_share, reproductive_value=worth, start=start)


def oddities(found: Estimates, model: MatrixModel) -> Output:
    cycle, eigen, tallies = model.cycle, model.eigen, found.tallies
    if tallies.cells is not None and tallies.sources() - tallies.sources(*UNMARKED):
        message = "The given matrix is the model, so the rates in this population's other tables are not used."
        yield Remark("matrix-given", message)
    if over := list(map(quoted, model.overfull)):
        yield Remark(
            "fertility-unknown",
            f"What is taken as survival sums to more than 1 for {listed(over)}, so some of it must be births. "
            "Lambda holds, but R0 and generation time are null. "
            f"Name the births under [[tables]], as in fertility = {{ from = [{over[0]}] }}.",
        )
    elif not found.metrics["R0"][0] > 0:
        yield Remark("no-reproduction", f"{NO_REPRODUCTION} The metrics that depend on it are null.")
    if eigen.is_imprimitive:
        yield Remark(
            "imprimitive",
            "Breeding comes at fixed intervals, so the structure cycles and never settles. "
            "Lambda is the mean growth per step over a cycle.",
        )
    if eigen.is_outlived and eigen.growth > 0:
        yield Remark(
            "post-reproductive",
            "Classes that can no longer breed outlast those that can, so there is no stable structure. "
            "Lambda is that of the breeding population, and the total will fall more slowly.",
        )
    if cycle.timing == "births-first":
        message = f"This timing delays each birth by a step, which gives lambda = {found.metrics['lambda'][0]:.4f}."
        if cycle.ages is not None and not model.rates.fecundity[0]:
            lotka = life_table_of(replace(cycle, timing="post"), model.rates).metrics["lambda"]
            message += f" The Euler-Lotka lambda of the same rates is {lotka:.4f}." if np.isfinite(lotka) else ""
        yield Remark("births-first", message)
    if found.life and found.design.stages.names:
        yield from _lumping_shift(found, model, found.life)


def _lumping_shift(found: Estimates, model: MatrixModel, life: LifeHistory) -> Output:
    """Warn when lumping moves the answer. Both sides are Euler-Lotka values, so that timing plays no part."""
    if all(math.isclose(found.metrics[name][0], life.metrics[name][0]) for name in ("lambda", "generation_time")):
        return
    lumped = life_table_of(model.cycle, model.rates).metrics
    rate, time = float(lumped["lambda"]), float(lumped["generation_time"])
    was, time_was = life.metrics["lambda"][0], life.metrics["generation_time"][0]
    moves_rate = abs(rate / was - 1) > 0.01
    if moves_rate or abs(time / time_was - 1) > 0.2:
        if not (moves_rate and found.design.pooling == "counts"):
            advice = "A later last stage would keep more of the detail."
        elif rate > was and found.overruled is not None:
            advice = "The life table stops at the oldest age seen, so it is too low if animals live longer than that."
        else:
            advice = 'pooling = "stable" keeps lambda, and a later last stage keeps more of both.'
        yield Remark(
            "lumping-shifts-growth",
            f"Lumping the adults moves lambda from {was:.4f} (the life table) to {rate:.4f}, "
            f"and generation time from {time_was:.1f} to {time:.1f}. {advice}",
        )
