"""Opening every table's files, and finding the table on each sheet."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from birthpulse.common.findings import Findings, InputError
from birthpulse.common.words import plain
from birthpulse.read import slips
from birthpulse.read.files import find_files, open_file
from birthpulse.read.frames import open_frame
from birthpulse.read.kind import Kind
from birthpulse.read.layout import find_layout, supply_constants
from birthpulse.read.ledger import Source
from birthpulse.read.loading import load
from birthpulse.read.records import report_choice
from birthpulse.read.sheet import Layout, Sheet
from birthpulse.read.spelling import is_word, looks_numeric
from birthpulse.read.text import CodePage
from birthpulse.study.load import Study
from birthpulse.study.settings import Table
from birthpulse.system.database import Database


@dataclass
class Staged:
    sources: list[Source] = field(default_factory=list)
    digests: dict[str, str] = field(default_factory=dict)
    paths: dict[str, Path] = field(default_factory=dict)  # of the files that were read, by the same names
    unread: Counter[str] = field(default_factory=Counter)  # rows of sheets that hold no table, by file
    texts: dict[Kind, pd.DataFrame] = field(default_factory=dict)  # source, line, row_count and the slots

    def ledger(self) -> Counter[tuple[str, str]]:
        rows = Counter({(file, "on a sheet with no such table"): count for file, count in self.unread.items()})
        for source in self.sources:
            rows.update({(source.account, outcome): count for outcome, count in source.outcomes.items()})
        return +rows


def stage(study: Study, every_kind: Collection[Kind], db: Database, findings: Findings, results: Path | None) -> Staged:
    """Faults are gathered, so that one bad file does not hide those of the next."""
    staged = Staged()
    seen: set[tuple[str, str | None]] = set()
    for number, table in enumerate(study.settings.tables, 1):
        books = _open(table, number, study, staged, findings, results)
        entry = [pair for sheets in books for pair in _lay_out(sheets, table, study, every_kind, staged, findings)]
        supply_constants(entry, table, study, findings)
        for sheet, layout in entry:
            account = f"{sheet.file} (table {number})" if (sheet.file, sheet.name) in seen else sheet.file
            seen.add((sheet.file, sheet.name))
            staged.sources.append(Source(len(staged.sources), sheet, layout, table, account))
            slips.check_unseen(staged.sources[-1], findings)
        slips.check_columns([source for source in staged.sources if source.table is table], study, findings)
    for kind in dict.fromkeys(source.layout.kind for source in staged.sources):
        sources = [source for source in staged.sources if source.layout.kind == kind]
        staged.texts[kind] = load(sources, study, db, findings)
    for table in study.settings.tables:
        if table.where and (sources := [source for source in staged.sources if source.table is table]):
            report_choice(sources, findings)
    return staged


def _open(
    table: Table, number: int, study: Study, staged: Staged, findings: Findings, results: Path | None
) -> Iterator[list[Sheet]]:
    files: dict[str, Path] = {}
    try:
        if table.files is None:
            name = f"DataFrame {number}"
            sheet, staged.digests[name] = open_frame(name, table.data)
            yield [sheet]
        else:
            files = find_files(table.files, study.folder or Path(), results)
    except InputError as error:
        findings.extend(error.findings)
    code_page = CodePage(list(files.values()))
    for name, path in files.items():
        try:
            sheets, staged.digests[name] = open_file(name, path, table, code_page, findings)
            staged.paths[name] = path
            yield sheets
        except InputError as error:
            findings.extend(error.findings)


def _lay_out(
    sheets: list[Sheet], table: Table, study: Study, every_kind: Collection[Kind], staged: Staged, findings: Findings
) -> list[tuple[Sheet, Layout]]:
    laid_out, failed = [], []
    for sheet in sheets:
        try:
            laid_out.append((sheet, find_layout(sheet, table, study, every_kind)))
        except InputError as error:
            failed.append((sheet, error))
    known = {plain(text) for _, layout in laid_out for text in layout.header if is_word(text)}
    for sheet, refusal in failed:
        # A sheet of notes is passed over, but not one with numbers under a header that the data share: that is a slip.
        has_numbers = any(sum(map(looks_numeric, cells)) for _, cells in sheet.head[1:])
        is_alike = has_numbers and any(
            known & set(map(plain, cells))
            for _, cells in sheet.head[:5]
            if all(map(is_word, filter(None, cells))) and sum(map(bool, cells)) > 1
        )
        if is_alike or not laid_out or table.sheet not in (None, "*"):
            findings.extend(refusal.findings)
        elif sheet.head:
            staged.unread[sheet.file] += sum(1 for _ in sheet.rows())
            severity = "warning" if has_numbers else None
            findings.add("rows-set-aside", "holds no such table, and was not read.", sheet.place(), severity=severity)
    return laid_out
