"""Drivers and actions: their layouts and places, what is refused, their drafts and their sentences."""

import tomllib

import numpy as np
import pytest
from driving import GROWTH, SNOW, YEARS, actions, at_places, counts, drivers, effect
from helpers import POST, lines, refusal, rows, run, said
from pytest import approx
from saving import WAYS

from birthpulse.present.effects import effect_sentence, effects_of, how_to_read
from birthpulse.present.population import populations
from birthpulse.workflow.drafting import draft

pytestmark = pytest.mark.slow
SITES = at_places({name: GROWTH + 0.1 * (YEARS >= 2009) * (name == "North") for name in ("North", "South", "East")})
HERDS = SITES | {"data": SITES["data"].rename(columns={"unit": "population"})}


def table(kind, header, text, **settings):
    return {"kind": kind, "text": rows(header, text)} | settings


REFUSED = {
    "a misspelt site": (
        [SITES, table("actions", "unit,year,action", "North,2009,x Suoth,2009,x")],
        'line 3, column "unit": "Suoth" is no site of the study. Did you mean "South"?',
    ),
    "the only site, misspelt": (
        [SITES, table("actions", "site,year,action", "Nroth,2009,x")],
        '"Nroth" is no site of the study. Did you mean "North"?',
    ),
    "a misspelt population": (
        [HERDS, table("drivers", "herd,year,driver,value", "Nroth,2009,x,1")],
        '"Nroth" is no population of the study. Did you mean "North"?',
    ),
    "a code for not known": ([counts(), drivers(snow=np.where(YEARS == 2005, -999, SNOW))], "set missing = [-999]"),
    "a year twice": (
        [counts(), table("drivers", "year,snow", "2001,1 2001,2 2002,1 2002,3", drivers=["snow"])],
        "one value a year",
    ),
    "a control among the treated": (
        [SITES, actions(action=["fence", "Control"], unit=["North", "East"])],
        "seems to say that nothing was done",
    ),
    "a row for each year": ([SITES, actions([2009, 2012], unit=["North"] * 2)], 'end = "year"'),
    "an end before the start": ([counts(), actions(end=[2005])], "is before the year in which it began"),
    "a column of yes and no": (
        [SITES, table("actions", "unit,year,action,Done", "North,2009,x,yes East,2009,x,no")],
        'where = { "Done" = "yes" }',
    ),
    "a control with no year": (
        [SITES, table("actions", "unit,year,action", "North,2009,x East,,x")],
        "List only the places",
    ),
    "a column that is not there": ([counts(), drivers(snow=SNOW, drivers=["snwo"])], 'Did you mean "snow"?'),
    "stages of growth": ([counts(), drivers(snow=SNOW, stages=["adult"])], 'needs acts_on = "survival"'),
    "an unknown stage": ([counts(), drivers(snow=SNOW, acts_on="survival", stages=["adlut"])], 'Did you mean "adult"?'),
    "nothing else": ([drivers(snow=SNOW)], "say nothing by themselves"),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_bad_input_is_refused_with_its_place_and_remedy(fault):
    tables, phrase = REFUSED[fault]
    assert phrase in refusal(*tables, model=POST)


@pytest.mark.parametrize(("places", "header"), [(SITES, "site"), (HERDS, "unit")])
def test_the_names_decide_whether_a_column_holds_sites_or_populations(places, header):
    assert effect(run(places, table("actions", f"{header},year,action", "north,2009,x"))) == approx(
        np.exp(0.1), abs=0.02
    )


WARNED = {
    "driver-stands-out": ([counts(), drivers(snow=np.where(YEARS == 2005, 500, 50 + SNOW))], "500 is far from"),
    "similar-names": ([SITES, actions(action=["trapping", "traping"], unit=["North", "East"])], "as two actions"),
    "driver-gap": ([HERDS, drivers(snow=SNOW, constants={"population": "East"})], 'has no values of "snow"'),
    "action-changes": ([SITES, actions(unit=["North"], end=2015)], "in the year from 2016 to 2017"),
}


@pytest.mark.parametrize("code", WARNED)
def test_what_could_mislead_is_warned_of(code):
    tables, phrase = WARNED[code]
    assert phrase in said(run(*tables), code)


def test_a_populations_own_value_takes_the_place_of_the_general_one():
    results = run(HERDS, drivers(snow=SNOW), drivers(snow=2 * SNOW, constants={"population": "East"}))
    found = np.log(results.effects.set_index("population")["estimate"])
    assert found[["East", "South"]].tolist() == approx([-0.05, -0.1], abs=0.01)


@pytest.mark.parametrize("way", WAYS)
def test_drivers_saved_each_way(way):
    sheet = [["year", "snow"], *([str(year), f"{depth}"] for year, depth in zip(YEARS, SNOW, strict=True))]
    results = run(counts(), {"text": WAYS[way](sheet), "kind": "drivers", "drivers": ["snow"]})
    assert results.effect_years["driver_value"].tolist() == approx(SNOW[:-1])


def drafted(folder, name, sheet):
    (folder / "counts.csv").write_text(SITES["data"].rename(columns={"unit": "Colony"}).to_csv(index=False))
    (folder / name).write_text(sheet + "\n")
    draft([folder / "counts.csv", folder / name], folder / "study")
    text = (folder / "study" / "study.toml").read_text(encoding="utf-8")
    return next(own for own in tomllib.loads(text)["tables"] if own["files"].endswith(name)), text


@pytest.mark.parametrize(
    ("name", "header", "settings"),
    [("weather.csv", "Year,Jan,Feb", ["Jan", "Feb"]), ("data.csv", "Year,Snow (cm),NAO", ["Snow (cm)", "NAO"])],
)
def test_weather_is_drafted_as_drivers_with_a_question_on_its_year(tmp_path, name, header, settings):
    found, text = drafted(tmp_path, name, lines(header, lambda n: f"{YEARS[n]},{50 + n * n % 17},{SNOW[n]}", 16))
    assert (found["kind"], found["drivers"]) == ("drivers", settings)
    assert "# lag = -1" in text


@pytest.mark.parametrize(
    ("name", "sheet", "constants"),
    [
        ("log.csv", "Colony,Treatment,Started,Ended\nNorth,fence,2009,\nEast,fence,2010,2012", None),
        ("trapping.csv", "Colony,Year\nNorth,2009\nEast,2010", {"action": "trapping"}),
    ],
)
def test_a_list_of_what_was_done_is_drafted_as_actions(tmp_path, name, sheet, constants):
    found, text = drafted(tmp_path, name, sheet)
    assert (found["kind"], found.get("constants")) == ("actions", constants)
    assert "counts as untreated" in text


def test_each_effect_has_its_sentence_and_its_figure(tmp_path):
    weather = drivers(snow=SNOW, rain=np.roll(SNOW, 5), wind=np.roll(SNOW, 9), fog=0 * SNOW)
    results = run(SITES, actions(unit=["North"]), weather, report=True, out=tmp_path)
    population = populations(results)[0]
    told = {own.name: effect_sentence(population, own) for own in effects_of(population)}
    assert told["trapping"].startswith("“trapping”, from 2009 on, went with a rise of 1")
    assert told["trapping"].endswith("for 1 treated site against the years without it and 2 untreated sites.")
    assert told["snow"].startswith("A typical rise in “snow”, of 0.99, went with a fall of ")
    assert "no clear change" in told["rain"]
    assert told["rain"].endswith("could have been missed.")
    assert "With 3 effects of drivers tried, one may stand out by chance" in how_to_read(population)
    page = next(tmp_path.rglob("report.html")).read_text(encoding="utf-8")
    assert "It is the same in every year" in page
    assert len({path.name for path in tmp_path.rglob("effect-*.png")}) == 4


def sentences_of(results):
    population = populations(results)[0]
    return {own.name: effect_sentence(population, own) for own in effects_of(population)}


@pytest.mark.parametrize(
    ("end", "opening", "growth"),
    [(2009, "done in 2009,", "the growth of that year"), (2011, "done between 2009 and 2011,", "each year with it")],
)
def test_an_action_that_ended_is_not_said_to_go_on(end, opening, growth):
    is_done = np.isin(YEARS, range(2009, end + 1))
    sites = at_places({name: GROWTH + 0.3 * is_done * (name == "North") for name in ("North", "South", "East")})
    told = sentences_of(run(sites, actions(unit=["North"], end=end)))["trapping"]
    assert told.startswith(f"“trapping”, {opening} went with a rise of 3")
    assert growth in told


def test_two_actions_that_were_done_together_share_their_sentence():
    told = sentences_of(run(SITES, actions(action=["boards", "trapping"], unit="North")))
    assert told["boards"].startswith("“boards” (which cannot be told from “trapping”), from 2009 on,")


@pytest.mark.parametrize(("header", "cell"), [("Wound up", 2012), ("Duration (years)", 3)])
def test_a_column_that_may_say_when_an_action_ended_is_asked_about(header, cell):
    log = {"kind": "actions", "text": f"unit,year,action,{header}\nNorth,2009,x,{cell}\n"}
    assert f'column "{header}": is not used, so every action is taken to go on' in refusal(SITES, log)


def test_sites_that_lack_a_driver_are_named():
    results = run(SITES, drivers(snow=SNOW, constants={"unit": "North"}))
    assert '"snow" has no value at 2 sites: "East" and "South"' in said(results, "driver-gap")


def test_a_lag_is_told_with_the_effect():
    results = run(counts(), drivers(snow=SNOW, first=2000, lag=1))
    assert "held against the growth of 1 year later" in effect(results, column="note")


@pytest.mark.parametrize(
    ("header", "kind"), [("Water level (cm)", "drivers"), ("Winter count", "census"), ("Plants", "census")]
)
def test_a_number_at_each_site_is_drafted_by_its_header(tmp_path, header, kind):
    sheet = lines(
        f"Colony,Year,{header}", lambda n: f"{['North', 'East'][n % 2]},{YEARS[n // 2]},{40 + n * n % 61}", 32
    )
    assert drafted(tmp_path, "data.csv", sheet)[0]["kind"] == kind
