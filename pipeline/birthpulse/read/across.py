"""Recognising wide tables, with years, classes or sites across the top."""

from __future__ import annotations

from birthpulse.common.words import match
from birthpulse.read.headers import Roles, role_of
from birthpulse.read.layout import year_in_name
from birthpulse.read.sheet import Layout, Part, Row, Sheet, cell_text
from birthpulse.read.spelling import YEAR_LABEL, age_span, in_full, is_missing, looks_numeric
from birthpulse.study.load import Study
from birthpulse.study.settings import Table
from birthpulse_schemas.inputs import KINDS


def year_columns(row: Row, taken: set[int]) -> list[int]:
    """The free columns that a year heads, if there are several and this can be a header."""
    cells = row[1]
    years = [number for number, text in enumerate(cells) if number not in taken and YEAR_LABEL.fullmatch(text)]
    return years if len(years) > 1 and not any(map(looks_numeric, cells[: years[0]])) else []


def follows_individuals(row: Row, years: list[int], sheet: Sheet) -> bool:
    """Whether the rows under these years are individuals, by an id column or by holding nothing but 0 and 1."""
    below = {cells[n] for line, cells in sheet.head if line > row[0] for n in years if n < len(cells)}
    has_id = any(role_of(text, kind) == ("id", False) for text in row[1] for kind in KINDS)
    return has_id or {in_full(text).removesuffix(".0") for text in below if not is_missing(text)} <= {"0", "1"}


def counts_across(row: Row, roles: Roles, sheet: Sheet, table: Table, study: Study) -> Layout | None:
    line, cells = row
    if table.classes or table.units:
        return _as_stated(row, roles, sheet, table, study)
    # Beside two or more stages, a column such as N is only their total.
    stages = [number for number, text in enumerate(cells) if match(text, study.stages.names)]
    if roles.across or ("count" in roles.columns.keys() - roles.fallbacks and len(stages) < 2):
        return None
    columns = _of_whole_rows(roles)
    taken = {number for numbers in columns.values() for number in numbers} | roles.ignored | {*roles.where.values()}
    free = [number for number in range(len(cells)) if number not in taken]
    classed = bool({"age", "stage"} & (columns.keys() | table.constants.keys()))
    below = [later for number, later in sheet.head if number > line][:10]
    if "year" not in columns and (years := year_columns(row, taken)):
        if table.kind is None and follows_individuals(row, years, sheet):
            return None
        labels = [n for n in free if n < years[0] and any(n < len(later) and later[n] for later in below)]
        if not classed and labels:
            columns["age"] = labels[-1:]  # an age column may hold stages too
        return Layout(roles.kind, "years across", line, cells, columns, _headed("year", years, cells), is_guessed=True)
    recoded = [*table.values.get("stage", ()), *table.values.get("age", ())]
    named = [n for n in free if n in stages or match(cells[n], recoded)]
    classes = [n for n in free if n in named or (age_span(cells[n]) and not YEAR_LABEL.fullmatch(cells[n]))]
    if classed or not classes:
        return None
    if "year" not in columns and not cells[0] and below and YEAR_LABEL.fullmatch(below[0][0]):
        columns["year"] = [0]
    is_named = len(classes) > 1 and not any(map(looks_numeric, cells)) and year_in_name(sheet) and table.kind
    if "year" in columns or "year" in table.constants or is_named:
        parts = _headed("age", classes, cells)
        return Layout(roles.kind, "classes across", line, cells, columns, parts, is_guessed=True)
    return None


def _of_whole_rows(roles: Roles) -> dict[str, list[int]]:
    """A total, its error and its births belong to no one column across the top."""
    return {role: numbers for role, numbers in roles.columns.items() if role in roles.kind.table.key}


def _headed(role: str, numbers: list[int], header: list[str]) -> list[Part]:
    return [Part({"count": [number]}, {role: header[number]}) for number in numbers]


def _as_stated(row: Row, roles: Roles, sheet: Sheet, table: Table, study: Study) -> Layout | None:
    """The columns that `classes` or `units` names."""
    line, cells = row
    setting = "units" if table.units else "classes"
    labels = {name: {"unit": name} for name in table.units} or table.classes
    numbers_by_name = {name: roles.find(cells, name, f"`{setting}` names") for name in labels}
    parts = [
        Part({"count": [number]}, {role: cell_text(label) for role, label in labels[name].items()})
        for name, number in numbers_by_name.items()
        if number is not None
    ]
    if parts and table.per_females:
        parts.append(_females_behind_ratios(parts[0], table.per_females, study))
    labelled = {role for part in parts for role in part.labels} | ({"age", "stage"} if table.classes else set())
    columns = {
        role: numbers
        for role, numbers in _of_whole_rows(roles).items()
        if role not in labelled and numbers[0] not in numbers_by_name.values()
    }
    if parts and not ("year" in columns or "year" in table.constants or year_in_name(sheet)):
        roles.faults.append(("missing-column", 'needs a `year` column. Name it with columns = { year = "..." }.'))
    layout = Layout(
        roles.kind, "sites across" if table.units else "classes across", line, cells, columns, parts, is_guessed=True
    )
    return layout if parts else None


def _females_behind_ratios(first: Part, females: float, study: Study) -> Part:
    """They have no column, so a message points at the first ratio. They are all those past the first stage."""
    stages = study.stages
    first_age = stages.firsts[1] if stages.by_age and len(stages.firsts) > 1 and stages.firsts[0] == 0 else 1
    return Part(first.columns, {"age": f"{first_age:g}+", "sex": "female"}, cuts={"count": f"'{females:g}'"})
