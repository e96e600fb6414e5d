"""The rows of the life table and of the matrices, pooled and by year; their metrics; and what is odd about them."""

from __future__ import annotations

import math

import numpy as np

from birthpulse.aggregate.tallies import TOTALS, UNMARKED, Tallies
from birthpulse.common.findings import listed, quoted
from birthpulse.estimate.counts import observed_growth
from birthpulse.estimate.design import Design
from birthpulse.estimate.estimates import Estimates
from birthpulse.estimate.rates.ages import Ages, OldestAge
from birthpulse.estimate.rates.evidence import Evidence
from birthpulse.estimate.rates.metrics import LifeHistory, LumpingShift, Metrics, lumping_shift, undelayed_growth
from birthpulse.estimate.rates.uncertainty import FEWEST_YEARS, why_no_intervals
from birthpulse.model.arrays import UNKNOWN, Array
from birthpulse.model.matrix import fold
from birthpulse.model.matrix_model import MatrixModel
from birthpulse.model.perturb import contributions
from birthpulse.model.stages import age_name
from birthpulse.tabulate.rows import Block, Noted, Output, Remark, metric_rows, rows, texts
from birthpulse_schemas.outputs import LIFE_METRICS, MATRIX_METRICS

_NO_REPRODUCTION = "No newborn lives to breed, or some animals never die."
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


def life_table(life: LifeHistory, ages: Ages, tallies: Tallies) -> Output:
    evidence, table, first = life.evidence, life.table, life.first
    fecundity = table.fecundity if life.breeds else evidence.fecundity.pooled.value[first:]
    is_sampled = evidence.fecundity.is_observed.any()
    yield rows(
        "life_table",
        len(table.ages),
        age=table.ages,
        is_open=(table.ages == table.ages[-1]) & (evidence.cycle.is_open or ages.is_open),
        Sx=_seen_alive(tallies, table.ages, str(evidence.survival.source[first])),
        at_risk=evidence.survival.pooled.trials[first:],
        survived=evidence.survival.pooled.events[first:],
        lx=table.lx,
        px=table.survival,
        qx=1 - table.survival,
        dx=np.where(table.lx != 0, table.lx * (1 - table.survival), 0),
        mx=fecundity if is_sampled else np.nan,
        lxmx=table.lxmx,
        xlxmx=table.lxmx * table.birth_ages,
        ex=table.ex,
        vx=table.vx if life.is_from_birth else np.nan,
    )
    # An undated table's closing row of zeros is shown as its owner wrote it.
    counts, dated = tallies.by_age("count").pooled, tallies.by_class("count").yearly["source"]
    closing = ~np.isin(counts["source"], dated) & (counts["first_age"] > table.ages[-1])
    if closing.any() and not evidence.cycle.is_open:
        extra, place = np.unique(counts["first_age"][closing], return_index=True)
        zeros = dict.fromkeys(("lx", "dx", "lxmx", "xlxmx") if is_sampled else ("lx", "dx"), 0.0)
        yield rows("life_table", len(extra), age=extra, is_open=False, Sx=counts["events"][closing][place], **zeros)
    if table.ages[0] > 0:
        message = f"The life table starts at age {age_name(table.ages[0])}, and l(x) is relative to that age."
        remedy = "For growth, add the younger ages."
        if table.ages[0] == table.step:
            remedy += ' Or, if m(x) counts the young that lived so long, set young_are = "recruits" under [[tables]].'
        yield Remark("life-table-partial", message, remedy="" if life.is_from_birth or not life.breeds else remedy)
    if life.unknown.any():
        yield Remark("life-table-partial", f"{_unknown_rates(life)} What depends on it is null in the life table.")


def _unknown_rates(life: LifeHistory) -> str:
    return f"A rate is unknown at age {listed(map(age_name, life.table.ages[life.unknown]))}."


