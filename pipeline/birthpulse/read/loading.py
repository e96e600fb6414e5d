"""Loading one kind's text into DuckDB, and getting back the distinct rows to be parsed."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import duckdb
import pandas as pd
import pyarrow as pa

from birthpulse.common.findings import Findings, InputError
from birthpulse.read import choosing
from birthpulse.read.ledger import Source
from birthpulse.read.records import floated_ids, read_columns, records, slots
from birthpulse.read.sheet import PADDING
from birthpulse.read.spelling import TOTAL
from birthpulse.read.unfolding import made_up_id, unfold
from birthpulse.study.load import Study
from birthpulse.system.database import Database
from birthpulse_schemas.dtypes import TEXT

_AS_TEXT = {pa.string(): TEXT, pa.large_string(): TEXT}
_BATCH = 200_000
_LABELS = {"population", "unit", "cohort", "age", "stage", "sex"}
_DATES = {"year", "birth", "start"}


def load(own: list[Source], study: Study, db: Database, findings: Findings) -> pd.DataFrame:
    """Make the view text_<kind>. Large, clean files go straight to DuckDB; any doubt sends one the careful way."""
    kind = own[0].layout.kind
    names = list(dict.fromkeys(slot for source in own for slot in slots(source)))
    if kind.by_pattern and "id_0" not in names:
        names.append("id_0")
    columns = ", ".join(f"{name} varchar" for name in names)
    db.execute(f"create table careful_{kind.name} (source integer, line bigint, {columns})")
    bulk = {source.number: query for source in own if (query := _load_in_bulk(source, names, db, findings))}
    careful = [source for source in own if source.number not in bulk]
    while True:
        _load_carefully(kind.name, careful, names, study, db, findings)
        queries = list(bulk.values())
        if len(bulk) < len(own):
            queries.append(f"from careful_{kind.name}")
        db.execute(f"create or replace view text_{kind.name} as {' union all '.join(queries)}")
        texts = db.arrow(_distinct_rows(kind.name, names, kind.by_pattern)).to_pandas(types_mapper=_AS_TEXT.get)
        careful = [s for s in own if s.number in bulk and _has_clutter(s, texts[texts["source"] == s.number])]
        if not careful:
            return pd.DataFrame(texts).sort_values("source", kind="stable", ignore_index=True)
        for source in careful:
            del bulk[source.number]


def _distinct_rows(kind: str, names: list[str], by_pattern: bool) -> str:
    """Rows that differ only in their id may be parsed and checked once, as one pattern."""
    if not by_pattern:
        return f"select source, line, 1 as row_count, {', '.join(names)} from text_{kind}"
    cells = ", ".join(f"if({name} = '', '', 'id') as {name}" if name.startswith("id_") else name for name in names)
    return f"""
        select source, min(line) as line, count(*) as row_count, {cells} from text_{kind} group by all order by all"""


def _load_in_bulk(source: Source, names: list[str], db: Database, findings: Findings) -> str | None:
    """A query for the source's records, if DuckDB could read it by itself."""
    layout, bulk, table = source.layout, source.sheet.bulk, f"bulk_{source.number}"
    if bulk is None or layout.cells or not (layout.header and all(layout.header[1:])) or floated_ids(source):
        return None
    if bulk.unfit & {*read_columns(source), *layout.where.values()}:
        return None
    cell = f"coalesce(trim(c{{0}}, '{PADDING}'), '') as c{{0}}" if bulk.is_padded else "coalesce(c{0}, '') as c{0}"
    wanted = {*read_columns(source), *layout.where.values()}
    numbers = sorted(wanted | {0} if layout.parts else wanted)
    select = bulk.select(layout.header_line, len(layout.header))
    try:
        [(count,)] = db.rows(f"create table {table} as select {', '.join(map(cell.format, numbers))} from ({select})")
    except (duckdb.InvalidInputException, duckdb.ConversionException, duckdb.IOException, duckdb.BinderException):
        return None
    # Blank lines and line breaks within cells would put the line numbers out, and a lost row must never pass.
    if count != bulk.last_line - layout.header_line or (layout.parts and _has_remarks(source, db)):
        db.execute(f"drop table {table}")
        return None
    source.data_rows = count
    source.set_aside["blank"] += bulk.closing_blanks
    above = islice(source.sheet.rows(), layout.header_line)
    source.set_aside.update("title" if any(cells) else "blank" for line, cells in above if line < layout.header_line)
    # Rows keep their order, so the row id gives the line. Numbering them as they are read would take one thread.
    rows = f"select rowid as ordinal, rowid + {layout.header_line + 1} as line, * from {table} {_chosen(source, db)}"
    if layout.parts:
        return unfold(source, rows, names, db, findings)
    cells = {slot: f"c{number}" for slot, number in zip(slots(source), read_columns(source), strict=True)}
    if layout.kind.by_pattern:
        cells.setdefault("id_0", made_up_id(source, "line"))
    named = ", ".join(f"{cells.get(name, repr(''))} as {name}" for name in names)
    return f"select {source.number} as source, line, {named} from ({rows})"


