"""Writing an outline's blocks into a Word document, with Word's own headings, captions and tables."""

from __future__ import annotations

import io
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from docx.oxml.ns import qn
from docx.oxml.table import CT_Tbl
from docx.shared import Cm, Pt
from docx.table import Table
from docx.text.paragraph import Paragraph as WordParagraph

from birthpulse.common.words import printable
from birthpulse.present.report.outline import Block, Bullets, Grid, Heading, Paragraph, Picture
from birthpulse.present.report.word_parts import bookmark, element, field, write
from birthpulse.present.report.word_styles import DEEPEST_HEADING, TABLE_STYLE

# The cm about a cell's text, and for a letter of it: on average, and in the wide font that may stand in for Calibri.
_PADDING, _LETTER, _WIDE_LETTER = 0.4, 0.15, 0.21
_SHORT = len("2015 to 2025")
_LONG = 45  # letters; a longer cell wraps however much room there is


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
        self.before.addprevious(added := element("p"))
        added.style = self.styles[style].style_id
        paragraph = WordParagraph(added, self.part)
        paragraph.paragraph_format.page_break_before = starts_page or None
        return paragraph

    def _heading(self, heading: Heading) -> None:
        level = min(heading.level + self.levels_above, DEEPEST_HEADING)
        paragraph = self.paragraph(f"Heading {level}", heading.starts_page)
        taken = (int(own.get(qn("w:id"), 0)) for own in self.part.element.iter(qn("w:bookmarkStart")))
        number = max(taken, default=0) + 1
        paragraph._p.append(element("bookmarkStart", id=number, name=bookmark(heading.anchor)))
        write(paragraph, heading.text)
        paragraph._p.append(element("bookmarkEnd", id=number))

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
        added.tblStyle_val, table.autofit = self.styles[TABLE_STYLE].style_id, False
        for column, width in zip(table.columns, _widths(grid, self.width), strict=True):
            column.width = Cm(width)
        styles = [self.styles["Table Text" if is_text else "Table Number"].style_id for is_text in grid.is_text]
        links = ["", *grid.links]
        for line, texts in enumerate([grid.header, *grid.rows]):
            row = table.add_row()
            row._tr.get_or_add_trPr().extend(map(element, ["cantSplit", "tblHeader"][: 1 + (line == 0)]))
            for place, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
                paragraph = cell.paragraphs[0]
                paragraph._p.style = styles[place]  # by its id, since looking a style up takes most of the time
                run = write(paragraph, text, links[line] if grid.links and not place else "")
                if not line:
                    run.bold = True
                if line < (len(grid.rows) if len(grid.rows) < 17 else 2):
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
    return (*(_PADDING + own for own in letters), 0.3 * (3 + max(whole_cell, 0.7 * len(title))))
