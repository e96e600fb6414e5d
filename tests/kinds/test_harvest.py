"""Harvest and releases: their layouts, what is refused or warned of, and how they are held against a herd's counts."""

import numpy as np
import pandas as pd
import pytest
from helpers import POST, RATES, STAGES, refusal, rows, run, said, totals
from hunting import BOTH, CLASSES, YEARS, across, bags, classified, estimates, exactly, latest, option, shot
from pytest import approx
from saving import WAYS

from birthpulse.present.herd import quota_notes, quota_table
from birthpulse.present.population import populations

AFTER = {"taken": "after-hunt"}
COUNTS = totals([1000, 1010, 990], **AFTER)
COLLARS = "id,stage,start,end,fate,cause\na,adult,2001-06-01,2002-10-01,dead,shot\nb,adult,2001-06-01,2003-06-01,alive,"
RATIOS = {"Bucks per 100 does": CLASSES["Bulls"], "Fawns:100": CLASSES["Calves"]}


def harvest(header, text, **table):
    return {"text": rows(header, text), "kind": "harvest"} | table


def scenario(**settings):
    return {"scenarios": [{"name": "more"} | settings]}


REFUSED = {
    "a class that does not exist": (
        [COUNTS, harvest("year,stage,count", "2001,adult,5 2002,adlut,5")],
        {"model": POST},
        ["b.csv, line 3", "adlut", "adult"],
    ),
    "a class that the study file misnames": (
        [estimates(), shot(classes=CLASSES | {"Calves": {"stage": "calf"}})],
        {"model": BOTH},
        ["is the stage that `classes` gives this column"],
    ),
    "the year's young at age 1": (
        [COUNTS, harvest("year,stage,count", "2001,fawn,5")],
        {"model": {"timing": "pre", "stages": {"fawn": 1, "adult": 2}}},
        ["b.csv, line 2", "are of age 0 when they are shot"],
    ),
    "a unit's number among the counts": (
        [harvest("GMU,year,Shot", "101,2001,5", columns={"population": "GMU", "count": ["GMU", "Shot"]})],
        {},
        ['would count "GMU", which is also the population'],
    ),
    "a negative number": ([COUNTS, harvest("year,count", "2001,5 2002,-5")], {}, ["b.csv, line 3", "negative"]),
    "a year twice": ([COUNTS, harvest("year,count", "2001,5 2002,5 2002,7")], {}, ["b.csv, line 4", "line 3"]),
    "a bad row, even where such rows are to be skipped": (
        [COUNTS, harvest("year,count", "2001,5 2002,5o")],
        {"skip": True},
        ["b.csv, line 3", "5o"],
    ),
    "more shot than there were": (
        [totals([1000, 1010, 990], taken="before-hunt"), harvest("year,count", "2001,5 2002,1900")],
        {},
        ["b.csv, line 3", "harvest of 1,900 in 2002", "only 1,010"],
    ),
    "a total among the classes": (
        [COUNTS, harvest("year,sex,count", "2001,F,20 2001,M,30 2001,,50")],
        {"model": BOTH},
        ["b.csv, line 4", "would count those animals twice"],
    ),
    "a class that is always blank": ([estimates(), shot(calves=None)], {"model": BOTH}, ["is blank in every year"]),
    "a blank release": (
        [totals([20, 30]), harvest("year,count", "2001,5 2002,", kind="releases")],
        {},
        ["b.csv, line 3", "Give the number released"],
    ),
    "a count with no time": ([totals([1000, 990]), bags([9, 9])], {}, ["a.csv", "after-hunt", "before-hunt"]),
    "rates that may hold the hunt": (
        [COUNTS, bags([9] * 3), {"text": RATES, "births_are": "daughters"}],
        {"model": POST},
        ["c.csv", "hunting", "included"],
    ),
    "collars that may hold the hunt": (
        [COUNTS, bags([9] * 3), COLLARS],
        {"model": POST | {"year_starts": 6}},
        ["c.csv", 'hunted = ["shot"]'],
    ),
    "hunted collars with no harvest": ([{"text": COLLARS, "hunted": ["shot"]}], {"model": POST}, ["would lose those"]),
    "a count of nobody knows whom": ([estimates(), shot()], {"model": POST}, ["gives no sex", 'sexes = "both"']),
    "one harvest for two herds": (
        [{"text": rows("population,year,count", "a,2001,90 b,2001,80"), **AFTER}, bags([9])],
        {},
        ["names no population", "cannot belong to them all"],
    ),
    "a quota with no harvest": ([totals([9, 9])], {"quota": {"years": 2}}, ['needs a table with kind = "harvest"']),
    "half a quota": ([COUNTS, bags([9] * 3)], scenario(harvest={"males": 5}), ["needs both `females_and_young`"]),
    "a harvest by months": ([COUNTS, bags([9] * 3)], {"model": {"time_unit": "month"}}, ["one pulse of births a year"]),
}


@pytest.mark.parametrize("fault", REFUSED)
@pytest.mark.slow
def test_bad_input_is_refused_with_its_place_and_remedy(fault):
    tables, options, phrases = REFUSED[fault]
    message = refusal(*tables, **options)
    assert [phrase for phrase in phrases if phrase not in message] == [], message


