"""From one population's tallies to its estimates: the rates and the matrix first, and then the joint fit."""

from __future__ import annotations

import math
from dataclasses import replace

from birthpulse.aggregate.tallies import TOTALS, Tallies
from birthpulse.common import limits
from birthpulse.estimate.counts import best_counts, count_growth, latest_start
from birthpulse.estimate.design import Design, Stream, TooLarge
from birthpulse.estimate.each_site import Sites, each_site, start_at_all_sites
from birthpulse.estimate.effects.results import effects_of
from birthpulse.estimate.estimates import Estimates, Generation
from birthpulse.estimate.fit.diagnostics import Diagnostics, diagnose
from birthpulse.estimate.fit.herd import herd_of
from birthpulse.estimate.fit.herd_diagnostics import diagnose_herd
from birthpulse.estimate.fit.herd_fit import fit_herd
from birthpulse.estimate.fit.matrix_fit import fit_matrix, recent_fit
from birthpulse.estimate.fit.record import record_of
from birthpulse.estimate.rates import matrices, pooling
from birthpulse.estimate.rates.ages import find_ages, ladder
from birthpulse.estimate.rates.metrics import life_history, model_metrics, yearly_growth
from birthpulse.estimate.rates.pooling import lump_adults
from birthpulse.estimate.rates.uncertainty import draw_pooled, why_no_intervals
from birthpulse.estimate.recapture.correction import correct_for_detection, is_return_rate, with_correlation
from birthpulse.estimate.sites.fit import Progress
from birthpulse.estimate.trends import trends
from birthpulse.model.arrays import UNKNOWN
from birthpulse.model.cycle import cells_per_draw
from birthpulse.model.matrix_model import MatrixModel


def estimate(tallies: Tallies, design: Design, progress: Progress = lambda _: None) -> Estimates:
    """`progress` is that of any fit of sites."""
    estimates = _with_counts(estimate_rates(tallies, design))
    if estimates.model:
        estimates = _with_metrics(estimates, estimates.model)
    estimates = replace(
        estimates, generation=_generation(estimates), count_growth=count_growth(estimates.tallies, design.level)
    )
    estimates = _with_fit(estimates, progress, is_checked=True)
    if fit := estimates.fit:
        estimates = replace(estimates, trends=trends(fit, estimates.generation.years))
        if sites := each_site(fit, estimates.generation.years):
            estimates = _with_sites(estimates, sites)
    return replace(estimates, effects=effects_of(estimates.fit, estimates.evidence, estimates.tallies, design))


def estimate_for_forecast(tallies: Tallies, design: Design, progress: Progress = lambda _: None) -> Estimates:
    """Only what a forecast needs, with no intervals for the rates and no checks of the counts."""
    estimates = estimate_rates(tallies, replace(design, draws=0))
    estimates = _with_counts(replace(estimates, design=replace(design, has_risk=False)))
    return _with_fit(estimates, progress, is_checked=False)


def estimate_rates(tallies: Tallies, design: Design) -> Estimates:
    """The first part alone: the rates, the life table and the matrix."""
    recaptures = []
    for marks in tallies.marks:
        tallies, recapture = correct_for_detection(tallies, marks, design)
        recaptures.append((marks, recapture))
    estimates = Estimates(tallies=tallies, design=design, recaptures=tuple(recaptures))
    if tallies.cells is not None:
        return replace(estimates, model=matrices.from_cells(tallies.cells))
    is_a_herd = tallies.transfers is not None or tallies.classified is not None
    if tallies.sources() == {TOTALS} or (is_a_herd and not tallies.sources()):
        return estimates
    estimates = (
        _by_age(estimates) if design.stages.by_age else replace(estimates, evidence=pooling.by_stage(tallies, design))
    )
    if estimates.evidence is None:
        return estimates
    evidence = pooling.with_arrivals(
        with_correlation(estimates.evidence, *estimates.best_recapture, design), tallies, design
    )
    if evidence.arrivals is not None:
        estimates = replace(estimates, life=None, oldest_age=None)  # a life table has all start at one age
    doubted = next(
        (marks for marks, fitted in recaptures if not fitted and is_return_rate(marks, evidence, design)), None
    )
    evidence = replace(evidence, is_return_rate=doubted is not None)
    model = None if matrices.find_gaps(evidence) else matrices.from_evidence(evidence)
    return replace(estimates, evidence=evidence, model=model, unknown_detection=doubted)


