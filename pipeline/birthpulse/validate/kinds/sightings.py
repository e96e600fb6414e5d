"""Sightings: which rows are one individual, and whether they agree. All the work on rows is in DuckDB."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from birthpulse import limits
from birthpulse.database import Database, query
from birthpulse.findings import Place, counted, listed, quoted
from birthpulse.model.arrays import Array
from birthpulse.validate import repeats
from birthpulse.validate.checker import Checker
from birthpulse.validate.faults import Lines

_TRAIT = [
    "population",
    "born",
    "first_age",
    "last_age",
    "dead",
    "sex",
    "has_outcome",
    "outcome",
    "fate_age",
    "absent_is_dead",
]
_LOOKALIKE_ROWS = 1_000_000  # above this, the search for lookalike ids would double the run's time


def _run(db: Database, name: str, **values: Any) -> list[tuple[Any, ...]]:
    return db.rows(query("validate.kinds", name), **values)


def _link_rows(texts: pd.DataFrame, db: Database) -> None:
    """Make the view `linked`: each row's id, source and line, and the pattern that holds its other cells."""
    ids = [slot for slot in texts.columns if slot.startswith("id_")]
    cells = [slot for slot in texts.columns[3:] if slot not in ids]
    db.put("pattern_texts", texts.assign(pattern=np.arange(len(texts), dtype=np.int32)))
    same = [f"t.{slot} = p.{slot}" for slot in ("source", *cells)]
    if (texts[ids] == "").any(axis=None):
        same += [f"(t.{slot} = '') = (p.{slot} = '')" for slot in ids]
    joined = " || chr(31) || ".join(f"t.{slot}" for slot in ids)
    whole = f"rtrim({joined}, chr(31))" if len(ids) > 1 else joined
    db.execute(
        f"""create or replace view linked as select {whole} as id, t.source, t.line, p.pattern
        from text_sightings as t join pattern_texts as p on {" and ".join(same)}"""
    )


def lines_of(texts: pd.DataFrame, db: Database) -> Lines:
    def lines(patterns: Array, most: int) -> tuple[Array, Array]:
        _link_rows(texts, db)
        db.put("wanted", pd.DataFrame({"pattern": patterns}))
        found = db.execute(
            "select pattern, line from linked semi join wanted using (pattern) order by source, line limit $most",
            most=most,
        ).fetchnumpy()
        return np.asarray(found["pattern"]), np.asarray(found["line"])

    return lines


def finish(rows: pd.DataFrame, texts: pd.DataFrame, check: Checker, db: Database) -> None:
    """Leave `histories` (individuals whose rows differ only in the year) and `irregular` (all others' rows)."""
    _link_rows(texts, db)
    db.put("patterns", _patterns(rows, check))
    # The planner cannot tell how few the patterns are, and would build its hash tables from the rows instead.
    db.execute("set disabled_optimizers = 'join_order,build_side_probe_side'")
    _run(db, "histories")
    _run(db, "irregular")
    db.execute("reset disabled_optimizers")
    _check_repeats(check, db)
    _run(db, "individuals", youngest=int(check.study.timing == "pre"))
    _check_individuals(check, db)
    for source, outcome, count in _run(db, "unused"):
        check.sources[source].withdraw(outcome, count)
        if outcome != "male":
            message = (
                f"{counted(count, 'sighting')} with no age, stage or size. Each shows that the animal was alive, "
                "but gives no rate of its own. Fill them in where you can."
            )
            check.findings.add("class-unknown", message, check.sources[source].place())
    if rows["row_count"].sum() <= _LOOKALIKE_ROWS:
        for ids, source, line in _run(db, "lookalike_ids", most=limits.LISTED_FAULTS):
            message = f"{listed(map(quoted, ids))} count as different individuals. If they are one, spell them alike."
            check.findings.add("similar-ids", message, check.sources[source].place(line, "id"))


