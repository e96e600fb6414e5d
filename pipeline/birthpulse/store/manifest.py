"""datapackage.json: what each column means, and where the run came from. No other module knows how it is laid out."""

from __future__ import annotations

import datetime
import hashlib
import json
import platform
from dataclasses import asdict, dataclass
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import birthpulse_schemas
from birthpulse.study.load import Study
from birthpulse.study.settings import SECTIONS
from birthpulse.version import __version__
from birthpulse_schemas.declare import Column
from birthpulse_schemas.outputs import FORMAT_VERSION, TABLES

MANIFEST, REPORT = "datapackage.json", "report.html"
_COMPUTING_LIBRARIES = ("duckdb", "numpy", "pandas", "pandera", "pyarrow", "scipy")
_READING_LIBRARIES = ("chardet", "clevercsv", "python-calamine", "xlrd")
_NULL_IN_KEY = ("findings", "changes", "sources")  # which Frictionless does not allow in a primary key
Package = dict[str, Any]  # the JSON, as it is stored


@dataclass(frozen=True)
class Copy:
    """A study file or an input, of which the results folder was to keep a copy."""

    path: str  # in a restored study
    sha256: str
    is_kept: bool


@dataclass(frozen=True)
class Baseline:
    """The earlier run that a run's `changes` compare it with."""

    id: str
    mark: str | None = None
    is_last_run: bool = True


@dataclass(frozen=True, kw_only=True)
class Manifest:
    """What a package of any format says of its run.

    `settings` are laid out as `Study.stored_settings` gives them, and hold every key of today's. They stay plain
    data, so that a run still opens if a later release would refuse one of its settings.
    """

    id: str  # as 0003-2026-05-31. This, `created` and `files` are empty until the run is stored.
    created: str  # ISO date and time
    title: str
    format_version: int  # the one that it was stored in
    settings: dict[str, Any]
    inputs: dict[str, str]  # each file's SHA-256, by its path
    years: dict[str, list[int]]  # those with any data, by population
    software: dict[str, str]  # versions, by name
    code: str | None  # the digest of birthpulse's source
    copies: list[Copy]
    baseline: Baseline | None
    files: dict[str, str]  # the SHA-256 of each of the run's own files
    forecast_fades: bool  # before format 3, `predictions` let the trend continue

    @classmethod
    def of(cls, package: Package) -> Manifest:
        entry = package["birthpulse"]
        return cls(
            id=entry.get("run", ""),
            created=package.get("created", ""),
            title=package["title"],
            format_version=entry["format_version"],
            settings=_todays_settings(entry["settings"], entry["format_version"]),
            inputs={file["path"]: file["sha256"] for file in entry["inputs"]},
            years=entry["years"],
            software=entry["software"],
            code=entry.get("code"),
            copies=[Copy(copy["path"], copy["sha256"], copy["is_kept"]) for copy in entry.get("copies", [])],
            baseline=Baseline(entry["previous"], **entry.get("compared_with", {})) if entry.get("previous") else None,
            files=entry.get("files", {}),
            forecast_fades=entry["format_version"] >= 3,
        )

    @property
    def all_years(self) -> list[int]:
        """Those in which any population has data, in order."""
        return sorted({year for years in self.years.values() for year in years})

    def has_inputs_of(self, other: Manifest) -> bool:
        """The same files, read in the same order."""
        return list(self.inputs.items()) == list(other.inputs.items())


def _todays_settings(stored: dict[str, Any], format_version: int) -> dict[str, Any]:
    """Before format 4, these two were stored at a default that is now worked out from the data."""
    settings = with_defaults(stored)
    for key, default in {"pooling": "counts", "growth_rate": 1.0}.items():
        if format_version < 4 and settings["model"][key] == default:
            settings["model"][key] = None
    return settings


def with_defaults(stored: dict[str, Any], section: str = "") -> dict[str, Any]:
    """A setting that an earlier release did not have was at its default."""
    settings: dict[str, Any] = SECTIONS[section].model_construct().model_dump(mode="json", by_alias=True) | stored
    for name in settings.keys() & SECTIONS.keys():
        if isinstance(settings[name], list):
            settings[name] = [with_defaults(item, name) for item in settings[name]]
        elif settings[name] is not None:
            settings[name] = with_defaults(settings[name], name)
    return settings


