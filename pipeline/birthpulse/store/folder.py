"""The results folder. Whole folders are built aside and renamed into place, which also works on Windows.

    runs/<id>/      never changed once it is there
    latest/         a copy of the newest run
    input-copies/   each distinct input file, once
    marks.json      the names of the runs that were handed in
    kept/           files from `latest` that a user had changed
    .birthpulse/    the lock, the newest run's fingerprint, and work in progress

`latest` is absent between two renames, and stays so if the run is killed there. Readers fall back on `runs`, and the
next run puts it back.
"""

from __future__ import annotations

import datetime
import json
import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from birthpulse.common.findings import Place, listed, quoted, refuse
from birthpulse.common.results import Results
from birthpulse.store import disk
from birthpulse.store.lock import locked
from birthpulse.store.provenance import MANIFEST, digest
from birthpulse_schemas.outputs import FORMAT_VERSION

_RESTORE = "Restore it from a backup, or run the study again."
MARKS = "marks.json"
RUN_ID = re.compile(r"(\d{4,})-\d{4}-\d\d-\d\d")


def read_manifest(run: Path) -> dict[str, Any] | None:
    try:
        manifest = json.loads((run / MANIFEST).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    return manifest if isinstance(manifest, dict) and "birthpulse" in manifest else None


def read_run(run: Path) -> Results:
    from birthpulse.store.parquet import read_parquet
    from birthpulse.store.upgrade import in_todays_format

    if (manifest := read_manifest(run)) is None:
        refuse("results-folder", f"has no readable {MANIFEST}. {_RESTORE}", Place(str(run)))
    if (version := manifest["birthpulse"]["format_version"]) > FORMAT_VERSION:
        message = f"was written in format {version} by a newer birthpulse. Upgrade to open it."
        refuse("results-folder", message, Place(str(run)))
    tables = {}
    for resource in manifest["resources"]:
        try:
            tables[resource["name"]] = read_parquet(run / resource["path"])
        except (OSError, ValueError):
            refuse("results-folder", f"is missing or damaged. {_RESTORE}", Place(str(run / resource["path"])))
    return Results(in_todays_format(tables, version), manifest, run)


def results_folder_of(run: Path) -> Path:
    """From that of a run, or from `latest`."""
    return run.parent.parent if run.parent.name == "runs" else run.parent


def is_whole(run: Path, manifest: dict[str, Any]) -> bool:
    return all(_holds(run / path, sha) for path, sha in manifest["birthpulse"]["files"].items())


def _holds(path: Path, sha: str) -> bool:
    return path.is_file() and digest(path.read_bytes()) == sha


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder, self.latest, self._work = folder, folder / "latest", folder / ".birthpulse"
        self.kept: list[Path] = []

    @classmethod
    def at(cls, path: Path) -> Store:
        """From a results folder, or from the study's folder or file."""
        stores = map(cls, [path.parent / "results"] if path.is_file() else [path, path / "results"])
        if not (found := [store for store in stores if store.runs() or read_manifest(store.latest)]):
            refuse("results-folder", "holds no results. Run `birthpulse run` on the study first.", Place(str(path)))
        return found[0]

    def _numbered(self) -> list[tuple[int, Path]]:
        there = (self.folder / "runs").iterdir() if (self.folder / "runs").is_dir() else ()
        return sorted((int(found[1]), path) for path in there if (found := RUN_ID.fullmatch(path.name)))

    def runs(self) -> list[Path]:
        """Oldest first."""
        return [path for _, path in self._numbered() if (path / MANIFEST).is_file()]

    def newest(self) -> Path:
        # A run's own folder cannot change under a reader, as `latest` can.
        return runs[-1] if (runs := self.runs()) else self.latest

    def find(self, name: str) -> Path:
        """A run by its id, its number, or the name that it was marked with."""
        marks = {} if name == "latest" or name.isdecimal() else self.marks()
        name = next((run for own, run in marks.items() if own.casefold() == " ".join(name.casefold().split())), name)
        for number, path in self._numbered():
            if name == path.name or (name.isdecimal() and int(name) == number):
                return path
        if name != "latest":
            known = listed([*map(quoted, marks), *(path.name for path in reversed(self.runs()))])
            refuse("results-folder", f"has no run {name}. Its runs are {known}.", Place(str(self.folder)))
        return self.newest()

    def marks(self) -> dict[str, str]:
        """The id of the run that each name stands for."""
        path = self.folder / MARKS
        try:
            marks = json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
        except (OSError, ValueError):
            marks = None
        if not (isinstance(marks, dict) and all(isinstance(run, str) for run in marks.values())):
            refuse("results-folder", "is damaged. Restore it; or delete it, and mark the runs again.", Place(str(path)))
        return marks

    def next_id(self) -> str:
        return f"{max((number for number, _ in self._numbered()), default=0) + 1:04d}-{datetime.date.today()}"

    def stamp(self) -> tuple[str, str] | None:
        """The last run that was made or found unchanged, and the fingerprint of what made it."""
        try:
            run, fingerprint = (self._work / "stamp").read_text(encoding="ascii").split()
        except (OSError, ValueError):
            return None
        return run, fingerprint

    def set_stamp(self, run: str, fingerprint: str) -> None:
        with suppress(OSError):  # it only saves time
            (self._work / "stamp").write_text(f"{run} {fingerprint}", encoding="ascii")

    @contextmanager
    def writing(self) -> Iterator[None]:
        try:
            self._work.mkdir(parents=True, exist_ok=True)
            with locked(self._work):
                self._tidy()
                try:
                    yield
                finally:
                    self._tidy()
        except OSError as error:
            message = f"cannot be written ({error.strerror or error}). {disk.advice(error)}, and run again."
            refuse("results-folder", f"{message} Earlier runs are whole.", Place(str(self.folder)))

    def add(self, run: str, files: dict[str, bytes]) -> Path:
        staging = self._build(files)
        (self.folder / "runs").mkdir(exist_ok=True)
        disk.rename(staging, self.folder / "runs" / run)
        return self.folder / "runs" / run

    def point_latest_at(self, run: Path) -> str | None:
        """The run is safely stored by now, so a failure is not raised, but returned in words."""
        manifest = read_manifest(run)
        assert manifest is not None
        try:
            if read_manifest(self.latest) != manifest or not is_whole(self.latest, manifest):
                names = (*manifest["birthpulse"]["files"], MANIFEST)
                fresh = self._build({name: (run / name).read_bytes() for name in names})
                if self.latest.exists():
                    disk.rename(self.latest, self._unused("old-latest"))
                disk.rename(fresh, self.latest)
        except OSError as error:
            return (
                f"Run {run.name} is stored, but {self.latest} could not be updated ({error.strerror or error}), "
                f"so do not use what it holds. {disk.advice(error)}, and run again."
            )
        return None

    def _unused(self, stem: str) -> Path:
        """A name that no leftover is in the way of."""
        return next(path for number in count(1) if not (path := self._work / f"{stem}-{number}").exists())

    def _build(self, files: dict[str, bytes]) -> Path:
        folder = self._unused("new")
        with ThreadPoolExecutor(8) as pool:  # the waits for the disk overlap
            list(pool.map(disk.write, (folder / name for name in files), files.values()))
        return folder

    def _tidy(self) -> None:
        """Clear what this run or a killed one left. What cannot be cleared now waits for a later run."""
        for old in sorted(self._work.glob("old-latest*"), reverse=True):
            with suppress(OSError):
                if not self.latest.exists():
                    disk.rename(old, self.latest)
                    continue
                self._rescue_users_files(old)
                # Renamed first, so that a half-deleted folder is never taken for one with a user's files.
                disk.rename(old, self._unused("new"))
        for leftover in self._work.glob("new-*"):
            with suppress(OSError):
                disk.discard(leftover)

    def _rescue_users_files(self, old: Path) -> None:
        """Those added to `latest` go to the new one, and those changed in it to `kept`."""
        manifest = read_manifest(old)
        own = manifest["birthpulse"]["files"] if manifest else {}
        for path in sorted(path for path in old.rglob("*") if not path.is_dir() or path.is_symlink()):
            name = path.relative_to(old).as_posix()
            if (name == MANIFEST and manifest) or (name in own and _holds(path, own[name])):
                continue
            target, spots = self.latest / name, (self.folder / "kept" / str(number) / name for number in count(1))
            if is_kept := name in own or target.exists():
                target = next(spot for spot in spots if not spot.exists())
            target.parent.mkdir(parents=True, exist_ok=True)
            disk.rename(path, target)
            if is_kept:
                self.kept.append(target)
