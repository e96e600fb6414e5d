"""What a sheet's columns look like, before anything is known of their meaning."""

from __future__ import annotations

import datetime
import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, zip_longest

from birthpulse.common.findings import listed, quoted
from birthpulse.common.words import plain, says, words_in
from birthpulse.read import dates, spelling
from birthpulse.read.headers import is_known_header, is_whole_header
from birthpulse.read.layout import HEADER_ROWS, join_split_headers
from birthpulse.read.sheet import Sheet, cell_at

MOST_ROWS = 100_000
SITE_WORDS = (
    "site route colony lek plot patch transect quadrat quad subplot block station square roost rookery pond beach"
)
_SITE_NUMBER = re.compile(
    rf"(survey|study|sample|breeding)?({SITE_WORDS.replace(' ', '|')})(id|no|nr|num|number|code|ref)?"
)
_YEAR_IN_CELL = re.compile(r"(?<!\d)(1[6-9]|20)\d\d(?!\d)")
_YEAR_IN_HEADER = re.compile(r"(.*?)((?<!\d)(?:(?:19|20)\d\d(?:[-/–](?:\d\d){1,2})?|\d\d)(?!\d))(\D*)")


def _number(text: str) -> float | None:
    with suppress(spelling.Unreadable):
        return spelling.number(text, {",": ".", ".": "."})
    return None


def _date(text: str) -> datetime.date | None:
    if dates.season(text):
        return None
    for order in ("day-first", "month-first"):
        with suppress(spelling.Unreadable):
            return dates.date(text, order)
    return None


def _is_date(text: str) -> bool:
    return _date(text) is not None


