"""The rows that describe the pooled model: vital rates, the matrix and its classes, and its metrics."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from birthpulse.analyse import adequacy, metrics
from birthpulse.analyse.case import Case, texts
from birthpulse.analyse.fitted import NOT_SPLIT, Fitted
from birthpulse.model import growth
from birthpulse.model.arrays import Array, ratio
from birthpulse.model.cycle import Rates
from birthpulse.model.draws import pooled_interval
from birthpulse.model.eigen import fold
from birthpulse.model.estimates import Evidence
from birthpulse.model.perturb import break_even

TALLY_NAMES = {"survival": ("at_risk", "survived"), "fecundity": ("mothers", "births")}


def publish_rates(case: Case, evidence: Evidence | None, fitted: Fitted | None) -> None:
    model = evidence or fitted
    assert model is not None
    cycle, used = model.cycle, fitted.used if fitted else adequacy.in_use(evidence)  # type: ignore[arg-type]
    columns: dict[str, Any] = {
        "class_name": texts(cycle.names),
        "class_order": np.arange(len(used)),
        "stage": texts(cycle.stages),
    }
    columns["young_counted"] = cycle.young.astype(object)
    for rate, (trials, events) in TALLY_NAMES.items():
        if evidence:
            estimate = getattr(evidence, rate)
            columns |= {
                rate: estimate.pooled.value,
                trials: estimate.pooled.trials,
                events: estimate.pooled.events,
                f"{rate}_source": estimate.source,
            }
            if case.draws and not adequacy.is_static(evidence):
                columns[f"{rate}_lower"], columns[f"{rate}_upper"] = pooled_interval(estimate, case.level)
        elif fitted and fitted.is_split:
            columns |= {rate: getattr(fitted.rates, rate), f"{rate}_source": np.full(len(used), "matrix", dtype=object)}
    if fitted and fitted.is_split and fitted.eigen.growth > 0:
        even = break_even(cycle, fitted.rates, fitted.eigen.reproducing, np.where(fitted.is_chance, 1, np.inf))
        for rate, slopes, values in zip(TALLY_NAMES, fitted.slopes, even, strict=True):
            elasticity = ratio(slopes * getattr(fitted.rates, rate), fitted.eigen.growth)
            columns |= {f"{rate}_sensitivity": slopes, f"{rate}_elasticity": elasticity, f"{rate}_break_even": values}
    case.add("vital_rates", int(used.sum()), **{name: column[used] for name, column in columns.items()})


def cells(fitted: Fitted, survival: Array, fertility: Array) -> dict[str, Array]:
    return {"value": survival + fertility} | ({"survival": survival, "fertility": fertility} if fitted.is_split else {})


def publish_matrix(case: Case, fitted: Fitted, start: Array) -> None:
    eigen, names, stages, size = fitted.eigen, fitted.names, fitted.stages, fitted.cycle.size
    shown = cells(fitted, *fitted.parts)
    case.add(
        "matrix",
        (size, size),
        to_class=names[:, None],
        from_class=names,
        sensitivity=eigen.sensitivity,
        elasticity=eigen.elasticity,
        **shown,
    )
    distinct = texts(dict.fromkeys(stages))
    if len(distinct) < size:
        groups = (stages[:, None] == distinct).argmax(axis=1)
        shown = {name: fold(part, fitted.structure, groups) for name, part in shown.items()}
    case.add("stage_matrix", (len(distinct),) * 2, to_stage=distinct[:, None], from_stage=distinct, **shown)
    case.add(
        "classes",
        size,
        class_name=names,
        class_order=np.arange(size) + fitted.cycle.first,
        stage=stages,
        stable_share=eigen.stable_share,
        reproductive_value=eigen.reproductive_value,
        start=start,
    )


def publish_metrics(case: Case, fitted: Fitted, start: Array, drawn: Rates | None, no_interval: str | None) -> None:
    cycle, eigen = fitted.cycle, fitted.eigen
    found = growth.metrics(cycle, fitted.rates, eigen.reproducing)
    found |= {
        "damping_ratio": eigen.damping_ratio,
        "reactivity": eigen.reactivity(start),
        "inertia": eigen.inertia(start),
    }
    undefined = "No newborn lives to breed, or some animals never die."
    if not fitted.is_split:
        kept = ("lambda", "r", "doubling_time", "halving_time", *metrics.MATRIX_METRICS)
        found, undefined = {name: value * (1 if name in kept else np.nan) for name, value in found.items()}, NOT_SPLIT
    elif not found["R0"] > 0:
        case.say("no-reproduction", f"{undefined} The metrics that depend on it are null.")
    if not eigen.reproducing.any():
        found["lambda"] = found["lambda"] * np.nan
    spread = None if drawn is None else growth.metrics(cycle, drawn, eigen.reproducing)
    metrics.record(case, "model", found, spread, cycle.step, no_interval, undefined)
    if not fitted.is_chance[0] and np.isfinite(found["life_expectancy"]):
        note = "Per unit of `offspring`, so it is a life expectancy only if those are young, not fruits or the like."
        case.summary["model", "life_expectancy"] = case.summary["model", "life_expectancy"][0], note
    if eigen.is_imprimitive:
        case.say(
            "imprimitive",
            "Breeding comes at fixed intervals, so the structure cycles and never settles. Lambda is the mean growth "
            "per step over a cycle.",
        )
    if eigen.is_outlived and eigen.growth > 0:
        case.say(
            "post-reproductive",
            "Classes that can no longer breed outlast those that can, so there is no stable structure. Lambda is "
            "that of "
            "the breeding population, and the total will fall more slowly.",
        )
    if cycle.timing == "births-first":
        lotka = (
            growth.life_table_of(replace(cycle, timing="post"), fitted.rates).metrics["lambda"]
            if not fitted.rates.fecundity[0] and cycle.ages is not None
            else np.nan
        )
        other = f" The Euler-Lotka lambda of the same rates is {lotka:.4f}." if np.isfinite(lotka) else ""
        case.say(
            "births-first",
            f"This timing delays each birth by a step, which gives lambda = {float(found['lambda']):.4f}.{other}",
        )


def compare_with_life_table(case: Case, fitted: Fitted) -> None:
    """Warn when lumping moves the answer. Both sides are Euler-Lotka values, so that timing plays no part."""
    lumped = growth.life_table_of(fitted.cycle, fitted.rates).metrics
    (rate, was), (time, time_was) = (
        (float(lumped[name]), metrics.estimate(case, "life_table", name)) for name in ("lambda", "generation_time")
    )
    moves_rate = abs(rate / was - 1) > 0.01
    if moves_rate or abs(time / time_was - 1) > 0.2:
        advice = "A later last stage would keep more of the detail."
        if moves_rate and case.study.settings.model.pooling == "counts":
            advice = 'pooling = "stable" keeps lambda, and a later last stage keeps more of both.'
        if (
            moves_rate
            and rate > was
            and case.study.settings.model.pooling == "counts"
            and "oldest-age-closed" in case.said
        ):
            advice = "The life table stops at the oldest age seen, so it is too low if animals live longer than that."
        case.say(
            "lumping-shifts-growth",
            f"Lumping the adults moves lambda from {was:.4f} (the life table) to {rate:.4f}, and generation time from "
            f"{time_was:.1f} to {time:.1f}. {advice}",
        )
