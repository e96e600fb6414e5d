"""Finding a table's files."""

from __future__ import annotations

import glob
import os
import re
from pathlib import Path

from birthpulse.findings import Place, choices, refuse

_NEVER_DATA = ("~$", ".")
_NOT_TABLES = (".toml", ".tmp", ".bak", ".ini", ".db")


def find_files(patterns: str | list[str], folder: Path, results: Path | None) -> dict[str, Path]:
    """Each file by the name that messages use: in the order of the patterns, and within one in natural order."""
    found: dict[str, Path] = {}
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
            if (path := (folder / name).resolve()) not in found.values():
                found[Path(name).as_posix()] = path
    return found


def _matches(pattern: str, folder: Path, results: Path | None) -> list[str]:
    # Brackets are common in file names and rare as patterns. Case is ignored, as it is on Windows and macOS.
    parent, name = os.path.split(pattern.replace("[", "[[]"))
    any_case = "".join(
        f"[{letter.lower()}{letter.upper()}]" if letter.isascii() and letter.isalpha() else letter for letter in name
    )
    names = []
    for wanted in (f"{parent}/{any_case}" if parent else any_case, pattern):
        for name in glob.glob(wanted, root_dir=folder, recursive=True):  # noqa: PTH207
            path = (folder / name).resolve()
            junk = path.name.startswith(_NEVER_DATA) or path.suffix.lower() in _NOT_TABLES
            if path.is_file() and not junk and not _is_result(path, folder.resolve(), results):
                names.append(name)
        if names:
            break
    return sorted(names, key=_natural_order)


def _natural_order(name: str) -> tuple[list[int | str], str]:
    """2 before 10, and "2021" before "2021 corrected"."""
    stem = Path(name).with_suffix("").as_posix().lower()
    return [int(word) if word.isdecimal() else word for word in re.split(r"(\d+)", stem)], name


def _is_result(path: Path, folder: Path, results: Path | None) -> bool:
    """Inside this run's results folder, or any other that an earlier run wrote."""
    for parent in path.parents:
        if folder.is_relative_to(parent):
            if path.is_relative_to(parent / "runs") or path.is_relative_to(parent / "latest"):
                return (parent / ".birthpulse").is_dir()
        elif (results and parent == results.resolve()) or (parent / ".birthpulse").is_dir():
            return True
    return False