def oldest_age(oldest: OldestAge, ages: Ages, evidence: Evidence | None, design: Design) -> Remark:
    age, name = age_name(ages.alive[-1]), age_name(ages.alive[-1], ages.is_open)
    is_observed, subject = not math.isnan(oldest.survival), f"Survival at the oldest age, {name},"
    if oldest.is_open:
        seen = f"{subject} is {oldest.survival:.3g}." if is_observed else f"{subject} was never observed."
        whose = "that survival" if is_observed else f"the survival of age {age_name(oldest.shared_from)}"
        if oldest.shared_from < ages.alive[-1 if is_observed else -2]:
            whose = f"the pooled survival of all those aged {age_name(oldest.shared_from)} or more"
        remedy = f"If none live longer, give a `rates` row for age {age} with a survival of 0."
        return Remark("oldest-age-open", f"{seen} They are taken to live on, with {whose}.", remedy=remedy)

    seen = f"is {oldest.survival:.3g}, but no older age is given" if is_observed else "was never observed"
    message = f"{subject} {seen}, so the life table takes it as 0."
    if not design.stages.names:
        advice = f"lump the adults with `stages`, or give a `rates` row for age {age}+."
        return Remark("oldest-age-closed", message, remedy=f"That understates growth if they live on: {advice}")
    if not (evidence and evidence.pooling == "stable"):
        return Remark("oldest-age-closed", f"{message} The lumped adults are not affected.", "note")
    return Remark("oldest-age-closed", message, None if design.pooling else "note")


def _seen_alive(tallies: Tallies, ages: Array, source: str) -> Array:
    """S(x), from the source that gave survival."""
    static = tallies.by_age("static").pooled
    counts = static if source in static["source"] else tallies.by_age("count").pooled
    first = counts["first_age"]
    single = (counts["source"] == source) & ((first == counts["last_age"]) | (first >= ages[-1]))
    seen = dict(zip(np.round(first[single][::-1], 9), counts["events"][single][::-1], strict=True))
    return np.array([seen.get(age, np.nan) for age in np.round(ages, 9)])


def _cells(model: MatrixModel, survival: Array, fertility: Array) -> dict[str, Array]:
    return {"value": survival + fertility} | ({"survival": survival, "fertility": fertility} if model.is_split else {})


def matrix(model: MatrixModel, start: Array) -> Output:
    eigen, names, stages, size = model.eigen, model.names, model.stages, model.cycle.size
    shown, derivatives = _cells(model, *model.parts), {"sensitivity": eigen.sensitivity, "elasticity": eigen.elasticity}
    yield rows("matrix", (size, size), to_class=names[:, None], from_class=names, **shown, **derivatives)
    distinct = texts(dict.fromkeys(stages))
    if len(distinct) < size:
        groups = (stages[:, None] == distinct).argmax(axis=1)
        shown = {name: fold(part, model.structure, groups) for name, part in shown.items()}
    yield rows("stage_matrix", (len(distinct),) * 2, to_stage=distinct[:, None], from_stage=distinct, **shown)
    labels = {"class_name": names, "class_order": np.arange(size) + model.cycle.first, "stage": stages}
    worth = eigen.reproductive_value
    yield rows("classes", size, **labels, stable_share=eigen.stable_share, reproductive_value=worth, start=start)


def oddities(estimates: Estimates, model: MatrixModel) -> Output:
    cycle, eigen, tallies = model.cycle, model.eigen, estimates.tallies
    if tallies.cells is not None and tallies.sources() - tallies.sources(*UNMARKED):
        message = "The given matrix is the model, so the rates in this population's other tables are not used."
        yield Remark("matrix-given", message)
    if over := list(map(quoted, model.overfull)):
        yield Remark(
            "fertility-unknown",
            f"What is taken as survival sums to more than 1 for {listed(over)}, so some of it must be births. "
            "Lambda holds, but R0 and generation time are null.",
            remedy=f"Name the births under [[tables]], as in fertility = {{ from = [{over[0]}] }}.",
        )
    elif not estimates.metrics["R0"][0] > 0:
        yield Remark("no-reproduction", f"{_NO_REPRODUCTION} The metrics that depend on it are null.")
    if eigen.is_imprimitive:
        yield Remark(
            "imprimitive",
            "Breeding comes at fixed intervals, so the structure cycles and never settles. "
            "Lambda is the mean growth per step over a cycle.",
        )
    if eigen.is_outlived and eigen.growth > 0:
        yield Remark(
            "post-reproductive",
            "Classes that can no longer breed outlast those that can, so there is no stable structure. "
            "Lambda is that of the breeding population, and the total will fall more slowly.",
        )
    if cycle.timing == "births-first":
        message = f"This timing delays each birth by a step, which gives lambda = {estimates.metrics['lambda'][0]:.4f}."
        if math.isfinite(lotka := undelayed_growth(model)):
            message += f" The Euler-Lotka lambda of the same rates is {lotka:.4f}."
        yield Remark("births-first", message)
    life, is_lumped = estimates.life, math.isfinite(estimates.design.stages.lumped_from)
    if life and is_lumped and (shift := lumping_shift(life, model, estimates.metrics)):
        yield _lumping_shift(shift, estimates)


