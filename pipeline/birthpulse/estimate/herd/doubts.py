"""What the fit of a herd had to strain for: a harvest that the herd could hardly have supplied, or an odd count."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Literal

import numpy as np

from birthpulse.estimate.herd.model import HerdModel
from birthpulse.estimate.herd.posterior import HerdPosterior
from birthpulse.estimate.herd.solver import solve
from birthpulse.estimate.joint.doubts import Doubt, doubt_of, least_miss
from birthpulse.model.arrays import Array, quantiles

_NEARLY_ALL = 0.85  # of a group, shot in one year
_FEWEST_SHOT = 5  # fewer can be nearly all of a small group by chance
_FAR = 4.0  # standard deviations of the other years' log growth
_LEAST_LEAP = np.log(1.3)  # over the usual growth
_MOST_GROWTH = 3.0  # in a usual year; wild boar and game birds come near it
_SURE = 0.025  # the chance that a survival is 1 or less after all
_SET_ASIDE = 1e4  # a variance that takes a count out of the fit


@dataclass(frozen=True, kw_only=True)
class Strain:
    """`value` is the share shot, the growth before the hunt, or the survival, as the `reason` is."""

    reason: Literal["shot out", "leap", "growth", "survival"]
    value: float
    year: int | None = None  # of the hunt; None where it is so in a usual year
    group: str = "animals"


def worst_strain(herd: HerdPosterior) -> Strain | None:
    if not herd.record.is_hunted or herd.record.anchor is None:
        return None
    return next((strain for find in (_leaps, _survivals, _shot_out) for strain in find(herd)), None)


def _leaps(herd: HerdPosterior) -> Iterator[Strain]:
    """A year's growth counts only where its harvest took much of the excess. Otherwise it was simply a good year."""
    if len(herd.years) < 2:
        return
    growth = np.log(np.median(herd.growth_before_hunt, axis=0))
    usual = np.median(growth)
    spread = np.median(np.abs(growth - usual)) / NormalDist().inv_cdf(0.75)
    killed = np.median(herd.killed.sum(axis=-1), axis=0)[1:]
    excess = np.median(herd.draws.before_hunt.total(), axis=0)[1:] * -np.expm1(usual - growth)
    is_leap = (growth - usual > max(_FAR * spread, _LEAST_LEAP)) & (killed > excess / 2)
    if is_leap.any():
        step = int((killed * is_leap).argmax())
        yield Strain(reason="leap", value=float(np.exp(growth[step])), year=int(herd.years[step + 1]))
    if usual > np.log(_MOST_GROWTH):
        yield Strain(reason="growth", value=float(np.exp(usual)))


def _survivals(herd: HerdPosterior) -> Iterator[Strain]:
    """Those of a sex that meet a hunt, and are not new that year, cannot be more than were left after the last."""
    classes = herd.record.classes
    if classes.is_single or len(herd.years) < 2:
        return
    survivors = (herd.draws.before_hunt.numbers - herd.released)[:, 1:] * (classes.ages > 0)
    for group, of_sex in (("females", ~classes.is_male), ("males", classes.is_male))[: 1 + classes.has_males]:
        met, left = survivors @ of_sex, herd.draws.total(of_sex)[:, :-1]
        least, middle = quantiles(met / left, (_SURE, 0.5))
        if least.max() > 1:
            step = int(least.argmax())
            yield Strain(reason="survival", value=float(middle[step]), year=int(herd.years[step + 1]), group=group)
        if (overall := float(np.median(met.sum(axis=1) / left.sum(axis=1)))) > 1:
            yield Strain(reason="survival", value=overall, group=group)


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
