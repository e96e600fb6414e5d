"""The tables of one run."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


class Results(Mapping[str, "pd.DataFrame"]):
    """Every result table as a DataFrame, by name or as an attribute: `results["summary"]` or `results.summary`.

    `package` is the run's datapackage.json, and `folder` is where the run is stored, if it was.
    """

    def __init__(self, tables: Mapping[str, pd.DataFrame], package: dict[str, Any], folder: Path | None = None) -> None:
        self._tables, self.package, self.folder = dict(tables), package, folder

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self._tables[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name.startswith("_") or name not in self._tables:
            raise AttributeError(f"There is no table {name!r}.")
        return self._tables[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._tables]

    def __repr__(self) -> str:
        filled = ", ".join(f"{name} ({len(table)} rows)" for name, table in self._tables.items() if len(table))
        return f"<birthpulse results: {filled}>"
