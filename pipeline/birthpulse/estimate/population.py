"""From one population's tallies to its estimates: the rates and the matrix first, and then the joint fit."""

from __future__ import annotations

import math
from dataclasses import replace

from birthpulse.aggregate.tallies import TOTALS, Tallies
from birthpulse.common import limits
from birthpulse.estimate import matrices, pooling
from birthpulse.estimate.ages import find_ages, ladder
from birthpulse.estimate.count_growth import count_growth
from birthpulse.estimate.counts import best_counts, latest_start
from birthpulse.estimate.design import Design, Stream, TooLarge
from birthpulse.estimate.each_site import Sites, each_site, start_at_all_sites
from birthpulse.estimate.effects.results import effects_of
from birthpulse.estimate.estimates import Estimates, Generation
from birthpulse.estimate.herd.doubts import doubtful_herd_counts, worst_strain
from birthpulse.estimate.herd.fit import fit_herd
from birthpulse.estimate.herd.odd_ratios import odd_ratios
from birthpulse.estimate.herd.odd_transfers import odd_transfers
from birthpulse.estimate.herd.record import herd_record
from birthpulse.estimate.joint.clashes import worst_clash
from birthpulse.estimate.joint.doubts import doubtful_counts
from birthpulse.estimate.joint.fit import fit
from birthpulse.estimate.joint.recent import recent_fit
from birthpulse.estimate.joint.record import record_of
from birthpulse.estimate.joint.trends import trends
from birthpulse.estimate.life_history import life_history
from birthpulse.estimate.lumping import lump_adults
from birthpulse.estimate.metrics import model_metrics, yearly_growth
from birthpulse.estimate.recapture.correction import correct_for_detection, is_return_rate, with_correlation
from birthpulse.estimate.sites.fit import Progress
from birthpulse.estimate.uncertainty import draw_pooled, why_no_intervals
from birthpulse.model.arrays import UNKNOWN
from birthpulse.model.cycle import cells_per_draw
from birthpulse.model.matrix_model import MatrixModel


def estimate(tallies: Tallies, design: Design, progress: Progress = lambda _: None) -> Estimates:
    """`progress` is that of any fit of sites."""
    found = _with_counts(_rates_and_matrix(tallies, design))
    if found.model:
        found = _with_metrics(found, found.model)
    found = replace(found, generation=_generation(found), count_growth=count_growth(found.tallies, design.level))
    found = _with_joint_fit(found, progress)
    if herd := found.herd:
        doubts, odd = doubtful_herd_counts(herd), odd_ratios(herd)
        strain = worst_strain(herd, has_odd_count=bool(doubts or odd))
        transfers = list(odd_transfers(herd, has_odd_count=bool(doubts or odd)))
        found = replace(found, doubts=doubts, odd_ratios=odd, odd_transfers=transfers, strain=strain)
    elif found.joint:
        found = replace(found, doubts=doubtful_counts(found.joint), clash=worst_clash(found.joint))
    if joint := found.joint:
        found = replace(found, trends=trends(joint, found.generation.years))
        if sites := each_site(joint, found.generation.years):
            found = _with_sites(found, sites)
    return replace(found, effects=effects_of(found.joint, found.evidence, found.tallies, design))


def estimate_for_forecast(tallies: Tallies, design: Design, progress: Progress = lambda _: None) -> Estimates:
    """Only what a forecast needs, with no intervals for the rates and no checks of the counts."""
    found = _rates_and_matrix(tallies, replace(design, draws=0))
    return _with_joint_fit(_with_counts(replace(found, design=replace(design, has_risk=False))), progress)


def _rates_and_matrix(tallies: Tallies, design: Design) -> Estimates:
    recaptures = []
    for marks in tallies.marks:
        tallies, recapture = correct_for_detection(tallies, marks, design)
        recaptures.append((marks, recapture))
    found = Estimates(tallies=tallies, design=design, recaptures=tuple(recaptures))
    if tallies.cells is not None:
        return replace(found, model=matrices.from_cells(tallies.cells))
    is_a_herd = tallies.transfers is not None or tallies.classified is not None
    if tallies.sources() == {TOTALS} or (is_a_herd and not tallies.sources()):
        return found
    found = _by_age(found) if design.stages.by_age else replace(found, evidence=pooling.by_stage(tallies, design))
    if found.evidence is None:
        return found
    evidence = pooling.with_arrivals(with_correlation(found.evidence, *found.best_recapture, design), tallies, design)
    if evidence.arrivals is not None:
        found = replace(found, life=None, overruled=None)  # a life table has all start at one age
    doubted = next(
        (marks for marks, fitted in recaptures if not fitted and is_return_rate(marks, evidence, design)), None
    )
    evidence = replace(evidence, is_return_rate=doubted is not None)
    model = None if matrices.find_gaps(evidence) else matrices.from_evidence(evidence)
    return replace(found, evidence=evidence, model=model, unknown_detection=doubted)


