"""Tables that are already typed: Parquet files and DataFrames. A row's line is its place, with the header as 1."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from birthpulse.common.findings import Place, refuse
from birthpulse.read.sheet import HEAD_ROWS, PADDING, Block, Row, Sheet, among_texts, cell_text

_FRAME_ROWS = 10_000  # turned into Python's own types at a time
_PARQUET_ROWS = 100_000


def open_parquet(name: str, path: Path) -> Sheet:
    from pyarrow import parquet

    @contextmanager
    def opened() -> Iterator[parquet.ParquetFile]:
        try:
            with parquet.ParquetFile(path) as file:
                yield file
        except (pa.ArrowException, OSError):
            refuse("unreadable-file", "is a damaged Parquet file. Write it again.", Place(name))

    with opened() as file:
        schema = file.schema_arrow
        # pandas keeps an index of consecutive numbers, such as years, in the metadata alone.
        indexes = (schema.pandas_metadata or {}).get("index_columns", [])
        if any(isinstance(index, dict) and index["name"] for index in indexes):
            return open_frame(name, file.read().to_pandas())[0]
    header = [cell_text(title) for title in schema.names]

    def blocks(width: int, rows_at_once: int = _PARQUET_ROWS) -> Iterator[Block]:
        yield Block.of([(1, header)], width)
        first = 2
        with opened() as file:
            for batch in file.iter_batches(rows_at_once):
                yield Block(np.arange(first, first + len(batch)), [_as_text(column) for column in batch.columns])
                first += len(batch)

    def rows() -> Iterator[Row]:
        return chain.from_iterable(block.rows() for block in blocks(len(header), HEAD_ROWS))

    numbers = {cell_text(one.name) for one in schema if pa.types.is_floating(one.type) or pa.types.is_decimal(one.type)}
    texts = set(header) - numbers
    return Sheet(name, rows, read_blocks=blocks, is_text=lambda title, _: title in texts)


def _as_text(column: pa.Array) -> pa.Array:
    """Each cell as `cell_text` gives it."""
    if pa.types.is_integer(column.type) or column.type in (pa.string(), pa.large_string()):
        return pc.utf8_trim(column.cast(pa.string()), PADDING).fill_null("")
    try:
        coded = column.dictionary_encode()
    except pa.ArrowNotImplementedError:  # as for lists
        return pa.array(map(cell_text, column.to_pylist()), pa.string())
    return pa.array(map(cell_text, coded.dictionary.to_pylist()), pa.string()).take(coded.indices).fill_null("")


def open_frame(name: str, frame: Any) -> tuple[Sheet, str]:
    """A DataFrame and a digest of its contents. An index that holds labels counts as a column."""
    if not isinstance(frame, pd.DataFrame):
        refuse("bad-setting", f"must be a pandas DataFrame, not {type(frame).__name__}.", Place(name))
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(names=[level or "" for level in frame.index.names], allow_duplicates=True)

    def rows() -> Iterator[Row]:
        yield 1, [cell_text(title) for title in frame.columns]
        for first in range(0, len(frame), _FRAME_ROWS):
            part = frame.iloc[first : first + _FRAME_ROWS].astype(object)
            for line, record in enumerate(part.where(part.notna(), None).to_numpy().tolist(), first + 2):
                yield line, [cell_text(cell) for cell in record]

    digest = hashlib.sha256(frame.to_csv(index=False, lineterminator="\n").encode(errors="replace")).hexdigest()
    worded = (column.to_numpy() for _, column in frame.items() if not pd.api.types.is_numeric_dtype(column))
    return Sheet(name, rows, is_text=among_texts(chain(*worded))), digest
