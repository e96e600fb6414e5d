"""One value for each driver, place and year; and one row for each spell of an action.

Both name populations and sites, and a misspelt one must never pass as untreated.
"""

from __future__ import annotations

import re
from typing import Any

import pandas as pd

from birthpulse.common.findings import choices, quoted, refuse
from birthpulse.common.words import match
from birthpulse.read.headers import Roles
from birthpulse.read.ledger import Source
from birthpulse.read.sheet import Layout, Part, Row, Sheet
from birthpulse.read.slips import unused_cells
from birthpulse.study.load import Study
from birthpulse.study.settings import Table
from birthpulse.validate.checker import Checker
from birthpulse.validate.names import Spellings, warn_of_lookalikes
from birthpulse_schemas.declare import Rule
from birthpulse_schemas.dtypes import TEXT

_TEXTS = dict.fromkeys(("name", "driver", "acts_on", "stages"), TEXT)
_CODES = (-9999, -999.9, -999, -99.99, -99.9, -99, 999, 999.9, 9999)  # as weather services write "not known"
_MANY_REPEATS = 0.4  # of a file's rows
_FAR = 2  # times the range of the other values
_FEWEST_TO_JUDGE_BY = 8
_NOTHING = re.compile(
    r"(control|reference|(un|not |non-?)\w+ed)( (site|plot|area|group)s?)?|no( action| treatment| management)?"
    r"|none|nil|false|n|0|-",
    re.IGNORECASE,
)
_ONLY_THE_TREATED = (
    "List only the places that were treated, or keep those rows with `where`. All others are the untreated."
)
_ONLY_SOME = "If the study has no such place, keep only the other rows with `where`."


def drivers_across(row: Row, roles: Roles, sheet: Sheet, table: Table, study: Study) -> Layout | None:
    line, cells = row
    column_of = {name: roles.find(cells, name, "`drivers` names") for name in table.drivers}
    parts = [Part({"value": [number]}, {"driver": name}) for name, number in column_of.items() if number is not None]
    columns = {
        role: numbers
        for role, numbers in roles.columns.items()
        if role in ("population", "unit", "year") and numbers[0] not in column_of.values()
    }
    if parts and "year" not in columns.keys() | table.constants.keys():
        roles.faults.append(("missing-column", 'needs a `year` column. Name it with columns = { year = "..." }.'))
    return Layout(roles.kind, "drivers across", line, cells, columns, parts) if parts else None


def finish_drivers(rows: pd.DataFrame, check: Checker) -> None:
    sources = check.sources_of(rows)
    rows["driver"], rows["unit"] = Spellings().unify(rows["driver"]), rows["unit"].fillna("")
    rows["acts_on"] = rows["source"].map({source.number: source.table.acts_on for source in sources})
    rows["stages"] = rows["source"].map({source.number: _stages(source, check) for source in sources})
    rows["lag"] = rows["source"].map({source.number: source.table.lag for source in sources})
    key = ["population", "unit", "year", "driver", "acts_on", "stages", "lag"]
    _check_months(rows, key, check)
    rows = check.unrepeated(rows, key, True)
    for _, values in rows.groupby("driver"):
        _check_codes(values, check)
        _check_farthest(values.dropna(subset="value"), check)
    rows = _at_known_places(rows, check)
    has_several_lags = rows.groupby(["driver", "acts_on", "stages"])["lag"].transform("nunique") > 1
    rows["name"] = rows["driver"].mask(has_several_lags, rows["driver"] + ", lag " + rows["lag"].astype(str))
    check.keep(rows.assign(end=rows["year"]).astype(_TEXTS))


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
        seen = (
            f"is far from this driver's other values, {others.min():g} to {others.max():g}, so this one year largely "
            "decides its effect."
        )
        farthest, remedy = rows.loc[[off.idxmax()]], "Check it for a slip."
        check.flag(farthest, "driver-stands-out", "value", lambda row: f"{row.value:g} {seen}", remedy)


def _check_months(rows: pd.DataFrame, key: list[str], check: Checker) -> None:
    """The usual advice on repeated rows would keep December alone."""
    for source in check.sources_of(rows):
        source_rows = rows[rows["source"] == source.number]
        if source.table.repeats == "refuse" and source_rows.duplicated(key).mean() > _MANY_REPEATS:
            message = (
                "has several rows for each year, but a driver has one value a year. If they are months or days, work "
                "out the mean or the sum of those that matter in your spreadsheet. If they are places, name their "
                "column as `population` or `unit` in `columns`."
            )
            refuse("repeated-row", message, source.place())


