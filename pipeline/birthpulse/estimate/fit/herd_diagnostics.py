"""What the fit of a herd could not reconcile: a harvest that it could hardly have supplied, or an odd survey."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from birthpulse.estimate.design import Stream
from birthpulse.estimate.fit.diagnostics import (
    Diagnostics,
    Misfit,
    OddRatio,
    OddTransfer,
    Outlier,
    least_residual,
    outlier_of,
)
from birthpulse.estimate.fit.gauss_newton import Solution, solve
from birthpulse.estimate.fit.herd import Classifications
from birthpulse.estimate.fit.herd_fit import fit_herd
from birthpulse.estimate.fit.herd_model import HerdModel
from birthpulse.estimate.fit.posterior import RECENT_HUNTS, Fit
from birthpulse.model.arrays import Array, quantiles

_NEARLY_ALL = 0.85  # of a group, shot in one year
_HARDLY_ANY = 0.05  # of a herd at its largest
_FEWEST_SHOT = 5  # fewer can be nearly all of a small group by chance
_FAR_ABOVE = 2.5  # times the usual harvest
_FAR_BETTER = np.log(20)  # a Bayes factor
_MOST_SCATTER = 0.6  # on the log scale
_FAR = 4.0  # standard deviations of the other years' log growth
_LEAST_LEAP = np.log(1.3)  # over the usual growth
_MOST_GROWTH = 3.0  # in a usual year; wild boar and game birds come near it
_SURE = 0.025  # the chance that a survival is 1 or less after all
_SET_ASIDE = 1e4  # a variance that takes a count out of the fit
_NEARLY_ALL_LIVE = 0.97
_CLEAR = 0.975  # the chance that the growth which the rates miss goes one way

# For a classification
_LEAST_FACTOR = 2.0  # by which a ratio must miss
_FALSE_ALARMS = 0.01  # over all the ratios of one sort of survey
_FEWEST_SURVEYS = 4
_DRAWS = 250  # of the fit without it: enough for a median and a variance

# For a harvest or a release
_ABOVE_ALL = 3.0  # times the next highest
_FEWEST_OTHERS = 3  # years with a hunt, or with releases
_TELLING, _FEWEST = 0.02, 5  # a share of the herd, and a number: a smaller excess hardly moves it


def diagnose_herd(fit: Fit, solution: Solution) -> Diagnostics:
    outliers, ratios = _outliers(fit, solution), _odd_ratios(fit)
    has_odd_count = bool(outliers or ratios)
    misfit, high_survivals = None, {}
    if fit.record.is_hunted and fit.record.anchor is not None:
        misfit = next(_misfits(fit, solution, has_odd_count), None)
        high_survivals = {} if misfit else _high_survivals(fit)
    return Diagnostics(
        outliers=outliers,
        misfit=misfit,
        odd_ratios=ratios,
        odd_transfers=list(_odd_transfers(fit, has_odd_count)),
        high_survivals=high_survivals,
        unexplained_growth=_unexplained_growth(fit),
    )


def _misfits(fit: Fit, solution: Solution, has_odd_count: bool) -> Iterator[Misfit]:
    """The most telling first. A count that is doubted on its own is reason enough for the counts to scatter."""
    yield from _slips(fit, solution)
    for check in (_leaps, _survivals, _shot_out, _shot_down):
        yield from check(fit)
    if not has_odd_count:
        yield from _scatter(solution)


def _survivors(fit: Fit) -> Iterator[tuple[str, Array, Array]]:
    """Each sex, with [draw, step] those that lived to meet a hunt, and those that the hunt before had left."""
    classes = fit.herd.classes
    if classes.is_single or len(fit.years) < 2:
        return
    met = fit.draws.before_transfers[:, 1:] * (classes.ages > classes.ages[0])
    for sex, of_sex in (("females", ~classes.is_male), ("males", classes.is_male)):
        if of_sex.any():
            yield sex, met @ of_sex, fit.draws.total(of_sex)[:, :-1]


def _high_survivals(fit: Fit) -> dict[str, float]:
    survivals = {sex: float(np.median(met.sum(axis=1) / left.sum(axis=1))) for sex, met, left in _survivors(fit)}
    return {sex: survival for sex, survival in survivals.items() if survival > _NEARLY_ALL_LIVE}


def _unexplained_growth(fit: Fit) -> float | None:
    chance_of_gain = (fit.drift > 0).mean()
    if fit.record.shows_growth and fit.record.has_rates and max(chance_of_gain, 1 - chance_of_gain) > _CLEAR:
        return float(np.exp(np.median(fit.drift)))
    return None


def _slips(fit: Fit, solution: Solution) -> Iterator[Misfit]:
    """A harvest far above the rest may be a real cull. It is doubted where a usual one fits all else far better."""
    harvest = fit.herd.harvest
    totals = harvest.expected.sum(axis=1)
    year, usual = int(totals[1:].argmax()) + 1, np.median(totals[totals > 0]) if totals.any() else 0
    if totals[year] > _FAR_ABOVE * usual:
        expected = harvest.expected.copy()
        expected[year] *= usual / totals[year]
        as_usual = replace(fit.herd, harvest=replace(harvest, expected=expected))
        model = HerdModel(replace(fit.record, demography=as_usual))
        gain = _log_evidence(model, solve(model, model.priors.sds)) - _log_evidence(HerdModel(fit.record), solution)
        if gain > _FAR_BETTER:
            yield Misfit(reason="slip", value=float(usual), year=int(fit.years[year - 1]))


def _log_evidence(model: HerdModel, solution: Solution) -> float:
    """The process is stated for the log numbers before the hunt, so the change to those after it has a Jacobian."""
    numbers = model.numbers(solution.unknowns)
    return solution.with_shifted_sds()[1] + float(np.log(numbers.after / numbers.before)[:, 1:].sum())


def _scatter(solution: Solution) -> Iterator[Misfit]:
    """Where nothing else will give, the fit puts a contradiction down to very poor surveys."""
    errors = [sd for name, sd in solution.sds.items() if name.startswith(("count_error", "grouping"))]
    if max(errors, default=0) > _MOST_SCATTER:
        yield Misfit(reason="scatter", value=max(errors))


def _leaps(fit: Fit) -> Iterator[Misfit]:
    """A year's growth counts only where a larger harvest took much of the excess. Otherwise it was a good year."""
    if len(fit.years) < 2:
        return
    growth = np.log(np.median(fit.draws.natural_growth, axis=0))
    usual = np.median(growth)
    spread = np.median(np.abs(growth - usual)) / NormalDist().inv_cdf(0.75)
    killed = np.median(fit.killed.sum(axis=-1), axis=0)[1:]
    excess = np.median(fit.draws.before_hunt.total(), axis=0)[1:] * -np.expm1(usual - growth)
    is_leap = (growth - usual > max(_FAR * spread, _LEAST_LEAP)) & (killed - np.median(killed) > excess / 2)
    if is_leap.any():
        step = int((killed * is_leap).argmax())
        yield Misfit(reason="leap", value=float(np.exp(growth[step])), year=int(fit.years[step + 1]))
    if usual > np.log(_MOST_GROWTH):
        yield Misfit(reason="growth", value=float(np.exp(usual)))


