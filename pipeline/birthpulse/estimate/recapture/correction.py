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
from birthpulse.estimate.recapture.model import NO_SAMPLE
from birthpulse.estimate.recapture.selection import NOBODY, Recapture, Survival, select
from birthpulse.model.arrays import Array, filled, ratio

Row = dict[str, Any]
_FEWEST_CHANCES = 10  # to be missed: even where a quarter are missed, as many are all seen only one time in twenty
_NEGLIGIBLE = 0.02  # of those at risk
_FEWEST_MOVED = 0.01  # individuals
_LEAST_SIGHT = 0.02  # by which a number that was seen is divided


def correct_for_detection(tallies: Tallies, marks: Marks, design: Design) -> tuple[Tallies, Recapture | None]:
    data = _histories(marks, design)
    if data and are_deaths_found_late(data):
        data = data.without_deaths if marks.missed else None
    if data is None or (recapture := select(data, design)) is None:
        return tallies, None
    blocks, label = dict(tallies.blocks), {"rank": marks.rank, "source": marks.source, "is_reported": 0, "step": 1}

    def swap(key: tuple[str, str], rows: Iterator[Row]) -> None:
        old = blocks.get(key, NO_BLOCKS)
        kept = (old.rows["rank"] != marks.rank) | (old.rows["sampling"] != "individuals")
        blocks[key] = old.with_rows([row | label for row in rows], kept)

    swap(("classes", "survival"), _by_class(recapture, design.stages.lumped_from))
    if ("ages", "count") in blocks:
        swap(("ages", "survival"), _by_state(recapture))
    if data.is_hidden and not design.stages.by_age:
        swap(("classes", "move"), _moves(recapture))
    for layout in ("classes", "ages"):
        if (old := blocks.get((layout, "survival"))) is not None:
            blocks[layout, "survival"] = _with_fair_recruitment(old, marks, recapture)
        if marks.is_dormant and (old := blocks.get((layout, "fecundity"))) is not None:
            blocks[layout, "fecundity"] = _with_the_dormant(old, marks, recapture)
    return replace(tallies, blocks=blocks), recapture


def _histories(marks: Marks, design: Design) -> Resightings | None:
    data = resightings(marks, design.stages) if design.detection != "complete" and marks.is_inferred else None
    return data if data and data.is_met_again.any() else None


def has_late_deaths(marks: Marks, design: Design) -> bool:
    """If so, the years of the recorded deaths were not used."""
    data = _histories(marks, design)
    return data is not None and are_deaths_found_late(data)


def is_return_rate(marks: Marks, evidence: Evidence, design: Design) -> bool:
    """For marks with no fit: whether they give a survival, though those that vanished may only have been missed."""
    if design.detection == "complete" or not (marks.is_inferred and _gives_survival(marks, evidence).any()):
        return False
    is_sight_proved = not marks.missed and marks.seen_between >= min(_FEWEST_CHANCES, marks.vanished / 3)
    return marks.vanished > _NEGLIGIBLE * marks.at_risk and not is_sight_proved


def _gives_survival(marks: Marks, evidence: Evidence) -> Array:
    """[class]"""
    return np.asarray((evidence.survival.source == marks.source) & (evidence.survival.sampling == "individuals"))


def _inflation(survival: Survival, trials: Array) -> Array:
    """Variance over that of a binomial."""
    inflation = ratio(survival.variance * trials, survival.centre * (1 - survival.centre))
    return np.where(inflation > 0, inflation, 1.0)


def _pooled(recapture: Recapture) -> dict[str, Array]:
    """By state: the expected numbers at risk and surviving, and the uncertainty of their class's survival."""
    expected, steps, survival = recapture.best.expected, recapture.pooled_steps(recapture.best), recapture.survival
    trials, classes = expected.at_risk[steps].sum(axis=0), recapture.data.survival_class
    return {
        "trials": trials,
        "events": expected.survived[steps].sum(axis=0),
        "inflation": np.maximum(_inflation(survival, trials @ recapture.classes), 1)[classes],
        "off_centre": (survival.centre - survival.fitted.value)[classes],
    }


def _by_state(recapture: Recapture) -> Iterator[Row]:
    pooled = _pooled(recapture)
    for state in np.flatnonzero(pooled["trials"] > NO_SAMPLE):
        first, last = recapture.data.spans[state]
        yield {"first_age": first, "last_age": last} | {name: column[state] for name, column in pooled.items()}


def _by_class(recapture: Recapture, adult: float) -> Iterator[Row]:
    pooled, ends = _pooled(recapture), (recapture.data.span_of(states, adult) for states in recapture.classes.T)
    spans = [{"first_age": first, "last_age": last} for first, last in ends]
    is_pooled = pooled["trials"] @ recapture.classes > NO_SAMPLE
    for number in np.flatnonzero(is_pooled):
        states = recapture.classes[:, number]
        sums = {name: pooled[name] @ states for name in ("trials", "events")}
        yield spans[number] | sums | {name: pooled[name][states][0] for name in ("inflation", "off_centre")}
    if yearly := recapture.yearly_survival:
        at_risk, years = recapture.yearly_at_risk, recapture.rated_years
        columns = {
            "trials": at_risk,
            "events": at_risk * yearly.fitted.value,
            "variance": yearly.centre * (1 - yearly.centre) * at_risk * _inflation(yearly, at_risk),
            "off_centre": yearly.centre - yearly.fitted.value,
        }
        for step, number in zip(*np.nonzero((at_risk > NOBODY) & is_pooled), strict=True):
            cells = {name: column[step, number] for name, column in columns.items()}
            yield spans[number] | cells | {"year": years[step]}


