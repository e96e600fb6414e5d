"""Has each kind add its tallies, then lumps them for each population."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd
import pyarrow as pa

from birthpulse.aggregate.herd_checks import check_herds
from birthpulse.aggregate.tallier import Tallier
from birthpulse.aggregate.tallies import TOTALS, Blocks, Columns, Marks, Tallies
from birthpulse.aggregate.watches import estimate_by_day
from birthpulse.common.findings import Findings
from birthpulse.study.load import Study
from birthpulse.system.database import Database, query
from birthpulse.validate.tables import EVERY, Checked

_LAST_RANK = 99  # of totals, behind every kind
_Split = dict[tuple[str, ...], Columns]


def aggregate(checked: Checked, findings: Findings) -> list[Tallies]:
    tally(checked, findings)
    if checked.study.may_be_a_herd:
        check_herds(checked.study, checked.populations, checked.db, findings)
    return list(lump(checked, dict.fromkeys(checked.populations, EVERY), findings).values())


def tally(checked: Checked, findings: Findings) -> None:
    """Fill the tables of tallies.sql."""
    checked.db.execute(query("aggregate", "tallies"))
    for kind in checked.kinds:
        kind.tally(Tallier(kind, checked.study, checked.sources, checked.db, findings))


def lump(checked: Checked, populations: dict[str, str], findings: Findings) -> dict[str, Tallies]:
    """`populations` gives each one's name, and the name of the rows that it shares with all the others."""
    study, db, names = checked.study, checked.db, list(populations)
    _share_births(study, db, findings)
    ranks = [(kind.name, kind.rank, kind.is_reported) for kind in checked.kinds] + [(TOTALS, _LAST_RANK, False)]
    serving = [(name, name, False) for name in names] + [(name, populations[name], True) for name in names]
    adult = float(study.stages.lumped_from)
    layouts = {"classes": adult} | ({"ages": math.inf} if math.isfinite(adult) else {})
    if study.has_both_sexes:
        layouts["males"] = adult
    female_fraction = [float(study.settings.model.female_fraction)] * len(layouts)
    db.put("ranks", pd.DataFrame(ranks, columns=["source", "rank", "is_reported"]))
    db.put("populations", pd.DataFrame(serving, columns=["population", "serves", "is_shared"]))
    db.put(
        "layouts",
        pa.table({"layout": list(layouts), "adult": list(layouts.values()), "female_fraction": female_fraction}),
    )
    db.execute(query("aggregate", "blocks"))
    estimate_by_day(study, db, findings)
    blocks: dict[str, dict[tuple[str, str], Blocks]] = {name: {} for name in names}
    for (name, layout, rate), rows in _split(db, query("aggregate", "lump"), ["population", "layout", "rate"]).items():
        blocks[name][layout, rate] = Blocks(rows)
    classified, transfers = _herds(study, db)
    cells, lives, surveys, covariates = (
        _split(db, query("aggregate", name), ["population"]) if db.has_rows(name) else {}
        for name in ("cells", "lives", "surveys", "covariates")
    )
    causes = _split(db, query("aggregate", "causes"), ["population"]) if db.has_rows("curves") else {}
    marks = _marks(db)
    return {
        name: Tallies(
            population=name,
            blocks=blocks[name],
            cells=cells.get((name,)),
            lives=lives.get((name,)),
            marks=marks.get(name, ()),
            causes=causes.get((name,)),
            surveys=surveys.get((name,)),
            covariates=covariates.get((name,)),
            classified=classified.get((name,)),
            transfers=transfers.get((name,)),
        )
        for name in names
    }


def _herds(study: Study, db: Database) -> tuple[_Split, _Split]:
    """The classified counts and the transfers. A herd's totals take the place of its `surveys`."""
    if not study.may_be_a_herd:
        return {}, {}
    female_fraction = float(study.settings.model.female_fraction)
    db.execute(query("aggregate", "herds"), female_fraction=female_fraction, both_sexes=study.has_both_sexes)
    classified, transfers = query("aggregate", "classified"), "from herd_transfers order by all"
    return _split(db, classified, ["population"]), _split(db, transfers, ["population"])


def _share_births(study: Study, db: Database, findings: Findings) -> None:
    if not db.has_rows("unclaimed"):
        return
    spans = [study.stages.spans[name] for name in study.stages.breeding] or [(1.0, math.inf)]
    db.put("breeding", pd.DataFrame(spans, columns=["first_age", "last_age"], dtype=float))
    db.execute(query("aggregate", "share_births"))
    if study.stages.names:
        return
    seen = "Births that name no mother are shared among all ages from 1 up."
    remedy = (
        "If breeding begins later, R0 and generation time are off: say when with `stages`, as in "
        "stages = { juvenile = 0, adult = 2 }."
    )
    for (name,) in db.rows("select distinct population from shared_births order by all"):
        findings.add("breeding-assumed", seen, population=name or None, remedy=remedy)


def _marks(db: Database) -> dict[str, tuple[Marks, ...]]:
    marks: dict[str, tuple[Marks, ...]] = {}
    if db.has_rows("misses"):
        releases = _split(db, "from releases order by all", ["population", "source"])
        for row in db.arrow(query("aggregate", "misses")).to_pylist():
            name, owner = row.pop("population"), row.pop("serves")
            source_marks = Marks(**row, releases=releases.get((owner, row["source"])))
            marks[name] = (*marks.get(name, ()), source_marks)
    return marks


def _split(db: Database, sql: str, key: list[str]) -> _Split:
    """A query sorted by `key`, as numpy columns for each value of the key. Null numbers are NaN."""
    table = db.arrow(sql)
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