def describe(study: Study, inputs: dict[str, str], years: dict[str, list[int]]) -> Package:
    """The package of a run that is not yet stored."""
    versions = {name: metadata.version(name) for name in _COMPUTING_LIBRARIES}
    return {
        "name": "birthpulse-results",
        "title": study.name,
        "birthpulse": {
            "format_version": FORMAT_VERSION,
            "settings": study.stored_settings(),
            "inputs": [{"path": name, "sha256": sha} for name, sha in inputs.items()],
            "years": years,
            "software": {"birthpulse": __version__, "python": platform.python_version()} | versions,
            "code": _source_digest(),
        },
    }


def with_place(package: Package, run_id: str, copies: list[Copy], baseline: Baseline | None) -> Package:
    """Adds what a run gets from the results folder that it is to be stored in."""
    entry = dict(package["birthpulse"])
    if copies:
        entry["copies"] = [asdict(copy) for copy in copies]
    if baseline:
        entry["previous"] = baseline.id
        entry["compared_with"] = {"mark": baseline.mark, "is_last_run": baseline.is_last_run}
    now = datetime.datetime.now().astimezone().isoformat(timespec="seconds")
    return package | {"birthpulse": entry | {"run": run_id}, "created": now}


def with_files(package: Package, files: dict[str, bytes]) -> Package:
    """Adds every file of the run, so that a later run knows which are its own, and each table's columns."""
    resources = [
        {
            "name": name,
            "type": "table",
            "path": table_file(name),
            "format": "parquet",
            "mediatype": "application/parquet",
            "description": f"One row is {table.grain}.",
            "schema": {"fields": [_field(column) for column in table.columns]}
            | ({} if name in _NULL_IN_KEY else {"primaryKey": list(table.key)}),
        }
        for name, table in TABLES.items()
    ]
    digests = {path: digest(content) for path, content in files.items()}
    return package | {"birthpulse": package["birthpulse"] | {"files": digests}, "resources": resources}


def _field(column: Column) -> dict[str, str]:
    unit = {"unit": column.unit} if column.unit else {}
    return {"name": column.name, "type": column.type, "description": column.description} | unit


def data_dictionary(package: Package) -> list[dict[str, str | None]]:
    """Each column that the run stored, as its own release described it."""
    return [
        {
            "table": resource["name"],
            "grain": resource["description"],
            "column": field["name"],
            "type": field["type"],
            "unit": field.get("unit"),
            "description": field["description"],
        }
        for resource in package["resources"]
        for field in resource["schema"]["fields"]
    ]


def table_file(name: str) -> str:
    return f"{name}.parquet"


def to_json(package: Package) -> bytes:
    return json.dumps(package, indent=1, ensure_ascii=False).encode()


def read_package(run_folder: Path) -> Package | None:
    """None where there is none, or it is damaged."""
    try:
        package = json.loads((run_folder / MANIFEST).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    return package if isinstance(package, dict) and "birthpulse" in package else None


def read_manifest(run_folder: Path) -> Manifest | None:
    package = read_package(run_folder)
    return Manifest.of(package) if package else None


def stored_files(package: Package) -> dict[str, str]:
    """As `Manifest.files`, but also of a newer format than this release can open."""
    return dict(package["birthpulse"]["files"])


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def fingerprint(study: Study, inputs: dict[str, str]) -> str:
    """A digest of all that a run's results depend on, so that a rerun can tell at once that nothing has changed."""
    parts = [
        study.stored_settings(),
        study.name,
        study.origin.file,
        study.origin.text,  # its TODO lines give warnings
        list(inputs.items()),
        datetime.date.today().year,  # which says what century a two-digit year is in
        platform.python_version(),
        [metadata.version(name) for name in (*_COMPUTING_LIBRARIES, *_READING_LIBRARIES)],
        _source_digest(),
    ]
    return digest(json.dumps(parts).encode())


@cache
def _source_digest() -> str:
    """The version would not do, since an install from git can change without it."""
    folders = Path(__file__).parents[1], Path(birthpulse_schemas.__file__).parent
    patterns = "*.py", "*.sql", "*.jinja"
    paths = (path for folder in folders for pattern in patterns for path in sorted(folder.rglob(pattern)))
    return digest(b"".join(path.read_bytes() for path in paths))
