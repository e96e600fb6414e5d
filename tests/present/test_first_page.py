import re
from itertools import takewhile

import pytest
from helpers import POST, RATES, TWO, census, command, refusal, rows, run, said, totals
from pytest import approx

from birthpulse.present.headline import summary_sentences
from birthpulse.present.population import populations, worst_first
from birthpulse.present.report.compose import outline
from birthpulse.present.report.first_page import this_season
from birthpulse.present.report.outline import Contents

FALLING = [1000, 910, 800, 740, 650, 600, 530, 480]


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
    assert "objective of at least" in " ".join(summary_sentences(populations(results)[0]))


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


def first_page(results):
    blocks = takewhile(lambda block: not isinstance(block, Contents), outline(results).blocks)
    return " ".join(str(getattr(block, name, "")) for block in blocks for name in ("lead", "text", "caption", "rows"))


@pytest.mark.slow
def test_the_first_page_asks_its_open_questions_with_no_setting_and_no_mere_caution(tmp_path):
    tables = totals([420, 388, 37, 330, 309, 285], counts_are=None), RATES.replace("0.85", "0.99")
    run(*tables, model=POST, out=tmp_path)
    results = run(
        *tables, model=POST | {"pooling": "stable"}, out=tmp_path, scenarios=[{"name": "x", "remove": {"adult": 5}}]
    )
    page = first_page(results)
    assert said(results, "removal-is-extra")
    assert "The count of 2003, 37, is far below" in page
    assert "Are the counts of the whole population" in page
    assert "Some of the study's settings were changed." in page
    assert re.findall(r"`|counts_are|pooling|\[model\]|on top of", page) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tables", "noun", "expected"),
    [
        ([totals([1234])], None, "The count in 2001 was 1,234."),
        ([totals([1, 1, 1, 1])], None, "The number in 2004 was 1."),
        (
            [{"text": rows("year,sex,count", "2001,F,9 2001,M,9 2002,F,0 2002,M,3")}],
            None,
            "No females were counted in 2002",
        ),
        ([totals([420, 388, 371, 330, 309, 285])], "pairs", "pairs in 2006"),
        ([census()], "deer", "female deer in 2021"),
    ],
)
def test_the_number_is_told_as_a_reader_would_say_it(tables, noun, expected):
    results = run(*tables, model=POST, report_settings={"noun": noun, "objective": 300})
    assert expected in results.status["sentence"].item()
    assert noun is None or f"{noun.capitalize() if noun == 'pairs' else 'Female deer'}, estimated" in first_page(
        results
    )


@pytest.mark.slow
def test_several_herds_with_collars_alone_show_their_survival(tmp_path):
    text = rows("herd,stage,at_risk,survived", "North,adult,100,91 South,adult,100,72")
    (tmp_path / "a.csv").write_text(text)
    assert re.search(
        r"South .* 0\.72 \(", command("run", tmp_path / "a.csv", "--stages", "young=0,adult=1", "--no-report").stdout
    )
    assert "0.91 (" in first_page(run(text, model=POST, out=tmp_path / "out"))
