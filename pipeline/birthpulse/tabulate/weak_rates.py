"""Findings about rates that are missing, shared, impossible, assumed or thin."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from birthpulse.aggregate.tallies import UNMARKED, Tallies
from birthpulse.common.findings import listed, quoted
from birthpulse.estimate.estimates import Estimates
from birthpulse.estimate.rates.ages import Ages, age_name
from birthpulse.estimate.rates.evidence import Evidence
from birthpulse.estimate.rates.matrices import find_gaps
from birthpulse.model.arrays import Array
from birthpulse.tabulate.rows import Output, Remark, texts

FEW_ANIMALS = 10
_MANY_YEARS = 50  # at risk; even at a survival of 0.94, all live through as many only one time in twenty
Obstacle = tuple[str, str, str]  # to a matrix: a finding's code, the reason and the advice


def _named(evidence: Evidence, classes: Array) -> str:
    names = texts(evidence.cycle.names)[classes]
    return ("age " if names[0][0].isdigit() and evidence.cycle.ages is not None else "") + listed(names)


def obstacles(found: Estimates) -> Iterator[Obstacle]:
    if found.ages:
        yield from _age_obstacles(found.ages)
    if found.evidence:
        has_marks = bool(found.tallies.marks) and not found.are_marked_a_sample
        yield from _rate_obstacles(found.evidence, bool(found.design.stages.names), has_marks)


def _age_obstacles(ages: Ages) -> Iterator[Obstacle]:
    if steps := listed(f"{step:g}" for step in ages.rival_steps):
        reason = f"The tables go in different age steps ({steps}), so there is no matrix. Use one step."
        yield "step-mismatch", reason, ""
    if uneven := listed(map(age_name, ages.uneven)):
        reason = f"The ages ({uneven}) are not evenly spaced from 0, so there is a life table but no matrix."
        advice = "If an age was left out, add its row."
        if all(age % 1 == 0.5 for age in ages.uneven):
            advice = "For ages in autumn, such as 1.5, set age_offset = -0.5 under [[tables]]."
        yield "uneven-ages", reason, advice
    if stages := listed(map(quoted, ages.between_steps)):
        reason = f"Ages go in steps of {ages.step:g}, but {stages} would begin between steps, so there is no matrix."
        yield "step-mismatch", reason, "Change `stages`."


def _rate_obstacles(evidence: Evidence, has_stages: bool, has_marks: bool) -> Iterator[Obstacle]:
    cycle, gaps = evidence.cycle, find_gaps(evidence)
    if gaps.has_no_births:
        advice = "Add a fecundity column, or a `rates` table that gives fecundity."
        if has_marks:
            advice += (
                " If every individual is marked, so that the newcomers are last year's young, "
                'set newcomers = "recruits" under [[tables]].'
            )
        yield "no-fecundity", "The tables give no births, so there is no matrix.", advice
    for rate, classes in (("survival", gaps.survival), ("fecundity", gaps.fecundity)):
        if classes.any():
            first = int(classes.argmax())
            label = f"stage = {cycle.stages[first]}"
            if cycle.ages is not None and (not has_stages or cycle.names[first] != cycle.stages[first]):
                label = f"age = {age_name(cycle.ages[first])}"
            reason = f"The data do not give the {rate} of {_named(evidence, classes)}, so there is no matrix."
            yield "rate-missing", reason, f"Supply it in a `rates` table, with a row such as {label}, {rate} = ..."
    if gaps.moves.any():
        yield (
            "rate-missing",
            f"The data do not show where the survivors of {_named(evidence, gaps.moves)} go, so there is no matrix.",
            "That takes marked individuals. If each stage lasts a known time, give its first age in `stages` instead.",
        )


def weaknesses(evidence: Evidence, tallies: Tallies, assumed_growth: float) -> Output:
    yield from _shared_survival(evidence, tallies)
    yield from _survival_above_one(evidence)
    yield from _nobody_dies(evidence)
    yield from _unused_first_year(evidence)
    if evidence.breeds.any() and not (evidence.fecundity.pooled.value > 0).any():
        yield Remark(
            "no-reproduction",
            "Every record of young is 0, so nothing replaces those that die. "
            "If the young were not looked for, leave those cells blank, or list their column in `ignore`.",
        )
    if evidence.presumed_barren is not None and evidence.presumed_barren.any():
        yield Remark(
            "breeding-assumed",
            f"No births are given for {_named(evidence, evidence.presumed_barren)}, so they are taken not to breed. "
            "If they do, lambda is too low: give their fecundity. If not, confirm it with `breeding` under [model].",
        )
    if evidence.is_static:
        yield Remark(
            "static-table",
            "One year's counts, or a sample, give survival only by assuming a stable age structure "
            f"and a growth rate ({assumed_growth:g}). "
            "Lambda largely repeats that assumption, so it gets no interval, and no risk can rest on it alone.",
        )
    thin = []
    for rate, estimate in evidence.by_rate.items():
        if estimate.is_patchwork:
            whose = f"The {rate} of {evidence.cycle.stages[-1]}"
            yield Remark("read-as", f"{whose} comes from different tables at different ages, weighted by l(x).")
        if (few := (estimate.pooled.trials < FEW_ANIMALS) & evidence.in_use & (estimate.sampling != "exact")).any():
            thin.append(f"{rate} of {_named(evidence, few)}")
    if thin:
        yield Remark("few-animals", f"Fewer than {FEW_ANIMALS} individuals lie behind the {'; and the '.join(thin)}.")


def _unused_first_year(evidence: Evidence) -> Output:
    cycle, survival = evidence.cycle, evidence.survival
    is_at_heel = evidence.breeds.any() and cycle.at_heel[evidence.breeds].all()
    if is_at_heel and survival.source[0] == "rates" and survival.shares_with[0] not in survival.shares_with[1:]:
        message = (
            f"The survival of {cycle.names[0]} in the first year is not used, since the young are taken to be counted "
            "late in that year, when most of its deaths are over. If they were counted at birth, lambda is too high: "
            "in `columns`, name young per female as `fecundity`, or a number of young as `births`."
        )
        yield Remark("read-as", message, "warning")


def _shared_survival(evidence: Evidence, tallies: Tallies) -> Output:
    survival, ages, blocks = evidence.survival, evidence.cycle.ages, tallies.by_class("survival")
    for first in np.unique(survival.shares_with):
        if len(set(texts(evidence.cycle.stages)[sharing := survival.shares_with == first])) > 1:
            message = f"The data cannot tell apart the survival of {_named(evidence, sharing)}, so they share one rate."
            yield Remark("shared-survival", message)
    if ages is None:
        return
    is_counted = np.isin(survival.source, texts(tallies.sources(*UNMARKED)))
    for name, block in zip(texts(evidence.cycle.names)[is_counted], blocks.choose(ages[is_counted]), strict=True):
        others = (ages >= blocks.pooled["first_age"][block]) & (ages <= blocks.pooled["last_age"][block]) & ~is_counted
        if others.any():
            message = (
                f"The counts give one survival for {name} and {_named(evidence, others)} together. "
                "Another table gives the latter its own, "
                f"so the shared rate may be far off for {name}: give that its own too."
            )
            yield Remark("shared-survival", message, "warning")


def _nobody_dies(evidence: Evidence) -> Output:
    survival = evidence.survival
    own = (survival.sampling == "individuals") & (survival.shares_with == np.arange(len(survival.source)))
    own &= survival.pooled.off_centre == 0  # a fit at its bound has a warning of its own
    at_risk = np.nansum(survival.pooled.trials[own])
    if at_risk >= _MANY_YEARS and np.nansum(survival.pooled.events[own]) > at_risk - 1e-3:
        yield Remark(
            "nobody-dies",
            f"In {at_risk:,.0f} years at risk nobody dies, so survival is 1 and growth is too high. "
            "If a column records the deaths, give it its role in `columns`. If the table lists only the living, "
            "it cannot give survival.",
        )


def _survival_above_one(evidence: Evidence) -> Output:
    pooled, yearly = evidence.survival.pooled.value, evidence.survival.yearly.value
    if (above := (pooled > 1) & evidence.survival.is_chance).any():
        yield Remark(
            "survival-above-one",
            f"Survival of {_named(evidence, above)} is above 1 (up to {pooled[above].max():.3g}), and is kept. "
            "Some may be moving in, or the younger class may be undercounted. Write an open last age as 10+.",
        )
    elif (odd := (yearly > 1) & evidence.survival.is_chance).any():
        classes, years = _named(evidence, np.asarray(odd.any(axis=0))), listed(evidence.years[odd.any(axis=1)])
        cause = "Counting error or newcomers can do that."
        yield Remark("survival-above-one", f"Survival of {classes} is above 1 in {years}, and is kept. {cause}")


def interval_limits(evidence: Evidence, tallies: Tallies) -> Output:
    """Say what the intervals take as known."""
    exact = [
        f"{rate} of {_named(evidence, classes)}"
        for rate, e in evidence.by_rate.items()
        if (classes := (e.sampling == "stated") & np.isnan(e.pooled.size) & (e.pooled.value > 0)).any()
    ]
    if exact:
        effect = "for want of a sample size or standard error, so they are too narrow."
        yield Remark(
            "interval-method", f"The intervals take the {' and the '.join(exact)} as exact, {effect}", "warning"
        )
    if evidence.is_from_years:
        yield Remark(
            "interval-method",
            "Unmarked counts get their intervals from variation among years, so a single year has none. "
            "A short series cannot tell counting error from real change: "
            "the interval for lambda is too wide if the variation is mostly error, "
            "and somewhat too narrow if the counts are exact.",
            "warning" if evidence.survival.from_years.any() else None,
        )
    fecundity, blocks = evidence.fecundity, tallies.by_class("fecundity").pooled
    is_totalled = np.isin(fecundity.source, blocks["source"][np.isnan(blocks["squares"])])
    if (is_totalled & (fecundity.sampling == "individuals") & (evidence.rates.fecundity > 0)).any():
        yield Remark(
            "interval-method",
            "Births are given as totals, so the intervals take litter sizes as Poisson. "
            "They are too narrow if litters vary more than that.",
        )
