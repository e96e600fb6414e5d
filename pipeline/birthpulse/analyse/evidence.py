"""From blocks of tallies to each class's rates, taken from the best source that gives them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from birthpulse.analyse.ages import Ages, name_classes
from birthpulse.analyse.case import Case
from birthpulse.model.arrays import Array, ratio
from birthpulse.model.cycle import Cycle
from birthpulse.model.estimates import Estimate, Evidence, Sample, effective_size, litter_dispersion
from birthpulse.model.tallies import Blocks
from birthpulse.study.stages import Stages


def _years(*blocks: Blocks) -> Array:
    return np.unique(np.concatenate([block.yearly["year"] for block in blocks])).astype(int)


def _estimate(blocks: Blocks, chosen: Array, years: Array, is_survival: bool) -> Estimate:
    def pooled(name: str, otherwise: object = np.nan) -> Array:
        return np.append(blocks.pooled[name], np.array([otherwise]))[chosen]

    def yearly(name: str) -> Array:
        table = np.full((len(years), len(blocks.pooled[name]) + 1), np.nan)
        table[rows, blocks.yearly["block"]] = blocks.yearly[name]
        return table[:, chosen]

    def sample(trials: Array, events: Array, variance: Array) -> Sample:
        value, size = ratio(events, trials), trials / inflation
        if has_variance:
            size = np.where(np.isnan(variance), size, effective_size(value, ratio(variance, trials**2), is_chance))
        return Sample(value, np.where(is_stated, np.nan, trials), np.where(is_stated, np.nan, events), size)

    rows, sampling = np.searchsorted(years, blocks.yearly["year"]), pooled("sampling", None)
    is_stated, is_chance = sampling == "stated", (sampling != "ratio") & is_survival
    trials, events, variance = pooled("trials"), pooled("events"), pooled("variance")
    has_variance = not np.isnan(blocks.rows["variance"]).all()
    inflation = (
        pooled("inflation")
        if is_survival
        else litter_dispersion(trials, events, pooled("squares"), pooled("inflation"))
    )
    inflation = np.where((sampling == "individuals") | (sampling == "ratio"), inflation, np.nan)
    return Estimate(
        sample(trials, events, variance),
        sample(yearly("trials"), yearly("events"), yearly("variance")),
        pooled("source", None),
        sampling,
        np.where(chosen < 0, np.arange(len(chosen)), (chosen[:, None] == chosen).argmax(axis=1)),
        is_chance,
    )


def _fixed(estimate: Estimate, classes: Array, value: float) -> Estimate:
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


def gather(
    case: Case, survival: Blocks, fecundity: Blocks, ages: Array, is_open: bool, step: float, stages: Stages
) -> Evidence:
    study, years = case.study, _years(survival, fecundity)
    chosen = fecundity.choose(ages)
    living, breeding = (
        _estimate(survival, survival.choose(ages), years, True),
        _estimate(fecundity, chosen, years, False),
    )
    names, holding = name_classes(ages, is_open, stages)
    barren = (ages == 0) & (study.timing == "pre" or (study.timing == "post" and study.stages.by_age))
    young = np.append(fecundity.pooled["young"], "births")[chosen]
    barren &= (young == "births") | (study.timing == "pre")
    if study.settings.model.breeding and study.stages.names:
        barren |= (chosen < 0) & ~np.isin([study.stages.holding(age) for age in ages], study.stages.breeding)
    breeding = _fixed(breeding, barren, 0.0)
    # When the young of a class that has none are counted is moot, so let it follow those that do breed.
    if (breeds := breeding.pooled.value > 0).any():
        young = np.where(breeds, young, young[breeds][0])
    cycle = Cycle(study.timing, names, holding, young, ages if study.stages.by_age else None, is_open, step)
    return Evidence(cycle, years, living, breeding, correlation=_correlation(case, ages, living))


def _correlation(case: Case, ages: Array, survival: Estimate) -> Array | None:
    if (detection := case.tallies.detection) is None or len(ages) != len(detection.correlation):
        return None
    fitted = (survival.source == "sightings") & (survival.sampling == "individuals")
    return np.where(np.outer(fitted, fitted), detection.correlation, np.eye(len(ages)))


def by_age(case: Case, ages: Ages) -> Evidence:
    """The rates of the life table."""
    survival, is_lumped = case.tallies.by_age("survival"), bool(case.study.stages.names)
    evidence = gather(case, survival, case.tallies.by_age("fecundity"), ages.alive, ages.is_open, ages.step, Stages())
    oldest, last = evidence.survival.pooled.value[-1], survival.choose(ages.alive[-1:])[0]
    # Where the adults keep their survivors, a survival measured at the oldest age carries on.
    carries_on = last >= 0 and (np.isinf(survival.pooled["last_age"][last]) or (is_lumped and 1e-4 < oldest < 1))
    if carries_on:
        return replace(evidence, cycle=replace(evidence.cycle, is_open=True))
    if not oldest <= 1e-4 and len(survival.pooled["trials"]):
        name = evidence.cycle.names[-1]
        seen = "was never observed" if np.isnan(oldest) else f"is {oldest:.3g}, but no older age is given"
        effect = "The lumped adults are not affected." if is_lumped else (
            "That understates growth if they live on: lump the adults with `stages`, or give a `rates` row for age "
            f"{name.rstrip('+')}+."
        )  # fmt: skip
        message = f"Survival at the oldest age, {name}, {seen}, so the life table takes it as 0. {effect}"
        is_harmless = is_lumped and case.study.settings.model.pooling == "counts"
        case.say(
            "oldest-age-closed",
            message if is_harmless or not is_lumped else message.removesuffix(f" {effect}"),
            "note" if is_harmless else None,
        )
    closed = _fixed(evidence.survival, np.arange(len(ages.alive)) == len(ages.alive) - 1, 0.0)
    return replace(evidence, survival=closed, cycle=replace(evidence.cycle, is_open=False))


def by_stage(case: Case) -> Evidence:
    """The rates of a model in which age is unknown, with where the survivors went."""
    stages, tallies = case.study.stages, case.tallies
    evidence = gather(
        case, tallies.by_class("survival"), tallies.by_class("fecundity"), np.array(stages.firsts), True, 1.0, stages
    )
    first, size, blocks = evidence.cycle.first, evidence.cycle.size, tallies.by_class("move")
    moves, yearly = np.zeros((size, size)), np.zeros((len(evidence.years), size, size))
    for table, rows, when in (
        (moves, blocks.pooled, ()),
        (yearly, blocks.yearly, (np.searchsorted(evidence.years, blocks.yearly["year"]),)),
    ):
        np.add.at(
            table,
            (*when, rows["destination"].astype(int) - first, rows["first_age"].astype(int) - first),
            rows["events"],
        )
    return replace(evidence, moves=moves, yearly_moves=yearly)
