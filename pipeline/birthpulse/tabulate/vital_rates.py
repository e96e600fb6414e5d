"""The rows of the vital rates and of deaths by cause, and findings about rates that are missing, weak or at odds."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from birthpulse.aggregate.tallies import GIVEN, UNMARKED, Columns, Tallies
from birthpulse.common.findings import listed, quoted
from birthpulse.common.printing import amount, sentences, yearly_change
from birthpulse.estimate.design import Design
from birthpulse.estimate.estimates import Estimates
from birthpulse.estimate.head_count import Disagreement, disagreement
from birthpulse.estimate.rates.ages import Ages, name_span
from birthpulse.estimate.rates.evidence import Evidence
from birthpulse.estimate.rates.matrices import find_gaps
from birthpulse.estimate.rates.uncertainty import pooled_interval, score_interval, share_interval
from birthpulse.model.arrays import Array, ratio
from birthpulse.model.cycle import Cycle
from birthpulse.model.matrix_model import MatrixModel
from birthpulse.model.perturb import break_even
from birthpulse.model.stages import age_name
from birthpulse.study.load import Study
from birthpulse.tabulate.rows import Block, Output, Remark, rows, texts

Obstacle = tuple[str, str, str]  # to a matrix: a finding's code, what was seen, and the remedy

_TALLY_NAMES = {"survival": ("at_risk", "survived"), "fecundity": ("mothers", "births")}
_FEW_ANIMALS = 10
_MANY_YEARS = 50  # at risk; even at a survival of 0.94, all live through as many only one time in twenty
_OF_A_LIST = (
    'If it lists every individual, the head count is what happened: set counts_are = "complete" under [[tables]]. '
    'If it lists only some, set counts_are = "sample".'
)
_TOO_MANY_YOUNG = (
    "If the offspring are fruits, seeds or eggs, each now counts as a new individual. "
    'Then set newcomers = "recruits" under [[tables]], so that they only share out those that appear.'
)
_TOO_FEW_YOUNG = (
    "If every individual is marked, so that all the newcomers are last year's young, "
    'set newcomers = "recruits" under [[tables]].'
)
_ALL_RECRUITS = (
    "Every newcomer counts as a recruit. Any that were there before, but dormant or overlooked, make the rates too "
    "high: mark the true recruits in an `is_recruit` column. "
    "The two can also differ while the stages are out of balance."
)
_IF_A_SAMPLE = (
    'If only some are marked, so that their number follows the effort, set newcomers = "sample" under [[tables]]. '
    'If you trust the rates all the same, set confirmed = ["records-disagree"] under [model].'
)


def pooled_rates(evidence: Evidence, model: MatrixModel | None, design: Design) -> Block:
    columns: dict[str, Any] = {}
    for rate, estimate in evidence.by_rate.items():
        (trials, events), pooled = _TALLY_NAMES[rate], estimate.pooled
        columns |= {rate: pooled.value, trials: pooled.trials, events: pooled.events, f"{rate}_source": estimate.source}
        if design.draws and not evidence.is_static:
            columns[f"{rate}_lower"], columns[f"{rate}_upper"] = pooled_interval(estimate, design.level)
    columns["pooling"] = texts([None] * (len(evidence.in_use) - 1) + [evidence.pooling])
    return _by_class(evidence.cycle, evidence.in_use, columns | (_leverage(model) if model else {}))


def given_rates(model: MatrixModel) -> Block:
    """The column sums of a given matrix."""
    columns: dict[str, Any] = _leverage(model)
    if model.is_split:
        for rate in _TALLY_NAMES:
            columns |= {rate: getattr(model.rates, rate), f"{rate}_source": texts([GIVEN] * len(model.used))}
    return _by_class(model.cycle, model.used, columns)


def _by_class(cycle: Cycle, used: Array, columns: dict[str, Array]) -> Block:
    labels = {"class_name": texts(cycle.names), "class_order": np.arange(len(used)), "stage": texts(cycle.stages)}
    columns = columns | labels | {"young_counted": cycle.young.astype(object)}
    return rows("vital_rates", int(used.sum()), **{name: column[used] for name, column in columns.items()})


def _leverage(model: MatrixModel) -> dict[str, Array]:
    columns: dict[str, Array] = {}
    if model.is_split and model.eigen.growth > 0:
        even = break_even(model.cycle, model.rates, model.eigen.reproducing, np.where(model.is_chance, 1, np.inf))
        for rate, sensitivity, values in zip(_TALLY_NAMES, model.slopes, even, strict=True):
            elasticity = ratio(sensitivity * getattr(model.rates, rate), model.eigen.growth)
            columns |= {
                f"{rate}_sensitivity": sensitivity,
                f"{rate}_elasticity": elasticity,
                f"{rate}_break_even": values,
            }
    return columns


def yearly_rates(evidence: Evidence, design: Design) -> Block:
    used = evidence.in_use
    columns: dict[str, Array] = {}
    for rate, estimate in evidence.by_rate.items():
        (trials, events), yearly = _TALLY_NAMES[rate], estimate.yearly
        columns |= {rate: yearly.value, trials: yearly.trials, events: yearly.events}
        if design.draws:
            lower, upper = score_interval(yearly, estimate.is_chance, design.level)
            columns |= {f"{rate}_lower": lower, f"{rate}_upper": upper}
    key = {"year": evidence.years[:, None], "class_name": texts(evidence.cycle.names)[used]}
    shape = len(evidence.years), int(used.sum())
    return rows("annual_rates", shape, **key, **{name: column[:, used] for name, column in columns.items()})


def mortality(causes: Columns, design: Design) -> Block:
    """From the best table that has any. An interval takes the effective sample of the class's survival."""
    best = {name: column[causes["rank"] == causes["rank"].min()] for name, column in causes.items()}
    spans = zip(best["first_age"], best["last_age"], strict=True)
    names = texts(name_span(first, last, design.stages, 0)[0] for first, last in spans)
    columns = {"class_name": names, "cause": best["cause"], "deaths": best["deaths"], "estimate": best["share"]}
    if design.draws:
        columns["lower"], columns["upper"] = share_interval(best["share"], best["trials"], design.level)
    return rows("mortality", len(names), **columns)


