"""A herd's `composition`, `harvest` and fitted rates; and what its fit lacked, assumed, or could not reconcile."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from birthpulse.common.findings import Place, listed
from birthpulse.common.printing import amount, percent, sentences, yearly_change
from birthpulse.estimate.estimates import Estimates
from birthpulse.estimate.fit.diagnostics import Misfit, OddTransfer
from birthpulse.estimate.fit.herd import Herd
from birthpulse.estimate.fit.posterior import Fit
from birthpulse.model.arrays import Array, ratio
from birthpulse.model.draws import Draws
from birthpulse.project.outlook import Forecast
from birthpulse.tabulate.diagnostics import doubtful_ratio
from birthpulse.tabulate.rows import Block, Output, Remark, interval_columns, rows, texts
from birthpulse_schemas.outputs import BEFORE_HUNT, TOTAL

_MUCH_UNSEXED = 0.1
_CHECK_THE_TABLES = (
    "Check the harvest and the counts for a slip, and that they are of the same animals and the same area. "
    'If the counts find only some of the herd, set counts_are = "index". '
    'If all is right, as where animals move in, set confirmed = ["harvest-misfit"] under [model].'
)


def herd_rows(fit: Fit, forecast: Forecast | None) -> Output:
    record = fit.record
    for is_before_hunt in (False, True):
        if not is_before_hunt or any(survey.is_before_hunt for survey in record.herd.classifications):
            yield from _ratio_rows(fit, is_before_hunt)
    if record.is_hunted:
        yield from _harvest_rows(fit)
    if record.is_hunted and record.anchor is not None:
        for name, classes in _hunted_groups(fit).items():
            shares = fit.killed @ classes / fit.draws.before_hunt.total(classes)
            yield _yearly("composition", fit, fit.years, shares, metric=f"harvest_rate_{name}")
    if forecast:
        yield from _forecast_rows(fit, forecast.draws.between(fit.years[-1] + 1, forecast.draws.years[-1]))
    if record.shows_growth and fit.mean_growth is not None:
        yield from _rate_rows(fit)
        growth = interval_columns(fit.figures(fit.mean_growth))
        yield rows("herd_rates", 1, class_name=TOTAL, metric="growth", **growth)


def _yearly(table: str, fit: Fit, years: Array, draws: Array, **columns: object) -> Block:
    return rows(table, len(years), year=years, **interval_columns(fit.figures(draws)), **columns)


def _ratios(fit: Fit) -> Iterator[tuple[str, Array, Array]]:
    """Each one's name, and the classes above and below the line."""
    groups = fit.herd.classes.groups
    for name in ("males", "young"):
        if fit.herd.classes.has_males and name in groups:
            yield f"{name}_per_100_females", groups[name], groups["females"]


def _ratio_rows(fit: Fit, is_before_hunt: bool) -> Output:
    """Where several surveys of a year give a ratio, the one with the most females is shown beside the fit."""
    draws = fit.draws.before_hunt if is_before_hunt else fit.draws
    for metric, top, females in _ratios(fit):
        observed, most = np.full(len(fit.years), np.nan), np.zeros(len(fit.years))
        for survey in (one for one in fit.herd.classifications if one.is_before_hunt == is_before_hunt):
            above, below = survey.number_in(top)[1:], survey.number_in(females)[1:]
            is_best = (below > most) & ~np.isnan(above)
            observed[is_best], most[is_best] = 100 * above[is_best] / below[is_best], below[is_best]
        name = metric + BEFORE_HUNT if is_before_hunt else metric
        fitted = 100 * draws.total(top) / draws.total(females)
        yield _yearly("composition", fit, fit.years, fitted, metric=name, observed=observed)


def _hunted_groups(fit: Fit) -> dict[str, Array]:
    return fit.herd.classes.groups | {TOTAL: np.ones(fit.herd.classes.size, dtype=bool)}


def _harvest_rows(fit: Fit) -> Output:
    harvest = fit.herd.harvest
    for name, classes in _hunted_groups(fit).items():
        yield _yearly(
            "harvest",
            fit,
            fit.years,
            fit.reported @ classes,
            class_name=name,
            observed=harvest.reported_in(classes)[1:],
        )


def _forecast_rows(fit: Fit, future: Draws) -> Output:
    for metric, top, females in _ratios(fit):
        yield _yearly(
            "herd_forecast",
            fit,
            future.years,
            100 * ratio(future.total(top), future.total(females), 0.0),
            metric=metric,
        )
    if future.killed is not None and fit.record.anchor is not None:
        for name, classes in _hunted_groups(fit).items():
            reported = future.killed @ classes / fit.killed_per_reported(classes)
            yield _yearly("herd_forecast", fit, future.years, reported, metric=f"harvest_{name}")


def _rate_rows(fit: Fit) -> Output:
    herd, means = fit.herd, fit.rates.mean_rates
    if herd.classes.is_single:
        return
    for rate, values, has_it in (("survival", means.survival, ...), ("fecundity", means.fecundity, herd.breeds)):
        names = texts(herd.classes.cycle.names)[has_it]
        yield rows(
            "herd_rates",
            len(names),
            class_name=names,
            metric=rate,
            **interval_columns(fit.figures(values[:, has_it])),
            is_measured=herd.is_measured(rate == "survival")[has_it],
        )


