"""datapackage.json: what each column means, and where the run came from."""

from __future__ import annotations

import hashlib
import platform
import sys
from typing import Any

from birthpulse.study.load import Study
from birthpulse.version import __version__
from birthpulse_schemas.declare import Column
from birthpulse_schemas.outputs import FORMAT_VERSION, TABLES

MANIFEST, REPORT = "datapackage.json", "report.html"
LIBRARIES = ("duckdb", "numpy", "pandas", "pandera", "pyarrow")


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def describe(study: Study, inputs: dict[str, str], years: dict[str, list[int]]) -> dict[str, Any]:
    versions = {name: str(sys.modules[name].__version__) for name in LIBRARIES}
    return {
        "name": "birthpulse-results",
        "title": study.name,
        "birthpulse": {
            "format_version": FORMAT_VERSION,
            "settings": study.stored_settings(),
            "inputs": [{"path": name, "sha256": sha} for name, sha in inputs.items()],
            "years": years,
            "software": {"birthpulse": __version__, "python": platform.python_version()} | versions,
        },
    }


def with_files(package: dict[str, Any], files: dict[str, bytes], run: str, created: str) -> dict[str, Any]:
    """The finished descriptor. It lists every file of the run, so that a later run knows which are its own."""
    resources = [
        {
            "name": name,
            "type": "table",
            "path": path,
            "format": "parquet",
            "mediatype": "application/parquet",
            "description": f"One row is {table.grain}.",
            # Frictionless allows no null in a primary key, and these two keys have them.
            "schema": {"fields": list(map(_field, table.columns))}
            | ({} if name in ("findings", "changes") else {"primaryKey": list(table.key)}),
        }
        for name, table in TABLES.items()
        if (path := f"{name}.parquet") in files
    ]
    own = package["birthpulse"] | {"run": run, "files": {path: digest(content) for path, content in files.items()}}
    return package | {"created": created, "birthpulse": own, "resources": resources}


def _field(column: Column) -> dict[str, str]:
    return {"name": column.name, "type": column.type, "description": column.description} | (
        {"unit": column.unit} if column.unit else {}
    )