def _named(evidence: Evidence, classes: Array) -> str:
    names = texts(evidence.cycle.names)[classes]
    return ("age " if names[0][0].isdigit() and evidence.cycle.ages is not None else "") + listed(names)


def obstacles(estimates: Estimates) -> Iterator[Obstacle]:
    if estimates.ages:
        yield from _age_obstacles(estimates.ages)
    if estimates.evidence:
        has_marks = bool(estimates.tallies.marks) and not estimates.are_marked_a_sample
        has_stages, has_lives = bool(estimates.design.stages.names), estimates.tallies.lives is not None
        yield from _rate_obstacles(estimates.evidence, has_stages, has_marks, has_lives)


def _age_obstacles(ages: Ages) -> Iterator[Obstacle]:
    if steps := listed(f"{step:g}" for step in ages.rival_steps):
        reason = f"The tables go in different age steps ({steps}), so there is no matrix. Use one step."
        yield "step-mismatch", reason, ""
    if uneven := listed(map(age_name, ages.uneven)):
        reason = f"The ages ({uneven}) are not evenly spaced from 0, so there is a life table but no matrix."
        advice = "That is as it should be for an abridged table. If an age was left out, add its row."
        if all(age % 1 == 0.5 for age in ages.uneven):
            advice = "For ages in autumn, such as 1.5, set age_offset = -0.5 under [[tables]]."
        yield "uneven-ages", reason, advice
    if stages := listed(map(quoted, ages.between_steps)):
        reason = f"Ages go in steps of {ages.step:g}, but {stages} would begin between steps, so there is no matrix."
        yield "step-mismatch", reason, "Change `stages`."


def _rate_obstacles(evidence: Evidence, has_stages: bool, has_marks: bool, has_lives: bool) -> Iterator[Obstacle]:
    cycle, gaps = evidence.cycle, find_gaps(evidence)
    if gaps.has_no_births:
        advice = "Add a fecundity column, or a `rates` table that gives fecundity."
        if has_lives:
            advice = 'Name the columns of the young under [[tables]], as in columns = { births = "day{age}" }.'
        elif has_marks:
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


def weaknesses(evidence: Evidence, tallies: Tallies, stated_growth: float | None) -> Output:
    yield from _shared_survival(evidence, tallies)
    yield from _survival_above_one(evidence)
    yield from _nobody_dies(evidence)
    yield from _unused_first_year(evidence)
    if evidence.breeds.any() and not (evidence.fecundity.pooled.value > 0).any():
        yield Remark(
            "no-reproduction",
            "Every record of young is 0, so nothing replaces those that die.",
            remedy="If the young were not looked for, leave those cells blank, or list their column in `ignore`.",
        )
    if evidence.presumed_barren is not None and evidence.presumed_barren.any():
        yield Remark(
            "breeding-assumed",
            f"No births are given for {_named(evidence, evidence.presumed_barren)}, so they are taken not to breed. "
            "If they do, lambda is too low: give their fecundity.",
            remedy="If not, confirm it with `breeding` under [model].",
        )
    if evidence.is_static:
        is_counted = stated_growth is None and tallies.static_growth != 1
        growth = f"the growth that the counts show ({tallies.static_growth:.3f})"
        yield Remark(
            "static-table",
            "One year's counts, or a sample, give survival only by assuming a stable age structure "
            f"and {growth if is_counted else f'a growth rate ({tallies.static_growth:g})'}. "
            "Lambda largely repeats that assumption, so it gets no interval, and no risk can rest on it alone.",
        )
    thin = []
    for rate, estimate in evidence.by_rate.items():
        if estimate.is_patchwork:
            whose = f"The {rate} of {evidence.cycle.stages[-1]}"
            yield Remark("read-as", f"{whose} comes from different tables at different ages, weighted by l(x).")
        if (few := (estimate.pooled.trials < _FEW_ANIMALS) & evidence.in_use & (estimate.sampling != "exact")).any():
            thin.append(f"{rate} of {_named(evidence, few)}")
    if thin:
        yield Remark("few-animals", f"Fewer than {_FEW_ANIMALS} individuals lie behind the {'; and the '.join(thin)}.")


