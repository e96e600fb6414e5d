"""The tallies as they stood in a past year, from the checked rows that are still in DuckDB. No file is read again.

Each kind copies the rows that it had by then, under a population name of their own, and tallies the copies just as it
did the rows. So a later sighting, class or unit cannot reach back. All the years asked for share one pass.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import pyarrow as pa

from birthpulse.aggregate.lumping import lump, tally
from birthpulse.aggregate.tallier import Tallier
from birthpulse.aggregate.tallies import Tallies
from birthpulse.common.findings import Findings
from birthpulse.system.database import query
from birthpulse.validate.tables import EVERY, Checked

AsOf = tuple[str, int]  # a population, and a year


def tallies_as_of(checked: Checked, wanted: Collection[AsOf]) -> dict[AsOf, Tallies]:
    """What was known at that year's census. A survival from t to t + 1 is known at t + 1. Undated rows always count."""
    if not wanted:
        return {}
    db, unheard = checked.db, Findings()  # whatever there is to warn of was said of the whole data
    owners = sorted({*wanted, *((EVERY, year) for _, year in wanted)})
    db.execute(query("aggregate", "past"))
    try:
        db.put("cuts", pa.table({"population": [name for name, _ in owners], "cut_year": [year for _, year in owners]}))
        for kind in checked.kinds:
            kind.rewind(Tallier(kind, checked.study, checked.sources, db, unheard))
        tally(checked, unheard)
        db.execute(query("aggregate", "not_yet_known"))
        names = db.rows("select population, cut_year, copy_of(population, cut_year), copy_of('', cut_year) from cuts")
        copies = {copy: shared for name, _, copy, shared in names if name != EVERY}
        lumped = lump(checked, copies, unheard)
    finally:
        db.execute("reset search_path; drop schema past cascade")
    return {(name, year): replace(lumped[copy], population=name) for name, year, copy, _ in names if name != EVERY}
