"""Recognising counts with classes or years across the top."""

from __future__ import annotations

from birthpulse.read.context import year_in_name
from birthpulse.read.headers import Roles, role_of
from birthpulse.read.sheet import Layout, Row, Sheet
from birthpulse.read.spelling import TOTAL, YEAR_LABEL, age_span, looks_numeric
from birthpulse.study.load import Study
from birthpulse.study.settings import Table
from birthpulse.words import match
from birthpulse_schemas.inputs import KINDS

_NEVER_IN_A_CENSUS = ("id", "survival", "at_risk", "fecundity", "young_at_heel", "from_class", "value")


def as_wide(row: Row, roles: Roles, sheet: Sheet, table: Table, study: Study) -> Layout | None:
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
        return Layout(roles.kind, "years across", line, cells, columns, years)
    recoded = [*table.values.get("stage", ()), *table.values.get("age", ())]
    named = [n for n in free if match(cells[n], study.stages.names) or match(cells[n], recoded)]
    classes = [n for n in free if n in named or (age_span(cells[n]) and n not in years)]
    if classed or not classes:
        return None
    if "year" not in columns and not cells[0] and below and YEAR_LABEL.fullmatch(below[0][0]):
        columns["year"] = [0]
    is_named = len(classes) > 1 and not any(map(looks_numeric, cells)) and year_in_name(sheet) and table.kind
    if "year" in columns or "year" in table.constants or is_named:
        return Layout(roles.kind, "classes across", line, cells, columns, classes)
    return None


def stages_across(sheet: Sheet) -> list[str]:
    """Unknown headers above numbers, in a row whose only known ones are a year and the like."""
    for (_, header), (_, below) in zip(sheet.head[:20], sheet.head[1:], strict=False):
        roles = [role_of(text, "census") for text in header]
        has_year = ("year", False) in roles or (not header[0] and YEAR_LABEL.fullmatch(below[0]))
        if has_year and not {("count", False), ("age", False), ("stage", False)} & set(roles):
            others = (role_of(text, kind) for kind in KINDS for text in header)
            if any(other and other[0] in _NEVER_IN_A_CENSUS for other in others):
                return []
            pairs = zip(header, below, roles, strict=False)
            found = [text for text, cell, role in pairs if text and not role and looks_numeric(cell)]
            found = list(dict.fromkeys(text for text in found if not (TOTAL.fullmatch(text) or age_span(text))))
            return found if len(found) > 1 else []
    return []
