"""Whatever befalls a run, earlier runs stay whole and `latest` is one run or none.

Windows, OneDrive and network shares are imitated by making the system calls fail as they do there.
"""

import errno
import itertools
import os
import re
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
from helpers import POST, TEXTBOOK, census, write_study

import birthpulse
from birthpulse import cli
from birthpulse.store.folder import Store, is_whole
from birthpulse_schemas.outputs import TABLES


@pytest.fixture
def study(tmp_path):
    return write_study(tmp_path / "study", {"a.csv": census()}, model=POST, tables=[{"files": "a.csv"}])


@pytest.fixture
def textbook(tmp_path):
    return write_study(tmp_path, {"a.csv": TEXTBOOK}, tables=[{"files": "a.csv"}])


def run(study, **options):
    return birthpulse.run(study, report=False, **options)


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def steps_in_latest(textbook):
    return birthpulse.load(textbook / "results" / "latest").totals["step"].max()


def leftovers(textbook):
    return [path.name for path in (textbook / "results" / ".birthpulse").iterdir() if path.is_dir()]


def test_the_same_inputs_give_the_same_bytes_and_no_new_run(study, tmp_path):
    first, other = run(study), run(study, out=tmp_path / "other")
    assert first.package["birthpulse"]["files"] == other.package["birthpulse"]["files"]
    assert run(study).folder == first.folder
    assert contents(study / "results" / "latest") == contents(first.folder)
    loaded = birthpulse.load(study)
    assert list(loaded) == list(TABLES)
    for name in TABLES:
        pd.testing.assert_frame_equal(loaded[name], first[name])


def test_a_refused_run_touches_nothing(study):
    run(study)
    before = contents(study / "results")
    (study / "a.csv").write_text(census() + "2022,adult,x\n")
    with pytest.raises(birthpulse.InputError, match="not a number"):
        run(study)
    assert contents(study / "results") == before


def test_a_users_files_in_latest_are_kept(study):
    run(study)
    latest = study / "results" / "latest"
    (latest / "notes.txt").write_text("mine")
    (latest / "summary.parquet").write_text("changed by hand")
    second = run(study, steps=3)
    assert contents(latest) == contents(second.folder) | {"notes.txt": b"mine"}
    assert list(contents(study / "results" / "kept").values()) == [b"changed by hand"]


KILLED = """
import os, sys, pathlib, shutil
import birthpulse
from birthpulse.store.folder import Store

run = birthpulse.run(sys.argv[1], sys.argv[2] + "/next", report=False, steps=3).folder
files = {path.name: path.read_bytes() for path in run.iterdir()}
for limit in range(1, 200):
    folder = pathlib.Path(shutil.copytree(sys.argv[1] + "/results", f"{sys.argv[2]}/killed/{limit}"))
    if not os.fork():
        steps = iter(range(limit - 1, -999, -1))
        moves = ("os.rename", "os.remove", "os.rmdir")
        writes = lambda event, arguments: event in moves or (event == "open" and arguments[1] == "w")
        sys.addaudithook(lambda *call: writes(*call) and next(steps) <= 0 and os._exit(9))
        with (store := Store(folder)).writing():
            store.point_latest_at(store.add(store.next_id(), files))
        os._exit(0)
    if not os.wait()[1]:
        break
"""


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_kill_at_each_step_of_writing(study, tmp_path):
    first = run(study).folder
    (study / "results" / "latest" / "notes.txt").write_text("mine")
    subprocess.run([sys.executable, "-W", "ignore", "-c", KILLED, study, tmp_path], check=True)
    folders, states = list((tmp_path / "killed").iterdir()), set()
    assert len(folders) > 3 * len(TABLES)
    for folder in folders:
        store = Store(folder)
        assert contents(folder / "runs" / first.name) == contents(first)
        assert all(is_whole(path) for path in [*(folder / "runs").iterdir(), *folder.glob("latest")])
        state = (
            len(store.runs()),
            store.latest.exists(),
            *sorted(path.name for path in (folder / ".birthpulse").iterdir()),
        )
        if state not in states:
            states.add(state)
            recovered = run(study, out=folder, steps=4)
            assert contents(store.latest) == contents(recovered.folder) | {"notes.txt": b"mine"}
            assert not (folder / "kept").exists()
    assert len(states) >= 5


def filling_up(patch, after):
    calls, fsync = itertools.count(1), os.fsync

    def full(descriptor):
        if next(calls) > after:
            raise OSError(errno.ENOSPC, "No space left on device")
        fsync(descriptor)

    patch.setattr(os, "fsync", full)


def test_a_full_disk_is_explained_and_recovered_from(study, monkeypatch):
    first = run(study).folder
    with monkeypatch.context() as patch:
        filling_up(patch, 0)
        with pytest.raises(birthpulse.InputError, match="Free some disk space"):
            run(study, steps=3)
    with monkeypatch.context() as patch:
        filling_up(patch, len(TABLES) + 2)
        with pytest.warns(UserWarning, match="is stored, but .* Free some disk space"):
            run(study, steps=3)
    assert contents(study / "results" / "latest") == contents(first)
    assert contents(run(study, steps=3).folder) == contents(study / "results" / "latest")


