import shutil
import subprocess
import sys

import pytest
from helpers import ROOT, TEXTBOOK, census, command, metric

import birthpulse
from birthpulse.starter import examples
from birthpulse.starter.draft import draft


def drafted(tmp_path, files):
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    return draft([tmp_path / name for name in files], tmp_path / "study"), tmp_path / "study" / "study.toml"


def test_a_cohort_drafts_a_study_that_runs(tmp_path):
    questions, study = drafted(tmp_path, {"a.csv": TEXTBOOK})
    assert questions == []
    assert metric(birthpulse.run(study, report=False)) == pytest.approx(2.173321709)


def test_a_draft_asks_only_what_the_user_knows_and_takes_in_next_season(tmp_path):
    questions, study = drafted(tmp_path, {f"count {year}.csv": census({year: (50, 30, 120)}) for year in (2020, 2021)})
    assert [question.split(".")[0] for question in questions] == ["timing", "stages"]
    study.write_text(study.read_text().replace('# timing = "post"', 'timing = "post"'))
    (tmp_path / "count 2022.csv").write_text(census({2022: (50, 30, 120)}))
    assert birthpulse.run(study, report=False).counts["year"].nunique() == 3


@pytest.mark.parametrize(
    ("text", "asked"),
    [
        ("Year,Adults,Calves\n2020,50,20\n2021,52,22\n", "stages = { Calves = 0, Adults = 1 }"),
        ("Season,Cows,Calves,TOTAL\n2020/21,50,20,70\n2021/22,52,22,74\n", "stages = { Calves = 0, Cows = 1 }"),
        ("tag,year,stage,fruits\n1,2020,adult,3\n2,2020,seedling,0\n", 'stages = ["seedling", "adult"]'),
        ("id,year,size,offspring\n1,2020,1,0\n2,2020,5,1\n3,2020,9,4\n", '# births_are = "young"'),
        ("id,birth,sexF1M2\na,03/04/2001,1\n", "date_order"),
        ("when,what,many\n2020,x,5\n", "were not recognised"),
    ],
)
def test_what_a_draft_marks(tmp_path, text, asked):
    assert asked in drafted(tmp_path, {"a.csv": text})[1].read_text()


def test_init_never_replaces_a_users_work(tmp_path):
    assert command("init", tmp_path, "--example", "textbook").returncode == 0
    (tmp_path / "study.toml").write_text("mine")
    for source in (["--example", "textbook"], ["--from", tmp_path / "cohort.csv"]):
        done = command("init", tmp_path, *source)
        assert (done.returncode, "Nothing was changed" in done.stderr) == (1, True)
    assert (tmp_path / "study.toml").read_text() == "mine"


@pytest.mark.parametrize("name", [name for name in examples.names() if (ROOT / "data" / name / "simulate.py").exists()])
def test_simulated_examples_say_so_and_come_from_their_scripts(tmp_path, name):
    shipped = ROOT / "data" / name
    subprocess.run([sys.executable, shutil.copy(shipped / "simulate.py", tmp_path)], check=True)
    made = {path.relative_to(tmp_path): path.read_text() for path in tmp_path.rglob("*.csv")}
    assert made == {path.relative_to(shipped): path.read_text() for path in shipped.rglob("*.csv")}
    assert "(simulated)" in (shipped / "study.toml").read_text()
