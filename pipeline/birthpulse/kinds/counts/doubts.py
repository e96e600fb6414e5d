"""Counts that can be read, but that may follow the effort, the method or the sheet's layout, and not the population."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from birthpulse.aggregate.tallies import INDEX, SAMPLE
from birthpulse.common.findings import listed, named_lines, quoted
from birthpulse.common.words import says
from birthpulse.model.arrays import Array
from birthpulse.read.ledger import Source
from birthpulse.read.profile import Column, are_parts_of
from birthpulse.read.sheet import cell_at
from birthpulse.read.slips import unused_cells
from birthpulse.validate.checker import Checker

_EFFORT = """effort km kilometre kilometer mile distance hour hr minute night trapnight tn visit route searched surveyed
    flown"""
_ESTIMATE = "estimate estimated est"
_REPEATED = {
    "sum": (
        'If they are visits to the same animals, set repeats = "highest", and give each place as `unit`. '
        'If they are different animals, set confirmed = ["effort-changed"] under [model].'
    ),
    "highest": (
        'For the mean of the visits, set repeats = "sum", '
        'constants = { effort = 1 } and counts_are = "index". '
        'If the peak was always met, set confirmed = ["effort-changed"] under [model].'
    ),
}
METHOD_WORDS = "method platform protocol technique"
SORT = ["population", "series", "is_total"]  # counts of one sort can be added up over their units
_FEWEST_YEARS, _SMALLEST_SUM = 2, 10  # different counts, and the highest of them, to know a subtotal by
_UNCLASSIFIED = "unclassified unclass uncl unknown unk unid unidentified undetermined unsexed unaged"
_NEGLIGIBLE = 0.1  # a difference between years in the share of all those counted
_LARGEST_LOG = 17  # the natural log of about 24 million
_FEWEST_LOGS = 3


def is_effort(column: Column) -> bool:
    is_varied = column.is_count and max(column.numbers) > 1.25 * min(column.numbers)
    return (
        column.says(_EFFORT)
        and is_varied
        and not (column.says("per id") or re.search(r"/|^(visit|route)$", column.header.lower()))
    )


def is_estimate(column: Column) -> bool:
    """An estimate has already allowed for the effort."""
    return column.says(_ESTIMATE)


def is_method(column: Column) -> bool:
    return column.says(METHOD_WORDS) and len({text.casefold() for text in column.values}) > 1


def check_effort(rows: pd.DataFrame, check: Checker) -> None:
    for source in check.sources_of(rows[rows["effort"].notna()]):
        if _holds_estimates(source):
            seen = "is an estimate, which should already allow for the effort."
            remedy = (
                'Take `effort` out of `columns`, or, if it is a raw count, set confirmed = ["effort-changed"] under '
                "[model]."
            )
            check.findings.add("effort-changed", seen, source.place(None, "count"), remedy=remedy)
    rows = rows[(rows["series"] < SAMPLE) & rows["effort"].isna()]
    for source in check.sources_of(rows):
        unused = unused_cells(source)
        _check_sum_with_blanks(source, unused, check)
        _check_unvisited(source, check)
        for column in unused:
            header = quoted(column.header)
            if is_effort(column) and not _holds_estimates(source):
                advice = f"If it is the effort, divide by it with columns = {{ effort = {header} }}"
            elif is_method(column) and source.has("unit"):
                advice = f'If the methods find different shares, keep one with where = {{ {header} = "..." }}'
            elif is_method(column):
                advice = f"If the methods find different shares, keep them apart with columns = {{ unit = {header} }}"
            elif column.names_sites and len(column.values) > 1 and source.table.repeats != "refuse":
                advice = f"If it names the sites, add it to `unit`, as in columns = {{ unit = {header} }}"
            else:
                continue
            seen = "varies, but is not used, so its changes may pass for the population's."
            place = source.sheet.place(source.layout.header_line, column.header)
            check.findings.add("effort-changed", seen, place, remedy=f"{advice}; if not, `ignore` it.")


def check_repeats(rows: pd.DataFrame, key: list[str], check: Checker) -> None:
    """The more rows lie behind a count, the higher their sum is, and their highest too."""
    for policy, remedy in _REPEATED.items():
        sources = [source.number for source in check.sources if source.table.repeats == policy]
        repeatable = rows[(rows["series"] < SAMPLE) & rows["effort"].isna() & rows["source"].isin(sources)]
        behind = repeatable.groupby([*key, "piece"], dropna=False).size().groupby(["population", "year"]).mean()
        for population, yearly in behind.groupby("population"):
            third = max(len(yearly) // 3, 1)
            early, late = yearly.iloc[:third].mean(), yearly.iloc[-third:].mean()
            if max(early, late) >= 2 * min(early, late):
                seen = (
                    f"Each count is the {policy} of {early:.1f} rows in the first years, and of {late:.1f} in the last."
                )
                if policy == "highest":
                    seen += " More visits find a higher peak."
                check.findings.add("effort-changed", seen, population=str(population) or None, remedy=remedy)


def _check_sum_with_blanks(source: Source, unused: list[Column], check: Checker) -> None:
    """A spreadsheet's sum takes a blank as 0, so a site that was missed looks like a fall."""
    layout, parts = source.layout, [column for column in unused if column.is_count]
    if len(numbers := layout.columns.get("count", [])) != 1:
        return
    total = Column("", "", source.sheet.cells_below(layout.header_line, numbers[0]))
    if are_parts_of(total, parts) and any(part.values.total() < total.values.total() for part in parts):
        names = ", ".join(quoted(part.header) for part in parts)
        seen = (
            "is the sum of other columns, and some of their cells are blank. "
            "A part that was not counted then looks like a fall."
        )
        remedy = (
            f"If they are sites, set units = [{names}] in place of this column. If a blank means none, `ignore` them."
        )
        check.findings.add("effort-changed", seen, source.place(None, "count"), remedy=remedy)


