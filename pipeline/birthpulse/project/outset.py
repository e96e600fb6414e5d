"""Where the futures set out from: the joint fit where there is one, and otherwise the matrix and the plan's start."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from birthpulse.aggregate.tallies import TOTALS
from birthpulse.estimate.design import Stream
from birthpulse.estimate.estimates import Estimates
from birthpulse.estimate.fit.posterior import Fit
from birthpulse.estimate.rates.uncertainty import centred, draw_pooled, why_no_intervals
from birthpulse.model.arrays import Array, of_draws
from birthpulse.model.cycle import Rates
from birthpulse.model.draws import Draws, Survey
from birthpulse.model.growth import growth
from birthpulse.model.management import HarvestShares, Management
from birthpulse.model.matrix_model import MatrixModel
from birthpulse.model.posterior import Fading, Posterior, ResampledYears, SteadyRates
from birthpulse.project.plan import SOURCES


def sources_in_fit(estimates: Estimates, fit: Fit) -> list[str]:
    """The sources of variation that the joint fit can give."""
    followed, record = estimates.recent or fit, fit.record
    is_given = {
        "years": followed.rates.year_sd.any() or followed.walk_sd.any(),
        "parameters": followed.has_interval,
        "individuals": fit.model.is_split if record.has_matrix else followed.record.counts_individuals,
    }
    return [source for source in SOURCES if is_given[source]]


def sources_in_matrix(estimates: Estimates, model: MatrixModel) -> list[str]:
    """Likewise, for futures that have only the matrix to go on."""
    is_given = {
        "years": estimates.tallies.cells is not None and len(model.years) > 1,
        "parameters": not why_no_intervals(estimates.evidence),
        "individuals": model.is_split,
    }
    return [source for source in SOURCES if is_given[source]]


def from_fit(estimates: Estimates, fit: Fit, baseline: Management | None, sources: list[str]) -> Posterior:
    """If the trend continues: the last year's numbers, and the last ten years' rates and drift if they differ."""
    return _going_on(estimates, fit, estimates.recent or fit, baseline, sources)


def for_forecast(estimates: Estimates, fit: Fit, baseline: Management | None) -> tuple[Posterior, Survey | None]:
    """The same numbers, with a drift that fades; and how the best series will see the years to come.

    With measured rates, the fading is all that differs. Without, the drift, the walk and the error are those of the
    forecast's own fit, and each draw of the numbers is paired with the draw of that fit which has the same rank.
    With a harvest or releases nothing fades, since the growth before the hunt is not a passing trend.
    """
    followed, priors = estimates.fading_fit or estimates.recent or fit, estimates.design.priors
    sources = ["years", "parameters"]
    if fit.record.counts_individuals and "individuals" in sources_in_fit(estimates, fit):
        sources.append("individuals")
    posterior = _going_on(estimates, fit, followed, baseline, sources)
    survey = fit.best_survey if fit.surveys else None
    if fit.record.has_transfers:
        return posterior, survey

    paired, passing, toward = np.arange(len(fit.drift)), np.zeros(len(fit.drift)), fit.lasting_drift
    if estimates.fading_fit:
        ours, theirs = (np.log(one.best_survey.expected(one.draws.latest))[:, 0] for one in (fit, followed))
        paired = theirs.argsort()[ours.argsort().argsort()]
        passing = np.clip(ours - theirs[paired], -priors.most_passing, priors.most_passing)
        survey = replace(fit.best_survey, error_sd=followed.best_survey.error_sd[paired])
        toward = followed.lasting_drift - _crowding(followed, baseline)  # no growth, at the density that was counted
    fading = Fading(
        persistence=priors.forecast_persistence,
        drift_sd=of_draws(followed.drift_sd, paired),
        toward=toward,
        passing=passing,
        passing_persistence=priors.passing_persistence,
    )
    return replace(posterior.take(paired), draws=posterior.draws, fading=fading), survey


def _going_on(
    estimates: Estimates, fit: Fit, followed: Fit, baseline: Management | None, sources: list[str]
) -> Posterior:
    """The numbers and the drivers' coefficients are those of the whole fit, and the rest is from the one followed."""
    numbers, drivers = _latest_numbers(estimates, fit), fit.drivers
    rates, drift, walk_sd = followed.rates, followed.drift - _crowding(followed, baseline), followed.walk_sd
    harvest = followed.harvest
    if "parameters" not in sources:
        rates, drivers = rates.without_uncertainty(), drivers and drivers.without_uncertainty()
        if isinstance(harvest, HarvestShares):
            harvest = HarvestShares(shares=np.median(harvest.shares, axis=0, keepdims=True))
        numbers, drift, walk_sd = (np.median(values, axis=0, keepdims=True) for values in (numbers, drift, walk_sd))
    if "individuals" in sources and not followed.record.has_matrix:
        turnover, walk_sd = _turnover(followed, walk_sd)
        rates = replace(rates, pooled=turnover)
    if "years" not in sources:
        rates, walk_sd = rates.without_years(), np.zeros_like(walk_sd)
        drivers = drivers and drivers.without_years()
    return Posterior(
        cycle=followed.cycle,
        draws=Draws(years=followed.years[-1:], numbers=numbers[:, None]),
        rates=rates,
        drift=drift,
        walk_sd=walk_sd,
        harvest=harvest,
        drivers=drivers,
        known_year=followed.known_year if {"years", "parameters"} <= set(sources) else None,
        has_individuals="individuals" in sources,
    )


