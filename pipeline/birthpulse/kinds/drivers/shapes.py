"""Drivers across the top."""

from __future__ import annotations

from birthpulse.read.headers import Roles
from birthpulse.read.sheet import Layout, Part, Row, Sheet
from birthpulse.study.load import Study
from birthpulse.study.settings import Table


def drivers_across(row: Row, roles: Roles, sheet: Sheet, table: Table, study: Study) -> Layout | None:
    line, cells = row
    found = {name: roles.find(cells, name, "`drivers` names") for name in table.drivers}
    parts = [Part({"value": [number]}, {"driver": name}) for name, number in found.items() if number is not None]
    columns = {
        role: numbers
        for role, numbers in roles.columns.items()
        if role in ("population", "unit", "year") and numbers[0] not in found.values()
    }
    if parts and "year" not in columns.keys() | table.constants.keys():
        roles.faults.append(("missing-column", 'needs a `year` column. Name it with columns = { year = "..." }.'))
    return Layout(roles.kind, "drivers across", line, cells, columns, parts) if parts else None
