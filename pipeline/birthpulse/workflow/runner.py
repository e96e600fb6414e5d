"""A run: analyse the study unless nothing has changed, and make `latest` show the result."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from birthpulse.common.findings import InputError
from birthpulse.common.limits import KEPT_MEGABYTES
from birthpulse.read.files import find_files
from birthpulse.store.folder import Store
from birthpulse.store.manifest import REPORT, fingerprint, read_package
from birthpulse.store.run import Run
from birthpulse.workflow.job import Job


@dataclass(frozen=True, kw_only=True)
class Outcome:
    run: Run
    home: Path | None = None  # where its user will find it: `latest`, unless that could not be updated
    is_new: bool = True
    has_news: bool = True  # whether `latest` has yet to show it, so that its changes are still to be told
    kept: list[Path] = field(default_factory=list)  # files of `latest` that a user had changed
    latest_fault: str | None = None

    @property
    def report(self) -> Path | None:
        return self.home / REPORT if self.home and (self.home / REPORT).exists() else None

    def notices(self) -> Iterator[str]:
        """What its user should know of how it was stored."""
        for path in self.kept:
            yield f"A file in `latest` had been changed by hand, and is kept as {path}"
        if not self.is_new:
            yield f"\nThe study is unchanged since run {self.run.manifest.id}, so no run was added."
            return
        for copy in self.run.manifest.copies:
            if not copy.is_kept:
                yield (
                    f"The results keep only the hash of {copy.path}, as for any file over {KEPT_MEGABYTES} MB. "
                    "Keep that file yourself, to be able to repeat this run."
                )


def run(job: Job) -> Outcome:
    return _as_it_stands(job) or _afresh(job)


def _as_it_stands(job: Job) -> Outcome | None:
    """The newest run, if the same files, settings and software made it. Nothing is read as a table."""
    if job.out is None or not (stamp := (store := Store(job.out)).stamp()):
        return None
    stamped_run, stamped_fingerprint = stamp
    if (inputs := _input_digests(job)) is None or fingerprint(job.study, inputs) != stamped_fingerprint:
        return None
    with store.writing():
        previous = _newest_that_serves(job, store)
        if previous is None or previous.manifest.id != stamped_run:
            return None
        return _shown_in_latest(store, previous, is_new=False)


def _input_digests(job: Job) -> dict[str, str] | None:
    """None where only reading the tables can tell: for a DataFrame, or a fault that needs its message."""
    digests = {}
    try:
        for table in job.study.settings.tables:
            if table.files is None:
                return None
            for name, path in find_files(table.files, job.study.folder or Path(), job.out).items():
                with path.open("rb") as file:
                    digests[name] = hashlib.file_digest(file, "sha256").hexdigest()
    except (InputError, OSError):
        return None
    return digests


def _afresh(job: Job) -> Outcome:
    from birthpulse.workflow import publishing  # its libraries take longer to load than an unchanged run takes

    draft = publishing.draft(job)
    if job.out is None:
        return Outcome(run=draft.run)
    store = Store(job.out)
    job.progress("Waiting for another run to finish")
    with store.writing():
        job.progress("Writing the results")
        previous = _newest_that_serves(job, store)
        stored = previous if previous and draft.repeats(previous) else publishing.publish(job, store, draft)
        store.set_stamp(stored.manifest.id, fingerprint(job.study, draft.run.manifest.inputs))
        return _shown_in_latest(store, stored, is_new=stored is not previous)


def _newest_that_serves(job: Job, store: Store) -> Run | None:
    """The newest whole run, unless it lacks a report that is wanted, or was compared with a mark since taken off."""
    if (folder := store.newest_whole()) is None:
        return None
    newest = Run.read(folder)
    baseline = newest.manifest.baseline
    lacks_report = job.report and REPORT not in newest.manifest.files
    has_lost_its_mark = baseline and baseline.mark and not store.has_mark(baseline.mark)
    return None if lacks_report or has_lost_its_mark else newest


def _shown_in_latest(store: Store, stored: Run, is_new: bool) -> Outcome:
    assert stored.folder is not None
    has_news = is_new or read_package(store.latest) not in (stored.package, None)
    fault = store.point_latest_at(stored.folder)
    home = stored.folder if fault else store.latest
    # The store adds to `kept` as it tidies up, after this.
    return Outcome(run=stored, home=home, is_new=is_new, has_news=has_news, kept=store.kept, latest_fault=fault)
