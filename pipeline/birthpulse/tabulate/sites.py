"""The `site_abundance` and `site_trends` rows, and where the total rests on sites that were not counted."""

from __future__ import annotations

import re
from difflib import SequenceMatcher

import numpy as np

from birthpulse.common.findings import counted, listed, quoted
from birthpulse.common.printing import amount, percent, sentences
from birthpulse.common.words import plain
from birthpulse.estimate.each_site import Sites
from birthpulse.estimate.joint.trends import Trend
from birthpulse.model.arrays import Array, ratio
from birthpulse.tabulate.doubts import MANY, doubtful_site_count, place_of
from birthpulse.tabulate.rows import Output, Remark, interval_columns, rows, texts

LATELY = 3  # years
LEAST_COUNTED_LATELY = 0.25
_LATE_START, _MOST_STARTING_LATE = 3, 0.25
_SIZEABLE = 0.05  # of the last total
_LIKE_SIZE = 1.5  # times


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
            "The search for each site's numbers did not settle, so the total and the trend may be off. "
            "Look in `site_abundance` for a large site whose counts are far from one another, and check its rows. "
            'If they are right, set confirmed = ["fit-unsettled"] under [model].',
        )
    yield from (doubtful_site_count(doubt, sites.series) for doubt in sites.doubts)
    yield from _lone_zeros(sites)
    last_shares = ratio(sites.figures[0, :, -1], sites.figures[0, :, -1].sum(), 0.0)
    if last_shares.any():
        yield from _mostly_filled_in(sites, last_shares)
        yield from _renamed(sites, last_shares)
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
            f"Counts of {_largest(sites, last_shares, ~is_recent)} would settle it, the first of them most. "
            'To quote it as it is, set confirmed = ["mostly-filled-in"] under [model].',
        )


def _starting_late(sites: Sites, last_shares: Array, first_year: int) -> Output:
    is_late = sites.fitted.table.years[sites.fitted.table.is_visited.argmax(axis=1)] >= first_year + _LATE_START
    if (share := last_shares[is_late].sum()) > _MOST_STARTING_LATE:
        yield Remark(
            "site-starts-late",
            f"{percent(share, 0)} of the last total is at {counted(is_late.sum(), 'site')} first counted in "
            f"{first_year + _LATE_START} or later: {_largest(sites, last_shares, is_late)}. "
            "The trend supposes that they were there all along, and only found late. "
            "If one was founded since, give it a count of 0 in the years before. "
            'If all were there, set confirmed = ["site-starts-late"] under [model].',
        )


def _renamed(sites: Sites, last_shares: Array) -> Output:
    """A site that was counted nearly every year stops, and others start with a like name, or a like size in all."""
    table, is_visited = sites.fitted.table, sites.fitted.table.is_visited
    firsts, lasts = is_visited.argmax(axis=1), is_visited.shape[1] - 1 - is_visited[:, ::-1].argmax(axis=1)
    for site in np.flatnonzero(last_shares >= _SIZEABLE):
        name, last = table.names[site], lasts[site]
        was_regular = is_visited[site, max(last - 3, 0) : last + 1].sum() >= 3
        starting = np.flatnonzero((last < firsts) & (firsts <= last + 2))
        if not (was_regular and len(starting) and table.site_count[site, last] > 0):
            continue
        heirs = [own for own in table.names[starting] if _are_alike(name, own)]
        factor = table.site_count[starting, firsts[starting]].sum() / table.site_count[site, last]
        if not heirs and 1 / _LIKE_SIZE < factor < _LIKE_SIZE and last < len(table.years) - 2:
            heirs = list(table.names[starting])
        if heirs:
            yield Remark(
                "site-renamed",
                f"The counts of {quoted(name)} stop in {table.years[last]}, just before those of "
                f"{listed(map(quoted, heirs), 3)} begin. Each is filled in for the years that it lacks. "
                "If they are one place, renamed or split, it is in the total twice: give all its years one name, "
                'and add up any parts. If they are different places, set confirmed = ["site-renamed"] under [model].',
            )


def _are_alike(one: str, other: str) -> bool:
    """Names that differ only in their numbers, as those of plots do, are not."""
    one, other = (re.sub(r"\d", "", plain(name)) for name in (one, other))
    is_near = one in other or other in one or SequenceMatcher(None, one, other).ratio() > 0.8
    return bool(one and other) and one != other and is_near


def _lone_zeros(sites: Sites) -> Output:
    """A 0 between two large counts is often a site that nobody visited."""
    table = sites.fitted.table
    part, year = np.nonzero(table.is_counted)
    counts = table.count[part, year]
    is_lone = (counts[1:-1] == 0) & (counts[:-2] >= MANY) & (counts[2:] >= MANY) & (part[:-2] == part[2:])
    if not is_lone.any():
        return
    first = np.flatnonzero(is_lone)[0] + 1
    site, (before, _, after) = table.names[table.site[part[first]]], counts[first - 1 : first + 2]
    message = sentences(
        f"The count at {quoted(site)} in {table.years[year[first]]} is 0, "
        f"between counts of {amount(before)} and {amount(after)}.",
        f"There are {is_lone.sum():,} such zeros in all." if is_lone.sum() > 1 else None,
        "A 0 is taken to mean that none were there. If nobody counted, leave it blank.",
    )
    yield Remark("read-as", message, "warning", place=place_of(sites.series, int(table.row[part[first], year[first]])))
