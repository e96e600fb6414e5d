"""What capture histories cannot say for themselves."""

from __future__ import annotations

import re

from birthpulse.common.findings import quoted
from birthpulse.kinds.sightings.histories import could_be_pairs, possible_frequencies, show_recoveries
from birthpulse.starter.interview import Interview, Settings, whole_number
from birthpulse.starter.reading import Reading

_KNOWN_FATES = "Give known fates as a `collars` table, or the numbers at risk and dead as a `rates` table."
_NOT_YEARLY = (
    "birthpulse follows a population from year to year, so it cannot use occasions that are days or months apart. "
    "Merge them to one a year (a 1 if it was seen at any), and draft again."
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
