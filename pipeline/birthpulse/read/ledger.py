"""Where each row came from, and what became of it."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

from birthpulse.findings import Place
from birthpulse.read.sheet import Layout, Sheet
from birthpulse.study.settings import Table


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
    _withdrawn_lines: set[int] = field(default_factory=set)

    def has(self, role: str) -> bool:
        return self.layout.has(role)

    def header_of(self, role: str, part: int | None = None) -> str:
        header, numbers = self.layout.header, self.layout.columns.get(role, [])
        names = [header[number] for number in numbers if number < len(header)]
        return (" + ".join(names) if part is None else "".join(names[part : part + 1])) or role

    def place(self, line: int | None = None, role: str | None = None) -> Place:
        return self.sheet.place(line, role and self.header_of(role))

    def withdraw(self, outcome: str, count: int = 1, line: int | None = None) -> None:
        """A line of a wide table holds several records, but counts once."""
        if self.layout.shape == "long" or line is None:
            self.withdrawn[outcome] += count
        elif line not in self._withdrawn_lines:
            self._withdrawn_lines.add(line)
            partly = self.layout.shape == "years across" or outcome.startswith("bad")
            self.withdrawn[f"{outcome} (in some columns)" if partly and outcome != "male" else outcome] += 1

    @property
    def outcomes(self) -> Counter[str]:
        return self.set_aside + self.withdrawn + Counter(used=self.data_rows - self.withdrawn.total())
