"""Recognising the column that names a census's sites, and asking whether they are parts of one population."""

from __future__ import annotations

from birthpulse.kinds.census.effort import is_effort, is_method
from birthpulse.read.profile import Column, shown
from birthpulse.starter.interview import Interview
from birthpulse.starter.reading import Reading, named
from birthpulse.starter.words import GROUP_WORDS, REMARK_WORDS, VISIT_WORDS

_NAME_WORDS = "id code name ref gridref locality location place"
_MOST_LABELS = 40  # a column with fewer is asked about as a grouping of any kind


def take_sites(reading: Reading) -> None:
    """Plots within sites are taken to stand to the right of them. None has a role until `ask_of_sites` gives it."""
    key = [column.by_year for role, column in reading.roles.items() if role in ("year", "age", "stage")]
    found = [column for column in reading.free if _names_sites(column, key, reading)]
    if not found:
        found = [column for column in reading.free if _may_name_sites(column, key, reading)][:1]
    for column in found:
        if not reading.sites or _tells_apart(column, [*key, *reading.sites], reading):
            reading.sites.append(column)
        elif column.says("name") and len(column.values) == len(reading.sites[-1].values):
            reading.sites[-1] = column  # it reads better than the code beside it
    reading.used |= set(reading.sites)
    reading.merit += bool(reading.sites)


def _tells_apart(column: Column, key: list[Column], reading: Reading) -> bool:
    return reading.profile.repeats([*key, column]) < reading.profile.repeats(key)


def _names_sites(column: Column, key: list[Column], reading: Reading) -> bool:
    """Numbers that tell no rows apart, such as how many plots were searched, are not names."""
    if not column.names_sites or len(column.values) < 2:
        return False
    return not column.is_number or _tells_apart(column, key, reading)


def _may_name_sites(column: Column, key: list[Column], reading: Reading) -> bool:
    """Under any header: many names or codes that come back from year to year, and explain most repeats of a year."""
    is_named = column.says(_NAME_WORDS) or (len(column.values) > _MOST_LABELS and not column.is_number)
    is_else = column.says(f"{GROUP_WORDS} {VISIT_WORDS} {REMARK_WORDS}") or is_effort(column) or is_method(column)
    if not is_named or is_else or column.is_time or column.is_unique or column.is_label:
        return False
    return reading.profile.repeats([*key, column]) < 0.7 * reading.profile.repeats(key)


def ask_of_sites(reading: Reading, interview: Interview) -> None:
    settings, widest, inner = interview.table.settings, reading.sites[0], reading.sites[1:]
    populations = reading.population_columns(settings)
    apart = {"columns.population": named([*populations, widest])}
    if inner:
        apart["columns.unit"] = named(inner)
    species = [column for column in populations if column.says(GROUP_WORDS)]
    regions = [column for column in populations if column not in species]
    as_parts = (
        f"Parts of a population in each {shown(regions)}" if regions else "Parts of one population, to be added up"
    )
    options = {
        as_parts: {"columns.unit": named(reading.sites)},
        "Separate populations, each analysed on its own": apart,
    }
    if regions:
        as_one = {"columns.unit": named([*regions, *reading.sites])}
        if species:
            as_one["columns.population"] = named(species)
        advice = "(write this, and take out the old `columns.population`)"
        options[f"Parts of one population over every {shown(regions)} {advice}"] = as_one
    question = f"Are the places in {widest.shown} parts of one population, or separate ones?"
    if interview.choose("sites", question, options, guess=0) == 2 and not species:
        settings.pop("columns.population", None)
        reading.roles.pop("population", None)
