"""A run's tables as a workbook or CSV files, and its study restored from the copies of its inputs."""

import errno
import gc
import json
import os

import helpers
import openpyxl
import pandas as pd
import pytest
from helpers import command, rows, totals, write_study
from seasons import TOTALS, run_seasons

import birthpulse
from birthpulse.common import limits
from birthpulse.present.export import export


def test_exports_keep_text_as_text_and_replace_nothing(tmp_path):
    (tmp_path / "a.csv").write_text("site,year,N\n=1+1,2000,5\n=1+1,2001,4\n{=A1},2000,5\n")
    command("run", tmp_path / "a.csv", "--no-report")
    for form in ("xlsx", "xlsx", "csv"):
        assert command("export", tmp_path, "--format", form).returncode == 0
    books = sorted((tmp_path / "results" / "exports").glob("*.xlsx"))
    book = openpyxl.load_workbook(books[0])
    assert (len(books), book.sheetnames[0]) == (2, "dictionary")
    assert [(cell.value, cell.data_type) for cell in book["counts"]["A"][2:]] == [("=1+1", "s"), ("{=A1}", "s")]
    summary = pd.read_csv(next((tmp_path / "results" / "exports").glob("*/summary.csv")))
    assert (summary["population"][0], summary["estimate"].min() < 0) == ("'=1+1", True)


def full(*_, **__):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("form", "failing"),
    [("xlsx", "tempfile.mkstemp"), *((form, "os.fsync") for form in ("xlsx", "docx", "csv", "study"))],
)
@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_a_full_disk_leaves_no_export_and_no_traceback(tmp_path, monkeypatch, form, failing):
    results = helpers.run(totals([420, 388]), out=tmp_path / "results")
    (tmp_path / "out").mkdir()
    monkeypatch.setattr(failing, full)
    with pytest.raises(birthpulse.InputError, match="Free some disk space"):
        export(results, form, tmp_path / "out" / "report")
    assert list((tmp_path / "out").iterdir()) == []
    gc.collect()  # an archive that was left open would print its traceback now


def assert_reruns_the_same(results, folder):
    again = birthpulse.run(export(results, "study", folder), report=False)
    for name in results.keys() - {"changes", "findings", "ledger", "sources"}:
        pd.testing.assert_frame_equal(again[name], results[name], obj=name)
    return again


@pytest.mark.slow
def test_each_file_is_kept_once_and_an_earlier_run_is_restored_as_it_was(tmp_path):
    first = run_seasons(tmp_path / "a")
    run_seasons(tmp_path / "a", {2016: 398, 2021: 250})
    assert len(list((tmp_path / "a" / "results" / "input-copies").iterdir())) == 1 + len(TOTALS) + 2
    again = assert_reruns_the_same(birthpulse.load(tmp_path / "a", 1), tmp_path / "back")
    pd.testing.assert_frame_equal(again.ledger, first.ledger)
    assert (tmp_path / "back" / "study.toml").read_text() == (tmp_path / "a" / "study.toml").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("how", ["a folder up", "in full", "with options", "from Python"])
def test_a_study_whose_files_lie_elsewhere_is_restored_within_one_folder(tmp_path, how):
    (file := tmp_path / "my counts.csv").write_text(rows("year,count", " ".join(f"{y},{n}" for y, n in TOTALS.items())))
    name = file.as_posix() if how == "in full" else "../my counts.csv"
    study = write_study(tmp_path / "study", {}, tables=[{"files": name}])
    (study / "study.toml").write_text("# my own remark\n" + (study / "study.toml").read_text())
    source = {"tables": [{"data": pd.read_csv(file)}]} if how == "from Python" else study
    results = birthpulse.run(source, study / "results", report=False, steps=7 if how == "with options" else None)
    file.unlink()
    again = assert_reruns_the_same(results, tmp_path / "back" / "study")
    assert (
        again.package["birthpulse"]["settings"]["projection"] == results.package["birthpulse"]["settings"]["projection"]
    )
    assert [path.name for path in (tmp_path / "back").iterdir()] == ["study"]
    assert ("my own remark" in (tmp_path / "back" / "study" / "study.toml").read_text()) == (
        how in ("a folder up", "in full")
    )


@pytest.mark.slow
def test_of_a_large_file_only_the_hash_is_kept_and_the_export_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "KEPT_MEGABYTES", 1e-5)
    results = run_seasons(tmp_path, {2015: 420})
    sha = results.package["birthpulse"]["inputs"][0]["sha256"]
    assert (
        f"no copy of counts/2015.csv. Put the file with the SHA-256 {sha}"
        in command("export", tmp_path, "--format", "study").stdout
    )


@pytest.mark.slow
def test_with_no_copies_there_is_nothing_to_restore(tmp_path):
    results = run_seasons(tmp_path, keep_inputs=False)
    assert not (tmp_path / "results" / "input-copies").exists()
    with pytest.raises(birthpulse.InputError, match="keep_inputs = false"):
        export(results, "study", tmp_path / "back")


@pytest.mark.slow
def test_a_path_in_the_results_cannot_lead_out_of_the_restored_folder(tmp_path):
    manifest = run_seasons(tmp_path / "a").folder / "datapackage.json"
    package = json.loads(manifest.read_text(encoding="utf-8"))
    package["birthpulse"]["copies"][1]["path"] = "../escaped.csv"
    manifest.write_text(json.dumps(package), encoding="utf-8")
    export(birthpulse.load(tmp_path / "a"), "study", tmp_path / "back")
    assert [path.parent.name for path in tmp_path.rglob("escaped.csv")] == ["outside"]
