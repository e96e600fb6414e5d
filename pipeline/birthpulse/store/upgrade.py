"""Results of an earlier format, as today's. The stored files are never changed."""

from __future__ import annotations

import re
from typing import Any

import pandas as pd
import pyarrow as pa

from birthpulse.aggregate.tallies import GIVEN
from birthpulse.store.parquet import to_frame
from birthpulse.store.subjects import HEADLINES, RATES, REVISED, SEASON
from birthpulse.tabulate.rows import ARROW_TYPES, from_records
from birthpulse_schemas.outputs import TABLES

Tables = dict[str, pd.DataFrame]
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
        # These held some facts only inside sentences, which have columns of their own since.
        tables["risk_basis"] = to_frame(from_records("risk_basis", _risk_basis(tables)))
        for name, columns_of in (("status", _status), ("assessment", _assessment), ("changes", _change)):
            rows = tables[name].astype(object).where(tables[name].notna(), None).to_dict("records")
            records = [{str(column): cell for column, cell in row.items()} | columns_of(row) for row in rows]
            tables[name] = to_frame(from_records(name, records))
    if version < 4:
        tables["findings"] = tables["findings"].assign(seen=tables["findings"]["message"])
    return tables


def _with_every_column(name: str, found: pd.DataFrame) -> pd.DataFrame:
    declared = TABLES[name]
    if list(found.columns) == declared.names:
        return found
    nulls = {c.name: pa.nulls(len(found), ARROW_TYPES[c.type]) for c in declared.columns if c.name not in found}
    return pd.concat([found, to_frame(pa.table(nulls))], axis=1)[declared.names]


def _status(row: Any) -> dict[str, Any]:
    opening, *details = re.split(r"(?<=\.) (?=[A-Z])", row["sentence"], maxsplit=1)
    return {"opening": opening, "details": details[0] if details else None}


def _assessment(row: Any) -> dict[str, Any]:
    found = _NOTE.fullmatch(row["note"])
    return {"caveat": (found["caveat"] if found else row["note"]) or None}


def _risk_basis(tables: Tables) -> list[dict[str, Any]]:
    given = tables["vital_rates"].loc[tables["vital_rates"]["survival_source"] == GIVEN, "population"]
    fitted = set(tables["abundance"]["population"]) - set(given)
    records: dict[object, dict[str, Any]] = {}
    for row in tables["scenarios"].query("metric == 'expected_minimum'").itertuples():
        record = records.setdefault(row.population, {"population": row.population})
        record["follows_fit"] = row.population in fitted
        if str(row.note).startswith("Varies:"):
            record |= {f"varies_{source}": source in str(row.note) for source in ("years", "parameters", "individuals")}
    for row in tables["assessment"].itertuples():
        if (found := _NOTE.fullmatch(str(row.note))) and found["time"]:
            generation = {"generation_time": float(found["time"]), "generation_source": _SOURCES.get(found["source"])}
            records[row.population] |= generation
    return list(records.values())


def _change(row: Any) -> dict[str, Any]:
    subject: str = row["subject"]
    if subject in ("new years", "years gone"):
        return {"topic": subject}
    if subject.startswith(REVISED):
        return {"topic": REVISED, "year": int(subject.removeprefix(REVISED))}
    topic, _, name = subject.partition(" ")
    if topic == SEASON:
        (year, metric), (lower, upper) = name.split(), row["before"].split(" to ")
        numbers = {
            "predicted_lower": float(lower),
            "predicted_upper": float(upper),
            "number_after": float(row["after"]),
        }
        return {"topic": topic, "name": metric, "year": int(year)} | numbers
    columns: dict[str, Any] = {"topic": topic, "name": name or None}
    if topic in (*HEADLINES, *RATES):
        columns |= {f"number_{side}": float(row[side]) for side in ("before", "after") if row[side] is not None}
    return columns
