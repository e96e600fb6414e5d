"""From a kind's rows of text to a typed frame. Each distinct cell of a column is read once."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute

from birthpulse.common import limits
from birthpulse.common.findings import Findings, counted, quoted
from birthpulse.model.arrays import Array
from birthpulse.read import dates, spelling
from birthpulse.read.ledger import Source
from birthpulse.read.sheet import ACROSS
from birthpulse.study.load import Study
from birthpulse.validate.cells import CellReader, Conventions
from birthpulse_schemas.declare import Column, Table
from birthpulse_schemas.dtypes import TEXT

ID_JOINER = "\x1f"
_MOST_CODES = 10  # that are asked about in one column
_EXTRA_FIELDS = ("age_end", "year_is_biological", "found_dead", "has_ended", "year_fraction")


@dataclass(frozen=True)
class Fault:
    """One thing wrong with some rows, at one column."""

    rows: Array
    role: str
    phrases: Array | str  # follows the quoted cell; one for all, or one a row
    part: int | None = None
    row_rule: bool = False  # concerns several cells, so it is moot once any cell is at fault


@dataclass
class Parsed:
    table: Table
    texts: pd.DataFrame
    sources: list[Source]
    fields: dict[str, Array] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)

    def cell(self, row: int, role: str, part: int | None = None) -> tuple[str, str]:
        """A cell's header and text, as the file has them."""
        source = self.sources[self.fields["source"][row]]
        slots = [slot for slot in self.texts.columns if slot.rpartition("_")[0] == role]
        text = " + ".join(
            filter(None, (self.texts[slot].array[row] for slot in (slots if part is None else slots[part:][:1])))
        )
        header = source.header_of(role, part, int(self.fields[ACROSS][row]))
        return header, source.layout.constants.get(role, text)


def parse(table: Table, texts: pd.DataFrame, sources: list[Source], study: Study, findings: Findings) -> Parsed:
    parsed = Parsed(table, texts, sources)
    for column in table.columns:
        parsed.fields[column.name] = (
            np.full(len(texts), np.nan) if column.type == "number" else np.full(len(texts), None)
        )
    parsed.fields |= {name: np.full(len(texts), np.nan) for name in _EXTRA_FIELDS}
    parsed.fields |= {name: texts[name].to_numpy(dtype=np.int64) for name in ("source", "line", "row_count")}
    parsed.fields[ACROSS] = (
        texts[ACROSS].replace("", "0").astype(int).to_numpy() if ACROSS in texts else np.zeros(len(texts), int)
    )
    cells = {slot: pd.factorize(texts[slot]) for slot in texts.columns[3:]}
    labels = {slot: distinct.to_numpy(dtype=object) for slot, (_, distinct) in cells.items()}
    numbers, firsts, counts = np.unique(parsed.fields["source"], return_index=True, return_counts=True)
    for number, first, count in zip(numbers, firsts, counts, strict=True):
        rows, source = slice(first, first + count), sources[number]
        widths = source.layout.widths
        by_role: dict[str, list[tuple[Array, list[str]]]] = {}
        for slot, (codes, _) in cells.items():
            role, _, part = slot.rpartition("_")
            if role and int(part) < widths.get(role, 0):
                used, local = np.unique(codes[rows], return_inverse=True)
                by_role.setdefault(role, []).append((local, labels[slot][used].tolist()))
        by_role |= {role: [(np.zeros(count, dtype=int), [text])] for role, text in source.layout.constants.items()}
        conventions = _conventions(table, by_role)
        for role, parts in by_role.items():
            _read_role(parsed, rows, table[role], parts, source, conventions, study, findings)
    return parsed


def _conventions(table: Table, by_role: dict[str, list[tuple[Array, list[str]]]]) -> Conventions:
    def cells(*spellings: str) -> list[str]:
        columns = (parts for role, parts in by_role.items() if table[role].spelling in spellings)
        return [text for parts in columns for _, texts in parts for text in texts]

    return Conventions(
        spelling.decimal_marks(cells("count", "rate", "measure")), dates.date_order(cells("year", "date"))
    )


def _read_role(
    parsed: Parsed,
    rows: slice,
    column: Column,
    parts: list[tuple[Array, list[str]]],
    source: Source,
    conventions: Conventions,
    study: Study,
    findings: Findings,
) -> None:
    role, values = column.name, []
    if column.spelling == "id":
        parsed.fields[role][rows] = _identifiers(role, parts, source)
        for part, (codes, texts) in enumerate(parts):
            if spelling.UNCALCULATED in texts:
                faulty = rows.start + np.flatnonzero(codes == texts.index(spelling.UNCALCULATED))
                parsed.faults.append(Fault(faulty, role, str(spelling.formula_fault(spelling.UNCALCULATED)), part))
        return
    for part, (codes, texts) in enumerate(parts):
        reader = CellReader(column, source.header_of(role, part), texts, source, conventions, study)
        fields = _read_column(parsed, rows, reader, part, codes, findings)
        values.append(fields.pop(role, None))
        for name, extra in fields.items():
            target = parsed.fields[name][rows]
            target[:] = np.where(pd.isna(extra), target, extra)
    given = [(part, value) for part, value in enumerate(values) if value is not None]
    if not given:
        return
    if column.type == "string":
        joined = given[0][1] if len(parts) == 1 else _join([value for _, value in given], " / ")
        parsed.fields[role][rows] = np.where(pd.isna(joined), parsed.fields[role][rows], joined)
        return
    mapped = source.table.columns.get(role)
    weights = list(mapped.values()) if isinstance(mapped, dict) else [1.0] * len(parts)
    terms = np.array([value * weights[part] for part, value in given])
    blank = np.isnan(terms)
    is_unknown = blank.all(axis=0)
    is_partly_blank = (blank.any(axis=0) | (len(given) < len(parts))) & ~is_unknown
    if is_partly_blank.any() and role == "count":
        is_unknown = is_unknown | is_partly_blank
        seen = (
            f"has a blank cell in {counted(is_partly_blank.sum(), 'row')}, so the sum is unknown there, and that count "
            "is not used."
        )
        remedy = "If a blank means that there were none, write 0."
        findings.add("class-absent", seen, source.place(None, role), remedy=remedy)
    elif is_partly_blank.any():
        findings.add(
            "read-as", "A blank cell in this sum counts as 0 where the others are filled.", source.place(None, role)
        )
    if len(parts) > 1:
        for part, value in given:
            parsed.faults.append(Fault(rows.start + np.flatnonzero(value < 0), role, "is negative; mend it", part))
    parsed.fields[role][rows] = np.where(is_unknown, np.nan, np.nansum(terms, axis=0))


