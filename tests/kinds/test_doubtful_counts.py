"""Counts that can be read, but that may follow the effort or the sheet's layout, and not the population."""

import numpy as np
import pytest
from helpers import TWO, ledger, metric, refusal, rows, run, said, sites, totals
from pytest import approx

PARTS = {"a": [276, 270, 251], "b": [217, None, 162], "c": [156, 181, 125]}
SUM = [649, 451, 538]


@pytest.mark.parametrize("counts", [{"north": SUM} | PARTS, PARTS | {"north": SUM}], ids=["above", "below"])
def test_a_subtotal_among_the_sites(counts):
    results = run(sites(first=[5, 9, 7], **counts, last=[40, 41, 42]))
    assert 'at "north" is in every year the sum of "a", "b" and "c"' in said(results, "site-is-a-sum")
    assert "Is one of the sites a subtotal of others?" in results.status["sentence"].item()


@pytest.mark.parametrize(
    "counts",
    [
        {"north": [649, 451, 539]} | PARTS,
        {"north": [2, 1, 3], "a": [1, 0, 1], "b": [1, 1, 2]},
        {"north": SUM, "none": [0, 0, 0], "twin": SUM},
    ],
    ids=["one year differs", "small enough for chance", "a single part"],
)
def test_sites_that_are_no_subtotal(counts):
    assert said(run(sites(**counts)), "site-is-a-sum") == ""


@pytest.mark.parametrize(("last", "is_said"), [(100, True), (5, False)])
def test_a_growing_share_of_unclassified_animals(last, is_said):
    text = f"year,young,adult,Unclassified\n2001,50,150,0\n2002,40,120,\n2003,25,75,{last}"
    table = {"text": text, "kind": "census", "counts_are": "complete", "ignore": ["Unclassified"]}
    results = run(table, model=TWO)
    assert ("holds 0% of the animals in 2001 and 50% in 2003" in said(results, "unclassified-left-out")) == is_said
    assert ("Do the unclassified animals belong" in results.status["sentence"].item()) == is_said
    whole = run(table | {"ignore": [], "columns": {"count": ["young", "adult", "Unclassified"]}})
    assert (whole.counts["count"].tolist()[-1], said(whole, "unclassified-left-out")) == (100 + last, "")


def test_a_count_of_none_with_no_visit_is_doubted_even_if_the_visits_are_ignored():
    table = {"text": rows("year,count,Visits", "2001,30,2 2002,0,0 2003,28,3"), "ignore": ["Visits"]}
    assert 'is 0 where "Visits" is 0 too (line 3)' in said(run(table), "effort-changed")


def test_the_peak_of_ever_more_visits_is_doubted_and_their_mean_can_be_had():
    text = rows("year,count", "2001,10 2002,8 2002,12 2003,6 2003,10 2003,14")
    assert "highest of 1.0 rows in the first years, and of 3.0" in said(
        run({"text": text, "repeats": "highest"}), "effort-changed"
    )
    means = run({"text": text, "repeats": "sum", "constants": {"effort": 1}, "counts_are": "index"})
    assert (means.counts["count"].tolist(), said(means, "effort-changed")) == (approx([10, 10, 10]), "")


LEVEL = [930, 958, 893, 824, 995, 926, 762, 862, 674, 804, 883]


def status(results):
    return results.status.iloc[0]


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


def is_provisional(results):
    return results.status["is_provisional"].item()


def test_a_survey_in_another_season_until_it_is_confirmed():
    table = {"text": rows("date,count", "2018-11-01,140 2019-11-20,140 2021-04-15,100"), "counts_are": "complete"}
    results = run(table, model={"year_starts": 6})
    assert ("5 months later" in said(results, "survey-date-moved"), is_provisional(results)) == (True, True)
    confirmed = run(table, model={"year_starts": 6, "confirmed": ["survey-date-moved"]})
    assert (bool(said(confirmed, "survey-date-moved")), is_provisional(confirmed)) == (True, False)
    assert "makes no status provisional" in refusal(table, model={"confirmed": ["moved"]})


def test_advice_on_repeats_names_the_column_that_tells_them_apart():
    assert 'columns = { population = "species" }' in refusal(rows("year,species,count", "2020,heron,5 2020,ibis,9"))
    years = {"text": rows("id,birth", "a,2000 a,2000"), "kind": "lifespans"}
    assert 'kind = "sightings"' in refusal(years, model={"years": [2000, 2005]})


def test_a_name_with_letters_left_out():
    assert said(run("site,year,count\nWhite-tailed Ridge,2018,9\nWhitetail Ridge,2019,7\n"), "similar-names")
    assert not said(run("site,year,count\nUpper Green River,2018,9\nLower Green River,2019,7\n"), "similar-names")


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
