import io
import os
import subprocess
import sys
import textwrap

import pandas as pd
import pytest
from helpers import POST, TEXTBOOK, census, command, rows, write_study

import birthpulse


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


@pytest.mark.slow
def test_explain_names_the_rows_the_settings_and_the_method_of_each_number(tmp_path):
    files = {"a.csv": rows("herd,year,count", "North,2020,90 North,2021,80 South,2020,50 South,2021,55 South,2010,9")}
    study = write_study(
        tmp_path, files, model={"years": [2020, 2021]}, tables=[{"files": "a.csv", "counts_are": "complete"}]
    )
    birthpulse.run(study, report=False)
    told = command("explain", study, "--population", "south").stdout
    expected = ["The latest number", "a.csv: 2 rows of kind census, for South, of 2020 to 2021, within lines 4 to 5"]
    expected += ["1 row not used (outside the study years)", "years = [2020, 2021]", "state-space model"]
    assert [phrase for phrase in expected if phrase not in told] == []
    assert "North" not in told
    assert 'Did you mean "South"?' in command("explain", study, "--population", "Suoth").stderr


@pytest.mark.slow
def test_the_deer_summary_opens_with_the_status_and_fits_on_a_screen(tmp_path):
    command("init", "deer", "--example", "deer", cwd=tmp_path)
    done = command("run", "deer", cwd=tmp_path, encoding="utf-8", env=os.environ | {"PYTHONUTF8": "1"})
    assert done.stdout.startswith("The population is declining")
    assert "Warning (counts-disagree)" in done.stderr
    lines = (done.stdout + done.stderr).splitlines()
    assert sum(len(textwrap.wrap(line, 80)) or 1 for line in lines) <= 23


@pytest.mark.slow
def test_an_unchanged_study_is_not_analysed_again_and_latest_is_repaired(tmp_path):
    study = write_study(tmp_path, {"a.csv": TEXTBOOK}, tables=[{"files": "*.csv"}])
    script = "import sys, birthpulse; birthpulse.run(sys.argv[1], report=False); print('duckdb' in sys.modules)"

    def is_analysed():
        return subprocess.check_output([sys.executable, "-c", script, study], text=True).strip() == "True"

    assert [is_analysed(), is_analysed()] == [True, False]
    (study / "results" / "latest" / "summary.parquet").unlink()
    assert not is_analysed()
    assert (study / "results" / "latest" / "summary.parquet").is_file()
    before = (study / "a.csv").stat()
    (study / "a.csv").write_text(TEXTBOOK.replace("400", "401"))
    os.utime(study / "a.csv", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert is_analysed()
    next((study / "results" / "runs").glob("0002-*/summary.parquet")).write_bytes(b"damaged")
    assert is_analysed()
    assert len(list((study / "results" / "runs").iterdir())) == 3
