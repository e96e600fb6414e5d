"""A blank in a harvest is a number that is not known. Some other year must then show what is usual."""

from __future__ import annotations

import pandas as pd

from birthpulse.common.words import says
from birthpulse.validate import transfers
from birthpulse.validate.blanks import recode_blanks
from birthpulse.validate.checker import Checker

_OF_THE_YEAR = "calf fawn lamb kid young yoy"


def finish(rows: pd.DataFrame, check: Checker) -> None:
    rows = transfers.finish(rows, check)
    young_stages = [name for name in check.study.stages.names if says(name, _OF_THE_YEAR)]
    check.needs_setting(
        rows[
            rows["is_staged"] & rows["stage"].isin(young_stages) & (rows["first_age"] > 0) & check.study.stages.by_age
        ],
        "stage",
        "begins at age 1 or more in `stages`, but the year's young are of age 0 when they are shot. "
        "Begin that stage at 0; or give these rows their age, as in { age = 0 }, in place of a stage.",
    )
    key = ["population", "first_age", "last_age", "sex", "piece"]
    is_never_known = rows.groupby(key, dropna=False)["count"].transform("count") == 0
    for row in rows[is_never_known & (rows["sex"] != check.sex_left_out)].drop_duplicates(key).itertuples():
        message = (
            "is blank in every year, so nothing shows how many were taken. If a blank means none, "
            f"write 0, or set {recode_blanks(check.sources[int(str(row.source))], 'count', 0)} under [[tables]]."
        )
        check.findings.add("setting-needed", message, check.place(row, "count"))
