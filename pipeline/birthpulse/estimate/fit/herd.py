"""What is on record of a herd beside its counts: its classes, its classifications, its harvest and its releases."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from birthpulse.aggregate.tallies import COMPLETE, SAMPLE, TOTALS, Columns, Tallies
from birthpulse.common import limits
from birthpulse.estimate.design import Design, TooLarge
from birthpulse.estimate.fit.measured_rates import RateSamples, rate_samples
from birthpulse.estimate.fit.series import Series, leading_zeros
from birthpulse.estimate.priors import HerdPriors
from birthpulse.model.arrays import Array, filled, ratio
from birthpulse.model.draws import Draws
from birthpulse.model.herd import HerdClasses
from birthpulse.model.stages import Stages, name_classes

_UNSTATED_STAGES = Stages(names=("young", "adult"), firsts=(0.0, 1.0), breeding=("adult",))
_MOSTLY = 0.5


@dataclass(frozen=True, kw_only=True)
class Classifications:
    """One sort of survey, through the years. A part is a set of classes that it tells from the others."""

    is_before_hunt: bool
    is_sample: bool  # as against a count of all that could be found
    is_complete: bool
    parts: Array  # [part, class]
    count: Array  # [year, part]; NaN where the part was not told apart
    log_variance: Array  # [year, part]; NaN where no standard error was given

    @property
    def is_made(self) -> Array:
        """[year]"""
        return np.asarray(~np.isnan(self.count).all(axis=1))

    def number_in(self, classes: Array) -> Array:
        """[year]: NaN unless that year's parts make up exactly these classes."""
        is_listed, is_within = ~np.isnan(self.count), ~(self.parts & ~classes).any(axis=1)
        is_whole = ((is_listed & is_within) @ self.parts == classes).all(axis=1)
        return np.where(is_whole, np.nansum(self.count * is_within, axis=1), np.nan)


def _classes_counted(rows: Columns, classes: HerdClasses, design: Design) -> Array:
    """[row, class]. In a hunted herd that is counted in spring, a count has the ages of the coming births."""
    is_spring_count = design.timing == "pre" and classes.timing == "post"
    ahead = is_spring_count & (rows["is_before_hunt"] == 0)
    spans = zip(rows["first_age"] - ahead, rows["last_age"] - ahead, rows["sex"], strict=True)
    return np.array([classes.covering(*span) for span in spans]).reshape(-1, classes.size)


def _classifications(rows: Columns, covered: Array, years: Array) -> Iterator[Classifications]:
    """`covered` are the classes of each row. Only a survey that tells two parts apart says anything of the make-up."""
    for source, series, is_before_hunt in sorted(
        set(zip(rows["source"], rows["series"], rows["is_before_hunt"], strict=True))
    ):
        is_of_survey = (
            (rows["source"] == source) & (rows["series"] == series) & (rows["is_before_hunt"] == is_before_hunt)
        )
        is_of_survey &= covered.any(axis=1)
        if not is_of_survey.any():
            continue
        parts, part = np.unique(covered[is_of_survey], axis=0, return_inverse=True)
        cell = np.searchsorted(years, rows["year"][is_of_survey]), part.ravel()
        listed, count, variance = np.zeros((3, len(years), len(parts)))
        for table, values in (
            (listed, 1),
            (count, rows["count"][is_of_survey]),
            (variance, rows["variance"][is_of_survey]),
        ):
            np.add.at(table, cell, values)
        is_known = (listed > 0) & ~np.isnan(count) & ~_is_left_unclassified(parts, listed > 0)
        is_known &= (is_known.sum(axis=1) > 1)[:, None] & (np.where(is_known, count, 0).sum(axis=1) > 0)[:, None]
        if (is_used := is_known.any(axis=0)).any():
            yield Classifications(
                is_before_hunt=bool(is_before_hunt),
                is_sample=series == SAMPLE,
                is_complete=series == COMPLETE,
                parts=parts[is_used],
                count=np.where(is_known, count, np.nan)[:, is_used],
                log_variance=np.log1p(ratio(variance, count**2))[:, is_used],
            )


def _is_left_unclassified(parts: Array, is_listed: Array) -> Array:
    """[year, part]: whether it holds another of that year's parts, as adults of unknown sex hold the cows."""
    holds = (parts[:, None] >= parts).all(axis=2) & ~np.eye(len(parts), dtype=bool)
    return np.asarray(is_listed @ holds.T)


