"""What the fit of a herd had to strain for: a harvest that the herd could hardly have supplied, or an odd count."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from birthpulse.estimate.herd.model import HerdModel
from birthpulse.estimate.herd.posterior import HerdPosterior, Strain
from birthpulse.estimate.herd.solver import Solution, solve
from birthpulse.estimate.joint.doubts import Doubt, doubt_of, least_miss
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


def worst_strain(herd: HerdPosterior, has_odd_count: bool) -> Strain | None:
    """A count that is doubted on its own is reason enough for the counts to scatter."""
    if not herd.record.is_hunted or herd.record.anchor is None:
        return None
    checks = [_slips, _leaps, _survivals, _shot_out, _shot_down, *([] if has_odd_count else [_scatter])]
    return next((strain for find in checks for strain in find(herd)), None)


def _slips(herd: HerdPosterior) -> Iterator[Strain]:
    """A harvest far above the rest may be a real cull. It is doubted where a usual one fits all else far better."""
    harvest = herd.record.harvest
    totals = harvest.expected.sum(axis=1)
    year, usual = int(totals[1:].argmax()) + 1, np.median(totals[totals > 0]) if totals.any() else 0
    if totals[year] > _FAR_ABOVE * usual:
        expected = harvest.expected.copy()
        expected[year] *= usual / totals[year]
        model = HerdModel(replace(herd.record, harvest=replace(harvest, expected=expected)))
        gain = _log_evidence(model, solve(model, model.priors.sds)) - _log_evidence(
            HerdModel(herd.record), herd.solution
        )
        if gain > _FAR_BETTER:
            yield Strain(reason="slip", value=float(usual), year=int(herd.years[year - 1]))


def _log_evidence(model: HerdModel, solution: Solution) -> float:
    """The process is stated for the log numbers before the hunt, so the change to those after it has a Jacobian."""
    numbers = model.numbers(solution.unknowns)
    return solution.with_shifted_sds()[1] + float(np.log(numbers.after / numbers.before)[:, 1:].sum())


def _scatter(herd: HerdPosterior) -> Iterator[Strain]:
    """Where nothing else will give, the fit puts a contradiction down to very poor surveys."""
    errors = [sd for name, sd in herd.solution.sds.items() if name.startswith(("count_error", "grouping"))]
    if max(errors, default=0) > _MOST_SCATTER:
        yield Strain(reason="scatter", value=max(errors))


def _leaps(herd: HerdPosterior) -> Iterator[Strain]:
    """A year's growth counts only where a larger harvest took much of the excess. Otherwise it was a good year."""
    if len(herd.years) < 2:
        return
    growth = np.log(np.median(herd.growth_before_hunt, axis=0))
    usual = np.median(growth)
    spread = np.median(np.abs(growth - usual)) / NormalDist().inv_cdf(0.75)
    killed = np.median(herd.killed.sum(axis=-1), axis=0)[1:]
    excess = np.median(herd.draws.before_hunt.total(), axis=0)[1:] * -np.expm1(usual - growth)
    is_leap = (growth - usual > max(_FAR * spread, _LEAST_LEAP)) & (killed - np.median(killed) > excess / 2)
    if is_leap.any():
        step = int((killed * is_leap).argmax())
        yield Strain(reason="leap", value=float(np.exp(growth[step])), year=int(herd.years[step + 1]))
    if usual > np.log(_MOST_GROWTH):
        yield Strain(reason="growth", value=float(np.exp(usual)))


def _survivals(herd: HerdPosterior) -> Iterator[Strain]:
    """Those of a sex that meet a hunt, and are not new that year, cannot be more than were left after the last."""
    for group, (met, left) in herd.survivors.items():
        least, middle = quantiles(met / left, (_SURE, 0.5))
        if least.max() > 1:
            step = int(least.argmax())
            yield Strain(reason="survival", value=float(middle[step]), year=int(herd.years[step + 1]), group=group)
        least, middle = quantiles(met.sum(axis=1) / left.sum(axis=1), (_SURE, 0.5))
        if least > 1:
            yield Strain(reason="survival", value=float(middle), group=group)


def _shot_out(herd: HerdPosterior) -> Iterator[Strain]:
    groups = {"animals": np.ones(herd.record.classes.size, dtype=bool)} | herd.record.classes.groups
    for group, classes in groups.items():
        killed = herd.killed @ classes
        shares = np.median(killed / herd.draws.before_hunt.total(classes), axis=0)
        shares[np.median(killed, axis=0) < _FEWEST_SHOT] = 0
        if shares.max() > _NEARLY_ALL:
            yield Strain(
                reason="shot out", value=float(shares.max()), year=int(herd.years[shares.argmax()]), group=group
            )


def _shot_down(herd: HerdPosterior) -> Iterator[Strain]:
    totals, killed = np.median(herd.draws.total(), axis=0), np.median(herd.killed.sum(axis=-1), axis=0)
    peak = int(totals.argmax())
    if totals[-1] < _HARDLY_ANY * totals[peak] and killed[peak + 1 :].sum() > totals[peak] / 2:
        yield Strain(reason="shot down", value=float(totals[-1] / totals[peak]))


def doubtful_herd_counts(herd: HerdPosterior) -> list[Doubt]:
    """In each series, the count that is furthest from the others' prediction is judged by a fit without it."""
    solution = herd.solution
    normal, found = solution.linear.given(solution.sds), []
    for number, series in enumerate(herd.record.series):
        cells = series.years - herd.years[0] + 1, solution.linear.columns[f"counts {number}"].start
        misses = solution.linear.miss[cells] / np.maximum(1 - normal.leverage[cells], 1e-9)
        is_far = np.abs(misses) > [least_miss(series, year) for year in series.years]
        if is_far.any() and len(series.years) > 2 and series.sites is None:  # the model of sites judges its own
            # A slip inside the series makes its neighbours miss too, but by less.
            place = int((np.abs(misses) * np.sqrt(1 - normal.leverage[cells]) * is_far).argmax())
            miss, chance = _without_count(herd, number, place)
            found.append(doubt_of(herd, number, int(series.years[place]), miss, chance))
    return [doubt for doubt in found if doubt]


def _without_count(herd: HerdPosterior, number: int, place: int) -> tuple[float, float]:
    """The count's log less that predicted from all else, and the chance of a miss as large either way."""
    record, series = herd.record, herd.record.series[number]
    is_it: Array = np.arange(len(series.years)) == place
    aside = replace(series, covariance=series.covariance + np.diag(_SET_ASIDE * is_it))
    model = HerdModel(replace(record, series=[aside if own is series else own for own in record.series]))
    solution = solve(model, model.priors.sds)
    linear = solution.linear
    cell = series.years[place] - herd.years[0] + 1, linear.columns[f"counts {number}"].start
    of_prediction = linear.given(solution.sds).leverage[cell] * _SET_ASIDE
    # Counts often scatter by more than their standard errors say, and among a handful, by at least the Poisson.
    of_count = max(series.covariance[place, place], np.exp(-series.log_count[place])) + solution.sds["count_error"] ** 2
    miss = float(linear.miss[cell])
    return miss, 2 * NormalDist().cdf(-abs(miss) / np.sqrt(of_prediction + of_count))
