"""Counts that would give a wrong status, each with the warning or the reading that mends it."""

import numpy as np
import pandas as pd
import pytest
from helpers import POST, herd, refusal, rows, run, said, totals
from pytest import approx

from birthpulse.estimate.verdict import nearly

LEVEL = [930, 958, 893, 824, 995, 926, 762, 862, 674, 804, 883]
COWS = {"timing": "pre", "stages": {"adult": 1}}


def status(results):
    return results.status.iloc[0]


def places(results, code):
    return (
        results.findings.query("code == @code")[["file", "line"]]
        .assign(file=lambda t: t["file"].str[-5:])
        .to_numpy()
        .tolist()
    )


def with_errors(counts, errors):
    lines = " ".join(f"{2001 + n},{count},{error}" for n, (count, error) in enumerate(zip(counts, errors, strict=True)))
    return {"text": rows("year,count,se", lines), "counts_are": "complete"}


def changed(counts, **by_place):
    return [by_place.get(f"at_{place}", count) for place, count in enumerate(counts)]


@pytest.mark.parametrize(
    ("slips", "lines"),
    [
        ({"at_7": 8620}, [9]),
        ({"at_7": 86}, [9]),
        ({"at_0": 93}, [2]),
        ({"at_4": 0}, [6]),
        ({"at_2": 8930, "at_7": 8620}, [4, 9]),
    ],
)
def test_a_slip_is_named_by_its_line(slips, lines):
    results = run(totals(changed(LEVEL, **slips)))
    assert places(results, "count-stands-out") == [["a.csv", line] for line in lines]
    assert status(results)["is_provisional"]
    assert results.abundance["observed"].tolist() == changed(LEVEL, **slips)


def test_its_warning_gives_what_the_other_years_predict_and_can_be_settled():
    table = totals(changed(LEVEL, at_7=8620))
    assert "The count of 2008, 8,620, is far above the 800 or so" in said(run(table), "count-stands-out")
    assert not status(run(table, model={"confirmed": ["count-stands-out"]}))["is_provisional"]
    assert said(run(totals(changed(LEVEL, at_7=""))), "count-stands-out") == ""


def test_a_slip_in_one_class_is_named_by_that_row():
    lines = [
        f"{2001 + n},{stage},{count}"
        for n in range(8)
        for stage, count in (("juvenile", 50 + n), ("subadult", 30), ("adult", 400 - n))
    ]
    lines[10] = "2004,subadult,3000"
    results = run({"text": rows("year,stage,count", " ".join(lines)), "counts_are": "complete"}, model=POST)
    assert places(results, "count-stands-out") == [["a.csv", 12]]
    assert "The total of 2004, 3,450, is far above" in said(results, "count-stands-out")


def test_a_slip_is_found_anywhere_in_a_long_series():
    counts = np.random.default_rng(1).lognormal(6, 0.1, 150).round()
    counts[[3, 34, 39, 100, 148]] *= 10
    assert [line for _, line in places(run(totals(counts, first=1801)), "count-stands-out")] == [5, 36, 41, 102, 150]


@pytest.mark.parametrize(
    "counts",
    [
        LEVEL,
        [*LEVEL, 210, 190, 220],
        [*LEVEL, 210, 190],
        [3, 1, 4, 2, 7, 2, 3, 1, 4],
        [216, 1090, 0, 0, 311, 826, 0, 227, 656],
    ],
    ids=["level", "a lasting crash", "a crash two counts ago", "a handful", "often absent"],
)
def test_sound_counts_are_not_doubted(counts):
    assert not {"count-stands-out", "latest-count-doubtful"} & set(run(totals(counts)).findings["code"])


@pytest.mark.parametrize(("last", "error", "is_doubted"), [(88, 7, True), (8830, 68, True), (1500, 750, False)])
def test_the_last_count_is_judged_by_the_others_and_its_own_error(last, error, is_doubted):
    results = run(with_errors([*LEVEL, last], [68] * 11 + [error]))
    assert places(results, "latest-count-doubtful") == ([["a.csv", 13]] if is_doubted else [])
    assert ("Check it and its standard error for a slip" in said(results, "latest-count-doubtful")) == is_doubted


