"""Delimited text. DuckDB's sniffer can lose rows silently, so the dialect is settled here."""

from __future__ import annotations

import codecs
import csv
import glob
import hashlib
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from pathlib import Path

from birthpulse.common import limits
from birthpulse.common.findings import Findings, Place, quoted, refuse
from birthpulse.common.words import plain
from birthpulse.read.encoding import CodePage, is_mostly_utf8, marked_encoding
from birthpulse.read.headers import is_known_header
from birthpulse.read.mark_file import is_mark_file, open_mark_file
from birthpulse.read.sheet import HEAD_ROWS, PADDING, Bulk, Row, Sheet
from birthpulse.study.settings import Table

BULK_BYTES = 200_000
_DELIMITERS = "\t;|,"
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t]*\s*$', re.IGNORECASE)


@dataclass
class _Scan:
    """What one pass over the bytes shows."""

    digest: str = ""
    size: int = 0
    start: bytes = b""
    not_utf8: bytes = b""  # some lines that are not
    last_line: int = 0  # 0 where lines cannot be counted by their line feeds
    closing_blanks: int = 0
    is_padded: bool = False


def _scan(path: Path) -> _Scan:
    scan, digest, decoder = _Scan(), hashlib.sha256(), codecs.getincrementaldecoder("utf-8")()
    feeds, odd, last = 0, False, b""
    with path.open("rb") as file:
        while chunk := file.read(1 << 22) + file.readline(limits.LINE_LENGTH):
            digest.update(chunk)
            scan.start, scan.size, last = scan.start or chunk[:4096], scan.size + len(chunk), chunk
            feeds += chunk.count(b"\n")
            is_ascii, spaced = chunk.isascii(), b" " in chunk
            scan.is_padded |= spaced or b"\t" in chunk or not is_ascii
            odd |= b"\0" in chunk or b'\\"' in chunk or (spaced and (b' "' in chunk or b"\n# " in chunk))
            odd |= b"\r" in chunk and chunk.count(b"\r") != chunk.count(b"\r\n")
            if not is_ascii and not scan.not_utf8:
                try:
                    decoder.decode(chunk)
                except UnicodeDecodeError:
                    scan.not_utf8 = b"\n".join(islice((ln for ln in chunk.splitlines() if not ln.isascii()), 200))
    scan.digest = digest.hexdigest()
    closing = last[len(last.rstrip(b"\r\n")) :].count(b"\n")
    scan.last_line, scan.closing_blanks = 0 if odd else feeds - closing + 1, max(closing - 1, 0)
    return scan


def open_text(name: str, path: Path, table: Table, code_page: CodePage, findings: Findings) -> tuple[Sheet, str]:
    scan = _scan(path)
    encoding = marked_encoding(scan.start) or table.encoding
    if (encoding is None and b"\0" in scan.start) or scan.start.startswith((b"%PDF", b"\x1f\x8b", b"\x89PNG")):
        refuse("unreadable-file", "is not a table. Save it as CSV, xlsx, ods or Parquet.", Place(name))
    if encoding is None and scan.not_utf8 and is_mostly_utf8(scan.not_utf8):
        message = "mixes UTF-8 with another encoding. Retype its accented letters, and save it as CSV UTF-8."
        refuse("unreadable-file", message, Place(name))
    if encoding is None and scan.not_utf8:
        encoding, is_sure = code_page.of(scan.not_utf8)
        word = re.search(r"\w*[^\x00-\x7f]+\w*", scan.not_utf8.decode(encoding, errors="replace"))
        message = f"was read as {encoding}, which gives {quoted(word and word[0])}. If that is wrong, set `encoding`."
        findings.add("encoding-guessed", message, Place(name), severity=None if is_sure else "warning")
    lines = partial(_lines, name, path, encoding or "utf-8")
    start = list(islice(lines(), HEAD_ROWS))
    if is_mark_file(name, "".join(start)):
        return open_mark_file(name, lines()), scan.digest
    delimiter = _delimiter(start)
    bulk = None
    if scan.size > BULK_BYTES and scan.last_line and encoding in (None, "utf-8", "utf-8-sig") and delimiter != " ":
        bulk = Bulk(partial(_bulk_select, path, delimiter), scan.last_line, scan.is_padded, scan.closing_blanks)
    corner = [""] if _has_row_names(start, delimiter) else []

    def rows() -> Iterator[Row]:
        every = _rows(name, lines(), delimiter)
        return chain(((line, corner + cells) for line, cells in islice(every, 1)), every)

    return Sheet(name, rows, delimiter=delimiter, bulk=bulk), scan.digest


