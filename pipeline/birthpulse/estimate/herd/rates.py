"""A herd's rates in each year, from their means and the year's effects. The year t is that of the step from t to t + 1.

    logit survival[class, t] = mean[class] + slopes · x[t] + winter[t] + winter_of_young[t] · (whether of age 0)
    log fecundity[class, t] = mean[class] + slopes · x[t] + births[t]

Each mean is a sum of coefficients: that of adult females or of the young, and offsets for other ages and for males.
A class that was measured has a wide prior on its own offset, so that its samples decide. Any other leans on the rest.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from birthpulse.estimate.herd.record import HerdRecord
from birthpulse.estimate.herd.terms import Unknowns
from birthpulse.estimate.priors import HerdPriors
from birthpulse.model.arrays import Array
from birthpulse.model.cycle import Rates
from birthpulse.model.scales import inverse_link, link

_IS_CHANCE = np.array(True)


@dataclass(frozen=True, kw_only=True)
class Coefficients:
    classes: Array  # [coefficient, class with rates]: 1 where it is part of that class's mean
    prior_mean: Array
    prior_sd: Array


def _coefficients(each: list[tuple[Array, float, float]], is_measured: Array, priors: HerdPriors) -> Coefficients:
    """From each one's classes, prior mean and prior standard deviation. The last that a class has is its own."""
    classes, prior_mean, prior_sd = (np.array(column) for column in zip(*each, strict=True))
    own = len(classes) - 1 - classes[::-1].argmax(axis=0)
    prior_sd[own[is_measured & classes.any(axis=0)]] = priors.measured_sd
    return Coefficients(classes=classes.astype(float), prior_mean=prior_mean, prior_sd=prior_sd)


def survival_coefficients(record: HerdRecord, priors: HerdPriors) -> Coefficients:
    ages, is_male = record.classes.rate_ages, record.classes.rate_is_male
    each = [
        (ages > 0, float(link(np.array(priors.adult_survival), _IS_CHANCE)), priors.survival_sd),
        (ages == 0, float(link(np.array(priors.young_survival), _IS_CHANCE)), priors.survival_sd),
        *((ages == age, 0.0, priors.age_offset_sd) for age in range(1, record.classes.oldest)),
    ]
    if is_male.any():
        each.append((is_male, 0.0, priors.male_offset_sd))
        each += [(is_male & (ages == age), 0.0, priors.male_age_offset_sd) for age in ages[is_male][:-1]]
    return _coefficients(each, record.is_measured(is_survival=True), priors)


def fecundity_coefficients(record: HerdRecord, priors: HerdPriors) -> Coefficients:
    ages, breeds = record.classes.rate_ages, record.breeds
    usual = float(np.log(priors.daughters * record.classes.young_per_daughter))
    each = [(breeds, usual, priors.fecundity_sd)]
    each += [(breeds & (ages == age), 0.0, priors.age_offset_sd) for age in ages[breeds][:-1]]
    return _coefficients(each, record.is_measured(is_survival=False), priors)


@dataclass(frozen=True, kw_only=True)
class HerdRates:
    record: HerdRecord
    survival: Coefficients
    fecundity: Coefficients

    @classmethod
    def of(cls, record: HerdRecord) -> HerdRates:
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
        (survival, fecundity), breeds = self.means(unknowns), self.record.breeds
        survival = survival + driven[..., : len(breeds)]
        fecundity = fecundity + driven[..., len(breeds) :] @ np.eye(len(breeds))[breeds]
        of_young = unknowns["winter_of_young"] * (self.record.classes.rate_ages == 0)
        return self._rates(survival + unknowns["winter"] + of_young, fecundity + unknowns["births"])

    def _rates(self, logit_survival: Array, log_fecundity: Array) -> Rates:
        fecundity = inverse_link(log_fecundity, ~_IS_CHANCE) * self.record.breeds
        return self.record.classes.rates(inverse_link(logit_survival, _IS_CHANCE), fecundity)
