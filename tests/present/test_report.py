import os
import re
import shutil
from html import escape
from xml.etree import ElementTree

import pytest
from helpers import POST, RATES, ROOT, TEXTBOOK, census, command, rows, run, totals

import birthpulse
from birthpulse.present.report.compose import outline
from birthpulse.present.report.outline import Grid
from birthpulse.starter import examples

ODD = ["<b>", "$x$", "[red]"]
CHROMIUM = shutil.which("chromium")


def page_of(results):
    return (results.folder / "report.html").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM and not os.environ.get("CI"):
        pytest.skip("needs chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=flags)


def opened(browser, results):
    """The report in a browser, which must ask for nothing else and complain of nothing."""
    page, trouble = browser.new_page(viewport={"width": 1100, "height": 800}), []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on(
        "request",
        lambda request: (
            request.url.startswith("data:") or request.url.endswith("report.html") or trouble.append(request.url)
        ),
    )
    page.goto((results.folder / "report.html").as_uri())
    assert trouble == []
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0 && image.alt)")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    return page


@pytest.mark.slow
@pytest.mark.parametrize("example", examples.names())
def test_each_example_in_a_browser(browser, tmp_path, example):
    results = birthpulse.run(ROOT / "data" / example, tmp_path)
    page = opened(browser, results)
    text = page.inner_text("body")
    for sentence in results.status["sentence"]:
        assert sentence.split(". ")[0] in text
    headings = page.locator("h2, h3").all_inner_texts()
    assert {"Appendix", "Methods", "Assumptions", "Data ledger", "Provenance"} <= set(headings)
    assert ("not a listing" in text) == (len(results.assessment) > 0)
    assert ("Growth year by year" in text) == (len(results.annual_growth) > 0)
    parts = [name for name in headings if name in ("Evidence", "Life table and matrix")]
    assert parts[0] == ("Evidence" if len(results.trend) else "Life table and matrix")
    assert page.locator(".finding").first.bounding_box()["y"] < 200
    assert page.locator("img").count() == len(list((results.folder / "figures").glob("*.png"))) >= 4
    for selector, label in (("figcaption b", "Figure"), ("caption b", "Table")):
        numbers = page.locator(selector).all_inner_texts()
        assert numbers == [f"{label} {number}." for number in range(1, len(numbers) + 1)]
    assert page.evaluate("[...document.links].every(link => document.querySelector(link.hash))")


@pytest.mark.slow
def test_a_full_first_page_fits_on_one_sheet(browser, tmp_path):
    study = shutil.copytree(ROOT / "data" / "deer", tmp_path / "deer")
    birthpulse.run(study, report=False)
    (study / "counts" / "2026.csv").write_text("year,stage,count\n2026,juvenile,40\n2026,subadult,30\n2026,adult,110\n")
    page = opened(browser, birthpulse.run(study))
    page.emulate_media(media="print")
    page.set_viewport_size({"width": round(178 / 25.4 * 96), "height": 800})  # A4's text is narrower, Letter's shorter
    first_page = page.inner_text("main").split("Contents")[0]
    for phrase in (
        "declining",
        "objective of 400 to 550",
        "Trends, from each",
        "This season, 2026",
        "Mean of 2021 to 2025",
    ):
        assert phrase in first_page
    assert "The count of 2026, 180, was below what the earlier years predicted" in first_page
    assert page.locator("nav").bounding_box()["y"] < (279 - 30) / 25.4 * 96


def test_names_appear_as_typed(browser, tmp_path):
    table = "stage,survival,fecundity\n" + "".join(f"{name},0.6,{n}\n" for n, name in enumerate(ODD))
    model = {"stages": dict(zip(ODD, range(3), strict=True))}
    results = run(
        table, model=model, name="<script>x</script>", scenarios=[{"name": "_$y^$"}], report=True, out=tmp_path
    )
    page = opened(browser, results)
    assert page.inner_text("h1") == "<script>x</script>"
    assert all(f"{name} survival" in page.inner_text("body") for name in ODD)
    assert all(f">{escape(name)}</text>" in (results.folder / "figures" / "life-cycle.svg").read_text() for name in ODD)
    assert ">_$y^$</text>" in (results.folder / "figures" / "scenarios.svg").read_text()


@pytest.mark.parametrize(
    ("table", "options", "phrase"),
    [
        ("year,N\n2000,50\n2001,40\n2002,35\n", {}, "a year from 2000 to 2002"),
        ("age,alive\n0,10\n1,4\n2,0\n", {}, "There is no estimate of growth"),
        ("age,lx,mx\n0,1,0\n5,0.5,4\n10,0,0\n", {"projection": {"steps": 0}}, "a rise of 100% every 5 years"),
        (
            RATES,
            {"model": POST, "projection": {"start": [0, 0, 0]}, "risk": {"replicates": 10}},
            "already below the threshold",
        ),
        (TEXTBOOK, {"projection": {"steps": 900}}, "passes any meaningful size"),
    ],
)
@pytest.mark.slow
def test_a_report_of_thin_or_odd_results(tmp_path, table, options, phrase):
    page = page_of(run(table, report=True, out=tmp_path, **options))
    assert phrase in page
    assert ">nan<" not in page


