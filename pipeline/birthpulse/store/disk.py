"""Writing, renaming and deleting, on synced folders and shares as well as on a local disk."""

from __future__ import annotations

import errno
import os
import shutil
import stat
import time
from contextlib import suppress
from pathlib import Path

_NO_FSYNC = {errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL}  # as on some shares
_PAUSES = (0.05, 0.2, 0.5)  # seconds, between tries


def write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        try:
            os.fsync(file.fileno())
        except OSError as error:
            if error.errno not in _NO_FSYNC:
                raise


def replace(path: Path, content: bytes) -> None:
    """Written aside first, so that a full disk leaves no cut file under the proper name."""
    aside = path.with_name(f".{path.name[:40]}.{os.getpid()}.part")
    try:
        write(aside, content)
        aside.replace(path)
    finally:
        with suppress(OSError):
            aside.unlink(missing_ok=True)


def fill(folder: Path, files: dict[str, bytes]) -> None:
    """A folder that is new or empty. If any file cannot be written, it is left as it was."""
    was_there = folder.exists()
    try:
        for name, content in files.items():
            write(folder / name, content)
    except OSError:
        for path in folder.iterdir() if was_there else [folder]:
            if path.is_dir():
                discard(path)
            else:
                path.unlink(missing_ok=True)
        raise


def rename(source: Path, target: Path) -> None:
    """On Windows a virus scanner, an indexer or a sync client may hold a new file for a moment."""
    for pause in _PAUSES:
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
