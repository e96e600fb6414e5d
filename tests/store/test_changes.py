"""What changed between runs, and the split of each change among its causes."""

import re
import shutil

import pytest
from helpers import COUNTS, POST, ROOT, TEXTBOOK, census, command, metric, rows, write_study
from pytest import approx
from seasons import TOTALS, change, run_seasons

import birthpulse
from birthpulse.estimate.priors import PRIORS
from birthpulse.present.change_sentences import for_the_first_page
from birthpulse.present.history import difference
from birthpulse.store.changes import PARTS

CORRECTED, NEW = {2020: (52, 31, 118)}, {2022: (58, 33, 150)}


def run(folder, counts, **table):
    files = {f"{year}.csv": census({year: numbers}) for year, numbers in counts.items()}
    tables = [{"files": "*.csv", "constants": {"population": "Ridge"}} | table]
    return birthpulse.run(write_study(folder, files, model=POST, tables=tables), report=False)


def parts(changes, subject="lambda"):
    return (
        changes.set_index("subject")
        .loc[subject, ["due_to_revisions", "due_to_settings", "due_to_new_seasons"]]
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
    assert f" {round(moved[0], -1):.0f} " in command("history", tmp_path).stdout  # rounded as the headline is


@pytest.mark.slow
def test_the_split_survives_a_setting_that_the_new_files_need(tmp_path):
    before = run_seasons(tmp_path)
    after = run_seasons(tmp_path, {2021: "240\n2021,250"}, table={"repeats": "highest"})
    moved = after.abundance["estimate"].iloc[-1] - before.abundance["estimate"].iloc[-1]
    assert parts(after.changes, "abundance") == approx([0, 0, moved])


@pytest.mark.slow
@pytest.mark.parametrize(
    "days", [("2021-06-01", "2022-06-01"), ("2021-03-01", "2022-03-01"), ("2021-09-01", "2022-03-01")]
)
def test_the_split_survives_a_later_as_of_on_any_day_of_the_year(tmp_path, days):
    worn = [f"a{n},adult,2018-06-01,{f'20{19 + n % 3}-01-15,dead' if n % 2 else ','}" for n in range(20)]
    later = [f"b{n},adult,2021-10-01,2022-02-01,dead" for n in range(5)]
    results = []
    for as_of, collars in zip(days, (worn, worn + later), strict=True):
        files = {"collars.csv": rows("id,stage,start,end,fate", " ".join(collars))}
        study = write_study(
            tmp_path, files, model=POST | {"year_starts": 6}, tables=[{"files": "collars.csv", "as_of": as_of}]
        )
        results.append(birthpulse.run(study, report=False))
    before, after = (own.vital_rates["survival"].dropna().iloc[-1] for own in results)
    assert parts(results[1].changes, "survival adult") == approx([0, 0, after - before], abs=1e-9)
    assert after < before - 0.02


def run_of_herds(folder, herds, years):
    counts = " ".join(f"{name},{year},{size + year % 3}" for name, size in herds.items() for year in years)
    tables = [{"files": "a.csv", "counts_are": "complete"}]
    study = write_study(folder, {"a.csv": rows("herd,year,count", counts)}, tables=tables, model={"total": "All"})
    return birthpulse.run(study, report=False)


@pytest.mark.slow
def test_a_population_that_joins_a_total_is_a_revision_of_it_and_the_totals_story_comes_first(tmp_path):
    herds = {"A": 100, "B": 200, "C": 300}
    run_of_herds(tmp_path, herds, range(2015, 2021))
    after = run_of_herds(tmp_path, herds | {"D": 400}, range(2015, 2022))
    moved = after.changes.query("population == 'All' and subject == 'abundance'")
    assert moved[["due_to_revisions", "due_to_new_seasons"]].iloc[0].tolist() == approx([400, 0], abs=25)
    told = for_the_first_page(after.changes, "All")
    assert next(own for own in told if own.startswith("The latest")).startswith("The latest number for All went")
    assert not any("Lambda" in own or "unchanged" in own for own in told)


@pytest.mark.slow
def test_last_seasons_number_is_quoted_as_its_report_printed_it(tmp_path):
    first = run_seasons(tmp_path, {year: 2 * count for year, count in TOTALS.items()})
    second = run_seasons(tmp_path, {2021: 440}, name="A new title")
    was, now = (re.search(r"about (\d+) in", own.status["sentence"].item())[1] for own in (first, second))
    assert int(was) != round(first.abundance["estimate"].iloc[-1])
    told = " ".join(for_the_first_page(second.changes, None))
    assert f"The number for 2020 was reported as {was}, and is now restated" in told
    assert f"went from {was} in 2020 to {now} in 2021, due to new seasons." in told
    assert re.search(r"The trend went from a fall of [\d.]+% a year to a fall of [\d.]+% a year, due to new", told)
    assert "settings" not in told


@pytest.mark.slow
@pytest.mark.parametrize("keep_inputs", [True, False])
def test_new_software_is_a_cause_of_its_own(tmp_path, monkeypatch, keep_inputs):
    """The earlier software is made to count a 0 as five, where today's counts it as a half."""
    counts = TOTALS | {2020: 0}
    with monkeypatch.context() as earlier:
        earlier.setattr("birthpulse.store.manifest.__version__", "0.0.1")
        earlier.setitem(vars(PRIORS), "zero_count", 5.0)
        old = run_seasons(tmp_path / "a", counts, keep_inputs=keep_inputs)
    by_today, new = run_seasons(tmp_path / "b", counts), run_seasons(tmp_path / "a", {2021: 2}, keep_inputs=keep_inputs)
    was, restated, now = (own.status["estimate"].item() for own in (old, by_today, new))
    assert change(new, "trend")["due_to_software"] == approx(restated - was)
    assert parts(new.changes, "trend") == approx([0, 0, now - restated])
    assert abs(restated - was) > 0.01


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["collars", "rates"])
def test_the_survival_that_follows_the_last_count_is_a_new_season(tmp_path, kind):
    def survival_until(year):
        if kind == "rates":
            return rows(
                "year,stage,at_risk,survived", " ".join(f"{own},adult,40,{own % 4 + 33}" for own in range(2016, year))
            )
        worn = (f"a{n},adult,2016-06-01,{f'{2017 + n}-01-15,dead' if 2017 + n <= year else ','}" for n in range(12))
        return rows("id,stage,start,end,fate", " ".join(worn))

    for year in (2020, 2021):
        counts = rows("year,count", " ".join(f"{own},{500 - own % 7}" for own in range(2016, year + 1)))
        files = {"a.csv": survival_until(year), "b.csv": counts, "c.csv": "stage,fecundity\nadult,0.12\n"}
        tables = [{"files": "a.csv"} | ({"as_of": f"{year}-05-31"} if kind == "collars" else {})]
        tables += [{"files": "b.csv", "counts_are": "complete"}, {"files": "c.csv"}]
        model = {"timing": "pre", "stages": {"adult": 1}, "year_starts": 6}
        results = birthpulse.run(write_study(tmp_path, files, model=model, tables=tables), report=False)
    assert "revised year" not in set(results.changes["topic"])
    assert parts(results.changes, "survival adult")[:2] == [0, 0]
    assert parts(results.changes, "abundance")[:2] == [0, 0]


