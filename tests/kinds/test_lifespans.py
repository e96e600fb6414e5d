import pytest
from helpers import TWO, rates, refusal, rows, run, said, tallies
from pytest import approx


def test_lifespans_with_entry_exit_and_unknown_sex():
    table = rows(
        "id,birth,death,entry,exit,mother,sex",
        "a,1995,,,,,F b,1995,2001,,,,F c,1990,,2001,2002,,F d,2001,2001,,,a, e,2001,,,,a,M f,2002,,,,,F",
    )
    results = run(table, model=TWO | {"years": [2000, 2003]})
    assert tallies(results, "adult") == (3 + 1 + 1, 3 + 2 + 1)
    assert tallies(results, "young") == (1, 1.5)
    assert (rates(results, "births")["adult"], rates(results, "mothers")["adult"]) == (1.5, 4 + 2 + 2 + 1)


def test_lifespan_dates_fall_into_biological_years():
    model = TWO | {"years": [2000, 2002], "year_starts": 5}
    dated = run(rows("id,birth,death", "a,1998-05-20,2002-03-01 b,2000-06-02,2001-04-30 c,2000-05-01,"), model=model)
    assert rates(dated) == rates(run(rows("id,birth,death", "a,1998,2001 b,2000,2000 c,2000,"), model=model))


@pytest.mark.parametrize(
    ("mother", "problem"),
    [
        ("x,1990,,,F", "not in the table"),
        ("m,1990,,,M", "is male"),
        ("m,1990,2000,,F", "dead by then"),
        ("m,2002,,,F", "not born before"),
    ],
)
def test_an_impossible_mother_is_named_and_the_birth_is_shared(mother, problem):
    results = run(
        rows("id,birth,death,mother,sex", f"c,2001,,m,F {mother} o,1990,,,F"), model=TWO | {"years": [2000, 2001]}
    )
    assert problem in said(results, "impossible-mother")
    assert rates(results, "births")["adult"] == 1


def test_impossible_lifespans_are_refused():
    message = refusal(
        rows("id,birth,death", "a,2001,2000 b,1999,2001 b,1999,2002"), model=TWO | {"years": [2000, 2003]}
    )
    assert 'line 2, column "death": "2000" puts death before birth' in message
    assert 'line 4: repeats id "b"' in message
    assert "set years" in refusal("id,birth\na,2000\n")


def test_with_dates_a_month_under_watch_is_not_a_year_survived():
    table = rows(
        "id,birth,entry,death,exit",
        """a,2010,2019-05-01,2019-12-01, b,2010,2019-05-01,,2020-06-01 c,2010,2019-05-01,,2020-06-01
        d,2010,2019-05-01,,2019-07-01 e,2019-06-10,2019-06-10,2019-06-10, f,2019-06-20,2019-06-20,,2020-06-01""",
    )
    results = run(table, model=TWO | {"year_starts": 6})
    assert rates(results) == {"young": approx(1 / 2), "adult": approx(2 / 3)}
    assert rates(results, "mothers")["adult"] == 4 + 3  # at the pulses of 2019 and 2020, but not that of 2018


def test_a_fate_says_whether_a_lifes_last_date_is_a_death():
    text = rows("id,birth,out,fate", "a,1990,2001,dead b,1990,2001,alive c,1990,,")
    model = {"timing": "pre", "stages": {"adult": 1}} | {"years": [2001, 2002]}
    assert rates(run({"text": text, "columns": {"death": "out", "fate": "fate"}}, model=model))["adult"] == 1 / 2
    assert rates(run({"text": text, "columns": {"death": "out"}}, model=model))["adult"] == approx(1 / 3)
    table = {"text": f"{text}d,1990,,dead\n", "columns": {"death": "out", "fate": "fate"}}
    assert "give the year of the death" in refusal(table, model=model)
