"""Recognising marked individuals in a new file, and asking what it cannot say."""

from __future__ import annotations

import re
from collections.abc import Iterator

from birthpulse.common.findings import counted, quoted
from birthpulse.read.profile import Column, Profile, span_of
from birthpulse.read.spelling import TICKS
from birthpulse.starter.interview import Interview, Settings, whole_number
from birthpulse.starter.reading import ID_WORDS, OTHERS, PLACE_WORDS, PLOT_WORDS, SEED_WORDS, YOUNG_WORDS, Reading, Test

_SIZE = "size ht height diam diameter dbh length width area leaf leave rosette mass weight cover svl"
_NEXT = "next t1 later following"
_YEARLY: dict[str, tuple[str, Test]] = {
    "offspring": (f"{YOUNG_WORDS} {SEED_WORDS} egg clutch", lambda column: column.is_count),
    "age": ("age", lambda column: column.is_age),
    "stage": ("stage class", lambda column: len(column.values) < 20),
    "size": (_SIZE, lambda column: column.is_count or column.is_status),
    "status": ("status alive fate state", lambda column: column.is_status and not column.is_number),
    "seen": ("seen captured capture resighted detected present alive status occ", lambda column: column.is_flag),
}


def recognise(profile: Profile) -> Iterator[Reading]:
    for layout in (_histories, _across, _long):
        reading = Reading("sightings", profile, "", _finish)
        if layout(reading):
            reading.take_context()
            reading.take("unit", PLOT_WORDS)
            reading.take("birth_year", "birth born hatch cohort", lambda column: column.is_year, unless=OTHERS)
            reading.take_class()
            yield reading


def _take_id(reading: Reading, alone: bool) -> Column | None:
    def could_be(column: Column) -> bool:
        return alone and column.is_unique and not column.is_time and (not column.is_number or column is reading.free[0])

    words = f"{ID_WORDS} no number nr"
    unless = f"{OTHERS} {PLACE_WORDS} {PLOT_WORDS} {YOUNG_WORDS} {SEED_WORDS} {_SIZE}"
    unless += " of species sex age stage year date nest"
    return reading.take("id", words, lambda column: len(column.values) > 1 and not column.is_date, could_be, unless)


def _histories(reading: Reading) -> bool:
    def is_history(column: Column) -> bool:
        return column.mostly(lambda text: re.fullmatch(r"[01.]+", text)) and max(map(len, column.values)) > 1

    if not reading.take("history", "ch history eh", is_history, lambda column: max(map(len, column.values)) > 3):
        return False
    if not reading.profile.sheets[0].is_mark_file:
        reading.take("number", "freq frequency", lambda column: column.is_number)
        _take_id(reading, alone=False)
    reading.gist, reading.merit = "A capture history", reading.merit + 3
    return True


def _across(reading: Reading) -> bool:
    profile = reading.profile
    for pattern in profile.yearly:
        column = profile.joined(pattern)
        role = next((role for role, (words, fits) in _YEARLY.items() if column.says(words) and fits(column)), None)
        if role is None and (pattern == "{year}" or len(profile.yearly) == 1):
            role = "seen" if column.is_flag else "stage" if column.is_label else "size" if column.is_count else None
            reading.guessed |= {role} if role == "size" else set()
        if role and role not in reading.roles:
            reading.roles[role] = column
            reading.used |= set(profile.yearly[pattern])
            reading.merit += 0.5 if role in reading.guessed else 2
    has_id = bool(reading.roles) and _take_id(reading, alone=not reading.guessed)
    reading.gist = "One marked individual, with its record for each year"
    return bool(has_id or (reading.roles.keys() - reading.guessed - {"offspring"}))


