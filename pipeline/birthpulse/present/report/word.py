"""The report as a Word document, with Word's own styles, captions and contents, so that it can be edited."""

from __future__ import annotations

import datetime
import io
import re
from typing import Any

import docx
import numpy as np
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Cm, Pt, RGBColor

from birthpulse.present.report.outline import Bullets, Contents, Grid, Heading, Outline, Paragraph, Picture

_WIDTH = 17.4  # cm of text, which fits on A4 and on Letter
# The cm about a cell's text, and for a letter of it: on average, and in the wide font that may stand in for Calibri.
_PADDING, _LETTER, _WIDE_LETTER = 0.4, 0.15, 0.21
_INK, _GREY = "1C2329", "4D5860"
# Each paragraph style's size, colour, and the points before and after it.
_STYLES = {
    "Normal": (10, _INK, 0, 5),
    "Title": (19, _INK, 0, 2),
    "Heading 1": (14, "005A8E", 14, 4),
    "Heading 2": (12, _INK, 10, 3),
    "Heading 3": (10.5, _INK, 8, 2),
    "Caption": (9, _GREY, 6, 3),
    "List Bullet": (10, _INK, 0, 3),
    "toc 1": (10, _INK, 0, 2),
    "Byline": (9, _GREY, 0, 6),
    "Finding": (11, _INK, 0, 5),
    "Aside": (9, _GREY, 6, 5),
    "Notice": (9.5, _INK, 6, 0),
    "Warning": (9.5, _INK, 6, 0),
    "Table Text": (8.5, _INK, 0, 0),
    "Table Number": (8.5, _INK, 0, 0),
}
_FILLS = {"Notice": "EEF5FA", "Warning": "FDF6E7"}


def word_document(outline: Outline) -> bytes:
    document = _blank(outline.title)
    for place, block in enumerate(outline.blocks):
        match block:
            case Heading():
                heading = _paragraph(document, f"Heading {block.level}", block.starts_page)
                heading._p.append(_element("bookmarkStart", id=place, name=_bookmark(block.anchor)))
                _write(heading, block.text)
                heading._p.append(_element("bookmarkEnd", id=place))
            case Paragraph():
                paragraph = _paragraph(document, "Normal" if block.role == "body" else block.role.capitalize())
                if block.lead:
                    _write(paragraph, f"{block.lead} ").bold = True
                _write(paragraph, block.text)
            case Bullets():
                for item in block.items:
                    _write(_paragraph(document, "List Bullet"), item)
            case Picture():
                _figure(document, block)
            case Grid():
                _table(document, block)
            case Contents():
                _contents(document, outline, block)
    content = io.BytesIO()
    document.save(content)
    return content.getvalue()


def _blank(title: str) -> Any:
    document = docx.Document()
    about, page = document.core_properties, document.sections[0]
    about.title, about.author, about.comments = _storable(title)[:255], "", ""
    about.created = about.modified = datetime.datetime.now(datetime.UTC)
    page.page_width, page.page_height = Cm(21), Cm(29.7)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Cm(1.8)
    page.footer_distance = Cm(0.9)
    styles = document.styles
    for name, (size, colour, before, after) in _STYLES.items():
        if name not in styles:
            styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin=name == "toc 1").base_style = styles["Normal"]
        font, spacing = styles[name].font, styles[name].paragraph_format
        font.name, font.size, font.color.rgb = "Calibri", Pt(size), RGBColor.from_string(colour)
        if name in _FILLS:
            styles[name].element.get_or_add_pPr().append(_element("shd", val="clear", fill=_FILLS[name]))
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), 1
    styles["Caption"].font.bold = False
    styles["Table Text"].paragraph_format.left_indent = Pt(4)
    styles["Table Number"].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    rules = [_element(side, val="single", sz=4, color="CFD8DE") for side in ("top", "bottom", "insideH")]
    margins = [_element(side, w=60, type="dxa") for side in ("left", "right")]
    look = _element("tblPr", _element("tblBorders", *rules), _element("tblCellMar", *margins))
    styles.add_style("Report Table", WD_STYLE_TYPE.TABLE).element.append(look)
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    _field(footer, "PAGE", "1")
    _write(_paragraph(document, "Title"), title)
    return document


def _element(tag: str, *children: Any, **attributes: object) -> Any:
    """What python-docx has no method for."""
    element = OxmlElement(f"w:{tag}", {qn(f"w:{name}"): str(value) for name, value in attributes.items()})
    element.extend(children)
    return element


def _storable(text: str) -> str:
    """XML cannot hold control codes."""
    return re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", "\ufffd", text)


