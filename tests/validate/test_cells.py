"""What a cell means. A word or a blank must not be taken for something else."""

import datetime

import pytest
from helpers import POST, RATES, TEXTBOOK, census, ledger, rates, refusal, rows, run, said, totals
from pytest import approx

import birthpulse

ADULTS = {"timing": "pre", "stages": {"adult": 1}}
WATCHED = ADULTS | {"year_starts": 6}


def counts_of(cells, delimiter="\t", **settings):
    text = f"year{delimiter}count\n" + "".join(f"{2000 + n}{delimiter}{cell}\n" for n, cell in enumerate(cells))
    return run({"text": text} | settings).counts["count"].fillna(-1).tolist()


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["1,234", "950"], {}, [1234, 950]),
        (["1.234", "950"], {"delimiter": ";"}, [1234, 950]),
        (["1 234", "1'234", "1.234.567", "1e3"], {}, [1234, 1234, 1234567, 1000]),
        (["1,234.5", "1.234"], {}, [1234.5, 1.234]),
        (["1.234", "950"], {"decimal": "."}, [1.234, 950]),
        (["n/a", "-", "-999", "3.0"], {"missing": [-999]}, [3]),
    ],
)
def test_numbers(cells, options, expected):
    assert counts_of(cells, **options) == expected


@pytest.mark.parametrize(
    "table",
    [
        "year,count\n2000,1.234\n2001,950\n",
        'stage,survival,fecundity\nadult,1,"1,234"\n',
        "stage;survival;fecundity\nsubadult;0,7;0,1\nadult;0,9;1.125\n",
    ],
)
def test_a_number_that_could_be_read_two_ways_is_not_guessed(table):
    assert 'set decimal = "."' in refusal(table, model=POST, skip=True)


@pytest.mark.parametrize(
    "table", ["stage,survival\nadult,85%\n", "stage,Survival (%)\nadult,85\n", "stage,survival\n,(%)\nadult,85\n"]
)
def test_percentages(table):
    assert rates(run(table, model=POST))["adult"] == 0.85


def test_a_percent_header_over_proportions_is_not_guessed():
    assert "could be proportions" in refusal("stage,fecundity (%)\nsubadult,0.1\nadult,1.2\n", model=POST)


@pytest.mark.parametrize("oldest", ["2+", ">=2", "≥ 2", ">1", "2 and over", "2+ years"])
def test_open_ages(oldest):
    assert rates(run(f"age,survival,fecundity\n<1,0.5,0\n1-2,0.6,0\n{oldest},0.8,1\n")) == {
        "0": 0.5,
        "1": 0.6,
        "2+": 0.8,
    }


def test_an_uneven_range_holds_for_each_age_in_it():
    assert rates(run("age,survival,fecundity\n0,0.5,0\n1-3,0.6,0\n4+,0.8,1\n")) == {
        "0": 0.5,
        "1": 0.6,
        "2": 0.6,
        "3": 0.6,
        "4+": 0.8,
    }


@pytest.mark.parametrize(
    ("dates", "settings"),
    [
        (["2020-04-03", "2021-06-20 08:30:00"], {}),
        (["3 Apr 2020", "June 20, 2021"], {}),
        (["03-Apr-20", "20210620"], {}),
        (["03/04/2020", "20/06/2021"], {}),
        (["04/03/2020", "6/20/21"], {}),
        (["03.04.2020", "05.06.2021"], {"date_order": "day-first"}),
        (["2020/21", "2021-2022"], {}),
    ],
)
def test_dates_and_seasons(dates, settings):
    table = "date\tcount\n" + "".join(f"{date}\t5\n" for date in dates)
    assert run({"text": table} | settings, model={"year_starts": 4}).counts["year"].tolist() == [2020, 2021]


def test_dates_that_need_a_setting():
    assert "date_order" in refusal("date,count\n03/04/2020,5\n", model={"year_starts": 4})
    assert "year_starts" in refusal("date,count\n2020-04-03,5\n")


def test_every_fault_is_named_at_once_by_the_files_own_words():
    message = refusal("Age,Number alive,mx\n0,500,0\n1,4OO,2\n2019,200,-3\n", RATES.replace("0.85", "85"), model=POST)
    for phrase in (
        'line 3, column "Number alive": "4OO"',
        '"2019" is above the limit of 1500',
        '"-3" is negative',
        'b.csv, line 4, column "survival": "85"',
    ):
        assert phrase in message


