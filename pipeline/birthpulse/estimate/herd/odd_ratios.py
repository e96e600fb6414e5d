"""A classification that is far from what all else predicts, as where two of its columns were swapped.

Left in, it would pass for a sign that the surveys are rough. So it is judged by a fit without it.
"""

from __future__ import annotations

from dataclasses import replace
from statistics import NormalDist

import numpy as np

from birthpulse.estimate.design import Stream
from birthpulse.estimate.herd.classifications import Classifications
from birthpulse.estimate.herd.fit import fit_herd
from birthpulse.estimate.herd.posterior import HerdPosterior, OddRatio
from birthpulse.model.arrays import Array

_LEAST_FACTOR = 2.0  # by which a ratio must miss
_FALSE_ALARMS = 0.01  # over all the ratios of one sort of survey
_FEWEST_SURVEYS = 4
_DRAWS = 250  # of the fit without it: enough for a median and a variance


def odd_ratios(herd: HerdPosterior) -> list[OddRatio]:
    """At most one for each sort of survey."""
    surveys = (own for own in herd.record.classifications if own.is_made.sum() >= _FEWEST_SURVEYS)
    return [odd for survey in surveys if (odd := _furthest(herd, survey))]


def _furthest(herd: HerdPosterior, survey: Classifications) -> OddRatio | None:
    """Each part is taken as a ratio to the part that is usually the largest."""
    base = int(np.nanmedian(survey.count, axis=0).argmax())
    counts = survey.count[1:] + 0.5
    observed = np.log(counts / counts[:, [base]])
    sampling_variance = 1 / counts + 1 / counts[:, [base]]
    misses = np.nan_to_num(observed - np.median(_log_ratios(herd, survey, base), axis=0))
    # The fit has been pulled some way toward a slip, so half the least miss is enough for a closer look.
    z = np.nan_to_num(np.abs(misses) / np.sqrt(sampling_variance)) * (np.abs(misses) > np.log(_LEAST_FACTOR) / 2)
    least_z = -NormalDist().inv_cdf(_FALSE_ALARMS / 2 / survey.is_made.sum() / (len(survey.parts) - 1))
    if z.max() < least_z:
        return None

    year, part = np.unravel_index(z.argmax(), z.shape)
    others = _without_year(herd, survey, int(year))
    predicted = _log_ratios(others, survey, base)[:, year, part]
    grouping = [sd for name, sd in others.solution.sds.items() if name.startswith("grouping")]
    variance = predicted.var() + sampling_variance[year, part] + 2 * max(grouping) ** 2
    miss = abs(observed[year, part] - np.median(predicted))
    if miss < max(np.log(_LEAST_FACTOR), least_z * np.sqrt(variance)):
        return None
    return OddRatio(
        survey=survey,
        year=int(herd.years[year]),
        above=survey.parts[part],
        below=survey.parts[base],
        observed=float(survey.count[year + 1, part] / max(survey.count[year + 1, base], 0.5)),
        predicted=float(np.exp(np.median(predicted))),
    )


def _log_ratios(herd: HerdPosterior, survey: Classifications, base: int) -> Array:
    """[draw, year, part]"""
    numbers = (herd.draws.before_hunt if survey.is_before_hunt else herd.draws).numbers @ survey.parts.T
    return np.asarray(np.log(numbers / numbers[..., [base]]))


def _without_year(herd: HerdPosterior, survey: Classifications, year: int) -> HerdPosterior:
    count = survey.count.copy()
    count[year + 1] = np.nan
    surveys = [replace(own, count=count) if own is survey else own for own in herd.record.classifications]
    return fit_herd(replace(herd.record, classifications=surveys), herd.record.design.rng(Stream.JOINT_FIT), _DRAWS)
