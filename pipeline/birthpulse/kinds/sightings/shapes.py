"""Recognising sightings with one row an individual: a column for each year, a history, or a year found dead."""

from __future__ import annotations

from typing import Any

from birthpulse.common.findings import quoted
from birthpulse.kinds.sightings import histories
from birthpulse.read.across import follows_individuals, year_columns
from birthpulse.read.headers import Roles
from birthpulse.read.ledger import Source
from birthpulse.read.sheet import Layout, Part, Row, Sheet
from birthpulse.study.load import Study
from birthpulse.study.settings import Model, Table

_OF_ONE_YEAR = ("year", "status", "survived", "fate", "offspring", "recruits", "next_size", "seen")
_UNSEEN = "('0', '0.0', 'no', 'n', 'false')"


def settle(suggested: dict[str, Any], table: Table, _: Model) -> None:
    """Drop the roles that headers suggest, where they more likely mean something else."""
    roles = {*suggested, *table.columns}
    if "year" in roles and "id" in roles and table.first_year is None:
        suggested.pop("history", None)  # remarks
    if "id" in roles and "history" not in {*suggested, *table.columns}:
        suggested.pop("number", None)  # the tag's number, or its radio frequency
    if table.kind is None and not roles & {"id", "history", "size", "next_size", "fate"}:
        suggested.pop("survived", None)  # that of a table of rates


def as_wide(row: Row, roles: Roles, sheet: Sheet, table: Table, study: Study) -> Layout | None:
    line, cells = row
    if {"year", "year_found_dead"} <= roles.columns.keys():
        marked, found = (roles.columns.pop(role)[0] for role in ("year", "year_found_dead"))
        roles.drop("status")
        parts = [Part({"year": [marked]}, {}), Part({"year": [found]}, histories.DEAD)]
        return Layout(roles.kind, "marked and found", line, cells, roles.columns, parts)
    if "history" in roles.columns:
        parts = histories.occasions(row, roles, sheet, table)
        roles.drop("history")
    elif roles.yearly:
        parts = [Part(own, {"year": year}, _seen_only(own)) for year, own in sorted(roles.yearly.items())]
    else:
        years = year_columns(row, roles.taken)
        if not years or not (table.kind or follows_individuals(row, years, sheet)):
            return None
        parts = [Part({"seen": [n]}, {"year": cells[n]}, _seen_only({"seen": [n]})) for n in years]
    for role in roles.columns.keys() & _OF_ONE_YEAR & table.columns.keys():
        message = (
            f"has one row for all years, so {quoted(cells[roles.columns[role][0]])} cannot be the {role} of each. "
            f'Give one column a year, as in columns = {{ {role} = "{role}_{{year}}" }}.'
        )
        roles.faults.append(("bad-setting", message))
    roles.drop(*_OF_ONE_YEAR, *(role for part in parts for role in (*part.columns, *part.labels)))
    is_guessed = not roles.yearly and all("history" not in part.columns for part in parts)
    return Layout(roles.kind, "years across", line, cells, roles.columns, parts, is_guessed=is_guessed)


def _seen_only(columns: dict[str, list[int | None]]) -> dict[str, str]:
    """Where a year says nothing but whether it was seen, a 0 is no record at all."""
    if list(columns) != ["seen"]:
        return {}
    cell = f"c{columns['seen'][0]}"
    return {"seen": f"if(lower({cell}) in {_UNSEEN}, '', {cell})"}


def has_dated_deaths(source: Source) -> bool:
    """A layout with a place of its own for the death gives the year in which it happened, unless the study says not."""
    if source.table.deaths_are:
        return source.table.deaths_are == "dated"
    return any(histories.DEAD.items() <= part.labels.items() for part in source.layout.parts)