LONG = [["year", "stage", "sex", "count"]]
LONG += [
    [str(year), *own]
    for year in (2001, 2002)
    for own in (["young", "U", "12.5"], ["adult", "F", "200"], ["adult", "M", "1300"])
]
WIDE = [["year", *CLASSES], *([str(year), "12.5", "200", "1300"] for year in (2001, 2002))]


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("layout", ["long", "wide"])
@pytest.mark.slow
def test_a_harvest_saved_each_way(layout, way):
    table = {"text": WAYS[way](LONG)} if layout == "long" else {"text": WAYS[way](WIDE), "classes": CLASSES}
    results = run(table | {"kind": "harvest"}, model=BOTH)
    assert latest(results, "harvest", column="observed") == {
        "young": 12.5,
        "females": 200,
        "males": 1300,
        "total": 1512.5,
    }


@pytest.mark.slow
def test_antlerless_animals_are_shared_among_the_females_and_the_young():
    data = pd.DataFrame({"year": YEARS, "Antlerless": 700, "Bulls": 300})
    table = {
        "data": data,
        "kind": "harvest",
        "classes": {"Antlerless": {"sex": "antlerless"}, "Bulls": CLASSES["Bulls"]},
    }
    results = run(estimates(), classified(), table, model=BOTH)
    assert latest(results, "harvest") == approx({"young": 200, "females": 500, "males": 300, "total": 1000}, rel=0.03)


@pytest.mark.slow
def test_a_year_with_no_harvest_on_record_is_unknown_and_not_0():
    results = run(exactly([1000] * 8), bags([100, 100, 100, None, 100, 100, 100, 100]))
    assert "The harvest of 2004 is missing" in said(results, "harvest-gap")
    missing = results.harvest.set_index("year").loc[2004]
    assert np.isnan(missing["observed"])
    assert missing["lower"] < 100 < missing["upper"]
    assert missing["estimate"] == approx(100, abs=10)
    assert not results.status["is_provisional"].item()


@pytest.mark.slow
def test_a_bag_typed_ten_times_too_large_makes_the_status_and_the_quota_provisional():
    text = " ".join(f"{year},{1000 if year == 2005 else 100}" for year in range(2001, 2009))
    results = run(totals([1000, 1020, 990, 1010, 980, 1000, 1010, 1000], **AFTER), harvest("year,count", text))
    assert "The harvest of 2005 is far above the usual 100" in said(results, "harvest-misfit")
    assert results.findings.query("code == 'harvest-misfit'")["line"].item() == 6
    assert results.status["is_provisional"].item()
    assert results.quota["is_provisional"].all()
    assert option(results, "no hunt")["note"].startswith("Provisional")


@pytest.mark.slow
def test_a_real_cull_is_not_doubted():
    results = run(totals([1000, 1020, 990, 1010, 600, 610, 600], **AFTER), bags([100, 100, 100, 100, 500, 60, 60]))
    assert not said(results, "harvest-misfit")


@pytest.mark.slow
def test_a_herd_that_was_nearly_shot_out_gets_a_warning_and_numbers():
    results = run(totals([1000, 1010, 990, 1000, 400, 8], **AFTER), bags([100, 100, 100, 100, 700, 432]))
    assert "The harvest of 2006 comes to about 98% of the animals" in said(results, "harvest-misfit")
    for table in (results.abundance, results.quota, results.predictions):
        assert np.isfinite(table[["estimate", "lower", "upper"]].to_numpy(dtype=float)).all()


@pytest.mark.slow
def test_with_no_complete_count_there_is_no_number_and_no_quota():
    results = run(classified(), shot(), model=BOTH)
    assert "Add an estimate of the whole herd" in said(results, "size-unknown")
    assert results.quota.empty
    assert set(results.abundance["unit"]) == {"relative to 2001"}


@pytest.mark.slow
def test_a_blank_class_leaves_that_years_total_unknown():
    counts = across(2000, 5000, [2000] * 9 + [None], counts_are="complete", **AFTER)
    results = run(counts, shot(), model=BOTH)
    assert "males is blank in 2010" in said(results, "class-absent")
    assert latest(results)["total"] == approx(9000, rel=0.04)


@pytest.mark.slow
def test_a_herd_that_the_harvest_table_lacks_is_named_and_gets_no_quota():
    counts = rows("population,year,count", "a,2001,900 a,2002,910 b,2001,800 b,2002,790")
    results = run({"text": counts, "counts_are": "complete", **AFTER}, bags([90, 90], constants={"population": "a"}))
    assert results.findings.query("code == 'harvest-gap'")["population"].tolist() == ["b"]
    assert set(results.quota["population"]) == {"a"}


@pytest.mark.slow
def test_a_harvest_with_no_sex_gives_no_quota_of_bulls():
    results = run(estimates(), classified(), bags([500] * 10), model=BOTH)
    assert "Of the harvest, 100% has no sex" in said(results, "read-as")
    assert results.quota[["females_and_young", "males", "males_per_100_females"]].isna().all(axis=None)
    assert option(results, "as last year")["total"] == 500
    assert option(results, "hold steady")["total"] == approx(500, rel=0.1)


@pytest.mark.slow
def test_a_survey_with_no_class_for_the_yearling_cows_is_warned_of():
    classes = CLASSES | {"Cows": {"stage": "adult", "sex": "female"}}
    results = run(estimates(), classified(classes=classes), shot(), model=BOTH | {"stages": STAGES})
    assert "but none for subadult female. They are taken" in said(results, "class-absent")


@pytest.mark.slow
def test_a_herd_that_was_shot_down_over_the_years_gets_a_warning():
    results = run(exactly([1000, 600, 300, 120, 50, 20]), bags([100, 500, 360, 210, 82, 35]))
    assert "fell to about 2% of what it was" in said(results, "harvest-misfit")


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
