"""The rates that were measured apart from the counts, by year, from every table that has any.

The fit of a matrix pools the tables into one `RateHistory`. That of a herd keeps each table's `RateSamples` apart,
since they may differ in whether a survival includes the hunt, and in when the young were counted.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from birthpulse.aggregate.tallies import Blocks, Tallies
from birthpulse.estimate.design import Design
from birthpulse.estimate.priors import Priors
from birthpulse.estimate.rates.evidence import Evidence, RateEstimate, Sample
from birthpulse.estimate.rates.pooling import estimate_rate
from birthpulse.model.arrays import Array, filled, ratio
from birthpulse.model.herd import HerdClasses

_EXACT = 1e5  # the sample that stands for a yearly rate given with none


@dataclass(frozen=True, kw_only=True)
class RateHistory:
    """An effect is one measured rate, which several classes may share. The survivals' effects come first.

    A row is the step from one of `years`. After those comes a row for each table's undated samples.
    """

    years: Array
    effect_of: Array  # [survivals, then fecundities]: each class's effect, or -1
    is_chance: Array  # [effect]
    is_survival: Array  # [effect]
    pooled: Array  # [effect]
    sampling_correlation: Array  # [effect, effect]: of one year's errors, where the classes were fitted together
    value: Array  # [row, effect]
    size: Array  # [row, effect]: 0 where there is no sample
    weight: Array  # [row, effect]: in the pooled rate

    @property
    def is_dated(self) -> Array:
        """[year, effect]"""
        return np.asarray(self.size[: len(self.years)] > 0)

    @property
    def steps(self) -> Array:
        """The years that have a survival; or, where none has, those of a series of fecundities."""
        has_survival = self.is_dated[:, self.is_survival].any(axis=1)
        if has_survival.any():
            return np.asarray(self.years[has_survival])
        with_fecundity = self.years[self.is_dated.any(axis=1)]
        return np.asarray(with_fecundity if len(with_fecundity) > 1 else with_fecundity[:0])

    def in_period(self, first: float, last: float) -> RateHistory:
        """Kept to the steps between these years. A rate with none among them keeps all that it has."""
        is_kept = np.ones(self.size.shape, dtype=bool)
        is_kept[: len(self.years)] = ((first <= self.years) & (self.years < last))[:, None]
        is_kept |= ~(is_kept & (self.size > 0)).any(axis=0)
        weight = np.where(is_kept, self.weight, 0)
        # The pooled rate moves by as much as the mean of the rows does, but stays well inside its bounds.
        kept_mean, whole_mean = (
            ratio((weights * self.value).sum(axis=0), weights.sum(axis=0)) for weights in (weight, self.weight)
        )
        highest = np.where(self.is_chance, (1 + kept_mean) / 2, np.inf)
        pooled = np.clip(self.pooled + kept_mean - whole_mean, kept_mean / 2, highest)
        return replace(self, size=np.where(is_kept, self.size, 0), weight=weight, pooled=pooled)


def no_history(classes: int) -> RateHistory:
    flags, table = np.empty(0, dtype=bool), np.empty((0, 0))
    return RateHistory(
        years=np.empty(0, int),
        effect_of=np.full(2 * classes, -1),
        is_chance=flags,
        is_survival=flags,
        pooled=np.empty(0),
        sampling_correlation=table,
        value=table,
        size=table,
        weight=table,
    )


def rate_history(evidence: Evidence, tallies: Tallies, design: Design) -> RateHistory:
    classes = len(evidence.cycle.names)
    shares_with = np.append(evidence.survival.shares_with, evidence.fecundity.shares_with + classes)
    is_measured = np.concatenate(
        [_is_measured(estimate, tallies.register) & evidence.in_use for estimate in evidence.by_rate.values()]
    )
    is_measured[classes:] &= evidence.breeds
    effects = np.unique(shares_with[is_measured])  # each one's place among the survivals and then the fecundities
    if not len(effects):
        return no_history(classes)
    is_survival = effects < classes

    years = np.union1d(evidence.years, evidence.years - evidence.fecundity_lag.max())
    years = np.arange(years[0], years[-1] + 1) if len(years) else years
    tables = [evidence, *_other_tables(evidence, tallies, design)]
    each = [_rows_of(table, years, effects, is_survival) for table in tables]
    # The tables' samples of one year are added together, but each table's undated sample has a row of its own.
    events, size, weight = (
        np.vstack([sum(rows[part][:-1] for rows in each), *(rows[part][-1] for rows in each)]) for part in range(3)
    )
    pooled_values = [
        filled(_of_effects(table.survival.pooled, table.fecundity.pooled, effects).value) for table in tables
    ]
    pooled = np.average(pooled_values, axis=0, weights=[own_weight.sum(axis=0) for _, _, own_weight in each])

    correlation = np.eye(len(effects))
    if evidence.yearly_correlation is not None:
        survivals = effects[is_survival]
        correlation[np.ix_(is_survival, is_survival)] = evidence.yearly_correlation[np.ix_(survivals, survivals)]
    return RateHistory(
        years=years,
        effect_of=np.where(is_measured, np.searchsorted(effects, shares_with), -1),
        is_chance=np.append(evidence.survival.is_chance, evidence.fecundity.is_chance)[effects],
        is_survival=is_survival,
        pooled=pooled,
        sampling_correlation=correlation,
        value=ratio(events, size, 0.0),
        size=size,
        weight=weight,
    )


def _rows_of(table: Evidence, years: Array, effects: Array, is_survival: Array) -> tuple[Array, Array, Array]:
    """One table's events, size and weight, [row, effect]: a row for each year, and a last for rates that have no dates.

    A size is the binomial or Poisson sample that would be as precise. A rate's weights sum to the size of its pooled
    sample, and are shared among the years by their numbers at risk.
    """
    whole = _of_effects(table.survival.pooled, table.fecundity.pooled, effects)
    whole_size = np.where(np.isnan(whole.value), 0, filled(whole.size, 1.0))
    value, size, weight = np.zeros((3, len(years) + 1, len(effects)))
    if len(years):
        yearly = _of_effects(*table.by_matrix_year(years), effects)
        if table.yearly_correlation is not None:
            yearly = _no_surer_than_pooled(_across_gaps(yearly, whole, is_survival), whole, is_survival)
        is_known = ~np.isnan(yearly.value)
        at_risk = np.where(is_known, filled(yearly.trials, 1.0), 0)
        value[:-1] = filled(yearly.value)
        size[:-1] = np.where(is_known, filled(yearly.size, _EXACT), 0)
        weight[:-1] = whole_size * ratio(at_risk, at_risk.sum(axis=0), 0.0)
    value[-1] = filled(whole.value)
    size[-1] = weight[-1] = np.where(weight.any(axis=0), 0, whole_size)
    return value * size, size, weight


def _across_gaps(yearly: Sample, whole: Sample, is_survival: Array) -> Sample:
    """A recapture model's steps beside a year with no survey share what the dated steps leave of the pooled tallies."""
    is_known = ~np.isnan(yearly.value)
    is_between_known = np.logical_or.accumulate(is_known) & np.logical_or.accumulate(is_known[::-1])[::-1]
    trials_left = whole.trials - np.nansum(yearly.trials, axis=0)
    is_gap = ~is_known & is_between_known & is_survival & (trials_left > 0.05 * whole.trials)
    value = np.clip(ratio(whole.events - np.nansum(yearly.events, axis=0), trials_left), 0.001, 0.999)
    trials = ratio(trials_left, is_gap.sum(axis=0))
    size = ratio(trials * whole.size, 2 * whole.trials)  # each step is half known
    shared = Sample(value=value, trials=trials, events=trials * value, size=size, off_centre=np.zeros_like(size))
    return shared.combine(yearly, lambda new, old: np.where(is_gap, new, old))


