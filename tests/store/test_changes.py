import shutil

import pytest
from helpers import COUNTS, POST, ROOT, TEXTBOOK, census, command, metric, write_study
from pytest import approx

import birthpulse
from birthpulse.present.history import difference
from birthpulse.store.changes import PARTS

CORRECTED, NEW = {2020: (52, 31, 118)}, {2022: (58, 33, 150)}


def run(folder, counts, **table):
    files = {f"{year}.csv": census({year: numbers}) for year, numbers in counts.items()}
    tables = [{"files": "*.csv", "constants": {"population": "Ridge"}} | table]
    return birthpulse.run(write_study(folder, files, model=POST, tables=tables), report=False)


def parts(changes):
    return (
        changes.set_index("subject")
        .loc["lambda", ["due_to_revisions", "due_to_settings", "due_to_new_seasons"]]
        .tolist()
    )


def revised(changes):
    return [int(subject.split()[-1]) for subject in changes["subject"] if subject.startswith("revised year")]


def test_a_new_season_revises_nothing(tmp_path):
    before, after = run(tmp_path, COUNTS), run(tmp_path, COUNTS | NEW)
    changes = after.changes.set_index("subject")
    assert (changes.at["file 2022.csv", "cause"], changes.at["new years", "after"], revised(after.changes)) == (
        "added",
        "2022",
        [],
    )
    assert parts(after.changes) == approx([0, 0, metric(after) - metric(before)])


def test_a_correction_a_setting_and_a_season_are_told_apart(tmp_path):
    weighted = {"columns": {"count": {"count": 2}}}
    before, between = run(tmp_path / "a", COUNTS), run(tmp_path / "b", COUNTS | CORRECTED)
    after = run(tmp_path / "a", COUNTS | CORRECTED | NEW, **weighted)
    assert revised(after.changes) == [2019, 2020]
    assert parts(after.changes) == approx([metric(between) - metric(before), 0, metric(after) - metric(between)])
    assert after.changes.set_index("subject").at["file 2020.csv", "cause"] == "altered"


def test_a_setting_alone(tmp_path):
    (tmp_path / "a.csv").write_text(TEXTBOOK)
    before, after = (birthpulse.run(tmp_path / "a.csv", report=False, timing=timing) for timing in ("post", "flow"))
    assert parts(after.changes) == approx([0, metric(after) - metric(before), 0])
    assert after.changes.set_index("subject").loc["setting model.timing", ["before", "after"]].tolist() == [
        '"post"',
        '"flow"',
    ]


def test_a_file_that_is_gone(tmp_path):
    run(tmp_path, COUNTS)
    (tmp_path / "2021.csv").unlink()
    changes = run(tmp_path, {}).changes
    assert (changes.set_index("subject").at["years gone", "before"], revised(changes)) == ("2021", [])


@pytest.mark.slow
@pytest.mark.parametrize(("example", "season"), [("deer", "counts/2025.csv"), ("marked-birds", "seasons/2025.csv")])
def test_a_new_season_of_an_example(tmp_path, example, season):
    study = shutil.copytree(ROOT / "data" / example, tmp_path / "study", ignore=shutil.ignore_patterns("results"))
    (study / "study.toml").write_text((study / "study.toml").read_text().split("[risk]")[0])
    (study / season).rename(tmp_path / "aside")
    birthpulse.run(study, report=False)
    (tmp_path / "aside").rename(study / season)
    changes = birthpulse.run(study, report=False).changes
    assert revised(changes) == []
    assert set(changes.query("subject in ('lambda', 'trend', 'abundance')")["due_to_revisions"]) == {0}


@pytest.mark.slow
def test_diff_adds_up_the_runs_between_and_forgets_what_was_undone(tmp_path):
    first, second, third = (run(tmp_path, counts) for counts in (COUNTS, COUNTS | CORRECTED, COUNTS | CORRECTED | NEW))
    run(tmp_path, COUNTS | NEW)
    changes = difference(tmp_path, "1", "3")[1]
    assert parts(changes) == approx([metric(second) - metric(first), 0, metric(third) - metric(second)])
    assert revised(changes) == [2019, 2020]
    assert revised(difference(tmp_path, "1", None)[1]) == []
    assert "Past years were revised for Ridge: 2019 and 2020" in command("diff", tmp_path).stdout
    assert command("history", tmp_path, "--format", "csv").stdout.count("\n") == 5


def test_the_trend_and_the_latest_number_are_followed_and_a_season_is_held_against_its_prediction(tmp_path):
    before = run(tmp_path, COUNTS, counts_are="complete")
    after = run(tmp_path, COUNTS | {2022: (60, 30, 135), 2023: (15, 10, 40)}, counts_are="complete")
    changes = after.changes.set_index("subject")
    moved = [own.abundance["estimate"].iloc[-1] for own in (before, after)]
    assert changes.loc["abundance", list(PARTS)].tolist() == approx([0, 0, 0, moved[1] - moved[0]])
    assert changes.at["trend", "due_to_new_seasons"] == approx(
        after.status["estimate"][0] - before.status["estimate"][0]
    )
    assert changes.loc[["season 2022 count", "season 2023 count"], "cause"].tolist() == ["inside", "below"]
    assert changes.at["status", "after"] == after.status["verdict"].item()
    assert "The count of 2023 for Ridge, 65, was below what the earlier" in command("diff", tmp_path).stdout
    assert f"{moved[0]:.0f}" in command("history", tmp_path).stdout
