"""The warnings for a count that is far from what the other years predict."""

from __future__ import annotations

import numpy as np

from birthpulse.aggregate.tallies import SAMPLE, TOTALS, Columns
from birthpulse.common.findings import Place, quoted
from birthpulse.common.printing import amount, roughly, sentences
from birthpulse.estimate.herd.posterior import HerdPosterior, OddRatio
from birthpulse.estimate.joint.doubts import Doubt
from birthpulse.estimate.joint.series import Series
from birthpulse.estimate.sites.doubts import SiteDoubt
from birthpulse.tabulate.herd_courses import name_of_classes
from birthpulse.tabulate.rows import Remark

MANY = 30  # a 0 beside a count of this many may have been meant as a blank
_IF_IT_STANDS_OUT = (
    "It is used as it stands, and can sway the trend, the forecast and the risk. If it is a slip, mend it; "
    "if the survey was poor, leave it blank. "
    'If it is right, set confirmed = ["count-stands-out"] under [model].'
)


def doubtful_count(doubt: Doubt, sets_a_quota: bool, has_odd_transfer: bool) -> Remark:
    """A last count may be a real change, and leaves the status firm; but not one that would halve or double a quota."""
    place, is_a_sum = _row_to_check(doubt)
    what = "total" if is_a_sum else "count" if doubt.series.is_complete else "index"
    side = "below" if doubt.count < doubt.predicted else "above"
    told = sentences(
        f"The {what} of {doubt.year}, {amount(doubt.count)}, is far {side} the {roughly(doubt.predicted, 2)} or so "
        f"that the {'earlier' if doubt.is_last else 'other'} years suggest.",
        "Of the rows in that total, this one is furthest from its usual count." if is_a_sum else None,
        None if doubt.series.is_complete else "If it is scaled by effort, the slip may be in the effort.",
        "A harvest or a release stands out too, and may be the cause: check that first." if has_odd_transfer else None,
    )
    is_twofold = not doubt.predicted / 2 < doubt.count < 2 * doubt.predicted
    if not doubt.is_last or (sets_a_quota and is_twofold):
        return Remark("count-stands-out", sentences(told, _IF_IT_STANDS_OUT), place=place)
    if doubt.series.is_error_unknown[-1]:
        advice = (
            "Check it for a slip. If you trust it, give it a small standard error, such as 2% of it, in a column `se`. "
            "If you do not, leave it blank."
        )
    else:
        advice = (
            "Check it and its standard error for a slip, since the estimate follows it as far as that error allows. "
            "If the survey was poor, leave it blank."
        )
    outcome = (
        "One count cannot tell a real change from a poor survey; "
        f"the estimate for that year is about {roughly(doubt.estimate, 2)}."
    )
    return Remark("latest-count-doubtful", sentences(told, outcome, advice), place=place)


def _row_to_check(doubt: Doubt) -> tuple[Place, bool]:
    """That year's row which is furthest from its class and unit's usual count, and whether there are others."""
    rows = doubt.series.rows

    def oddity(row: int) -> float:
        return float(abs(rows["count"][row] - np.median(rows["count"][rows["part"] == rows["part"][row]])))

    own = np.flatnonzero((rows["year"] == doubt.year) & ~np.isnan(rows["line"])).tolist()
    row = max(own, key=oddity)
    return place_of(doubt.series, row), len(own) > 1


def doubtful_site_count(doubt: SiteDoubt, series: Series) -> Remark:
    side = "below" if doubt.count < doubt.predicted else "above"
    told = (
        f"The count at {quoted(doubt.site)} in {doubt.year}, {amount(doubt.count)}, is far {side} the "
        f"{roughly(doubt.predicted, 2)} or so that its other years and the other sites suggest."
    )
    return Remark("count-stands-out", sentences(told, _IF_IT_STANDS_OUT), place=place_of(series, doubt.row))


def doubtful_ratio(odd: OddRatio, herd: HerdPosterior, rows: Columns) -> Remark:
    """`rows` are the herd's classified counts."""
    above, below = (name_of_classes(herd, own).replace("_", " ") for own in (odd.above, odd.below))
    told = (
        f"The survey of {odd.year} has {100 * odd.observed:,.0f} {above} per 100 {below}, but all the other data "
        f"suggest about {100 * odd.predicted:,.0f}. Look for a slip, or for two columns that were swapped."
    )
    is_own = (rows["year"] == odd.year) & (rows["is_before_hunt"] == odd.survey.is_before_hunt)
    is_own &= ((rows["series"] == SAMPLE) == odd.survey.is_sample) & (rows["source"] != TOTALS)
    places = (_place(rows, row) for row in np.flatnonzero(is_own).tolist())
    return Remark("count-stands-out", sentences(told, _IF_IT_STANDS_OUT), place=next(places, None))


def place_of(series: Series, row: int) -> Place:
    return _place(series.rows, row)


def _place(rows: Columns, row: int) -> Place:
    file, sheet, line = (rows[name][row] for name in ("file", "sheet", "line"))
    return Place() if np.isnan(line) else Place(file, sheet, int(line))
