"""A full disk, a machine that allows no workers, a worker that is killed, and a lock that is old but alive."""

import errno
import gc
import multiprocessing
import os
import platform
import sys
import time

import pandas as pd
import pytest
from helpers import run, totals

import birthpulse
from birthpulse.present.export import export
from birthpulse.store import lock
from birthpulse.study.load import load_study
from birthpulse.workflow import populations, runner
from birthpulse.workflow.job import Job

pytestmark = pytest.mark.slow


def full(*_, **__):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.mark.parametrize(
    ("form", "failing"),
    [("xlsx", "tempfile.mkstemp"), *((form, "os.fsync") for form in ("xlsx", "docx", "csv", "study"))],
)
@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_a_full_disk_leaves_no_export_and_no_traceback(tmp_path, monkeypatch, form, failing):
    results = run(totals([420, 388]), out=tmp_path / "results")
    (tmp_path / "out").mkdir()
    monkeypatch.setattr(failing, full)
    with pytest.raises(birthpulse.InputError, match="Free some disk space"):
        export(results, form, tmp_path / "out" / "report")
    assert list((tmp_path / "out").iterdir()) == []
    gc.collect()  # an archive that was left open would print its traceback now


def kill_a_worker(doing):
    for worker in multiprocessing.active_children()[:1] if "populations done" in doing else ():
        worker.kill()


@pytest.mark.parametrize("fault", ["no semaphores", "a worker killed"])
def test_many_populations_are_done_here_if_no_worker_can(monkeypatch, fault):
    monkeypatch.setattr(populations, "WORTH_SHARING", 2)
    monkeypatch.setattr(populations, "BATCH", 1)
    counts = pd.DataFrame([(name, year, 90 + year % 7) for name in "abcdefgh" for year in range(2001, 2005)])
    study = load_study({"tables": [{"data": counts.set_axis(["population", "year", "count"], axis=1)}]})
    if fault == "no semaphores":
        monkeypatch.setattr("multiprocessing.synchronize.SemLock.__init__", full)
    shared = runner.run(Job(study, cores=2, progress=kill_a_worker)).run
    pd.testing.assert_frame_equal(shared.status, runner.run(Job(study)).run.status)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows always has locks")
@pytest.mark.parametrize("machine", [platform.node(), "another machine"])
def test_the_stand_in_for_a_lock_is_not_taken_from_a_live_run(tmp_path, monkeypatch, machine):
    """One on this machine is asked after. One on another keeps the lock young."""
    monkeypatch.setattr(lock, "_has_locks", lambda _: False)
    monkeypatch.setattr(lock, "LOCK_WAIT", 1.0)
    with lock.locked(tmp_path):
        (tmp_path / "soft-lock.holder").write_text(f"{os.getpid()} {machine}")
        os.utime(tmp_path / "soft-lock", (0, 0))
        while machine != platform.node() and (tmp_path / "soft-lock").stat().st_mtime == 0:
            time.sleep(0.01)
        assert not lock._is_abandoned(tmp_path / "soft-lock")
    assert list(tmp_path.iterdir()) == []


def test_the_provenance_names_every_library_that_computes():
    assert {"numpy", "scipy", "duckdb"} <= run(totals([420, 388])).package["birthpulse"]["software"].keys()
