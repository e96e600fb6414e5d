"""The model of a herd, after White and Lubow (2002). A year runs: births, releases, the hunt, and then natural deaths.

The rates in the step from year t, where x are any drivers and actions:

    logit survival[class, t] = mean[class] + slopes · x[t] + winter[t] + winter_of_young[t] · (whether of age 0)
    log fecundity[class, t] = mean[class] + slopes · x[t] + births[t]

The process. Its unknowns are each year's log numbers after the hunt, so no number can be negative:

    before[t] = after[t] + killed[t]
    growth[t] = drift + walk[t] + coefficients · x[t]                          that which the rates do not explain
    expected[t] = step(after[t − 1], rates[t − 1], growth[t − 1], released[t])
    log before[t] ~ N(log expected[t], demographic variance)

The observations, where n are the numbers before or after the hunt, as each survey was made:

    log count[t] ~ N(log Σ n[t] + level, known variance + error²)              the level is 0 for a complete count
    log classified[t, part] ~ N(log Σ n[t] + effort[t], Poisson variance + grouping²)
    sampled rate[t] ~ N(its mean over the animals in the classes sampled, binomial or Poisson variance)

Each year's classification has an effort of its own, so it shows only ratios. Animals go in groups, which makes those
vary more than a multinomial sample would. A total over sites has errors that go together from year to year.

A herd of one class has no rates: its drift is its growth before the hunt, and its walk holds all the variation among
years.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from birthpulse.estimate.fit.gauss_newton import Term, Unknowns
from birthpulse.estimate.fit.measured_rates import RateSamples
from birthpulse.estimate.fit.record import Record
from birthpulse.estimate.fit.series import Series
from birthpulse.estimate.fit.year_effects import symmetric_root
from birthpulse.estimate.priors import HerdPriors
from birthpulse.estimate.rates.matrices import one_class
from birthpulse.model.arrays import Array, filled, inverse_link, link
from birthpulse.model.cycle import Rates, column_rates
from birthpulse.model.step import divided, step

YEAR_EFFECTS = ("winter", "winter_of_young", "births")
COEFFICIENTS, UNKNOWN_X = "coefficients", "unknown x"
_IS_CHANCE = np.array(True)
_EXACT = 1e-3  # the error that an exact count is given, on the log scale
_VAGUE = 1e4  # the prior variance of a level or an effort, on the log scale

# For `first_guess`
_LEFT_A_YEAR_ON = 0.7  # of those of one age
_MALES_PER_FEMALE = 0.6  # past the first year
_HERD_PER_TRANSFER = 7
_NOMINAL = 1000.0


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
    record: Record

    @property
    def priors(self) -> HerdPriors:
        return self.record.design.priors.herd

    @cached_property
    def rates(self) -> HerdRates | None:
        return None if self.record.herd.classes.is_single else HerdRates.of(self.record)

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
        yearly = {"walk": 1, "harvest_errors": record.herd.harvest.is_uncertain.sum()}
        yearly |= {"release_errors": record.herd.releases.is_uncertain.sum()} | dict.fromkeys(self._of_rates, 1)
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
            killed=self.record.herd.harvest.by_class(unknowns["harvest_errors"], after),
            released=self.record.herd.releases.by_class(
                unknowns["release_errors"], np.broadcast_to(self._guess, after.shape)
            ),
        )

    def yearly_rates(self, unknowns: Unknowns) -> Rates:
        if self.rates:
            return self.rates.in_each_year(unknowns, self.regressors.on_rates(unknowns))
        return one_class().rates.map(lambda rate: np.broadcast_to(rate, unknowns["log_after"].shape))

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
        cycle, last_year = self.record.herd.classes.cycle, year_before(numbers.after)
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
        return Term(residual=np.log(numbers.before / expected), variance=variance)

    def _demographic_variance(self, last_year: Array, rates: Rates, expected: Array) -> Array:
        """Of the log numbers, where survival is binomial and births are Poisson."""
        classes = self.record.herd.classes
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
            "first size": Term(residual=level, variance=once * priors.first_size_sd**2),
            "first make-up": Term(residual=off_guess - level, variance=once * priors.first_make_up_sd**2),
            "share shot": Term(
                residual=np.log(numbers.before / numbers.after), variance=priors.hunting_mortality_sd**2
            ),
            "harvest errors": Term(residual=unknowns["harvest_errors"], variance=1.0),
            "release errors": Term(residual=unknowns["release_errors"], variance=1.0),
        }
        terms |= {name: Term(residual=unknowns[name], sd=name) for name in self._of_rates}
        terms |= self.regressors.priors(unknowns, once)
        if self.rates is None:
            terms["walk"] = Term(residual=unknowns["walk"], sd="walk_of_totals")
            return terms | {"drift": Term(residual=unknowns["drift"], variance=once * priors.growth_sd**2)}
        terms["walk"] = Term(residual=unknowns["walk"], sd="walk")
        # Unless survival was measured, a drift could not be told from it.
        terms["drift"] = Term(residual=unknowns["drift"], variance=once * priors.least_drift_sd**2)
        if self.record.has_rates:
            terms["drift"] = replace(terms["drift"], sd="drift")
        for name, coefficients in (("survival", self.rates.survival), ("fecundity", self.rates.fecundity)):
            terms[name] = Term(
                residual=unknowns[name] - coefficients.prior_mean, variance=once * coefficients.prior_sd**2
            )
        return terms


def first_guess(record: Record) -> Array:
    """[year, class]: the complete counts joined by lines, or else a herd that could bear the harvest.

    The search starts from these, and a vague prior is centred on them.
    """
    classes, years = record.herd.classes, record.herd.years
    make_up = _LEFT_A_YEAR_ON**classes.ages / np.where(classes.ages == classes.oldest, 1 - _LEFT_A_YEAR_ON, 1)
    make_up *= np.where(classes.is_male & (classes.ages > 0), _MALES_PER_FEMALE, 1)
    make_up /= make_up.sum()
    if record.anchor is None:
        moved = record.herd.harvest.expected.sum(axis=1) + record.herd.releases.expected.sum(axis=1)
        return np.outer(np.full(len(years), _HERD_PER_TRANSFER * moved.mean() or _NOMINAL), make_up)
    series, counted = record.series[record.anchor], record.counted[record.anchor]
    return np.outer(np.exp(np.interp(years, series.years, series.log_count)) / make_up[counted].sum(), make_up)


@dataclass(frozen=True, kw_only=True)
class Coefficients:
    classes: Array  # [coefficient, class with rates]: 1 where it is part of that class's mean
    prior_mean: Array
    prior_sd: Array


def _coefficients(each: list[tuple[Array, float, float]], is_measured: Array, priors: HerdPriors) -> Coefficients:
    """From each one's classes, prior mean and prior standard deviation. The last that a class has is its own."""
    classes, prior_mean, prior_sd = (np.array(column) for column in zip(*each, strict=True))
    last_of_class = len(classes) - 1 - classes[::-1].argmax(axis=0)
    prior_sd[last_of_class[is_measured & classes.any(axis=0)]] = priors.measured_sd
    return Coefficients(classes=classes.astype(float), prior_mean=prior_mean, prior_sd=prior_sd)


