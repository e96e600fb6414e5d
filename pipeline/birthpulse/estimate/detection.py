"""Where marked animals were missed, the plain survival tallies give way to their Cormack-Jolly-Seber expectations."""

from __future__ import annotations

import math
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from birthpulse.estimate.design import Design
from birthpulse.estimate.evidence import Evidence
from birthpulse.estimate.recapture import Detection, Resightings, fit
from birthpulse.model.arrays import Array, Figures, tails
from birthpulse.tallies import Blocks, Columns, Marks, Tallies


def correct_for_detection(tallies: Tallies, marks: Marks, design: Design) -> tuple[Tallies, Detection | None]:
    if not (design.estimates_detection and marks.is_inferred and marks.is_class_known and marks.releases):
        return tallies, None
    years = np.arange(min(marks.surveys), max(marks.surveys) + 1)
    data = _resightings(marks, marks.releases, years, design)
    if (detection := fit(data)) is None:
        return tallies, None
    row, age = np.nonzero(detection.at_risk > 1e-9)
    is_open = (age == len(data.parameter) - 1) & np.isinf(marks.releases["last_age"]).any()
    expected = {
        # A year beside a survey gap counts toward the pooled rate, but has no rate of its own.
        "year": np.where(data.surveyed[row] & data.surveyed[row + 1], years[row], np.nan),
        "first_age": age,
        "last_age": np.where(is_open, np.inf, age),
        "trials": detection.at_risk[row, age],
        "events": detection.survived[row, age],
        "inflation": detection.inflation[data.parameter[age]],
    }
    blocks = {("classes", "survival"): _swap(tallies.by_class("survival"), marks, expected, design.stages.lumped_from)}
    if math.isfinite(design.stages.lumped_from):
        undated = expected | {"year": np.full(len(age), np.nan)}
        blocks["ages", "survival"] = _swap(tallies.by_age("survival"), marks, undated, math.inf)
    return replace(tallies, blocks=tallies.blocks | blocks), detection


def _resightings(marks: Marks, releases: Columns, years: Array, design: Design) -> Resightings:
    year, age, females = releases["year"].astype(int) - years[0], releases["first_age"].astype(int), releases["females"]
    gap, is_open = np.nan_to_num(releases["next_year"] - releases["year"]).astype(int), np.isinf(releases["last_age"])
    oldest = age[is_open].min() if is_open.any() else (age + gap * design.stages.by_age).max()
    bridged, last_seen = np.zeros((2, len(years), oldest + 1))
    np.add.at(last_seen, (year[gap == 0], np.minimum(age, oldest)[gap == 0]), females[gap == 0])
    for later in range(gap.max()):
        alive = gap > later
        np.add.at(bridged, (year[alive] + later, np.minimum(age[alive] + later, oldest)), females[alive])
    parameter = np.minimum(np.arange(oldest + 1), design.stages.lumped_from).astype(int)
    return Resightings(bridged, last_seen, np.isin(years, marks.surveys), marks.seen_again, marks.missed, parameter)


def _swap(blocks: Blocks, marks: Marks, expected: Columns, adult: float) -> Blocks:
    """First-year survival under `pre` is a ratio, and stays: the missed leave its top and its bottom alike."""
    first, rows = np.minimum(expected["first_age"], adult), []
    for age in np.unique(first):
        for year in (np.nan, *np.unique(expected["year"][(first == age) & ~np.isnan(expected["year"])])):
            own = (first == age) & ((expected["year"] == year) | np.isnan(year))
            last = math.inf if age == adult else expected["last_age"][own].max()
            sums = {name: np.sort(expected[name][own]).cumsum()[-1] for name in ("trials", "events")}
            row = {"first_age": age, "last_age": last, "year": year, "inflation": expected["inflation"][own].max()}
            rows.append(row | sums | {"rank": marks.rank, "source": marks.source, "is_reported": 0, "step": 1})
    return blocks.with_rows(rows, (blocks.rows["rank"] != marks.rank) | (blocks.rows["sampling"] != "individuals"))


def with_correlation(evidence: Evidence, marks: Marks | None, detection: Detection | None) -> Evidence:
    """Survival estimates that were fitted together err together."""
    if marks is None or detection is None or len(evidence.cycle.names) != len(detection.correlation):
        return evidence
    fitted = (evidence.survival.source == marks.source) & (evidence.survival.sampling == "individuals")
    return replace(evidence, correlation=np.where(np.outer(fitted, fitted), detection.correlation, np.eye(len(fitted))))


def detection_figures(detection: Detection, level: float) -> Figures:
    chance, reach = detection.probability, NormalDist().inv_cdf(tails(level)[1]) * detection.logit_se
    lower, upper = (1 / (1 + (1 - chance) / chance * math.exp(min(side * reach, 700))) for side in (1, -1))
    return chance, lower, upper
