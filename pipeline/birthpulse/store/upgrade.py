"""The tables of an earlier format, as today's. The stored files are never changed.

Earlier formats held some facts only inside sentences, so this is the one place where a sentence is parsed.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from itertools import takewhile

import pandas as pd
import pyarrow as pa

from birthpulse.aggregate.tallies import GIVEN
from birthpulse.store.parquet import Record, Tables, frame_of, records_of, to_frame
from birthpulse.tabulate.rows import ARROW_TYPES
from birthpulse_schemas.codes import QUESTIONS
from birthpulse_schemas.outputs import TABLES

_OF_SETTINGS = re.compile(r"[`=\[]|--|\w_\w|TODO")
_MOST_SENTENCES_SEEN = 2
_NOTE = re.compile(
    r"A screening, not a listing\. ?(?:Generation time is (?P<time>\S+) years, (?P<source>[^.]+)\. ?)?"
    r"(?P<caveat>.*?) ?(?:A negative decline is an increase\.)?"
)
_SOURCES = {
    "as set in the study": "stated",
    "the mean age of mothers in the life table": "life table",
    "the mean age of mothers in the model": "model",
}


def in_todays_format(stored: Tables, version: int) -> Tables:
    """Formats only ever add. What an earlier one lacks is empty or null, unless it can be worked out."""
    tables = {name: _with_every_column(name, stored.get(name, pd.DataFrame())) for name in TABLES}
    if version < 3:
        tables["risk_basis"] = frame_of("risk_basis", _risk_basis(tables))
        _fill(tables, "status", _status)
        _fill(tables, "assessment", _assessment)
        _fill(tables, "changes", _change)
    if version < 4:
        _fill(tables, "findings", _finding)
    return tables


def _with_every_column(name: str, stored: pd.DataFrame) -> pd.DataFrame:
    declared = TABLES[name]
    if list(stored.columns) == declared.names:
        return stored
    lacking = [column for column in declared.columns if column.name not in stored]
    nulls = pa.table({column.name: pa.nulls(len(stored), ARROW_TYPES[column.type]) for column in lacking})
    return pd.concat([stored, to_frame(nulls)], axis=1)[declared.names]


def _fill(tables: dict[str, pd.DataFrame], name: str, new_cells: Callable[[Record], Record]) -> None:
    tables[name] = frame_of(name, [row | new_cells(row) for row in records_of(tables[name])])


def _finding(row: Record) -> Record:
    """A message opened with what was seen. From its third sentence, or the first to name a setting, it is advice."""
    sentences = re.split(r"(?<=[.?]) (?=[A-Z])", row["message"])
    seen = list(takewhile(lambda sentence: not _OF_SETTINGS.search(sentence), sentences[:_MOST_SENTENCES_SEEN]))
    return {
        "seen": " ".join(seen),
        "question": QUESTIONS.get(row["code"]) if row["severity"] == "warning" else None,
        "remedy": " ".join(sentences[len(seen) :]) or None,
    }


def _status(row: Record) -> Record:
    opening, *details = re.split(r"(?<=\.) (?=[A-Z])", row["sentence"], maxsplit=1)
    return {"opening": opening, "details": details[0] if details else None}


def _assessment(row: Record) -> Record:
    note = _NOTE.fullmatch(row["note"])
    return {"caveat": (note["caveat"] if note else row["note"]) or None}


def _risk_basis(tables: Tables) -> list[Record]:
    given = tables["vital_rates"].loc[tables["vital_rates"]["survival_source"] == GIVEN, "population"]
    fitted = set(tables["abundance"]["population"]) - set(given)
    records: dict[object, Record] = {}
    for row in tables["scenarios"].query("metric == 'expected_minimum'").itertuples():
        record = records.setdefault(row.population, {"population": row.population})
        record["follows_fit"] = row.population in fitted
        if str(row.note).startswith("Varies:"):
            record |= {f"varies_{source}": source in str(row.note) for source in ("years", "parameters", "individuals")}
    for row in tables["assessment"].itertuples():
        if (note := _NOTE.fullmatch(str(row.note))) and note["time"]:
            generation = {"generation_time": float(note["time"]), "generation_source": _SOURCES.get(note["source"])}
            records[row.population] |= generation
    return list(records.values())


def _change(row: Record) -> Record:
    """The topics are spelt out, since they are those of formats 1 and 2, whatever today's may become."""
    subject: str = row["subject"]
    if subject in ("new years", "years gone"):
        return {"topic": subject}
    if subject.startswith("revised year"):
        return {"topic": "revised year", "year": int(subject.removeprefix("revised year"))}
    topic, _, name = subject.partition(" ")
    if topic == "season":
        (year, metric), (lower, upper) = name.split(), row["before"].split(" to ")
        numbers = {
            "predicted_lower": float(lower),
            "predicted_upper": float(upper),
            "number_after": float(row["after"]),
        }
        return {"topic": topic, "name": metric, "year": int(year)} | numbers
    columns: Record = {"topic": topic, "name": name or None}
    if topic in ("trend", "abundance", "lambda", "survival", "fecundity"):
        columns |= {f"number_{side}": float(row[side]) for side in ("before", "after") if row[side] is not None}
    return columns
