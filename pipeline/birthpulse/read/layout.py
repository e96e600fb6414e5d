"""Finding a sheet's header, its kind of table, and its shape; and supplying what its columns leave unsaid."""

from __future__ import annotations

import re
from collections.abc import Collection
from itertools import pairwise, zip_longest
from pathlib import PurePath
from typing import NoReturn

from birthpulse.common.findings import Finding, Findings, InputError, listed, quoted, refuse
from birthpulse.read.headers import Roles, assign_roles, is_known_header, is_year_or_population
from birthpulse.read.kind import Kind
from birthpulse.read.sheet import Layout, Row, Shape, Sheet, cell_at, cell_text
from birthpulse.read.spelling import formula_fault, is_missing, is_word, looks_numeric
from birthpulse.study.load import Study
from birthpulse.study.settings import Table

HEADER_ROWS = 100  # a header is looked for among the first so many rows
_YEAR = re.compile(r"(?<!\d)(?:1[89]|20)\d\d(?:[-_–](?:\d\d){1,2}(?![-_]?\d))?(?!\d)")
_DATE = re.compile(r"(?<!\d)(?:1[89]|20)\d\d-\d\d-\d\d(?!\d)")
_UNNAMED = re.compile(r"(sheet|feuil+e?|tabelle|hoja|blad|foglio|data|table|year|season)?\s*\d*", re.IGNORECASE)


def find_layout(sheet: Sheet, table: Table, study: Study, every_kind: Collection[Kind]) -> Layout:
    """The first row that can be the header of such a table; failing that, a square grid."""
    if not sheet.head:
        refuse("no-rows", "is empty. Add the table, or take the file out of the study.", sheet.place())
    mentioned = {*table.columns, *table.constants, *table.values}
    kinds = [kind for kind in every_kind if table.kind == kind.name or (table.kind is None and kind.is_guessed)]
    kinds = [kind for kind in kinds if mentioned <= set(kind.table.names)]
    if not kinds:
        message = f"has settings for {listed(sorted(mentioned))}, which no one kind of table has."
        refuse("bad-setting", message, sheet.place())
    if not (kinds := [kind for kind in kinds if table.special <= set(kind.own_settings)]):
        unfit = sorted(table.special - {key for k in every_kind if k.name == table.kind for key in k.own_settings})
        whose = f"{_with_article(table.kind)} table does not take" if table.kind else "do not fit one kind of table"
        refuse(
            "bad-setting", f"has {listed(f'`{key}`' for key in unfit)} in its settings, which {whose}.", sheet.place()
        )
    supplied = set(table.constants) | ({"stage"} if study.only_stage else set())
    tried: list[tuple[Row, Roles]] = []
    rows = join_split_headers(sheet.head[: HEADER_ROWS + 1])
    for place, row in enumerate(rows[:HEADER_ROWS]):
        asked = table
        if _opens_with_row_numbers(row[1], rows[place + 1 :], table):
            asked = table.model_copy(update={"ignore": [*table.ignore, 1]})
        readings = {kind: assign_roles(row[1], kind, asked, study.settings.model) for kind in kinds}
        if layout := _as_header(rows, place, readings, supplied, sheet, table, study):
            roles = readings[layout.kind]
            _stop_on_faults(sheet, layout.header_line or None, roles)
            for text in filter(formula_fault, layout.header):
                refuse("bad-value", f"has a header that {formula_fault(text)}.", sheet.place(layout.header_line))
            layout.where, layout.ignored = roles.where, roles.ignored
            return layout
        tried.append((row, max(readings.values(), key=lambda roles: roles.merit - len(roles.lacking(supplied)) / 4)))
    grids = (kind.as_grid(kind, sheet, table, study) for kind in kinds)
    grid: Layout | None = next(filter(None, grids), None)
    if not grid:
        row, roles = max(tried, key=lambda attempt: (attempt[1].merit, sum(map(is_word, attempt[0][1]))))
        _refuse_header(sheet, table, row, roles, supplied, kinds)
    if table.where or table.ignore:
        refuse("bad-setting", "is a square grid, which takes no `where` or `ignore`.", sheet.place())
    return grid


