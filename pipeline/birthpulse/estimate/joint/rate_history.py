"""Each measured rate's samples by year, from every table that has any. Rates worked out from the counts stay out."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from birthpulse.aggregate.tallies import Blocks, Tallies
from birthpulse.estimate.design import Design
from birthpulse.estimate.evidence import Evidence, RateEstimate, Sample
from birthpulse.estimate.pooling import estimate_rate
from birthpulse.model.arrays import Array, filled, ratio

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
            ratio((own * self.value).sum(axis=0), own.sum(axis=0)) for own in (weight, self.weight)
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
        np.vstack([sum(own[part][:-1] for own in each), *(own[part][-1] for own in each)]) for part in range(3)
    )
    pooled_values = [filled(_of_effects(own.survival.pooled, own.fecundity.pooled, effects).value) for own in tables]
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
            own = Blocks({name: column[blocks.rows["rank"] == rank] for name, column in blocks.rows.items()})
            other = estimate_rate(own, own.choose(places), evidence.years, rate == "survival", design.priors)
            is_alike = (other.sampling == "individuals") & (best.sampling == "individuals") & (winning_rank < rank)
            is_alike &= other.source != tallies.register
            is_alike &= (_sharing(other) == _sharing(best)).all(axis=1)
            if rate == "fecundity":
                is_alike &= np.append(own.pooled["young"], "")[own.choose(places)] == evidence.cycle.young
            if is_alike.any():
                survival, fecundity = (_only(other, is_alike & (name == rate)) for name in evidence.by_rate)
                yield replace(evidence, survival=survival, fecundity=fecundity)


def _sharing(estimate: RateEstimate) -> Array:
    """[class, class]: whether the two rest on the same tallies."""
    return np.asarray(estimate.shares_with[:, None] == estimate.shares_with)


def _only(estimate: RateEstimate, classes: Array) -> RateEstimate:
    pooled, yearly = (replace(s, value=np.where(classes, s.value, np.nan)) for s in (estimate.pooled, estimate.yearly))
    return replace(estimate, pooled=pooled, yearly=yearly)
