"""How numbers, ages, seasons and codes are typed."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from statistics import NormalDist

import numpy as np

from birthpulse.common.words import forms, plain


class Unreadable(Exception):
    """A cell is at fault. The text follows the quoted cell in a message."""


class Unsettled(Exception):
    """A cell could be read two ways, and only a setting can say which. Skipping rows would not help."""


BLANKS = {"", "na", "n/a", "nan", "null", "<na>", "#n/a"}  # as programs write an empty cell
MISSING = {*BLANKS, "n.a.", "n.a", "nd", "nc", "n/c", "n.d.", "missing", "--", *"-–—.?"}
UNSEEN = {"unseen", "notseen"}
UNCALCULATED = "#UNCALCULATED!"  # stands in the cell of a formula that has no result
UNKNOWN = {"unknown", "unk", "u", "undetermined", "notcounted", "notsurveyed", "nodata", "none"}
DEAD = {"dead", "died", "deceased", "death", "mortality", "founddead"}
SEXES = {
    **dict.fromkeys(["f", "female", "fem", "♀", "femelle", "hembra", "weiblich"], "female"),
    **dict.fromkeys(["m", "male", "♂", "macho", "mannlich"], "male"),
}
STATUSES = {
    **dict.fromkeys(["alive", "a", "live", "living", "l", "present", "seen", "survived"], "alive"),
    **dict.fromkeys([*DEAD, "d"], "dead"),
}
TICKS = ("x", "X", "✓", "✔", "+")
FLAGS = {
    **dict.fromkeys(["1", "1to0", "yes", "y", "true", "t", "alive", "survived"], 1.0),
    **dict.fromkeys(["0", "0to0", "no", "n", "false", "f", *DEAD], 0.0),
}
# How a collar's watch can end, with those of Movebank's end types that leave no doubt. Any other is asked about.
_KILLED = "mort killed shot harvest harvested hunted poached predation predated roadkill drowned starved starvation"
_LEFT_ALIVE = """censor censored rightcensored active onair ongoing working lost missing unknown disappeared emigrated
    dispersed recaptured recollared replaced removed dropped dropoff droppedoff slipped shed failed failure malfunction
    endofstudy studyend studyended lostcontact lostsignal signallost
    analysisend captured equipmentfailure falloff released removal scheduleddetachment transmissionend"""
STILL_WORKING = {"alive", "live", "living", "active", "onair", "ongoing", "working", "censor", "censored"}
_GEAR = ("collar", "tag", "transmitter", "battery")
ENDINGS = {
    **{word: state for word, state in STATUSES.items() if len(word) > 1},
    **dict.fromkeys(_KILLED.split(), "dead"),
    **dict.fromkeys(_LEFT_ALIVE.split(), "alive"),
    **{form: "alive" for word in _LEFT_ALIVE.split() for gear in _GEAR for form in (gear + word, word + gear)},
}
BARE_TOTAL = re.compile(
    r"((grand|sub)[ -]?)?totals?\W*|.*\W(sub)?totals?\W*|(sum|summe|mean|average|overall|gesamt|Σ)\W*", re.IGNORECASE
)
TOTAL = re.compile(rf"{BARE_TOTAL.pattern}|((grand|sub)[ -]?)?totals?\W.*|all( [a-z]+s)?|both|combined", re.IGNORECASE)
PER_HUNDRED = re.compile(r"(per|[:/])[\s_.]*(100|hundred)(?!\d)", re.IGNORECASE)
NOTE = re.compile(r"#|[*†‡]|(notes?|sources?|nb|n\.b\.|comments?|remarks?|key)\b", re.IGNORECASE)
YEAR_LABEL = re.compile(r"(?:[xy]|year ?)?((?:1[6-9]|2[01])\d\d)(?:\.0|\s*[-/–]\s*((?:\d\d){1,2}))?", re.IGNORECASE)

_SHEET_ERROR = re.compile(r"#(UNCALCULATED!|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|ERROR!)")
_HALF_WIDTH = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}
_NUMERIC = re.compile(r"[-+−]?[\d.,]*\d[\d.,' \u00a0\u202f]*(e[-+]?\d+)?\s*%?", re.IGNORECASE)
_DECIMAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,3})?", re.IGNORECASE | re.ASCII)
_LEVEL = re.compile(r"(?<![\d.])(80|85|90|95|99)(?![\d.]\d|\d)")
_SCIENTIFIC = re.compile(r"-?\d(\.\d+)?e[-+]\d\d?", re.IGNORECASE | re.ASCII)
_SPACED = re.compile(r"[-+]?\d{1,3}([ '’\u00a0\u202f\u2009]\d{3})+([.,]\d+)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_AGE = r"(\d+(?:[.,]\d+)?)"
_AGE_SPAN = re.compile(
    rf"(?:age[ _.]?|x)?\s*(>=|≥|>|<)?\s*{_AGE}(?:\s*(?:-|–|—|to)\s*{_AGE})?\s*(?:y|yrs?|years?)?\s*"
    r"(\+|plus|(?:and|or|&) (?:over|older|up|more|above))?\s*(?:y|yrs?|years?)?",
    re.IGNORECASE | re.ASCII,
)


def looks_numeric(text: str) -> bool:
    return _NUMERIC.fullmatch(text) is not None


def half_width(text: str) -> str:
    """East Asian keyboards type digits and signs in a wide form."""
    return text if text.isascii() else text.translate(_HALF_WIDTH)


def formula_fault(text: str) -> str | None:
    if text == UNCALCULATED:
        return "is a formula that was never calculated; open the file in a spreadsheet program, recalculate, and save"
    return "is a formula without a result; mend it" if _SHEET_ERROR.fullmatch(text) else None


def reach_of_interval(header: str) -> float:
    """The standard errors from an estimate to either end of the interval that a header names. By default it is 95%."""
    level = _LEVEL.search(header)
    return NormalDist().inv_cdf(0.5 + int(level[1] if level else 95) / 200)


def says_percent(header: str) -> bool:
    """Of the column's own numbers, and not of an interval's level."""
    return "%" in re.sub(rf"{_LEVEL.pattern}\s*%", "", header) or "percent" in header.lower()


def is_word(text: str) -> bool:
    return text not in ("", "-", "–", ".") and not looks_numeric(text)


def is_blank(text: str) -> bool:
    return text.lower() in BLANKS


def in_full(text: str) -> str:
    """A whole number that was saved as 3E+00, as it was typed."""
    if _SCIENTIFIC.fullmatch(text) and (value := float(text)) % 1 == 0:
        return f"{value:.0f}"
    return text


def is_missing(text: str) -> bool:
    return text.lower() in MISSING or (not text[0].isdigit() and plain(text) in UNKNOWN)


def code(text: str, codes: dict[str, str] | dict[str, float]) -> str | float | None:
    return next((codes[word] for word in (in_full(text), *forms(text)) if word in codes), None)


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that these cells show beyond doubt."""
    marks = set()
    for text in texts:
        bare = text.rstrip("% ")
        if ("." in bare or "," in bare) and looks_numeric(bare) and not _EITHER.fullmatch(bare):
            grouped = [mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(bare)]
            marks.add(grouped[0] if grouped else "." if "." in bare else ",")
    return marks


