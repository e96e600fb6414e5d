"""A population that is counted at many sites, from its file to its tables."""

import numpy as np
import pandas as pd
import pytest
from helpers import POST, metric, refusal, rows, run, said, sites, totals
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import norm

from birthpulse.common import limits
from birthpulse.study.load import load_study
from birthpulse.workflow.analysis import analyse_study
from birthpulse.workflow.job import Job

_ = None
FIGURES = ["estimate", "lower", "upper"]
STEADY = [1000, 1020, 990, 1010, 980, 1000, 1015, 995, 1005, 1000]


def growing(start, rate, missed=()):
    return [_ if year in missed else round(start * rate**year) for year in range(10)]


def total(results, column="estimate"):
    return results.abundance[column].to_numpy(float)


def test_gaps_are_filled_in_and_a_year_with_a_blank_part_has_no_count():
    results = run(sites(a=growing(4000, 1.05, [0, 5]), b=growing(2000, 1.05, [2, 9]), c=growing(2000, 1.05)))
    expected = 8000 * 1.05 ** np.arange(10)
    assert total(results) == approx(expected, rel=0.015)
    assert total(results, "filled_in") == approx(expected, rel=0.001)
    assert total(results, "share_counted") == approx([0.5, 1, 0.75, 1, 1, 0.5, 1, 1, 1, 0.75], abs=0.01)
    assert np.flatnonzero(np.isnan(total(results, "observed"))).tolist() == [0, 2, 5, 9]
    assert results.site_abundance.groupby("year")["estimate"].sum().to_numpy() == approx(total(results))
    missed = results.site_abundance.query("site == 'a' and year == 2006").iloc[0]
    assert (missed["estimate"], np.isnan(missed["observed"])) == (approx(4000 * 1.05**5, rel=0.015), True)
    assert set(results.findings["severity"]) == {"note"}
    assert '4 of 30 counts are missing, at "a" and "b"' in said(results, "coverage-changed")


def test_the_total_follows_the_individuals_and_each_site_its_own_course():
    results = run(sites(big=growing(9000, 0.9), small=growing(300, 1.1), tiny=growing(100, 1.1)))
    assert results.status["verdict"].item() == "declining"
    trends = results.site_trends.query("period == 'all'").set_index("site")
    for column in ("estimate", "slope"):
        assert trends[column].tolist() == approx([0.9, 1.1, 1.1], abs=0.015)
    assert trends["change"].to_numpy() == approx(trends["estimate"].to_numpy() ** 9 - 1)
    recent = results.site_trends.query("period == 'last step'")
    z = np.log(recent["estimate"]) / np.log(recent["upper"] / recent["estimate"]) * norm.ppf(0.975)
    assert recent["chance_of_decline"].to_numpy() == approx(norm.cdf(-z))


def test_a_site_grows_less_certain_the_longer_it_goes_uncounted():
    results = run(sites(a=STEADY, b=STEADY[::-1], left=STEADY[:4] + [_] * 6))
    left = results.site_abundance.query("site == 'left'")
    widths = log_sd(left)
    assert (np.diff(widths[3:]) > 0).all()
    assert widths[-1] > 2 * widths[2]


def log_sd(table):
    return np.log(table["upper"] / table["lower"]).to_numpy(float) / (2 * norm.ppf(0.975))


def test_an_error_that_all_the_years_share_does_not_average_out():
    """The large site has one count, give or take 40%. Ten years of the other's cannot make that more certain."""
    lines = " ".join(f"{year},small,1000,10" for year in range(2001, 2011)) + " 2005,large,9000,3600"
    results = run({"text": rows("year,unit,count,se", lines), "counts_are": "complete"})
    assert log_sd(results.abundance)[4] == approx(0.9 * np.log1p(0.4**2) ** 0.5, rel=0.1)
    assert log_sd(results.trend.query("period == 'last step'")) < 0.1


def test_a_site_that_is_often_empty_is_very_uncertain_in_a_year_when_nobody_looked():
    results = run(sites(a=STEADY, b=[200, 0, 200, 0, 0, 200, 0, 200, 0, _]))
    assert log_sd(results.site_abundance.query("site == 'b'"))[-1] > 0.7


def test_a_count_from_little_effort_says_little():
    lines = [f"{year},{site},100,1000" for year in range(2001, 2009) for site in "ab"]
    lines[-1] = "2008,b,0.2,4"  # twice the usual number a kilometre
    results = run({"text": rows("year,unit,km,count", " ".join(lines)), "columns": {"effort": "km"}})
    last = results.site_abundance.iloc[-1]
    assert (last["observed"], last["estimate"]) == (approx(2000), approx(1000, rel=0.1))


