"""From patterns back to rows. A pattern stands for all the rows that differ only in their id."""

from __future__ import annotations

import numpy as np
import pandas as pd

from birthpulse.model.arrays import Array
from birthpulse.system.database import Database
from birthpulse.validate.parse import Parsed


def link_rows(parsed: Parsed, db: Database) -> None:
    """Make the view `linked`: each row's id, source and line, and the pattern that holds its other cells."""
    texts = parsed.texts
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
        from text_{parsed.table.name} as t join pattern_texts as p on {" and ".join(same)}"""
    )


def lines_of(patterns: Array, most: int, parsed: Parsed, db: Database) -> tuple[Array, Array]:
    """The first lines of the files that have these patterns: each one's pattern, and its number."""
    link_rows(parsed, db)
    db.put("wanted", pd.DataFrame({"pattern": patterns}))
    wanted = (
        "select pattern, line from linked semi join wanted using (pattern) order by source, line, pattern limit $most"
    )
    found = db.execute(wanted, most=most).fetchnumpy()
    return np.asarray(found["pattern"]), np.asarray(found["line"])
