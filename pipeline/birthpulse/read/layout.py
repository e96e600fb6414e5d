"""Finding a sheet's header, its kind of table, and its shape."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Literal, NoReturn

from birthpulse.findings import Finding, InputError, listed, quoted, refuse
from birthpulse.read.headers import Roles, assign_roles, is_known_header
from birthpulse.read.sheet import Row, Sheet
from birthpulse.read.spelling import YEAR_LABEL, age_span, looks_numeric
from birthpulse.study.load import Study
from birthpulse.study.settings import Table
from birthpulse.study.words import match, plain
from birthpulse_schemas.inputs import KINDS

Shape = Literal["long", "classes across", "years across", "grid"]
_GUESS_ORDER = ("matrix", "census", "sightings", "lifespans", "cohort", "rates")
_UNNAMED = re.compile(r"(sheet|feuil+e?|tabelle|hoja|blad|foglio|data|table)\s*\d*$", re.IGNORECASE)
_DATED = ("census", "sightings", "rates", "matrix")


@dataclass
class Layout:
    kind: str
    shape: Shape
    header_line: int  # for a grid without a header, the line before its first row
    header: list[str]
    columns: dict[str, list[int]]
    across: list[int] = field(default_factory=list)  # the columns whose headers are classes or years
    constants: dict[str, str] = field(default_factory=dict)


def year_in_name(sheet: Sheet) -> str | None:
    """The one year or season that the sheet's name holds, or else the file's."""
    for name in (sheet.name or "", PurePath(sheet.file).stem):
        found = re.findall(r"(?<!\d)(?:1[89]|20)\d\d(?:[-_–](?:\d\d){1,2}(?![-_]?\d))?(?!\d)", name)
        if len(found) == 1:
            return str(found[0]).replace("_", "-")
    return None


def find_layout(sheet: Sheet, table: Table, study: Study) -> Layout:
    if not sheet.head:
        refuse("no-rows", "is empty. Add the table, or take the file out of the study.", sheet.place())
    mentioned = {*table.columns, *table.constants, *table.values}
    kinds = [kind for kind in ([table.kind] if table.kind else _GUESS_ORDER) if mentioned <= set(KINDS[kind].names)]
    if not kinds:
        refuse(
            "bad-setting",
            f"has settings for {listed(sorted(mentioned))}, which no one kind of table has.",
            sheet.place(),
        )
    supplied = set(table.constants) | ({"year"} if year_in_name(sheet) else set())
    if len(study.stages.names) - (study.timing == "pre") == 1:
        supplied.add("stage")
    nearest: tuple[float, Row, Roles] | None = None
    widest = 0
    for place, row in enumerate(sheet.head[:100]):
        line, cells = row
        readings = {kind: assign_roles(cells, kind, table, study.settings.model.time_unit) for kind in kinds}
        filled = sum(map(bool, cells))
        below = sheet.head[place + 1 : place + 4]
        is_header = filled > widest or not below or filled >= sum(map(bool, below[0][1])) - 1
        wide = _wide_census(row, readings["census"], sheet, table, study) if "census" in kinds and is_header else None
        # A year in the name stands in for a column only when no reading does without it.
        whole = [roles for roles in readings.values() if not roles.lacking(supplied - {"year"} | set(table.constants))]
        whole = whole or [roles for roles in readings.values() if not roles.lacking(supplied)]
        best = max(whole, key=lambda roles: roles.merit, default=None) if filled > 1 or len(cells) == 1 else None
        if wide and (best is None or best.kind == "census") and (wide.shape == "classes across" or filled > widest):
            _stop_on_faults(sheet, line, readings["census"])
            return wide
        if best and (filled > 1 or not below or not any(below[0][1][1:])):
            _stop_on_faults(sheet, line, best)
            return Layout(best.kind, "long", line, cells, best.columns)
        closest = max(readings.values(), key=lambda roles: roles.merit - len(roles.lacking(supplied)) / 4)
        if (
            nearest is None
            or (closest.merit, filled) > (nearest[0], sum(map(bool, nearest[1][1])))
            and not looks_numeric(cells[-1])
        ):
            nearest = closest.merit, row, closest
        widest = max(widest, filled if any(map(looks_numeric, cells)) or filled > 2 else 0)
    assert nearest is not None
    if "matrix" in kinds and (grid := _grid(sheet, table, study)):
        return grid
    _refuse_header(sheet, table, *nearest[1:], supplied)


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
        if roles.kind == "census":
            message += " With stages across the top, list them in `stages`."
    refuse("missing-column", message, sheet.place(line))


def _wide_census(row: Row, roles: Roles, sheet: Sheet, table: Table, study: Study) -> Layout | None:
    line, cells = row
    if "count" in roles.columns.keys() - roles.fallbacks:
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
        if match(cells[number], study.stages.names) or match(cells[number], recoded) or age_span(cells[number])
    ]
    if classed or not classes:
        return None
    if "year" not in columns and not cells[0] and below and YEAR_LABEL.fullmatch(below[0][0]):
        columns["year"] = [0]
    named = len(classes) > 1 and not any(map(looks_numeric, cells)) and year_in_name(sheet) and table.kind
    if "year" in columns or "year" in table.constants or named:
        return Layout("census", "classes across", line, cells, columns, classes)
    return None


def _grid(sheet: Sheet, table: Table, study: Study) -> Layout | None:
    """A square block of numbers, perhaps with labels above and beside it, perhaps one for each year or population."""
    rows = [row for row in sheet.head if sum(map(bool, row[1])) > 1 or any(map(looks_numeric, row[1]))]
    for place, (line, cells) in enumerate(rows[:20]):
        later = [row[1] for row in rows[place + 1 :]]
        keys = assign_roles(cells, "matrix", table, study.settings.model.time_unit).columns
        keys = {role: numbers for role, numbers in keys.items() if role in ("population", "year")}
        body = later or [cells]
        used = [n for n in range(max(map(len, [cells, *body]))) if any(any(row[n : n + 1]) for row in [cells, *body])]
        free = [n for n in used if [n] not in keys.values()]
        if not free:
            continue
        side = [row[free[0]] if free[0] < len(row) else "" for row in later]
        top = [cells[n] if n < len(cells) else "" for n in free]
        same = len(side) >= len(top) - 1 > 0 and list(map(plain, side[: len(top) - 1])) == list(map(plain, top[1:]))
        is_labelled = same and not looks_numeric(top[0]) and all(top[1:])
        is_labelled |= bool(side) and sum(map(_is_word, side)) > len(side) / 2
        across = free[is_labelled:]
        counting = top[is_labelled:] in [[str(n + first) for n in range(len(across))] for first in (0, 1)]
        worded = sum(map(_is_word, top[is_labelled:])) > len(across) / 2
        has_header = bool(keys) or (is_labelled and same) or worded or (counting and len(later) == len(across))
        height = len(later) + (not has_header)
        if has_header and not all(top[is_labelled:]):
            continue
        if across and (height == len(across) or keys or table.kind or len(sheet.head) >= 200 < len(across) + 5):
            if not table.kind and has_header and not is_labelled and not counting and any(map(is_known_header, top)):
                return None
            columns = keys | ({"to_class": free[:1]} if is_labelled else {})
            header = cells if has_header else []
            return Layout("matrix", "grid", line - (not has_header), header, columns, across)
    return None


def _is_word(text: str) -> bool:
    return text not in ("", "-", "–", ".") and not looks_numeric(text)


def supply_constants(layouts: list[tuple[Sheet, Layout]], table: Table, study: Study) -> list[tuple[Sheet, str]]:
    """Fill in what one file's sheets lack, from the settings and from their names. Returns what was inferred."""
    inferred = []
    for sheet, layout in layouts:
        layout.constants = {role: str(value) for role, value in table.constants.items()}
        has = {*layout.columns, *layout.constants, *(["year"] if layout.shape == "years across" else [])}
        year, several = year_in_name(sheet), len(layouts) > 1
        named_by_year = len({year_in_name(other) for other, _ in layouts}) == len(layouts) and year is not None
        if year and "year" not in has and (layout.kind in ("census", "sightings") or (several and named_by_year)):
            role = "year" if layout.kind in _DATED else "cohort"
            if role in KINDS[layout.kind].names and role not in has:
                layout.constants[role] = year
                inferred.append((sheet, f"has no {role} column, so its {role} is taken from its name: {year}."))
        elif several and "population" not in has and sheet.name and not re.match(_UNNAMED, sheet.name):
            if not named_by_year:
                layout.constants["population"] = sheet.name
                inferred.append((sheet, "is taken as a population of its own. To read one sheet alone, set `sheet`."))
        only = study.stages.names[study.timing == "pre" :]
        if (
            layout.kind in ("sightings", "rates")
            and len(only) == 1
            and not has & {"age", "stage", "birth_year", "size"}
        ):
            layout.constants["stage"] = only[0]
    return inferred