def herd_warnings(estimates: Estimates, fit: Fit) -> Output:
    record, diagnostics = fit.record, estimates.diagnostics
    yield from (_odd_transfer(estimates, odd) for odd in diagnostics.odd_transfers)
    if diagnostics.misfit:
        yield _misfit(estimates, fit, diagnostics.misfit)
    elif not fit.has_converged and record.is_hunted:
        told = "The search for the herd's numbers did not settle, so they may be far off."
        yield Remark("harvest-misfit", told, remedy=_CHECK_THE_TABLES)
    if classified := estimates.tallies.classified:
        yield from (doubtful_ratio(odd, fit.herd.classes, classified) for odd in diagnostics.odd_ratios)
    yield from _gaps(fit)
    yield from _unsexed_harvest(fit.herd)
    yield from _classes_never_met(fit.herd)
    if record.has_transfers and record.anchor is None:
        yield Remark(
            "size-unknown",
            f"There is no complete count, and {'a harvest says' if record.is_hunted else 'releases say'} little of how "
            "many there are. So there is no number and no quota, and any trend is rough.",
            remedy='Add an estimate of the whole herd, with counts_are = "complete". Even one every few years will do.',
        )
    elif record.is_hunted and not record.shows_growth:
        message = "There is no forecast and no quota, since nothing shows how fast the herd grows."
        yield Remark("no-futures", message, remedy="Add a count from another year.")
    if record.shows_growth:
        yield from _assumptions(estimates, fit)
    if diagnostics.unexplained_growth:
        yield _unexplained_growth(diagnostics.unexplained_growth)
    for sex, survival in diagnostics.high_survivals.items():
        yield _hardly_any_die(sex, survival)


def _misfit(estimates: Estimates, fit: Fit, misfit: Misfit) -> Remark:
    when = f"the harvest of {misfit.year}" if misfit.year else "these harvests"
    told = {
        "shot out": f"The harvest of {misfit.year} comes to about {percent(misfit.value, 0)} of the {misfit.group} "
        "there were. If so few were left, the numbers and the quota are very unsure.",
        "shot down": f"Under these harvests the herd fell to about {percent(misfit.value, 0)} of what it was. "
        "If so few are left, the numbers and the quota are very unsure.",
        "slip": f"The harvest of {misfit.year} is far above the usual {amount(round(misfit.value))}, "
        "and the counts show no sign that so many were taken.",
        "scatter": "No one herd fits this harvest and these surveys, unless the surveys are often off by half or more.",
        "leap": f"To supply {when}, the herd must have grown {misfit.value:.1f}-fold in that year, "
        "which is far more than in any usual year.",
        "growth": f"To supply {when}, the herd must grow {misfit.value:.1f}-fold in a usual year.",
        "survival": f"To supply {when}, the {misfit.group} must have had a survival above 1 ({misfit.value:.2f}): "
        "there were more than last year's could have left.",
    }[misfit.reason]
    return Remark(
        "harvest-misfit", told, remedy=_CHECK_THE_TABLES, place=_largest_row(estimates, "harvest", misfit.year)
    )


def _odd_transfer(estimates: Estimates, odd: OddTransfer) -> Remark:
    what, code = ("harvest", "harvest-stands-out") if odd.source == "harvest" else ("release", "release-stands-out")
    return Remark(
        code,
        f"The {what} of {odd.year} has {amount(odd.reported)} {odd.group}, and no other year has more than "
        f"{amount(odd.next_highest)}. It is used as it stands, and sways the numbers and all that follows from them.",
        place=_largest_row(estimates, odd.source, odd.year, at_most=odd.reported),
        remedy="Look for a slip, or for two columns that were swapped. "
        f'If it is right, set confirmed = ["{code}"] under [model].',
    )


def _largest_row(estimates: Estimates, source: str, year: int | None, at_most: float = np.inf) -> Place | None:
    """Of that year's harvest, or its releases."""
    if (rows := estimates.tallies.transfers) is None:
        return None
    counts = np.nan_to_num(rows["count"])
    if not len(of_year := np.flatnonzero((rows["year"] == year) & (rows["source"] == source) & (counts <= at_most))):
        return None
    largest = of_year[counts[of_year].argmax()]
    return Place(rows["file"][largest], rows["sheet"][largest], int(rows["line"][largest]))


def _gaps(fit: Fit) -> Output:
    record, harvest = fit.record, fit.herd.harvest
    is_unknown = np.isnan(harvest.reported[1:].sum(axis=1))
    is_unknown[0] &= any(
        series.is_before_hunt for series in record.series
    )  # otherwise the first hunt is over by the start
    if not is_unknown.any():
        return
    guessed = np.median(fit.reported.sum(axis=-1), axis=0)[is_unknown]
    first = last = None
    if (begins := int(np.isnan(harvest.reported[1:]).all(axis=1).argmin())) > 1:
        first = f"If hunting began only in {fit.years[begins]}, the growth and the quota are too high until you do."
    if is_unknown[-1]:
        year = fit.years[-1]
        last = (
            f"The quota starts with the hunt of {year + 1}. If that of {year} is still to come, "
            f"leave the year out with years = [{fit.years[0]}, {year - 1}] under [model]."
        )
    told = (
        f"The harvest of {listed(fit.years[is_unknown])} is missing, in whole or in part. It is treated as unknown, "
        f"and is estimated from the nearest years and the surveys (about {amount(round(guessed.mean()))} in all)."
    )
    yield Remark("harvest-gap", told, remedy=sentences("If none were taken, write 0.", first, last))


