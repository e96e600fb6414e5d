"""Counts that can be read, but that may follow the effort or the sheet's layout, and not the population."""

import pytest
from helpers import TWO, rows, run, said, sites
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