@pytest.mark.parametrize(
    ("table", "model", "code", "phrase"),
    [
        (TEXTBOOK.replace("200", "450"), {}, "cohort-rises", 'line 4, column "alive": 450 is more than the 400'),
        (TEXTBOOK.replace("200,3", "200,"), {}, "blank-fecundity", 'line 4, column "mx"'),
        (TEXTBOOK.replace("500,0", "500,1"), {}, "setting-needed", 'timing = "flow"'),
        ("age,sx,mx\n0,0.8,0\n1,0.5,2\n", {}, "bad-value", "holds proportions"),
        (census(), {"stages": POST["stages"]}, "setting-needed", "needs the timing"),
        (census(), {"timing": "post"}, "setting-needed", "the study lists none"),
        ("year,age,count\n2020,0,5\n", {"timing": "pre"}, "setting-needed", "age_offset = 1"),
        ("year,age,count\n2020,1.5,5\n", {"timing": "pre"}, "bad-value", "not a whole age"),
        (
            census() + "2021,adult,9\n",
            POST,
            "repeated-row",
            'line 14: repeats year 2021, stage "adult", already given in',
        ),
        ("id,year,age,sex\na,1,1,1\n", POST, "setting-needed", "values = { sex"),
        ("id,birth,death\na,2000,unknown\n", {"years": [2000, 2001]}, "bad-value", "as `exit`"),
        ("year,count\n20,5\n2021,6\n", {}, "over-limit", "Write every year in full"),
        ("age,survival,fecundity\n0,0.5,0\n1-600,0.9,1\n", {}, "over-limit", "above the limit of 500"),
        (",a,b\na,0,1\nb,0.5,0\nb,1,1\n", {}, "bad-matrix", "square"),
    ],
    ids=range(14),
)
def test_refusals(table, model, code, phrase):
    with pytest.raises(birthpulse.InputError) as caught:
        run(table, model=model)
    assert (caught.value.findings[0].code, phrase in str(caught.value)) == (code, True), caught.value


def test_a_skipped_census_row_is_unknown_not_zero():
    results = run(census().replace("2021,subadult", "2021,subadlut"), model=POST, skip=True)
    assert rates(results)["juvenile"] == pytest.approx(58 / 106)
    assert ledger(results) == {"bad value": 1, "used": 11}
    assert "The row was set aside" in said(results, "bad-value")


def test_a_matrix_cannot_skip_a_cell():
    assert '"x" is not a number' in refusal("from,to,value\na,a,x\na,b,1\n", skip=True)


def test_columns_values_constants_and_offsets():
    table = {
        "text": "Winter,Kind,Cows,Unsure\n2020,calf,10,2\n2020,calf,5,0\n2020,1+,40,10\n",
        "columns": {"year": "winter", "age": "Kind", "count": {"Cows": 1, "Unsure": 0.5}},
        "values": {"age": {"calf": 0}},
        "constants": {"population": "Ridge"},
        "age_offset": 1,
        "repeats": "sum",
    }
    counts = run(table, model={"timing": "pre"}).counts
    assert counts[["population", "class_name", "count"]].to_numpy().tolist() == [
        ["Ridge", "1", 16],
        ["Ridge", "2+", 45],
    ]


def test_population_names():
    names = ["NA", "Lake", " lake", "Plot 1", "Plot 2", "Ridgeway", "Ridgway", "'; drop table census; --"]
    results = run("site,year,count\n" + "".join(f"{name},{2000 + n},5\n" for n, name in enumerate(names)))
    assert set(results.counts["population"]) == set(names) - {" lake"}
    assert said(results, "similar-names").count("two populations") == 1


def test_rows_outside_the_years_are_accounted_for():
    assert ledger(run(census(), model=POST | {"years": [2019, 2021]})) == {"outside the study years": 3, "used": 9}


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


def test_errors_that_are_not_in_the_unit_of_the_count():
    assert 'set columns = { cv = "SE (%)" }' in refusal("year,count,SE (%)\n2001,1000,12\n")
    table = {
        "text": "year,count,90% LCL,90% UCL\n2001,100,0,200\n",
        "columns": {"lower": "90% LCL", "upper": "90% UCL"},
    }
    assert run(table).counts["count_se"].item() == approx(100 / 1.645, abs=0.1)
    assert "holds two numbers" in refusal("stage,survival\nadult,0.8 ± 0.1\n", model=ADULTS)


def test_a_bare_number_may_be_another_files_unit():
    results = run(rows("population,year,count", "7,2001,30 DAU7,2001,40 DAU8,2001,50"))
    assert '"7" and "DAU7" are analysed as two populations' in said(results, "similar-names")


def test_a_999_among_like_numbers_is_a_number():
    assert said(run(totals([950, 999, 980, 999])), "looks-like-a-code") == ""
