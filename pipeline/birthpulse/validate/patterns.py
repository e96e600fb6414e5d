"""From patterns back to rows. A pattern stands for all the rows that differ only in their id."""

from __future__ import annotations

import numpy as np
import pandas as pd

from birthpulse.model.arrays import Array
from birthpulse.validate.checker import Checker


def link_rows(check: Checker) -> None:
    """Make the view `linked`: each row's id, source and line, and the pattern that holds its other cells."""
    texts, db = check.parsed.texts, check.db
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
        from text_{check.kind.name} as t join pattern_texts as p on {" and ".join(same)}"""
    )


def lines_of(patterns: Array, most: int, check: Checker) -> tuple[Array, Array]:
    """The first lines of the files that have these patterns: each one's pattern, and its number."""
    if not check.kind.by_pattern:
        return patterns[:most], check.parsed.fields["line"][patterns[:most]]
    link_rows(check)
    check.db.put("wanted", pd.DataFrame({"pattern": patterns}))
    wanted = "select pattern, line from linked semi join wanted using (pattern) order by source, line limit $most"
    found = check.db.execute(wanted, most=most).fetchnumpy()
    return np.asarray(found["pattern"]), np.asarray(found["line"])
