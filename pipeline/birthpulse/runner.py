"""A run: analyse the study unless nothing has changed, compare it with the run before, and store it."""

from __future__ import annotations

import datetime
import json
from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path

from birthpulse.findings import InputError
from birthpulse.job import Job
from birthpulse.present.report import gallery
from birthpulse.results import Results
from birthpulse.store import changes, parquet, provenance
from birthpulse.store.fingerprint import fingerprint, input_digests
from birthpulse.store.folder import Store, is_whole, read_manifest, read_run
from birthpulse.store.provenance import REPORT
from birthpulse.store.revisions import Tables
from birthpulse.study.load import Study, with_earlier_settings
from birthpulse.tabulate.findings import finding_records, ledger_records
from birthpulse.tabulate.rows import from_records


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
    with gallery.helper() if job.cores > 1 and job.report and job.out else nullcontext() as helper:
        return _afresh(job, helper)


def _as_it_stands(job: Job) -> Outcome | None:
    """The newest run, if the same files, settings and software made it. Nothing is read as a table."""
    if job.out is None or not (stamp := (store := Store(job.out)).stamp()):
        return None
    name, known = stamp
    if (inputs := input_digests(job.study, job.out)) is None or fingerprint(job.study, inputs) != known:
        return None
    with store.writing():
        previous = _newest_whole_run(store)
        if not (previous and previous.folder and previous.folder.name == name and _has_report_if_wanted(job, previous)):
            return None
        return _shown_in_latest(store, previous, is_new=False)


def _shown_in_latest(store: Store, results: Results, is_new: bool) -> Outcome:
    assert results.folder is not None
    has_news = is_new or read_manifest(store.latest) not in (results.package, None)
    return Outcome(results, is_new, has_news, store.kept, store.point_latest_at(results.folder))


def _afresh(job: Job, helper: Executor | None) -> Outcome:
    from birthpulse.analysis import analyse_study  # its libraries take longer to load than an unchanged run takes

    built, staged, findings = analyse_study(job)
    job.progress("Checking the results")
    built["findings"] = from_records("findings", finding_records(findings))
    built["ledger"] = from_records("ledger", ledger_records(staged.ledger()))
    frames = {name: parquet.checked_frame(name, table) for name, table in built.items()}
    results = Results(frames, provenance.describe(job.study, staged.digests, changes.years_of(frames)))
    if job.out is None:
        return Outcome(results)
    files = {f"{name}.parquet": parquet.to_parquet(name, table) for name, table in built.items()}
    store = Store(job.out)
    job.progress("Waiting for another run to finish")
    with store.writing():
        job.progress("Writing the results")
        previous = _newest_whole_run(store)
        if previous and _is_unchanged(job, previous, results, files):
            stored = previous
        else:
            stored = _publish(job, store, results, files, previous, helper)
        store.set_stamp(stored.package["birthpulse"]["run"], fingerprint(job.study, staged.digests))
        return _shown_in_latest(store, stored, is_new=stored is not previous)


def _newest_whole_run(store: Store) -> Results | None:
    for folder in reversed(store.runs()):
        if (manifest := read_manifest(folder)) and is_whole(folder, manifest):
            return read_run(folder)
    return None


def _is_unchanged(job: Job, previous: Results, results: Results, files: dict[str, bytes]) -> bool:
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
        and _has_report_if_wanted(job, previous)
    )


def _has_report_if_wanted(job: Job, previous: Results) -> bool:
    return REPORT in previous.package["birthpulse"]["files"] or not job.report


def _publish(
    job: Job,
    store: Store,
    results: Results,
    files: dict[str, bytes],
    previous: Results | None,
    helper: Executor | None,
) -> Results:
    frames, described = dict(results), results.package
    if previous:
        job.progress("Comparing with the previous run")
        table = from_records("changes", changes.compare(previous, results, *_between(job, previous, results)))
        frames["changes"] = parquet.checked_frame("changes", table)
        files["changes.parquet"] = parquet.to_parquet("changes", table)
        described["birthpulse"]["previous"] = previous.package["birthpulse"]["run"]
    name, now = store.next_id(), datetime.datetime.now().astimezone().isoformat(timespec="seconds")
    if job.report:
        from birthpulse.present.report.compose import outline
        from birthpulse.present.report.page import report_files

        so_far = Results(frames, provenance.with_files(described, files, name, now))
        files |= report_files(outline(so_far, helper, job.progress))
    described = provenance.with_files(described, files, name, now)
    folder = store.add(
        name, files | {provenance.MANIFEST: json.dumps(described, indent=1, ensure_ascii=False).encode()}
    )
    return Results(frames, described, folder)


def _between(job: Job, previous: Results, results: Results) -> tuple[Tables | None, Tables | None]:
    """Today's files, kept to the previous run's years: with that run's settings, and with today's."""
    from birthpulse.analysis import analyse_study

    before, after = previous.package["birthpulse"], results.package["birthpulse"]
    years = {name: set(listed) for name, listed in before["years"].items()}

    def rerun(study: Study | None) -> Tables | None:
        try:
            built = study and analyse_study(replace(job, study=study), quick=True, only_years=years)[0]
        except InputError:
            return None  # for instance, the old settings do not fit the new files
        return {name: parquet.to_frame(table) for name, table in built.items()} if built else None

    reset = rerun(job.study) if changes.has_new_years(previous, results) else results
    if before["inputs"] == after["inputs"]:
        return previous, reset
    earlier = with_earlier_settings(job.study, before["settings"])
    if earlier is job.study:
        return reset, reset
    return rerun(earlier), reset
