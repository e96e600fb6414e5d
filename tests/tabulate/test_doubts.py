"""Warnings and refusals where a result cannot be right, and silence where it is."""

import pytest
from helpers import POST, SIZES, TWO, herd, ledger, matrix, metric, rates, refusal, rows, run, said
from pytest import approx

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


def test_a_survey_in_another_season_until_it_is_confirmed():
    table = {"text": rows("date,count", "2018-11-01,140 2019-11-20,140 2021-04-15,100"), "counts_are": "complete"}
    results = run(table, model={"year_starts": 6})
    assert ("5 months later" in said(results, "survey-date-moved"), is_provisional(results)) == (True, True)
    confirmed = run(table, model={"year_starts": 6, "confirmed": ["survey-date-moved"]})
    assert (bool(said(confirmed, "survey-date-moved")), is_provisional(confirmed)) == (True, False)
    assert "makes no status provisional" in refusal(table, model={"confirmed": ["moved"]})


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


def test_a_death_rate_and_a_rate_per_hundred_are_refused_with_their_settings():
    life = {"text": rows("age,mx,lx", "0,0.105,1000 1,0.118,900 2,0.133,800 3,0.154,700 4,0.4,600")}
    assert 'it is a death rate, and not births. Under [[tables]], set ignore = ["mx"]' in refusal(
        life, model={"timing": "flow"}
    )
    assert "no births" in said(run(life | {"ignore": ["mx"]}), "no-fecundity")
    ratio = {"text": "stage,survival,Calves:100 cows\nadult,0.85,30\n", "columns": {"fecundity": "Calves:100 cows"}}
    assert 'young_per_mother = { "Calves:100 cows" = 0.01 }' in refusal(ratio, model=TWO)


def test_advice_on_repeats_names_the_column_that_tells_them_apart():
    assert 'columns = { population = "species" }' in refusal(rows("year,species,count", "2020,heron,5 2020,ibis,9"))
    years = {"text": rows("id,birth", "a,2000 a,2000"), "kind": "lifespans"}
    assert 'kind = "sightings"' in refusal(years, model={"years": [2000, 2005]})


@pytest.mark.parametrize(("first", "severity"), [(0.6, "warning"), (0, "note"), (1.6, "note")])
def test_a_top_row_that_may_hold_a_seed_bank(first, severity):
    found = run(f",seed,adult\nseed,{first},6\nadult,0.1,0.7\n").findings
    assert found.query("code == 'fertility-top-row'")["severity"].item() == severity


def test_a_square_life_table_is_no_matrix():
    text = rows("x (age),S(x),b(x),l(x)", "0,200,0,1 1,100,1,0.5 2,50,3,0.25 3,0,0,0")
    assert metric(run(text), "R0") == approx(1.25)


def test_a_name_with_letters_left_out():
    assert said(run("site,year,count\nWhite-tailed Ridge,2018,9\nWhitetail Ridge,2019,7\n"), "similar-names")
    assert not said(run("site,year,count\nUpper Green River,2018,9\nLower Green River,2019,7\n"), "similar-names")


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


def test_counts_that_follow_the_effort_and_the_setting_that_mends_it():
    table = {"text": rows("year,km,count", "2020,10,100 2021,20,180 2022,40,324"), "counts_are": "index"}
    assert ('columns = { effort = "km" }' in said(run(table), "effort-changed"), is_provisional(run(table))) == (
        True,
        True,
    )
    mended = run(table | {"columns": {"effort": "km"}})
    assert (metric(mended, basis="counts"), is_provisional(mended)) == (approx(0.9), False)
    assert "which are an index" in refusal(table | {"columns": {"effort": "km"}, "counts_are": "complete"})


def test_an_estimate_is_not_divided_by_the_effort_unawares():
    text = rows("year,km flown,Pop est", "2020,10,1000 2021,20,900 2022,40,810")
    assert not is_provisional(run({"text": text, "columns": {"count": "Pop est"}, "counts_are": "complete"}))
    divided = run({"text": text, "columns": {"count": "Pop est", "effort": "km flown"}})
    assert "is an estimate, which should already allow" in said(divided, "effort-changed")


def test_counts_that_are_mostly_of_males():
    text = rows("year,sex,count", "2020,m,95 2020,f,2 2021,m,90 2021,f,5 2022,m,85 2022,f,23")
    results = run({"text": text, "counts_are": "index"})
    assert ("Males are 90% of those counted" in said(results, "mostly-males"), is_provisional(results)) == (True, True)


def test_a_change_of_method_and_two_indices_each_have_their_own_level():
    lines = [f"{2010 + n},{'drone' if n > 3 else 'ground'},{(2000 if n > 3 else 1000) * 0.9**n:.0f}" for n in range(8)]
    table = {"text": rows("year,method,count", " ".join(lines)), "counts_are": "index"}
    assert "keep them apart" in said(run(table), "effort-changed")
    apart = [table | {"where": {"method": method}} for method in ("ground", "drone")]
    for results in (run(table | {"columns": {"unit": "method"}}), run(*apart)):
        assert results.status["estimate"].item() == approx(0.9, abs=0.005)


def test_repeat_visits_are_not_summed_unawares():
    table = {"text": rows("year,count", "2020,100 2021,80 2021,90 2022,81 2022,70 2022,"), "counts_are": "index"}
    assert "1.0 rows in the first years, and of 3.0" in said(run(table | {"repeats": "sum"}), "effort-changed")
    peaks = run(table | {"repeats": "highest"})
    assert (metric(peaks, basis="counts"), ledger(peaks)) == (approx(0.9), {"used": 3, "not the highest count": 3})


def test_a_matrix_by_rows_and_a_mortality_are_not_taken_the_wrong_way_round():
    grid = {"text": "From \\ To,young,old\nyoung,0,0.3\nold,2,0.7\n"}
    assert 'set rows_are = "from"' in refusal(grid)
    assert matrix(run(grid | {"rows_are": "from"})).tolist() == [[0, 2], [0.3, 0.7]]
    table = {"text": "stage,Annual mortality (%)\nadult,20\n"}
    assert rates(run(table, model=TWO))["adult"] == approx(0.8)
    assert "is a chance of dying" in refusal(table | {"columns": {"survival": "Annual mortality (%)"}}, model=TWO)
