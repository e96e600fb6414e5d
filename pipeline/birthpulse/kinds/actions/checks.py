"""Each row is a spell of management. A list of the years in which it was done, or of the untreated, reads otherwise."""

from __future__ import annotations

import re

import pandas as pd

from birthpulse.common.findings import quoted
from birthpulse.validate.checker import Checker
from birthpulse.validate.names import Spellings
from birthpulse.validate.places import at_known_places
from birthpulse_schemas.dtypes import TEXT

_NOTHING = re.compile(r"none|no|nil|0|-|control|untreated|reference|no (action|treatment|management)", re.IGNORECASE)


def finish(rows: pd.DataFrame, check: Checker) -> None:
    rows["action"], rows["unit"] = Spellings().unify(rows["action"]), rows["unit"].fillna("")
    rows = check.unrepeated(rows, ["population", "unit", "action", "year"], False)
    check.needs_setting(
        rows[rows["action"].map(_NOTHING.fullmatch).notna()],
        "action",
        "seems to say that nothing was done. List only the places that were treated, or keep those rows with `where`. "
        "All the others are the untreated. If it is an action, give it a fuller name.",
    )
    spell = ["population", "unit", "action"]
    is_overtaken = rows["end"].isna() & (rows["year"] < rows.groupby(spell)["year"].transform("max"))
    for row in rows[is_overtaken].drop_duplicates("source").itertuples():
        year = quoted(check.place(row, "year").column or "year")
        message = (
            f"has no end, so {quoted(row.action)} goes on from here, yet a later row begins it again. If each row is "
            f"one year in which it was done, set columns = {{ year = {year}, end = {year} }} under [[tables]]. "
            "Otherwise keep only the row in which it began, or give this one its `end`."
        )
        check.findings.add("setting-needed", message, check.place(row))
    check.db.put("actions_rows", at_known_places(rows, check).astype({"action": TEXT}))
