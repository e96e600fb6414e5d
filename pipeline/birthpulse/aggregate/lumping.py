"""Has each kind add its tallies, then lumps them for each population."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyarrow as pa

from birthpulse.aggregate.aggregator import Aggregator
from birthpulse.aggregate.tallier import Tallier
from birthpulse.aggregate.tallies import TOTALS, Blocks, Marks, Tallies
from birthpulse.aggregate.watches import estimate_by_day
from birthpulse.common.findings import Findings
from birthpulse.model.arrays import Array
from birthpulse.read.ledger import Source
from birthpulse.study.load import Study
from birthpulse.system.database import Database, query
from birthpulse.validate.tables import EVERY, Validated


def aggregate(
    study: Study,
    validated: Validated,
    aggregators: Mapping[str, Aggregator],
    sources: list[Source],
    db: Database,
    findings: Findings,
) -> list[Tallies]:
    names, adult = validated.populations, float(study.stages.lumped_from)
    db.execute(query("aggregate", "tallies"))
    for kind in validated.kinds:
        aggregators[kind].tally(Tallier(kind, study, sources, db, findings))
    _share_births(study, db, findings)

    ranks = [(kind, own.rank, own.is_reported) for kind, own in aggregators.items()] + [(TOTALS, 99, False)]
    layouts = {"classes": adult} | ({"ages": math.inf} if math.isfinite(adult) else {})
    db.put("ranks", pd.DataFrame(ranks, columns=["source", "rank", "is_reported"]))
    db.put("populations", pa.table({"population": names * 2, "serves": names + [EVERY] * len(names)}))
    db.put("layouts", pa.table({"layout": list(layouts), "adult": list(layouts.values())}))
    db.execute(query("aggregate", "blocks"))
    estimate_by_day(study, db, findings)
    blocks: dict[str, dict[tuple[str, str], Blocks]] = {name: {} for name in names}
    for (name, layout, rate), rows in _split(db, "lump", ["population", "layout", "rate"]).items():
        blocks[name][layout, rate] = Blocks(rows)
    cells, marks = _split(db, "cells", ["population"]), _marks(db)
    causes, surveys = (_split(db, name, ["population"]) for name in ("causes", "surveys"))
    return [
        Tallies(
            population=name,
            blocks=blocks[name],
            cells=cells.get((name,)),
            marks=marks.get(name, ()),
            causes=causes.get((name,)),
            surveys=surveys.get((name,)),
        )
        for name in names
    ]


def _share_births(study: Study, db: Database, findings: Findings) -> None:
    if not db.rows("from unclaimed limit 1"):
        return
    spans = [study.stages.spans[name] for name in study.stages.breeding] or [(1.0, math.inf)]
    db.put("breeding", pd.DataFrame(spans, columns=["first_age", "last_age"], dtype=float))
    db.execute(query("aggregate", "share_births"))
    message = (
        "Births that name no mother are shared among all ages from 1 up. If breeding begins later, "
        "R0 and generation time are off: say when with `stages`, as in stages = { juvenile = 0, adult = 2 }."
    )
    for (name,) in () if study.stages.names else db.rows("select distinct population from shared_births order by all"):
        findings.add("breeding-assumed", message, population=name or None)


def _marks(db: Database) -> dict[str, tuple[Marks, ...]]:
    marks: dict[str, tuple[Marks, ...]] = {}
    if misses := db.arrow(query("aggregate", "misses")).to_pylist():
        releases = _split(db, "releases", ["population", "source"])
        for row in misses:
            name, owner = row.pop("population"), row.pop("serves")
            own = Marks(**row, is_shared=owner == EVERY, releases=releases.get((owner, row["source"])))
            marks[name] = (*marks.get(name, ()), own)
    return marks


def _split(db: Database, name: str, key: list[str]) -> dict[tuple[str, ...], dict[str, Array]]:
    """A query sorted by `key`, as numpy columns for each value of the key. Null numbers are NaN."""
    table = db.arrow(query("aggregate", name))
    columns = {
        name: (column if pa.types.is_string(column.type) else column.cast(pa.float64())).to_numpy()
        for name, column in zip(table.column_names, table.columns, strict=True)
    }
    keys = [columns.pop(name) for name in key]
    starts = np.flatnonzero(np.append(len(table) > 0, np.any([part[1:] != part[:-1] for part in keys], axis=0)))
    return {
        tuple(part[start] for part in keys): {name: column[start:end] for name, column in columns.items()}
        for start, end in zip(starts, [*starts[1:], len(table)], strict=False)
    }
