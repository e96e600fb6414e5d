"""Each row is a spell of management. A list of the years in which it was done, or of the untreated, reads otherwise."""

from __future__ import annotations

import re

import pandas as pd

from birthpulse.common.findings import quoted
from birthpulse.read.unused_columns import unused_cells
from birthpulse.validate.checker import Checker
from birthpulse.validate.names import Spellings, warn_of_lookalikes
from birthpulse.validate.places import at_known_places
from birthpulse_schemas.declare import Rule
from birthpulse_schemas.dtypes import TEXT

_NOTHING = re.compile(
    r"(control|reference|(un|not |non-?)\w+ed)( (site|plot|area|group)s?)?|no( action| treatment| management)?"
    r"|none|nil|false|n|0|-",
    re.IGNORECASE,
)
_ONLY_THE_TREATED = (
    "List only the places that were treated, or keep those rows with `where`. All others are the untreated."
)


def rules(check: Checker) -> list[Rule]:
    return [Rule("year", lambda t: t["year"].isna(), f"is blank. {_ONLY_THE_TREATED}".rstrip("."))]


def finish(rows: pd.DataFrame, check: Checker) -> None:
    rows["action"], rows["unit"] = Spellings().unify(rows["action"]), rows["unit"].fillna("")
    rows = check.unrepeated(rows, ["population", "unit", "action", "year"], False)
    check.needs_setting(
        rows[rows["action"].map(_NOTHING.fullmatch).notna()],
        "action",
        f"seems to say that nothing was done. {_ONLY_THE_TREATED} If it is an action, give it another name.",
    )
    _check_unused_columns(rows, check)
    _check_for_an_end(rows, check)
    warn_of_lookalikes(sorted(rows["action"].unique()), "action", check.findings)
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


def _check_unused_columns(rows: pd.DataFrame, check: Checker) -> None:
    """A column such as "Treated", with yes and no, would leave the controls among the treated."""
    for source in check.sources_of(rows):
        for column in unused_cells(source):
            nothing, others = (
                [text for text in column.values if bool(_NOTHING.fullmatch(text)) == is_it] for is_it in (True, False)
            )
            if nothing and 0 < len(others) < 4:
                header = quoted(column.header)
                message = (
                    f"has {quoted(nothing[0])} on some rows, which would count as treated all the same. To keep only "
                    f"the treated, set where = {{ {header} = {quoted(others[0])} }}. If all were, list it in `ignore`."
                )
                check.findings.add(
                    "setting-needed", message, source.sheet.place(source.layout.header_line, column.header)
                )


def _check_for_an_end(rows: pd.DataFrame, check: Checker) -> None:
    """An action that is taken to go on after it stopped would seem to do less than it did."""
    for source in (own for own in check.sources_of(rows) if not own.has("end")):
        for column in unused_cells(source):
            if column.values and (column.is_time or column.says("duration length years")):
                message = (
                    "is not used, so every action is taken to go on for good. If it is the last year, set "
                    f"columns = {{ end = {quoted(column.header)} }}. If it is how long it lasted, add a column `end` "
                    "with the last year. Otherwise list it in `ignore`."
                )
                place = source.sheet.place(source.layout.header_line, column.header)
                check.findings.add("setting-needed", message, place)
