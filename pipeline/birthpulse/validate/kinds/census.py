"""Censuses: one count for each class, unit and year."""

from __future__ import annotations

import pandas as pd

from birthpulse.validate.checker import Checker
from birthpulse.validate.names import Spellings


def finish(rows: pd.DataFrame, check: Checker) -> pd.DataFrame:
    rows["unit"] = Spellings().unify(rows["unit"]).fillna("")
    rows["is_total"] = rows["first_age"].isna()
    rows = check.unrepeated(rows, ["population", "unit", "year", "first_age", "last_age", "sex"], True)
    # Male rows stay, with no weight: they show that the unit was surveyed.
    check.withdraw(rows[rows["sex"] == "male"], "male")
    return rows
