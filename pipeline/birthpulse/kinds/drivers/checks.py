"""One value for each driver, place and year, with what it acts on."""

from __future__ import annotations

import pandas as pd

from birthpulse.common.findings import quoted, refuse
from birthpulse.common.words import match
from birthpulse.read.ledger import Source
from birthpulse.validate.checker import Checker
from birthpulse.validate.names import Spellings
from birthpulse.validate.places import at_known_places
from birthpulse_schemas.dtypes import TEXT

_CODES = (-9999, -999.9, -999, -99.99, -99.9, -99, 999, 999.9, 9999)  # as weather services write "not known"
_FAR = 2  # times the range of the other values
_FEWEST_TO_JUDGE_BY = 8


def finish(rows: pd.DataFrame, check: Checker) -> None:
    sources = check.sources_of(rows)
    rows["driver"], rows["unit"] = Spellings().unify(rows["driver"]), rows["unit"].fillna("")
    rows["acts_on"] = rows["source"].map({own.number: own.table.acts_on for own in sources})
    rows["stages"] = rows["source"].map({own.number: _stages(own, check) for own in sources})
    rows["lag"] = rows["source"].map({own.number: own.table.lag for own in sources})
    key = ["population", "unit", "year", "driver", "acts_on", "stages", "lag"]
    _check_months(rows, key, check)
    rows = check.unrepeated(rows, key, True)
    for _, own in rows.groupby("driver"):
        _check_codes(own, check)
        _check_farthest(own.dropna(subset="value"), check)
    rows = at_known_places(rows, check)
    has_several_lags = rows.groupby(["driver", "acts_on", "stages"])["lag"].transform("nunique") > 1
    rows["name"] = rows["driver"].mask(has_several_lags, rows["driver"] + ", lag " + rows["lag"].astype(str))
    check.db.put("drivers_rows", rows.astype(dict.fromkeys(("name", "driver", "acts_on", "stages"), TEXT)))


def _stages(source: Source, check: Checker) -> str:
    """As the study spells them, one a line. With no stages in the study, they may name ages."""
    return "\n".join(sorted(match(name, check.study.stages.names) or name for name in source.table.stages))


def _check_codes(rows: pd.DataFrame, check: Checker) -> None:
    """One such value would decide the whole regression."""
    is_code = rows["value"].isin(_CODES)
    others = rows.loc[~is_code, "value"]
    is_far = (rows["value"] - others.median()).abs() > others.max() - others.min()
    for row in rows[is_code & is_far].head(1).itertuples():
        code = f"{row.value:g}"
        message = (
            f"{quoted(code)} is far from every other value, and looks like a code for not known. "
            f"If it is, set missing = [{code}] under [[tables]]. If it is real, change its last digit."
        )
        check.findings.add("setting-needed", message, check.place(row, "value"))


def _check_farthest(rows: pd.DataFrame, check: Checker) -> None:
    if len(rows) <= _FEWEST_TO_JUDGE_BY:
        return
    off = (rows["value"] - rows["value"].median()).abs()
    others = rows["value"].drop(off.idxmax())
    if off.max() > _FAR * (others.max() - others.min()) > 0:
        message = (
            f"is far from this driver's other values, {others.min():g} to {others.max():g}, so this one year largely "
            "decides its effect. Check it for a slip."
        )
        check.flag(rows.loc[[off.idxmax()]], "driver-stands-out", "value", lambda row: f"{row.value:g} {message}")


def _check_months(rows: pd.DataFrame, key: list[str], check: Checker) -> None:
    """The usual advice on repeated rows would keep December alone."""
    for source in check.sources_of(rows):
        own = rows[rows["source"] == source.number]
        if source.table.repeats == "refuse" and own.duplicated(key).mean() > 0.4:
            message = (
                "has several rows for each year, but a driver has one value a year. If they are months or days, work "
                "out the mean or the sum of those that matter in your spreadsheet. If they are places, name their "
                "column as `population` or `unit` in `columns`."
            )
            refuse("repeated-row", message, source.place())