@dataclass(frozen=True, kw_only=True)
class Transfers:
    """A part is the set of classes that some rows name, such as the cows, or all the animals."""

    parts: Array  # [part, class]
    reported: Array  # [year, part]; NaN where it is not known
    expected: Array  # [year, part]: as reported, or else in line with the years on either side
    log_sd: Array  # [year, part]: 0 where the number is exact
    wounding: Array  # [year, part]

    @property
    def is_uncertain(self) -> Array:
        """[part]"""
        return np.asarray(self.log_sd.any(axis=0))

    def reported_in(self, classes: Array) -> Array:
        """[year]: NaN where the number is not known, or some of it may have been of other classes."""
        is_within, is_touching = ~(self.parts & ~classes).any(axis=1), (self.parts & classes).any(axis=1)
        is_mixed = (self.reported[:, is_touching & ~is_within] != 0).any(axis=1)
        return np.where(is_mixed | np.isnan(self.reported).all(axis=1), np.nan, self.reported[:, is_within].sum(axis=1))

    def by_class(self, errors: Array, present: Array, with_wounded: bool = True) -> Array:
        """[..., year, class]. Each part is shared among the animals `present` in its classes.

        `errors` are standard normal, with one for each uncertain part.
        """
        factors = np.ones((*errors.shape[:-1], len(self.parts)))
        factors[..., self.is_uncertain] = np.exp(self.log_sd[:, self.is_uncertain] * errors)
        numbers = self.expected * (1 + self.wounding * with_wounded) * factors
        return np.asarray(present * ((numbers / (present @ self.parts.T)) @ self.parts))


def _transfers(rows: Columns | None, source: str, classes: HerdClasses, years: Array, priors: HerdPriors) -> Transfers:
    """A class with no row is 0. So is a year with no row of releases, but one with no row of a harvest is not known."""
    kept = np.flatnonzero(rows["source"] == source) if rows else np.empty(0, int)
    if rows is None or not len(kept):
        none = np.empty((len(years), 0))
        parts = np.empty((0, classes.size), dtype=bool)
        return Transfers(parts=parts, reported=none, expected=none, log_sd=none, wounding=none)
    covered = [classes.covering(rows["first_age"][row], rows["last_age"][row], rows["sex"][row]) for row in kept]
    parts, part = np.unique(covered, axis=0, return_inverse=True)
    year = np.searchsorted(years, rows["year"][kept])

    def summed(values: Array) -> Array:
        table = np.zeros((len(years), len(parts)))
        np.add.at(table, (year, part.ravel()), values)
        return table

    count, wounding = rows["count"][kept], rows["wounding"][kept]
    reported, variance = summed(count), summed(filled(rows["variance"][kept]))
    if source == "harvest":
        reported[~np.isin(years, rows["year"][kept])] = np.nan
    known_sd = np.sqrt(np.log1p(ratio(variance, reported**2, 0.0)))
    log_sd = np.where(np.isnan(reported), priors.unknown_harvest_sd, known_sd)
    log_sd[0] = 0  # the year before the data has no equation in which its number would count
    return Transfers(
        parts=parts,
        reported=reported,
        expected=np.column_stack([_across_gaps(yearly) for yearly in reported.T]),
        log_sd=log_sd,
        wounding=filled(ratio(summed(count * wounding), reported), wounding.mean()),
    )


def _across_gaps(yearly: Array) -> Array:
    """A gap between two closed seasons may still have had a hunt, so it gets at least a tenth of the usual number."""
    known = np.flatnonzero(~np.isnan(yearly))
    if not len(known):
        return np.zeros(len(yearly))
    line = np.interp(np.arange(len(yearly)), known, yearly[known])
    return filled(yearly, np.maximum(line, yearly[known].mean() / 10))


