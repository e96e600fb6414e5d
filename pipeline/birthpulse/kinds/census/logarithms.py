"""Counts that look like logarithms, whose trend would be several times too flat."""

from __future__ import annotations

import numpy as np
import pandas as pd

from birthpulse.aggregate.tallies import INDEX
from birthpulse.common.words import says
from birthpulse.model.arrays import Array
from birthpulse.validate.checker import Checker

_LARGEST = 17  # the natural log of about 24 million
_FEWEST = 3


def check_for_logarithms(rows: pd.DataFrame, check: Checker) -> None:
    """A study may have one file a year, so each [[tables]] entry is judged as a whole, a population at a time."""
    rows = rows[rows["count"] > 0]
    entry = rows["source"].map({source.number: id(source.table) for source in check.sources})
    could_be = rows["count"].groupby([rows["population"], entry]).transform("max") < _LARGEST
    for (population, _), own in rows[could_be].groupby(["population", entry[could_be]], sort=False):
        row = next(own.itertuples())
        header = check.sources_of(own)[0].header_of("count")
        if reason := _why_logged(own["count"].to_numpy(), header, is_index=own["series"].iloc[0] == INDEX):
            message = (
                f"looks like the logarithms of counts: {reason}. If so, the trend is far too flat: give the counts "
                'themselves. If they are densities, set counts_are = "index" under [[tables]]. '
                'If they are right as they stand, set confirmed = ["counts-look-logged"] under [model].'
            )
            check.findings.add("counts-look-logged", message, check.place(row, "count"), str(population) or None)


def _why_logged(values: Array, header: str, is_index: bool) -> str | None:
    """Individuals come in whole numbers, so small fractions are enough to doubt. An index needs more than that."""
    if says(header, "log ln logn lnn logcount lncount logged logarithm"):
        return "its header says so"
    if len(values) < _FEWEST or np.mean(values * 4 % 1 > 0) < 0.7:  # halves and quarters are means of a few visits
        return None
    if not is_index:
        return f"the values are all below {_LARGEST}, and are not whole numbers"
    for base in (np.e, 10):
        if (
            len(set(values)) >= _FEWEST
            and (base**values).min() > 1.9
            and np.allclose(base**values % 1 * (1 - base**values % 1), 0, atol=0.02)
        ):
            return "each one is the logarithm of a whole number"
    is_precise = np.mean(np.abs(values - values.round(3)) > 1e-9) > 0.7
    if is_precise and values.min() > 2 and values.max() < 1.5 * values.min():
        return "the values are small, hardly vary, and have many decimals"
    return None
