"""The populations and sites that a table of drivers or actions names. A misspelt one must never pass as untreated."""

from __future__ import annotations

from typing import Any

import pandas as pd

from birthpulse.common.findings import choices, quoted
from birthpulse.validate.checker import Checker
from birthpulse.validate.names import Spellings
from birthpulse_schemas.dtypes import TEXT

_ONLY_SOME = "If the study has no such place, keep only the other rows with `where`."


def at_known_places(rows: pd.DataFrame, check: Checker) -> pd.DataFrame:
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
        own = sites[sites["population"] == row.population] if row.population else sites
        _refuse(row, "unit", sorted(set(own["unit"])), check.populations, check)
    joined = joined.assign(population=joined["population_of_site"], unit=joined["counted_as"])
    return pd.concat([rows[rows["unit"] == ""], joined[rows.columns]]).astype({"population": TEXT, "unit": TEXT})


def _sites(check: Checker) -> pd.DataFrame:
    has_census = check.db.rows("from duckdb_tables() where table_name = 'census_rows'")
    query = "select distinct population::varchar, unit::varchar from census_rows where unit::varchar <> '' order by all"
    return pd.DataFrame(check.db.rows(query) if has_census else [], columns=["population", "unit"], dtype=object)


def _in_their_own_columns(rows: pd.DataFrame, sites: set[str], check: Checker) -> pd.DataFrame:
    """A header such as "Site" or "Unit" may mean either, so the names under it decide."""
    for source in check.sources_of(rows):
        own = rows["source"] == source.number
        named = {role: set(rows.loc[own, role]) - {""} for role in ("population", "unit")}
        known = {"population": set(check.populations), "unit": sites}
        for role, other in (("population", "unit"), ("unit", "population")):
            if not named[other] and named[role] & known[other] and not named[role] & known[role]:
                rows.loc[own, [role, other]] = rows.loc[own, [other, role]].to_numpy()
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
