"""The embedded DuckDB of one run, and its queries, which live one to a .sql file."""

from __future__ import annotations

import signal
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from types import FrameType
from typing import Any

import duckdb
import pandas as pd
import pyarrow as pa

from birthpulse.common.findings import refuse

_MACROS = """
-- A plain sum of doubles depends on the order in which threads finish.
create macro steady_sum(x) as list_sum(list_sort(list(x::double)));
create macro endless() as 'infinity'::double;
"""


class Database:
    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self.connection = connection
        self.execute(_MACROS)

    def execute(self, sql: str, /, **values: Any) -> duckdb.DuckDBPyConnection:
        """Users' values only ever reach SQL as bound parameters or as table contents."""
        for statement in self.connection.extract_statements(sql):
            self.connection.execute(statement, {name: values[name] for name in statement.named_parameters})
        return self.connection

    def rows(self, sql: str, /, **values: Any) -> list[tuple[Any, ...]]:
        return self.execute(sql, **values).fetchall()

    def has_table(self, table: str) -> bool:
        return bool(self.rows(f"from duckdb_tables() where table_name = '{table}'"))

    def has_rows(self, table: str) -> bool:
        """Worth asking first, since a long query takes time to plan even where there is nothing to read."""
        return bool(self.rows(f"select 1 from {table} limit 1"))

    def arrow(self, sql: str) -> pa.Table:
        return self.connection.sql(sql).to_arrow_table()

    def use_every_core(self) -> None:
        """For large tables. On small ones, sharing out a query takes longer than running it."""
        self.execute("reset threads")

    def put(self, name: str, table: pd.DataFrame | pa.Table) -> None:
        """Store a table. NaN becomes null."""
        if isinstance(table, pd.DataFrame):
            table = pa.Table.from_pandas(table, preserve_index=False)
        self.connection.register("incoming", table)
        self.execute(f"create or replace table {name} as from incoming")
        self.connection.unregister("incoming")


def query(package: str, name: str) -> str:
    return (files(f"birthpulse.{package}") / f"{name}.sql").read_text(encoding="utf-8")


@contextmanager
def open_database(memory_limit: str | None = None) -> Iterator[Database]:
    with tempfile.TemporaryDirectory(prefix="birthpulse-") as spill:
        config: dict[str, Any] = {
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "python_enable_replacements": False,
            "temp_directory": spill,
            "threads": 1,  # until `use_every_core`
        }
        try:
            connection = duckdb.connect(config=config | ({"memory_limit": memory_limit} if memory_limit else {}))
        except duckdb.Error:
            refuse("bad-setting", f"--memory-limit {memory_limit} cannot be read. Write it as 500MB or 2GB.")
        try:
            connection.execute("set enable_progress_bar = false")
            with _stopping_at_ctrl_c(connection):
                yield Database(connection)
        except duckdb.OutOfMemoryException:
            refuse(
                "over-limit", "There is not enough memory or temporary disk. Raise --memory-limit, or free some disk."
            )
        finally:
            connection.close()


@contextmanager
def _stopping_at_ctrl_c(connection: duckdb.DuckDBPyConnection) -> Iterator[None]:
    """DuckDB hears Ctrl+C, but then waits for its other threads to finish the query, unless they are told to stop."""
    usual = signal.getsignal(signal.SIGINT)
    if not callable(usual) or threading.current_thread() is not threading.main_thread():
        yield
        return

    def stop(number: int, frame: FrameType | None) -> None:
        try:
            usual(number, frame)
        except BaseException:
            connection.interrupt()
            raise

    signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
