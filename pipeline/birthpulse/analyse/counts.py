"""The numbers observed: the `counts` rows, their trend, and the start that they give."""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from birthpulse.analyse import metrics
from birthpulse.analyse.ages import name_span
from birthpulse.analyse.case import Case, texts
from birthpulse.analyse.fitted import Fitted
from birthpulse.findings import listed
from birthpulse.model.arrays import Array, ratio, tails
from birthpulse.model.trend import trend
from birthpulse.study.words import match

_BEST_FIRST = ("census", "totals", "lifespans", "sightings")


@dataclass(frozen=True)
class Counts:
    source: str
    years: Array
    spans: list[tuple[float, float]]
    names: list[str]
    numbers: Array  # [year, span]; NaN where the count was not taken


def publish(case: Case) -> Counts | None:
    blocks = case.tallies.by_class("count")
    pooled, yearly = blocks.pooled, blocks.yearly
    source = next((name for name in _BEST_FIRST if name in pooled["source"]), None)
    if source is None:
        return None
    own = np.flatnonzero(pooled["rank"] == pooled["rank"][pooled["source"] == source].min())
    rows = np.isin(yearly["block"], own)
    years, when = np.unique(yearly["year"][rows].astype(int), return_inverse=True)
    numbers = np.zeros((len(years), len(own)))
    numbers[when, yearly["block"][rows] - own[0]] = yearly["events"][rows]
    spans = list(zip(pooled["first_age"][own].tolist(), pooled["last_age"][own].tolist(), strict=True))
    youngest = float(case.study.timing == "pre")
    labels = [
        ("total", None) if source == "totals" else name_span(*span, case.study.stages, youngest) for span in spans
    ]
    names = [name for name, _ in labels]
    case.add(
        "counts",
        numbers.shape,
        year=years[:, None],
        class_name=texts(names),
        stage=texts(stage for _, stage in labels),
        count=numbers,
    )
    return Counts(source, years, spans, names, numbers)


def _paired_totals(case: Case, sources: tuple[str, ...]) -> tuple[Array, Array, Array]:
    """Each surveyed year, the time to the next, and the ratio of their totals."""
    rows = case.tallies.by_class("growth").yearly
    source = next((name for name in sources if name in rows["source"]), None)
    own = rows["source"] == source
    own &= rows["rank"] == rows["rank"][own].min(initial=math.inf)
    return (
        rows["year"][own].astype(int),
        (rows["destination"] - rows["year"])[own],
        ratio(rows["events"], rows["trials"])[own],
    )


def observed_growth(case: Case, counts: Counts | None, step: float) -> dict[int, float]:
    if counts is None:
        return {}
    if counts.source in ("census", "totals"):
        years, elapsed, growth = _paired_totals(case, (counts.source,))
    else:
        totals = counts.numbers.sum(axis=1)
        years, elapsed, growth = counts.years[:-1], np.diff(counts.years), ratio(totals[1:], totals[:-1])
    return dict(zip(years[elapsed == step].tolist(), growth[elapsed == step].tolist(), strict=True))


def publish_trend(case: Case, counts: Counts | None) -> None:
    _, elapsed, growth = _paired_totals(case, ("totals", "census"))
    names = ("lambda", "mu", "sigma2")
    if not len(growth):
        if counts and counts.source == "totals":
            metrics.leave_null(case, "counts", names, "A trend needs counts of the same units in two or more years.")
    elif not (growth > 0).all():
        metrics.leave_null(
            case, "counts", names, "A count is 0, which has no logarithm. Set `years` to a span without one."
        )
    else:
        for name, figures in trend(np.log(growth), elapsed, case.level).items():
            note = "Two counts give no variance and no interval." if len(growth) == 1 else None
            case.summary["counts", name] = figures if case.draws else (figures[0], math.nan, math.nan), note


def publish_detection(case: Case) -> None:
    if (detection := case.tallies.detection) is not None:
        chance, reach = detection.probability, NormalDist().inv_cdf(tails(case.level)[1]) * detection.logit_se
        lower, upper = (
            1 / (1 + (1 - chance) / chance * math.exp(min(side * reach, 700))) if case.draws else math.nan
            for side in (1, -1)
        )
        case.summary["model", "detection"] = (chance, lower, upper), None


def latest(case: Case, counts: Counts | None, fitted: Fitted) -> tuple[Array, int] | None:
    """The latest whole year's counts, by class of the matrix, and that year."""
    if counts is None or not len(whole := np.flatnonzero(~np.isnan(counts.numbers).any(axis=1))):
        return None
    cycle, numbers, year = fitted.cycle, counts.numbers[whole[-1]], int(counts.years[whole[-1]])
    places = cycle.ages if cycle.ages is not None else np.array(case.study.stages.firsts)
    start, covered = np.zeros(cycle.size), np.zeros(cycle.size, dtype=bool)
    for (first, last), name, number in zip(counts.spans, counts.names, numbers, strict=True):
        if counts.source == "totals":
            classes = np.ones(cycle.size, dtype=bool)
        elif cycle.timing == "given":
            classes = fitted.names == match(name, fitted.names)
        else:
            classes = (first - 1e-9 <= places[cycle.first :]) & (places[cycle.first :] <= last + 1e-9)
        covered |= classes
        if classes.any():
            start += fitted.split(number, classes)
        elif number:
            case.say(
                "start-chosen",
                f"The counts of {name} fit no class of the matrix, so they cannot start the projection.",
                "warning",
            )
            return None
    # With no stages, the oldest ages are often simply empty.
    missed = [stage for stage in dict.fromkeys(fitted.stages) if not covered[fitted.stages == stage].any()]
    if missed and (case.study.stages.names or cycle.timing == "given" or not covered[0]):
        message = (
            f"The counts never include {listed(missed)}, so the projection and the screening start with none. If "
            "there are some, set `start`."
        )
        case.say("start-chosen", message, "warning")
    if year < counts.years[-1]:
        case.say(
            "start-chosen",
            f"The projection starts from {year}, the latest year in which every class was counted.",
            "warning",
        )
    if counts.source == "sightings":
        detection = case.tallies.detection
        corrected = ", corrected for detection" if detection else ""
        case.say(
            "start-chosen",
            f"The projection starts from the marked females seen in {year}{corrected}. If they are only a sample, set "
            "`start`.",
        )
        start /= detection.probability if detection else 1
    return start, year
