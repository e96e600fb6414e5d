"""A year with no row had no release, so a blank cannot stand for one that is not known."""

from __future__ import annotations

import pandas as pd

from birthpulse.validate import transfers
from birthpulse.validate.blanks import recode_blanks
from birthpulse.validate.checker import Checker


def finish(rows: pd.DataFrame, check: Checker) -> None:
    rows = transfers.finish(rows, check)
    for row in rows[rows["count"].isna()].drop_duplicates("source").itertuples():
        message = (
            "is blank. Give the number released, or your best guess with a standard error in a column `se`. If a blank "
            f"means none, set {recode_blanks(check.sources[int(str(row.source))], 'count', 0)} under [[tables]]."
        )
        check.findings.add("setting-needed", message, check.place(row, "count"))
    if check.study.timing == "pre" and not check.study.settings.has_harvest:
        check.needs_setting(
            rows[rows["last_age"] == 0],
            "age",
            'is age 0, but a year\'s count includes its releases, and under timing = "pre" the youngest are 1. '
            "To add them to the next year's count, set age_offset = 1 and year_offset = 1 under [[tables]]. "
            "Give only those that were still alive by then.",
        )
