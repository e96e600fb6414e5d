"""datapackage.json: what each column means, and where the run came from."""

from __future__ import annotations

import hashlib
import platform
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import birthpulse_schemas
from birthpulse.study.load import Study
from birthpulse.version import __version__
from birthpulse_schemas.declare import Column
from birthpulse_schemas.outputs import FORMAT_VERSION, TABLES

MANIFEST, REPORT = "datapackage.json", "report.html"
LIBRARIES = ("duckdb", "numpy", "pandas", "pandera", "pyarrow", "scipy")


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


@cache
def own_code() -> str:
    """Its digest. The version would not do, since an install from git can change without it."""
    folders = Path(__file__).parents[1], Path(birthpulse_schemas.__file__).parent
    paths = (path for folder in folders for ending in ("py", "sql") for path in sorted(folder.rglob(f"*.{ending}")))
    return digest(b"".join(path.read_bytes() for path in paths))


def describe(study: Study, inputs: dict[str, str], years: dict[str, list[int]]) -> dict[str, Any]:
    versions = {name: metadata.version(name) for name in LIBRARIES}
    return {
        "name": "birthpulse-results",
        "title": study.name,
        "birthpulse": {
            "format_version": FORMAT_VERSION,
            "settings": study.stored_settings(),
            "inputs": [{"path": name, "sha256": sha} for name, sha in inputs.items()],
            "years": years,
            "software": {"birthpulse": __version__, "python": platform.python_version()} | versions,
            "code": own_code(),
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
            # Frictionless allows no null in a primary key, and these keys have them.
            "schema": {"fields": list(map(_field, table.columns))}
            | ({} if name in ("findings", "changes", "sources") else {"primaryKey": list(table.key)}),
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
