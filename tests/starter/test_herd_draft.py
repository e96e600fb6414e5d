"""Drafts of a hunted herd's sheets."""

import tomllib

import pytest
from helpers import Answering, lines
from hunting import latest, option
from pytest import approx

import birthpulse
from birthpulse.workflow.drafting import draft

BAG = lines("Year,Bucks,Does,Fawns", lambda n: f"{2001 + n},{300 + n % 2},200,10", 10)
ESTIMATES = lines("Year,Estimate,SE", lambda n: f"{2001 + 3 * n},{9000 + n},100", 4)


def drafted(folder, files, **answers):
    for name, text in files.items():
        (folder / name).write_text(text + "\n", encoding="utf-8")
    draft([folder / name for name in files], folder / "study", Answering(**answers) if answers else None)
    return (folder / "study" / "study.toml").read_text(encoding="utf-8")


def kinds(text):
    return [table["kind"] for table in tomllib.loads(text)["tables"]]


def test_sheets_with_the_same_header_are_told_apart_by_their_names(tmp_path):
    text = drafted(tmp_path, {"harvest.csv": BAG, "classified.csv": BAG.replace(",10", ",90")})
    assert sorted(kinds(text)) == ["census", "harvest"]
    assert tomllib.loads(text)["model"]["sexes"] == "both"


def test_beside_a_harvest_the_draft_asks_whom_a_count_includes_and_when_and_does_not_run(tmp_path):
    collars = lines(
        "id,start,end,fate,cause", lambda n: f"c{n},2003-06-01,2004-10-0{n + 1},dead,{['shot', 'wolf'][n % 2]}", 6
    )
    text = drafted(tmp_path, {"harvest.csv": BAG, "estimates.csv": ESTIMATES, "collars.csv": collars})
    assert [phrase for phrase in ("before-hunt", "after-hunt", "hunted =", "Females only") if phrase not in text] == []
    with pytest.raises(birthpulse.InputError, match="needs to say when it was counted"):
        birthpulse.run(tmp_path / "study", report=False)


@pytest.mark.parametrize(("header", "kind"), [("Harvest", "harvest"), ("Released", "releases")])
def test_a_column_of_animals_taken_out_or_put_in_is_not_a_count(tmp_path, header, kind):
    sheet = lines(f"Year,Count,{header}", lambda n: f"{2001 + n},{1000 + 7 * (n % 3)},{100 + n % 4}", 8)
    tables = tomllib.loads(drafted(tmp_path, {"herd.csv": sheet}))["tables"]
    assert [(table["kind"], table.get("columns", {}).get("count")) for table in tables] == [
        ("census", None),
        (kind, header),
    ]


def test_a_units_number_is_never_added_to_its_harvest(tmp_path):
    sheet = lines("GMU,Year,Antlered,Antlerless", lambda n: f"{101 + n % 2},{2001 + n // 2},{300 + n},{150 - n}", 12)
    (table,) = tomllib.loads(drafted(tmp_path, {"harvest.csv": sheet}))["tables"]
    assert table["columns"] == {"population": "GMU"}
    assert {header: own["sex"] for header, own in table["classes"].items()} == {
        "Antlered": "male",
        "Antlerless": "antlerless",
    }


def test_where_only_yearling_bulls_are_told_apart_the_cows_hold_the_yearlings(tmp_path):
    sheet = lines("Year,Cows,Calves,Yearling bulls,Adult bulls", lambda n: f"{2001 + n},{360 + n % 3},228,41,67", 8)
    study = tomllib.loads(drafted(tmp_path, {"classified.csv": sheet, "harvest.csv": BAG}))
    assert study["tables"][0]["classes"]["Cows"] == {"age": "1+", "sex": "female"}
    assert study["model"]["stages"] == {"young": 0, "yearling": 1, "adult": 2}


@pytest.mark.slow
def test_the_answers_lead_to_a_quota(tmp_path):
    sheet = lines("Year,Count,Harvest", lambda n: f"{2001 + n},{1100 + 7 * (n % 3)},{100 + n % 2}", 8)
    drafted(tmp_path, {"herd.csv": sheet}, steady_share="Every", When_was="Before", Whom="All")
    results = birthpulse.run(tmp_path / "study", report=False)
    assert latest(results)["total"] == approx(1006, rel=0.02)
    assert option(results, "as last year")["total"] == 101


def table_of(text, name):
    return next(own for own in tomllib.loads(text)["tables"] if own["files"].endswith(name))


@pytest.mark.slow
@pytest.mark.parametrize("header", ["Unit", "Site", "GMU"])
def test_a_harvest_by_area_is_added_up_where_the_counts_are_of_the_whole_herd(tmp_path, header):
    bag = lines(f"Year,{header},Bucks,Does", lambda n: f"{2001 + n // 2},{['East', 'West'][n % 2]},{150 + n},90", 20)
    text = drafted(tmp_path, {"harvest.csv": bag, "estimates.csv": ESTIMATES})
    assert table_of(text, "harvest.csv")["columns"] == {"unit": header}
    assert "Separate herds" in text


@pytest.mark.slow
def test_one_tables_calf_and_anothers_calves_are_one_stage(tmp_path):
    classes = ["calf,F", "calf,M", "adult,F", "adult,M"]
    bag = lines("Year,Age class,Sex,Harvested", lambda n: f"{2001 + n // 4},{classes[n % 4]},{20 + n % 7}", 24)
    survey = lines("Year,Calves,Cows,Bulls", lambda n: f"{2001 + n},{60 + n % 2},150,80", 6)
    text = drafted(tmp_path, {"harvest.csv": bag, "classified.csv": survey})
    assert tomllib.loads(text)["model"]["stages"] == {"calf": 0, "adult": 1}
    assert table_of(text, "classified.csv")["classes"]["Calves"]["stage"] == "calf"


@pytest.mark.slow
def test_a_survey_with_no_yearlings_has_them_among_its_adults(tmp_path):
    bag = lines(
        "Year,Calves,Yearling cows,Yearling bulls,Adult cows,Adult bulls",
        lambda n: f"{2001 + n},30,9,18,{40 + n % 3},37",
        8,
    )
    survey = lines("Year,Calves,Cows,Bulls", lambda n: f"{2001 + n},{60 + n % 2},150,80", 8)
    text = drafted(tmp_path, {"harvest.csv": bag, "classified.csv": survey})
    assert table_of(text, "classified.csv")["classes"]["Cows"] == {"age": "1+", "sex": "female"}
    assert table_of(text, "harvest.csv")["classes"]["Adult cows"] == {"stage": "adult", "sex": "female"}


@pytest.mark.slow
def test_ratios_are_drafted_as_a_survey_only_beside_a_harvest(tmp_path):
    header = "Year,Bucks per 100 does,Fawns per 100 does,Population estimate,SE"
    sheet = lines(header, lambda n: f"{2001 + n},{22 + n % 4},{60 + n % 5},{9000 + 70 * (n % 3)},{800 + n % 2}", 10)
    for name in ("hunted", "not hunted"):
        (tmp_path / name).mkdir()
    study = tomllib.loads(drafted(tmp_path / "hunted", {"survey.csv": sheet, "harvest.csv": BAG}))
    survey, estimate = (own for own in study["tables"] if own["kind"] == "census")
    assert (survey["per_females"], study["model"]["timing"]) == (100, "post")
    assert [own["sex"] for own in survey["classes"].values()] == ["male", "unknown"]
    assert (estimate["columns"]["count"], estimate["columns"]["se"]) == ("Population estimate", "SE")
    assert "per_females" not in drafted(tmp_path / "not hunted", {"survey.csv": sheet})
