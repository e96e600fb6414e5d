"""Text files: their encoding, their separator and their rows."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from birthpulse.common import limits
from birthpulse.common.findings import Findings, Place, quoted, refuse
from birthpulse.common.words import plain
from birthpulse.read.mark_file import is_mark_file, open_mark_file
from birthpulse.read.sheet import HEAD_ROWS, PADDING, Block, Row, Sheet
from birthpulse.study.settings import Table

BLOCK_CHARACTERS = 1 << 20
_OPENING_BYTES = 4096
_SAMPLED_LINES = 200
_OTHER_FORMATS = (b"%PDF", b"\x1f\x8b", b"\x89PNG")

_WIDE_UNICODE = ("utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be")
_CODE_PAGES = ("cp1252", "mac_roman", "cp1250", "cp850", "cp1251", "cp1253", "cp932", "gb18030")
# A few names say little, and most such files come from Western Windows. At even odds, Forêt is read as Foręt.
_USUAL_CODE_PAGE, _USUAL_ODDS = "cp1252", 2

_DELIMITERS = "\t;|,"
_SNIFFED_CHARACTERS = 20_000
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t]*\s*$', re.IGNORECASE)
_COMMA_BETWEEN_CELLS = re.compile(r",[^\d\s]|[^\d\s],\S")  # as neither a decimal comma nor one in a sentence stands
_OPEN_QUOTE = 'opens a quotation mark (") that is not closed, which would swallow the rows below. Close or remove it.'


def open_text(name: str, path: Path, table: Table, code_page: CodePage, findings: Findings) -> Sheet:
    file = _TextFile(name, path, _encoding(name, path, table, code_page, findings))
    start = list(islice(file.lines(), HEAD_ROWS))
    if is_mark_file(name, "".join(start)):
        return open_mark_file(name, file.lines())
    delimiter = _delimiter(start)
    file = replace(file, delimiter=delimiter, has_row_names=_has_row_names(start, delimiter))
    return Sheet(name, file.rows, delimiter=delimiter, read_blocks=file.blocks)


@dataclass(frozen=True)
class CodePage:
    """One guess for all the files of a table, since a few words say little, and names must agree between files."""

    paths: list[Path]

    @cached_property
    def guess(self) -> str:
        import chardet

        lines = b""
        for path in self.paths:
            with suppress(OSError):  # reported when that file's turn comes
                lines += _lines_not_in_utf8(path)
        cells = dict.fromkeys(cell for cell in re.split(rb'[,;\t"\n]', lines) if not cell.isascii())
        sample = b" ".join(cells)
        ranking = chardet.detect_all(sample, ignore_threshold=True, include_encodings=_CODE_PAGES, compat_names=False)
        # Bytes that are no text at all get no encoding.
        scores = {(entry["encoding"] or _USUAL_CODE_PAGE).replace("-", "_"): entry["confidence"] for entry in ranking}
        return max(scores, key=lambda name: scores[name] * (_USUAL_ODDS if name == _USUAL_CODE_PAGE else 1))


def _encoding(name: str, path: Path, table: Table, code_page: CodePage, findings: Findings) -> str:
    with path.open("rb") as file:
        start = file.read(_OPENING_BYTES)
    encoding = "utf-8-sig" if start.startswith(codecs.BOM_UTF8) else table.encoding
    if b"\0" in start:
        import chardet

        wide = chardet.detect(start, compat_names=False)["encoding"]
        encoding = wide if wide in _WIDE_UNICODE else encoding
    if (encoding is None and b"\0" in start) or start.startswith(_OTHER_FORMATS):
        refuse("unreadable-file", "is not a table. Save it as CSV, xlsx, ods or Parquet.", Place(name))
    if encoding or not (lines := _lines_not_in_utf8(path)):
        return encoding or "utf-8"
    # Accented Latin letters in UTF-8 hardly ever arise by chance in a code page.
    as_utf8 = lines.decode(errors="replace")
    if len(re.findall("[a-zA-Z][À-ÿ]", as_utf8)) >= as_utf8.count("\ufffd"):
        message = "mixes UTF-8 with another encoding. Retype its accented letters, and save it as CSV UTF-8."
        refuse("unreadable-file", message, Place(name))
    encoding = code_page.guess
    word = re.search(r"\w*[^\x00-\x7f]+\w*", lines.decode(encoding, errors="replace"))
    seen = f"was read as {encoding}, which gives {quoted(word and word[0])}."
    remedy = "If that is wrong, set `encoding`."
    severity = None if encoding == _USUAL_CODE_PAGE else "warning"
    findings.add("encoding-guessed", seen, Place(name), severity=severity, remedy=remedy)
    return encoding


def _lines_not_in_utf8(path: Path) -> bytes:
    """Its first lines with accents, unless it is all UTF-8. None from UTF-16 or a workbook."""
    with path.open("rb") as file:
        if b"\0" in file.read(_OPENING_BYTES):
            return b""
        file.seek(0)
        decoder = codecs.getincrementaldecoder("utf-8")()
        accented: list[bytes] = []
        while stretch := file.read(BLOCK_CHARACTERS) + file.readline(limits.LINE_LENGTH):
            if len(accented) < _SAMPLED_LINES and not stretch.isascii():
                accented += (line + b"\n" for line in stretch.splitlines() if not line.isascii())
            try:
                decoder.decode(stretch, final=not file.peek(1))
            except UnicodeDecodeError:
                return b"".join(accented[:_SAMPLED_LINES])
    return b""


def _delimiter(lines: list[str]) -> str:
    """A space stands for any run of spaces."""
    if lines and (declared := _SEP_LINE.match(lines[0])) and declared[1] in _DELIMITERS:
        return declared[1]
    lines = [line for line in lines if line.strip()]
    sample = "".join(lines)
    possible = _DELIMITERS if _COMMA_BETWEEN_CELLS.search(sample) else _DELIMITERS.replace(",", "")
    in_most_lines = [mark for mark in possible if 2 * sum(mark in line for line in lines) > len(lines)]
    if len(in_most_lines) == 1:
        return in_most_lines[0]  # nothing to choose, and clevercsv takes a tenth of a second to import
    import clevercsv

    dialect = clevercsv.Sniffer().sniff(sample[:_SNIFFED_CHARACTERS], delimiters=[*_DELIMITERS, " "])
    return dialect.delimiter if dialect and dialect.delimiter else ","


def _has_row_names(lines: list[str], delimiter: str) -> bool:
    """Whether the header lacks a cell above the row names, as R's write.table leaves it.

    A header typed by hand might lack its last cell instead, so the file must be plainly R's.
    """
    with suppress(csv.Error):
        records = [row for row in _split(lines, delimiter) if any(row)]
        header, *rows = records[: -1 if len(lines) == HEAD_ROWS else None] or [[]]
        names = [row[0] for row in rows]
        if rows and all(len(row) == len(header) + 1 for row in rows) and len(set(names)) == len(names):
            # R quotes every name, but no number.
            is_quoted = lines[0].count('"') == 2 * len(header) and lines[1].startswith(f'"{names[0]}"')
            is_quoted &= lines[1].count('"') < 2 * len(rows[0]) and not lines[1].rstrip("\r\n").endswith(delimiter)
            is_numbered = names == [str(number) for number in range(1, len(names) + 1)]
            is_no_year = is_numbered and plain(header[0]) in ("year", "date", "season")
            return is_quoted or is_no_year or sorted(names) == sorted(header)
    return False


@dataclass(frozen=True)
class _TextFile:
    name: str
    path: Path
    encoding: str
    delimiter: str = ","
    has_row_names: bool = False

    def lines(self) -> Iterator[str]:
        with self._opened() as file:
            yield from self._checked(_lines_of(file), 1)

    def rows(self) -> Iterator[Row]:
        with self._opened() as file:
            yield from (row for row, _ in self._parse(_lines_of(file), 1))

    def blocks(self, width: int) -> Iterator[Block]:
        """An irregular line slows only the stretch of the file that it is in."""
        first = 1
        with self._opened() as file:
            while stretch := file.read(BLOCK_CHARACTERS) + file.readline(limits.LINE_LENGTH + 1):
                if block := _parse_regular(stretch, first, width, self.delimiter):
                    first += len(block)
                    yield block
                    continue
                lines, rows = list(io.StringIO(stretch, newline="")), []
                end = first + len(lines)
                for row, next_line in self._parse(chain(lines, _lines_of(file)), first):  # a cell may run past the end
                    rows.append(row)
                    if (first := next_line) >= end:
                        break
                yield Block.of(rows, width)

    @contextmanager
    def _opened(self) -> Iterator[TextIO]:
        try:
            with self.path.open(encoding=self.encoding, newline="") as file:
                yield file
        except UnicodeError:
            message = f"is not all {self.encoding} text. Save it again as CSV UTF-8, or set `encoding`."
            refuse("unreadable-file", message, Place(self.name))

    def _checked(self, lines: Iterable[str], first: int) -> Iterator[str]:
        for number, line in enumerate(lines, first):
            if len(line) > limits.LINE_LENGTH:
                message = f"is longer than the limit of {limits.LINE_LENGTH:,} characters. Is this file a table?"
                refuse("over-limit", message, Place(self.name, line=number))
            if "\0" in line:
                message = "holds zero bytes, so it is damaged. Save it again."
                refuse("unreadable-file", message, Place(self.name, line=number))
            yield line

    def _parse(self, lines: Iterable[str], first: int) -> Iterator[tuple[Row, int]]:
        """Each row, and the line on which the next begins."""
        lines_of_row: list[str] = []

        def remembered() -> Iterator[str]:
            for line in self._checked(lines, first):
                lines_of_row.append(line)
                yield line

        number = first
        try:
            for cells in _split(remembered(), self.delimiter):
                if len(lines_of_row) > 1 or '"' in lines_of_row[0]:
                    _check_quotes(lines_of_row, cells, self.delimiter, Place(self.name, line=number))
                if number == 1 and self.has_row_names:
                    cells.insert(0, "")
                yield (number, [cell.strip(PADDING) for cell in cells]), number + len(lines_of_row)
                number += len(lines_of_row)
                lines_of_row.clear()
        except csv.Error:
            refuse("bad-row", _OPEN_QUOTE, Place(self.name, line=number))


def _lines_of(file: TextIO) -> Iterator[str]:
    """One that is too long is cut just past the limit, so that it cannot fill the memory."""
    return iter(partial(file.readline, limits.LINE_LENGTH + 1), "")


def _parse_regular(stretch: str, first: int, width: int, delimiter: str) -> Block | None:
    """By Arrow, if each line is blank or one whole row, and holds nothing that `_split` would read otherwise."""
    if delimiter == " " or "\0" in stretch or ('"' in stretch and (' "' in stretch or '\\"' in stretch)):
        return None
    if "\r" in stretch:
        stretch = stretch.replace("\r\n", "\n").replace("\r", "\n")
    # A quotation mark that is left open swallows the blank line that is added here, and so puts the count out.
    content = (stretch.removesuffix("\n") + "\n\n").encode()
    line_ends = np.flatnonzero(np.frombuffer(content, np.uint8) == ord("\n"))
    if np.diff(line_ends, prepend=-1).max() >= limits.LINE_LENGTH:
        return None
    names = [str(number) for number in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(content),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(content) + 1),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    if len(table) != len(line_ends):
        return None
    columns = [column.combine_chunks()[:-1] for column in table.columns]
    if any(mark in stretch for mark in PADDING if mark != "\n"):
        columns = [pc.utf8_trim(column, PADDING) for column in columns]
    return Block(np.arange(first, first + len(table) - 1), columns)


def _split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (line.strip() for line in lines)
    unescaped = (_with_doubled_quotes(line, delimiter) if '\\"' in line else line for line in lines)
    return csv.reader(unescaped, delimiter=delimiter, skipinitialspace=True)


def _with_doubled_quotes(line: str, delimiter: str) -> str:
    r"""R's write.table puts \" for a quote within a cell. A line that is sound as it stands is left alone."""
    between = re.escape(delimiter)
    cell = rf'(?:"(?:[^"]|"")*+"|[^"{between}]*+)'
    sound = re.compile(rf"{cell}(?:{between}{cell})*+\s*")
    doubled = line.replace('\\"', '""')
    return doubled if sound.fullmatch(doubled) and not sound.fullmatch(line) else line


