import os
import re
import shutil
import subprocess
import sys
import tomllib
from contextlib import suppress

import pytest
from helpers import ROOT, TEXTBOOK, census, command, metric, said
from saving import as_workbook, rows_of

import birthpulse
from birthpulse.starter import examples
from birthpulse.workflow.drafting import draft


def drafted(tmp_path, files):
    for name, text in files.items():
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return draft([tmp_path / name for name in files], tmp_path / "study"), tmp_path / "study" / "study.toml"


@pytest.mark.parametrize(
    "header", ["age,alive,mx", "x (age),S(x),b(x)", "Age in years,Number surviving,Mean fecundity"]
)
def test_a_cohort_drafts_a_study_that_runs(tmp_path, header):
    found, study = drafted(tmp_path, {"a.csv": TEXTBOOK.replace("age,alive,mx", header)})
    # Only a header that a run does not know is asked about.
    assert [question.topic for _, question in found.questions] == ["columns"] * ("Mean fecundity" in header)
    assert found.understood[0].startswith("a.csv: a life table of 5 ages. One row is one age of a life table")
    assert metric(birthpulse.run(study, report=False)) == pytest.approx(2.173321709)


def test_a_draft_is_provisional_until_its_guesses_are_checked_and_takes_in_next_season(tmp_path):
    found, study = drafted(tmp_path, {f"count {year}.csv": census({year: (50, 30, 120)}) for year in (2020, 2021)})
    assert [question.topic for _, question in found.questions] == ["timing", "stages", "sex", "counts_are"]
    study.write_text(re.sub(r'# (timing = "post"|counts_are = "complete")', r"\1", study.read_text()))
    (tmp_path / "count 2022.csv").write_text(census({2022: (50, 30, 120)}))
    results = birthpulse.run(study, report=False)
    assert (results.counts["year"].nunique(), results.status["is_provisional"].item()) == (3, True)
    assert "At what age" in said(results, "draft-unconfirmed")
    study.write_text(re.sub(r"# TODO.*\n", "", study.read_text()))
    assert not birthpulse.run(study, report=False).status["is_provisional"].item()


@pytest.mark.parametrize(
    ("text", "has_counts"),
    [
        ("year,count\n2020,50\n2021,52", True),
        ("id,born,died\na,2000,2003\nb,2001,\nc,2001,2004", True),
        (TEXTBOOK, False),
    ],
)
def test_a_draft_with_dated_counts_asks_what_they_are_and_for_a_track_record(tmp_path, text, has_counts):
    found, study = drafted(tmp_path, {"a.csv": text})
    assert tomllib.loads(study.read_text())["projection"].get("hindcasts") == (5 if has_counts else None)
    assert ("counts_are" in [question.topic for _, question in found.questions]) == has_counts


SHEETS = {
    "Year,Adults,Calves\n2020,50,20\n2021,52,22": "stages = { Calves = 0, Adults = 1 }",
    "Season,Bulls,Cows,Calves,Month\n2020/21,9,50,20,3\n2021/22,8,52,22,3": 'Bulls = { stage = "adult", sex = "male" }',
    "Year,Cows,Calves,Herd estimate,SE\n2020,50,20,900,80\n2021,52,22,800,70": 'columns.count = "Herd estimate"',
    "Year,Pups,SE\n2015,1000,90\n2016,900,85": 'columns.count = "Pups"',
    "year,Spp,count\n2016,heron,20\n2016,ibis,10\n2017,heron,16\n2017,ibis,11": 'columns.population = "Spp"',
    "Marsh,2019,2020,2021\nEast,40,35,31\nWest,12,15,19": 'columns.population = "Marsh"',
    "tag,year,stage,fruits\n1,2020,adult,3\n2,2020,seedling,0\n1,2021,adult,0": 'stages = ["seedling", "adult"]',
    "id,year,size,offspring\n1,2020,1,0\n2,2020,5,1\n2,2021,9,4": '# births_are = "young"',
    "Dolphin.ID,season_year,X,age\na,2020,3.1,4\na,2021,3.3,5\nb,2020,2.0,1": 'columns.id = "Dolphin.ID"',
    "id,birth_year,study_year,survival\na,2015,2016,1\na,2015,2017,0\nb,2016,2016,1": 'columns.year = "study_year"',
    "AnimalName,DateBirth,DateDeath\na,03/04/2001,\nb,05/04/2002,01/02/2010": 'columns.death = "DateDeath"',
    "Elk,Collared,Last fix,Fate\n1,2020-02-01,2021-01-13,wolf\n2,2020-02-01,,alive": '# values.fate.wolf = "dead"',
    "ring,2019,2020,2021\na,x,,x\nb,x,x,": "values.seen.x = 1",
    "EH,sexF1M2\n0110,1\n1011,2": "# first_year = ",
    "plot,tag,Ht_20,Fruits20,Ht_21,Fruits21\nA,1,2,0,3,1\nB,1,7,4,9,5\nB,2,7,4,9,5": 'columns.id = ["plot", "tag"]',
    "size,sizeNext,surv,seeds\n2,3,1,0\n7,,0,9\n5,8,1,2\n,1,,": 'columns.offspring = "seeds"',
    "Year,Cow survival,Calves per 100 cows\n2018,0.85,30\n2019,0.8,25": '{ "Calves per 100 cows" = 0.01 }',
    "Year,Km driven,Hares seen\n2012,40,124\n2013,80,200": 'columns.effort = "Km driven"',
    "Year,Lek,Males\n2013,A,62\n2013,B,9\n2014,A,50\n2014,B,8\n2014,B,7": '# repeats = "highest"',
    "Year,Males,Females\n2013,62,1\n2014,50,4\n2015,44,6": 'columns.count = "Males"',
    "Year,Quadrats searched,Plants\n2014,20,60\n2015,30,80": 'columns.effort = "Quadrats searched"',
    "Tag,Diam 2019,Diam 2020,Diam 2021\n1,8.2,8.0,0\n2,2.0,2.2,8.4": '# values.size.0 = "dead"',
    "Age,Does shot\n0,300\n1,210\n2,147": 'counts_are = "sample"',
    "Stage,Survival,Young per female\nyoung,0.5,0\nadult,0.9,0.8": 'columns.fecundity = "Young per female"',
    "Tag,X (m),Stage 2018,Stage 2019\n1,0.3,S,V\n2,1.7,V,D": 'columns.stage = "Stage {year}"',
    "Seal,Year,Age\n" + "\n".join(f"{1000 + n},{2019 + n % 2},{n % 5}" for n in range(30)): "constants.count = 1",
    "Age,Number\n0,50\n1,30\n2,12": "The number that died at one age",
    ",young,old\nyoung,0,2\nold,0.3,0.7": 'kind = "matrix"',
    "when,what\nspring,x\nfall,y": "were not recognised",
}


