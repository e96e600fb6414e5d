"""Telling rows of data from blanks, titles, totals, notes and repeated headers.

This is the one definition of clutter, for every format and size. In doubt a row is data, and is checked as such.
"""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from birthpulse.common.findings import Findings, named_lines, quoted, refuse
from birthpulse.common.words import match, plain
from birthpulse.model.arrays import Array
from birthpulse.read.dates import looks_like_date
from birthpulse.read.headers import is_harmless_unit
from birthpulse.read.ledger import Source
from birthpulse.read.sheet import HEAD_ROWS, PADDING, Block, passing
from birthpulse.read.spelling import BARE_TOTAL, NOTE, TOTAL, formula_fault, looks_numeric

_FOOTNOTE = "footnote"  # only if no data follow it
_MOST_REMARKS = 1000  # in a row
_REMARK_CELLS = 2  # a remark may have one cell beside it
_LABELS = ("name", "id", "class", "year", "date", "month", "sex")
_STATISTIC = re.compile(
    rf"(sd|se|stdev|n|min|max|median|r0|ro|r|lambda|λ|t|g|generation time)[{PADDING}]*[=:]?", re.IGNORECASE
)
_PLAIN_TOTAL = re.compile(
    rf"{BARE_TOTAL.pattern}|(total\W+)?all( (site|unit|plot|route|lek|colonie|area|transect)s)?|both|combined",
    re.IGNORECASE,
)
_WHOLE_MATRIX = re.compile(r"\[[\[\s]*([\d.]+|NA)[\s,;]")  # in one cell, as in [0 3; 0.2 0.6]
_OPENS_CLUTTER = f"(?i)^(?:(?:{TOTAL.pattern}|{_STATISTIC.pattern})$|{NOTE.pattern})"


@lru_cache(maxsize=100_000)
def _reads_as_total(text: str) -> bool:
    return TOTAL.fullmatch(text) is not None


@lru_cache(maxsize=100_000)
def _is_figure(text: str) -> bool:
    return looks_numeric(text) or looks_like_date(text)


def _is_plain_label(text: str) -> bool:
    is_worded = text.count(" ") > 1 or ":" in text
    return bool(text) and not (is_worded or _reads_as_total(text) or NOTE.match(text) or _STATISTIC.fullmatch(text))


def _first_filled(block: Block) -> pa.Array:
    first = block.columns[0]
    for column in block.columns[1:]:
        if not pc.any(is_blank := pc.equal(first, "")).as_py():
            break
        first = pc.if_else(is_blank, column, first)
    return first


def _is_tag(column: pa.Array) -> Array:
    """Letters and digits run together, as in F1204. No clutter opens so, but for R0."""
    has_digits = np.asarray(pc.and_not(pc.ascii_is_alnum(column), pc.ascii_is_alpha(column)))
    return np.asarray(has_digits & (np.asarray(pc.binary_length(column)) > len("R0")))


def _matching(column: pa.Array, pattern: str, among: Array) -> Array:
    """Unlike `passing`, this is quick where nearly every cell differs, as ids do."""
    matches = np.zeros(len(column), dtype=bool)
    matches[among] = np.asarray(pc.match_substring_regex(column.filter(among), pattern))
    return matches


class Clutter:
    """What each row under a header is. `outcome` decides, and `suspects` spares it the rows that can only be data."""

    def __init__(self, source: Source, stages: tuple[str, ...]) -> None:
        layout = source.layout

        def columns(*roles: str) -> list[int]:
            return [number for role in roles for number in layout.columns.get(role, [])]

        self.sheet, self.layout, self.stages = source.sheet, layout, stages
        # A cause is blank on most rows, and "combined" is no total there.
        labelled = columns(*(role for role in layout.columns if layout.kind.table[role].spelling in _LABELS))
        self.labels = [number for number in labelled if number not in columns("cause")]
        self.valued = columns(*layout.columns) + layout.across
        self.keys = columns("year", "age", "stage", "birth", "start") or columns("to_class")
        self.ids = columns("id", "mother")
        # A population called "All" does no harm, since it is analysed on its own.
        self.totals = {
            n: BARE_TOTAL if n in columns("population", "sex") else TOTAL for n in self.labels if n not in self.ids
        }
        self.header = [plain(text) for text in layout.header]

    def outcome(self, line: int, cells: list[str], is_first: bool) -> str | None:
        """Why this row, which is not blank, is not data; or None if it is."""
        first = next(filter(None, cells))
        if self._is_plainly_data(first, cells):
            return None
        is_short = len(cells) - cells.count("") <= _REMARK_CELLS
        has_numbers = any(looks_numeric(cells[n]) or _WHOLE_MATRIX.match(cells[n]) for n in self.valued)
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
        is_misplaced = is_short and cells.index(first) in self.keys and not any(map(str.isdigit, first))
        is_dated = not is_short and any(looks_like_date(cells[n]) for n in self.keys)
        is_sentence = first.count(" ") > 1 and (is_misplaced or not (has_numbers or is_dated))
        is_remark = (" " in first or first.endswith(":")) and is_short and not has_numbers
        is_statistic = bool(cells[0]) and 0 in self.keys and self.layout.shape != "grid" and _STATISTIC.fullmatch(first)
        if is_sentence or is_remark or is_statistic:
            return _FOOTNOTE
        is_unlabelled = self.labels and not any(cells[n] for n in self.labels)
        return "total" if is_unlabelled and self._sums_up(line, cells) else None

    def suspects(self, block: Block, filled_cells: Array) -> Array:
        """The rows that `outcome` might set aside, found a column at a time. Every rule there needs one of these."""
        first = _first_filled(block)
        is_suspect = block.is_overlong() | (block.lines == self.sheet.head[-1][0])
        is_suspect |= _matching(first, _OPENS_CLUTTER, among=~_is_tag(first))
        is_suspect |= _matching(first, " |:$", among=filled_cells <= _REMARK_CELLS)
        for number in self.totals:
            is_suspect |= passing(block.columns[number], _reads_as_total)
        lacks_figures = filled_cells > 0
        for number in sorted(self.valued, key=lambda n: (n not in self.keys, n in self.ids)):  # the likeliest first
            if len(rest := np.flatnonzero(lacks_figures)):
                column = block.columns[number] if len(rest) == len(block) else block.columns[number].take(rest)
                lacks_figures[rest] = ~passing(column, _is_figure if number in self.keys else looks_numeric)
        return np.asarray(is_suspect | lacks_figures)

    def site_like_a_total(self, cells: list[str]) -> str | None:
        """The name in a row that was taken for a total, if it could be a site's, as "All Saints" could."""
        names = (cells[number] for number in self.layout.columns.get("unit", []))
        return next((name for name in names if TOTAL.fullmatch(name) and not _PLAIN_TOTAL.fullmatch(name)), None)

    def _is_plainly_data(self, first: str, cells: list[str]) -> bool:
        """It has all its labels, and a cell that begins with a digit."""
        is_labelled = bool(self.labels) and all(map(_is_plain_label, [first, *(cells[n] for n in self.totals)]))
        return is_labelled and any(cells[n][:1].isdigit() for n in self.valued) and any(cells[1:])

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


