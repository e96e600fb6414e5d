"""The tallies as of a past year are those that the files of that time would have given."""

import io

import numpy as np
import pandas as pd
import pytest
from helpers import POST, STAGES, census, herd

from birthpulse.aggregate.lumping import aggregate
from birthpulse.aggregate.rewinding import tallies_as_of
from birthpulse.common.findings import Findings
from birthpulse.study.load import load_study
from birthpulse.system.database import open_database
from birthpulse.workflow.analysis import read_and_check
from birthpulse.workflow.job import Job


def tallies(tables, model, wanted=()):
    """Each population's tallies of all the data, and those as of the wanted years."""
    job, findings = Job(load_study({"model": model, "tables": tables})), Findings()
    with open_database() as db:
        _, checked = read_and_check(job, db, findings)
        whole = {own.population: own for own in aggregate(checked, findings)}
        return whole, tallies_as_of(checked, wanted)


def contents(found):
    parts = {key: blocks.rows for key, blocks in found.blocks.items()}
    parts |= {"cells": found.cells, "causes": found.causes, "surveys": found.surveys}
    parts |= {"classified": found.classified, "transfers": found.transfers}
    for marks in found.marks:
        parts |= {
            "releases": marks.releases,
            "marks": {name: [str(fact)] for name, fact in vars(marks).items() if name != "releases"},
        }
    return {
        key: pd.DataFrame(columns).drop(columns="line", errors="ignore") for key, columns in parts.items() if columns
    }


def assert_same(one, other):
    one, other = contents(one), contents(other)
    assert one.keys() == other.keys()
    for key in one:
        pd.testing.assert_frame_equal(one[key], other[key], obj=str(key))


def assert_rewinds(table_in, years=(2002, 2003), model=POST, names=("all",), **settings):
    """`table_in` gives the table as it stood in a year."""
    wanted = [(name, year) for name in names for year in years]
    whole, past = tallies([{"data": table_in(2100), **settings}], model, wanted)
    for year in years:
        then = tallies([{"data": table_in(year), **settings}], model)[0]
        for name in names:
            assert_same(past[name, year], then[name])
            with pytest.raises(AssertionError):
                assert_same(past[name, year], whole[name])


def up_to(table):
    return lambda year: table[table["year"] <= year]


def frame(text):
    return pd.read_csv(io.StringIO(text))


@pytest.mark.parametrize("timing", ["post", "pre"])
def test_a_later_sighting_does_not_revive_one_that_was_missed(timing):
    animals = herd(1).query(f"age >= {int(timing == 'pre')}").sample(frac=0.7, random_state=1)
    assert_rewinds(up_to(animals[["id", "year", "age", "offspring"]]), model=POST | {"timing": timing})


def test_nor_does_a_later_sex_or_move_reach_back():
    animals = herd(2).sample(frac=0.8, random_state=1)
    animals["sex"] = np.where(animals["age"] < 2, "unknown", np.where(animals["id"] % 3, "female", "male"))
    animals["site"] = np.where((animals["id"] % 2 == 0) | (animals["year"] > 2002 + animals["id"] % 5), "east", "west")
    assert_rewinds(up_to(animals[["id", "year", "age", "offspring", "sex", "site"]]), names=("east", "west"))


def test_a_fate_and_the_recruits_are_known_a_year_after_their_row():
    rng = np.random.default_rng(1)
    plants = pd.DataFrame({"year": rng.integers(2000, 2006, 300), "stage": rng.choice(["small", "large"], 300)})
    plants = plants.assign(fate=rng.choice(["small", "large", "dead"], 300), recruits=rng.poisson(0.4, 300))

    def table_in(year):
        then = up_to(plants)(year).astype({"recruits": float})
        then.loc[then["year"] == year, ["fate", "recruits"]] = np.nan
        return then

    assert_rewinds(table_in, model={"timing": "pre", "stages": ["small", "large"]})


@pytest.mark.parametrize("counts_are", ["complete", "sample"])
def test_counts_and_the_rates_worked_out_from_them(counts_are):
    counts = frame(census({2000 + n: (50 + 7 * n, 30 - n, 120 + n * n) for n in range(6)}))
    assert_rewinds(up_to(counts), counts_are=counts_are)


def test_a_survival_is_known_at_the_end_of_its_year_and_births_at_once():
    rates = pd.DataFrame(
        {"year": range(2000, 2006), "stage": "adult", "at_risk": 50.0, "survived": np.arange(40.0, 46)}
    )
    rates = rates.assign(mothers=80, births=range(30, 36))

    def table_in(year):
        then = up_to(rates)(year).copy()
        then.loc[then["year"] == year, ["at_risk", "survived"]] = np.nan
        return then

    assert_rewinds(table_in)