def number(text: str, decimal: dict[str, str | None]) -> float:
    """`decimal` gives the decimal mark to assume in a cell like 1,234, and in one like 1.234; None if in doubt."""
    bare = text.replace("−", "-")
    if _SPACED.fullmatch(bare):
        bare = re.sub(r"[^-+\d.,]", "", bare).replace(",", ".")
    elif either := _EITHER.fullmatch(bare):
        mark = decimal[either[1]]
        if mark is None:
            raise Unsettled(
                f"could be {bare.replace(either[1], '')} or {float(bare.replace(',', '.')):g}. "
                'Under [[tables]], set decimal = "." or decimal = ","'
            )
        bare = bare.replace(either[1], "." if mark == either[1] else "")
    elif "," in bare or bare.count(".") > 1:
        mark = next((mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(bare)), None)
        bare = (bare.replace("," if mark == "." else ".", "") if mark else bare).replace(",", ".")
    if not _DECIMAL.fullmatch(bare) or not math.isfinite(value := float(bare)):
        if text.startswith("#"):
            raise Unreadable("is a formula without a result; mend it, and save the file from a spreadsheet program")
        if "±" in text or "+/-" in text:
            raise Unreadable("holds two numbers; give the estimate and its standard error a column each")
        raise Unreadable("is not a number; mend it, or, if it means not known, list it in `missing`")
    return _as_typed(value) if len(bare) > 12 else value


def _as_typed(value: float) -> float:
    """Single precision stores 0.7 as 0.699999988079071, which would fall below a class that starts at 0.7."""
    if value % 1 and math.isclose(single := np.float32(value), value, rel_tol=1e-14):
        return float(str(single))
    return value


def age_span(text: str) -> tuple[float, float] | None:
    """An age, and how it ends: NaN for a single age, infinity for an open class, or the end of a range."""
    if not (written := _AGE_SPAN.fullmatch(text)):
        return None
    sign, first, last, is_open = written.groups()
    age, end = float(first.replace(",", ".")), float(last.replace(",", ".")) if last else math.nan
    if (last and (sign or is_open or end <= age)) or (sign in ("<", ">") and is_open):
        return None
    if sign == "<":
        return (0.0, math.nan) if age == 1 else (0.0, age - 1) if age > 1 else None
    if sign == ">":
        return age + 1, math.inf
    return age, math.inf if sign or is_open else end