def _no_surer_than_pooled(yearly: Sample, whole: Sample, is_survival: Array) -> Sample:
    """A recapture model's years may err together, as through one chance of reporting.

    The joint fit takes their errors as independent, so their samples must add up to no more than the pooled one.
    """
    share = np.minimum(ratio(whole.size, np.nansum(yearly.size, axis=0), 1.0), 1)
    return replace(yearly, size=yearly.size * np.where(is_survival, filled(share, 1.0), 1))


def _is_measured(estimate: RateEstimate, register: str | None) -> Array:
    """Apart from the counts. A register's rates are its head counts over again."""
    is_varied = (estimate.pooled.size > 0) | ~np.isnan(estimate.yearly.value).all(axis=0)
    return np.asarray(
        np.isin(estimate.sampling, ("individuals", "ratio", "stated")) & is_varied & (estimate.source != register)
    )


def _of_effects(survival: Sample, fecundity: Sample, effects: Array) -> Sample:
    return survival.combine(fecundity, lambda *pair: np.concatenate(pair, axis=-1)[..., effects])


def _other_tables(evidence: Evidence, tallies: Tallies, design: Design) -> Iterator[Evidence]:
    """The samples that lost to a better table's, where they are of the very same classes."""
    places = design.places(evidence.cycle)
    for rate, best in evidence.by_rate.items():
        blocks = tallies.by_class(rate)
        winning_rank = np.append(blocks.pooled["rank"], np.inf)[blocks.choose(places)]
        for rank in np.unique(blocks.pooled["rank"][blocks.pooled["sampling"] == "individuals"])[1:]:
            of_rank = Blocks({name: column[blocks.rows["rank"] == rank] for name, column in blocks.rows.items()})
            other = estimate_rate(of_rank, of_rank.choose(places), evidence.years, rate == "survival", design.priors)
            is_alike = (other.sampling == "individuals") & (best.sampling == "individuals") & (winning_rank < rank)
            is_alike &= other.source != tallies.register
            is_alike &= (_sharing(other) == _sharing(best)).all(axis=1)
            if rate == "fecundity":
                is_alike &= np.append(of_rank.pooled["young"], "")[of_rank.choose(places)] == evidence.cycle.young
            if is_alike.any():
                survival, fecundity = (_only(other, is_alike & (name == rate)) for name in evidence.by_rate)
                yield replace(evidence, survival=survival, fecundity=fecundity)


