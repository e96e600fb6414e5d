"""The pieces of a Word document that python-docx has no method for."""

from __future__ import annotations

from typing import Any

from docx.oxml import OxmlElement
from docx.oxml.ns import qn

from birthpulse.common.words import printable


def element(tag: str, *children: Any, **attributes: object) -> Any:
    found = OxmlElement(f"w:{tag}", {qn(f"w:{name}"): str(value) for name, value in attributes.items()})
    found.extend(children)
    return found


def bookmark(anchor: str) -> str:
    return anchor.replace("-", "_")


def write(paragraph: Any, text: str, link: str = "") -> Any:
    """Returns the run that holds the text."""
    run = paragraph.add_run(printable(text))
    if link:
        paragraph._p.append(element("hyperlink", run._r, anchor=bookmark(link)))
    return run


def open_field(paragraph: Any, code: str) -> None:
    instruction = element("instrText")
    instruction.text = code
    for part in (element("fldChar", fldCharType="begin"), instruction, element("fldChar", fldCharType="separate")):
        paragraph.add_run()._r.append(part)


def close_field(paragraph: Any) -> None:
    paragraph.add_run()._r.append(element("fldChar", fldCharType="end"))


def field(paragraph: Any, code: str, shown: str) -> None:
    """Text that Word keeps up to date. `shown` stands until it does."""
    open_field(paragraph, code)
    write(paragraph, shown)
    close_field(paragraph)