def survival_coefficients(record: Record, priors: HerdPriors) -> Coefficients:
    ages, is_male = record.herd.classes.rate_ages, record.herd.classes.rate_is_male
    each = [
        (ages > 0, float(link(np.array(priors.adult_survival), _IS_CHANCE)), priors.survival_sd),
        (ages == 0, float(link(np.array(priors.young_survival), _IS_CHANCE)), priors.survival_sd),
        *((ages == age, 0.0, priors.age_offset_sd) for age in range(1, record.herd.classes.oldest)),
    ]
    if is_male.any():
        each.append((is_male, 0.0, priors.male_offset_sd))
        each += [(is_male & (ages == age), 0.0, priors.male_age_offset_sd) for age in ages[is_male][:-1]]
    return _coefficients(each, record.herd.is_measured(is_survival=True), priors)


def fecundity_coefficients(record: Record, priors: HerdPriors) -> Coefficients:
    ages, breeds = record.herd.classes.rate_ages, record.herd.breeds
    usual = float(np.log(priors.daughters * record.herd.classes.young_per_daughter))
    each = [(breeds, usual, priors.fecundity_sd)]
    each += [(breeds & (ages == age), 0.0, priors.age_offset_sd) for age in ages[breeds][:-1]]
    return _coefficients(each, record.herd.is_measured(is_survival=False), priors)


