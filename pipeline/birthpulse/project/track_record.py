"""Past forecasts beside what was then counted."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from birthpulse.estimate.joint.posterior import JointPosterior
from birthpulse.estimate.joint.series import Series
from birthpulse.model.arrays import Array
from birthpulse.project.outlook import Forecast


@dataclass(frozen=True, kw_only=True)
class Hindcast:
    """A forecast that knew only what was known in its year, over the later years that the data now reach."""

    made_in: int
    years: Array
    figures: Array  # [(estimate, lower, upper), year], of the count
    observed: Array  # [year]; NaN where there was no such count
    last_count: float


def hindcast(now: JointPosterior, made_in: int, then: JointPosterior, forecast: Forecast) -> Hindcast | None:
    """None where the counts of that time were not those that have been made since."""
    if forecast.counts is None:
        return None
    series = then.record.series[then.record.best_series]
    continued = next((own for own in now.record.series if _continues(own, series)), None)
    counted = series.observed[~np.isnan(series.observed)]
    if continued is None or not len(counted):
        return None
    is_ahead = (made_in < forecast.draws.years) & (forecast.draws.years <= now.years[-1])
    years, since = forecast.draws.years[is_ahead], dict(zip(continued.years, continued.observed, strict=True))
    return Hindcast(
        made_in=made_in,
        years=years,
        figures=now.figures(forecast.counts[:, is_ahead]),
        observed=np.array([since.get(year, np.nan) for year in years]),
        last_count=float(counted[-1]),
    )


def _continues(later: Series, earlier: Series) -> bool:
    """Whether it is the same sort of count, and gives the earlier years the same totals. A new unit would not."""
    is_shared = np.isin(later.years, earlier.years)
    if later.is_complete != earlier.is_complete or is_shared.sum() != len(earlier.years):
        return False
    return bool(np.allclose(later.observed[is_shared], earlier.observed, equal_nan=True))
