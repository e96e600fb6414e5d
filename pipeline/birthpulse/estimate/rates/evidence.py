"""Vital rates together with the evidence behind them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from birthpulse.aggregate.tallies import Columns
from birthpulse.estimate.priors import Priors
from birthpulse.model.arrays import Array, filled, ratio, shares
from birthpulse.model.cycle import Cycle, Rates

_MOST_GROUPS = 2000


@dataclass(frozen=True, kw_only=True)
class Sample:
    """One rate for each class: pooled, or with a leading axis of years. NaN where it was not observed."""

    value: Array
    trials: Array  # at risk, or mothers
    events: Array  # survived, or births
    size: Array  # the binomial or Poisson sample that would be as precise; NaN where there is no such thing
    off_centre: Array  # how far the middle of its uncertainty lies from its value: 0, but for a fit near a bound

    @property
    def at_centre(self) -> Sample:
        shift = np.where(self.size > 0, filled(self.off_centre), 0.0)
        centre = np.where(shift == 0, self.value, np.clip(self.value + shift, 0, 1))
        return replace(self, value=centre, off_centre=np.zeros_like(shift))

    def map(self, change: Callable[[Array], Array]) -> Sample:
        return Sample(**{name: change(part) for name, part in vars(self).items()})

    def combine(self, other: Sample, change: Callable[[Array, Array], Array]) -> Sample:
        return Sample(**{name: change(part, getattr(other, name)) for name, part in vars(self).items()})


@dataclass(frozen=True, kw_only=True)
class RateEstimate:
    pooled: Sample
    yearly: Sample
    source: Array  # the kind of table that gave each class's rate
    sampling: Array  # individuals, ratio, years, stated, exact or assumed; see aggregate/tallies.sql
    shares_with: Array  # the first class whose rate rests on the very same tallies
    is_chance: Array  # a probability, as against a ratio with no upper bound
    is_patchwork: bool = False  # whether the last class's rate was merged from several tables

    @cached_property
    def is_observed(self) -> Array:
        return np.array([source is not None for source in self.source])

    @cached_property
    def is_distinct(self) -> Array:
        """Of the classes that share one rate, only the first is."""
        return np.asarray(self.shares_with == np.arange(len(self.shares_with)))

    @property
    def is_taken_as_exact(self) -> Array:
        """Stated with neither a sample size nor a standard error."""
        return np.asarray((self.sampling == "stated") & np.isnan(self.pooled.size) & (self.pooled.value > 0))

    @cached_property
    def from_years(self) -> Array:
        """From unmarked counts. A class that they give no births at all is simply not one that breeds."""
        return np.asarray((self.sampling == "years") & (self.pooled.value != 0))


def breeding_classes(fecundity: RateEstimate) -> Array:
    """Those with young. If none has any, the last, provided that its mothers were checked: that 0 is a measurement."""
    breeds = np.asarray(fecundity.pooled.value > 0)
    if not breeds.any():
        breeds[-1] = fecundity.pooled.value[-1] == 0 and fecundity.sampling[-1] in ("individuals", "stated")
    return breeds


@dataclass(frozen=True, kw_only=True)
class Lives:
    """A cohort's individuals, age by age. A great many are summed in groups, which resample just as well."""

    ages: Array
    alive: Array  # [individual, age]
    daughters: Array  # [individual, age]

    @classmethod
    def of(cls, rows: Columns, ages: Array) -> Lives:
        """From the table `lives`."""
        _, first_rows, individual = np.unique(rows["individual"], return_index=True, return_inverse=True)
        # A file is often sorted, as by lifespan, so the groups are dealt at random: the same way in every run.
        group = np.random.default_rng(0).permutation(len(first_rows)) % _MOST_GROUPS
        deaths, daughters = np.zeros((2, group.max() + 1, len(ages)))
        np.add.at(deaths, (group, rows["oldest"][first_rows].astype(int)), rows["weight"][first_rows])
        bred = rows["daughters"] > 0
        np.add.at(daughters, (group[individual[bred]], rows["age"][bred].astype(int)), rows["daughters"][bred])
        return cls(ages=ages, alive=np.cumsum(deaths[:, ::-1], axis=1)[:, ::-1], daughters=daughters)


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """All that is known of one life cycle's rates."""

    cycle: Cycle
    years: Array
    survival: RateEstimate
    fecundity: RateEstimate
    moves: Array | None = None  # [to, from]: survivors seen to make each move
    yearly_moves: Array | None = None
    arrivals: Array | None = None  # [to, 1]: recruits seen to enter each class, where some skip the first
    yearly_arrivals: Array | None = None
    correlation: Array | None = None  # among the survival estimates, where they were fitted together
    yearly_correlation: Array | None = None  # likewise, among those of one year
    presumed_barren: Array | None = None  # young classes whose blank fecundity is taken as 0
    is_return_rate: bool = False  # whether some survival is only the share seen again, with no telling who was missed
    pooling: str | None = None  # how the adults' ages were weighted, where several were lumped
    lives: Lives | None = None

    @cached_property
    def at_centre(self) -> Evidence:
        """What the draws are made from, and centred on."""
        survival = self.survival
        if not (filled(survival.pooled.off_centre).any() or filled(survival.yearly.off_centre).any()):
            return self
        return replace(
            self, survival=replace(survival, pooled=survival.pooled.at_centre, yearly=survival.yearly.at_centre)
        )

    @cached_property
    def breeds(self) -> Array:
        return breeding_classes(self.fecundity)

    @cached_property
    def rates(self) -> Rates:
        """The pooled rates. Those that the matrix does not need may be unknown, and stand as 0."""
        moves = None if self.moves is None else shares(self.moves, np.eye(self.cycle.size))
        born_into = None if self.arrivals is None else entry_shares(self.arrivals, np.eye(self.cycle.size, 1))
        return Rates(
            survival=filled(self.survival.pooled.value),
            fecundity=filled(self.fecundity.pooled.value),
            moves=moves,
            born_into=born_into,
        )

    @cached_property
    def in_use(self) -> Array:
        """The classes with rates. Under `pre`, newborns have none where the young are counted a year on."""
        cycle, used = self.cycle, np.ones(len(self.cycle.names), dtype=bool)
        if cycle.timing == "pre":
            is_measured = cycle.at_birth.all() and not np.isnan(self.survival.pooled.value[0])
            used[0] = (cycle.at_birth & self.breeds).any() or is_measured
        return used

    @property
    def by_rate(self) -> dict[str, RateEstimate]:
        return {"survival": self.survival, "fecundity": self.fecundity}

    @property
    def is_static(self) -> bool:
        """Whether some survival rests on one year's age structure and an assumed growth rate."""
        return bool((self.survival.sampling == "assumed").any())

    @property
    def is_assumed(self) -> bool:
        """Whether lambda rests on an assumption that the data cannot check, so that it says nothing of the trend."""
        return self.is_static or self.is_return_rate

    @property
    def is_from_years(self) -> bool:
        """Whether some rate comes from unmarked counts."""
        return bool(self.survival.from_years.any() or self.fecundity.from_years.any())

    @property
    def deathless_years(self) -> float:
        """The years at risk of all the individuals that were followed, if none of them died; and otherwise 0."""
        survival, pooled = self.survival, self.survival.pooled
        # A fit at its bound is another matter, and has a centre below 1.
        is_tallied = (survival.sampling == "individuals") & survival.is_distinct & (pooled.off_centre == 0)
        at_risk = float(np.nansum(pooled.trials[is_tallied]))
        return at_risk if np.nansum(pooled.events[is_tallied]) > at_risk - 1e-3 else 0.0

    @cached_property
    def fecundity_lag(self) -> Array:
        """Under `post`, the births in a year's matrix are those of the next pulse."""
        cycle = self.cycle
        return np.where(cycle.at_birth & (cycle.timing == "post"), max(int(cycle.step), 1), 0)

    def by_matrix_year(self, years: Array) -> tuple[Sample, Sample]:
        """The yearly survival and fecundity that enter the matrices of these years."""
        return (
            self._pick(self.survival.yearly, years[:, None] + np.zeros_like(self.fecundity_lag)),
            self._pick(self.fecundity.yearly, years[:, None] + self.fecundity_lag),
        )

    def _pick(self, sample: Sample, years: Array) -> Sample:
        rows = np.minimum(np.searchsorted(self.years, years), len(self.years) - 1)
        is_dated, classes = self.years[rows] == years, np.arange(years.shape[1])
        return sample.map(lambda part: np.where(is_dated, part[rows, classes], np.nan))

    @cached_property
    def has_matrix(self) -> Array:
        """A year with no survival data has no matrix."""
        return np.asarray(~np.isnan(self.survival.yearly.value).all(axis=1))

    @cached_property
    def matrix_samples(self) -> tuple[Sample, Sample]:
        return self.by_matrix_year(self.years[self.has_matrix])

    @cached_property
    def yearly_rates(self) -> Rates:
        """The rates of each year that has a matrix, with the pooled rate where that year's is missing."""
        survival, fecundity = self.matrix_samples
        pooled, moves = self.rates, None
        if self.yearly_moves is not None and pooled.moves is not None:
            moves = shares(self.yearly_moves[self.has_matrix], pooled.moves)
        rates = Rates(
            survival=filled(survival.value, pooled.survival),
            fecundity=filled(fecundity.value, pooled.fecundity),
            moves=moves,
        )
        if self.yearly_arrivals is None or pooled.born_into is None:
            return rates
        return replace(rates, born_into=entry_shares(self.yearly_arrivals[self.has_matrix], pooled.born_into))


def entry_shares(arrivals: Array, otherwise: Array) -> Array:
    """From [..., to, 1] to [..., to, from]: whoever their mother, recruits enter the classes in the same shares."""
    return np.repeat(shares(arrivals, otherwise[..., :1]), arrivals.shape[-2], axis=-1)


def effective_size(value: Array, variance: Array, is_chance: Array) -> Array:
    """The sample size at which a binomial or Poisson rate has this variance."""
    unit = np.where(is_chance, value * (1 - value), value)
    # At 0 or 1 a sample has no variance of its own, so match the spread of its interval instead.
    return ratio(np.where(unit > 0, unit, np.sqrt(variance / 2)), variance)


def litter_dispersion(mothers: Array, births: Array, squares: Array, assumed: Array, priors: Priors) -> Array:
    """Variance over mean of litter size, drawn toward the `assumed` value where there are few births to go by."""
    observed = np.maximum(ratio(squares - ratio(births**2, mothers), ratio(births * (mothers - 1), mothers)), 0)
    weight = np.clip(np.minimum(mothers - 1, births / assumed), 0, None)
    prior_weight = priors.litter_dispersion_weight
    return filled(ratio(observed * weight + prior_weight * assumed, weight + prior_weight), assumed)
