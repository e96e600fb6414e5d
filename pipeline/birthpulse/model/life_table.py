"""The life table: l(x), e(x) and v(x), and the growth and generation times that its schedule of births gives."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from birthpulse.model.arrays import LARGEST_LOG, Array, filled, ratio, survivorship

STATIONARY = 1e-9  # |r| below this is 0 within rounding


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """Daughters that a newborn can expect at each age. The last term repeats, shrinking by `tail` each `width`."""

    births: Array  # [..., age]
    ages: Array  # all above 0
    tail: Array  # [...]
    width: float

    @cached_property
    def _terms(self) -> tuple[Array, Array, Array]:
        """The ages with births, those births with age as the first axis (which sums far faster), and the tail."""
        births = np.moveaxis(self.births, -1, 0)
        used = np.asarray(births.reshape(len(births), -1).any(axis=1))
        used[-1] = True
        return self.ages[used], np.ascontiguousarray(births[used]), self.tail * (births[-1] > 0)

    def discounted(self, r: Array) -> tuple[Array, Array]:
        """Σ e^-rx l m, and the mean age under those weights. NaN where the tail does not converge."""
        ages, births, tail = self._terms
        terms = births * np.exp(np.minimum(np.multiply.outer(-ages, r), LARGEST_LOG))
        shrink = tail * np.exp(np.minimum(r * -self.width, LARGEST_LOG))
        repeats = np.where(shrink < 1, shrink / (1 - shrink), np.nan)
        rest = terms[-1] * repeats
        total = terms.sum(axis=0) + rest
        aged = np.einsum("a...,a->...", terms, ages) + rest * (ages[-1] + self.width + self.width * repeats)
        return total, aged / total

    @cached_property
    def undiscounted(self) -> tuple[Array, Array]:
        """R0 and the cohort's generation time."""
        with np.errstate(all="ignore"):
            return self.discounted(np.zeros(self.tail.shape))


def intrinsic_rate(schedule: Schedule) -> Array:
    """The root of the Euler-Lotka equation; -inf where there are no births, and NaN where a rate is unknown.

    The log of the sum is convex and falls in r, so Newton's method climbs to the root from any point on its left.
    """
    with np.errstate(all="ignore"):
        r0, cohort_age = schedule.undiscounted
        # By Jensen's inequality ln R0 / T is on the left, and so is a point close enough to the tail's pole.
        last, age, width = schedule.births[..., -1], schedule.ages[-1], schedule.width
        pole = np.log(np.where(last > 0, schedule.tail, 0)) / width
        margin = np.clip(last * np.exp(-pole * age) / (np.e * width), 1e-13, 1 / age)
        r = np.fmax(np.log(r0) / cohort_age, pole + margin)
        close = 1e-8 if r.size < 400 else 1e-4  # a step leaves about the square of this, which is ample for draws
        for _ in range(100):
            total, mean_age = schedule.discounted(r)
            stride = np.fmax(np.log(total) / mean_age, 0)
            r = r + stride
            if not (np.abs(total - 1) * (stride > 1e-15) > close).any():
                break
    is_unknown = np.isnan(np.einsum("...a->...", schedule.births) + schedule.tail)
    return np.where(is_unknown, np.nan, np.where(r0 == 0, -np.inf, r))


def growth_metrics(r: Array, r0: Array, cohort_age: Array, parents_age: Array, step: float) -> dict[str, Array]:
    """The metrics that follow from r, R0 and the two mean ages at birth."""
    with np.errstate(all="ignore"):
        log_r0 = np.where(r0 > 0, np.log(r0), np.nan)
        return {
            "lambda": np.exp(r * step),
            "r": r,
            "r_approx": log_r0 / cohort_age,
            "R0": r0,
            "generation_time": cohort_age,
            "generation_time_parents": parents_age,
            "generation_time_growth": np.where(np.abs(r) < 1e-7, parents_age, ratio(log_r0, r)),
            "doubling_time": np.where(r > STATIONARY, np.log(2) / r, np.nan),
            "halving_time": np.where((r < -STATIONARY) & np.isfinite(r), -np.log(2) / r, np.nan),
        }