def test_the_forecast_and_its_track_record_stand_apart_from_the_continued_trend(tmp_path):
    counts = totals([1000, 910, 800, 740, 650, 600, 530, 480])
    results = run(counts, projection={"hindcasts": 2}, risk={"replicates": 200}, out=tmp_path)
    blocks = outline(results).blocks
    forecast, past = (
        next(block for block in blocks if isinstance(block, Grid) and block.caption.startswith(start))
        for start in ("The forecast", "Past forecasts")
    )
    assert forecast.header == ["Year", "Forecast", "Count to expect", "If the trend continues"]
    assert [row[0] for row in forecast.rows] == [str(year) for year in range(2009, 2019)]
    fading, continued = (float(forecast.rows[-1][column].split()[0]) for column in (1, 3))
    assert continued < 200 < fading
    assert [(row[0], row[1], row[3], row[5]) for row in past.rows] == [
        ("2006", "2007", "530", "600"),
        ("2006", "2008", "480", "600"),
        ("2007", "2008", "480", "530"),
    ]
    assert "Quote the forecast for what is likely" in " ".join(getattr(block, "text", "") for block in blocks)


@pytest.mark.slow
def test_a_rerun_leads_with_what_changed_and_only_chosen_populations_get_figures(tmp_path):
    def study(text):
        lines = text.splitlines()
        table = "site," + lines[0] + "\n" + "".join(f"plot {n},{row}\n" for n in range(15) for row in lines[1:])
        (tmp_path / "a.csv").write_text(table)
        return {"model": POST, "tables": [{"files": tmp_path / "a.csv"}], "report": {"figures_for": ["plot 7"]}}

    birthpulse.run(study(census()), tmp_path / "results", report=False)
    results = birthpulse.run(study(census().replace("128", "118")), tmp_path / "results")
    page = page_of(results)
    assert page.index("Past years were revised") < page.index('id="population-15"')
    assert page.index("worst first") < page.index("Contents") < page.index("The other populations")
    assert {path.name.split("-")[2] for path in (results.folder / "figures").glob("*-plot-*")} == {"7"}


@pytest.mark.slow
def test_an_open_question_stands_above_a_long_list_of_populations(tmp_path):
    header, *lines = census().splitlines()
    (tmp_path / "a.csv").write_text(
        f"site,{header}\n" + "".join(f"plot {n},{row}\n" for n in range(21) for row in lines)
    )
    study = {"model": POST, "tables": [{"files": tmp_path / "a.csv"}], "report": {"figures_for": ["plot 7"]}}
    page = page_of(birthpulse.run(study, tmp_path / "results"))
    assert page.index("Open question") < page.index("worst first")


@pytest.mark.parametrize(("column", "cell", "is_told"), [("", "", True), (",se", ",20", False)])
def test_the_report_says_what_counts_without_standard_errors_assume(tmp_path, column, cell, is_told):
    table = f"year,N{column}\n" + "".join(f"{2000 + n},{count}{cell}\n" for n, count in enumerate([300, 180, 390, 240]))
    assert ("put down to counting error" in page_of(run(table, out=tmp_path, report=True))) == is_told


@pytest.mark.slow
def test_the_command_and_python_draw_the_same_report(tmp_path):
    page = page_of(birthpulse.run(ROOT / "data" / "textbook", tmp_path / "python"))
    assert command("run", ROOT / "data" / "textbook", "--out", tmp_path / "command").returncode == 0
    assert page_of(birthpulse.load(tmp_path / "command")) == page


@pytest.mark.slow
def test_control_codes_in_a_name_reach_no_figure_page_or_terminal(tmp_path):
    name = "No\x07r\x1bth\u202eE"
    (tmp_path / "a.csv").write_text(
        rows("herd,year,count", f"{name},2001,90 {name},2002,80 b,2001,9 b,2002,8"), encoding="utf-8"
    )
    done = command("run", tmp_path / "a.csv")
    latest = tmp_path / "results" / "latest"
    figures = [path.read_text(encoding="utf-8") for path in latest.rglob("*.svg")]
    assert any("No\ufffdr\ufffdth\ufffdE" in "".join(ElementTree.fromstring(own).itertext()) for own in figures)
    assert not re.search(
        "[\x07\x1b\u202e]", "".join([done.stdout, done.stderr, (latest / "report.html").read_text("utf-8"), *figures])
    )


def test_the_life_table_is_beside_the_matrix_where_there_is_room(browser, tmp_path):
    page = opened(browser, run(TEXTBOOK, model=POST, report=True, out=tmp_path))
    matrix, life = page.locator(".pair > .grid").all()
    assert matrix.bounding_box()["y"] == life.bounding_box()["y"]
    page.set_viewport_size({"width": 390, "height": 800})
    assert matrix.bounding_box()["x"] == life.bounding_box()["x"]
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
