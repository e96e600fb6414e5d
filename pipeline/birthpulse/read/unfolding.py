"""From wide to long, in DuckDB: each row of a wide table gives one record for each of its parts."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from birthpulse.common.findings import Findings, named_lines
from birthpulse.read.ledger import Source
from birthpulse.read.records import ACROSS
from birthpulse.read.sheet import Part, cell_text
from birthpulse.read.spelling import MISSING
from birthpulse.system.database import Database

NO_RECORD = "no record in any column"
_MISSING = ", ".join(f"'{code}'" for code in sorted(MISSING))


def made_up_id(source: Source, row: str) -> str:
    """SQL for the id of a row that has none. No id that was typed starts with this character."""
    return f"chr(30) || '{source.number}:' || {row}"


def _cell(part: Part, role: str, term: int) -> str:
    number = part.columns[role][term] if role in part.columns else None
    return part.cuts.get(role) or ("''" if number is None else f"c{number}")


def _blanks(source: Source, role: str) -> list[str]:
    """The texts that the study says are no record, in lower case."""
    emptied = [old for old, new in source.table.values.get(role, {}).items() if new == ""]
    return [
        text.lower() for text in ("", *map(cell_text, source.table.missing), *emptied, *map("{}.0".format, emptied))
    ]


def unfold(source: Source, rows: str, names: list[str], db: Database, findings: Findings) -> str:
    """`rows` is a query with `ordinal`, `line`, and c0, c1 and so on. Returns a query with the slots in `names`."""
    layout, parts, number = source.layout, source.layout.parts, source.number
    labels = {f"{role}_0": [part.labels.get(role, "") for part in parts] for own in parts for role in own.labels}
    places = {"place": range(len(parts)), ACROSS: [str(place) for place in range(len(parts))]}
    db.put(f"parts_{number}", pa.table(labels | places | {"batch": [part.group for part in parts]}))
    shared = {f"{role}_{term}": f"c{n}" for role, own in layout.columns.items() for term, n in enumerate(own)}
    varying = {
        f"{role}_{term}": f"unnest([{', '.join(_cell(part, role, term) for part in parts)}])"
        for role, width in layout.varying.items()
        for term in range(width)
        if f"{role}_0" not in labels
    }
    cells = ", ".join(f"{cell} as {slot}" for slot, cell in (shared | varying).items())
    is_filled = (
        f"(lower({slot}) not in ({_MISSING}) and not list_contains(${slot}, lower({slot})))" for slot in varying
    )
    slots = {slot: slot for slot in (*shared, *varying, *labels, ACROSS)}
    if layout.kind.by_pattern:
        slots.setdefault("id_0", made_up_id(source, "ordinal || ':' || batch"))
    db.execute(
        f"""create or replace table long_{number} as
        select {number} as source, line, {", ".join(f"{slots.get(name, repr(''))} as {name}" for name in names)}
        from (select ordinal, line, unnest(range({len(parts)})) as place, {cells} from ({rows}))
        join parts_{number} using (place)
        where {"true" if layout.kind.keeps_blanks else " or ".join(is_filled)}
        {"" if layout.kind.by_pattern else "order by ordinal, place"}""",
        **{slot: _blanks(source, slot.rpartition("_")[0]) for slot in varying},
    )
    _count_records(source, rows, db, findings)
    return f"from long_{number}"


def _count_records(source: Source, rows: str, db: Database, findings: Findings) -> None:
    lines = db.arrow(f"select line from ({rows})")["line"].to_numpy()
    recorded = db.arrow(f"select line from long_{source.number}")["line"].to_numpy()
    source.records = np.bincount(recorded, minlength=lines.max(initial=0) + 1)
    if empty := sorted(lines[source.records[lines] == 0].tolist()):
        source.withdrawn[NO_RECORD] = len(empty)
        message = f"Set aside, with no record in any year: {named_lines(empty)}."
        findings.add("rows-set-aside", message, source.place(empty[0]))
