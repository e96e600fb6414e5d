"""The columns that say how sure an estimate is, each turned into a standard error."""

from __future__ import annotations

from birthpulse.read.profile import Column
from birthpulse.read.spelling import reach_of_interval

ERROR_WORDS = "se sd error stdev deviation ci cl lower upper lcl ucl lci uci moe margin cv"
LOWER, UPPER = "lower lcl lci low", "upper ucl uci high"


def is_error(column: Column) -> bool:
    return column.is_number and (column.says(ERROR_WORDS) or "±" in column.header or "+/-" in column.header)


def is_deviation(column: Column) -> bool:
    """It may be a standard error under another name, or the spread among individuals or years."""
    is_bare_sign = column.header.strip("() ") in ("±", "+/-")
    return column.is_number and (is_bare_sign or column.says("sd stdev deviation"))


def as_standard_error(columns: list[Column]) -> dict[Column, float]:
    """Weights that make one of these error columns, or two, a standard error. Empty where none will do."""
    for column in columns:
        if column.says("se error") and not column.says("margin"):
            return {column: 1}
    lower, upper = ([column for column in columns if column.says(words)] for words in (LOWER, UPPER))
    if lower and upper and not lower[0].says("margin"):  # a lower margin may be a limit, or the distance to one
        weight = round(0.5 / reach_of_interval(lower[0].header), 4)
        return {upper[0]: weight, lower[0]: -weight}
    halves = [c for c in columns if not (c in lower or c in upper or is_deviation(c) or c.says("cv"))]
    return {halves[0]: round(1 / reach_of_interval(halves[0].header), 4)} if halves else {}
