"""Numbers as the terminal and the report print them."""

from __future__ import annotations

import math
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

NONE = "–"
_HANDFUL = 10  # individuals


class Rounded(NamedTuple):
    """An estimate and the ends of its interval, as they are printed. Any that is not known is `NONE`."""

    estimate: str
    lower: str
    upper: str

    def __str__(self) -> str:
        if self.lower == self.upper:
            return self.estimate
        return f"{self.estimate} ({self.lower} to {'no limit' if self.upper == NONE else self.upper})"


def number(value: Any, digits: int | None = None) -> str:
    """To fixed decimals, but never so that a small number reads as 0."""
    if pd.isna(value):
        return NONE
    digits = _fewer_if_large(value, 3) if digits is None else digits
    if value and (abs(value) >= 1e10 or abs(value) < 0.5 * 10.0**-digits):
        return f"{value:.2g}" if abs(value) > 1e-13 else f"{0:.{digits}f}"
    return f"{value:,.{digits}f}"


def _fewer_if_large(value: Any, digits: int) -> int:
    """Or 100.000 would pass for a hundred thousand."""
    return digits if pd.isna(value) or abs(value) < 10 else min(digits, 1 if abs(value) < 100 else 0)


def amount(value: Any) -> str:
    """A number of animals."""
    return number(value, 0 if pd.isna(value) or abs(value) >= 100 or value % 1 == 0 else 1)


def whole(value: Any) -> str:
    return number(value, 0)


def percent(value: Any, digits: int = 1) -> str:
    return NONE if pd.isna(value) else number(100 * value, digits) + "%"


def chance(value: Any) -> str:
    """A simulated probability. Its draws cannot show a tenth of a percent, nor that it is exactly 0 or 1."""
    if pd.isna(value):
        return NONE
    if not 0.01 <= value <= 0.99:
        return "under 1%" if value < 0.5 else "over 99%"
    return percent(value, 0)


def decimals(estimate: Any, lower: Any, upper: Any, most: int = 3) -> int:
    """The decimals that an interval supports: the last is worth between a fifth and a fiftieth of its width.

    A finer one would be noise, since the ends move by about a fiftieth from one seed to another. Even so, the estimate
    keeps two significant figures.
    """
    if pd.isna(estimate) or pd.isna(lower) or pd.isna(upper) or not lower < upper < math.inf:
        return _fewer_if_large(estimate, most)
    return min(max(_supported(lower, upper), 1 - _magnitude(estimate or 1)), most)


def _supported(lower: float, upper: float) -> int:
    return -_magnitude((upper - lower) / 5)


def _magnitude(value: float) -> int:
    return math.floor(math.log10(abs(value)))


def rounded(estimate: Any, lower: Any, upper: Any, most: int = 3) -> Rounded:
    """An estimate and its ends, to what the interval supports."""
    digits = decimals(estimate, lower, upper, most)
    has_width = not (pd.isna(lower) or pd.isna(upper)) and lower < upper < math.inf

    def shown(value: Any) -> str:
        if pd.isna(value) or not (has_width and value) or (digits >= 0 and value < 100):
            return number(value, max(digits, 0))
        places = min(max(_supported(lower, upper), 1 - _magnitude(value)), max(digits, 0))
        return number(round(value, places), max(places, 0))

    return Rounded(shown(estimate), shown(lower), shown(upper))


def with_interval(estimate: Any, lower: Any, upper: Any, most: int = 3) -> str:
    return str(rounded(estimate, lower, upper, most))


def size_decimals(estimate: Any, upper: Any = None) -> int:
    """The most decimals for an estimated number of individuals: none, unless there can only be very few."""
    most = estimate if pd.isna(upper) else upper
    if pd.isna(most) or most >= 9.95 or most == 0:
        return 0
    return 1 - _magnitude(most) if 0 < most < 1 else 1


def rounded_size(estimate: Any, lower: Any, upper: Any) -> Rounded:
    return rounded(estimate, lower, upper, size_decimals(estimate, upper))


def size_with_interval(estimate: Any, lower: Any, upper: Any) -> str:
    return str(rounded_size(estimate, lower, upper))


def latest_size(estimate: Any, lower: Any, upper: Any, counts: NDArray[np.float64]) -> Rounded:
    """A population's latest number. `counts` are those of every year up to it, with NaN where there was none."""
    if is_a_handful(estimate, counts):
        size = Rounded(*(whole(np.round(value)) for value in (estimate, lower, upper)))
    else:
        size = rounded_size(estimate, lower, upper)
    return size._replace(estimate=amount(counts[-1])) if is_as_counted(estimate, counts) else size


