"""Years, seasons, months and dates."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable

import numpy as np

from birthpulse.model.arrays import Array
from birthpulse.read.spelling import YEAR_LABEL, Unreadable, Unsettled

DAYS = 372  # every month counts 31, so that a date has the same place in every year, leap or not
DAY_ZERO = datetime.date(1899, 12, 30)  # of spreadsheets
_MONTHS = "january february march april may june july august september october november december"
_TIME = r"(?:[ T]+\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?\s*(?:[ap]m|z|utc|[-+]\d\d:?\d{0,2})?)?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})(?:(?!\.\d+$)[-/.](\d\d?)(?:[-/.](\d\d?))?|(\d\d)(\d\d)){_TIME}", re.IGNORECASE)
_YEAR_LAST = re.compile(rf"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{{4}}|\d\d){_TIME}", re.IGNORECASE)
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_NAMED = [
    re.compile(rf"(?:[a-z]+day,? |[a-z]{{3}}, )?{pattern}{_TIME}", re.IGNORECASE)
    for pattern in (
        rf"{_DAY}[-/. ]*(?P<month>[a-z]{{3,9}})[-/., ]*(?P<year>\d{{4}}|\d\d)",
        rf"(?P<month>[a-z]{{3,9}})[-/. ]*{_DAY}[-/, ]+(?P<year>\d{{4}}|\d\d)",
        r"(?P<month>[a-z]{3,9})[-/., ]*(?P<year>\d{4})(?P<day>)",
        rf"(?P<year>\d{{4}})[-/. ](?P<month>[a-z]{{3,9}})[-/. ]{_DAY}",
    )
]


def month_number(text: str) -> int | None:
    word, names = text.lower().rstrip("."), enumerate(_MONTHS.split(), 1)
    return next((number for number, name in names if len(word) > 2 and name.startswith(word)), None)


def season(text: str) -> int | None:
    """The first year of a label such as 2018/19."""
    label = YEAR_LABEL.fullmatch(text)
    if label and label[2] and str(int(label[1]) + 1).endswith(label[2]):
        return int(label[1])
    return None


def date_order(texts: Iterable[str]) -> str | None:
    """Whether these dates put the day or the month first, if they all tell the same story."""
    pairs = [(int(written[1]), int(written[2])) for text in texts if (written := _YEAR_LAST.fullmatch(text))]
    day_first, month_first = any(first > 12 for first, _ in pairs), any(second > 12 for _, second in pairs)
    return None if day_first == month_first else "day-first" if day_first else "month-first"


def full_year(digits: str) -> int:
    """Field records are not in the future, so a two-digit year is the latest such year that has begun."""
    this_year = datetime.date.today().year
    return int(digits) if len(digits) == 4 else this_year - (this_year - int(digits)) % 100


def looks_like_date(text: str) -> bool:
    return any(form.fullmatch(text) for form in (_YEAR_FIRST, _YEAR_LAST, *_NAMED))


def date(text: str, order: str | None) -> datetime.date | None:
    if written := _YEAR_FIRST.fullmatch(text):
        parts = int(written[1]), int(written[2] or written[4]), int(written[3] or written[5] or 15)
    elif written := _YEAR_LAST.fullmatch(text):
        first, second = int(written[1]), int(written[2])
        if order is None and first != second:
            raise Unsettled(
                "could have the day or the month first, and the other dates do not settle it. "
                'Under [[tables]], set date_order = "day-first" or "month-first"'
            )
        parts = full_year(written[3]), *((second, first) if order == "day-first" else (first, second))
    elif (written := next(filter(None, (form.fullmatch(text) for form in _NAMED)), None)) and (
        month := month_number(written["month"])
    ):
        parts = full_year(written["year"]), month, int(written["day"] or 15)
    else:
        return None
    try:
        return datetime.date(*parts)
    except ValueError:
        raise Unreadable("is not a day of the calendar; mend it") from None


def from_serial(text: str) -> datetime.date | None:
    """A date that lost its format: the days since DAY_ZERO. Those from 1954 to next year are believed."""
    if not re.fullmatch(r"[2-9]\d{4}([.,]\d+)?", text):
        return None
    day = DAY_ZERO + datetime.timedelta(int(text[:5]))
    return day if day.year <= datetime.date.today().year + 1 else None


def biological_year(day: datetime.date, year_starts: int) -> float:
    """The biological year, plus a fraction above 0 that keeps dates within it in order."""
    months = (day.month - year_starts) % 12
    return day.year - (day.month < year_starts) + (months * 31 + day.day) / (DAYS + 1)


def days_since_year_zero(dates: Array) -> Array:
    """From biological years with their fractions to whole days, in years of DAYS. A bare year is its pulse."""
    return np.asarray(np.floor(dates) * DAYS + np.maximum(np.round(dates % 1 * (DAYS + 1)) - 1, 0))


def could_be_either(text: str) -> bool:
    """Whether a date would differ with the day first and with the month first."""
    return bool((written := _YEAR_LAST.fullmatch(text)) and int(written[1]) != int(written[2]))
