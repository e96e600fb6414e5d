"""Filling an agency's own Word file."""

import io

import docx
import pytest
from docx.enum.style import WD_STYLE_TYPE
from docx.oxml.ns import qn
from docx.shared import Cm
from helpers import command, rows, run, totals

import birthpulse
from birthpulse.present.report.template import filled_template
from birthpulse.present.report.word import field

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def one(tmp_path_factory):
    return run(totals([420, 388, 371, 330, 309, 285]), out=tmp_path_factory.mktemp("one"), name="{{run}} <b>&")


@pytest.fixture(scope="module")
def two():
    counts = " ".join(
        f"{name},{2001 + n},{size + 9 * n}" for name, size in (("High Mesa", 900), ("B", 50)) for n in range(4)
    )
    return run({"text": rows("herd,year,count", counts).replace("High\nMesa", "High Mesa"), "counts_are": "complete"})


def filled(results, document, tmp_path):
    document.save(path := tmp_path / "ours.docx")
    return docx.Document(io.BytesIO(filled_template(results, path)))


def of_lines(*lines):
    document = docx.Document()
    for line in lines:
        document.add_paragraph(line)
    return document


def test_a_placeholder_that_word_has_split_is_filled_and_its_neighbours_keep_their_look(one, tmp_path):
    document = docx.Document()
    paragraph = document.add_paragraph("In {{year}} it was {")
    paragraph.add_run("{ ver").bold = True
    paragraph.add_run("dict }")
    paragraph.add_run("}, we think.").italic = True
    runs = filled(one, document, tmp_path).paragraphs[0].runs
    assert [(own.text, own.italic) for own in runs if own.text] == [
        ("In 2006 it was declining", None),
        (", we think.", True),
    ]


def test_tables_headers_and_footers_are_filled_and_a_value_is_never_read_as_a_placeholder(one, tmp_path):
    document = docx.Document()
    cells = document.add_table(1, 2).rows[0].cells
    cells[0].text, cells[1].text = "{{abundance}} ({{abundance lower}})", "{{table trend}}"
    section = document.sections[0]
    section.header.paragraphs[0].text, section.footer.paragraphs[0].text = "{{title}}", "{{figure abundance}}"
    found = filled(one, document, tmp_path)
    number, inner = found.tables[0].rows[0].cells
    estimate, lower = (int(text.strip("()")) for text in number.text.split())
    assert [estimate, lower] == pytest.approx(one.abundance[["estimate", "lower"]].iloc[-1].tolist(), abs=5)
    assert inner.tables[0].cell(0, 0).text == "Period"
    assert inner._tc[-1].tag == qn("w:p")
    assert sum(column.width for column in inner.tables[0].columns) <= inner.width
    assert found.sections[0].header.paragraphs[0].text == "{{run}} <b>&"
    assert [rel.reltype.split("/")[-1] for rel in found.sections[0].footer.part.rels.values()] == ["image"]


def test_the_report_takes_the_agencys_styles_and_follows_its_headings_and_numbers(one, tmp_path):
    document = docx.Document()
    document.styles["Heading 2"].font.name, document.sections[0].left_margin = "Garamond", Cm(6)
    document.styles["Caption"].delete()
    document.styles.add_style("Agency Text", WD_STYLE_TYPE.PARAGRAPH)
    document.add_heading("Results", 1)
    field(document.add_paragraph("Table "), r"SEQ Table \* ARABIC", "1")
    document.add_paragraph("{{report}}", "Agency Text")
    document.add_paragraph("The end.")
    found = filled(one, document, tmp_path)
    styles = {own.text: own.style.name for own in found.paragraphs}
    assert (styles["Results"], styles["Appendix"], styles["Methods"]) == ("Heading 1", "Heading 2", "Heading 3")
    assert next(style for text, style in styles.items() if text.startswith("The data were analysed")) == "Agency Text"
    assert found.styles["Heading 2"].font.name == "Garamond"
    assert next(text for text in styles if "Trends, from" in text).startswith("Table 2.")
    assert found.paragraphs[-1].text == "The end."
    page = found.sections[0]
    assert found.inline_shapes[0].width == pytest.approx(
        page.page_width - page.left_margin - page.right_margin, rel=0.01
    )


def test_a_placeholder_may_name_a_population(two, tmp_path):
    found = filled(two, of_lines("{{population high mesa}}: {{status: “High Mesa”}}", "{{status}}"), tmp_path)
    opening = two.status.set_index("population").at["High Mesa", "opening"]
    assert found.paragraphs[0].text.startswith(f"High Mesa: {opening}")
    assert found.paragraphs[1].text.startswith("2 populations")


