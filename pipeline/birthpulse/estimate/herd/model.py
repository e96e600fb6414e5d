"""The model of a herd, after White and Lubow (2002). A year runs: births, releases, the hunt, and then natural deaths.

The unknowns are each year's log numbers after the hunt, so no number can be negative. With rates as in rates.py:

    before[t] = after[t] + killed[t]
    expected[t] = step(after[t − 1], rates[t − 1], unexplained growth = drift + walk[t − 1], released[t])
    log before[t] ~ N(log expected[t], demographic variance)

Drivers and actions add to the unexplained growth and to the rates; see regressors.py.

observations.py says how counts, classifications and measured rates see these numbers. A herd of one class has no
rates: its drift is its growth before the hunt, and its walk holds all the variation among years.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from birthpulse.estimate.herd.first_guess import first_guess
from birthpulse.estimate.herd.observations import Observations
from birthpulse.estimate.herd.rates import HerdRates
from birthpulse.estimate.herd.record import HerdRecord
from birthpulse.estimate.herd.regressors import UNKNOWN_X, Regressors
from birthpulse.estimate.herd.terms import Term, Unknowns
from birthpulse.estimate.priors import HerdPriors
from birthpulse.model.arrays import Array
from birthpulse.model.cycle import Rates, column_rates
from birthpulse.model.fates import divided
from birthpulse.model.step import step

YEAR_EFFECTS = ("winter", "winter_of_young", "births")


@dataclass(frozen=True, kw_only=True)
class Numbers:
    """[batch, year, class]"""

    after: Array
    killed: Array
    released: Array

    @cached_property
    def before(self) -> Array:
        return np.asarray(self.after + self.killed)


def year_before(values: Array) -> Array:
    """[batch, year, ...], moved on by a year. The first keeps its own, and has no equation that would use them."""
    return np.concatenate([values[:, :1], values[:, :-1]], axis=1)


@dataclass(frozen=True)
class HerdModel:
    record: HerdRecord

    @property
    def priors(self) -> HerdPriors:
        return self.record.design.priors.herd

    @cached_property
    def rates(self) -> HerdRates | None:
        return None if self.record.classes.is_single else HerdRates.of(self.record)

    @cached_property
    def observations(self) -> Observations:
        return Observations(self.record)

    @cached_property
    def regressors(self) -> Regressors:
        return Regressors(self.record)

    @cached_property
    def _guess(self) -> Array:
        return first_guess(self.record)

    @cached_property
    def _in_first_year(self) -> Array:
        """[year, 1]: a factor on the variance of an equation that holds only once."""
        return np.where(np.arange(len(self._guess)) == 0, 1, np.inf)[:, None]

    def start(self) -> Unknowns:
        record, years = self.record, len(self._guess)
        yearly = {"walk": 1, "harvest_errors": record.harvest.is_uncertain.sum()}
        yearly |= {"release_errors": record.releases.is_uncertain.sum()} | dict.fromkeys(self._of_rates, 1)
        start = {"log_after": np.log(self._guess)[None], "drift": np.zeros((1, 1, 1))}
        start |= {name: np.zeros((1, years, entries)) for name, entries in yearly.items()}
        if rates := self.rates:
            start["survival"] = rates.survival.prior_mean[None, None]
            start["fecundity"] = rates.fecundity.prior_mean[None, None]
        return start | self.observations.start(self._guess) | self.regressors.start()

    @property
    def _of_rates(self) -> tuple[str, ...]:
        return YEAR_EFFECTS if self.rates else ()

    @property
    def year_effects(self) -> tuple[str, ...]:
        return (*self._of_rates, UNKNOWN_X)

    def numbers(self, unknowns: Unknowns) -> Numbers:
        after = np.exp(unknowns["log_after"])
        return Numbers(
            after=after,
            killed=self.record.harvest.by_class(unknowns["harvest_errors"], after),
            released=self.record.releases.by_class(
                unknowns["release_errors"], np.broadcast_to(self._guess, after.shape)
            ),
        )

    def yearly_rates(self, unknowns: Unknowns) -> Rates:
        if self.rates:
            return self.rates.in_each_year(unknowns, self.regressors.on_rates(unknowns))
        return self.record.model.rates.map(lambda rate: np.broadcast_to(rate, unknowns["log_after"].shape))

    def terms(self, unknowns: Unknowns) -> dict[str, Term]:
        numbers, rates = self.numbers(unknowns), self.yearly_rates(unknowns)
        terms = {"process": self._process(unknowns, numbers, rates)} | self._priors(unknowns, numbers)
        terms |= self.observations.of_counts(unknowns, numbers.before, numbers.after)
        terms |= self.observations.of_classifications(unknowns, numbers.before, numbers.after)
        if self.rates:
            middling = self.rates.in_a_middling_year(unknowns)
            terms |= self.observations.of_rates(rates, middling, numbers.before, numbers.after)
        return terms

    def _process(self, unknowns: Unknowns, numbers: Numbers, rates: Rates) -> Term:
        cycle, last_year = self.record.classes.cycle, year_before(numbers.after)
        rates = Rates(
            survival=year_before(rates.survival),
            fecundity=year_before(rates.fecundity),
            moves=rates.moves,
            born_into=rates.born_into,
        )
        growth = (unknowns["drift"] + year_before(unknowns["walk"] + self.regressors.on_growth(unknowns)))[..., 0]
        expected = step(last_year, cycle, rates, unexplained_growth=growth, released=numbers.released).numbers
        variance = np.full(expected.shape[1:], self.priors.class_sd**2)
        if self.rates:
            variance += self._demographic_variance(last_year[0], rates, expected[0])
        variance[0] = np.inf
        return Term(miss=np.log(numbers.before / expected), variance=variance)

    def _demographic_variance(self, last_year: Array, rates: Rates, expected: Array) -> Array:
        """Of the log numbers, where survival is binomial and births are Poisson."""
        classes = self.record.classes
        first = classes.rates(rates.survival[0], rates.fecundity[0])
        survival, fertility = column_rates(classes.cycle, first)
        of_survivors = divided(last_year * survival * (1 - survival), classes.moves)
        of_births = divided(last_year * fertility, classes.born_into)
        return np.asarray(np.log1p((of_survivors + of_births) / expected**2))

    def _priors(self, unknowns: Unknowns, numbers: Numbers) -> dict[str, Term]:
        priors, once = self.priors, self._in_first_year
        off_guess = unknowns["log_after"] - np.log(self._guess)
        level = off_guess.mean(axis=-1, keepdims=True)
        terms = {
            "first size": Term(miss=level, variance=once * priors.first_size_sd**2),
            "first make-up": Term(miss=off_guess - level, variance=once * priors.first_make_up_sd**2),
            "share shot": Term(miss=np.log(numbers.before / numbers.after), variance=priors.hunting_mortality_sd**2),
            "harvest errors": Term(miss=unknowns["harvest_errors"], variance=1.0),
            "release errors": Term(miss=unknowns["release_errors"], variance=1.0),
        }
        terms |= {name: Term(miss=unknowns[name], sd=name) for name in self._of_rates}
        terms |= self.regressors.priors(unknowns, once)
        if self.rates is None:
            terms["walk"] = Term(miss=unknowns["walk"], sd="walk_of_totals")
            return terms | {"drift": Term(miss=unknowns["drift"], variance=once * priors.growth_sd**2)}
        terms["walk"] = Term(miss=unknowns["walk"], sd="walk")
        # Unless survival was measured, a drift could not be told from it.
        terms["drift"] = Term(miss=unknowns["drift"], variance=once * priors.least_drift_sd**2)
        if self.record.has_rates:
            terms["drift"] = replace(terms["drift"], sd="drift")
        for name, own in (("survival", self.rates.survival), ("fecundity", self.rates.fecundity)):
            terms[name] = Term(miss=unknowns[name] - own.prior_mean, variance=once * own.prior_sd**2)
        return terms