def _read_column(
    parsed: Parsed, rows: slice, reader: CellReader, part: int, codes: Array, findings: Findings
) -> dict[str, Array]:
    role, count = reader.column.name, len(reader.texts)
    fields: dict[str, Array] = {}
    phrases, unsettled, unreadable = np.full(count, None), 0, 0
    for text, day in list(reader.serials.items())[:1]:
        seen = f"holds a spreadsheet's day numbers, so {text} was read as {day}."
        remedy = "If that is four years too early, as from an old Mac, format the column as dates and save it again."
        findings.add("read-as", seen, reader.source.place(None, role), severity="warning", remedy=remedy)
    if "" in reader.texts and (marks := reader.recoded_as_blank):
        seen = f"has both empty cells and {quoted(marks[0])}, and `values` recodes them alike."
        remedy = f'If that means not known, add {quoted(marks[0])} = "" beside the "".'
        findings.add("read-as", seen, reader.source.place(None, role), severity="warning", remedy=remedy)
    for number, text in enumerate(reader.texts):
        try:
            if not (read := reader.read(text)):
                reader.source.blanks.setdefault(role, set()).add(text)
            for name, value in read.items():
                if name in parsed.fields:
                    if name not in fields:
                        fields[name] = np.full(count, None) if isinstance(value, str) else np.full(count, np.nan)
                    fields[name][number] = value
        except spelling.Unreadable as fault:
            phrases[number], unreadable = str(fault), unreadable + 1
            if unreadable > limits.LISTED_FAULTS:
                phrases[number + 1 :] = ""
                message = (
                    f"has over {limits.LISTED_FAULTS:,} different cells that cannot be read. Is it really the {role}?"
                )
                findings.add("bad-value", message, reader.source.place(None, role))
                break
        except spelling.Unsettled as doubt:
            phrases[number] = ""  # faulty, but said once for the whole column
            is_a_code = reader.column.spelling in ("ending", "status")  # then each one needs its own answer
            if unsettled < (_MOST_CODES if is_a_code else 1):
                row = rows.start + int(np.argmax(codes == number))
                place = reader.source.sheet.place(int(parsed.fields["line"][row]), parsed.cell(row, role, part)[0])
                findings.add("setting-needed", f"{quoted(text)} {doubt}.", place)
            unsettled += 1
    if role in fields and reader.column.spelling in ("count", "measure", "class") and reader.column.type == "number":
        _check_for_nines(fields[role][codes], parsed.fields["line"][rows], role, reader.source, findings)
    if (faulty := np.flatnonzero(pd.notna(phrases)[codes])).size:
        parsed.faults.append(Fault(rows.start + faulty, role, phrases[codes[faulty]], part))
    return {name: values[codes] for name, values in fields.items()}


def _identifiers(role: str, parts: list[tuple[Array, list[str]]], source: Source) -> Array:
    """Ids are kept exactly as typed. `NA` can be an id, but as a mother it means that she is not known."""
    absent = {""} if role == "id" else spelling.MISSING | {"unknown", "unk", "none", *map(str, source.table.missing)}
    recodes, pieces = source.table.values.get(role, {}), []
    for codes, texts in parts:
        distinct: Any = pd.Series(texts, dtype=TEXT)
        if recodes:
            distinct = distinct.replace({old: str(new) for old, new in recodes.items()})
        pieces.append(np.where(distinct.str.lower().isin(absent), None, distinct.to_numpy(dtype=object))[codes])
    return _join(pieces, ID_JOINER)


def _join(pieces: list[Array], joiner: str) -> Array:
    """Null where any piece is."""
    if len(pieces) == 1:
        return pieces[0]
    joined = compute.binary_join_element_wise(*(pa.array(piece, pa.string()) for piece in pieces), joiner)
    return np.asarray(joined.to_numpy(zero_copy_only=False))


def _check_for_nines(numbers: Array, lines: Array, role: str, source: Source, findings: Findings) -> None:
    """A run of nines that comes back, and stands above all the other numbers, is most likely a code."""
    highest = np.nanmax(numbers, initial=0)
    if highest not in (99, 999, 9999, 99999):
        return
    is_code, others = numbers == highest, numbers[numbers < highest]
    if len(others) and is_code.sum() >= 2 and highest > 1.5 * others.max():
        seen = f"holds {highest:.0f} more than once, and nothing else above {others.max():g}. It is read as a number."
        remedy = (
            f"If it means not known, set missing = [{highest:.0f}] under [[tables]]. "
            'If it is a number, set confirmed = ["looks-like-a-code"] under [model].'
        )
        findings.add("looks-like-a-code", seen, source.place(int(lines[is_code][0]), role), remedy=remedy)
