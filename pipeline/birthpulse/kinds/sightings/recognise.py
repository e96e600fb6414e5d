"""Recognising marked individuals in a new file."""

from __future__ import annotations

import re
from collections.abc import Iterator

from birthpulse.kinds.sightings.questions import finish
from birthpulse.read.profile import Column, Profile
from birthpulse.read.spelling import STATUSES, code
from birthpulse.starter.reading import Reading, Test
from birthpulse.starter.words import ID_WORDS, OTHERS, PLACE_WORDS, PLOT_WORDS, SEED_WORDS, YOUNG_WORDS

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
