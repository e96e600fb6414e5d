"""From blocks of tallies to each class's rates, taken from the best source that gives them.

A class is an age (`by_age`), a stage of unknown age (`by_stage`), or an age up to that from which the adults are one
class (`lump_adults`). DuckDB has summed those adults by their counts. Any other weighting is applied here:

    rate of the adults = Σ w(x) · rate(x) / Σ w(x)        w(x) = l(x), or l(x) / λ^x at the stable structure
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from birthpulse.aggregate.tallies import Blocks, Columns, Tallies
from birthpulse.estimate.design import Design
from birthpulse.estimate.priors import Priors
from birthpulse.estimate.rates.ages import Ages, OldestAge, carried_on, ladder, oldest_age
from birthpulse.estimate.rates.evidence import (
    Evidence,
    Lives,
    RateEstimate,
    Sample,
    breeding_classes,
    effective_size,
    litter_dispersion,
)
from birthpulse.model.arrays import Array, filled, ratio
from birthpulse.model.cycle import Cycle
from birthpulse.model.life_table import LifeTable
from birthpulse.model.stages import Stages, name_classes

_FEW_LEFT = 0.1  # of a cohort's adults; with fewer alive at its last row, it was followed to its end


def _years(*blocks: Blocks) -> Array:
    return np.unique(np.concatenate([block.yearly["year"] for block in blocks])).astype(int)


def estimate_rate(blocks: Blocks, chosen: Array, years: Array, is_survival: bool, priors: Priors) -> RateEstimate:
    def pooled(name: str, otherwise: object = np.nan) -> Array:
        return np.append(blocks.pooled[name], np.array([otherwise]))[chosen]

    def yearly(name: str) -> Array:
        table = np.full((len(years), len(blocks.pooled[name]) + 1), np.nan)
        table[rows, blocks.yearly["block"]] = blocks.yearly[name]
        return table[:, chosen]

    def sample(trials: Array, events: Array, variance: Array, off_centre: Array) -> Sample:
        value, size = ratio(events, trials), trials / inflation
        if has_variance:
            matching = effective_size(value + off_centre, ratio(variance, trials**2), is_chance)
            size = np.where(np.isnan(variance), size, matching)
        return Sample(
            value=value,
            trials=np.where(is_stated, np.nan, trials),
            events=np.where(is_stated, np.nan, events),
            size=size,
            off_centre=off_centre,
        )

    rows, sampling = np.searchsorted(years, blocks.yearly["year"]), pooled("sampling", None)
    is_stated, is_chance = sampling == "stated", (sampling != "ratio") & is_survival
    trials, events, variance = pooled("trials"), pooled("events"), pooled("variance")
    has_variance = not np.isnan(blocks.rows["variance"]).all()
    inflation = pooled("inflation")
    if not is_survival:
        inflation = litter_dispersion(trials, events, pooled("squares"), inflation, priors)
    inflation = np.where((sampling == "individuals") | (sampling == "ratio"), inflation, np.nan)
    shares_with = np.where(chosen < 0, np.arange(len(chosen)), (chosen[:, None] == chosen).argmax(axis=1))
    return RateEstimate(
        pooled=sample(trials, events, variance, pooled("off_centre")),
        yearly=sample(yearly("trials"), yearly("events"), yearly("variance"), yearly("off_centre")),
        source=pooled("source", None),
        sampling=sampling,
        shares_with=shares_with,
        is_chance=is_chance,
    )


def _fixed(estimate: RateEstimate, classes: Array, value: float) -> RateEstimate:
    """These classes' rate is known by definition."""
    if not classes.any():
        return estimate

    def fix(sample: Sample, where: Array) -> Sample:
        return replace(sample, value=np.where(where, value, sample.value), size=np.where(classes, np.nan, sample.size))

    return replace(
        estimate,
        pooled=fix(estimate.pooled, classes),
        yearly=fix(estimate.yearly, classes & ~np.isnan(estimate.yearly.value)),
        sampling=np.where(classes, "exact", estimate.sampling),
        shares_with=np.where(classes | classes[estimate.shares_with], np.arange(len(classes)), estimate.shares_with),
    )


