"""The `quota` rows. They lay out choices, and never say that one is safe."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from birthpulse.common.findings import listed
from birthpulse.common.printing import amount, chance, roughly, sentences
from birthpulse.estimate.fit.posterior import Fit
from birthpulse.project.outlook import QuotaOption
from birthpulse.tabulate.rows import Output, interval_columns, rows
from birthpulse_schemas.codes import QUESTIONS
from birthpulse_schemas.outputs import AS_LAST_YEAR

_BEAR_ON_A_QUOTA = ("class-absent", "counts-disagree", "harvest-gap", "latest-count-doubtful", "rates-assumed")
WITH_ACTIONS = (
    "Every option lets each action go on as its table has it, with whatever effect this herd's own years suggest, "
    "even where that is not clear. To see how much rests on that, run the study without the actions."
)


def quota_rows(
    fit: Fit, options: list[QuotaOption], objective: tuple[float, float] | None, warnings: set[str]
) -> Output:
    """`warnings` are the codes of all that stand for this herd."""
    herd, is_provisional = fit.herd, not warnings.isdisjoint(QUESTIONS)
    of_every_option = ["Provisional, as the status is."] if is_provisional else []
    if bearing := [code for code in _BEAR_ON_A_QUOTA if code in warnings]:
        of_every_option.append(
            f"Before you choose, read the {'warnings' if bearing[1:] else 'warning'} {listed(bearing)}."
        )
    if any(predictor.covariate.is_action for predictor in fit.record.regression.predictors):
        of_every_option.append(WITH_ACTIONS)
    for option in options:
        total, (females_and_young, males) = option.draws.total()[:, -1], option.reported
        shortfalls = list(_shortfalls(option))
        notes = [*shortfalls, *_of_harvest(fit, option)]
        yield rows(
            "quota",
            1,
            option=option.name,
            females_and_young=females_and_young if herd.has_quota_of_males or herd.is_of_females else math.nan,
            males=males if herd.has_quota_of_males else math.nan,
            total=females_and_young + males,
            year=option.draws.years[-1],
            **interval_columns(fit.figures(total)),
            males_per_100_females=100 * option.males_per_female,
            chance_met=((objective[0] <= total) & (total <= objective[1])).mean() if objective else math.nan,
            note=sentences(*of_every_option, *notes) or None,
            caveat=sentences(*notes) or None,
            is_out_of_reach=bool(shortfalls),
            is_provisional=is_provisional,
        )


def _shortfalls(option: QuotaOption) -> Iterator[str]:
    if (aim := option.aim) is None:
        return
    year = option.draws.years[-1]
    if option.is_short_in_all:
        whom = "no females or young" if option.fit.herd.has_quota_of_males else "none"
        yield f"No harvest meets the aim: even with {whom} shot, the herd is short of {roughly(aim.total)} in {year}."
    if aim.males_per_female and option.is_short_of_males:
        yield f"Even with no males shot, there are under {100 * aim.males_per_female:.0f} per 100 females in {year}."


def _of_harvest(fit: Fit, option: QuotaOption) -> Iterator[str]:
    if option.steps:
        years = listed(option.draws.years[option.hunts]) if option.hunts else "none of these years"
        yield f"It is taken in {years}. In any other year, the recent shares are shot."
    if option.name == AS_LAST_YEAR and np.isnan(fit.herd.harvest.reported[-1]).any():
        yield f"The harvest of {fit.years[-1]} is not fully on record, so this is an estimate of it."
    whom = ("females and young", "males") if len(option.quota.bags) > 1 else ("animals",)
    for bag, group in zip(option.quota.bags, whom, strict=True):
        if share := option.chance_of_taking_all(bag):
            yield f"The chance is {chance(share)} that it takes all the {group} there are."
    if option.is_beyond_experience:
        largest = np.median(fit.reported.sum(axis=-1), axis=0).max()
        yield f"It is far above the largest harvest so far, {amount(round(largest))}."
    if fit.herd.is_of_females:
        yield "It is of females alone, the young among them."
