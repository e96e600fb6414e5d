"""All of a herd's evidence, as its fit takes it."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from birthpulse.aggregate.tallies import COMPLETE, TOTALS, Columns, Tallies
from birthpulse.common import limits
from birthpulse.estimate.ages import name_classes
from birthpulse.estimate.covariates.covariate import covariates_of
from birthpulse.estimate.design import Design, TooLarge
from birthpulse.estimate.herd.classifications import Classifications, classes_counted, classifications_of
from birthpulse.estimate.herd.rate_samples import RateSamples, rate_samples
from birthpulse.estimate.herd.targets import herd_targets
from birthpulse.estimate.herd.transfers import Transfers, transfers_of
from birthpulse.estimate.joint.rate_history import no_history
from birthpulse.estimate.joint.record import Record
from birthpulse.estimate.joint.series import Series, leading_zeros, series_of
from birthpulse.estimate.matrices import one_class
from birthpulse.estimate.sites.fit import Progress
from birthpulse.model.arrays import Array
from birthpulse.model.herd import HerdClasses
from birthpulse.model.stages import Stages

_UNSTATED_STAGES = Stages(names=("young", "adult"), firsts=(0.0, 1.0), breeding=("adult",))
_MOSTLY = 0.5


@dataclass(frozen=True, kw_only=True)
class HerdRecord(Record):
    """Its yearly arrays begin a year before `years`, so that the first year has a herd to come from, as the others do.

    `model` is only a stand-in until the fit has given the herd's rates.
    """

    classes: HerdClasses
    is_of_females: bool  # whether the study follows them, and some table says so by giving a sex or counts by class
    breeds: Array  # [class with rates]
    dated: Array  # the years with a count, a classification, a harvest or a release
    series_classes: Array  # [class, series]
    harvest: Transfers
    releases: Transfers
    classifications: list[Classifications]
    rate_samples: list[RateSamples]

    @cached_property
    def years_with_evidence(self) -> Array:
        """A survival counts, but adds no year to either end: nothing would be known of that year's hunt."""
        steps = [self.years[~np.isnan(own.value[1:])] for own in self.rate_samples if own.is_survival]
        known = np.concatenate([self.dated, *steps, *(own + 1 for own in steps)])
        return np.unique(known[known <= self.years[-1]])

    @cached_property
    def years(self) -> Array:
        return np.arange(self.dated[0], self.dated[-1] + 1)

    @cached_property
    def counted(self) -> Array:
        return self.series_classes

    @property
    def is_hunted(self) -> bool:
        return bool(len(self.harvest.parts))

    @property
    def share_unsexed(self) -> float:
        """Of the harvest, the share whose rows do not tell the males from the females."""
        groups, harvest = self.classes.groups, self.harvest
        if "males" not in groups or not harvest.expected.any():
            return 0.0
        is_mixed = (harvest.parts @ groups["males"]) & (harvest.parts @ groups["females"])
        return float(harvest.expected[:, is_mixed].sum() / harvest.expected.sum())

    @property
    def has_quota_of_males(self) -> bool:
        """Hunters seldom take the sexes as they come, so a harvest with no sex gives only a quota in all."""
        return "males" in self.classes.groups and self.share_unsexed < _MOSTLY

    @property
    def has_transfers(self) -> bool:
        return self.is_hunted or bool(len(self.releases.parts))

    @property
    def shows_growth(self) -> bool:
        """Ratios show it through what a known harvest does to them, or through the young that replace known deaths."""
        has_ratios = any(own.is_made.sum() > 1 for own in self.classifications)
        is_measured = self.has_rates and (has_ratios or any(not own.is_survival for own in self.rate_samples))
        return len(self.years) > 1 and (self.sees_change or is_measured or (has_ratios and self.is_hunted))

    def is_measured(self, is_survival: bool) -> Array:
        """[class with rates]"""
        sampled = [own.classes for own in self.rate_samples if own.is_survival == is_survival]
        return np.asarray(np.any([np.zeros_like(self.breeds), *sampled], axis=0))