def test_a_few_thin_years_give_no_firm_trend():
    """The sites that happen to be counted late are the large ones, which would look like a rise."""
    rng = np.random.default_rng(1)
    sizes = np.sort(rng.lognormal(4, 1.5, 40))
    is_counted = rng.random((40, 12)) < 0.05 + 0.3 * np.outer(np.linspace(0, 1, 40), np.linspace(0, 1, 12))
    counts = np.where(is_counted, rng.poisson(sizes[:, None] * rng.lognormal(0, 0.35, (40, 12))), None)
    results = run(sites(**{f"s{n}": at_site for n, at_site in enumerate(counts)}))
    assert results.status["verdict"].item() in ("stable", "uncertain")
    assert np.isnan(metric(results, basis="counts"))
    assert "Too few sites were counted in one survey and the next" in metric(results, basis="counts", column="note")
    assert "There is no count at all of" in said(results, "read-as")


def test_zeros_before_the_first_count_mean_none_and_blanks_are_asked_about():
    founded = run(sites(old=STEADY, new=[0] * 5 + [900] * 5))
    assert (total(founded)[[0, -1]], founded.status["is_provisional"].item()) == (approx([1000, 1900], rel=0.05), False)
    assert founded.site_abundance.query("site == 'new' and year < 2006")[FIGURES].to_numpy().max() == 0
    assert founded.site_trends.query("site == 'new' and period == 'all'")[["estimate", "change"]].isna().all(axis=None)

    table = sites(old=STEADY, new=[_] * 5 + [900] * 5)
    found_late = run(table)
    assert (total(found_late)[[0, -1]], found_late.status["is_provisional"].item()) == (
        approx([1900, 1900], rel=0.05),
        True,
    )
    assert '47% of the last total is at 1 site first counted in 2004 or later: "new"' in said(
        found_late, "site-starts-late"
    )
    assert not run(table, model={"confirmed": ["site-starts-late"]}).status["is_provisional"].item()


@pytest.mark.parametrize("new", [[_] * 2 + [900] * 8, [_] * 5 + [300] * 5])
def test_a_site_that_starts_early_enough_or_is_small_is_not_asked_about(new):
    assert said(run(sites(old=STEADY, new=new)), "site-starts-late") == ""


def test_an_abandoned_site_has_lost_all():
    results = run(sites(a=STEADY, gone=[400, 350, 380, 0, 0, 0, _, 0, _, _]))
    assert results.site_trends.query("site == 'gone' and period == 'all'")["change"].item() == -1
    assert results.site_abundance.query("site == 'gone'")["estimate"].iloc[-1] == 0


def test_a_total_that_is_mostly_filled_in_is_provisional():
    stale, fresh = (run(sites(big=STEADY[:last] + [_] * (10 - last), islet=[20] * 10)) for last in (7, 8))
    assert "The sites counted since 2008 hold only 1.9% of the total" in said(stale, "mostly-filled-in")
    assert [results.status["is_provisional"].item() for results in (stale, fresh)] == [True, False]


def test_a_slip_at_one_site_is_found_though_that_year_has_no_whole_count():
    results = run(sites(a=[*STEADY[:4], 9800, *STEADY[5:]], b=STEADY, c=growing(500, 1, [4])))
    outliers = results.findings.query("code == 'count-stands-out'")
    assert outliers["line"].tolist() == [6]
    assert 'The count at "a" in 2005, 9,800, is far above the 1,000 or so' in outliers["message"].item()


def test_a_slip_too_small_to_sway_the_total_and_a_site_that_is_always_erratic_are_let_pass():
    slip, erratic = [5, 5, 6, 5, 60, 5, 4, 5, 5, 6], [300, 1500, 200, 900, 100, 2400, 350, 1200, 150, 800]
    steady = {f"s{n}": np.roll(STEADY, n) for n in range(5)}
    assert said(run(sites(slip=slip, erratic=erratic, **steady)), "count-stands-out") == ""


@pytest.mark.parametrize(
    ("later", "is_warned"),
    [
        ({"Gull_Isl": [_] * 8 + [150] * 2}, True),
        ({"North": [_] * 8 + [350] * 2, "South": [_] * 8 + [300] * 2}, True),
        ({"Tern_Rock": [_] * 8 + [150] * 2}, False),
        ({"Gull_Isl": [_] * 7 + [150] * 3}, False),
    ],
)
def test_a_site_that_stops_as_another_starts_may_have_been_renamed(later, is_warned):
    results = run(sites(main=STEADY, Gull_Island=[600] * 8 + [_] * 2, **later))
    assert ('The counts of "Gull_Island" stop in 2008' in said(results, "site-renamed")) == is_warned