@dataclass(frozen=True, eq=False)
class Column:
    header: str
    name: str | int  # how a setting names it: by its header, or by its place where that is blank or repeated
    cells: Sequence[str]
    across: Sequence[str] = ()  # the headers of the columns that it joins, where it stands for one a year

    @property
    def words(self) -> frozenset[str]:
        return words_in(self.header)

    def says(self, words: str) -> bool:
        return says(self.header, words)

    @cached_property
    def values(self) -> Counter[str]:
        return Counter({text: count for text, count in Counter(self.cells).items() if not spelling.is_missing(text)})

    def mostly(self, test: Callable[[str], object]) -> bool:
        """A few slips must not hide what a column is; they are reported when it is read."""
        common = self.values.most_common(300)
        return bool(common) and sum(count for text, count in common if test(text)) >= 0.9 * sum(n for _, n in common)

    @cached_property
    def numbers(self) -> list[float]:
        parsed = (_number(text.rstrip("% ")) for text in self.values)
        return [number for number in parsed if number is not None]

    @cached_property
    def by_row(self) -> list[float]:
        """NaN for a cell that is not a number."""
        numbers = {text: _number(text.rstrip("% ")) for text in self.values}
        return [math.nan if (number := numbers.get(text)) is None else number for text in self.cells]

    @cached_property
    def is_number(self) -> bool:
        return bool(self.numbers) and self.mostly(spelling.looks_numeric) and not self.is_date

    @property
    def is_whole(self) -> bool:
        """None of its numbers has a fraction."""
        return all(number % 1 == 0 for number in self.numbers)

    @property
    def is_count(self) -> bool:
        return self.is_number and min(self.numbers) >= 0

    @cached_property
    def is_date(self) -> bool:
        return self.mostly(lambda text: not re.fullmatch(r"\d+(\.\d+)?", text) and _is_date(text))

    @cached_property
    def is_year(self) -> bool:
        return self.mostly(spelling.YEAR_LABEL.fullmatch)

    @property
    def is_time(self) -> bool:
        return self.is_year or self.is_date

    @property
    def is_flag(self) -> bool:
        return self.mostly(lambda text: spelling.code(text, spelling.FLAGS) is not None or text in spelling.TICKS)

    @property
    def is_age(self) -> bool:
        is_coordinate = plain(self.header) in ("x", "xm", "xcm") and any(number % 0.5 for number in self.numbers)
        return self.mostly(spelling.age_span) and not (self.is_year or is_coordinate)

    @property
    def is_label(self) -> bool:
        """A few different words."""
        return (
            0 < len(self.values) <= 40 and not (self.is_number or self.is_date) and self.mostly(lambda t: len(t) < 40)
        )

    @property
    def is_sex(self) -> bool:
        return self.mostly(lambda text: spelling.code(text, spelling.SEXES))

    @property
    def is_status(self) -> bool:
        return any(plain(text) in spelling.DEAD for text in self.values) and len(self.values) <= 15

    @property
    def is_unique(self) -> bool:
        return len(self.values) >= 0.95 * self.values.total() > 0

    @property
    def is_serial(self) -> bool:
        """A running number, as tags and records have."""
        is_whole = self.is_number and not self.is_year and self.is_whole
        return is_whole and self.is_unique and 12 < len(self.numbers) > (max(self.numbers) - min(self.numbers)) / 1.2

    @property
    def names_sites(self) -> bool:
        """Numbers do so only under a header such as "Route" or "Lek no", and not "Colony size" or "Route km"."""
        if self.is_number:
            return bool(_SITE_NUMBER.fullmatch(plain(self.header))) and self.is_whole
        return self.says(SITE_WORDS) and not (self.is_date or self.says("type habitat status comment note"))

    @cached_property
    def years(self) -> list[int]:
        """Those that its years or dates name."""
        matches = (_YEAR_IN_CELL.search(text) for text in self.values)
        return sorted({int(year[0]) for year in matches if year})

    @cached_property
    def by_year(self) -> Column:
        """With each date cut down to its calendar year, so that two visits in one year repeat each other."""
        if not self.is_date:
            return self
        years = (_YEAR_IN_CELL.search(text) for text in self.cells)
        return Column(
            self.header, self.name, [year[0] if year else text for year, text in zip(years, self.cells, strict=True)]
        )

    @property
    def is_one_season(self) -> bool:
        """Whether all its years are the same, or all its dates fall within ten months."""
        if not self.is_date:
            return len(self.values) == 1
        days = [day for text in self.values if (day := _date(text))]
        return (max(days) - min(days)).days < 300

    @property
    def title(self) -> str:
        return self.header or f"column {self.name}"

    @property
    def shown(self) -> str:
        """Its header and some of its values, for a question."""
        examples = ", ".join(islice(self.values, 4)) + (", ..." if len(self.values) > 4 else "")
        title = f"{quoted(self.across[0])} to {quoted(self.across[-1])}" if self.across else quoted(self.title)
        return f"{title} ({examples[:70] or 'blank'})"


@dataclass(frozen=True)
class Profile:
    """One or more sheets that have the same header."""

    sheets: list[Sheet]
    columns: list[Column]
    origins: Sequence[int]  # each row's sheet
    lines: Sequence[int]

    @property
    def row_count(self) -> int:
        return len(self.columns[0].cells)

    @cached_property
    def yearly(self) -> dict[str, list[Column]]:
        """The columns that come once a year, by their pattern, such as Ht_{year}."""
        patterns: dict[str, dict[str, Column]] = {}
        for column in self.columns:
            if dated := _YEAR_IN_HEADER.fullmatch(column.header):
                before = "" if dated[1].lower() in ("x", "y", "year", "year ") and not dated[3] else dated[1]
                is_age = len(dated[2]) == 2 and (spelling.age_span(column.header) or column.says("ci cl lower upper"))
                if not (is_age or (len(dated[2]) == 2 and self._is_numbered(column, dated[1], dated[3]))):
                    patterns.setdefault(f"{before}{{year}}{dated[3]}", {})[dated[2]] = column
        return {pattern: list(by_year.values()) for pattern, by_year in patterns.items() if len(by_year) > 1}

    def _is_numbered(self, column: Column, before: str, after: str) -> bool:
        """Whether its two digits are a day, or follow on from a single one, and so are no year."""
        is_one_of_a_run = any(other.header == f"{before}9{after}" for other in self.columns)
        return is_one_of_a_run or _is_date(column.header) or column.says("day week month visit occasion")

    def joined(self, pattern: str) -> Column:
        """A pattern's columns as one."""
        columns = self.yearly[pattern]
        cells = [cell for column in columns for cell in column.cells]
        return Column(pattern.replace("{year}", " "), pattern, cells, [column.header for column in columns])

    def years_of(self, pattern: str) -> list[int]:
        matches = (_YEAR_IN_HEADER.fullmatch(column.header) for column in self.yearly[pattern])
        return [dates.full_year(match[2][:4]) for match in matches if match]

    def repeats(self, key: Sequence[Column]) -> int:
        """How many rows agree in all these columns with an earlier row of their sheet."""
        return self.row_count - len(set(zip(self.origins, *(column.cells for column in key), strict=True)))


