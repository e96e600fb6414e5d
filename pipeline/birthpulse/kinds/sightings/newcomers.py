"""Which first sightings are recruits."""

from __future__ import annotations

import numpy as np
import pandas as pd

from birthpulse.common.findings import counted, quoted
from birthpulse.validate.checker import Checker


def add_arrivals(rows: pd.DataFrame, check: Checker) -> None:
    """Add what a row says of recruitment.

    arrives         if it is an individual's first row: `now`, `next` (census), `if youngest`, `founder` or `no`
    shows_recruits  whether its table would show recruits, if there were any
    is_declared     whether that table says who they are, as against their being the youngest class
    is_own_step     whether that table gives a step's recruits in the rows of the step's own year
    is_presumed     whether the youngest are its recruits only because nothing was said
    """

    def of_source(numbers: list[int]) -> pd.Series[bool]:
        return rows["source"].isin(numbers)

    policy = rows["source"].map({source.number: source.table.newcomers or "" for source in check.sources})
    is_linked = of_source(check.having("id", "seen")) & rows["year"].notna()
    has_flag, is_sample = of_source(check.having("is_recruit")), policy == "sample"
    is_new = (
        rows["next_size"].notna() & rows["first_age"].isna() & ~rows["dead"] & (rows["is_recruit"] != 0) & ~is_sample
    )
    is_founder = _founders(rows, is_new, check)
    has_new = is_new.groupby(rows["source"]).transform("any")
    takes_all = is_linked & (policy == "recruits")
    rows["arrives"] = np.select(
        [is_founder, is_new, rows["is_recruit"] == 1, has_flag | is_sample | ~is_linked, takes_all],
        ["founder", "next", "now", "no", "now"],
        "if youngest",
    )
    rows["is_declared"] = has_flag | has_new | takes_all
    rows["shows_recruits"] = rows["is_declared"] | (is_linked & ~is_sample)
    rows["is_own_step"] = (has_new & rows["is_followed"]) | rows["year"].isna()
    rows["is_presumed"] = is_linked & (policy == "") & ~rows["is_declared"]


def _founders(rows: pd.DataFrame, is_new: pd.Series[bool], check: Checker) -> pd.Series[bool]:
    """Those with only a next size, in a plot that had nobody on record until then. They were there before it was."""
    if not is_new.any():
        return is_new
    plots = [rows["population"], rows["unit"].fillna("")]
    first_stocked = rows["year"].where(~is_new).groupby(plots).transform("min").fillna(np.inf)
    first_listed = rows["year"].groupby(plots).transform("min")
    is_founder = is_new & (rows["year"] == first_listed) & (first_listed < first_stocked) & (rows["is_recruit"] != 1)
    for (_, unit), own in rows[is_founder].groupby([part[is_founder] for part in plots]):
        where = f"in the unit {quoted(unit)}" if unit else "at all"
        message = (
            f"has {counted(own['row_count'].sum(), 'individual')} with a next size before any other was listed "
            f"{where}. They are taken to have been there when the survey began, and are not recruits. "
            "If they came up on bare ground, mark them with a 1 in a column `is_recruit`."
        )
        place = check.sources[int(own["source"].iloc[0])].place(int(own["line"].min()))
        check.findings.add("read-as", message, place, severity="warning")
    return pd.Series(is_founder)