def _patterns(rows: pd.DataFrame, check: Checker) -> pd.DataFrame:
    stages = check.study.stages
    is_aged = (rows["first_age"] == rows["last_age"]) & ~rows["is_staged"] & ~rows["dead"]
    patterns = rows.assign(
        pattern=rows.index.astype(np.int32),
        year=rows["year"].astype(np.int32),
        born=(rows["year"] - rows["first_age"]).where(is_aged),
        first_age=rows["first_age"].where(~is_aged & ~rows["dead"]),
        last_age=rows["last_age"].where(~is_aged & ~rows["dead"]),
        outcome=rows["survived"].fillna((rows["fate"] != "dead").astype(float).where(rows["fate"].notna())),
        fate_age=rows["fate"].map({name: span[0] for name, span in stages.spans.items()}).astype(float),
        young=np.where(rows["recruits"].notna(), "recruits", "births"),
        litter=rows["recruits"].fillna(rows["offspring"]),
        repeats=np.array([source.table.repeats for source in check.sources])[rows["source"]],
    )
    patterns["trait"] = patterns.groupby(_TRAIT, dropna=False, sort=False).ngroup().astype(np.int32)
    # One bit for each year. Years past the 64th have none, which sends their individuals the irregular way.
    rank = np.unique(patterns["year"], return_inverse=True)[1].astype(np.uint64)
    patterns["year_bit"] = np.where(rank < 64, np.uint64(1) << (rank % np.uint64(64)), np.uint64(0))
    kept = [
        "pattern",
        "source",
        "row_count",
        "year",
        "year_bit",
        "trait",
        "young",
        "litter",
        "scale",
        "repeats",
        *_TRAIT,
    ]
    return patterns[kept].astype({"population": "str", "sex": "str"})


def _place(check: Checker, row: dict[str, int], role: str | None = None) -> Place:
    return check.sources[row["source"]].place(row["line"], role)


def _check_repeats(check: Checker, db: Database) -> None:
    for name, year, first, second in _run(db, "repeats", most=limits.LISTED_FAULTS):
        message = (
            f"repeats id {quoted(name)} in {year}, already given in {_place(check, first)}. {repeats.ADVICE} "
            'If tags repeat between plots, set columns = { id = ["plot", "tag"] }.'
        )
        check.findings.add("repeated-row", message, _place(check, second))
    for source, count in _run(db, "merge_repeats"):
        check.sources[source].withdraw(repeats.REPLACED, count)


def _check_individuals(check: Checker, db: Database) -> None:
    skip = check.study.skip_bad_rows
    for problem, name, first, second in _run(db, "problems", most=limits.LISTED_FAULTS):
        who, there = f"Individual {quoted(name)}", _place(check, first)
        code, role, message = {
            "age": (
                "inconsistent-individual",
                "age" if check.sources[second["source"]].has("age") else "birth_year",
                f"{who} is {second['age']} in {second['year']}, but {first['age']} in {first['year']} ({there}). "
                "Age must advance by one a year; mend one row, or check whether a tag was used twice.",
            ),
            "unborn": (
                "inconsistent-individual",
                None,
                f"{who} is seen in {second['year']}, too early for its age of {first['age']} in {first['year']} "
                f"({there}). Mend one row.",
            ),
            "sex": ("inconsistent-individual", "sex", f"{who} is male here, but female in {there}. Mend one row."),
            "revived": (
                "seen-after-death",
                None,
                f"{who} is seen alive in {second['year']}, after being recorded dead ({there}). The later sighting "
                "wins.",
            ),
            "dead twice": ("dead-twice", None, f"{who} was already recorded dead ({there}). The first death counts."),
            "moved": (
                "individual-moved",
                None,
                f"{who} turns up in {quoted(second['population'])} after {quoted(first['population'])} ({there}), so "
                "it counts "
                'as having moved and survived. If tags repeat between sites, set columns = { id = ["site", "tag"] }.',
            ),
        }[problem]
        is_skipped = skip and code == "inconsistent-individual"
        message += " All its rows were set aside." * is_skipped
        check.findings.add(code, message, _place(check, second, role), severity="warning" if is_skipped else None)
    for source, count in db.rows(
        "select source, count(*) from irregular semi join (from individuals where is_faulty) using (id, home) group "
        "by source"
    ):
        check.sources[source].withdraw("inconsistent individual", count)
