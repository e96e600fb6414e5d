"""Counts that follow the effort or the method, and not the population."""

from __future__ import annotations

import re

import pandas as pd

from birthpulse.aggregate.tallies import SAMPLE
from birthpulse.common.findings import named_lines, quoted
from birthpulse.common.words import says
from birthpulse.kinds.census.units import METHOD_WORDS
from birthpulse.read.ledger import Source
from birthpulse.read.profile import Column, are_parts_of
from birthpulse.read.sheet import cell_at
from birthpulse.read.unused_columns import unused_cells
from birthpulse.validate.checker import Checker
from birthpulse_schemas.declare import Rule

_EFFORT = """effort km kilometre kilometer mile distance hour hr minute night trapnight tn visit route searched surveyed
    flown"""
_ESTIMATE = "estimate estimated est"
_REPEATED = {
    "sum": (
        'If they are visits to the same animals, set repeats = "highest", and give each place as `unit`. '
        'If they are different animals, set confirmed = ["effort-changed"] under [model].'
    ),
    "highest": (
        'More visits find a higher peak. For the mean of the visits, set repeats = "sum", '
        'constants = { effort = 1 } and counts_are = "index". '
        'If the peak was always met, set confirmed = ["effort-changed"] under [model].'
    ),
}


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


def given_with_each_count(check: Checker) -> Rule:
    sources = check.having("effort")
    return Rule(
        "effort", lambda t: t["effort"].isna() & t["count"].notna() & t["source"].isin(sources), "is blank; fill it in"
    )


def divide_by_effort(rows: pd.DataFrame, key: list[str], check: Checker) -> None:
    """Each count as it would have been with its unit's first effort, so that a new season rescales no earlier one.

    Rows to be summed share their summed effort.
    """
    if check.having("effort"):
        spent = (
            rows["effort"]
            .where(rows["count"].notna())
            .groupby([rows[part] for part in (*key, "piece")], dropna=False)
            .transform("sum")
        )
        spent = spent.where(spent > 0)
        places = [rows["population"], rows["unit"]]
        first_year = rows["year"].where(spent.notna()).groupby(places).transform("min")
        factor = (spent.where(rows["year"] == first_year).groupby(places).transform("mean") / spent).fillna(1)
        for source in check.sources_of(rows[spent.notna()])[:1]:
            message = "scales each count to the effort of the first year in its unit. That is the index's scale."
            check.findings.add("read-as", message, source.place(None, "effort"))
        rows[["count", "births", "se"]] = rows[["count", "births", "se"]].mul(factor, axis=0)
        rows["per_individual"] *= factor


def check_effort(rows: pd.DataFrame, check: Checker) -> None:
    for source in check.sources_of(rows[rows["effort"].notna()]):
        if _holds_estimates(source):
            message = (
                "is an estimate, which should already allow for the effort. Take `effort` out of `columns`, or, "
                'if it is a raw count, set confirmed = ["effort-changed"] under [model].'
            )
            check.findings.add("effort-changed", message, source.place(None, "count"))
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
            effect = "varies, but is not used, so its changes may pass for the population's."
            message = f"{effect} {advice}; if not, `ignore` it."
            check.findings.add("effort-changed", message, source.sheet.place(source.layout.header_line, column.header))


def check_repeats(rows: pd.DataFrame, key: list[str], check: Checker) -> None:
    """The more rows lie behind a count, the higher their sum is, and their highest too."""
    for policy, advice in _REPEATED.items():
        sources = [source.number for source in check.sources if source.table.repeats == policy]
        own_rows = rows[(rows["series"] < SAMPLE) & rows["effort"].isna() & rows["source"].isin(sources)]
        behind = own_rows.groupby([*key, "piece"], dropna=False).size().groupby(["population", "year"]).mean()
        for population, own in behind.groupby("population"):
            third = max(len(own) // 3, 1)
            early, late = own.iloc[:third].mean(), own.iloc[-third:].mean()
            if max(early, late) >= 2 * min(early, late):
                message = (
                    f"Each count is the {policy} of {early:.1f} rows in the first years, and of {late:.1f} in the last."
                )
                check.findings.add("effort-changed", f"{message} {advice}", population=str(population) or None)


def _check_sum_with_blanks(source: Source, unused: list[Column], check: Checker) -> None:
    """A spreadsheet's sum takes a blank as 0, so a site that was missed looks like a fall."""
    layout, parts = source.layout, [column for column in unused if column.is_count]
    if len(numbers := layout.columns.get("count", [])) != 1:
        return
    total = Column("", "", source.sheet.cells_below(layout.header_line, numbers[0]))
    if are_parts_of(total, parts) and any(part.values.total() < total.values.total() for part in parts):
        names = ", ".join(quoted(part.header) for part in parts)
        message = (
            "is the sum of other columns, and some of their cells are blank. A part that was not counted then looks "
            f"like a fall. If they are sites, set units = [{names}] in place of this column. If a blank means none, "
            "`ignore` them."
        )
        check.findings.add("effort-changed", message, source.place(None, "count"))


def _check_unvisited(source: Source, check: Checker) -> None:
    """Where no effort was made, a count of 0 is no count. That holds even if the effort is ignored."""
    layout, sheet = source.layout, source.sheet
    for number, header in enumerate(layout.header) if len(layout.columns.get("count", [])) == 1 else ():
        if number == layout.columns["count"][0] or not is_effort(Column(header, header, ["0", "1"])):
            continue
        pair = number, layout.columns["count"][0]
        if lines := [line for line, cells in sheet.rows() if all(cell_at(cells, place) == "0" for place in pair)]:
            message = (
                f"is 0 where {quoted(header)} is 0 too ({named_lines(lines)}), and is taken to mean that none were "
                "there. If nobody counted, leave those counts blank."
            )
            check.findings.add("effort-changed", message, source.place(lines[0], "count"))


def _holds_estimates(source: Source) -> bool:
    return "count" in source.layout.columns and says(source.header_of("count"), _ESTIMATE)
