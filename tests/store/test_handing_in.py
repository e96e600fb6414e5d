"""Marked runs, the copies of a run's inputs, the split of what changed, and `explain`."""

import json
import re
import shutil

import pandas as pd
import pytest
from helpers import POST, ROOT, command, rows, write_study
from pytest import approx

import birthpulse
from birthpulse.common import limits
from birthpulse.estimate.priors import PRIORS
from birthpulse.present.change_sentences import for_the_first_page
from birthpulse.present.export import export
from birthpulse.present.history import difference
from birthpulse.store.folder import Store, is_whole

pytestmark = pytest.mark.slow
COUNTS = dict(zip(range(2015, 2021), (420, 388, 371, 330, 309, 285), strict=True))


def run(folder, counts=COUNTS, table=None, **settings):
    files = {f"counts/{year}.csv": f"year,count\n{year},{count}\n" for year, count in counts.items()}
    tables = [{"files": "counts/*.csv", "counts_are": "complete"} | (table or {})]
    return birthpulse.run(write_study(folder, files, tables=tables, **settings), report=False)


def mark(folder, name):
    store = Store.at(folder)
    return store.mark(name, store.newest())


def change(results, subject):
    return results.changes.set_index("subject").loc[subject]


def compared_with(results):
    return int(results.package["birthpulse"]["previous"][:4])


def test_mending_the_title_keeps_the_seasons_story(tmp_path):
    first, _, mended = run(tmp_path), run(tmp_path, {2021: 250}), run(tmp_path, {}, name="Mended")
    assert (compared_with(mended), change(mended, "new years")["after"]) == (1, "2021")
    reported, restated = (own.abundance.query("year == 2020")["estimate"].item() for own in (first, mended))
    assert change(mended, "restated 2020")[["number_before", "number_after"]].tolist() == [reported, restated]
    forecast = first.predictions.query("metric == 'count' and year == 2021")["estimate"].item()
    assert change(mended, "season 2021 count")[["number_before", "number_after"]].tolist() == [forecast, 250]
    assert "new years" not in set(difference(tmp_path, None, None)[1]["subject"])


def test_a_marked_run_is_compared_with_and_its_name_works_as_an_id(tmp_path):
    first = run(tmp_path)
    assert 'is marked as "2020 Report"' in command("mark", tmp_path, "2020 Report").stdout
    run(tmp_path, {2016: 398})
    third = run(tmp_path, {2021: 250})
    assert (compared_with(third), change(third, "revised year 2016")["cause"]) == (1, "revisions")
    pd.testing.assert_frame_equal(birthpulse.load(tmp_path, "2020 report").abundance, first.abundance)
    assert "Past years were revised: 2016" in command("diff", tmp_path, "2020 report").stdout
    assert "2020 Report" in command("history", tmp_path, "--format", "csv").stdout.splitlines()[1]
    assert mark(tmp_path, "2020 report") == first.folder.name
    assert Store.at(tmp_path).marks() == {"2020 report": third.folder.name}


@pytest.mark.parametrize("name", ["2025", "latest", " ", "0001-2026-01-01"])
def test_a_name_that_could_be_an_id_is_refused(tmp_path, name):
    run(tmp_path)
    with pytest.raises(birthpulse.InputError, match="could be taken for a run's own number"):
        mark(tmp_path, name)


def parts(results, subject):
    return change(results, subject)[["due_to_revisions", "due_to_settings", "due_to_new_seasons"]].tolist()


def test_the_split_survives_a_setting_that_the_new_files_need(tmp_path):
    before = run(tmp_path)
    after = run(tmp_path, {2021: "240\n2021,250"}, table={"repeats": "highest"})
    moved = after.abundance["estimate"].iloc[-1] - before.abundance["estimate"].iloc[-1]
    assert parts(after, "abundance") == approx([0, 0, moved])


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
    assert parts(results[1], "survival adult") == approx([0, 0, after - before], abs=1e-9)
    assert after < before - 0.02