def test_a_cohort_that_is_named_by_its_year_had_not_yet_reached_its_later_ages():
    ages = pd.DataFrame([(born, age, 100 - 15 * age - born % 7, 9 * age) for born in (1999, 2000) for age in range(6)])
    ages.columns = ["cohort", "age", "alive", "births"]
    assert_rewinds(lambda year: ages[ages["cohort"] + ages["age"] <= year])


def test_nor_had_it_met_the_deaths_of_its_last_age():
    ages = pd.DataFrame({"cohort": 2000, "age": [0, 1, 2], "alive": [100, 60, 30], "deaths": [40, 30, 30]})
    assert_rewinds(lambda year: ages if year > 2002 else ages.assign(deaths=[40, 30, None]), years=[2002])


def test_a_given_matrix_is_known_at_the_end_of_its_year():
    cells = pd.DataFrame({"year": range(2000, 2006), "from": "a", "to": "a", "value": np.linspace(0.9, 1.4, 6)})
    assert_rewinds(lambda year: cells[cells["year"] < year])


def test_collars_count_up_to_that_years_pulse():
    rng = np.random.default_rng(1)
    start = pd.Timestamp("2000-06-01") + pd.to_timedelta(rng.integers(0, 1500, 80), "D")
    worn = pd.DataFrame(
        {"id": range(80), "start": start, "end": start + pd.to_timedelta(rng.integers(30, 900, 80), "D")}
    )
    worn = worn.assign(stage="adult", fate=rng.choice(["dead", "alive"], 80))

    def table_in(year):
        pulse = pd.Timestamp(year, 6, 1)
        then = worn[worn["start"] < pulse]
        return then.assign(fate=then["fate"].where(then["end"] <= pulse, "alive"), end=then["end"].clip(upper=pulse))

    assert_rewinds(table_in, model=POST | {"year_starts": 6})


def test_a_register_ends_in_that_year():
    animals = (
        herd(3)
        .groupby("id", as_index=False)
        .agg(birth=("birth", "first"), mother=("mother", "first"), death=("year", "max"))
    )
    animals["death"] = animals["death"].where(animals["death"] < 2005)
    _, past = tallies([{"data": animals}], POST | {"years": [2000, 2005]}, [("all", 2003)])
    then = animals[animals["birth"] <= 2003].assign(death=animals["death"].where(animals["death"] < 2003))
    assert_same(past["all", 2003], tallies([{"data": then}], POST | {"years": [2000, 2003]})[0]["all"])


def test_a_birth_is_not_known_before_its_entry():
    lives = frame("id,birth,entry,death,mother\na,1998,2000,2004,\nb,2001,2001,,a\nc,2002,2004,,a\n")
    _, past = tallies([{"data": lives}], POST | {"years": [2000, 2005]}, [("all", 2002)])
    assert past["all", 2002].by_class("fecundity").pooled["events"].sum() == 1


def test_a_table_that_serves_every_population_is_cut_at_each_ones_own_year():
    rates = pd.DataFrame([(year, stage, 50, 30 + year % 9) for year in range(2000, 2006) for stage in STAGES])
    rates.columns = ["year", "stage", "at_risk", "survived"]
    counts = pd.DataFrame([(site, year, 100 + year % 5) for site in "ab" for year in range(2000, 2006)])
    counts.columns = ["site", "year", "count"]
    _, past = tallies([{"data": rates}, {"data": counts}], POST, [("a", 2002), ("b", 2004)])
    assert past.keys() == {("a", 2002), ("b", 2004)}
    for (name, year), found in past.items():
        then = tallies([{"data": up_to(rates)(year - 1)}, {"data": up_to(counts)(year)}], POST)[0]
        assert_same(found, then[name])


@pytest.mark.parametrize("kind", ["harvest", "releases"])
def test_a_harvest_or_a_release_is_known_in_its_own_year(kind):
    numbers = pd.DataFrame({"year": range(2000, 2006), "stage": "adult", "count": range(30, 36)})
    assert_rewinds(up_to(numbers), kind=kind)


def test_a_driver_is_known_in_its_own_year_and_an_actions_end_only_once_it_is_past():
    counts = {"data": pd.DataFrame({"year": range(2000, 2006), "count": 100})}
    snow = {
        "data": pd.DataFrame({"year": range(2000, 2006), "driver": "snow", "value": 1}),
        "kind": "drivers",
        "lag": 1,
    }
    done = {"data": frame("action,year,end\na,2000,2001\nb,2001,2004\nc,2004,\n"), "kind": "actions"}
    known = pd.DataFrame(tallies([counts, snow, done], POST, [("all", 2003)])[1]["all", 2003].covariates)
    assert known.groupby("name")["last_year"].max().to_dict() == {"a": 2001, "b": np.inf, "snow": 2004}
