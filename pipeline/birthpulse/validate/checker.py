"""The means to check rows against each other, and to set some aside."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from birthpulse import limits
from birthpulse.findings import Findings, Place
from birthpulse.read.ledger import Source
from birthpulse.study.load import Study
from birthpulse.validate import repeats


@dataclass(frozen=True)
class Checker:
    study: Study
    sources: list[Source]
    findings: Findings

    def place(self, row: Any, role: str | None = None) -> Place:
        return self.sources[int(row.source)].place(int(row.line), role)

    def flag(self, rows: pd.DataFrame, code: str, role: str | None, message: Callable[[Any], str] | str) -> None:
        for row in rows.head(limits.LISTED_FAULTS).itertuples():
            self.findings.add(code, message if isinstance(message, str) else message(row), self.place(row, role))

    def withdraw(self, rows: pd.DataFrame, outcome: str) -> None:
        for number, own in rows.groupby("source"):
            source = self.sources[int(str(number))]
            if source.layout.shape == "long":
                source.withdraw(outcome, int(own["row_count"].sum()))
            else:
                for line in own["line"].unique():
                    source.withdraw(outcome, line=line)

    def without(self, rows: pd.DataFrame, unwanted: Any, outcome: str) -> pd.DataFrame:
        if not unwanted.any():
            return rows
        self.withdraw(rows[unwanted], outcome)
        return pd.DataFrame(rows[~unwanted])

    def unrepeated(self, rows: pd.DataFrame, key: list[str], summable: pd.Series[bool] | bool) -> pd.DataFrame:
        replaced = repeats.replaced(rows, key, summable, self.sources, self.findings)
        return self.without(rows, rows.index.isin(replaced), repeats.REPLACED)
