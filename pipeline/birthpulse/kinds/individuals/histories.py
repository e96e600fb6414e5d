"""Sightings with one row an individual: a column for each year, a year found dead, or a capture history.

A history written as text has one digit a year, or MARK's live-dead pairs.
"""

from __future__ import annotations

import re
from collections import Counter
from typing import Any

from birthpulse.common.findings import counted, quoted
from birthpulse.read.across import follows_individuals, year_columns
from birthpulse.read.headers import Roles
from birthpulse.read.ledger import Source
from birthpulse.read.profile import Column
from birthpulse.read.sheet import Layout, Part, Row, Sheet, cell_at, cell_text
from birthpulse.read.slips import unused_cells
from birthpulse.study.load import Study
from birthpulse.study.settings import Model, Table
from birthpulse.validate.checker import Checker

_OF_ONE_YEAR = ("year", "status", "survived", "fate", "offspring", "recruits", "next_size", "seen")
_UNSEEN = "('0', '0.0', 'no', 'n', 'false')"
DEAD = {"status": "dead"}  # the label of a part that holds nothing but a death
_NO_FIRST_YEAR = (
    "holds capture histories. If its occasions are a year apart, give the year of the first under [[tables]], as in "
    "first_year = 2015. If they are days or months apart, merge them to one a year first."
)
_KNOWN_FATES = (
    "looks like known fates, in pairs of live and dead digits: nothing ever follows a 1 in an even place. "
    "Read as recaptures, its deaths would count as survival."
)
_IF_KNOWN_FATES = (
    "Give the deployments as a `collars` table, or the numbers at risk and dead as a `rates` table. "
    'If they are ring recoveries, set histories_are = "live-dead" under [[tables]]; '
    'if they truly are recaptures, histories_are = "recaptures".'
)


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
        parts = [Part({"year": [marked]}, {}), Part({"year": [found]}, DEAD)]
        return Layout(roles.kind, "marked and found", line, cells, roles.columns, parts)
    if "history" in roles.columns:
        parts = occasions(row, roles, sheet, table)
        roles.drop("history")
    elif roles.across:
        parts = [Part(part.columns, part.labels, _seen_only(part.columns)) for part in roles.parts]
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
    is_guessed = not roles.across and all("history" not in part.columns for part in parts)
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
    return any(DEAD.items() <= part.labels.items() for part in source.layout.parts)


