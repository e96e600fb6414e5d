"""Recognising marked individuals in a new file, and asking what it cannot say."""

from __future__ import annotations

import re
from collections.abc import Iterator

from birthpulse.common.findings import counted, quoted
from birthpulse.common.words import plain
from birthpulse.kinds.individuals.histories import could_be_pairs, possible_frequencies, show_recoveries
from birthpulse.read.profile import Column, Profile, span_of
from birthpulse.read.spelling import DEAD, STATUSES, TICKS, code, is_blank
from birthpulse.starter.interview import Interview, Settings, whole_number
from birthpulse.starter.questions import explaining_column
from birthpulse.starter.reading import Reading, Test
from birthpulse.starter.words import ID_WORDS, OTHERS, PLACE_WORDS, PLOT_WORDS, SEED_WORDS, VISIT_WORDS, YOUNG_WORDS

_SIZE = "size ht height diam diameter dbh length width area leaf leave rosette mass weight cover svl logsize logarea"
_NEXT = "next t1 later following"
_MARKED = "ringed ring ringing banded band banding marked tagged released release"
_FOUND = "find finding recovered recovery found dead death died"
_TRIANGLE = (
    "Lay it out with one row for each cell, under the headers `year ringed`, `year recovered` and `freq`. "
    "Add a row for each year's birds that were never recovered, with that year left blank, and draft again."
)
_LOGGED = (
    "Sizes cannot be below 0. Turn the logarithms back into sizes, as with EXP() in a spreadsheet, and draft again."
)
_ONE_SEASON = (
    "All the rows are of a single season, which shows neither survival nor growth. "
    "Draft again when there is a second, with a file for each or a column for the year."
)
_SEEN_WORDS = "seen detected resighted observed"
_NO_SIZE = "x y lat long latitude longitude easting northing elevation id no number tag year date month day"
_KNOWN_FATES = "Give known fates as a `collars` table, or the numbers at risk and dead as a `rates` table."
_NOT_YEARLY = (
    "birthpulse follows a population from year to year, so it cannot use occasions that are days or months apart. "
    "Merge them to one a year (a 1 if it was seen at any), and draft again."
)


def _are_sightings(column: Column) -> bool:
    """0s and 1s, perhaps with a mark for one found dead."""
    return column.is_flag or ("1" in column.values and set(column.values) <= {"0", "1", "2", "D", "d"})


def _is_status(column: Column) -> bool:
    says_alive = any(len(text) > 1 and code(text, STATUSES) for text in column.values)
    return column.is_status or column.says("alive") or (says_alive and len(column.values) <= 15)


_YEARLY: dict[str, tuple[str, Test]] = {
    "offspring": (f"{YOUNG_WORDS} {SEED_WORDS} egg clutch", lambda column: column.is_count),
    "age": ("age", lambda column: column.is_age),
    "stage": ("stage class", lambda column: len(column.values) < 20),
    "size": (_SIZE, lambda column: column.is_count or column.is_status),
    "status": ("status alive fate state", lambda column: column.is_status and not column.is_number),
    "seen": ("seen captured capture resighted detected present alive status occ", _are_sightings),
}


def recognise(profile: Profile) -> Iterator[Reading]:
    for layout in (_histories, _across, _long, _marked_and_found, _triangle, _logged_sizes, _one_season):
        reading = Reading("sightings", profile, "", finish)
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
    unless += " of species sex age stage year date nest fetus foetus embryo egg"
    return reading.take("id", words, lambda column: len(column.values) > 1 and not column.is_date, could_be, unless)


def _histories(reading: Reading) -> bool:
    def is_history(column: Column) -> bool:
        is_of_marks = column.mostly(lambda text: re.fullmatch(r"[0.]*1[01.]*([2Dd][0.]*)?|[0.]+", text))
        return is_of_marks and max(map(len, column.values)) > 1

    def is_no_count(column: Column) -> bool:
        """Round estimates such as 1100 are made of the same digits."""
        is_dated = any(own.is_year for own in reading.free) and not any(text[0] in "0." for text in column.values)
        return max(map(len, column.values)) > 3 and not is_dated

    if not reading.take("history", "ch history eh", is_history, is_no_count):
        return False
    if not reading.profile.sheets[0].is_mark_file:
        reading.take("number", "freq frequency", lambda column: column.is_number)
        _take_id(reading, alone=False)
    reading.gist, reading.merit = "the capture history of one or more marked individuals", reading.merit + 3
    return True


def _role_by_cells(column: Column) -> str | None:
    if _are_sightings(column):
        return "seen"
    if column.is_label:
        return "stage"
    return "size" if column.is_count else None


