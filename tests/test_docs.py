"""The docs' examples run, and the generated reference is current."""

import os
import re
import runpy
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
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


def follow(page, folder):
    """Do as the page says, and check what it says will be printed."""
    environment = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}", "PYTHONUTF8": "1"}
    script, printed = "", None
    for words, language, block in re.findall(r"(.*?)^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.S | re.M):
        if language in ("sh", "python"):
            script += block * (language == "python")
            program = ["sh", "-ec", block] if language == "sh" else [sys.executable, "-c", script]
            done = subprocess.run(
                program, cwd=folder, env=os.environ | environment, capture_output=True, encoding="utf-8", check=False
            )
            assert done.returncode == 0, done.stderr
            printed = done.stdout
        elif language == "csv":
            (folder / re.search(r"save them as `(.+?)`", words)[1]).write_text(block)
        elif language == "text" and not words.strip():
            assert block.strip() in printed


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("sh"), reason="needs a POSIX shell")
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "sh")], ids=lambda page: page.name)
def test_commands_and_python_examples_run(page, tmp_path):
    if "init deer" not in page.read_text("utf-8"):
        examples.copy("deer", tmp_path / "deer")
    follow(page, tmp_path)


def test_the_life_table_page_prints_what_it_shows_and_that_is_right(tmp_path, monkeypatch, capsys):
    page, names = ROOT / "docs" / "life-tables.md", {}
    examples.copy("textbook", tmp_path / "textbook")
    monkeypatch.chdir(tmp_path)
    shown = re.findall(r"^```python\n(.*?)^```\s+```text\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)
    assert len(shown) == len(blocks(page, "python"))
    for code, output in shown:
        exec(code, names)
        assert output in capsys.readouterr().out

    growth = np.roots([1, -0.8 * 2, -0.4 * 3, -0.1 * 1]).real.max()  # the Euler-Lotka equation
    assert [names[name].growth for name in ("life", "after", "before")] == pytest.approx([growth] * 3)
    for name, weights in {"after": [200, 50 / growth], "by_counts": [200, 50]}.items():
        survival, fecundity = np.average([[0.25, 0], [3, 1]], axis=1, weights=weights)
        by_hand = np.array([[0.8 * 2, 0.5 * fecundity, survival * fecundity], [0.8, 0, 0], [0, 0.5, survival]])
        np.testing.assert_allclose(names[name].A, by_hand)
        R0 = 0.8 * 2 + 0.4 * fecundity / (1 - survival)
        row = f"| {survival:.3f} | {fecundity:.2f} | {np.linalg.eigvals(by_hand).real.max():.3f} | {R0:.2f} |"
        assert row in page.read_text("utf-8")


@pytest.mark.parametrize("text", [text for page in PAGES for text in blocks(page, "toml")], ids=lambda text: text[:12])
def test_settings_shown_are_valid(text):
    assert load_study({"tables": [{"files": "a.csv"}]} | tomllib.loads(text)).settings.tables


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.+)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", own.lower()).replace(" ", "-") for own in headings]


LAYOUTS = re.findall(
    r"^```(csv|inp)\n(.*?)^```\s+```toml\n(.*?)^```", (ROOT / "docs" / "layouts.md").read_text("utf-8"), re.S | re.M
)


@pytest.mark.parametrize(("suffix", "sheet", "settings"), LAYOUTS, ids=[sheet[:12] for _, sheet, _ in LAYOUTS])
def test_each_layout_is_read_by_the_settings_beside_it(suffix, sheet, settings, tmp_path):
    (tmp_path / f"sheet.{suffix}").write_text(sheet)
    (tmp_path / "study.toml").write_text(settings)
    results = birthpulse.run(tmp_path, report=False)
    assert results.vital_rates[["survival", "births"]].notna().any(axis=None) or results.summary["estimate"].count()
    assert "column-ignored" not in set(results.findings["code"])
