"""Takes each kind's text through parsing and its pandera schema, and leaves its typed rows in DuckDB."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from birthpulse.common import limits
from birthpulse.common.findings import Findings, quoted, refuse
from birthpulse.model.arrays import Array
from birthpulse.read.kind import Kind
from birthpulse.read.ledger import Source
from birthpulse.read.staging import Staged
from birthpulse.study.load import Study
from birthpulse.system.database import Database
from birthpulse.validate import study_rules
from birthpulse.validate.checker import Checker
from birthpulse.validate.cutoff import Cutoff
from birthpulse.validate.names import Spellings, warn_of_lookalikes
from birthpulse.validate.parse import Fault, parse
from birthpulse_schemas.declare import Rule, Table
from birthpulse_schemas.validation import failures, input_schema

EVERY = ""  # the population of a table that names none


@dataclass(frozen=True, kw_only=True)
class Checked:
    """A study whose rows have passed their checks, and lie in DuckDB."""

    study: Study
    kinds: list[Kind]  # those that have rows
    populations: list[str]
    sources: list[Source]
    db: Database


def validate(study: Study, staged: Staged, db: Database, findings: Findings, cutoff: Cutoff | None = None) -> Checked:
    spellings, kinds = Spellings(), []
    named: set[str] = set()
    for kind, texts in sorted(staged.texts.items(), key=lambda pair: pair[0].is_covariate):
        if texts.empty:
            continue
        parsed = parse(kind.table, texts, staged.sources, study, findings)
        check = Checker(kind, parsed, study, db, findings, cutoff, sorted(named))
        rows = _typed(check, spellings)
        kind.derive(rows, check)
        rules = [*study_rules.named_rules(check), *study_rules.not_far_ahead(check), *kind.rules(check)]
        faulty = _report(parsed.faults + _schema_faults(rows, kind.table, rules), check)
        check = replace(check, skipped=rows[faulty])
        rows = check.without(rows, faulty, "bad value").fillna({"population": EVERY})
        if "year" in rows and (window := study.settings.model.years):
            check = replace(check, earlier=rows[rows["year"] < window[0]])
        rows = rows.copy() if kind.is_covariate else _within_years(rows, check)
        if rows.empty:
            continue
        study_rules.check_births(rows, check)
        study_rules.check_year_span(rows, check)
        study_rules.check_year_offset(rows, check)
        if not kind.is_covariate:
            named |= set(rows["population"].unique()) - {EVERY}
        kinds.append(kind)
        _record_what_was_read(rows, check)
        kind.finish(rows, check)
    findings.stop_on_errors()
    if not kinds:
        refuse("no-rows", "No rows are left to analyse. Check `years` under [model], and the rows that were skipped.")
    if all(kind.is_covariate for kind in kinds):
        refuse("no-rows", "Drivers and actions say nothing by themselves. Add a table of counts, or of rates.")
    warn_of_lookalikes(sorted(named), "population", findings)
    return Checked(study=study, kinds=kinds, populations=sorted(named) or ["all"], sources=staged.sources, db=db)


def _record_what_was_read(rows: pd.DataFrame, check: Checker) -> None:
    """Rows that are checked as patterns have no lines of their own. A line of a wide table counts once."""
    rows = rows.reindex(columns=["source", "population", "line", "year", "row_count"])
    summary = rows.groupby(["source", "population"], as_index=False).agg(
        row_count=("row_count", "sum") if check.kind.by_pattern else ("line", "nunique"),
        **{
            f"{end}_{name}": (name, how)
            for name in ("year", "line")
            for end, how in (("first", "min"), ("last", "max"))
        },
    )
    for row in summary.drop(columns=["first_line", "last_line"] if check.kind.by_pattern else []).to_dict("records"):
        source = check.sources[row.pop("source")]
        row["row_count"] = min(row["row_count"], source.data_rows)
        source.by_population.append({str(name): cell for name, cell in row.items()})


def _typed(check: Checker, spellings: Spellings) -> pd.DataFrame:
    """The parsed cells, with what each row takes from its table's settings."""
    rows = pd.DataFrame({name: pd.Series(cells, dtype=cells.dtype) for name, cells in check.parsed.fields.items()})
    female = check.study.settings.model.female_fraction
    rows["population"] = spellings.unify(rows["population"])
    offset = check.by_row(lambda source: source.table.year_offset)
    for column in check.kind.table.columns:
        if column.spelling in ("year", "date") and offset.any():
            rows[column.name] += offset
    rows["scale"] = check.by_row(lambda source: female if source.table.births_are == "young" else 1.0)
    if "sex" in rows:
        rows["sex"] = rows["sex"].mask(rows["sex"].isna() & check.by_row(lambda source: source.has("sex")), "unknown")
    return rows


def _within_years(rows: pd.DataFrame, check: Checker) -> pd.DataFrame:
    if "year" not in rows:
        return rows
    if window := check.study.settings.model.years:
        rows = check.without(rows, (rows["year"] < window[0]) | (rows["year"] > window[1]), "outside the study years")
    if check.cutoff:
        rows = rows[check.cutoff.keeps(rows, check.kind.name)]
    return rows.copy()


def _schema_faults(rows: pd.DataFrame, table: Table, rules: list[Rule]) -> list[Fault]:
    schema = input_schema(table, set(rows.columns[rows.notna().any()]), rules)
    faults = [
        Fault(np.flatnonzero(failure.is_faulty), failure.column, failure.phrase, row_rule=failure.is_of_a_row)
        for failure in failures(schema, rows)
    ]
    # A cell's own faults come before those of its row, which may only follow from them.
    return sorted(faults, key=lambda fault: fault.row_rule)


def _report(faults: list[Fault], check: Checker) -> Array:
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
