"""An outline as a Word document, with Word's own styles, headings, captions and contents, so that it can be edited."""

from __future__ import annotations

import datetime
import io
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import docx
import numpy as np
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.oxml.table import CT_Tbl
from docx.shared import Cm, Pt, RGBColor
from docx.table import Table
from docx.text.paragraph import Paragraph as WordParagraph

from birthpulse.common.words import printable
from birthpulse.present.report.outline import Block, Bullets, Contents, Grid, Heading, Outline, Paragraph, Picture

_WIDTH = 17.4  # cm of text, which fits on A4 and on Letter
_MOST_ENTRIES = 40  # past this, the contents have only the main headings
# The cm about a cell's text, and for a letter of it: on average, and in the wide font that may stand in for Calibri.
_PADDING, _LETTER, _WIDE_LETTER = 0.4, 0.15, 0.21
_SHORT = len("2015 to 2025")
_LONG = 45  # letters; a longer cell wraps however much room there is
_MOST_KEPT_WHOLE = 16  # rows; a longer table may break across pages

_INK, _GREY = "1C2329", "4D5860"
# Each paragraph style's size, colour, and the points before and after it.
_STYLES = {
    "Normal": (10, _INK, 0, 5),
    "Title": (19, _INK, 0, 2),
    "Heading 1": (14, "005A8E", 14, 4),
    "Heading 2": (12, _INK, 10, 3),
    **{f"Heading {level}": (10.5, _INK, 8, 2) for level in range(3, 7)},
    "Caption": (9, _GREY, 6, 3),
    "List Bullet": (10, _INK, 0, 3),
    "toc 1": (10, _INK, 2, 1),
    "toc 2": (10, _INK, 0, 0),
    "Byline": (9, _GREY, 0, 6),
    "Finding": (11, _INK, 0, 5),
    "Aside": (9, _GREY, 6, 5),
    "Notice": (9.5, _INK, 6, 0),
    "Warning": (9.5, _INK, 6, 0),
    "Table Text": (8.5, _INK, 0, 0),
    "Table Number": (8.5, _INK, 0, 0),
}
_FILLS = {"Notice": "EEF5FA", "Warning": "FDF6E7"}
_BUILT_IN = ("Normal", "Title", "Heading", "Caption", "List", "toc")
_DEEPEST_HEADING, _TABLE_STYLE = 6, "Report Table"


def word_document(outline: Outline) -> bytes:
    document = _blank(outline.title)
    writer = Writer(styles=document.styles, part=document.part, before=document.element.body.sectPr, width=_WIDTH)
    write(writer.paragraph("Title"), outline.title)
    for block in outline.blocks:
        if isinstance(block, Contents):
            _contents(writer, outline, block)
        else:
            writer.write([block])
    return as_bytes(document)


def as_bytes(document: Any) -> bytes:
    content = io.BytesIO()
    document.save(content)
    return content.getvalue()


def _blank(title: str) -> Any:
    document = docx.Document()
    about, page = document.core_properties, document.sections[0]
    about.title, about.author, about.comments = printable(title)[:255], "", ""
    about.created = about.modified = datetime.datetime.now(datetime.UTC)
    page.page_width, page.page_height = Cm(21), Cm(29.7)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Cm(1.8)
    page.footer_distance = Cm(0.9)
    set_styles(document, is_template=False)
    # python-docx starts from a file of Word 2010, in US English. The report is spelt the British way.
    for setting in document.settings.element.iter(qn("w:compatSetting")):
        if setting.get(qn("w:name")) == "compatibilityMode":
            setting.set(qn("w:val"), "15")
    for root, tag in ((document.styles.element, "w:lang"), (document.settings.element, "w:themeFontLang")):
        for language in root.iter(qn(tag)):
            language.attrib.clear()
            language.set(qn("w:val"), "en-GB")
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    field(footer, "PAGE", "1")
    return document


def _contents(writer: Writer, outline: Outline, contents: Contents) -> None:
    """Just what Word makes of the field when it is updated: links, and no page numbers."""
    title = writer.paragraph("Normal", contents.starts_page)
    title.paragraph_format.space_before, title.paragraph_format.keep_with_next = Pt(8), True
    write(title, "Contents").bold = True
    headings = [block for block in outline.blocks if isinstance(block, Heading) and block.level <= 2]
    depth = 2 if len(headings) <= _MOST_ENTRIES else 1
    for place, heading in enumerate(heading for heading in headings if heading.level <= depth):
        entry = writer.paragraph(f"toc {heading.level}")
        if not place:
            _open_field(entry, rf'TOC \o "1-{depth}" \h \n')
        write(entry, heading.text, heading.anchor)
    _close_field(entry)


