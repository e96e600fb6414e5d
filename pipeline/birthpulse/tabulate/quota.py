"""The `quota` rows. They lay out choices, and never say that one is safe."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from birthpulse.common.findings import listed
from birthpulse.common.printing import amount, chance, roughly, sentences
from birthpulse.estimate.herd.posterior import HerdPosterior
from birthpulse.model.arrays import Array, ratio
from birthpulse.project.outlook import QuotaOption
from birthpulse.tabulate.rows import Output, interval_columns, rows
from birthpulse_schemas.codes import QUESTIONS
from birthpulse_schemas.outputs import AS_LAST_YEAR

_BEAR_ON_A_QUOTA = ("class-absent", "counts-disagree", "harvest-gap", "latest-count-doubtful", "rates-assumed")
WITH_ACTIONS = (
    "Every option lets each action go on as its table has it, with whatever effect this herd's own years suggest, "
    "even where that is not clear. To see how much rests on that, run the study without the actions."
)
_NOTABLE = 0.05  # a chance that the quota cannot be filled
_MISSED = 0.02  # a median this far short of the aim, as a share of it, is no accident of the draws
_BEYOND_EXPERIENCE = 1.5  # times the largest harvest so far


def quota_rows(
    herd: HerdPosterior, options: list[QuotaOption], objective: tuple[float, float] | None, warnings: set[str]
) -> Output:
    """`warnings` are the codes of all that stand for this herd."""
    record, is_provisional = herd.record, not warnings.isdisjoint(QUESTIONS)
    of_every_option = ["Provisional, as the status is."] if is_provisional else []
    if bearing := [code for code in _BEAR_ON_A_QUOTA if code in warnings]:
        of_every_option.append(
            f"Before you choose, read the {'warnings' if bearing[1:] else 'warning'} {listed(bearing)}."
        )
    if any(own.covariate.is_action for own in record.regression.predictors):
        of_every_option.append(WITH_ACTIONS)
    for option in options:
        total, (females_and_young, males) = option.draws.total()[:, -1], _reported(herd, option)
        shortfalls = list(_of_aim(herd, option, females_and_young, males))
        notes = [*shortfalls, *_of_harvest(herd, option)]
        yield rows(
            "quota",
            1,
            option=option.name,
            females_and_young=females_and_young if record.has_quota_of_males or record.is_of_females else math.nan,
            males=males if record.has_quota_of_males else math.nan,
            total=females_and_young + males,
            year=option.draws.years[-1],
            **interval_columns(herd.figures(total)),
            males_per_100_females=100 * _males_per_female(herd, option),
            chance_met=((objective[0] <= total) & (total <= objective[1])).mean() if objective else math.nan,
            note=sentences(*of_every_option, *notes) or None,
            caveat=sentences(*notes) or None,
            is_out_of_reach=bool(shortfalls),
            is_provisional=is_provisional,
        )


def _is_male(herd: HerdPosterior) -> Array:
    return herd.record.classes.groups.get("males", np.zeros(herd.record.classes.size, dtype=bool))


def _reported(herd: HerdPosterior, option: QuotaOption) -> tuple[float, float]:
    """Of the females and young, and of the males. A quota for both together is divided as its first hunt would be."""
    assert option.draws.killed is not None
    first_hunt, total, males = option.draws.killed[:, 1].mean(axis=0), 0.0, 0.0
    for bag in option.quota.bags:
        number, weights = bag.number / herd.killed_per_reported(bag.classes), (first_hunt + 1e-9) * bag.classes
        total, males = total + number, males + number * (weights @ _is_male(herd)) / weights.sum()
    return round(total) - round(males), round(males)


def _males_per_female(herd: HerdPosterior, option: QuotaOption) -> float:
    """Over the futures that have any females left."""
    if not herd.record.has_quota_of_males:
        return math.nan
    last, groups = option.draws.latest, herd.record.classes.groups
    each = ratio(last.total(groups["males"]), last.total(groups["females"]))
    return float(np.median(each[np.isfinite(each)])) if np.isfinite(each).mean() > 0.5 else math.nan


def _of_aim(herd: HerdPosterior, option: QuotaOption, females_and_young: float, males: float) -> Iterator[str]:
    if (aim := option.aim) is None:
        return
    year = option.draws.years[-1]
    steering = females_and_young if herd.record.has_quota_of_males else females_and_young + males
    if not steering and np.median(option.draws.total()[:, -1]) < aim.total * (1 - _MISSED):
        whom = "no females or young" if herd.record.has_quota_of_males else "none"
        yield f"No harvest meets the aim: even with {whom} shot, the herd is short of {roughly(aim.total)} in {year}."
    if aim.males_per_female and not males and _males_per_female(herd, option) < aim.males_per_female * (1 - _MISSED):
        yield f"Even with no males shot, there are under {100 * aim.males_per_female:.0f} per 100 females in {year}."


def _of_harvest(herd: HerdPosterior, option: QuotaOption) -> Iterator[str]:
    assert option.draws.killed is not None
    hunts = [own for own in range(1, len(option.draws.years)) if option.steps is None or own in option.steps]
    killed = option.draws.killed[:, hunts]
    if option.steps:
        years = listed(option.draws.years[hunts]) if hunts else "none of these years"
        yield f"It is taken in {years}. In any other year, the recent shares are shot."
    if option.name == AS_LAST_YEAR and np.isnan(herd.record.harvest.reported[-1]).any():
        yield f"The harvest of {herd.years[-1]} is not fully on record, so this is an estimate of it."
    # A quota is rounded class by class, so it may be short by an animal in each.
    whom = ("females and young", "males") if len(option.quota.bags) > 1 else ("animals",)
    for bag, group in zip(option.quota.bags, whom, strict=True):
        if (share := (killed @ bag.classes < bag.number - bag.classes.sum()).any(axis=1).mean()) > _NOTABLE:
            yield f"The chance is {chance(share)} that it takes all the {group} there are."
    most = np.median(herd.killed.sum(axis=-1), axis=0).max()
    if sum(bag.number for bag in option.quota.bags) > _BEYOND_EXPERIENCE * most > 0:
        largest = np.median(herd.reported.sum(axis=-1), axis=0).max()
        yield f"It is far above the largest harvest so far, {amount(round(largest))}."
    if herd.record.is_of_females:
        yield "It is of females alone, the young among them."
