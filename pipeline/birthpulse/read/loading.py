"""Loading one kind's records into DuckDB as text, and getting back the distinct ones to be parsed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import groupby

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from birthpulse.common.findings import Findings, InputError, named_lines
from birthpulse.read import slips
from birthpulse.read.ledger import Source
from birthpulse.read.records import usable_rows
from birthpulse.read.sheet import ACROSS, Block, Part, cell_text, in_blocks
from birthpulse.read.spelling import MISSING
from birthpulse.study.load import Study
from birthpulse.system.database import Database
from birthpulse_schemas.dtypes import TEXT

_AS_TEXT = {pa.string(): TEXT, pa.large_string(): TEXT}
_MANY_CELLS = 30_000  # from which a second core pays
_LOT_BYTES = 10_000_000
_NO_RECORD = "no record in any column"
_MISSING = ", ".join(f"'{code}'" for code in sorted(MISSING))


def load(sources: list[Source], study: Study, db: Database, findings: Findings) -> pd.DataFrame:
    """Make the table text_<kind>, with a source, a line and the slots of each record."""
    kind = sources[0].layout.kind
    names = list(dict.fromkeys(slot for source in sources for slot in source.layout.slots))
    if kind.by_pattern and "id_0" not in names:
        names.append("id_0")
    table = f"text_{kind.name}"
    db.execute(f"create table {table} (source integer, line bigint, {', '.join(f'{name} varchar' for name in names)})")

    def records(of_sources: Iterable[Source]) -> Iterator[pa.RecordBatch]:
        for source in of_sources:
            with _gathering_faults(source, sources, findings):
                yield from (_as_records(block, source, names) for block in _blocks(source, study, findings))

    for is_wide, alike in groupby(sources, lambda source: bool(source.layout.parts) and not source.layout.cells):
        if not is_wide:
            _insert(records(alike), table, db)
            continue
        for source in alike:
            with _gathering_faults(source, sources, findings):
                db.execute(f"insert into {table} {_load_wide(source, names, study, db, findings)}")
    _use_cores_if_large(sources, db)
    texts = db.arrow(_distinct_records(table, names, kind.by_pattern)).to_pandas(types_mapper=_AS_TEXT.get)
    return pd.DataFrame(texts).sort_values("source", kind="stable", ignore_index=True)


def _distinct_records(table: str, names: list[str], by_pattern: bool) -> str:
    """Records that differ only in their id may be parsed and checked once, as one pattern."""
    if not by_pattern:
        return f"select source, line, 1 as row_count, {', '.join(names)} from {table}"
    cells = ", ".join(f"if({name} = '', '', 'id') as {name}" if name.startswith("id_") else name for name in names)
    return f"select source, min(line) as line, count(*) as row_count, {cells} from {table} group by all order by all"


def _use_cores_if_large(sources: list[Source], db: Database) -> None:
    if sum(source.data_rows * len(source.layout.read_columns) for source in sources) > _MANY_CELLS:
        db.use_every_core()


@contextmanager
def _gathering_faults(source: Source, sources: list[Source], findings: Findings) -> Iterator[None]:
    """Around the reading of one of `sources`, so that its refusal does not hide the faults of the next."""
    try:
        yield
    except InputError as error:
        findings.extend(error.findings)
        return
    if not source.data_rows:
        # Next season's empty sheet may already be in the workbook.
        is_spare = source.sheet.name is not None and sum(other.sheet.file == source.sheet.file for other in sources) > 1
        severity, remedy = "warning" if is_spare else None, "Add them, or take it out of the study."
        findings.add("no-rows", "has a header but no rows.", source.place(), severity=severity, remedy=remedy)


def _blocks(source: Source, study: Study, findings: Findings) -> Iterator[Block]:
    """The usable rows, cut down to the layout's `read_columns`; or a grid's records, slot by slot."""
    layout, blocks = source.layout, usable_rows(source, study, findings)
    if layout.cells:
        rows = [row for block in blocks for row in block.rows()]
        return in_blocks(layout.cells(source, rows, findings), len(layout.slots))
    blocks = slips.check_split_numbers(source, blocks, findings)
    if layout.parts and layout.kind.is_unmarked and not source.table.classes:
        blocks = slips.check_total_column(source, blocks, findings)
    return (Block(block.lines, [block.columns[number] for number in layout.read_columns]) for block in blocks)


def _as_records(block: Block, source: Source, names: list[str]) -> pa.RecordBatch:
    lines, cells = pa.array(block.lines), dict(zip(source.layout.slots, block.columns, strict=True))
    if source.layout.kind.by_pattern and "id_0" not in cells:
        cells["id_0"] = pc.binary_join_element_wise(_made_up_prefix(source), lines.cast(pa.string()), "")
    columns = {name: cells[name] if name in cells else pa.repeat("", len(block)) for name in names}
    return pa.record_batch({"source": np.full(len(block), source.number, np.int32), "line": lines} | columns)


def _made_up_prefix(source: Source) -> str:
    """For the id of a row that has none. No id that was typed starts with this character."""
    return f"\x1e{source.number}:"


def _insert(batches: Iterator[pa.RecordBatch], table: str, db: Database) -> None:
    """In lots, so that a thousand small files cost one statement, and a large one is never all in memory.

    Another thread reads the next lot while DuckDB stores this one, so `batches` must not use the database.
    """

    def read_lot() -> list[pa.RecordBatch]:
        lot, size = [], 0
        while size < _LOT_BYTES and (batch := next(batches, None)) is not None:
            lot.append(batch)
            size += batch.nbytes
        return lot

    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(read_lot)
        while lot := coming.result():
            coming = reader.submit(read_lot)
            db.connection.from_arrow(pa.Table.from_batches(lot)).insert_into(table)


def _load_wide(source: Source, names: list[str], study: Study, db: Database, findings: Findings) -> str:
    columns, table = [f"c{number}" for number in source.layout.read_columns], f"wide_{source.number}"
    db.execute(f"create table {table} (line bigint, {', '.join(f'{name} varchar' for name in columns)})")
    blocks = _blocks(source, study, findings)
    _insert((pa.record_batch([block.lines, *block.columns], ["line", *columns]) for block in blocks), table, db)
    _use_cores_if_large([source], db)
    return _unfold(source, f"select rowid as ordinal, * from {table}", names, db, findings)


def _cell(part: Part, role: str, term: int) -> str:
    number = part.columns[role][term] if role in part.columns else None
    return part.cuts.get(role) or ("''" if number is None else f"c{number}")


def _blanks(source: Source, role: str) -> list[str]:
    """The texts that the study says are no record, in lower case."""
    emptied = [old for old, new in source.table.values.get(role, {}).items() if new == ""]
    return [
        text.lower() for text in ("", *map(cell_text, source.table.missing), *emptied, *map("{}.0".format, emptied))
    ]


def _unfold(source: Source, rows: str, names: list[str], db: Database, findings: Findings) -> str:
    """From wide to long: each row gives one record for each of its parts.

    `rows` is a query with `ordinal`, `line`, and c0, c1 and so on. Returns a query with the slots in `names`.
    """
    layout, parts, number = source.layout, source.layout.parts, source.number
    labelled = dict.fromkeys(role for part in parts for role in part.labels)
    labels = {f"{role}_0": [part.labels.get(role, "") for part in parts] for role in labelled}
    places = {"place": range(len(parts)), ACROSS: [str(place) for place in range(len(parts))]}
    db.put(f"parts_{number}", pa.table(labels | places | {"batch": [part.group for part in parts]}))
    shared = {f"{role}_{term}": f"c{n}" for role, columns in layout.columns.items() for term, n in enumerate(columns)}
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
        slots.setdefault("id_0", f"'{_made_up_prefix(source)}' || ordinal || ':' || batch")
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
        source.withdrawn[_NO_RECORD] = len(empty)
        message = f"Set aside, with no record in any year: {named_lines(empty)}."
        findings.add("rows-set-aside", message, source.place(empty[0]))
