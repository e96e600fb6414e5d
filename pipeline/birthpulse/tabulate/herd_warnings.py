"""What the fit of a herd lacked, assumed, or could not reconcile."""

from __future__ import annotations

import numpy as np

from birthpulse.common.findings import Place, listed
from birthpulse.common.printing import amount, percent, sentences, yearly_change
from birthpulse.estimate.estimates import Estimates
from birthpulse.estimate.herd.posterior import HerdPosterior, OddTransfer, Strain
from birthpulse.estimate.herd.record import HerdRecord
from birthpulse.tabulate.doubts import doubtful_ratio
from birthpulse.tabulate.rows import Output, Remark, texts

_CLEAR = 0.975  # the chance that the growth which the rates miss goes one way
_NEARLY_ALL_LIVE = 0.97
_MUCH_UNSEXED = 0.1
_CHECK_THE_TABLES = (
    "Check the harvest and the counts for a slip, and that they are of the same animals and the same area. "
    'If the counts find only some of the herd, set counts_are = "index". '
    'If all is right, as where animals move in, set confirmed = ["harvest-misfit"] under [model].'
)


def herd_warnings(found: Estimates, herd: HerdPosterior) -> Output:
    record = herd.record
    yield from (_odd_transfer(found, own) for own in found.odd_transfers)
    if found.strain:
        yield _strain(found, herd, found.strain)
    elif not herd.has_converged and record.is_hunted:
        told = "The search for the herd's numbers did not settle, so they may be far off."
        yield Remark("harvest-misfit", sentences(told, _CHECK_THE_TABLES))
    if classified := found.tallies.classified:
        yield from (doubtful_ratio(own, herd, classified) for own in found.odd_ratios)
    yield from _gaps(herd)
    yield from _unsexed_harvest(record)
    yield from _classes_never_met(record)
    if record.has_transfers and record.anchor is None:
        yield Remark(
            "size-unknown",
            f"There is no complete count, and {'a harvest says' if record.is_hunted else 'releases say'} little of how "
            "many there are. So there is no number and no quota, and any trend is rough. "
            'Add an estimate of the whole herd, with counts_are = "complete". Even one every few years will do.',
        )
    elif record.is_hunted and not record.shows_growth:
        message = "There is no forecast and no quota, since nothing shows how fast the herd grows."
        yield Remark("no-futures", f"{message} Add a count from another year.")
    if record.shows_growth:
        yield from _assumptions(found, herd)
        yield from _unexplained_growth(herd)
    if record.is_hunted and record.anchor is not None and not found.strain:
        yield from _hardly_any_die(herd)


def _strain(found: Estimates, herd: HerdPosterior, strain: Strain) -> Remark:
    when = f"the harvest of {strain.year}" if strain.year else "these harvests"
    told = {
        "shot out": f"The harvest of {strain.year} comes to about {percent(strain.value, 0)} of the {strain.group} "
        "there were. If so few were left, the numbers and the quota are very unsure.",
        "shot down": f"Under these harvests the herd fell to about {percent(strain.value, 0)} of what it was. "
        "If so few are left, the numbers and the quota are very unsure.",
        "slip": f"The harvest of {strain.year} is far above the usual {amount(round(strain.value))}, "
        "and the counts show no sign that so many were taken.",
        "scatter": "No one herd fits this harvest and these surveys, unless the surveys are often off by half or more.",
        "leap": f"To supply {when}, the herd must have grown {strain.value:.1f}-fold in that year, "
        "which is far more than in any usual year.",
        "growth": f"To supply {when}, the herd must grow {strain.value:.1f}-fold in a usual year.",
        "survival": f"To supply {when}, the {strain.group} must have had a survival above 1 ({strain.value:.2f}): "
        "there were more than last year's could have left.",
    }[strain.reason]
    return Remark(
        "harvest-misfit", sentences(told, _CHECK_THE_TABLES), place=_largest_row(found, "harvest", strain.year)
    )


def _odd_transfer(found: Estimates, odd: OddTransfer) -> Remark:
    what, code = ("harvest", "harvest-stands-out") if odd.source == "harvest" else ("release", "release-stands-out")
    told = sentences(
        f"The {what} of {odd.year} has {amount(odd.reported)} {odd.group}, and no other year has more than "
        f"{amount(odd.next_highest)}. It is used as it stands, and sways the numbers and all that follows from them. "
        "Look for a slip, or for two columns that were swapped.",
        f'If it is right, set confirmed = ["{code}"] under [model].',
    )
    return Remark(code, told, place=_largest_row(found, odd.source, odd.year, at_most=odd.reported))


def _largest_row(found: Estimates, source: str, year: int | None, at_most: float = np.inf) -> Place | None:
    """Of that year's harvest, or its releases."""
    if (rows := found.tallies.transfers) is None:
        return None
    counts = np.nan_to_num(rows["count"])
    if not len(own := np.flatnonzero((rows["year"] == year) & (rows["source"] == source) & (counts <= at_most))):
        return None
    largest = own[counts[own].argmax()]
    return Place(rows["file"][largest], rows["sheet"][largest], int(rows["line"][largest]))


