"""Filling an agency's own Word file. All but its placeholders stays as it is: styles, headers and numbering."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import docx
from docx.opc.constants import CONTENT_TYPE
from docx.opc.exceptions import OpcError
from docx.opc.oxml import serialize_part_xml
from docx.oxml import parse_xml
from docx.oxml.ns import qn
from docx.parts.story import StoryPart
from docx.text.paragraph import Paragraph as WordParagraph

from birthpulse.common.findings import Finding, InputError, Place, quoted, refuse
from birthpulse.common.words import printable
from birthpulse.present.report.outline import Block, Grid, Picture
from birthpulse.present.report.placeholders import Filling, Placeholders, Unknown
from birthpulse.present.report.word import Writer, as_bytes, set_styles
from birthpulse.store.run import Run

_PLACEHOLDER = re.compile(r"\{\{([^{}]*)\}\}")
_BRACES = re.compile(r"\{\{|\}\}")
_NOTES = (CONTENT_TYPE.WML_FOOTNOTES, CONTENT_TYPE.WML_ENDNOTES)
_TWIPS_PER_CM, _USUAL_WIDTH, _CELL_MARGINS = 567, 16.0, 0.4


@dataclass(frozen=True, kw_only=True)
class _Braced:
    """One paragraph that has braces. Word may have split a placeholder among several of its texts."""

    part: Any
    paragraph: Any
    texts: list[Any]

    @property
    def text(self) -> str:
        return "".join(node.text or "" for node in self.texts)


def filled_template(run: Run, path: Path) -> bytes:
    document = _opened(path)
    notes = {part: parse_xml(part.blob) for part in document.part.package.iter_parts() if part.content_type in _NOTES}
    stories = {part: part.element for part in document.part.package.iter_parts() if isinstance(part, StoryPart)}
    paragraphs = [braced for part, root in (stories | notes).items() for braced in _with_braces(part, root)]
    fillings = _fillings(paragraphs, Placeholders(run), Place(str(path)))
    for braced in paragraphs:
        matches = list(_PLACEHOLDER.finditer(braced.text))
        blocks = [block for match in matches if isinstance(them := fillings[match[1]], list) for block in them]
        for match in reversed(matches):
            _put(braced.texts, *match.span(), text if isinstance(text := fillings[match[1]], str) else "")
        if blocks and braced.part in notes:
            refuse("bad-value", "has a table, a figure or a section in a note. Only text fits there.", Place(str(path)))
        if blocks:
            _insert(document, braced, blocks)
    for part in {braced.part for braced in paragraphs} & notes.keys():
        part._blob = serialize_part_xml(notes[part])
    return as_bytes(document)


def _opened(path: Path) -> Any:
    try:
        return docx.Document(io.BytesIO(path.read_bytes()))
    except OSError as error:
        refuse("unreadable-file", f"cannot be read ({error.strerror}). Check the path.", Place(str(path)))
    except (ValueError, KeyError, SyntaxError, OpcError, zipfile.BadZipFile):
        message = "is not a Word document of the usual sort. In Word, save it as a .docx file, with no password."
        refuse("unreadable-file", message, Place(str(path)))


def _with_braces(part: Any, root: Any) -> Iterator[_Braced]:
    for paragraph in root.iter(qn("w:p")):
        # A text box lies inside a paragraph, but has paragraphs of its own.
        texts = [node for node in paragraph.iter(qn("w:t")) if next(node.iterancestors(qn("w:p"))) is paragraph]
        if _BRACES.search((braced := _Braced(part=part, paragraph=paragraph, texts=texts)).text):
            yield braced


def _fillings(paragraphs: list[_Braced], placeholders: Placeholders, place: Place) -> dict[str, Filling]:
    """By the text between the braces. Every fault is told at once."""
    fillings, faults = {}, []
    for text in dict.fromkeys(match[1] for braced in paragraphs for match in _PLACEHOLDER.finditer(braced.text)):
        try:
            fillings[text] = placeholders.filling(text)
        except Unknown as unknown:
            faults.append(f"{{{{{text}}}}} {unknown}")
    for text in (braced.text for braced in paragraphs):
        if _BRACES.search(_PLACEHOLDER.sub("", text)):
            faults.append(f"{quoted(text)} has braces that do not pair up. Write a placeholder as {{{{status}}}}.")
    if not paragraphs:
        faults.append("has no placeholder to fill. Type one where it belongs, such as {{status}} or {{report}}.")
    if faults:
        raise InputError([Finding("bad-value", fault, "error", place) for fault in faults])
    return fillings


def _put(texts: list[Any], start: int, end: int, filling: str) -> None:
    """In place of these letters of the paragraph. It takes the look of the first of them."""
    offset = 0
    for node in texts:
        text = node.text or ""
        first, last = max(start - offset, 0), min(end - offset, len(text))
        if first < last:
            node.text = text[:first] + (printable(filling) if offset <= start else "") + text[last:]
            node.set(qn("xml:space"), "preserve")
        offset += len(text)


def _insert(document: Any, braced: _Braced, blocks: list[Block]) -> None:
    """In place of the paragraph; or after it, if it has words of its own."""
    set_styles(document, is_template=True)
    paragraph, style = braced.paragraph, WordParagraph(braced.paragraph, braced.part).style
    has_words = bool(braced.text.strip())
    before = paragraph.makeelement(qn("w:p")) if has_words else paragraph
    if has_words:
        paragraph.addnext(before)
    is_plain = style is not None and style.name is not None and _level_of(document, paragraph) is None
    Writer(
        styles=document.styles,
        part=braced.part,
        before=before,
        width=_width_at(paragraph),
        body_style=str(style.name) if style and is_plain else "Normal",
        levels_above=next(filter(None, (_level_of(document, node) for node in _before(before, "w:p")[::-1])), 0),
    ).write(_numbered_on(blocks, before))
    # Word needs a paragraph after a table that ends a cell, or that another table follows.
    is_needed = before.getprevious().tag == qn("w:tbl") and getattr(before.getnext(), "tag", None) != qn("w:p")
    if not (
        is_needed
        or any(node.tag in map(qn, ("w:sectPr", "w:drawing", "w:br", "w:bookmarkStart")) for node in before.iter())
    ):
        before.getparent().remove(before)


def _before(here: Any, tag: str) -> list[Any]:
    return list(here.xpath(f"preceding::{tag}"))


def _level_of(document: Any, paragraph: Any) -> int | None:
    """That of a heading."""
    style = WordParagraph(paragraph, document.part).style
    heading = re.fullmatch(r"Heading (\d)", style.name or "") if style else None
    return int(heading[1]) if heading else None


def _numbered_on(blocks: list[Block], here: Any) -> Iterator[Block]:
    """Each table and figure follows those before it, whoever put them there."""
    codes = [field.text or "" for field in _before(here, "w:instrText")]
    codes += [field.get(qn("w:instr"), "") for field in _before(here, "w:fldSimple")]
    counts = {
        kind: sum(code.split()[:2] == ["SEQ", label] for code in codes)
        for kind, label in ((Grid, "Table"), (Picture, "Figure"))
    }
    for block in blocks:
        if isinstance(block, Grid | Picture):
            counts[type(block)] += 1
            block = replace(block, number=counts[type(block)])
        yield block


def _width_at(paragraph: Any) -> float:
    """The cm of text in its cell, or else in its section."""
    for width in paragraph.xpath("ancestor::w:tc[1]/w:tcPr/w:tcW[@w:type='dxa' and @w:w > 600]/@w:w"):
        return float(width) / _TWIPS_PER_CM - _CELL_MARGINS
    for section in paragraph.xpath("(descendant::w:sectPr | following::w:sectPr)[1]"):
        if section.page_width and section.left_margin is not None and section.right_margin is not None:
            columns = int(next(iter(section.xpath("w:cols/@w:num")), 1))
            return float(section.page_width.cm - section.left_margin.cm - section.right_margin.cm) / columns
    return _USUAL_WIDTH