def run_of_herds(folder, herds, years):
    counts = " ".join(f"{name},{year},{size + year % 3}" for name, size in herds.items() for year in years)
    tables = [{"files": "a.csv", "counts_are": "complete"}]
    study = write_study(folder, {"a.csv": rows("herd,year,count", counts)}, tables=tables, model={"total": "All"})
    return birthpulse.run(study, report=False)


def test_a_population_that_joins_a_total_is_a_revision_of_it_and_the_totals_story_comes_first(tmp_path):
    herds = {"A": 100, "B": 200, "C": 300}
    run_of_herds(tmp_path, herds, range(2015, 2021))
    after = run_of_herds(tmp_path, herds | {"D": 400}, range(2015, 2022))
    moved = after.changes.query("population == 'All' and subject == 'abundance'")
    assert moved[["due_to_revisions", "due_to_new_seasons"]].iloc[0].tolist() == approx([400, 0], abs=25)
    told = for_the_first_page(after.changes, "All")
    assert next(own for own in told if own.startswith("The latest")).startswith("The latest number for All went")
    assert not any("Lambda" in own or "unchanged" in own for own in told)


def test_last_seasons_number_is_quoted_as_its_report_printed_it(tmp_path):
    first = run(tmp_path, {year: 2 * count for year, count in COUNTS.items()})
    second = run(tmp_path, {2021: 440}, name="A new title")
    was, now = (re.search(r"about (\d+) in", own.status["sentence"].item())[1] for own in (first, second))
    assert int(was) != round(first.abundance["estimate"].iloc[-1])
    told = " ".join(for_the_first_page(second.changes, None))
    assert f"The number for 2020 was reported as {was}, and is now restated" in told
    assert f"went from {was} in 2020 to {now} in 2021, due to new seasons." in told
    assert re.search(r"The trend went from a fall of [\d.]+% a year to a fall of [\d.]+% a year, due to new", told)
    assert "settings" not in told


@pytest.mark.parametrize("keep_inputs", [True, False])
def test_new_software_is_a_cause_of_its_own(tmp_path, monkeypatch, keep_inputs):
    """The earlier software is made to count a 0 as five, where today's counts it as a half."""
    counts = COUNTS | {2020: 0}
    with monkeypatch.context() as earlier:
        earlier.setattr("birthpulse.store.manifest.__version__", "0.0.1")
        earlier.setitem(vars(PRIORS), "zero_count", 5.0)
        old = run(tmp_path / "a", counts, keep_inputs=keep_inputs)
    by_today, new = run(tmp_path / "b", counts), run(tmp_path / "a", {2021: 2}, keep_inputs=keep_inputs)
    was, restated, now = (own.status["estimate"].item() for own in (old, by_today, new))
    assert change(new, "trend")["due_to_software"] == approx(restated - was)
    assert parts(new, "trend") == approx([0, 0, now - restated])
    assert abs(restated - was) > 0.01


def assert_reruns_the_same(results, folder):
    again = birthpulse.run(export(results, "study", folder), report=False)
    for name in results.keys() - {"changes", "findings", "ledger", "sources"}:
        pd.testing.assert_frame_equal(again[name], results[name], obj=name)
    return again


def test_each_file_is_kept_once_and_an_earlier_run_is_restored_as_it_was(tmp_path):
    first = run(tmp_path / "a")
    run(tmp_path / "a", {2016: 398, 2021: 250})
    assert len(list((tmp_path / "a" / "results" / "input-copies").iterdir())) == 1 + len(COUNTS) + 2
    again = assert_reruns_the_same(birthpulse.load(tmp_path / "a", 1), tmp_path / "back")
    pd.testing.assert_frame_equal(again.ledger, first.ledger)
    assert (tmp_path / "back" / "study.toml").read_text() == (tmp_path / "a" / "study.toml").read_text()