def occasions(row: Row, roles: Roles, sheet: Sheet, table: Table) -> list[Part]:
    """A part for each character of the history, in each group."""
    column, death_marks = roles.columns["history"][0], _death_marks(table)
    histories = [text for text in sheet.cells_below(row[0], column) if text]
    lengths = Counter(len(text) for text in histories if not text.strip(f"01.{death_marks}"))
    # Where a spreadsheet has dropped leading zeros, the whole histories are the longest.
    is_stripped = not any(text.startswith(("0", ".")) for text in histories)
    length = max(lengths, key=(lambda n: (n, n)) if is_stripped else (lambda n: (lengths[n], n)), default=1)
    if table.first_year is None:
        roles.faults.append(("setting-needed", _NO_FIRST_YEAR))
    is_paired = table.histories_are == "live-dead"
    if _is_in_doubt(table) and length % 2 == 0:
        is_paired = show_recoveries(_distinct(sheet, row[0], column))
    if is_paired and length % 2:
        message = f"has histories of {length} digits, but live-dead ones have two for each year. Check `histories_are`."
        roles.faults.append(("bad-setting", message))
    cell, parts = f"c{column}", []
    is_sound = f"(length({cell}) = {length} and trim({cell}, '01.{death_marks}') = '')"
    for group, (number, labels) in enumerate(_groups(row, roles, sheet, table)):
        is_used = "true" if number is None else f"c{number} <> '0'"
        for place in range(length):
            mark = f"{cell}[{place + 1}]"
            is_met = f"{is_used} and {is_sound} and {mark} not in ('0', '.')"
            cuts = {
                "seen": f"if({is_met}, if({mark} = '1', '1', 'dead'), '')",
                "history": "''" if place or group else f"if({is_sound}, '', {cell})",
            }
            columns: dict[str, list[int | None]] = {"seen": [column], "history": [column]}
            if number is not None:
                columns["number"], cuts["number"] = [number], f"if({is_met}, c{number}, '')"
            year = (table.first_year or 0) + (place // 2 if is_paired else place)
            state = DEAD if is_paired and place % 2 else {}
            parts.append(Part(columns, labels | state | {"year": str(year)}, cuts, group))
    return parts


def _is_in_doubt(table: Table) -> bool:
    """Whether the digits could be pairs. They are not where a death has a mark of its own."""
    return table.histories_are is None and not _death_marks(table)


def _death_marks(table: Table) -> str:
    """The letters or digits that `values` says stand for one found dead. No other text reaches the SQL."""
    recodes = table.values.get("history", {})
    return "".join(mark for mark, meaning in recodes.items() if meaning == "dead" and re.fullmatch("[2-9A-Za-z]", mark))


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


def _distinct(sheet: Sheet, header_line: int, column: int) -> set[str]:
    cells = (cell_at(cells, column) for line, cells in sheet.rows() if line > header_line)
    return {text for text in cells if re.fullmatch(r"[01.]+", text)}


def could_be_pairs(histories: set[str], is_mark_file: bool) -> bool:
    """Whether these fit MARK's format of two digits an occasion, in which a 1 in the second place is a death."""
    if any(len(text) <= 2 for text in histories):
        return is_mark_file and histories <= {"10", "11"}
    return len(histories) > 1 and all(re.fullmatch(r"(?:[01]0)*(?:[01]1(?:00)*)?", text) for text in histories)


def show_recoveries(histories: set[str]) -> bool:
    """All begin alive, and some die in a year in which they were not seen. No file of known fates has those."""
    begin_alive = all(text.find("1") % 2 == 0 for text in histories if "1" in text)
    die_unseen = any(re.fullmatch(r"(..)*01(00)*", text) for text in histories)
    return could_be_pairs(histories, is_mark_file=False) and begin_alive and die_unseen


def possible_frequencies(histories: Column, others: list[Column]) -> list[Column]:
    """Where few histories come twice, a column of whole numbers may say how many had each."""
    if len(histories.values) <= histories.values.total() / 3:
        return []
    wholes = [column for column in others if column.is_count and column.is_whole]
    return [column for column in wholes if not (column.is_flag or column.is_year or column.is_serial)]


def _check_frequencies(source: Source, check: Checker) -> None:
    histories = Column("", "", source.sheet.cells_below(source.layout.header_line, source.layout.across[0]))
    if numbers := possible_frequencies(histories, unused_cells(source)):
        column = max(numbers, key=lambda candidate: candidate.says("female f"))
        seen = "is not used, so each row counts as one individual."
        remedy = (
            "If it says how many have that history, survival is wrong: set "
            f"columns = {{ number = {quoted(column.header)} }} under [[tables]]. If there is such a column for each "
            "sex, name that of the females. Otherwise list it in `ignore`."
        )
        check.findings.add(
            "column-ignored",
            seen,
            source.sheet.place(source.layout.header_line, column.header),
            severity="warning",
            remedy=remedy,
        )


def check_histories(source: Source, check: Checker) -> None:
    layout, sheet = source.layout, source.sheet
    if not (sheet.is_mark_file or source.has("id") or source.has("number")):
        _check_frequencies(source, check)
    histories = _distinct(sheet, layout.header_line, layout.across[0])
    if _is_in_doubt(source.table) and show_recoveries(histories):
        seen = (
            "is read as live-dead pairs: for each year, whether it was seen alive, and then whether it was found dead."
        )
        remedy = (
            'To confirm that, set histories_are = "live-dead" under [[tables]]. '
            'If each digit is a year of its own, set histories_are = "recaptures".'
        )
        check.findings.add("read-as", seen, source.place(), severity="warning", remedy=remedy)
    elif _is_in_doubt(source.table) and could_be_pairs(histories, sheet.is_mark_file):
        severity = "warning" if "history" in source.table.columns else None
        check.findings.add("not-recaptures", _KNOWN_FATES, source.place(), severity=severity, remedy=_IF_KNOWN_FATES)
    searched = {place for text in histories for place, mark in enumerate(text) if mark == "1"}
    if any(
        mark == "." and place in searched and "1" in text[:place]
        for text in histories
        for place, mark in enumerate(text)
    ):
        seen = "has dots on occasions when other animals were seen. They count as missed, which lowers detection."
        remedy = "If a whole plot was not visited, give each animal's `unit`."
        check.findings.add("read-as", seen, source.place(None, "history"), severity="warning", remedy=remedy)