def _long(reading: Reading) -> bool:
    year, has_id = reading.take_year(), _take_id(reading, alone=False)
    if year and not has_id:

        def repeats_like_an_id(column: Column) -> bool:
            is_many = len(column.values) > 40 and not (column.is_number or column.is_unique)
            return is_many and not reading.profile.repeats([column, year])

        has_id = reading.take("id", alone=repeats_like_an_id, unless=f"{PLACE_WORDS} {PLOT_WORDS} species")
    sizes = [column for column in reading.free if column.says(_SIZE) and column.is_count]
    if later := [column for column in sizes if column.says(_NEXT) or re.search(r"t\W*1$", column.header, re.I)]:
        reading.roles["next_size"], reading.merit = later[0], reading.merit + 2
        reading.used.add(later[0])
    reading.take("fate", "fate", lambda column: column.is_label)
    reading.take("survived", "survived surv survival", lambda column: column.is_flag)
    reading.take(
        "status",
        "status state condition",
        lambda c: c.is_status or c.says("alive"),
        lambda c: c.is_status,
        "stage class",
    )
    reading.take(
        "offspring", _YEARLY["offspring"][0], lambda c: c.is_count and not c.is_year, unless=f"{_SIZE} id age year date"
    )
    reading.take("recruits", "", lambda column: column.is_count)
    reading.take("is_recruit", "new recruit seedling", lambda column: column.is_flag)
    reading.take("seen", "seen detected resighted observed", lambda column: column.is_flag)
    if not any(column.says("age stage class birth born hatch") for column in reading.free):
        reading.take("size", _SIZE, lambda column: column.is_count, unless="clutch litter brood group plot")
    reading.gist = "One marked individual in one year"
    if has_id and year:
        reading.merit += 1.5 * (not has_id.is_unique or len(reading.profile.sheets) > 1)
        # A few codes beside a count are species or sites.
        is_counted = any(
            column.is_count and column.says("count no number total")
            for column in (*reading.free, *reading.rivals["id"])
        )
        reading.merit -= 3 * (is_counted and len(has_id.values) <= 40)
        reading.merit -= 3 * (has_id.is_count and year.is_unique)  # "Plants", once a year, is their number
        return True
    if has_id and len(reading.profile.sheets) > 1:  # one file a season
        return not reading.profile.repeats([has_id])
    if reading.has("fate", "survived") and not has_id:
        reading.take("number", "freq frequency number n count", lambda column: column.is_count)
    return reading.has("next_size", "fate") or (reading.has("survived") and reading.profile.row_count > 12)


def _finish(reading: Reading, interview: Interview) -> str:
    profile, roles, settings = reading.profile, reading.roles, interview.table.settings
    interview.needs |= {"timing"} | ({"ages"} if reading.has("age", "birth_year") else set())
    key = [roles[role] for role in ("id", "year", "population") if role in roles]
    if reading.has("id") and reading.has("unit") and profile.repeats(key):
        settings |= {"columns.id": [roles["unit"].name, roles["id"].name], "columns.unit": roles["unit"].name}
    elif reading.has("id") and reading.has("population") and profile.repeats(key[:-1]):
        settings |= {
            "columns.id": [roles["population"].name, roles["id"].name],
            "columns.population": roles["population"].name,
        }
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
    if reading.has("stage") and (str(roles["stage"].name).count("{year}") or reading.has("year", "fate")):
        interview.needs.add("moves")
    years = _ask_of_histories(reading, interview) if reading.has("history") else []
    if reading.has("offspring"):
        _ask_of_young(roles["offspring"], reading, interview)
    for column in reading.free if reading.has("year") else ():
        if column.is_flag and len(column.values) > 1 and not reading.has("survived", "fate", "status", "seen"):
            options = {
                "Something else": {},
                "Whether it lived to the next year": {"columns.survived": column.name},
                "Whether it was seen, or alive, that year": {"columns.seen": column.name},
            }
            interview.choose("columns", f"What is {column.shown}?", options, guess=0)
    years += [
        year
        for pattern in profile.yearly
        if profile.yearly[pattern][0] in reading.used
        for year in profile.years_of(pattern)
    ]
    span = span_of(years or (roles["year"].years if reading.has("year") else []))
    if reading.has("history"):
        return f"{counted(profile.row_count, 'capture record')}{reading.places('from')}{span}"
    if not reading.has("year", "id") or (years and not reading.has("year")):
        return f"{counted(profile.row_count, 'individual')}{reading.places('in')}{span}"
    marked = len(set(zip(*(roles[role].cells for role in ("id", "unit") if role in roles), strict=True)))
    whose = f" of {counted(marked, 'individual')}" if reading.has("id") else ""
    return f"{counted(profile.row_count, 'sighting')}{whose}{reading.places('in')}{span}"


def _ask_of_histories(reading: Reading, interview: Interview) -> list[int]:
    history = reading.roles["history"]
    length = max(map(len, history.values))
    question = f"The histories in {history.shown} have {length} yearly occasions. In which year was the first?"
    first = interview.enter("first_year", question, "2015", whole_number)
    if reading.profile.sheets[0].is_mark_file and len(numbers := reading.free) > 1:
        reading.used |= set(numbers)
        groups = [column for column in numbers if column.mostly(lambda text: re.fullmatch(r"-?\d+", text))]
        options: dict[str, dict[str, object]] = {}
        if len(groups) > 1:
            options["The first two are males, then females"] = {"groups.sex": ["male", "female"]}
            options["The first two are females, then males"] = {"groups.sex": ["female", "male"]}
            options["Each is a population"] = {"groups.population": [column.header for column in groups]}
        options["Only the first is a number of animals"] = {"ignore": list(range(3, len(numbers) + 2))}
        interview.choose("groups", f"Each history has {len(numbers)} numbers after it. What are they?", options)
    return [first, first + length - 1] if first else []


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
    if reading.has("year") and "" in young.cells and 0 not in young.numbers:
        meanings: dict[str, Settings] = {"It had none": {"values.offspring.": 0}, "It is not known": {}}
        interview.choose(
            "offspring", f"{young.shown} is often blank, and never 0. What does a blank mean?", meanings, guess=1
        )