def schedule_metrics(schedule: Schedule, step: float, r: Array | None = None) -> dict[str, Array]:
    r = intrinsic_rate(schedule) if r is None else r
    with np.errstate(all="ignore"):
        r0, cohort_age = schedule.undiscounted
        _, parents_age = schedule.discounted(r)
    return growth_metrics(r, r0, cohort_age, parents_age, step)


@dataclass(frozen=True, kw_only=True, eq=False)
class LifeTable:
    """Rates by age. The last age's survival repeats for ever, so it is 0 in a closed table."""

    ages: Array
    survival: Array  # [..., age]
    fecundity: Array  # [..., age]
    step: float = 1.0
    flow: bool = False  # births are spread over each interval
    delay: float = 0.0  # time from an age to the births listed at it

    @cached_property
    def widths(self) -> Array:
        gaps = np.diff(self.ages)
        return np.append(gaps, gaps[-1] if len(gaps) else self.step)

    @cached_property
    def lx(self) -> Array:
        # Rates past the age at which all have died do not matter, known or not.
        return np.where(survivorship(filled(self.survival, 1.0)) == 0, 0.0, survivorship(self.survival))

    @cached_property
    def mean_lx(self) -> Array:
        return np.where(self.lx == 0, 0.0, self.lx * (1 + self.survival) / 2)

    @cached_property
    def tail(self) -> Array:
        return np.where(self.lx[..., -1] == 0, 0.0, self.survival[..., -1])

    @cached_property
    def birth_ages(self) -> Array:
        return np.asarray(self.ages + (self.widths / 2 if self.flow else self.delay))

    @cached_property
    def lxmx(self) -> Array:
        return np.where(self.lx == 0, 0.0, (self.mean_lx if self.flow else self.lx) * self.fecundity)

    @cached_property
    def ex(self) -> Array:
        return ratio(_from_each_age(self.widths * self.mean_lx, self.tail), self.lx)

    @cached_property
    def metrics(self) -> dict[str, Array]:
        schedule = Schedule(births=self.lxmx, ages=self.birth_ages, tail=self.tail, width=float(self.widths[-1]))
        return schedule_metrics(schedule, self.step) | {"life_expectancy": self.ex[..., 0]}

    @cached_property
    def vx(self) -> Array:
        r = self.metrics["r"][..., None]
        with np.errstate(all="ignore"):
            terms = np.where(self.lxmx == 0, 0, self.lxmx * np.exp(-r * self.birth_ages))
            ahead = _from_each_age(terms, self.tail * np.exp(-r[..., 0] * self.widths[-1]))
            return ratio(ahead * np.exp(r * self.ages), self.lx)

    def lumping_weights(self, growth: Array | float) -> Array:
        """How many are at each age in a population growing by `growth` a step; an open age with all its tail."""
        weights = self.lx * np.asarray(growth)[..., None] ** (-self.ages / self.step)
        weights[..., -1] = _with_tail(weights[..., -1], self.tail / growth)
        return np.asarray(weights)

    def lumped_from(self, age: float, growth: Array | float) -> LifeTable:
        """With this age and all later ones as one open class, whose rates are their means by `lumping_weights`.

        The table's own lambda as the `growth` keeps that lambda, and a `growth` of 1 keeps R0.
        """
        first = int(np.searchsorted(self.ages, age - 1e-9))
        weights = self.lumping_weights(growth)[..., first:]

        def lumped(rates: Array) -> Array:
            of_adults = np.where(weights == 0, 0, weights * rates[..., first:]).sum(axis=-1, keepdims=True)
            mean = ratio(of_adults, weights.sum(axis=-1, keepdims=True), 0.0)
            return np.concatenate([rates[..., :first], mean], axis=-1)

        return LifeTable(
            ages=self.ages[: first + 1],
            survival=lumped(self.survival),
            fecundity=lumped(self.fecundity),
            step=self.step,
            flow=self.flow,
            delay=self.delay,
        )


def _with_tail(last: Array, shrink: Array) -> Array:
    return np.where(last == 0, 0, np.where(shrink < 1, ratio(last, 1 - shrink), np.nan))


def _from_each_age(terms: Array, shrink: Array) -> Array:
    """The sum of the terms from each age up, the last continuing as a geometric series."""
    terms = terms.copy()
    terms[..., -1] = _with_tail(terms[..., -1], shrink)
    return np.cumsum(terms[..., ::-1], axis=-1)[..., ::-1]
