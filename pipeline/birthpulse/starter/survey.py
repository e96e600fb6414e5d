"""A first look at a user's files: what kind each is, and which stages they name."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from birthpulse.findings import Findings, InputError
from birthpulse.kind import Kind
from birthpulse.read.layout import find_layout
from birthpulse.read.sheet import Layout, Sheet
from birthpulse.read.sources import open_file
from birthpulse.read.spelling import DEAD, TOTAL, age_span, is_missing
from birthpulse.study.load import load_study
from birthpulse.study.settings import Table
from birthpulse.words import forms, plain

_ROWS = 20_000
_YOUNGEST_FIRST = """egg seed hatchling newborn chick calf fawn pup cub lamb kid yoy young larva nymph seedling recruit
    pupa juvenile yearling immature tiny small sapling vegetative subadult medium large
    adult cow doe ewe mature reproductive flowering flower old"""


@dataclass
class Look:
    """What one file seems to hold. `kind` is None if no table was recognised."""

    name: str
    kind: Kind | None = None
    roles: dict[str, str] = field(default_factory=dict)  # each role's header
    headers: list[str] = field(default_factory=list)
    stages: list[str] = field(default_factory=list)
    sizes: list[float] = field(default_factory=list)
    needs_timing: bool = False
    is_wide: bool = False
    is_mixed: bool = False  # a workbook with sheets of several kinds


def look_at(name: str, path: Path, kinds: Collection[Kind]) -> Look:
    table, look = Table(files=name), Look(name)
    for sheet in open_file(name, path, table, Findings())[0]:
        across = [stage for kind in kinds for stage in kind.stages_across(sheet)]
        study = load_study({"tables": [{"files": name}], "model": {"stages": across or None}})
        try:
            layout = find_layout(sheet, table, study, kinds)
        except InputError:
            widest = max((cells for _, cells in sheet.head[:10]), key=lambda cells: sum(map(bool, cells)), default=[])
            look.headers = look.headers or [cell for cell in widest if cell]
            continue
        look.is_mixed |= look.kind not in (None, layout.kind)
        look.kind, look.headers = layout.kind, [cell for cell in layout.header if cell]
        look.roles |= {role: "".join(layout.header[numbers[0] :][:1]) for role, numbers in layout.columns.items()}
        look.is_wide |= layout.shape != "long"
        look.needs_timing |= layout.shape == "classes across" or any(map(layout.has, layout.kind.timed_by))
        labels = across if layout.shape == "classes across" else _labels(sheet, layout)
        look.stages += labels if "stage" in layout.kind.table.names else []
        look.sizes += [float(text) for text in _cells(sheet, layout, "size") if text.replace(".", "", 1).isdecimal()]
    return look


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
    known = _YOUNGEST_FIRST.split()
    places = [next((known.index(form) for form in forms(label) if form in known), -1) for label in distinct]
    return distinct if -1 in places else [label for _, label in sorted(zip(places, distinct, strict=True))]
