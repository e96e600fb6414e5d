"""What a census's units are: sites, whose counts add up, or methods, each of which finds a share of its own."""

from __future__ import annotations

import numpy as np
import pandas as pd

from birthpulse.aggregate.tallies import INDEX
from birthpulse.common.findings import listed, quoted
from birthpulse.common.words import says
from birthpulse.read.ledger import Source
from birthpulse.validate.checker import Checker

METHOD_WORDS = "method platform protocol technique"
_SORT = ["population", "series", "is_total"]
_FEWEST_YEARS, _SMALLEST_SUM = 2, 10  # different counts, and the highest of them, to know a subtotal by


def keep_methods_apart(rows: pd.DataFrame, check: Checker) -> None:
    """Adds `is_method`. A unit is a method by its header, by being an index table of its own, or by its years."""
    by_header = rows["source"].isin([source.number for source in check.sources_of(rows) if _names_methods(source)])
    rows["is_method"] = by_header | _name_indices(rows, check)
    if rows["unit"].nunique() > 1:
        rows["is_method"] |= _follow_one_another(rows[~rows["is_method"]], check).reindex(rows.index, fill_value=False)


def _names_methods(source: Source) -> bool:
    if len(source.layout.columns.get("unit", ())) != 1:
        return False
    return says(source.header_of("unit"), METHOD_WORDS)


def _name_indices(rows: pd.DataFrame, check: Checker) -> pd.Series[bool]:
    """Each table that is an index finds its own share. Where there are several, each gets a unit of its own."""
    tables = check.study.settings.tables
    indices = {
        s.number: next(n for n, own in enumerate(tables, 1) if own is s.table)
        for s in check.sources_of(rows[rows["series"] == INDEX])
    }
    number = rows["source"].map(indices)
    is_one_of_several = (
        (number.groupby(rows["population"]).transform("nunique") > 1) & number.notna() & (rows["unit"] == "")
    )
    rows.loc[is_one_of_several, "unit"] = number[is_one_of_several].map("table {:.0f}".format)
    return is_one_of_several


def _follow_one_another(rows: pd.DataFrame, check: Checker) -> pd.Series[bool]:
    """Units of which each ended before the next began cannot be added up, whatever they are."""
    eras = rows.dropna(subset="count").groupby([*_SORT, "unit"])["year"].agg(["min", "max"]).sort_values("min")
    overlaps = (eras["min"] <= eras.groupby(_SORT)["max"].shift()).groupby(_SORT).agg(["any", "size"])
    apart = overlaps.index[~overlaps["any"] & (overlaps["size"] > 1)]
    for sort in apart:
        names = listed((quoted(key[-1]) for key in eras.index if key[:-1] == sort), 4)
        message = (
            f"The units {names} were never counted in the same years, so nothing shows how they compare. "
            "Each is taken as an index with a level of its own, and they are not added up."
        )
        check.findings.add("read-as", message, population=sort[0] or None, severity="warning")
    return pd.Series(pd.MultiIndex.from_frame(rows[_SORT]).isin(apart), rows.index)


def check_sites(rows: pd.DataFrame, check: Checker) -> None:
    rows = rows[~rows["is_method"]]
    if rows["unit"].nunique() < 2:
        return
    has_sites = (rows["unit"] != "").groupby([rows[name] for name in _SORT]).transform("any")
    rows = rows[has_sites.astype(bool)]
    for population, own in rows[(rows["unit"] == "") & rows["count"].notna()].groupby("population"):
        message = (
            "names no site, though other rows do. Such rows are taken as one further site, and added to the rest. "
            "If they are totals of the sites, leave them out. Otherwise name the site. "
            'If they are one further site, set confirmed = ["site-unnamed"] under [model].'
        )
        check.findings.add("site-unnamed", message, check.place(next(own.itertuples())), str(population) or None)
    for population, own in rows[rows["is_total"]].groupby("population"):
        _check_zeros(own, str(population) or None, check)
        _check_subtotals(own, str(population) or None, check)
    never = rows[rows.groupby(["population", "unit"])["count"].transform("count") == 0]
    for population, own in never[never["unit"] != ""].groupby("population"):
        names = listed(map(quoted, own["unit"].unique()))
        message = f"There is no count at all of {names}, so the total leaves out whatever is there."
        check.findings.add("read-as", message, population=str(population) or None, severity="warning")


def _check_subtotals(rows: pd.DataFrame, population: str | None, check: Checker) -> None:
    """A region's subtotal equals, in every year, the sum of the sites that are listed next to it."""
    rows = rows.sort_values(["source", "line", "across"], kind="stable")
    by_year = rows.groupby(["unit", "year"])["count"].sum().unstack(fill_value=0).loc[rows["unit"].unique()]
    names, counts = by_year.index, np.rint(100 * by_year.to_numpy()).astype(np.int64)  # whole numbers add up exactly
    # running[n] is the sum of the first n sites, so the sum of any run of sites is the difference of two rows.
    running = np.vstack([np.zeros_like(counts[0]), counts.cumsum(axis=0)])
    place_of = {row.tobytes(): place for place, row in enumerate(running)}
    sums = {}
    for site, own in enumerate(counts):
        if len(set(own[own > 0])) < _FEWEST_YEARS or own.max() < 100 * _SMALLEST_SUM:
            continue  # it could match by chance
        end = place_of.get((running[site + 1] + own).tobytes(), site + 1)
        start = place_of.get((running[site] - own).tobytes(), site)
        for run in (range(site + 1, end), range(start, site)):
            if len(parts := [names[other] for other in run if counts[other].any()]) > 1:
                sums[names[site]] = parts
    if sums:
        name, parts = next(iter(sums.items()))
        others = f" There are {len(sums):,} such: {listed(map(quoted, sums))}." if len(sums) > 1 else ""
        message = (
            f"The count at {quoted(name)} is in every year the sum of {listed(map(quoted, parts))}.{others} "
            "A subtotal that is taken as a site counts its animals twice: take it out of the file, or out of `units`. "
            'If it is a site of its own, set confirmed = ["site-is-a-sum"] under [model].'
        )
        check.findings.add("site-is-a-sum", message, population=population)


def _check_zeros(rows: pd.DataFrame, population: str | None, check: Checker) -> None:
    """Where many counts are 1, some should be 0. A list of what was found leaves those rows out."""
    ones = (rows["count"] == 1).sum()
    unlisted = rows["unit"].nunique() * rows["year"].nunique() - len(rows.drop_duplicates(["unit", "year"]))
    if ones >= max(5, 0.05 * len(rows)) and unlisted >= ones / 2 and not (rows["count"] == 0).any():
        message = (
            f"No count is 0, though {ones:,} are 1. In {unlisted:,} cases a site has no row in a year, and is taken "
            "as not counted then. If it was counted and none were found, the total is too high and a decline is "
            'hidden: add those rows, with a count of 0. If not, set confirmed = ["zeros-left-out"] under [model].'
        )
        check.findings.add("zeros-left-out", message, population=population)