def is_a_handful(estimate: Any, counts: NDArray[np.float64]) -> bool:
    """So few are given as whole individuals, if that is how they were counted."""
    return bool(0.5 <= estimate < _HANDFUL and (counts[~np.isnan(counts)] % 1 == 0).all())


def is_as_counted(estimate: Any, counts: NDArray[np.float64]) -> bool:
    """Whether the last count stands for the estimate: none were found, or the fit can only repeat the count."""
    return bool(counts[-1] in (0, estimate) or (len(counts) == 1 and counts[-1] > 0))


def roughly(value: Any, figures: int = 3) -> str:
    """An estimated number of individuals with no interval at hand."""
    return NONE if pd.isna(value) else number(float(f"{value:.{figures}g}"), size_decimals(value))


def percent_decimals(growth: Any, lower: Any, upper: Any) -> int:
    """Those that suit a growth factor written as a percentage."""
    return max(decimals(growth, lower, upper) - 2, 0)


def percent_figures(growth: Any, lower: Any, upper: Any, in_words: bool = False) -> Rounded:
    """Growth factors as changes. An end that would be rounded to 0 still says on which side of it it lies."""
    digits = percent_decimals(growth, lower, upper)

    def end(factor: Any) -> str:
        if pd.isna(factor) or factor == 1 or round(100 * (factor - 1), digits):
            return signed_percent(factor - 1, digits)
        if in_words:
            return "just under 0%" if factor < 1 else "just over 0%"
        return "<0%" if factor < 1 else ">0%"

    middle = NONE if pd.isna(growth) else signed_percent(growth - 1, digits)
    if pd.isna(growth) or pd.isna(lower):
        return Rounded(middle, NONE, NONE)
    return Rounded(middle, end(lower), end(upper))


def percent_change(growth: Any, lower: Any, upper: Any) -> str:
    """Such as "−3% (−6% to +1%)"."""
    return str(percent_figures(growth, lower, upper))


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, it leaves the rest of a user's name as it is."""
    return text[0].upper() + text[1:]


def sentences(*parts: str | None) -> str:
    """A paragraph of those that apply."""
    return " ".join(part for part in parts if part)


def generation_sentence(years: Any, source: str) -> str | None:
    if pd.isna(years):
        return None
    origin = "as set in the study" if source == "stated" else f"the mean age of mothers in the {source}"
    return f"Generation time is {years:.3g} years, {origin}."


def verdict_label(status: Any) -> str:
    """From a row of `status`."""
    return f"{status.verdict} (provisional)" if status.is_provisional else str(status.verdict)


def in_plural(unit: str) -> str:
    """A study's time unit, such as "year" or "8 weeks"."""
    return f"steps of {unit}" if unit[0].isdigit() else unit.removesuffix("s") + "s"


def per_step(width: float, unit: str) -> str:
    """The time that lambda is for, as in "a year" or "every 5 years"."""
    if width != 1:
        return f"every {width:g} {in_plural(unit)}"
    return f"every {unit}" if unit[0].isdigit() else f"a {unit}"


def yearly_change(growth: float, step: str = "a year", digits: int = 1) -> str:
    return f"{change(growth, digits)} {step}".replace("no change a year", "no change")


def change(factor: float, digits: int = 1) -> str:
    if abs(factor - 1) < 0.0005:
        return "no change"
    if not round(100 * (factor - 1), digits):
        return "almost no change"
    return f"a {'rise' if factor > 1 else 'fall'} of {_percentage(abs(factor - 1), digits)}"


def signed_percent(value: Any, digits: int = 1) -> str:
    if pd.isna(value) or value > 1e9:
        return "no limit"
    if not round(100 * value, digits):
        return "0%"
    return ("+" if value > 0 else "−") + _percentage(abs(value), digits)


def _percentage(share: float, digits: int) -> str:
    """From 100% up, to two significant figures."""
    return f"{100 * share:.{digits}f}%" if share < 1 else f"{float(f'{100 * share:.2g}'):,.0f}%"


def with_minus(figures: str) -> str:
    """A line may break after a hyphen, which would part a number from its sign."""
    return re.sub(r"(?<!\d)-(?=\d)", "−", figures)
