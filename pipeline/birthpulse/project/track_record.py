"""Past forecasts beside what was then counted."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from birthpulse.estimate.design import Stream
from birthpulse.estimate.fit.posterior import Fit
from birthpulse.estimate.fit.series import Series
from birthpulse.estimate.sites.fit import SitePosterior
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

    @property
    def is_inside(self) -> Array:
        """[year]: 1 or 0; NaN where there is no count or no band."""
        _, lower, upper = self.figures
        return np.where(np.isnan(self.observed + lower), np.nan, (lower <= self.observed) & (self.observed <= upper))


def scores(hindcasts: list[Hindcast]) -> dict[str, float]:
    """How often the bands held the counts, and the typical errors of the forecasts and of "no change"."""
    observed = np.concatenate([made.observed for made in hindcasts])
    predicted = np.concatenate([made.figures[0] for made in hindcasts])
    unchanged = np.concatenate([made.last_count for made in hindcasts])
    is_counted = np.isfinite(observed)
    return {
        "share_inside": np.concatenate([made.is_inside for made in hindcasts])[is_counted].mean(),
        "forecast_error": _typical_error(predicted[is_counted], observed[is_counted]),
        "no_change_error": _typical_error(unchanged[is_counted], observed[is_counted]),
    }


def _typical_error(predicted: Array, observed: Array) -> float:
    """The mean error on the log scale, as a proportion. As in the fit, a 0 is taken as half of the least count."""
    least = 0.5 * observed[observed > 0].min(initial=1)
    return float(np.expm1(np.abs(np.log(np.maximum(predicted, least) / np.maximum(observed, least))).mean()))


def hindcast(now: Fit, made_in: int, then: Fit, forecast: Forecast) -> Hindcast | None:
    """None where the counts of that time were not those that have been made since."""
    if forecast.counts is None:
        return None
    series = then.record.series[then.record.best_series]
    is_ahead = (made_in < forecast.draws.years) & (forecast.draws.years <= now.years[-1])
    years, counts = forecast.draws.years[is_ahead], forecast.counts[:, is_ahead]
    if series.sites and series.sites.table.has_several_sites:
        return _at_the_sites_counted(now, made_in, series, series.sites, years, counts)
    continued = next((later for later in now.record.series if _continues(later, series)), None)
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
    now: Fit, made_in: int, series: Series, then: SitePosterior, years: Array, counts: Array
) -> Hindcast | None:
    """Seldom are all counted. So each forecast is of the sites that were known then, and were counted in its year."""
    alike = (
        later for later in now.record.series if (later.is_complete, later.spans) == (series.is_complete, series.spans)
    )
    tables = (later.sites.table for later in alike if later.sites)
    table = next((candidate for candidate in tables if set(then.table.names) <= set(candidate.names)), None)
    if table is None:
        return None
    later = table.site_count[np.searchsorted(table.names, then.table.names)]
    latest = last_known(then.table.site_count)[0][:, -1]
    shares, sds, observed, last_count = np.full((4, len(years)), np.nan)
    for place, year in enumerate(years[years <= table.years[-1]]):
        at_sites = later[:, year - table.years[0]]
        is_included = ~np.isnan(at_sites + latest)
        shares[place], sds[place] = then.share_to_come(is_included, year - then.table.years[-1])
        observed[place], last_count[place] = at_sites[is_included].sum(), latest[is_included].sum()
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