def _check_quotes(lines: list[str], cells: list[str], delimiter: str, place: Place) -> None:
    """A cell may hold line breaks, but not lines that are themselves rows, nor the end of the file."""
    if len(lines) == 1 and _is_closed(lines):
        return
    numbered = [number for number, cell in enumerate(cells) if cell[:1].isdigit()]

    def is_row(line: str) -> bool:
        """It has a row's delimiters, and a number where this row has one. Only prose has a space after each."""
        if line.count(delimiter) == line.count(f"{delimiter} ") and f"{delimiter} " not in lines[0].partition('"')[0]:
            return False
        parts = line.split(delimiter)
        has_number = any(parts[n].strip()[:1].isdigit() for n in numbered or range(len(parts)) if n < len(parts))
        return len(parts) >= max(len(cells), 2) and has_number

    for cell in cells:
        if (later := cell.splitlines()[1:]) and not _is_closed(lines):
            refuse("bad-row", _OPEN_QUOTE, place)
        if any(map(is_row, later)):
            message = 'opens a quotation mark (") that takes in lines which look like rows.'
            refuse("bad-row", f"{message} Remove it; or, if they are a note, put that on one line.", place)


def _is_closed(lines: list[str]) -> bool:
    return sum(line.count('"') for line in lines) % 2 == 0
