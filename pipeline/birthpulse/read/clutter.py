"""Telling rows of data from totals, notes and repeated headers. In doubt a row is data, and is checked as such."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from functools import lru_cache

from birthpulse.common.words import match, plain
from birthpulse.read.headers import is_harmless_unit
from birthpulse.read.sheet import HEAD_ROWS, Layout, Sheet
from birthpulse.read.spelling import BARE_TOTAL, NOTE, TOTAL, formula_fault, looks_numeric

FOOTNOTE = "footnote"  # only if no data follow it
_LABELS = ("name", "id", "class", "year", "date", "month", "sex")
_STATISTIC = re.compile(r"(sd|se|stdev|n|min|max|median|r0|ro|r|lambda|λ|t|g|generation time)\s*[=:]?", re.IGNORECASE)
_PLAIN_TOTAL = re.compile(
    rf"{BARE_TOTAL.pattern}|(total\W+)?all( (site|unit|plot|route|lek|colonie|area|transect)s)?|both|combined",
    re.IGNORECASE,
)


@lru_cache(maxsize=10_000)
def _may_be_clutter(text: str) -> bool:
    return bool(
        text.count(" ") > 1 or ":" in text or TOTAL.fullmatch(text) or NOTE.match(text) or _STATISTIC.fullmatch(text)
    )


class Clutter:
    def __init__(self, sheet: Sheet, layout: Layout, stages: tuple[str, ...]) -> None:
        def columns(*roles: str) -> list[int]:
            return [number for role in roles for number in layout.columns.get(role, [])]

        self.sheet, self.layout, self.stages = sheet, layout, stages
        self.labels = columns(*(role for role in layout.columns if layout.kind.table[role].spelling in _LABELS))
        self.valued = columns(*layout.columns) + layout.across
        self.keys = columns("year", "age", "stage", "birth", "start") or columns("to_class")
        self.ids = columns("id", "mother")
        # A cause is blank on most rows, and "combined" is no total there.
        self.labels = [number for number in self.labels if number not in columns("cause")]
        # A population called "All" does no harm, since it is analysed on its own.
        self.totals = {
            n: BARE_TOTAL if n in columns("population", "sex") else TOTAL for n in self.labels if n not in self.ids
        }
        self.header = [plain(text) for text in layout.header]

    def outcome(self, line: int, cells: list[str], is_first: bool) -> str | None:
        """Why this row is not data, or None if it is."""
        first = cells[0] or next(filter(None, cells))
        if self._is_plainly_data(first, cells):
            return None
        filled, has_numbers = len(cells) - cells.count(""), any(looks_numeric(cells[n]) for n in self.valued)
        is_keyed = any(cells[n] for n in self.keys)
        if any(self._is_total(cells[n], pattern) for n, pattern in self.totals.items()):
            return "total"
        if self._is_total(first, TOTAL) and (not is_keyed or plain(first) in ("total", "totals", "grandtotal")):
            return "total"
        if any(formula_fault(cells[n]) for n in self.valued):
            return None
        if not has_numbers and self.header and [plain(text) for text in cells[: len(self.header)]] == self.header:
            return "repeated header"
        if is_first and not has_numbers and all(is_harmless_unit(cells[n]) for n in self.valued if cells[n]):
            return self._units(cells)
        if first.startswith("# ") or (NOTE.match(first) and (not has_numbers or ": " in first or first.endswith(":"))):
            return "note"
        if match(first, self.stages):
            return None
        # With a number beside it, a sentence must stand where no data could, and must not be a date.
        is_misplaced = filled <= 2 and cells.index(first) in self.keys and not any(map(str.isdigit, first))
        is_sentence = first.count(" ") > 1 and (is_misplaced or not has_numbers)
        is_remark = (" " in first or first.endswith(":")) and filled <= 2 and not has_numbers
        is_statistic = bool(cells[0]) and 0 in self.keys and self.layout.shape != "grid" and _STATISTIC.fullmatch(first)
        if is_sentence or is_remark or is_statistic:
            return FOOTNOTE
        return (
            "total" if self.labels and not any(cells[n] for n in self.labels) and self._sums_up(line, cells) else None
        )

    def site_like_a_total(self, cells: list[str]) -> str | None:
        """The name in a row that was taken for a total, if it could be a site's, as "All Saints" could."""
        names = (cells[number] for number in self.layout.columns.get("unit", []))
        return next((name for name in names if TOTAL.fullmatch(name) and not _PLAIN_TOTAL.fullmatch(name)), None)

    def _is_plainly_data(self, first: str, cells: list[str]) -> bool:
        """A quick test that spares almost every row of a large file the others."""
        for number in self.totals:
            if not cells[number] or _may_be_clutter(cells[number]):
                return False
        is_tag = first[-1].isdigit() and first.isalnum() and len(first) > 2
        has_number = any(cells[n][:1].isdigit() for n in self.valued) and any(cells[1:])
        return has_number and bool(self.labels) and (is_tag or not _may_be_clutter(first))

    def _is_total(self, text: str, pattern: re.Pattern[str]) -> bool:
        return pattern.fullmatch(text) is not None and text not in self.stages

    def _units(self, cells: list[str]) -> str:
        """A row of units is part of the header."""
        for number in self.valued:
            if "%" in cells[number] and self.header and "%" not in self.layout.header[number]:
                self.layout.header[number] += " (%)"
        return "note"

    def _sums_up(self, line: int, cells: list[str]) -> bool:
        """Whether this last row, which has no label, holds the sums of the columns above it."""
        if len(self.sheet.head) == HEAD_ROWS or self.sheet.head[-1][0] != line:
            return False
        above = [row for number, row in self.sheet.head if self.layout.header_line < number < line]
        with suppress(ValueError, IndexError):
            sums = [(float(cells[n]), sum(float(row[n] or 0) for row in above)) for n in self.valued if cells[n]]
            return len(above) > 1 and bool(sums) and all(math.isclose(given, summed) for given, summed in sums)
        return False