def set_styles(document: Any, is_template: bool) -> None:
    """A template gets only those that it lacks. They take its font and colour, so as to look like the rest of it."""
    styles = document.styles
    for name, (size, colour, before, after) in _STYLES.items():
        if name not in styles:
            _add_style(styles, name)
        elif is_template:
            continue
        font, spacing = styles[name].font, styles[name].paragraph_format
        font.size, spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(size), Pt(before), Pt(after), 1
        if not is_template:
            font.name, font.color.rgb = "Calibri", RGBColor.from_string(colour)
    if not is_template:
        styles["Caption"].font.bold = False
    if _TABLE_STYLE not in styles:
        rules = [_element(side, val="single", sz=4, color="CFD8DE") for side in ("top", "bottom", "insideH")]
        margins = [_element(side, w=60, type="dxa") for side in ("left", "right")]
        look = _element("tblPr", _element("tblBorders", *rules), _element("tblCellMar", *margins))
        styles.add_style(_TABLE_STYLE, WD_STYLE_TYPE.TABLE).element.append(look)


def _add_style(styles: Any, name: str) -> None:
    usual = styles.default(WD_STYLE_TYPE.PARAGRAPH)
    style = styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin=name.startswith(_BUILT_IN))
    style.base_style, spacing = usual, style.paragraph_format
    if name in _FILLS:
        style.element.get_or_add_pPr().append(_element("shd", val="clear", fill=_FILLS[name]))
    if name.startswith("Heading"):
        style.font.bold = spacing.keep_with_next = True
        style.element.get_or_add_pPr().append(_element("outlineLvl", val=int(name[-1]) - 1))
    if name.startswith("Table"):
        spacing.alignment = WD_ALIGN_PARAGRAPH.RIGHT if name == "Table Number" else WD_ALIGN_PARAGRAPH.LEFT
        spacing.first_line_indent = Pt(0)
    if indent := {"Table Text": 4, "toc 2": 12, "List Bullet": 12}.get(name):
        spacing.left_indent = Pt(indent)
    if name == "toc 1":
        style.font.bold = True


@dataclass(frozen=True, kw_only=True)
class Writer:
    """Each block goes in just before one element."""

    styles: Any  # the document's
    part: Any  # the body, a header or a footer: whichever holds that element
    before: Any
    width: float  # cm of text
    body_style: str = "Normal"
    levels_above: int = 0  # of the headings that these blocks stand under

    def write(self, blocks: Iterable[Block]) -> None:
        for block in blocks:
            match block:
                case Heading():
                    self._heading(block)
                case Paragraph():
                    paragraph = self.paragraph(self.body_style if block.role == "body" else block.role.capitalize())
                    if block.lead:
                        write(paragraph, f"{block.lead} ").bold = True
                    write(paragraph, block.text)
                case Bullets():
                    has_bullets = self.styles["List Bullet"].element.find(f".//{qn('w:numPr')}") is not None
                    for item in block.items:
                        write(self.paragraph("List Bullet"), item if has_bullets else f"• {item}")
                case Picture():
                    self._figure(block)
                case Grid():
                    self._table(block)

    def paragraph(self, style: str, starts_page: bool = False) -> Any:
        self.before.addprevious(added := _element("p"))
        added.style = self.styles[style].style_id
        paragraph = WordParagraph(added, self.part)
        paragraph.paragraph_format.page_break_before = starts_page or None
        return paragraph

    def _heading(self, heading: Heading) -> None:
        level = min(heading.level + self.levels_above, _DEEPEST_HEADING)
        paragraph = self.paragraph(f"Heading {level}", heading.starts_page)
        taken = (int(mark.get(qn("w:id"), 0)) for mark in self.part.element.iter(qn("w:bookmarkStart")))
        number = max(taken, default=0) + 1
        paragraph._p.append(_element("bookmarkStart", id=number, name=_bookmark(heading.anchor)))
        write(paragraph, heading.text)
        paragraph._p.append(_element("bookmarkEnd", id=number))

    def _caption(self, label: str, block: Grid | Picture) -> Any:
        caption = self.paragraph("Caption")
        write(caption, f"{label} ")
        field(caption, rf"SEQ {label} \* ARABIC", str(block.number))
        write(caption, ".")
        for run in caption.runs:
            run.bold = True
        write(caption, f" {block.caption}")
        return caption

    def _figure(self, picture: Picture) -> None:
        paragraph = self.paragraph("Table Text")  # whose lines, unlike a body's, are never of a fixed height
        spacing = paragraph.paragraph_format
        spacing.keep_with_next, spacing.space_before, spacing.left_indent = True, Pt(4), Pt(0)
        shape = paragraph.add_run().add_picture(io.BytesIO(picture.png), width=Cm(self.width))
        shape._inline.docPr.set("descr", printable(picture.caption))
        self._caption("Figure", picture).paragraph_format.space_before = Pt(0)

    def _table(self, grid: Grid) -> None:
        spacing = self._caption("Table", grid).paragraph_format
        spacing.keep_with_next, spacing.space_before = True, Pt(6)  # a template's own captions may have no room above
        self.before.addprevious(added := CT_Tbl.new_tbl(0, len(grid.header), Cm(self.width)))
        table: Any = Table(added, self.part)
        added.tblStyle_val, table.autofit = self.styles[_TABLE_STYLE].style_id, False
        for column, width in zip(table.columns, _widths(grid, self.width), strict=True):
            column.width = Cm(width)
        styles = [self.styles["Table Text" if is_text else "Table Number"].style_id for is_text in grid.is_text]
        links = ["", *grid.links]
        for line, texts in enumerate([grid.header, *grid.rows]):
            row = table.add_row()
            row._tr.get_or_add_trPr().extend(map(_element, ["cantSplit", "tblHeader"][: 1 + (line == 0)]))
            for place, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
                paragraph = cell.paragraphs[0]
                paragraph._p.style = styles[place]  # by its id, since looking a style up takes most of the time
                run = write(paragraph, text, links[line] if grid.links and not place else "")
                if not line:
                    run.bold = True
                if line < (len(grid.rows) if len(grid.rows) <= _MOST_KEPT_WHOLE else 2):
                    paragraph.paragraph_format.keep_with_next = True


