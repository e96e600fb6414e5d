"""Records of individuals that cannot give a right result, and silence where they do."""

import pytest
from helpers import POST, SIZES, TWO, herd, ledger, metric, rates, rows, run, said

DAUGHTERS = {"births_are": "daughters"}


def is_provisional(results):
    return results.status["is_provisional"].item()


def plants(plots, years):
    lines = (
        f"{plot},{tag},{year},{'large,10' if tag % 2 else 'small,0'}"
        for plot in plots
        for year in years
        for tag in range(12)
    )
    return rows("plot,tag,year,stage,offspring", " ".join(lines))


def test_fruits_taken_for_plants_and_the_advice_that_mends_it():
    table = {"text": plants("A", [2020, 2021]) + "A,50,2021,small,0\n"} | DAUGHTERS
    text = table["text"].replace("A,0,2021,small", "A,0,2021,large")
    results = run(table | {"text": text}, model=SIZES | {"timing": "post"})
    assert ("each now counts as a new individual" in said(results, "records-disagree"), is_provisional(results)) == (
        True,
        True,
    )
    mended = run(table | {"text": text, "newcomers": "recruits"}, model=SIZES | {"timing": "post"})
    assert (said(mended, "records-disagree"), metric(mended) < 1.2) == ("", True)


def test_a_plot_that_vanishes():
    table = {"text": plants("AB", [2020]) + plants("A", [2021]).partition("\n")[2]} | DAUGHTERS
    results = run(table | {"columns": {"id": ["plot", "tag"]}}, model=SIZES)
    assert 'All 12 individuals with "B" in their id vanish after 2020' in said(results, "plot-vanished")
    assert said(run(table | {"columns": {"id": ["plot", "tag"], "unit": "plot"}}, model=SIZES), "plot-vanished") == ""


def test_nobody_dies():
    results = run(rows("id,birth", " ".join(f"{n},{2000 + n}" for n in range(12))), model=TWO | {"years": [2000, 2015]})
    assert ("nobody dies" in said(results, "nobody-dies"), is_provisional(results)) == (True, True)


@pytest.mark.parametrize("repeats", ["refuse", "sum"])
def test_the_unmarked_are_not_one_individual(repeats):
    text = rows("id,year,offspring", "a,2020,1 a,2021,1 unringed,2020,1 unringed,2020,1 unringed,2021,1 NA,2020,1")
    results = run({"text": text, "repeats": repeats}, model={"timing": "pre", "stages": {"adult": 1}})
    assert '"unringed" repeats within a year' in said(results, "placeholder-id")
    assert (rates(results)["adult"], ledger(results)) == (0.5, {"used": 3, "placeholder id": 3})


def test_blank_offspring_that_may_mean_none_and_the_setting_that_says_so():
    table = {"text": rows("id,year,age,offspring", "a,2020,3,2 b,2020,3, a,2021,4, b,2021,4,2")} | DAUGHTERS
    assert 'set values = { offspring = { "" = 0 } }' in said(run(table, model=TWO), "offspring-blank")
    assert rates(run(table | {"values": {"offspring": {"": 0}}}, model=TWO), "fecundity")["adult"] == 1


def test_plants_are_called_plants():
    counts = {"text": rows("year,seedling,adult", "2019,40,100 2020,44,104"), "counts_are": "complete"}
    results = run(counts, model={"timing": "post", "stages": {"seedling": 0, "adult": 1}})
    assert "plants in 2020" in results.status["sentence"].item()


@pytest.mark.parametrize("seed", range(6))
def test_sound_studies_stay_quiet(seed):
    animals = herd(seed, founders=60)
    lives = animals.groupby("id", as_index=False).agg(birth=("birth", "first"), death=("year", "max"))
    lives["death"] = lives["death"].where(lives["death"] < 2005)
    for data in (lives, animals[["id", "year", "age", "offspring"]]):
        assert not is_provisional(run({"data": data} | DAUGHTERS, model=POST | {"years": [2000, 2005]}))
