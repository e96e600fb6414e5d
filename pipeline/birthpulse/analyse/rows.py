"""Collects the rows of the result tables, population by population."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pyarrow as pa

from birthpulse_schemas.declare import Column
from birthpulse_schemas.outputs import TABLES

_ARROW = {"string": pa.string(), "integer": pa.int64(), "number": pa.float64(), "boolean": pa.bool_()}


class Rows:
    def __init__(self) -> None:
        self._parts: dict[str, list[tuple[tuple[int, ...], dict[str, Any]]]] = {name: [] for name in TABLES}

    def add(self, table: str, shape: int | tuple[int, ...], /, **columns: Any) -> None:
        """Add a block of rows, in key order. Each column is broadcast to `shape`; one left out is null."""
        self._parts[table].append(((shape,) if isinstance(shape, int) else shape, columns))

    def add_records(self, table: str, records: list[dict[str, Any]]) -> None:
        names = dict.fromkeys(name for record in records for name in record)
        self.add(
            table, len(records), **{name: np.array([r.get(name) for r in records], dtype=object) for name in names}
        )

    def table(self, name: str) -> pa.Table:
        return pa.table({column.name: self._column(name, column) for column in TABLES[name].columns})

    def _column(self, table: str, column: Column) -> pa.Array:
        parts, is_text = self._parts[table], column.type == "string"
        sizes = [math.prod(shape) for shape, _ in parts]
        cells = np.full(sum(sizes), None if is_text else np.nan)
        end = 0
        for size, (shape, columns) in zip(sizes, parts, strict=True):
            if (value := columns.get(column.name)) is not None:
                cells[end : end + size].reshape(shape)[...] = value
            end += size
        if is_text:
            return pa.array(cells, pa.string())
        # What cannot be computed is null, never NaN or infinity. Adding 0 turns -0 into 0.
        return pa.array(cells + 0.0, mask=~np.isfinite(cells)).cast(_ARROW[column.type])
