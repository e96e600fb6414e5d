"""The survivals and fecundities that were measured apart from the counts, from every table that has any."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from birthpulse.aggregate.tallies import Blocks, Tallies
from birthpulse.estimate.pooling import estimate_rate
from birthpulse.estimate.priors import Priors
from birthpulse.model.arrays import Array, filled
from birthpulse.model.herd import HerdClasses

# A survival counts natural deaths alone, or the hunt's too. A fecundity is named for when it counts the young.
Measure = Literal["natural survival", "survival with hunt", "births", "recruits", "at_heel"]


@dataclass(frozen=True, kw_only=True)
class RateSamples:
    """One table's samples of one rate. A size is that of the binomial or Poisson sample that would be as precise."""

    measure: Measure
    classes: Array  # [class with rates]: those sampled
    value: Array  # [year]; NaN where there is no sample
    size: Array  # [year]; infinite for a rate that was stated with no sample
    undated_value: float  # of all that belongs to none of the herd's years; NaN if there is no such thing
    undated_size: float

    @property
    def is_survival(self) -> bool:
        return self.measure in ("natural survival", "survival with hunt")


def rate_samples(
    tallies: Tallies,
    classes: HerdClasses,
    years: Array,
    priors: Priors,
    left_out: Collection[str | None],
    left_out_for_males: Collection[str | None],
) -> list[RateSamples]:
    """The last two name sources. Rates that were worked out from unmarked counts are always left out."""
    wanted = [
        (tallies.by_class("survival"), True, ~classes.rate_is_male, left_out),
        (tallies.survival_of_males, True, _with_newborns(classes), [*left_out, *left_out_for_males]),
        (tallies.by_class("fecundity"), False, ~classes.rate_is_male, left_out),
    ]
    return [
        samples
        for blocks, is_survival, of_sex, sources in wanted
        for samples in _of_blocks(blocks, is_survival, of_sex, ["census", *sources], classes, years, priors)
    ]


def _with_newborns(classes: HerdClasses) -> Array:
    """The males' classes. Under `pre`, they share their first year's survival with the females."""
    return np.asarray(classes.rate_is_male | (np.arange(len(classes.rate_ages)) < classes.cycle.first))


def _of_blocks(
    blocks: Blocks,
    is_survival: bool,
    of_sex: Array,
    left_out: Collection[str | None],
    classes: HerdClasses,
    years: Array,
    priors: Priors,
) -> Iterator[RateSamples]:
    if not len((pooled := blocks.pooled)["source"]):
        return
    every_year = np.union1d(years, blocks.yearly["year"])
    estimate = estimate_rate(blocks, np.arange(len(pooled["source"])), every_year, is_survival, priors)
    whole, yearly = estimate.pooled.at_centre, estimate.yearly.at_centre
    last_ages = np.where(classes.rate_ages == classes.oldest, np.inf, classes.rate_ages)
    for block, source in enumerate(pooled["source"]):
        own = of_sex & (classes.rate_ages <= pooled["last_age"][block]) & (last_ages >= pooled["first_age"][block])
        is_sampled = pooled["sampling"][block] in ("individuals", "stated") and not np.isnan(whole.value[block])
        if source in left_out or not (is_sampled and own.any()):
            continue
        value, size = (column[np.isin(every_year, years), block] for column in (yearly.value, yearly.size))
        size = np.where(np.isnan(value), 0, filled(size, np.inf))
        undated_value, undated_size = _left_over(whole.value[block], filled(whole.size, np.inf)[block], value, size)
        survival: Measure = "survival with hunt" if pooled["includes_hunt"][block] else "natural survival"
        yield RateSamples(
            measure=survival if is_survival else pooled["young"][block],
            classes=own,
            value=np.where(size > 0, value, np.nan),
            size=size,
            undated_value=undated_value,
            undated_size=undated_size,
        )


def _left_over(whole_value: float, whole_size: float, value: Array, size: Array) -> tuple[float, float]:
    """The pooled rate stands in for the samples of other years, or of none, where they are most of it."""
    if not size.any():
        return whole_value, whole_size
    if np.isfinite(whole_size) and size.sum() < whole_size / 2:
        return whole_value, whole_size - size.sum()
    return np.nan, np.nan