def _survivals(fit: Fit) -> Iterator[Misfit]:
    """Those of a sex that meet a hunt, and are not new that year, cannot be more than were left after the last."""
    for group, met, left in _survivors(fit):
        least, middle = quantiles(met / left, (_SURE, 0.5))
        if least.max() > 1:
            step = int(least.argmax())
            yield Misfit(reason="survival", value=float(middle[step]), year=int(fit.years[step + 1]), group=group)
        least, middle = quantiles(met.sum(axis=1) / left.sum(axis=1), (_SURE, 0.5))
        if least > 1:
            yield Misfit(reason="survival", value=float(middle), group=group)


def _shot_out(fit: Fit) -> Iterator[Misfit]:
    groups = {"animals": np.ones(fit.herd.classes.size, dtype=bool)} | fit.herd.classes.groups
    for group, classes in groups.items():
        killed = fit.killed @ classes
        shares = np.median(killed / fit.draws.before_hunt.total(classes), axis=0)
        shares[np.median(killed, axis=0) < _FEWEST_SHOT] = 0
        if shares.max() > _NEARLY_ALL:
            yield Misfit(
                reason="shot out", value=float(shares.max()), year=int(fit.years[shares.argmax()]), group=group
            )


def _shot_down(fit: Fit) -> Iterator[Misfit]:
    totals, killed = np.median(fit.draws.total(), axis=0), np.median(fit.killed.sum(axis=-1), axis=0)
    peak = int(totals.argmax())
    if totals[-1] < _HARDLY_ANY * totals[peak] and killed[peak + 1 :].sum() > totals[peak] / 2:
        yield Misfit(reason="shot down", value=float(totals[-1] / totals[peak]))