def test_where_birds_move_between_sites_a_whole_count_is_the_total():
    home = [0, 0, 1, 1, 1, 2, 0, 2, 2, 1]
    counts = {
        f"s{n}": [count if n == place else 30 for count, place in zip(STEADY, home, strict=True)] for n in range(3)
    }
    results = run(sites(**counts))
    assert total(results) == approx(1060, rel=0.03)
    assert total(results, "upper")[-1] < 1300
    assert not results.status["is_provisional"].item()


def test_once_every_site_was_last_found_empty_none_are_left():
    results = run(sites(a=[90, 70, 40, 20, 0, 0, _, 0], b=[50, 30, 12, 0, 0, _, 0, _]))
    assert "None were counted in 2008. The last were counted in 2004." in results.status["details"].item()


def test_a_site_whose_name_reads_as_a_total_is_not_dropped_in_silence():
    results = run(sites(a=[5, 6], b=[7, 8], **{"All Saints": [9, 9], "All sites": [21, 23]}))
    warned = results.findings.query("code == 'rows-set-aside' and severity == 'warning'")["message"].item()
    assert 'The rows of "All Saints" were taken for totals' in warned


def test_a_total_column_that_sums_over_blanks_is_warned_of():
    table = {
        "text": rows("Year,North,South,Total", "2001,50,60,110 2002,52,61,113 2003,51,,51"),
        "counts_are": "complete",
    }
    assert 'set units = ["North", "South"] in place of this column' in said(run(table), "effort-changed")
    assert run(table | {"units": ["North", "South"]}).findings.query("severity == 'warning'").empty


def test_a_lone_zero_between_large_counts_may_be_a_blank():
    results = run(sites(a=STEADY, b=[80, 90, 0, 85, 0, _, 70, 0, 0, 0]))
    told = 'The count at "b" in 2003 is 0, between counts of 90 and 85. There are 2 such zeros in all.'
    assert told in said(results, "read-as")


def test_sites_across_the_top_give_the_same_as_one_a_row():
    long = run(sites(North=[300, 310, _, 290], South=[_, 200, 0, 210]))
    text = rows("Year,South,North,East", "2001,,300,5 2002,200,310,5 2003,0,NA,5 2004,210,290,5")
    wide = run({"text": text, "counts_are": "complete", "units": ["North", "South"]})
    for name in ("abundance", "site_abundance", "site_trends"):
        pd.testing.assert_frame_equal(wide[name], long[name])
    assert "holds numbers, but is not in `units`, so it is not counted" in said(wide, "column-ignored")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"units": ["North", "Suoth"]}, '"Suoth"'),
        ({"units": ["North", "North"]}, 'names "North" twice, which would count it twice'),
        ({"units": ["North"], "columns": {"count": "South"}}, "cannot stand beside `units`"),
        ({"units": ["North"], "classes": {"South": {"stage": "adult"}}}, "are sites or classes, not both"),
    ],
)
def test_a_faulty_list_of_units_is_refused(table, message):
    assert message in refusal({"text": rows("year,North,South", "2001,5,6 2002,7,8"), "kind": "census"} | table)


def test_a_season_with_few_sites_is_not_taken_for_one_half_entered():
    counts = {f"s{n}": [100] * 5 + [100 if n < 4 else _] for n in range(12)}
    assert said(run(sites(**counts)), "partial-season") == ""


def test_a_count_that_names_no_site_is_asked_about():
    results = run(sites(a=[5, 7], b=[6, 8]), totals([11, 15]))
    assert "If they are totals of the sites, leave them out" in said(results, "site-unnamed")
    assert results.status["is_provisional"].item()


def test_methods_and_units_that_follow_one_another_are_not_added_up():
    lines = " ".join(f"{year},air,100 {year},ground,{60 + year % 2 * 9}" for year in range(2001, 2006))
    methods = run({"text": rows("year,Method,count", lines), "counts_are": "complete", "columns": {"unit": "Method"}})
    eras = run(sites(old=[100] * 5 + [_] * 5, new=[_] * 5 + [60] * 5))
    for results in (methods, eras):
        assert (set(results.abundance["unit"]), len(results.site_abundance)) == ({"index"}, 0)
        assert set(results.abundance["observed"].dropna()) >= {60, 100}
    assert 'The units "old" and "new" were never counted in the same years' in said(eras, "read-as")


