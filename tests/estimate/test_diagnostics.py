"""Counts that sit badly with one another, or with the measured rates."""

import numpy as np
import pytest
from helpers import POST, TWO, rows, run, said, totals
from pytest import approx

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


def test_a_tenfold_last_count_is_doubted_among_three_and_the_status_says_so():
    assert "The last count is far from the earlier ones" in status(run(totals([400, 410, 4050])))["sentence"]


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


SAMPLED = {
    "text": "stage,at_risk,survived,mothers,births\nyoung,400,200,,\nadult,1000,850,1000,400\n",
    "births_are": "daughters",
}  # lambda is 1.05


def course(start, *growths):
    return np.round(start * np.cumprod([1, *growths])).astype(int)


@pytest.mark.parametrize("jump", [0.5, 2])
def test_a_sudden_gap_between_counts_and_rates_is_not_put_down_to_sampling(jump):
    told = said(run(SAMPLED, totals(course(300, *[1.05] * 9, jump, jump)), model=TWO), "counts-disagree")
    assert "the measured rates would give a rise of 5" in told and "sampling error" not in told


def test_a_jump_in_the_last_count_is_left_open_until_its_error_is_given():
    counts = course(300, *[1.05] * 10, 0.4)
    bare = run(SAMPLED, totals(counts), model=TWO)
    assert "The count of 2012, 195, is far below the 510 or so" in said(bare, "latest-count-doubtful")
    lines = "".join(f"{year},{count},{5 if year == 2012 else ''}\n" for year, count in enumerate(counts, 2001))
    trusted = run(SAMPLED, totals([]) | {"text": "year,count,se\n" + lines}, model=TWO)
    assert trusted.abundance["estimate"].iloc[-1] == approx(counts[-1], rel=0.05)
    assert "latest-count-doubtful" not in set(trusted.findings["code"])


def test_a_last_count_no_rougher_than_the_others_is_not_doubted():
    assert "latest-count-doubtful" not in set(run(totals([500, 250] * 6)).findings["code"])


def test_a_gap_that_a_small_sample_might_explain_is_told_with_reserve():
    few = SAMPLED | {"text": "stage,at_risk,survived,mothers,births\nyoung,40,20,,\nadult,100,85,100,40\n"}
    results = run(few, totals(course(2000, *[0.95] * 11)), model=TWO)
    assert "The gap could also be sampling error." in said(results, "counts-disagree")


def test_its_warning_gives_what_the_other_years_predict_and_can_be_settled():
    table = totals(changed(LEVEL, at_7=8620))
    assert "The count of 2008, 8,620, is far above the 800 or so" in said(run(table), "count-stands-out")
    assert not status(run(table, model={"confirmed": ["count-stands-out"]}))["is_provisional"]
    assert said(run(totals(changed(LEVEL, at_7=""))), "count-stands-out") == ""
