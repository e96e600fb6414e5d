"""Rough numbers for each year and class. The search starts from them, and a vague prior is centred on them."""

from __future__ import annotations

import numpy as np

from birthpulse.estimate.herd.record import HerdRecord
from birthpulse.model.arrays import Array

_LEFT_A_YEAR_ON = 0.7  # of those of one age
_MALES_PER_FEMALE = 0.6  # past the first year
_HERD_PER_TRANSFER = 7
_NOMINAL = 1000.0


def first_guess(record: HerdRecord) -> Array:
    """[year, class]: the complete counts joined by lines, or else a herd that could bear the harvest."""
    classes, years = record.classes, np.arange(record.years[0] - 1, record.years[-1] + 1)
    make_up = _LEFT_A_YEAR_ON**classes.ages / np.where(classes.ages == classes.oldest, 1 - _LEFT_A_YEAR_ON, 1)
    make_up *= np.where(classes.is_male & (classes.ages > 0), _MALES_PER_FEMALE, 1)
    make_up /= make_up.sum()
    if record.anchor is None:
        moved = record.harvest.expected.sum(axis=1) + record.releases.expected.sum(axis=1)
        return np.outer(np.full(len(years), _HERD_PER_TRANSFER * moved.mean() or _NOMINAL), make_up)
    series, counted = record.series[record.anchor], record.counted[:, record.anchor]
    return np.outer(np.exp(np.interp(years, series.years, series.log_count)) / make_up[counted].sum(), make_up)