def _by_age(estimates: Estimates) -> Estimates:
    tallies, design, stages = estimates.tallies, estimates.design, estimates.design.stages
    ages = find_ages(tallies, design)
    if not len(ages.alive):
        return replace(estimates, ages=ages)
    evidence, oldest_age = pooling.by_age(tallies, ages, design)
    evidence = with_correlation(evidence, *estimates.best_recapture, design)
    is_lumped = math.isfinite(stages.lumped_from)
    ends_at_adults = evidence.cycle.is_open and ages.alive[-1] == stages.lumped_from
    is_the_model = (ends_at_adults or not is_lumped) and design.timing in ("post", "pre")
    draws = design.draws if not ages.fits_a_matrix else 0 if is_the_model else design.fewer_draws
    life = life_history(evidence, draws, design)
    estimates = replace(estimates, ages=ages, oldest_age=oldest_age, life=life)
    if not ages.fits_a_matrix:
        return estimates
    if is_lumped:
        evidence = lump_adults(tallies, ages, evidence, life.metrics["lambda"][0] if life else math.nan, design)
    else:
        ladder(ages.alive[-1], ages.step)  # refuses too many classes
    return replace(estimates, evidence=evidence)


def _with_metrics(estimates: Estimates, model: MatrixModel) -> Estimates:
    design, evidence, drawn = estimates.design, estimates.evidence, None
    if design.draws and evidence and not why_no_intervals(evidence):
        if design.draws > (most := limits.SIMULATED_CELLS // cells_per_draw(model.cycle, model.rates)):
            raise TooLarge(what="draws", count=design.draws, most=most)
        drawn = draw_pooled(evidence, model.slopes, design.draws, design.priors, design.rng(Stream.POOLED_RATES))
    return replace(
        estimates,
        drawn=drawn,
        metrics=model_metrics(model, evidence, drawn, design.level),
        yearly_growth=yearly_growth(model, evidence, drawn, design),
    )


def _generation(estimates: Estimates) -> Generation:
    stated, in_years = estimates.design.generation_time, estimates.design.years_per_unit
    if stated:
        return Generation(years=stated * in_years, source="stated")
    if estimates.life and math.isfinite(time := estimates.life.metrics["generation_time_parents"][0]):
        return Generation(years=time * in_years, source="life table")
    return Generation(years=estimates.metrics.get("generation_time_parents", UNKNOWN)[0] * in_years, source="model")


def _with_counts(estimates: Estimates) -> Estimates:
    counts, start = best_counts(estimates.tallies, estimates.design), None
    if counts and estimates.model:
        counts = counts.named_as_open(estimates.model.cycle.names[-1])
    if counts and estimates.model and not (counts.sampling == "marked" and estimates.are_marked_a_sample):
        start = latest_start(counts, estimates.model, estimates.design, estimates.best_recapture[1])
    return replace(estimates, counts=counts, start=start)


def _with_sites(estimates: Estimates, sites: Sites) -> Estimates:
    """The counts on their own hold only the sites that were visited, and must not pass for those of all."""
    start, growth = estimates.start, estimates.count_growth
    if (
        start
        and estimates.model
        and estimates.counts
        and estimates.counts.sampling == "years"
        and sites.series.is_complete
    ):
        start = start_at_all_sites(start, sites, estimates.model)
    if growth and not sites.are_surveys_comparable:
        growth = None
    # Where one site explains an odd total, the outlier is that site's.
    explained = {outlier.year for outlier in sites.outliers}
    outliers = [
        outlier
        for outlier in estimates.diagnostics.outliers
        if not (outlier.series is sites.series and outlier.year in explained)
    ]
    diagnostics = replace(estimates.diagnostics, outliers=outliers)
    return replace(estimates, sites=sites, start=start, count_growth=growth, diagnostics=diagnostics)


def _with_fit(estimates: Estimates, progress: Progress, is_checked: bool) -> Estimates:
    tallies, design = estimates.tallies, estimates.design
    unsure = [estimates.unknown_detection.source] if estimates.unknown_detection else []
    corrected = [marks.source for marks, fitted in estimates.recaptures if fitted]
    herd = herd_of(tallies, design, unsure, corrected)
    record = record_of(tallies, design, estimates.model, estimates.evidence, herd, progress)
    if not record.can_be_fitted:
        return estimates
    if herd:
        fit, solution = fit_herd(record, design.rng(Stream.JOINT_FIT))
        return replace(estimates, fit=fit, diagnostics=diagnose_herd(fit, solution) if is_checked else Diagnostics())

    fit, counts = fit_matrix(record, design.priors, design.rng(Stream.JOINT_FIT))
    fading_fit = None
    if record.sees_change and not record.has_rates:
        fading_fit, _ = fit_matrix(record, design.priors.for_forecast, design.rng(Stream.FORECAST_FIT))
    return replace(
        estimates,
        fit=fit,
        # A fading drift follows the recent years by itself, so then only the risk needs them fitted apart.
        recent=recent_fit(fit) if design.has_risk or not fading_fit else None,
        fading_fit=fading_fit,
        diagnostics=diagnose(fit, counts) if is_checked and counts else Diagnostics(),
    )
