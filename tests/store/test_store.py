"""Whatever befalls a run, earlier runs stay whole and `latest` is one run or none."""

import errno
import itertools
import os
import shutil
import subprocess
import sys

import helpers
import pandas as pd
import pytest
from frictionless import Package
from helpers import POST, RATES, ROOT, census, command, metric, totals, write_study

import birthpulse
from birthpulse.store.folder import Store, is_whole
from birthpulse.store.upgrade import in_todays_format
from birthpulse_schemas.outputs import FORMAT_VERSION, TABLES


@pytest.fixture
def study(tmp_path):
    return write_study(tmp_path / "study", {"a.csv": census()}, model=POST, tables=[{"files": "a.csv"}])


def run(study, **options):
    return birthpulse.run(study, report=False, **options)


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_same_inputs_give_the_same_bytes_and_no_new_run(study, tmp_path):
    first, other = run(study), run(study, out=tmp_path / "other")
    assert first.package["birthpulse"]["files"] == other.package["birthpulse"]["files"]
    assert run(study).folder == first.folder
    assert contents(study / "results" / "latest") == contents(first.folder)
    loaded = birthpulse.load(study)
    assert list(loaded) == list(TABLES)
    for name in TABLES:
        pd.testing.assert_frame_equal(loaded[name], first[name])


@pytest.mark.skipif(pd.__version__ < "3", reason="frictionless reads a null integer as NaN through older pandas")
def test_the_data_package_is_valid(study):
    run(study)
    report = Package(study / "results" / "latest" / "datapackage.json").validate()
    assert report.valid, report.flatten(["type", "message"])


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
def test_two_runs_at_once(study):
    command = [sys.executable, "-m", "birthpulse", "run", study, "--no-report", "--steps"]
    runs = [subprocess.Popen([*command, steps], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) for steps in "34"]
    assert [process.wait() for process in runs] == [0, 0]
    store = Store(study / "results")
    assert {birthpulse.load(path).totals["step"].max() for path in store.runs()} == {3, 4}
    assert contents(store.latest) == contents(store.newest())


def test_format_1_still_opens_and_can_be_run_on(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "fixtures" / "format-1", tmp_path / "study")
    stored = birthpulse.load(folder / "stored")
    assert metric(stored) == pytest.approx(2.173321709)
    assert {name: list(table.columns) for name, table in stored.items()} == {
        name: t.names for name, t in TABLES.items()
    }
    for resource in stored.package["resources"]:
        assert {field["name"] for field in resource["schema"]["fields"]} <= set(stored[resource["name"]].columns) & set(
            TABLES[resource["name"]].names
        )
    subjects = run(folder, out=folder / "stored", steps=3).changes["subject"]
    assert [subject for subject in subjects if subject.startswith("setting")] == ["setting projection.steps"]
    assert "birthpulse went from version 0.1.0 to" in command("diff", folder / "stored").stdout
    for arguments in (["history"], ["diff"], ["show", "status", "--run", "1"], ["export", "--run", "1"]):
        done = command(arguments[0], folder / "stored", *arguments[1:])
        assert done.returncode == 0, done.stderr


def test_format_2_opens_whole_and_can_be_run_on(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "fixtures" / "format-2", tmp_path / "study")
    stored = birthpulse.load(folder / "stored")
    assert is_whole(stored.folder)
    assert (stored.status["verdict"][0], stored.objective["year"].tolist()) == ("declining", [2024, 2034])
    assert stored.abundance["observed"].tolist() == [420, 388, 371, 330, 309, 285]
    for resource in stored.package["resources"]:
        assert {field["name"] for field in resource["schema"]["fields"]} <= set(stored[resource["name"]].columns)
    with (folder / "counts.csv").open("a") as counts:
        counts.write("2025,120\n")
    changes = run(folder, out=folder / "stored").changes.set_index("subject")
    assert changes.at["season 2025 count", "cause"] == "below"


def test_what_format_2_held_in_sentences_is_opened_as_columns(tmp_path):
    """A run of today, with all that format 3 added taken out again, must come back as it was."""
    settings = {
        "risk": {"replicates": 50, "sources": ["years"], "threshold": 500, "generation_time": 4},
        "out": tmp_path,
    }
    helpers.run(RATES, totals([420, 388, 371, 330]), model=POST, **settings)
    today = dict(helpers.run(RATES.replace("0.85", "0.8"), totals([420, 380, 371, 330, 120]), model=POST, **settings))
    assessment, changes = today["assessment"], today["changes"]
    assessment["note"] = assessment["note"].str.replace("This is what follows if the trend continues. ", "")
    changes.loc[changes["topic"] == "season", "number_before"] = float("nan")  # format 2 had neither this
    today["changes"] = changes[changes["topic"] != "restated"].reset_index(drop=True)  # nor these
    added = ["opening", "details", "caveat", "topic", "name", "number_before", "number_after"]
    old = {name: table.drop(columns=added, errors="ignore") for name, table in today.items() if name != "risk_basis"}
    old["changes"] = old["changes"].drop(columns=["year", "predicted_lower", "predicted_upper"])
    opened = in_todays_format(old, version=2)
    assert set(changes["topic"]) >= {"file", "new years", "revised year", "season", "status", "survival", "trend"}
    assert assessment["caveat"].notna().any()
    for tables in (opened, today):  # an earlier message does not say just where its advice began
        tables["findings"] = tables["findings"].drop(columns=["seen", "remedy"])
    for name, table in today.items():
        pd.testing.assert_frame_equal(opened[name], table, rtol=1e-5, obj=name)


def test_a_newer_format_is_refused(study):
    manifest = run(study).folder / "datapackage.json"
    manifest.write_text(manifest.read_text().replace(f'"format_version": {FORMAT_VERSION}', '"format_version": 99'))
    with pytest.raises(birthpulse.InputError, match="newer birthpulse"):
        birthpulse.load(study)
