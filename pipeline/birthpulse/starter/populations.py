"""A column that names the populations in one file most likely does so in the others."""

from __future__ import annotations

from birthpulse.common.words import plain
from birthpulse.read.profile import Column, shown
from birthpulse.starter.interview import Interview, Settings
from birthpulse.starter.reading import named
from birthpulse.starter.tables import Described
from birthpulse.starter.transfers import HARVEST, RELEASES


def share_populations(tables: list[Described], interview: Interview) -> None:
    """Otherwise a table that names none would be pooled, and would serve every population alike."""
    _add_up_transfers(tables, interview)
    splitting = [(table, columns) for table in tables if (columns := _population_columns(table))]
    for table in tables:
        own = _population_columns(table)
        for other, columns in splitting:
            free = [*own, *table.reading.free]
            matching = [next((c for c in free if _are_alike(c, column)), None) for column in columns]
            if (found := [column for column in matching if column]) and not set(found) <= set(own):
                _ask(table, found, other, interview)
                break


def _add_up_transfers(tables: list[Described], interview: Interview) -> None:
    """A harvest is often kept by hunting area or by site, where the counts are of the whole herd."""
    for table in (own for own in tables if own.reading.kind in (HARVEST.kind, RELEASES.kind)):
        places = _population_columns(table)
        counts = [own for own in tables if own.reading.kind == "census"]
        are_by_place = any(
            _population_columns(own) or any(_are_alike(one, place) for one in own.reading.free for place in places)
            for own in counts
        )
        if places and counts and not are_by_place:
            section = table.section
            section.settings.pop("columns.population", None)
            section.questions = [own for own in section.questions if own.topic != "population"]
            table.reading.roles.pop("population", None)
            options: dict[str, Settings] = {
                "Parts of the one herd that was counted, to be added up": {"columns.unit": named(places)},
                "Separate herds (write this, and give each its own counts)": {"columns.population": named(places)},
            }
            interview.turn_to(section)
            interview.choose("population", f"What are the places in {shown(places)}?", options, guess=0)


def _population_columns(table: Described) -> list[Column]:
    return table.reading.population_columns(table.section.supposed)


def _are_alike(column: Column, population: Column) -> bool:
    """They have the same header; or the same names, which for numbers may be chance unless all agree."""
    ours, theirs = ({plain(text) for text in own.values} for own in (column, population))
    if plain(column.header) == plain(population.header):
        return bool(ours)
    return ours == theirs if column.is_number else len(ours & theirs) > len(ours) / 2


def _ask(table: Described, columns: list[Column], other: Described, interview: Interview) -> None:
    setting = {"columns.population": named(columns)}
    options: dict[str, Settings] = {"Yes": setting, "No (write nothing for `columns.population`)": {}}
    shown = " with ".join(column.shown for column in columns)
    question = f"Does {shown} name the populations here, as in {other.section.subject}?"
    interview.turn_to(table.section)
    if interview.choose("population", question, options, guess=0) == 0:
        for twin in table.section.twins:
            twin.settings |= setting | {
                "ignore": [n for n in twin.settings["ignore"] if n not in [c.name for c in columns]]
            }
        table.reading.used |= set(columns)
        if replaced := table.reading.roles.pop("population", None):
            table.reading.used.discard(replaced)