def _gather(survival: Blocks, fecundity: Blocks, ages: Ages, design: Design, naming: Stages) -> Evidence:
    stages, timing, alive = design.stages, design.timing, ages.alive
    years, chosen = _years(survival, fecundity), fecundity.choose(alive)
    living = estimate_rate(survival, survival.choose(alive), years, is_survival=True, priors=design.priors)
    breeding = estimate_rate(fecundity, chosen, years, is_survival=False, priors=design.priors)
    young = np.append(fecundity.pooled["young"], "births")[chosen]
    barren = (alive == 0) & ((timing == "pre") | ((young == "births") & (timing == "post" and stages.by_age)))
    presumed = np.zeros_like(barren)
    if design.is_breeding_stated and stages.names:
        barren |= (chosen < 0) & ~np.isin([stages.holding(age) for age in alive], stages.breeding)
    elif stages.names and stages.by_age and (breeds := breeding_classes(breeding)).any():
        # A table that lists a young stage's survival, and leaves its births blank, means that it does not yet breed.
        is_blank = (chosen < 0) & ~barren & (alive < alive[breeds][0]) & (living.source == breeding.source[breeds][0])
        presumed = is_blank & (alive < stages.lumped_from)
    breeding = _fixed(breeding, barren | presumed, 0.0)
    # When the young of a class that has none are counted is moot, so let it follow those that do breed.
    if (breeds := breeding_classes(breeding)).any():
        young = np.where(breeds, young, young[breeds][0])
    names, holding = name_classes(alive, ages.is_open, naming)
    cycle = Cycle(
        timing=timing,
        names=names,
        stages=holding,
        young=young,
        ages=alive if stages.by_age else None,
        is_open=ages.is_open,
        step=ages.step,
    )
    return Evidence(cycle=cycle, years=years, survival=living, fecundity=breeding, presumed_barren=presumed)


def by_age(tallies: Tallies, ages: Ages, design: Design) -> tuple[Evidence, OldestAge | None]:
    """The rates of the life table; and what was done about the oldest age, unless the data settle that themselves."""
    survival, fecundity = tallies.by_age("survival"), tallies.by_age("fecundity")
    is_open, oldest = oldest_age(survival, ages, design)
    if oldest and is_open:
        survival, shared_from = carried_on(survival, ages, design, is_survival=True)
        fecundity, _ = carried_on(fecundity, ages, design, is_survival=False)
        oldest = None if shared_from is None else replace(oldest, shared_from=shared_from)
    evidence = _gather(
        survival,
        fecundity,
        replace(ages, is_open=ages.is_open or is_open),
        design,
        design.stages if math.isfinite(design.stages.end) else Stages(),
    )
    if not is_open:
        closed = _fixed(evidence.survival, np.arange(len(ages.alive)) == len(ages.alive) - 1, 0.0)
        evidence = replace(evidence, survival=closed, cycle=replace(evidence.cycle, is_open=False))
    return _with_lives(evidence, tallies, ages), oldest


def _with_lives(evidence: Evidence, tallies: Tallies, ages: Ages) -> Evidence:
    """Where every rate is that of a cohort's individuals, they are resampled for its intervals."""
    sources = {*evidence.survival.source, *evidence.fecundity.source} - {None}
    if tallies.lives is None or sources != {"cohort"}:
        return evidence
    return replace(evidence, lives=Lives.of(tallies.lives, ages.alive))