@pytest.mark.slow
def test_a_table_that_was_added_changes_only_the_settings_that_it_has(tmp_path):
    run_seasons(tmp_path)
    tables = [{"files": "counts/*.csv", "counts_are": "complete"}, {"files": "b.csv", "counts_are": "index"}]
    study = write_study(tmp_path, {"b.csv": "year,count\n2019,30\n2020,28\n"}, tables=tables)
    settings = birthpulse.run(study, report=False).changes.query("topic == 'setting'")
    assert settings["name"].tolist() == ["tables[2].counts_are", "tables[2].files"]


@pytest.mark.slow
def test_a_lone_count_is_quoted_as_it_was_counted_everywhere(tmp_path):
    assert run_seasons(tmp_path, {2020: 1234}).abundance["estimate"].item() == 1234
    assert "1,234" in command("history", tmp_path).stdout
    assert "1,234 individuals in 2020, as counted" in command("explain", tmp_path).stdout
    assert "was reported as 1,234" in " ".join(for_the_first_page(run_seasons(tmp_path, {2021: 1100}).changes, None))


@pytest.mark.slow
def test_with_collars_alone_their_survival_is_explained_and_followed(tmp_path):
    for deaths in (2, 4):
        worn = (f"a{n},adult,2018-06-01,{'2019-01-15,dead' if n < deaths else '2019-06-01,alive'}" for n in range(10))
        files = {"collars.csv": rows("id,stage,start,end,fate", " ".join(worn))}
        study = write_study(tmp_path, files, model=POST | {"year_starts": 6}, tables=[{"files": "collars.csv"}])
        results = birthpulse.run(study, report=False)
    assert re.search(
        r"Survival\s+0\.60 .*\s+Files and rows:\s+collars.csv: 10 rows", command("explain", tmp_path).stdout
    )
    assert "The survival of adult went from 0.800 to 0.600, due to revisions." in for_the_first_page(
        results.changes, None
    )
