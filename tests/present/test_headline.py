"""Every place that prints a headline number gives the same one, and withholds the same ones."""

import math

import pytest
from driving import SNOW, counts, drivers
from helpers import command, rows, run, totals, write_study

from birthpulse.common.printing import chance, percent_change, size_with_interval, with_interval
from birthpulse.present.effects import effect_sentence, effects_of
from birthpulse.present.explanation import explanations
from birthpulse.present.headline import summary_sentences
from birthpulse.present.population import populations
from birthpulse.present.report import outlook
from birthpulse.present.report.figures import futures
from birthpulse.present.report.first_page import side_by_side, this_season
from birthpulse.present.report.placeholders import Placeholders

RISK = "The chance of quasi-extinction"


def explained(results):
    return {explanation.title: explanation.figures for explanation in explanations(results, None)}


@pytest.mark.parametrize(("threshold", "is_given"), [(100, True), (1000, False)])
def test_the_risk_of_a_population_that_starts_below_the_threshold_is_withheld_everywhere(threshold, is_given):
    results = run(totals([420, 388, 371, 330, 309, 285]), risk={"threshold": threshold, "replicates": 100})
    assert (RISK in explained(results)) == is_given
    assert ("the chance of falling below" in " ".join(summary_sentences(populations(results)[0]))) == is_given
    [population] = populations(results)
    assert ("Quasi-extinction" in outlook.scenarios(population).header) == is_given
    assert ("quasi-extinction" in futures.risk(population).caption) == is_given


def test_a_handful_is_in_whole_individuals_wherever_it_is_quoted():
    results = run(totals([7, 5, 6, 4, 5, 3, 4]))
    estimate, lower, upper = (round(size) for size in results.abundance[["estimate", "lower", "upper"]].iloc[-1])
    assert f"There were about {estimate} in 2007 ({lower} to {upper})." in results.status["sentence"].item()
    assert explained(results)["The latest number"] == [f"{estimate} ({lower} to {upper}) individuals in 2007"]
    assert this_season(populations(results)[0]).rows[0][1] == f"{estimate} ({lower} to {upper})"
    assert Placeholders(results).filling("abundance") == str(estimate)


def test_explain_gives_no_estimate_where_none_were_found():
    assert explained(run(totals([90, 80, 85, 0, 0, 0])))["The latest number"] == ["0 individuals in 2006, as counted"]


def test_the_table_of_populations_rounds_the_forecast_as_the_summary_does():
    [population] = populations(run(totals([4200, 3880, 3710, 3300]), uncertainty={"draws": 0}))
    table = side_by_side([population], [], [])
    forecast, year = table.rows[0][table.header.index("Forecast")].split()
    assert (forecast, year) == (f"{population.forecast['estimate'].iloc[-1]:,.0f}", "(2014)")
    assert f", and {forecast} in 2014." in " ".join(summary_sentences(population))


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


@pytest.mark.slow
def test_the_terminal_and_the_report_give_the_same_latest_number(tmp_path):
    table = rows("site,year,count", "Ash,2001,300 Ash,2002,210 Ash,2003,244 Elm,2001,50 Elm,2002,30")
    write_study(tmp_path, {"a.csv": table}, tables=[{"files": "a.csv"}])
    printed = command("run", tmp_path).stdout
    page = (tmp_path / "results" / "latest" / "report.html").read_text(encoding="utf-8")
    assert next(line for line in printed.splitlines() if line.startswith("Ash")).split()[-1] == "230"
    assert "230 (2003)" in page


@pytest.mark.slow
def test_a_small_typical_change_keeps_two_figures():
    [population] = populations(run(counts(), drivers(snow=SNOW * 0.14 / SNOW[:-1].std())))
    [effect] = effects_of(population)
    assert "A typical rise in “snow”, of 0.14," in effect_sentence(population, effect)
