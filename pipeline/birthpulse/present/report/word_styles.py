"""The report's styles in Word: all of them for a new document, and for an agency's own only those that it lacks."""

from __future__ import annotations

from typing import Any

from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.shared import Pt, RGBColor

from birthpulse.present.report.word_parts import element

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
DEEPEST_HEADING, TABLE_STYLE = 6, "Report Table"


def set_styles(document: Any, is_template: bool) -> None:
    """Those added to a template take its font and colour, so that they look like the rest of it."""
    styles = document.styles
    for name, (size, colour, before, after) in _STYLES.items():
        if name not in styles:
            _add(styles, name)
        elif is_template:
            continue
        font, spacing = styles[name].font, styles[name].paragraph_format
        font.size, spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(size), Pt(before), Pt(after), 1
        if not is_template:
            font.name, font.color.rgb = "Calibri", RGBColor.from_string(colour)
    if not is_template:
        styles["Caption"].font.bold = False
    if TABLE_STYLE not in styles:
        rules = [element(side, val="single", sz=4, color="CFD8DE") for side in ("top", "bottom", "insideH")]
        margins = [element(side, w=60, type="dxa") for side in ("left", "right")]
        look = element("tblPr", element("tblBorders", *rules), element("tblCellMar", *margins))
        styles.add_style(TABLE_STYLE, WD_STYLE_TYPE.TABLE).element.append(look)


def _add(styles: Any, name: str) -> None:
    usual = styles.default(WD_STYLE_TYPE.PARAGRAPH)
    style = styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin=name.startswith(_BUILT_IN))
    style.base_style, spacing = usual, style.paragraph_format
    if name in _FILLS:
        style.element.get_or_add_pPr().append(element("shd", val="clear", fill=_FILLS[name]))
    if name.startswith("Heading"):
        style.font.bold = spacing.keep_with_next = True
        style.element.get_or_add_pPr().append(element("outlineLvl", val=int(name[-1]) - 1))
    if name.startswith("Table"):
        spacing.alignment = WD_ALIGN_PARAGRAPH.RIGHT if name == "Table Number" else WD_ALIGN_PARAGRAPH.LEFT
        spacing.first_line_indent = Pt(0)
    if indent := {"Table Text": 4, "toc 2": 12, "List Bullet": 12}.get(name):
        spacing.left_indent = Pt(indent)
    if name == "toc 1":
        style.font.bold = True
