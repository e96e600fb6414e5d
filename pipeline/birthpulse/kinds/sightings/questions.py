"""What a table of marked individuals cannot say for itself."""

from __future__ import annotations

from birthpulse.common.findings import counted, quoted
from birthpulse.common.words import plain
from birthpulse.kinds.sightings.questions_of_histories import ask_of_histories
from birthpulse.read.profile import Column, span_of
from birthpulse.read.spelling import DEAD, TICKS, is_blank
from birthpulse.starter.interview import Interview, Settings
from birthpulse.starter.reading import Reading
from birthpulse.starter.repeats import explaining_column
from birthpulse.starter.words import SEED_WORDS, VISIT_WORDS, YOUNG_WORDS

_SEEN_WORDS = "seen detected resighted observed"
_NO_SIZE = "x y lat long latitude longitude easting northing elevation id no number tag year date month day"


def finish(reading: Reading, interview: Interview) -> str:
    profile, roles, settings = reading.profile, reading.roles, interview.table.settings
    interview.needs |= {"timing"} | ({"ages"} if reading.has("age", "birth_year") else set())
    _tell_individuals_apart(reading, interview)
    _offer_sizes(reading, interview)
    if reading.has("seen"):
        settings |= {f"values.seen.{tick}": 1 for tick in TICKS if tick in roles["seen"].values}
    if reading.has("size") and not reading.has("age", "stage", "birth_year"):
        interview.sizes += [size for size in roles["size"].numbers if size > 0]
        if 0 in roles["size"].numbers and not reading.has("year", "next_size"):
            zeros: dict[str, Settings] = {
                "Not found, or not yet there": {"values.size.0": ""},
                "Dead": {"values.size.0": "dead"},
                "Alive, but too small to measure": {},
            }
            interview.choose("values", f"What does a 0 in {roles['size'].shown} mean?", zeros, guess=0)
    if reading.has("stage") and (roles["stage"].across or reading.has("year", "fate")):
        interview.needs.add("moves")
    years = ask_of_histories(reading, interview) if reading.has("history") else []
    if reading.has("offspring"):
        _ask_of_young(roles["offspring"], reading, interview)
    elif (reading.has("size") or "moves" in interview.needs) and not reading.has("recruits", "is_recruit", "next_size"):
        newcomers: dict[str, Settings] = {
            "All were born there since the last census: they are the recruits": {"newcomers": "recruits"},
            "They are only newly marked, and say nothing of births": {"newcomers": "sample"},
        }
        interview.choose("newcomers", "What are the individuals that first appear in later years?", newcomers)
    if reading.has("year"):
        _ask_of_flags(reading, interview)
    years += [
        year
        for pattern in profile.yearly
        if profile.yearly[pattern][0] in reading.used
        for year in profile.years_of(pattern)
    ]
    span = span_of(years or (roles["year"].years if reading.has("year") else []))
    if reading.has("history"):
        return f"{counted(profile.row_count, 'capture record')}{reading.places('from')}{span}"
    if reading.has("year_found_dead"):
        dead = roles["year_found_dead"].values.total()
        return f"{counted(profile.row_count, 'individual')}{reading.places('in')}{span}, {dead:,} found dead"
    if not reading.has("year", "id") or (years and not reading.has("year")):
        return f"{counted(profile.row_count, 'individual')}{reading.places('in')}{span}"
    marked = len(set(zip(*(roles[role].cells for role in ("id", "unit") if role in roles), strict=True)))
    whose = f" of {counted(marked, 'individual')}" if reading.has("id") else ""
    return f"{counted(profile.row_count, 'sighting')}{whose}{reading.places('in')}{span}"


def _tell_individuals_apart(reading: Reading, interview: Interview) -> None:
    profile, roles = reading.profile, reading.roles
    key = [roles[role].by_year for role in ("id", "year", "population") if role in roles]
    if not reading.has("id"):
        return
    if reading.has("year") and _are_deaths_dated(reading):
        options: dict[str, Settings] = {
            "The year in which it died": {"deaths_are": "dated"},
            "That of the census at which it was found, a year after it was last alive": {
                "deaths_are": "found-at-census"
            },
        }
        question = "Some are both alive and dead in one year. Under which year is a death written?"
        interview.choose("deaths_are", question, options, guess=0)
    elif place := _place_of_namesakes(key, reading):
        column = roles[place]
        options = {
            "Different individuals, since marks are used again in each": {
                "columns.id": [column.name, roles["id"].name],
                f"columns.{place}": column.name,
            },
            "One individual that moved: its last row of the year stands": {"repeats": "last"},
        }
        question = f"The same {quoted(roles['id'].title)} turns up in more than one {column.shown}. What are they?"
        interview.choose("repeats", question, options, guess=0)
    elif profile.repeats(key):
        _ask_of_repeats(key, reading, interview)


