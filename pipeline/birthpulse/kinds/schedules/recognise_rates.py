"""Recognising rates in a new file: stated ones, tallies of survival, or young beside their mothers or nests."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from itertools import pairwise

from birthpulse.common.words import MALES, says
from birthpulse.kinds.schedules.questions import (
    NESTS,
    PREGNANT,
    UNBORN,
    OwnRate,
    ask_of_repeated_nests,
    ask_of_single_females,
    finish,
    finish_several,
)
from birthpulse.read.profile import Column, Profile, are_parts_of
from birthpulse.starter.interview import Interview
from birthpulse.starter.questions import SHORT_STEPS, explaining_column
from birthpulse.starter.reading import Reading
from birthpulse.starter.words import (
    CHANCE_WORDS,
    DEATH_WORDS,
    ERROR_WORDS,
    MEAN_WORDS,
    YOUNG_WORDS,
    is_error,
    stage_word,
)

_MOTHERS = "cow doe ewe hind female mother hen"
_AT_RISK = "risk collared collar monitored marked tracked exposed start starting initial"
_MAYBE_AT_RISK = "population pop n total number alive sample"
_BREEDING = "breeding bred breeder breed pregnant pregnancy preg reproducing reproductive parturition calving nesting"
_PART_OF_A_YEAR = "week wk day period interval quarter qtr season fortnight trimester"
_IN_A_YEAR = {"day": 365.25, "week": 52.18, "month": 12}
_DURATIONS = (
    "Rates by stage need the age at which each stage begins, and the survival for one year within it. Add up the "
    "durations to give `stages` under [model], as the loggerhead example does, and draft again without that column."
)
# The latest that the young were counted comes first.
_YOUNG = (
    "fledgling fledged fledge weaned",
    "young chick nestling pup cub kit calf fawn lamb offspring",
    "hatched hatchling",
)
_LITTERS = "clutch egg litter"
_PAIRS = "pair territory"
_SAMPLED = "surveyed monitored checked examined sampled watched tested followed"
_ROLES = {
    "survival": "survival phi",
    "mortality_rate": "mortality",
    "fecundity": "fecundity fertility productivity",
    "litter_size": "litter clutch brood",
    "share_breeding": "breeding pregnancy",
}
_FILLER = r"\b(annual|yearly|mean|rate|size|probability|proportion|apparent|female|of)\b"


def recognise(profile: Profile) -> Iterator[Reading]:
    yield from _as_rates(profile)
    yield from breeding_tallies(profile)
    yield from by_label(profile)
    yield from _as_bare_means(profile)


def _is_ratio(column: Column) -> bool:
    return column.is_count and (column.says("per ratio") or ":" in column.header or "/" in column.header)


def _is_tally(column: Column) -> bool:
    return column.is_count and not (column.is_time or is_error(column)) and all(n % 1 == 0 for n in column.numbers)


def _as_rates(profile: Profile) -> Iterator[Reading]:
    reading = Reading("rates", profile, "the survival or the breeding of one class, or in one year", finish, merit=0.6)
    reading.take_year()
    reading.take_class()
    has_other_stages = take_other_stages(reading)
    _take_survival(reading)
    _take_breeding(reading)
    _take_deaths(reading)
    if reading.has("survival", "died", "survived") and reading.take(
        "mothers", _MOTHERS, lambda c: _is_tally(c) and not _is_ratio(c)
    ):
        reading.take("young_at_heel", "heel", lambda column: column.is_count)
        reading.take("births", YOUNG_WORDS, lambda column: column.is_count and not _is_ratio(column))
    reading.take_context()
    is_of_survival = has_other_stages or reading.has("survival", "died", "survived", "mortality_rate")
    durations = (c for c in reading.free if c.is_number and c.says("duration lasts residence development"))
    if reading.has("stage") and not reading.has("year", "age") and any(durations):
        reading.gist, reading.objection, reading.merit = "a stage, with how long it lasts", _DURATIONS, 10
        yield reading
    elif is_of_survival or reading.has("fecundity", "young_per_mother", "litter_size", "share_breeding"):
        key = [
            column for role, column in reading.roles.items() if role in ("year", "age", "stage", "population", "month")
        ]
        if is_of_survival and (parts := explaining_column(key, reading)) and parts.says(_PART_OF_A_YEAR):
            reading.gist, reading.objection = "the survival through a part of a year", SHORT_STEPS
        yield reading


def _take_survival(reading: Reading) -> None:
    def is_chance(column: Column) -> bool:
        is_outcome = column.is_flag and reading.profile.row_count > 12  # of one individual
        most = 100 if column.says("survival % percent") else 1
        return column.is_count and not is_outcome and max(column.numbers) <= most

    def is_chance_of_dying(column: Column) -> bool:
        is_share = column.is_count and max(column.numbers) <= 1 and not _is_tally(column)
        return is_share or (column.is_count and column.says(f"{CHANCE_WORDS} annual qx"))

    reading.take("survival", "survival surv phi px", is_chance, unless=f"{ERROR_WORDS} {MALES}")
    if not reading.has("survival"):
        reading.take("mortality_rate", f"qx {DEATH_WORDS}", is_chance_of_dying, unless=f"{ERROR_WORDS} {MALES}")


def _take_breeding(reading: Reading) -> None:
    dying = reading.roles.get("mortality_rate")

    def could_be_births(column: Column) -> bool:
        """To a demographer, m(x) is the deaths per year lived, which is close to q(x)."""
        pairs = zip(column.by_row, dying.by_row, strict=True) if dying else ()
        alike = sum(math.isclose(ours, theirs, rel_tol=0.35) for ours, theirs in pairs)
        return column.is_count and alike < 0.8 * reading.profile.row_count

    def is_litter(column: Column) -> bool:
        is_mean = column.says(f"{MEAN_WORDS} size per") and not _is_tally(column)
        return column.is_count and is_mean and max(column.numbers) < 30

    def is_share(column: Column) -> bool:
        is_said = column.says(CHANCE_WORDS) or not _is_tally(column)
        return column.is_count and is_said and max(column.numbers) <= (100 if column.says(CHANCE_WORDS) else 1)

    reading.take("young_per_mother", "calf fawn lamb kid", _is_ratio, unless=f"{ERROR_WORDS} bull buck ram")
    reading.take("fecundity", "fecundity fertility productivity mx", could_be_births, unless=ERROR_WORDS)
    if reading.has("fecundity", "young_per_mother"):
        reading.is_doubtful |= reading.has("young_per_mother")  # a herd's size may stand beside its ratios
        return
    litters = "litter clutch brood nest fetus embryo"
    reading.take("litter_size", litters, lambda c: is_litter(c) and not c.says("area"), unless=f"{ERROR_WORDS} count")
    if not reading.has("litter_size"):
        reading.take("fecundity", YOUNG_WORDS, lambda c: is_litter(c) or _is_few(c), unless=f"{ERROR_WORDS} 100")
    if not reading.has("fecundity"):
        reading.take("share_breeding", _BREEDING, is_share, unless=f"{ERROR_WORDS} success")
    reading.is_doubtful |= reading.has("fecundity", "litter_size", "share_breeding")


def _is_few(column: Column) -> bool:
    return _is_ratio(column) and max(column.numbers) <= 12


def _take_deaths(reading: Reading) -> None:
    """Deaths or survivors, with the number that they came from."""
    deaths = [c for c in reading.free if _is_tally(c) and c.says(DEATH_WORDS) and not c.says(CHANCE_WORDS)]
    totals = [c for c in deaths if are_parts_of(c, [own for own in deaths if own is not c])]
    deaths = totals[:1] or deaths

    def could_hold_them(column: Column) -> bool:
        rows = zip(column.by_row, *(own.by_row for own in deaths), strict=True)
        is_enough = not any(at_risk < sum(died) for at_risk, *died in rows)
        return _is_tally(column) and column not in deaths and is_enough

    def is_no_cohort(column: Column) -> bool:
        """In a cohort, those that do not die at one age are those alive at the next."""
        rows = pairwise(zip(column.by_row, deaths[0].by_row, strict=True))
        follows = [alive - died == later for (alive, died), (later, _) in rows]
        return could_hold_them(column) and (not reading.has("age") or sum(follows) < 0.7 * len(follows))

    at_risk = _take_time_watched(deaths, reading) or reading.take(
        "at_risk", _AT_RISK, could_hold_them, unless="id date"
    )
    if deaths and not at_risk and not reading.has("survival", "mortality_rate"):
        at_risk = reading.take("at_risk", _MAYBE_AT_RISK, is_no_cohort, unless="id")
        reading.is_doubtful |= bool(at_risk)
        reading.merit += 0.5 * bool(at_risk)
    if not at_risk:
        return
    if deaths:
        reading.give("died", dict.fromkeys(deaths, 1))
        reading.merit += 1
    reading.take("survived", "survived survivor lived alive", _is_tally)
    reading.take("month", "month")
    if reading.has("died", "survived"):
        reading.gist = "a number of animals that were followed, and how many of them died"


def _take_time_watched(deaths: list[Column], reading: Reading) -> Column | None:
    """Animal-days give the number at risk as in a life table: the years lived, and half a year more for each death."""
    has_months = any(column.says("month") and len(column.words) == 1 for column in reading.free)
    for column in reading.free if deaths and not has_months else ():
        unit = next((word for word in _IN_A_YEAR if column.says(word)), None)
        if unit and column.is_count and column.says("radio collar animal exposure risk tracked monitored"):
            reading.give("at_risk", {column: round(1 / _IN_A_YEAR[unit], 8)} | dict.fromkeys(deaths, 0.5))
            reading.merit += 1
            return column
    return None


def _as_bare_means(profile: Profile) -> Iterator[Reading]:
    """A mean and its spread, with no word of what was measured."""
    means = [column for column in profile.columns if column.is_count and column.words <= set(MEAN_WORDS.split())]
    if not (means and means[0].header and any(map(is_error, profile.columns))):
        return
    most = max(means[0].numbers)
    for role, gist, limit in (
        ("survival", "a mean survival", 1),
        ("fecundity", "a mean number of young per female", 20),
    ):
        reading = Reading("rates", profile, gist, finish, merit=1.5 + (limit == 1), is_doubtful=True)
        reading.take_year()
        reading.take_class()
        reading.take_context()
        reading.give(role, {means[0]: 1})
        if most <= limit:
            yield reading


def _is_breeding_tally(column: Column) -> bool:
    is_else = column.is_time or is_error(column) or column.says(f"id date day age per {MEAN_WORDS} {CHANCE_WORDS}")
    return column.is_count and column.is_whole and not is_else


def _could_be_young(column: Column) -> bool:
    return _is_breeding_tally(column) or (column.is_flag and column.says(PREGNANT))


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
    elif not reading.take(
        "mothers", f"{_SAMPLED} n sample female total number cow doe", _is_breeding_tally, unless=PREGNANT
    ):
        return None
    reading.merit += 2.5 if reading.sums_rows else 1.5
    return reading


def _broods(profile: Profile) -> Reading | None:
    reading = _start(profile, "a number of nests or pairs that were watched, and the young that they had")
    mothers = [c for c in reading.free if _is_breeding_tally(c) and c.says(f"{NESTS} {_PAIRS} {_SAMPLED}")]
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
    sizes = [c for c in reading.free if c.says(_LITTERS) and _is_breeding_tally(c)]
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


def _role_in(text: str) -> str | None:
    return next((role for role, own in _ROLES.items() if says(text, own) and not says(text, MALES)), None)


def _stage_in(text: str) -> str:
    """What is left of a name such as "Juvenile survival". A rate that names no stage is the adults'."""
    if found := stage_word(text):
        return "adult" if found[0] == "adult" else found[1]
    rate_words = "|".join(word for own in _ROLES.values() for word in own.split())
    return " ".join(re.sub(rf"{rate_words}|{_FILLER}|[\W_]", " ", text.lower()).split()) or "adult"