def test_zeros_before_the_first_animals_are_no_part_of_the_trend():
    falling = [60, 55, 50, 46, 42, 38]
    results = run(totals([0, 0, *falling]))
    pd.testing.assert_frame_equal(results.trend, run(totals(falling, first=2003)).trend)
    assert "None were counted in 2001 and 2002, before the first were found" in said(results, "read-as")


@pytest.mark.parametrize(
    ("counts", "counts_are"), [([7, 0, 3], "index"), ([7, 0, 3], "complete"), ([9, 7, 5, 4], "index")]
)
def test_a_few_found_are_not_a_firm_trend(counts, counts_are):
    assert status(run(totals(counts, counts_are=counts_are)))["verdict"] == "uncertain"


def test_the_chance_in_a_small_index_is_that_of_the_number_found_whatever_the_effort():
    def width(counts, effort):
        lines = " ".join(f"{2001 + n},{count},{own}" for n, (count, own) in enumerate(zip(counts, effort, strict=True)))
        last = run({"text": rows("year,count,effort", lines)}).abundance.iloc[-1]
        return np.log(last["upper"] / last["lower"])

    # Both are an index of 400 in every year.
    assert width([400, 4, 4, 4], [100, 1, 1, 1]) > 3 * width([400] * 4, [100] * 4)


def test_a_sum_with_a_blank_part_was_not_counted():
    table = {
        "text": rows("year,north,south", "2001,100,900 2002,100,900 2003,100,"),
        "columns": {"count": ["north", "south"]},
    }
    results = run(table | {"counts_are": "complete"})
    assert results.abundance["observed"].tolist() == [1000, 1000]
    assert "has a blank cell in 1 row, so the sum is unknown there" in said(results, "class-absent")


@pytest.mark.parametrize(("missing", "first_year"), [(4, 2005), (5, 2001)])
def test_a_period_does_not_start_inside_a_long_gap(missing, first_year):
    counts = [500, *[""] * missing, *range(300, 300 + 14 - missing)]
    assert status(run(totals(counts)))["first_year"] == first_year


def test_the_slope_is_the_least_squares_line_and_says_when_the_ends_mislead():
    counts = [3000, 6500, 6200, 5900, 5500, 5000, 4600, 4200, 3900, 3500, 5600]
    results = run(with_errors(counts, [1] * 11))
    assert results.trend["slope"].iloc[-1] == approx(np.exp(np.polyfit(range(11), np.log(counts), 1)[0]), abs=1e-4)
    assert "A line through all its years shows a fall of 1.4% a year" in said(results, "trend-rests-on-one-year")
    assert "That rests on one end year" in status(results)["sentence"]
    assert said(run(with_errors(sorted(counts), [1] * 11)), "trend-rests-on-one-year") == ""


@pytest.mark.parametrize(
    ("counts", "rests"), [([520, *[400] * 10], True), ([*[400] * 10, 300], True), ([*[400] * 9, 300, 225], False)]
)
def test_one_odd_end_in_level_years_is_said_too(counts, rests):
    results = run(with_errors(counts, [5] * 11))
    assert (status(results)["verdict"], bool(said(results, "trend-rests-on-one-year"))) == ("declining", rests)


def test_a_tenfold_last_count_is_doubted_among_three_and_the_status_says_so():
    assert "The last count is far from the earlier ones" in status(run(totals([400, 410, 4050])))["sentence"]


def test_the_last_five_years_are_told_where_the_verdict_does_not_go_their_way():
    found = status(run(totals([200, 215, 240, 270, 310, 340, 300, 260, 225, 200, 175])))
    assert found["verdict"] == "stable"
    assert "The last five years, 2006 to 2011, tell another story: a fall of 12% a year." in found["sentence"]
    assert "five years" not in status(run(totals(range(500, 170, -30))))["sentence"]