@pytest.mark.slow
def test_folders_marked_read_only_are_cleared(textbook, monkeypatch):
    def as_windows(path, *, dir_fd=None, rmdir=os.rmdir):
        if not os.stat(path, dir_fd=dir_fd).st_mode & stat.S_IWRITE:
            raise PermissionError(errno.EACCES, "Access is denied")
        rmdir(path, dir_fd=dir_fd)

    monkeypatch.setattr(os, "rmdir", as_windows)
    for steps in range(1, 5):
        run(textbook, steps=steps)
        (textbook / "results" / "latest").chmod(0o555)
    assert (steps_in_latest(textbook), leftovers(textbook)) == (4, [])


@pytest.mark.slow
def test_leftovers_that_cannot_be_deleted_stop_nothing_and_go_later(textbook, monkeypatch):
    def denied(*_, **__):
        raise PermissionError(errno.EACCES, "Access is denied")

    with monkeypatch.context() as patch:
        patch.setattr("shutil.rmtree", lambda folder, **options: None if options.get("ignore_errors") else denied())
        patch.setattr("tempfile.TemporaryDirectory.cleanup", lambda folder: folder._finalizer.detach())
        for steps in range(1, 5):
            run(textbook, steps=steps)
        assert (steps_in_latest(textbook), len(leftovers(textbook))) == (4, 3)
    run(textbook, steps=4)
    assert leftovers(textbook) == []


@pytest.mark.slow
def test_a_file_held_open_in_latest_loses_neither_the_run_nor_its_news(textbook, monkeypatch, capsys):
    run(textbook, steps=3)
    (textbook / "a.csv").write_text(TEXTBOOK.replace("400", "300"))

    def held(source, target, rename=Path.rename):
        if source.name == "latest":
            raise PermissionError(errno.EACCES, "Access is denied")
        return rename(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", held)
        cli.run(textbook, steps=3, no_report=True)
    first = capsys.readouterr()
    assert all(words in first.err for words in ("is stored, but", "do not use what it holds", "Close any program"))
    assert str(Path("runs") / "0002") in first.out
    for has_news in (True, False):
        cli.run(textbook, steps=3, no_report=True)
        assert ("Files altered: a.csv" in capsys.readouterr().out) == has_news
    assert birthpulse.load(textbook / "results" / "latest").life_table["Sx"][1] == 300


@pytest.mark.slow
def test_a_folder_that_cannot_be_made_is_explained(textbook):
    (textbook / "results").write_text("a file in the way")
    with pytest.raises(birthpulse.InputError, match="Choose another folder with --out") as caught:
        run(textbook, steps=1)
    assert caught.value.findings[0].code == "results-folder"


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no flock")
@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOTSUP, errno.ENOSYS])
def test_a_share_with_no_locks(textbook, monkeypatch, code):
    def unsupported(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", unsupported)
    monkeypatch.setattr(os, "fsync", unsupported)
    run(textbook, steps=1)
    run(textbook, steps=2)
    assert steps_in_latest(textbook) == 2


@pytest.mark.slow
def test_two_runs_at_once(study):
    command = [sys.executable, "-m", "birthpulse", "run", study, "--no-report", "--steps"]
    runs = [subprocess.Popen([*command, steps], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) for steps in "34"]
    assert [process.wait() for process in runs] == [0, 0]
    store = Store(study / "results")
    assert {birthpulse.load(path).totals["step"].max() for path in store.runs()} == {3, 4}
    assert contents(store.latest) == contents(store.newest())


@pytest.fixture
def impatient(monkeypatch):
    for name, seconds in (("_HEARTBEAT", 0.05), ("_LEASE", 1.0), ("_WAIT", 2.0)):
        monkeypatch.setattr(f"birthpulse.store.folder.{name}", seconds)


@pytest.mark.slow
def test_the_stand_in_for_a_lock_is_not_taken_from_a_live_run(tmp_path, impatient):
    with Store(tmp_path).writing(), ThreadPoolExecutor(1) as other:
        waited = other.submit(Store(tmp_path).writing().__enter__).exception()
    assert "is being written by another run" in str(waited)
    assert list((tmp_path / ".birthpulse").iterdir()) == []


@pytest.mark.slow
def test_the_lock_of_a_run_that_died_on_another_machine_runs_out(tmp_path, impatient):
    lock = tmp_path / ".birthpulse" / "lease"
    with Store(tmp_path).writing():
        held = lock.read_bytes()
    lock.write_bytes(re.sub(rb"host=.*", b"host=elsewhere", held))
    with Store(tmp_path).writing():
        assert b"elsewhere" not in lock.read_bytes()
