"""Recorded deaths in the recapture model, against a plain likelihood and expected histories."""

import itertools

import numpy as np
import pandas as pd
import pytest
from helpers import TWO, metric, rates, refusal, rows, run, said
from pytest import approx

ADULTS = {"timing": "pre", "stages": {"adult": 1}}
FIRST = 2001


def chance_of(seen, died_in, survival, detection, reporting):
    """After the first sighting. `died_in` is the step of a recorded death. `survival` is by years since marking."""
    first, last = seen.index(1), len(seen) - seen[::-1].index(1) - 1
    total = 0
    for final in range(last, len(seen) + 1) if died_in is None else [died_in]:
        lived = np.prod([survival(t - first) for t in range(first, final)])
        sight = np.prod([detection if seen[t] else 1 - detection for t in range(first + 1, min(final + 1, len(seen)))])
        if final < len(seen):
            lived *= (1 - survival(final - first)) * (1 - reporting if died_in is None else reporting)
        total += lived * sight
    return total


def expected(years, survival, detection, reporting, marked):
    """Each (sightings, step of death, number) to be expected. Deaths go on a year past the sightings."""
    for seen in itertools.product((0, 1), repeat=years):
        if any(seen):
            for died_in in [None, *range(years - seen[::-1].index(1) - 1, years)]:
                if number := round(marked * chance_of(seen, died_in, survival, detection, reporting)):
                    yield seen, died_in, number


def as_pairs(records, separator=" "):
    def history(seen, died_in):
        return "".join(f"{mark}{int(year == died_in)}" for year, mark in enumerate(seen))

    text = "".join(f"{history(seen, died_in)}{separator}{number};\n" for seen, died_in, number in records)
    return {"text": text, "name": "a.inp", "first_year": FIRST}


def as_long(records, later):
    lines, name = [], itertools.count()
    for seen, died_in, number in records:
        for animal in itertools.islice(name, number):
            lines += [(animal, FIRST + year, "alive") for year, mark in enumerate(seen) if mark]
            lines += [] if died_in is None else [(animal, FIRST + died_in + later, "dead")]
    return {"data": pd.DataFrame(lines, columns=["id", "year", "status"])}


def steady(age):
    return 0.7


def test_the_likelihood_is_that_of_the_histories_one_by_one():
    records = list(expected(4, steady, 0.4, 0.3, marked=200))
    results = run(as_pairs(records), model=ADULTS | {"detection": "constant"})
    survival, detection, reporting = rates(results)["adult"], metric(results, "detection"), metric(results, "reporting")
    assert (survival, detection, reporting) == approx((0.7, 0.4, 0.3), abs=0.02)
    plain = sum(n * np.log(chance_of(*ends, lambda _: survival, detection, reporting)) for *ends, n in records)
    assert results.recapture_models["minus_two_log_likelihood"].item() == approx(-2 * plain)
    assert "is read as live-dead pairs" in said(results, "read-as")


RECOVERIES = list(expected(5, steady, 0, 0.2, marked=1000))
ONE_A_ROW = "ringed,found,freq\n" + "".join(
    f"{FIRST + seen.index(1)},{'' if died_in is None else FIRST + died_in},{number}\n"
    for seen, died_in, number in RECOVERIES
)


@pytest.mark.parametrize(
    "table",
    [
        as_pairs(RECOVERIES, separator=","),
        as_long(RECOVERIES, later=0) | {"deaths_are": "dated"},
        as_long(RECOVERIES, later=1),
        {"text": ONE_A_ROW, "columns": {"year": "ringed", "year_found_dead": "found"}},
    ],
    ids=["commas in an inp", "dated", "found at a census", "one a row"],
)
def test_ring_recoveries_in_every_layout(table):
    results = run(table, {"text": "stage,young_per_mother\nadult,0.8\n", "births_are": "young"}, model=ADULTS)
    assert (rates(results)["adult"], metric(results, "reporting")) == approx((0.7, 0.2), abs=0.005)
    assert (set(results.recapture_models["detection_model"]), len(results.detection)) == ({"none"}, 0)
    # Those ringed are no head count of the population.
    assert (said(results, "records-disagree"), results.status["is_provisional"].item()) == ("", False)
    assert "marked" not in said(results, "start-chosen")