def _outliers(fit: Fit, solution: Solution) -> list[Outlier]:
    """In each series, the count that is furthest from the others' prediction is judged by a fit without it."""
    normal, outliers = solution.linear.given(solution.sds), []
    for number, series in enumerate(fit.record.series):
        cells = series.years - fit.years[0] + 1, solution.linear.columns[f"counts {number}"].start
        residuals = solution.linear.residual[cells] / np.maximum(1 - normal.leverage[cells], 1e-9)
        is_far = np.abs(residuals) > [least_residual(series, year) for year in series.years]
        if is_far.any() and len(series.years) > 2 and series.sites is None:  # the model of sites judges its own
            # A slip inside the series makes its neighbours miss too, but by less.
            place = int((np.abs(residuals) * np.sqrt(1 - normal.leverage[cells]) * is_far).argmax())
            residual, chance = _without_count(fit, number, place)
            outliers.append(outlier_of(fit, number, int(series.years[place]), residual, chance))
    return [outlier for outlier in outliers if outlier]


def _without_count(fit: Fit, number: int, place: int) -> tuple[float, float]:
    """The count's log less that predicted from all else, and the chance of a residual as large either way."""
    record, series = fit.record, fit.record.series[number]
    is_it: Array = np.arange(len(series.years)) == place
    aside = replace(series, covariance=series.covariance + np.diag(_SET_ASIDE * is_it))
    model = HerdModel(replace(record, series=[aside if other is series else other for other in record.series]))
    solution = solve(model, model.priors.sds)
    linear = solution.linear
    cell = series.years[place] - fit.years[0] + 1, linear.columns[f"counts {number}"].start
    of_prediction = linear.given(solution.sds).leverage[cell] * _SET_ASIDE
    # Counts often scatter by more than their standard errors say, and among a handful, by at least the Poisson.
    of_count = max(series.covariance[place, place], np.exp(-series.log_count[place])) + solution.sds["count_error"] ** 2
    residual = float(linear.residual[cell])
    return residual, 2 * NormalDist().cdf(-abs(residual) / np.sqrt(of_prediction + of_count))


def _odd_ratios(fit: Fit) -> list[OddRatio]:
    """At most one for each sort of survey, as where two of its columns were swapped.

    Left in, it would pass for a sign that the surveys are rough. So it is judged by a fit without it.
    """
    surveys = (survey for survey in fit.herd.classifications if survey.is_made.sum() >= _FEWEST_SURVEYS)
    return [odd for survey in surveys if (odd := _furthest(fit, survey))]