@pytest.mark.parametrize(
    ("values", "table", "reason"),
    [
        (np.log(LEVEL).round(2), {}, "are all below 17, and are not whole numbers"),
        (np.log10(LEVEL).round(3), {}, "are all below 17, and are not whole numbers"),
        (np.log([30, 21, 12, 9, 4]).round(6), {"counts_are": "index"}, "each one is the logarithm of a whole number"),
        (np.log(np.array(LEVEL) / 1.7).round(5), {"counts_are": "index"}, "hardly vary, and have many decimals"),
        ([1.0, 1.0234, 0.9412, 0.8871], {"counts_are": "index"}, None),
        ([4.5, 3.75, 6, 5.5], {}, None),
        ([12, 9, 11, 7], {}, None),
    ],
)
def test_logarithms_are_not_taken_for_counts(values, table, reason):
    results = run(totals(values, **table))
    assert status(results)["is_provisional"] == bool(reason)
    assert reason in said(results, "counts-look-logged") if reason else said(results, "counts-look-logged") == ""


def test_nor_is_a_column_that_says_it_holds_them():
    table = {"text": rows("year,ln_count", "2001,7.5 2002,7"), "columns": {"count": "ln_count"}, "counts_are": "index"}
    assert "its header says so" in said(run(table), "counts-look-logged")


@pytest.mark.parametrize(("survived", "is_at_odds"), [(30, True), (52, False)])
def test_one_year_of_rates_is_held_against_that_years_counts(survived, is_at_odds):
    rates = {
        "text": f"year,at_risk,survived,mothers,young_at_heel\n2003,60,{survived},200,30\n",
        "births_are": "daughters",
    }
    told = said(run(rates, totals([300, 310, 290, 305, 300, 295, 300]), model=COWS), "counts-disagree")
    assert bool(told) == is_at_odds


def test_one_year_at_odds_among_many_that_agree_is_named():
    lines = " ".join(f"{year},200,{100 if year == 2006 else 174},200,30" for year in range(2001, 2012))
    rates = {"text": rows("year,at_risk,survived,mothers,young_at_heel", lines), "births_are": "daughters"}
    told = said(run(rates, totals([300, 310, 290, 305] * 3), model=COWS), "counts-disagree")
    assert "From 2006 to 2007 the counts show a fall of 6.5% a year, but the rates measured in that time" in told


@pytest.mark.parametrize(
    ("years", "caveat"),
    [(5, "takes them to have had the yearly change of 2001 to 2005"), (4, "cover fewer than 5 years")],
)
def test_a2_extends_a_short_series_or_says_why_not(years, caveat):
    counts = 10_000 * 0.95 ** np.arange(years)
    past = run(with_errors(counts, [1] * years), risk={"generation_time": 7, "replicates": 10}).assessment.query(
        "criterion == 'A2'"
    )
    assert past["estimate"].tolist() == approx([1 - 0.95**21 if years == 5 else np.nan] * 3, abs=0.001, nan_ok=True)
    assert past["note"].str.contains(caveat).all()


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


@pytest.mark.parametrize(
    ("growth", "other"),
    [
        ((0.95, 0.9, 0.996), "uncertain"),
        ((0.95, 0.9, 1.004), "declining"),
        ((0.95, 0.9, 0.98), None),
        ((1, 0.953, 1.03), "uncertain"),
        ((1, 0.98, 1.02), None),
        ((1, np.nan, np.nan), None),
    ],
)
def test_a_verdict_is_borderline_where_an_end_lies_near_a_threshold(growth, other):
    assert nearly(growth) == other


@pytest.mark.slow
def test_a_verdict_that_the_seed_can_flip_is_called_borderline_and_more_draws_steady_it():
    table = with_errors([1000, 758], [100, 75.8])  # the upper end is at 1
    few, many = (
        [status(run(table, uncertainty={"seed": seed, "draws": draws})) for seed in range(8)]
        for draws in (2000, 50_000)
    )
    assert {found["verdict"] for found in few} == {"declining", "uncertain"}
    assert all(found["is_borderline"] and "This verdict is borderline" in found["sentence"] for found in few)
    assert np.std([found["upper"] for found in many]) < np.std([found["upper"] for found in few]) / 2