def herd_record(
    tallies: Tallies, design: Design, unsure: Collection[str], corrected: Collection[str], progress: Progress
) -> HerdRecord | None:
    """None for a population that the fit of females, or of plain totals, will do for.

    `unsure` are the sources whose survival is only the share seen again. `corrected` are those that were corrected for
    detection, which is done for their females alone.
    """
    if not len(dated := _dated(tallies)):
        return None
    years = np.arange(dated[0] - 1, dated[-1] + 1)
    tallies = replace(tallies, classified=_since(tallies.classified, dated[0]))
    classes = _classes(tallies, design)
    samples = rate_samples(tallies, classes, years, design.priors, [tallies.register, *unsure], corrected)
    if not (design.stages.by_age and tallies.cells is None and (samples or _has_classes(tallies, classes, design))):
        classes, samples = HerdClasses.single(), []
    if classes.is_single and tallies.transfers is None:
        return None
    if classes.size * len(years) > limits.HERD_CELLS:
        raise TooLarge(what="herd years", count=len(years), most=limits.HERD_CELLS // classes.size)

    covariates, breeds = covariates_of(tallies.covariates), _breeds(classes, samples, design)
    series = series_of(tallies.surveys, covariates, design.priors, progress)
    classifications, counted = [], np.ones((classes.size, len(series)), dtype=bool)
    if (rows := tallies.classified) is not None:
        covered = classes_counted(rows, classes, _is_spring_count(classes, design))
        classifications = list(classifications_of(rows, covered, years))
        for number, own in enumerate(series):
            counted[:, number] = covered[_rows_of(own, rows)].any(axis=0)
    is_adult = (classes.rate_ages == classes.oldest) & ~classes.rate_is_male
    return HerdRecord(
        model=one_class(),
        has_matrix=not classes.is_single,
        evidence=None,
        has_rates=any(own.is_survival and own.classes[is_adult].any() for own in samples),
        history=no_history(classes.size),
        series=series,
        design=design,
        classes=classes,
        is_of_females=not design.has_both_sexes and _tells_the_females(tallies),
        breeds=breeds,
        dated=dated,
        series_classes=counted,
        harvest=transfers_of(_since(tallies.transfers, dated[0]), "harvest", classes, years, design.priors.herd),
        releases=transfers_of(_since(tallies.transfers, dated[0]), "releases", classes, years, design.priors.herd),
        classifications=classifications,
        rate_samples=[own for own in samples if own.is_survival or (own.classes & breeds).any()],
    ).with_regression(covariates, list(herd_targets(classes, breeds, years, samples, classifications)))


def _dated(tallies: Tallies) -> Array:
    """Years in which none had been found yet are left out, unless some had been released by then."""
    tables = [rows for rows in (tallies.classified, tallies.transfers) if rows]
    years = np.unique(np.concatenate([np.empty(0), *(rows["year"] for rows in tables)])).astype(int)
    zeros = leading_zeros(tallies.surveys) if tallies.surveys else []
    return np.asarray(years[years > max(zeros, default=-np.inf)])


def _since(rows: Columns | None, first_year: int) -> Columns | None:
    return rows and {name: column[rows["year"] >= first_year] for name, column in rows.items()}


def _stages(design: Design) -> Stages:
    return design.stages if design.stages.names and design.stages.by_age else _UNSTATED_STAGES


def _classes(tallies: Tallies, design: Design) -> HerdClasses:
    """A hunt takes the year's young too, so a hunted herd has a class for them whenever it is counted."""
    stages = _stages(design)
    names, holding = name_classes(np.arange(np.ceil(stages.lumped_from) + 1), True, stages)
    return HerdClasses(
        timing="post" if design.has_harvest else design.timing,
        stage_of_age=holding,
        name_of_age=names,
        has_males=design.has_both_sexes,
        female_fraction=design.female_fraction,
    )


def _is_spring_count(classes: HerdClasses, design: Design) -> bool:
    return design.timing == "pre" and classes.timing == "post"


def _has_classes(tallies: Tallies, classes: HerdClasses, design: Design) -> bool:
    """Whether any row is of only some of the animals."""
    counts, transfers = tallies.classified, tallies.transfers
    if counts and ((counts["source"] != TOTALS) & (counts["count"] > 0)).any():
        return not classes_counted(counts, classes, _is_spring_count(classes, design)).all()
    spans = zip(transfers["first_age"], transfers["last_age"], transfers["sex"], strict=True) if transfers else ()
    return not all(classes.covering(*span).all() for span in spans)


def _tells_the_females(tallies: Tallies) -> bool:
    counts, transfers = tallies.classified, tallies.transfers
    is_classed = counts is not None and ((counts["source"] != TOTALS) & (counts["series"] == COMPLETE)).any()
    return bool(is_classed or any((rows["sex"] == "female").any() for rows in (counts, transfers) if rows))


def _rows_of(series: Series, classified: Columns) -> Array:
    alike = [classified[name] == series.rows[name][0] for name in ("source", "series", "is_before_hunt")]
    return np.asarray(np.all(alike, axis=0))


def _breeds(classes: HerdClasses, samples: list[RateSamples], design: Design) -> Array:
    """The females of the breeding stages, and those of any other age that was found to have young."""
    breeds = np.isin(classes.cycle.stages, _stages(design).breeding)
    for own in samples:
        if not own.is_survival and np.nansum([*own.value, own.undated_value]) > 0:
            breeds |= own.classes
    return np.asarray(breeds & (classes.rate_ages > 0) & ~classes.rate_is_male)
