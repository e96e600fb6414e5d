"""Loading one kind's text into DuckDB, and getting back the distinct rows to be parsed."""

from __future__ import annotations

from itertools import islice

import duckdb
import pandas as pd
import pyarrow as pa

from birthpulse.database import Database
from birthpulse.findings import Findings, InputError
from birthpulse.read.ledger import Source
from birthpulse.read.records import floated_ids, records, slots
from birthpulse.read.sheet import PADDING
from birthpulse.read.spelling import TOTAL
from birthpulse.study.load import Study

_BATCH = 200_000


def load(own: list[Source], study: Study, db: Database, findings: Findings) -> pd.DataFrame:
    """Make the view text_<kind>. Large, clean files go straight to DuckDB; any doubt sends one the careful way."""
    kind, names = own[0].layout.kind.name, list(dict.fromkeys(slot for source in own for slot in slots(source)))
    db.execute(f"create table careful_{kind} (source integer, line bigint, {', '.join(f'{n} varchar' for n in names)})")
    bulk = [source for source in own if _load_in_bulk(source, names, db)]
    careful = [source for source in own if not any(source is other for other in bulk)]
    while True:
        _load_carefully(kind, careful, names, study, db, findings)
        # Rows keep their order, so the row id gives the line. Numbering them as they are read would take one thread.
        parts = [
            f"select {s.number} as source, rowid + {s.layout.header_line + 1} as line, * from bulk_{s.number}"
            for s in bulk
        ]
        parts += [f"from careful_{kind}"] * (len(bulk) < len(own))
        db.execute(f"create or replace view text_{kind} as {' union all '.join(parts)}")
        texts = db.arrow(_distinct_rows(kind, names, own[0].layout.kind.by_pattern)).to_pandas()
        careful = [source for source in bulk if _has_clutter(source, texts[texts["source"] == source.number])]
        if not careful:
            return pd.DataFrame(texts).sort_values("source", kind="stable", ignore_index=True)
        bulk = [source for source in bulk if not any(source is other for other in careful)]


def _distinct_rows(kind: str, names: list[str], by_pattern: bool) -> str:
    """Rows that differ only in their id may be parsed and checked once, as one pattern."""
    if not by_pattern:
        return f"select source, line, 1 as row_count, {', '.join(names)} from text_{kind}"
    ids = [name for name in names if name.startswith("id_")]
    cells = ", ".join(name for name in names if name not in ids)
    return f"""
        select source, min(line) as line, count(*) as row_count, {cells + ", " if cells else ""}
            {", ".join(f"if({name} = '', '', 'id') as {name}" for name in ids)}
        from text_{kind} group by all order by source, line"""


def _load_in_bulk(source: Source, names: list[str], db: Database) -> bool:
    layout, bulk = source.layout, source.sheet.bulk
    if bulk is None or layout.shape != "long" or not all(layout.header[1:]) or floated_ids(source):
        return False
    numbers = dict(zip(slots(source), (n for columns in layout.columns.values() for n in columns), strict=True))
    cell = f"coalesce(trim(c{{}}, '{PADDING}'), '')" if bulk.is_padded else "coalesce(c{}, '')"
    cells = [f"{cell.format(numbers[name]) if name in numbers else repr('')} as {name}" for name in names]
    select = bulk.select(layout.header_line, len(layout.header))
    try:
        [(count,)] = db.rows(f"create table bulk_{source.number} as select {', '.join(cells)} from ({select})")
    except (duckdb.InvalidInputException, duckdb.ConversionException, duckdb.IOException, duckdb.BinderException):
        return False
    # Blank lines and line breaks within cells would put the line numbers out, and a lost row must never pass.
    if count != bulk.last_line - layout.header_line:
        db.execute(f"drop table bulk_{source.number}")
        return False
    source.data_rows = count
    source.set_aside["blank"] += bulk.closing_blanks
    above = islice(source.sheet.rows(), layout.header_line)
    source.set_aside.update("title" if any(cells) else "blank" for line, cells in above if line < layout.header_line)
    return True


def _has_clutter(source: Source, texts: pd.DataFrame) -> bool:
    """Whether any row might be a total, a note, a blank or a repeated header."""
    own = slots(source)
    if ((texts[own] != "").sum(axis=1) <= 1).any():
        return True
    for role in source.layout.columns.keys() & {"population", "unit", "cohort", "year", "age", "stage", "sex", "birth"}:
        header, is_key = source.header_of(role, 0).lower(), role in ("year", "birth")
        for text in texts[f"{role}_0"].unique():
            if text.lower() == header or TOTAL.fullmatch(text) or (is_key and not any(map(str.isdigit, text))):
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
        source.set_aside.clear()
        try:
            rows = records(source, study, findings)
            while batch := list(islice(rows, _BATCH)):
                lines, cells = zip(*batch, strict=True)
                columns = dict(zip(slots(source), zip(*cells, strict=True), strict=True))
                texts = {name: pa.array(columns.get(name, [""] * len(lines)), pa.string()) for name in names}
                waiting.append(pa.table({"source": [source.number] * len(lines), "line": lines} | texts))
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
