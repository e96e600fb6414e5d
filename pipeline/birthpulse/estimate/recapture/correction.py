"""Where marked individuals were missed, their plain tallies give way to those that the recapture model expects."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from birthpulse.aggregate.tallies import NO_BLOCKS, Blocks, Marks, Tallies
from birthpulse.estimate.design import Design
from birthpulse.estimate.rates.evidence import Evidence
from birthpulse.estimate.recapture.histories import Resightings, are_deaths_found_late, resightings
from birthpulse.estimate.recapture.selection import Recapture, Survival, select
from birthpulse.model.arrays import Array, filled, ratio

Row = dict[str, Any]
_FEWEST_CHANCES = 10  # to be missed: even where a quarter are missed, as many are all seen only one time in twenty
_NEGLIGIBLE = 0.02  # of those at risk


def correct_for_detection(tallies: Tallies, marks: Marks, design: Design) -> tuple[Tallies, Recapture | None]:
    data = _histories(marks, design)
    if data and are_deaths_found_late(data):
        data = data.without_deaths if marks.missed else None
    if data is None or (found := select(data, design)) is None:
        return tallies, None
    blocks, label = dict(tallies.blocks), {"rank": marks.rank, "source": marks.source, "is_reported": 0, "step": 1}

    def swap(key: tuple[str, str], rows: Iterator[Row]) -> None:
        old = blocks.get(key, NO_BLOCKS)
        kept = (old.rows["rank"] != marks.rank) | (old.rows["sampling"] != "individuals")
        blocks[key] = old.with_rows([row | label for row in rows], kept)

    swap(("classes", "survival"), _by_class(found, design.stages.lumped_from))
    if ("ages", "count") in blocks:
        swap(("ages", "survival"), _by_state(found))
    if data.is_hidden and not design.stages.by_age:
        swap(("classes", "move"), _moves(found))
    for layout in ("classes", "ages"):
        if (old := blocks.get((layout, "survival"))) is not None:
            blocks[layout, "survival"] = _with_fair_recruitment(old, marks, found)
        if marks.is_dormant and (old := blocks.get((layout, "fecundity"))) is not None:
            blocks[layout, "fecundity"] = _with_the_dormant(old, marks, found)
    return replace(tallies, blocks=blocks), found


def _histories(marks: Marks, design: Design) -> Resightings | None:
    data = resightings(marks, design.stages) if design.detection != "complete" and marks.is_inferred else None
    return data if data and data.is_met_again.any() else None


def has_late_deaths(marks: Marks, design: Design) -> bool:
    """If so, the years of the recorded deaths were not used."""
    data = _histories(marks, design)
    return data is not None and are_deaths_found_late(data)


def is_return_rate(marks: Marks, evidence: Evidence, design: Design) -> bool:
    """For marks with no fit: whether they give a survival, though those that vanished may only have been missed."""
    survival = evidence.survival
    is_used = ((survival.source == marks.source) & (survival.sampling == "individuals")).any()
    if design.detection == "complete" or not (marks.is_inferred and is_used):
        return False
    is_sight_proved = not marks.missed and marks.seen_between >= min(_FEWEST_CHANCES, marks.vanished / 3)
    return marks.vanished > _NEGLIGIBLE * marks.at_risk and not is_sight_proved


def _inflation(survival: Survival, trials: Array) -> Array:
    """Variance over that of a binomial."""
    inflation = ratio(survival.variance * trials, survival.centre * (1 - survival.centre))
    return np.where(inflation > 0, inflation, 1.0)


def _pooled(found: Recapture) -> dict[str, Array]:
    """By state: the expected numbers at risk and surviving, and the uncertainty of their class's survival."""
    expected, steps, survival = found.best.expected, found.pooled_steps(found.best), found.survival
    trials, classes = expected.at_risk[steps].sum(axis=0), found.data.survival_class
    return {
        "trials": trials,
        "events": expected.survived[steps].sum(axis=0),
        "inflation": np.maximum(_inflation(survival, trials @ found.classes), 1)[classes],
        "off_centre": (survival.centre - survival.fitted.value)[classes],
    }


def _by_state(found: Recapture) -> Iterator[Row]:
    pooled = _pooled(found)
    for state in np.flatnonzero(pooled["trials"] > 1e-9):
        first, last = found.data.spans[state]
        yield {"first_age": first, "last_age": last} | {name: column[state] for name, column in pooled.items()}


