"""A digest of everything that a run's results depend on, so that a rerun can tell at once that nothing has changed."""

from __future__ import annotations

import datetime
import hashlib
import json
import platform
from importlib import metadata
from pathlib import Path

from birthpulse.common.findings import InputError
from birthpulse.read.finding import find_files
from birthpulse.store.provenance import LIBRARIES, digest, own_code
from birthpulse.study.load import Study

_ALSO_USED = ("charset-normalizer", "python-calamine", "xlrd")


def fingerprint(study: Study, inputs: dict[str, str]) -> str:
    parts = [
        study.stored_settings(),
        study.name,
        study.origin.file,
        study.origin.text,  # its TODO lines give warnings
        list(inputs.items()),
        datetime.date.today().year,  # which says what century a two-digit year is in
        platform.python_version(),
        [metadata.version(name) for name in (*LIBRARIES, *_ALSO_USED)],
        own_code(),
    ]
    return digest(json.dumps(parts).encode())


def input_digests(study: Study, results: Path) -> dict[str, str] | None:
    """None where only reading the tables can tell: for a DataFrame, or a fault that needs its message."""
    digests = {}
    try:
        for table in study.settings.tables:
            if table.files is None:
                return None
            for name, path in find_files(table.files, study.folder or Path(), results).items():
                with path.open("rb") as file:
                    digests[name] = hashlib.file_digest(file, "sha256").hexdigest()
    except (InputError, OSError):
        return None
    return digests
