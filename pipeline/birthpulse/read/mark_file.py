"""The input files of program MARK: a history and its numbers, ended by a semicolon, with /* comments */ anywhere."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import partial

from birthpulse.common.findings import Place, quoted, refuse
from birthpulse.read.sheet import Row, Sheet

_COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)
_FIRST_RECORD = re.compile(r"\s*[01.]{2,}(\s+-?[\d.]+)+\s*;\s*$", re.MULTILINE)
_SUMMARY = re.compile(r"known\s+fate|recovery\s+matrix|nest\s+survival", re.IGNORECASE)


def is_mark_file(name: str, start: str) -> bool:
    """One called .inp that has a header and no semicolon is an ordinary table."""
    text = _COMMENT.sub("", start)
    if name.lower().endswith(".inp"):
        return ";" in text or not re.match(r'\s*"?[A-Za-z]', text)
    return _FIRST_RECORD.match(text) is not None


def open_mark_file(name: str, lines: Iterable[str]) -> Sheet:
    """Its rows are the records, under a made-up header on line 0."""
    whole = "\n".join(line.rstrip("\r\n\x1a") for line in lines)
    text = _COMMENT.sub(lambda comment: " " + "\n" * comment[0].count("\n"), whole)

    def place(position: int) -> Place:
        return Place(name, line=text.count("\n", 0, position) + 1)

    if (opened := text.find("/*")) >= 0:
        refuse("bad-row", "opens a comment that is not closed. End it with */.", place(opened))
    if summary := _SUMMARY.search(text):
        advice = "Give the deployments as a `collars` table, or the numbers at risk and dead as a `rates` table."
        refuse("not-recaptures", f"holds {quoted(summary[0])} data, not recaptures. {advice}", place(summary.start()))
    rows: list[Row] = []
    line = 1
    if ";" not in text and "," in text:  # saved from a spreadsheet, with one record a line
        text = re.sub(r"(?m)(?<=\S)[ \t]*$", ";", text)
    *ended, rest = text.split(";")
    for record in ended:
        if cells := _cells(record):
            rows.append((line + record[: record.index(cells[0])].count("\n"), cells))
        line += record.count("\n")
    if rest.strip():
        refuse("bad-row", "does not end in a semicolon. Add one.", place(len(text) - len(rest.lstrip())))
    if not rows:
        refuse("no-rows", "holds no histories. Add them, or take the file out of the study.", Place(name))
    width = min(len(cells) for _, cells in rows[:2])
    for line, cells in rows:
        if len(cells) != width or width < 2:
            message = "needs a history and then as many numbers as every other record. Is a semicolon missing?"
            refuse("bad-row", message, Place(name, line=line))
    header = ["history", *(f"group {number}" for number in range(1, width))]
    return Sheet(name, partial(iter, [(0, header), *rows]), is_mark_file=True)


def _cells(record: str) -> list[str]:
    """Commas part the cells only if one follows the history. Elsewhere a comma may be a covariate's decimal mark."""
    is_comma_separated = re.match(r"[\s,]*[^\s,]+\s*,", record)
    return record.replace(",", " ").split() if is_comma_separated else record.split()