def _has_row_names(lines: list[str], delimiter: str) -> bool:
    """Whether the header lacks a cell above the row names, as R's write.table leaves it.

    A header typed by hand might lack its last cell instead, so the file must be plainly R's.
    """
    with suppress(csv.Error):
        records = [row for row in _split(lines, delimiter, strict=False) if any(row)]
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


def _lines(name: str, path: Path, encoding: str) -> Iterator[str]:
    number = 0
    try:
        with path.open(encoding=encoding, newline="") as file:
            for number, line in enumerate(iter(partial(file.readline, limits.LINE_LENGTH + 1), ""), 1):
                if len(line) > limits.LINE_LENGTH:
                    message = f"is longer than the limit of {limits.LINE_LENGTH:,} characters. Is this file a table?"
                    refuse("over-limit", message, Place(name, line=number))
                if "\0" in line:
                    message = "holds zero bytes, so it is damaged. Save it again."
                    refuse("unreadable-file", message, Place(name, line=number))
                yield line
    except UnicodeError:
        message = f"is not all {encoding} text. Save it again as CSV UTF-8, or set `encoding`."
        refuse("unreadable-file", message, Place(name))


def _split(lines: Iterable[str], delimiter: str, strict: bool = True) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (line.strip() for line in lines)
    unescaped = (_with_doubled_quotes(line, delimiter) if '\\"' in line else line for line in lines)
    return csv.reader(unescaped, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _with_doubled_quotes(line: str, delimiter: str) -> str:
    r"""R's write.table puts \" for a quote within a cell. A line that is sound as it stands is left alone."""
    between = re.escape(delimiter)
    cell = rf'(?:"(?:[^"]|"")*+"|[^"{between}]*+)'
    sound = re.compile(rf"{cell}(?:{between}{cell})*+\s*")
    doubled = line.replace('\\"', '""')
    return doubled if sound.fullmatch(doubled) and not sound.fullmatch(line) else line


def _delimiter(lines: list[str]) -> str:
    """The delimiter that shows the most known headers in one row, and after that the most even rows."""
    if lines and (declared := _SEP_LINE.match(lines[0])) and declared[1] in _DELIMITERS:
        return declared[1]

    def merit(delimiter: str) -> tuple[int, int]:
        rows = [row for line in lines for row in _split([line], delimiter, strict=False) if len(row) > 1]
        known = max((sum(map(is_known_header, row)) for row in rows[:30]), default=0)
        return known if known > 1 else 0, max(Counter(map(len, rows)).values(), default=0)

    best = max(_DELIMITERS, key=merit)
    return best if merit(best)[1] * 2 > merit(" ")[1] or merit(best)[0] else " "


def _rows(name: str, lines: Iterator[str], delimiter: str) -> Iterator[Row]:
    read: list[str] = []

    def remembered() -> Iterator[str]:
        for line in lines:
            read.append(line)
            yield line

    number = 1
    try:
        for cells in _split(remembered(), delimiter, strict=False):
            if len(read) > 1 or '"' in read[0]:
                _check_quotes(read, cells, delimiter, Place(name, line=number))
            yield number, [cell.strip(PADDING) for cell in cells]
            number += len(read)
            read.clear()
    except csv.Error:
        refuse("bad-row", _OPEN_QUOTE, Place(name, line=number))


_OPEN_QUOTE = 'opens a quotation mark (") that is not closed, which would swallow the rows below. Close or remove it.'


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


def _bulk_select(path: Path, delimiter: str, header_line: int, width: int) -> str:
    file = glob.escape(str(path)).replace("'", "''")  # DuckDB takes every file name as a pattern
    columns = ", ".join(f"c{number}: 'varchar'" for number in range(width))
    return f"""
        from read_csv(
            '{file}', columns = {{{columns}}}, skip = {header_line}, header = false, delim = '{delimiter}',
            quote = '"', escape = '"', comment = '', auto_detect = false, strict_mode = true, compression = 'none',
            hive_partitioning = false, max_line_size = {limits.LINE_LENGTH}, buffer_size = 8000000
        )"""