@dataclass(frozen=True, kw_only=True)
class HerdRates:
    """Each mean is a sum of coefficients: that of adult females or of the young, and offsets for other ages and males.

    A class that was measured has a wide prior on its own offset, so its samples decide. Any other leans on the rest.
    """

    record: Record
    survival: Coefficients
    fecundity: Coefficients

    @classmethod
    def of(cls, record: Record) -> HerdRates:
        priors = record.design.priors.herd
        return cls(
            record=record,
            survival=survival_coefficients(record, priors),
            fecundity=fecundity_coefficients(record, priors),
        )

    def means(self, unknowns: Unknowns) -> tuple[Array, Array]:
        """[batch, 1, class with rates]: of survival and of fecundity, each on its own scale."""
        return unknowns["survival"] @ self.survival.classes, unknowns["fecundity"] @ self.fecundity.classes

    def in_a_middling_year(self, unknowns: Unknowns) -> Rates:
        return self._rates(*self.means(unknowns))

    def in_each_year(self, unknowns: Unknowns, driven: Array) -> Rates:
        """`driven` [batch, year, effect] is what the drivers and actions add: to each survival, and each fecundity."""
        (survival, fecundity), breeds = self.means(unknowns), self.record.herd.breeds
        survival = survival + driven[..., : len(breeds)]
        fecundity = fecundity + driven[..., len(breeds) :] @ np.eye(len(breeds))[breeds]
        of_young = unknowns["winter_of_young"] * (self.record.herd.classes.rate_ages == 0)
        return self._rates(survival + unknowns["winter"] + of_young, fecundity + unknowns["births"])

    def _rates(self, logit_survival: Array, log_fecundity: Array) -> Rates:
        fecundity = inverse_link(log_fecundity, ~_IS_CHANCE) * self.record.herd.breeds
        return self.record.herd.classes.rates(inverse_link(logit_survival, _IS_CHANCE), fecundity)


@dataclass(frozen=True)
class Regressors:
    """Each coefficient is its prior mean plus so many of its prior standard deviations, and that number is the unknown.

    In a year when a driver has no value, its x is an unknown too. Both have a standard normal prior.
    """

    record: Record

    @cached_property
    def _x(self) -> Array:
        """[year, predictor]; NaN where it is not known."""
        return self.record.regression.x(self.record.herd.years)

    @cached_property
    def _has_gaps(self) -> Array:
        """[predictor]"""
        return np.asarray(np.isnan(self._x).any(axis=0))

    @cached_property
    def _prior_sds(self) -> Array:
        """[growth and then each target, predictor]"""
        return np.vstack([self.record.regression.growth_sds, self.record.regression.rate_sds])

    def start(self) -> Unknowns:
        return {
            COEFFICIENTS: np.zeros((1, 1, np.count_nonzero(self._prior_sds))),
            UNKNOWN_X: np.zeros((1, len(self._x), self._has_gaps.sum())),
        }

    def priors(self, unknowns: Unknowns, once: Array) -> dict[str, Term]:
        return {
            COEFFICIENTS: Term(residual=unknowns[COEFFICIENTS], variance=once),
            UNKNOWN_X: Term(residual=unknowns[UNKNOWN_X], variance=1.0),
        }

    def coefficients(self, unknowns: Unknowns) -> tuple[Array, Array]:
        """Those of growth [batch, 1, predictor], and those of the rates [batch, 1, effect, predictor]."""
        record, standard = self.record, unknowns[COEFFICIENTS]
        every = np.zeros((len(standard), 1, *self._prior_sds.shape))
        every[..., self._prior_sds > 0] = standard * self._prior_sds[self._prior_sds > 0]
        effects = 0 if record.herd.classes.is_single else len(record.herd.breeds) + record.herd.breeds.sum()
        return every[..., 0, :] + record.regression.growth_means, record.regression.by_effect(
            every[..., 1:, :], effects
        )

    def _values(self, unknowns: Unknowns) -> Array:
        """[batch, year, predictor]"""
        drawn = np.zeros((len(unknowns[UNKNOWN_X]), *self._x.shape))
        drawn[..., self._has_gaps] = unknowns[UNKNOWN_X]
        return filled(self._x, drawn)

    def on_growth(self, unknowns: Unknowns) -> Array:
        """[batch, year, 1]"""
        return np.asarray((self._values(unknowns) * self.coefficients(unknowns)[0]).sum(axis=-1, keepdims=True))

    def on_rates(self, unknowns: Unknowns) -> Array:
        """[batch, year, effect]"""
        return np.asarray(self._values(unknowns) @ self.coefficients(unknowns)[1][:, 0].swapaxes(1, 2))