@pytest.mark.parametrize("how", ["a folder up", "in full", "with options", "from Python"])
def test_a_study_whose_files_lie_elsewhere_is_restored_within_one_folder(tmp_path, how):
    (file := tmp_path / "my counts.csv").write_text(rows("year,count", " ".join(f"{y},{n}" for y, n in COUNTS.items())))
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


def test_of_a_large_file_only_the_hash_is_kept_and_the_export_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "KEPT_MEGABYTES", 1e-5)
    results = run(tmp_path, {2015: 420})
    sha = results.package["birthpulse"]["inputs"][0]["sha256"]
    assert (
        f"no copy of counts/2015.csv. Put the file with the SHA-256 {sha}"
        in command("export", tmp_path, "--format", "study").stdout
    )


def test_with_no_copies_there_is_nothing_to_restore(tmp_path):
    results = run(tmp_path, keep_inputs=False)
    assert not (tmp_path / "results" / "input-copies").exists()
    with pytest.raises(birthpulse.InputError, match="keep_inputs = false"):
        export(results, "study", tmp_path / "back")


def test_a_path_in_the_results_cannot_lead_out_of_the_restored_folder(tmp_path):
    manifest = run(tmp_path / "a").folder / "datapackage.json"
    package = json.loads(manifest.read_text(encoding="utf-8"))
    package["birthpulse"]["copies"][1]["path"] = "../escaped.csv"
    manifest.write_text(json.dumps(package), encoding="utf-8")
    export(birthpulse.load(tmp_path / "a"), "study", tmp_path / "back")
    assert [path.parent.name for path in tmp_path.rglob("escaped.csv")] == ["outside"]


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


@pytest.mark.parametrize("version", [1, 2, 3])
def test_every_released_format_is_explained_and_marked(tmp_path, version):
    stored = shutil.copytree(ROOT / "tests" / "fixtures" / f"format-{version}" / "stored", tmp_path / "stored")
    assert ".csv: " in command("explain", stored).stdout
    mark(stored, "handed in")
    assert birthpulse.load(stored, "handed in").package["birthpulse"]["format_version"] == version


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


def test_taking_a_mark_off_gives_a_corrected_report_its_seasons_story_back(tmp_path):
    run(tmp_path)
    run(tmp_path, {2021: 250})
    mark(tmp_path, "2021 report")
    assert compared_with(run(tmp_path, {}, name="Mended")) == 2
    assert "take the name off with --remove" in command("mark", tmp_path, "2021 report").stdout
    assert "is no longer marked" in command("mark", tmp_path, "2021 Report", "--remove").stdout
    again = run(tmp_path, {}, name="Mended")
    assert (compared_with(again), change(again, "new years")["after"]) == (1, "2021")
    assert run(tmp_path, {}, name="Mended").folder == again.folder
    assert 'has no run that is marked "x". It has no marks.' in command("mark", tmp_path, "x", "--remove").stderr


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
    assert parts(results, "survival adult")[:2] == [0, 0]
    assert parts(results, "abundance")[:2] == [0, 0]


def test_a_table_that_was_added_changes_only_the_settings_that_it_has(tmp_path):
    run(tmp_path)
    tables = [{"files": "counts/*.csv", "counts_are": "complete"}, {"files": "b.csv", "counts_are": "index"}]
    study = write_study(tmp_path, {"b.csv": "year,count\n2019,30\n2020,28\n"}, tables=tables)
    settings = birthpulse.run(study, report=False).changes.query("topic == 'setting'")
    assert settings["name"].tolist() == ["tables[2].counts_are", "tables[2].files"]


def test_a_lone_count_is_quoted_as_it_was_counted_everywhere(tmp_path):
    assert run(tmp_path, {2020: 1234}).abundance["estimate"].item() == 1234
    assert "1,234" in command("history", tmp_path).stdout
    assert "1,234 individuals in 2020, as counted" in command("explain", tmp_path).stdout
    assert "was reported as 1,234" in " ".join(for_the_first_page(run(tmp_path, {2021: 1100}).changes, None))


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
