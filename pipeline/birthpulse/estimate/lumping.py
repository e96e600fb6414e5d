"""The rates of the extended Leslie matrix. DuckDB has summed the adults; any other weighting is applied here."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from birthpulse.aggregate.tallies import Blocks, Tallies
from birthpulse.estimate.ages import Ages, ladder
from birthpulse.estimate.design import Design
from birthpulse.estimate.evidence import Evidence, RateEstimate, effective_size
from birthpulse.estimate.pooling import gather
from birthpulse.model.arrays import Array, filled, ratio
from birthpulse.model.life_table import LifeTable


def lump_adults(tallies: Tallies, ages: Ages, life: Evidence, growth: float, design: Design) -> Evidence:
    stages = design.stages
    classes = Ages(alive=ladder(stages.lumped_from, ages.step), is_open=True, step=ages.step)
    evidence = gather(tallies.by_class("survival"), tallies.by_class("fecundity"), classes, design, stages)
    adults = slice(len(classes.alive) - 1, None)
    if len(ages.alive[adults]) < 2:
        return evidence
    is_stable = design.pooling == "stable" and growth > 0
    # An age whose survival is unknown is given the pooled one, just to weigh the ages after it.
    survival = filled(life.survival.pooled.value[adults], evidence.survival.pooled.value[-1])
    table = LifeTable(
        ages=ages.alive[adults] - stages.lumped_from, survival=survival, fecundity=survival, step=ages.step
    )
    weights = table.lumping_weights(growth if is_stable else 1.0)
    weights = weights if np.isfinite(weights).all() else filled(table.lx)

    def weigh(rate: str, whole: RateEstimate, parts: RateEstimate) -> RateEstimate:
        # By counts, an oldest age that was only closed by convention adds nothing to survival.
        used = weights * (is_stable | parts.is_observed[adults])
        if _is_patchwork(tallies.by_age(rate), ages.alive[adults], used):
            whole = _as_stated(whole)
        elif not (is_stable or whole.sampling[-1] == "stated"):
            return whole
        return _reweigh(whole, parts, adults, used, np.searchsorted(evidence.years, life.years))

    return replace(
        evidence,
        survival=weigh("survival", evidence.survival, life.survival),
        fecundity=weigh("fecundity", evidence.fecundity, life.fecundity),
    )


def _is_patchwork(blocks: Blocks, ages: Array, weights: Array) -> bool:
    """Whether the best table speaks for only some adult ages: stated rates for a few, or a sample of under half."""
    chosen = blocks.choose(ages)
    known = (chosen >= 0) & (weights > 0)
    ranks = blocks.pooled["rank"][chosen[known]]
    if len(set(ranks.tolist())) < 2:
        return False
    is_stated = blocks.pooled["is_reported"][chosen[known]][ranks.argmin()]
    return bool(is_stated or weights[known][ranks == ranks.min()].sum() < weights[known].sum() / 2)


def _as_stated(whole: RateEstimate) -> RateEstimate:
    """The last class's rate no longer rests on one set of tallies."""
    is_last = np.arange(len(whole.source)) == len(whole.source) - 1
    pooled, yearly = (
        sample.map(lambda part: np.where(is_last, np.nan, part)) for sample in (whole.pooled, whole.yearly)
    )
    shares_with = np.where(is_last, len(is_last) - 1, whole.shares_with)
    sampling = np.where(is_last, "stated", whole.sampling)
    return replace(whole, pooled=pooled, yearly=yearly, sampling=sampling, shares_with=shares_with, is_patchwork=True)


def _reweigh(whole: RateEstimate, parts: RateEstimate, adults: slice, weights: Array, rows: Array) -> RateEstimate:
    """Years with tallies stay pooled by counts, so that each year's matrix still carries that year's counts."""
    groups, is_chance, is_stated = parts.shares_with[adults], whole.is_chance[-1], whole.sampling[-1] == "stated"
    member = np.unique(groups)[:, None] == groups

    def mean(value: Array, size: Array) -> tuple[Array, Array]:
        share = weights * ~np.isnan(value)
        share = ratio(share, share.sum(axis=-1, keepdims=True))
        average = (share * filled(value)).sum(axis=-1)
        # A thin age's own 0 or 1 would hide its variance, so tallied ages take that of the mean.
        typical = value if is_stated else average[..., None]
        errors = share * np.sqrt(filled(ratio(np.abs(typical * (1 - typical * is_chance)), size)))
        # Ages that share one estimate err together.
        return average, effective_size(average, ((errors @ member.T) ** 2).sum(axis=-1), is_chance)

    pooled, yearly = (replace(s, value=s.value.copy(), size=s.size.copy()) for s in (whole.pooled, whole.yearly))
    pooled.value[-1], pooled.size[-1] = mean(parts.pooled.value[adults], parts.pooled.size[adults])
    if is_stated and len(rows):
        values = parts.yearly.value[:, adults]
        values = np.where(
            np.isnan(values).all(axis=1, keepdims=True), np.nan, filled(values, parts.pooled.value[adults])
        )
        yearly.value[rows, -1], yearly.size[rows, -1] = mean(values, parts.yearly.size[:, adults])
    return replace(whole, pooled=pooled, yearly=yearly)