def _widths(grid: Grid, page: float) -> list[float]:
    """In cm. The page goes to each column's first need, then to each one's second, and so on while it lasts."""
    needs = np.array([_needs(*column) for column in zip(grid.header, grid.is_text, *grid.rows, strict=True)])
    widths = np.zeros(len(needs))
    for need in needs.T:
        if (more := np.maximum(need - widths, 0)).any():
            widths += more * min((page - widths.sum()) / more.sum(), 1)
    return list(map(float, widths))


def _needs(title: str, is_text: bool, *cells: str) -> tuple[float, ...]:
    """The cm that a column needs, from the most pressing need to the least."""
    word, cell = max(map(len, " ".join([title, *cells]).split()), default=0), max(map(len, cells))
    short, whole_cell = min(max(word, cell if cell <= _SHORT else 0), _SHORT), min(cell, _LONG)
    letters = (
        (_WIDE_LETTER if is_text else _LETTER) * short,  # short cells and words stay whole
        0 if is_text else _LETTER * cell,  # a number stays on one line with its interval
        _WIDE_LETTER * max(word, short),
        _LETTER * whole_cell,
        _WIDE_LETTER * 0.6 * len(title),  # the header takes two lines at most
    )
    return (*(_PADDING + width for width in letters), 0.3 * (3 + max(whole_cell, 0.7 * len(title))))


# The pieces that python-docx has no method for.


def _element(tag: str, *children: Any, **attributes: object) -> Any:
    element = OxmlElement(f"w:{tag}", {qn(f"w:{name}"): str(value) for name, value in attributes.items()})
    element.extend(children)
    return element


def _bookmark(anchor: str) -> str:
    return anchor.replace("-", "_")


def write(paragraph: Any, text: str, link: str = "") -> Any:
    """Returns the run that holds the text."""
    run = paragraph.add_run(printable(text))
    if link:
        paragraph._p.append(_element("hyperlink", run._r, anchor=_bookmark(link)))
    return run


def _open_field(paragraph: Any, code: str) -> None:
    instruction = _element("instrText")
    instruction.text = code
    for part in (_element("fldChar", fldCharType="begin"), instruction, _element("fldChar", fldCharType="separate")):
        paragraph.add_run()._r.append(part)


def _close_field(paragraph: Any) -> None:
    paragraph.add_run()._r.append(_element("fldChar", fldCharType="end"))


def field(paragraph: Any, code: str, shown: str) -> None:
    """Text that Word keeps up to date. `shown` stands until it does."""
    _open_field(paragraph, code)
    write(paragraph, shown)
    _close_field(paragraph)
