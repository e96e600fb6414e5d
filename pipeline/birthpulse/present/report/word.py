"""The report as a Word document of its own, with Word's styles, captions and contents, so that it can be edited."""

from __future__ import annotations

import datetime
import io
from typing import Any

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml.ns import qn
from docx.shared import Cm, Pt

from birthpulse.common.words import printable
from birthpulse.present.report.outline import Contents, Heading, Outline
from birthpulse.present.report.word_blocks import Writer
from birthpulse.present.report.word_parts import close_field, field, open_field, write
from birthpulse.present.report.word_styles import set_styles

_WIDTH = 17.4  # cm of text, which fits on A4 and on Letter
_MOST_ENTRIES = 40  # past this, the contents have only the main headings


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
    for place, heading in enumerate(own for own in headings if own.level <= depth):
        entry = writer.paragraph(f"toc {heading.level}")
        if not place:
            open_field(entry, rf'TOC \o "1-{depth}" \h \n')
        write(entry, heading.text, heading.anchor)
    close_field(entry)
