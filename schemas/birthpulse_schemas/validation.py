"""pandera schemas, built from the declarations."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any, NamedTuple

import pandas as pd
import pandera.pandas as pa
from pandera.config import ValidationDepth, config_context
from pandera.errors import SchemaError, SchemaErrorReason, SchemaErrors

from birthpulse_schemas.declare import BLANK, Column, Rule, Table


def checked(schema: pa.DataFrameSchema, frame: pd.DataFrame, lazy: bool = False) -> None:
    """Validate in full, even where the user's environment or program has turned pandera's checks off."""
    with config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA):
        schema.validate(frame, lazy=lazy, inplace=True)


def _bounds(column: Column) -> Iterator[tuple[Callable[[Any], Any], str]]:
    """Each test that the column's cells must pass, and the phrase that follows a failing cell in a message."""
    if (least := column.minimum) is not None:
        phrase = "is negative; mend it, or leave it blank if it is not known" if least == 0 else f"is below {least:g}"
        yield (lambda cells: cells >= least), phrase
    if (most := column.maximum) is not None:
        advice = "write a proportion, or add a % sign" if most <= 1 else "check for a slip"
        yield (lambda cells: cells <= most), f"is above the limit of {most:g} for {column.name}; {advice}"
    if choices := column.choices:
        yield (lambda cells: cells.isin(choices)), f"is not one of {', '.join(choices)}"


def input_schema(table: Table, in_use: Collection[str], rules: Sequence[Rule] = ()) -> pa.DataFrameSchema:
    """The schema of a typed input table, with any further rules that the study's settings make.

    `in_use` are the columns that hold any value. The others can only fail by being blank, and each costs pandera time.
    """
    columns = {
        column.name: pa.Column(
            "float64" if column.type == "number" else None,
            [pa.Check(test, error=phrase) for test, phrase in _bounds(column)],
            nullable=column.name not in table.filled,
        )
        for column in table.columns
        if column.name in in_use or column.name in table.filled
    }
    return pa.DataFrameSchema(columns, [_row_check(rule) for rule in (*table.rules, *rules)], name=table.name)


def _row_check(rule: Rule) -> pa.Check:
    """Named for the column to point at. Its output marks every faulty row, so pandera need not copy out their cells."""
    return pa.Check(
        lambda rows: ~rule.broken(rows).astype(bool),
        name=rule.column,
        error=rule.message,
        ignore_na=False,
        n_failure_cases=0,
    )


class Failure(NamedTuple):
    """A check that some rows of an input table fail."""

    is_faulty: pd.Series[bool]
    column: str
    phrase: str  # follows the cell in a message
    is_of_a_row: bool  # as against one cell


def failures(schema: pa.DataFrameSchema, rows: pd.DataFrame) -> list[Failure]:
    try:
        checked(schema, rows, lazy=True)
    except SchemaErrors as errors:
        return [_failure(error, rows) for error in errors.schema_errors]
    return []


def _failure(error: SchemaError, rows: pd.DataFrame) -> Failure:
    if error.reason_code is SchemaErrorReason.SERIES_CONTAINS_NULLS:
        return Failure(rows[error.schema.name].isna(), error.schema.name, BLANK, is_of_a_row=False)
    if error.reason_code is not SchemaErrorReason.DATAFRAME_CHECK:
        raise error  # a fault in the schema, and not in the rows
    is_of_a_row = isinstance(error.schema, pa.DataFrameSchema)
    is_faulty = ~error.check_output.reindex(rows.index, fill_value=True)
    return Failure(is_faulty, error.check.name if is_of_a_row else error.schema.name, error.check.error, is_of_a_row)


def output_schema(table: Table) -> pa.DataFrameSchema:
    """The types are not checked, since Arrow has already enforced them.

    No row need be named here, so each check gives one answer for the whole table, which is several times faster.
    """

    def holds(name: str, test: Callable[[Any], Any]) -> Callable[[pd.DataFrame], bool]:
        return lambda frame: bool(test((cells := frame[name].array)[~pd.isna(cells)]).all())

    checks = [pa.Check(lambda frame: list(frame.columns) == table.names, error="the columns are not those declared")]
    for column in table.columns:
        for test, phrase in _bounds(column):
            checks.append(pa.Check(holds(column.name, test), error=f"{column.name} {phrase}"))
    return pa.DataFrameSchema(checks=checks, name=table.name, unique=list(table.key))
