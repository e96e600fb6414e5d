import io
import re
import shutil
import zipfile

import docx
import pytest
from helpers import POST, RATES, ROOT, command, run, totals

import birthpulse
from birthpulse.present.report.compose import outline
from birthpulse.present.report.outline import Grid, Heading, Outline, Picture, grid
from birthpulse.present.report.word import word_document
from birthpulse.present.tables import Table


def styled(document, *styles):
    return [paragraph.text for paragraph in document.paragraphs if paragraph.style.name.startswith(styles)]


def cells(table):
    return [[cell.text for cell in row.cells] for row in table.rows]


@pytest.mark.slow
def test_the_document_holds_the_whole_outline(tmp_path):
    results = birthpulse.run(ROOT / "data" / "collared-ungulates", tmp_path, report=False)
    assert command("export", tmp_path, "--format", "docx").returncode == 0
    document, blocks = docx.Document(next((tmp_path / "exports").glob("0001-*.docx"))), outline(results).blocks
    assert styled(document, "Title") == ["Collared caribou (simulated)"]
    assert styled(document, "Finding")[0].startswith(results.status["sentence"][0])
    assert styled(document, "Heading 1") == ["Evidence", "Outlook", "Life table and matrix", "Appendix"]
    assert styled(document, "Heading") == [block.text for block in blocks if isinstance(block, Heading)]
    assert list(map(cells, document.tables)) == [[b.header, *b.rows] for b in blocks if isinstance(b, Grid)]
    labels = {Grid: "Table", Picture: "Figure"}
    captions = [f"{labels[type(b)]} {b.number}. {b.caption}" for b in blocks if type(b) in labels]
    assert styled(document, "Caption") == captions
    assert len(document.inline_shapes) == sum(isinstance(block, Picture) for block in blocks) > 4
    body = document.element.body
    assert len(body.xpath("//w:instrText[starts-with(., 'SEQ')]")) == len(captions)
    assert set() < set(body.xpath("//w:hyperlink/@w:anchor")) <= set(body.xpath("//w:bookmarkStart/@w:name"))


def test_names_stay_text(tmp_path):
    names = ["<w:p/> & {PAGE}", "=1+1"]
    table = "site,year,N\n" + "".join(f"{name},{2000 + n},{90 - 9 * n}\n" for name in names for n in range(3))
    results = run(table, name="Bell \x07 </w:t>", out=tmp_path)
    document = docx.Document(io.BytesIO(word_document(outline(results))))
    assert styled(document, "Title") == ["Bell \ufffd </w:t>"]
    assert styled(document, "Heading 1")[:2] == names == [row[0] for row in cells(document.tables[0])[1:]]


def test_a_crowded_table_breaks_no_year_and_parts_no_number_from_its_sign():
    crowded = grid(
        "Rates.", Table.by_row(["Year", *["Survival", "n"] * 5], [["2019-20", *["-0.61 (-0.71 to -0.49)", "132"] * 5]])
    )
    table = docx.Document(io.BytesIO(word_document(Outline.numbered("Title", [crowded])))).tables[0]
    widths = [column.width.cm for column in table.columns]
    assert cells(table)[1][:3] == ["2019-20", "\u22120.61 (\u22120.71 to \u22120.49)", "132"]
    assert sum(widths) == pytest.approx(17.4, abs=0.02)
    # A digit of DejaVu Sans at 8.5 points is 0.19 cm wide, and the cell's margins take 0.21.
    assert widths[0] > 7 * 0.19 + 0.21 and widths[2] > 3 * 0.19 + 0.21


def test_results_of_format_1_export(tmp_path):
    stored = shutil.copytree(ROOT / "tests" / "fixtures" / "format-1" / "stored", tmp_path / "results")
    assert command("export", stored, "--format", "docx", "--out", tmp_path / "old.docx").returncode == 0
    document = docx.Document(tmp_path / "old.docx")
    assert "run the study again for its status" in styled(document, "Finding")[0]
    assert styled(document, "Heading 1")[0] == "Life table and matrix"


@pytest.mark.parametrize("form", ["xlsx", "docx"])
def test_an_export_always_has_its_extension(tmp_path, form):
    run("year,N\n2000,50\n2001,40\n", out=tmp_path / "results")
    (tmp_path / "folder").mkdir()
    for out in ("folder", "bare v1.2"):
        assert command("export", tmp_path, "--format", form, "--out", tmp_path / out).returncode == 0
    assert [path.suffix for path in (tmp_path / "folder").iterdir()] == [f".{form}"]
    assert (tmp_path / f"bare v1.2.{form}").is_file()


@pytest.mark.slow
def test_the_word_file_is_of_todays_word_in_british_english_with_contents_that_survive_an_update():
    tables = totals([420, 388, 371, 330, 309, 285]), {"text": RATES, "births_are": "daughters"}
    content = word_document(outline(run(*tables, model=POST, risk={"replicates": 100})))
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
