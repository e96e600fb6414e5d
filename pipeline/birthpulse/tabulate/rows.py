"""What tabulating gives: blocks of result rows, and remarks. The blocks of a table become one Arrow table."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from birthpulse.common.findings import Place
from birthpulse.model.arrays import Array, Figures
from birthpulse_schemas.declare import Column
from birthpulse_schemas.outputs import TABLES

ARROW_TYPES = {"string": pa.string(), "integer": pa.int64(), "number": pa.float64(), "boolean": pa.bool_()}


@dataclass(frozen=True)
class Block:
    """Rows in key order. Each column is broadcast to `shape`; one left out is null."""

    table: str
    shape: tuple[int, ...]
    columns: dict[str, Any]


@dataclass(frozen=True)
class Remark:
    """A finding about the population in hand."""

    code: str
    seen: str
    severity: str | None = None  # where it is not the code's usual one
    is_shared: bool = False  # whether it concerns a table that serves every population
    place: Place | None = None  # where it concerns one row of a file
    remedy: str = ""

    @property
    def message(self) -> str:
        return f"{self.seen} {self.remedy}" if self.remedy else self.seen


Output = Iterator[Block | Remark]
Noted = dict[str, tuple[Figures, str | None]]  # metrics by name, each with its note


def rows(table: str, shape: int | tuple[int, ...], /, **columns: Any) -> Block:
    return Block(table, (shape,) if isinstance(shape, int) else shape, columns)


def texts(items: Iterable[str | None]) -> Array:
    return np.array(list(items), dtype=object)


def interval_columns(figures: Figures | Array, name: str | None = None) -> dict[str, Any]:
    """An estimate and its ends, as the columns estimate, lower and upper; or as name, name_lower and name_upper."""
    names = (name, f"{name}_lower", f"{name}_upper") if name else ("estimate", "lower", "upper")
    return dict(zip(names, figures, strict=True))


def metric_rows(table: str, metrics: Noted, **key: str) -> Block:
    names = sorted(metrics)
    estimate, lower, upper = np.array([metrics[name][0] for name in names], dtype=float).reshape(-1, 3).T
    notes = texts(metrics[name][1] for name in names)
    return rows(table, len(names), **key, metric=texts(names), estimate=estimate, lower=lower, upper=upper, note=notes)


def from_records(table: str, records: list[dict[str, Any]]) -> pa.Table:
    columns = {name: texts(record.get(name) for record in records) for name in TABLES[table].names}
    return to_arrow(table, [rows(table, len(records), **columns)])


def to_arrow(table: str, blocks: list[Block]) -> pa.Table:
    return pa.table({column.name: _column(column, blocks) for column in TABLES[table].columns})


def _column(column: Column, blocks: list[Block]) -> pa.Array:
    sizes, is_text = [math.prod(block.shape) for block in blocks], column.type == "string"
    cells, end = np.full(sum(sizes), None if is_text else np.nan), 0
    for size, block in zip(sizes, blocks, strict=True):
        if (value := block.columns.get(column.name)) is not None:
            cells[end : end + size].reshape(block.shape)[...] = value
        end += size
    if is_text:
        return pa.array(cells, pa.string())
    # What cannot be computed is null, never NaN or infinity. Adding 0 turns -0 into 0.
    return pa.array(cells + 0.0, mask=~np.isfinite(cells)).cast(ARROW_TYPES[column.type])
