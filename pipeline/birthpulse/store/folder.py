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

from filelock import SoftFileLease, Timeout

from birthpulse.common.findings import Place, listed, quoted, refuse
from birthpulse.store import disk
from birthpulse.store.manifest import MANIFEST, Baseline, Manifest, digest, read_manifest, read_package, stored_files

_MARKS = "marks.json"
_RUN_ID = re.compile(r"(\d{4,})-\d{4}-\d\d-\d\d")
_WRITING_THREADS = 8  # the waits for the disk overlap
# In seconds. A run renews its lock at each heartbeat, and loses it after a lease without one. Releases that share a
# folder must agree on the lease. The wait is longer, so that it outlasts the lock of a run that died elsewhere.
_HEARTBEAT, _LEASE, _WAIT = 30, 300, 600


def results_folder_of(run: Path) -> Path:
    """From that of a run, or from `latest`."""
    return run.parent.parent if run.parent.name == "runs" else run.parent


def is_whole(run: Path) -> bool:
    """Whether it has every file that it lists, unchanged."""
    package = read_package(run)
    return package is not None and all(_holds(run / path, sha) for path, sha in stored_files(package).items())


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
        if not (filled := [store for store in stores if store.runs() or read_package(store.latest)]):
            refuse("results-folder", "holds no results. Run `birthpulse run` on the study first.", Place(str(path)))
        return filled[0]

    # Finding runs

    def _numbered(self) -> list[tuple[int, Path]]:
        matches = ((_RUN_ID.fullmatch(path.name), path) for path in self.folder.glob("runs/*"))
        return sorted((int(match[1]), path) for match, path in matches if match)

    def runs(self) -> list[Path]:
        """Oldest first."""
        return [path for _, path in self._numbered() if (path / MANIFEST).is_file()]

    def newest(self) -> Path:
        # A run's own folder cannot change under a reader, as `latest` can.
        return runs[-1] if (runs := self.runs()) else self.latest

    def newest_whole(self) -> Path | None:
        return next(filter(is_whole, reversed(self.runs())), None)

    def find(self, name: str) -> Path:
        """A run by its id, its number, or the name that it was marked with."""
        marks = {} if name == "latest" or name.isdecimal() else self.marks()
        name = next((run for mark, run in marks.items() if _is_same_mark(mark, name)), name)
        for number, path in self._numbered():
            if name == path.name or (name.isdecimal() and int(name) == number):
                return path
        if name != "latest":
            known = listed([*map(quoted, marks), *(path.name for path in reversed(self.runs()))])
            refuse("results-folder", f"has no run {name}. Its runs are {known}.", Place(str(self.folder)))
        return self.newest()

    def baseline_for(self, new: Manifest) -> Baseline | None:
        """The last marked run; else the last of an earlier season; else the last."""
        marks = {run: mark for mark, run in self.marks().items()}
        manifests = {path: manifest for path in reversed(self.runs()) if (manifest := read_manifest(path))}
        newest_first = list(manifests)
        marked = [path for path in newest_first if path.name in marks]
        earlier = [path for path in newest_first if 0 < _last_year(manifests[path]) < _last_year(new)]
        for path in (*marked, *earlier, *newest_first):
            if is_whole(path):
                return Baseline(path.name, marks.get(path.name), is_last_run=path == newest_first[0])
        return None

    # Marks

    def marks(self) -> dict[str, str]:
        """The id of the run that each name stands for."""
        path = self.folder / _MARKS
        try:
            marks = json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
        except (OSError, ValueError):
            marks = None
        if not (isinstance(marks, dict) and all(isinstance(run, str) for run in marks.values())):
            refuse("results-folder", "is damaged. Restore it; or delete it, and mark the runs again.", Place(str(path)))
        return marks

    def has_mark(self, name: str) -> bool:
        return any(_is_same_mark(mark, name) for mark in self.marks())

    def mark(self, name: str, run: Path) -> str | None:
        """Returns the id of any other run that had this name until now."""
        name = " ".join(name.split())
        if not name or name.isdecimal() or name.casefold() == "latest" or _RUN_ID.fullmatch(name):
            message = f'{quoted(name)} could be taken for a run\'s own number or id. Give a name such as "2025 report".'
            refuse("bad-setting", message)
        if run == self.latest:
            refuse("results-folder", "has no folder `runs`, so there is no run to name.", Place(str(self.folder)))
        earlier = self._move_mark(name, run.name)
        return None if earlier == run.name else earlier

    def unmark(self, name: str) -> str:
        """Returns the id of the run that had this name. The run itself stays."""
        if (run := self._move_mark(name, None)) is None:
            known = f"Its marks are {listed(map(quoted, self.marks()))}." if self.marks() else "It has no marks."
            refuse("results-folder", f"has no run that is marked {quoted(name)}. {known}", Place(str(self.folder)))
        return run

    def _move_mark(self, name: str, run: str | None) -> str | None:
        """Gives the name to this run, or to none. Returns the run that had it."""
        with self.writing():
            marks = self.marks()
            earlier = next((marks.pop(mark) for mark in list(marks) if _is_same_mark(mark, name)), None)
            if run:
                marks[name] = run
            disk.replace(self.folder / _MARKS, json.dumps(marks, indent=1, ensure_ascii=False).encode())
        return earlier

    # Writing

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
        """One run at a time. The lock is a plain file, since some shares have no locks of their own."""
        lock = self._work / "lease"
        try:
            self._work.mkdir(parents=True, exist_ok=True)
            with SoftFileLease(lock, timeout=_WAIT, lease_duration=_LEASE, heartbeat_interval=_HEARTBEAT):
                self._tidy()
                try:
                    yield
                finally:
                    self._tidy()
        except Timeout:  # a power cut can leave the file empty, and filelock never takes over an empty one
            advice = f"Try again when it has finished. If no other run is going on, delete {lock}."
            refuse("results-folder", f"is being written by another run. {advice}", Place(str(self.folder)))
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
        package = read_package(run)
        assert package is not None
        try:
            if read_package(self.latest) != package or not is_whole(self.latest):
                fresh = self._build({name: (run / name).read_bytes() for name in (*stored_files(package), MANIFEST)})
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
        with ThreadPoolExecutor(_WRITING_THREADS) as pool:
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
        package = read_package(old)
        written = stored_files(package) if package else {}
        for path in sorted(path for path in old.rglob("*") if not path.is_dir() or path.is_symlink()):
            name = path.relative_to(old).as_posix()
            if (name == MANIFEST and package) or (name in written and _holds(path, written[name])):
                continue
            target, spots = self.latest / name, (self.folder / "kept" / str(number) / name for number in count(1))
            if is_kept := name in written or target.exists():
                target = next(spot for spot in spots if not spot.exists())
            target.parent.mkdir(parents=True, exist_ok=True)
            disk.rename(path, target)
            if is_kept:
                self.kept.append(target)


def _is_same_mark(one: str, other: str) -> bool:
    return one.casefold().split() == other.casefold().split()


def _last_year(manifest: Manifest) -> int:
    """0 where nothing is dated."""
    return max(manifest.all_years, default=0)
