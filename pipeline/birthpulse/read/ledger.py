"""Where each row came from, and what became of it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from birthpulse.common.findings import Place
from birthpulse.model.arrays import Array
from birthpulse.read.sheet import Layout, Sheet
from birthpulse.study.settings import Table

MALE = "male"


@dataclass
class Source:
    """One sheet, read as one kind of table."""

    number: int
    sheet: Sheet
    layout: Layout
    table: Table
    account: str  # its name in the ledger
    data_rows: int = 0
    set_aside: Counter[str] = field(default_factory=Counter)  # rows that are not data
    withdrawn: Counter[str] = field(default_factory=Counter)  # data rows that went unused
    unchosen: dict[str, Counter[str]] = field(default_factory=dict)  # of each `where` column, the cells turned down
    chosen: dict[str, set[str]] = field(default_factory=dict)
    blanks: dict[str, set[str]] = field(default_factory=dict)  # by role, the cells that were read as not known
    by_population: list[dict[str, Any]] = field(default_factory=list)  # what was read, as rows of `sources`
    records: Array | None = None  # of a wide table, by line
    _unused_records: dict[str, list[int]] = field(default_factory=dict)  # their lines, by outcome

    def has(self, role: str) -> bool:
        return self.layout.has(role)

    def header_of(self, role: str, term: int | None = None, across: int = 0) -> str:
        """`term` picks one column of a sum, and `across` one part of a wide table."""
        layout = self.layout
        numbers: list[int | None] = list(layout.columns.get(role, []))
        if not numbers and role in layout.varying:
            part_columns = layout.parts[across].columns
            numbers = part_columns.get(role) or next(iter(part_columns.values()))
        header = layout.header
        names = [
            (header[n] if n < len(header) else "") or str(n + 1)
            for n in (numbers if term is None else numbers[term : term + 1])
            if n is not None
        ]
        return " + ".join(names) or role

    def place(self, line: int | None = None, role: str | None = None, across: int = 0) -> Place:
        return self.sheet.place(line, role and self.header_of(role, None, across))

    def withdraw(self, outcome: str, count: int = 1, lines: Iterable[int] = ()) -> None:
        """Records that went unused. A wide table needs the line of each, since a line holds several but counts once."""
        if self.records is None:
            self.withdrawn[outcome] += count
        else:
            self._unused_records.setdefault(outcome, []).extend(lines)

    def _unused_lines(self) -> Counter[str]:
        unused: Counter[str] = Counter()
        if self.records is None:
            return unused
        lost = {
            outcome: np.bincount(lines, minlength=len(self.records)) for outcome, lines in self._unused_records.items()
        }
        is_whole, is_open = sum(lost.values()) >= self.records, self.records > 0
        for outcome in sorted(lost, key=lambda outcome: outcome == MALE):
            has_outcome = is_open & (lost[outcome] > 0)
            unused[outcome] = int((has_outcome & is_whole).sum())
            if outcome != MALE:  # a row of bulls and cows is used
                unused[f"{outcome} (in some columns)"] = int((has_outcome & ~is_whole).sum())
            is_open &= ~has_outcome
        return unused

    @property
    def outcomes(self) -> Counter[str]:
        unused = self.withdrawn + self._unused_lines()
        return self.set_aside + unused + Counter(used=self.data_rows - unused.total())