def _across(reading: Reading) -> bool:
    profile = reading.profile
    for pattern in profile.yearly:
        column = profile.joined(pattern)
        role = next((role for role, (words, fits) in _YEARLY.items() if column.says(words) and fits(column)), None)
        if role is None and (pattern == "{year}" or len(profile.yearly) == 1):
            role = _role_by_cells(column)
            reading.guessed |= {role} if role == "size" else set()
        if role and role not in reading.roles:
            reading.roles[role] = column
            reading.used |= set(profile.yearly[pattern])
            reading.merit += 0.5 if role in reading.guessed else 2
        elif role:
            reading.rivals.setdefault(role, []).append(column)
    has_id = bool(reading.roles) and _take_id(reading, alone=not reading.guessed)
    reading.gist = "one marked individual, with its record for each year"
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
        _is_status,
        lambda c: c.is_status,
        "stage class",
    )
    reading.take(
        "offspring", _YEARLY["offspring"][0], lambda c: c.is_count and not c.is_year, unless=f"{_SIZE} id age year date"
    )
    reading.take("recruits", "", lambda column: column.is_count)
    reading.take("is_recruit", "new recruit seedling", lambda column: column.is_flag)
    reading.take("seen", "", lambda column: column.is_flag)
    if not any(column.says("age stage class birth born hatch") for column in reading.free):
        reading.take("size", _SIZE, lambda column: column.is_count, unless="clutch litter brood group plot")
    reading.gist = "one marked individual in one year"
    if has_id and year:
        reading.merit += 1.5 * (not has_id.is_unique or len(reading.profile.sheets) > 1)
        # A few codes beside a count are species or sites.
        is_counted = any(
            column.is_count and column.says("count no number total")
            for column in (*reading.free, *reading.rivals["id"])
        )
        reading.merit -= 3 * (is_counted and len(has_id.values) <= 40)
        reading.merit -= 3 * (has_id.is_count and year.is_unique)  # "Plants", once a year, is their number
        if year.is_one_season and len(reading.profile.sheets) == 1 and not reading.has("next_size", "fate", "survived"):
            reading.objection = _ONE_SEASON
        return True
    if has_id and len(reading.profile.sheets) > 1:  # one file a season
        return not reading.profile.repeats([has_id])
    if reading.has("fate", "survived") and not has_id:
        reading.take("number", "freq frequency number n count", lambda column: column.is_count)
    return reading.has("next_size", "fate") or (reading.has("survived") and reading.profile.row_count > 12)


def _marked_and_found(reading: Reading) -> bool:
    def is_seldom_known(column: Column) -> bool:
        return column.is_time and column.values.total() < 0.9 * reading.profile.row_count

    marked = reading.take("year", _MARKED, lambda column: column.is_time, unless=_FOUND)
    found = reading.take("year_found_dead", _FOUND, is_seldom_known)
    reading.take("number", "freq frequency", lambda column: column.is_count)
    _take_id(reading, alone=False)
    reading.gist = "one individual that was marked, and when it was found dead, if it ever was"
    reading.merit, reading.is_doubtful = reading.merit + 1, True
    return bool(marked and found) and not any(column.is_status for column in reading.free)


def _triangle(reading: Reading) -> bool:
    reading.gist, reading.objection, reading.merit = "a year's ringing, with its recoveries by year", _TRIANGLE, 10
    marked = [column for column in reading.free if column.says(_MARKED)]
    return bool(reading.profile.yearly) and any(c.is_year and c.is_unique for c in marked) and len(marked) > 1


def _logged_sizes(reading: Reading) -> bool:
    reading.gist, reading.objection, reading.merit = "one individual, with the logarithm of its size", _LOGGED, 10
    sizes = [column for column in reading.free if column.is_number and column.says(_SIZE)]
    return (
        bool(sizes)
        and all(column.says("log ln logsize logarea") for column in sizes)
        and not all(c.is_count for c in sizes)
    )


def _one_season(reading: Reading) -> bool:
    """Tagged individuals in a lone sheet with no year."""
    has_years = reading.profile.yearly or any(c.is_time or re.search(r"(19|20)\d\d", c.header) for c in reading.free)
    has_id = _take_id(reading, alone=False)
    reading.gist, reading.objection, reading.merit = "one marked individual", _ONE_SEASON, -1
    return bool(has_id and not has_years and len(reading.profile.sheets) == 1)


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


def _count_occasions(reading: Reading, interview: Interview) -> int:
    history = reading.roles["history"]
    length, texts = max(map(len, history.values)), set(history.values)
    for mark in sorted(set("".join(texts)) & set("2Dd")):
        meanings: dict[str, Settings] = {"Found dead": {f"values.history.{mark}": "dead"}, "Something else": {}}
        interview.choose("history", f"In {history.shown}, what is {quoted(mark)}?", meanings)
    if not could_be_pairs(texts, reading.profile.sheets[0].is_mark_file):
        return length
    options: dict[str, Settings] = {
        "Two digits a year: seen alive, and found dead, as for ring recoveries": {"histories_are": "live-dead"},
        "One digit a year: seen or not": {"histories_are": "recaptures"},
        "Two digits a year, of known fates (write them as a `collars` or `rates` table instead)": {},
    }
    guess = 0 if show_recoveries(texts) else None
    answer = interview.choose("histories_are", f"What do the digits in {history.shown} stand for?", options, guess)
    if answer == 2:
        interview.leave_out(_KNOWN_FATES)
    return length if answer == 1 else length // 2


def _ask_of_frequencies(reading: Reading, interview: Interview) -> None:
    if not (numbers := possible_frequencies(reading.roles["history"], reading.free)):
        return
    options: dict[str, Settings] = {f"Yes, {column.shown}": {"columns.number": column.name} for column in numbers}
    options["No, each row is one individual"] = {"ignore": [column.name for column in numbers]}
    question = "Does a column say how many individuals have each history? If each sex has one, choose the females."
    interview.choose("number", question, options)


def ask_of_histories(reading: Reading, interview: Interview) -> list[int]:
    """Returns their first and last year, if those are known."""
    length = _count_occasions(reading, interview)
    if interview.table.is_left_out:
        return []
    spacings: dict[str, Settings] = {"Yes": {}, "No (write one digit for each year, and draft again)": {}}
    if interview.choose("occasions", f"Are the {length} occasions of each history a year apart?", spacings, guess=0):
        interview.leave_out(_NOT_YEARLY)
        return []
    first = interview.enter("first_year", "In which year was the first occasion?", "2015", whole_number)
    if not (reading.profile.sheets[0].is_mark_file or reading.has("number", "id")):
        _ask_of_frequencies(reading, interview)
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
