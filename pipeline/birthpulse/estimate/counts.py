"""The numbers observed, their growth with no model of counting error, and the start that they give."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from birthpulse.aggregate.tallies import TOTALS, Tallies
from birthpulse.common.words import match
from birthpulse.estimate.design import Design
from birthpulse.estimate.rates.ages import name_span
from birthpulse.estimate.recapture.correction import share_seen
from birthpulse.estimate.recapture.selection import Recapture
from birthpulse.model.arrays import LARGEST_LOG, Array, Figures, ratio, tails
from birthpulse.model.matrix_model import MatrixModel

# A count of all, a register of all, a count of an unknown share, or the marked animals alone.
_BEST_FIRST = ("years", "individuals", "index", "marked")
MOST = 0.8  # of the stable structure: counts of ages that hold more are taken to be of all


@dataclass(frozen=True, kw_only=True)
class Counts:
    source: str
    sampling: str
    years: Array
    spans: list[tuple[float, float]]
    names: list[str]
    stages: list[str | None]
    numbers: Array  # [year, span]; NaN where the count was not taken
    errors: Array  # their standard errors, where they came with any

    def named_as_open(self, last_class: str) -> Counts:
        """Those of the oldest age take the name of its class where that is open, as 9+ is, so that the tables join."""
        names = [last_class if f"{name}+" == last_class else name for name in self.names]
        stages = [last_class if f"{stage}+" == last_class else stage for stage in self.stages]
        return self if last_class in self.names else replace(self, names=names, stages=stages)


@dataclass(frozen=True, kw_only=True)
class Start:
    """The latest whole year's counts, by class of the matrix."""

    year: int
    numbers: Array | None  # None if some counts fit no class
    misfit: str | None = None  # those counts
    uncounted: tuple[str, ...] = ()  # stages that the counts never include


def best_counts(tallies: Tallies, design: Design) -> Counts | None:
    pooled, yearly = tallies.by_class("count").pooled, tallies.by_class("count").yearly
    if not len(dated := np.unique(yearly["block"])):
        return None
    best = min(dated, key=lambda block: _BEST_FIRST.index(pooled["sampling"][block]))
    blocks, source = np.flatnonzero(pooled["rank"] == pooled["rank"][best]), pooled["source"][best]
    rows = np.isin(yearly["block"], blocks)
    years, when = np.unique(yearly["year"][rows].astype(int), return_inverse=True)
    numbers, errors = np.zeros((len(years), len(blocks))), np.full((len(years), len(blocks)), np.nan)
    errors[when, yearly["block"][rows] - blocks[0]] = np.sqrt(yearly["variance"][rows])
    numbers[when, yearly["block"][rows] - blocks[0]] = yearly["events"][rows]
    spans = list(zip(pooled["first_age"][blocks].tolist(), pooled["last_age"][blocks].tolist(), strict=True))
    youngest = float(design.timing == "pre")
    labels = [("total", None) if source == TOTALS else name_span(*span, design.stages, youngest) for span in spans]
    names, stages = [name for name, _ in labels], [stage for _, stage in labels]
    return Counts(
        source=source,
        sampling=pooled["sampling"][best],
        years=years,
        spans=spans,
        names=names,
        stages=stages,
        numbers=numbers,
        errors=errors,
    )


def paired_totals(tallies: Tallies, source: str) -> tuple[Array, Array, Array]:
    """Each year that this source surveyed, the time to the next, and the ratio of their totals."""
    rows = tallies.by_class("growth").yearly
    is_of_source = rows["rank"] == rows["rank"][rows["source"] == source].min(initial=math.inf)
    years = rows["year"][is_of_source].astype(int)
    return years, rows["destination"][is_of_source] - years, ratio(rows["events"], rows["trials"])[is_of_source]


def observed_growth(tallies: Tallies, counts: Counts, step: float) -> dict[int, float]:
    if counts.source in tallies.by_class("growth").pooled["source"]:
        years, elapsed, growth = paired_totals(tallies, counts.source)
    else:
        totals = counts.numbers.sum(axis=1)
        years, elapsed, growth = counts.years[:-1], np.diff(counts.years), ratio(totals[1:], totals[:-1])
    return dict(zip(years[elapsed == step].tolist(), growth[elapsed == step].tolist(), strict=True))


