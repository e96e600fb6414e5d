"""Where the counts sit badly with one another, with the measured rates, or with the verdict."""

from __future__ import annotations

import numpy as np

from birthpulse.aggregate.tallies import SAMPLE, TOTALS, Columns
from birthpulse.common.findings import Place, listed, quoted
from birthpulse.common.printing import amount, roughly, sentences, yearly_change
from birthpulse.estimate.estimates import Estimates
from birthpulse.estimate.fit.diagnostics import Clash, Gap, OddRatio, Outlier
from birthpulse.estimate.fit.posterior import Fit
from birthpulse.estimate.fit.series import Series, leading_zeros
from birthpulse.estimate.sites.diagnostics import SiteOutlier
from birthpulse.estimate.trends import verdict
from birthpulse.model.arrays import Array
from birthpulse.model.herd import HerdClasses
from birthpulse.tabulate.rows import Output, Remark
from birthpulse.tabulate.trajectories import Trajectory, name_of_classes

MANY = 30  # a 0 beside a count of this many may have been meant as a blank
_USED_AS_IT_STANDS = "It is used as it stands, and can sway the trend, the forecast and the risk."
_IF_IT_STANDS_OUT = (
    "If it is a slip, mend it; if the survey was poor, leave it blank. "
    'If it is right, set confirmed = ["count-stands-out"] under [model].'
)


def fit_warnings(estimates: Estimates, fit: Fit, leading: Trajectory, has_density: bool) -> Output:
    diagnostics, is_hunted = estimates.diagnostics, fit.record.is_hunted
    if not (fit.has_converged or is_hunted):
        yield Remark(
            "fit-unsettled",
            "The search for each year's rates did not settle, so the trend and the numbers may be off.",
            remedy="Look in `annual_rates` for a year whose rate or sample is far from the others, and check its rows.",
        )
    if estimates.tallies.surveys is not None and (years := leading_zeros(estimates.tallies.surveys)):
        message = f"None were counted in {listed(years)}, before the first were found. The trend leaves that time out."
        yield Remark("read-as", message)
    yield from _sudden_zeros(fit.years, leading.observed)
    for outlier in diagnostics.outliers:
        yield _doubtful_count(outlier, is_hunted, has_odd_transfer=bool(diagnostics.odd_transfers))
    yield from _ends_mislead(estimates)
    # Under density dependence the rates hold only at the reference, so the counts are expected to differ.
    if diagnostics.gap and not has_density:
        yield _overall_gap(diagnostics.gap)
    if diagnostics.clash and not has_density:
        yield _clash(diagnostics.clash)


def _sudden_zeros(years: Array, observed: Array) -> Output:
    is_counted = ~np.isnan(observed)
    years, counts = years[is_counted], observed[is_counted]
    if len(sudden := years[1:][(counts[1:] == 0) & (counts[:-1] >= MANY)]):
        message = (
            f"The count of {listed(sudden)} is 0, straight after one of {MANY} or more. It is taken to mean that none "
            "were there."
        )
        yield Remark("read-as", message, "warning", remedy="If nobody counted, leave it blank.")


def _ends_mislead(estimates: Estimates) -> Output:
    if not estimates.headline:
        return
    trend = estimates.headline[1]
    if verdict(trend.growth) in ("increasing", "declining") and trend.rests_on_one_year:
        yield Remark(
            "trend-rests-on-one-year",
            f"Between its two ends, {trend.first_year} and {trend.last_year}, the period shows "
            f"{yearly_change(trend.growth[0])}. A line through all its years shows {yearly_change(trend.slope[0])}. "
            "The verdict rests on an unusual year at one end.",
            remedy="Check the first and the last count, and quote the slope beside the trend.",
        )


def _cause(of_counts: float, of_rates: float) -> str:
    if of_counts > of_rates:
        return (
            "Some may be moving in, or survival may count the departed as dead; or the counts find more than they did."
        )
    return (
        "The rates may miss deaths, emigration or harvest, or come from better years; "
        "or the counts find fewer than they did."
    )


def _overall_gap(gap: Gap) -> Remark:
    reserve = "" if gap.is_clear else " The gap could also be sampling error."
    return Remark(
        "counts-disagree",
        f"From {gap.first_year} to {gap.last_year} the counts show {yearly_change(gap.growth_of_counts)}, "
        f"but the measured rates would give {yearly_change(gap.growth_of_rates)}. "
        f"{_cause(gap.growth_of_counts, gap.growth_of_rates)}{reserve} "
        "The status allows for this; the matrix and its projection do not.",
    )