def _gaps(herd: HerdPosterior) -> Output:
    record, harvest = herd.record, herd.record.harvest
    is_unknown = np.isnan(harvest.reported[1:].sum(axis=1))
    is_unknown[0] &= any(own.is_before_hunt for own in record.series)  # otherwise the first hunt is over by the start
    if not is_unknown.any():
        return
    guessed = np.median(herd.reported.sum(axis=-1), axis=0)[is_unknown]
    first = last = None
    if (begins := int(np.isnan(harvest.reported[1:]).all(axis=1).argmin())) > 1:
        first = f"If hunting began only in {herd.years[begins]}, the growth and the quota are too high until you do."
    if is_unknown[-1]:
        year = herd.years[-1]
        last = (
            f"The quota starts with the hunt of {year + 1}. If that of {year} is still to come, "
            f"leave the year out with years = [{herd.years[0]}, {year - 1}] under [model]."
        )
    told = (
        f"The harvest of {listed(herd.years[is_unknown])} is missing, in whole or in part. It is treated as unknown, "
        f"and is estimated from the nearest years and the surveys (about {amount(round(guessed.mean()))} in all). "
        "If none were taken, write 0."
    )
    yield Remark("harvest-gap", sentences(told, first, last))


def harvest_not_given() -> Remark:
    return Remark(
        "harvest-gap",
        "The harvest table has no rows for this population. Its growth is whatever is left after any hunt, and it gets "
        "no quota. Check the spelling of its name there. If it is not hunted, give it a harvest of 0 in each year.",
    )


def _assumptions(found: Estimates, herd: HerdPosterior) -> Output:
    record, classes = herd.record, herd.record.classes
    if classes.is_single:
        if found.model or (found.evidence and found.evidence.survival.is_observed.any()):
            yield Remark(
                "rates-assumed",
                "The herd is followed as one class, so its numbers and forecast rest on the counts alone. "
                "To use its rates too, they must be measured, and each stage needs its first age in `stages`.",
                "warning",
            )
        return
    names = texts(classes.cycle.names)
    unmeasured = {
        "survival": names[~record.is_measured(is_survival=True)],
        "fecundity": names[record.breeds & ~record.is_measured(is_survival=False)],
    }
    if told := [f"the {rate} of {listed(own)}" for rate, own in unmeasured.items() if len(own)]:
        message = (
            f"No table gives {', or '.join(told)}. Wide assumptions stand in, which the counts and the classifications "
            "then narrow. The table `herd_rates` shows what came out."
        )
        yield Remark("rates-assumed", _in_words(message))
    if not (record.sees_change or record.has_rates) and record.anchor is not None:
        yield Remark(
            "rates-assumed",
            "With only one count and no measured survival of adult females, the herd's growth rests largely on "
            "assumptions, and so does any quota. Add a count from another year, or collars.",
            "warning",
        )
    if classes.has_males and not record.classifications:
        yield Remark(
            "rates-assumed",
            "No survey tells the males from the females, so their ratio, and any quota of each, rest largely on "
            'assumptions. Add the animals classified, as a census with counts_are = "sample".',
            "warning",
        )


def _unsexed_harvest(record: HerdRecord) -> Output:
    if share := record.share_unsexed:
        message = sentences(
            f"Of the harvest, {percent(share, 0)} has no sex. It is shared among the males and the females that were "
            "present, which is wrong if hunters favour one sex.",
            None if record.has_quota_of_males else "So the quota is only of all the animals, in the usual mix.",
            "Give the harvest by sex if you can, even if only as antlered and antlerless.",
        )
        yield Remark("read-as", message, "warning" if share > _MUCH_UNSEXED else "note")


def _classes_never_met(record: HerdRecord) -> Output:
    """A survey that meets both younger and older animals meets those between too, and has called them something."""
    classes = record.classes
    for survey in record.classifications:
        is_met = survey.parts.any(axis=0)
        is_older = (classes.ages > classes.ages[:, None]) & (classes.is_male == classes.is_male[:, None])
        is_between = ~is_met & (is_older @ is_met) & ((classes.ages < classes.ages[:, None]) @ is_met)
        if is_between.any():
            names = listed(texts(classes.cycle.names[classes.cycle.first :])[is_between])
            message = (
                f"A survey has younger and older classes, but none for {_in_words(names)}. They are taken to have been "
                "passed over, so the fit adds them to those that were seen, and the ratios are wrong. If they are "
                'among the older ones, give that class the ages it holds, as in { age = "1+", sex = "female" }.'
            )
            yield Remark("class-absent", message)
            return


def _in_words(class_names: str) -> str:
    return class_names.replace("_female", " female").replace("_male", " male")


def _hardly_any_die(herd: HerdPosterior) -> Output:
    for group, (met, left) in herd.survivors.items():
        if (survival := float(np.median(met.sum(axis=1) / left.sum(axis=1)))) > _NEARLY_ALL_LIVE:
            yield Remark(
                "rates-assumed",
                f"To supply the harvest, about {percent(min(survival, 1), 0)} of the {group} that outlive a hunt, "
                "young and old, must live to the next. If that is too many to believe, the counts are too low, the "
                "harvest is overstated, or animals move in. Then the herd's growth, and its quota, are overrated.",
                "warning",
            )


def _unexplained_growth(herd: HerdPosterior) -> Output:
    chance_of_gain = (herd.drift > 0).mean()
    if herd.record.has_rates and max(chance_of_gain, 1 - chance_of_gain) > _CLEAR:
        cause = "Some may be moving in, or the harvest may be overstated, or the counts may find only part of the herd."
        if chance_of_gain < 0.5:
            cause = "Some may be leaving, or dying unreported, as by wounding or poaching."
        yield Remark(
            "counts-disagree",
            "Beyond what the measured rates, the harvest and any releases give, the counts show "
            f"{yearly_change(float(np.exp(np.median(herd.drift))))}. {cause} The forecast and any quota let it go on.",
        )
