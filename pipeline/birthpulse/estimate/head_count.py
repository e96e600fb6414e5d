"""The plain number of individuals on record from one year to the next, against which the rates can be held."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from birthpulse.estimate.counts import Counts
from birthpulse.estimate.estimates import Estimates
from birthpulse.estimate.recapture.selection import Recapture
from birthpulse.model.arrays import Array, ratio


@dataclass(frozen=True, kw_only=True)
class HeadCount:
    """Each step sets one year's number beside the next year's, in the same plots."""

    is_a_list: bool  # of whole lives, as against marked individuals that were seen
    years: Array
    before: Array
    after: Array
    share_missed: float = 0.0

    @property
    def log_change(self) -> float:
        """If the last are lost, they count as half a one."""
        return float(np.log(np.maximum(self.after, 0.5) / self.before).sum())

    @property
    def log_change_sd(self) -> float:
        """From being missed by chance. The errors of the years in between cancel."""
        return float(np.sqrt(self.share_missed * (1 / self.before[0] + 1 / max(self.after[-1], 0.5))))

    def between(self, first_year: int, last_year: int) -> HeadCount | None:
        kept = (first_year <= self.years) & (self.years < last_year)
        return _of_steps(self.is_a_list, self.years[kept], self.before[kept], self.after[kept], self.share_missed)


def _of_steps(is_a_list: bool, years: Array, before: Array, after: Array, share_missed: float) -> HeadCount | None:
    if not (is_known := (before > 0) & ~np.isnan(after)).any():
        return None
    return HeadCount(
        is_a_list=is_a_list,
        years=years[is_known].astype(int),
        before=before[is_known],
        after=after[is_known],
        share_missed=share_missed,
    )


def head_count(found: Estimates) -> HeadCount | None:
    """None where no individuals are followed, or the study says that they are only a sample."""
    if found.counts and found.counts.sampling == "individuals":
        return _of_list(found.counts)
    rows = found.tallies.by_class("growth").yearly
    own = rows["sampling"] == "marked"
    if found.are_marked_a_sample or not own.any():
        return None
    years, before, after, fitted = rows["year"][own], rows["trials"][own], rows["events"][own], found.best_recapture[1]
    if fitted is None:
        return _of_steps(False, years, before, after, 0.0)
    before, after = ratio(before, _effort(fitted, years)), ratio(after, _effort(fitted, years + 1))
    return _of_steps(False, years, before, after, 1 - fitted.mean_detection.value[0])


def _of_list(counts: Counts) -> HeadCount | None:
    totals, is_step = counts.numbers.sum(axis=1), np.diff(counts.years) == 1
    return _of_steps(True, counts.years[:-1][is_step], totals[:-1][is_step], totals[1:][is_step], 0.0)


def _effort(fitted: Recapture, years: Array) -> Array:
    """Each year's detection over the mean. Where it varies, it is NaN for a year that has none, such as the first."""
    if not fitted.best.model.form.detection_by_year:
        return np.ones(len(years))
    chance = fitted.detection.value
    present = fitted.best.expected.present * ~np.isnan(chance)
    yearly = ratio(np.nansum(chance * present, axis=1), present.sum(axis=1)) / fitted.mean_detection.value[0]
    return np.asarray(yearly[np.clip(years.astype(int) - fitted.data.years[0], 0, len(yearly) - 1)])