def _with_article(kind: str) -> str:
    return f"an {kind}" if kind[0] in "aeiou" else f"a {kind}"


def join_split_headers(rows: list[Row]) -> list[Row]:
    """A header over two rows, in which one heading spans several, becomes one row."""
    for place, ((_, above), (line, below)) in enumerate(pairwise(rows[:20])):
        pairs = list(zip_longest(above, below, fillvalue=""))
        first_is_key = is_known_header(above[0]) and not below[0]
        if first_is_key and any(low and not high for high, low in pairs) and not any(map(looks_numeric, above)):
            return [*rows[:place], (line, [low or high for high, low in pairs]), *rows[place + 2 :]]
    return rows


def _opens_with_row_numbers(header: list[str], below: list[Row], table: Table) -> bool:
    """R puts them under no header, or under X. They are no ages if each row has a year or a population of its own."""
    is_mapped = any(name in (1, header[0]) for role in table.columns for name in table.headings(role))
    if header[0] not in ("", "X") or is_mapped or len(below) < 2:
        return False
    keys = (number for number, text in enumerate(header) if is_year_or_population(text))
    is_keyed = any(len({cell_at(cells, n) for _, cells in below}) == len(below) for n in keys)
    return is_keyed and all(cells[0] == str(number) for number, (_, cells) in enumerate(below, 1))


