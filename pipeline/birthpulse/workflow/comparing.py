"""The analyses that lie between an earlier run and a new one. Each changes one thing, so that it has one cause."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from birthpulse.common.findings import InputError
from birthpulse.common.results import Results
from birthpulse.read.finding import find_files
from birthpulse.store import changes, disk, parquet
from birthpulse.store.changes import Stops
from birthpulse.store.copies import copies_of
from birthpulse.store.revisions import Tables
from birthpulse.study.earlier import with_earlier_settings
from birthpulse.study.load import Study, load_study
from birthpulse.validate.cutoff import Cutoff
from birthpulse.workflow.analysis import analyse_study
from birthpulse.workflow.job import Job


def stops_between(job: Job, old: Results, new: Results) -> Stops:
    before, after = old.package["birthpulse"], new.package["birthpulse"]
    cutoff = Cutoff(
        years={name: set(own) for name, own in before["years"].items()},
        last_of_kind=changes.last_of_each_kind(old),
        last_survival=changes.last_survivals(old),
        as_of=changes.as_of(old),
    )
    reset = _rerun(job, job.study, cutoff) if changes.has_new_seasons(old, new) else new
    is_same_data = before["inputs"] == after["inputs"]
    restated: Tables | None = old
    if changes.has_new_software(old, new):
        restated = _by_todays_software(job, old, after["inputs"])
    if is_same_data:
        return Stops(restated=restated, revised=restated or old, reset=reset)
    revised = next(_with_the_old_settings(job, before["settings"], cutoff, reset), None)
    return Stops(restated=restated, revised=revised, reset=reset)


def _with_the_old_settings(
    job: Job, settings: dict[str, Any], cutoff: Cutoff, reset: Tables | None
) -> Iterator[Tables]:
    for study in with_earlier_settings(job.study, settings):
        if found := reset if study is job.study else _rerun(job, study, cutoff):
            yield found


def _by_todays_software(job: Job, old: Results, inputs_now: list[dict[str, str]]) -> Tables | None:
    """From the copies of its inputs; or, for a run that kept none, from its files, if none of them has changed."""
    assert job.out is not None
    before, copies = old.package["birthpulse"], copies_of(job.out, old.package)
    if not copies or None in copies.values():
        is_unchanged = all(own in inputs_now for own in before["inputs"])
        return _from_its_own_files(job, before) if is_unchanged else None
    with tempfile.TemporaryDirectory() as folder, suppress(InputError, OSError):
        for name, content in copies.items():
            disk.write(Path(folder) / name, content or b"")
        return _rerun(job, load_study(folder, skip_bad_rows=before["settings"]["skip_bad_rows"]), None)
    return None


def _from_its_own_files(job: Job, before: dict[str, Any]) -> Tables | None:
    """Its patterns may since have come to match more files."""
    stored, names = dict(before["settings"]), {own["path"] for own in before["inputs"]}
    skip_bad_rows, folder = stored.pop("skip_bad_rows"), job.study.folder or Path()
    try:
        tables = [
            own | {"files": [name for name in find_files(own["files"] or [], folder, job.out) if name in names]}
            for own in stored["tables"]
        ]
        study = load_study(stored | {"tables": tables}, skip_bad_rows=skip_bad_rows)
    except InputError:
        return None
    return _rerun(job, replace(study, folder=job.study.folder), None)


def _rerun(job: Job, study: Study, cutoff: Cutoff | None) -> Tables | None:
    """None where these settings cannot read these files. The futures are not compared, so they are left out."""
    bare = study.settings.model_copy(update={"scenarios": [], "density": [], "risk": None})
    try:
        built = analyse_study(replace(job, study=replace(study, settings=bare)), quick=True, cutoff=cutoff)[0]
    except InputError:
        return None
    return {name: parquet.to_frame(table) for name, table in built.items()}
