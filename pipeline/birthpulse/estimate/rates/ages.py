"""Which ages a population's tallies cover, and what its classes are called."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from birthpulse.aggregate.tallies import TOTALS, Blocks, Tallies
from birthpulse.common import limits
from birthpulse.estimate.design import Design, TooLarge
from birthpulse.model.arrays import Array, even_step
from birthpulse.model.stages import Stages, age_name

_MOST_AGES = 10 * limits.CLASSES  # in a life table, which costs far less than a matrix
_NO_SURVIVAL = 1e-4  # or as good as none
_ENOUGH, _ENOUGH_EVENTS = 30, 15  # at risk or mothers, and deaths or young, for the rates of an open class
_MOST_UNSEEN = 2  # of the oldest ages, that may take the rates of those before them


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


@dataclass(frozen=True, kw_only=True)
class OldestAge:
    """What was supposed of it, where the data do not say whether anybody grows older."""

    survival: float  # its own; NaN if that was never observed
    is_open: bool  # if not, all die there
    shared_from: float = math.nan  # if so, the youngest age whose survival it takes


def oldest_age(survival: Blocks, ages: Ages, design: Design) -> tuple[bool, OldestAge | None]:
    """Whether its survivors live on. It is closed only where the data close it."""
    chosen, pooled = survival.choose(ages.alive), survival.pooled
    if math.isfinite(design.stages.end) or not (chosen >= 0).any():
        return False, None
    last = chosen[chosen >= 0][-1]
    if chosen[-1] < 0:
        is_a_table = pooled["source"][last] == "cohort" or pooled["sampling"][last] == "assumed"
        is_open = ages.is_open or not is_a_table
        return is_open, OldestAge(survival=math.nan, is_open=is_open)
    if math.isinf(pooled["last_age"][last]):
        return True, None
    if (value := float(pooled["events"][last] / pooled["trials"][last])) <= _NO_SURVIVAL:
        return False, None
    # A range such as 6-10 says where it ends, unless the adults are to be one class.
    is_open = bool(design.stages.names) or (chosen == last).sum() == 1 or not pooled["is_reported"][last]
    return is_open, OldestAge(survival=value, is_open=is_open)


def carried_on(blocks: Blocks, ages: Ages, design: Design, is_survival: bool) -> tuple[Blocks, float | None]:
    """With the rate of the oldest ages that have enough data, for all the ages after; and the first of those ages.

    Newborns never speak for the old, nor do younger stages for the adults. A table keeps each age's own rate.
    """
    chosen, pooled = blocks.choose(ages.alive), blocks.pooled
    youngest = design.stages.lumped_from if design.stages.names else ages.step
    known = np.flatnonzero((chosen >= 0) & (ages.alive >= youngest))
    if not len(known) or len(ages.alive) - 1 - known[-1] > _MOST_UNSEEN:
        return blocks, None
    first = last = int(chosen[known[-1]])
    is_alike = (pooled["rank"] == pooled["rank"][last]) & (pooled["young"] == pooled["young"][last])
    if not is_survival:  # nor those too young to breed
        youngest = max(youngest, pooled["first_age"][is_alike & (pooled["events"] > 0)].min(initial=math.inf))
    may_join = (
        is_alike & (pooled["first_age"] >= youngest) & (pooled["source"] != "cohort") & ~(pooled["is_reported"] > 0)
    )
    while first and may_join[first - 1]:
        trials, events = (pooled[name][first : last + 1].sum() for name in ("trials", "events"))
        if trials >= _ENOUGH and (trials - events if is_survival else events) >= _ENOUGH_EVENTS:
            break
        first -= 1
    is_lent = first < last and known[-1] < len(ages.alive) - 1
    from_age = ages.alive[known[-1] + 1] if is_lent else pooled["first_age"][last]
    return blocks.opened(first, last, from_age), float(pooled["first_age"][first])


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
