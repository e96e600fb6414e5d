"""A trend from rates is held against the plain number of plants in the same plots."""

import numpy as np
import pandas as pd
import pytest
from helpers import POST, herd, metric, rates, refusal, run, said
from pytest import approx

MODEL = {"timing": "pre", "sizes": {"small": 0, "large": 10}}


def rising(first_size, plot="A", years=range(2012, 2021)):
    """Of 100 plants, 8 die each year, and 12 come up. Two of those are small, and ten have this size."""
    alive, used, lines = list(range(100)), 100, []
    for year in years:
        new = list(range(used, used + 12)) if year > years[0] else []
        lines += [(plot, plant, year, 12, 2) for plant in alive]
        lines += [(plot, plant, year, 3 if place < 2 else first_size, 0) for place, plant in enumerate(new)]
        alive, used = [*alive[8:], *new], used + len(new)
    return pd.DataFrame(lines, columns=["plot", "tag", "year", "size", "offspring"])


def table(*plots, **settings):
    columns = {"id": ["plot", "tag"], "unit": "plot"}
    return {"data": pd.concat(plots, ignore_index=True), "columns": columns, "births_are": "daughters"} | settings


def test_a_decline_beside_plants_that_rose_is_provisional():
    results = run(table(rising(12), newcomers="first-class"), model=MODEL)
    assert (results.status["verdict"].item(), results.status["is_provisional"].item()) == ("declining", True)
    assert "100 individuals in 2012 and 132 in 2020, but their rates give a fall" in said(results, "records-disagree")


def test_a_plot_that_is_added_is_no_rise_in_the_head_count():
    results = run(table(rising(3), rising(3, "B", range(2018, 2021))), model=MODEL)
    assert (results.status["verdict"].item(), said(results, "records-disagree")) == ("increasing", "")


def test_newcomers_with_no_size_are_asked_about_and_can_be_recruits():
    doubtful = run(table(rising(None), newcomers="first-class"), model=MODEL)
    assert "80 had no age, stage or size in that year" in said(doubtful, "newcomers-ignored")
    settled = run(table(rising(None), newcomers="recruits"), model=MODEL)
    assert metric(settled) == approx((132 / 100) ** (1 / 8), abs=0.005)
    assert not settled.status["is_provisional"].item()


def steps(plot, years, founded):
    """Level at 50 plants, with one row a step."""
    lines = [(plot, tag, years[0] - 1, None, 12, None) for tag in range(50 * founded)]
    for step, year in enumerate(years):
        dying, living, new = np.split(np.arange(55) + 5 * step, [5, 50])
        lines += [(plot, tag, year, 12, None, 0) for tag in dying] + [(plot, tag, year, 12, 12, 1) for tag in living]
        lines += [(plot, tag, year, None, 12, None) for tag in new]
    return pd.DataFrame(lines, columns=["plot", "tag", "year", "size", "sizeNext", "surv"])


def test_the_founders_of_a_new_plot_are_no_recruits():
    plots = steps("A", range(2014, 2020), founded=False), steps("B", range(2017, 2020), founded=True)
    model = {"timing": "pre", "sizes": {"plant": 0}}
    results = run(table(*plots), model=model)
    assert metric(results) == approx(1)
    assert '50 individuals with a next size before any other was listed in the unit "B"' in said(results, "read-as")
    unnamed = run(table(*plots, columns={"id": ["plot", "tag"]}), model=model)
    assert 'All 50 individuals with "B" in their id are first listed in 2016' in said(unnamed, "plot-appeared")


def test_plants_with_seed_but_no_recruit_decline():
    plants = rising(3).query("tag < 100")
    results = run(table(plants, newcomers="recruits"), model=MODEL | {"sizes": {"plant": 0}})
    assert (metric(results), results.status["verdict"].item()) == (approx(rates(results)["plant"]), "declining")


def adults(newcomers, years=10, founders=400, seen=lambda year: 1, seed=1):
    """A fifth die in each year, and this many join. Calves at heel are given apart, so lambda is 0.8 (1 + calves)."""
    rng, alive, used, lines = np.random.default_rng(seed), np.arange(founders), founders, []
    for year in range(years):
        lines += [(animal, 2001 + year) for animal in alive[rng.random(len(alive)) < seen(year)]]
        alive = np.append(rng.permutation(alive)[round(len(alive) / 5) :], np.arange(used, used + newcomers))
        used += newcomers
    return {"data": pd.DataFrame(lines, columns=["id", "year"])}


def disagrees(*tables, calves):
    young = {"text": f"stage,mothers,young_at_heel\nadult,100000,{100_000 * calves:.0f}\n", "births_are": "daughters"}
    results = run(*tables, young, model={"timing": "pre", "stages": {"adult": 1}})
    return results.status["verdict"].item(), bool(said(results, "records-disagree"))


def test_a_head_count_that_goes_the_same_way_may_still_be_far_off():
    assert disagrees(adults(newcomers=70), calves=0.15) == ("declining", True)
    assert disagrees(adults(newcomers=70), calves=0.23) == ("stable", False)


def test_a_small_change_against_the_verdict_is_enough():
    assert disagrees(adults(newcomers=1900, years=3, founders=7300), calves=0.22) == ("declining", True)


@pytest.mark.slow
def test_a_head_count_that_only_follows_the_search_raises_no_doubt():
    assert not disagrees(adults(80, seen=lambda year: 0.9 - 0.06 * year), calves=0.25)[1]
    sure = {"text": "year,at_risk,survived\n" + "".join(f"{year},10000,8000\n" for year in range(2001, 2010))}
    few = (adults(12, founders=60, seen=lambda year: 0.4, seed=seed) for seed in range(4, 9))
    assert not any(disagrees(marked, sure, calves=0.25)[1] for marked in few)


def status(results):
    return results.status.iloc[0]


def register(**table):
    lives = (
        herd(5, years=9, founders=60)
        .groupby("id", as_index=False)
        .agg(birth=("birth", "first"), mother=("mother", "first"), death=("year", "max"))
    )
    lives["death"] = lives["death"].where(lives["death"] < 2008)
    # Most of those still alive were moved elsewhere, which no rate shows.
    lives["exit"] = np.where(lives["death"].isna() & (lives["id"] % 4 > 0) & (lives["birth"] < 2008), 2007, np.nan)
    return run({"data": lives, **table}, model=POST | {"years": [2000, 2008]})


def test_the_head_counts_of_a_register_are_exact():
    results = register(counts_are="complete")
    heads = results.counts.groupby("year")["count"].sum()
    assert results.abundance[["lower", "upper"]].to_numpy() == approx(np.column_stack([heads, heads]), abs=0.01)
    assert f"There were {heads.iloc[-1]:.0f} females in 2008." in status(results)["sentence"]
    assert not {"counts-disagree", "records-disagree"} & set(results.findings["code"])


def test_a_list_that_may_be_a_register_has_its_head_count_held_against_the_verdict():
    results = register()
    assert 'the head count is what happened: set counts_are = "complete"' in said(results, "records-disagree")
    assert status(results)["is_provisional"]
    assert not status(register(counts_are="sample"))["is_provisional"]
    assert "lists individuals, so it is no index" in refusal(
        {"text": "id,birth,death\na,2000,2003\n", "counts_are": "index"}, model={"years": [2000, 2004]}
    )
