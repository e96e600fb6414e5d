"""A blank in a harvest is a number that is not known. Some other year must then show what is usual."""

from __future__ import annotations

import pandas as pd

from birthpulse.validate import transfers
from birthpulse.validate.blanks import recode_blanks
from birthpulse.validate.checker import Checker


def finish(rows: pd.DataFrame, check: Checker) -> None:
    rows = transfers.finish(rows, check)
    key = ["population", "first_age", "last_age", "sex", "piece"]
    is_never_known = rows.groupby(key, dropna=False)["count"].transform("count") == 0
    for row in rows[is_never_known & (rows["sex"] != check.sex_left_out)].drop_duplicates(key).itertuples():
        message = (
            "is blank in every year, so nothing shows how many were taken. If a blank means none, "
            f"write 0, or set {recode_blanks(check.sources[int(str(row.source))], 'count', 0)} under [[tables]]."
        )
        check.findings.add("setting-needed", message, check.place(row, "count"))
