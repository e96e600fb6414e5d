"""A word or a blank must not be taken for something else."""

import datetime

import pytest
from helpers import TWO, rates, refusal, rows, run, said, totals
from pytest import approx

ADULTS = {"timing": "pre", "stages": {"adult": 1}}
WATCHED = ADULTS | {"year_starts": 6}


def four_plants(column, alive, last):
    return f"id,year,{column}\n" + "".join(f"{n},2001,{alive}\n{n},2002,{alive if n else last}\n" for n in range(4))


@pytest.mark.parametrize("word", ["missing", "?", "unknown", "not found", "dormant"])
@pytest.mark.slow
def test_a_status_that_is_not_plainly_alive_or_dead_is_asked_about(word):
    text = four_plants("status", "alive", word)
    assert f'"{word}" does not say whether the individual was alive' in refusal(text, model=ADULTS, skip=True)
    for meaning, survival in (("unseen", 0.75), ("dead", 0.75), ("alive", 1)):
        assert rates(run({"text": text, "values": {"status": {word: meaning}}}, model=ADULTS))["adult"] == survival


def test_missing_in_place_of_a_size_may_be_the_plant_or_the_measure():
    text, model = four_plants("size", 5, "missing"), {"timing": "pre", "sizes": {"plant": 0}}
    assert 'values = { size = { "missing" = "unseen" } }' in refusal(text, model=model)
    assert rates(run({"text": text, "missing": ["missing"]}, model=model))["plant"] == 1


def test_a_status_column_that_marks_only_the_dead_needs_no_question():
    assert said(run(four_plants("status", "", "dead"), model=ADULTS), "blank-sightings") == ""


def test_a_recode_of_the_blank_takes_in_na_but_not_a_question_mark():
    text = rows("id,year,offspring", "a,2001,4 b,2001, c,2001,NA d,2001,? a,2002,4")
    table = {"text": text, "births_are": "daughters"}
    results = run(table | {"values": {"offspring": {"": 0}}}, model=ADULTS)
    assert rates(results, "mothers")["adult"] == 4
    assert 'has both empty cells and "NA"' in said(results, "read-as")
    assert rates(run(table | {"values": {"offspring": {"": 0, "NA": ""}}}, model=ADULTS), "mothers")["adult"] == 3


def test_the_ages_of_a_sample_rest_on_the_same_surveys():
    text = rows("Year,0,1,2", "2019,8,4, 2020,10,6,3 2021,6,2,1")
    results = run({"text": text, "counts_are": "sample"}, model={"timing": "post"})
    table = results.life_table
    assert (table["Sx"].tolist(), table["px"].tolist()[:2]) == ([16, 8, 4], [0.5, 0.5])
    assert "A count is blank in 2019" in said(results, "class-absent")


def test_whole_numbers_in_scientific_notation():
    wide = rows("id,2001,2002", "a,1E+00,0E+00 b,1E+00,1E+00")
    assert rates(run(wide, model=ADULTS))["adult"] == 0.5
    months = "year,month,at_risk,died\n" + "".join(f"2001,{month:.1E},10,{int(month == 3)}\n" for month in range(1, 13))
    assert rates(run(months, model=ADULTS | {"year_starts": 1}))["adult"] == approx(0.9)


@pytest.mark.parametrize(
    ("cell", "name"),
    [(r'"the \"Narrows\", east"', 'the "Narrows", east'), (r'"5\""', '5"'), (r'"north\"', "north\\")],
)
def test_the_quotes_that_r_escapes(cell, name):
    text = f'"population","year","count"\n{cell},2001,10\n{cell},2002,12\n'
    assert run(text).status["population"].tolist() == [name]


def test_the_future_is_refused_but_not_a_simulation_that_runs_into_it():
    later = datetime.date.today() + datetime.timedelta(370)
    message = refusal(rows("id,start,end,fate", f"a,2015-06-01,{later},alive"), model=WATCHED)
    assert f'line 2, column "end": "{later}" is more than a year after today' in message
    table = {"text": rows("id,start,end,fate", "a,2015-06-01,,alive"), "as_of": later}
    assert "is more than a year after today" in refusal(table, model=WATCHED)
    assert '"2201" is in the future, and long after' in refusal(rows("year,count", "2019,10 2020,12 2201,11"))
    assert run(totals([10, 12, 11], first=2200)).status["last_year"].item() == 2202


def test_a_count_from_before_the_births_says_which_year_it_belongs_to():
    results = run(rows("date,count", "2020-04-02,10 2021-04-05,12"), model={"year_starts": 5})
    assert "belongs to the year before. This one is reported under 2020" in said(results, "read-as")
    assert "year before" not in said(run(rows("date,count", "2020-12-02,10"), model={"year_starts": 5}), "read-as")