def _chosen(source: Source, db: Database) -> str:
    """The clause that keeps a bulk table's rows to those that `where` asks for."""
    table, tests = f"bulk_{source.number}", []
    for place, (name, number) in enumerate(source.layout.where.items()):
        found = db.rows(f"select c{number}, count(*) from {table} group by all order by all")
        kept = [text for text, count in found if choosing.accepts(source, name, text, count)]
        db.put(f"{table}_kept_{place}", pa.table({"text": pa.array(kept, pa.string())}))
        tests.append(f"c{number} in (from {table}_kept_{place})")
    if not tests:
        return ""
    clause = f"where {' and '.join(tests)}"
    source.withdrawn[choosing.NOT_CHOSEN] = source.data_rows - db.rows(f"select count(*) from {table} {clause}")[0][0]
    return clause


def _has_remarks(source: Source, db: Database) -> bool:
    """Whether a wide table's first column might hold a total, a note or a repeated header."""
    suspect = "regexp_matches(c0, '(?i)total|^(sum|mean|average|note|source)|^[#*]') or c0 in ('', $header)"
    return bool(db.rows(f"select 1 from bulk_{source.number} where {suspect} limit 1", header=source.layout.header[0]))


def _has_clutter(source: Source, texts: pd.DataFrame) -> bool:
    """Whether any row might be a total, a note, a blank or a repeated header."""
    if ((texts[slots(source)] != "").sum(axis=1) <= 1).any():
        return True
    for role in source.layout.columns.keys() & (_LABELS | _DATES):
        header = source.header_of(role, 0).lower()
        for text in texts[f"{role}_0"].unique():
            if text.lower() == header or TOTAL.fullmatch(text) or (role in _DATES and not any(map(str.isdigit, text))):
                return True
    return False


def _load_carefully(
    kind: str, own: list[Source], names: list[str], study: Study, db: Database, findings: Findings
) -> None:
    waiting: list[pa.Table] = []

    def flush() -> None:
        if waiting:
            db.connection.from_arrow(pa.concat_tables(waiting)).insert_into(f"careful_{kind}")
            waiting.clear()

    for source in own:
        source.data_rows = 0
        for tally in (source.set_aside, source.withdrawn, source.unchosen):
            tally.clear()
        try:
            if source.layout.parts and not source.layout.cells:
                db.execute(f"insert into careful_{kind} {_load_wide(source, names, study, db, findings)}")
            else:
                for batch in _batches(source, slots(source), study, findings):
                    waiting.append(_with_every_slot(source, batch, names))
                    if len(batch) == _BATCH:
                        flush()
            if not source.data_rows:
                # Next season's empty sheet may already be in the workbook.
                spare = source.sheet.name is not None and sum(o.sheet.file == source.sheet.file for o in own) > 1
                message = "has a header but no rows. Add them, or take it out of the study."
                findings.add("no-rows", message, source.place(), severity="warning" if spare else None)
        except InputError as error:
            findings.extend(error.findings)
    flush()


def _batches(source: Source, names: list[str], study: Study, findings: Findings) -> Iterator[pa.Table]:
    rows = records(source, study, findings)
    while batch := list(islice(rows, _BATCH)):
        lines, cells = zip(*batch, strict=True)
        columns = zip(names, zip(*cells, strict=True), strict=True)
        yield pa.table({"line": lines} | {name: pa.array(texts, pa.string()) for name, texts in columns})


def _with_every_slot(source: Source, batch: pa.Table, names: list[str]) -> pa.Table:
    cells = dict(zip(batch.column_names, batch.columns, strict=True))
    if source.layout.kind.by_pattern and "id_0" not in cells:
        cells["id_0"] = pa.array([f"\x1e{source.number}:{line}" for line in batch["line"].to_pylist()])
    blank = pa.repeat("", len(batch))
    start = {"source": pa.repeat(source.number, len(batch)), "line": batch["line"]}
    return pa.table(start | {name: cells.get(name, blank) for name in names})


def _load_wide(source: Source, names: list[str], study: Study, db: Database, findings: Findings) -> str:
    columns, table = [f"c{number}" for number in read_columns(source)], f"wide_{source.number}"
    db.execute(f"create table {table} (line bigint, {', '.join(f'{name} varchar' for name in columns)})")
    for batch in _batches(source, columns, study, findings):
        db.connection.from_arrow(batch).insert_into(table)
    return unfold(source, f"select rowid as ordinal, * from {table}", names, db, findings)
