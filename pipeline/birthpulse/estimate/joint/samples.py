"""Each measured rate's samples by year, from every table that has any. Those worked out from the counts stay out."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from birthpulse.aggregate.tallies import Blocks, Tallies
from birthpulse.estimate.evidence import Estimate, Evidence, Sample
from birthpulse.estimate.pooling import estimate_rate
from birthpulse.model.arrays import Array, filled, ratio

_EXACT = 1e5  # the sample that stands for a yearly rate given with none


@dataclass(frozen=True)
class Samples:
    """Rows are the steps from each of `years`, and then the undated samples. Columns are effects."""

    years: Array
    effect_of: Array  # [survivals, then fecundities]: each one's effect, or -1
    is_chance: Array
    is_survival: Array
    value: Array
    size: Array  # 0 where there is no sample
    weight: Array  # of each row in the pooled rate
    pooled: Array

    @property
    def is_dated(self) -> Array:
        return np.asarray(self.size[: len(self.years)] > 0)

    @property
    def steps(self) -> Array:
        """The years that have a survival; or, where none has, those of a series of fecundities."""
        has_survival = self.is_dated[:, self.is_survival].any(axis=1)
        has_any = self.is_dated.any(axis=1)
        return np.asarray(self.years[has_survival if has_survival.any() else has_any & (has_any.sum() > 1)])

    def within(self, first: float, last: float) -> Samples:
        """Kept to the steps between these years. A rate with none among them keeps all that it has."""
        is_kept = np.ones(self.size.shape, dtype=bool)
        is_kept[: len(self.years)] = ((first <= self.years) & (self.years < last))[:, None]
        is_kept |= ~(is_kept & (self.size > 0)).any(axis=0)
        weight = self.weight * is_kept
        now, before = (ratio((own * self.value).sum(axis=0), own.sum(axis=0)) for own in (weight, self.weight))
        pooled = np.clip(self.pooled + now - before, now / 2, np.where(self.is_chance, (1 + now) / 2, np.inf))
        return replace(self, size=self.size * is_kept, weight=weight, pooled=pooled)


def no_samples(classes: int) -> Samples:
    flags, cells = np.empty(0, dtype=bool), np.empty((0, 0))
    return Samples(np.empty(0, int), np.full(2 * classes, -1), flags, flags, cells, cells, cells, np.empty(0))


def gather(evidence: Evidence, tallies: Tallies, places: Array) -> Samples:
    """`places` is each class's age, or its place in the list of stages."""
    years, count = np.union1d(evidence.years, evidence.years - evidence.fecundity_lag.max()), len(places)
    years = np.arange(years[0], years[-1] + 1) if len(years) else years
    estimates = evidence.survival, evidence.fecundity
    shares_with = np.append(evidence.survival.shares_with, evidence.fecundity.shares_with + count)
    is_measured = np.concatenate([_is_measured(estimate) & evidence.in_use for estimate in estimates])
    is_measured[count:] &= evidence.rates.fecundity > 0
    own = np.unique(shares_with[is_measured])
    if not len(own):
        return no_samples(count)
    tables = [evidence, *_other_tables(evidence, tallies, places)]
    events, size, weight = np.zeros((3, len(years) + len(tables), len(own)))
    pooled = np.zeros(len(own))
    for number, table in enumerate(tables):
        whole = _joined(table.survival.pooled, table.fecundity.pooled, own)
        precision = filled(whole.size, 1.0) * ~np.isnan(whole.value)
        is_dated = np.zeros(len(own), dtype=bool)
        if len(years):
            yearly = _joined(*table.by_matrix_year(years), own)
            if table.yearly_correlation is not None:
                yearly = _across_gaps(yearly, whole, own < count)
            is_known = ~np.isnan(yearly.value)
            sizes, trials = filled(yearly.size, _EXACT) * is_known, filled(yearly.trials, 1.0) * is_known
            events[: len(years)] += sizes * filled(yearly.value)
            size[: len(years)] += sizes
            weight[: len(years)] += ratio(trials, trials.sum(axis=0), 0.0) * precision
            is_dated = np.asarray(is_known.any(axis=0))
        size[len(years) + number] = weight[len(years) + number] = precision * ~is_dated
        events[len(years) + number] = precision * ~is_dated * filled(whole.value)
        pooled += precision * filled(whole.value)
    effect_of = np.where(is_measured, np.searchsorted(own, shares_with), -1)
    is_chance = np.append(evidence.survival.is_chance, evidence.fecundity.is_chance)[own]
    value = ratio(events, size, 0.0)
    return Samples(years, effect_of, is_chance, own < count, value, size, weight, pooled / weight.sum(axis=0))


def _across_gaps(yearly: Sample, whole: Sample, is_survival: Array) -> Sample:
    """A recapture model's steps beside a year with no survey share what the dated steps leave of the pooled tallies."""
    is_known = ~np.isnan(yearly.value)
    is_gap = ~is_known & np.logical_or.accumulate(is_known) & np.logical_or.accumulate(is_known[::-1])[::-1]
    trials = whole.trials - np.nansum(yearly.trials, axis=0)
    is_gap &= is_survival & (trials > 0.05 * whole.trials)
    value = np.clip(ratio(whole.events - np.nansum(yearly.events, axis=0), trials), 0.001, 0.999)
    each = ratio(trials, is_gap.sum(axis=0))
    shared = value, each, each * value, ratio(each * whole.size, 2 * whole.trials)  # each step is half known
    return Sample(*(np.where(is_gap, new, old) for new, old in zip(shared, vars(yearly).values(), strict=True)))


def _is_measured(estimate: Estimate) -> Array:
    is_varied = (estimate.pooled.size > 0) | ~np.isnan(estimate.yearly.value).all(axis=0)
    return np.asarray(np.isin(estimate.sampling, ("individuals", "ratio", "stated")) & is_varied)


def _joined(survival: Sample, fecundity: Sample, own: Array) -> Sample:
    pairs = zip(vars(survival).values(), vars(fecundity).values(), strict=True)
    return Sample(*(np.concatenate(pair, axis=-1)[..., own] for pair in pairs))


def _other_tables(evidence: Evidence, tallies: Tallies, places: Array) -> Iterator[Evidence]:
    """The samples that lost to a better table's, where they are of the very same classes."""
    for rate, best in evidence.by_rate.items():
        blocks = tallies.by_class(rate)
        winners = np.append(blocks.pooled["rank"], np.inf)[blocks.choose(places)]
        for rank in np.unique(blocks.pooled["rank"][blocks.pooled["sampling"] == "individuals"])[1:]:
            own = Blocks({name: column[blocks.rows["rank"] == rank] for name, column in blocks.rows.items()})
            other = estimate_rate(own, own.choose(places), evidence.years, rate == "survival")
            is_alike = (other.sampling == "individuals") & (best.sampling == "individuals") & (winners < rank)
            is_alike &= (
                (other.shares_with[:, None] == other.shares_with) == (best.shares_with[:, None] == best.shares_with)
            ).all(axis=1)
            if rate == "fecundity":
                is_alike &= np.append(own.pooled["young"], "")[own.choose(places)] == evidence.cycle.young
            if is_alike.any():
                survival, fecundity = (_only(other, is_alike & (name == rate)) for name in evidence.by_rate)
                yield replace(evidence, survival=survival, fecundity=fecundity)


def _only(estimate: Estimate, classes: Array) -> Estimate:
    pooled, yearly = (replace(s, value=np.where(classes, s.value, np.nan)) for s in (estimate.pooled, estimate.yearly))
    return replace(estimate, pooled=pooled, yearly=yearly)
