"""A first look at a user's files: what kind each is, and which stages they name."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from birthpulse.findings import Findings, InputError
from birthpulse.read.headers import role_of
from birthpulse.read.layout import find_layout
from birthpulse.read.sheet import Layout, Sheet
from birthpulse.read.sources import open_file
from birthpulse.read.spelling import DEAD, TOTAL, YEAR_LABEL, age_span, is_missing, looks_numeric
from birthpulse.study.load import load_study
from birthpulse.study.settings import Table
from birthpulse.study.words import forms, plain

_ROWS = 20_000
_NEVER_IN_A_CENSUS = ("id", "survival", "at_risk", "fecundity", "young_at_heel", "from_class", "value")
_YOUNGEST_FIRST = [
    "egg",
    "seed",
    "hatchling",
    "newborn",
    "chick",
    "calf",
    "fawn",
    "pup",
    "cub",
    "lamb",
    "kid",
    "yoy",
    "young",
    "larva",
    "nymph",
    "seedling",
    "recruit",
    "pupa",
    "juvenile",
    "yearling",
    "immature",
    "tiny",
    "small",
    "sapling",
    "vegetative",
    "subadult",
    "medium",
    "large",
    "adult",
    "cow",
    "doe",
    "ewe",
    "mature",
    "reproductive",
    "flowering",
    "flower",
    "old",
]


@dataclass
class Look:
    """What one file seems to hold. `kind` is None if no table was recognised."""

    name: str
    kind: str | None = None
    roles: dict[str, str] = field(default_factory=dict)  # each role's header
    headers: list[str] = field(default_factory=list)
    stages: list[str] = field(default_factory=list)
    sizes: list[float] = field(default_factory=list)
    is_classed: bool = False
    is_wide: bool = False
    is_mixed: bool = False  # a workbook with sheets of several kinds


def look_at(name: str, path: Path) -> Look:
    table, look = Table(files=name), Look(name)
    for sheet in open_file(name, path, table, Findings())[0]:
        across = _stages_across(sheet)
        study = load_study({"tables": [{"files": name}], "model": {"stages": across or None}})
        try:
            layout = find_layout(sheet, table, study)
        except InputError:
            widest = max((cells for _, cells in sheet.head[:10]), key=lambda cells: sum(map(bool, cells)), default=[])
            look.headers = look.headers or [cell for cell in widest if cell]
            continue
        look.is_mixed |= look.kind not in (None, layout.kind)
        look.kind, look.headers = layout.kind, [cell for cell in layout.header if cell]
        look.roles |= {role: "".join(layout.header[numbers[0] :][:1]) for role, numbers in layout.columns.items()}
        look.is_wide |= layout.shape != "long"
        look.is_classed |= layout.shape == "classes across" or bool({"age", "stage"} & look.roles.keys())
        labels = across if layout.shape == "classes across" else _labels(sheet, layout)
        look.stages += labels if layout.kind in ("census", "sightings", "rates") else []
        look.sizes += [float(text) for text in _cells(sheet, layout, "size") if text.replace(".", "", 1).isdecimal()]
    return look


def _stages_across(sheet: Sheet) -> list[str]:
    """Unknown headers above numbers, in a row whose only known ones are a year and the like."""
    for (_, header), (_, below) in zip(sheet.head[:20], sheet.head[1:], strict=False):
        roles = [role_of(text, "census") for text in header]
        has_year = ("year", False) in roles or (not header[0] and YEAR_LABEL.fullmatch(below[0]))
        if has_year and not {("count", False), ("age", False), ("stage", False)} & set(roles):
            others = (role_of(text, kind) for kind in ("sightings", "rates", "matrix") for text in header)
            if any(other and other[0] in _NEVER_IN_A_CENSUS for other in others):
                return []
            pairs = zip(header, below, roles, strict=False)
            found = [text for text, cell, role in pairs if text and not role and looks_numeric(cell)]
            found = list(dict.fromkeys(text for text in found if not (TOTAL.fullmatch(text) or age_span(text))))
            return found if len(found) > 1 else []
    return []


def _cells(sheet: Sheet, layout: Layout, role: str) -> list[str]:
    rows = (
        cells for line, cells in islice(sheet.rows(), _ROWS) if line > layout.header_line and sum(map(bool, cells)) > 1
    )
    return [
        cells[n]
        for n in layout.columns.get(role, [])
        for cells in rows
        if n < len(cells) and cells[n] != layout.header[n]
    ]


def _labels(sheet: Sheet, layout: Layout) -> list[str]:
    ages = dict.fromkeys(_cells(sheet, layout, "age"))
    if any(map(age_span, ages)) or "birth_year" in layout.columns:
        return []
    texts = [*ages, *dict.fromkeys(_cells(sheet, layout, "stage"))]
    return [text for text in texts if not (is_missing(text) or TOTAL.fullmatch(text) or plain(text) in DEAD)]


def in_life_order(labels: list[str]) -> list[str]:
    """Each stage once: youngest first if all are familiar words, and otherwise as they first appear."""
    distinct: list[str] = []
    for label in labels:
        if not any(set(forms(label)) & set(forms(other)) for other in distinct):
            distinct.append(label)
    places = [
        next((_YOUNGEST_FIRST.index(form) for form in forms(label) if form in _YOUNGEST_FIRST), -1)
        for label in distinct
    ]
    return distinct if -1 in places else [label for _, label in sorted(zip(places, distinct, strict=True))]
