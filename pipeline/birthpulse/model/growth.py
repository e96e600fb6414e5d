"""Lambda and the life-history metrics of a life cycle, for any batch of rates."""

from __future__ import annotations

import numpy as np

from birthpulse.model.arrays import Array, ratio, survivorship
from birthpulse.model.cycle import Cycle, Rates, column_rates, matrices
from birthpulse.model.life_table import LifeTable, Schedule, growth_metrics, intrinsic_rate, schedule_metrics
from birthpulse.model.matrix import dominant, eigenvectors, time_spent, within


def _is_leslie(cycle: Cycle, rates: Rates) -> bool:
    """Whether all start in the first class, and move up one at each step."""
    return cycle.ages is not None and rates.born_into is None


def growth(cycle: Cycle, rates: Rates, reproducing: Array) -> Array:
    """Lambda of the `reproducing` classes. Naming them keeps adults in the count in a year without births."""
    if not _is_leslie(cycle, rates):
        survival, fertility = matrices(cycle, rates)
        return dominant(within(survival + fertility, reproducing))
    return np.exp(_age_rate(_schedule(cycle, rates), reproducing) * cycle.step)


def _schedule(cycle: Cycle, rates: Rates) -> Schedule:
    """An age matrix's characteristic equation is an Euler-Lotka equation, far cheaper to solve than its eigenvalues."""
    survival, fertility = column_rates(cycle, rates)
    ages = cycle.step * np.arange(1.0, cycle.size + 1)
    return Schedule(births=survivorship(survival) * fertility, ages=ages, tail=survival[..., -1], width=cycle.step)


def _age_rate(schedule: Schedule, reproducing: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.asarray(
            np.maximum(intrinsic_rate(schedule), np.log(schedule.tail * reproducing[-1]) / schedule.width)
        )


def shortfall(cycle: Cycle, rates: Rates, reproducing: Array) -> Array:
    """det(I - A), which is 0 where 1 is an eigenvalue."""
    if not _is_leslie(cycle, rates):
        survival, fertility = matrices(cycle, rates)
        return np.asarray(np.linalg.det(np.eye(cycle.size) - within(survival + fertility, reproducing)))
    schedule = _schedule(cycle, rates)
    leaving = 1 - schedule.tail * (reproducing[-1] | (schedule.births[..., -1] > 0))
    return np.asarray(leaving * (1 - schedule.births[..., :-1].sum(axis=-1)) - schedule.births[..., -1])


def life_table_of(cycle: Cycle, rates: Rates) -> LifeTable:
    """The life table behind an age cycle. Where young are counted a year on, it starts from them, at age 1."""
    assert cycle.ages is not None
    survival = rates.survival * cycle.outlives
    if cycle.at_birth.all():
        return LifeTable(
            ages=cycle.ages, survival=survival, fecundity=rates.fecundity, step=cycle.step, flow=cycle.timing == "flow"
        )
    survival, fertility = column_rates(cycle, rates)
    return LifeTable(
        ages=cycle.ages[cycle.first :],
        survival=survival,
        fecundity=fertility,
        step=cycle.step,
        delay=cycle.step * (1 - cycle.first),
    )


def metrics(cycle: Cycle, rates: Rates, reproducing: Array) -> dict[str, Array]:
    """The model's metrics, from the l and m that it implies for a newborn."""
    if not _is_leslie(cycle, rates):
        return _stage_metrics(cycle, rates, reproducing)
    schedule = _schedule(cycle, rates)
    of_matrix = schedule_metrics(schedule, cycle.step, _age_rate(schedule, reproducing))
    table = life_table_of(cycle, rates)
    if cycle.timing == "flow":
        return table.metrics | {name: of_matrix[name] for name in ("lambda", "r", "doubling_time", "halving_time")}
    from_birth = cycle.timing != "pre" or cycle.at_birth.all()
    return of_matrix | {"life_expectancy": table.ex[..., 0] * (1 if from_birth else np.nan)}


def _stage_metrics(cycle: Cycle, rates: Rates, reproducing: Array) -> dict[str, Array]:
    whole, births = matrices(cycle, rates)
    survival, fertility = within(whole, reproducing), within(births, reproducing)
    rate = dominant(survival + fertility)
    stays = time_spent(survival, 1.0)
    if rates.born_into is None:
        cohort = newborns = np.eye(cycle.size)[0]
    else:
        # With several kinds of newborn, a cohort's mix is the one that repeats from generation to generation.
        generations = fertility @ np.nan_to_num(stays)
        cohort = eigenvectors(generations, dominant(generations))[0]
        newborns = _apply(fertility, eigenvectors(survival + fertility, rate)[0])
    litters = fertility.sum(axis=-2)
    r0, cohort_age = _births_and_mean_age(litters, stays, cohort)
    _, parents_age = _births_and_mean_age(litters, time_spent(survival, rate), newborns)
    with np.errstate(divide="ignore"):
        of_growth = growth_metrics(np.log(rate), r0, cohort_age, parents_age * rate, 1.0)
    censuses = _apply(stays if reproducing.all() else time_spent(whole, 1.0), cohort).sum(axis=-1)
    if cycle.timing != "pre":
        return of_growth | {"life_expectancy": censuses - 0.5}
    first_year = rates.survival[..., 0] if cycle.at_birth.all() else np.nan
    return of_growth | {"life_expectancy": np.where(first_year <= 1, first_year * censuses + 0.5, np.nan)}


def _apply(matrix: Array, vector: Array) -> Array:
    return np.asarray((matrix * vector[..., None, :]).sum(axis=-1))


def _births_and_mean_age(litters: Array, stays: Array, newborns: Array) -> tuple[Array, Array]:
    visits = _apply(stays, newborns)
    births = (litters * visits).sum(axis=-1)
    return births, ratio((litters * _apply(stays, visits)).sum(axis=-1), births)