def by_stage(tallies: Tallies, design: Design) -> Evidence:
    """The rates of a model in which age is unknown, with where the survivors went."""
    places = Ages(alive=np.array(design.stages.firsts), is_open=True, step=1.0)
    evidence = _gather(tallies.by_class("survival"), tallies.by_class("fecundity"), places, design, design.stages)
    first, size, blocks = evidence.cycle.first, evidence.cycle.size, tallies.by_class("move")
    moves, yearly = np.zeros((size, size)), np.zeros((len(evidence.years), size, size))

    def cell(rows: Columns) -> tuple[Array, Array]:
        return rows["destination"].astype(int) - first, rows["first_age"].astype(int) - first

    when = np.searchsorted(evidence.years, blocks.yearly["year"])
    np.add.at(moves, cell(blocks.pooled), blocks.pooled["events"])
    np.add.at(yearly, (when, *cell(blocks.yearly)), blocks.yearly["events"])
    return replace(evidence, moves=moves, yearly_moves=yearly)


def with_arrivals(evidence: Evidence, tallies: Tallies, design: Design) -> Evidence:
    """The classes that recruits entered, unless all entered the first."""
    cycle, rows = evidence.cycle, tallies.by_class("arrival").rows
    places = design.places(cycle)[cycle.first :]
    entered = np.maximum(np.searchsorted(places, rows["destination"] + 1e-9) - 1, 0)
    if not entered.any():
        return evidence
    is_pooled, is_dated = np.isnan(rows["year"]), np.isin(rows["year"], evidence.years)
    arrivals, yearly = np.zeros((cycle.size, 1)), np.zeros((len(evidence.years), cycle.size, 1))
    np.add.at(arrivals[:, 0], entered[is_pooled], rows["events"][is_pooled])
    when = np.searchsorted(evidence.years, rows["year"][is_dated])
    np.add.at(yearly[..., 0], (when, entered[is_dated]), rows["events"][is_dated])
    if evidence.moves is None:
        ageing = np.eye(cycle.size)[:, cycle.following]
        evidence = replace(evidence, moves=ageing, yearly_moves=np.tile(ageing, (len(evidence.years), 1, 1)))
    return replace(evidence, arrivals=arrivals, yearly_arrivals=yearly)


def lump_adults(tallies: Tallies, ages: Ages, life: Evidence, growth: float, design: Design) -> Evidence:
    stages = design.stages
    classes = Ages(alive=ladder(stages.lumped_from, ages.step), is_open=True, step=ages.step)
    evidence = _gather(tallies.by_class("survival"), tallies.by_class("fecundity"), classes, design, stages)
    evidence = replace(evidence, lives=life.lives)
    adults = slice(len(classes.alive) - 1, None)
    if len(ages.alive[adults]) < 2:
        return evidence
    is_stable = (design.pooling or _usual_pooling(life, adults)) == "stable" and growth > 0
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
        pooling="stable" if is_stable else "counts",
        survival=weigh("survival", evidence.survival, life.survival),
        fecundity=weigh("fecundity", evidence.fecundity, life.fecundity),
    )


def _usual_pooling(life: Evidence, adults: slice) -> str:
    """The stable structure is known only where a cohort's whole life is, as its numbers or as stated rates."""
    survival, source = life.survival.pooled.value[adults][:-1], life.survival.source[adults]
    is_stated = set(source) == {"rates"} and set(life.survival.sampling[adults][:-1]) == {"stated"}
    is_of_cohort = (is_stated or set(source) - {None} == {"cohort"}) and not life.cycle.is_open
    has_died_out = source[-1] is not None or survival.prod() < _FEW_LEFT
    return "stable" if is_of_cohort and has_died_out else "counts"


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

    pooled, yearly = whole.pooled.map(np.copy), whole.yearly.map(np.copy)
    pooled.value[-1], pooled.size[-1] = mean(parts.pooled.value[adults], parts.pooled.size[adults])
    if is_stated and len(rows):
        values = parts.yearly.value[:, adults]
        values = np.where(
            np.isnan(values).all(axis=1, keepdims=True), np.nan, filled(values, parts.pooled.value[adults])
        )
        yearly.value[rows, -1], yearly.size[rows, -1] = mean(values, parts.yearly.size[:, adults])
    return replace(whole, pooled=pooled, yearly=yearly)