def _as_header(
    rows: list[Row],
    place: int,
    readings: dict[Kind, Roles],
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
    if best and (placed := _placed_cells(best, table, rows[place:][:2])):
        if not any(character.isdigit() for text in placed[-1] for character in text):
            return None  # the header goes on below
        if _is_data(*placed) and not best.across:
            unheaded = best.kind.as_wide((line - 1, []), best, sheet, table, study)
            return unheaded or Layout(best.kind, "long", line - 1, [], best.columns)
    candidates = [best] if best else list(readings.values())
    if filled < below - 1:
        candidates = []  # too few cells to head the row below
    for roles in candidates:
        wide: Layout | None = roles.kind.as_wide(rows[place], roles, sheet, table, study)
        # A row of data may hold numbers that look like years, but then a row as full stands above it.
        if wide and (wide.shape != "years across" or all(sum(map(bool, row[1])) < filled for row in rows[:place])):
            return wide
    if best and (parts := best.parts):
        shape: Shape = "years across" if "year" in parts[0].labels else "classes across"
        return Layout(best.kind, shape, line, cells, best.columns, parts)
    return Layout(best.kind, "long", line, cells, best.columns) if best else None


def _placed_cells(roles: Roles, table: Table, rows: list[Row]) -> list[list[str]]:
    """Where a column is taken by its place, any row would do as the header: these rows' cells in the columns read."""
    if not any(isinstance(name, int) for role in table.columns for name in table.headings(role)):
        return []
    numbers = sorted(roles.taken - roles.ignored)
    return [[cell_at(cells, number) for number in numbers] for _, cells in (rows[0], rows[-1])]


def _is_data(cells: list[str], below: list[str]) -> bool:
    """Whether a row has a number or a date wherever the next one has."""
    above = [text for text, under in zip(cells, below, strict=True) if under[:1].isdigit() and not is_missing(text)]
    return bool(above) and all(text[0].isdigit() or looks_numeric(text) for text in above)


def _stop_on_faults(sheet: Sheet, line: int | None, roles: Roles) -> None:
    if roles.faults:
        raise InputError([Finding(code, message, "error", sheet.place(line)) for code, message in roles.faults])


def _refuse_header(
    sheet: Sheet, table: Table, row: Row, roles: Roles, supplied: set[str], kinds: list[Kind]
) -> NoReturn:
    line, cells = row
    _stop_on_faults(sheet, line, roles)
    headers = listed((quoted(cell) for cell in cells if cell), 20)
    lacking = roles.lacking(supplied) or list(roles.kind.table.needs)
    wanted = listed(" or ".join(f"`{role}`" for role in group if role not in roles.kind.seldom) for group in lacking)
    if not table.kind and roles.merit == 0:
        message = (
            f"has no header that birthpulse knows; it found {headers}. "
            "`birthpulse init DIR --from FILE` can draft its `kind` and `columns`."
        )
    else:
        message = (
            f"needs a column for {wanted} to be {_with_article(roles.kind.name)} table; it has {headers}. "
            f'Rename a column, or name it in study.toml with columns = {{ {lacking[0][0]} = "..." }}.'
        )
        could_be_others = "year" in roles.columns and not table.kind
        message += "".join(kind.header_advice for kind in (kinds if could_be_others else [roles.kind]))
    refuse("missing-column", message, sheet.place(line))


def year_in_name(sheet: Sheet, with_date: bool = False) -> str | None:
    """The one year or season that the sheet's name holds, or else the file's."""
    for name in (sheet.name or "", PurePath(sheet.file).stem):
        if len(years := (with_date and _DATE.findall(name)) or _YEAR.findall(name)) == 1:
            return str(years[0]).replace("_", "-")
    return None


def _site_in_name(sheet: Sheet) -> str:
    name = _YEAR.sub("", _DATE.sub("", sheet.name or "")).strip(" -_()")
    return "" if _UNNAMED.fullmatch(name) and not name.isdigit() else name


def supply_constants(entry: list[tuple[Sheet, Layout]], table: Table, study: Study, findings: Findings) -> None:
    """From the settings, and from the names of files and sheets. `entry` is every sheet of one [[tables]] entry."""
    for kind in dict.fromkeys(layout.kind for _, layout in entry):
        of_kind = [(sheet, layout) for sheet, layout in entry if layout.kind == kind]
        for _, layout in of_kind:
            layout.constants = {role: cell_text(value) for role, value in table.constants.items()}
            is_classed = any(map(layout.has, ("age", "stage", "birth_year", "size")))
            if kind.takes_only_stage and study.only_stage and not is_classed:
                layout.constants["stage"] = study.only_stage
        _supply_years(kind, of_kind, study, findings)
        for _, layout in of_kind:
            if kind.by_pattern and not layout.has("year"):
                layout.columns.pop("id", None)  # with no years, rows cannot be linked, and each stands alone
        _supply_populations(
            [(sheet, layout) for sheet, layout in of_kind if sheet.name and not layout.has("population")], findings
        )


def _supply_years(kind: Kind, sheets: list[tuple[Sheet, Layout]], study: Study, findings: Findings) -> None:
    role = kind.dated_by
    years = [year_in_name(sheet, role == "year" and bool(study.settings.model.year_starts)) for sheet, _ in sheets]
    # Where a year is optional, one in a lone file's name may be just that of its publication.
    is_meant = any(role in group for group in kind.table.needs) or (all(years) and len(set(years)) > 1)
    for (sheet, layout), year in zip(sheets, years, strict=True):
        if year and is_meant and role in kind.table.names and not layout.has(role):
            layout.constants[role] = year
            findings.add(
                "read-as", f"has no {role} column, so its {role} is taken from its name: {year}.", sheet.place()
            )


def _supply_populations(sheets: list[tuple[Sheet, Layout]], findings: Findings) -> None:
    """Sheets of one workbook that are named for different sites are different populations."""
    names: dict[str, set[str]] = {}
    for sheet, _ in sheets:
        names.setdefault(sheet.file, set()).add(_site_in_name(sheet))
    if not any(len(sites) > 1 for sites in names.values()):
        return
    for sheet, layout in sheets:
        if site := _site_in_name(sheet):
            layout.constants["population"] = site
            remedy = "To read only some sheets, list them in `sheet`."
            findings.add("read-as", f"is taken as the population {quoted(site)}.", sheet.place(), remedy=remedy)
        else:
            others = listed(map(quoted, sorted(set().union(*names.values()) - {""})))
            message = (
                f"names no site, but other sheets do ({others}). "
                "List the sheets to read in `sheet`, name each for its site, "
                'or, if all are one population, set constants = { population = "..." }.'
            )
            findings.add("setting-needed", message, sheet.place())
