"""What a report is made of. One outline is built, and then rendered as a web page or as a Word document.

Every string is plain text: markup belongs to the renderers.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from birthpulse.common.printing import with_minus
from birthpulse.present.tables import Table

_MOST_BELOW = 8  # headings under one in the contents


@dataclass(frozen=True)
class Heading:
    text: str
    level: int  # from 1
    starts_page: bool = False
    anchor: str = ""


@dataclass(frozen=True)
class Paragraph:
    text: str
    lead: str = ""  # comes first, in bold
    role: Literal["body", "byline", "finding", "aside", "notice", "warning"] = "body"


@dataclass(frozen=True)
class Bullets:
    items: list[str]


@dataclass(frozen=True)
class Grid:
    caption: str
    header: list[str]
    rows: list[list[str]]
    is_text: list[bool]
    links: Sequence[str] = ()  # the anchor that each row's first cell leads to
    number: int = 0
    is_beside: bool = False  # the table before it, where a page has room for both


@dataclass(frozen=True)
class Picture:
    caption: str
    name: str  # of its files, in figures/
    png: bytes
    svg: bytes
    number: int = 0


@dataclass(frozen=True)
class Contents:
    starts_page: bool


Block = Heading | Paragraph | Bullets | Grid | Picture | Contents


@dataclass(frozen=True)
class Outline:
    title: str
    blocks: list[Block]

    @classmethod
    def numbered(cls, title: str, blocks: Iterable[Block | None]) -> Outline:
        counts: Counter[type] = Counter()
        kept = []
        for block in filter(None, blocks):
            counts[type(block)] += 1
            if isinstance(block, Grid | Picture):
                block = replace(block, number=counts[type(block)])
            elif isinstance(block, Heading) and not block.anchor:
                block = replace(block, anchor=f"section-{counts[Heading]}")
            kept.append(block)
        return cls(title, kept)

    @property
    def contents(self) -> list[tuple[Heading, list[Heading]]]:
        """Each main heading, with those just below it if they are few."""
        entries: list[tuple[Heading, list[Heading]]] = []
        for heading in (block for block in self.blocks if isinstance(block, Heading)):
            if heading.level == 1:
                entries.append((heading, []))
            elif heading.level == 2 and entries:
                entries[-1][1].append(heading)
        return [(heading, below if len(below) <= _MOST_BELOW else []) for heading, below in entries]


def grid(caption: str, table: Table, links: Sequence[str] = ()) -> Grid | None:
    """Columns with nothing in them are left out, and so is a table that has no others."""
    header, rows, is_text = table.without_empty_columns()
    if not header:
        return None
    rows = [[cell if is_text[place] else with_minus(cell) for place, cell in enumerate(row)] for row in rows]
    return Grid(caption, header, rows, is_text, links)


def section(heading: Heading, blocks: Iterable[Block | None]) -> list[Block]:
    """A section with nothing in it is left out."""
    kept = [block for block in blocks if block]
    return [heading, *kept] if kept else []
