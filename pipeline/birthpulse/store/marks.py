"""The names of the runs that were handed in, and the run that a new one is compared with."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from birthpulse.common.findings import Place, listed, quoted, refuse
from birthpulse.store import disk
from birthpulse.store.folder import MARKS, RUN_ID, Store, is_whole, read_manifest


def mark(store: Store, name: str, run: Path) -> str | None:
    """Returns the id of any other run that had this name until now."""
    name = " ".join(name.split())
    if not name or name.isdecimal() or name.casefold() == "latest" or RUN_ID.fullmatch(name):
        message = f'{quoted(name)} could be taken for a run\'s own number or id. Give a name such as "2025 report".'
        refuse("bad-setting", message)
    if run == store.latest:
        refuse("results-folder", "has no folder `runs`, so there is no run to name.", Place(str(store.folder)))
    earlier = _set_mark(store, name, run.name)
    return None if earlier == run.name else earlier


def unmark(store: Store, name: str) -> str:
    """Returns the id of the run that had this name. The run itself stays."""
    if (run := _set_mark(store, " ".join(name.split()), None)) is None:
        known = f"Its marks are {listed(map(quoted, store.marks()))}." if store.marks() else "It has no marks."
        refuse("results-folder", f"has no run that is marked {quoted(name)}. {known}", Place(str(store.folder)))
    return run


def _set_mark(store: Store, name: str, run: str | None) -> str | None:
    """Gives the name to this run, or to none. Returns the run that had it."""
    with store.writing():
        marks = store.marks()
        earlier = next((marks.pop(own) for own in list(marks) if own.casefold() == name.casefold()), None)
        if run:
            marks[name] = run
        disk.replace(store.folder / MARKS, json.dumps(marks, indent=1, ensure_ascii=False).encode())
    return earlier


def has_lost_its_mark(store: Store, package: dict[str, Any]) -> bool:
    """Whether this run was compared with a mark that has since been taken off, so that it is worth making again."""
    name = package["birthpulse"].get("compared_with", {}).get("mark")
    return name is not None and name.casefold() not in map(str.casefold, store.marks())


@dataclass(frozen=True, kw_only=True)
class Baseline:
    folder: Path
    mark: str | None = None
    is_last_run: bool


def baseline_for(store: Store, package: dict[str, Any]) -> Baseline | None:
    """The last marked run; else the last of an earlier season; else the last. `package` describes the new run."""
    names = {run: name for name, run in store.marks().items()}
    runs, season = list(_newest_first(store)), _last_year(package)
    marked = [(folder, manifest) for folder, manifest in runs if folder.name in names]
    earlier = [(folder, manifest) for folder, manifest in runs if 0 < _last_year(manifest) < season]
    for folder, manifest in (*marked, *earlier, *runs):
        if is_whole(folder, manifest):
            return Baseline(folder=folder, mark=names.get(folder.name), is_last_run=folder == runs[0][0])
    return None


def _newest_first(store: Store) -> Iterator[tuple[Path, dict[str, Any]]]:
    return ((folder, manifest) for folder in reversed(store.runs()) if (manifest := read_manifest(folder)))


def _last_year(package: dict[str, Any]) -> int:
    """0 where nothing is dated."""
    return max((year for years in package["birthpulse"]["years"].values() for year in years), default=0)
