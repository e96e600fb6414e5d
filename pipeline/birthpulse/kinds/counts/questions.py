"""What counts cannot say for themselves: their sites, their effort, and when they were taken beside a hunt."""

from __future__ import annotations

from itertools import pairwise

from birthpulse.kinds.counts.doubts import is_effort, is_estimate, is_method
from birthpulse.read.profile import Column, shown
from birthpulse.starter.interview import Interview, Section, Settings
from birthpulse.starter.reading import Reading, named
from birthpulse.starter.words import GROUP_WORDS, REMARK_WORDS, VISIT_WORDS

_NAME_WORDS = "id code name ref gridref locality location place"
_MOST_LABELS = 40  # a column with fewer is asked about as a grouping of any kind
_NO = "No (list it in `ignore`)"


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


def ask_of_effort(reading: Reading, interview: Interview) -> None:
    settings = interview.table.settings
    counts = reading.roles.get("count") or next(
        (c for c in reading.free if c.name == settings.get("columns.count")), None
    )
    for column in reading.free:
        if is_effort(column) and "columns.effort" not in settings and not (counts and is_estimate(counts)):
            options = {"Yes: divide the counts by it": {"columns.effort": column.name}, _NO: {}}
            answer = interview.choose("effort", f"Do the counts depend on {column.shown}?", options, guess=0)
        elif not (is_method(column) or _marks_eras(column, reading)):
            continue
        elif reading.has("unit") or reading.sites or "columns.unit" in settings:
            interview.confirm("method", f"Can the counts be compared, although {column.shown} changes?")
            continue
        else:
            options = {"Yes: give each its own level": {"columns.unit": column.name}, _NO: {}}
            question = f"Could the counts find a different share of the animals for each {column.shown}?"
            answer = interview.choose("method", question, options, guess=0)
        if answer:
            settings.setdefault("ignore", []).append(column.name)


def _marks_eras(column: Column, reading: Reading) -> bool:
    """Whether a label holds for a run of years and then gives way to another, as a season or an observer may."""
    if not (column.is_label and reading.has("year") and 1 < len(column.values) < 4) or column.says(REMARK_WORDS):
        return False
    rows = list(zip(column.cells, reading.roles["year"].by_year.cells, strict=True))
    eras = sorted(sorted({year for text, year in rows if text == label}) for label in column.values)
    return all(len(era) > 1 for era in eras) and all(earlier[-1] < later[0] for earlier, later in pairwise(eras))


def ask_beside_a_harvest(reading: Reading, interview: Interview) -> None:
    for entry in (interview.table, *interview.table.twins):
        if entry.settings["kind"] == "census":
            what = "count" if entry is interview.table else "estimate"
            _ask_when(what, reading, interview, entry)
            _ask_whom(reading, interview, entry)


def _ask_when(what: str, reading: Reading, interview: Interview, entry: Section) -> None:
    options: dict[str, Settings] = {
        "After the hunt of the year in its row": {"taken": "after-hunt"},
        "Before the hunt of the year in its row": {"taken": "before-hunt"},
        "In late winter or spring, after the hunt of the year before": {"taken": "after-hunt", "year_offset": -1},
    }
    year = reading.roles.get("year")
    if year and not all(text.isdecimal() for text in year.values):  # a date or a season says which year it belongs to
        options = {"After the hunt": {"taken": "after-hunt"}, "Before the hunt": {"taken": "before-hunt"}}
    interview.choose("taken", f"When was each {what} made?", options, within=entry)


def _ask_whom(reading: Reading, interview: Interview, entry: Section) -> None:
    is_told = any(key.startswith(("classes.", "constants.sex", "columns.sex")) for key in entry.supposed)
    if is_told or reading.has("sex"):
        if entry.supposed.get("constants.sex") == "unknown":
            interview.needs.add("both sexes")
        return
    options: dict[str, Settings] = {
        "All the animals, of both sexes": {"constants.sex": "unknown"},
        "Females only, the young among them": {"constants.sex": "female"},
        "Adult males only": {"constants.sex": "male", "constants.stage": "adult"},
    }
    answer = interview.choose("sex", "Whom do the counts include?", options, guess=0, within=entry)
    if answer == 0:
        interview.needs.add("both sexes")
    elif answer == 2:
        interview.stages.append("adult")
