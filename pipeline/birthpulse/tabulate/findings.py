"""The `findings`, `ledger` and `sources` rows, which concern the whole run."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import Any

from birthpulse.common.findings import Finding
from birthpulse.read.ledger import Source
from birthpulse.study.settings import Table


def finding_records(findings: Iterable[Finding]) -> list[dict[str, Any]]:
    records = [
        {
            "population": finding.population,
            "code": finding.code,
            "file": finding.place.file,
            "line": finding.place.line,
            "column_name": finding.place.column,
            "message": finding.message,
            "sheet": finding.place.sheet,
            "severity": finding.severity,
            "seen": finding.seen,
            "question": finding.question,
            "remedy": finding.remedy or None,
        }
        for finding in findings
    ]
    return sorted(records, key=lambda record: [(cell is None, cell) for cell in record.values()])


def ledger_records(ledger: Counter[tuple[str, str]]) -> list[dict[str, Any]]:
    return [{"file": file, "outcome": outcome, "row_count": count} for (file, outcome), count in sorted(ledger.items())]


def source_records(sources: list[Source], tables: list[Table]) -> list[dict[str, Any]]:
    numbers = {id(table): number for number, table in enumerate(tables, 1)}
    return [
        row
        | {"table_number": numbers[id(source.table)], "file": source.sheet.file, "sheet": source.sheet.name}
        | {"population": row["population"] or None, "kind": source.layout.kind.name}
        for source in sources
        for row in source.by_population
    ]
