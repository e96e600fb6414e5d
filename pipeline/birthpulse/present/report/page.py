"""The report as one web page, which needs no other file."""

from __future__ import annotations

import base64

import jinja2

from birthpulse.common.words import printable
from birthpulse.present.report.outline import Outline, Picture
from birthpulse.store.manifest import REPORT


def report_files(outline: Outline) -> dict[str, bytes]:
    """The page and each figure's own files, by their paths within the run."""
    files = {REPORT: _web_page(outline)}
    for block in outline.blocks:
        if isinstance(block, Picture):
            files |= {f"figures/{block.name}.png": block.png, f"figures/{block.name}.svg": block.svg}
    return files


def _web_page(outline: Outline) -> bytes:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("birthpulse.present", "report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    environment.filters["kind"] = lambda block: type(block).__name__
    return printable(environment.get_template("page.html").render(outline=outline)).encode()