def _clash(clash: Clash) -> Remark:
    return Remark(
        "counts-disagree",
        f"From {clash.first_year} to {clash.last_year} the counts show {yearly_change(clash.growth_of_counts)}, "
        f"but the rates measured in that time would give {yearly_change(clash.growth_of_rates)}. "
        f"{_cause(clash.growth_of_counts, clash.growth_of_rates)}",
        remedy="Check both sets of records for that time: the numbers, the forecast and the risk all blend the two.",
    )


def _doubtful_count(outlier: Outlier, sets_a_quota: bool, has_odd_transfer: bool) -> Remark:
    """A last count may be a real change, and leaves the status firm; but not one that would halve or double a quota."""
    place, is_a_sum = _row_to_check(outlier)
    what = "total" if is_a_sum else "count" if outlier.series.is_complete else "index"
    side = "below" if outlier.count < outlier.predicted else "above"
    told = sentences(
        f"The {what} of {outlier.year}, {amount(outlier.count)}, is far {side} the "
        f"{roughly(outlier.predicted, 2)} or so that the {'earlier' if outlier.is_last else 'other'} years suggest.",
        "Of the rows in that total, this one is furthest from its usual count." if is_a_sum else None,
        None if outlier.series.is_complete else "If it is scaled by effort, the slip may be in the effort.",
        "A harvest or a release stands out too, and may be the cause: check that first." if has_odd_transfer else None,
    )
    is_twofold = not outlier.predicted / 2 < outlier.count < 2 * outlier.predicted
    if not outlier.is_last or (sets_a_quota and is_twofold):
        return _stands_out(told, place)
    if outlier.series.is_error_unknown[-1]:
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
        f"the estimate for that year is about {roughly(outlier.estimate, 2)}."
    )
    return Remark("latest-count-doubtful", sentences(told, outcome), place=place, remedy=advice)


def _stands_out(told: str, place: Place | None) -> Remark:
    return Remark("count-stands-out", sentences(told, _USED_AS_IT_STANDS), place=place, remedy=_IF_IT_STANDS_OUT)


def _row_to_check(outlier: Outlier) -> tuple[Place, bool]:
    """That year's row which is furthest from its class and unit's usual count, and whether there are others."""
    rows = outlier.series.rows

    def oddity(row: int) -> float:
        return float(abs(rows["count"][row] - np.median(rows["count"][rows["part"] == rows["part"][row]])))

    of_year = np.flatnonzero((rows["year"] == outlier.year) & ~np.isnan(rows["line"])).tolist()
    row = max(of_year, key=oddity)
    return place_of(outlier.series, row), len(of_year) > 1


def doubtful_site_count(outlier: SiteOutlier, series: Series) -> Remark:
    side = "below" if outlier.count < outlier.predicted else "above"
    told = (
        f"The count at {quoted(outlier.site)} in {outlier.year}, {amount(outlier.count)}, is far {side} the "
        f"{roughly(outlier.predicted, 2)} or so that its other years and the other sites suggest."
    )
    return _stands_out(told, place_of(series, outlier.row))


def doubtful_ratio(odd: OddRatio, classes: HerdClasses, rows: Columns) -> Remark:
    """`rows` are the herd's classified counts."""
    above, below = (name_of_classes(classes, part).replace("_", " ") for part in (odd.above, odd.below))
    told = (
        f"The survey of {odd.year} has {100 * odd.observed:,.0f} {above} per 100 {below}, but all the other data "
        f"suggest about {100 * odd.predicted:,.0f}. Look for a slip, or for two columns that were swapped."
    )
    is_of_survey = (rows["year"] == odd.year) & (rows["is_before_hunt"] == odd.survey.is_before_hunt)
    is_of_survey &= ((rows["series"] == SAMPLE) == odd.survey.is_sample) & (rows["source"] != TOTALS)
    places = (_place(rows, row) for row in np.flatnonzero(is_of_survey).tolist())
    return _stands_out(told, next(places, None))


def place_of(series: Series, row: int) -> Place:
    return _place(series.rows, row)


def _place(rows: Columns, row: int) -> Place:
    file, sheet, line = (rows[name][row] for name in ("file", "sheet", "line"))
    return Place() if np.isnan(line) else Place(file, sheet, int(line))
