"""The docs' examples run, and the generated reference is current."""

import os
import re
import runpy
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from helpers import ROOT

import birthpulse
from birthpulse.starter import examples
from birthpulse.study.load import load_study

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def test_the_reference_is_current():
    generated = runpy.run_path(str(ROOT / "docs" / "make_reference.py"))["PAGE"]
    assert (ROOT / "docs" / "reference.md").read_text(encoding="utf-8") == generated, (
        "run python docs/make_reference.py"
    )


@pytest.mark.skipif(not shutil.which("sh"), reason="needs a POSIX shell")
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "sh")], ids=lambda page: page.name)
def test_commands_and_python_examples_run(page, tmp_path):
    examples.copy("deer", tmp_path / "deer")
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for program in (
        [sys.executable, "-c", "".join(blocks(page, "python"))],
        ["sh", "-ec", "".join(blocks(page, "sh"))],
    ):
        done = subprocess.run(program, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("text", [text for page in PAGES for text in blocks(page, "toml")], ids=lambda text: text[:12])
def test_settings_shown_are_valid(text):
    assert load_study({"tables": [{"files": "a.csv"}]} | tomllib.loads(text)).settings.tables


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


LAYOUTS = re.findall(
    r"^```(csv|inp)\n(.*?)^```\s+```toml\n(.*?)^```", (ROOT / "docs" / "layouts.md").read_text("utf-8"), re.S | re.M
)


@pytest.mark.parametrize(("suffix", "sheet", "settings"), LAYOUTS, ids=[sheet[:12] for _, sheet, _ in LAYOUTS])
def test_each_layout_is_read_by_the_settings_beside_it(suffix, sheet, settings, tmp_path):
    (tmp_path / f"sheet.{suffix}").write_text(sheet)
    (tmp_path / "study.toml").write_text(settings)
    results = birthpulse.run(tmp_path, report=False)
    assert results.vital_rates["survival"].notna().any() or results.summary["estimate"].notna().any()
    assert "column-ignored" not in set(results.findings["code"])
