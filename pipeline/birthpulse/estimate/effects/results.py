"""Reading each driver's and action's effect off the fits of one population.

The yearly growth and rates that are shown against a driver are as observed, wherever they were.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from birthpulse.aggregate.tallies import Tallies
from birthpulse.common.words import match
from birthpulse.estimate.design import Design, Stream
from birthpulse.estimate.effects.comparison import among_places, compare
from birthpulse.estimate.effects.effect import Effect, LogCounts, Points
from birthpulse.estimate.fit.measured_rates import RateHistory, no_history, rate_history
from birthpulse.estimate.fit.posterior import FEWEST_DRAWS, Fit, log_growth_at_mean
from birthpulse.estimate.fit.predictors import measured_targets, regression_for, sites_named, sites_with
from birthpulse.estimate.fit.year_effects import YearDraws
from birthpulse.estimate.rates.evidence import Evidence
from birthpulse.estimate.regression import Obstacle, Predictor, Regression, Target, covariates_of
from birthpulse.model.arrays import Array

_NOTABLE = 0.05  # a change in the share of the population that is treated
_NO_DATA = Obstacle(reason="no data")


def effects_of(fit: Fit | None, evidence: Evidence | None, tallies: Tallies, design: Design) -> list[Effect]:
    if tallies.covariates is None:
        return []
    if fit is None:
        effects = [Effect(covariate=covariate, obstacle=_NO_DATA) for covariate in covariates_of(tallies.covariates)]
    else:
        effects = list(_of_the_fit(fit))
        if fit.record.regression.targets:
            return effects
    of_growth = [effect for effect in effects if effect.covariate.acts_on == "growth"]
    return [*of_growth, *_of_rates_alone(evidence, tallies, design)]


def _of_the_fit(fit: Fit) -> Iterator[Effect]:
    regression = fit.record.regression
    yield from _left_out(regression)
    if fit.drivers is None:
        return
    yearly = partial(_rate_in_herd, fit) if fit.record.is_herd else partial(_rate_in_history, fit.record.matrix.history)
    for number, predictor in enumerate(regression.predictors):
        of_growth, of_rates = fit.drivers.of_growth[:, number], fit.drivers.of_rates[..., number]
        if predictor.covariate.acts_on == "growth":
            yield _on_growth(
                fit, predictor, of_growth + _by_way_of_rates(fit, predictor, of_rates, regression.now[number])
            )
        else:
            yield from _on_rates(regression, predictor, of_rates, yearly, fit.record.design)


def _of_rates_alone(evidence: Evidence | None, tallies: Tallies, design: Design) -> Iterator[Effect]:
    """Where the rates make no matrix, as from collars alone, they are in no joint fit. Each is then fitted alone."""
    covariates = [covariate for covariate in covariates_of(tallies.covariates) if covariate.acts_on != "growth"]
    if not covariates:
        return
    history = (
        rate_history(evidence.at_centre, tallies, design) if evidence and evidence.cycle.step == 1 else no_history(0)
    )
    regression = regression_for(
        covariates, history.years, [], measured_targets(history, evidence), design.priors.effects
    )
    yield from _left_out(regression)
    if regression.predictors:
        draws = max(FEWEST_DRAWS, design.draws // 2)
        coefficients = YearDraws(history, regression, design.priors, draws, design.rng(Stream.JOINT_FIT)).slopes
        for number, predictor in enumerate(regression.predictors):
            yield from _on_rates(
                regression, predictor, coefficients[..., number], partial(_rate_in_history, history), design
            )


def _left_out(regression: Regression) -> Iterator[Effect]:
    for covariate, obstacle in regression.left_out.items():
        yield Effect(covariate=covariate, class_name=" and ".join(covariate.stages) or None, obstacle=obstacle)


def _acted_on(regression: Regression, predictor: Predictor) -> tuple[Target, ...]:
    return tuple(target for target, sd in zip(regression.targets, predictor.rate_sds, strict=True) if sd)


def _by_way_of_rates(fit: Fit, predictor: Predictor, coefficients: Array, now: float) -> Array | float:
    """[draw]: the change in the log of lambda, as an action goes from off to on, or over one unit of a driver's x."""
    if not coefficients.any():
        return 0.0
    lowest = -predictor.centre - now if predictor.covariate.is_action else -0.5
    low, high = (log_growth_at_mean(fit.rates.shifted(x * coefficients), fit.model) for x in (lowest, lowest + 1))
    return np.asarray(high - low)


