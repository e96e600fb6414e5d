"""The matrix with the life table beside it, whose R0 is quoted, and what the methods say of both."""

import pytest
from helpers import POST, TEXTBOOK, command, metric, rows, run

from birthpulse.present import methods
from birthpulse.present.population import populations
from birthpulse.present.report import model
from birthpulse.present.report.figures import rates

AGES = {"timing": "post"}
DURATIONS = rows("stage,duration,survival,fecundity", "egg,1,0.4,0 juvenile,4,0.8,0 adult,,0.9,1.2")
MOVES = rows("stage,survival,moves_on,fecundity", "small,0.3,0.6,0 large,0.9,0,1.5")
# They breed at ages 2 and 3 alone: R0 = 0.5 + 0.4, at a mean age of (2 × 0.5 + 3 × 0.4) / 0.9 = 2.44.
EARLY = rows("age,alive,mx", "0,100,0 1,80,0 2,50,1 3,40,1 4,30,0 5,20,0 6,10,0 7,0,0")


def one(*tables, **options):
    return populations(run(*tables, **options))[0]


def told(*tables, **options):
    return " ".join(methods.paragraphs(run(*tables, **options)))


def test_the_stage_matrix_is_a_table():
    table = model.matrix(one(TEXTBOOK, model=POST | {"pooling": "counts"}))
    assert table.header == ["", "juvenile", "subadult", "adult"]
    assert [row[1:] for row in table.rows] == [
        ["1.600", "1.300", "0.520"],
        ["0.800", "0", "0"],
        ["0", "0.500", "0.200"],
    ]


@pytest.mark.parametrize("timing", ["post", "pre"])
def test_a_long_life_table_has_a_row_a_stage_with_all_of_an_open_age(timing):
    """The young live 1 + 0.5 years. Adults live 0.4 × 14 at ages 2 to 15, and 0.4 / 0.1 = 4 from 16 on."""
    adults = " ".join(f"{age},1,0.25" for age in range(2, 16))
    text = rows("age,survival,fecundity", f"0,0.5,0 1,0.8,0.2 {adults} 16+,0.9,2")
    table = model.life_beside_matrix(one(text, model={"timing": timing, "stages": {"young": 0, "adult": 2}}))
    r0 = 0.1 + 1.4 + 8
    assert table.rows == [
        ["young", "0–1", "1.000", f"{0.9 / 1.5:.3f}", f"{0.1 / 1.5:.3f}", f"{0.1 / r0:.1%}"],
        ["adult", "2+", "0.400", f"{9.2 / 9.6:.3f}", f"{9.4 / 9.6:.3f}", f"{9.4 / r0:.1%}"],
    ]


def test_a_figure_of_many_classes_has_the_numbers_of_the_stages():
    drawing = rates.matrix(one(DURATIONS.replace("juvenile,4", "juvenile,9"), model=AGES))
    values, elasticities = ([text.get_text() for text in panel.texts] for panel in drawing.figure.axes)
    assert len(values) == 6
    assert {"0.400", "0.900", "1.080"} < set(values)
    assert sum(map(float, elasticities)) == pytest.approx(1, abs=0.003)


def test_the_terminal_and_the_report_quote_a_whole_life_table(tmp_path):
    (tmp_path / "cohort.csv").write_text(EARLY)
    done = command("run", tmp_path / "cohort.csv", "--timing", "post", "--stages", "young=0,adult=2", "--no-report")
    assert "0.90 daughters (R0), and a generation takes 2.4 years" in " ".join(done.stdout.split())
    table = model.metrics(one(EARLY, model=POST, uncertainty={"draws": 0}))
    assert ["Daughters per newborn, R0", "–", "0.90"] in table.rows
    assert ["Generation time of a cohort (years)", "–", "2.4"] in table.rows


def test_a_life_table_that_stops_while_many_live_is_not_quoted():
    results = run(rows("age,alive,mx", "0,100,0 1,80,0 2,70,0.5 3,63,0.5 4,57,0.5"), model=POST)
    assert metric(results, "R0", "life_table") == pytest.approx(0.95)
    assert populations(results)[0].life_basis == "model"


def test_the_methods_say_how_the_adults_were_pooled():
    assert "pooled by the stable age distribution" in told(TEXTBOOK, model=POST)
    assert "pooled by their summed tallies" in told(rows("age,alive,mx", "0,90,0 1,80,0 2,70,1 3,63,1"), model=POST)


def test_the_methods_say_only_what_is_true_of_the_study():
    lives = {
        "text": rows("days,day1,day2", "1,2,0 2,1,3 2,0,1"),
        "kind": "cohort",
        "columns": {"lifespan": "days", "births": "day{age}"},
        "births_are": "daughters",
    }
    counts = {"text": rows("year,count", "2020,100 2021,90 2022,81"), "kind": "census", "counts_are": "complete"}
    aged = {"text": rows("year,age,count", "2022,0,50 2022,1,30 2022,2,10"), "kind": "census", "counts_are": "sample"}
    studies = {
        "gave their durations": [DURATIONS],
        "move on to the next": [MOVES],
        "resampled whole individuals": [lives],
        "oldest age was left open": [rows("age,survival,fecundity", "0,0.5,0 1,0.8,1")],
        "the growth that the counts show (0.900)": [counts, aged],
        "Survival came from cohort": [TEXTBOOK],
    }
    for phrase, tables in studies.items():
        text = told(*tables, model=AGES)
        assert {said for said in list(studies)[:-1] if said in text} == {phrase} - {"Survival came from cohort"}
        assert "None" not in text
