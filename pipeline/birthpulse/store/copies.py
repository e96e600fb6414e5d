"""Copies of the runs' inputs. Each distinct file is kept once, under its SHA-256, however many runs read it."""

from __future__ import annotations

import io
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path, PurePath
from typing import Any

from birthpulse.common import limits
from birthpulse.store import disk
from birthpulse.store.folder import results_folder_of
from birthpulse.store.manifest import Copy, digest
from birthpulse.store.run import Run
from birthpulse.study.load import Study
from birthpulse.study.stored import frame_file, path_in_copy, text_of_copy

FOLDER, STUDY_FILE = "input-copies", "study.toml"
_MEGABYTE = 10**6


def keep_copies(results: Path, study: Study, paths: Mapping[str, Path], digests: Mapping[str, str]) -> list[Copy]:
    """`paths` and `digests` are those of the files that were read, by name."""
    copies = []
    for name, sha, content in _contents(study, paths, digests):
        is_kept = content is not None and digest(content) == sha  # a file may have been saved again since it was read
        copy = Copy(name, sha, is_kept)
        if content is not None and is_kept and _read(results, copy) is None:
            disk.replace(_place(results, copy), content)
        copies.append(copy)
    return copies


def read_copies(run: Run) -> dict[str, bytes | None]:
    """A run's study file and inputs, by their paths in a restored study. None stands for one that is not to be had."""
    assert run.folder is not None
    # A folder of results may come from anyone, so its paths are not trusted to stay inside.
    return {path_in_copy(copy.path): _read(results_folder_of(run.folder), copy) for copy in run.manifest.copies}


def _contents(
    study: Study, paths: Mapping[str, Path], digests: Mapping[str, str]
) -> Iterator[tuple[str, str, bytes | None]]:
    text = text_of_copy(study).encode()
    yield STUDY_FILE, digest(text), text
    for name, path in paths.items():
        content = None
        with suppress(OSError):
            content = path.read_bytes() if path.stat().st_size <= limits.KEPT_MEGABYTES * _MEGABYTE else None
        yield path_in_copy(name), digests[name], content
    for number, table in enumerate(study.settings.tables, 1):
        if table.files is None:
            content = _as_parquet(table.data)
            yield frame_file(number), digest(content or b""), content


def _as_parquet(frame: Any) -> bytes | None:
    """None for one that is too large, or whose columns are of mixed types."""
    buffer = io.BytesIO()
    with suppress(ValueError, TypeError, AttributeError):
        if frame.memory_usage().sum() <= limits.KEPT_MEGABYTES * _MEGABYTE:
            frame.to_parquet(buffer)
    return buffer.getvalue() or None


def _place(results: Path, copy: Copy) -> Path:
    """Its ending is kept, so that a double click opens it."""
    return results / FOLDER / f"{copy.sha256}{PurePath(copy.path).suffix.lower()}"


def _read(results: Path, copy: Copy) -> bytes | None:
    """None if it is missing or has been changed."""
    with suppress(OSError):
        if digest(content := _place(results, copy).read_bytes()) == copy.sha256:
            return content
    return None
