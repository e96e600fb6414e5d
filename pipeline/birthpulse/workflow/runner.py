"""A run: analyse the study unless nothing has changed, compare it with the run before, and store it.

No large library is imported at the top, so that the helpers that draw can load theirs while this process does.
"""

from __future__ import annotations

from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path

from birthpulse.common.results import Results
from birthpulse.present.report import gallery
from birthpulse.store import provenance
from birthpulse.store.fingerprint import fingerprint, input_digests
from birthpulse.store.folder import Store, is_whole, read_manifest, read_run
from birthpulse.store.marks import has_lost_its_mark
from birthpulse.store.provenance import REPORT
from birthpulse.workflow.job import Job


@dataclass
class Outcome:
    results: Results
    is_new: bool = True
    has_news: bool = True  # whether `latest` has yet to show it, so that its changes are still to be told
    kept: list[Path] = field(default_factory=list)
    latest_fault: str | None = None


def run(job: Job) -> Outcome:
    if outcome := _as_it_stands(job):
        return outcome
    with gallery.helpers(job.cores) if job.report and job.out else nullcontext() as helpers:
        return _afresh(job, helpers)


def _as_it_stands(job: Job) -> Outcome | None:
    """The newest run, if the same files, settings and software made it. Nothing is read as a table."""
    if job.out is None or not (stamp := (store := Store(job.out)).stamp()):
        return None
    name, known = stamp
    if (inputs := input_digests(job.study, job.out)) is None or fingerprint(job.study, inputs) != known:
        return None
    with store.writing():
        previous = _newest_whole_run(store)
        if not (previous and previous.folder and previous.folder.name == name and _still_serves(job, store, previous)):
            return None
        return _shown_in_latest(store, previous, is_new=False)


def _shown_in_latest(store: Store, results: Results, is_new: bool) -> Outcome:
    assert results.folder is not None
    has_news = is_new or read_manifest(store.latest) not in (results.package, None)
    return Outcome(results, is_new, has_news, store.kept, store.point_latest_at(results.folder))


def _afresh(job: Job, helpers: Executor | None) -> Outcome:
    from birthpulse.workflow import publishing  # its libraries take longer to load than an unchanged run takes

    new = publishing.draft(job, helpers)
    if job.out is None:
        return Outcome(new.results)
    store = Store(job.out)
    job.progress("Waiting for another run to finish")
    with store.writing():
        job.progress("Writing the results")
        previous = _newest_whole_run(store)
        if previous and _is_unchanged(previous, new.results, new.files) and _still_serves(job, store, previous):
            stored = previous
        else:
            stored = publishing.publish(job, store, new)
        store.set_stamp(stored.package["birthpulse"]["run"], fingerprint(job.study, new.digests))
        return _shown_in_latest(store, stored, is_new=stored is not previous)


def _newest_whole_run(store: Store) -> Results | None:
    for folder in reversed(store.runs()):
        if (manifest := read_manifest(folder)) and is_whole(folder, manifest):
            return read_run(folder)
    return None


def _is_unchanged(previous: Results, results: Results, files: dict[str, bytes]) -> bool:
    before, after = previous.package["birthpulse"], results.package["birthpulse"]
    return (
        all(before[part] == after[part] for part in ("settings", "inputs"))
        and before["software"]["birthpulse"] == after["software"]["birthpulse"]
        and previous.package["title"] == results.package["title"]
        and all(
            before["files"].get(path) == provenance.digest(content)
            for path, content in files.items()
            if path != "changes.parquet"
        )
    )


def _still_serves(job: Job, store: Store, previous: Results) -> bool:
    has_report_if_wanted = REPORT in previous.package["birthpulse"]["files"] or not job.report
    return has_report_if_wanted and not has_lost_its_mark(store, previous.package)
