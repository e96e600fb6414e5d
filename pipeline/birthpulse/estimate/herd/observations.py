"""How a herd's data see its numbers n, which are those before or after the hunt, as each survey was made.

    log count[t] ~ N(log Σ n[t] + level, known variance + error²)              the level is 0 for a complete count
    log classified[t, part] ~ N(log Σ n[t] + effort[t], Poisson variance + grouping²)
    sampled rate[t] ~ N(its mean over the animals in the classes sampled, binomial or Poisson variance)

Each year's classification has an effort of its own, so it shows only ratios. Animals go in groups, which makes those
vary more than a multinomial sample would. A total over sites has errors that go together from year to year.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from birthpulse.estimate.herd.rate_samples import RateSamples
from birthpulse.estimate.herd.record import HerdRecord
from birthpulse.estimate.herd.terms import Term, Unknowns
from birthpulse.estimate.joint.series import Series
from birthpulse.estimate.joint.year_draws import symmetric_root
from birthpulse.model.arrays import Array, filled
from birthpulse.model.cycle import Rates

_EXACT = 1e-3  # the error that an exact count is given, on the log scale
_VAGUE = 1e4  # the prior variance of a level or an effort, on the log scale


@dataclass(frozen=True, kw_only=True)
class _Counts:
    """One series, in columns that have a row for every year."""

    log_count: Array
    variance: Array  # infinite where there is no count
    error_weight: Array
    shared_errors: Array  # [year, source of error]: a root of their covariance, where they go together


@dataclass(frozen=True)
class Observations:
    record: HerdRecord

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
        for number, (series, own) in enumerate(zip(record.series, self._counts, strict=True)):
            off = (own.log_count[:, 0] - np.log(guess @ record.counted[:, number]))[np.isfinite(own.variance[:, 0])]
            start[f"level {number}"] = np.full((1, 1, int(not series.is_complete)), off.mean())
            start[f"shared errors {number}"] = np.zeros((1, 1, own.shared_errors.shape[1]))
        for number, survey in enumerate(record.classifications):
            effort = np.log(np.maximum(np.nansum(survey.count, axis=1), 1) / (guess @ survey.parts.any(axis=0)))
            start[f"effort {number}"] = (effort * survey.is_made)[None, :, None]
        return start

    def level(self, unknowns: Unknowns, number: int) -> Array:
        """[batch, 1, 1]: the log of the share that this series finds."""
        return np.asarray(unknowns[f"level {number}"].sum(axis=-1, keepdims=True))

    def of_counts(self, unknowns: Unknowns, before: Array, after: Array) -> dict[str, Term]:
        terms, once = {}, np.where(np.arange(after.shape[1]) == 0, 1, np.inf)[:, None]
        for number, (series, own) in enumerate(zip(self.record.series, self._counts, strict=True)):
            present = (before if series.is_before_hunt else after) @ self.record.counted[:, [number]]
            shared = unknowns[f"shared errors {number}"]
            seen = np.log(present) + self.level(unknowns, number) + (shared @ own.shared_errors.T).transpose(0, 2, 1)
            terms[f"counts {number}"] = Term(
                miss=own.log_count - seen, variance=own.variance, sd="count_error", weight=own.error_weight
            )
            terms[f"shared errors {number}"] = Term(miss=shared, variance=once)
            terms[f"level {number}"] = Term(miss=unknowns[f"level {number}"], variance=once * _VAGUE)
        return terms

    def of_classifications(self, unknowns: Unknowns, before: Array, after: Array) -> dict[str, Term]:
        """Half an animal is added to each count, which makes its log nearly unbiased, and lets it be 0."""
        terms = {}
        for number, survey in enumerate(self.record.classifications):
            effort = unknowns[f"effort {number}"]
            expected = np.exp(effort) * ((before if survey.is_before_hunt else after) @ survey.parts.T)
            poisson = 1 / (expected[0] + 0.5)
            variance = filled(survey.log_variance, poisson if survey.is_sample else 0.0) + poisson**2
            variance = np.where(np.isnan(survey.count), np.inf, variance)
            miss = np.log((survey.count + 0.5) / (expected + 0.5 * (not survey.is_sample)))
            are_males = ~(survey.parts & ~self.record.classes.is_male).any(axis=1)
            for sd, parts in (("grouping", ~are_males), ("grouping_of_males", are_males)):
                if parts.any():
                    terms[f"{sd} {number}"] = Term(miss=miss[..., parts], variance=variance[:, parts], sd=sd)
            terms[f"effort {number}"] = Term(miss=effort, variance=_VAGUE)
        return terms

    def of_rates(self, yearly: Rates, middling: Rates, before: Array, after: Array) -> dict[str, Term]:
        """A sample with no year is held against a middling year's rate, with its weight spread over all the years."""
        terms, priors, years = {}, self.record.design.priors.herd, after.shape[1]
        for number, samples in enumerate(self.record.rate_samples):
            if not np.isnan(samples.value).all():
                expected = self._as_sampled(samples, yearly, before, after)
                variance = _sampling_variance(samples, expected[0], samples.size[:, None], priors.stated_sd)
                variance = np.where(np.isnan(samples.value[:, None]), np.inf, variance)
                variance[0] = np.inf
                terms[f"rate {number}"] = Term(miss=samples.value[:, None] - expected, variance=variance)
            if not np.isnan(samples.undated_value):
                expected = self._as_sampled(samples, middling, before, after)
                variance = _sampling_variance(samples, expected[0], samples.undated_size, 0.0)
                variance += _sampling_variance(samples, expected[0], np.inf, priors.undated_sd)
                terms[f"undated rate {number}"] = Term(miss=samples.undated_value - expected, variance=years * variance)
        return terms

    def _as_sampled(self, samples: RateSamples, rates: Rates, before: Array, after: Array) -> Array:
        """[batch, year, 1]: the rate as its table measures it."""
        classes = self.record.classes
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