def _lumping_shift(shift: LumpingShift, estimates: Estimates) -> Remark:
    (growth_was, growth), (time_was, time) = shift.growth, shift.generation_time
    moved = []
    if f"{growth_was:.4f}" != f"{growth:.4f}":
        moved.append(f"lambda from {growth_was:.4f} (the life table) to {growth:.4f}")
    if math.isfinite(time_was + time):
        moved.append(f"generation time from {time_was:.1f} to {time:.1f}")
    seen = f"Lumping the adults moves {', and '.join(moved)}."
    if not shift.moves_growth:
        return Remark("lumping-shifts-growth", f"{seen} Quote the life table's R0 and generation time.", "note")
    remedy = ""
    if not (estimates.evidence and estimates.evidence.pooling == "counts"):
        remedy = "A later last stage would keep more of the detail."
    elif growth > growth_was and estimates.oldest_age and not estimates.oldest_age.is_open:
        seen += " The life table stops at the oldest age seen, so it is too low if animals live longer than that."
    else:
        remedy = 'pooling = "stable" keeps lambda, and a later last stage keeps more of both.'
    return Remark("lumping-shifts-growth", seen, remedy=remedy)


def yearly_matrices(estimates: Estimates, model: MatrixModel) -> Output:
    years, size = model.years, model.cycle.size
    if estimates.yearly_growth is None or not len(years):
        return
    key = {"year": years[:, None, None], "to_class": model.names[:, None], "from_class": model.names}
    yield rows("annual_matrices", (len(years), size, size), **key, **_cells(model, *model.yearly_parts))
    rate, lower, upper = estimates.yearly_growth
    counted = observed_growth(estimates.tallies, estimates.counts, model.cycle.step) if estimates.counts else {}
    observed = np.array([counted.get(year, np.nan) for year in years.tolist()])
    estimate = rate if model.eigen.reproducing.any() else np.nan
    yield rows("annual_growth", len(years), year=years, estimate=estimate, lower=lower, upper=upper, observed=observed)
    if estimates.evidence:
        yield from _borrowed_rates(model, estimates.evidence)
    if model.is_split and model.eigen.growth > 0:
        yield _contributions(model, rate - model.eigen.growth)


def _borrowed_rates(model: MatrixModel, evidence: Evidence) -> Output:
    for rate, sample in zip(evidence.by_rate, evidence.matrix_samples, strict=True):
        if (borrowed := np.isnan(sample.value) & model.used & (getattr(model.rates, rate) > 0)).any():
            classes = listed(texts(model.cycle.names)[borrowed.any(axis=0)])
            years = "every year" if borrowed.any(axis=1).all() else listed(model.years[borrowed.any(axis=1)])
            message = f"The matrices of {years} take the pooled {rate} of {classes} where they lack their own."
            yield Remark("annual-rate-pooled", message)


