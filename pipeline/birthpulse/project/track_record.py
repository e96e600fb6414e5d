"""Past forecasts beside what was then counted."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from birthpulse.estimate.design import Stream
from birthpulse.estimate.joint.posterior import JointPosterior
from birthpulse.estimate.joint.series import Series
from birthpulse.estimate.sites.posterior import SitePosterior
from birthpulse.model.arrays import Array, last_known
from birthpulse.project.outlook import Forecast


@dataclass(frozen=True, kw_only=True)
class Hindcast:
    """A forecast that knew only what was known in its year, over the later years that the data now reach."""

    made_in: int
    years: Array
    figures: Array  # [(estimate, lower, upper), year], of the count
    observed: Array  # [year]; NaN where there was no such count
    last_count: Array  # [year]: the latest count of the same thing that was known then


def hindcast(now: JointPosterior, made_in: int, then: JointPosterior, forecast: Forecast) -> Hindcast | None:
    """None where the counts of that time were not those that have been made since."""
    if forecast.counts is None:
        return None
    series = then.record.series[then.record.best_series]
    is_ahead = (made_in < forecast.draws.years) & (forecast.draws.years <= now.years[-1])
    years, counts = forecast.draws.years[is_ahead], forecast.counts[:, is_ahead]
    if series.sites and series.sites.table.has_several_sites:
        return _at_the_sites_counted(now, made_in, series, series.sites, years, counts)
    continued = next((own for own in now.record.series if _continues(own, series)), None)
    counted = series.observed[~np.isnan(series.observed)]
    if continued is None or not len(counted):
        return None
    since = dict(zip(continued.years, continued.observed, strict=True))
    return Hindcast(
        made_in=made_in,
        years=years,
        figures=now.figures(counts),
        observed=np.array([since.get(year, np.nan) for year in years]),
        last_count=np.full(len(years), counted[-1]),
    )


def _at_the_sites_counted(
    now: JointPosterior, made_in: int, series: Series, then: SitePosterior, years: Array, counts: Array
) -> Hindcast | None:
    """Seldom are all counted. So each forecast is of the sites that were known then, and were counted in its year."""
    alike = (own for own in now.record.series if (own.is_complete, own.spans) == (series.is_complete, series.spans))
    tables = (own.sites.table for own in alike if own.sites)
    table = next((own for own in tables if set(then.table.names) <= set(own.names)), None)
    if table is None:
        return None
    later = table.site_count[np.searchsorted(table.names, then.table.names)]
    latest = last_known(then.table.site_count)[0][:, -1]
    shares, sds, observed, last_count = np.full((4, len(years)), np.nan)
    for place, year in enumerate(years[years <= table.years[-1]]):
        found = later[:, year - table.years[0]]
        is_included = ~np.isnan(found + latest)
        shares[place], sds[place] = then.share_to_come(is_included, year - then.table.years[-1])
        observed[place], last_count[place] = found[is_included].sum(), latest[is_included].sum()
    errors = sds * now.record.design.rng(Stream.SOME_SITES).standard_normal(counts.shape)
    kept = ~np.isnan(shares)
    return Hindcast(
        made_in=made_in,
        years=years[kept],
        figures=now.figures((counts * shares * np.exp(errors))[:, kept]),
        observed=observed[kept],
        last_count=last_count[kept],
    )


def _continues(later: Series, earlier: Series) -> bool:
    """Whether it is the same sort of count, and gives the earlier years the same totals. A new unit would not."""
    is_shared = np.isin(later.years, earlier.years)
    if later.is_complete != earlier.is_complete or is_shared.sum() != len(earlier.years):
        return False
    return bool(np.allclose(later.observed[is_shared], earlier.observed, equal_nan=True))
