"""Counts that would give a wrong status, each with the warning or the reading that mends it."""

import numpy as np
import pytest
from helpers import rows, run, said, totals

LEVEL = [930, 958, 893, 824, 995, 926, 762, 862, 674, 804, 883]


def status(results):
    return results.status.iloc[0]


@pytest.mark.parametrize(
    ("values", "table", "reason"),
    [
        (np.log(LEVEL).round(2), {}, "are all below 17, and are not whole numbers"),
        (np.log10(LEVEL).round(3), {}, "are all below 17, and are not whole numbers"),
        (np.log([30, 21, 12, 9, 4]).round(6), {"counts_are": "index"}, "each one is the logarithm of a whole number"),
        (np.log(np.array(LEVEL) / 1.7).round(5), {"counts_are": "index"}, "hardly vary, and have many decimals"),
        ([1.0, 1.0234, 0.9412, 0.8871], {"counts_are": "index"}, None),
        ([4.5, 3.75, 6, 5.5], {}, None),
        ([12, 9, 11, 7], {}, None),
    ],
)
def test_logarithms_are_not_taken_for_counts(values, table, reason):
    results = run(totals(values, **table))
    assert status(results)["is_provisional"] == bool(reason)
    assert reason in said(results, "counts-look-logged") if reason else said(results, "counts-look-logged") == ""


def test_nor_is_a_column_that_says_it_holds_them():
    table = {"text": rows("year,ln_count", "2001,7.5 2002,7"), "columns": {"count": "ln_count"}, "counts_are": "index"}
    assert "its header says so" in said(run(table), "counts-look-logged")
