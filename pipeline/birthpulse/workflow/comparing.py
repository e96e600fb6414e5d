"""The analyses that lie between an earlier run and a new one. Each changes one thing, so that it has one cause."""

from __future__ import annotations

import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from birthpulse.common.findings import InputError
from birthpulse.read.files import find_files
from birthpulse.store import changes, disk, parquet
from birthpulse.store.changes import Stops
from birthpulse.store.copies import read_copies
from birthpulse.store.parquet import Tables
from birthpulse.store.run import Run
from birthpulse.study.load import Study, load_study
from birthpulse.study.stored import with_earlier_settings
from birthpulse.validate.cutoff import Cutoff
from birthpulse.workflow.analysis import analyse_study
from birthpulse.workflow.job import Job


def stops_between(job: Job, old: Run, new: Run) -> Stops:
    cutoff = Cutoff(
        years={name: set(years) for name, years in old.manifest.years.items()},
        last_of_kind=changes.last_of_each_kind(old),
        last_survival=changes.last_survivals(old),
        as_of=changes.as_of(old),
    )
    reset = _rerun(job, job.study, cutoff) if changes.has_new_seasons(old, new) else new
    restated = _by_todays_software(job, old, new) if changes.has_new_software(old, new) else old
    if new.manifest.has_inputs_of(old.manifest):
        return Stops(restated=restated, revised=restated or old, reset=reset)
    return Stops(restated=restated, revised=_with_the_old_settings(job, old, cutoff, reset), reset=reset)


def _with_the_old_settings(job: Job, old: Run, cutoff: Cutoff, reset: Tables | None) -> Tables | None:
    """Or with as many of them as can read today's files."""
    for study in with_earlier_settings(job.study, old.manifest.settings):
        if tables := reset if study is job.study else _rerun(job, study, cutoff):
            return tables
    return None


def _by_todays_software(job: Job, old: Run, new: Run) -> Tables | None:
    """From the copies of its inputs; or, for a run that kept none, from its files, if none of them has changed."""
    copies = read_copies(old)
    if not copies or None in copies.values():
        is_unchanged = old.manifest.inputs.items() <= new.manifest.inputs.items()
        return _from_its_own_files(job, old) if is_unchanged else None
    with tempfile.TemporaryDirectory() as folder, suppress(InputError, OSError):
        for name, content in copies.items():
            disk.write(Path(folder) / name, content or b"")
        return _rerun(job, load_study(folder, skip_bad_rows=old.manifest.settings["skip_bad_rows"]), None)
    return None


def _from_its_own_files(job: Job, old: Run) -> Tables | None:
    """Its patterns may since have come to match more files."""
    stored, names = dict(old.manifest.settings), old.manifest.inputs
    skip_bad_rows, folder = stored.pop("skip_bad_rows"), job.study.folder or Path()
    try:
        tables = [
            table | {"files": [name for name in find_files(table["files"] or [], folder, job.out) if name in names]}
            for table in stored["tables"]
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
