"""Checking the result tables against their schemas, and turning them to and from Parquet."""

from __future__ import annotations

import io
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from birthpulse.analyse.rows import Rows
from birthpulse.findings import Finding, Place
from birthpulse_schemas.outputs import TABLES

_NULLABLE = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}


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
        }
        for finding in findings
    ]
    return sorted(records, key=lambda record: [(cell is None, cell) for cell in record.values()])


def findings_of(table: pd.DataFrame) -> list[Finding]:
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    return [
        Finding(
            row["code"],
            row["message"],
            row["severity"],
            Place(row["file"], row["sheet"], row["line"], row["column_name"]),
            row["population"],
        )
        for row in rows
    ]


def ledger_records(ledger: Counter[tuple[str, str]]) -> list[dict[str, Any]]:
    return [{"file": file, "outcome": outcome, "row_count": count} for (file, outcome), count in sorted(ledger.items())]


def from_records(name: str, records: list[dict[str, Any]]) -> pa.Table:
    rows = Rows()
    rows.add_records(name, records)
    return rows.table(name)


def to_frame(table: pa.Table) -> pd.DataFrame:
    return pd.DataFrame(table.to_pandas(types_mapper=_NULLABLE.get))


def checked_frame(name: str, table: pa.Table) -> pd.DataFrame:
    """A failure here is a fault in birthpulse, and must stop the run rather than reach a report."""
    from birthpulse_schemas.validation import output_schema

    frame = to_frame(table)
    return output_schema(TABLES[name]).validate(frame, inplace=True) if len(frame) else frame


def to_parquet(name: str, table: pa.Table) -> bytes:
    declared = TABLES[name]
    fields = [
        field.with_metadata({"description": column.description, "unit": column.unit})
        for field, column in zip(table.schema, declared.columns, strict=True)
    ]
    described = table.cast(pa.schema(fields, metadata={"description": f"One row is {declared.grain}."}))
    buffer = io.BytesIO()
    parquet.write_table(described.combine_chunks(), buffer)  # the bytes depend on the chunking
    return buffer.getvalue()


def read_parquet(path: Path) -> pd.DataFrame:
    return to_frame(parquet.ParquetFile(io.BytesIO(path.read_bytes())).read())
