"""The `summary` rows: each metric with its interval, or the reason that it has no value."""

from __future__ import annotations

import math

from birthpulse.aggregate.tallies import TOTALS
from birthpulse.estimate.estimates import Estimates
from birthpulse.estimate.rates.metrics import LifeHistory, Metrics
from birthpulse.estimate.rates.uncertainty import FEWEST_YEARS, why_no_intervals
from birthpulse.model.arrays import UNKNOWN, Array
from birthpulse.tabulate import recapture
from birthpulse.tabulate.life_table import unknown_rates
from birthpulse.tabulate.rows import Noted, Output, metric_rows
from birthpulse_schemas.outputs import LIFE_METRICS, MATRIX_METRICS

NO_REPRODUCTION = "No newborn lives to breed, or some animals never die."
NOT_SPLIT = "The matrix cannot be split into survival and births; set `fertility` under [[tables]]."
NO_INTERVAL = {
    None: None,
    "given": "No interval: a given matrix has no sample sizes.",
    "static": "A static table gets no interval.",
    "few years": f"Unmarked counts need {FEWEST_YEARS} or more years of each rate for an interval.",
    "no sample": "No interval: the rates have neither a sample size nor a standard error.",
}
_UNDEFINED = {
    "damping_ratio": "There is no second eigenvalue to compare with, or no stable structure.",
    "reactivity": "The start is empty, or lambda is 0.",
    "inertia": "The start is empty, or there is no stable structure.",
    "life_expectancy": "First-year survival is not known on its own, or some animals never die.",
}


def summary(found: Estimates, of_model: Noted) -> Output:
    of_life = _of_life_table(found.life) if found.life else {}
    if found.model and found.model.cycle.timing in ("post", "pre"):
        # Where nothing is lumped the two are one and the same, unless some age has no survivors.
        for name, ((value, lower, _), _) in of_life.items():
            (same, *bounds), note = of_model[name]
            if math.isnan(lower) and math.isclose(value, same, abs_tol=1e-9):
                of_life[name] = (value, bounds[0], bounds[1]), note
    if found.unknown_detection:
        of_model, of_life = _if_none_was_missed(of_model), _if_none_was_missed(of_life)
    if fitted := found.best_recapture[1]:
        chances = {"detection": fitted.mean_detection} if fitted.data.has_resightings else {}
        chances |= {"reporting": fitted.reporting} if fitted.data.has_deaths else {}
        for name, chance in chances.items():
            estimate, lower, upper = recapture.figures(chance, found.design)[:, 0]
            of_model = of_model | {name: ((estimate, lower, upper), None)}
    for basis, metrics in (("counts", _of_counts(found)), ("life_table", of_life), ("model", of_model)):
        yield metric_rows("summary", metrics, basis=basis)


def _if_none_was_missed(metrics: Noted) -> Noted:
    if "lambda" not in metrics or math.isnan(metrics["lambda"][0][0]):
        return metrics
    return metrics | {"lambda": (metrics["lambda"][0], "Lambda holds only if no living individual was missed.")}


def without_model(reason: str) -> Noted:
    return dict.fromkeys([*LIFE_METRICS, *MATRIX_METRICS], (UNKNOWN, reason)) if reason else {}


def of_model(found: Estimates, start: Array) -> Noted:
    assert found.model is not None
    model, eigen = found.model, found.model.eigen
    own = {"damping_ratio": eigen.damping_ratio, "reactivity": eigen.reactivity(start), "inertia": eigen.inertia(start)}
    metrics = found.metrics | {name: (float(value), math.nan, math.nan) for name, value in own.items()}
    no_interval = why_no_intervals(found.evidence) if found.design.draws or not found.evidence else None
    noted = _noted(metrics, NO_INTERVAL[no_interval], NO_REPRODUCTION if model.is_split else NOT_SPLIT)
    if not model.is_chance[0] and math.isfinite(metrics["life_expectancy"][0]):
        note = "Per unit of `offspring`, so it is a life expectancy only if those are young, not fruits or the like."
        noted["life_expectancy"] = metrics["life_expectancy"], note
    return noted


def _of_life_table(life: LifeHistory) -> Noted:
    undefined = NO_REPRODUCTION if life.breeds else "There are no births."
    if life.unknown.any():
        undefined = unknown_rates(life)
    elif not life.is_from_birth:
        undefined = "Survival from birth is not known."
    return _noted(life.metrics, NO_INTERVAL[life.no_interval], undefined)


def _of_counts(found: Estimates) -> Noted:
    growth = found.count_growth
    if growth and growth.metrics:
        note = "Two counts give no variance and no interval." if growth.changes == 1 else None
        return {
            name: (figures if found.design.draws else (figures[0], math.nan, math.nan), note)
            for name, figures in growth.metrics.items()
        }
    if growth:
        reason = "A count is 0, which has no logarithm. Set `years` to a span without one."
    elif found.sites:
        reason = "Too few sites were counted in one survey and the next for the counts alone to show growth."
    elif found.counts and found.counts.source == TOTALS:
        reason = "A trend needs counts of the same units in two or more years."
    else:
        return {}
    return dict.fromkeys(("lambda", "mu", "sigma2"), (UNKNOWN, reason))


def _noted(metrics: Metrics, no_interval: str | None, undefined: str) -> Noted:
    """`undefined` is the reason to give for any metric that has no value and no reason of its own."""

    def note(name: str) -> str | None:
        if math.isfinite(metrics[name][0]):
            return no_interval if name == "lambda" else None
        if name.endswith("ing_time") and math.isfinite(metrics["r"][0]):
            return f"The population is not {'growing' if name == 'doubling_time' else 'declining'}."
        return _UNDEFINED.get(name, undefined) if math.isfinite(metrics["R0"][0]) else undefined

    return {name: (figures, note(name)) for name, figures in metrics.items()}
