"""A further table from the same file, for columns or rows that one table cannot hold beside the rest."""

from __future__ import annotations

from typing import Any

from birthpulse.read.profile import Column
from birthpulse.starter.aloud import read_aloud
from birthpulse.starter.interview import Interview, Section, Settings
from birthpulse.starter.reading import Reading, names_in_columns

_SHARED = ("kind", "files", "sheet", "date_order", "columns.population", "columns.unit")


def add_twin(
    reading: Reading, interview: Interview, gist: str, roles: tuple[str, ...], own: Settings, columns: list[Column]
) -> Section:
    """It shares these `roles` with the table in hand, and reads these `columns` by its `own` settings."""
    first = interview.table
    shared = {key: value for key, value in first.settings.items() if key in _SHARED or key.startswith("where.")}
    settings: dict[str, Any] = {key: shared.pop(key) for key in ("kind", "files", "sheet") if key in shared}
    settings |= {f"columns.{role}": reading.setting_of(role) for role in roles if reading.has(role)} | shared
    settings |= own
    names = names_in_columns(settings)
    names += [key.removeprefix("classes.") for key in settings if key.startswith("classes.")]
    settings["ignore"] = [column.name for column in reading.profile.columns if column.name not in names]
    reading.used |= set(columns)
    reading.in_twins += columns
    first.twins.append(Section(settings, [read_aloud(reading, settings, gist)], subject=first.subject))
    return first.twins[-1]
