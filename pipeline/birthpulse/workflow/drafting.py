"""Drafts a study for a user's own files. Left untouched, a draft is right, is refused, or is plainly provisional."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from pathlib import Path

from birthpulse.common.findings import Findings, InputError, Place, by_code, listed, refuse
from birthpulse.common.words import plain
from birthpulse.kinds import KINDS
from birthpulse.read.files import find_files, open_file
from birthpulse.read.profile import header_of, profile
from birthpulse.read.sheet import Sheet
from birthpulse.read.text import CodePage
from birthpulse.starter.examples import write_new
from birthpulse.starter.interview import Asker, Interview, Open, Section
from birthpulse.starter.model import describe_model
from birthpulse.starter.reconciling import describe_herd, reconcile_stages, share_populations
from birthpulse.starter.tables import close_table, describe_table, holds_a_harvest
from birthpulse.starter.transfers import subject_named
from birthpulse.starter.writing import as_supposed, as_text
from birthpulse.study.load import load_study
from birthpulse.study.settings import Table
from birthpulse.workflow.analysis import analyse_study
from birthpulse.workflow.job import Job

_NO_HEADER = "This file has no header. Is it a projection matrix? If not, give its `kind`, and its `columns` by place."


@dataclass(frozen=True)
class Drafted:
    understood: list[str]  # for each table, what it holds and what one row is
    left_out: list[str]  # for each file that no kind of table fits, why
    questions: list[tuple[str, Open]]  # those that are marked in the file, each with the files that it concerns


def draft(given: list[Path], folder: Path, asker: Asker | None = None) -> Drafted:
    """The files stay where they are."""
    if (folder / "study.toml").exists():
        message = "already holds a study.toml. Nothing was changed; choose a new folder."
        refuse("results-folder", message, Place(str(folder)))
    paths = {_relative(path, folder): path for path in find_files(list(map(str, given)), Path(), None).values()}
    code_page = CodePage(list(paths.values()))
    books = {name: open_file(name, path, Table(files=name), code_page, Findings())[0] for name, path in paths.items()}
    groups = [(sheets, profile(sheets) if header_of(sheets[0]) else None) for sheets in _alike(books)]
    kinds = KINDS.values()
    interview = Interview(
        asker, expects_a_harvest=any(columns and holds_a_harvest(columns, kinds) for _, columns in groups)
    )
    described = []
    for sheets, columns in groups:
        interview.tables.append(_section_for(sheets, books, folder))
        interview.turn_to(interview.tables[-1])
        if columns is None:
            interview.table.questions.append(Open("kind", _NO_HEADER, [({"kind": "matrix"}, "")], is_guessed=True))
        elif table := describe_table(columns, kinds, interview):
            described.append(table)
    share_populations(described, interview)
    describe_herd(described, interview)
    reconcile_stages(interview)
    for table in described:
        interview.turn_to(table.section)
        close_table(table, interview)
    interview.turn_to(interview.model)
    describe_model(interview)
    if described:
        _try_out(interview, folder)
    write_new({folder / "study.toml": as_text(folder.resolve().name, interview).encode()}, folder)
    return Drafted(
        understood=[f"{table.section.subject}: {table.summary}. {table.section.remarks[0]}" for table in described],
        left_out=[table.questions[0].text for table in interview.tables if table.is_left_out],
        questions=[
            (section.subject, asked) for section in (interview.model, *interview.entries) for asked in section.questions
        ],
    )


def _section_for(sheets: list[Sheet], books: dict[str, list[Sheet]], folder: Path) -> Section:
    names = list(dict.fromkeys(sheet.file for sheet in sheets))
    section = Section({"files": _pattern(names, folder)}, subject=listed((Path(name).name for name in names), 2))
    if len(sheets) < sum(len(list(filter(_holds_a_table, books[name]))) for name in names):
        section.settings["sheet"] = list(dict.fromkeys(sheet.name for sheet in sheets))
        section.subject += f", sheet {sheets[0].name}"
    return section


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()


def _holds_a_table(sheet: Sheet) -> bool:
    return sum(sum(map(bool, cells)) > 1 and any(text[:1].isdigit() for text in cells) for _, cells in sheet.head) > 1


def _alike(books: dict[str, list[Sheet]]) -> list[list[Sheet]]:
    """The sheets that share a header and a subject. A workbook's notes are passed over."""
    groups: dict[object, list[Sheet]] = {}
    for sheets in books.values():
        for sheet in list(filter(_holds_a_table, sheets)) or sheets[:1]:
            header = header_of(sheet)
            key = (subject_named(sheet), *sorted(filter(None, map(plain, header[1])))) if header else id(sheet)
            groups.setdefault(key, []).append(sheet)
    return list(groups.values())


def _pattern(names: list[str], folder: Path) -> str | list[str]:
    """A pattern lets next season's file be added with no edit, but only if it takes in just these files today."""
    stem = re.split(r"\d", Path(names[0]).stem)[0]
    stem = stem if all(Path(name).name.startswith(stem) for name in names) else ""
    pattern = Path(names[0]).with_name(f"{stem}*{Path(names[0]).suffix}").as_posix()
    matched = find_files(os.path.normpath(folder.resolve() / pattern), Path(), None)
    is_all = len(matched) == len(names) > 1 and all(Path(name).match(pattern) for name in names)
    return pattern if is_all else names[0] if len(names) == 1 else names


def _try_out(interview: Interview, folder: Path) -> None:
    """Check the draft, supposing answers to its questions, and mark whatever else would stop a run."""
    settings = as_supposed(interview)
    for table in settings["tables"]:
        files = table["files"] if isinstance(table["files"], list) else [table["files"]]
        table["files"] = [os.path.normpath(folder.resolve() / name) for name in files]
    try:
        analyse_study(Job(load_study(settings)), quick=True)
    except InputError as error:
        homes = {f"{Path(name).parent.as_posix()}/" for table in settings["tables"] for name in table["files"]}
        groups = by_code(error.findings)
        if any(question.topic == "repeats" for table in interview.entries for question in table.questions):
            groups.pop("repeated-row", None)
        for finding in (finding for group in groups.values() for finding in group[:3]):
            text = re.sub("|".join(map(re.escape, homes)), "", str(finding))
            interview.model.questions.append(Open("fault", text, [], is_guessed=False))
