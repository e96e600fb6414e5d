"""Windows, OneDrive and network shares are imitated here, by making the system calls fail as they do there."""

import errno
import os
import stat
import sys
from pathlib import Path

import pytest
from helpers import TEXTBOOK, write_study

import birthpulse
from birthpulse import cli

pytestmark = pytest.mark.slow


@pytest.fixture
def study(tmp_path):
    return write_study(tmp_path, {"a.csv": TEXTBOOK}, tables=[{"files": "a.csv"}])


def run(study, steps):
    return birthpulse.run(study, steps=steps, report=False)


def steps_in_latest(study):
    return birthpulse.load(study / "results" / "latest").totals["step"].max()


def leftovers(study):
    return [path.name for path in (study / "results" / ".birthpulse").iterdir() if path.is_dir()]


def test_folders_marked_read_only_are_cleared(study, monkeypatch):
    def as_windows(path, *, dir_fd=None, rmdir=os.rmdir):
        if not os.stat(path, dir_fd=dir_fd).st_mode & stat.S_IWRITE:
            raise PermissionError(errno.EACCES, "Access is denied")
        rmdir(path, dir_fd=dir_fd)

    monkeypatch.setattr(os, "rmdir", as_windows)
    for steps in range(1, 5):
        run(study, steps)
        (study / "results" / "latest").chmod(0o555)
    assert (steps_in_latest(study), leftovers(study)) == (4, [])


def test_leftovers_that_cannot_be_deleted_stop_nothing_and_go_later(study, monkeypatch):
    def denied(*_, **__):
        raise PermissionError(errno.EACCES, "Access is denied")

    with monkeypatch.context() as patch:
        patch.setattr("shutil.rmtree", lambda folder, **options: None if options.get("ignore_errors") else denied())
        patch.setattr("tempfile.TemporaryDirectory.cleanup", lambda folder: folder._finalizer.detach())
        for steps in range(1, 5):
            run(study, steps)
        assert (steps_in_latest(study), len(leftovers(study))) == (4, 3)
    run(study, 4)
    assert leftovers(study) == []


def test_a_file_held_open_in_latest_loses_neither_the_run_nor_its_news(study, monkeypatch, capsys):
    run(study, 3)
    (study / "a.csv").write_text(TEXTBOOK.replace("400", "300"))

    def held(source, target, rename=Path.rename):
        if source.name == "latest":
            raise PermissionError(errno.EACCES, "Access is denied")
        return rename(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", held)
        cli.run(study, steps=3, no_report=True)
    first = capsys.readouterr()
    assert all(words in first.err for words in ("is stored, but", "do not use what it holds", "Close any program"))
    assert str(Path("runs") / "0002") in first.out
    for has_news in (True, False):
        cli.run(study, steps=3, no_report=True)
        assert ("Files altered: a.csv" in capsys.readouterr().out) == has_news
    assert birthpulse.load(study / "results" / "latest").life_table["Sx"][1] == 300


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no flock")
@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOTSUP, errno.ENOSYS])
def test_a_share_with_no_locks(study, monkeypatch, code):
    def unsupported(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", unsupported)
    monkeypatch.setattr(os, "fsync", unsupported)
    run(study, 1)
    killed = study / "results" / ".birthpulse" / "soft-lock"
    killed.touch()
    os.utime(killed, (0, 0))
    run(study, 2)
    assert (steps_in_latest(study), killed.exists()) == (2, False)


def test_a_folder_that_cannot_be_made_is_explained(study):
    (study / "results").write_text("a file in the way")
    with pytest.raises(birthpulse.InputError, match="Choose another folder with --out") as caught:
        run(study, 1)
    assert caught.value.findings[0].code == "results-folder"
