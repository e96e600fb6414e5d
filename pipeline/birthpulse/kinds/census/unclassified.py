"""Animals that were counted but not classified. As their share grows, the classes seem to decline."""

from __future__ import annotations

import pandas as pd

from birthpulse.common.words import says
from birthpulse.read.ledger import Source
from birthpulse.read.profile import Column
from birthpulse.read.records import read_columns
from birthpulse.read.sheet import cell_at
from birthpulse.validate.checker import Checker

_WORDS = "unclassified unclass uncl unknown unk unid unidentified undetermined unsexed unaged"
_NEGLIGIBLE = 0.1  # a difference between years in the share of all those counted


def check_unclassified(rows: pd.DataFrame, check: Checker) -> None:
    """This holds even where the column is listed in `ignore`, as a draft lists it."""
    for source in check.sources_of(rows):
        own, used = rows[rows["source"] == source.number], set(read_columns(source))
        for number, header in enumerate(source.layout.header):
            if number not in used and says(header, _WORDS):
                _check_share(own, number, source, check)


def _check_share(rows: pd.DataFrame, number: int, source: Source, check: Checker) -> None:
    header = source.layout.header[number]
    cells = {line: cell_at(cells, number) for line, cells in source.sheet.rows()}
    left_out = pd.Series(Column(header, header, list(cells.values())).by_row, list(cells))
    by_line = rows.groupby(["population", "year", "line"], as_index=False)[["count"]].sum()
    by_line["left_out"] = by_line["line"].map(left_out)
    for population, own in by_line.groupby("population"):
        yearly = own.groupby("year")[["count", "left_out"]].sum()
        share = (yearly["left_out"] / (yearly["count"] + yearly["left_out"])).dropna()
        if share.max() - share.min() > _NEGLIGIBLE:
            message = (
                f"is not counted, yet it holds {share.min():.0%} of the animals in {share.idxmin():.0f} and "
                f"{share.max():.0%} in {share.idxmax():.0f}. That passes for a change in the population. To follow the "
                "whole, list all the columns of animals as the `count` in `columns`, in place of the classes. "
                'If these are other animals, set confirmed = ["unclassified-left-out"] under [model].'
            )
            place = source.sheet.place(source.layout.header_line, header)
            check.findings.add("unclassified-left-out", message, place, str(population) or None)
