"""Takes each kind's text through parsing and checking, and leaves its typed table in DuckDB."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from birthpulse.common.findings import Findings, refuse
from birthpulse.read.staging import Staged
from birthpulse.study.load import Study
from birthpulse.system.database import Database
from birthpulse.validate import faults, study_rules
from birthpulse.validate.checker import Checker
from birthpulse.validate.cutoff import Cutoff
from birthpulse.validate.names import Spellings, warn_of_lookalikes
from birthpulse.validate.parse import parse
from birthpulse.validate.validator import Validator

EVERY = ""  # the population of a table that names none


@dataclass(frozen=True)
class Validated:
    kinds: list[str]  # those that have rows
    populations: list[str]


def validate(
    study: Study,
    staged: Staged,
    validators: Mapping[str, Validator],
    db: Database,
    findings: Findings,
    cutoff: Cutoff | None = None,
) -> Validated:
    spellings, kinds = Spellings(), []
    named: set[str] = set()
    for kind, texts in sorted(staged.texts.items(), key=lambda pair: pair[0].is_covariate):
        if texts.empty:
            continue
        parsed = parse(kind.table, texts, staged.sources, study, findings)
        check = Checker(kind, parsed, study, db, findings, cutoff, sorted(named))
        validator, rows = validators[kind.name], _typed(check, spellings)
        validator.derive(rows, check)
        rules = [*study_rules.named_rules(check), *study_rules.not_far_ahead(check), *validator.rules(check)]
        faulty = faults.report(parsed.faults + faults.schema_faults(parsed, rows, rules), check)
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
        kinds.append(kind.name)
        _record_what_was_read(rows, check)
        validator.finish(rows, check)
    findings.stop_on_errors()
    if not kinds:
        refuse("no-rows", "No rows are left to analyse. Check `years` under [model], and the rows that were skipped.")
    if all(kind.is_covariate for kind in staged.texts if kind.name in kinds):
        refuse("no-rows", "Drivers and actions say nothing by themselves. Add a table of counts, or of rates.")
    warn_of_lookalikes(sorted(named), "population", findings)
    return Validated(kinds, sorted(named) or ["all"])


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
    for column in check.kind.table.columns if offset.any() else ():
        if column.spelling in ("year", "date"):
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
