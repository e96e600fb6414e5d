"""Finding a sheet's header, its kind of table, and its shape."""

from __future__ import annotations

from itertools import pairwise, zip_longest
from typing import NoReturn

from birthpulse.findings import Finding, InputError, listed, quoted, refuse
from birthpulse.read.context import year_in_name
from birthpulse.read.grid import find_grid
from birthpulse.read.headers import Roles, assign_roles, is_known_header
from birthpulse.read.sheet import Layout, Row, Sheet
from birthpulse.read.spelling import YEAR_LABEL, age_span, is_word, looks_numeric
from birthpulse.study.load import Study
from birthpulse.study.settings import Table
from birthpulse.study.words import match
from birthpulse_schemas.inputs import KINDS

_GUESS_ORDER = ("matrix", "census", "sightings", "lifespans", "cohort", "rates")


def find_layout(sheet: Sheet, table: Table, study: Study) -> Layout:
    """The first row that can be the header of such a table; failing that, a square grid."""
    if not sheet.head:
        refuse("no-rows", "is empty. Add the table, or take the file out of the study.", sheet.place())
    mentioned = {*table.columns, *table.constants, *table.values}
    kinds = [kind for kind in ([table.kind] if table.kind else _GUESS_ORDER) if mentioned <= set(KINDS[kind].names)]
    if not kinds:
        message = f"has settings for {listed(sorted(mentioned))}, which no one kind of table has."
        refuse("bad-setting", message, sheet.place())
    has_one_stage = len(study.stages.names) - (study.timing == "pre") == 1
    supplied = set(table.constants) | ({"stage"} if has_one_stage else set())
    tried: list[tuple[Row, Roles]] = []
    rows = _join_split_headers(sheet.head[:101])
    for place, row in enumerate(rows[:100]):
        readings = {kind: assign_roles(row[1], kind, table, study.settings.model.time_unit) for kind in kinds}
        if layout := _as_header(rows, place, readings, supplied, sheet, table, study):
            _stop_on_faults(sheet, layout.header_line, readings[layout.kind])
            return layout
        tried.append((row, max(readings.values(), key=lambda roles: roles.merit - len(roles.lacking(supplied)) / 4)))
    if not (grid := "matrix" in kinds and find_grid(sheet, table, study)):
        nearest = max(tried, key=lambda attempt: (attempt[1].merit, sum(map(is_word, attempt[0][1]))))
        _refuse_header(sheet, table, *nearest, supplied)
    return grid


def _join_split_headers(rows: list[Row]) -> list[Row]:
    """A header over two rows, in which one heading spans several, becomes one row."""
    for place, ((_, above), (line, below)) in enumerate(pairwise(rows[:20])):
        pairs = list(zip_longest(above, below, fillvalue=""))
        first_is_key = is_known_header(above[0]) and not below[0]
        if first_is_key and any(low and not high for high, low in pairs) and not any(map(looks_numeric, above)):
            return [*rows[:place], (line, [low or high for high, low in pairs]), *rows[place + 2 :]]
    return rows


def _as_header(
    rows: list[Row],
    place: int,
    readings: dict[str, Roles],
    supplied: set[str],
    sheet: Sheet,
    table: Table,
    study: Study,
) -> Layout | None:
    line, cells = rows[place]
    filled = sum(map(bool, cells))
    below = sum(map(bool, rows[place + 1][1])) if place + 1 < len(rows) else 0
    if filled == 1 and below > 1:
        return None  # a title
    # A year in the sheet's name stands in for a column only when no reading does without it.
    whole = [roles for roles in readings.values() if not roles.lacking(supplied)]
    if not whole and year_in_name(sheet):
        whole = [roles for roles in readings.values() if not roles.lacking(supplied | {"year"})]
    best = max(whole, key=lambda roles: roles.merit, default=None)
    if "census" in readings and (best is None or best.kind == "census") and filled >= below - 1:
        wide = _wide_census(rows[place], readings["census"], sheet, table, study)
        # A row of data may hold numbers that look like years, but then a row as full stands above it.
        if wide and (wide.shape == "classes across" or all(sum(map(bool, row[1])) < filled for row in rows[:place])):
            return wide
    return Layout(best.kind, "long", line, cells, best.columns) if best else None


def _stop_on_faults(sheet: Sheet, line: int, roles: Roles) -> None:
    if roles.faults:
        raise InputError([Finding(code, message, "error", sheet.place(line)) for code, message in roles.faults])


def _refuse_header(sheet: Sheet, table: Table, row: Row, roles: Roles, supplied: set[str]) -> NoReturn:
    line, cells = row
    _stop_on_faults(sheet, line, roles)
    found = listed((quoted(cell) for cell in cells if cell), 20)
    lacking = roles.lacking(supplied) or list(KINDS[roles.kind].needs)
    wanted = listed(" or ".join(f"`{role}`" for role in group) for group in lacking)
    if not table.kind and roles.merit == 0:
        message = (
            f"has no header that birthpulse knows; it found {found}. In study.toml, give its `kind` and `columns`."
        )
    else:
        message = (
            f"needs a column for {wanted} to be a {roles.kind} table; it has {found}. Rename a column, "
            f'or name it in study.toml with columns = {{ {lacking[0][0]} = "..." }}.'
        )
        if roles.kind == "census" or ("year" in roles.columns and not table.kind):
            message += " With stages across the top, list them in `stages`."
    refuse("missing-column", message, sheet.place(line))


def _wide_census(row: Row, roles: Roles, sheet: Sheet, table: Table, study: Study) -> Layout | None:
    line, cells = row
    # Beside two or more stages, a column such as N is only their total.
    if (
        "count" in roles.columns.keys() - roles.fallbacks
        and sum(bool(match(text, study.stages.names)) for text in cells) < 2
    ):
        return None
    columns = {role: numbers for role, numbers in roles.columns.items() if role not in ("count", "births")}
    free = [number for number in range(len(cells)) if not any(number in numbers for numbers in columns.values())]
    classed = bool({"age", "stage"} & (columns.keys() | table.constants.keys()))
    years = [number for number in free if YEAR_LABEL.fullmatch(cells[number])]
    below = [later for number, later in sheet.head if number > line][:10]
    if len(years) > 1 and "year" not in columns and not any(map(looks_numeric, cells[: years[0]])):
        labels = [n for n in free if n < years[0] and any(n < len(later) and later[n] for later in below)]
        if not classed and labels:
            columns["age"] = labels[-1:]  # an age column may hold stages too
        return Layout("census", "years across", line, cells, columns, years)
    recoded = [*table.values.get("stage", ()), *table.values.get("age", ())]
    classes = [
        number
        for number in free
        if match(cells[number], study.stages.names)
        or match(cells[number], recoded)
        or (age_span(cells[number]) and number not in years)
    ]
    if classed or not classes:
        return None
    if "year" not in columns and not cells[0] and below and YEAR_LABEL.fullmatch(below[0][0]):
        columns["year"] = [0]
    named = len(classes) > 1 and not any(map(looks_numeric, cells)) and year_in_name(sheet) and table.kind
    if "year" in columns or "year" in table.constants or named:
        return Layout("census", "classes across", line, cells, columns, classes)
    return None
