"""Recognising sightings with one row an individual: 0s and 1s under years, a history, or columns for each year."""

from __future__ import annotations

import re
from collections import Counter
from typing import Any

from birthpulse.common.findings import counted, quoted
from birthpulse.read.across import follows_individuals, year_columns
from birthpulse.read.headers import Roles
from birthpulse.read.sheet import Layout, Part, Row, Sheet, cell_text
from birthpulse.study.load import Study
from birthpulse.study.settings import Table

_OF_ONE_YEAR = ("year", "status", "survived", "fate", "offspring", "recruits", "next_size", "seen")
_UNSEEN = "('0', '0.0', 'no', 'n', 'false')"
NOT_RECAPTURES = (
    "looks like known fates or dead recoveries, in pairs of live and dead digits: "
    "nothing ever follows a 1 in an even place. Read as recaptures, its deaths would count as survival. "
    "Give the deployments as a `collars` table, or the numbers at risk and dead as a `rates` table."
)


def settle(suggested: dict[str, Any], table: Table) -> None:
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
    if "history" in roles.columns:
        parts = _occasions(row, roles, sheet, table)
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


def _occasions(row: Row, roles: Roles, sheet: Sheet, table: Table) -> list[Part]:
    """A part for each character of the history, in each group."""
    column = roles.columns["history"][0]
    found = [text for text in sheet.cells_below(row[0], column) if text]
    lengths = Counter(len(text) for text in found if re.fullmatch(r"[01.]+", text))
    # Where a spreadsheet has dropped leading zeros, the whole histories are the longest.
    is_stripped = not any(text.startswith(("0", ".")) for text in found)
    length = max(lengths, key=(lambda n: (n, n)) if is_stripped else (lambda n: (lengths[n], n)), default=1)
    if table.first_year is None:
        message = (
            "holds capture histories. Under [[tables]], give the year of the first occasion, as in first_year = 2015."
        )
        roles.faults.append(("setting-needed", message))
    cell, parts = f"c{column}", []
    is_sound = f"(length({cell}) = {length} and trim({cell}, '01.') = '')"
    for group, (number, labels) in enumerate(_groups(row, roles, sheet, table)):
        is_used = "true" if number is None else f"c{number} <> '0'"
        for place in range(length):
            is_seen = f"{is_used} and {is_sound} and {cell}[{place + 1}] = '1'"
            cuts = {
                "seen": f"if({is_seen}, '1', '')",
                "history": "''" if place or group else f"if({is_sound}, '', {cell})",
            }
            columns: dict[str, list[int | None]] = {"seen": [column], "history": [column]}
            if number is not None:
                columns["number"], cuts["number"] = [number], f"if({is_seen}, c{number}, '')"
            parts.append(Part(columns, labels | {"year": str((table.first_year or 0) + place)}, cuts, group))
    return parts


def _groups(row: Row, roles: Roles, sheet: Sheet, table: Table) -> list[tuple[int | None, dict[str, str]]]:
    """The frequency columns of a MARK file, and what each stands for. Any further columns are covariates."""
    if not sheet.is_mark_file:
        if table.groups:
            roles.faults.append(("bad-setting", "is not a MARK file, so it takes no `groups`."))
        return [(None, {})]
    there, named = len(row[1]) - 1, max(map(len, table.groups.values()), default=1)
    unnamed = [n for n in range(named + 1, there + 1) if n not in roles.ignored]
    is_counted_elsewhere = any(set(cells[1 : named + 1]) == {"0"} for _, cells in sheet.head[1:])
    if named > there or (unnamed and (is_counted_elsewhere or not table.groups)):
        message = (
            f"has {counted(there, 'number')} after each history, but `groups` accounts for {named}. "
            'Say what each group is, as in groups = { sex = ["male", "female"] }.'
        )
        if unnamed:
            message += f" If the rest are covariates, set ignore = {[n + 1 for n in unnamed]}."
        roles.faults.append(("setting-needed", message))
    return [
        (group + 1, {role: cell_text(labels[group]) for role, labels in table.groups.items()})
        for group in range(min(named, there))
    ]


def histories_of(sheet: Sheet, layout: Layout) -> set[str]:
    """Every distinct history in a sheet."""
    column = layout.parts[0].columns["history"][0]
    rows = (cells for line, cells in sheet.rows() if line > layout.header_line)
    return {text for cells in rows for text in cells[column:][:1] if re.fullmatch(r"[01.]+", text)}


def are_live_and_dead(histories: set[str], is_mark_file: bool) -> bool:
    """Whether these are in MARK's format of two digits an occasion, in which a 1 in the second place is a death."""
    pairs = r"(?:[01]0)*(?:[01]1(?:00)*)?"
    if any(len(text) <= 2 for text in histories):
        return is_mark_file and histories <= {"10", "11"}
    return len(histories) > 1 and all(re.fullmatch(pairs, text) for text in histories)
