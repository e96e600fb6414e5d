"""Opening every table's files, and finding the table on each sheet."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from birthpulse.common.findings import Findings, InputError, listed, named_lines
from birthpulse.common.words import plain
from birthpulse.read import choosing, frames, sources
from birthpulse.read.context import supply_constants
from birthpulse.read.encoding import CodePage
from birthpulse.read.finding import find_files
from birthpulse.read.layout import find_layout
from birthpulse.read.ledger import Source
from birthpulse.read.loading import load
from birthpulse.read.reader import Reader
from birthpulse.read.records import read_columns
from birthpulse.read.sheet import Layout, Sheet
from birthpulse.read.spelling import is_word, looks_numeric
from birthpulse.read.traits import Traits
from birthpulse.read.unused_columns import describe
from birthpulse.study.load import Study
from birthpulse.study.settings import Table
from birthpulse.system.database import Database

_MANY_ROWS = 10_000


@dataclass
class Staged:
    sources: list[Source] = field(default_factory=list)
    digests: dict[str, str] = field(default_factory=dict)
    paths: dict[str, Path] = field(default_factory=dict)  # of the files that were read, by the same names
    unread: Counter[str] = field(default_factory=Counter)  # rows of sheets that hold no table, by file
    texts: dict[Traits, pd.DataFrame] = field(default_factory=dict)  # source, line, row_count and the slots

    def ledger(self) -> Counter[tuple[str, str]]:
        rows = Counter({(file, "on a sheet with no such table"): count for file, count in self.unread.items()})
        for source in self.sources:
            rows.update({(source.account, outcome): count for outcome, count in source.outcomes.items()})
        return +rows


def stage(study: Study, readers: Collection[Reader], db: Database, findings: Findings, results: Path | None) -> Staged:
    """Faults are gathered, so that one bad file does not hide those of the next."""
    staged = Staged()
    seen: set[tuple[str, str | None]] = set()
    for number, table in enumerate(study.settings.tables, 1):
        books = _open(table, number, study, staged, findings, results)
        entry = [pair for sheets in books for pair in _lay_out(sheets, table, study, readers, staged, findings)]
        supply_constants(entry, table, study, findings)
        for sheet, layout in entry:
            account = f"{sheet.file} (table {number})" if (sheet.file, sheet.name) in seen else sheet.file
            seen.add((sheet.file, sheet.name))
            staged.sources.append(Source(len(staged.sources), sheet, layout, table, account))
            _warn_of_unseen(staged.sources[-1], findings)
        describe([source for source in staged.sources if source.table is table], study, findings)
    if any(source.sheet.bulk for source in staged.sources):
        db.use_every_core()
    for kind in dict.fromkeys(source.layout.kind for source in staged.sources):
        own = [source for source in staged.sources if source.layout.kind == kind]
        staged.texts[kind] = load(own, study, db, findings)
    if sum(source.data_rows for source in staged.sources) > _MANY_ROWS:
        db.use_every_core()
    for table in study.settings.tables:
        if table.where and (own := [source for source in staged.sources if source.table is table]):
            choosing.report(own, findings)
    return staged


def _warn_of_unseen(source: Source, findings: Findings) -> None:
    """What a spreadsheet would show otherwise than it was read."""
    sheet, header_line, used = source.sheet, source.layout.header_line, read_columns(source)
    if hidden := [line for line in sheet.hidden if line > header_line]:
        message = (
            f"has hidden or filtered rows, which were read like the others: {listed(hidden)}. "
            "To leave rows out, set `where` under [[tables]]; otherwise unhide them."
        )
        findings.add("hidden-rows", message, sheet.place(hidden[0]))
    spots = [(line, number) for line, number in sheet.empty_results if number in used or source.layout.cells]
    if lines := sorted({line for line, _ in spots if line > header_line}):
        message = (
            f"has empty results of formulas, which were read as blank: {named_lines(lines)}. "
            "An xls file does not show whether they were ever calculated. Open it, recalculate, and save it as xlsx."
        )
        findings.add("read-as", message, sheet.place(lines[0]), severity="warning")


def _open(
    table: Table, number: int, study: Study, staged: Staged, findings: Findings, results: Path | None
) -> Iterator[list[Sheet]]:
    files: dict[str, Path] = {}
    try:
        if table.files is None:
            name = f"DataFrame {number}"
            sheet, staged.digests[name] = frames.open_frame(name, table.data)
            yield [sheet]
        else:
            files = find_files(table.files, study.folder or Path(), results)
    except InputError as error:
        findings.extend(error.findings)
    code_page = CodePage(list(files.values()))
    for name, path in files.items():
        try:
            sheets, staged.digests[name] = sources.open_file(name, path, table, code_page, findings)
            staged.paths[name] = path
            yield sheets
        except InputError as error:
            findings.extend(error.findings)


def _lay_out(
    sheets: list[Sheet], table: Table, study: Study, readers: Collection[Reader], staged: Staged, findings: Findings
) -> list[tuple[Sheet, Layout]]:
    found, failed = [], []
    for sheet in sheets:
        try:
            found.append((sheet, find_layout(sheet, table, study, readers)))
        except InputError as error:
            failed.append((sheet, error))
    known = {plain(text) for _, layout in found for text in layout.header if is_word(text)}
    for sheet, refusal in failed:
        # A sheet of notes is passed over, but not one with numbers under a header that the data share: that is a slip.
        has_numbers = any(sum(map(looks_numeric, cells)) for _, cells in sheet.head[1:])
        is_alike = has_numbers and any(
            known & set(map(plain, cells))
            for _, cells in sheet.head[:5]
            if all(map(is_word, filter(None, cells))) and sum(map(bool, cells)) > 1
        )
        if is_alike or not found or table.sheet not in (None, "*"):
            findings.extend(refusal.findings)
        elif sheet.head:
            staged.unread[sheet.file] += sum(1 for _ in sheet.rows())
            severity = "warning" if has_numbers else None
            findings.add("rows-set-aside", "holds no such table, and was not read.", sheet.place(), severity=severity)
    return found