def _by_age(found: Estimates) -> Estimates:
    tallies, design, stages = found.tallies, found.design, found.design.stages
    ages = find_ages(tallies, design)
    if not len(ages.alive):
        return replace(found, ages=ages)
    evidence, overruled = pooling.by_age(tallies, ages, design)
    evidence = with_correlation(evidence, *found.best_recapture, design)
    ends_at_adults = evidence.cycle.is_open and ages.alive[-1] == stages.lumped_from
    is_the_model = (ends_at_adults or not stages.names) and design.timing in ("post", "pre")
    draws = design.draws if not ages.fits_a_matrix else 0 if is_the_model else design.fewer_draws
    life = life_history(evidence, draws, design)
    found = replace(found, ages=ages, overruled=overruled, life=life)
    if not ages.fits_a_matrix:
        return found
    if stages.names:
        evidence = lump_adults(tallies, ages, evidence, life.metrics["lambda"][0] if life else math.nan, design)
    else:
        ladder(ages.alive[-1], ages.step)  # refuses too many classes
    return replace(found, evidence=evidence)


def _with_metrics(found: Estimates, model: MatrixModel) -> Estimates:
    design, evidence, drawn = found.design, found.evidence, None
    if design.draws and evidence and not why_no_intervals(evidence):
        if design.draws > (most := limits.SIMULATED_CELLS // cells_per_draw(model.cycle, model.rates)):
            raise TooLarge(what="draws", count=design.draws, most=most)
        drawn = draw_pooled(evidence, model.slopes, design.draws, design.priors, design.rng(Stream.POOLED_RATES))
    return replace(
        found,
        drawn=drawn,
        metrics=model_metrics(model, evidence, drawn, design.level),
        yearly_growth=yearly_growth(model, evidence, drawn, design),
    )


def _generation(found: Estimates) -> Generation:
    stated, in_years = found.design.generation_time, found.design.years_per_unit
    if stated:
        return Generation(years=stated * in_years, source="stated")
    if found.life and math.isfinite(time := found.life.metrics["generation_time_parents"][0]):
        return Generation(years=time * in_years, source="life table")
    return Generation(years=found.metrics.get("generation_time_parents", UNKNOWN)[0] * in_years, source="model")


def _with_counts(found: Estimates) -> Estimates:
    counts, start = best_counts(found.tallies, found.design), None
    if counts and found.model and not (counts.sampling == "marked" and found.are_marked_a_sample):
        start = latest_start(counts, found.model, found.design, found.best_recapture[1])
    return replace(found, counts=counts, start=start)


def _with_sites(found: Estimates, sites: Sites) -> Estimates:
    """The counts on their own hold only the sites that were visited, and must not pass for those of all."""
    start, growth = found.start, found.count_growth
    if start and found.model and found.counts and found.counts.sampling == "years" and sites.series.is_complete:
        start = start_at_all_sites(start, sites, found.model)
    if growth and not sites.are_surveys_comparable:
        growth = None
    # Where one site explains an odd total, the doubt is that site's.
    explained = {doubt.year for doubt in sites.doubts}
    doubts = [doubt for doubt in found.doubts if not (doubt.series is sites.series and doubt.year in explained)]
    return replace(found, sites=sites, start=start, count_growth=growth, doubts=doubts)


def _with_joint_fit(found: Estimates, progress: Progress) -> Estimates:
    design, unsure = found.design, [found.unknown_detection.source] if found.unknown_detection else []
    corrected = [marks.source for marks, fitted in found.recaptures if fitted]
    if herd := herd_record(found.tallies, design, unsure, corrected, progress):
        return replace(found, joint=fit_herd(herd, design.rng(Stream.JOINT_FIT)))
    record = record_of(found.tallies, found.model, found.evidence, design, progress)
    if not record.can_be_fitted:
        return found
    joint = fit(record, design.priors, design.rng(Stream.JOINT_FIT))
    fading_fit = None
    if record.sees_change and not record.has_rates:
        fading_fit = fit(record, design.priors.for_forecast, design.rng(Stream.FORECAST_FIT))
    # A fading drift follows the recent years by itself, so then only the risk needs them fitted apart.
    recent = recent_fit(joint) if design.has_risk or not fading_fit else None
    return replace(found, joint=joint, recent=recent, fading_fit=fading_fit)