@pytest.mark.parametrize("text", SHEETS, ids=lambda text: text[:20])
@pytest.mark.slow
def test_an_untouched_draft_is_refused_or_provisional(tmp_path, text):
    found, study = drafted(tmp_path, {"a.csv": text + "\n"})
    assert SHEETS[text] in study.read_text()
    assert [question.text for _, question in found.questions if question.topic == "fault"] == []
    with suppress(birthpulse.InputError):
        assert birthpulse.run(study, report=False).status["is_provisional"].all()


def test_a_workbook_with_two_kinds_of_sheet_and_notes(tmp_path):
    book = as_workbook({"Read me": [["Kept by the crew"]], "Counts": rows_of("census"), "Rates": rows_of("rates")})
    tables = tomllib.loads(drafted(tmp_path, {"a.xlsx": book})[1].read_text())["tables"]
    assert [(table["kind"], table["sheet"]) for table in tables] == [("census", ["Counts"]), ("rates", ["Rates"])]


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
def test_the_dialogue_in_a_terminal(tmp_path):
    import pty

    (tmp_path / "elk.csv").write_text(
        "Elk ID,Herd,Date on,Date off,Fate\n1,North,2020-06-01,2021-01-13,wolf\n2,North,2020-06-01,,alive\n"
        "3,South,2020-06-01,2022-06-01,alive\n"
    )
    ours, theirs = pty.openpty()
    arguments = [sys.executable, "-m", "birthpulse", "init", "study", "--from", "elk.csv"]
    with subprocess.Popen(arguments, cwd=tmp_path, stdin=theirs, stdout=theirs, stderr=theirs) as child:
        os.close(theirs)
        os.write(ours, b"Yes\n7\n1\nsoon\n2021-06-01\n1\nJune\n\x04")
        shown = b""
        with suppress(OSError):
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    text = " ".join(re.sub(r"\x1b\[[\d;]*m", "", shown.decode()).split())
    assert child.returncode == 0
    for phrase in (
        'what is "wolf"?',
        "Type a number from 1 to 2",
        "year-month-day",
        "3 collars on 2 populations, 2020 to 2022, 1 death",
    ):
        assert phrase in text
    assert "TODO" not in (tmp_path / "study" / "study.toml").read_text()
    results = birthpulse.run(tmp_path / "study", report=False)
    assert results.vital_rates["survival"].dropna().tolist() == [0.5, 1]


def test_with_no_terminal_nothing_is_asked(tmp_path):
    (tmp_path / "a.csv").write_text(census())
    done = command("init", tmp_path / "study", "--from", tmp_path / "a.csv", input="1\n1\n1\n")
    assert ("Answer, or Enter" in done.stdout, "When in the year is the census?" in done.stdout) == (False, True)
    assert done.stdout.count("a.csv: counts by class, 2018 to 2021.") == 1


@pytest.mark.parametrize("name", examples.names())
def test_no_example_is_provisional(name):
    study = tomllib.loads((ROOT / "data" / name / "study.toml").read_text(encoding="utf-8"))
    tables = [table | {"files": str(ROOT / "data" / name / table["files"])} for table in study["tables"]]
    assert not birthpulse.run({"model": study.get("model", {}), "tables": tables}).status["is_provisional"].any()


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
    files = set(shipped.rglob("*.csv")) - set(shipped.glob("results/**/*.csv"))  # it may have been run in place
    assert made == {path.relative_to(shipped): path.read_text() for path in files}
    assert "(simulated)" in (shipped / "study.toml").read_text()