def take_other_stages(reading: Reading) -> bool:
    """A column such as "Calf survival" needs a table of its own, since a row of rates is of one class."""
    if reading.has("age", "stage"):
        return False
    columns = [
        column
        for column in reading.free
        if column.is_count and not is_error(column) and _role_in(column.header) in ("survival", "mortality_rate")
        if (stage_word(column.header) or ("adult",))[0] != "adult"
    ]
    rates = [OwnRate(role=str(_role_in(c.header)), column=c, stage=_stage_in(c.header)) for c in columns]
    if rates:
        reading.used |= set(columns)
        reading.merit += len(rates)
        reading.finish = lambda reading, interview: finish_several(rates, reading, interview)
    return bool(rates)


def by_label(profile: Profile) -> Iterator[Reading]:
    """One column names the rate, and another gives its value."""
    labels = [c for c in profile.columns if c.is_label and sum(bool(_role_in(t)) for t in c.values) > len(c.values) / 3]
    if not labels:
        return
    rates: list[OwnRate] = []
    gist = f"the value of the rate that is named under {labels[0].title}"
    reading = Reading("rates", profile, gist, lambda *both: finish_several(rates, *both), merit=4, labels=labels[:1])
    reading.used.add(labels[0])
    reading.take_year()
    reading.take_class()
    reading.take_context()
    numbers = [column for column in reading.free if column.is_count and not is_error(column)]
    if not (values := [c for c in numbers if c.says(f"{MEAN_WORDS} estimate value")] or numbers):
        return
    for text in labels[0].values:
        if role := _role_in(text):
            stage = None if reading.has("age", "stage") else _stage_in(text)
            rates.append(OwnRate(role=role, column=values[0], stage=stage, label=(labels[0], text)))
    reading.used.add(values[0])
    yield reading
