"""Which ages a population's tallies cover, and what its classes are called."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from birthpulse.aggregate.tallies import TOTALS, Tallies
from birthpulse.common import limits
from birthpulse.estimate.design import Design, TooLarge
from birthpulse.model.arrays import Array, even_step
from birthpulse.model.stages import Stages

_MOST_AGES = 10 * limits.CLASSES  # in a life table, which costs far less than a matrix


@dataclass(frozen=True, kw_only=True)
class Ages:
    alive: Array  # from 0 to the oldest alive, where they are evenly spaced
    is_open: bool  # whether the oldest was written as an open class
    step: float
    # Each of these rules out a matrix.
    rival_steps: tuple[float, ...] = ()  # where the tables disagree
    uneven: tuple[float, ...] = ()  # the ages listed, where they are not evenly spaced from 0
    between_steps: tuple[str, ...] = ()  # the stages that would begin there

    @property
    def fits_a_matrix(self) -> bool:
        return not (self.rival_steps or self.uneven or self.between_steps)


def age_name(age: float, is_open: bool = False) -> str:
    return f"{age:.9g}" + ("+" if is_open else "")


def ladder(oldest: float, step: float, most: int = limits.CLASSES) -> Array:
    if (count := round(oldest / step) + 1) > most:
        raise TooLarge(what="ages", count=count, most=most, step=step)
    return np.round(np.arange(count) * step, 9)


def find_ages(tallies: Tallies, design: Design) -> Ages:
    blocks = [tallies.by_age(rate).pooled for rate in ("survival", "fecundity", "count")]
    rows = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
    used = (rows["trials"] > 0) & (rows["source"] != TOTALS)
    if not used.any():
        return Ages(alive=np.zeros(1), is_open=False, step=1.0)
    first, last = rows["first_age"][used], rows["last_age"][used]
    seen = np.unique(first)
    steps = sorted(set(rows["step"][used & ~np.isnan(rows["step"])].tolist()))
    if not steps:
        is_spanned = (np.isfinite(last) & (last > first)).any()
        steps = [1.0 if is_spanned or len(seen) == 1 else even_step(seen) or 0.0]
    step, is_open = steps[0], bool(np.isinf(last[first == seen[-1]]).any())
    if len(steps) > 1 and step:
        return Ages(alive=np.empty(0), is_open=False, step=step, rival_steps=tuple(steps))
    if not step or not np.allclose(seen / step, np.round(seen / step), rtol=0, atol=1e-5):
        return Ages(
            alive=seen, is_open=is_open, step=1.0, uneven=tuple(np.unique(rows["first_age"][rows["source"] != TOTALS]))
        )
    last_step = (last[np.isfinite(last)].max(initial=0) + 1e-9) // step * step
    alive = ladder(max(seen[-1], last_step, step * (design.timing == "pre")), step, _MOST_AGES)
    between = tuple(name for name, (age, _) in design.stages.spans.items() if (age / step + 1e-9) % 1 > 1e-6)
    return Ages(alive=alive, is_open=is_open, step=step, between_steps=between)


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