def _contributions(model: MatrixModel, change: Array) -> Block:
    parts = contributions(model.cycle, model.rates, model.yearly_rates, model.eigen.reproducing, change)
    apart = model.yearly_rates.combine(model.rates, np.subtract)
    differences = np.stack([apart.survival, apart.fecundity, np.full(apart.survival.shape, np.nan)], axis=1)
    order = [1, 0] if apart.moves is None else [1, 0, 2]
    return rows(
        "contributions",
        (len(change), int(model.used.sum()), len(order)),
        year=model.years[:, None, None],
        class_name=texts(model.cycle.names)[model.used, None],
        rate=texts(["survival", "fecundity", "transition"])[order],
        difference=differences[:, order][..., model.used].swapaxes(1, 2),
        contribution=parts[:, order][..., model.used].swapaxes(1, 2),
    )


def summary(estimates: Estimates, of_model: Noted) -> Output:
    of_life = _of_life_table(estimates.life) if estimates.life else {}
    if estimates.model and estimates.model.cycle.timing in ("post", "pre"):
        # Where nothing is lumped the two are one and the same, unless some age has no survivors.
        for name, ((value, lower, _), _) in of_life.items():
            (same, *bounds), note = of_model[name]
            if math.isnan(lower) and math.isclose(value, same, abs_tol=1e-9):
                of_life[name] = (value, bounds[0], bounds[1]), note
    if estimates.unknown_detection:
        of_model, of_life = _if_none_was_missed(of_model), _if_none_was_missed(of_life)
    if fitted := estimates.best_recapture[1]:
        chances = {"detection": fitted.mean_detection} if fitted.data.has_resightings else {}
        chances |= {"reporting": fitted.reporting} if fitted.data.has_deaths else {}
        for name, chance in chances.items():
            estimate, lower, upper = chance.figures(estimates.design)[:, 0]
            of_model = of_model | {name: ((estimate, lower, upper), None)}
    for basis, metrics in (("counts", _of_counts(estimates)), ("life_table", of_life), ("model", of_model)):
        yield metric_rows("summary", metrics, basis=basis)


def _if_none_was_missed(metrics: Noted) -> Noted:
    if "lambda" not in metrics or math.isnan(metrics["lambda"][0][0]):
        return metrics
    return metrics | {"lambda": (metrics["lambda"][0], "Lambda holds only if no living individual was missed.")}


def without_model(reason: str) -> Noted:
    return dict.fromkeys([*LIFE_METRICS, *MATRIX_METRICS], (UNKNOWN, reason)) if reason else {}


def of_model(estimates: Estimates, start: Array) -> Noted:
    assert estimates.model is not None
    model, eigen = estimates.model, estimates.model.eigen
    transients = {
        "damping_ratio": eigen.damping_ratio,
        "reactivity": eigen.reactivity(start),
        "inertia": eigen.inertia(start),
    }
    metrics = estimates.metrics | {name: (float(value), math.nan, math.nan) for name, value in transients.items()}
    no_interval = why_no_intervals(estimates.evidence) if estimates.design.draws or not estimates.evidence else None
    noted = _noted(metrics, NO_INTERVAL[no_interval], _NO_REPRODUCTION if model.is_split else NOT_SPLIT)
    if not model.is_chance[0] and math.isfinite(metrics["life_expectancy"][0]):
        note = "Per unit of `offspring`, so it is a life expectancy only if those are young, not fruits or the like."
        noted["life_expectancy"] = metrics["life_expectancy"], note
    return noted


def _of_life_table(life: LifeHistory) -> Noted:
    undefined = _NO_REPRODUCTION if life.breeds else "There are no births."
    if life.unknown.any():
        undefined = _unknown_rates(life)
    elif not life.is_from_birth:
        undefined = "Survival from birth is not known."
    return _noted(life.metrics, NO_INTERVAL[life.no_interval], undefined)


def _of_counts(estimates: Estimates) -> Noted:
    growth = estimates.count_growth
    if growth and growth.metrics:
        note = "Two counts give no variance and no interval." if growth.changes == 1 else None
        return {
            name: (figures if estimates.design.draws else (figures[0], math.nan, math.nan), note)
            for name, figures in growth.metrics.items()
        }
    if growth:
        reason = "A count is 0, which has no logarithm. Set `years` to a span without one."
    elif estimates.sites:
        reason = "Too few sites were counted in one survey and the next for the counts alone to show growth."
    elif estimates.counts and estimates.counts.source == TOTALS:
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