@pytest.mark.parametrize(
    ("line", "phrases"),
    [
        ("{{staus}}", ['Did you mean "status"?', "table trend", "figure abundance"]),
        ("{{ 7 * 7 }} {{__import__('os')}}", ["{{ 7 * 7 }} is no placeholder", "{{__import__('os')}} is no"]),
        ("{{trend}}", ["must name a population, as in {{trend B}}"]),
        ("{{trend High Mess}}", ['Did you mean "High Mesa"?']),
        ("{{table quota B}}", ["has nothing to show", "it has table trend"]),
        ("{{report B}}", ["takes no population"]),
        ("{{status}", ["braces that do not pair up"]),
        ("Nothing.", ["has no placeholder to fill"]),
    ],
)
def test_a_placeholder_that_cannot_be_filled_is_refused(two, tmp_path, line, phrases):
    with pytest.raises(birthpulse.InputError) as caught:
        filled(two, of_lines(line), tmp_path)
    assert [phrase for phrase in phrases if phrase not in str(caught.value)] == []


def test_the_template_is_never_overwritten_and_must_be_a_word_file(one, tmp_path):
    of_lines("{{status}}").save(path := tmp_path / "ours.docx")
    before, options = path.read_bytes(), ("export", one.folder, "--format", "docx", "--template", path)
    assert "ours (2).docx" in command(*options, "--out", path).stdout
    assert path.read_bytes() == before
    path.write_text("not Word")
    assert "save it as a .docx file" in command(*options).stderr


@pytest.fixture(scope="module")
def rivers(tmp_path_factory):
    """The Lower River was not counted in the last year."""
    sizes = {"River": (50, 50, 50, 50), "Lower River": (900, 900, 900)}
    counts = [f"{name},{2001 + n},{size},1" for name, own in sizes.items() for n, size in enumerate(own)]
    table = {"text": "\n".join(["herd,year,count,se", *counts]), "counts_are": "complete"}
    risk = {"threshold": 10, "replicates": 200}
    return run(table, model={"total": "Both"}, risk=risk, out=tmp_path_factory.mktemp("rivers"))


def test_a_name_that_could_be_read_as_an_end_of_an_interval_must_be_quoted(rivers, tmp_path):
    with pytest.raises(birthpulse.InputError, match=r'lower "River".. or ..abundance "Lower River"'):
        filled(rivers, of_lines("{{abundance Lower River}}"), tmp_path)
    lines = "{{abundance “Lower River”}}", '{{abundance lower "River"}}', "{{abundance upper Lower River}}"
    found = [float(own.text) for own in filled(rivers, of_lines(*lines), tmp_path).paragraphs]
    assert found == pytest.approx([900, 48, 905], rel=0.15)


def test_a_population_that_was_not_counted_keeps_its_own_year(rivers, tmp_path):
    document = of_lines("{{year}} {{year Lower River}}", "{{status}}", "{{table trend River}}")
    years, status, caption, *_ = (own.text for own in filled(rivers, document, tmp_path).paragraphs)
    assert years == "2004 2003"
    assert "That includes a forecast for Lower River, whose data end earlier." in status
    assert caption.startswith("Table 1. River. Trends")
    done = command("export", rivers.folder.parents[1], "--format", "docx", "--template", tmp_path / "ours.docx")
    assert "The numbers end before 2004 for Lower River (2003)." in done.stdout


def test_what_the_total_lacks_is_asked_of_a_population(rivers, tmp_path):
    with pytest.raises(birthpulse.InputError, match=r'for "Both". Name a population that has it, as in \{\{risk '):
        filled(rivers, of_lines("{{risk}}"), tmp_path)


def test_counts_alone_have_no_lambda_of_the_rates(one, tmp_path):
    with pytest.raises(birthpulse.InputError, match="has nothing to show in this run"):
        filled(one, of_lines("{{lambda}}"), tmp_path)


def test_a_first_run_says_that_it_has_no_changes(one, tmp_path):
    assert (
        filled(one, of_lines("{{changes}}"), tmp_path).paragraphs[0].text == "There is no earlier run to compare with."
    )


def test_a_handful_is_rounded_alike_by_a_placeholder_the_summary_and_the_table_of_the_season(tmp_path):
    few = run(totals([14, 11, 13, 9, 10, 8, 9]), out=tmp_path / "results")
    lines = [f"{{{{{name}}}}} ({{{{{name} lower}}}} to {{{{{name} upper}}}})" for name in ("abundance", "forecast")]
    found = filled(few, of_lines(*lines, "{{summary}}", "{{table season}}"), tmp_path)
    number, forecast, summary = (own.text for own in found.paragraphs[:3])
    assert f"There were about {number.replace(' (', ' in 2007 (')}." in summary
    assert f"The forecast is {forecast} in 2008" in summary
    assert found.tables[0].cell(1, 1).text == number
