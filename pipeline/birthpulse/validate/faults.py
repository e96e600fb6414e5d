"""Running the pandera schema, and telling the user about every faulty row."""

from __future__ import annotations

import numpy as np
import pandas as pd
from pandera.errors import SchemaErrors

from birthpulse.common import limits
from birthpulse.common.findings import quoted
from birthpulse.model.arrays import Array
from birthpulse.validate.checker import Checker
from birthpulse.validate.parse import Fault, Parsed
from birthpulse_schemas.declare import Rule
from birthpulse_schemas.validation import checked, input_schema


def schema_faults(parsed: Parsed, rows: pd.DataFrame, extra_rules: list[Rule]) -> list[Fault]:
    rules = {f"rule_{number}": rule for number, rule in enumerate((*parsed.table.rules, *extra_rules))}
    ruled = rows.assign(**{name: rule.broken(rows).astype(bool) for name, rule in rules.items()})
    in_use = set(rows.columns[rows.notna().any()])
    try:
        checked(input_schema(parsed.table, in_use, extra_rules), ruled, lazy=True)
    except SchemaErrors as errors:
        cases = errors.failure_cases
        # A cell's own faults come before those of its row, which may only follow from them.
        groups = sorted(cases.groupby(["column", "check"], sort=False), key=lambda group: group[0][0] in rules)
        return [
            Fault(
                failed["index"].to_numpy(dtype=int),
                rules[column].column if column in rules else column,
                "is blank; fill it in on every row" if check == "not_nullable" else check,
                row_rule=column in rules,
            )
            for (column, check), failed in groups
        ]
    return []


def report(faults: list[Fault], check: Checker) -> Array:
    """List the faults by line, and return which rows have any."""
    parsed, findings, skip = check.parsed, check.findings, check.study.skip_bad_rows and check.kind.can_skip_rows
    count, fields = len(parsed.texts), parsed.fields
    faulty, said = np.zeros(count, dtype=bool), {role: np.zeros(count, dtype=bool) for role in parsed.table.names}
    messages: dict[int, list[tuple[str, int | None, str]]] = {}
    in_cells = faulty.copy()
    for fault in faults:
        new = ~(in_cells if fault.row_rule else said[fault.role] & (fault.part is None))[fault.rows]
        phrases = np.broadcast_to(np.asarray(fault.phrases, dtype=object), len(fault.rows))
        new &= phrases != ""
        for row, phrase in zip(fault.rows[new][: limits.LISTED_FAULTS], phrases[new], strict=False):
            messages.setdefault(int(row), []).append((fault.role, fault.part, phrase))
        said[fault.role][fault.rows] = faulty[fault.rows] = True
        in_cells[fault.rows] |= not fault.row_rule
    if not messages:
        return faulty
    severity = "warning" if skip else None
    rows, numbers = check.lines_of(np.array(sorted(messages)), limits.LISTED_FAULTS)
    for row, line in zip(rows, numbers, strict=True):
        for role, part, phrase in messages[row]:
            header, text = parsed.cell(row, role, part)
            place = parsed.sources[fields["source"][row]].sheet.place(int(line), header)
            cell = quoted(text) if text else "The cell"
            phrase = phrase.replace("is blank", "stands for a missing value") if text else phrase
            is_wide = skip and parsed.sources[fields["source"][row]].layout.parts
            outcome = " The row was set aside." if skip else ""
            if is_wide:
                outcome = " That record of the row was set aside."
            findings.add("bad-value", f"{cell} {phrase}.{outcome}", place, severity=severity)
    if len(rows) == limits.LISTED_FAULTS:
        total = fields["row_count"][faulty].sum()
        findings.add("bad-value", f"In all, {total:,} rows have faults.", severity=severity)
    return faulty