def _on_growth(fit: Fit, predictor: Predictor, draws: Array) -> Effect:
    record, covariate = fit.record, predictor.covariate
    regression, design = record.regression, record.design
    effect = Effect(
        covariate=covariate,
        figures=design.figures(draws, has_interval=True),
        scale=predictor.scale,
        years=predictor.steps,
        values=predictor.values[predictor.steps - regression.years[0]],
        by_way_of=() if predictor.growth_sd else _acted_on(regression, predictor),
    )
    series = [record.series[number] for number in record.best_first]
    sites = sites_with(covariate, series)
    if not covariate.is_action:
        if named := sites_named(covariate, series):
            is_unknown = np.isnan(covariate.at(named.table.names, named.table.years)).all(axis=1)
            effect = replace(effect, sites_with_no_value=tuple(named.table.names[is_unknown]))
        return replace(effect, is_among_sites=bool(sites), points=_growth_against(fit, predictor))
    later = regression.years >= regression.last_step
    changes = regression.years[later][1:][np.abs(np.diff(predictor.values[later])) > _NOTABLE]
    effect = replace(effect, changes_in=int(changes[0]) if len(changes) else None)
    if sites:  # the years' own trajectory says nothing here: whatever else changed at the time would get the credit
        term, mean, sd = sites.contrast(covariate)
        comparison = among_places(sites, term.values, "sites")
        return replace(effect, figures=design.normal_figures(mean, sd), is_among_sites=True, comparison=comparison)
    years, logs = fit.years, np.log(np.median(fit.draws.total(), axis=0))
    if counts := counted_growth(fit):
        years = np.arange(counts.years[0], counts.years[-1] + 1)
        logs = np.interp(years, counts.years, counts.log_count)
    values = predictor.values[years - regression.years[0]]
    return replace(effect, comparison=compare(np.exp(logs)[None], values[None], years, "nothing"))


def _on_rates(
    regression: Regression,
    predictor: Predictor,
    coefficients: Array,
    yearly: Callable[[Target], YearlyRate],
    design: Design,
) -> Iterator[Effect]:
    """`coefficients` are [draw, effect]."""
    acted_on = _acted_on(regression, predictor)
    for target in acted_on:
        values, rate = predictor.values[target.steps - regression.years[0]], yearly(target)
        is_known, years = ~np.isnan(values), target.steps + predictor.lag
        yield Effect(
            covariate=predictor.covariate,
            class_name=target.name,
            figures=design.figures(coefficients[:, target.effects[0]], has_interval=True),
            scale=predictor.scale,
            years=years,
            values=values,
            is_measured=target.is_measured,
            points=Points(
                years=years[is_known],
                driver=values[is_known],
                outcome=rate.values[is_known],
                is_observed=rate.is_observed,
                is_chance=rate.is_chance,
            ),
        )
    for name in predictor.covariate.stages:
        if not any(match(name, target.answers_to) for target in acted_on):
            yield Effect(covariate=predictor.covariate, class_name=name, obstacle=_NO_DATA)


@dataclass(frozen=True, kw_only=True)
class YearlyRate:
    values: Array  # in the target's steps
    is_observed: bool
    is_chance: bool


def _rate_in_history(history: RateHistory, target: Target) -> YearlyRate:
    effect = target.effects[0]
    values = history.value[np.searchsorted(history.years, target.steps), effect]
    return YearlyRate(values=values, is_observed=True, is_chance=bool(history.is_chance[effect]))


def _rate_in_herd(herd: Fit, target: Target) -> YearlyRate:
    """That of the stage's first class, which is of females, at the most probable unknowns."""
    by_effect = herd.yearly_rates
    assert by_effect is not None
    values = by_effect[target.steps - herd.years[0] + 1, target.effects[0]]
    return YearlyRate(values=values, is_observed=False, is_chance=target.rate == "survival")


def counted_growth(fit: Fit) -> LogCounts | None:
    """None unless some series has counts in two years. A herd's counts are moved by what its transfers did."""
    record = fit.record
    number = next((number for number in record.best_first if len(record.series[number].years) > 1), None)
    if number is None:
        return None
    series = record.series[number]
    log_count, places = series.log_count, series.years - fit.years[0]
    if record.has_transfers:
        expected = np.median(fit.surveys[number].expected(fit.draws), axis=0)
        log_count = log_count + (np.append(0, _fitted_log_growth(fit).cumsum()) - np.log(expected))[places]
    variance = np.where(series.is_error_unknown, np.nan, series.covariance.diagonal())
    return LogCounts(years=series.years, log_count=log_count, variance=variance)


def _fitted_log_growth(fit: Fit) -> Array:
    """[step]: before any hunt, and without any releases."""
    if fit.record.is_herd:
        return np.asarray(np.log(np.maximum(np.median(fit.draws.natural_growth, axis=0), 1e-3)))
    return np.asarray(np.median(np.diff(np.log(fit.draws.total()), axis=1), axis=0))


def _growth_against(fit: Fit, predictor: Predictor) -> Points:
    """From each count to the next, against the driver's mean in between. With too few counts, it is the fit's."""
    counts = counted_growth(fit) if predictor.growth_sd else None
    years = counts.years if counts else fit.years
    logs = counts.log_count if counts else np.append(0, _fitted_log_growth(fit).cumsum())
    first = fit.record.regression.years[0]
    driver = np.array([predictor.values[start - first : end - first].mean() for start, end in pairwise(years)])
    is_known = ~np.isnan(driver)
    growth = np.exp(np.diff(logs) / np.diff(years))
    return Points(
        years=years[:-1][is_known], driver=driver[is_known], outcome=growth[is_known], is_observed=bool(counts)
    )