def _moves(recapture: Recapture) -> Iterator[Row]:
    """Expected moves, scaled down to the number seen directly that would be as precise."""
    data, moves, moved = recapture.data, recapture.moves, recapture.best.expected.moved
    size = ratio((moves.value * (1 - moves.value)).sum(axis=1), moves.variance.sum(axis=1), math.inf)
    moved = moved * np.minimum(ratio(size, moved.sum(axis=(0, 2)), 1.0), 1)[:, None]
    for here, there in zip(*np.nonzero(moved.sum(axis=0) > _FEWEST_MOVED), strict=True):
        cell = {"first_age": data.spans[here, 0], "last_age": data.spans[here, 1], "destination": data.spans[there, 0]}
        by_step = moved[:, here, there]
        dated = zip(recapture.rated_years, by_step[recapture.has_yearly_rate], strict=True)
        for year, number in ((math.nan, by_step.sum()), *dated):
            if number > _FEWEST_MOVED:
                yield cell | {"year": year, "trials": number, "events": number}


def _with_fair_recruitment(blocks: Blocks, marks: Marks, recapture: Recapture) -> Blocks:
    """First-year survival under `pre` is one year's recruits over the year before's offspring, each as seen then."""
    rows = {name: column.copy() for name, column in blocks.rows.items()}
    is_recruitment = (rows["rank"] == marks.rank) & (rows["sampling"] == "ratio")
    if not (dated := is_recruitment & ~np.isnan(rows["year"])).any():
        return blocks
    step, present = (
        rows["year"][dated].astype(int) - recapture.data.years[0],
        recapture.best.expected.present.sum(axis=0),
    )
    is_pooled = recapture.pooled_steps(recapture.best)[step]
    if recapture.best.model.form.detection_by_year and not marks.is_dormant:
        effort = filled(recapture.detection.value, 0.0) @ present
        change = ratio(effort[1:], effort[:-1])[step]
        if (is_pooled & (change > 0)).any():  # the first survey's detection is never known
            rows["trials"][dated] *= np.where(change > 0, change, 1.0)
            is_pooled &= change > 0
    for name in ("trials", "events"):
        rows[name][is_recruitment & ~dated] = rows[name][dated][is_pooled].sum()
    kept = np.ones(len(is_recruitment), dtype=bool)
    kept[dated] = recapture.has_yearly_rate[step] & is_pooled
    return Blocks({name: column[kept] for name, column in rows.items()})


def _with_the_dormant(blocks: Blocks, marks: Marks, recapture: Recapture) -> Blocks:
    """Those underground are mothers with no young."""
    rows, data = blocks.rows, recapture.data
    state = np.maximum(data.state_of(rows["first_age"]), 0)
    year = np.clip(filled(rows["year"] - data.years[0]), 0, len(data.years) - 1).astype(int)
    sight = filled(recapture.sight[year, state], 1.0)  # the first year has the mean
    above = np.where(rows["rank"] == marks.rank, sight, 1.0)
    return Blocks(rows | {"trials": rows["trials"] / np.maximum(above, _LEAST_SIGHT)})


def with_correlation(evidence: Evidence, marks: Marks | None, recapture: Recapture | None, design: Design) -> Evidence:
    """Survival estimates that were fitted together err together."""
    if marks is None or recapture is None:
        return evidence
    classes = recapture.data.survival_class[recapture.data.state_of(design.places(evidence.cycle))]
    fitted = _gives_survival(marks, evidence) & evidence.survival.is_distinct
    if len(set(classes[fitted])) < fitted.sum():
        return evidence  # a life table, whose ages are finer than the fit's classes

    def among(estimate: Survival | None) -> Array | None:
        if estimate is None:
            return None
        return np.where(
            np.outer(fitted, fitted), estimate.fitted.correlation[np.ix_(classes, classes)], np.eye(len(fitted))
        )

    return replace(evidence, correlation=among(recapture.survival), yearly_correlation=among(recapture.yearly_survival))


def share_seen(recapture: Recapture, year: int, ages: Array) -> Array:
    """The chance that an individual of each of these ages was seen in that year."""
    data, usual = recapture.data, recapture.mean_detection.value[0]
    sight = recapture.sight[np.clip(year - data.years[0], 0, len(data.years) - 1)]
    others = np.nanmean(sight) if not np.isnan(sight).all() else usual
    return np.asarray(filled(sight, others)[data.state_of(ages)].clip(_LEAST_SIGHT))
