"""The means by which a kind checks its rows, and sets some aside."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from birthpulse.common import limits
from birthpulse.common.findings import Findings, Place, quoted
from birthpulse.model.arrays import Array
from birthpulse.read.kind import Kind
from birthpulse.read.ledger import MALE, Source
from birthpulse.read.spelling import is_blank
from birthpulse.study.load import Study
from birthpulse.system.database import Database, query
from birthpulse.validate import repeats
from birthpulse.validate.cutoff import Cutoff
from birthpulse.validate.parse import Parsed
from birthpulse_schemas.dtypes import TEXT


@dataclass(frozen=True)
class Checker:
    kind: Kind
    parsed: Parsed
    study: Study
    db: Database
    findings: Findings
    cutoff: Cutoff | None  # only in a rerun that is compared with an earlier run
    populations: list[str]  # those that the kinds before this one have named
    skipped: pd.DataFrame = field(default_factory=pd.DataFrame)  # the rows with faults
    earlier: pd.DataFrame = field(default_factory=pd.DataFrame)  # the rows from before the study years

    @property
    def sources(self) -> list[Source]:
        """Those of every kind, by number."""
        return self.parsed.sources

    @property
    def wide(self) -> list[int]:
        """The numbers of the sources whose rows each hold several records."""
        return [source.number for source in self.sources if source.layout.parts]

    @property
    def sex_left_out(self) -> str:
        """The males, unless the study follows both sexes."""
        return "" if self.study.has_both_sexes else "male"

    def sources_of(self, rows: pd.DataFrame) -> list[Source]:
        return [self.sources[number] for number in rows["source"].unique()]

    def having(self, *roles: str) -> list[int]:
        """The numbers of this kind's sources that have any of these roles."""
        return [s.number for s in self.sources if s.layout.kind is self.kind and any(map(s.has, roles))]

    def by_source(self, rows: pd.DataFrame) -> Iterator[tuple[Source, pd.DataFrame]]:
        for number, source_rows in rows.groupby("source"):
            yield self.sources[int(str(number))], source_rows

    def by_row(self, of_source: Callable[[Source], object]) -> Array:
        return np.array([of_source(source) for source in self.sources])[self.parsed.fields["source"]]

    def latest_years(self, rows: pd.DataFrame) -> pd.Series[float]:
        """For rows that span years: the last year of each row's population that the cutoff lets count."""
        if (cutoff := self.cutoff) is None:
            return pd.Series(np.inf, rows.index)
        latest = {name: cutoff.last_year_of(name) for name in rows["population"].unique()}
        return rows["population"].map(latest).astype(float)

    def run(self, name: str, **values: Any) -> list[tuple[Any, ...]]:
        """One of the family's queries. It may list at `$most` so many faults."""
        return self.db.rows(query(f"kinds.{self.kind.family}", f"sql/{name}"), most=limits.LISTED_FAULTS, **values)

    def keep(self, rows: pd.DataFrame) -> None:
        """Leave the checked rows in DuckDB, as `census_rows` or the like."""
        self.db.put(f"{self.kind.name}_rows", rows)

    def place(self, row: Any, role: str | None = None) -> Place:
        return self.sources[int(row.source)].place(int(row.line), role, int(getattr(row, "across", 0)))

    def with_places(self, rows: pd.DataFrame) -> pd.DataFrame:
        """With each row's `file` and `sheet`, so that a later step can point at it."""
        files = rows["source"].map({source.number: source.sheet.file for source in self.sources})
        sheets = rows["source"].map({source.number: source.sheet.name for source in self.sources})
        return rows.assign(file=files.astype(TEXT), sheet=sheets.astype(TEXT))

    def needs_setting(self, rows: pd.DataFrame, role: str, message: str) -> None:
        """A fault that a setting would mend, and that skipping rows would not. It is said once a file."""
        for row in rows.drop_duplicates("source").index:
            cells = [self.parsed.cell(row, name) for name in (role, "birth_year", "stage")]
            header, text = next((cell for cell in cells if cell[1]), cells[0])
            source, line = (int(self.parsed.fields[name][row]) for name in ("source", "line"))
            self.findings.add(
                "setting-needed", f"{quoted(text)} {message}", self.sources[source].sheet.place(line, header)
            )

    def flag(
        self, rows: pd.DataFrame, code: str, role: str | None, seen: Callable[[Any], str] | str, remedy: str = ""
    ) -> None:
        for row in rows.head(limits.LISTED_FAULTS).itertuples():
            self.findings.add(code, seen if isinstance(seen, str) else seen(row), self.place(row, role), remedy=remedy)

    def withdraw(self, rows: pd.DataFrame, outcome: str) -> None:
        for source, source_rows in self.by_source(rows):
            count = int(source_rows["row_count"].sum())
            lines = () if source.records is None else self.lines_of(source_rows.index.to_numpy(), count)[1]
            source.withdraw(outcome, count, lines)

    def lines_of(self, rows: Array, most: int) -> tuple[Array, Array]:
        """The first lines of the files that these parsed rows stand for: each one's row, and its number."""
        if not self.kind.by_pattern:
            return rows[:most], self.parsed.fields["line"][rows[:most]]
        self.link_rows()
        self.db.put("wanted", pd.DataFrame({"pattern": rows}))
        first_lines = self.db.execute(
            """select pattern, line from linked semi join wanted using (pattern)
            order by source, line, pattern limit $most""",
            most=most,
        ).fetchnumpy()
        return np.asarray(first_lines["pattern"]), np.asarray(first_lines["line"])

    def link_rows(self) -> None:
        """Make the view `linked`: each row's id, source and line, and the pattern that holds its other cells."""
        texts = self.parsed.texts
        ids = [slot for slot in texts.columns if slot.startswith("id_")]
        cells = [slot for slot in texts.columns[3:] if slot not in ids]
        self.db.put("pattern_texts", texts.assign(pattern=np.arange(len(texts), dtype=np.int32)))
        same = [f"t.{slot} = p.{slot}" for slot in ("source", *cells)]
        if (texts[ids] == "").any(axis=None):
            same += [f"(t.{slot} = '') = (p.{slot} = '')" for slot in ids]
        joined = " || chr(31) || ".join(f"t.{slot}" for slot in ids)
        whole = f"rtrim({joined}, chr(31))" if len(ids) > 1 else joined
        self.db.execute(
            f"""create or replace view linked as select {whole} as id, t.source, t.line, p.pattern
            from text_{self.kind.name} as t join pattern_texts as p on {" and ".join(same)}"""
        )

    def without(self, rows: pd.DataFrame, unwanted: Any, outcome: str) -> pd.DataFrame:
        if not unwanted.any():
            return rows
        self.withdraw(rows[unwanted], outcome)
        return pd.DataFrame(rows[~unwanted])

    def is_followed(self, rows: pd.DataFrame) -> pd.Series[bool]:
        """The others are entered in the ledger as left out."""
        is_left_out = rows["sex"] == self.sex_left_out
        self.withdraw(rows[is_left_out], MALE)
        return ~is_left_out

    def unrepeated(self, rows: pd.DataFrame, key: list[str], summable: pd.Series[bool] | bool) -> pd.DataFrame:
        replaced = repeats.replaced(rows, key, summable, self.sources, self.findings)
        is_visit = rows["source"].isin([s.number for s in self.sources if s.table.repeats == "highest"])
        rows = self.without(rows, rows.index.isin(replaced) & is_visit, "not the highest count")
        return self.without(rows, rows.index.isin(replaced), repeats.REPLACED)


def recode_keys(texts: Iterable[str]) -> list[str]:
    """The keys that `values` needs to cover these cells. One key, "", covers every sort of blank."""
    return sorted({"" if is_blank(text) else text for text in texts})


def recode_blanks(source: Source, role: str, meaning: str | int) -> str:
    """The setting that gives this meaning to every cell of the column that was read as not known."""
    marks = recode_keys(source.blanks.get(role, ())) or [""]
    recodes = ", ".join(f"{json.dumps(mark, ensure_ascii=False)} = {json.dumps(meaning)}" for mark in marks)
    return f"values = {{ {role} = {{ {recodes} }} }}"