def from_matrix(estimates: Estimates, model: MatrixModel, start: Array, sources: list[str], count: int) -> Posterior:
    """`count` is the number of draws to make, where the rates are uncertain."""
    design, evidence = estimates.design, estimates.evidence
    rates: SteadyRates | ResampledYears = SteadyRates(rates=model.rates)
    if "years" in sources:
        rates = ResampledYears(yearly=model.yearly_rates)
    elif "parameters" in sources and evidence:
        # Counts may show a survival above 1, and cutting it off would bias them downward.
        most = np.where(model.is_chance & ~evidence.survival.from_years, 1, np.inf)
        drawn = draw_pooled(evidence, model.slopes, count, design.priors, design.rng(Stream.RISK_PARAMETERS))
        rates = SteadyRates(rates=centred(evidence, drawn, model.eigen.reproducing, most))
    return Posterior(
        cycle=model.cycle,
        draws=exactly(start),
        rates=rates,
        drift=np.zeros(1),
        walk_sd=np.zeros(1),
        has_individuals="individuals" in sources,
    )


def exactly(start: Array) -> Draws:
    """A start that is the same in every draw."""
    return Draws(years=np.zeros(1, dtype=int), numbers=start[None, None].astype(float))


def _latest_numbers(estimates: Estimates, fit: Fit) -> Array:
    """[draw, class]. A count of every class shows the structure better than the rates do."""
    latest, counts, start = fit.draws.latest, estimates.counts, estimates.start
    is_by_class = fit.model is estimates.model and counts and counts.sampling == "years" and counts.source != TOTALS
    seen = start.numbers if start and start.year == fit.years[-1] and not start.uncounted else None
    if is_by_class and seen is not None and seen.any():
        return np.asarray(latest.total() * seen / seen.sum())
    return latest.numbers[:, 0]


def _crowding(fit: Fit, management: Management | None) -> float:
    """What density did to log growth in the years counted. The drift holds it, and the futures apply it anew."""
    record, model = fit.record, fit.model
    if not (management and management.crowds_rates and record.sees_change and record.anchor is not None):
        return 0.0
    first, last = record.count_span
    totals = np.median(fit.draws.between(first, last - 1).total(), axis=0)
    rates = model.rates.map(lambda rate: np.broadcast_to(rate, (len(totals), *rate.shape)))
    numbers = np.outer(totals, model.structure / model.structure.sum())
    crowded = growth(model.cycle, management.crowded(rates, numbers), model.eigen.reproducing)
    return float(np.log(np.maximum(crowded, 1e-3) / model.eigen.growth).mean())


def _turnover(fit: Fit, walk_sd: Array) -> tuple[Rates, Array]:
    """For totals with no rates: put part of the walk down to individual births and deaths. Gives those, and the rest.

    Where a share s survives and 1 − s is born, each individual adds a variance of 1 − s². That is set to the walk's
    median variance at the usual size (the harmonic mean of the years), and to at most 1, which is Poisson.
    """
    usual_size = 1 / (1 / np.median(fit.draws.total(), axis=0)).mean()
    of_one = min(float(np.median(walk_sd)) ** 2 * usual_size, 1.0)
    survival = np.sqrt([1 - of_one])
    return Rates(survival=survival, fecundity=1 - survival), np.sqrt(np.maximum(walk_sd**2 - of_one / usual_size, 0))