def harvest_not_given() -> Remark:
    return Remark(
        "harvest-gap",
        "The harvest table has no rows for this population. Its growth is whatever is left after any hunt, and it gets "
        "no quota.",
        remedy="Check the spelling of its name there. If it is not hunted, give it a harvest of 0 in each year.",
    )


def _assumptions(estimates: Estimates, fit: Fit) -> Output:
    record, classes = fit.record, fit.herd.classes
    if classes.is_single:
        if estimates.model or (estimates.evidence and estimates.evidence.survival.is_observed.any()):
            yield Remark(
                "rates-assumed",
                "The herd is followed as one class, so its numbers and forecast rest on the counts alone.",
                "warning",
                remedy="To use its rates too, they must be measured, and each stage needs its first age in `stages`.",
            )
        return
    names = texts(classes.cycle.names)
    unmeasured = {
        "survival": names[~record.herd.is_measured(is_survival=True)],
        "fecundity": names[record.herd.breeds & ~record.herd.is_measured(is_survival=False)],
    }
    if told := [
        f"the {rate} of {listed(classes_named)}" for rate, classes_named in unmeasured.items() if len(classes_named)
    ]:
        message = (
            f"No table gives {', or '.join(told)}. Wide assumptions stand in, which the counts and the classifications "
            "then narrow."
        )
        yield Remark("rates-assumed", _in_words(message), remedy="The table `herd_rates` shows what came out.")
    if not (record.sees_change or record.has_rates) and record.anchor is not None:
        yield Remark(
            "rates-assumed",
            "With only one count and no measured survival of adult females, the herd's growth rests largely on "
            "assumptions, and so does any quota.",
            "warning",
            remedy="Add a count from another year, or collars.",
        )
    if classes.has_males and not record.herd.classifications:
        yield Remark(
            "rates-assumed",
            "No survey tells the males from the females, so their ratio, and any quota of each, rest largely on "
            "assumptions.",
            "warning",
            remedy='Add the animals classified, as a census with counts_are = "sample".',
        )


def _unsexed_harvest(herd: Herd) -> Output:
    if share := herd.share_unsexed:
        message = sentences(
            f"Of the harvest, {percent(share, 0)} has no sex. It is shared among the males and the females that were "
            "present, which is wrong if hunters favour one sex.",
            None if herd.has_quota_of_males else "So the quota is only of all the animals, in the usual mix.",
        )
        remedy = "Give the harvest by sex if you can, even if only as antlered and antlerless."
        yield Remark("read-as", message, "warning" if share > _MUCH_UNSEXED else "note", remedy=remedy)


def _classes_never_met(herd: Herd) -> Output:
    """A survey that meets both younger and older animals meets those between too, and has called them something."""
    classes = herd.classes
    for survey in herd.classifications:
        is_met = survey.parts.any(axis=0)
        is_older = (classes.ages > classes.ages[:, None]) & (classes.is_male == classes.is_male[:, None])
        is_between = ~is_met & (is_older @ is_met) & ((classes.ages < classes.ages[:, None]) @ is_met)
        if is_between.any():
            names = listed(texts(classes.cycle.names[classes.cycle.first :])[is_between])
            message = (
                f"A survey has younger and older classes, but none for {_in_words(names)}. They are taken to have been "
                "passed over, so the fit adds them to those that were seen, and the ratios are wrong."
            )
            remedy = (
                "If they are among the older ones, give that class the ages it holds, "
                'as in { age = "1+", sex = "female" }.'
            )
            yield Remark("class-absent", message, remedy=remedy)
            return


def _in_words(class_names: str) -> str:
    return class_names.replace("_female", " female").replace("_male", " male")


def _hardly_any_die(sex: str, survival: float) -> Remark:
    return Remark(
        "rates-assumed",
        f"To supply the harvest, about {percent(min(survival, 1), 0)} of the {sex} that outlive a hunt, "
        "young and old, must live to the next. If that is too many to believe, the counts are too low, the "
        "harvest is overstated, or animals move in. Then the herd's growth, and its quota, are overrated.",
        "warning",
    )


def _unexplained_growth(growth: float) -> Remark:
    cause = "Some may be moving in, or the harvest may be overstated, or the counts may find only part of the herd."
    if growth < 1:
        cause = "Some may be leaving, or dying unreported, as by wounding or poaching."
    return Remark(
        "counts-disagree",
        "Beyond what the measured rates, the harvest and any releases give, the counts show "
        f"{yearly_change(growth)}. {cause} The forecast and any quota let it go on.",
    )
