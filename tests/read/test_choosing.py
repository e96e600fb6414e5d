"""`where`, `ignore`, columns by their place, and a column for each year: in small files and in large."""

import numpy as np
import pandas as pd
import pytest
from helpers import TWO, ledger, metric, rates, refusal, rows, run, said
from pytest import approx

BIRDS = rows("year,Species,count", "2016,Heron,200 2016,ibis,10 2017,heron,160 2017,ibis,11 2017,,3")


def test_where_keeps_rows_in_any_case_and_accounts_for_the_rest():
    results = run({"text": BIRDS, "where": {"species": ["HERON", "egret"], "year": [2016, 2017]}})
    assert metric(results, basis="counts") == approx(0.8)
    assert ledger(results) == {"used": 2, "not chosen by `where`": 3}
    assert 'has no "egret"' in said(results, "rows-set-aside")
    assert "is blank in 1 row" in said(results, "rows-set-aside")


@pytest.mark.parametrize(
    ("settings", "phrase"),
    [
        ({"where": {"species": "stork"}}, 'has no "stork", so `where` keeps nothing. It holds "ibis", "Heron"'),
        ({"where": {"species": "ibis", "count": 200}}, "has no row with both"),
        ({"where": {"specie": "ibis"}}, 'has no column "specie", which `where` names'),
        ({"columns": {"count": 9}}, "has no column 9"),
        ({"columns": {"year": "y{year}"}}, "cannot hold {year}"),
    ],
)
def test_refusals(settings, phrase):
    assert phrase in refusal({"text": BIRDS} | settings)


def test_an_ignored_column_has_no_role():
    table = {"text": rows("year,X,count", "2016,3.5,200 2017,7.1,160"), "ignore": ["x"]}
    results = run(table)
    assert (metric(results, basis="counts"), said(results, "column-ignored")) == (approx(0.8), "")


@pytest.mark.parametrize("above", ["", ",control,,thinned,\nage,lx,mx,lx,mx\n", "Life tables\n"])
def test_columns_by_place_under_any_header_or_none(above):
    table = {"text": above + "0,1,0,1,0\n1,0.5,1,0.6,1\n2,0.25,2,0.4,3\n", "columns": {"age": 1, "lx": 4, "mx": 5}}
    results = run(table)
    assert (metric(results, "R0"), ledger(results)["used"]) == (approx(1.8), 3)


def test_a_column_for_each_year_in_rates_and_in_counts():
    given = rows("stage,n2019,lived2019,n2020,lived2020", "young,10,5,, adult,10,9,10,7")
    results = run({"text": given, "columns": {"at_risk": "n{year}", "survived": "lived{year}"}}, model=TWO)
    assert rates(results) == {"young": 0.5, "adult": 0.8}
    counted = run({"text": rows("stage,N19,N20", "young,10, adult,20,30"), "columns": {"count": "N{year}"}}, model=TWO)
    assert counted.counts["count"].tolist() == approx([10, 20, np.nan, 30], nan_ok=True)


@pytest.mark.slow
@pytest.mark.parametrize("closing", ["", "Total,,,,,\n"])
def test_a_large_wide_file_reads_as_a_small_one_does(closing):
    rng = np.random.default_rng(1)
    seen = pd.DataFrame(rng.integers(0, 2, (20_000, 3)), columns=[2019, 2020, 2021]).astype(str)
    data = pd.concat([pd.DataFrame({"id": range(20_000), "sp": rng.choice(["a", "b"], 20_000)}), seen], axis=1)
    data["sex"] = rng.choice(["F", "M"], 20_000)
    options = {"model": {"timing": "pre", "stages": {"adult": 1}}, "uncertainty": {"draws": 0}}
    chosen = {"where": {"sp": "A"}}
    in_bulk, by_row = (
        run({"text": data.to_csv(index=False) + closing} | chosen, **options),
        run({"data": data} | chosen, **options),
    )
    pd.testing.assert_frame_equal(in_bulk.vital_rates, by_row.vital_rates)
    assert ledger(in_bulk) == ledger(by_row) | ({"total": 1} if closing else {})
    assert sum(ledger(by_row).values()) == 20_000
    data.loc[15_000, ["sp", 2020]] = "a", "7"
    assert 'line 15002, column "2020"' in refusal({"text": data.to_csv(index=False)} | chosen, **options)
