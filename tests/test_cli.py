import io
import subprocess
import sys

import openpyxl
import pandas as pd
import pytest
from helpers import POST, TEXTBOOK, census, command, write_study


def test_help_imports_nothing_heavy():
    script = "import sys, birthpulse.cli; print({'pandas', 'numpy', 'duckdb', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
    assert "history" in command("--help").stdout


def test_a_bare_table_with_overrides(tmp_path):
    (tmp_path / "a.csv").write_text(TEXTBOOK)
    arguments = [
        "run",
        tmp_path / "a.csv",
        "--no-report",
        "--timing",
        "pre",
        "--stages",
        "young=1,old=2",
        "--steps",
        "1",
        "--start",
        "10,0",
    ]
    done = command(*arguments, "--memory-limit", "200MB")
    assert (done.returncode, "\x1b" in done.stdout + done.stderr) == (0, False)
    assert "Life table" in done.stdout
    assert "% a year" in done.stdout
    assert "unchanged" in command(*arguments).stderr
    shown = pd.read_csv(io.StringIO(command("show", tmp_path, "projection", "--format", "csv").stdout))
    assert shown["abundance"].tolist() == pytest.approx([10, 0, 16, 5])
    assert 'Did you mean "summary"' in command("show", tmp_path, "sumary").stderr


def test_check_lists_faults_and_writes_nothing(tmp_path):
    study = write_study(
        tmp_path, {"a.csv": census() + "2022,[red]\x1b[2J,1\n"}, model=POST, tables=[{"files": "a.csv"}]
    )
    refused, skipped = command("check", study), command("check", study, "--skip-bad-rows")
    assert (refused.returncode, refused.stdout, skipped.returncode) == (1, "", 0)
    assert 'a.csv, line 14, column "stage": "[red]\ufffd[2J"' in refused.stderr
    assert "Traceback" not in refused.stderr
    assert sorted(path.name for path in study.iterdir()) == ["a.csv", "study.toml"]


@pytest.mark.parametrize(
    "arguments", [["run"], ["run", ".", "--start", "a,b"], ["init", "x"], ["export", ".", "--format", "pdf"]]
)
def test_wrong_usage(arguments):
    done = command(*arguments)
    assert (done.returncode, "Usage" in done.stderr) == (2, True)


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
