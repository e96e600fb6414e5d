"""Whether the evidence is enough for a matrix, and where it is thin."""

from __future__ import annotations

import numpy as np

from birthpulse.analyse.ages import age_name
from birthpulse.analyse.case import Case
from birthpulse.findings import listed
from birthpulse.model.arrays import Array
from birthpulse.model.estimates import Evidence
from birthpulse.model.unmarked import FEWEST_YEARS, years_observed

FEW_ANIMALS = 10


def _named(evidence: Evidence, classes: Array) -> str:
    names = [name for name, chosen in zip(evidence.cycle.names, classes, strict=True) if chosen]
    return ("age " if names[0][0].isdigit() and evidence.cycle.ages is not None else "") + listed(names)


def in_use(evidence: Evidence) -> Array:
    """The classes with rates. Under `pre`, newborns have none where the young are counted a year on."""
    cycle = evidence.cycle
    used = np.ones(len(cycle.names), dtype=bool)
    if cycle.timing == "pre":
        used[0] = (cycle.at_birth & (evidence.rates.fecundity > 0)).any() or (
            cycle.at_birth.all() and not np.isnan(evidence.survival.pooled.value[0])
        )
    return used


def why_no_matrix(case: Case, evidence: Evidence) -> str | None:
    cycle, survival, fecundity = evidence.cycle, evidence.survival.pooled.value, evidence.fecundity.pooled.value
    lacking = {"survival": np.isnan(survival) & in_use(evidence), "fecundity": np.isnan(fecundity)}
    reasons = []
    if not (fecundity > 0).any():
        reasons.append("There are no births, so there is no matrix and no lambda.")
        case.say("no-fecundity", f"{reasons[0]} Add a fecundity column, or a `rates` table that gives fecundity.")
        lacking["fecundity"][:] = False
    if evidence.moves is not None and cycle.timing == "post" and cycle.at_birth[0] and cycle.size > 1:
        lacking["fecundity"][0] &= evidence.moves[0].any()
    for rate, classes in lacking.items():
        if classes.any():
            first = int(classes.argmax())
            by_age = cycle.ages is not None and (
                not case.study.stages.names or cycle.names[first] != cycle.stages[first]
            )
            label = (
                f"age = {age_name(cycle.ages[first])}"
                if by_age and cycle.ages is not None
                else f"stage = {cycle.stages[first]}"
            )
            reasons.append(f"The data do not give the {rate} of {_named(evidence, classes)}, so there is no matrix.")
            case.say(
                "rate-missing", f"{reasons[-1]} Supply it in a `rates` table, with a row such as {label}, {rate} = ..."
            )
    if evidence.moves is not None and cycle.size > 1:
        unseen = np.append([False] * cycle.first, evidence.moves.sum(axis=0) == 0).astype(bool) & (survival != 0)
        if (unseen & ~lacking["survival"]).any() or (unseen.any() and not evidence.moves.any()):
            reasons.append(
                f"The data do not show where the survivors of {_named(evidence, unseen)} go, so there is no matrix."
            )
            advice = (
                "That takes marked individuals. If each stage lasts a known time, give its first age in `stages` "
                "instead."
            )
            case.say("rate-missing", f"{reasons[-1]} {advice}")
    return " ".join(reasons) or None