def _furthest(fit: Fit, survey: Classifications) -> OddRatio | None:
    """Each part is taken as a ratio to the part that is usually the largest."""
    base = int(np.nanmedian(survey.count, axis=0).argmax())
    counts = survey.count[1:] + 0.5
    observed = np.log(counts / counts[:, [base]])
    sampling_variance = 1 / counts + 1 / counts[:, [base]]
    residuals = np.nan_to_num(observed - np.median(_log_ratios(fit, survey, base), axis=0))
    # The fit has been pulled some way toward a slip, so half the least residual is enough for a closer look.
    z = np.nan_to_num(np.abs(residuals) / np.sqrt(sampling_variance)) * (np.abs(residuals) > np.log(_LEAST_FACTOR) / 2)
    least_z = -NormalDist().inv_cdf(_FALSE_ALARMS / 2 / survey.is_made.sum() / (len(survey.parts) - 1))
    if z.max() < least_z:
        return None

    year, part = np.unravel_index(z.argmax(), z.shape)
    others, solution = _without_year(fit, survey, int(year))
    predicted = _log_ratios(others, survey, base)[:, year, part]
    grouping = [sd for name, sd in solution.sds.items() if name.startswith("grouping")]
    variance = predicted.var() + sampling_variance[year, part] + 2 * max(grouping) ** 2
    residual = abs(observed[year, part] - np.median(predicted))
    if residual < max(np.log(_LEAST_FACTOR), least_z * np.sqrt(variance)):
        return None
    return OddRatio(
        survey=survey,
        year=int(fit.years[year]),
        above=survey.parts[part],
        below=survey.parts[base],
        observed=float(survey.count[year + 1, part] / max(survey.count[year + 1, base], 0.5)),
        predicted=float(np.exp(np.median(predicted))),
    )


def _log_ratios(fit: Fit, survey: Classifications, base: int) -> Array:
    """[draw, year, part]"""
    numbers = (fit.draws.before_hunt if survey.is_before_hunt else fit.draws).numbers @ survey.parts.T
    return np.asarray(np.log(numbers / numbers[..., [base]]))


def _without_year(fit: Fit, survey: Classifications, year: int) -> tuple[Fit, Solution]:
    count = survey.count.copy()
    count[year + 1] = np.nan
    surveys = [replace(other, count=count) if other is survey else other for other in fit.herd.classifications]
    record = replace(fit.record, demography=replace(fit.herd, classifications=surveys))
    return fit_herd(record, record.design.rng(Stream.JOINT_FIT), _DRAWS)


def _odd_transfers(fit: Fit, has_odd_count: bool) -> Iterator[OddTransfer]:
    """The fit takes each as given, and cannot doubt it.

    Few counts have followed the last years, so nothing could show a slip in one of those. An earlier one is let pass,
    unless some count fits badly.
    """
    record = fit.record
    if record.anchor is None:
        return
    groups = record.herd.classes.groups or {"animals": np.ones(record.herd.classes.size, dtype=bool)}
    sizes = np.median(fit.draws.before_hunt.total(), axis=0)
    earliest = 0 if has_odd_count else len(fit.years) - RECENT_HUNTS
    for source, transfers in (("harvest", record.herd.harvest), ("releases", record.herd.releases)):
        if (np.nansum(transfers.reported, axis=1) > 0).sum() <= _FEWEST_OTHERS:
            continue
        for group, classes in groups.items():
            reported = transfers.reported_in(classes)[1:]
            if (place := _far_above_the_rest(reported, sizes)) is not None and place >= earliest:
                yield OddTransfer(
                    source=source,
                    year=int(fit.years[place]),
                    group=group,
                    reported=reported[place],
                    next_highest=np.nanmax(np.delete(reported, place)),
                )


def _far_above_the_rest(reported: Array, sizes: Array) -> int | None:
    """Its place among the years."""
    known = np.sort(reported[~np.isnan(reported)])
    if len(known) <= _FEWEST_OTHERS:
        return None
    place, most, next_highest = int(np.nanargmax(reported)), known[-1], known[-2]
    is_telling = most - next_highest > max(_TELLING * sizes[place], _FEWEST)
    return place if most > _ABOVE_ALL * next_highest and is_telling else None
