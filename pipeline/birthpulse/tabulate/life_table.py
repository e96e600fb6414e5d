"""The `life_table` rows, and what they lack."""

from __future__ import annotations

import math

import numpy as np

from birthpulse.aggregate.tallies import Tallies
from birthpulse.common.findings import listed
from birthpulse.estimate.design import Design
from birthpulse.estimate.rates.ages import Ages, age_name
from birthpulse.estimate.rates.metrics import LifeHistory
from birthpulse.model.arrays import Array
from birthpulse.tabulate.rows import Output, Remark, rows


def life_table(life: LifeHistory, ages: Ages, tallies: Tallies) -> Output:
    evidence, table, first = life.evidence, life.table, life.first
    fecundity = table.fecundity if life.breeds else evidence.fecundity.pooled.value[first:]
    is_sampled = evidence.fecundity.is_observed.any()
    yield rows(
        "life_table",
        len(table.ages),
        age=table.ages,
        is_open=(table.ages == table.ages[-1]) & (evidence.cycle.is_open or ages.is_open),
        Sx=_seen_alive(tallies, table.ages, str(evidence.survival.source[first])),
        at_risk=evidence.survival.pooled.trials[first:],
        survived=evidence.survival.pooled.events[first:],
        lx=table.lx,
        px=table.survival,
        qx=1 - table.survival,
        dx=np.where(table.lx != 0, table.lx * (1 - table.survival), 0),
        mx=fecundity if is_sampled else np.nan,
        lxmx=table.lxmx,
        xlxmx=table.lxmx * table.birth_ages,
        ex=table.ex,
        vx=table.vx if life.is_from_birth else np.nan,
    )
    # An undated table's closing row of zeros is shown as its owner wrote it.
    counts, dated = tallies.by_age("count").pooled, tallies.by_class("count").yearly["source"]
    closing = ~np.isin(counts["source"], dated) & (counts["first_age"] > table.ages[-1])
    if closing.any() and not evidence.cycle.is_open:
        extra, place = np.unique(counts["first_age"][closing], return_index=True)
        zeros = dict.fromkeys(("lx", "dx", "lxmx", "xlxmx") if is_sampled else ("lx", "dx"), 0.0)
        yield rows("life_table", len(extra), age=extra, is_open=False, Sx=counts["events"][closing][place], **zeros)
    if table.ages[0] > 0:
        message = f"The life table starts at age {age_name(table.ages[0])}, and l(x) is relative to that age."
        yield Remark("life-table-partial", message)
    if ages.is_open and table.survival[-1] == 0 and evidence.survival.pooled.trials[-1] > 0:
        message = (
            f"All those of age {age_name(table.ages[-1], True)} are taken to die in their first step at that age. "
            "If some lived longer, e(x) is too low, most of all at the older ages."
        )
        yield Remark("life-table-partial", message, "warning")
    if life.unknown.any():
        yield Remark("life-table-partial", f"{unknown_rates(life)} What depends on it is null in the life table.")


def unknown_rates(life: LifeHistory) -> str:
    return f"A rate is unknown at age {listed(map(age_name, life.table.ages[life.unknown]))}."


def closed_age(survival: float, ages: Ages, design: Design) -> Remark:
    """The life table takes the oldest age's survival as 0, whatever was measured."""
    oldest, name = age_name(ages.alive[-1]), age_name(ages.alive[-1], ages.is_open)
    seen = "was never observed" if math.isnan(survival) else f"is {survival:.3g}, but no older age is given"
    message = f"Survival at the oldest age, {name}, {seen}, so the life table takes it as 0."
    if not design.stages.names:
        advice = f"lump the adults with `stages`, or give a `rates` row for age {oldest}+."
        return Remark("oldest-age-closed", f"{message} That understates growth if they live on: {advice}")
    if design.pooling == "counts":
        return Remark("oldest-age-closed", f"{message} The lumped adults are not affected.", "note")
    return Remark("oldest-age-closed", message)


def _seen_alive(tallies: Tallies, ages: Array, source: str) -> Array:
    """S(x), from the source that gave survival."""
    static = tallies.by_age("static").pooled
    counts = static if source in static["source"] else tallies.by_age("count").pooled
    first = counts["first_age"]
    single = (counts["source"] == source) & ((first == counts["last_age"]) | (first >= ages[-1]))
    seen = dict(zip(np.round(first[single][::-1], 9), counts["events"][single][::-1], strict=True))
    return np.array([seen.get(age, np.nan) for age in np.round(ages, 9)])
