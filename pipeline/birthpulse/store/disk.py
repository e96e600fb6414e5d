"""Locking, writing, renaming and deleting, on synced folders and shares as well as on a local disk."""

from __future__ import annotations

import errno
import os
import shutil
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from birthpulse.common.findings import Place, refuse

LOCK_WAIT = 600.0
_UNSUPPORTED = {errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL}


@contextmanager
def locked(work: Path) -> Iterator[None]:
    """One run at a time. The system drops the lock of a run that is killed.

    Where it has no locks, as on some shares, a file stands for one. That is broken once it is LOCK_WAIT old.
    """
    from filelock import FileLock, SoftFileLock, Timeout

    lock = FileLock(work / "lock") if _has_locks(work) else SoftFileLock(work / "soft-lock")
    with suppress(OSError):
        if time.time() - (work / "soft-lock").stat().st_mtime > LOCK_WAIT:
            (work / "soft-lock").unlink()
    try:
        with lock.acquire(timeout=LOCK_WAIT):
            yield
    except Timeout:
        refuse(
            "results-folder",
            "is being written by another run. Try again when it has finished.",
            Place(str(work.parent)),
        )


def _has_locks(folder: Path) -> bool:
    if sys.platform == "win32":
        return True
    import fcntl

    with (folder / "lock").open("ab") as file:
        try:
            fcntl.flock(file.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in _UNSUPPORTED
    return True


def write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        try:
            os.fsync(file.fileno())
        except OSError as error:
            if error.errno not in _UNSUPPORTED:
                raise


def rename(source: Path, target: Path) -> None:
    """On Windows a virus scanner, an indexer or a sync client may hold a new file for a moment."""
    for pause in (0.05, 0.2, 0.5):
        try:
            source.rename(target)
        except PermissionError:
            _make_writable(source)
            time.sleep(pause)
        else:
            return
    source.rename(target)


def discard(folder: Path) -> None:
    """Delete as much as can be. OneDrive marks folders read-only, and Windows will not delete those."""
    for path in (folder, *folder.rglob("*")):
        _make_writable(path)
    shutil.rmtree(folder, ignore_errors=True)


def _make_writable(path: Path) -> None:
    with suppress(OSError):
        if not path.is_symlink():
            path.chmod(path.stat().st_mode | stat.S_IWRITE)


def advice(error: OSError) -> str:
    """What to do about a failure to write."""
    if error.errno == errno.ENOSPC:
        return "Free some disk space"
    if isinstance(error, PermissionError) or error.errno == errno.EBUSY:
        return "Close any program that has a file in it open (Excel, R, a viewer), check that you may write there"
    return "Choose another folder with --out, or mend this one"