def test_deaths_marked_in_a_wide_sheet_or_a_history():
    def marks(seen, died_in, dead):
        return [dead if died_in == year - 1 else str(mark) for year, mark in enumerate([*seen, 0])]

    header = "freq," + ",".join(str(FIRST + year) for year in range(6))
    wide = "\n".join([header, *(f"{n},{','.join(marks(*ends, 'dead'))}" for *ends, n in RECOVERIES)])
    assert rates(run({"text": wide, "kind": "sightings"}, model=ADULTS))["adult"] == approx(0.7, abs=0.005)
    text = "\n".join(["ch,freq", *(f"{''.join(marks(*ends, '2'))},{n}" for *ends, n in RECOVERIES)])
    table = {"text": text, "first_year": FIRST}
    assert 'set values = { history = { "2" = "dead" } }' in refusal(table, model=ADULTS)
    recoded = run(table | {"values": {"history": {"2": "dead"}}}, model=ADULTS)
    assert rates(recoded)["adult"] == approx(0.7, abs=0.005)


def test_chicks_need_ringed_adults_beside_them():
    chicks = as_pairs(expected(6, lambda age: 0.8 if age else 0.4, 0, 0.2, 2000)) | {"constants": {"stage": "young"}}
    adults = as_pairs(expected(6, lambda age: 0.8, 0, 0.2, 2000)) | {"constants": {"stage": "adult"}, "name": "b.inp"}
    results = run(chicks, adults, model=TWO)
    assert (rates(results), said(results, "only-young-marked")) == (approx({"young": 0.4, "adult": 0.8}, abs=0.01), "")
    assert 'set confirmed = ["only-young-marked"]' in said(run(chicks, model=TWO), "only-young-marked")


def plants(delay=1, missed=()):
    """Of 100 plants, 20 die in each year. Each death is written down so many years after the last sighting."""
    lines = []
    for plant in range(100):
        last = FIRST + plant // 20
        lines += [(plant, year, "adult") for year in range(FIRST, last + 1) if (plant, year) not in missed]
        lines.append((plant, last + delay, "dead"))
    return {"data": pd.DataFrame(lines, columns=["id", "year", "stage"])}


def test_with_every_death_recorded_two_misses_hardly_move_survival_and_the_last_step_is_closed():
    results = run(plants(missed={(90, 2002), (91, 2003)}), model=ADULTS)
    assert rates(results)["adult"] == approx(200 / 300, abs=0.002)
    assert (said(results, "last-season-open"), results.annual_rates["survival"].iloc[-1]) == ("", approx(0, abs=0.01))


def test_deaths_that_are_nearly_all_recorded_close_the_last_step_though_many_are_missed():
    def last_is_open(reporting):
        return bool(said(run(as_pairs(expected(4, steady, 0.5, reporting, 300)), model=ADULTS), "last-season-open"))

    assert (last_is_open(0.97), last_is_open(0.3)) == (False, True)


def test_deaths_that_are_written_down_late_are_no_years_of_life():
    results = run(plants(delay=3), model=ADULTS)
    assert rates(results)["adult"] == approx(200 / 300)
    assert "each counts as gone from its last sighting" in said(results, "read-as")


def test_alive_and_dead_in_one_year_asks_how_deaths_are_dated():
    message = refusal(rows("id,year,status", "a,2001,alive a,2001,dead b,2001,alive b,2002,alive"), model=ADULTS)
    assert 'set deaths_are = "dated"' in message


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"text": "101010 8;\n101100 2;\n", "name": "a.inp"}, 'set histories_are = "live-dead"'),
        (
            {"text": "ch\n101\n100\n", "histories_are": "live-dead"},
            "histories of 3 digits, but live-dead ones have two",
        ),
    ],
)
def test_pairs_that_are_in_doubt_are_refused(table, message):
    assert message in refusal(table | {"first_year": FIRST}, model=ADULTS)


@pytest.mark.parametrize(
    "text", ["110,4;\n101,2;\n111,5;\n", "110,4\n101,2\n111,5\n", "ch,freq\n110,4\n101,2\n111,5\n"]
)
def test_an_inp_file_with_commas(text):
    spaced = run({"text": "110 4;\n101 2;\n111 5;\n", "name": "a.inp", "first_year": FIRST}, model=ADULTS)
    assert rates(run({"text": text, "name": "a.inp", "first_year": FIRST}, model=ADULTS)) == approx(
        rates(spaced), nan_ok=True
    )


def test_years_that_share_one_chance_of_reporting_give_a_trend_no_surer_than_their_pooled_survival():
    table = as_pairs(expected(10, steady, 0, 0.15, marked=200))
    results = run(table, {"text": "stage,young_per_mother\nadult,0.4\n", "births_are": "daughters"}, model=ADULTS)
    of_survival = rates(results, "survival_upper")["adult"] - rates(results, "survival_lower")["adult"]
    assert (results.status["upper"] - results.status["lower"]).item() > 0.95 * 1.4 * of_survival