def _places(model: MatrixModel, design: Design) -> Array:
    return design.places(model.cycle)[model.cycle.first :]


def classes_in(span: tuple[float, float], model: MatrixModel, design: Design) -> Array:
    """The classes of the matrix that a count of these ages covers."""
    places = _places(model, design)
    return np.asarray((span[0] - 1e-9 <= places) & (places <= span[1] + 1e-9))


def latest_start(counts: Counts, model: MatrixModel, design: Design, recapture: Recapture | None) -> Start | None:
    if counts.sampling == "index" or not len(whole := np.flatnonzero(~np.isnan(counts.numbers).any(axis=1))):
        return None
    cycle, year = model.cycle, int(counts.years[whole[-1]])
    start, covered = np.zeros(cycle.size), np.zeros(cycle.size, dtype=bool)
    for span, name, number in zip(counts.spans, counts.names, counts.numbers[whole[-1]], strict=True):
        if counts.source == TOTALS:
            classes = np.ones(cycle.size, dtype=bool)
        elif cycle.timing == "given":
            classes = model.names == match(name, model.names)
        else:
            classes = classes_in(span, model, design)
        covered |= classes
        if classes.any():
            start += model.split(number, classes)
        elif number:
            return Start(year=year, numbers=None, misfit=name)
    uncounted = tuple(stage for stage in dict.fromkeys(model.stages) if not covered[model.stages == stage].any())
    # With no stages, the oldest ages are often simply empty.
    is_notable = design.stages.names or cycle.timing == "given" or not covered[0]
    is_notable = is_notable or (counts.sampling == "years" and model.structure[covered].sum() <= MOST)
    uncounted = uncounted if is_notable else ()
    # A census that never counts a stage does not show it to be empty.
    if counts.sampling == "years" and (share := model.structure[covered].sum()) > 1e-9:
        start += np.isin(model.stages, uncounted) * model.structure * start.sum() / share
    if counts.sampling == "marked" and recapture and cycle.timing != "given":
        start /= share_seen(recapture, year, _places(model, design))
    return Start(year=year, numbers=start, misfit=None, uncounted=uncounted)


@dataclass(frozen=True, kw_only=True)
class CountGrowth:
    changes: int  # from one count to the next
    metrics: dict[str, Figures] | None  # None where a count is 0


def count_growth(tallies: Tallies, level: float) -> CountGrowth | None:
    """Totals come before sums of classes."""
    rows = tallies.by_class("growth").pooled
    sources = rows["source"][rows["sampling"] != "marked"]
    _, elapsed, growth = paired_totals(tallies, TOTALS if TOTALS in sources or not len(sources) else sources[0])
    if not len(growth):
        return None
    metrics = diffusion_metrics(np.log(growth), elapsed, level) if (growth > 0).all() else None
    return CountGrowth(changes=len(growth), metrics=metrics)


def diffusion_metrics(log_growth: Array, elapsed: Array, level: float) -> dict[str, Figures]:
    """Estimate, lower and upper of mu, sigma2 and lambda, from the log change over each gap between counts."""
    from scipy.special import chdtri, stdtrit

    mu, freedom = log_growth.sum() / elapsed.sum(), len(elapsed) - 1
    sigma2 = ((log_growth - mu * elapsed) ** 2 / elapsed).sum() / freedom if freedom else np.nan
    low, high = tails(level)
    reach = stdtrit(freedom, high) * np.sqrt(sigma2 / elapsed.sum()) if freedom else np.nan
    return {
        "lambda": (np.exp(mu), np.exp(mu - reach), np.exp(min(mu + reach, LARGEST_LOG))),
        "mu": (mu, mu - reach, mu + reach),
        "sigma2": (sigma2, freedom * sigma2 / chdtri(freedom, low), freedom * sigma2 / chdtri(freedom, high)),
    }
