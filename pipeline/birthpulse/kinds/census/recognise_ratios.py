"""Recognising a herd's males and young per 100 females, as agencies publish them."""

from __future__ import annotations

from collections.abc import Iterator

from birthpulse.common.words import FEMALES, MALES, per_hundred_females, says
from birthpulse.kinds.census.recognise import add_estimate, countable, estimate_among, take_errors
from birthpulse.read.profile import Column, Profile, span_of
from birthpulse.starter.classes import classes_named, confirm_classes
from birthpulse.starter.interview import Interview
from birthpulse.starter.reading import Reading
from birthpulse.starter.transfers import add_transfer_twins
from birthpulse.starter.words import stage_word

_MERIT = 5.0  # over that of the same sheet as rates


def recognise_ratios(profile: Profile) -> Iterator[Reading]:
    """Where the numbers that were classified stand beside their ratios, the numbers are the ones to read."""
    reading = Reading("census", profile, "a herd's ratios in one year", _finish, needs_a_harvest=True)
    if reading.take_year():
        reading.take_context()
        ratios = _ratio_columns(reading)
        if ratios and sum(stage_word(column.header) is not None for column in countable(reading)) < 2:
            reading.merit += _MERIT
            yield reading


def _ratio_columns(reading: Reading) -> dict[Column, str]:
    """What each gives the ratio of."""
    subjects = {column: per_hundred_females(column.header) for column in reading.free if column.is_number}
    return {column: text for column, text in subjects.items() if text and stage_word(text) and not says(text, FEMALES)}


def _finish(reading: Reading, interview: Interview) -> str:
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