def are_parts_of(total: Column, parts: Sequence[Column]) -> bool:
    """Whether these add up to it in nearly every row, if a blank is taken as 0."""
    columns = ([_number(text) or 0.0 for text in column.cells] for column in (total, *parts))
    agrees = [math.isclose(whole, sum(cells)) for whole, *cells in zip(*columns, strict=True) if whole]
    return len(parts) > 1 and sum(agrees) > 0.8 * len(agrees)


def span_of(years: Sequence[int]) -> str:
    if not years:
        return ""
    return f", {min(years)} to {max(years)}" if len(set(years)) > 1 else f", {min(years)}"


def header_of(sheet: Sheet) -> tuple[int, list[str]] | None:
    """The first row that a run would take for one; or else the first of words that is about as full as the data.

    In a file parted by spaces, a title is cut into words too, but into more than the header below it.
    """
    rows = join_split_headers(sheet.head[: HEADER_ROWS + 1])
    if whole := next((row for row in rows[:HEADER_ROWS] if is_whole_header(row[1])), None):
        return whole
    rows = rows[:30]
    with_numbers = [cells for _, cells in rows if any(map(spelling.looks_numeric, cells))]
    fullest = max((sum(map(bool, cells)) for cells in with_numbers or [cells for _, cells in rows]), default=0)
    for (line, cells), (_, below) in zip_longest(rows, rows[1:], fillvalue=(0, [""])):
        texts, known = [text for text in cells if text], sum(map(is_known_header, cells))
        is_worded = any(spelling.is_word(text) and not _is_date(text) for text in texts) or not cells[0]
        is_title = below not in with_numbers and len(texts) > len(below) > 1 and bool(with_numbers)
        if is_worded and not is_title and (len(texts) > 0.6 * fullest or known > 1):
            return line, cells
    return None


def profile(sheets: list[Sheet]) -> Profile:
    """Of sheets whose headers have the same columns, in any order."""
    headers = [header for header in map(header_of, sheets) if header]
    first, rows, origins, lines = headers[0][1], [], [], []
    for number, (sheet, (line, header)) in enumerate(zip(sheets, headers, strict=True)):
        keys = [plain(text) for text in header]
        order = range(len(first)) if header == first else [keys.index(plain(t)) if t else len(keys) for t in first]
        for own_line, cells in islice((row for row in sheet.rows() if row[0] > line), MOST_ROWS):
            start = next(filter(None, cells), "")
            is_remark = sum(map(bool, cells)) == 1 and len(first) > 1 and " " in start
            if start and not (is_remark or cells == header or spelling.BARE_TOTAL.fullmatch(start)):
                rows.append([cell_at(cells, place) for place in order])
                origins.append(number)
                lines.append(own_line)
    columns = [
        Column(text, text if text and first.count(text) == 1 else place + 1, [row[place] for row in rows])
        for place, text in enumerate(first)
    ]
    return Profile(sheets, [column for column in columns if column.header or column.values] or columns, origins, lines)


def shown(columns: Sequence[Column]) -> str:
    return listed((quoted(column.title) for column in columns), 12)
