"""Tables that are already typed: Parquet files and DataFrames. A row's line is its place, with the header as 1."""

from __future__ import annotations

import glob
import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from birthpulse.common.findings import Place, refuse
from birthpulse.read.sheet import Bulk, Row, Sheet, among_texts, cell_text

_BULK_ROWS = 10_000


def _rows(header: Sequence[Any], records: Callable[[], Iterable[Sequence[Any]]]) -> Callable[[], Iterator[Row]]:
    def rows() -> Iterator[Row]:
        yield 1, [cell_text(cell) for cell in header]
        for line, record in enumerate(records(), 2):
            yield line, [cell_text(cell) for cell in record]

    return rows


def open_parquet(name: str, path: Path) -> Sheet:
    from pyarrow import parquet

    def records() -> Iterator[Sequence[Any]]:
        try:
            with parquet.ParquetFile(path) as file:
                for batch in file.iter_batches(_BULK_ROWS):
                    yield from zip(*(column.to_pylist() for column in batch.columns), strict=True)
        except (pa.ArrowException, OSError):
            refuse("unreadable-file", "is a damaged Parquet file. Write it again.", Place(name))

    try:
        with parquet.ParquetFile(path) as file:
            schema, count = file.schema_arrow, file.metadata.num_rows
    except pa.ArrowException:
        refuse("unreadable-file", "is a damaged Parquet file. Write it again.", Place(name))

    # pandas keeps an index of consecutive numbers, such as years, in the metadata alone.
    if any(
        isinstance(index, dict) and index["name"] for index in (schema.pandas_metadata or {}).get("index_columns", [])
    ):
        return open_frame(name, parquet.ParquetFile(path).read().to_pandas())[0]

    def select(header_line: int, width: int) -> str:
        texts = [
            f"regexp_replace(#{number + 1}::varchar, '^nan$|\\.0$', '') as c{number}"
            if pa.types.is_floating(field.type)
            else f"#{number + 1}::varchar as c{number}"
            for number, field in enumerate(schema)
        ]
        file = glob.escape(str(path)).replace("'", "''")
        source = f"read_parquet('{file}', hive_partitioning = false)"
        return f"select {', '.join(texts)} from {source}"

    # DuckDB would give a moment's date in this machine's zone, and not in the zone in which it was recorded.
    zoned = frozenset(number for number, field in enumerate(schema) if getattr(field.type, "tz", None))
    bulk = Bulk(select, count + 1, True, unfit=zoned) if count > _BULK_ROWS else None
    numbers = {cell_text(own.name) for own in schema if pa.types.is_floating(own.type) or pa.types.is_decimal(own.type)}
    texts = {cell_text(name) for name in schema.names} - numbers
    return Sheet(name, _rows(schema.names, records), bulk=bulk, is_text=lambda header, _: header in texts)


def open_frame(name: str, frame: Any) -> tuple[Sheet, str]:
    """A DataFrame and a digest of its contents. An index that holds labels counts as a column."""
    if not isinstance(frame, pd.DataFrame):
        refuse("bad-setting", f"must be a pandas DataFrame, not {type(frame).__name__}.", Place(name))
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(names=[level or "" for level in frame.index.names], allow_duplicates=True)

    def records() -> Iterator[Sequence[Any]]:
        for first in range(0, len(frame), _BULK_ROWS):
            part = frame.iloc[first : first + _BULK_ROWS].astype(object)
            yield from part.where(part.notna(), None).to_numpy().tolist()

    digest = hashlib.sha256(frame.to_csv(index=False, lineterminator="\n").encode(errors="replace")).hexdigest()
    worded = (column.to_numpy() for _, column in frame.items() if not pd.api.types.is_numeric_dtype(column))
    return Sheet(name, _rows(list(frame.columns), records), is_text=among_texts(chain(*worded))), digest
