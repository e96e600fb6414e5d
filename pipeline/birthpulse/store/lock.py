"""One run at a time writes to a results folder."""

from __future__ import annotations

import os
import platform
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from threading import Event, Thread

from birthpulse.common.findings import Place, refuse
from birthpulse.store.disk import UNSUPPORTED

LOCK_WAIT = 600.0  # seconds
_SIGNS_OF_LIFE = 20  # in that time


@contextmanager
def locked(work: Path) -> Iterator[None]:
    """The system drops the lock of a run that is killed. Where it has no locks, as on some shares, a file is one."""
    from filelock import FileLock, SoftFileLock, Timeout

    has_locks, stand_in = _has_locks(work), work / "soft-lock"
    lock = FileLock(work / "lock") if has_locks else SoftFileLock(stand_in)
    with suppress(OSError):
        if _is_abandoned(stand_in):
            stand_in.unlink()
    try:
        with lock.acquire(timeout=LOCK_WAIT), nullcontext() if has_locks else _kept_alive(stand_in):
            yield
    except Timeout:
        message = "is being written by another run. Try again when it has finished."
        refuse("results-folder", message, Place(str(work.parent)))


@contextmanager
def _kept_alive(stand_in: Path) -> Iterator[None]:
    """Its holder says who it is, and touches it now and then, so that it ages only once the holder is gone."""
    stand_in.with_suffix(".holder").write_text(f"{os.getpid()} {platform.node()}", encoding="utf-8")
    is_done = Event()

    def touch() -> None:
        while not is_done.wait(LOCK_WAIT / _SIGNS_OF_LIFE):
            with suppress(OSError):
                os.utime(stand_in)

    Thread(target=touch, daemon=True).start()
    try:
        yield
    finally:
        is_done.set()
        stand_in.with_suffix(".holder").unlink(missing_ok=True)


def _is_abandoned(stand_in: Path) -> bool:
    """A holder on this machine may be alive but paused. Of one on another, only its silence tells."""
    if time.time() - stand_in.stat().st_mtime <= LOCK_WAIT:
        return False
    try:
        process, machine = stand_in.with_suffix(".holder").read_text(encoding="utf-8").split(" ", 1)
        if machine == platform.node() and sys.platform != "win32":
            os.kill(int(process), 0)  # sends no signal, and only asks whether there is such a process
            return False
    except PermissionError:  # there is, and it is another user's
        return False
    except (OSError, ValueError):
        pass
    return True


def _has_locks(folder: Path) -> bool:
    if sys.platform == "win32":
        return True
    import fcntl

    with (folder / "lock").open("ab") as file:
        try:
            fcntl.flock(file.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in UNSUPPORTED
    return True
