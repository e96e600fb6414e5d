"""What a reader of the handed-in report meets: its words, the parts left out, and the Word file's own settings."""

import io
import re
import zipfile
from itertools import takewhile
from typing import get_args
from xml.etree import ElementTree

import docx
import pytest
from helpers import POST, RATES, census, command, rows, run, said, totals

from birthpulse.common.results import Results
from birthpulse.present.report.compose import outline
from birthpulse.present.report.outline import Contents, Heading, Paragraph
from birthpulse.present.report.word import word_document
from birthpulse.study.settings import Part

pytestmark = pytest.mark.slow
FALLING = [420, 388, 371, 330, 309, 285]


def text_of(blocks):
    return " ".join(str(getattr(block, name, "")) for block in blocks for name in ("lead", "text", "caption", "rows"))


def first_page(results):
    return text_of(takewhile(lambda block: not isinstance(block, Contents), outline(without(results)).blocks))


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
        ([totals(FALLING)], "pairs", "pairs in 2006"),
        ([census()], "deer", "female deer in 2021"),
    ],
)
def test_the_number_is_told_as_a_reader_would_say_it(tables, noun, expected):
    results = run(*tables, model=POST, report_settings={"noun": noun, "objective": 300})
    assert expected in results.status["sentence"].item()
    assert noun is None or f"{noun.capitalize() if noun == 'pairs' else 'Female deer'}, estimated" in first_page(
        results
    )


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    scenarios = [{"name": "kinder", "survival_factor": {"adult": 1.05}}]
    settings = {
        "risk": {"replicates": 100},
        "projection": {"hindcasts": 2},
        "scenarios": scenarios,
    }
    return run(totals(FALLING), {"text": RATES, "births_are": "daughters"}, model=POST, **settings)


def without(results, *parts):
    own = results.package["birthpulse"]
    settings = own["settings"] | {"report": own["settings"]["report"] | {"leave_out": list(parts)}}
    return Results(
        results, results.package | {"created": "2026-01-01", "birthpulse": own | {"settings": settings, "run": "1"}}
    )


@pytest.fixture(scope="module")
def whole_text(whole):
    return text_of(outline(without(whole)).blocks)


@pytest.mark.parametrize(
    ("part", "phrase"),
    [
        ("red-list", "Red List"),
        ("matrix", "Elasticity|The matrix"),
        ("risk", "uasi-extinction|dying out"),
        ("forecast", "The forecast is|Count to expect"),
        ("track-record", "Track record"),
        ("scenarios", "kinder"),
        ("projection", "What the measured rates would do"),
        ("evidence", "Number by year"),
    ],
)
def test_a_part_that_is_left_out_is_nowhere_in_the_report(whole, whole_text, part, phrase):
    shorter = text_of(outline(without(whole, part)).blocks)
    assert re.search(phrase, whole_text)
    assert not re.search(phrase, shorter)
    assert "left out of this report by choice" in shorter
    assert "by choice" not in whole_text


def test_with_every_part_left_out_the_status_and_the_appendix_remain(whole):
    blocks = outline(without(whole, *get_args(Part))).blocks
    assert "The population is declining" in next(own.lead for own in blocks if isinstance(own, Paragraph) and own.lead)
    assert "Appendix" in [own.text for own in blocks if isinstance(own, Heading)]


def test_several_herds_with_collars_alone_show_their_survival(tmp_path):
    text = rows("herd,stage,at_risk,survived", "North,adult,100,91 South,adult,100,72")
    (tmp_path / "a.csv").write_text(text)
    assert re.search(
        r"South .* 0\.72 \(", command("run", tmp_path / "a.csv", "--stages", "young=0,adult=1", "--no-report").stdout
    )
    assert "0.91 (" in first_page(run(text, model=POST, out=tmp_path / "out"))


def test_the_word_file_is_of_todays_word_in_british_english_with_contents_that_survive_an_update(whole):
    content = word_document(outline(without(whole)))
    with zipfile.ZipFile(io.BytesIO(content)) as parts:
        settings, styles, body = (
            parts.read(f"word/{name}.xml").decode() for name in ("settings", "styles", "document")
        )
    assert re.search(r'compatibilityMode"[^>]*w:val="15"', settings)
    assert "en-US" not in settings + styles
    document = docx.Document(io.BytesIO(content))
    entries, headings = (
        [(own.style.name[-1], own.text) for own in document.paragraphs if own.style.name.startswith(style)]
        for style in ("toc", "Heading")
    )
    assert entries == headings
    assert r'TOC \o "1-2"' in body
    years = next(table for table in document.tables if table.cell(0, 1).text == "Years").columns[1]
    assert years.width.cm > 0.2 * len("2001 to 2006")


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