class Sieve:
    """Passes on a sheet's rows of data, and enters the others in the ledger."""

    def __init__(self, source: Source, stages: tuple[str, ...]) -> None:
        self.source, self.clutter = source, Clutter(source, stages)
        self.set_aside: dict[str, list[int]] = defaultdict(list)  # the lines, by outcome
        self._doubtful_totals: dict[str, int] = {}  # each name's first line
        self._footnotes: list[Block] = []  # since the last row of data. If another follows, they were data too.
        self._wordy: list[int] = []  # the lines of words since the last row of data
        self._last_data_line = 0

    def data(self, blocks: Iterable[Block], findings: Findings) -> Iterator[Block]:
        for block in blocks:
            for kept in self._sift(block):
                self.source.data_rows += len(kept)
                yield kept
        for block in self._footnotes:
            self.set_aside[_FOOTNOTE] += block.lines.tolist()
        self._report(findings)

    def _sift(self, block: Block) -> Iterator[Block]:
        layout = self.source.layout
        filled_cells = np.zeros(len(block), dtype=np.int32) + block.is_overlong()
        for column in block.columns:
            filled_cells += np.asarray(pc.binary_length(column)) > 0
        is_header = (block.lines == layout.header_line) & bool(layout.header)
        is_filled, is_below = filled_cells > 0, block.lines > layout.header_line
        self.source.set_aside["blank"] += int((~is_filled & ~is_header).sum())
        if titles := block.lines[is_filled & ~is_below & ~is_header].tolist():
            self.set_aside["title"] += titles
        is_suspect = is_filled & is_below & self.clutter.suspects(block, filled_cells)
        is_data, is_footnote = self._judge(block, is_suspect, is_filled & is_below & ~is_suspect)
        if is_data.any():
            self._last_data_line = block.lines[is_data][-1]
            yield from self._footnotes
            self._footnotes = []
            yield block.where(is_data | (is_footnote & (block.lines < self._last_data_line)))
        if (is_last := is_footnote & (block.lines > self._last_data_line)).any():
            self._footnotes.append(block.where(is_last))

    def _judge(self, block: Block, is_suspect: Array, is_cleared: Array) -> tuple[Array, Array]:
        """Which rows are data, and which may be footnotes. The rest are set aside."""
        is_data, is_footnote = is_cleared.copy(), np.zeros(len(block), dtype=bool)
        if not is_suspect.any():
            return is_data, is_footnote
        last_cleared_lines = np.maximum.accumulate(np.where(is_cleared, block.lines, 0))
        for place, (line, cells) in zip(np.flatnonzero(is_suspect), block.where(is_suspect).rows(), strict=True):
            self._last_data_line = max(self._last_data_line, last_cleared_lines[place])
            outcome = self.clutter.outcome(line, cells, is_first=not self._last_data_line)
            if outcome is None:
                is_data[place], self._last_data_line = True, line
                continue
            if outcome == _FOOTNOTE:
                is_footnote[place] = True
            else:
                self.set_aside[outcome].append(line)
            if outcome != "total":
                self._count_words(line)
            elif site := self.clutter.site_like_a_total(cells):
                self._doubtful_totals.setdefault(site, line)
        return is_data, is_footnote

    def _count_words(self, line: int) -> None:
        if self._wordy and self._wordy[-1] < self._last_data_line:
            self._wordy.clear()
        self._wordy.append(line)
        if len(self._wordy) > _MOST_REMARKS:
            message = f"starts over {_MOST_REMARKS:,} rows of words, with no rows of data. Is this the right file?"
            refuse("no-rows", message, self.source.place(self._wordy[0]))

    def _report(self, findings: Findings) -> None:
        for outcome, lines in self.set_aside.items():
            self.source.set_aside[outcome] += len(lines)
            seen = f"Set aside as not data ({outcome}): {named_lines(lines)}."
            findings.add("rows-set-aside", seen, self.source.place(lines[0]))
        for site, line in self._doubtful_totals.items():
            seen = f"The rows of {quoted(site)} were taken for totals, and are left out."
            remedy = (
                "If that is a site, change its name in the file, "
                'so that it does not begin with the word "All" or "Total".'
            )
            findings.add("rows-set-aside", seen, self.source.place(line), severity="warning", remedy=remedy)