def rules_of_actions(check: Checker) -> list[Rule]:
    return [Rule("year", lambda t: t["year"].isna(), f"is blank. {_ONLY_THE_TREATED}".rstrip("."))]


def finish_actions(rows: pd.DataFrame, check: Checker) -> None:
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
    # An action is a driver of growth whose value is 1 while it lasts.
    rows = _at_known_places(rows, check).assign(value=1.0, acts_on="growth", stages="", lag=0)
    check.keep(rows.assign(name=rows["action"], driver=rows["action"]).astype(_TEXTS))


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
    for source in check.sources_of(rows):
        if source.has("end"):
            continue
        for column in unused_cells(source):
            if column.values and (column.is_time or column.says("duration length years")):
                message = (
                    "is not used, so every action is taken to go on for good. If it is the last year, set "
                    f"columns = {{ end = {quoted(column.header)} }}. If it is how long it lasted, add a column `end` "
                    "with the last year. Otherwise list it in `ignore`."
                )
                place = source.sheet.place(source.layout.header_line, column.header)
                check.findings.add("setting-needed", message, place)


def _at_known_places(rows: pd.DataFrame, check: Checker) -> pd.DataFrame:
    """With each name spelt as the counts spell it. A site with no population belongs to each that has such a site."""
    sites, spellings = _sites(check), Spellings()
    spellings.unify(pd.Series([*check.populations, *sites["unit"]], dtype=object))
    populations, units = (spellings.unify(rows[role].replace("", None)).fillna("") for role in ("population", "unit"))
    site_names = spellings.unify(sites["unit"])
    rows, sites = (
        rows.assign(population=populations, unit=units),
        sites.assign(counted_as=sites["unit"], unit=site_names),
    )
    rows = _in_their_own_columns(rows, set(sites["unit"]), check)

    for row in rows[~rows["population"].isin([*check.populations, ""])].drop_duplicates("population").itertuples():
        _refuse(row, "population", check.populations, sorted(set(sites["unit"])), check)
    at_sites = rows[(rows["unit"] != "") & rows["population"].isin([*check.populations, ""])]
    joined = at_sites.reset_index().merge(sites, on="unit", suffixes=("", "_of_site"))
    joined = joined[(joined["population"] == joined["population_of_site"]) | (joined["population"] == "")]
    for row in at_sites.drop(joined["index"]).drop_duplicates(["population", "unit"]).itertuples():
        its_sites = sites[sites["population"] == row.population] if row.population else sites
        _refuse(row, "unit", sorted(set(its_sites["unit"])), check.populations, check)
    joined = joined.assign(population=joined["population_of_site"], unit=joined["counted_as"])
    return pd.concat([rows[rows["unit"] == ""], joined[rows.columns]]).astype({"population": TEXT, "unit": TEXT})


def _sites(check: Checker) -> pd.DataFrame:
    has_census = check.db.has_table("census_rows")
    query = "select distinct population::varchar, unit::varchar from census_rows where unit::varchar <> '' order by all"
    return pd.DataFrame(check.db.rows(query) if has_census else [], columns=["population", "unit"], dtype=object)


def _in_their_own_columns(rows: pd.DataFrame, sites: set[str], check: Checker) -> pd.DataFrame:
    """A header such as "Site" or "Unit" may mean either, so the names under it decide."""
    for source in check.sources_of(rows):
        is_of_source = rows["source"] == source.number
        named = {role: set(rows.loc[is_of_source, role]) - {""} for role in ("population", "unit")}
        known = {"population": set(check.populations), "unit": sites}
        for role, other in (("population", "unit"), ("unit", "population")):
            if not named[other] and named[role] & known[other] and not named[role] & known[role]:
                rows.loc[is_of_source, [role, other]] = rows.loc[is_of_source, [other, role]].to_numpy()
                break
    return rows


def _refuse(row: Any, role: str, known: list[str], others: list[str], check: Checker) -> None:
    name, what = getattr(row, role), "population" if role == "population" else "site"
    if not known and others:
        what, known = "site" if role == "population" else "population", others
    among = choices(name, known) if known else "The other tables name none."
    column = role if check.sources[row.source].has(role) else "unit" if role == "population" else "population"
    check.findings.add(
        "bad-value", f"{quoted(name)} is no {what} of the study. {among} {_ONLY_SOME}", check.place(row, column)
    )