@dataclass(frozen=True, kw_only=True)
class Herd:
    """Its yearly arrays begin a year before the record's, so that the first year too has a herd to come from."""

    years: Array  # of those arrays
    dated: Array  # the years with a count, a classification, a harvest or a release
    classes: HerdClasses
    is_of_females: bool  # whether the study follows them, and some table says so by giving a sex or counts by class
    breeds: Array  # [class with rates]
    harvest: Transfers
    releases: Transfers
    classifications: list[Classifications]
    rate_samples: list[RateSamples]

    @property
    def years_with_evidence(self) -> Array:
        """A survival counts, but adds no year to either end: nothing would be known of that year's hunt."""
        survivals = [samples for samples in self.rate_samples if samples.is_survival]
        steps = [self.years[1:][~np.isnan(samples.value[1:])] for samples in survivals]
        known = np.concatenate([self.dated, *steps, *(starts + 1 for starts in steps)])
        return np.unique(known[known <= self.years[-1]])

    @property
    def has_adult_survival(self) -> bool:
        """Whether that of the adult females was measured."""
        is_adult = (self.classes.rate_ages == self.classes.oldest) & ~self.classes.rate_is_male
        return bool(self.is_measured(is_survival=True)[is_adult].any())

    @property
    def is_hunted(self) -> bool:
        return bool(len(self.harvest.parts))

    @property
    def shows_growth_without_counts(self) -> bool:
        """Ratios show it through what a known harvest does to them, or through the young that replace known deaths."""
        has_ratios = any(survey.is_made.sum() > 1 for survey in self.classifications)
        has_births = any(not samples.is_survival for samples in self.rate_samples)
        return (self.has_adult_survival and (has_ratios or has_births)) or (has_ratios and self.is_hunted)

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
    def grown_males(self) -> Array:
        """[class]"""
        return self.classes.groups.get("males", np.zeros(self.classes.size, dtype=bool))

    def males_per_female(self, draws: Draws) -> float:
        """In the last year: the median over the draws that have any females left, if most do."""
        if not self.has_quota_of_males:
            return np.nan
        each = ratio(draws.latest.total(self.grown_males), draws.latest.total(self.classes.groups["females"]))
        return float(np.median(each[np.isfinite(each)])) if np.isfinite(each).mean() > 0.5 else np.nan

    def is_measured(self, is_survival: bool) -> Array:
        """[class with rates]"""
        sampled = [samples.classes for samples in self.rate_samples if samples.is_survival == is_survival]
        return np.asarray(np.any([np.zeros_like(self.breeds), *sampled], axis=0))

    def counted_by(self, series: Series, tallies: Tallies, design: Design) -> Array:
        """[class]: those that this series counts."""
        rows = _since(tallies.classified, self.dated[0])
        if rows is None:
            return np.ones(self.classes.size, dtype=bool)
        is_alike = [rows[name] == series.rows[name][0] for name in ("source", "series", "is_before_hunt")]
        return np.asarray(_classes_counted(rows, self.classes, design)[np.all(is_alike, axis=0)].any(axis=0))


def herd_of(tallies: Tallies, design: Design, unsure: Collection[str], corrected: Collection[str]) -> Herd | None:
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

    breeds, transfers, rows = _breeds(classes, samples, design), _since(tallies.transfers, dated[0]), tallies.classified
    return Herd(
        years=years,
        dated=dated,
        classes=classes,
        is_of_females=not design.has_both_sexes and _tells_the_females(tallies),
        breeds=breeds,
        harvest=_transfers(transfers, "harvest", classes, years, design.priors.herd),
        releases=_transfers(transfers, "releases", classes, years, design.priors.herd),
        classifications=list(_classifications(rows, _classes_counted(rows, classes, design), years)) if rows else [],
        rate_samples=[rate for rate in samples if rate.is_survival or (rate.classes & breeds).any()],
    )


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


def _has_classes(tallies: Tallies, classes: HerdClasses, design: Design) -> bool:
    """Whether any row is of only some of the animals."""
    counts, transfers = tallies.classified, tallies.transfers
    if counts and ((counts["source"] != TOTALS) & (counts["count"] > 0)).any():
        return not _classes_counted(counts, classes, design).all()
    spans = zip(transfers["first_age"], transfers["last_age"], transfers["sex"], strict=True) if transfers else ()
    return not all(classes.covering(*span).all() for span in spans)


def _tells_the_females(tallies: Tallies) -> bool:
    counts, transfers = tallies.classified, tallies.transfers
    is_classed = counts is not None and ((counts["source"] != TOTALS) & (counts["series"] == COMPLETE)).any()
    return bool(is_classed or any((rows["sex"] == "female").any() for rows in (counts, transfers) if rows))


def _breeds(classes: HerdClasses, samples: list[RateSamples], design: Design) -> Array:
    """The females of the breeding stages, and those of any other age that was found to have young."""
    breeds = np.isin(classes.cycle.stages, _stages(design).breeding)
    for rate in samples:
        if not rate.is_survival and np.nansum([*rate.value, rate.undated_value]) > 0:
            breeds |= rate.classes
    return np.asarray(breeds & (classes.rate_ages > 0) & ~classes.rate_is_male)
