"""Which ages a population's tallies cover, and what its classes are called."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from birthpulse import limits
from birthpulse.analyse.case import Case
from birthpulse.findings import listed, quoted, refuse
from birthpulse.model.arrays import Array
from birthpulse.study.stages import Stages


@dataclass(frozen=True)
class Ages:
    alive: Array  # from 0 to the oldest alive, where they are evenly spaced
    is_open: bool  # whether the oldest was written as an open class
    step: float
    unfit: str | None = None  # why there can be no matrix


def age_name(age: float, is_open: bool = False) -> str:
    return f"{age:.9g}" + ("+" if is_open else "")


def ladder(oldest: float, step: float, case: Case, most: int = limits.CLASSES) -> Array:
    count = round(oldest / step) + 1
    if count > most:
        refuse(
            "over-limit",
            f"Ages up to {oldest:g} in steps of {step:g} make {count:,} classes in {quoted(case.tallies.population)}, "
            "above "
            f"the limit of {most:,}. Check the oldest age for a slip, or lump the adults with `stages`.",
        )
    return np.round(np.arange(count) * step, 9)


def find_ages(case: Case) -> Ages:
    blocks = [case.tallies.by_age(rate).pooled for rate in ("survival", "fecundity", "count")]
    rows = {
        name: np.concatenate([block[name] for block in blocks])
        for name in ("first_age", "last_age", "trials", "step", "source")
    }
    used = (rows["trials"] > 0) & (rows["source"] != "totals")
    if not used.any():
        return Ages(np.zeros(1), False, 1.0)
    first, last = rows["first_age"][used], rows["last_age"][used]
    seen = np.unique(first)
    steps = sorted(set(rows["step"][used & ~np.isnan(rows["step"])].tolist()))
    if not steps:
        gaps = np.diff(seen)
        is_spanned = bool((np.isfinite(last) & (last > first)).any())
        steps = [1.0 if is_spanned or not len(gaps) else round(gaps[0], 9) if np.allclose(gaps, gaps[0]) else 0.0]
    step, is_open = steps[0], bool(np.isinf(last[first == seen[-1]]).any())
    if len(steps) > 1 and step:
        reason = (
            f"The tables go in different age steps ({listed(f'{s:g}' for s in steps)}), so there is no matrix. Use "
            "one step."
        )
        case.say("step-mismatch", reason)
        return Ages(np.empty(0), False, step, reason)
    if not step or not np.allclose(seen / step, np.round(seen / step), rtol=0, atol=1e-5):
        listed_ages = np.unique(rows["first_age"][rows["source"] != "totals"])
        reason = (
            f"The ages ({listed(map(age_name, listed_ages))}) are not evenly spaced from 0, so there is a life table "
            "but no matrix."
        )
        case.say("uneven-ages", f"{reason} If an age was left out, add its row.")
        return Ages(seen, is_open, 1.0, reason)
    oldest = max(
        seen[-1], (last[np.isfinite(last)].max(initial=0) + 1e-9) // step * step, step * (case.study.timing == "pre")
    )
    alive = ladder(oldest, step, case, 10 * limits.CLASSES)
    if step != 1:
        case.say("read-as", f"Ages go in steps of {step:g}, so survival, lambda and the projection are for that step.")
    if off := [
        name
        for name, age in zip(case.study.stages.names, case.study.stages.firsts, strict=True)
        if (age / step + 1e-9) % 1 > 1e-6
    ]:
        reason = (
            f"Ages go in steps of {step:g}, but {listed(map(quoted, off))} would begin between steps, so there is no "
            "matrix."
        )
        case.say("step-mismatch", f"{reason} Change `stages`.")
        return Ages(alive, is_open, step, reason)
    return Ages(alive, is_open, step)


def name_classes(ages: Array, is_open: bool, stages: Stages) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Each class's name and stage."""
    if not stages.names:
        names = tuple(age_name(age, is_open and age == ages[-1]) for age in ages)
        return names, names
    holding = tuple(stages.holding(age) for age in ages)
    sizes = Counter(holding)
    return tuple(
        stage if sizes[stage] == 1 else f"{stage}_{age_name(age)}" for stage, age in zip(holding, ages, strict=True)
    ), holding


def name_span(first: float, last: float, stages: Stages, youngest: float) -> tuple[str, str | None]:
    """The name and stage of counts that cover these ages."""
    by_age = age_name(first, math.isinf(last)) + (f"-{age_name(last)}" if first < last < math.inf else "")
    if not stages.names:
        return by_age, by_age
    stage = stages.holding(first)
    begins, ends = stages.spans[stage]
    if last > ends:
        return by_age, None
    is_whole = math.isinf(last) or (first <= max(begins, youngest) and last + 1 > ends)
    return stage if is_whole else f"{stage}_{by_age}", stage