def remark(case: Case, evidence: Evidence) -> None:
    """Say where the rates are shared, impossible, assumed or thin."""
    survival, used = evidence.survival, in_use(evidence)
    for first in np.unique(survival.shares_with[survival.shares_with != np.arange(len(used))]):
        sharing = survival.shares_with == first
        if len({stage for stage, shares in zip(evidence.cycle.stages, sharing, strict=True) if shares}) > 1:
            message = f"The data cannot tell apart the survival of {_named(evidence, sharing)}, so they share one rate."
            case.say("shared-survival", message)
    blocks = case.tallies.by_class("survival")
    ages = evidence.cycle.ages
    for place in np.flatnonzero(survival.source == "census"):
        assert ages is not None  # counts give survival only by age
        block = blocks.choose(ages[place : place + 1])[0]
        others = (
            (ages >= blocks.pooled["first_age"][block])
            & (ages <= blocks.pooled["last_age"][block])
            & (survival.source != "census")
        )
        if others.any():
            case.say(
                "shared-survival",
                f"The counts give one survival for {evidence.cycle.names[place]} and {_named(evidence, others)} "
                "together. Another table "
                f"gives the latter its own, so the shared rate may be far off for {evidence.cycle.names[place]}: give "
                "that its own too.",
                "warning",
            )
    if (above := (survival.pooled.value > 1) & survival.is_chance).any():
        case.say(
            "survival-above-one",
            f"Survival of {_named(evidence, above)} is above 1 (up to {survival.pooled.value[above].max():.3g}), and "
            "is kept. "
            "Animals may be moving in, or the younger class may be undercounted. Write an open last age as 10+.",
        )
    elif (odd := (survival.yearly.value > 1) & survival.is_chance).any():
        message = (
            f"Survival of {_named(evidence, np.asarray(odd.any(axis=0)))} is above 1 in "
            f"{listed(evidence.years[odd.any(axis=1)])}, and is kept."
        )
        case.say("survival-above-one", f"{message} Counting error or animals moving in can do that.")
    if is_static(evidence):
        case.say(
            "static-table",
            f"One year's counts give survival only by assuming a stable age structure and a growth rate "
            f"({case.study.settings.model.growth_rate:g}). Lambda largely repeats that assumption, so it gets no "
            "interval, risk or assessment.",
        )
    thin = [
        f"{rate} of {_named(evidence, few)}"
        for rate, estimate in (("survival", survival), ("fecundity", evidence.fecundity))
        if (few := (estimate.pooled.trials < FEW_ANIMALS) & used & (estimate.sampling != "exact")).any()
    ]
    if thin:
        case.say("few-animals", f"Fewer than {FEW_ANIMALS} animals lie behind the {'; and the '.join(thin)}.")


def is_static(evidence: Evidence) -> bool:
    return bool((evidence.survival.sampling == "assumed").any())


def why_no_intervals(evidence: Evidence) -> str | None:
    estimates = (evidence.survival, evidence.fecundity)
    if is_static(evidence):
        return "A static table gets no interval."
    if any(e.from_years.any() and years_observed(e)[e.from_years].max() < FEWEST_YEARS for e in estimates):
        return f"Unmarked counts need {FEWEST_YEARS} or more years of each rate for an interval."
    if not any((e.from_years | (e.pooled.size > 0)).any() for e in estimates):
        return "No interval: the rates have neither a sample size nor a standard error."
    return None


def remark_on_intervals(case: Case, evidence: Evidence) -> None:
    """Say what the intervals take as known."""
    exact = [
        f"{rate} of {_named(evidence, classes)}"
        for rate, estimate in (("survival", evidence.survival), ("fecundity", evidence.fecundity))
        if (
            classes := (estimate.sampling == "stated") & np.isnan(estimate.pooled.size) & (estimate.pooled.value > 0)
        ).any()
    ]
    if exact:
        message = (
            f"The intervals take the {' and the '.join(exact)} as exact, for want of a sample size or standard error, "
            "so they are too narrow."
        )
        case.say("interval-method", message, "warning")
    if evidence.survival.from_years.any() or evidence.fecundity.from_years.any():
        case.say(
            "interval-method",
            "Unmarked counts get their intervals from variation among years, so a single year has none. A short series "
            "cannot tell counting error from real change: the interval for lambda is too wide if the variation is "
            "mostly "
            "error, and somewhat too narrow if the counts are exact.",
            "warning" if evidence.survival.from_years.any() else None,
        )
    totalled = np.isin(evidence.fecundity.source, ("cohort", "rates")) & (evidence.fecundity.sampling == "individuals")
    if (totalled & (evidence.rates.fecundity > 0)).any():
        case.say(
            "interval-method",
            "Births are given as totals, so the intervals take litter sizes as Poisson. They are too narrow if "
            "litters vary more than that.",
        )
