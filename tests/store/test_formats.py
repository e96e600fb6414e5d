"""What a run stores, and that what any release stored still opens."""

import json
import shutil

import docx
import helpers
import pandas as pd
import pytest
from frictionless import Package
from helpers import POST, RATES, ROOT, census, command, metric, totals, write_study
from seasons import change, mark

import birthpulse
from birthpulse.present.export import export
from birthpulse.store.folder import is_whole
from birthpulse.store.parquet import findings_of, frame_of, records_of
from birthpulse.store.upgrade import in_todays_format
from birthpulse.study.load import load_study
from birthpulse_schemas.codes import QUESTIONS
from birthpulse_schemas.outputs import FORMAT_VERSION, TABLES


@pytest.fixture
def study(tmp_path):
    return write_study(tmp_path / "study", {"a.csv": census()}, model=POST, tables=[{"files": "a.csv"}])


def run(study, **options):
    return birthpulse.run(study, report=False, **options)


@pytest.mark.skipif(pd.__version__ < "3", reason="frictionless reads a null integer as NaN through older pandas")
def test_the_data_package_is_valid(study):
    run(study)
    report = Package(study / "results" / "latest" / "datapackage.json").validate()
    assert report.valid, report.flatten(["type", "message"])


@pytest.mark.slow
def test_the_provenance_names_every_library_that_computes():
    assert {"numpy", "scipy", "duckdb"} <= helpers.run(totals([420, 388])).package["birthpulse"]["software"].keys()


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


@pytest.mark.slow
def test_format_3_opens_whole_and_can_be_restored_and_run_on(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "fixtures" / "format-3", tmp_path / "study")
    stored = birthpulse.load(folder / "stored", "2024 report")
    assert is_whole(stored.folder)
    assert stored.quota.set_index("option").at["as last year", "total"] == 110
    assert stored.effects["name"].tolist() == ["snow"]
    for resource in stored.package["resources"]:
        assert {field["name"] for field in resource["schema"]["fields"]} <= set(stored[resource["name"]].columns)
    assert (export(stored, "study", tmp_path / "back") / "herd.csv").read_bytes() == (folder / "herd.csv").read_bytes()
    with (folder / "herd.csv").open("a") as herd:
        herd.write("2025,300,100,40\n")
    assert change(birthpulse.run(folder, folder / "stored", report=False), "season 2025 count")["cause"] == "below"


@pytest.mark.slow
@pytest.mark.parametrize("version", [1, 2, 3])
def test_every_released_format_is_explained_and_marked(tmp_path, version):
    stored = shutil.copytree(ROOT / "tests" / "fixtures" / f"format-{version}" / "stored", tmp_path / "stored")
    assert ".csv: " in command("explain", stored).stdout
    mark(stored, "handed in")
    assert birthpulse.load(stored, "handed in").package["birthpulse"]["format_version"] == version


def test_a_newer_format_is_refused(study):
    manifest = run(study).folder / "datapackage.json"
    manifest.write_text(manifest.read_text().replace(f'"format_version": {FORMAT_VERSION}', '"format_version": 99'))
    with pytest.raises(birthpulse.InputError, match="newer birthpulse"):
        birthpulse.load(study)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_an_earlier_run_has_every_setting_of_today_and_its_package_as_stored(version):
    folder = ROOT / "tests" / "fixtures" / f"format-{version}"
    stored = birthpulse.load(folder / "stored")
    assert stored.manifest.settings == load_study(folder).stored_settings()
    assert stored.package == json.loads((stored.folder / "datapackage.json").read_text(encoding="utf-8"))
    assert [finding.message for finding in findings_of(stored.findings)] == stored.findings["message"].tolist()


@pytest.mark.parametrize(
    ("seen", "remedy"),
    [
        ("The count of 2005 stands out.", None),
        ("The count of 2005 stands out.", "Set `se` for it. Or leave it blank."),
        ("It is 2.5 times the last. Is it right?", "Check it for a slip."),
        ("", 'Set counts_are = "index", if it is one. The counts were taken as complete.'),
    ],
)
@pytest.mark.parametrize("severity", ["warning", "note"])
def test_an_earlier_message_is_split_where_its_advice_begins(seen, remedy, severity):
    row = {"code": "count-stands-out", "severity": severity, "message": f"{seen} {remedy or ''}".strip()}
    stored = frame_of("findings", [row]).drop(columns=["seen", "question", "remedy"])
    [opened] = records_of(in_todays_format({"findings": stored}, version=3)["findings"])
    assert (opened["message"], opened["seen"], opened["remedy"]) == (row["message"], seen, remedy)
    assert opened["question"] == (QUESTIONS["count-stands-out"] if severity == "warning" else None)


def test_an_earlier_runs_first_page_gives_no_advice_on_settings(tmp_path):
    folder = helpers.run("year,count\n2001,420\n2002,388\n2003,371\n", out=tmp_path / "results").folder
    findings = pd.read_parquet(folder / "findings.parquet").drop(columns=["seen", "question", "remedy"])
    findings.loc[findings["code"] == "counts-assumed-complete", "message"] = "All were seen. If not, set `counts_are`."
    findings.to_parquet(folder / "findings.parquet")
    package = json.loads((folder / "datapackage.json").read_text(encoding="utf-8"))
    package["birthpulse"]["format_version"] = 3
    (folder / "datapackage.json").write_text(json.dumps(package), encoding="utf-8")
    document = docx.Document(export(birthpulse.load(folder), "docx", tmp_path / "report.docx"))
    question, *later = [paragraph.text for paragraph in document.paragraphs if "All were seen." in paragraph.text]
    assert question.startswith("Open question.")
    assert question.endswith("All were seen.")
    assert "If not, set" in later[-1]