def _check_unvisited(source: Source, check: Checker) -> None:
    """Where no effort was made, a count of 0 is no count. That holds even if the effort is ignored."""
    layout, sheet = source.layout, source.sheet
    if len(layout.columns.get("count", [])) != 1:
        return
    for number, header in enumerate(layout.header):
        if number == layout.columns["count"][0] or not is_effort(Column(header, header, ["0", "1"])):
            continue
        pair = number, layout.columns["count"][0]
        if lines := [line for line, cells in sheet.rows() if all(cell_at(cells, place) == "0" for place in pair)]:
            seen = (
                f"is 0 where {quoted(header)} is 0 too ({named_lines(lines)}), and is taken to mean that none were "
                "there."
            )
            remedy = "If nobody counted, leave those counts blank."
            check.findings.add("effort-changed", seen, source.place(lines[0], "count"), remedy=remedy)


def _holds_estimates(source: Source) -> bool:
    return "count" in source.layout.columns and says(source.header_of("count"), _ESTIMATE)


def check_sites(rows: pd.DataFrame, check: Checker) -> None:
    rows = rows[~rows["is_method"]]
    if rows["unit"].nunique() < 2:
        return
    has_sites = (rows["unit"] != "").groupby([rows[name] for name in SORT]).transform("any")
    rows = rows[has_sites.astype(bool)]
    for population, counts in rows[(rows["unit"] == "") & rows["count"].notna()].groupby("population"):
        seen = "names no site, though other rows do. Such rows are taken as one further site, and added to the rest."
        remedy = (
            "If they are totals of the sites, leave them out. Otherwise name the site. "
            'If they are one further site, set confirmed = ["site-unnamed"] under [model].'
        )
        check.findings.add(
            "site-unnamed", seen, check.place(next(counts.itertuples())), str(population) or None, remedy=remedy
        )
    for population, counts in rows[rows["is_total"]].groupby("population"):
        _check_zeros(counts, str(population) or None, check)
        _check_subtotals(counts, str(population) or None, check)
    never = rows[rows.groupby(["population", "unit"])["count"].transform("count") == 0]
    for population, counts in never[never["unit"] != ""].groupby("population"):
        names = listed(map(quoted, counts["unit"].unique()))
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
    for site, at_site in enumerate(counts):
        if len(set(at_site[at_site > 0])) < _FEWEST_YEARS or at_site.max() < 100 * _SMALLEST_SUM:
            continue  # it could match by chance
        end = place_of.get((running[site + 1] + at_site).tobytes(), site + 1)
        start = place_of.get((running[site] - at_site).tobytes(), site)
        for run in (range(site + 1, end), range(start, site)):
            if len(parts := [names[other] for other in run if counts[other].any()]) > 1:
                sums[names[site]] = parts
    if sums:
        name, parts = next(iter(sums.items()))
        others = f" There are {len(sums):,} such: {listed(map(quoted, sums))}." if len(sums) > 1 else ""
        seen = f"The count at {quoted(name)} is in every year the sum of {listed(map(quoted, parts))}.{others}"
        remedy = (
            "A subtotal that is taken as a site counts its animals twice: take it out of the file, or out of `units`. "
            'If it is a site of its own, set confirmed = ["site-is-a-sum"] under [model].'
        )
        check.findings.add("site-is-a-sum", seen, population=population, remedy=remedy)


