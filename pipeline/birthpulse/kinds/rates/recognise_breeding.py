"""Recognising young beside the number of females or nests that they came from. Neither is a count of the population."""

from __future__ import annotations

from collections.abc import Iterator

from birthpulse.kinds.rates.questions import finish
from birthpulse.kinds.rates.questions_of_breeding import (
    NESTS,
    PREGNANT,
    UNBORN,
    ask_of_repeated_nests,
    ask_of_single_females,
)
from birthpulse.read.profile import Column, Profile
from birthpulse.starter.errors import is_error
from birthpulse.starter.interview import Interview
from birthpulse.starter.reading import Reading
from birthpulse.starter.words import CHANCE_WORDS, MEAN_WORDS

# The latest that the young were counted comes first.
_YOUNG = (
    "fledgling fledged fledge weaned",
    "young chick nestling pup cub kit calf fawn lamb offspring",
    "hatched hatchling",
)
_LITTERS = "clutch egg litter"
_PAIRS = "pair territory"
_SAMPLED = "surveyed monitored checked examined sampled watched tested followed"


def _is_tally(column: Column) -> bool:
    is_else = column.is_time or is_error(column) or column.says(f"id date day age per {MEAN_WORDS} {CHANCE_WORDS}")
    return column.is_count and column.is_whole and not is_else


def _could_be_young(column: Column) -> bool:
    return _is_tally(column) or (column.is_flag and column.says(PREGNANT))


def _start(profile: Profile, gist: str) -> Reading:
    reading = Reading("rates", profile, gist, finish, is_doubtful=True)
    reading.take_year()
    reading.take_class()
    reading.take_context()
    return reading


def _take_young(reading: Reading, *words: str) -> Column | None:
    """Young that were counted earlier are offered as rivals."""
    found = [column for own in words for column in reading.free if _could_be_young(column) and column.says(own)]
    if not (found := list(dict.fromkeys(found))):
        return None
    reading.give("births", {found[0]: 1})
    del reading.terms["births"]
    reading.rivals["births"], reading.merit = found[1:], reading.merit + 1
    return found[0]


def breeding_tallies(profile: Profile) -> Iterator[Reading]:
    for reading in (_pregnancies(profile), _broods(profile), _one_nest_a_row(profile)):
        if reading:
            yield reading


def _pregnancies(profile: Profile) -> Reading | None:
    reading = _start(profile, "a number of females that were examined, and how many were breeding")
    if not (young := _take_young(reading, UNBORN, PREGNANT)):
        return None
    key = [column.by_year for role, column in reading.roles.items() if role != "births"]
    if max(young.numbers, default=1) < 20 and profile.repeats(key) > profile.row_count / 2:
        reading.gist, reading.finish, reading.sums_rows = "one female that was examined", _finish_one_a_row, True
    elif not reading.take("mothers", f"{_SAMPLED} n sample female total number cow doe", _is_tally, unless=PREGNANT):
        return None
    reading.merit += 2.5 if reading.sums_rows else 1.5
    return reading


def _broods(profile: Profile) -> Reading | None:
    reading = _start(profile, "a number of nests or pairs that were watched, and the young that they had")
    mothers = [c for c in reading.free if _is_tally(c) and c.says(f"{NESTS} {_PAIRS} {_SAMPLED}")]
    mothers = [c for c in mothers if not (c.says(f"{' '.join(_YOUNG)} size successful failed km hour") or c.is_serial)]
    if not (mothers and reading.has("year", "age", "stage")):
        return None
    sampled = next((column for column in mothers if column.says(f"{_SAMPLED} brood litter attempt")), None)
    if sampled and not sampled.says(f"{NESTS} {_PAIRS} female"):
        return None  # sites or plots that were surveyed
    reading.give("mothers", {sampled or mothers[0]: 1})
    # Pairs or nests that are not said to be a sample are more likely all that there were, and a census.
    reading.merit += 1.5 if sampled else -1
    return reading if _take_young(reading, *_YOUNG, "egg") else None


def _one_nest_a_row(profile: Profile) -> Reading | None:
    reading = _start(profile, "one nest or litter, with its young")
    reading.finish, reading.sums_rows = _finish_one_a_row, True
    key = [column.by_year for column in reading.roles.values()]
    names = [c for c in reading.free if c.says(NESTS) and (c.says("id code name") or c.is_serial or not c.is_number)]
    sizes = [c for c in reading.free if c.says(_LITTERS) and _is_tally(c)]
    young = _take_young(reading, *_YOUNG, _LITTERS)
    if not (young and (names or sizes) and max(young.numbers) < 30 and profile.repeats(key) > profile.row_count / 2):
        return None
    reading.merit += 2.5 if names else 1
    return reading


def _finish_one_a_row(reading: Reading, interview: Interview) -> str:
    interview.table.settings |= {"constants.mothers": 1, "repeats": "sum"}
    ask_of_single_females(reading, interview)
    ask_of_repeated_nests(reading, interview)
    return finish(reading, interview)
