"""Finding a table's files, and opening each by its format."""

from __future__ import annotations

import hashlib
import re
import unicodedata
from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path

from birthpulse.common.findings import Findings, Place, choices, refuse
from birthpulse.read.frames import open_parquet
from birthpulse.read.sheet import Sheet
from birthpulse.read.text import CodePage, open_text
from birthpulse.read.workbook import open_workbook
from birthpulse.study.settings import Table

_NEVER_DATA = ("~$", ".", "Icon\r", "Icon\uf00d")  # the last is a Mac folder's icon, as Windows names it
_NOT_TABLES = (".toml", ".tmp", ".bak", ".ini", ".db")
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # a zip archive, and xls
_PARQUET_START = b"PAR1"


def open_file(name: str, path: Path, table: Table, code_page: CodePage, findings: Findings) -> tuple[list[Sheet], str]:
    """The file's sheets and its SHA-256. The format comes from its first bytes, since extensions often lie."""
    try:
        with path.open("rb") as file:
            start = file.read(len(_PARQUET_START))
            file.seek(0)
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        if start == _PARQUET_START:
            return [open_parquet(name, path)], digest
        if start in _WORKBOOK_STARTS:
            return open_workbook(name, path, table, findings), digest
        return [open_text(name, path, table, code_page, findings)], digest
    except OSError as error:
        reason = error.strerror or "it is damaged"
        refuse("unreadable-file", f"cannot be read ({reason}). If another program has it open, close it.", Place(name))


def find_files(patterns: str | list[str], folder: Path, results: Path | None) -> dict[str, Path]:
    """Each file by the name that messages use: in the order of the patterns, and within one in natural order."""
    paths: dict[str, Path] = {}
    for written in [patterns] if isinstance(patterns, str) else patterns:
        pattern = written if (folder / written).is_file() else written.replace("\\", "/")
        pattern = f"{pattern.rstrip('/')}/*" if (folder / pattern).is_dir() else pattern
        names = [pattern] if (folder / pattern).is_file() else _matches(pattern, folder, results)
        if not names:
            near = (folder / pattern).parent
            there = sorted(path.name for path in near.iterdir() if path.is_file()) if near.is_dir() else []
            advice = choices(Path(pattern).name, there) if there else ""
            refuse(
                "unreadable-file", f"matches no file. Paths are relative to the study. {advice}".strip(), Place(written)
            )
        for name in names:
            if (path := (folder / name).resolve()) not in paths.values():
                composed = unicodedata.normalize("NFC", Path(name).as_posix())
                paths[composed + (" (again)" if composed in paths else "")] = path
    return paths


def _matches(pattern: str, folder: Path, results: Path | None) -> list[str]:
    matched = [Path()]
    for part in Path(pattern).parts:
        matched = [match for base in matched for match in _within(folder, base, part)]
    names = []
    for name in dict.fromkeys(matched):
        path = (folder / name).resolve()
        junk = path.name.startswith(_NEVER_DATA) or path.suffix.lower() in _NOT_TABLES
        if path.is_file() and not junk and not _is_result(path, folder.resolve(), results):
            names.append(str(name))
    return sorted(names, key=_natural_order)


def _within(folder: Path, base: Path, part: str) -> Iterator[Path]:
    """What one part of a pattern matches in `base`. Brackets are common in file names, and are no pattern."""
    if not {"*", "?"} & set(part) and (folder / base / part).exists():
        yield base / part
        return
    try:
        there = [path for path in (folder / base).iterdir() if not path.name.startswith(".")]
    except (FileNotFoundError, NotADirectoryError):
        return
    except OSError as error:
        refuse("unreadable-file", f"cannot be listed ({error.strerror}). Check that you may open it.", Place(str(base)))
    if part == "**":
        yield base
        for path in there:
            yield from _within(folder, base / path.name, part) if path.is_dir() else [base / path.name]
    else:
        wanted = _folded(part).replace("[", "[[]")
        yield from (base / path.name for path in there if fnmatchcase(_folded(path.name), wanted))


def _folded(name: str) -> str:
    """Without case, as on Windows and macOS, and with each accent joined to its letter, which macOS stores apart."""
    return unicodedata.normalize("NFC", name).lower()


def _natural_order(name: str) -> tuple[list[int | str], str]:
    """2 before 10, and "2021" before "2021 corrected"."""
    stem = _folded(Path(name).with_suffix("").as_posix())
    return [int(word) if word.isdecimal() else word for word in re.split(r"(\d+)", stem)], name


def _is_result(path: Path, folder: Path, results: Path | None) -> bool:
    """Inside this run's results folder, or any other that an earlier run wrote."""
    for parent in path.parents:
        if folder.is_relative_to(parent):
            if any(path.is_relative_to(parent / entry) for entry in ("runs", "latest", "input-copies", "marks.json")):
                return (parent / ".birthpulse").is_dir()
        elif (results and parent == results.resolve()) or (parent / ".birthpulse").is_dir():
            return True
    return False
