"""The `life_table` rows, and the metrics on that basis."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.random import default_rng

from birthpulse.analyse import adequacy, metrics
from birthpulse.analyse.ages import Ages, age_name
from birthpulse.analyse.case import Case
from birthpulse.findings import listed
from birthpulse.model.arrays import Array
from birthpulse.model.cycle import Rates
from birthpulse.model.draws import draw_pooled
from birthpulse.model.estimates import Evidence
from birthpulse.model.growth import life_table_of
from birthpulse.model.life_table import LifeTable


def publish(case: Case, ages: Ages, evidence: Evidence) -> LifeTable | None:
    """Returns the table if it is whole enough to give a growth rate."""
    survival, fecundity = evidence.survival.pooled, evidence.fecundity.pooled
    observed = np.flatnonzero(evidence.survival.source != None)  # noqa: E711
    if not len(observed):
        return None
    breeds = bool((fecundity.value > 0).any())
    table = life_table_of(
        evidence.cycle, Rates(survival.value, fecundity.value if breeds else fecundity.value * np.nan)
    )
    skipped = len(ages.alive) - len(table.ages)
    late = max(observed[0] - skipped, 0)
    if late:
        table = replace(table, ages=table.ages[late:], survival=table.survival[late:], fecundity=table.fecundity[late:])
    # Without l(0) there is no R0, unless first-year survival is already part of fecundity.
    from_birth = bool(table.ages[0] == 0 or (skipped and not late))
    first = skipped + late
    _add_rows(case, ages, evidence, table, first, from_birth)

    unknown = (np.isnan(survival.value) | (np.isnan(fecundity.value) & breeds))[first:] & (table.lx != 0)
    reason = "No newborn lives to breed, or some animals never die." if breeds else "There are no births."
    if table.ages[0] > 0:
        case.say(
            "life-table-partial",
            f"The life table starts at age {age_name(table.ages[0])}, and l(x) is relative to that age.",
        )
        reason = reason if from_birth else "Survival from birth is not known."
    if unknown.any():
        reason = f"A rate is unknown at age {listed(map(age_name, table.ages[unknown]))}."
        case.say("life-table-partial", f"{reason} What depends on it is null in the life table.")
    found = {name: value * (1 if from_birth else np.nan) for name, value in table.metrics.items()}
    found["life_expectancy"] = found["life_expectancy"] * (np.nan if first else 1)
    if not np.isfinite(found["r"]):
        found["lambda"] = found["r"] * np.nan
    metrics.record(case, "life_table", found, None, ages.step, None, reason)
    return table if np.isfinite(found["r"]) else None


def add_intervals(case: Case, evidence: Evidence, table: LifeTable, count: int) -> None:
    if no_interval := adequacy.why_no_intervals(evidence):
        case.summary["life_table", "lambda"] = case.summary["life_table", "lambda"][0], no_interval
        return
    drawn = life_table_of(
        evidence.cycle, draw_pooled(evidence, _slopes(evidence, table), count, default_rng(case.seed(0)))
    )
    found = {name: np.asarray(metrics.estimate(case, "life_table", name)) for name in metrics.LIFE_METRICS}
    notes = {name: case.summary["life_table", name][1] for name in found}
    metrics.record(case, "life_table", found, drawn.metrics, table.step, None, "")
    for name, note in notes.items():
        case.summary["life_table", name] = case.summary["life_table", name][0], note


def _slopes(evidence: Evidence, table: LifeTable) -> Array | None:
    """The growth rate's sensitivities, up to a constant, from the Euler-Lotka sum."""
    if not (evidence.survival.from_years.any() or evidence.fecundity.from_years.any()):
        return None
    r, skipped = table.metrics["r"], len(evidence.cycle.names) - len(table.ages)
    weights = table.lumping_weights(float(np.exp(r * table.step)))
    following = np.append(table.vx[1:], table.vx[-1]) * np.exp(-r * table.step)
    return np.pad(np.stack([weights * following, weights]), ((0, 0), (skipped, 0)))


def _add_rows(case: Case, ages: Ages, evidence: Evidence, table: LifeTable, first: int, from_birth: bool) -> None:
    survival, alive = evidence.survival.pooled, table.lx != 0
    fecundity = (
        table.fecundity if (evidence.fecundity.pooled.value > 0).any() else evidence.fecundity.pooled.value[first:]
    )
    is_sampled = (evidence.fecundity.source != None).any()  # noqa: E711
    columns = {
        "age": table.ages,
        "is_open": (table.ages == table.ages[-1]) & (evidence.cycle.is_open or ages.is_open),
        "Sx": _seen_alive(case, table.ages, str(evidence.survival.source[first:][0])),
        "at_risk": survival.trials[first:],
        "survived": survival.events[first:],
        "lx": table.lx,
        "px": table.survival,
        "qx": 1 - table.survival,
        "dx": np.where(alive, table.lx * (1 - table.survival), 0),
        "mx": fecundity if is_sampled else np.nan,
        "lxmx": table.lxmx,
        "xlxmx": table.lxmx * table.birth_ages,
        "ex": table.ex,
        "vx": table.vx if from_birth else np.nan,
    }
    case.add("life_table", len(table.ages), **columns)
    # A cohort's closing row of zeros is shown as its owner wrote it.
    counts = case.tallies.by_age("count").pooled
    closing = (counts["source"] == "cohort") & (counts["first_age"] > table.ages[-1])
    if closing.any() and not evidence.cycle.is_open:
        none = 0.0 if is_sampled else np.nan
        extra, place = np.unique(counts["first_age"][closing], return_index=True)
        case.add(
            "life_table",
            len(extra),
            age=extra,
            is_open=False,
            Sx=counts["events"][closing][place],
            lx=0.0,
            dx=0.0,
            lxmx=none,
            xlxmx=none,
        )


def _seen_alive(case: Case, ages: Array, source: str) -> Array:
    """S(x), from the source that gave survival."""
    static = case.tallies.by_age("static").pooled
    counts = static if source == "census" and len(static["source"]) else case.tallies.by_age("count").pooled
    single = (counts["source"] == source) & (
        (counts["first_age"] == counts["last_age"]) | (counts["first_age"] >= ages[-1])
    )
    seen = dict(zip(np.round(counts["first_age"][single][::-1], 9), counts["events"][single][::-1], strict=True))
    return np.array([seen.get(age, np.nan) for age in np.round(ages, 9)])
