"""The whole job. This is the only module that knows the order of the steps."""

from __future__ import annotations

import datetime
import json
from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass, field, replace
from pathlib import Path

import pyarrow as pa

from birthpulse.aggregate.lumping import aggregate
from birthpulse.database import open_database
from birthpulse.findings import Findings, InputError, Place
from birthpulse.kinds import KINDS
from birthpulse.populations import analyse_populations
from birthpulse.read.staging import Staged, stage
from birthpulse.results import Results
from birthpulse.store import changes, parquet, provenance
from birthpulse.store.folder import Store, is_whole, read_manifest, read_run
from birthpulse.store.revisions import Tables
from birthpulse.study import toml_file
from birthpulse.study.load import Study, with_earlier_settings
from birthpulse.tabulate.findings import finding_records, ledger_records
from birthpulse.tabulate.rows import from_records
from birthpulse.validate.tables import validate

REPORT = "report.html"


@dataclass(frozen=True)
class Job:
    study: Study
    out: Path | None = None
    report: bool = True
    memory_limit: str | None = None
    progress: Callable[[str], None] = lambda _: None
    workers: int = 1  # more only from the command, since new processes would rerun a user's unguarded script


@dataclass
class Outcome:
    results: Results
    is_new: bool = True
    kept: list[Path] = field(default_factory=list)


def analyse_study(
    job: Job, quick: bool = False, only_years: Mapping[str, Set[int]] | None = None
) -> tuple[dict[str, pa.Table], Staged, Findings]:
    """Read, validate, aggregate and analyse. `quick` leaves out intervals and simulation."""
    study, findings = job.study, Findings()
    for line, question in toml_file.unconfirmed(study.origin.text):
        message = f"still marks a guess: {question} Check the setting, and then delete this TODO line."
        findings.add("draft-unconfirmed", message, Place(study.origin.file, line=line))
    with open_database(job.memory_limit) as db:
        job.progress("Reading the files")
        staged = stage(study, KINDS.values(), db, findings, job.out)
        job.progress("Checking the rows")
        validated = validate(study, staged, db, findings, only_years)
        job.progress("Counting")
        tallies = aggregate(study, validated, staged.sources, db, findings)
    return analyse_populations(study, tallies, findings, quick, job.workers, job.progress), staged, findings


def run(job: Job) -> Outcome:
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
        if previous and previous.folder and _is_unchanged(job, previous, results, files):
            store.point_latest_at(previous.folder)
            outcome = Outcome(previous, is_new=False, kept=store.kept)
        else:
            outcome = Outcome(_publish(job, store, results, files, previous), kept=store.kept)
    return outcome


def _newest_whole_run(store: Store) -> Results | None:
    for folder in reversed(store.runs()):
        if (manifest := read_manifest(folder)) and is_whole(folder, manifest):
            return read_run(folder)
    return None


def _is_unchanged(job: Job, previous: Results, results: Results, files: dict[str, bytes]) -> bool:
    before, after = previous.package["birthpulse"], results.package["birthpulse"]
    return (
        all(before[part] == after[part] for part in ("settings", "inputs"))
        and all(
            before["files"].get(path) == provenance.digest(content)
            for path, content in files.items()
            if path != "changes.parquet"
        )
        and (REPORT in before["files"] or not job.report)
    )


def _publish(job: Job, store: Store, results: Results, files: dict[str, bytes], previous: Results | None) -> Results:
    frames, described = dict(results), results.package
    if previous:
        job.progress("Comparing with the previous run")
        table = from_records("changes", changes.compare(previous, results, *_between(job, previous, results)))
        frames["changes"] = parquet.checked_frame("changes", table)
        files["changes.parquet"] = parquet.to_parquet("changes", table)
        described["birthpulse"]["previous"] = previous.package["birthpulse"]["run"]
    name, now = store.next_id(), datetime.datetime.now().astimezone().isoformat(timespec="seconds")
    if job.report:
        from birthpulse.present.report.page import render

        files |= render(Results(frames, provenance.with_files(described, files, name, now)), job.progress)
    described = provenance.with_files(described, files, name, now)
    folder = store.add(
        name, files | {provenance.MANIFEST: json.dumps(described, indent=1, ensure_ascii=False).encode()}
    )
    store.point_latest_at(folder)
    return Results(frames, described, folder)


def _between(job: Job, previous: Results, results: Results) -> tuple[Tables | None, Tables | None]:
    """Today's files, kept to the previous run's years: with that run's settings, and with today's."""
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