@dataclass(frozen=True, kw_only=True)
class _Counts:
    """One series, in columns that have a row for every year."""

    log_count: Array
    variance: Array  # infinite where there is no count
    error_weight: Array
    shared_errors: Array  # [year, source of error]: a root of their covariance, where they go together


@dataclass(frozen=True)
class Observations:
    record: Record

    @cached_property
    def _counts(self) -> list[_Counts]:
        return [self._in_every_year(series) for series in self.record.series]

    def _in_every_year(self, series: Series) -> _Counts:
        years, places = len(self.record.years) + 1, series.years - self.record.years[0] + 1
        go_together = bool(np.triu(series.covariance, 1).any())
        log_count, variance, error_weight = np.zeros((years, 1)), np.full((years, 1), np.inf), np.zeros((years, 1))
        shared_errors = np.zeros((years, len(places) if go_together else 0))
        log_count[places, 0], variance[places, 0] = series.log_count, _EXACT**2
        error_weight[places, 0] = series.error_weight(self.record.design.priors.herd)
        if go_together:
            shared_errors[places] = symmetric_root(series.covariance)
        else:
            variance[places, 0] += series.covariance.diagonal()
        return _Counts(log_count=log_count, variance=variance, error_weight=error_weight, shared_errors=shared_errors)

    def start(self, guess: Array) -> Unknowns:
        record, start = self.record, {}
        for number, (series, counts) in enumerate(zip(record.series, self._counts, strict=True)):
            off = (counts.log_count[:, 0] - np.log(guess @ record.counted[number]))[np.isfinite(counts.variance[:, 0])]
            start[f"level {number}"] = np.full((1, 1, int(not series.is_complete)), off.mean())
            start[f"shared errors {number}"] = np.zeros((1, 1, counts.shared_errors.shape[1]))
        for number, survey in enumerate(record.herd.classifications):
            effort = np.log(np.maximum(np.nansum(survey.count, axis=1), 1) / (guess @ survey.parts.any(axis=0)))
            start[f"effort {number}"] = (effort * survey.is_made)[None, :, None]
        return start

    def level(self, unknowns: Unknowns, number: int) -> Array:
        """[batch, 1, 1]: the log of the share that this series finds."""
        return np.asarray(unknowns[f"level {number}"].sum(axis=-1, keepdims=True))

    def of_counts(self, unknowns: Unknowns, before: Array, after: Array) -> dict[str, Term]:
        terms, once = {}, np.where(np.arange(after.shape[1]) == 0, 1, np.inf)[:, None]
        for number, (series, counts) in enumerate(zip(self.record.series, self._counts, strict=True)):
            present = (before if series.is_before_hunt else after) @ self.record.counted[number][:, None]
            shared = unknowns[f"shared errors {number}"]
            seen = np.log(present) + self.level(unknowns, number) + (shared @ counts.shared_errors.T).transpose(0, 2, 1)
            terms[f"counts {number}"] = Term(
                residual=counts.log_count - seen, variance=counts.variance, sd="count_error", weight=counts.error_weight
            )
            terms[f"shared errors {number}"] = Term(residual=shared, variance=once)
            terms[f"level {number}"] = Term(residual=unknowns[f"level {number}"], variance=once * _VAGUE)
        return terms

    def of_classifications(self, unknowns: Unknowns, before: Array, after: Array) -> dict[str, Term]:
        """Half an animal is added to each count, which makes its log nearly unbiased, and lets it be 0."""
        terms = {}
        for number, survey in enumerate(self.record.herd.classifications):
            effort = unknowns[f"effort {number}"]
            expected = np.exp(effort) * ((before if survey.is_before_hunt else after) @ survey.parts.T)
            poisson = 1 / (expected[0] + 0.5)
            variance = filled(survey.log_variance, poisson if survey.is_sample else 0.0) + poisson**2
            variance = np.where(np.isnan(survey.count), np.inf, variance)
            residual = np.log((survey.count + 0.5) / (expected + 0.5 * (not survey.is_sample)))
            are_males = ~(survey.parts & ~self.record.herd.classes.is_male).any(axis=1)
            for sd, parts in (("grouping", ~are_males), ("grouping_of_males", are_males)):
                if parts.any():
                    terms[f"{sd} {number}"] = Term(residual=residual[..., parts], variance=variance[:, parts], sd=sd)
            terms[f"effort {number}"] = Term(residual=effort, variance=_VAGUE)
        return terms

    def of_rates(self, yearly: Rates, middling: Rates, before: Array, after: Array) -> dict[str, Term]:
        """A sample with no year is held against a middling year's rate, with its weight spread over all the years."""
        terms, priors, years = {}, self.record.design.priors.herd, after.shape[1]
        for number, samples in enumerate(self.record.herd.rate_samples):
            if not np.isnan(samples.value).all():
                expected = self._as_sampled(samples, yearly, before, after)
                variance = _sampling_variance(samples, expected[0], samples.size[:, None], priors.stated_sd)
                variance = np.where(np.isnan(samples.value[:, None]), np.inf, variance)
                variance[0] = np.inf
                terms[f"rate {number}"] = Term(residual=samples.value[:, None] - expected, variance=variance)
            if not np.isnan(samples.undated_value):
                expected = self._as_sampled(samples, middling, before, after)
                variance = _sampling_variance(samples, expected[0], samples.undated_size, 0.0)
                variance += _sampling_variance(samples, expected[0], np.inf, priors.undated_sd)
                terms[f"undated rate {number}"] = Term(
                    residual=samples.undated_value - expected, variance=years * variance
                )
        return terms

    def _as_sampled(self, samples: RateSamples, rates: Rates, before: Array, after: Array) -> Array:
        """[batch, year, 1]: the rate as its table measures it."""
        classes = self.record.herd.classes
        survival, daughters = rates.survival, rates.fecundity / classes.young_per_daughter
        if classes.timing == "pre":  # the newborns have rates but no numbers, and there is no hunt
            before = after = np.pad(after, ((0, 0), (0, 0), (1, 0)), constant_values=1)
        elif daughters.shape[1] > 1:  # a year's young are born at the end of the step that leads to it
            daughters = np.concatenate([daughters[:, :1], daughters[:, :-1]], axis=1)
        with_hunt = survival * after / before
        recruits = daughters * with_hunt[..., :1]
        by_class = {
            "natural survival": survival,
            "survival with hunt": with_hunt,
            "births": daughters,
            "recruits": recruits,
            "at_heel": recruits / with_hunt,
        }[samples.measure]
        weights = before * samples.classes
        return np.asarray((by_class * weights).sum(axis=-1, keepdims=True) / weights.sum(axis=-1, keepdims=True))


def _sampling_variance(samples: RateSamples, expected: Array, size: Array | float, stated_sd: float) -> Array:
    """Binomial or Poisson. With no sample size, it is that of `stated_sd` on the logit or the log scale."""
    slope = np.maximum(expected * (1 - expected * samples.is_survival), 1e-4)
    with np.errstate(divide="ignore"):
        return np.asarray(np.where(np.isinf(size), (slope * stated_sd) ** 2, slope / size))