def _unused_first_year(evidence: Evidence) -> Output:
    cycle, survival = evidence.cycle, evidence.survival
    is_at_heel = evidence.breeds.any() and cycle.at_heel[evidence.breeds].all()
    if is_at_heel and survival.source[0] == "rates" and survival.shares_with[0] not in survival.shares_with[1:]:
        yield Remark(
            "read-as",
            f"The survival of {cycle.names[0]} in the first year is not used, since the young are taken to be counted "
            "late in that year, when most of its deaths are over.",
            "warning",
            remedy="If they were counted at birth, lambda is too high: "
            "in `columns`, name young per female as `fecundity`, or a number of young as `births`.",
        )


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
    if (at_risk := evidence.deathless_years) >= _MANY_YEARS:
        yield Remark(
            "nobody-dies",
            f"In {at_risk:,.0f} years at risk nobody dies, so survival is 1 and growth is too high.",
            remedy="If a column records the deaths, give it its role in `columns`. If the table lists only the living, "
            "it cannot give survival.",
        )


def _survival_above_one(evidence: Evidence) -> Output:
    pooled, yearly = evidence.survival.pooled.value, evidence.survival.yearly.value
    if (above := (pooled > 1) & evidence.survival.is_chance).any():
        yield Remark(
            "survival-above-one",
            f"Survival of {_named(evidence, above)} is above 1 (up to {pooled[above].max():.3g}), and is kept. "
            "Some may be moving in, or the younger class may be undercounted.",
            remedy="Write an open last age as 10+.",
        )
    elif (odd := (yearly > 1) & evidence.survival.is_chance).any():
        classes, years = _named(evidence, np.asarray(odd.any(axis=0))), listed(evidence.years[odd.any(axis=1)])
        cause = "Counting error or newcomers can do that."
        yield Remark("survival-above-one", f"Survival of {classes} is above 1 in {years}, and is kept. {cause}")


def interval_limits(evidence: Evidence, tallies: Tallies) -> Output:
    """Say what the intervals take as known."""
    exact = [
        f"{rate} of {_named(evidence, estimate.is_taken_as_exact)}"
        for rate, estimate in evidence.by_rate.items()
        if estimate.is_taken_as_exact.any()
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
    if evidence.lives:
        yield Remark("individuals-resampled", "The intervals for growth come from resampling whole individuals.")
        return
    fecundity, blocks = evidence.fecundity, tallies.by_class("fecundity").pooled
    is_totalled = np.isin(fecundity.source, blocks["source"][np.isnan(blocks["squares"])])
    if (is_totalled & (fecundity.sampling == "individuals") & (evidence.rates.fecundity > 0)).any():
        yield Remark(
            "interval-method",
            "Births are given as totals, so the intervals take litter sizes as Poisson. "
            "They are too narrow if litters vary more than that.",
        )


def against_head_count(estimates: Estimates, study: Study) -> Output:
    if not (conflict := disagreement(estimates)):
        return
    if conflict.against == "status":
        seen = f"{_heads_in_words(conflict, study.noun)}, but their rates give {yearly_change(conflict.by_rates)}."
    else:
        seen = f"The model gives lambda = {conflict.by_rates:.2f}, "
        seen += f"but the marked individuals changed by {conflict.by_heads:.2f} a year."
    yield Remark("records-disagree", seen, remedy=_head_count_remedy(conflict, study))


def _heads_in_words(conflict: Disagreement, noun: str) -> str:
    heads = conflict.heads
    first, last = heads.years[0], heads.years[-1] + 1
    if heads.share_missed or not np.allclose(heads.before[1:], heads.after[:-1]):
        pace = yearly_change(conflict.by_heads)
        return f"From {first} to {last}, the number of {noun} on record in the same places shows {pace}"
    subject = "The list holds" if heads.is_a_list else "The records hold"
    return f"{subject} {amount(heads.before[0])} {noun} in {first} and {amount(heads.after[-1])} in {last}"


def _head_count_remedy(conflict: Disagreement, study: Study) -> str:
    if conflict.heads.is_a_list:
        return _OF_A_LIST
    if any(table.newcomers == "recruits" for table in study.settings.tables):
        return sentences(_ALL_RECRUITS, _IF_A_SAMPLE)
    return sentences(_TOO_MANY_YOUNG if conflict.by_rates > conflict.by_heads else _TOO_FEW_YOUNG, _IF_A_SAMPLE)