def _bookmark(anchor: str) -> str:
    return anchor.replace("-", "_")


def _paragraph(document: Any, style: str, starts_page: bool = False) -> Any:
    paragraph = document.add_paragraph(style=style)
    paragraph.paragraph_format.page_break_before = starts_page or None
    return paragraph


def _write(paragraph: Any, text: str, link: str = "") -> Any:
    run = paragraph.add_run(_storable(text))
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


def _field(paragraph: Any, code: str, shown: str) -> None:
    """Text that Word keeps up to date. `shown` stands until it does."""
    _open_field(paragraph, code)
    _write(paragraph, shown)
    _close_field(paragraph)


def _caption(document: Any, label: str, block: Grid | Picture) -> Any:
    caption = _paragraph(document, "Caption")
    _write(caption, f"{label} ")
    _field(caption, rf"SEQ {label} \* ARABIC", str(block.number))
    _write(caption, ".")
    for run in caption.runs:
        run.bold = True
    _write(caption, f" {block.caption}")
    return caption


def _figure(document: Any, picture: Picture) -> None:
    paragraph = _paragraph(document, "Normal")
    spacing = paragraph.paragraph_format
    spacing.keep_with_next, spacing.space_before, spacing.space_after = True, Pt(4), Pt(0)
    shape = paragraph.add_run().add_picture(io.BytesIO(picture.png), width=Cm(_WIDTH))
    shape._inline.docPr.set("descr", _storable(picture.caption))
    _caption(document, "Figure", picture).paragraph_format.space_before = Pt(0)


def _widths(grid: Grid) -> list[float]:
    """In cm. The page goes to each column's first need, then to each one's second, and so on while it lasts."""
    needs = np.array([_needs(*column) for column in zip(grid.header, grid.is_text, *grid.rows, strict=True)])
    widths = np.zeros(len(needs))
    for need in needs.T:
        if (more := np.maximum(need - widths, 0)).any():
            widths += more * min((_WIDTH - widths.sum()) / more.sum(), 1)
    return list(map(float, widths))


def _needs(title: str, is_text: bool, *cells: str) -> tuple[float, ...]:
    """The cm that keep whole its ordinary words, its numbers, its long words and its phrases; then with room over."""
    word, cell = max(map(len, " ".join([title, *cells]).split()), default=0), max(map(len, cells))
    return (
        _PADDING + _WIDE_LETTER * min(word, 12),
        0 if is_text else _PADDING + _LETTER * cell,
        _PADDING + _WIDE_LETTER * word,
        _PADDING + _LETTER * min(cell, 45),
        0.3 * (3 + max(min(cell, 45), 0.7 * len(title))),
    )


def _table(document: Any, grid: Grid) -> None:
    _caption(document, "Table", grid).paragraph_format.keep_with_next = True
    table = document.add_table(0, len(grid.header), "Report Table")
    table.autofit = False
    for column, width in zip(table.columns, _widths(grid), strict=True):
        column.width = Cm(width)
    styles = [document.styles["Table Text" if is_text else "Table Number"].style_id for is_text in grid.is_text]
    links = ["", *grid.links]
    for line, texts in enumerate([grid.header, *grid.rows]):
        row = table.add_row()
        row._tr.get_or_add_trPr().extend(map(_element, ["cantSplit", "tblHeader"][: 1 + (line == 0)]))
        for place, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
            paragraph = cell.paragraphs[0]
            paragraph._p.style = styles[place]  # by its id, since looking a style up takes most of the time
            run = _write(paragraph, text, links[line] if grid.links and not place else "")
            if not line:
                run.bold = True
            if line < (len(grid.rows) if len(grid.rows) < 17 else 2):
                paragraph.paragraph_format.keep_with_next = True


def _contents(document: Any, outline: Outline, contents: Contents) -> None:
    """With links and no page numbers, which only Word's own layout could give."""
    title = _paragraph(document, "Normal", contents.starts_page)
    title.paragraph_format.space_before, title.paragraph_format.keep_with_next = Pt(8), True
    _write(title, "Contents").bold = True
    for place, (heading, below) in enumerate(outline.contents):
        entry = _paragraph(document, "toc 1")
        entry.paragraph_format.keep_with_next = place < len(outline.contents) - 1
        if not place:
            _open_field(entry, r'TOC \o "1-1" \h \n')
        _write(entry, heading.text, heading.anchor).bold = True
        for number, part in enumerate(below):
            _write(entry, " · " if number else ": ")
            _write(entry, part.text, part.anchor)
    _close_field(entry)
