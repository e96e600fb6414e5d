"""Copies of the runs' inputs. Each distinct file is kept once, under its SHA-256, however many runs read it."""

from __future__ import annotations

import io
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path, PurePath
from typing import Any

from birthpulse.common import limits
from birthpulse.store import disk
from birthpulse.store.provenance import digest
from birthpulse.study.copy import frame_file, path_in_copy, text_of_copy
from birthpulse.study.load import Study

FOLDER, STUDY_FILE = "input-copies", "study.toml"
Copies = list[dict[str, Any]]  # each file's `path` in a restored study, its `sha256`, and whether it `is_kept`


def keep_copies(results: Path, study: Study, paths: Mapping[str, Path], digests: Mapping[str, str]) -> Copies:
    """`paths` and `digests` are those of the files that were read, by name."""
    found = []
    for name, sha, content in _contents(study, paths, digests):
        is_kept = content is not None and digest(content) == sha  # a file may have been saved again since it was read
        if content is not None and is_kept and _read(results, name, sha) is None:
            disk.replace(_place(results, name, sha), content)
        found.append({"path": name, "sha256": sha, "is_kept": is_kept})
    return found


def _contents(
    study: Study, paths: Mapping[str, Path], digests: Mapping[str, str]
) -> Iterator[tuple[str, str, bytes | None]]:
    text = text_of_copy(study).encode()
    yield STUDY_FILE, digest(text), text
    for name, path in paths.items():
        content = None
        with suppress(OSError):
            content = path.read_bytes() if path.stat().st_size <= limits.KEPT_MEGABYTES * 10**6 else None
        yield path_in_copy(name), digests[name], content
    for number, table in enumerate(study.settings.tables, 1):
        if table.files is None:
            content = _as_parquet(table.data)
            yield frame_file(number), digest(content or b""), content


def _as_parquet(frame: Any) -> bytes | None:
    """None for one that is too large, or whose columns are of mixed types."""
    buffer = io.BytesIO()
    with suppress(ValueError, TypeError, AttributeError):
        if frame.memory_usage().sum() <= limits.KEPT_MEGABYTES * 10**6:
            frame.to_parquet(buffer)
    return buffer.getvalue() or None


def _place(results: Path, name: str, sha: str) -> Path:
    """Its ending is kept, so that a double click opens it."""
    return results / FOLDER / f"{sha}{PurePath(name).suffix.lower()}"


def _read(results: Path, name: str, sha: str) -> bytes | None:
    """None if it is missing or has been changed."""
    with suppress(OSError):
        if digest(content := _place(results, name, sha).read_bytes()) == sha:
            return content
    return None


def copies_of(results: Path, package: dict[str, Any]) -> dict[str, bytes | None]:
    """A run's study file and inputs, by their paths in a restored study. None stands for one that is not to be had."""
    listed: Copies = package["birthpulse"].get("copies", [])
    # A folder of results may come from anyone, so its paths are not trusted to stay inside.
    return {path_in_copy(own["path"]): _read(results, own["path"], own["sha256"]) for own in listed}