def _sharing(estimate: RateEstimate) -> Array:
    """[class, class]: whether the two rest on the same tallies."""
    return np.asarray(estimate.shares_with[:, None] == estimate.shares_with)


def _only(estimate: RateEstimate, classes: Array) -> RateEstimate:
    pooled, yearly = (replace(s, value=np.where(classes, s.value, np.nan)) for s in (estimate.pooled, estimate.yearly))
    return replace(estimate, pooled=pooled, yearly=yearly)


# A survival counts natural deaths alone, or the hunt's too. A fecundity is named for when it counts the young.
Measure = Literal["natural survival", "survival with hunt", "births", "recruits", "at_heel"]


@dataclass(frozen=True, kw_only=True)
class RateSamples:
    """One table's samples of one rate. A size is that of the binomial or Poisson sample that would be as precise."""

    measure: Measure
    classes: Array  # [class with rates]: those sampled
    value: Array  # [year]; NaN where there is no sample
    size: Array  # [year]; infinite for a rate that was stated with no sample
    undated_value: float  # of all that belongs to none of the herd's years; NaN if there is no such thing
    undated_size: float

    @property
    def is_survival(self) -> bool:
        return self.measure in ("natural survival", "survival with hunt")


def rate_samples(
    tallies: Tallies,
    classes: HerdClasses,
    years: Array,
    priors: Priors,
    left_out: Collection[str | None],
    left_out_for_males: Collection[str | None],
) -> list[RateSamples]:
    """The last two name sources. Rates that were worked out from unmarked counts are always left out."""
    wanted = [
        (tallies.by_class("survival"), True, ~classes.rate_is_male, left_out),
        (tallies.survival_of_males, True, _with_newborns(classes), [*left_out, *left_out_for_males]),
        (tallies.by_class("fecundity"), False, ~classes.rate_is_male, left_out),
    ]
    return [
        samples
        for blocks, is_survival, of_sex, sources in wanted
        for samples in _of_blocks(blocks, is_survival, of_sex, ["census", *sources], classes, years, priors)
    ]


def _with_newborns(classes: HerdClasses) -> Array:
    """The males' classes. Under `pre`, they share their first year's survival with the females."""
    return np.asarray(classes.rate_is_male | (np.arange(len(classes.rate_ages)) < classes.cycle.first))


def _of_blocks(
    blocks: Blocks,
    is_survival: bool,
    of_sex: Array,
    left_out: Collection[str | None],
    classes: HerdClasses,
    years: Array,
    priors: Priors,
) -> Iterator[RateSamples]:
    if not len((pooled := blocks.pooled)["source"]):
        return
    every_year = np.union1d(years, blocks.yearly["year"])
    estimate = estimate_rate(blocks, np.arange(len(pooled["source"])), every_year, is_survival, priors)
    whole, yearly = estimate.pooled.at_centre, estimate.yearly.at_centre
    last_ages = np.where(classes.rate_ages == classes.oldest, np.inf, classes.rate_ages)
    for block, source in enumerate(pooled["source"]):
        sampled = of_sex & (classes.rate_ages <= pooled["last_age"][block]) & (last_ages >= pooled["first_age"][block])
        is_sampled = pooled["sampling"][block] in ("individuals", "stated") and not np.isnan(whole.value[block])
        if source in left_out or not (is_sampled and sampled.any()):
            continue
        value, size = (column[np.isin(every_year, years), block] for column in (yearly.value, yearly.size))
        size = np.where(np.isnan(value), 0, filled(size, np.inf))
        undated_value, undated_size = _left_over(whole.value[block], filled(whole.size, np.inf)[block], value, size)
        survival: Measure = "survival with hunt" if pooled["includes_hunt"][block] else "natural survival"
        yield RateSamples(
            measure=survival if is_survival else pooled["young"][block],
            classes=sampled,
            value=np.where(size > 0, value, np.nan),
            size=size,
            undated_value=undated_value,
            undated_size=undated_size,
        )


def _left_over(whole_value: float, whole_size: float, value: Array, size: Array) -> tuple[float, float]:
    """The pooled rate stands in for the samples of other years, or of none, where they are most of it."""
    if not size.any():
        return whole_value, whole_size
    if np.isfinite(whole_size) and size.sum() < whole_size / 2:
        return whole_value, whole_size - size.sum()
    return np.nan, np.nan
