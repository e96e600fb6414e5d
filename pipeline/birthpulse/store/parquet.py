"""Checking the result tables against their schemas, and turning them to and from Parquet, frames and records."""

from __future__ import annotations

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from birthpulse.common.findings import Finding, Place
from birthpulse.tabulate.rows import from_records
from birthpulse_schemas.dtypes import TEXT
from birthpulse_schemas.outputs import TABLES

Tables = Mapping[str, pd.DataFrame]
Record = dict[Any, Any]  # one row, by column
_DTYPES = {pa.string(): TEXT, pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}


def to_frame(table: pa.Table) -> pd.DataFrame:
    return pd.DataFrame(table.to_pandas(types_mapper=_DTYPES.get))


def frame_of(name: str, records: list[Record]) -> pd.DataFrame:
    """The result table with these rows. A column that a record lacks is null."""
    return to_frame(from_records(name, records))


def records_of(table: pd.DataFrame) -> list[Record]:
    """Its rows, with None for each null."""
    return table.astype(object).where(table.notna(), None).to_dict("records")


def findings_of(table: pd.DataFrame) -> list[Finding]:
    return [
        Finding(
            code=row["code"],
            seen=row["seen"],
            severity=row["severity"],
            place=Place(row["file"], row["sheet"], row["line"], row["column_name"]),
            population=row["population"],
            remedy=row["remedy"] or "",
        )
        for row in records_of(table)
    ]


def checked_frame(name: str, table: pa.Table) -> pd.DataFrame:
    """A failure here is a fault in birthpulse, and must stop the run rather than reach a report."""
    from birthpulse_schemas.validation import checked, output_schema

    frame = to_frame(table)
    if len(frame):
        checked(output_schema(TABLES[name]), frame)
    return frame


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