def _by_class(found: Recapture, adult: float) -> Iterator[Row]:
    data, pooled = found.data, _pooled(found)
    spans = [
        {"first_age": spans[0, 0], "last_age": math.inf if spans[-1, 1] >= adult else spans[-1, 1]}
        for spans in (data.spans[member] for member in found.classes.T)
    ]
    is_pooled = pooled["trials"] @ found.classes > 1e-9
    for member, span in ((found.classes[:, n], spans[n]) for n in np.flatnonzero(is_pooled)):
        sums = {name: pooled[name] @ member for name in ("trials", "events")}
        yield span | sums | {name: pooled[name][member][0] for name in ("inflation", "off_centre")}
    if yearly := found.yearly_survival:
        at_risk = found.by_year[0].expected.at_risk[found.has_own_rate] @ found.classes
        columns = {
            "trials": at_risk,
            "events": at_risk * yearly.fitted.value,
            "variance": yearly.centre * (1 - yearly.centre) * at_risk * _inflation(yearly, at_risk),
            "off_centre": yearly.centre - yearly.fitted.value,
        }
        years = data.years[:-1][found.has_own_rate]
        for step, own in zip(*np.nonzero((at_risk > 1e-6) & is_pooled), strict=True):
            yield spans[own] | {name: column[step, own] for name, column in columns.items()} | {"year": years[step]}


def _moves(found: Recapture) -> Iterator[Row]:
    """Expected moves, scaled down to the number seen directly that would be as precise."""
    data, moves, moved = found.data, found.moves, found.best.expected.moved
    size = ratio((moves.value * (1 - moves.value)).sum(axis=1), moves.variance.sum(axis=1), math.inf)
    moved = moved * np.minimum(ratio(size, moved.sum(axis=(0, 2)), 1.0), 1)[:, None]
    for here, there in zip(*np.nonzero(moved.sum(axis=0) > 0.01), strict=True):
        cell = {"first_age": data.spans[here, 0], "last_age": data.spans[here, 1], "destination": data.spans[there, 0]}
        own = moved[:, here, there]
        dated = zip(data.years[:-1][found.has_own_rate], own[found.has_own_rate], strict=True)
        for year, number in ((math.nan, own.sum()), *dated):
            if number > 0.01:
                yield cell | {"year": year, "trials": number, "events": number}


def _with_fair_recruitment(blocks: Blocks, marks: Marks, found: Recapture) -> Blocks:
    """First-year survival under `pre` is one year's recruits over the year before's offspring, each as seen then."""
    rows = {name: column.copy() for name, column in blocks.rows.items()}
    own = (rows["rank"] == marks.rank) & (rows["sampling"] == "ratio")
    if not (dated := own & ~np.isnan(rows["year"])).any():
        return blocks
    step, present = rows["year"][dated].astype(int) - found.data.years[0], found.best.expected.present.sum(axis=0)
    is_pooled = found.pooled_steps(found.best)[step]
    if found.best.model.form.detection_by_year and not marks.is_dormant:
        effort = filled(found.detection.value, 0.0) @ present
        change = ratio(effort[1:], effort[:-1])[step]
        if (is_pooled & (change > 0)).any():  # the first survey's detection is never known
            rows["trials"][dated] *= np.where(change > 0, change, 1.0)
            is_pooled &= change > 0
    for name in ("trials", "events"):
        rows[name][own & ~dated] = rows[name][dated][is_pooled].sum()
    kept = np.ones(len(own), dtype=bool)
    kept[dated] = found.has_own_rate[step] & is_pooled
    return Blocks({name: column[kept] for name, column in rows.items()})


def _with_the_dormant(blocks: Blocks, marks: Marks, found: Recapture) -> Blocks:
    """Those underground are mothers with no young."""
    rows, data = blocks.rows, found.data
    state = np.maximum(data.state_of(rows["first_age"]), 0)
    year = np.clip(filled(rows["year"] - data.years[0]), 0, len(data.years) - 1).astype(int)
    sight = filled(found.sight[year, state], 1.0)  # the first year has the mean
    above = np.where(rows["rank"] == marks.rank, sight, 1.0)
    return Blocks(rows | {"trials": rows["trials"] / np.maximum(above, 0.02)})


def with_correlation(evidence: Evidence, marks: Marks | None, found: Recapture | None, design: Design) -> Evidence:
    """Survival estimates that were fitted together err together."""
    if marks is None or found is None:
        return evidence
    survival, state = evidence.survival, found.data.state_of(design.places(evidence.cycle))
    classes = found.data.survival_class[state]
    fitted = (survival.source == marks.source) & (survival.sampling == "individuals")
    fitted &= survival.shares_with == np.arange(len(fitted))
    if len(set(classes[fitted])) < fitted.sum():
        return evidence  # a life table, whose ages are finer than the fit's classes

    def among(estimate: Survival | None) -> Array | None:
        if estimate is None:
            return None
        return np.where(
            np.outer(fitted, fitted), estimate.fitted.correlation[np.ix_(classes, classes)], np.eye(len(fitted))
        )

    return replace(evidence, correlation=among(found.survival), yearly_correlation=among(found.yearly_survival))


def share_seen(found: Recapture, year: int, ages: Array) -> Array:
    """The chance that an individual of each of these ages was seen in that year."""
    data, usual = found.data, found.mean_detection.value[0]
    sight = found.sight[np.clip(year - data.years[0], 0, len(data.years) - 1)]
    others = np.nanmean(sight) if not np.isnan(sight).all() else usual
    return np.asarray(filled(sight, others)[data.state_of(ages)].clip(0.02))
