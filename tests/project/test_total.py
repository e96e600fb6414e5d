"""The sum of populations that are analysed apart."""

import numpy as np
import pandas as pd
import pytest
from helpers import refusal, run, said
from pytest import approx

from birthpulse.present.population import populations, total_of
from birthpulse.present.report.compose import outline
from birthpulse.present.report.first_page import this_season
from birthpulse.present.report.outline import Grid, Paragraph

ALL = {"total": "All herds"}


def herds(counts_are="complete", **by_name):
    """Each herd's first year and its counts, which have a standard error of a tenth."""
    records = [
        (name, year, count, count / 10)
        for name, (first, counts) in by_name.items()
        for year, count in enumerate(counts, first)
    ]
    return {"data": pd.DataFrame(records, columns=["population", "year", "count", "se"]), "counts_are": counts_are}


def of(table, population="All herds"):
    return table[table["population"] == population]


def test_the_total_is_the_sum_and_its_errors_add_as_independent_ones():
    results = run(herds(**{f"herd {n}": (2001, [1000] * 6) for n in range(9)}), model=ALL)
    for table, rows in (
        (results.abundance, "year == 2006"),
        (results.predictions, "year == 2007 and metric == 'size'"),
        (results.predictions, "year == 2007 and metric == 'count'"),
    ):
        whole, one = (of(table, name).query(rows).iloc[0] for name in ("All herds", "herd 0"))
        assert whole["estimate"] == approx(9000, rel=0.02)
        assert (whole["upper"] - whole["lower"]) / (one["upper"] - one["lower"]) == approx(3, rel=0.15)
    assert of(results.abundance)["observed"].tolist() == [9000] * 6
    assert of(results.predictions)["year"].unique().tolist() == [*range(2007, 2017)]
    assert of(results.trend)["period"].tolist() == ["last step", "5 years", "all"]
    assert of(results.status)["opening"].item().startswith("The total is stable")


def test_asking_for_a_total_changes_no_populations_own_results():
    table = herds(a=(2001, [300, 320, 310, 350]), b=(2001, [500, 480, 450, 440]))
    summed, apart = run(table, model=ALL), run(table)
    for name in ("status", "trend", "abundance", "predictions"):
        pd.testing.assert_frame_equal(
            summed[name].query("population != 'All herds'").reset_index(drop=True), apart[name]
        )


def test_a_population_that_ends_sooner_is_carried_on_by_its_forecast():
    falling = [round(3000 * 0.9**year) for year in range(8)]
    results = run(herds(early=(2001, falling), late=(2003, [1000] * 9)), model=ALL)
    whole = of(results.abundance).set_index("year")
    carried = of(results.predictions, "early").query("metric == 'size' and year == 2011")["estimate"].item()
    assert (whole.index.tolist(), whole.at[2011, "estimate"]) == (
        [*range(2003, 2012)],
        approx(1000 + carried, rel=0.02),
    )
    assert np.isnan(whole["observed"]).tolist() == [False] * 6 + [True] * 3
    assert of(results.predictions)["year"].max() == 2021
    assert 'The data of "early" end before 2011' in said(results, "read-as")
    assert 'The total starts in 2003, since the numbers of "late" do' in said(results, "read-as")
    assert not results.status["is_provisional"].any()


def test_a_new_populations_zeros_keep_the_totals_earlier_years():
    results = run(herds(old=(2001, [1000] * 8), new=(2001, [0] * 5 + [300] * 3)), model=ALL)
    assert of(results.abundance)["estimate"].tolist() == approx([1000] * 5 + [1300] * 3, rel=0.02)
    assert of(results.abundance)["observed"].tolist() == [1000] * 5 + [1300] * 3


def test_this_season_is_the_totals_last_year_though_not_all_were_counted_in_it():
    results = run(herds(a=(2001, [300] * 4), b=(2001, [500] * 6)), model=ALL)
    assert this_season(total_of(results)).header[1] == "This season, 2006"


def test_a_total_that_is_mostly_a_forecast_or_has_a_provisional_part_is_provisional():
    stale = run(herds(big=(2001, [9000] * 6), small=(2001, [1000] * 9)), model=ALL)
    assert "The populations with data since 2007 hold only 10.1% of the total" in said(stale, "mostly-filled-in")
    slip = run(herds(a=(2001, [860, 870, 850, 8620, 840, 880, 860]), b=(2001, [500] * 7)), model=ALL)
    assert stale.status["is_provisional"].tolist() == [True, False, False]
    assert slip.status["is_provisional"].tolist() == [True, True, False]


def test_one_season_of_several_herds_has_a_number_and_no_trend():
    results = run(herds(a=(2001, [300]), b=(2001, [500])), model=ALL)
    assert of(results.abundance)["estimate"].item() == approx(800, rel=0.01)
    assert "only one year in common" in of(results.status)["opening"].item()


@pytest.mark.parametrize(
    ("tables", "reason"),
    [
        ([herds(a=(2001, [5, 6]))], "only one population"),
        ([herds(a=(2001, [50, 60])), herds("index", b=(2001, [5, 6]))], 'The number in "b" is not known'),
        ([herds(a=(1980, [50, 60]), b=(2001, [50, 60]))], 'The data of "a" end before 2002'),
        ([herds(a=(2001, [50]), b=(2001, [50, 60]))], 'The data of "a" end before 2002'),
        (
            [herds(a=(2001, [50, 60])), herds(b=(2001, [50, 60])) | {"constants": {"sex": "female"}}],
            "not of the same thing",
        ),
    ],
)
def test_numbers_that_cannot_be_added_get_no_total_and_the_reason(tables, reason):
    results = run(*tables, model=ALL)
    assert reason in said(results, "no-total")
    assert of(results.status).empty


def test_a_total_may_not_have_a_populations_name():
    table = herds(**{"a": (2001, [5, 6]), "all herds": (2001, [5, 6])})
    assert "which is already a population in the files" in refusal(table, model=ALL)


def test_only_an_objective_that_names_the_total_is_the_totals():
    table = herds(a=(2001, [300] * 4), b=(2001, [500] * 4))
    bare, named = (run(table, model=ALL, report_settings={"objective": aim}) for aim in (400, {"All herds": 800}))
    assert set(bare.objective["population"]) == {"a", "b"}
    assert of(named.objective)["chance_inside"].iloc[0] == approx(0.5, abs=0.08)
    assert said(named, "report-setting-unused") == ""


def test_the_total_leads_the_report_and_is_not_ranked(tmp_path):
    table = herds(a=(2001, [300, 250, 200, 150]), b=(2001, [500] * 4))
    results = run(table, model=ALL, report_settings={"figures_for": ["All herds"]}, out=tmp_path)
    assert ([own.name for own in populations(results)], total_of(results).name) == (["a", "b"], "All herds")
    blocks = outline(results).blocks
    findings = [block.lead for block in blocks if isinstance(block, Paragraph) and block.role == "finding"]
    assert (findings[0][:11], findings[1][:14]) == ("All herds. ", "2 populations:")
    ranking = next(block for block in blocks if isinstance(block, Grid) and block.header[0] == "Population")
    assert [row[0] for row in ranking.rows] == ["a", "b"]
