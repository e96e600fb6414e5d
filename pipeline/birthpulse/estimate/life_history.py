"""The life table that the rates by age give, and its metrics."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from birthpulse.estimate.design import Design, Stream
from birthpulse.estimate.evidence import Evidence
from birthpulse.estimate.metrics import Metrics, with_intervals
from birthpulse.estimate.uncertainty import NoInterval, draw_pooled, why_no_intervals
from birthpulse.model.arrays import Array
from birthpulse.model.cycle import Rates
from birthpulse.model.growth import life_table_of
from birthpulse.model.life_table import LifeTable


@dataclass(frozen=True, kw_only=True)
class LifeHistory:
    evidence: Evidence
    table: LifeTable
    first: int  # the place of the table's first age among the evidence's
    is_from_birth: bool  # without l(0) there is no R0, unless first-year survival is already part of fecundity
    breeds: bool
    unknown: Array  # the table's ages that lack a rate
    metrics: Metrics
    no_interval: NoInterval | None


def life_history(evidence: Evidence, draws: int, design: Design) -> LifeHistory | None:
    """None where no survival was observed."""
    survival, fecundity = evidence.survival.pooled.value, evidence.fecundity.pooled.value
    if not len(observed := np.flatnonzero(evidence.survival.is_observed)):
        return None
    breeds = bool(evidence.breeds.any())
    table = life_table_of(
        evidence.cycle, Rates(survival=survival, fecundity=fecundity if breeds else fecundity * np.nan)
    )
    skipped = len(survival) - len(table.ages)
    if late := max(observed[0] - skipped, 0):
        table = replace(table, ages=table.ages[late:], survival=table.survival[late:], fecundity=table.fecundity[late:])
    first, is_from_birth = skipped + late, bool(table.ages[0] == 0 or (skipped and not late))
    unknown = (np.isnan(survival) | (np.isnan(fecundity) & breeds))[first:] & (table.lx != 0)
    found = {name: value * (1 if is_from_birth else np.nan) for name, value in table.metrics.items()}
    found["life_expectancy"] = found["life_expectancy"] * (np.nan if first else 1)
    drawn = no_interval = None
    if not np.isfinite(found["r"]):
        found["lambda"] = found["r"] * np.nan
    elif draws and not (no_interval := why_no_intervals(evidence)):
        slopes = _slopes(evidence, table) if evidence.is_from_years else None
        drawn = life_table_of(
            evidence.cycle, draw_pooled(evidence, slopes, draws, design.priors, design.rng(Stream.LIFE_TABLE))
        ).metrics
    centres = found
    if drawn and evidence.at_centre is not evidence:
        centres = life_table_of(evidence.cycle, evidence.at_centre.rates).metrics
    metrics = with_intervals(found, drawn, centres, table.step, design.level)
    return LifeHistory(
        evidence=evidence,
        table=table,
        first=first,
        is_from_birth=is_from_birth,
        breeds=breeds,
        unknown=unknown,
        metrics=metrics,
        no_interval=no_interval,
    )


def _slopes(evidence: Evidence, table: LifeTable) -> Array:
    """The growth rate's sensitivities, up to a constant, from the Euler-Lotka sum."""
    r, skipped = table.metrics["r"], len(evidence.cycle.names) - len(table.ages)
    weights = table.lumping_weights(float(np.exp(r * table.step)))
    following = np.append(table.vx[1:], table.vx[-1]) * np.exp(-r * table.step)
    return np.pad(np.stack([weights * following, weights]), ((0, 0), (skipped, 0)))
