import math

import pytest
from helpers import POST, RATES, TWO, command, refusal, rows, run, said, totals, write_study
from pytest import approx

from birthpulse.common.printing import chance, percent_change, size_with_interval, with_interval
from birthpulse.present.headline import headline
from birthpulse.present.population import populations, worst_first
from birthpulse.present.report.first_page import this_season

FALLING = [1000, 910, 800, 740, 650, 600, 530, 480]


@pytest.mark.parametrize(
    ("shown", "figures", "text"),
    [
        (with_interval, (0.82345, 0.70111, 0.90999), "0.82 (0.70 to 0.91)"),
        (with_interval, (0.82345, 0.81911, 0.82799), "0.823 (0.819 to 0.828)"),
        (with_interval, (1.0512, 1.0021, 1.1033), "1.05 (1.00 to 1.10)"),
        (with_interval, (0.04321, 0.0111, 0.2533), "0.043 (0.011 to 0.253)"),
        (with_interval, (0.82345, math.nan, math.nan), "0.823"),
        (with_interval, (76.5, math.nan, math.nan), "76.5"),
        (with_interval, (100.0, math.nan, math.nan), "100"),
        (size_with_interval, (12345.6, 8765.4, 17654.3), "12,000 (8,800 to 18,000)"),
        (size_with_interval, (370.9, 362.8, 387.9), "371 (363 to 388)"),
        (percent_change, (0.9512, 0.8888, 1.0222), "−5% (−11% to +2%)"),
        (percent_change, (0.9512, 0.9111, 0.9978), "−5% (−9% to <0%)"),
        (percent_change, (0.9987, 0.9012, 1.1044), "0% (−10% to +10%)"),
        (percent_change, (3.7312, 2.1288, 7.4321), "+270% (+110% to +640%)"),
        (size_with_interval, (371.2, 21.4, 4132.0), "370 (21 to 4,100)"),
        (chance, (0.0432,), "4%"),
        (chance, (0.004,), "under 1%"),
        (chance, (0.4567,), "46%"),
    ],
)
def test_figures_are_rounded_to_their_intervals_and_show_no_digit_that_is_only_noise(shown, figures, text):
    assert shown(*figures) == text


def test_this_season_stands_beside_the_last_and_the_five_before():
    table = this_season(populations(run(totals(FALLING)))[0])
    assert table.header[1:] == ["This season, 2008", "Last season, 2007", "Mean of 2003 to 2007"]
    assert table.rows[1] == ["Number, counted", "480", "530", "664"]


def test_survival_is_that_of_the_year_before_where_the_season_is_not_over():
    rates = rows("year,stage,at_risk,survived", "2005,adult,100,90 2006,adult,100,80 2007,adult,100,70")
    table = this_season(populations(run(totals(FALLING), rates, model=TWO))[0])
    title, now, last, mean = table.rows[-1]
    assert (title, now[:4], last[:4], mean) == (
        "Adult survival, from the year before",
        "0.70",
        "0.80",
        "0.85 (2 years)",
    )


def test_the_objective_has_the_chance_that_the_intervals_imply():
    thousands = totals([1000 * count for count in FALLING])  # so that rounding to whole animals does not show
    last = run(thousands).abundance.iloc[-1]
    results = run(thousands, report_settings={"objective": [last["lower"], last["upper"]]})
    now, *_, later = results.objective.to_dict("records")
    assert (now["chance_below"], now["chance_inside"], now["chance_above"]) == approx((0.025, 0.95, 0.025), abs=0.002)
    assert (now["year"], later["year"], later["chance_below"] > 0.9) == (2008, 2018, True)


def test_the_objective_is_held_against_the_forecast_and_not_the_risk():
    median = run(totals(FALLING)).predictions.query("metric == 'size'")["estimate"].iloc[-1]
    results = run(totals(FALLING), risk={"replicates": 400}, report_settings={"objective": median + 0.5})
    assert results.objective["year"].tolist() == list(range(2008, 2019))
    assert results.objective["chance_inside"].iloc[[0, -1]].tolist() == approx([1, 0.5], abs=0.03)
    assert results.risk["median"][10] < 0.9 * median
    assert "objective of at least" in " ".join(headline(populations(results)[0]))


def test_an_objective_that_cannot_be_used_is_said():
    results = run(RATES, model=POST, report_settings={"objective": 100})
    assert results.objective.empty
    assert "the number is not known" in said(results, "report-setting-unused")
    assert "in that order" in refusal(RATES, model=POST, report_settings={"objective": [500, 300]})


def test_populations_have_their_own_objectives_and_come_worst_first():
    counts = rows("site,year,count", "Ash,2001,50 Ash,2002,60 Elm,2001,50 Elm,2002,30 Oak,2001,9")
    results = run(counts, report_settings={"objective": {"elm": 40, "Ashe": 10}})
    assert set(results.objective["population"]) == {"Elm"}
    assert '"Ashe", which is no population' in said(results, "report-setting-unused")
    assert [own.name for own in worst_first(populations(results))] == ["Elm", "Ash", "Oak"]


@pytest.mark.slow
def test_the_terminal_and_the_report_give_the_same_latest_number(tmp_path):
    counts = rows("site,year,count", "Ash,2001,300 Ash,2002,210 Ash,2003,244 Elm,2001,50 Elm,2002,30")
    write_study(tmp_path, {"a.csv": counts}, tables=[{"files": "a.csv"}])
    printed = command("run", tmp_path).stdout
    page = (tmp_path / "results" / "latest" / "report.html").read_text(encoding="utf-8")
    assert next(line for line in printed.splitlines() if line.startswith("Ash")).split()[-1] == "230"
    assert "230 (2003)" in page


def test_no_forecast_is_drawn_that_belies_the_status():
    assert (run(totals(FALLING)).predictions["metric"] == "size").sum() == 10
    collapse = [round(100 * 1.25**year) for year in range(25)] + [round(21000 * 0.9**year) for year in range(1, 11)]
    results = run(totals(collapse))
    sizes = [results.abundance["estimate"].iloc[-1], *results.predictions.query("metric == 'size'")["estimate"]]
    assert (results.status["verdict"][0], len(sizes)) == ("declining", 11)
    assert sizes == sorted(sizes, reverse=True)


def test_a_population_that_is_gone_meets_no_objective_and_has_no_trend_between_zeros():
    results = run(totals([90, 80, 85, 0, 0, 0]), report_settings={"objective": 1})
    assert results.objective["chance_inside"].tolist() == [0]
    assert results.trend["period"].tolist() == ["5 years", "all"]
    assert "None were counted in 2006. The last were counted in 2003." in results.status["sentence"][0]
    assert "The count of 2004 is 0" in said(results, "read-as")
    assert [row[0] for row in this_season(populations(results)[0]).rows] == ["Number, counted"]


def test_a_whole_number_at_the_end_of_a_range_is_inside_it():
    assert run(totals([3] * 8), report_settings={"objective": [2, 3]}).objective["chance_inside"][0] > 0.95


def test_an_index_keeps_its_figures_and_its_scale():
    small = run(totals([0.012, 0.0091, 0.0070, 0.0068], counts_are="index"), report_settings={"objective": 5})
    assert this_season(populations(small)[0]).rows[1][1:] == ["0.0068", "0.0070", "0.0094"]
    assert "far from every value of the index" in said(small, "read-as")
    walked = {"text": rows("year,count,km", "2018,200,100 2019,210,100 2020,600,300"), "columns": {"effort": "km"}}
    assert run(walked).abundance["observed"].tolist() == approx([200, 210, 200])
