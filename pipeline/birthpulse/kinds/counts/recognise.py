"""Recognising counts in a new file: numbers, or males and young per 100 females as agencies publish them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from birthpulse.common.findings import quoted
from birthpulse.common.words import FEMALES, MALES, per_hundred_females, says
from birthpulse.kinds.counts.doubts import is_effort, is_estimate
from birthpulse.kinds.counts.questions import ask_of_effort, ask_of_sites, take_sites
from birthpulse.read.layout import year_in_name
from birthpulse.read.profile import Column, Profile, are_parts_of, shown, span_of
from birthpulse.read.spelling import BARE_TOTAL, age_span, says_percent
from birthpulse.starter.classes import (
    ask_of_rows,
    classes_named,
    columns_named,
    confirm_classes,
    names_a_sex,
    split_stage_from_sex,
)
from birthpulse.starter.interview import Interview
from birthpulse.starter.reading import Reading
from birthpulse.starter.transfers import add_transfer_twins, is_transferred
from birthpulse.starter.twins import add_twin
from birthpulse.starter.words import (
    LOWER,
    MEAN_WORDS,
    PLOT_WORDS,
    UPPER,
    YOUNG_WORDS,
    as_standard_error,
    is_error,
    stage_word,
)

_COUNT = (
    "count counted number no n total abundance estimate est population pop individual pair nest size capture caught"
)
_NOT_COUNTS = """month day week date time hour effort observer km km2 ha area temp temperature rain snow lat long
    latitude longitude elevation x y ratio per % percent rate density id unclassified unknown unk group flight visit
    survey survival prob probability proportion"""
_ERRORS = ("se", "cv", "lower", "upper")
_SAYS_SHOT = "shot harvest harvested culled bag"
_THOUSANDS = re.compile(
    r"thousand|(?<![\d,])(1,?)?000['’]?s|[x×]\s*1,?000(?![\d,])|(?<!\d)['’(]000(?![\d,])", re.IGNORECASE
)
_RUNNING_TOTAL = (
    "It keeps those that have died, so it can only rise. Give the number seen in each year, "
    "or each individual's years as a `sightings` table."
)
_COUNTS_ARE = {
    "Every animal, or an estimate of all": {"counts_are": "complete"},
    "A steady share of them, such as the same route each year": {"counts_are": "index"},
    "A classified or shot sample, whose size depends on the effort": {"counts_are": "sample"},
}
_MERIT_OF_RATIOS = 5.0  # over that of the same sheet as rates


def countable(reading: Reading) -> list[Column]:
    """Numbers that were shot or released are a table of their own, where there are any others."""
    found = [
        c
        for c in reading.free
        if c.is_count and c.header and ":" not in c.header
        if not (c.says(_NOT_COUNTS) or c.is_serial or is_error(c) or is_effort(c) or c.names_sites)
    ]
    return [column for column in found if not is_transferred(column)] or found


def _parts_beside_a_total(numbers: list[Column]) -> list[Column]:
    """The columns that a Total adds up. They are what to read, since it is no count where one is blank."""
    total = next((column for column in numbers if BARE_TOTAL.fullmatch(column.header)), None)
    parts = [column for column in numbers if column is not total]
    return parts if total and are_parts_of(total, parts) else []


def recognise(profile: Profile) -> Iterator[Reading]:
    reading = Reading("census", profile, "a count of unmarked animals or plants", _finish)
    patterns = [pattern for pattern in profile.yearly if profile.joined(pattern).is_count]
    year = None if patterns else reading.take_year()
    if year or all(map(year_in_name, profile.sheets)) or patterns:
        reading.take_class()
        take_sites(reading)
        reading.take_context()
        if not reading.sites:
            reading.take("unit", PLOT_WORDS, lambda column: not is_effort(column))
        take_errors(reading)
    if patterns:
        reading.roles["count"] = profile.joined(patterns[0])
        reading.used |= set(profile.yearly[patterns[0]])
        reading.merit += (0.3 if reading.roles["count"].is_flag else 2) - 1.5 * (len(patterns) > 1)
        reading.rivals["count"] = [profile.joined(pattern) for pattern in patterns[1:]]
        yield reading
    elif (
        year
        and reading.has("age", "stage")
        and any(c.is_serial or (c.says("id tag") and c.is_unique) for c in reading.free)
    ):
        reading.gist, reading.merit = "one animal that was shot, found or classified", reading.merit + 1.2
        reading.finish, reading.sums_rows = _finish_one_a_row, True
        yield reading
    elif (year or all(map(year_in_name, profile.sheets))) and (numbers := countable(reading)):
        classes = [column for column in numbers if stage_word(column.header) or age_span(column.header)]
        if len(classes) > 1 and not reading.has("age", "stage"):
            reading.merit += min(len(classes), 3)
        elif _parts_beside_a_total(numbers):
            reading.merit += 1
        elif means := [column for column in numbers if column.says(MEAN_WORDS)]:
            reading.take("count", MEAN_WORDS, means.__contains__)  # an N beside it is the size of the sample
            reading.is_doubtful = True
        elif len(numbers) == 1 or any(column.says(_COUNT) for column in numbers):
            reading.take("births", "", numbers.__contains__)
            # Beside another count, that of the young or of a sample is not the one to follow.
            if not reading.take("count", _COUNT, numbers.__contains__, unless=f"{YOUNG_WORDS} classified sample"):
                reading.take("count", _COUNT, numbers.__contains__, alone=bool)
            if reading.has("count") and not reading.is_named_for("count"):
                reading.rivals["count"] = [column for column in numbers if column not in reading.used][:5]
            if reading.has("count") and _is_running_total(reading.roles["count"], profile):
                reading.gist, reading.objection = "a running total", _RUNNING_TOTAL
            reading.is_doubtful = any(column.says(YOUNG_WORDS) for column in numbers)
        yield reading
    elif not year:
        yield from _undated_sample(profile)


def estimate_among(numbers: list[Column]) -> Column | None:
    return next((column for column in numbers if column.says("estimate est population pop abundance")), None)


def _is_running_total(count: Column, profile: Profile) -> bool:
    """Its header says so, or its gains from row to row are another column."""
    gains = [later - earlier for earlier, later in pairwise(count.by_row)]
    is_summed = len(set(gains)) > 2 and any(gains == column.by_row[1:] for column in profile.columns)
    return is_summed or count.says("cumulative cum cumul")


def _scale_thousands(reading: Reading, interview: Interview) -> None:
    count = reading.roles.get("count")
    if not (count and _THOUSANDS.search(count.header)) or count.across:
        return
    for role in ("count", "se", "lower", "upper"):
        if reading.has(role):
            terms = reading.terms.get(role, {reading.roles[role]: 1})
            reading.give(role, {column: 1000 * weight for column, weight in terms.items()})
            interview.table.settings.pop(f"columns.{role}", None)
    interview.confirm("columns", f"Is {count.shown} in thousands, and any error beside it too?")


def take_errors(reading: Reading) -> None:
    def is_relative(column: Column) -> bool:
        return column.is_number and (column.says("cv") or (column.says("se error") and says_percent(column.header)))

    if relative := next(filter(is_relative, reading.free), None):
        is_unmarked_percent = max(relative.numbers) > 2 and not says_percent(relative.header + "".join(relative.values))
        reading.give("cv", {relative: 0.01 if is_unmarked_percent else 1})
        reading.merit += 1
    for role, words in {"se": "se error", "lower": LOWER, "upper": UPPER}.items():
        reading.take(role, words, lambda column: column.is_number, unless="margin")
    if not reading.has("se", "cv", "lower") and (terms := as_standard_error(list(filter(is_error, reading.free)))):
        is_percent = len(terms) == 1 and says_percent(next(iter(terms)).header)
        reading.give("cv" if is_percent else "se", terms)


def _undated_sample(profile: Profile) -> Iterator[Reading]:
    reading = Reading("census", profile, "the number of one age that were counted or shot at one time", _finish_undated)
    age = reading.take("age", "age", lambda column: column.is_age)
    reading.take_context()
    if age and len(numbers := countable(reading)) == 1 and max(numbers[0].numbers) > 1:
        reading.give("count", {numbers[0]: 1})
        reading.merit += 2 if numbers[0].says(_SAYS_SHOT) else 0.3
        reading.is_doubtful = True
        yield reading


def _finish_undated(reading: Reading, interview: Interview) -> str:
    interview.table.settings |= {"constants.year": 0, "counts_are": "sample"}
    interview.needs |= {"timing", "ages"}
    return f"a sample of {len(reading.roles['age'].values):,} ages{reading.places('from')}"


def _finish(reading: Reading, interview: Interview) -> str:
    profile, roles = reading.profile, reading.roles
    what, estimate = "totals", None
    if reading.sites:
        ask_of_sites(reading, interview)
    if not reading.has("count"):
        what, estimate = _classes_across(reading, interview)
    elif roles["count"].across and not (reading.has("age", "stage", "population", "unit") or reading.sites):
        ask_of_rows(reading, interview)
    split_stage_from_sex(reading, interview)
    if reading.has("age", "stage") or what == "counts by class":
        what = "counts by class"
        interview.needs |= {"timing"} | ({"ages"} if reading.has("age") and roles["age"].is_age else set())
        if not reading.has("sex") and not any(
            key.startswith(("classes", "columns.sex")) for key in interview.table.settings
        ):
            options = {"Females only": {"constants.sex": "female"}, "Both sexes": {"constants.sex": "unknown"}}
            interview.choose("sex", "Whom do the counts include?", options, guess=0)
    ask_of_effort(reading, interview)
    _scale_thousands(reading, interview)
    counts = roles["count"].shown if reading.has("count") else "each year's count"
    answers = _COUNTS_ARE if what != "totals" else dict(list(_COUNTS_ARE.items())[:2])
    shares = "or a steady share" if what == "totals" else "a steady share, or a classified sample"
    if "columns.effort" not in interview.table.settings:
        interview.choose("counts_are", f"Is {counts} every animal, {shares}?", answers)
    if estimate:
        add_estimate(estimate, reading, interview)
    add_transfer_twins(reading, interview)
    years = roles["year"].years if reading.has("year") else [y for own in profile.yearly for y in profile.years_of(own)]
    years = years or [int(name[:4]) for name in map(year_in_name, profile.sheets) if name]
    interview.table.has_dated_counts = True
    if estimate:
        what += " and estimates of the total"
    if reading.sites:
        what += f" by {shown(reading.sites)}"
    return f"{what}{reading.places('of')}{span_of(years)}"


def _finish_one_a_row(reading: Reading, interview: Interview) -> str:
    if reading.sites:
        ask_of_sites(reading, interview)
    interview.table.settings |= {"constants.count": 1, "repeats": "sum", "counts_are": "sample"}
    interview.needs |= {"timing"} | ({"ages"} if reading.has("age") and reading.roles["age"].is_age else set())
    years = span_of(reading.roles["year"].years)
    return f"a sample of {reading.profile.row_count:,} animals{reading.places('from')}{years}"


def _classes_across(reading: Reading, interview: Interview) -> tuple[str, Column | None]:
    """Several columns of numbers beside a year. Returns what they are, and any estimate of the total beside them."""
    numbers = countable(reading)
    ages = [column for column in numbers if age_span(column.header)]
    classes = [column for column in numbers if stage_word(column.header)]
    if len(ages) > 1:
        reading.used |= set(ages)
        interview.needs.add("ages")
    elif len(classes) > 1 and (males := _males_as_index(classes, interview)):
        reading.roles["count"] = males
        reading.used.add(males)
        return "totals", None
    elif len(classes) > 1:
        _name_classes(classes, interview)
        reading.used |= set(classes)
    else:
        totals = [column for column in numbers if BARE_TOTAL.fullmatch(column.header)]
        before_total = numbers[: numbers.index(totals[0])] if totals else []
        parts = _parts_beside_a_total(numbers) or before_total or numbers
        options: dict[str, Any] = {
            f"Only {c.shown} is wanted": {"columns.count": c.name}
            for c in [*filter(is_estimate, numbers), *totals, *numbers][:6]
        }
        if len(numbers) == 2:
            for count, effort in (numbers, numbers[::-1]):
                label = f"{quoted(count.title)} is the count, and {quoted(effort.title)} the effort"
                options[label] = {"columns.count": count.name, "columns.effort": effort.name}
        options["They are sites, and parts of one population"] = {"units": [column.header for column in parts]}
        options[f"{shown(parts)} are to be added up"] = {"columns.count": [column.name for column in parts]}
        as_stages = "They are life stages, youngest first (write this, and give `stages` under [model])"
        options[as_stages] = {f"classes.{c.header}": {"stage": c.header} for c in parts}
        # Where no header speaks of a count, the headers are most likely names.
        are_names = len(parts) > 1 and not reading.sites and not any(column.says(_COUNT) for column in parts)
        guess = len(options) - 3 if are_names else 0
        answer = interview.choose("columns", f"What are the numbers in {shown(numbers)}?", options, guess=guess)
        if is_staged := answer == len(options) - 1:
            interview.stages += [column.header for column in parts]
        if (answer or 0) >= len(options) - 3:
            reading.used |= set(parts)
        return "counts by class" if is_staged else "totals", None
    return "counts by class", estimate_among([column for column in numbers if column not in reading.used])


def _males_as_index(classes: list[Column], interview: Interview) -> Column | None:
    """As at a lek, where the few females that are noted say little."""
    males = next((column for column in classes if column.says(MALES)), None)
    females = [max(column.numbers) for column in classes if column.says(FEMALES)]
    if not (males and females and max(males.numbers) > 3 * sum(females)):
        return None
    options: dict[str, Any] = {"The males, as an index": {}, "The females (give both sexes under `classes`)": {}}
    question = f"Most of those counted are {males.shown}. Which sex should the trend follow?"
    return None if interview.choose("columns", question, options, guess=0) else males


def _name_classes(classes: list[Column], interview: Interview) -> None:
    if not any(names_a_sex(column.header) for column in classes):
        interview.stages += [column.header for column in classes]
        return
    named = columns_named(column.header for column in classes)
    interview.table.settings |= {f"classes.{header}": own for header, own in named.items()}
    interview.stages += [own["stage"] for own in named.values() if own["sex"] != "male" and "stage" in own]
    if any("age" in own for own in named.values()):
        interview.stages += ["yearling", "adult"]
    confirm_classes(named, interview)


def add_estimate(estimate: Column, reading: Reading, interview: Interview) -> None:
    """The same file once more, as a table of totals."""
    roles, gist = ("year", "population", *_ERRORS), "also an estimate, which gives the trend"
    totals = add_twin(reading, interview, gist, roles, {"columns.count": estimate.name}, [estimate])
    for role in (role for role in _ERRORS if reading.has(role)):  # they are the estimate's, and no class's
        reading.in_twins += reading.terms.pop(role, [reading.roles[role]])
        del reading.roles[role]
    options = {
        "An estimate of all the animals, of both sexes": {"counts_are": "complete", "constants.sex": "unknown"},
        "An estimate of all the females": {"counts_are": "complete", "constants.sex": "female"},
        "An index": {"counts_are": "index"},
    }
    interview.choose("counts_are", f"What is {estimate.shown}?", options, within=totals)


def recognise_ratios(profile: Profile) -> Iterator[Reading]:
    """Where the numbers that were classified stand beside their ratios, the numbers are the ones to read."""
    reading = Reading("census", profile, "a herd's ratios in one year", _finish_ratios, needs_a_harvest=True)
    if reading.take_year():
        reading.take_context()
        ratios = _ratio_columns(reading)
        if ratios and sum(stage_word(column.header) is not None for column in countable(reading)) < 2:
            reading.merit += _MERIT_OF_RATIOS
            yield reading


def _ratio_columns(reading: Reading) -> dict[Column, str]:
    """What each gives the ratio of."""
    subjects = {column: per_hundred_females(column.header) for column in reading.free if column.is_number}
    return {column: text for column, text in subjects.items() if text and stage_word(text) and not says(text, FEMALES)}


def _finish_ratios(reading: Reading, interview: Interview) -> str:
    ratios = _ratio_columns(reading)
    # A ratio of all the males takes the place of those of their ages.
    totals = [column for column in ratios if column.says("total all")]
    ratios = {c: text for c, text in ratios.items() if c in totals or not (totals and says(text, MALES))}
    of_subject = classes_named(ratios.values())
    classes = {column.header: of_subject[text] for column, text in ratios.items()}
    interview.table.settings |= {f"classes.{header}": own for header, own in classes.items()}
    interview.table.settings |= {"per_females": 100, "counts_are": "sample"}
    interview.stages += [*(own["stage"] for own in classes.values()), "adult"]
    interview.needs.add("both sexes")
    confirm_classes(classes, interview)
    reading.used |= set(ratios)
    if estimate := estimate_among(countable(reading)):
        take_errors(reading)
        add_estimate(estimate, reading, interview)
    add_transfer_twins(reading, interview)
    return f"ratios{reading.places('of')}{span_of(reading.roles['year'].years)}"
