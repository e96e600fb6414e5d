"""Recognising a sheet whose rates are told apart by a label, or by the stage in each one's header."""

from __future__ import annotations

import re
from collections.abc import Iterator

from birthpulse.common.words import MALES, says
from birthpulse.kinds.rates.questions import OwnRate, finish_several
from birthpulse.read.profile import Profile
from birthpulse.starter.errors import is_error
from birthpulse.starter.reading import Reading
from birthpulse.starter.words import MEAN_WORDS, stage_word

_ROLES = {
    "survival": "survival phi",
    "mortality_rate": "mortality",
    "fecundity": "fecundity fertility productivity",
    "litter_size": "litter clutch brood",
    "share_breeding": "breeding pregnancy",
}
_FILLER = r"\b(annual|yearly|mean|rate|size|probability|proportion|apparent|female|of)\b"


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
