"""Takes each kind's text through parsing and checking, and leaves its typed table in DuckDB."""

from __future__ import annotations

from collections.abc import Mapping, Set
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from birthpulse.database import Database
from birthpulse.findings import Findings, refuse
from birthpulse.model.arrays import Array
from birthpulse.read.ledger import Source
from birthpulse.read.staging import Staged
from birthpulse.study.load import Study
from birthpulse.validate import demands, faults
from birthpulse.validate.checker import Checker
from birthpulse.validate.classes import add_spans
from birthpulse.validate.kinds import census, cohort, lifespans, matrix, rates, sightings
from birthpulse.validate.names import Spellings, warn_of_lookalikes
from birthpulse.validate.parse import Parsed, parse
from birthpulse_schemas.inputs import KINDS

EVERY = ""  # the population of a table that names none
_FINISH = {
    "cohort": cohort.finish,
    "census": census.finish,
    "lifespans": lifespans.finish,
    "rates": rates.finish,
    "matrix": matrix.finish,
}


@dataclass
class Validated:
    kinds: list[str] = field(default_factory=list)
    populations: list[str] = field(default_factory=list)


def validate(
    study: Study, staged: Staged, db: Database, findings: Findings, only_years: Mapping[str, Set[int]] | None = None
) -> Validated:
    """`only_years` keeps each population to those years, so that a rerun can tell revisions from new seasons."""
    check, spellings, result = Checker(study, staged.sources, findings), Spellings(), Validated()
    named: set[str] = set()
    for kind, texts in staged.texts.items():
        if texts.empty:
            continue
        parsed = parse(KINDS[kind], texts, staged.sources, study, findings)
        rows = _typed(parsed, study, spellings)
        rules = demands.row_rules(kind, staged.sources, study)
        found = parsed.faults + faults.schema_faults(parsed, rows, rules)
        lines = sightings.lines_of(texts, db) if kind == "sightings" else _own_lines(parsed)
        # A matrix cannot do without a cell: the missing one would read as 0.
        faulty = faults.report(parsed, found, lines, study.skip_bad_rows and kind != "matrix", findings)
        if kind == "census":
            _note_doubts(rows[faulty], staged.sources, db)
        rows = check.without(rows, faulty, "bad value").copy()
        rows["population"] = rows["population"].fillna(EVERY)
        rows = _within_years(kind, rows, check, only_years)
        if rows.empty:
            continue
        demands.check_settings(parsed, rows, study, findings)
        named |= set(rows["population"].unique()) - {EVERY}
        result.kinds.append(kind)
        if kind == "sightings":
            sightings.finish(rows, texts, check, db)
            continue
        rows = _FINISH[kind](rows, check)
        if kind == "lifespans" and only_years is not None:
            latest = rows["population"].map(
                lambda name: max(only_years.get(name) or set().union(*only_years.values(), [0]))
            )
            rows[["last_year", "watched_to"]] = rows[["last_year", "watched_to"]].clip(upper=latest, axis=0)
        db.put(kind, rows)
    findings.stop_on_errors()
    if not result.kinds:
        refuse("no-rows", "No rows are left to analyse. Check `years` under [model], and the rows that were skipped.")
    result.populations = sorted(named) or ["all"]
    warn_of_lookalikes(result.populations, findings)
    return result


def _own_lines(parsed: Parsed) -> faults.Lines:
    return lambda rows, most: (rows[:most], parsed.fields["line"][rows[:most]])


def _typed(parsed: Parsed, study: Study, spellings: Spellings) -> pd.DataFrame:
    """The parsed cells, with what each row takes from its table's settings."""
    rows = pd.DataFrame({name: pd.Series(cells, dtype=cells.dtype) for name, cells in parsed.fields.items()})
    model, kind = study.settings.model, parsed.table.name

    def by_source(values: list[object]) -> Array:
        return np.array(values)[parsed.fields["source"]]

    tables = [source.table for source in parsed.sources]
    rows["population"] = spellings.unify(rows["population"])
    rows["scale"] = by_source([model.female_fraction if table.births_are == "young" else 1.0 for table in tables])
    rows["age_offset"] = by_source([float(table.age_offset) for table in tables])
    if "sex" in rows:
        is_unknown = rows["sex"].isna() & by_source([source.has("sex") for source in parsed.sources])
        rows["sex"] = rows["sex"].where(~is_unknown, "unknown")
    if kind == "sightings":
        rows["dead"] = (rows["status"] == "dead") | rows["found_dead"].notna()
        rows["has_outcome"] = by_source([source.has("survived") or source.has("fate") for source in parsed.sources])
        rows["absent_is_dead"] = by_source([table.absent == "dead" for table in tables])
    if kind == "rates" and model.year_starts:
        rows["year"] -= (rows["month"] < model.year_starts) & rows["year_is_biological"].isna()
    if "age" in rows:
        add_spans(kind, rows, rows["age_offset"].to_numpy(), study)
    return rows


def _within_years(
    kind: str, rows: pd.DataFrame, check: Checker, only_years: Mapping[str, Set[int]] | None
) -> pd.DataFrame:
    if "year" not in rows:
        return rows
    if window := check.study.settings.model.years:
        rows = check.without(rows, (rows["year"] < window[0]) | (rows["year"] > window[1]), "outside the study years")
    if only_years is not None:
        kept = [(owner, year) for name, years in only_years.items() for year in years for owner in (name, EVERY)]
        rows = rows[rows["year"].isna() | pd.MultiIndex.from_frame(rows[["population", "year"]]).isin(kept)]
    return rows.copy()


def _note_doubts(skipped: pd.DataFrame, sources: list[Source], db: Database) -> None:
    """A census class with no row is 0, unless a row that was skipped might have been its count. Null means any."""
    db.execute("create table doubtful (population varchar, year double)")
    if len(skipped):
        db.put("skipped", skipped[["population", "year"]].astype({"population": "str"}))
        db.execute("insert into doubtful select population, if(year <= 2500, year, null) from skipped")
    if any(source.withdrawn["bad row"] for source in sources if source.layout.kind == "census"):
        db.execute("insert into doubtful values (null, null)")
