"""pandera schemas, built from the declarations."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd
import pandera.pandas as pa
from pandera.config import ValidationDepth, config_context

from birthpulse_schemas.declare import Column, Rule, Table


def checked(schema: pa.DataFrameSchema, frame: pd.DataFrame, lazy: bool = False) -> None:
    """Validate in full, even where the user's environment or program has turned pandera's checks off."""
    with config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA):
        schema.validate(frame, lazy=lazy, inplace=True)


def _checks(column: Column) -> list[pa.Check]:
    """A check's `error` is the phrase that follows the cell in a message to the user."""
    checks = []
    if (least := column.minimum) is not None:
        phrase = "is negative; mend it, or leave it blank if it is not known" if least == 0 else f"is below {least:g}"
        checks.append(pa.Check(lambda cells: cells >= least, error=phrase))
    if (most := column.maximum) is not None:
        advice = "write a proportion, or add a % sign" if most <= 1 else "check for a slip"
        phrase = f"is above the limit of {most:g} for {column.name}; {advice}"
        checks.append(pa.Check(lambda cells: cells <= most, error=phrase))
    if choices := column.choices:
        checks.append(pa.Check(lambda cells: cells.isin(choices), error=f"is not one of {', '.join(choices)}"))
    return checks


def input_schema(table: Table, rules: Sequence[Rule] = ()) -> pa.DataFrameSchema:
    """The schema of a parsed input table, with any further demands that the study's settings make.

    A row rule is checked on a column of its own, `rule_0` and so on, which holds whether the row breaks it.
    """
    columns = {
        column.name: pa.Column(
            "float64" if column.type == "number" else None, _checks(column), nullable=column.name not in table.filled
        )
        for column in table.columns
    }
    for number, rule in enumerate((*table.rules, *rules)):
        columns[f"rule_{number}"] = pa.Column(bool, pa.Check(lambda broken: ~broken, error=rule.message))
    return pa.DataFrameSchema(columns, name=table.name)


def output_schema(table: Table) -> pa.DataFrameSchema:
    """The types are not checked, since Arrow has already enforced them."""
    columns = {column.name: pa.Column(None, _checks(column), nullable=True) for column in table.columns}
    return pa.DataFrameSchema(columns, name=table.name, strict=True, ordered=True, unique=list(table.key))