def test_a_site_column_that_repeats_would_swallow_is_warned_of():
    text = rows("year,Lek,count", "2001,1,50 2001,2,30 2002,1,48 2002,2,12")
    results = run({"text": text, "counts_are": "index", "repeats": "highest"})
    assert 'If it names the sites, add it to `unit`, as in columns = { unit = "Lek" }' in said(
        results, "effort-changed"
    )


def test_each_site_is_scaled_by_its_own_effort():
    efforts, rates = enumerate([10, 20, 40, 80], 2001), {"a": 50, "b": 90}
    lines = [f"{year},{site},{km},{km * rate}" for year, km in efforts for site, rate in rates.items()]
    results = run({"text": rows("year,unit,km,count", " ".join(lines[:-1])), "columns": {"effort": "km"}})
    assert total(results) == approx(500 + 900, rel=0.01)


def test_the_projection_starts_from_all_the_sites_and_not_only_those_last_counted():
    classes = {"juvenile": 50, "subadult": 30, "adult": 120}
    visits = [(year, site) for year in range(2001, 2007) for site in "ab"][:-1]
    lines = " ".join(f"{year},{site},{stage},{count}" for year, site in visits for stage, count in classes.items())
    results = run({"text": rows("year,unit,stage,count", lines), "counts_are": "complete"}, model=POST)
    assert results.classes["start"].tolist() == approx([100, 60, 240], rel=0.01)
    assert results.site_abundance["estimate"].to_numpy() == approx(200, rel=0.01)


def test_the_track_record_is_of_the_sites_that_were_known_then_and_counted_since():
    table = sites(a=STEADY, b=[500] * 8 + [_, 520], late=[_] * 9 + [70])
    record = run(table, projection={"hindcasts": 2}).track_record
    assert record[["made_in", "year", "observed", "last_count"]].to_numpy().tolist() == [
        [2008, 2009, 1005, 995],
        [2008, 2010, 1520, 1495],
        [2009, 2010, 1520, 1505],
    ]
    assert record["estimate"].tolist() == approx([1000, 1500, 1500], rel=0.03)
    assert record["is_inside"].all()


def test_the_forecast_of_one_small_site_has_at_least_the_error_of_its_own_count():
    record = run(sites(a=[*STEADY[:9], _], b=[4] * 10), projection={"hindcasts": 1}).track_record
    assert (record["observed"].item(), log_sd(record).item()) == (4, approx(0.57, abs=0.07))


def test_past_a_limit_the_study_is_refused(monkeypatch):
    assert "span 302 years, above the limit of 300" in refusal(
        {"text": rows("year,unit,count", "1700,a,5 2001,a,6 2001,b,7"), "counts_are": "complete"}
    )
    monkeypatch.setattr(limits, "SITE_CELLS", 250)
    assert "There are 3 sites, above the limit of 2 for this many years" in refusal(sites(a=STEADY, b=STEADY, c=STEADY))


def test_the_fit_shows_its_progress():
    told = []
    analyse_study(Job(load_study({"tables": [sites(a=STEADY, b=STEADY)]}), progress=told.append))
    bars = [text for text in told if text.startswith("Fitting the sites [")]
    assert bars[0].count("#") == 0 < bars[-1].count("#")


COUNT = st.one_of(st.none(), st.just(0), st.integers(1, 12), st.integers(1, 1_000_000))


@pytest.mark.slow
@settings(max_examples=25)
@given(st.integers(2, 7).flatmap(lambda years: st.lists(st.tuples(*[COUNT] * years), min_size=2, max_size=6)))
def test_any_table_gives_sites_that_sum_to_the_total_whatever_they_are_called(table):
    table[0] = (3, *table[0][1:-1], 5)  # so that there is a trend, and this site overlaps every other
    one, other = (run(sites(**dict(zip(names, table, strict=False)))) for names in ("abcdef", "zyxwvu"))
    assert total(one) == approx(total(other), rel=1e-3)
    numbers = one.site_abundance
    assert ((numbers["lower"] <= numbers["estimate"]) & (numbers["estimate"] <= numbers["upper"])).all()
    sums = numbers.groupby("year")["estimate"].sum().to_numpy()
    assert sums[sums > 0] == approx(total(one)[sums > 0] if len(sums) else [], rel=1e-6)