def test_errors_that_are_not_in_the_unit_of_the_count():
    assert 'set columns = { cv = "SE (%)" }' in refusal("year,count,SE (%)\n2001,1000,12\n")
    table = {
        "text": "year,count,90% LCL,90% UCL\n2001,100,0,200\n",
        "columns": {"lower": "90% LCL", "upper": "90% UCL"},
    }
    assert run(table).counts["count_se"].item() == approx(100 / 1.645, abs=0.1)
    assert "holds two numbers" in refusal("stage,survival\nadult,0.8 ± 0.1\n", model=ADULTS)


def test_litter_size_needs_the_share_that_breeds():
    both = "stage,survival,litter_size,share_breeding\nyoung,0.5,,0\nadult,0.8,3,0.5\n"
    assert rates(run({"text": both, "births_are": "young"}, model=TWO), "fecundity")["adult"] == 0.75
    nests = {"text": "stage,mothers,births\nadult,10,30\n", "constants": {"share_breeding": 0.5}}
    assert rates(run(nests, model=TWO), "fecundity")["adult"] == 1.5
    alone = {"text": "stage,survival,Litter size\nadult,0.8,3\n"}
    assert '"Litter size"' in said(run(alone, model=TWO), "column-ignored")
    assert "needs the `share_breeding`" in refusal(alone | {"columns": {"litter_size": "Litter size"}}, model=TWO)


def collars(*more, years=range(2015, 2020)):
    """In each year, eight that last it out, and two that die in January."""
    ends = [("05-31", "alive")] * 8 + [("01-15", "dead")] * 2
    lines = [f"{y}-{n},{y}-06-01,{y + 1}-{day},{fate}" for y in years for n, (day, fate) in enumerate(ends)]
    return {"text": "\n".join(["id,start,end,fate", *lines, *more]), "as_of": datetime.date(2020, 5, 31)}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (
            "x,2015-06-01,,alive",
            "counts as working for 5.0 years, until `as_of`. No collar that ended lasted more than 1.0",
        ),
        ("x,2005-06-01,2016-05-31,alive", 'makes "x" the only animal under watch for the first 10 years'),
        ("x,2019-06-01,2023-05-31,alive", "the only animal under watch for the last 3 years"),
        ("x,2018-09-01,,alive", None),
    ],
)
def test_a_collar_that_outlasts_the_others(line, message):
    results = run(collars(line), model=WATCHED)
    assert (
        message in said(results, "collar-outlasts-others") if message else not said(results, "collar-outlasts-others")
    )
    assert results.status["is_provisional"].item() == bool(message)


def test_deaths_soon_after_capture_are_named_only_if_they_are_more_than_chance():
    soon = [f"m{day},2016-06-01,2016-06-0{day},dead" for day in (3, 5, 7)]
    assert "3 deaths within two weeks of capture (lines 52, 53 and 54)" in said(
        run(collars(*soon), model=WATCHED), "deaths-after-capture"
    )
    assert said(run(collars(*soon[:2], years=range(1980, 2020)), model=WATCHED), "deaths-after-capture") == ""
    newborn = collars(*soon) | {"constants": {"stage": "young"}}
    assert said(run(newborn, model=TWO | {"year_starts": 6}), "deaths-after-capture") == ""


def test_a_count_of_none_with_no_visit_is_doubted_even_if_the_visits_are_ignored():
    table = {"text": rows("year,count,Visits", "2001,30,2 2002,0,0 2003,28,3"), "ignore": ["Visits"]}
    assert 'is 0 where "Visits" is 0 too (line 3)' in said(run(table), "effort-changed")


def test_a_bare_number_may_be_another_files_unit():
    results = run(rows("population,year,count", "7,2001,30 DAU7,2001,40 DAU8,2001,50"))
    assert '"7" and "DAU7" are analysed as two populations' in said(results, "similar-names")


def test_a_999_among_like_numbers_is_a_number():
    assert said(run(totals([950, 999, 980, 999])), "looks-like-a-code") == ""


def test_the_peak_of_ever_more_visits_is_doubted_and_their_mean_can_be_had():
    text = rows("year,count", "2001,10 2002,8 2002,12 2003,6 2003,10 2003,14")
    assert "highest of 1.0 rows in the first years, and of 3.0" in said(
        run({"text": text, "repeats": "highest"}), "effort-changed"
    )
    means = run({"text": text, "repeats": "sum", "constants": {"effort": 1}, "counts_are": "index"})
    assert (means.counts["count"].tolist(), said(means, "effort-changed")) == (approx([10, 10, 10]), "")


def test_a_fate_says_whether_a_lifes_last_date_is_a_death():
    text = rows("id,birth,out,fate", "a,1990,2001,dead b,1990,2001,alive c,1990,,")
    model = ADULTS | {"years": [2001, 2002]}
    assert rates(run({"text": text, "columns": {"death": "out", "fate": "fate"}}, model=model))["adult"] == 1 / 2
    assert rates(run({"text": text, "columns": {"death": "out"}}, model=model))["adult"] == approx(1 / 3)
    table = {"text": f"{text}d,1990,,dead\n", "columns": {"death": "out", "fate": "fate"}}
    assert "give the year of the death" in refusal(table, model=model)
