"""The `site_abundance` and `site_trends` rows, and where the total rests on sites that were not counted."""

from __future__ import annotations

import numpy as np

from birthpulse.common.findings import counted, listed, quoted
from birthpulse.common.printing import amount, percent, sentences
from birthpulse.estimate.each_site import Sites
from birthpulse.estimate.sites.diagnostics import Renaming, lone_zeros, renamings
from birthpulse.estimate.trends import Trend
from birthpulse.model.arrays import Array
from birthpulse.tabulate.diagnostics import MANY, doubtful_site_count, place_of
from birthpulse.tabulate.rows import Output, Remark, interval_columns, rows, texts

LATELY = 3  # years
LEAST_COUNTED_LATELY = 0.25
_LATE_START, _MOST_STARTING_LATE = 3, 0.25


def site_rows(sites: Sites) -> Output:
    table, trends = sites.fitted.table, list(sites.trends.values())
    names = table.names[:, None]
    numbers = interval_columns(sites.figures)
    yield rows(
        "site_abundance", table.site_count.shape, site=names, year=table.years, **numbers, observed=table.site_count
    )
    if not trends:
        return

    def by_period(name: str) -> Array:
        return np.stack([getattr(trend, name) for trend in trends], axis=-1)

    yield rows(
        "site_trends",
        (len(names), len(trends)),
        site=names,
        period=texts(sites.trends),
        first_year=by_period("first_year"),
        last_year=by_period("last_year"),
        **interval_columns(by_period("growth")),
        **interval_columns(by_period("change"), "change"),
        chance_of_decline=by_period("chance_of_decline"),
        **interval_columns(by_period("slope"), "slope"),
    )


def site_warnings(sites: Sites, headline: tuple[str, Trend] | None) -> Output:
    if not sites.fitted.has_converged:
        yield Remark(
            "fit-unsettled",
            "The search for each site's numbers did not settle, so the total and the trend may be off.",
            remedy="Look in `site_abundance` for a large site whose counts are far from one another, "
            "and check its rows. "
            'If they are right, set confirmed = ["fit-unsettled"] under [model].',
        )
    yield from (doubtful_site_count(outlier, sites.series) for outlier in sites.outliers)
    yield from _lone_zeros(sites)
    if (last_shares := sites.last_shares).any():
        yield from _mostly_filled_in(sites, last_shares)
        yield from map(_renamed, renamings(sites.fitted.table, last_shares))
        if headline:
            yield from _starting_late(sites, last_shares, headline[1].first_year)


def _largest(sites: Sites, last_shares: Array, among: Array) -> str:
    order = np.argsort(-last_shares[among], kind="stable")
    return listed(map(quoted, sites.fitted.table.names[among][order]), 3)


def _mostly_filled_in(sites: Sites, last_shares: Array) -> Output:
    is_recent = np.asarray(sites.fitted.table.is_visited[:, -LATELY:].any(axis=1))
    if (share := last_shares[is_recent].sum()) < LEAST_COUNTED_LATELY:
        yield Remark(
            "mostly-filled-in",
            f"The sites counted since {sites.fitted.table.years[-LATELY]} hold only {percent(share)} of the total. "
            "The rest is filled in from older counts, and from how the counted sites have fared. "
            f"Counts of {_largest(sites, last_shares, ~is_recent)} would settle it, the first of them most.",
            remedy='To quote it as it is, set confirmed = ["mostly-filled-in"] under [model].',
        )


def _starting_late(sites: Sites, last_shares: Array, first_year: int) -> Output:
    is_late = sites.fitted.table.years[sites.fitted.table.first_visit] >= first_year + _LATE_START
    if (share := last_shares[is_late].sum()) > _MOST_STARTING_LATE:
        yield Remark(
            "site-starts-late",
            f"{percent(share, 0)} of the last total is at {counted(is_late.sum(), 'site')} first counted in "
            f"{first_year + _LATE_START} or later: {_largest(sites, last_shares, is_late)}. "
            "The trend supposes that they were there all along, and only found late.",
            remedy="If one was founded since, give it a count of 0 in the years before. "
            'If all were there, set confirmed = ["site-starts-late"] under [model].',
        )


def _renamed(renaming: Renaming) -> Remark:
    return Remark(
        "site-renamed",
        f"The counts of {quoted(renaming.site)} stop in {renaming.last_year}, just before those of "
        f"{listed(map(quoted, renaming.heirs), 3)} begin. Each is filled in for the years that it lacks. "
        "If they are one place, renamed or split, it is in the total twice: give all its years one name, "
        "and add up any parts.",
        remedy='If they are different places, set confirmed = ["site-renamed"] under [model].',
    )


def _lone_zeros(sites: Sites) -> Output:
    if not (zeros := lone_zeros(sites.fitted.table, MANY)):
        return
    first = zeros[0]
    seen = sentences(
        f"The count at {quoted(first.site)} in {first.year} is 0, "
        f"between counts of {amount(first.before)} and {amount(first.after)}.",
        f"There are {len(zeros):,} such zeros in all." if len(zeros) > 1 else None,
        "A 0 is taken to mean that none were there.",
    )
    place = place_of(sites.series, first.row)
    yield Remark("read-as", seen, "warning", place=place, remedy="If nobody counted, leave it blank.")
