"""A herd's tables beside one another: a harvest by area, bare ratios, and a survey that cannot be right."""

import numpy as np
import pandas as pd
import pytest
from helpers import refusal, run, said
from hunting import BOTH, CLASSES, YEARS, classified, estimates, latest, option, shot

from birthpulse.present.herd import quota_notes, quota_table
from birthpulse.present.population import populations

RATIOS = {"Bucks per 100 does": CLASSES["Bulls"], "Fawns:100": CLASSES["Calves"]}


def by_area(role):
    """The steady herd's 200 cows and 300 bulls, shot in two areas."""
    areas = [
        shot(cows=cows, bulls=bulls)["data"].assign(area=name)
        for name, cows, bulls in (("A", 150, 100), ("B", 50, 200))
    ]
    return shot(data=pd.concat(areas), columns={role: "area"})


def ratios(**table):
    data = pd.DataFrame({"year": YEARS, "Bucks per 100 does": 40, "Fawns:100": 40})
    return classified(data=data, classes=RATIOS) | table


def test_a_count_of_the_whole_herd_is_not_given_to_each_of_its_hunting_areas():
    message = refusal(estimates(), by_area("population"), model=BOTH)
    assert 'DataFrame 1: names no population, though the study has "A" and "B"' in message
    assert 'columns = { unit = "..." }' in message


@pytest.mark.slow
def test_a_harvest_by_area_is_added_up():
    whole, in_parts = (run(estimates(), classified(), bag, model=BOTH) for bag in (shot(), by_area("unit")))
    pd.testing.assert_frame_equal(in_parts.quota, whole.quota)


def test_a_harvest_of_the_whole_herd_beside_those_of_its_areas_is_refused():
    message = refusal(estimates(), by_area("unit"), shot(), model=BOTH)
    assert "names no site, though other rows of 2001 do" in message


@pytest.mark.slow
def test_bare_ratios_count_as_surveys_of_that_many_females():
    as_ratios = run(estimates(), ratios(per_females=100), shot(), model=BOTH)
    as_numbers = run(estimates(), classified(calves=40, cows=100, bulls=40), shot(), model=BOTH)
    pd.testing.assert_frame_equal(as_ratios.composition, as_numbers.composition)
    assert latest(as_ratios, "composition", "metric", "observed")["males_per_100_females"] == 40
    assert "as if 100 females were classified" in said(as_ratios, "read-as")
    assert "Bucks per 100 does" in quota_table(populations(as_ratios)[0])[0]


@pytest.mark.parametrize(
    ("survey", "phrase"),
    [
        (ratios(), 'column "Bucks per 100 does": is a ratio, and not a number of animals. Set per_females = 100'),
        (ratios(per_females=100, counts_are="complete"), 'needs counts_are = "sample"'),
        (classified(per_females=100), "has a class of females, so its numbers are no ratios to them"),
    ],
)
def test_ratios_and_numbers_are_not_mistaken_for_each_other(survey, phrase):
    assert phrase in refusal(estimates(), survey, shot(), model=BOTH)


@pytest.mark.slow
@pytest.mark.parametrize("year", [2005, 2010])
def test_a_survey_with_two_columns_swapped_makes_the_quota_provisional(year):
    is_swapped = np.array(YEARS) == year
    survey = classified(cows=np.where(is_swapped, 400, 1000), bulls=np.where(is_swapped, 1000, 400))
    results = run(estimates(), survey, shot(), model=BOTH)
    [finding] = results.findings.query("code == 'count-stands-out'").itertuples()
    assert finding.line == year - 1999
    assert f"of {year} has 250 males per 100 females, but all the other data suggest about 40." in finding.message
    assert results.quota["is_provisional"].all()


@pytest.mark.slow
@pytest.mark.parametrize(("last", "is_provisional"), [(22_000, True), (13_500, False)])
def test_a_last_estimate_that_would_double_the_quota_makes_it_provisional(last, is_provisional):
    results = run(estimates([9000] * 9 + [last], YEARS), classified(), shot(), model=BOTH)
    steady = option(results, "hold steady")
    assert steady["is_provisional"] == is_provisional == bool(said(results, "count-stands-out"))
    assert ("read the warning latest-count-doubtful" in steady["note"]) != is_provisional


@pytest.mark.slow
def test_a_quota_says_what_it_lacks():
    results = run(estimates(), shot(years=YEARS[4:]), model=BOTH)
    assert "If hunting began only in 2005" in said(results, "harvest-gap")
    assert "read the warnings harvest-gap and rates-assumed" in option(results, "no hunt")["note"]
    assert "No survey gives the bulls per 100 cows" in quota_notes(populations(results)[0])[-1]


def test_a_column_that_another_table_reads_is_not_called_unused():
    sheet = "year,Shot,Seen,Wolves\n2001,100,1000,3\n2002,100,1010,4\n2003,100,990,5\n"
    bag = {"text": sheet, "name": "a.csv", "kind": "harvest", "classes": {"Shot": {"sex": "unknown"}}}
    counts = {"text": sheet, "name": "a.csv", "columns": {"count": "Seen"}, "taken": "after-hunt"}
    results = run(bag, counts, model=BOTH)
    unused = results.findings.query("code == 'column-ignored' and severity == 'warning'")
    assert unused["column_name"].tolist() == ["Wolves"]