def _place_of_namesakes(key: list[Column], reading: Reading) -> str | None:
    """The role of the column in which rows of the same id and year differ, if that is a plot or a population."""
    repeats = reading.profile.repeats
    if reading.has("unit") and repeats([*key, reading.roles["unit"]]) < repeats(key):
        return "unit"
    return "population" if reading.has("population") and repeats(key) < repeats(key[:-1]) else None


def _ask_of_repeats(key: list[Column], reading: Reading, interview: Interview) -> None:
    mark = reading.roles["id"]
    options: dict[str, Settings] = {
        "One individual, seen again within the year: its last row stands": {"repeats": "last"}
    }
    question = f"Some rows have the same {quoted(mark.title)} in one year"
    if column := explaining_column(key, reading):
        question += f", and differ in {column.shown}"
        in_plots = {"columns.id": [column.name, mark.name], "columns.unit": column.name}
        apart: dict[str, Settings] = {"Different individuals, in different plots of one population": in_plots}
        options = options | apart if column.says(VISIT_WORDS) else apart | options
    interview.choose("repeats", f"{question}. What are they?", options)


def _are_deaths_dated(reading: Reading) -> bool:
    columns = [reading.roles[role] for role in ("status", "stage", "age") if reading.has(role)]
    ids, years = reading.roles["id"].cells, reading.roles["year"].by_year.cells
    met: dict[bool, set[tuple[str, str]]] = {True: set(), False: set()}
    for name, year, *states in zip(ids, years, *(column.cells for column in columns), strict=True):
        met[any(plain(text) in (*DEAD, "d") for text in states)].add((name, year))
    return bool(met[True] & met[False]) and not reading.has("unit")


def _offer_sizes(reading: Reading, interview: Interview) -> None:
    """With no class at all, any measure could be a plant's size."""
    profile = reading.profile
    if reading.has("age", "stage", "birth_year", "size", "history", "year_found_dead"):
        return
    patterns = [pattern for pattern, own in profile.yearly.items() if own[0] not in reading.used]
    candidates = [*map(profile.joined, patterns), *(reading.free if reading.has("year") else ())]
    measures = [c for c in candidates if c.is_count and len(c.values) > 4 and not (c.says(_NO_SIZE) or c.is_time)]
    measures = [column for column in measures if column.header and not column.is_serial]
    if not measures:
        return
    options: dict[str, Settings] = {f"Yes, {c.shown}": {"columns.size": c.name} for c in measures[:6]}
    options["No, they are all adults"] = {"constants.stage": "adult"}
    is_of_plants = any(column.says(f"{SEED_WORDS} plant quadrat plot") for column in profile.columns)
    question = "No column gives an age or a stage. Does one give a size, by which to class them?"
    answer = interview.choose("size", question, options, guess=0 if is_of_plants else len(options) - 1) or 0
    if answer == len(options) - 1:
        interview.stages.append("adult")
    else:
        reading.roles["size"] = measures[answer]
        reading.used |= {measures[answer], *profile.yearly.get(str(measures[answer].name), [])}


def _ask_of_flags(reading: Reading, interview: Interview) -> None:
    """A 0 under `seen` drops its row, so no column gets that role for merely having the word in its name."""
    has_outcome = reading.has("survived", "fate", "status", "seen", "year_found_dead")
    for column in reading.free:
        if column.is_flag and len(column.values) > 1 and (column.says(_SEEN_WORDS) or not has_outcome):
            options: dict[str, Settings] = {"Something else": {}}
            if not has_outcome:
                options["Whether it lived to the next year"] = {"columns.survived": column.name}
            if not has_outcome and set(column.values) == {"0", "1"}:
                as_died = {"columns.survived": column.name, "values.survived.0": 1, "values.survived.1": 0}
                options["Whether it died before the next year"] = as_died
            if not reading.has("seen"):
                options["Whether it was found that year at all: a row with a 0 is no sighting"] = {
                    "columns.seen": column.name
                }
            interview.choose("columns", f"What is {column.shown}?", options, guess=0)


def _ask_of_young(young: Column, reading: Reading, interview: Interview) -> None:
    if young.says(SEED_WORDS) and not young.says(YOUNG_WORDS):
        # Fruits are not plants. They only share out next year's recruits, which takes a census before the seed falls.
        interview.needs.add("pre")
        interview.table.settings["births_are"] = "daughters"
        interview.table.remarks.append(f"{quoted(young.header.strip())} only shares out the next year's new plants.")
        if not reading.has("is_recruit", "next_size"):
            options = {
                "All grew there since the last census, whatever their size": {"newcomers": "recruits"},
                "Only the smallest are new; larger ones had been overlooked": {"newcomers": "first-class"},
                "They are only newly tagged": {"newcomers": "sample"},
            }
            interview.choose("newcomers", "What are the plants that first appear in later years?", options)
    if reading.has("year") and any(map(is_blank, young.cells)) and 0 not in young.numbers:
        meanings: dict[str, Settings] = {"It had none": {"values.offspring.": 0}, "It is not known": {}}
        interview.choose(
            "offspring", f"{young.shown} is often blank, and never 0. What does a blank mean?", meanings, guess=1
        )