def _check_zeros(rows: pd.DataFrame, population: str | None, check: Checker) -> None:
    """Where many counts are 1, some should be 0. A list of what was found leaves those rows out."""
    ones = (rows["count"] == 1).sum()
    unlisted = rows["unit"].nunique() * rows["year"].nunique() - len(rows.drop_duplicates(["unit", "year"]))
    if ones >= max(5, 0.05 * len(rows)) and unlisted >= ones / 2 and not (rows["count"] == 0).any():
        seen = (
            f"No count is 0, though {ones:,} are 1. "
            f"In {unlisted:,} cases a site has no row in a year, and is taken as not counted then."
        )
        remedy = (
            "If it was counted and none were found, the total is too high and a decline is hidden: add those rows, "
            'with a count of 0. If not, set confirmed = ["zeros-left-out"] under [model].'
        )
        check.findings.add("zeros-left-out", seen, population=population, remedy=remedy)


def check_unclassified(rows: pd.DataFrame, check: Checker) -> None:
    """This holds even where the column is listed in `ignore`, as a draft lists it."""
    for source in check.sources_of(rows):
        source_rows, used = rows[rows["source"] == source.number], set(source.layout.read_columns)
        for number, header in enumerate(source.layout.header):
            if number not in used and says(header, _UNCLASSIFIED):
                _check_share(source_rows, number, source, check)


def _check_share(rows: pd.DataFrame, number: int, source: Source, check: Checker) -> None:
    header = source.layout.header[number]
    cells = {line: cell_at(cells, number) for line, cells in source.sheet.rows()}
    left_out = pd.Series(Column(header, header, list(cells.values())).by_row, list(cells))
    by_line = rows.groupby(["population", "year", "line"], as_index=False)[["count"]].sum()
    by_line["left_out"] = by_line["line"].map(left_out)
    for population, counts in by_line.groupby("population"):
        yearly = counts.groupby("year")[["count", "left_out"]].sum()
        share = (yearly["left_out"] / (yearly["count"] + yearly["left_out"])).dropna()
        if share.max() - share.min() > _NEGLIGIBLE:
            seen = (
                f"is not counted, yet it holds {share.min():.0%} of the animals in {share.idxmin():.0f} and "
                f"{share.max():.0%} in {share.idxmax():.0f}. That passes for a change in the population."
            )
            remedy = (
                "To follow the whole, list all the columns of animals as the `count` in `columns`, in place of the "
                'classes. If these are other animals, set confirmed = ["unclassified-left-out"] under [model].'
            )
            place = source.sheet.place(source.layout.header_line, header)
            check.findings.add("unclassified-left-out", seen, place, str(population) or None, remedy=remedy)


def check_for_logarithms(rows: pd.DataFrame, check: Checker) -> None:
    """A study may have one file a year, so each [[tables]] entry is judged as a whole, a population at a time."""
    rows = rows[rows["count"] > 0]
    entry = rows["source"].map({source.number: id(source.table) for source in check.sources})
    could_be = rows["count"].groupby([rows["population"], entry]).transform("max") < _LARGEST_LOG
    for (population, _), counts in rows[could_be].groupby(["population", entry[could_be]], sort=False):
        row = next(counts.itertuples())
        header = check.sources_of(counts)[0].header_of("count")
        if reason := _why_logged(counts["count"].to_numpy(), header, is_index=counts["series"].iloc[0] == INDEX):
            seen = (
                f"looks like the logarithms of counts: {reason}. "
                "If so, the trend is far too flat: give the counts themselves."
            )
            remedy = (
                'If they are densities, set counts_are = "index" under [[tables]]. '
                'If they are right as they stand, set confirmed = ["counts-look-logged"] under [model].'
            )
            check.findings.add(
                "counts-look-logged", seen, check.place(row, "count"), str(population) or None, remedy=remedy
            )


def _why_logged(values: Array, header: str, is_index: bool) -> str | None:
    """Individuals come in whole numbers, so small fractions are enough to doubt. An index needs more than that."""
    if says(header, "log ln logn lnn logcount lncount logged logarithm"):
        return "its header says so"
    if len(values) < _FEWEST_LOGS or np.mean(values * 4 % 1 > 0) < 0.7:  # halves and quarters are means of a few visits
        return None
    if not is_index:
        return f"the values are all below {_LARGEST_LOG}, and are not whole numbers"
    for base in (np.e, 10):
        if (
            len(set(values)) >= _FEWEST_LOGS
            and (base**values).min() > 1.9
            and np.allclose(base**values % 1 * (1 - base**values % 1), 0, atol=0.02)
        ):
            return "each one is the logarithm of a whole number"
    is_precise = np.mean(np.abs(values - values.round(3)) > 1e-9) > 0.7
    if is_precise and values.min() > 2 and values.max() < 1.5 * values.min():
        return "the values are small, hardly vary, and have many decimals"
    return None
