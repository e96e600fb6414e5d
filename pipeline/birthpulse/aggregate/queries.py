"""Runs each kind's queries, then lumps the tallies."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from birthpulse.aggregate import cautions
from birthpulse.aggregate.detection import correct_for_detection
from birthpulse.database import Database, query
from birthpulse.findings import Findings
from birthpulse.model.arrays import Array
from birthpulse.model.tallies import Tallies
from birthpulse.read.ledger import Source
from birthpulse.study.load import Study
from birthpulse.validate.tables import EVERY, Validated

QUERIES = {
    "cohort": ["cohort"],
    "census": ["census_classes", "census_survival", "census_fecundity", "census_counts"],
    "sightings": ["sightings_steps", "sightings_survival", "sightings_fecundity", "none_left"],
    "lifespans": ["lifespans", "none_left"],
    "rates": ["rates"],
    "matrix": [],  # a given matrix has no tallies
}


def aggregate(
    study: Study, validated: Validated, sources: list[Source], db: Database, findings: Findings
) -> list[Tallies]:
    stages, model, kinds = study.stages, study.settings.model, validated.kinds
    youngest = int(study.timing == "pre")
    values: dict[str, Any] = {
        "youngest": youngest,
        "by_age": stages.by_age,
        "one_class": not stages.by_age and len(stages.names) - youngest == 1,
        "female_fraction": float(model.female_fraction),
        "growth_rate": float(model.growth_rate),
    }
    db.execute(query("aggregate", "tallies"))
    if "lifespans" in kinds:
        cautions.of_mothers(sources, db, findings)
    for name in (name for kind in kinds for name in QUERIES[kind]):
        db.execute(query("aggregate", name), **values)
    detections = correct_for_detection(study, db, findings, **values) if "sightings" in kinds else {}
    if {"census", "lifespans"} & set(kinds):
        spans = [stages.spans[name] for name in stages.breeding] or [(1.0, math.inf)]
        db.put("breeding", pd.DataFrame(spans, columns=["first_age", "last_age"], dtype=float))
        db.execute(query("aggregate", "share_births"))
        cautions.of_shared_births(study, db, findings)
    cautions.of_kinds(kinds, study, db, findings)

    names = validated.populations
    db.put("populations", pa.table({"population": names * 2, "serves": names + [EVERY] * len(names)}))
    layouts = {"classes": float(stages.lumped_from)} | ({"ages": math.inf} if math.isfinite(stages.lumped_from) else {})
    db.put("layouts", pa.table({"layout": list(layouts), "adult": list(layouts.values())}))
    db.execute(query("aggregate", "blocks"))
    lumped = _split(db.arrow(query("aggregate", "lump")), ["population", "layout", "rate"])
    cells = _split(db.arrow(query("aggregate", "matrix")), ["population"]) if "matrix" in kinds else {}
    blocks: dict[str, dict[tuple[str, str], dict[str, Array]]] = {name: {} for name in names}
    for (name, layout, rate), columns in lumped.items():
        blocks[name][layout, rate] = columns
    return [
        Tallies(name, blocks[name], cells.get((name,)), detections.get(name, detections.get(EVERY))) for name in names
    ]


def _split(table: pa.Table, key: list[str]) -> dict[tuple[str, ...], dict[str, Array]]:
    """A table sorted by `key`, as numpy columns for each value of the key. Null numbers are NaN."""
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
